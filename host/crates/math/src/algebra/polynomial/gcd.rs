//! Greatest common divisors.
//!
//! Images modulo a prime bound the divisor's degree in each variable, which settles the usual
//! cases at once. The rest go to the evaluation method of Char, Geddes and Gonnet.

use malachite::base::num::arithmetic::traits::{Gcd, ModPowerOf2, PowerOf2};
use malachite::base::num::basic::traits::One;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Rational};

use super::{Monomial, Polynomial};
use crate::algebra::modular::{Field, fields};

/// Bits by which the evaluation point exceeds what the proof needs, so that the first one works.
const SPARE_BITS: u64 = 16;

impl Polynomial {
    /// The greatest common divisor, as a [primitive part](Self::primitive_part); 0 for two zeros.
    #[must_use]
    pub fn gcd(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return (self + other).primitive_part();
        }
        if self.is_constant() || other.is_constant() {
            return Self::one();
        }
        let ((left, a), (right, b)) = (self.split_monomial(), other.split_monomial());
        gcd_of_primitive(&a, &b).mul_term(&left.combine(&right, u32::min), &Rational::ONE)
    }

    /// The greatest common divisor of the coefficients of a variable's powers.
    #[must_use]
    pub fn content_in(&self, variable: usize) -> Self {
        gcd_of_all(self.coefficients(variable))
    }

    /// The product of the distinct irreducible factors, as a primitive part.
    #[must_use]
    pub fn square_free_part(&self) -> Self {
        let repeated =
            self.variables().into_iter().fold(self.clone(), |g, v| g.gcd(&self.derivative(v)));
        self.div_exact(&repeated).unwrap_or_default().primitive_part()
    }

    /// The quotient by what is known to be a divisor.
    #[doc(hidden)]
    pub fn cofactor(&self, divisor: &Self) -> Self {
        self.div_exact(divisor).expect("a divisor leaves no remainder")
    }

    /// The largest monomial that divides a non-zero polynomial, and the primitive rest.
    fn split_monomial(&self) -> (Monomial, Self) {
        let mut common = self.terms[0].0.clone();
        for (monomial, _) in self.terms().rev() {
            if !common.divides(monomial) {
                common = common.combine(monomial, u32::min);
            }
        }
        let rest = self.cofactor(&Self::term(common.clone(), self.content()));
        (common, rest)
    }

    /// The image in `variable` alone, with the others at `point`.
    fn image(&self, variable: usize, point: &[u32], field: Field) -> Option<Vec<u32>> {
        let mut image = vec![0; self.degree(variable) + 1];
        for (monomial, value) in self.terms() {
            let others = monomial.powers().filter(|(other, _)| *other != variable);
            let value = others
                .fold(field.rational(value)?, |c, (v, e)| field.mul(c, field.pow(point[v], e)));
            let entry = &mut image[monomial.exponent(variable) as usize];
            *entry = field.add(*entry, value);
        }
        (image.last() != Some(&0)).then_some(image)
    }

    /// The length in bits of the largest numerator.
    fn height(&self) -> u64 {
        self.terms().map(|(_, value)| value.numerator_ref().significant_bits()).max().unwrap_or(0)
    }
}

fn gcd_of_all(mut all: Vec<Polynomial>) -> Polynomial {
    all.sort_by_key(Polynomial::term_count);
    all.iter().fold(Polynomial::zero(), |common, next| common.gcd(next))
}

fn gcd_of_primitive(a: &Polynomial, b: &Polynomial) -> Polynomial {
    if a.is_constant() || b.is_constant() {
        return Polynomial::one();
    }
    if a == b {
        return a.clone();
    }
    let without =
        |variable| gcd_of_all([a.coefficients(variable), b.coefficients(variable)].concat());
    let (left, right) = (a.degrees(), b.degrees());
    let variables: Vec<usize> = (&left * &right).powers().map(|(variable, _)| variable).collect();
    if let Some(&lone) = variables.iter().find(|&&v| left.exponent(v).min(right.exponent(v)) == 0) {
        return without(lone);
    }
    for &variable in &variables {
        let bound = degree_bound(a, b, variable, left.exponents().len());
        if bound == 0 {
            return without(variable);
        }
        // If one cofactor is free of the variable, it divides that polynomial's content.
        for (whole, other) in [(a, b), (b, a)] {
            if bound == whole.degree(variable) {
                let content = whole.content_in(variable);
                let part = whole.cofactor(&content);
                if let Some(rest) = other.div_exact(&part) {
                    return part * content.gcd(&rest);
                }
            }
        }
    }
    by_evaluation(a, b, variables[0])
}

/// An upper bound on the divisor's degree in `variable`, which is almost always attained.
fn degree_bound(a: &Polynomial, b: &Polynomial, variable: usize, variables: usize) -> usize {
    let mut random = fastrand::Rng::with_seed(variable as u64);
    fields()
        .find_map(|field| {
            let point: Vec<u32> = (0..variables).map(|_| random.u32(1..field.prime())).collect();
            let (a, b) = (a.image(variable, &point, field)?, b.image(variable, &point, field)?);
            Some(field.gcd(a, b).len() - 1)
        })
        .unwrap_or(usize::MAX)
}

/// Reads the divisor off the digits of the divisor at `variable` = 2ᵏ. With 2ᵏ above twice the
/// smaller height, a candidate that divides both is the greatest; a large enough k gives one.
fn by_evaluation(a: &Polynomial, b: &Polynomial, variable: usize) -> Polynomial {
    let mut bits = a.height().min(b.height()) + SPARE_BITS;
    loop {
        let at_point = |polynomial: &Polynomial| {
            Polynomial::from_terms(polynomial.terms().map(|(monomial, value)| {
                let shift = bits * u64::from(monomial.exponent(variable));
                (monomial.with_exponent(variable, 0), value << shift)
            }))
        };
        let (left, right) = (at_point(a), at_point(b));
        let content = left.content().into_numerator().gcd(right.content().into_numerator());
        let image = left.gcd(&right).scale(&Rational::from(content));
        let mut terms = Vec::new();
        for ((monomial, _), mut value) in image.terms().zip(image.cleared().0) {
            let mut power = 0;
            while value != 0 {
                let mut digit = Integer::from((&value).mod_power_of_2(bits));
                if digit.significant_bits() == bits {
                    digit -= Integer::power_of_2(bits);
                }
                value = (value - &digit) >> bits;
                terms.push((monomial.with_exponent(variable, power), Rational::from(digit)));
                power += 1;
            }
        }
        let candidate = Polynomial::from_terms(terms).primitive_part();
        if a.div_exact(&candidate).is_some() && b.div_exact(&candidate).is_some() {
            return candidate;
        }
        bits += bits / 2 + 1;
    }
}
