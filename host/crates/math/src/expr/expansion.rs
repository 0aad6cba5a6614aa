//! From a formula to an exact quotient of polynomials.

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Reciprocal;

use super::{Domain, Expr, Function, Kind, limits};
use crate::algebra::polynomial::{Polynomial, RationalFunction, Size};
use crate::error::InputError;

/// What handling one term costs beside its digits, in the unit of [`limits::EXPANSION_WORK`].
const TERM_COST: u64 = 512;
/// What multiplying one pair of terms costs, in the same unit.
const PAIR_COST: u64 = 16;

type Atoms<'a> = dyn FnMut(&Expr) -> Result<RationalFunction, InputError> + 'a;

/// Multiplies formulas out exactly, and refuses a result that is too large before computing it.
///
/// ```
/// use loopsmith_math::algebra::polynomial::RationalFunction;
/// use loopsmith_math::error::InputError;
/// use loopsmith_math::expr::{Expansion, Expr};
///
/// let mut expansion = Expansion::new(|atom| match atom.to_string().as_str() {
///     "s" => Ok(RationalFunction::variable(0)),
///     _ => Err(InputError::new("not a rational function of s")),
/// });
/// let lag = expansion.rational_function(&Expr::parse("(s - 1)/(s^2 - 1)")?)?;
/// assert_eq!(lag.display(&["s"]).to_string(), "1/(s + 1)");
/// # Ok::<(), InputError>(())
/// ```
pub struct Expansion<'a> {
    atoms: Box<Atoms<'a>>,
    max_degree: u64,
    max_terms: u64,
    variable_limit: Option<(usize, u64)>,
    work: u64,
}

impl<'a> Expansion<'a> {
    /// An expansion in which `atoms` says what each part that is not arithmetic stands for: a name,
    /// `pi`, a function call, or a power whose exponent is not a whole number.
    ///
    /// An error from `atoms` that has no place gets that of the part.
    pub fn new(atoms: impl FnMut(&Expr) -> Result<RationalFunction, InputError> + 'a) -> Self {
        let (max_degree, max_terms) = (limits::EXPANDED_DEGREE, limits::EXPANDED_TERMS);
        Self { atoms: Box::new(atoms), max_degree, max_terms, variable_limit: None, work: 0 }
    }

    /// Limits the total degree to this instead of [`limits::EXPANDED_DEGREE`].
    #[must_use]
    pub fn max_degree(self, max_degree: u64) -> Self {
        Self { max_degree, ..self }
    }

    /// Limits the terms to this instead of [`limits::EXPANDED_TERMS`].
    #[must_use]
    pub fn max_terms(self, max_terms: u64) -> Self {
        Self { max_terms, ..self }
    }

    /// Also limits the degree in one variable.
    #[must_use]
    pub fn max_degree_in(self, variable: usize, max_degree: u64) -> Self {
        Self { variable_limit: Some((variable, max_degree)), ..self }
    }

    /// The formula in lowest terms.
    ///
    /// # Errors
    /// If it divides by zero, has an atom that is refused, or is too large. All formulas of one
    /// expansion share [`limits::EXPANSION_WORK`].
    pub fn rational_function(&mut self, expr: &Expr) -> Result<RationalFunction, InputError> {
        let (numerator, denominator) = self.as_written(expr)?;
        RationalFunction::new(numerator, denominator).ok_or_else(division_by_zero)
    }

    /// A numerator and a denominator that keep the common factors which the formula gives them.
    ///
    /// Sums go over the least common denominator, and in a quotient of two fractions what their
    /// denominators share drops out, as in `L/(1 + L)`. The denominator is a primitive part.
    ///
    /// # Errors
    /// As [`Self::rational_function`].
    pub fn as_written(&mut self, expr: &Expr) -> Result<(Polynomial, Polynomial), InputError> {
        expr.evaluate(&mut Fractions { expansion: self, whole: false })
    }

    /// The formula as a polynomial.
    ///
    /// # Errors
    /// As [`Self::rational_function`]; also if it divides by anything but a number.
    pub fn polynomial(&mut self, expr: &Expr) -> Result<Polynomial, InputError> {
        Ok(expr.evaluate(&mut Fractions { expansion: self, whole: true })?.0)
    }

    /// Accounts for a result of this size, made from `pairs` products of terms.
    fn admit(&mut self, size: &Size, pairs: u64) -> Result<(), InputError> {
        let past = |what: String| Err(InputError::new(format!("multiplied out, {what}")));
        if let Some((variable, limit)) = self.variable_limit
            && size.degree(variable) > limit
        {
            return past(format!("the order is past the limit of {limit}"));
        }
        if size.total_degree() > self.max_degree {
            return past(format!("the degree is past the limit of {}", self.max_degree));
        }
        if size.terms() > self.max_terms {
            return past(format!("the terms are past the limit of {}", self.max_terms));
        }
        if size.bits() > limits::NUMBER_BITS {
            return past(format!("a number is past the limit of {} bits", limits::NUMBER_BITS));
        }
        // Single terms cost no more than the text that spells them, however many there are.
        let handling = if size.terms() > 1 { TERM_COST } else { 0 };
        let cost = size.terms() * (size.bits() + handling);
        self.work = self.work.saturating_add(cost).saturating_add(pairs.saturating_mul(PAIR_COST));
        if self.work > limits::EXPANSION_WORK {
            return past("the formula is past the limit on terms times digits".into());
        }
        Ok(())
    }

