//! The Schur complement `Mᵢⱼ = Fᵢ • (X⁻¹ Fⱼ Y)`, from the sparsity of each block.
//!
//! For column j, `X⁻¹FⱼY` is needed only where some `Fᵢ` with i ≥ j has an entry. The places of a
//! block are numbered from the last variable backwards, so those are the first few. They come from
//! a dense product or one by one, whichever is cheaper.

use std::collections::HashMap;
use std::ops::Range;

use faer::{MatMut, MatRef, Par};
use rayon::prelude::*;

use super::blocks::{BlockMatrix, is_diagonal};
use super::problem::{Block, Entry, Problem};
use crate::dense;
use crate::dense::Matrix;

/// Multiplications that a dense product does in the time of one with gathered operands.
const DENSE_SPEEDUP: usize = 24;
/// Gathered multiplications below which one thread is faster.
const PARALLEL_WORK: usize = 400_000;

/// One variable's matrix in one block.
struct Term<'a> {
    variable: usize,
    entries: &'a [Entry],
    /// The rows that are not zero, rising.
    rows: Vec<usize>,
    /// Its part of [`Layout::weights`].
    weights: Range<usize>,
    /// How many places this and all later variables use.
    places: usize,
}

/// The terms of one block, from the last variable to the first.
struct Layout<'a> {
    terms: Vec<Term<'a>>,
    places: Vec<(u32, u32)>,
    /// For each entry, its place and its factor on `Gᵢⱼ + Gⱼᵢ`.
    weights: Vec<(u32, f64)>,
}

impl<'a> Layout<'a> {
    fn of(block: &'a Block) -> Self {
        let (mut terms, mut places, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        let mut numbers = HashMap::new();
        for (&variable, entries) in block.terms.iter().rev() {
            let start = weights.len();
            for entry in entries {
                let place = (entry.row as u32, entry.column as u32);
                let number = *numbers.entry(place).or_insert_with(|| {
                    places.push(place);
                    places.len() as u32 - 1
                });
                weights.push((number, 0.5 * entry.multiplicity() * entry.value));
            }
            let mut rows: Vec<usize> = entries.iter().flat_map(|e| [e.row, e.column]).collect();
            rows.sort_unstable();
            rows.dedup();
            let weights = start..weights.len();
            terms.push(Term { variable, entries, rows, weights, places: places.len() });
        }
        Self { terms, places, weights }
    }
}

/// What the assembly needs to know of a problem's sparsity.
pub(super) struct Pattern<'a> {
    layouts: Vec<Layout<'a>>,
    /// For each variable, its blocks and its term in each.
    uses: Vec<Vec<(usize, usize)>>,
    parallel: bool,
}

/// One thread's buffers, for `G = X⁻¹FY = left · rightᵀ`.
#[derive(Default)]
struct Scratch {
    left: Vec<f64>,
    right: Vec<f64>,
    product: Vec<f64>,
    /// The position of each row among a term's rows.
    slots: Vec<usize>,
    /// `Gᵢⱼ + Gⱼᵢ` at each place.
    values: Vec<f64>,
}

impl<'a> Pattern<'a> {
    pub fn of(problem: &'a Problem) -> Self {
        let layouts: Vec<Layout> = problem.blocks.iter().map(Layout::of).collect();
        let (mut uses, mut work) = (vec![Vec::new(); problem.cost.len()], 0);
        for (b, layout) in layouts.iter().enumerate() {
            for (t, term) in layout.terms.iter().enumerate() {
                uses[term.variable].push((b, t));
                work += term.weights.end + term.places * term.rows.len().min(DENSE_SPEEDUP) / 2;
            }
        }
        Self { layouts, uses, parallel: work >= PARALLEL_WORK }
    }

    /// Writes the lower half of the Schur complement into `out`.
    pub fn assemble(&self, inverse: &BlockMatrix, dual: &BlockMatrix, out: &mut Matrix) {
        let m = out.rows.max(1);
        let column = |scratch: &mut Scratch, (j, column): (usize, &mut [f64])| {
            column[j..].fill(0.0);
            for &(b, t) in &self.uses[j] {
                let layout = &self.layouts[b];
                scratch.evaluate(layout, &layout.terms[t], &inverse.blocks[b], &dual.blocks[b]);
                for other in &layout.terms[..=t] {
                    column[other.variable] +=
                        gathered_dot(&layout.weights[other.weights.clone()], &scratch.values);
                }
            }
        };
        if self.parallel {
            out.data.par_chunks_mut(m).enumerate().for_each_init(Scratch::default, column);
        } else {
            let mut scratch = Scratch::default();
            out.data.chunks_mut(m).enumerate().for_each(|each| column(&mut scratch, each));
        }
    }
}

#[inline]
fn gathered_dot(weights: &[(u32, f64)], values: &[f64]) -> f64 {
    let term = |&(place, weight): &(u32, f64)| weight * values[place as usize];
    let (fours, rest) = weights.as_chunks::<4>();
    let mut sum = rest.iter().map(term).sum();
    for [a, b, c, d] in fours {
        sum += (term(a) + term(b)) + (term(c) + term(d));
    }
    sum
}

impl Scratch {
    fn evaluate(&mut self, layout: &Layout, term: &Term, inverse: &Matrix, dual: &Matrix) {
        let (n, r, places) = (dual.rows, term.rows.len(), &layout.places[..term.places]);
        self.values.clear();
        self.values.resize(places.len(), 0.0);
        if is_diagonal(dual) {
            for (entry, (place, _)) in
                term.entries.iter().zip(&layout.weights[term.weights.clone()])
            {
                self.values[*place as usize] +=
                    2.0 * entry.value * inverse.data[entry.row] * dual.data[entry.row];
            }
            return;
        }
        self.slots.resize(n, 0);
        self.left.clear();
        for (slot, &row) in term.rows.iter().enumerate() {
            self.slots[row] = slot * n;
            self.left.extend_from_slice(inverse.column(row));
        }
        self.right.clear();
        self.right.resize(n * r, 0.0);
        for &Entry { row, column, value } in term.entries {
            dense::add_scaled(&mut self.right[self.slots[row]..], value, dual.column(column));
            if row != column {
                dense::add_scaled(&mut self.right[self.slots[column]..], value, dual.column(row));
            }
        }
        let each = |&(i, j): &(u32, u32)| (i as usize, j as usize);
        if 2 * r * places.len() <= n * n * (r + DENSE_SPEEDUP / 4) / DENSE_SPEEDUP + places.len() {
            for (left, right) in self.left.chunks_exact(n).zip(self.right.chunks_exact(n)) {
                for (value, (i, j)) in self.values.iter_mut().zip(places.iter().map(each)) {
                    *value += left[i] * right[j] + left[j] * right[i];
                }
            }
            return;
        }
        self.product.resize(n * n, 0.0);
        dense::multiply(
            MatMut::from_column_major_slice_mut(&mut self.product, n, n),
            MatRef::from_column_major_slice(&self.left, n, r),
            MatRef::from_column_major_slice(&self.right, n, r).transpose(),
            Par::Seq,
        );
        for (value, (i, j)) in self.values.iter_mut().zip(places.iter().map(each)) {
            *value = self.product[i + j * n] + self.product[j + i * n];
        }
    }
}
