//! The feasible projective method of Benterki, Crouzeix and Merikhi (2007), on SDPA's dual:
//! minimise `C • Y` with `C = −F₀`, where `Fᵢ • Y = cᵢ`.
//!
//! A projective map takes the iterate `Y = LLᵀ` to `(I, 1)`, and the step follows the cost
//! `(LᵀCL, −z)` projected on the constraints. The paper puts the current objective for `z`, and
//! stops on a short step, which happens far from the optimum too. Here `z` is a dual bound, raised
//! as Todd and Burrell do; the step minimises Karmarkar's potential; the method stops on the gap;
//! and each step removes the residual that rounding left.
//!
//! Where no `x` makes `X` positive definite, `Y` can grow for ever at no cost, and the potential
//! rewards that. So `C` gets a multiple of the identity, far within the tolerance on `X`.

use std::collections::BTreeMap;

use super::Options;
use super::blocks::{BlockMatrix, Shape, least};
use super::presolve::Reduced;
use super::problem::{Block, Entry, Problem};
use super::solution::{Point, Solution};
use crate::dense;
use crate::dense::{Matrix, Qr};
use crate::error::InputError;
use crate::progress::Progress;

const DEFAULT_ITERATIONS: usize = 2000;

/// The most entries of the dense constraint matrix, which each iteration factors.
const MAX_ENTRIES: usize = 30_000_000;

/// The paper's ρ: the share of the way to the boundary that a step may go.
const SHARE: f64 = 0.9;

/// Until there is a dual bound, `z` lies this many times the objective's size below it.
const GUESSED_GAP: f64 = 10.0;

/// Iterations without a better point, once there is a dual bound, after which the method ends.
const PATIENCE: usize = 60;

/// With no strictly feasible point, the first phase ends at this share of the tolerance.
const NEARLY_FEASIBLE: f64 = 0.1;

/// The share of the tolerance on `X` that the multiple of the identity in `C` takes.
const LOOSENING: f64 = 1e-3;

/// That multiple in the first phase, well within the error of a certificate.
const FIRST_LOOSENING: f64 = 1e-11;

/// Halvings of the interval in the line search.
const BISECTIONS: usize = 40;

pub(super) fn check_size(problem: &Problem) -> Result<(), InputError> {
    let entries = problem.storage() * problem.cost.len();
    if entries > MAX_ENTRIES {
        return Err(InputError::new(format!(
            "the projective method would hold {entries} entries, past its limit of {MAX_ENTRIES}"
        ))
        .with_help("use the primal-dual method"));
    }
    Ok(())
}

pub(super) fn solve(reduced: &Reduced, options: &Options, progress: &dyn Progress) -> Solution {
    let limit = options.max_iterations.unwrap_or(DEFAULT_ITERATIONS);
    let mut run = Run { reduced, tolerance: options.tolerance, iterations: 0, limit, progress };
    let start = run.first_phase();
    let first_phase_iterations = run.iterations;
    let solution = match start {
        Ok((lower, target)) => run.second_phase(lower, &target),
        Err(solution) => *solution,
    };
    Solution { iterations: run.iterations, first_phase_iterations, ..solution }
}

struct Run<'a> {
    reduced: &'a Reduced<'a>,
    tolerance: f64,
    iterations: usize,
    limit: usize,
    progress: &'a dyn Progress,
}

fn square(lower: &BlockMatrix) -> BlockMatrix {
    lower.product(lower, Matrix::times_transpose).symmetrised()
}

/// The problem with `C + by·I` for `C`.
fn loosened(mut problem: Problem, by: f64) -> Problem {
    for block in &mut problem.blocks {
        let diagonal = (0..block.shape.size()).map(|row| Entry { row, column: row, value: -by });
        block.constant.extend(diagonal);
    }
    problem
}