    fn times(&mut self, a: Polynomial, b: &Polynomial) -> Result<Polynomial, InputError> {
        if b.is_one() {
            return Ok(a);
        }
        let pairs = a.term_count() as u64 * b.term_count() as u64;
        self.admit(&Size::of(&a).times(&Size::of(b)), pairs)?;
        Ok(a * b)
    }

    fn power(&mut self, base: Polynomial, exponent: u32) -> Result<Polynomial, InputError> {
        if base.is_one() {
            return Ok(base);
        }
        let size = Size::of(&base);
        let result = size.pow(exponent.into());
        self.admit(&result, result.terms().saturating_mul(size.terms()))?;
        Ok(base.pow(exponent))
    }
}

fn division_by_zero() -> InputError {
    InputError::new("division by zero")
}

/// A numerator, and a denominator that is a primitive part.
type Fraction = (Polynomial, Polynomial);

struct Fractions<'a, 'b> {
    expansion: &'a mut Expansion<'b>,
    /// Whether only polynomials are wanted.
    whole: bool,
}

impl Fractions<'_, '_> {
    fn fraction(&self, above: Polynomial, below: Polynomial) -> Result<Fraction, InputError> {
        if below.is_zero() {
            return Err(division_by_zero());
        }
        if self.whole && !below.is_constant() {
            return Err(InputError::new("not a polynomial: it divides by a variable")
                .with_help("multiply through by the denominator"));
        }
        let scale = below.content().reciprocal();
        Ok((above.scale(&scale), below.scale(&scale)))
    }

    /// Adds the polynomials among `terms` in one pass, which keeps a long sum from being quadratic.
    fn sum(&mut self, terms: &[Expr]) -> Result<Fraction, InputError> {
        let mut total = (Polynomial::zero(), Polynomial::one());
        let mut polynomials = Vec::new();
        for term in terms {
            let value = term.evaluate(self)?;
            if value.1.is_one() {
                polynomials.push(value.0);
            } else {
                total = self.add(total, value)?;
            }
        }
        self.add((polynomials.into_iter().sum(), Polynomial::one()), total)
    }

    fn not_an_atom() -> Result<Fraction, InputError> {
        Err(InputError::new("not a rational function"))
    }
}

impl Domain for Fractions<'_, '_> {
    type Value = Fraction;

    fn intercept(&mut self, expr: &Expr) -> Result<Option<Fraction>, InputError> {
        match expr.kind() {
            Kind::Sum(terms) => self.sum(terms).map(Some),
            Kind::Number(_) | Kind::Neg(_) | Kind::Product(_) => Ok(None),
            Kind::Power(_, exponent) if matches!(exponent.kind(), Kind::Number(n) if *n.denominator_ref() == 1u32) => {
                Ok(None)
            }
            _ => {
                let (above, below) = (self.expansion.atoms)(expr)?.into_parts();
                if below.is_one() { Ok((above, below)) } else { self.fraction(above, below) }
                    .map(Some)
            }
        }
    }

    fn number(&mut self, value: &Rational) -> Result<Fraction, InputError> {
        Ok((Polynomial::constant(value.clone()), Polynomial::one()))
    }

    fn neg(&mut self, a: Fraction) -> Result<Fraction, InputError> {
        Ok((-a.0, a.1))
    }

    fn add(&mut self, a: Fraction, b: Fraction) -> Result<Fraction, InputError> {
        let common = a.1.gcd(&b.1);
        let (left, right) = (a.1.cofactor(&common), b.1.cofactor(&common));
        let above = self.expansion.times(a.0, &right)? + self.expansion.times(b.0, &left)?;
        Ok((above, self.expansion.times(a.1, &right)?))
    }

    fn mul(&mut self, a: Fraction, b: Fraction) -> Result<Fraction, InputError> {
        Ok((self.expansion.times(a.0, &b.0)?, self.expansion.times(a.1, &b.1)?))
    }

    fn div(&mut self, a: Fraction, b: Fraction) -> Result<Fraction, InputError> {
        let common = a.1.gcd(&b.1);
        let inverse = self.fraction(b.1.cofactor(&common), b.0)?;
        self.mul((a.0, a.1.cofactor(&common)), inverse)
    }

    fn powi(&mut self, base: Fraction, exponent: i32) -> Result<Fraction, InputError> {
        let (above, below) = if exponent < 0 { self.fraction(base.1, base.0)? } else { base };
        let exponent = exponent.unsigned_abs();
        Ok((self.expansion.power(above, exponent)?, self.expansion.power(below, exponent)?))
    }

    fn pi(&mut self) -> Result<Fraction, InputError> {
        Self::not_an_atom()
    }

    fn name(&mut self, _: &str) -> Result<Fraction, InputError> {
        Self::not_an_atom()
    }

    fn pow(&mut self, _: Fraction, _: Fraction) -> Result<Fraction, InputError> {
        Self::not_an_atom()
    }

    fn function(&mut self, _: Function, _: Fraction) -> Result<Fraction, InputError> {
        Self::not_an_atom()
    }
}
