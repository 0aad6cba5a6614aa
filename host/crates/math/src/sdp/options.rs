//! The choice of a method, and its settings.

/// The algorithm that solves a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A predictor-corrector interior-point method.
    #[default]
    PrimalDual,
    /// The feasible projective method of Benterki, Crouzeix and Merikhi, for small problems.
    Projective,
}

/// How to solve a problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm.
    pub method: Method,
    /// What each figure of [`Accuracy`](super::Accuracy) must meet for [`Status::Optimal`](super::Status::Optimal); 10⁻⁷ by default.
    pub tolerance: f64,
    /// The most iterations in all. By default each scaling that is tried gets 300 for the
    /// primal-dual method, and 2,000 for the projective.
    pub max_iterations: Option<usize>,
    /// An error at which no further start is tried, for callers that take the best they can get.
    /// They scale their problem and check the point, so above zero only one scaling is tried, and
    /// residuals are measured as a whole.
    #[doc(hidden)]
    pub good_enough: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { method: Method::default(), tolerance: 1e-7, max_iterations: None, good_enough: 0.0 }
    }
}
