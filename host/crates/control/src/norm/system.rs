//! A matrix of exact transfer functions.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::{InputError, Span};
use malachite::base::num::arithmetic::traits::Lcm;
use malachite::base::num::basic::traits::One;
use malachite::{Natural, Rational};

use super::limits;

/// The variable that is s in a transfer function, and x = ω² in a level polynomial.
pub(super) const FREQUENCY: usize = 0;

/// The variable that is g = γ² in a level polynomial.
pub(super) const LEVEL: usize = 1;

/// The first variable that is a parameter.
pub(super) const FIRST_PARAMETER: usize = 2;

/// A linear system with exact coefficients, which may depend on parameters.
///
/// One in discrete time is held in s = (z − 1)/(z + 1), which keeps its norm and its stability.
#[derive(Clone, Debug)]
pub struct System {
    /// The matrix or its transpose, whichever has no more rows than columns.
    pub(super) rows: Vec<Vec<RationalFunction>>,
    /// For a state-space model, the characteristic polynomial of A and the number of states.
    pub(super) modes: Option<(Polynomial, usize)>,
    pub(super) sample_time: Option<Rational>,
    pub(super) parameters: usize,
}

impl System {
    /// The system with these rows, in z if there is a sample time.
    pub(super) fn new(
        mut rows: Vec<Vec<RationalFunction>>,
        mut modes: Option<(Polynomial, usize)>,
        sample_time: Option<Rational>,
        parameters: usize,
    ) -> Self {
        if rows.len() > rows[0].len() {
            let column = |j: usize| rows.iter().map(|row| row[j].clone()).collect();
            rows = (0..rows[0].len()).map(column).collect();
        }
        if sample_time.is_some() {
            for entry in rows.iter_mut().flatten() {
                let (above, below) = (entry.numerator(), entry.denominator());
                let order = above.degree(FREQUENCY).max(below.degree(FREQUENCY));
                *entry = RationalFunction::from_coprime(tustin(above, order), tustin(below, order));
            }
            modes = modes.map(|(modes, states)| (tustin(&modes, states), states));
        }
        Self { rows, modes, sample_time, parameters }
    }

    /// Whether its time is discrete.
    pub fn is_discrete(&self) -> bool {
        self.sample_time.is_some()
    }

    /// The frequency in rad/s that the point iw of the s-plane stands for.
    pub(super) fn frequency(&self, w: f64) -> f64 {
        let Some(sample_time) = &self.sample_time else { return w };
        2.0 * w.atan() / loopsmith_math::number::nearest(sample_time)
    }
}

/// (1 − s)ⁿ p((1 + s)/(1 − s)), for an order n that is at least p's degree.
fn tustin(p: &Polynomial, order: usize) -> Polynomial {
    let s = Polynomial::variable(FREQUENCY);
    let (above, below) = (Polynomial::one() + &s, Polynomial::one() - s);
    let mut coefficients = p.coefficients(FREQUENCY);
    coefficients.resize(order + 1, Polynomial::zero());
    let (mut sum, mut power) = (Polynomial::zero(), Polynomial::one());
    for coefficient in coefficients.iter().rev() {
        sum = sum * &above + coefficient * &power;
        power *= &below;
    }
    sum
}

/// The least common denominator of `entries`, and their numerators over it.
///
/// # Errors
/// If the denominator's order is past the limit.
pub(super) fn over_common_denominator<'a>(
    entries: impl IntoIterator<Item = &'a RationalFunction> + Clone,
) -> Result<(Polynomial, Vec<Polynomial>), InputError> {
    let mut common = Polynomial::one();
    for entry in entries.clone() {
        common *= entry.denominator().cofactor(&common.gcd(entry.denominator()));
        check_order(common.total_degree(), limits::ORDER)?;
    }
    let numerator = |e: &RationalFunction| e.numerator() * common.cofactor(e.denominator());
    let numerators = entries.into_iter().map(numerator).collect();
    Ok((common, numerators))
}

pub(super) fn check_order(order: usize, limit: usize) -> Result<(), InputError> {
    if order <= limit {
        return Ok(());
    }
    Err(InputError::new(format!("the system's order is past the limit of {limit}")).with_help(
        "the order of a matrix is that of each row's common denominator, added up over the rows",
    ))
}

/// The least number that makes every coefficient whole.
pub(super) fn common_denominator(polynomials: &[Polynomial]) -> Natural {
    let coefficients = polynomials.iter().flat_map(Polynomial::terms);
    coefficients.fold(Natural::ONE, |common, (_, value)| common.lcm(value.denominator_ref()))
}

pub(super) fn check_channels(count: usize, span: Span) -> Result<(), InputError> {
    if count <= limits::CHANNELS {
        return Ok(());
    }
    let message = format!("{count} inputs or outputs are past the limit of {}", limits::CHANNELS);
    Err(InputError::new(message).at(span, "this matrix"))
}
