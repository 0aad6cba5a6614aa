//! The level polynomial n(x, g): the numerator of det(gI − G(iω)G(iω)*), with x = ω² and g = γ².
//!
//! At each x ≥ 0 its roots in g are the squared singular values of G(iω).

use loopsmith_math::algebra::modular::Field;
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{
    IntegerPolynomial, RealAlgebraic, characteristic, degree, div_exact, from_ascending, gcd,
    interpolate, lift, positive_roots_descending,
};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use malachite::base::num::arithmetic::traits::{CanonicalPrimitivePart, Content};
use malachite::base::num::basic::traits::One;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::{Evaluate, Polynomial as _};
use malachite::rational::rational_polynomial::RationalPolynomial;
use malachite::{Integer, Natural, Rational};

use super::system::{FREQUENCY, LEVEL, check_order, common_denominator, over_common_denominator};
use super::{System, limits};

/// A value of x = ω², from zero to infinity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    At(Rational),
    Infinity,
}

/// One row of a transfer matrix without parameters.
pub struct Row {
    pub denominator: IntegerPolynomial,
    pub numerators: Vec<IntegerPolynomial>,
}

impl Row {
    /// The rows of `system`, each over its least common denominator.
    pub fn all(system: &System) -> Result<Vec<Self>, InputError> {
        let mut order = 0;
        let rows = system.rows.iter().map(|row| {
            let (denominator, numerators) = over_common_denominator(row)?;
            order += denominator.degree(FREQUENCY);
            check_order(system.modes.as_ref().map_or(order, |modes| modes.1), limits::ORDER)?;
            let scale = common_denominator(&numerators).into();
            let dense = |p: &Polynomial| {
                let dense = p.scale(&scale).to_integer_polynomial(FREQUENCY);
                dense.ok_or_else(|| InputError::new("the system has a parameter with no value"))
            };
            let numerators = numerators.iter().map(dense).collect::<Result<_, _>>()?;
            Ok(Self { denominator: dense(&denominator)?, numerators })
        });
        rows.collect()
    }

    fn polynomials(&self) -> impl Iterator<Item = &IntegerPolynomial> {
        [&self.denominator].into_iter().chain(&self.numerators)
    }
}

/// The level polynomial of a proper system with no pole on the imaginary axis.
pub struct Level {
    /// By rising power of g. The last has the highest degree in x, and no root x ≥ 0.
    coefficients: Vec<IntegerPolynomial>,
}

impl Level {
    /// Interpolates it modulo primes. `modes` is a multiple of the denominator of every minor.
    pub fn new(
        rows: &[Row],
        modes: Option<&IntegerPolynomial>,
        progress: &dyn Progress,
    ) -> Result<Self, InputError> {
        let poles = pole_polynomial(rows, modes);
        let (bits, width) = (coefficient_bits(rows, &poles), rows.len() + 1);
        let count = width * (degree(&poles) + 1);
        if bits > limits::COEFFICIENT_BITS || bits * count as u64 > limits::LEVEL_BITS {
            return Err(InputError::new(format!(
                "the proof needs {count} numbers of {bits} bits, past the limit of {} bits each \
                 and {} in all",
                limits::COEFFICIENT_BITS,
                limits::LEVEL_BITS
            ))
            .with_help("round the coefficients to fewer digits, or reduce the order"));
        }
        progress.stage("forming the level polynomial", Some(bits));
        let values = lift(count, bits, progress, &|field| image(field, rows, &poles));
        let of_power = |power| from_ascending(values.iter().skip(power).step_by(width).cloned());
        let mut coefficients: Vec<_> = (0..width).map(of_power).collect();
        coefficients.drain(..coefficients.iter().take_while(|c| c.len() == 0).count());
        let common = coefficients.iter().skip(1).fold(coefficients[0].clone(), |g, c| gcd(&g, c));
        let reduced = coefficients.iter().map(|c| div_exact(c, &common));
        Ok(Self { coefficients: reduced.collect::<Option<_>>().unwrap_or(coefficients) })
    }

    /// Whether every singular value is zero at every frequency.
    pub fn is_zero(&self) -> bool {
        self.coefficients.len() == 1
    }

    /// The polynomial in g at one place.
    pub fn at(&self, place: &Place) -> IntegerPolynomial {
        let top = self.coefficients.iter().map(degree).max().unwrap_or(0);
        let values = self.coefficients.iter().map(|c| match place {
            Place::At(x) => c.evaluate(x),
            Place::Infinity => c.coefficient(top as u64).into(),
        });
        RationalPolynomial::from_coefficients_asc(values.collect())
            .into_numerator_and_denominator()
            .0
    }

