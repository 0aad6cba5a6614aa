//! The exact transfer matrix C(sI − A)⁻¹B + D.
//!
//! With χ(s) = det(sI − A), the numerators are the polynomial part of χ(s) · Σ CAᵏB s⁻ᵏ⁻¹.

use std::iter::Sum;
use std::ops::Mul;

use loopsmith_math::algebra::polynomial::{
    Polynomial, RationalFunction, Size, characteristic_polynomial,
};
use loopsmith_math::algebra::univariate::characteristic;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Matrix;
use loopsmith_math::progress::Silent;
use malachite::{Integer, Rational};
use rayon::prelude::*;

use super::system::{FREQUENCY, check_channels, common_denominator, over_common_denominator};
use super::{Symbols, limits};

type Rows<T> = Vec<Vec<T>>;

type Expand<'a> = dyn FnMut(&Matrix) -> Result<Rows<RationalFunction>, InputError> + 'a;

pub struct Matrices {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Option<Matrix>,
}

impl Matrices {
    fn check(&self, symbols: &Symbols) -> Result<(), InputError> {
        let Self { a, b, c, d } = self;
        let n = a.rows();
        let wrong = |name: &str, matrix: &Matrix, needs: String| {
            let (rows, columns) = (matrix.rows(), matrix.columns());
            Err(InputError::new(format!("{name} is {rows}×{columns}, but {needs}"))
                .at(matrix.span(), "this matrix"))
        };
        if a.columns() != n {
            return wrong("A", a, "it must be square".into());
        }
        let most =
            if symbols.parameters.is_empty() { limits::STATES } else { limits::PARAMETRIC_ORDER };
        if n > most {
            return wrong("A", a, format!("the limit is {most} states"));
        }
        if b.rows() != n {
            return wrong("B", b, format!("it must have as many rows as A, which has {n}"));
        }
        if c.columns() != n {
            return wrong("C", c, format!("it must have as many columns as A, which has {n}"));
        }
        check_channels(b.columns(), b.span())?;
        check_channels(c.rows(), c.span())?;
        if let Some(d) = d
            && (d.rows(), d.columns()) != (c.rows(), b.columns())
            && !matches!(d.entries(), [zero] if zero.to_rational()? == Some(0.into()))
        {
            return wrong("D", d, format!("B and C make it {}×{}", c.rows(), b.columns()));
        }
        Ok(())
    }
}

