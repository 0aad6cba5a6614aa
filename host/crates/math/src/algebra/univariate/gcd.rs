//! Exact division, greatest common divisors and square-free parts.

use malachite::Integer;
use malachite::base::num::arithmetic::traits::{CanonicalPrimitivePart, DivRem, Gcd, SubMulAssign};
use malachite::base::num::basic::traits::Zero;
use malachite::base::polynomial::{Derivative, Polynomial as _};

use super::lifting::Remainders;
use super::{IntegerPolynomial, degree, from_ascending};
use crate::algebra::modular::fields;

/// The quotient, if it has integer coefficients and there is no remainder.
pub fn div_exact(a: &IntegerPolynomial, divisor: &IntegerPolynomial) -> Option<IntegerPolynomial> {
    let (leading, lower) = divisor.coefficients_asc().split_last()?;
    let mut rest = a.coefficients_asc().to_vec();
    let mut quotient = vec![Integer::ZERO; rest.len().saturating_sub(lower.len())];
    for shift in (0..quotient.len()).rev() {
        let (factor, remainder) = rest.pop()?.div_rem(leading);
        if remainder != 0 {
            return None;
        }
        for (entry, coefficient) in rest[shift..].iter_mut().zip(lower) {
            entry.sub_mul_assign(&factor, coefficient);
        }
        quotient[shift] = factor;
    }
    rest.iter().all(|entry| *entry == 0).then(|| from_ascending(quotient))
}

/// The greatest common divisor over ℚ, with coprime coefficients of which the leading one is
/// positive; 0 for two zeros.
///
/// It is built from images modulo primes, whose degrees bound its own, and proved by division.
pub fn gcd(a: &IntegerPolynomial, b: &IntegerPolynomial) -> IntegerPolynomial {
    if a.len() == 0 || b.len() == 0 || a == b {
        return (a + b).canonical_primitive_part();
    }
    let mut scale = None;
    let mut lifted: Option<Remainders> = None;
    for field in fields() {
        let image = |p: &IntegerPolynomial| -> Vec<u32> {
            p.coefficients_asc().iter().map(|c| field.integer(c)).collect()
        };
        let (left, right) = (image(a), image(b));
        if left.last() == Some(&0) || right.last() == Some(&0) {
            continue;
        }
        let common = field.gcd(left, right);
        if common.len() == 1 {
            break;
        }
        lifted.take_if(|lifted| lifted.values.len() > common.len());
        let lifted = lifted.get_or_insert_with(|| Remainders::new(common.len()));
        if lifted.values.len() < common.len() {
            continue;
        }
        let leading = field.natural(scale.get_or_insert_with(|| {
            a.leading_coefficient()
                .unsigned_abs_ref()
                .gcd(b.leading_coefficient().unsigned_abs_ref())
        }));
        let scaled: Vec<u32> = common.iter().map(|&c| field.mul(c, leading)).collect();
        if !lifted.include(field, &scaled) {
            let candidate = from_ascending(lifted.values.clone()).canonical_primitive_part();
            if div_exact(a, &candidate).is_some() && div_exact(b, &candidate).is_some() {
                return candidate;
            }
        }
    }
    IntegerPolynomial::one()
}

fn cofactor(a: &IntegerPolynomial, divisor: &IntegerPolynomial) -> IntegerPolynomial {
    div_exact(a, divisor).expect("a primitive divisor leaves no remainder")
}

/// The polynomial with the same roots, each once, scaled as by [`gcd`]; 0 for 0.
pub fn square_free_part(p: &IntegerPolynomial) -> IntegerPolynomial {
    let p = p.canonical_primitive_part();
    if degree(&p) < 2 { p } else { cofactor(&p, &gcd(&p, &(&p).derivative())) }
}

/// Coprime square-free factors that are not constant, each with its multiplicity, by Yun's method.
pub fn square_free_factors(p: &IntegerPolynomial) -> Vec<(IntegerPolynomial, usize)> {
    let mut rest = p.canonical_primitive_part();
    let mut slope = (&rest).derivative();
    let mut factors = Vec::new();
    for multiplicity in 0.. {
        if degree(&rest) == 0 {
            break;
        }
        let factor = gcd(&rest, &slope);
        rest = cofactor(&rest, &factor);
        slope = cofactor(&slope, &factor) - (&rest).derivative();
        if multiplicity > 0 && degree(&factor) > 0 {
            factors.push((factor, multiplicity));
        }
    }
    factors
}
