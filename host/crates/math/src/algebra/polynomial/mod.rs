//! Polynomials and rational functions over ℚ, in any number of variables.
//!
//! Variables are numbered from 0 and there is no ring object: any two polynomials can be added.
//!
//! ```
//! use loopsmith_math::algebra::polynomial::Polynomial;
//!
//! let (x, y) = (Polynomial::variable(0), Polynomial::variable(1));
//! let difference = x.pow(2) - y.pow(2);
//! let common = difference.gcd(&(&x + &y).pow(2));
//! assert_eq!(common.display(&["x", "y"]).to_string(), "x + y");
//! ```

mod arithmetic;
mod dense;
mod display;
mod evaluate;
mod factors;
mod gcd;
mod matrix;
mod monomial;
mod rational_function;
mod size;

pub use factors::split;
use malachite::base::num::arithmetic::traits::{GcdAssign, LcmAssign, Reciprocal};
use malachite::base::num::basic::traits::{One, Zero};
use malachite::{Integer, Natural, Rational};
pub use matrix::{characteristic_polynomial, determinant};
pub use monomial::Monomial;
pub use rational_function::RationalFunction;
pub use size::Size;

/// A sparse polynomial with rational coefficients.
///
/// `Ord` is some total order, for use as a key. Exponents must stay below 2³²: bound input with
/// [`Size`] before multiplying it.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Polynomial {
    /// By falling monomial, with no zero coefficient.
    terms: Vec<(Monomial, Rational)>,
}

impl Polynomial {
    /// The polynomial 0.
    pub const fn zero() -> Self {
        Self { terms: Vec::new() }
    }

    /// The polynomial 1.
    pub fn one() -> Self {
        Self::constant(1)
    }

    /// A constant.
    pub fn constant(value: impl Into<Rational>) -> Self {
        Self::term(Monomial::one(), value)
    }

    /// The variable of that number.
    pub fn variable(index: usize) -> Self {
        Self::term(Monomial::power(index, 1), 1)
    }

    /// A single term.
    pub fn term(monomial: Monomial, coefficient: impl Into<Rational>) -> Self {
        let coefficient = coefficient.into();
        if coefficient == 0 { Self::zero() } else { Self { terms: vec![(monomial, coefficient)] } }
    }

