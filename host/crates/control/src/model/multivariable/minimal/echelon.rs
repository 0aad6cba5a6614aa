//! Spaces of vectors of formulas, in reduced echelon form.

use std::collections::{BTreeSet, HashSet, VecDeque};

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};

use crate::model::multivariable::Formulas;

/// Formulas with more terms take too long to reduce.
pub(crate) const MOST_TERMS: u64 = 2000;
/// The most choices of the states to remove that are tried.
const MOST_CHOICES: usize = 48;

/// Whether a polynomial in the parameters vanishes somewhere in the box.
pub(crate) type Vanishes<'a> = &'a dyn Fn(&Polynomial) -> bool;

/// Rows of which each has a 1 at its own pivot, and 0 at the pivots of the others.
#[derive(Clone, Default)]
pub(super) struct Echelon {
    pub rows: Formulas,
    pivots: Vec<usize>,
}

impl Echelon {
    /// Adds a row, with the first pivot in `order` that it can have, and says whether it was independent.
    pub fn insert(&mut self, mut row: Vec<RationalFunction>, order: &[usize]) -> Option<bool> {
        for (known, pivot) in self.rows.iter().zip(&self.pivots) {
            eliminate(&mut row, known, *pivot)?;
        }
        let Some(&pivot) = order.iter().find(|k| !row[**k].is_zero()) else { return Some(false) };
        self.rows.push(row);
        self.pivots.push(pivot);
        self.pivot(self.rows.len() - 1, pivot).map(|()| true)
    }

    fn pivot(&mut self, index: usize, pivot: usize) -> Option<()> {
        let inverse = self.rows[index][pivot].reciprocal()?;
        let row: Vec<_> = self.rows[index].iter().map(|entry| entry * &inverse).collect();
        for (_, other) in self.rows.iter_mut().enumerate().filter(|(i, _)| *i != index) {
            eliminate(other, &row, pivot)?;
        }
        (self.rows[index], self.pivots[index]) = (row, pivot);
        Some(())
    }

    /// The same space with pivots for which no denominator vanishes, by exchanging one at a time.
    pub fn defined(self, vanishes: Vanishes<'_>) -> Option<Self> {
        let key = |pivots: &[usize]| pivots.iter().copied().collect::<BTreeSet<_>>();
        let (mut seen, mut pending) = (HashSet::from([key(&self.pivots)]), VecDeque::from([self]));
        while let Some(choice) = pending.pop_front() {
            let mut checked = HashSet::new();
            let mut is_faulty = |entry: &RationalFunction| {
                checked.insert(entry.denominator().clone()) && vanishes(entry.denominator())
            };
            let Some(index) = choice.rows.iter().position(|row| row.iter().any(&mut is_faulty))
            else {
                return Some(choice);
            };
            // Where a row is infinite, one of its other entries is the better pivot.
            for (column, entry) in choice.rows[index].iter().enumerate() {
                let mut next = choice.clone();
                next.pivots[index] = column;
                if !entry.denominator().is_constant()
                    && seen.len() < MOST_CHOICES
                    && seen.insert(key(&next.pivots))
                    && next.pivot(index, column).is_some()
                {
                    pending.push_back(next);
                }
            }
        }
        None
    }

    /// Those of `n` columns that are no pivot.
    pub fn free(&self, n: usize) -> Vec<usize> {
        (0..n).filter(|k| !self.pivots.contains(k)).collect()
    }

    /// For each free column, the vector that has a 1 there, 0 in the others, and is orthogonal to the rows.
    pub fn null_space(&self, n: usize) -> Formulas {
        let vector = |free: usize| {
            let entry = |k: usize| match self.pivots.iter().position(|pivot| *pivot == k) {
                Some(row) => -&self.rows[row][free],
                None => RationalFunction::constant(u8::from(k == free)),
            };
            (0..n).map(entry).collect()
        };
        self.free(n).into_iter().map(vector).collect()
    }
}

/// Subtracts the multiple of `known` that leaves a 0 at its `pivot`. `None` if the formulas grow too large.
fn eliminate(row: &mut [RationalFunction], known: &[RationalFunction], pivot: usize) -> Option<()> {
    let terms = |it: &RationalFunction| it.numerator().term_count() + it.denominator().term_count();
    let factor = row[pivot].clone();
    for (entry, known) in
        row.iter_mut().zip(known).filter(|it| !it.1.is_zero() && !factor.is_zero())
    {
        *entry = &*entry - &factor * known;
        if terms(entry) as u64 > MOST_TERMS {
            return None;
        }
    }
    Some(())
}
