//! Faugère's F4 modulo one prime, recorded so that it can be replayed with other numbers.

use malachite::{Integer, Rational};
use rayon::prelude::*;

use super::elimination::{Exact, Scalars, Sparse, cleared, echelon, pivots};
use super::matrix::{Builder, Matrix};
use super::monomials::{Id, Monomials, ONE};
use super::pairs::{Generator, Pair, Pairs};
use crate::algebra::modular::Field;
use crate::algebra::polynomial::Polynomial;
use crate::progress::Progress;
use crate::system::{Stopped, limits};

/// Rows for each thread between two looks at the new pivots.
const ROWS_PER_THREAD: usize = 8;

/// One matrix, without the rows that came to nothing, and the columns of each row that it gave.
struct Step {
    matrix: Matrix,
    results: Vec<Vec<u32>>,
}

/// The work that leads from the equations to their reduced Gröbner basis.
///
/// Polynomials are numbered: first the equations, then the results of each step.
pub struct Trace {
    pub(super) table: Monomials,
    pub(super) supports: Vec<Vec<Id>>,
    pub(super) basis: Vec<Generator>,
    equations: Vec<Vec<Integer>>,
    steps: Vec<Step>,
}

/// The coefficients of every polynomial of a [`Trace`], or at least of those of its basis.
pub type Coefficients<V> = Vec<Vec<V>>;

impl Trace {
    /// Computes the basis modulo a prime.
    pub fn learn(
        equations: &[Polynomial],
        variables: usize,
        field: Field,
        progress: &dyn Progress,
    ) -> Result<(Self, Coefficients<u32>), Stopped> {
        let mut trace = Self::start(equations, variables);
        let mut coefficients = trace.converted(field);
        let mut waiting: Vec<usize> = (0..coefficients.len()).collect();
        let mut pairs = Pairs::default();
        while pairs.minimal.first().is_none_or(|generator| generator.leading != ONE) {
            let of_pair = |pair: &Pair| trace.table.degree(pair.lcm);
            let of_equation = |index: &usize| trace.table.degree(trace.supports[*index][0]);
            let degrees = pairs.pending.iter().map(of_pair).chain(waiting.iter().map(of_equation));
            let Some(degree) = degrees.min() else { break };
            limits::check_working_degree(degree)?;
            let chosen: Vec<_> = pairs.pending.extract_if(.., |p| of_pair(p) == degree).collect();
            let entering: Vec<_> = waiting.extract_if(.., |i| of_equation(i) == degree).collect();
            let mut builder = Builder::new(&mut trace.table, &trace.supports);
            builder.pairs(&chosen)?;
            entering.into_iter().try_for_each(|index| builder.row(index))?;
            let matrix = builder.finish(&pairs.minimal)?;
            for generator in trace.record(matrix, field, &mut coefficients, progress)? {
                Stopped::poll(progress)?;
                pairs.insert(&mut trace.table, generator);
            }
            progress.advance(1);
        }
        let mut builder = Builder::new(&mut trace.table, &trace.supports);
        pairs.minimal.iter().try_for_each(|&generator| builder.tail(generator))?;
        let matrix = builder.finish(&pairs.minimal)?;
        trace.basis = trace.record(matrix, field, &mut coefficients, progress)?;
        trace.basis.reverse();
        Ok((trace, coefficients))
    }

    /// Repeats the steps modulo another prime, unless one of them then gives other monomials.
    pub fn replay(
        &self,
        field: Field,
        progress: &dyn Progress,
    ) -> Result<Option<Coefficients<u32>>, Stopped> {
        self.run(field, 1, progress, || ())
    }

    /// Repeats the steps over ℚ, which proves that the basis lies in the equations' ideal.
    pub fn replay_exactly(
        &self,
        progress: &dyn Progress,
    ) -> Result<Option<Coefficients<Integer>>, Stopped> {
        progress.stage("proof: exact elimination", Some(self.steps.len() as u64));
        self.run(Exact, rayon::current_num_threads(), progress, || progress.advance(1))
    }

    /// Whether the basis is {1}.
    pub fn is_inconsistent(&self) -> bool {
        self.basis.first().is_some_and(|generator| generator.leading == ONE)
    }

    /// Whether each variable has a power among the leading monomials.
    pub fn is_finite(&self) -> bool {
        (0..self.table.variables()).all(|variable| {
            self.basis.iter().any(|&Generator { leading, .. }| {
                u32::from(self.table.exponents(leading)[variable]) == self.table.degree(leading)
            })
        })
    }

    /// The coefficients of the basis alone.
    pub fn of_basis<V>(&self, mut all: Coefficients<V>) -> Vec<Vec<V>> {
        self.basis.iter().map(|g| std::mem::take(&mut all[g.polynomial])).collect()
    }

    /// The basis with these coefficients, by rising leading monomial.
    pub fn polynomials(&self, coefficients: Vec<Vec<Rational>>) -> Vec<Polynomial> {
        let polynomial = |(generator, values): (&Generator, Vec<Rational>)| {
            let support = self.supports[generator.polynomial].iter();
            Polynomial::from_terms(support.map(|&id| self.table.monomial(id)).zip(values))
        };
        self.basis.iter().zip(coefficients).map(polynomial).collect()
    }

