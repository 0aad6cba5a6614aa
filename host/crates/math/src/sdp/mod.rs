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
mod options;
mod presolve;
mod primal_dual;
mod problem;
mod projective;
mod schur;
mod sdpa;
mod solution;
mod step;

pub use blocks::{BlockMatrix, Shape};
pub use builder::{Affine, Builder};
pub use options::{Method, Options};
use presolve::{Presolved, Reduced};
pub use problem::Problem;
pub use solution::{Accuracy, Solution, Status};

use crate::error::InputError;
use crate::progress::Progress;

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

#[cfg(test)]
mod tests;