impl Run<'_> {
    /// Counts an iteration, if another is allowed.
    fn proceed(&mut self) -> bool {
        let allowed = self.iterations < self.limit && !self.progress.cancelled();
        self.iterations += usize::from(allowed);
        self.progress.advance(1);
        allowed
    }

    fn point(&self, x: Vec<f64>, lower: &BlockMatrix) -> Point {
        Point { slack: self.reduced.problem.combine(&x, -1.0), x, dual: square(lower) }
    }

    /// Minimises λ where `Fᵢ • Y + λ(cᵢ − Fᵢ • I) = cᵢ`. Returns the factor of a feasible `Y` and the
    /// right-hand side that it meets, or else the verdict.
    fn first_phase(&mut self) -> Result<(BlockMatrix, Vec<f64>), Box<Solution>> {
        let problem = &self.reduced.problem;
        let scalar = |value| vec![Entry { row: 0, column: 0, value }];
        let shortfall = problem.dual_residual(&problem.identity());
        let terms: BTreeMap<_, _> = shortfall.into_iter().map(scalar).enumerate().collect();
        let mut extended = problem.clone();
        extended.blocks.iter_mut().for_each(|block| block.constant.clear());
        let mut extended = loosened(extended, FIRST_LOOSENING);
        extended.blocks.push(Block { shape: Shape::Diagonal(1), constant: scalar(-1.0), terms });
        let (mut lower, mut bound) = (extended.identity(), 0.0);
        loop {
            let own = BlockMatrix { blocks: lower.blocks[..problem.blocks.len()].to_vec() };
            if let Some(feasible) = Frame::at(problem, &own, &problem.cost).restored() {
                return Ok((feasible, problem.cost.clone()));
            }
            let point = self.point(vec![0.0; problem.cost.len()], &own);
            let residual = problem.dual_residual(&point.dual);
            let accuracy = self.reduced.accuracy(&point, &problem.zeros(), &residual);
            if accuracy.dual_residual <= NEARLY_FEASIBLE * self.tolerance {
                return Ok((own, problem.traces(&point.dual)));
            }
            let frame = Frame::at(&extended, &lower, &problem.cost);
            if let Some((raised, x)) = frame.raise(bound) {
                if let Some(ray) = self.reduced.dual_infeasible(&x) {
                    return Err(Box::new(ray));
                }
                bound = raised;
            }
            match self.proceed().then(|| frame.step(bound)).flatten() {
                Some(next) => lower = next,
                None => return Err(Box::new(self.reduced.judge(point, self.tolerance))),
            }
        }
    }

    fn second_phase(&mut self, mut lower: BlockMatrix, target: &[f64]) -> Solution {
        let problem = &self.reduced.problem;
        let unit = self.point(vec![0.0; target.len()], &lower);
        let unit = self.reduced.accuracy(&unit, &problem.identity(), target).primal_residual;
        let loose = loosened(problem.clone(), LOOSENING * self.tolerance / unit);
        let (mut lowest, mut bound, mut witness) = (f64::INFINITY, f64::INFINITY, None);
        let (mut best, mut idle) = (None::<(f64, Point)>, 0);
        loop {
            let frame = Frame::at(&loose, &lower, target);
            if witness.is_none() {
                // A guess that fell as the objective rose would reward a further rise, without end.
                lowest = lowest.min(frame.value);
                bound = bound.min(lowest - GUESSED_GAP * (1.0 + lowest.abs()));
            }
            let before = bound;
            if let Some((raised, x)) = frame.raise(bound) {
                (bound, witness) = (raised, Some(x));
            }
            let x = witness.clone().unwrap_or_else(|| vec![0.0; target.len()]);
            let point = self.point(x, &lower);
            if witness.is_some() {
                let residual = problem.dual_residual(&point.dual);
                let error = self.reduced.accuracy(&point, &problem.zeros(), &residual).worst();
                idle += 1;
                if best.as_ref().is_none_or(|(least, _)| error < *least) {
                    (best, idle) = (Some((error, point.clone())), 0);
                }
            } else if let Some(ray) = self.reduced.primal_infeasible(&point.dual) {
                return ray;
            }
            let done = idle > PATIENCE || best.as_ref().is_some_and(|b| b.0 <= self.tolerance);
            match (!done && self.proceed()).then(|| frame.step(bound)) {
                Some(Some(next)) => lower = next,
                // An iterate that is optimal already has no step, and waits for its bound.
                Some(None) if bound > before => {}
                _ => return self.reduced.judge(best.map_or(point, |b| b.1), self.tolerance),
            }
        }
    }
}

/// The problem in the coordinates that put the iterate at `(I, 1)`.
///
/// A vector here is a flattened block matrix and one more entry.
struct Frame<'a> {
    lower: &'a BlockMatrix,
    /// Of the constraints `(LᵀFᵢL, −cᵢ)`.
    qr: Qr,
    /// `(I, 1)`.
    centre: Vec<f64>,
    /// The point nearest to it that meets the constraints.
    corrected: Vec<f64>,
    /// `(LᵀCL, 0)`.
    cost: Vec<f64>,
    /// `C • Y`.
    value: f64,
}