/// The rows of the transfer matrix, and the characteristic polynomial of A.
pub fn transfer_matrix(
    matrices: &Matrices,
    symbols: &Symbols,
    expand: &mut Expand<'_>,
) -> Result<(Rows<RationalFunction>, Polynomial), InputError> {
    matrices.check(symbols)?;
    let mut constant = |matrix: &Matrix| {
        let rows = expand(matrix)?;
        let dynamic = rows.iter().flatten().position(|e| e.variables().contains(&FREQUENCY));
        let Some(index) = dynamic else { return Ok(rows) };
        Err(InputError::new(format!("a state-space matrix cannot hold {}", symbols.variable()))
            .at(matrix.entries()[index].span(), "this entry"))
    };
    let (a, a_scale) = cleared(&constant(&matrices.a)?)?;
    let (b, b_scale) = cleared(&constant(&matrices.b)?)?;
    let (c, c_scale) = cleared(&constant(&matrices.c)?)?;
    let d = matrices.d.as_ref().map(constant).transpose()?.unwrap_or_default();

    let too_large = |what: &str, limit: u64| {
        let message = format!("the transfer function's {what} would be past the limit of {limit}");
        Err(InputError::new(message).at(matrices.a.span(), "with this matrix"))
    };
    let (modes, markov) = if let (Some(a), Some(b), Some(c)) = (whole(&a), whole(&b), whole(&c)) {
        let limit = limits::COEFFICIENT_BITS.min(limits::LEVEL_BITS / a.len() as u64) / 2;
        if characteristic::bits(&a).max(a.len() as u64 * Size::of(&a_scale).bits()) > limit {
            return too_large("bits", limit);
        }
        let constants = |list: Vec<Integer>| list.into_iter().map(Polynomial::constant).collect();
        let markov = markov_parameters(&a, &b, &c).into_iter().map(constants).collect();
        (constants(characteristic::of_integers(&a, &Silent)), markov)
    } else {
        let row_degree = |row: &Vec<Polynomial>| row.iter().map(Polynomial::total_degree).max();
        if a.iter().filter_map(row_degree).sum::<usize>() > limits::PARAMETRIC_DEGREE {
            return too_large("degree in the parameters", limits::PARAMETRIC_DEGREE as u64);
        }
        (characteristic_polynomial(&a), markov_parameters(&a, &b, &c))
    };

    // So far the variable is t = a_scale · s.
    let t = &a_scale * Polynomial::variable(FREQUENCY);
    let in_s = |coefficients: &[Polynomial]| {
        let mut power = Polynomial::one();
        let terms = coefficients.iter().map(|coefficient| {
            let term = coefficient * &power;
            power *= &t;
            term
        });
        terms.sum::<Polynomial>()
    };
    let (n, inputs) = (a.len(), b[0].len());
    let (in_t, denominator) = (Polynomial::from_coefficients(FREQUENCY, &modes), in_s(&modes));
    let below = &denominator * b_scale * c_scale;
    let entry = |(index, mut series): (usize, Vec<Polynomial>)| {
        series.reverse();
        let product = &in_t * Polynomial::from_coefficients(FREQUENCY, &series);
        let above = in_s(product.coefficients(FREQUENCY).get(n..).unwrap_or_default()) * &a_scale;
        let strict = RationalFunction::new(above, below.clone()).unwrap_or_default();
        let direct = d.get(index / inputs).and_then(|row| row.get(index % inputs));
        direct.map_or(strict.clone(), |direct| strict + direct)
    };
    let entries: Vec<_> = markov.into_par_iter().enumerate().map(entry).collect();
    Ok((entries.chunks(inputs).map(<[_]>::to_vec).collect(), denominator))
}

/// A matrix of polynomials with whole coefficients, and what to divide it by.
fn cleared(rows: &Rows<RationalFunction>) -> Result<(Rows<Polynomial>, Polynomial), InputError> {
    let (denominator, numerators) = over_common_denominator(rows.iter().flatten())?;
    let scale = common_denominator(&numerators).into();
    let scaled = |row: &[Polynomial]| row.iter().map(|entry| entry.scale(&scale)).collect();
    Ok((numerators.chunks(rows[0].len()).map(scaled).collect(), denominator.scale(&scale)))
}

fn whole(rows: &Rows<Polynomial>) -> Option<Rows<Integer>> {
    let number = |entry: &Polynomial| entry.as_constant().and_then(|x: Rational| x.try_into().ok());
    rows.iter().map(|row| row.iter().map(number).collect()).collect()
}

/// For each entry of the transfer matrix, row after row, its CAᵏB for k below the number of states.
fn markov_parameters<T>(a: &Rows<T>, b: &Rows<T>, c: &Rows<T>) -> Rows<T>
where
    T: Clone + Default + PartialEq + Sum,
    for<'x> &'x T: Mul<Output = T>,
{
    let zero = T::default();
    let dot = |row: &Vec<T>, column: &[T]| -> T {
        row.iter().zip(column).filter(|(x, _)| **x != zero).map(|(x, y)| x * y).sum()
    };
    let inputs = b[0].len();
    let mut series = vec![Vec::new(); c.len() * inputs];
    for input in 0..inputs {
        let mut state: Vec<T> = b.iter().map(|row| row[input].clone()).collect();
        for _ in a {
            for (output, row) in c.iter().enumerate() {
                series[output * inputs + input].push(dot(row, &state));
            }
            state = a.iter().map(|row| dot(row, &state)).collect();
        }
    }
    series
}
