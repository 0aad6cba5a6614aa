//! The data of a semidefinite program, and the linear maps that it defines.

use std::collections::BTreeMap;

use super::blocks::{BlockMatrix, Shape, is_diagonal};
use crate::dense;
use crate::dense::Matrix;
use crate::error::InputError;

/// An entry on or above the diagonal, which stands for its mirror image too.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

impl Entry {
    /// How often the entry occurs in its matrix.
    #[inline]
    pub fn multiplicity(&self) -> f64 {
        if self.row == self.column { 1.0 } else { 2.0 }
    }
}

/// One block of every matrix `Fᵢ`.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub shape: Shape,
    pub constant: Vec<Entry>,
    /// The entries of each variable that has any here.
    pub terms: BTreeMap<usize, Vec<Entry>>,
}

/// Minimise `cᵀx` where `x₁F₁ + … + xₘFₘ − F₀ ⪰ 0`.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) cost: Vec<f64>,
    pub(super) blocks: Vec<Block>,
}

impl Problem {
    /// The most variables. The Schur complement then takes 800 MB.
    pub const MAX_VARIABLES: usize = 10_000;
    /// The most blocks.
    pub const MAX_BLOCKS: usize = 100_000;
    /// The most entries in all blocks together: n² for a dense block, n for a diagonal one.
    pub const MAX_STORAGE: usize = 9_000_000;
    /// The largest magnitude of a number. Products of several must not overflow.
    pub const MAX_MAGNITUDE: f64 = 1e60;

    /// A problem with the cost vector `c`, whose matrices are all zero.
    ///
    /// # Errors
    /// If a block is empty, or a size or a cost is past its limit.
    pub fn new(cost: Vec<f64>, shapes: &[Shape]) -> Result<Self, InputError> {
        check_count(cost.len(), Self::MAX_VARIABLES, "variables")?;
        check_shapes(shapes)?;
        cost.iter().try_for_each(|value| check_number(*value))?;
        let block = |&shape| Block { shape, constant: Vec::new(), terms: BTreeMap::new() };
        Ok(Self { cost, blocks: shapes.iter().map(block).collect() })
    }

    /// Adds `value` to an entry and to its mirror image, in the matrix of `variable`, or in `F₀`
    /// for `None`. All indices start at 0.
    ///
    /// # Errors
    /// If the entry lies outside the problem, or `value` is not a number within the limit.
    pub fn add(
        &mut self,
        variable: Option<usize>,
        block: usize,
        (row, column): (usize, usize),
        value: f64,
    ) -> Result<(), InputError> {
        check_number(value)?;
        let known = variable.is_none_or(|variable| variable < self.cost.len());
        let block = (self.blocks.get_mut(block))
            .filter(|block| known && row.max(column) < block.shape.size())
            .ok_or_else(|| InputError::new("the entry lies outside the problem"))?;
        if value == 0.0 {
            return Ok(());
        }
        if row != column && matches!(block.shape, Shape::Diagonal(_)) {
            return Err(InputError::new("the entry lies off the diagonal of a diagonal block"));
        }
        let entries = match variable {
            Some(variable) => block.terms.entry(variable).or_default(),
            None => &mut block.constant,
        };
        entries.push(Entry { row: row.min(column), column: row.max(column), value });
        Ok(())
    }

    /// The cost vector `c`, with one entry for each variable.
    pub fn cost(&self) -> &[f64] {
        &self.cost
    }

