//! The rational univariate representation.

mod complex_roots;
mod horner;
mod image;
mod points;
mod precision;
mod substitution;

pub(super) use image::{Image, Projection};
use malachite::Rational;
use malachite::base::polynomial::Polynomial as _;
use malachite::integer_polynomial::IntegerPolynomial;
use malachite::rational::rational_polynomial::RationalPolynomial;

use super::Stopped;
use super::groebner::Trace;
use super::primes::Primes;
use crate::progress::Progress;

/// The solutions of a system, one for each root t of a polynomial f: xᵢ = gᵢ(t)/f′(t).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rur {
    form: Vec<i64>,
    polynomial: IntegerPolynomial,
    numerators: Vec<RationalPolynomial>,
}

impl Rur {
    /// The weights wᵢ of the separating form t = Σ wᵢxᵢ.
    pub fn separating_form(&self) -> &[i64] {
        &self.form
    }

    /// f, which is primitive and square-free.
    pub fn polynomial(&self) -> &IntegerPolynomial {
        &self.polynomial
    }

    /// The gᵢ, of lower degree than f.
    pub fn numerators(&self) -> &[RationalPolynomial] {
        &self.numerators
    }

    /// The number of distinct complex solutions, which is the degree of f.
    pub fn complex_count(&self) -> usize {
        self.polynomial.coefficients_asc().len() - 1
    }

    /// The unknown that t is, if the form has no other.
    fn parameter(&self) -> Option<usize> {
        let alone = self.form.iter().filter(|weight| **weight != 0).count() == 1;
        self.form.iter().position(|weight| *weight == 1).filter(|_| alone)
    }

    /// A guess, from images of the same degrees as the `first`; none if that was unlucky.
    pub(super) fn lift(
        trace: &Trace,
        projection: &Projection,
        first: &Image,
        primes: &mut Primes,
        progress: &dyn Progress,
    ) -> Result<Option<Self>, Stopped> {
        let degrees = |image: &Image| (image.minimal_degree, image.polynomial.len());
        let lifted = primes.lift("solutions modulo primes", progress, |field| {
            let Some(basis) = trace.replay(field, progress)? else { return Ok(None) };
            let image = projection.image(field, &basis, 0, progress)?;
            Ok(image.filter(|image| degrees(image) == degrees(first)).map(|image| {
                let lists = [image.polynomial].into_iter().chain(image.numerators);
                lists.map(|list| falling(list, first.polynomial.len())).collect()
            }))
        })?;
        let Some(lists) = lifted else { return Ok(None) };
        let mut lists = lists.into_iter().map(from_falling);
        let monic = lists.next().expect("the polynomial comes first");
        let (polynomial, leading) = monic.into_numerator_and_denominator();
        let leading = constant(leading.into());
        let numerators = lists.map(|numerator| numerator * &leading).collect();
        Ok(Some(Self { form: projection.form.clone(), polynomial, numerators }))
    }
}

/// Coefficients by falling power, the order in which their denominators grow.
fn falling(mut rising: Vec<u32>, length: usize) -> Vec<u32> {
    rising.resize(length, 0);
    rising.reverse();
    rising
}

fn from_falling(mut coefficients: Vec<Rational>) -> RationalPolynomial {
    coefficients.reverse();
    RationalPolynomial::from_coefficients_asc(coefficients)
}

fn constant(value: Rational) -> RationalPolynomial {
    RationalPolynomial::from_coefficients_asc(vec![value])
}