    /// Whether the basis with these coefficients reduces the equations and its own critical pairs
    /// to zero, exactly. Then it is the Gröbner basis of an ideal that holds the equations.
    pub fn confirms(
        &self,
        basis: &[Vec<Rational>],
        progress: &dyn Progress,
    ) -> Result<bool, Stopped> {
        let mut coefficients = self.equations.clone();
        coefficients.resize(self.supports.len(), Vec::new());
        let mut table = self.table.clone();
        let mut pairs = Pairs::default();
        for (&generator, values) in self.basis.iter().zip(basis) {
            coefficients[generator.polynomial] = cleared(values).0;
            pairs.insert(&mut table, generator);
        }
        let highest = pairs.pending.iter().map(|pair| table.degree(pair.lcm)).max();
        limits::check_working_degree(highest.unwrap_or(0))?;
        let mut builder = Builder::new(&mut table, &self.supports);
        builder.pairs(&pairs.pending)?;
        (0..self.equations.len()).try_for_each(|index| builder.row(index))?;
        let matrix = builder.finish(&self.basis)?;
        let pivots = pivots(&matrix, &coefficients);
        progress.stage("proof: Buchberger's criterion", Some(matrix.rows.len() as u64));
        let confirmed = matrix.rows.par_iter().all(|row| {
            let (rest, _) = Exact.reduce(&Sparse::of(row, &coefficients), &pivots, &mut Vec::new());
            progress.advance(1);
            rest.columns.is_empty() && !progress.cancelled()
        });
        Stopped::poll(progress).map(|()| confirmed)
    }

    fn start(polynomials: &[Polynomial], variables: usize) -> Self {
        let mut table = Monomials::new(variables);
        let (mut supports, mut equations) = (Vec::new(), Vec::new());
        for polynomial in polynomials.iter().filter(|p| !p.is_zero()).map(|p| p.primitive_part()) {
            let monomials = polynomial.terms().map(|(monomial, _)| table.intern(monomial));
            let mut terms: Vec<_> = monomials.zip(polynomial.cleared().0).collect();
            terms.sort_unstable_by(|a, b| table.compare(b.0, a.0));
            let (support, values) = terms.into_iter().unzip();
            supports.push(support);
            equations.push(values);
        }
        Self { table, supports, basis: Vec::new(), equations, steps: Vec::new() }
    }

    fn converted<S: Scalars>(&self, scalars: S) -> Coefficients<S::Value> {
        self.equations.iter().map(|e| e.iter().map(|c| scalars.convert(c)).collect()).collect()
    }

    /// Eliminates, and keeps the step. Returns the new polynomials by falling leading monomial.
    fn record(
        &mut self,
        mut matrix: Matrix,
        field: Field,
        coefficients: &mut Coefficients<u32>,
        progress: &dyn Progress,
    ) -> Result<Vec<Generator>, Stopped> {
        let at_once = ROWS_PER_THREAD * rayon::current_num_threads();
        let echelon = echelon(field, &matrix, coefficients, at_once, progress)?;
        let mut useful = echelon.useful.into_iter();
        matrix.rows.retain(|_| useful.next() == Some(true));
        matrix.reducers.retain(|row| echelon.needed[row.columns[0] as usize]);
        let (mut generators, mut results) = (Vec::new(), Vec::new());
        for row in echelon.rows {
            let support: Vec<Id> =
                row.columns.iter().map(|&c| matrix.monomials[c as usize]).collect();
            generators.push(Generator { polynomial: self.supports.len(), leading: support[0] });
            self.supports.push(support);
            coefficients.push(row.values.into_owned());
            results.push(row.columns.into_owned());
        }
        if !results.is_empty() {
            self.steps.push(Step { matrix, results });
            limits::check_matrices(self.steps.iter().map(|step| step.matrix.entries()).sum())?;
        }
        Ok(generators)
    }

    fn run<S: Scalars>(
        &self,
        scalars: S,
        at_once: usize,
        progress: &dyn Progress,
        after_step: impl Fn(),
    ) -> Result<Option<Coefficients<S::Value>>, Stopped> {
        let mut coefficients = self.converted(scalars);
        for Step { matrix, results } in &self.steps {
            let rows = echelon(scalars, matrix, &coefficients, at_once, progress)?.rows;
            if rows.len() != results.len() {
                return Ok(None);
            }
            for (row, columns) in rows.into_iter().zip(results) {
                let Some(values) = aligned(row, columns) else { return Ok(None) };
                coefficients.push(values);
            }
            after_step();
        }
        Ok(Some(coefficients))
    }
}

/// A row's values at `columns`, if it starts at the first of them and has no others.
fn aligned<V: Clone + Default>(row: Sparse<'_, V>, columns: &[u32]) -> Option<Vec<V>> {
    if *row.columns == *columns {
        return Some(row.values.into_owned());
    }
    let mut values = vec![V::default(); columns.len()];
    for (column, value) in row.columns.iter().zip(row.values.iter()) {
        values[columns.binary_search(column).ok()?] = value.clone();
    }
    (row.columns[0] == columns[0]).then_some(values)
}
