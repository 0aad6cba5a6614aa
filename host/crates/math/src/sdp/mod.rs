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
mod certificate;
pub mod moments;
mod newton;
mod options;
mod own_scale;
mod presolve;
mod primal_dual;
mod problem;
mod projective;
mod scaling;
mod schur;
mod sdpa;
mod solution;
mod step;

pub use blocks::{BlockMatrix, Shape};
pub use builder::{Affine, Builder};
pub use options::{Method, Options};
use own_scale::OwnScale;
use presolve::{Presolved, Reduced};
pub use problem::Problem;
use scaling::Scaling;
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
        let equilibrated = Scaling::equilibrated(self);
        if options.good_enough > 0.0 {
            return Ok(self.solve_in(equilibrated, None, options, progress));
        }
        let own = OwnScale::of(self);
        let mut levels = equilibrated.at_each_level(self).into_iter();
        let first = levels.next().expect("the scaling itself is among its levels");
        let mut best = self.solve_in(first, Some(&own), options, progress);
        // Other units do not close a small gap between points that are feasible.
        let may_gain = |it: &Solution| {
            let residual = it.accuracy.primal_residual.max(it.accuracy.dual_residual);
            it.status == Status::Stalled || (!it.is_decided() && residual > options.tolerance)
        };
        let mut averaged = None;
        while may_gain(&best) && !progress.cancelled() {
            let max_iterations = options.max_iterations.map(|most| most - best.iterations);
            let next = levels.next().or_else(|| {
                let scalings = || Scaling::averaged(self).at_each_level(self).into_iter();
                (best.status == Status::Stalled)
                    .then(|| averaged.get_or_insert_with(scalings).next())?
            });
            let Some(scaling) = next.filter(|_| max_iterations != Some(0)) else { break };
            let options = Options { max_iterations, ..options.clone() };
            let solution = self.solve_in(scaling, Some(&own), &options, progress);
            let iterations = best.iterations + solution.iterations;
            let first_phase_iterations =
                best.first_phase_iterations + solution.first_phase_iterations;
            let better = if solution.is_better_than(&best) { solution } else { best };
            best = Solution { iterations, first_phase_iterations, ..better };
        }
        Ok(best)
    }

    fn solve_in(
        &self,
        scaling: Scaling,
        own: Option<&OwnScale>,
        options: &Options,
        progress: &dyn Progress,
    ) -> Solution {
        match (Reduced::of(self, scaling, own), options.method) {
            (Presolved::Ray(solution), _) => *solution,
            (Presolved::Reduced(it), Method::PrimalDual) => {
                primal_dual::solve(&it, options, progress)
            }
            (Presolved::Reduced(it), Method::Projective) => {
                projective::solve(&it, options, progress)
            }
        }
    }
}

#[cfg(test)]
mod soak;
#[cfg(test)]
mod tests;
