//! What a minimisation gives.

use crate::algebra::polynomial::Polynomial;

/// What a minimisation showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The minimisers listed are all there are: by the rank test, or in one variable by exact roots.
    Isolated,
    /// The bound is met along a curve or more, of which the minimisers listed are samples.
    Continuum,
    /// The bound is met, but the rank test did not hold, so there may be further minimisers.
    Attained,
    /// No point is feasible: by a numerical certificate, or in one variable by exact roots.
    Infeasible,
    /// The objective falls without bound along a feasible curve, which was checked exactly.
    Unbounded,
    /// No feasible point met a bound before the limit on the order.
    Undecided,
}

/// The result of a minimisation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// What was shown.
    pub outcome: Outcome,
    /// A numerical lower bound on the objective, if a relaxation gave one.
    pub lower_bound: Option<f64>,
    /// The least objective at a feasible point that was found, and that point.
    pub best: Option<(f64, Vec<f64>)>,
    /// Feasible points that meet the bound, in lexicographic order.
    pub minimizers: Vec<Vec<f64>>,
    /// The highest order of relaxation that was solved; 0 if none was needed.
    pub order: usize,
    /// For an unbounded problem, each variable as a polynomial in t and 1/t (variables 0 and 1),
    /// along which the objective falls as t grows. If variable 2 occurs, then for each t some value
    /// of it from 0 to 1 gives a feasible point.
    pub curve: Option<Vec<Polynomial>>,
}

impl Minimum {
    /// The outcome, with no point and no bound.
    pub(super) fn only(outcome: Outcome) -> Self {
        Self {
            outcome,
            lower_bound: None,
            best: None,
            minimizers: Vec::new(),
            order: 0,
            curve: None,
        }
    }

    /// Whether a feasible point meets the bound.
    pub fn is_global(&self) -> bool {
        matches!(self.outcome, Outcome::Isolated | Outcome::Continuum | Outcome::Attained)
    }
}