    /// The largest squared singular value at one place.
    pub fn peak_at(&self, place: &Place) -> RealAlgebraic {
        positive_roots_descending(&self.at(place))
            .next()
            .unwrap_or_else(|| Rational::from(0).into())
    }

    /// The x > 0 at which a singular value is √g, from the largest down.
    pub fn crossings(&self, g: &Rational) -> impl Iterator<Item = RealAlgebraic> + use<> {
        let above = IntegerPolynomial::from(Integer::from(g.numerator_ref()));
        let (mut sum, mut power) = (from_ascending([0]), Natural::ONE);
        for coefficient in self.coefficients.iter().rev() {
            sum = sum * &above + coefficient * IntegerPolynomial::from(power.clone());
            power *= g.denominator_ref();
        }
        positive_roots_descending(&sum)
    }

    pub fn to_polynomial(&self) -> Polynomial {
        let sparse = |c| Polynomial::from_integer_polynomial(c, FREQUENCY);
        Polynomial::from_coefficients(
            LEVEL,
            &self.coefficients.iter().map(sparse).collect::<Vec<_>>(),
        )
    }
}

/// A divisor Δ of the product of the rows' denominators that turns every minor of the transfer
/// matrix into a polynomial with whole coefficients.
fn pole_polynomial(rows: &[Row], modes: Option<&IntegerPolynomial>) -> IntegerPolynomial {
    let mut poles = IntegerPolynomial::one();
    let mut content = Natural::ONE;
    for row in rows {
        content *= (&row.denominator).content();
        let mut factor = (&row.denominator).canonical_primitive_part();
        if let Some(rest) = modes.and_then(|modes| div_exact(modes, &poles)) {
            factor = gcd(&factor, &rest);
        }
        poles *= factor;
    }
    poles * IntegerPolynomial::from(content)
}

/// A bound on the bits of a coefficient of Δ(s)Δ(−s) det(gI − G(s)G(−s)ᵀ).
///
/// With G = D⁻¹N this is ΔΔ~ det(gDD~ − NN~)/det(DD~). Mahler's measure is multiplicative; it is at
/// most the largest value on the unit circle, which Hadamard's inequality bounds for the
/// determinant, and at least a coefficient over 2 to the degree.
fn coefficient_bits(rows: &[Row], poles: &IntegerPolynomial) -> u64 {
    let length = |p: &IntegerPolynomial| -> Natural {
        p.coefficients_asc().iter().map(Integer::unsigned_abs_ref).sum()
    };
    let row_bits = |row: &Row| {
        let most = row.polynomials().map(length).sum::<Natural>().significant_bits();
        let least = length(&row.denominator).significant_bits().saturating_sub(1);
        most - least + degree(&row.denominator) as u64 + 1
    };
    let half = length(poles).significant_bits() + degree(poles) as u64;
    2 * (half + rows.iter().map(row_bits).sum::<u64>())
}

/// The coefficients modulo a prime, from the values at s = 1, 2, …, where x = −s².
fn image(field: Field, rows: &[Row], poles: &IntegerPolynomial) -> Option<Vec<u32>> {
    let reduce = |p: &IntegerPolynomial| -> Vec<u32> {
        p.coefficients_asc().iter().map(|c| field.integer(c)).collect()
    };
    let value = |p: &Vec<u32>, s: u32| p.iter().rev().fold(0, |sum, &c| field.mul_add(sum, s, c));
    let poles = reduce(poles);
    let rows: Vec<Vec<_>> =
        rows.iter().map(|row| row.polynomials().map(reduce).collect()).collect();
    if rows.iter().any(|row| row[0].last() == Some(&0)) {
        return None;
    }
    let matrix = |s: u32| -> Option<Vec<Vec<u32>>> {
        let entries = |row: &Vec<Vec<u32>>| {
            let scale = field.inverse(Some(value(&row[0], s)).filter(|below| *below != 0)?);
            Some(row[1..].iter().map(|above| field.mul(value(above, s), scale)).collect())
        };
        rows.iter().map(entries).collect()
    };
    let sample = |s: u32| {
        let (left, right) = (matrix(s)?, matrix(field.neg(s))?);
        let dot =
            |a: &[u32], b: &[u32]| a.iter().zip(b).fold(0, |t, (&x, &y)| field.mul_add(x, y, t));
        let gram = left.iter().map(|a| right.iter().map(|b| dot(a, b)).collect()).collect();
        let scale = field.mul(value(&poles, s), value(&poles, field.neg(s)));
        let values = characteristic::modulo(field, gram).into_iter().map(|c| field.mul(c, scale));
        Some((field.neg(field.mul(s, s)), values.collect::<Vec<_>>()))
    };
    let (nodes, values): (Vec<_>, Vec<_>) = (1..).filter_map(sample).take(poles.len()).unzip();
    Some(interpolate(field, &nodes, &values))
}
