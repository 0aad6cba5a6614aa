//! Sparse row reduction, modulo a prime and exactly.

use std::borrow::Cow;

use malachite::base::num::arithmetic::traits::{
    DivExact, DivExactAssign, DivRem, Gcd, GcdAssign, Lcm, NegAssign, SubMulAssign,
};
use malachite::base::num::basic::traits::{One, Zero};
use malachite::{Integer, Natural, Rational};
use rayon::prelude::*;

use super::matrix::{Matrix, Row};
use crate::algebra::modular::Field;
use crate::progress::Progress;
use crate::system::Stopped;

/// A row's entries. If columns repeat, the values add up.
pub struct Sparse<'a, V: Clone> {
    pub columns: Cow<'a, [u32]>,
    pub values: Cow<'a, [V]>,
}

impl<'a, V: Clone> Sparse<'a, V> {
    pub fn of(row: &'a Row, coefficients: &'a [Vec<V>]) -> Self {
        Self { columns: (&row.columns).into(), values: (&coefficients[row.polynomial]).into() }
    }

    pub fn owned((columns, values): (Vec<u32>, Vec<V>)) -> Self {
        Self { columns: columns.into(), values: values.into() }
    }
}

/// For each column, the row that starts there.
pub type Pivots<'a, V> = [Option<Sparse<'a, V>>];

/// The reducers of a matrix, by their first columns.
pub fn pivots<'a, V: Clone>(
    matrix: &'a Matrix,
    coefficients: &'a [Vec<V>],
) -> Vec<Option<Sparse<'a, V>>> {
    let mut pivots: Vec<_> = matrix.monomials.iter().map(|_| None).collect();
    for row in &matrix.reducers {
        pivots[row.columns[0] as usize] = Some(Sparse::of(row, coefficients));
    }
    pivots
}

/// The numbers that rows are made of.
pub trait Scalars: Copy + Sync {
    type Value: Clone + Default + Send + Sync + 'static;

    fn convert(self, value: &Integer) -> Self::Value;

    /// Clears every column that has a pivot, and notes those in `used`. Returns the rest, and the
    /// factor by which it has been scaled.
    fn reduce(
        self,
        row: &Sparse<'_, Self::Value>,
        pivots: &Pivots<'_, Self::Value>,
        used: &mut Vec<u32>,
    ) -> (Sparse<'static, Self::Value>, Self::Value);

    /// Scales a non-zero row to serve as a pivot.
    fn normalise(self, values: &mut [Self::Value]);
}

/// What a matrix's rows add to the span of its reducers.
pub struct Echelon<V: Clone + 'static> {
    /// In reduced echelon form, from left to right.
    pub rows: Vec<Sparse<'static, V>>,
    /// Which of the matrix's rows were independent.
    pub useful: Vec<bool>,
    /// Which columns' pivots those needed.
    pub needed: Vec<bool>,
}

/// Eliminates, reducing `at_once` rows side by side.
pub fn echelon<S: Scalars>(
    scalars: S,
    matrix: &Matrix,
    coefficients: &[Vec<S::Value>],
    at_once: usize,
    progress: &dyn Progress,
) -> Result<Echelon<S::Value>, Stopped> {
    let mut pivots = pivots(matrix, coefficients);
    let (mut useful, mut needed) = (Vec::new(), vec![false; pivots.len()]);
    let mut new = Vec::new();
    for rows in matrix.rows.chunks(at_once) {
        Stopped::poll(progress)?;
        let reduce = |row| {
            let mut used = Vec::new();
            (scalars.reduce(&Sparse::of(row, coefficients), &pivots, &mut used).0, used)
        };
        let reduced: Vec<_> = match rows {
            [row] => vec![reduce(row)],
            _ => rows.par_iter().map(reduce).collect(),
        };
        let known = new.len();
        for (mut row, mut used) in reduced {
            if new.len() > known {
                row = scalars.reduce(&row, &pivots, &mut used).0;
            }
            useful.push(!row.columns.is_empty());
            if let Some(&first) = row.columns.first() {
                used.iter().for_each(|&column| needed[column as usize] = true);
                scalars.normalise(row.values.to_mut());
                pivots[first as usize] = Some(row);
                new.push(first as usize);
            }
        }
    }
    new.sort_unstable();
    for &column in new.iter().rev() {
        Stopped::poll(progress)?;
        let mut row = pivots[column].take().expect("a new row is a pivot");
        if row.columns.iter().any(|&other| pivots[other as usize].is_some()) {
            row = scalars.reduce(&row, &pivots, &mut Vec::new()).0;
            scalars.normalise(row.values.to_mut());
        }
        pivots[column] = Some(row);
    }
    let rows = new.iter().filter_map(|&column| pivots[column].take());
    let rows = rows.map(|row| Sparse::owned((row.columns.into_owned(), row.values.into_owned())));
    Ok(Echelon { rows: rows.collect(), useful, needed })
}

