//! Puts a problem in balanced units and without dependent variables, and carries answers back.

use super::blocks::BlockMatrix;
use super::certificate;
use super::own_scale::OwnScale;
use super::problem::{Block, Entry, Problem};
use super::scaling::{Scaling, power_of_two};
use super::schur::Pattern;
use super::solution::{Accuracy, Point, Solution, Status};
use crate::dense;
use crate::dense::Matrix;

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
    /// Present if each constraint is judged on its own scale too.
    own: Option<&'a OwnScale<'a>>,
}

pub(super) enum Presolved<'a> {
    Reduced(Box<Reduced<'a>>),
    /// Dependent matrices whose costs disagree: the dual is infeasible.
    Ray(Box<Solution>),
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
    pub fn of(
        original: &'a Problem,
        scaling: Scaling,
        own: Option<&'a OwnScale<'a>>,
    ) -> Presolved<'a> {
        let Scaling { variables: factors, rows } = scaling;
        let mut counts = vec![0; factors.len()];
        for (&i, entries) in original.blocks.iter().flat_map(|block| &block.terms) {
            counts[i] += entries.len();
        }
        // The Schur complement is cheapest with the densest matrices first.
        let mut variables: Vec<(usize, f64)> = factors.into_iter().enumerate().collect();
        variables.sort_by_key(|(i, _)| std::cmp::Reverse(counts[*i]));
        let whole = Self { own, ..Self::new(original, variables, rows) };
        let mut dependent = Vec::new();
        for (i, mut null) in null_vectors(&whole.problem) {
            let size = dense::norm(&null);
            let left = whole.problem.combine(&null, 0.0).norm();
            if left > CANCELLED * size {
                continue;
            }
            let sign = -dense::dot(&whole.problem.cost, &null).signum();
            null.iter_mut().for_each(|entry| *entry *= sign);
            let unused = left == 0.0 && null.iter().filter(|entry| **entry != 0.0).count() == 1;
            let gain = -dense::dot(&whole.problem.cost, &null);
            let disagree = unused || gain > certificate::TOLERANCE * size;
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
        Presolved::Reduced(Box::new(Self {
            dependent,
            own,
            ..Self::new(original, variables, rows)
        }))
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
        Self {
            problem,
            original,
            variables,
            rows,
            constant_unit,
            cost_unit,
            dependent: Vec::new(),
            own: None,
        }
    }

    /// The size below which an objective counts as zero.
    fn objective_unit(&self) -> f64 {
        (self.constant_unit * self.cost_unit).min(1.0)
    }

    fn restore_x(&self, reduced: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.original.cost.len()];
        for (&(i, factor), value) in self.variables.iter().zip(reduced) {
            x[i] = value * factor * self.constant_unit;
        }
        x
    }

    fn restore_slack(&self, slack: BlockMatrix) -> BlockMatrix {
        slack.weighted(self.constant_unit, |b, r| self.rows[b][r].recip())
    }

    fn restore(&self, Point { x, slack, dual }: Point) -> Point {
        let dual = dual.weighted(self.cost_unit, |b, r| self.rows[b][r]);
        Point { x: self.restore_x(&x), slack: self.restore_slack(slack), dual }
    }

    /// The errors in the user's units, from the residuals in ours.
    pub fn accuracy(&self, point: &Point, primal: &BlockMatrix, dual: &[f64]) -> Accuracy {
        let primal = self.restore_slack(primal.clone());
        let mut missed = vec![0.0; self.original.cost.len()];
        for (&(i, factor), residual) in self.variables.iter().zip(dual) {
            missed[i] = residual * self.cost_unit / factor;
        }
        let unit = self.constant_unit * self.cost_unit;
        let objectives =
            [dense::dot(&self.problem.cost, &point.x), self.problem.dual_objective(&point.dual)];
        let whole = Accuracy::new(
            self.original,
            [primal.norm(), dense::norm(&missed)],
            objectives.map(|value| value * unit),
            point.slack.dot(&point.dual) * unit,
            self.objective_unit(),
        );
        let Some(own) = self.own else { return whole };
        let mut diagonal = point.dual.diagonal();
        let entries = diagonal.iter_mut().flatten().zip(self.rows.iter().flatten());
        entries.for_each(|(entry, row)| *entry *= self.cost_unit * row * row);
        whole.at_least(own.primal(&self.restore_x(&point.x), &primal), own.dual(&diagonal, &missed))
    }

    /// The solution of the user's problem that `point` stands for.
    pub fn judge(&self, point: Point, tolerance: f64) -> Solution {
        let (point, unit) = (self.restore(point), self.objective_unit());
        let solution = Solution::judge(self.original, self.own, point, tolerance, unit);
        Solution { dependent: self.dependent.clone(), ..solution }
    }

    /// The verdict that no `x` is feasible, if `y` holds a certificate of that.
    pub fn primal_infeasible(&self, y: &BlockMatrix) -> Option<Solution> {
        let (y, error) = certificate::of_primal(&self.problem, y)?;
        let gain = self.problem.dual_objective(&y);
        let dual = y.scaled(1.0 / (gain * self.constant_unit * self.cost_unit));
        let x = vec![0.0; self.variables.len()];
        let ray = self.judge(Point { x, slack: self.problem.zeros(), dual }, 0.0);
        Some(Solution { status: Status::PrimalInfeasible, certificate_error: Some(error), ..ray })
    }

    /// The verdict that no `Y` is feasible, if `x` holds a certificate of that.
    pub fn dual_infeasible(&self, x: &[f64]) -> Option<Solution> {
        let (mut x, error) = certificate::of_dual(&self.problem, x)?;
        let gain = -dense::dot(&self.problem.cost, &x);
        x.iter_mut().for_each(|value| *value /= gain * self.constant_unit * self.cost_unit);
        let point = Point { slack: self.problem.combine(&x, 0.0), x, dual: self.problem.zeros() };
        let ray = self.judge(point, 0.0);
        Some(Solution { status: Status::DualInfeasible, certificate_error: Some(error), ..ray })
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
