//! The exact test of stability.

use malachite::base::num::arithmetic::traits::Sign;

use super::{IntegerPolynomial, degree, on_imaginary_axis, positive_roots_descending};

/// Whether every root has a negative real part. A non-zero constant passes; zero does not.
///
/// By the Hermite–Biehler theorem, the real and imaginary parts of p(iω) must then vanish in turn,
/// as often as their degrees allow. Unlike Routh's table, this needs only as many digits as the
/// roots are close.
pub fn is_hurwitz(p: &IntegerPolynomial) -> bool {
    let coefficients = p.coefficients_asc();
    let Some(sign) = coefficients.last().map(Sign::sign) else { return false };
    if coefficients.iter().any(|coefficient| coefficient.sign() != sign) {
        return false;
    }
    let n = degree(p);
    let mut parts = on_imaginary_axis(p).map(|part| positive_roots_descending(&part));
    let mut above = None;
    for turn in (2..=n).rev() {
        let Some(mut root) = parts[turn % 2].next() else { return false };
        if above.as_mut().is_some_and(|above| root.compare(above).is_ge()) {
            return false;
        }
        above = Some(root);
    }
    true
}
