//! Puts a problem in balanced units and without dependent variables, and carries answers back.
//!
//! Certificates of infeasibility are measured in these units, where a small number is small
//! whatever units the user chose.

use super::blocks::{BlockMatrix, is_diagonal};
use super::problem::{Block, Entry, Problem};
use super::schur::Pattern;
use super::solution::{Accuracy, Point, Solution, Status};
use crate::dense;
use crate::dense::Matrix;

/// The error of a certificate: any feasible point is then 10⁹ times larger than the data.
const CERTIFICATE_TOLERANCE: f64 = 1e-9;
/// Rounds of equilibration. Each halves the logarithm of the imbalance.
const BALANCING_ROUNDS: usize = 8;
/// A pivot of the Gram matrix this far below its diagonal entry marks a candidate for dependence.
const SMALL_PIVOT: f64 = 1e-11;
/// A combination of matrices that cancels this well is zero but for the data's rounding.
const CANCELLED: f64 = 1e-11;

/// The problem that the methods work on. All scale factors are powers of two, and so exact.
pub(super) struct Reduced<'a> {
    pub problem: Problem,
    original: &'a Problem,
    /// For each variable kept, its original index and the factor on its matrix.
    variables: Vec<(usize, f64)>,
    /// The factor on each row and column of each block.
    rows: Vec<Vec<f64>>,
    /// What `F₀` and `c` were divided by.
    constant_unit: f64,
    cost_unit: f64,
    dependent: Vec<usize>,
}

pub(super) enum Presolved<'a> {
    Reduced(Box<Reduced<'a>>),
    /// Dependent matrices whose costs disagree: the dual is infeasible.
    Ray(Box<Solution>),
}

fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().exp2() } else { 1.0 }
}

/// Factors for variables and for rows that bring the largest entry of each near 1 (Ruiz).
fn equilibrate(problem: &Problem) -> (Vec<f64>, Vec<Vec<f64>>) {
    let mut variables = vec![1.0; problem.cost.len()];
    let mut rows: Vec<Vec<f64>> = problem.shapes().map(|shape| vec![1.0; shape.size()]).collect();
    for _ in 0..BALANCING_ROUNDS {
        let mut by_variable = vec![0.0_f64; variables.len()];
        for (block, rows) in problem.blocks.iter().zip(&mut rows) {
            let mut by_row = vec![0.0_f64; rows.len()];
            for (&i, entries) in &block.terms {
                for &Entry { row, column, value } in entries {
                    let size = (value * variables[i] * rows[row] * rows[column]).abs();
                    by_variable[i] = by_variable[i].max(size);
                    by_row[row] = by_row[row].max(size);
                    by_row[column] = by_row[column].max(size);
                }
            }
            let present = rows.iter_mut().zip(by_row).filter(|(_, size)| size.is_normal());
            present.for_each(|(row, size)| *row /= size.sqrt().sqrt());
        }
        let present = variables.iter_mut().zip(by_variable).filter(|(_, size)| size.is_normal());
        present.for_each(|(factor, size)| *factor /= size.sqrt());
    }
    let all = variables.iter_mut().chain(rows.iter_mut().flatten());
    all.for_each(|factor| *factor = power_of_two(*factor));
    (variables, rows)
}

/// Scaled entries in the order of storage, with repeated places summed.
fn scale_entries(entries: &[Entry], factor: f64, rows: &[f64]) -> Vec<Entry> {
    let scale = |e: &Entry| Entry { value: e.value * factor * rows[e.row] * rows[e.column], ..*e };
    let mut scaled: Vec<Entry> = entries.iter().map(scale).collect();
    scaled.sort_by_key(|entry| (entry.column, entry.row));
    scaled.dedup_by(|later, kept| {
        let same = (later.row, later.column) == (kept.row, kept.column);
        kept.value += if same { later.value } else { 0.0 };
        same
    });
    scaled.retain(|entry| entry.value != 0.0);
    scaled
}