    /// The sum of terms, which may repeat and come in any order.
    pub fn from_terms(terms: impl IntoIterator<Item = (Monomial, Rational)>) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += &later.1;
            }
            same
        });
        terms.retain(|(_, coefficient)| *coefficient != 0);
        Self { terms }
    }

    /// The non-zero terms, in falling lexicographic order.
    pub fn terms(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> + ExactSizeIterator + Clone {
        self.terms.iter().map(|(monomial, coefficient)| (monomial, coefficient))
    }

    /// The number of non-zero terms.
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    /// Whether this is 0.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether this is 1.
    pub fn is_one(&self) -> bool {
        matches!(&self.terms[..], [(monomial, value)] if monomial.is_one() && *value == 1)
    }

    /// Whether no variable occurs.
    pub fn is_constant(&self) -> bool {
        self.terms.first().is_none_or(|(monomial, _)| monomial.is_one())
    }

    /// The value, if no variable occurs.
    pub fn as_constant(&self) -> Option<Rational> {
        self.is_constant().then(|| self.leading_coefficient())
    }

    /// The coefficient of a monomial.
    pub fn coefficient(&self, monomial: &Monomial) -> Rational {
        self.terms
            .binary_search_by(|(other, _)| monomial.cmp(other))
            .map_or(Rational::ZERO, |at| self.terms[at].1.clone())
    }

    /// The coefficient of the first term, or 0.
    pub fn leading_coefficient(&self) -> Rational {
        self.terms.first().map_or(Rational::ZERO, |(_, coefficient)| coefficient.clone())
    }

    /// The highest power of a variable; 0 for the zero polynomial.
    pub fn degree(&self, variable: usize) -> usize {
        self.terms().map(|(monomial, _)| monomial.exponent(variable)).max().unwrap_or(0) as usize
    }

    /// The highest total degree of a term; 0 for the zero polynomial.
    pub fn total_degree(&self) -> usize {
        self.terms().map(|(monomial, _)| monomial.degree()).max().unwrap_or(0)
    }

    /// The variables that occur, in rising order.
    pub fn variables(&self) -> Vec<usize> {
        self.degrees().powers().map(|(variable, _)| variable).collect()
    }

    /// The least common multiple of the monomials.
    fn degrees(&self) -> Monomial {
        let mut degrees = Vec::new();
        for (monomial, _) in self.terms() {
            degrees.resize(degrees.len().max(monomial.exponents().len()), 0);
            for (degree, &exponent) in degrees.iter_mut().zip(monomial.exponents()) {
                *degree = exponent.max(*degree);
            }
        }
        Monomial::new(degrees)
    }

    /// The coefficients of a variable's powers, by rising power; none for the zero polynomial.
    pub fn coefficients(&self, variable: usize) -> Vec<Self> {
        let count = if self.is_zero() { 0 } else { self.degree(variable) + 1 };
        let mut coefficients = vec![Self::zero(); count];
        for (monomial, value) in self.terms() {
            coefficients[monomial.exponent(variable) as usize]
                .terms
                .push((monomial.with_exponent(variable, 0), value.clone()));
        }
        coefficients
    }

    /// `Σ coefficients[k] · variableᵏ`.
    pub fn from_coefficients(variable: usize, coefficients: &[Self]) -> Self {
        Self::from_terms(coefficients.iter().zip(0..).flat_map(|(coefficient, power)| {
            coefficient.terms().map(move |(monomial, value)| {
                let exponent = monomial.exponent(variable) + power;
                (monomial.with_exponent(variable, exponent), value.clone())
            })
        }))
    }

    /// The partial derivative.
    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        let terms = self.terms().filter_map(|(monomial, value)| {
            let exponent = monomial.exponent(variable);
            let lower = monomial.with_exponent(variable, exponent.checked_sub(1)?);
            Some((lower, value * Rational::from(exponent)))
        });
        Self { terms: terms.collect() }
    }

    /// The number by which to divide for coprime integer coefficients, the first one positive.
    pub fn content(&self) -> Rational {
        let mut numerator = Natural::ZERO;
        for (_, value) in self.terms() {
            if numerator != 1 {
                numerator.gcd_assign(value.numerator_ref());
            }
        }
        let positive = self.terms.first().is_none_or(|(_, value)| *value > 0);
        Rational::from_sign_and_naturals(positive, numerator, self.denominator())
    }

    /// The polynomial divided by its [`content`](Self::content); 0 for 0.
    #[must_use]
    pub fn primitive_part(&self) -> Self {
        if self.is_zero() { Self::zero() } else { self.scale(&self.content().reciprocal()) }
    }

    /// The least common denominator of the coefficients.
    fn denominator(&self) -> Natural {
        let mut denominator = Natural::ONE;
        for (_, value) in self.terms() {
            if *value.denominator_ref() != 1 {
                denominator.lcm_assign(value.denominator_ref());
            }
        }
        denominator
    }

    /// The coefficients, in the order of the terms, as integers over one denominator.
    pub(crate) fn cleared(&self) -> (Vec<Integer>, Natural) {
        let denominator = self.denominator();
        let numerators = self.terms().map(|(_, value)| {
            let size = value.numerator_ref() * (&denominator / value.denominator_ref());
            Integer::from_sign_and_abs(*value > 0, size)
        });
        (numerators.collect(), denominator)
    }
}