/// Pivots are monic.
impl Scalars for Field {
    type Value = u32;

    fn convert(self, value: &Integer) -> u32 {
        self.integer(value)
    }

    fn reduce(
        self,
        row: &Sparse<'_, u32>,
        pivots: &Pivots<'_, u32>,
        used: &mut Vec<u32>,
    ) -> (Sparse<'static, u32>, u32) {
        // Sums stay below this multiple of p, so that adding a product cannot overflow.
        let ceiling = (1 << 63) / u64::from(self.prime()) * u64::from(self.prime());
        let mut sums = vec![0u64; pivots.len()];
        let mut first = sums.len();
        for (&column, &value) in row.columns.iter().zip(row.values.iter()) {
            sums[column as usize] += u64::from(value);
            first = first.min(column as usize);
        }
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        for column in first..sums.len() {
            let value = Field::reduce(self, sums[column]);
            if value == 0 {
                continue;
            }
            let Some(pivot) = &pivots[column] else {
                columns.push(column as u32);
                values.push(value);
                continue;
            };
            used.push(column as u32);
            let factor = u64::from(self.neg(value));
            for (&other, &entry) in pivot.columns.iter().zip(pivot.values.iter()) {
                let sum = &mut sums[other as usize];
                let raised = sum.wrapping_add(factor.wrapping_mul(entry.into()));
                *sum = raised.min(raised.wrapping_sub(ceiling));
            }
        }
        (Sparse::owned((columns, values)), 1)
    }

    fn normalise(self, values: &mut [u32]) {
        let scale = self.inverse(values[0]);
        values.iter_mut().for_each(|value| *value = self.mul(*value, scale));
    }
}

/// Fraction-free arithmetic over ℚ. Pivots are primitive, and start with a positive entry.
#[derive(Clone, Copy)]
pub struct Exact;

impl Scalars for Exact {
    type Value = Integer;

    fn convert(self, value: &Integer) -> Integer {
        value.clone()
    }

    fn reduce(
        self,
        row: &Sparse<'_, Integer>,
        pivots: &Pivots<'_, Integer>,
        _: &mut Vec<u32>,
    ) -> (Sparse<'static, Integer>, Integer) {
        let mut sums = vec![Integer::ZERO; pivots.len()];
        for (&column, value) in row.columns.iter().zip(row.values.iter()) {
            sums[column as usize] += value;
        }
        let mut scale = Integer::ONE;
        for (column, pivot) in pivots.iter().enumerate() {
            let Some(pivot) = pivot.as_ref().filter(|_| sums[column] != 0) else { continue };
            let (value, leading) = (std::mem::take(&mut sums[column]), &pivot.values[0]);
            let (mut factor, rest) = (&value).div_rem(leading);
            if rest != 0 {
                let common = Integer::from(rest.unsigned_abs_ref().gcd(leading.unsigned_abs_ref()));
                let missing = leading.div_exact(&common);
                sums.iter_mut().filter(|sum| **sum != 0).for_each(|sum| *sum *= &missing);
                scale *= missing;
                factor = value.div_exact(common);
            }
            for (&other, entry) in pivot.columns.iter().zip(pivot.values.iter()).skip(1) {
                sums[other as usize].sub_mul_assign(&factor, entry);
            }
        }
        (Sparse::owned((0..).zip(sums).filter(|(_, sum)| *sum != 0).unzip()), scale)
    }

    fn normalise(self, values: &mut [Integer]) {
        let mut content = Natural::ZERO;
        for value in values.iter() {
            if content != 1 {
                content.gcd_assign(value.unsigned_abs_ref());
            }
        }
        let mut content = Integer::from(content);
        if values[0] < 0 {
            content.neg_assign();
        }
        values.iter_mut().for_each(|value| value.div_exact_assign(&content));
    }
}

/// Numerators over the least common denominator.
pub(super) fn cleared(values: &[Rational]) -> (Vec<Integer>, Integer) {
    let common = values.iter().fold(Natural::ONE, |lcm, value| lcm.lcm(value.denominator_ref()));
    let numerators = values.iter().map(|value| {
        let size = value.numerator_ref() * (&common / value.denominator_ref());
        Integer::from_sign_and_abs(*value >= 0, size)
    });
    (numerators.collect(), common.into())
}
