//! What a solver returns, and the checks that decide its status.

use super::blocks::{BlockMatrix, least};
use super::own_scale::OwnScale;
use super::problem::Problem;
use crate::dense;

/// Up to this error an unfinished solution is of some use, and is called inaccurate.
const USABLE: f64 = 1e-3;

/// What is known of a problem after solving it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Every figure of [`Accuracy`] meets the tolerance.
    Optimal,
    /// The tolerance was missed, but every figure is within 10⁻³.
    Inaccurate,
    /// No `x` is feasible: the returned `Y ⪰ 0` has `F₀ • Y = 1` and every `Fᵢ • Y = 0`.
    PrimalInfeasible,
    /// No `Y` is feasible: the returned `x` has `cᵀx = −1` and `Σ xᵢFᵢ ⪰ 0`.
    DualInfeasible,
    /// The method ended with neither a solution nor a certificate.
    Stalled,
}

impl Status {
    /// The name in reports, such as `primal_infeasible`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Inaccurate => "inaccurate",
            Self::PrimalInfeasible => "primal_infeasible",
            Self::DualInfeasible => "dual_infeasible",
            Self::Stalled => "stalled",
        }
    }
}

/// The relative errors of a solution.
///
/// Each 1 below shrinks to the size of the data where that is smaller, so that a problem in small
/// units is not solved by any point near zero. Each residual is at least that of the worst single
/// constraint, on the scale of its own constant and terms.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Accuracy {
    /// `‖Σ xᵢFᵢ − F₀ − X‖`, plus any negative eigenvalue of `X`, over `1 + max |F₀|`.
    pub primal_residual: f64,
    /// `‖(Fᵢ • Y − cᵢ)ᵢ‖`, plus any negative eigenvalue of `Y`, over `1 + max |c|`.
    pub dual_residual: f64,
    /// `|cᵀx − F₀ • Y|`, over the larger of 1 and the mean magnitude of the two.
    pub gap: f64,
    /// `|X • Y|`, over the same.
    pub complementarity: f64,
}

impl Accuracy {
    /// The largest of the four errors; infinite if one is not a number.
    pub fn worst(&self) -> f64 {
        let all = [self.primal_residual, self.dual_residual, self.gap, self.complementarity];
        let worst = -least(&all.map(|error| -error));
        if worst.is_nan() { f64::INFINITY } else { worst }
    }

    /// From the norms of the two residuals, the two objectives and `X • Y`.
    pub(super) fn new(
        problem: &Problem,
        residuals: [f64; 2],
        [primal, dual]: [f64; 2],
        product: f64,
        objective_unit: f64,
    ) -> Self {
        let sizes = [problem.largest_constant(), dense::largest(&problem.cost)];
        let [primal_residual, dual_residual] = std::array::from_fn(|k| {
            residuals[k] / if sizes[k] == 0.0 { 1.0 } else { sizes[k] + sizes[k].min(1.0) }
        });
        let size = objective_unit.max(0.5 * (primal.abs() + dual.abs()));
        let (gap, complementarity) = ((primal - dual).abs() / size, product.abs() / size);
        Self { primal_residual, dual_residual, gap, complementarity }
    }

    /// With residuals that are no less than these. One that is not a number stays so.
    pub(super) fn at_least(self, primal: f64, dual: f64) -> Self {
        let larger = |a: f64, b: f64| -least(&[-a, -b]);
        let primal_residual = larger(self.primal_residual, primal);
        Self { primal_residual, dual_residual: larger(self.dual_residual, dual), ..self }
    }
}

/// The point at which a method ended, or a certificate of infeasibility.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// What the point shows.
    pub status: Status,
    /// The variables.
    pub x: Vec<f64>,
    /// The primal matrix `X`.
    pub slack: BlockMatrix,
    /// The dual matrix `Y`.
    pub dual: BlockMatrix,
    /// `cᵀx`.
    pub objective: f64,
    /// `F₀ • Y`.
    pub dual_objective: f64,
    /// The errors of the point; they say nothing of a certificate.
    pub accuracy: Accuracy,
    /// For an infeasible problem, the relative error of the certificate.
    pub certificate_error: Option<f64>,
    /// The iterations of all phases.
    pub iterations: usize,
    /// Those of them that the projective method spent on finding a feasible point.
    pub first_phase_iterations: usize,
    /// The variables whose matrices are combinations of the others, and that were held at zero.
    pub dependent: Vec<usize>,
}

/// A primal and dual point `(x, X, Y)`.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub slack: BlockMatrix,
    pub dual: BlockMatrix,
}

impl Solution {
    /// Measures `point` against the problem as the user gave it.
    pub(super) fn judge(
        problem: &Problem,
        own: Option<&OwnScale>,
        point: Point,
        tolerance: f64,
        unit: f64,
    ) -> Self {
        let Point { x, slack, dual } = point;
        let primal = problem.combine(&x, -1.0).plus(-1.0, &slack);
        let missed = problem.dual_residual(&dual);
        let residuals =
            [primal.norm() + slack.negativity(), dense::norm(&missed) + dual.negativity()];
        let objectives = [dense::dot(&problem.cost, &x), problem.dual_objective(&dual)];
        let mut accuracy = Accuracy::new(problem, residuals, objectives, slack.dot(&dual), unit);
        if let Some(own) = own {
            let below = own.negativity(&x, &slack);
            let (primal, dual) = (own.primal(&x, &primal), own.dual(&dual.diagonal(), &missed));
            accuracy = accuracy.at_least(primal + below, dual);
        }
        let status = match accuracy.worst() {
            error if error <= tolerance => Status::Optimal,
            error if error <= USABLE => Status::Inaccurate,
            _ => Status::Stalled,
        };
        Self {
            status,
            x,
            slack,
            dual,
            objective: objectives[0],
            dual_objective: objectives[1],
            accuracy,
            certificate_error: None,
            iterations: 0,
            first_phase_iterations: 0,
            dependent: Vec::new(),
        }
    }

    /// Whether it is optimal, or a certificate.
    pub(super) fn is_decided(&self) -> bool {
        !matches!(self.status, Status::Stalled | Status::Inaccurate)
    }

    /// Whether this says more about the problem than `other`.
    pub(super) fn is_better_than(&self, other: &Self) -> bool {
        self.is_decided() || self.accuracy.worst() < other.accuracy.worst()
    }
}