impl From<Rational> for Polynomial {
    fn from(value: Rational) -> Self {
        Self::constant(value)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use malachite::Rational;

    use super::{
        Monomial, Polynomial, RationalFunction, Size, characteristic_polynomial, determinant,
    };

    fn number(rng: &mut Rng) -> Rational {
        Rational::from_signeds(rng.i32(-30..30), rng.i32(1..4))
    }

    fn random(rng: &mut Rng, variables: usize, degree: u32, terms: usize) -> Polynomial {
        Polynomial::from_terms((0..terms).map(|_| {
            let exponents: Vec<u32> = (0..variables).map(|_| rng.u32(0..=degree)).collect();
            (Monomial::new(exponents), number(rng))
        }))
    }

    #[test]
    fn operations_commute_with_evaluation() {
        let mut rng = Rng::with_seed(1);
        // Shapes for the dense product, the packed one, and the one whose monomials do not pack.
        for (variables, degree, terms) in
            [(1, 40, 90), (2, 7, 150), (4, 3, 9), (70, 3, 4), (2, 1, 1)]
        {
            let a = random(&mut rng, variables, degree, terms);
            let b = random(&mut rng, variables, degree, terms) + Polynomial::variable(0).pow(50);
            let c = random(&mut rng, variables, degree, terms);
            let point: Vec<Rational> = (0..variables).map(|_| number(&mut rng)).collect();
            let at = |p: &Polynomial| p.evaluate(&point);
            assert_eq!(at(&(&a * &c - &b)), at(&a) * at(&c) - at(&b));
            assert_eq!(at(&a.pow(3)), at(&a) * at(&a) * at(&a));
            assert_eq!((&a * &b).div_exact(&b), Some(a.clone()));
            assert_eq!((&a * &b + Polynomial::one()).div_exact(&b), None);
            assert_eq!(Polynomial::from_coefficients(1, &a.coefficients(1)), a);
            assert_eq!((&a * &b).derivative(0), a.derivative(0) * &b + &a * b.derivative(0));
            assert_eq!(at(&a.substitute(0, &point[0].clone().into())), at(&a));
            let (bound, size) = (Size::of(&a).times(&Size::of(&b)), Size::of(&(&a * &b)));
            assert!(size.terms() <= bound.terms() && size.bits() <= bound.bits());
        }
    }

    #[test]
    fn a_planted_common_factor_is_found() {
        let mut rng = Rng::with_seed(2);
        for _ in 0..150 {
            let (variables, degree, terms) = (rng.usize(1..6), rng.u32(1..4), rng.usize(1..6));
            let [common, a, b] = [(); 3].map(|()| random(&mut rng, variables, degree, terms));
            // a and ab + 1 are coprime.
            let (left, right) = (&common * &a, &common * (&a * b + Polynomial::one()));
            assert_eq!(left.gcd(&right), common.primitive_part(), "{left:?}, {right:?}");
        }
    }

    #[test]
    fn rational_functions_have_one_form() {
        let mut rng = Rng::with_seed(3);
        for _ in 0..30 {
            let [f, g] = [(); 2].map(|()| {
                RationalFunction::new(random(&mut rng, 3, 2, 3), random(&mut rng, 3, 2, 3)).unwrap()
            });
            assert_eq!(&f + &g - &g, f);
            assert_eq!((&f * &g).checked_div(&g).as_ref(), Some(&f));
            assert_eq!(&f - &f, RationalFunction::zero());
            assert_eq!(&f * RationalFunction::zero(), RationalFunction::zero());
            let inverse = RationalFunction::variable(0).reciprocal().unwrap();
            assert_eq!(f.substitute(0, &inverse).unwrap().substitute(0, &inverse), Some(f));
        }
    }

    #[test]
    fn both_determinants_agree() {
        let mut rng = Rng::with_seed(4);
        for n in 0..5 {
            let a: Vec<Vec<_>> = (0..n)
                .map(|_| (0..n).map(|j| random(&mut rng, 2, 1, j % 3 + 1)).collect())
                .collect();
            let mut shifted: Vec<Vec<_>> =
                a.iter().map(|r| r.iter().map(|x| -x).collect()).collect();
            (0..n).for_each(|i| shifted[i][i] += Polynomial::variable(2));
            assert_eq!(determinant(&shifted).coefficients(2), characteristic_polynomial(&a));
        }
    }
}
