//! The stabilising solution of `AᵀX + XA − XBBᵀX + CᵀC = 0`: guessed by doubling, and then proved.

use malachite::Float;

use super::wide::{Wide, number};
use crate::synthesis::pencil::{Pencil, Real};

/// Doublings beyond those that the precision asks for. They reach poles 2⁶⁴ times from the shift.
const SPARE_DOUBLINGS: u32 = 64;

/// A symmetric matrix, and a proved bound on the spectral norm of its distance from the solution.
pub(super) struct Enclosed {
    pub centre: Wide<Float>,
    pub radius: Real,
}

/// X, of `AᵀX + XA − XGX + H = 0`, and Y, of `AY + YAᵀ − YHY + G = 0`, to about `bits` bits.
///
/// Each step squares the Cayley transform, about `shift`, of the closed loop. `None` unless that dies away.
pub(super) fn by_doubling(
    [a, g, h]: [&Wide<Float>; 3],
    shift: f64,
    bits: u64,
) -> Option<[Wide<Float>; 2]> {
    let (one, twice) = (number(1.0, bits), number(2.0 * shift, bits));
    let shifted = a.clone().shifted(&number(-shift, bits));
    let inverse = shifted.clone().inverse(bits);
    let (reach, sight) = (inverse.times(g), h.times(&inverse));
    let whole = shifted.plus(&g.times(&sight.transpose())).inverse(bits).scaled(&twice);
    let (mut g, mut h) = (reach.times(&whole.transpose()), whole.transpose().times(&sight));
    let mut a = whole.shifted(&one);
    for _ in 0..SPARE_DOUBLINGS + bits.ilog2() {
        // What is still to be added is of the second order in A.
        let size = a.exponent().filter(|size| *size < bits as i64)?;
        if 2 * size < -(bits as i64) {
            return h.exponent().and(g.exponent()).map(|_| [h.symmetric(), g.symmetric()]);
        }
        let inverse = g.times(&h).shifted(&one).inverse(bits);
        let (right, turned) = (inverse.times(&a), a.transpose());
        g = g.plus(&a.times(&inverse).times(&g).times(&turned));
        h = h.plus(&turned.times(&h).times(&right));
        a = a.times(&right);
    }
    None
}

/// Proves that the stabilising solution X exists, near the symmetric `guess` Z.
///
/// With R for the left side and Â = A − BBᵀZ, take P > 0 with W = −ÂᵀP − PÂ > I/2, so that Â is
/// stable, and an ε with ‖R(Z)‖ ≤ ε/4 and ε‖PBBᵀP‖ < 1/4. Then R(Z − εP) = R(Z) + εW − ε²PBBᵀP > 0,
/// so X exists and is above Z − εP. It is below Newton's step from Z, which is below Z + εP.
/// Nothing here asks for a minimal plant, or for simple eigenvalues. P is found to `rough` bits.
pub(super) fn prove(
    [a, b, c]: [&Wide<Real>; 3],
    guess: Wide<Float>,
    shift: f64,
    rough: u64,
) -> Option<Enclosed> {
    let (n, z) = (a.rows(), guess.exact());
    let feedback = b.transpose().times(&z);
    let (open, closed) = (z.times(a), a.minus(&b.times(&feedback)));
    let squares = c.transpose().times(c).minus(&feedback.transpose().times(&feedback));
    let epsilon = open.plus(&open.transpose()).plus(&squares).norm().scale(4.0);

    let [none, identity] = [0.0, 1.0].map(|value| Wide::diagonal(n, value, rough));
    let [p, _] = by_doubling([&closed.middle(rough), &none, &identity], shift, rough)?;
    let p = p.exact();
    let half = p.times(&closed);
    let below = |value: Real, limit: f64| (value - Real::from_f64(limit, rough)).is_negative();
    let decays = below(half.plus(&half.transpose()).shifted(&Real::one()).norm(), 0.5);
    let near = below(&epsilon * p.times(b).norm().square(), 0.25);
    let is_positive =
        Pencil { hermite: p.0.clone(), difference: p.0.clone() }.factors(&Real::zero()).is_ok();
    (decays && near && is_positive).then(|| Enclosed { centre: guess, radius: epsilon * p.norm() })
}

#[cfg(test)]
mod tests {
    use super::*;

    const BITS: u64 = 200;

    /// For ẋ = 3x + u and y = 4x the solutions are 8, which stabilises, and −2.
    #[test]
    fn only_the_stabilising_solution_is_proved_and_the_bound_holds() {
        let scalar = |value: f64| Wide::diagonal(1, value, BITS);
        let [a, b, c] = [3.0, 1.0, 4.0].map(|value| scalar(value).exact());
        let radius =
            |guess: f64| Some(prove([&a, &b, &c], scalar(guess), 1.7, BITS)?.radius.to_f64().hi());
        assert_eq!(radius(8.0), Some(0.0));
        for guess in [7.9, 7.999, 8.001, 8.1] {
            assert!((1.0..5.0).contains(&(radius(guess).unwrap() / (guess - 8.0).abs())));
        }
        assert_eq!([-2.0, 3.1, 0.0].map(radius), [None; 3]);
    }
}
