//! Block-diagonal matrices.

use crate::dense;
use crate::dense::Matrix;

/// A block-diagonal matrix, with the blocks of its problem.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockMatrix {
    /// A diagonal block is one column.
    pub(super) blocks: Vec<Matrix>,
}

/// Whether a block holds only its diagonal.
pub(super) fn is_diagonal(block: &Matrix) -> bool {
    block.columns == 1
}

fn diagonal_stride(block: &Matrix) -> usize {
    if is_diagonal(block) { 1 } else { block.rows + 1 }
}

/// The eigenvalues of a symmetric block, in no order.
pub(super) fn spectrum(block: &Matrix) -> Vec<f64> {
    if is_diagonal(block) { block.data.clone() } else { block.eigenvalues() }
}

/// The least of `values`, or NaN if one of them is.
pub(super) fn least(values: &[f64]) -> f64 {
    let lower = |low: f64, &value: &f64| if value < low || value.is_nan() { value } else { low };
    values.iter().fold(f64::INFINITY, lower)
}

impl BlockMatrix {
    /// An entry of a block. All three indices start at 0.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn get(&self, block: usize, row: usize, column: usize) -> f64 {
        let block = &self.blocks[block];
        assert!(row.max(column) < block.rows, "the entry lies outside its block");
        match is_diagonal(block) {
            true if row == column => block.data[row],
            true => 0.0,
            false => block[(row, column)],
        }
    }

    pub(super) fn zeros(shapes: impl Iterator<Item = Shape>) -> Self {
        let block = |shape| match shape {
            Shape::Dense(size) => Matrix::zeros(size, size),
            Shape::Diagonal(size) => Matrix::zeros(size, 1),
        };
        Self { blocks: shapes.map(block).collect() }
    }

    /// The number of rows.
    pub(super) fn order(&self) -> usize {
        self.blocks.iter().map(|block| block.rows).sum()
    }

    /// Adds `factor(b)` times the identity to each block `b`.
    pub(super) fn shifted(self, factor: impl Fn(usize) -> f64) -> Self {
        let factors: Vec<f64> = (0..self.blocks.len()).map(factor).collect();
        self.with_diagonal(|b, _, value| value + factors[b])
    }

    /// The diagonal of each block.
    pub(super) fn diagonal(&self) -> Vec<Vec<f64>> {
        let own =
            |block: &Matrix| block.data.iter().step_by(diagonal_stride(block)).copied().collect();
        self.blocks.iter().map(own).collect()
    }

    /// Replaces each diagonal entry by a function of its block, its row and its value.
    pub(super) fn with_diagonal(mut self, change: impl Fn(usize, usize, f64) -> f64) -> Self {
        for (b, block) in self.blocks.iter_mut().enumerate() {
            let stride = diagonal_stride(block);
            let diagonal = block.data.iter_mut().step_by(stride).enumerate();
            diagonal.for_each(|(r, entry)| *entry = change(b, r, *entry));
        }
        self
    }

    /// Multiplies entry `(i, j)` of each block `b` by `factor · weight(b, i) · weight(b, j)`.
    pub(super) fn weighted(mut self, factor: f64, weight: impl Fn(usize, usize) -> f64) -> Self {
        for (b, block) in self.blocks.iter_mut().enumerate() {
            let weights: Vec<f64> = (0..block.rows).map(|r| weight(b, r)).collect();
            if is_diagonal(block) {
                block.data.iter_mut().zip(&weights).for_each(|(entry, w)| *entry *= factor * w * w);
                continue;
            }
            for (column, by) in block.data.chunks_exact_mut(weights.len()).zip(&weights) {
                column.iter_mut().zip(&weights).for_each(|(entry, w)| *entry *= factor * by * w);
            }
        }
        self
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        for block in &mut self.blocks {
            block.data.iter_mut().for_each(|entry| *entry *= factor);
        }
        self
    }

    /// `self + factor · other`.
    pub(super) fn plus(mut self, factor: f64, other: &Self) -> Self {
        for (block, other) in self.blocks.iter_mut().zip(&other.blocks) {
            dense::add_scaled(&mut block.data, factor, &other.data);
        }
        self
    }

    pub(super) fn dot(&self, other: &Self) -> f64 {
        self.blocks.iter().zip(&other.blocks).map(|(a, b)| dense::dot(&a.data, &b.data)).sum()
    }

    /// The Frobenius norm.
    pub(super) fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    pub(super) fn symmetrised(mut self) -> Self {
        self.blocks.iter_mut().filter(|block| !is_diagonal(block)).for_each(Matrix::symmetrise);
        self
    }

    /// A product of matrices, where `dense` multiplies two dense blocks.
    pub(super) fn product(&self, other: &Self, dense: fn(&Matrix, &Matrix) -> Matrix) -> Self {
        let block = |(a, b): (&Matrix, &Matrix)| match is_diagonal(a) {
            true => Matrix::from_fn(a.rows, 1, |i, _| a.data[i] * b.data[i]),
            false => dense(a, b),
        };
        Self { blocks: self.blocks.iter().zip(&other.blocks).map(block).collect() }
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        self.product(other, Matrix::times)
    }

    /// A function of the matrix, given for a diagonal entry and for a dense block.
    pub(super) fn map(&self, scalar: fn(f64) -> f64, dense: fn(&Matrix) -> Matrix) -> Self {
        let block = |a: &Matrix| match is_diagonal(a) {
            true => Matrix::from_fn(a.rows, 1, |i, _| scalar(a.data[i])),
            false => dense(a),
        };
        Self { blocks: self.blocks.iter().map(block).collect() }
    }

    /// The lower Cholesky factor, if the matrix is positive definite.
    pub(super) fn cholesky(&self) -> Option<Self> {
        let block = |a: &Matrix| match is_diagonal(a) {
            true => (a.data.iter().all(|entry| *entry > 0.0 && entry.is_finite()))
                .then(|| Matrix::from_fn(a.rows, 1, |i, _| a.data[i].sqrt())),
            false => a.clone().cholesky(),
        };
        Some(Self { blocks: self.blocks.iter().map(block).collect::<Option<_>>()? })
    }

    pub(super) fn eigenvalues(&self) -> Vec<f64> {
        self.blocks.iter().flat_map(spectrum).collect()
    }

    /// How far the least eigenvalue lies below zero.
    pub(super) fn negativity(&self) -> f64 {
        if self.cholesky().is_some() { 0.0 } else { -least(&[least(&self.eigenvalues()), 0.0]) }
    }

    /// Every stored entry, block after block.
    pub(super) fn flatten(&self) -> Vec<f64> {
        self.blocks.iter().flat_map(|block| &block.data).copied().collect()
    }

    /// A matrix with the blocks of this one, from the entries of [`BlockMatrix::flatten`].
    pub(super) fn with_entries(&self, mut entries: &[f64]) -> Self {
        let block = |like: &Matrix| {
            let (own, rest) = entries.split_at(like.data.len());
            entries = rest;
            Matrix { rows: like.rows, columns: like.columns, data: own.to_vec() }
        };
        Self { blocks: self.blocks.iter().map(block).collect() }
    }
}

/// The form and the number of rows of one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A symmetric matrix.
    Dense(usize),
    /// A diagonal matrix: that many scalar inequalities.
    Diagonal(usize),
}

impl Shape {
    /// The number of rows.
    pub fn size(self) -> usize {
        let (Self::Dense(size) | Self::Diagonal(size)) = self;
        size
    }

    /// The number of entries stored.
    pub(super) fn storage(self) -> usize {
        match self {
            Self::Dense(size) => size.saturating_mul(size),
            Self::Diagonal(size) => size,
        }
    }
}