impl<'a> Reduced<'a> {
    pub fn of(original: &'a Problem) -> Presolved<'a> {
        let (factors, rows) = equilibrate(original);
        let mut counts = vec![0; factors.len()];
        for (&i, entries) in original.blocks.iter().flat_map(|block| &block.terms) {
            counts[i] += entries.len();
        }
        // The Schur complement is cheapest with the densest matrices first.
        let mut variables: Vec<(usize, f64)> = factors.into_iter().enumerate().collect();
        variables.sort_by_key(|(i, _)| std::cmp::Reverse(counts[*i]));
        let whole = Self::new(original, variables, rows);
        let mut dependent = Vec::new();
        for (i, mut null) in null_vectors(&whole.problem) {
            let size = dense::norm(&null);
            if whole.problem.combine(&null, 0.0).norm() > CANCELLED * size {
                continue;
            }
            let sign = -dense::dot(&whole.problem.cost, &null).signum();
            null.iter_mut().for_each(|entry| *entry *= sign);
            let disagree = -dense::dot(&whole.problem.cost, &null) > CERTIFICATE_TOLERANCE * size;
            if let Some(ray) = disagree.then(|| whole.dual_infeasible(&null)).flatten() {
                return Presolved::Ray(Box::new(ray));
            }
            dependent.push(whole.variables[i].0);
        }
        if dependent.is_empty() {
            return Presolved::Reduced(Box::new(whole));
        }
        dependent.sort_unstable();
        let Self { mut variables, rows, .. } = whole;
        variables.retain(|(i, _)| dependent.binary_search(i).is_err());
        Presolved::Reduced(Box::new(Self { dependent, ..Self::new(original, variables, rows) }))
    }

    fn new(original: &'a Problem, variables: Vec<(usize, f64)>, rows: Vec<Vec<f64>>) -> Self {
        let mut place = vec![None; original.cost.len()];
        for (k, &(i, factor)) in variables.iter().enumerate() {
            place[i] = Some((k, factor));
        }
        let block = |(block, rows): (&Block, &Vec<f64>)| Block {
            shape: block.shape,
            constant: scale_entries(&block.constant, 1.0, rows),
            terms: (block.terms.iter())
                .filter_map(|(&i, own)| place[i].map(|(k, by)| (k, scale_entries(own, by, rows))))
                .collect(),
        };
        let mut problem = Problem {
            cost: variables.iter().map(|&(i, factor)| original.cost[i] * factor).collect(),
            blocks: original.blocks.iter().zip(&rows).map(block).collect(),
        };
        let constant_unit = power_of_two(problem.largest_constant());
        let cost_unit = power_of_two(dense::largest(&problem.cost));
        problem.cost.iter_mut().for_each(|cost| *cost /= cost_unit);
        let constants = problem.blocks.iter_mut().flat_map(|block| &mut block.constant);
        constants.for_each(|entry| entry.value /= constant_unit);
        Self { problem, original, variables, rows, constant_unit, cost_unit, dependent: Vec::new() }
    }

    /// The size below which an objective counts as zero.
    fn objective_unit(&self) -> f64 {
        (self.constant_unit * self.cost_unit).min(1.0)
    }

    /// Multiplies entry `(i, j)` by `factor · weight(rᵢ) · weight(rⱼ)`, for the row factors `r`.
    fn rescale(&self, mut matrix: BlockMatrix, factor: f64, weight: fn(f64) -> f64) -> BlockMatrix {
        for (block, rows) in matrix.blocks.iter_mut().zip(&self.rows) {
            let weights: Vec<f64> = rows.iter().map(|row| weight(*row)).collect();
            if is_diagonal(block) {
                block.data.iter_mut().zip(&weights).for_each(|(entry, w)| *entry *= factor * w * w);
                continue;
            }
            for (column, by) in block.data.chunks_exact_mut(weights.len()).zip(&weights) {
                column.iter_mut().zip(&weights).for_each(|(entry, w)| *entry *= factor * by * w);
            }
        }
        matrix
    }

    fn restore(&self, point: Point) -> Point {
        let mut x = vec![0.0; self.original.cost.len()];
        for (&(i, factor), value) in self.variables.iter().zip(point.x) {
            x[i] = value * factor * self.constant_unit;
        }
        let slack = self.rescale(point.slack, self.constant_unit, f64::recip);
        Point { x, slack, dual: self.rescale(point.dual, self.cost_unit, |row| row) }
    }

    /// The errors in the user's units, from the residuals in ours.
    pub fn accuracy(&self, point: &Point, primal: &BlockMatrix, dual: &[f64]) -> Accuracy {
        let primal = self.rescale(primal.clone(), self.constant_unit, f64::recip).norm();
        let dual: Vec<f64> = dual.iter().zip(&self.variables).map(|(r, (_, by))| r / by).collect();
        let unit = self.constant_unit * self.cost_unit;
        let objectives =
            [dense::dot(&self.problem.cost, &point.x), self.problem.dual_objective(&point.dual)];
        Accuracy::new(
            self.original,
            [primal, dense::norm(&dual) * self.cost_unit],
            objectives.map(|value| value * unit),
            point.slack.dot(&point.dual) * unit,
            self.objective_unit(),
        )
    }

    /// The solution of the user's problem that `point` stands for.
    pub fn judge(&self, point: Point, tolerance: f64) -> Solution {
        let unit = self.objective_unit();
        let solution = Solution::judge(self.original, self.restore(point), tolerance, unit);
        Solution { dependent: self.dependent.clone(), ..solution }
    }

    /// The verdict that no `x` is feasible, if `y` is a certificate of that.
    pub fn primal_infeasible(&self, y: &BlockMatrix) -> Option<Solution> {
        let gain = self.problem.dual_objective(y);
        let allowed = CERTIFICATE_TOLERANCE * gain;
        let residual = dense::norm(&self.problem.traces(y));
        let error = (gain > 0.0 && residual <= allowed).then(|| residual + y.negativity())?;
        (error <= allowed && gain.is_finite()).then(|| {
            let dual = y.clone().scaled(1.0 / (gain * self.constant_unit * self.cost_unit));
            let x = vec![0.0; self.variables.len()];
            let ray = self.judge(Point { x, slack: self.problem.zeros(), dual }, 0.0);
            let certificate_error = Some(error / gain);
            Solution { status: Status::PrimalInfeasible, certificate_error, ..ray }
        })
    }

    /// The verdict that no `Y` is feasible, if `x` is a certificate of that.
    pub fn dual_infeasible(&self, x: &[f64]) -> Option<Solution> {
        let gain = -dense::dot(&self.problem.cost, x);
        let allowed = CERTIFICATE_TOLERANCE * gain;
        let slack = (gain > 0.0 && gain.is_finite()).then(|| self.problem.combine(x, 0.0))?;
        slack.clone().shifted(|_| allowed).cholesky()?;
        let certificate_error = Some(slack.negativity() / gain);
        let factor = 1.0 / (gain * self.constant_unit * self.cost_unit);
        let x = x.iter().map(|value| value * factor).collect();
        let point = Point { x, slack: slack.scaled(factor), dual: self.problem.zeros() };
        let ray = self.judge(point, 0.0);
        Some(Solution { status: Status::DualInfeasible, certificate_error, ..ray })
    }
}

/// For each variable whose matrix seems to be a combination of the others, that combination.
fn null_vectors(problem: &Problem) -> Vec<(usize, Vec<f64>)> {
    let m = problem.cost.len();
    if each_has_a_place_of_its_own(problem) {
        return Vec::new();
    }
    let (identity, mut gram) = (problem.identity(), Matrix::zeros(m, m));
    Pattern::of(problem).assemble(&identity, &identity, &mut gram);
    let clear = |l: Matrix| (0..m).all(|i| l[(i, i)].powi(2) > SMALL_PIVOT.sqrt() * gram[(i, i)]);
    if gram.clone().cholesky().is_some_and(clear) {
        return Vec::new();
    }
    // Cholesky with diagonal pivoting: `factor[i]` is the row of variable i.
    let mut share: Vec<f64> = (0..m).map(|i| f64::from(gram[(i, i)] > 0.0)).collect();
    let (mut factor, mut pivots) = (vec![Vec::new(); m], Vec::new());
    let mut rest: Vec<usize> = (0..m).collect();
    while let Some(k) = (0..rest.len())
        .max_by(|a, b| share[rest[*a]].total_cmp(&share[rest[*b]]))
        .filter(|k| share[rest[*k]] > SMALL_PIVOT)
    {
        let p = rest.remove(k);
        let pivot = (share[p] * gram[(p, p)]).sqrt();
        for &i in &rest {
            let entry = (gram[(i.max(p), i.min(p))] - dense::dot(&factor[i], &factor[p])) / pivot;
            share[i] -= entry * entry / gram[(i, i)].max(f64::MIN_POSITIVE);
            factor[i].push(entry);
        }
        factor[p].push(pivot);
        pivots.push(p);
    }
    let null = |&i: &usize| {
        let (mut null, mut right) = (vec![0.0; m], factor[i].clone());
        for (k, &p) in pivots.iter().enumerate().rev() {
            null[p] = right[k] / factor[p][k];
            dense::add_scaled(&mut right[..k], -null[p], &factor[p]);
        }
        null[i] = -1.0;
        (i, null)
    };
    rest.iter().map(null).collect()
}

/// Whether each matrix has an entry where all others are zero, which makes them independent.
fn each_has_a_place_of_its_own(problem: &Problem) -> bool {
    let mut alone = vec![false; problem.cost.len()];
    for block in &problem.blocks {
        let mut users = vec![0_u8; block.shape.storage()];
        let stride = if users.len() == block.shape.size() { 0 } else { block.shape.size() };
        let place = |entry: &Entry| entry.row + stride * entry.column;
        for entry in block.terms.values().flatten() {
            users[place(entry)] = users[place(entry)].saturating_add(1);
        }
        for (&i, entries) in &block.terms {
            alone[i] |= entries.iter().any(|entry| users[place(entry)] == 1);
        }
    }
    alone.into_iter().all(|alone| alone)
}