impl<'a> Frame<'a> {
    fn at(problem: &Problem, lower: &'a BlockMatrix, target: &[f64]) -> Self {
        let upper = lower.map(|entry| entry, Matrix::transpose);
        let scaled = problem.transformed(&upper, lower);
        let entry = |i, j| if i < scaled.rows { scaled[(i, j)] } else { -target[j] };
        let qr = Qr::by_panels(Matrix::from_fn(scaled.rows + 1, scaled.columns, entry));
        let centre = [problem.identity().flatten(), vec![1.0]].concat();
        let cost = upper.times(&problem.combine(&vec![0.0; target.len()], -1.0)).times(lower);
        let cost = [cost.flatten(), vec![0.0]].concat();
        let (value, corrected) = (dense::dot(&cost, &centre), qr.least_squares(&centre).1);
        Self { lower, qr, centre, corrected, cost, value }
    }

    /// The vector as a block matrix, with its last entry as one more block.
    fn unflatten(&self, vector: &[f64]) -> BlockMatrix {
        let mut matrix = self.lower.with_entries(vector).symmetrised();
        matrix.blocks.push(Matrix::from_fn(1, 1, |_, _| vector[vector.len() - 1]));
        matrix
    }

    /// The factor of the `Y` that `vector` stands for, if that is positive definite.
    fn map_back(&self, vector: &[f64]) -> Option<BlockMatrix> {
        let mut factor = self.unflatten(vector).cholesky()?;
        let last = factor.blocks.pop()?;
        Some(self.lower.times(&factor).scaled(1.0 / last.data[0]))
    }

    /// The factor of a `Y` that meets the constraints, if one lies well inside the cone.
    fn restored(&self) -> Option<BlockMatrix> {
        self.unflatten(&self.corrected).shifted(|_| SHARE - 1.0).cholesky()?;
        self.map_back(&self.corrected)
    }

    /// The multipliers `w` and the projected cost `(Lᵀ(C − Σ wᵢFᵢ)L, cᵀw − z)`.
    fn project(&self, bound: f64) -> (Vec<f64>, Vec<f64>) {
        let mut cost = self.cost.clone();
        cost[self.cost.len() - 1] = -bound;
        self.qr.least_squares(&cost)
    }

    /// A higher bound and the `x` that shows it. A positive definite projected cost is a feasible
    /// dual point, and it is affine in `z`, so `z` can rise until it turns singular.
    fn raise(&self, bound: f64) -> Option<(f64, Vec<f64>)> {
        /// Stopping just short keeps the dual point feasible after rounding.
        const NEARLY: f64 = 0.999;
        let factor = self.unflatten(&self.project(bound).1).cholesky()?;
        let inverse = factor.map(f64::recip, Matrix::invert_lower);
        let mut last = vec![0.0; self.cost.len()];
        last[self.cost.len() - 1] = 1.0;
        let slope = self.unflatten(&self.qr.least_squares(&last).1).scaled(-1.0);
        let relative = inverse.times(&slope).product(&inverse, Matrix::times_transpose);
        let raised = bound - NEARLY / least(&relative.eigenvalues());
        let (multipliers, projected) = (raised > bound).then(|| self.project(raised))?;
        Some((raised + projected[projected.len() - 1], multipliers.iter().map(|w| -w).collect()))
    }

    /// The next iterate: the least of `(n + 1) log(cost) − log det` along the projected cost.
    fn step(&self, bound: f64) -> Option<BlockMatrix> {
        let (_, mut direction) = self.project(bound);
        let order = dense::dot(&self.centre, &self.centre);
        let gap = dense::dot(&direction, &self.corrected);
        dense::add_scaled(&mut direction, -gap / order, &self.corrected);
        let fall = dense::dot(&direction, &direction);
        let rates = self.unflatten(&direction).eigenvalues();
        let fastest = rates.iter().copied().fold(fall / gap, f64::max);
        if !(gap > 0.0 && fastest > 0.0) {
            return None;
        }
        let slope = |step: f64| {
            let barrier: f64 = rates.iter().map(|rate| rate / (1.0 - step * rate)).sum();
            barrier - order * fall / (gap - step * fall)
        };
        let (mut short, mut long) = (0.0, SHARE / fastest);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (short + long);
            *(if slope(middle) < 0.0 { &mut short } else { &mut long }) = middle;
        }
        let mut next = self.corrected.clone();
        dense::add_scaled(&mut next, -long, &direction);
        self.map_back(&next)
    }
}
