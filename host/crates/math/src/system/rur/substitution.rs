//! The proof that a representation's points solve the equations, in exact arithmetic modulo f.

use std::ops::{Add, Mul};
use std::sync::{Arc, OnceLock};

use malachite::Rational;
use malachite::base::num::arithmetic::traits::{DivRem, Pow};
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::{BitPack, BitUnpack, Derivative, Polynomial as _};
use malachite::integer_polynomial::IntegerPolynomial;
use malachite::rational::rational_polynomial::RationalPolynomial;
use rayon::prelude::*;

use super::{Rur, constant, falling, from_falling};
use crate::algebra::modular::{Field, fields};
use crate::algebra::polynomial::Polynomial;
use crate::progress::{Progress, Silent};
use crate::system::Stopped;
use crate::system::primes::Primes;

/// The length of a product of k coordinates grows as k². Past this k, shortening it costs less.
const HIGHEST_POWER: usize = 6;

/// Primes modulo which to look for a proof that f is square-free. The first nearly always serves.
const SQUARE_FREE_TRIES: usize = 20;

impl Rur {
    /// Whether the roots of f give as many distinct solutions of `equations` as its degree.
    pub(in crate::system) fn solves(
        &self,
        equations: &[Polynomial],
        progress: &dyn Progress,
    ) -> Result<bool, Stopped> {
        progress.stage("proof: substitution", Some(equations.len() as u64));
        let ring = Ring {
            modulus: &self.polynomial,
            derivative: (&self.polynomial).derivative().into(),
            powers: Default::default(),
            progress,
        };
        // The points differ because the form has the value t at each.
        let weighted = self.numerators.iter().zip(&self.form).map(|(g, &w)| g * constant(w.into()));
        let difference =
            weighted.fold(RationalPolynomial::x() * &ring.derivative, |rest, g| rest - g);
        let mut point: Vec<_> =
            self.numerators.iter().map(|g| ring.fraction(g.clone(), 1)).collect();
        // That also shows a lone unknown of the form to be t, whose powers cost nothing.
        if let Some(index) = self.parameter() {
            point[index] = ring.fraction(RationalPolynomial::x(), 0);
        }
        let solved = fields().take(SQUARE_FREE_TRIES).any(|field| ring.modulo(field).is_some())
            && ring.vanishes(&difference)
            && equations.par_iter().with_max_len(1).all(|equation| {
                let value =
                    equation.evaluate_with(&point, |c| ring.fraction(constant(c.clone()), 0));
                progress.advance(1);
                value.numerator.is_some_and(|numerator| ring.vanishes(&numerator))
            });
        Stopped::poll(progress).map(|()| solved)
    }
}

/// ℚ[t]/f.
struct Ring<'a> {
    modulus: &'a IntegerPolynomial,
    derivative: RationalPolynomial,
    powers: [OnceLock<RationalPolynomial>; HIGHEST_POWER + 1],
    progress: &'a dyn Progress,
}

/// A polynomial over a power of f′. There is no numerator once the work has been given up.
#[derive(Clone)]
struct Fraction<'a> {
    ring: &'a Ring<'a>,
    numerator: Option<Arc<RationalPolynomial>>,
    power: usize,
}

impl Ring<'_> {
    fn fraction(&self, numerator: RationalPolynomial, power: usize) -> Fraction<'_> {
        Fraction { ring: self, numerator: Some(Arc::new(numerator)), power }
    }

    fn derivative_to(&self, power: usize) -> &RationalPolynomial {
        self.powers[power].get_or_init(|| (&self.derivative).pow(power as u64))
    }

    /// The monic image of f, and the inverse of f′ modulo that, if f keeps its degree and roots.
    fn modulo(&self, field: Field) -> Option<(Vec<u32>, Vec<u32>)> {
        let image: Vec<u32> =
            self.modulus.coefficients_asc().iter().map(|c| field.integer(c)).collect();
        let scale = field.inverse(*image.last().filter(|leading| **leading != 0)?);
        let inverse = field.inverse_modulo(&field.derivative(&image), &image)?;
        Some((image.iter().map(|&c| field.mul(c, scale)).collect(), inverse))
    }

    /// Whether f divides `polynomial`. It divides their values at 2ᵏ, and a quotient whose digits
    /// are too small for its product with f to carry is then the quotient of the polynomials.
    fn vanishes(&self, polynomial: &RationalPolynomial) -> bool {
        let height = |p: &IntegerPolynomial| {
            p.coefficients_asc().iter().map(SignificantBits::significant_bits).max().unwrap_or(0)
        };
        let of_modulus = height(self.modulus) + self.modulus.len().significant_bits();
        let dividend = polynomial.numerator_ref();
        let mut bits = height(dividend).max(of_modulus) * 9 / 8 + 64;
        loop {
            let (quotient, rest) = dividend.bit_pack(bits).div_rem(self.modulus.bit_pack(bits));
            if rest != 0 {
                return false;
            }
            if height(&IntegerPolynomial::bit_unpack(quotient, bits)) + of_modulus < bits {
                return true;
            }
            bits += bits / 2;
        }
    }

    /// The numerator over f′ alone of `numerator`/f′ᵏ: guessed modulo primes, and checked.
    fn shorten(&self, numerator: &RationalPolynomial, power: usize) -> Option<RationalPolynomial> {
        let image = |field: Field| {
            let (modulus, inverse) = self.modulo(field)?;
            let scale = field.rational(&Rational::from_naturals(
                1u32.into(),
                numerator.denominator_ref().clone(),
            ))?;
            let coefficients = numerator.numerator_ref().coefficients_asc().iter();
            let image: Vec<u32> =
                coefficients.map(|c| field.mul(field.integer(c), scale)).collect();
            let reduced = field.remainder(&image, &modulus);
            let short =
                (1..power).fold(reduced, |a, _| field.product_modulo(&a, &inverse, &modulus));
            Some(vec![falling(short, modulus.len())])
        };
        let guess = Primes::from_seed(0)
            .lift("", &Silent, |field| Stopped::poll(self.progress).map(|()| image(field)));
        let short = from_falling(guess.ok()??.pop()?);
        self.vanishes(&(&short * self.derivative_to(power - 1) - numerator)).then_some(short)
    }
}

impl Add for Fraction<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (high, low) = if self.power >= other.power { (self, other) } else { (other, self) };
        let raise = high.ring.derivative_to(high.power - low.power);
        let sum = high.numerator.zip(low.numerator).map(|(a, b)| Arc::new(&*b * raise + &*a));
        Self { numerator: sum, ..high }
    }
}

impl Mul for Fraction<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (high, low) = if self.power >= other.power { (self, other) } else { (other, self) };
        let (ring, power) = (high.ring, high.power + low.power);
        if power > HIGHEST_POWER {
            let is_square = high.power == low.power && high.numerator == low.numerator;
            let numerator = high.numerator.and_then(|n| ring.shorten(&n, high.power)).map(Arc::new);
            let short = Self { ring, numerator, power: 1 };
            return short.clone() * if is_square { short } else { low };
        }
        let factors = high.numerator.zip(low.numerator).filter(|_| !ring.progress.cancelled());
        Self { ring, numerator: factors.map(|(a, b)| Arc::new(&*a * &*b)), power }
    }
}
