//! Exact algebra in one variable: divisors, real roots, stability and elimination.
//!
//! Dense polynomials are malachite's [`IntegerPolynomial`]. Elimination works on the sparse
//! [`Polynomial`](super::polynomial::Polynomial), whose other variables are then coefficients.
//!
//! ```
//! use loopsmith_math::algebra::univariate::{from_ascending, isolate_real_roots};
//!
//! let mut roots = isolate_real_roots(&from_ascending([-2, 0, 1]));
//! assert_eq!(roots[1].to_f64(), 2f64.sqrt());
//! assert!(roots[1].sign_of(&from_ascending([-4, 0, 0, 0, 1])).is_eq());
//! ```

mod algebraic;
mod bernstein;
pub mod characteristic;
mod evaluate;
mod gcd;
mod hurwitz;
mod isolate;
mod lifting;
mod refine;
mod resultant;
mod subresultant;

pub use algebraic::RealAlgebraic;
pub use evaluate::{range_over, sign_at, sqrt_bounds};
pub use gcd::{div_exact, gcd, square_free_factors, square_free_part};
pub use hurwitz::is_hurwitz;
pub use isolate::{isolate_real_roots, positive_roots_descending};
pub use lifting::{interpolate, lift};
use malachite::Integer;
use malachite::base::polynomial::Polynomial as _;
pub use malachite::integer_polynomial::IntegerPolynomial;
pub use resultant::{Elimination, resultant};
pub use subresultant::{count_from_principal_signs, sturm_habicht, subresultants};

/// The polynomial with these coefficients, by rising power.
pub fn from_ascending(
    coefficients: impl IntoIterator<Item = impl Into<Integer>>,
) -> IntegerPolynomial {
    IntegerPolynomial::from_coefficients_asc(coefficients.into_iter().map(Into::into).collect())
}

/// The degree, with 0 for the zero polynomial.
pub fn degree(p: &IntegerPolynomial) -> usize {
    p.coefficients_asc().len().saturating_sub(1)
}

/// p(−x).
pub fn reflected(p: &IntegerPolynomial) -> IntegerPolynomial {
    let terms = p.coefficients_asc().iter().enumerate();
    from_ascending(terms.map(|(power, c)| if power % 2 == 1 { -c } else { c.clone() }))
}

/// The polynomials e and o with p(iω) = e(ω²) + iω·o(ω²).
pub fn on_imaginary_axis(p: &IntegerPolynomial) -> [IntegerPolynomial; 2] {
    [0, 1].map(|start| {
        reflected(&from_ascending(p.coefficients_asc().iter().skip(start).step_by(2).cloned()))
    })
}

/// |p(iω)|², as a polynomial in ω².
pub fn squared_magnitude(p: &IntegerPolynomial) -> IntegerPolynomial {
    let [even, odd] = on_imaginary_axis(p);
    &even * &even + &odd * &odd * IntegerPolynomial::x()
}
