//! An infeasible predictor-corrector interior-point method: its start, its steps and its end.

use super::Options;
use super::blocks::BlockMatrix;
use super::newton::{Aim, Factor, Iterate, Newton, Pace};
use super::presolve::Reduced;
use super::problem::{Entry, Problem};
use super::schur::Pattern;
use super::solution::{Point, Solution};
use super::step::Factored;
use crate::dense;
use crate::dense::{Matrix, Qr};
use crate::progress::Progress;

const DEFAULT_ITERATIONS: usize = 300;
/// The attempts, each with the size of its first point: one too near the origin jams at the boundary.
const ATTEMPTS: [(f64, Pace); 4] =
    [(1.0, Pace::Eager), (1.0, Pace::WithGap), (1e3, Pace::Eager), (1e6, Pace::WithGap)];
/// Iterations without a gain after which an attempt ends.
const PATIENCE: usize = 12;
/// The factor by which an error must fall, or a diverging objective grow, to count as a gain.
const GAIN: f64 = 0.8;
/// The share of the dual residual, or of its tolerance, that rounding may leave in a direction.
const LEFT_OVER: f64 = 0.05;
/// Up to this `storage · m²`, an orthogonal factorisation is used as soon as it would help.
const CHEAP_ORTHOGONAL_WORK: usize = 20_000_000;
/// A dearer one waits for a step shorter than this.
const SHORT_STEP: f64 = 0.6;
/// The largest `storage · m²` at which an orthogonal factorisation may replace Cholesky's.
const ORTHOGONAL_WORK: usize = 3_000_000_000;
/// The most entries of the matrix that it factors.
const ORTHOGONAL_STORAGE: usize = 16_000_000;
/// Relative shifts of the Schur complement's diagonal, tried in turn until it factors.
const SHIFTS: [f64; 6] = [0.0, 1e-15, 1e-14, 1e-12, 1e-9, 1e-6];

pub(super) fn solve(reduced: &Reduced, options: &Options, progress: &dyn Progress) -> Solution {
    let m = reduced.problem.cost.len();
    let mut solver = Solver {
        reduced,
        problem: &reduced.problem,
        pattern: Pattern::of(&reduced.problem),
        schur: Matrix::zeros(m, m),
        tolerance: options.tolerance,
        iterations: 0,
        limit: options.max_iterations.unwrap_or(DEFAULT_ITERATIONS),
        progress,
    };
    let mut best = solver.attempt(ATTEMPTS[0]);
    for &start in &ATTEMPTS[1..] {
        if best.is_decided() || best.accuracy.worst() <= options.good_enough || solver.must_stop() {
            break;
        }
        let solution = solver.attempt(start);
        if solution.is_better_than(&best) {
            best = solution;
        }
    }
    Solution { iterations: solver.iterations, ..best }
}

/// What one attempt carries from step to step.
struct Course {
    pace: Pace,
    /// Whether Cholesky's factorisation has been given up.
    orthogonal: bool,
    last_step: f64,
    /// Iterations since the last gain.
    idle: usize,
}

struct Solver<'a> {
    reduced: &'a Reduced<'a>,
    problem: &'a Problem,
    pattern: Pattern<'a>,
    /// The Cholesky factor of the Schur complement.
    schur: Matrix,
    tolerance: f64,
    iterations: usize,
    limit: usize,
    progress: &'a dyn Progress,
}

/// Multiples of the identity, large against the data of each block.
fn first_point(problem: &Problem, size: f64) -> Point {
    let norm = |entries: &[Entry]| {
        entries.iter().map(|entry| entry.multiplicity() * entry.value.powi(2)).sum::<f64>().sqrt()
    };
    let floor = |b: usize| (problem.blocks[b].shape.size() as f64).sqrt().max(10.0);
    let slack = problem.zeros().shifted(|b| {
        let block = &problem.blocks[b];
        size * block
            .terms
            .values()
            .chain([&block.constant])
            .map(|own| norm(own))
            .fold(floor(b), f64::max)
    });
    let dual = problem.zeros().shifted(|b| {
        let block = &problem.blocks[b];
        let needed = |(&i, own): (&usize, &Vec<Entry>)| {
            block.shape.size() as f64 * (1.0 + problem.cost[i].abs()) / (1.0 + norm(own))
        };
        size * block.terms.iter().map(needed).fold(floor(b), f64::max)
    });
    Point { x: vec![0.0; problem.cost.len()], slack, dual }
}

