//! The norm as an algebraic number, by the resultant method of Bouzidi, Quadrat, Rouillier and Younes.
//!
//! The peak is at x = 0, at infinity, or where ∂n/∂x = 0. So the squared norm is a root of n(0, g),
//! of n's leading coefficient in x, or of its discriminant. It is the largest of those roots below
//! which the level still meets the gain.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{
    Elimination, IntegerPolynomial, RealAlgebraic, positive_roots_descending, square_free_factors,
};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use malachite::base::num::basic::traits::Zero;

use super::level::{Level, Place};
use super::limits;
use super::system::{FREQUENCY, LEVEL};

/// Polynomials in g and any parameters, one of which has the squared norm as a root.
///
/// # Errors
/// If the discriminant would take more than `work` modular multiplications.
pub fn candidates(
    level: &Polynomial,
    work: f64,
    progress: &dyn Progress,
) -> Result<Vec<Polynomial>, InputError> {
    let mut coefficients = level.coefficients(FREQUENCY);
    let leading = coefficients.pop().unwrap_or_default();
    let Some(at_zero) = coefficients.into_iter().next() else { return Ok(vec![leading]) };
    let resultant = eliminate(level, &level.derivative(FREQUENCY), FREQUENCY, work, progress)?;
    Ok(vec![at_zero, resultant.cofactor(&leading), leading])
}

/// The resultant of two polynomials that are not zero, unless it takes more than `work`.
pub fn eliminate(
    p: &Polynomial,
    q: &Polynomial,
    variable: usize,
    work: f64,
    progress: &dyn Progress,
) -> Result<Polynomial, InputError> {
    let elimination = Elimination::new(p, q, variable);
    if elimination.work() > work {
        return Err(InputError::new(format!(
            "a resultant would take {:.0e} multiplications, past the limit of {work:.0e}",
            elimination.work()
        )));
    }
    progress.stage("computing a resultant, bits", Some(elimination.bits()));
    Ok(elimination.run(progress))
}

/// The squared norm of a system that is not zero.
pub fn squared_norm(level: &Level, progress: &dyn Progress) -> Result<RealAlgebraic, InputError> {
    let polynomials =
        candidates(&level.to_polynomial().square_free_part(), limits::RESULTANT_WORK, progress)
            .map_err(|error| {
                error.with_help("the default method proves as many digits, quickly")
            })?;
    progress.stage("testing the resultant's roots", None);
    let dense = polynomials.iter().filter_map(|p| p.to_integer_polynomial(LEVEL));
    let dense: Vec<IntegerPolynomial> =
        dense.flat_map(|p| square_free_factors(&p)).map(|(factor, _)| factor).collect();
    let mut lists: Vec<_> = dense.iter().map(|p| positive_roots_descending(p).peekable()).collect();
    // The largest root left in any list, which leaves every list that has it.
    let mut next = || {
        let largest = lists.iter_mut().filter_map(|list| list.peek().cloned()).max();
        for list in &mut lists {
            list.next_if(|root| Some(root) == largest.as_ref());
        }
        largest.unwrap_or_else(|| Rational::ZERO.into())
    };
    let at_zero = level.peak_at(&Place::At(Rational::ZERO));
    let mut root = next();
    loop {
        let mut lower = next();
        let Some(between) = root.rational_between(&mut lower) else { return Ok(root) };
        if at_zero.compare_rational(&between).is_ge() || level.crossings(&between).next().is_some()
        {
            for factor in &dense {
                root.is_root_of(factor);
            }
            return Ok(root.simplified());
        }
        root = lower;
        progress.advance(1);
    }
}
