//! Semidefinite programming, in SDPA's conventions.
//!
//! ```text
//! primal:  minimise cᵀx     where  X = x₁F₁ + … + xₘFₘ − F₀ ⪰ 0
//! dual:    maximise F₀ • Y  where  Fᵢ • Y = cᵢ,  Y ⪰ 0
//! ```
//!
//! A [`Problem`] comes from SDPA's sparse format, entry by entry, or from a [`Builder`] of linear
//! matrix inequalities. Everything here is floating point: results are checked, and none is a proof.

mod blocks;
mod builder;
pub mod moments;
mod newton;
mod presolve;
mod primal_dual;
mod problem;
mod projective;
mod schur;
mod sdpa;
mod solution;
mod step;

pub use blocks::BlockMatrix;
pub use builder::{Affine, Builder};
use presolve::{Presolved, Reduced};
pub use problem::{Problem, Shape};
pub use solution::{Accuracy, Solution, Status};

use crate::error::InputError;
use crate::progress::Progress;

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
    /// What each figure of [`Accuracy`] must meet for [`Status::Optimal`]; 10⁻⁷ by default.
    pub tolerance: f64,
    /// The most iterations; by default 300 for the primal-dual method, 2,000 for the projective.
    pub max_iterations: Option<usize>,
    /// An error at which no further start is tried, for callers that take the best they can get.
    #[doc(hidden)]
    pub good_enough: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { method: Method::default(), tolerance: 1e-7, max_iterations: None, good_enough: 0.0 }
    }
}

impl Problem {
    /// Solves the problem. The status is worked out afresh from the solution that is returned.
    ///
    /// # Errors
    /// If the problem is too large for the projective method.
    pub fn solve(
        &self,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Solution, InputError> {
        if options.method == Method::Projective {
            projective::check_size(self)?;
        }
        progress.stage("interior-point iterations", None);
        let reduced = match Reduced::of(self) {
            Presolved::Reduced(reduced) => reduced,
            Presolved::Ray(solution) => return Ok(*solution),
        };
        Ok(match options.method {
            Method::PrimalDual => primal_dual::solve(&reduced, options, progress),
            Method::Projective => projective::solve(&reduced, options, progress),
        })
    }
}