impl Solver<'_> {
    fn must_stop(&self) -> bool {
        self.iterations >= self.limit || self.progress.cancelled()
    }

    /// Iterates from one start, and returns a certificate or the best point met.
    fn attempt(&mut self, (size, pace): (f64, Pace)) -> Solution {
        let point = first_point(self.problem, size);
        let mut best = (f64::INFINITY, point.clone());
        let mut current = (Factored::of(&point.slack).zip(Factored::of(&point.dual)))
            .map(|(slack, dual)| Iterate::new(self.problem, point, slack, dual));
        let mut records = [f64::INFINITY; 4];
        let mut course = Course { pace, orthogonal: false, last_step: 0.0, idle: 0 };
        while let Some(iterate) = current {
            let Iterate { point, primal_residual, dual_residual, .. } = &iterate;
            let accuracy = self.reduced.accuracy(point, primal_residual, dual_residual);
            if accuracy.worst() < best.0 {
                best = (accuracy.worst(), point.clone());
            }
            if best.0 <= self.tolerance {
                break;
            }
            let gains = [
                self.problem.dual_objective(&point.dual),
                -dense::dot(&self.problem.cost, &point.x),
            ];
            // Only an objective that has passed the other one can be diverging.
            if gains[0] + gains[1] > 0.0
                && let Some(ray) = (self.reduced.primal_infeasible(&point.dual))
                    .or_else(|| self.reduced.dual_infeasible(&point.x))
            {
                return ray;
            }
            let measures = [
                accuracy.worst(),
                accuracy.primal_residual.max(self.tolerance),
                accuracy.dual_residual.max(self.tolerance),
                1.0 / (gains[0] + gains[1]).max(1.0),
            ];
            course.idle += 1;
            for (record, measure) in records.iter_mut().zip(measures) {
                if measure < GAIN * *record {
                    (*record, course.idle) = (measure, 0);
                }
            }
            if course.idle > PATIENCE || self.must_stop() {
                break;
            }
            // What may be left of the dual residual, in the units of the reduced problem. Its
            // product with x is part of the gap.
            let residual = dense::norm(dual_residual);
            let for_gap = point.slack.dot(&point.dual) / dense::norm(&point.x).max(1.0);
            let share = (self.tolerance / accuracy.dual_residual).max(1.0);
            let harmless = (residual * share).min(for_gap);
            let allowed = LEFT_OVER * harmless.max(residual);
            let aim = Aim { pace: course.pace, allowed, feasible_enough: harmless > residual };
            current = self.step(&iterate, aim, &mut course);
            self.iterations += 1;
            self.progress.advance(1);
        }
        self.reduced.judge(best.1, self.tolerance)
    }

    fn factor_schur(&mut self, inverse: &BlockMatrix, dual: &BlockMatrix, shift: f64) -> bool {
        self.pattern.assemble(inverse, dual, &mut self.schur);
        (0..self.schur.rows).for_each(|i| self.schur[(i, i)] *= 1.0 + shift);
        self.schur.factor_in_place()
    }

    /// One iteration. It turns to the orthogonal factorisation for good once Cholesky's fails.
    fn step(&mut self, at: &Iterate, aim: Aim, course: &mut Course) -> Option<Iterate> {
        let (problem, inverse) = (self.problem, at.slack.inverse());
        let (m, storage) = (problem.cost.len(), problem.storage());
        let affordable = storage * m <= ORTHOGONAL_STORAGE && storage * m * m <= ORTHOGONAL_WORK;
        let may_turn = storage * m * m <= CHEAP_ORTHOGONAL_WORK
            || (affordable && course.last_step < SHORT_STEP);
        let direction = |factor| Newton { problem, at, inverse: &inverse, factor, aim }.direction();
        let mut shifts = SHIFTS.iter().take(if may_turn {
            1
        } else if affordable {
            3
        } else {
            SHIFTS.len()
        });
        let factored = !course.orthogonal
            && shifts.any(|shift| self.factor_schur(&inverse, &at.point.dual, *shift));
        let mut found = factored.then(|| direction(Factor::Cholesky(&self.schur)));
        course.orthogonal |=
            found.as_ref().map_or(affordable, |(_, left)| may_turn && *left > aim.allowed);
        if course.orthogonal {
            let columns = problem.transformed(&at.slack.inverse_lower, &at.dual.lower);
            found = Some(direction(Factor::Orthogonal(Qr::by_panels(columns))));
        }
        let (direction, _) = found?;
        // Long steps may go closer to the boundary.
        let share = 0.9 + 0.09 * course.last_step;
        let (primal_step, slack, slack_factor) =
            advance(&at.point.slack, &at.slack, &direction.slack, share)?;
        let (dual_step, dual, dual_factor) =
            advance(&at.point.dual, &at.dual, &direction.dual, share)?;
        course.last_step = primal_step.min(dual_step);
        let mut x = at.point.x.clone();
        dense::add_scaled(&mut x, primal_step, &direction.x);
        Some(Iterate::new(problem, Point { x, slack, dual }, slack_factor, dual_factor))
    }
}

/// Moves `share` of the way to the boundary, at most a whole step, and less if that does not factor.
fn advance(
    matrix: &BlockMatrix,
    factored: &Factored,
    direction: &BlockMatrix,
    share: f64,
) -> Option<(f64, BlockMatrix, Factored)> {
    let longest = share * factored.reach(matrix, direction, 1.0 / share);
    [1.0, 0.9, 0.7, 0.4, 0.1, 0.01].into_iter().find_map(|part| {
        let moved = matrix.clone().plus(part * longest, direction);
        Factored::of(&moved).map(|factored| (part * longest, moved, factored))
    })
}
