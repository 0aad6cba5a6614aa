//! The residual of each constraint on its own scale, so that no large number can hide another.
//!
//! A constraint's scale is its constant, plus the size of its terms at the point. The terms count
//! only up to 1, or a point far out would meet any constraint. What rounding must leave is excused,
//! unless it could hide the constant.

use super::blocks::{BlockMatrix, is_diagonal};
use super::problem::Problem;
use crate::dense;

/// The share of a constraint's terms that rounding may leave in its residual.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The share of a row's scale up to which rounding is excused. Past it, the row must hold by a margin.
const EXCUSED: f64 = 1e-3;

/// The data of one row of `X`, or of one equation `Fᵢ • Y = cᵢ`.
#[derive(Clone, Copy)]
struct Constraint {
    constant: f64,
    least: f64,
    largest: f64,
}

impl Constraint {
    const EMPTY: Self = Self { constant: 0.0, least: f64::INFINITY, largest: 0.0 };

    fn include(&mut self, coefficient: f64) {
        self.least = self.least.min(coefficient.abs());
        self.largest = self.largest.max(coefficient.abs());
    }

    /// `unit` is 1, or the size of all constants if that is less.
    fn scale(&self, terms: f64, unit: f64) -> f64 {
        // With no constant, all terms may vanish at the solution.
        let floor =
            if self.constant == 0.0 { unit * self.least.min(1.0) } else { self.constant.abs() };
        floor + terms.min(unit * self.largest.min(1.0))
    }
}

/// The constraints of a problem and of its dual.
pub(super) struct OwnScale<'a> {
    problem: &'a Problem,
    rows: Vec<Vec<Constraint>>,
    equations: Vec<Constraint>,
    units: [f64; 2],
}

impl<'a> OwnScale<'a> {
    pub fn of(problem: &'a Problem) -> Self {
        let mut rows = problem.for_each_row(Constraint::EMPTY);
        let equation = |&constant: &f64| Constraint { constant, ..Constraint::EMPTY };
        let mut equations: Vec<Constraint> = problem.cost.iter().map(equation).collect();
        problem.visit(|b, i, entry| {
            equations[i].include(entry.value);
            [entry.row, entry.column].iter().for_each(|&r| rows[b][r].include(entry.value));
        });
        for (block, rows) in problem.blocks.iter().zip(&mut rows) {
            let diagonal = block.constant.iter().filter(|entry| entry.row == entry.column);
            diagonal.for_each(|entry| rows[entry.row].constant += entry.value);
        }
        let sizes = [problem.largest_constant(), dense::largest(&problem.cost)];
        let units = sizes.map(|size| if size == 0.0 { 1.0 } else { size.min(1.0) });
        Self { problem, rows, equations, units }
    }

    /// For each row, the roots of its scale and of what rounding may leave in it.
    fn roots(&self, x: &[f64]) -> Vec<Vec<[f64; 2]>> {
        let roots = |(row, terms): (&Constraint, f64)| {
            [row.scale(terms, self.units[0]), ROUNDING * (terms + row.constant.abs())]
                .map(f64::sqrt)
        };
        let blocks = self.rows.iter().zip(self.problem.row_terms(x));
        blocks.map(|(rows, terms)| rows.iter().zip(terms).map(roots).collect()).collect()
    }

    /// The largest entry of the primal residual at `x`, on the scale of its row and column.
    pub fn primal(&self, x: &[f64], residual: &BlockMatrix) -> f64 {
        let mut worst = 0.0_f64;
        for (block, roots) in residual.blocks.iter().zip(self.roots(x)) {
            for (j, column) in block.data.chunks_exact(block.rows).enumerate() {
                for (value, row) in column.iter().zip(&roots).skip(j) {
                    let other = if is_diagonal(block) { row } else { &roots[j] };
                    let (excess, scale) = (value.abs() - row[1] * other[1], row[0] * other[0]);
                    if excess > worst * scale {
                        worst = excess / scale;
                    }
                }
            }
        }
        worst
    }

    /// How far the least eigenvalue of `slack` lies below zero, with each row on its own scale.
    pub fn negativity(&self, x: &[f64], slack: &BlockMatrix) -> f64 {
        let roots = self.roots(x);
        let raise = |b: usize, r: usize, value: f64| {
            let [scale, rounding] = roots[b][r].map(|root| root * root);
            let is_lost = self.rows[b][r].constant != 0.0 && rounding > EXCUSED * scale;
            if is_lost { value - rounding } else { value + rounding }
        };
        slack.clone().with_diagonal(raise).weighted(1.0, |b, r| roots[b][r][0].recip()).negativity()
    }

    /// The largest dual residual, where `Y` has the diagonal `diagonal`.
    pub fn dual(&self, diagonal: &[Vec<f64>], residual: &[f64]) -> f64 {
        let error = |((equation, terms), residual): ((&Constraint, f64), &f64)| {
            let rounding = ROUNDING * (terms + equation.constant.abs());
            (residual.abs() - rounding) / equation.scale(terms, self.units[1])
        };
        let terms = self.problem.trace_terms(diagonal);
        self.equations.iter().zip(terms).zip(residual).map(error).fold(0.0, f64::max)
    }
}
