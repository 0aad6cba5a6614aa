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
mod derived;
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

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use malachite::base::num::arithmetic::traits::Pow;
    use malachite::{Integer, Rational};

    use super::{
        IntegerPolynomial, RealAlgebraic, from_ascending, gcd, is_hurwitz, isolate_real_roots,
        square_free_factors, square_free_part,
    };

    fn product(factors: impl IntoIterator<Item = IntegerPolynomial>) -> IntegerPolynomial {
        factors.into_iter().fold(from_ascending([1]), |product, factor| product * factor)
    }

    fn with_root(root: &Rational) -> IntegerPolynomial {
        RealAlgebraic::from(root.clone()).polynomial()
    }

    /// Small fractions, dyadic numbers, numbers of extreme size, and tight clusters.
    fn awkward_roots(random: &mut Rng) -> Vec<Rational> {
        let mut roots: Vec<Rational> = Vec::new();
        for _ in 0..random.usize(1..10) {
            let small = Rational::from_signeds(random.i32(-20..20), random.i32(1..9));
            roots.push(match (random.u8(0..4), roots.last()) {
                (0, _) => small * Rational::from(10).pow(random.i64(-60..60)),
                (1, Some(last)) => last + small * Rational::from(10).pow(-random.i64(1..90)),
                _ => small,
            });
        }
        roots.sort();
        roots.dedup();
        roots
    }

    #[test]
    fn known_roots_are_found_once_each() {
        let mut random = Rng::with_seed(1);
        for _ in 0..200 {
            let roots = awkward_roots(&mut random);
            let real = roots.iter().map(|root| with_root(root).pow(random.u64(1..3)));
            // A complex pair 1e-40 from the real axis.
            let near = with_root(&roots[0]).pow(2) * from_ascending([Integer::from(10).pow(80)]);
            let found = isolate_real_roots(&(product(real) * (near + from_ascending([1]))));
            assert_eq!(found.len(), roots.len());
            for (mut found, root) in found.into_iter().zip(&roots) {
                let inside = roots.iter().filter(|other| (found.lo()..=found.hi()).contains(other));
                assert_eq!(inside.collect::<Vec<_>>(), [root]);
                assert_eq!(found.to_rational().as_ref(), Some(root));
            }
        }
    }

    #[test]
    fn long_coefficients_hide_no_root() {
        let mut random = Rng::with_seed(7);
        for _ in 0..20 {
            let nudge = Rational::from(3).pow(-random.i64(300..900));
            let mut roots: Vec<_> =
                awkward_roots(&mut random).iter().map(|root| root + &nudge).collect();
            roots.push(&roots[0] + (&nudge >> random.u32(0..400)));
            roots.sort();
            let found = isolate_real_roots(&product(roots.iter().map(with_root)));
            assert_eq!(found.len(), roots.len());
            assert!(
                found.iter().zip(&roots).all(|(found, root)| found.compare_rational(root).is_eq())
            );
        }
    }

    #[test]
    fn common_and_repeated_factors_are_recovered() {
        let mut random = Rng::with_seed(3);
        for _ in 0..100 {
            let mut parts = [(); 3].map(|()| from_ascending([1]));
            for root in awkward_roots(&mut random) {
                parts[random.usize(..3)] *= with_root(&root);
            }
            let [a, b, c] = parts;
            assert_eq!(gcd(&(&a * &c * from_ascending([-6])), &(&b * &c * &c)), c);
            let whole = &a * (&b).pow(2) * (&c).pow(5);
            assert_eq!(square_free_part(&whole), &a * &b * &c);
            let mut expected = vec![(a, 1), (b, 2), (c, 5)];
            expected.retain(|(factor, _)| *factor != from_ascending([1]));
            assert_eq!(square_free_factors(&whole), expected);
        }
    }

    #[test]
    fn stability_follows_the_real_parts() {
        let mut random = Rng::with_seed(4);
        for _ in 0..500 {
            let mut stable = true;
            let p = product((0..random.usize(0..7)).map(|_| {
                let damping = random.i64(-1..9);
                stable &= damping > 0;
                let scale = 10i64.pow(random.u32(0..12));
                if random.bool() {
                    from_ascending([damping, scale])
                } else {
                    from_ascending([random.i64(1..4) * scale, damping, scale])
                }
            }));
            assert_eq!(is_hurwitz(&p), stable, "{p}");
            assert_eq!(is_hurwitz(&-p), stable);
        }
        assert!(!is_hurwitz(&from_ascending([0])));
    }
}
