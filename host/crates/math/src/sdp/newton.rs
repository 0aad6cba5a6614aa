//! Mehrotra's predictor and corrector, in the HKM form of the Newton equations.
//!
//! A step towards `XY = μI` has `dX = Σ dxᵢFᵢ + P`, where `P` is the primal residual, and
//! `dY = K − sym(X⁻¹ (Σ dxᵢFᵢ) Y)`, where `K` collects what does not depend on `dx`. The equations
//! `Fᵢ • (Y + dY) = cᵢ` then give `dx` through the Schur complement.

use super::blocks::BlockMatrix;
use super::problem::Problem;
use super::solution::Point;
use super::step::Factored;
use crate::dense;
use crate::dense::{Matrix, Qr};

/// The most corrections of what rounding left in a direction.
const MOST_CORRECTIONS: usize = 6;
/// A primal residual this far below `X` is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The share of the next gap that a dual residual within its tolerance may account for.
const SHARE_OF_GAP: f64 = 0.3;

/// An interior point with its factors and residuals.
pub(super) struct Iterate {
    pub point: Point,
    pub slack: Factored,
    pub dual: Factored,
    pub primal_residual: BlockMatrix,
    pub dual_residual: Vec<f64>,
}

impl Iterate {
    pub fn new(problem: &Problem, point: Point, slack: Factored, dual: Factored) -> Self {
        let primal_residual = problem.combine(&point.x, -1.0).plus(-1.0, &point.slack);
        let dual_residual = problem.dual_residual(&point.dual);
        Self { point, slack, dual, primal_residual, dual_residual }
    }
}

/// How fast the dual residual is removed. Where no feasible `Y` is positive definite, `x` grows
/// as the gap over that residual, so removing more than is needed costs accuracy.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    /// All at once, until it meets its tolerance.
    Eager,
    /// By the same factor as the gap.
    WithGap,
}

/// What a direction must do to the dual residual.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub pace: Pace,
    /// What rounding may leave of it.
    pub allowed: f64,
    /// Whether it already meets its tolerance.
    pub feasible_enough: bool,
}

/// A factorisation of the Schur complement `M`.
pub(super) enum Factor<'a> {
    Cholesky(&'a Matrix),
    /// `M = AᵀA`, where column i of `A` is `L⁻¹FᵢR`, with `X = LLᵀ` and `Y = RRᵀ`. Factoring `A`
    /// loses half as many digits.
    Orthogonal(Qr),
}

/// The Newton equations at one iterate.
pub(super) struct Newton<'a> {
    pub problem: &'a Problem,
    pub at: &'a Iterate,
    /// `X⁻¹`.
    pub inverse: &'a BlockMatrix,
    pub factor: Factor<'a>,
    pub aim: Aim,
}

impl Newton<'_> {
    /// The direction, and by how much it misses the dual equations.
    pub fn direction(&self) -> (Point, f64) {
        let Iterate { point: Point { x, slack, dual }, primal_residual, .. } = self.at;
        let mut fixed = dual.clone().scaled(-1.0);
        if primal_residual.norm() > ROUNDING * slack.norm() {
            let response = self.inverse.times(&primal_residual.times(dual));
            fixed = fixed.plus(-1.0, &response.symmetrised());
        }
        let (predictor, _) = self.solve(fixed.clone(), 1.0, 0);
        let primal_step = self.at.slack.reach(slack, &predictor.slack, 1.0);
        let dual_step = self.at.dual.reach(dual, &predictor.dual, 1.0);
        let product = slack.dot(dual);
        let predicted = product
            + primal_step * predictor.slack.dot(dual)
            + dual_step * slack.dot(&predictor.dual)
            + primal_step * dual_step * predictor.slack.dot(&predictor.dual);
        // After a short predictor step the point needs more centring.
        let exponent = (3.0 * primal_step.min(dual_step).powi(2)).max(1.0);
        let centring = (predicted / product).clamp(0.0, 1.0).powf(exponent);
        let kept = match self.aim.pace {
            Pace::WithGap => centring,
            Pace::Eager if self.aim.feasible_enough => {
                let in_gap = dense::dot(&self.at.dual_residual, x).abs();
                (SHARE_OF_GAP * centring * product / in_gap).min(1.0)
            }
            Pace::Eager => 0.0,
        };
        let target = centring * product / slack.order() as f64;
        let second_order = self.inverse.times(&predictor.slack.times(&predictor.dual));
        let fixed = fixed.plus(target, self.inverse).plus(-1.0, &second_order.symmetrised());
        self.solve(fixed, 1.0 - kept, MOST_CORRECTIONS)
    }

    /// The step with `K = fixed` that removes the share `removed` of the dual residual.
    ///
    /// Corrections are generalised conjugate residuals, with the factorisation as preconditioner.
    fn solve(&self, fixed: BlockMatrix, removed: f64, corrections: usize) -> (Point, f64) {
        let excess_of = |dual: &BlockMatrix| {
            let mut excess = self.problem.traces(dual);
            dense::add_scaled(&mut excess, -removed, &self.at.dual_residual);
            excess
        };
        let (mut x, response) = self.respond(excess_of(&fixed));
        let mut dual = fixed.plus(-1.0, &response);
        let mut excess = excess_of(&dual);
        let mut earlier: Vec<(Vec<f64>, BlockMatrix, Vec<f64>)> = Vec::new();
        while earlier.len() < corrections && dense::norm(&excess) > self.aim.allowed {
            let (mut more, mut response) = self.respond(excess.clone());
            let mut effect = self.problem.traces(&response);
            for (old_more, old_response, old_effect) in &earlier {
                let share = dense::dot(&effect, old_effect) / dense::dot(old_effect, old_effect);
                dense::add_scaled(&mut more, -share, old_more);
                dense::add_scaled(&mut effect, -share, old_effect);
                response = response.plus(-share, old_response);
            }
            let share = dense::dot(&excess, &effect) / dense::dot(&effect, &effect);
            if !share.is_finite() {
                break;
            }
            dense::add_scaled(&mut x, share, &more);
            dual = dual.plus(-share, &response);
            excess = excess_of(&dual);
            earlier.push((more, response, effect));
        }
        let slack = self.problem.combine(&x, 0.0).plus(1.0, &self.at.primal_residual);
        (Point { x, slack, dual }, dense::norm(&excess))
    }

    /// `dx = M⁻¹ right`, and `sym(X⁻¹ (Σ dxᵢFᵢ) Y)`.
    fn respond(&self, mut right: Vec<f64>) -> (Vec<f64>, BlockMatrix) {
        match &self.factor {
            Factor::Cholesky(lower) => {
                lower.solve_lower(&mut right);
                lower.solve_lower_transpose(&mut right);
                let half = self.problem.combine(&right, 0.0).times(&self.at.point.dual);
                (right, self.inverse.times(&half).symmetrised())
            }
            Factor::Orthogonal(qr) => {
                let half = qr.divide_transpose(right);
                let middle = self.inverse.with_entries(&qr.q.apply(&half));
                let response = (self.at.slack.inverse_lower)
                    .product(&middle, Matrix::transpose_times)
                    .product(&self.at.dual.lower, Matrix::times_transpose);
                (qr.divide(half), response.symmetrised())
            }
        }
    }
}
