//! The moment relaxation of Galeani, Henrion, Jacquemard and Zaccarian: the least Σ (sᵢ − sⱼ)² over
//! the designs whose sᵢ are convex in i.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use loopsmith_math::sdp::moments::Program;
use malachite::Rational;

use super::Harmonics;

/// The mean of the sᵢ under the relaxation of an order of at least n/2; none if that is infeasible.
///
/// If the relaxation is tight, that is the regular design with the most nearly equal capacitors.
pub(super) fn mean(
    harmonics: &Harmonics,
    order: usize,
    progress: &dyn Progress,
) -> Result<Option<Vec<f64>>, InputError> {
    let n = harmonics.stages();
    let mut equations = harmonics.polynomials();
    // The linear equation gives the last unknown, which halves the number of moments.
    let linear = equations.remove(0);
    let parts = linear.coefficients(n - 1);
    let last = (-&parts[0]).cofactor(&parts[1]);
    if n == 1 {
        return Ok(Some(vec![last.evaluate_f64(&[])]));
    }
    let s = |i| if i + 1 == n { last.clone() } else { Polynomial::variable(i) };
    let spread = (0..n).flat_map(|i| (0..i).map(move |j| (s(i) - s(j)).pow(2))).sum();
    let mut program = Program::new(n - 1, spread);
    for equation in equations {
        program.require_zero(equation.substitute(n - 1, &last));
    }
    for i in 2..n {
        program.require_nonnegative(s(i - 2) - s(i - 1).scale(&Rational::from(2)) + s(i));
    }
    // The size that equal capacitors would have.
    let [at_zero, at_one] = [0.0, 1.0].map(|size| linear.evaluate_f64(&vec![size; n]));
    let size = at_zero / (at_zero - at_one);
    let mean =
        program.relaxed_mean(order, &vec![size; n - 1], &vec![size / 2.0; n - 1], progress)?;
    Ok(mean.map(|mean| [&mean[..], &[last.evaluate_f64(&mean)]].concat()))
}