    /// The blocks.
    pub fn shapes(&self) -> impl ExactSizeIterator<Item = Shape> + '_ {
        self.blocks.iter().map(|block| block.shape)
    }

    pub(super) fn zeros(&self) -> BlockMatrix {
        BlockMatrix::zeros(self.shapes())
    }

    pub(super) fn identity(&self) -> BlockMatrix {
        self.zeros().shifted(|_| 1.0)
    }

    /// One value for each row of each block.
    pub(super) fn for_each_row<T: Clone>(&self, value: T) -> Vec<Vec<T>> {
        self.shapes().map(|shape| vec![value.clone(); shape.size()]).collect()
    }

    /// Calls `visit` with the block, the variable and each entry of the variables' matrices.
    pub(super) fn visit(&self, mut visit: impl FnMut(usize, usize, &Entry)) {
        for (b, block) in self.blocks.iter().enumerate() {
            for (&i, entries) in &block.terms {
                entries.iter().for_each(|entry| visit(b, i, entry));
            }
        }
    }

    /// The diagonal of `Σ |xᵢFᵢ|`.
    pub(super) fn row_terms(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let mut terms = self.for_each_row(0.0);
        self.visit(|b, i, entry| {
            if entry.row == entry.column {
                terms[b][entry.row] += (x[i] * entry.value).abs();
            }
        });
        terms
    }

    /// The most that the terms of each `Fᵢ • Y` add up to, for a `Y ⪰ 0` with this diagonal.
    pub(super) fn trace_terms(&self, diagonal: &[Vec<f64>]) -> Vec<f64> {
        let roots = |block: &Vec<f64>| block.iter().map(|value| value.abs().sqrt()).collect();
        let roots: Vec<Vec<f64>> = diagonal.iter().map(roots).collect();
        let mut terms = vec![0.0; self.cost.len()];
        self.visit(|b, i, entry| {
            let size = roots[b][entry.row] * roots[b][entry.column];
            terms[i] += entry.multiplicity() * entry.value.abs() * size;
        });
        terms
    }

    /// `Σ xᵢFᵢ + constant · F₀`.
    pub(super) fn combine(&self, x: &[f64], constant: f64) -> BlockMatrix {
        let mut sum = self.zeros();
        for (block, out) in self.blocks.iter().zip(&mut sum.blocks) {
            if constant != 0.0 {
                scatter(out, constant, &block.constant);
            }
            block.terms.iter().for_each(|(&i, entries)| scatter(out, x[i], entries));
            for j in 1..out.columns {
                for i in 0..j {
                    out[(j, i)] = out[(i, j)];
                }
            }
        }
        sum
    }

    /// Each `Fᵢ • Y`, for a symmetric `Y`.
    pub(super) fn traces(&self, y: &BlockMatrix) -> Vec<f64> {
        let mut traces = vec![0.0; self.cost.len()];
        for (block, y) in self.blocks.iter().zip(&y.blocks) {
            block.terms.iter().for_each(|(&i, entries)| traces[i] += gather(y, entries));
        }
        traces
    }

    /// `c − (Fᵢ • Y)ᵢ`.
    pub(super) fn dual_residual(&self, y: &BlockMatrix) -> Vec<f64> {
        self.cost.iter().zip(self.traces(y)).map(|(cost, trace)| cost - trace).collect()
    }

    /// `F₀ • Y`.
    pub(super) fn dual_objective(&self, y: &BlockMatrix) -> f64 {
        self.blocks.iter().zip(&y.blocks).map(|(block, y)| gather(y, &block.constant)).sum()
    }

    /// The largest magnitude in `F₀`.
    pub(super) fn largest_constant(&self) -> f64 {
        let entries = self.blocks.iter().flat_map(|block| &block.constant);
        entries.fold(0.0, |most, entry| entry.value.abs().max(most))
    }

    /// The `(Σ storage) × m` matrix whose columns are the `left·Fᵢ·right`, flattened.
    pub(super) fn transformed(&self, left: &BlockMatrix, right: &BlockMatrix) -> Matrix {
        let mut out = Matrix::zeros(self.storage(), self.cost.len());
        let mut start = 0;
        for ((block, left), right) in self.blocks.iter().zip(&left.blocks).zip(&right.blocks) {
            let n = left.rows;
            for (&i, entries) in &block.terms {
                let own = &mut out.column_mut(i)[start..start + left.data.len()];
                if is_diagonal(left) {
                    for &Entry { row, value, .. } in entries {
                        own[row] += left.data[row] * value * right.data[row];
                    }
                    continue;
                }
                let mut half = Matrix::zeros(n, n);
                for &Entry { row, column, value } in entries {
                    dense::add_scaled(half.column_mut(column), value, left.column(row));
                    if row != column {
                        dense::add_scaled(half.column_mut(row), value, left.column(column));
                    }
                }
                own.copy_from_slice(&half.times(right).data);
            }
            start += left.data.len();
        }
        out
    }

    pub(super) fn storage(&self) -> usize {
        self.shapes().map(Shape::storage).sum()
    }
}

/// Adds to the upper half of a block.
fn scatter(out: &mut Matrix, factor: f64, entries: &[Entry]) {
    let stride = if is_diagonal(out) { 0 } else { out.rows };
    for entry in entries {
        out.data[entry.row + stride * entry.column] += factor * entry.value;
    }
}

fn gather(y: &Matrix, entries: &[Entry]) -> f64 {
    let stride = if is_diagonal(y) { 0 } else { y.rows };
    let mut sum = 0.0;
    for entry in entries {
        sum += entry.multiplicity() * entry.value * y.data[entry.row + stride * entry.column];
    }
    sum
}

pub(super) fn check_count(count: usize, limit: usize, what: &str) -> Result<(), InputError> {
    if count > limit {
        return Err(InputError::new(format!("{count} {what} are past the limit of {limit}")));
    }
    Ok(())
}

pub(super) fn check_shapes(shapes: &[Shape]) -> Result<(), InputError> {
    check_count(shapes.len(), Problem::MAX_BLOCKS, "blocks")?;
    if shapes.is_empty() || shapes.iter().any(|shape| shape.size() == 0) {
        return Err(InputError::new("a problem needs a block, and each block needs a row"));
    }
    let storage = shapes.iter().fold(0_usize, |sum, shape| sum.saturating_add(shape.storage()));
    check_count(storage, Problem::MAX_STORAGE, "entries in the blocks")
}

pub(super) fn check_number(value: f64) -> Result<(), InputError> {
    if value.abs() <= Problem::MAX_MAGNITUDE {
        Ok(())
    } else if value.is_finite() {
        Err(InputError::new(format!("{value:e} is past the limit of {:e}", Problem::MAX_MAGNITUDE)))
    } else {
        Err(InputError::new(format!("{value} is not a finite number")))
    }
}
