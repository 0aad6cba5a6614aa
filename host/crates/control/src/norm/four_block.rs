//! The proof that a controller achieves γ, which shares nothing with the Riccati equations.

use loopsmith_math::algebra::univariate::{
    IntegerPolynomial, degree, is_hurwitz, positive_roots_descending, square_free_factors,
    squared_magnitude,
};
use malachite::Rational;
use malachite::base::polynomial::Polynomial as _;
use malachite::rational::rational_polynomial::RationalPolynomial;

/// What exact arithmetic shows about a closed loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FourBlock {
    /// It is internally stable and its norm is at most γ.
    Proved,
    /// It is not well posed, or has a pole on or right of the imaginary axis.
    Unstable,
    /// It is internally stable, but its norm is above γ.
    AboveGamma,
}

/// Decides whether `[1; K] (1 + GK)⁻¹ [1, G]` is internally stable with an H∞ norm of at most γ.
///
/// The plant G = c/a and the controller K = n/d, in negative feedback, are each given as a
/// numerator and a denominator. Nothing is cancelled, so hidden modes count. With χ = ad + cn the
/// matrix is `[d; n] [a, c] / χ`, so the claim is γ²|χ|² ≥ (|d|² + |n|²)(|a|² + |c|²) at every ω.
pub fn prove_four_block(
    plant: [&RationalPolynomial; 2],
    controller: [&RationalPolynomial; 2],
    gamma: &Rational,
) -> FourBlock {
    let ([c, a], [n, d]) = (cleared(plant), cleared(controller));
    let closed = &a * &d + &c * &n;
    let order = degree(&a).max(degree(&c)) + degree(&d).max(degree(&n));
    if a.len() == 0 || d.len() == 0 || degree(&closed) < order || !is_hurwitz(&closed) {
        return FourBlock::Unstable;
    }
    let [closed, c, a, n, d] = [closed, c, a, n, d].map(|p| squared_magnitude(&p));
    let (above, below) = (gamma * gamma).into_numerator_and_denominator();
    let margin = closed * IntegerPolynomial::from(above)
        - (d + n) * (a + c) * IntegerPolynomial::from(below);
    let changes_sign = square_free_factors(&margin).iter().any(|(factor, multiplicity)| {
        multiplicity % 2 == 1 && positive_roots_descending(factor).next().is_some()
    });
    if changes_sign || *margin.leading_coefficient() < 0 || *gamma < 0 {
        FourBlock::AboveGamma
    } else {
        FourBlock::Proved
    }
}

/// The same quotient with integer coefficients.
fn cleared([above, below]: [&RationalPolynomial; 2]) -> [IntegerPolynomial; 2] {
    [(above, below), (below, above)].map(|(own, other)| {
        own.numerator_ref() * IntegerPolynomial::from(other.denominator_ref().clone())
    })
}
