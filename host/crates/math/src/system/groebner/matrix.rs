//! The shape of a Macaulay matrix, which holds for every prime and for ℚ.

use std::collections::HashSet;

use super::monomials::{Id, Monomials, ONE};
use super::pairs::{Generator, Pair};
use crate::system::{Stopped, limits};

/// A multiple of a polynomial: the column of each of its coefficients, rising.
pub struct Row {
    pub polynomial: usize,
    pub columns: Vec<u32>,
}

/// Rows to be reduced, and reducers whose first columns differ. Monomials fall from left to right.
pub struct Matrix {
    pub monomials: Vec<Id>,
    pub reducers: Vec<Row>,
    pub rows: Vec<Row>,
}

impl Matrix {
    pub fn entries(&self) -> usize {
        self.reducers.iter().chain(&self.rows).map(|row| row.columns.len()).sum()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Absent,
    Open,
    Covered,
}

/// Gathers rows, whose columns hold monomials' numbers until [`Builder::finish`].
pub struct Builder<'a> {
    table: &'a mut Monomials,
    supports: &'a [Vec<Id>],
    states: Vec<State>,
    entries: usize,
    matrix: Matrix,
}

impl<'a> Builder<'a> {
    /// `supports` lists each polynomial's monomials, falling.
    pub fn new(table: &'a mut Monomials, supports: &'a [Vec<Id>]) -> Self {
        let matrix = Matrix { monomials: Vec::new(), reducers: Vec::new(), rows: Vec::new() };
        Self { table, supports, states: Vec::new(), entries: 0, matrix }
    }

    /// Makes sure that a monomial has a column.
    #[inline]
    pub fn column(&mut self, monomial: Id) {
        if monomial as usize >= self.states.len() {
            self.states.resize(2 * self.table.count(), State::Absent);
        }
        if self.states[monomial as usize] == State::Absent {
            self.states[monomial as usize] = State::Open;
            self.matrix.monomials.push(monomial);
        }
    }

    /// Adds a polynomial to be reduced.
    pub fn row(&mut self, polynomial: usize) -> Result<(), Stopped> {
        let row = self.multiple(polynomial, ONE)?;
        self.matrix.rows.push(row);
        Ok(())
    }

    /// Adds a generator of which only the tail is to be reduced.
    pub fn tail(&mut self, generator: Generator) -> Result<(), Stopped> {
        self.row(generator.polynomial)?;
        self.states[generator.leading as usize] = State::Covered;
        Ok(())
    }

    /// Adds both halves of each S-polynomial, the first for each monomial as its reducer.
    pub fn pairs(&mut self, pairs: &[Pair]) -> Result<(), Stopped> {
        let mut seen = HashSet::new();
        for pair in pairs {
            for generator in pair.generators {
                if seen.insert((generator.polynomial, pair.lcm)) {
                    self.reach(generator, pair.lcm)?;
                }
            }
        }
        Ok(())
    }

    /// Adds a reducer for every monomial that `basis` can reduce, and numbers the columns.
    pub fn finish(mut self, basis: &[Generator]) -> Result<Matrix, Stopped> {
        let mut next = 0;
        while let Some(&monomial) = self.matrix.monomials.get(next) {
            if self.states[monomial as usize] == State::Open
                && let Some(&by) = basis.iter().find(|g| self.table.divides(g.leading, monomial))
            {
                self.reach(by, monomial)?;
            }
            next += 1;
        }
        let Self { table, mut matrix, .. } = self;
        matrix.monomials.sort_unstable_by(|&a, &b| table.compare(b, a));
        let mut columns = vec![0; table.count()];
        matrix.monomials.iter().zip(0..).for_each(|(&id, column)| columns[id as usize] = column);
        for row in matrix.reducers.iter_mut().chain(&mut matrix.rows) {
            row.columns.iter_mut().for_each(|entry| *entry = columns[*entry as usize]);
        }
        matrix.rows.sort_by_key(|row| (std::cmp::Reverse(row.columns[0]), row.columns.len()));
        Ok(matrix)
    }

    /// Adds the multiple of a generator that starts at `monomial`.
    fn reach(&mut self, generator: Generator, monomial: Id) -> Result<(), Stopped> {
        let factor = self.table.quotient(monomial, generator.leading);
        let row = self.multiple(generator.polynomial, factor)?;
        match std::mem::replace(&mut self.states[monomial as usize], State::Covered) {
            State::Covered => self.matrix.rows.push(row),
            _ => self.matrix.reducers.push(row),
        }
        Ok(())
    }

    fn multiple(&mut self, polynomial: usize, factor: Id) -> Result<Row, Stopped> {
        let support = &self.supports[polynomial];
        self.entries += support.len();
        limits::check_matrices(self.entries + self.table.count() * self.table.variables())?;
        let columns = support.iter().map(|&monomial| {
            let product = self.table.product(monomial, factor);
            self.column(product);
            product
        });
        Ok(Row { polynomial, columns: columns.collect() })
    }
}
