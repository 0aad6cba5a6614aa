//! Stability while the parameters move: a Lyapunov function is guessed in floating point, and then
//! proved over the whole box in Taylor models.
//!
//! A constant one, from a semidefinite program, covers any speed. Failing that, one that follows the
//! parameters, interpolated between solutions of Lyapunov's equation, covers a rate.

mod candidate;
mod check;
mod family;
mod firmware;
mod guess;
mod state_matrix;

use candidate::{Candidate, Sample};
use family::Family;
use firmware::Trials;
use loopsmith_math::progress::Progress;
use rayon::prelude::*;
pub(super) use state_matrix::central;

use super::Shortfall;
use super::robustness::varies;
use crate::model::Design;

/// The most states of the closed loop, and the most parameters in it.
const MOST_STATES: usize = 20;
const MOST_PARAMETERS: usize = 3;
/// The degrees in each parameter that are tried, while they have no more than [`MOST_TERMS`].
const DEGREES: [usize; 3] = [4, 8, 16];
const MOST_TERMS: usize = 1000;
/// The points at which a candidate is tried before a proof is attempted.
const TRIAL_POINTS: f64 = 400.0;

/// What is known about the ideal loop while its parameters move: it is continuous, and its controller
/// follows them at every instant.
#[derive(Clone, Debug, PartialEq)]
pub enum Moving {
    /// It is proved stable.
    Stable {
        /// `None` however fast they move. Otherwise each changes no faster than its entry per second: a
        /// share of its value or, if its range holds 0, of that range. The entry is infinite for one
        /// that is not in the loop.
        rates: Option<Vec<f64>>,
        /// The seconds between retunes with which the simulated firmware follows those rates too, as
        /// it does with a retune at every sample. `None` if the design has no firmware.
        retune_every: Option<f64>,
    },
    /// Nothing, for this reason.
    NotShown(String),
}

/// For a design that is proved. The proofs may spend about `nanoseconds` of work.
pub fn analyse(design: &Design, nanoseconds: u64, progress: &dyn Progress) -> Moving {
    let not_shown = |reason: &str| Moving::NotShown(reason.into());
    let (pre, interface) = (design.pre.monic(), &design.runtime.interface);
    let varies = |formula| varies(design, formula);
    if design.plant.delay.is_some()
        || design.full_plant.is_some()
        || design.stated_plant().in_z.is_some()
    {
        return not_shown(
            "the plant has dead time or a fuller model, or is in z, which the matrix inequality cannot hold",
        );
    }
    if (pre[1][0].is_zero() && pre[1].iter().any(varies)) || interface[3..].iter().any(varies) {
        return not_shown("a retune also moves the states of `pre`, or a scale");
    }
    let family = Family::new(design);
    if state_matrix::order(design) > MOST_STATES || family.coordinates.len() > MOST_PARAMETERS {
        return not_shown(&format!(
            "the search is limited to {MOST_STATES} states in the loop and {MOST_PARAMETERS} parameters"
        ));
    }
    let rate = match search(&family, nanoseconds, progress) {
        Ok(rate) => rate,
        Err(_) if progress.cancelled() => return not_shown("the time ran out"),
        Err(reason) => return not_shown(reason),
    };
    progress.stage("sweeps of the firmware", None);
    let trials = Trials::new(design);
    match trials.as_ref().map_or(Some(rate), |trials| trials.followed_rate(rate)) {
        None => not_shown("the simulated firmware diverges where the ideal loop is stable"),
        Some(rate) => Moving::Stable {
            rates: rate.is_finite().then(|| family.rates(rate)),
            retune_every: trials.map(|trials| trials.retune_every()),
        },
    }
}

/// The proved bound on each `|θ̇ⱼ|`, or why there is none.
fn search(
    family: &Family<'_>,
    mut nanoseconds: u64,
    progress: &dyn Progress,
) -> Result<f64, &'static str> {
    let (count, mut reason) = (family.coordinates.len(), "no Lyapunov function was found");
    let side = TRIAL_POINTS.powf(1.0 / count.max(1) as f64) as usize;
    let evenly: Vec<f64> = (0..side).map(|k| 2.0 * k as f64 / (side - 1) as f64 - 1.0).collect();
    let trials = family.grid(&evenly).ok_or(reason)?;
    let degrees = DEGREES.into_iter().filter(|degree| (degree + 1).pow(count as u32) <= MOST_TERMS);
    let following = degrees
        .take_while(|_| !progress.cancelled())
        .filter_map(|degree| following(family, degree));
    for candidate in constant(family, progress).into_iter().chain(following) {
        progress.stage("Lyapunov function", None);
        let limit =
            trials.par_iter().map(|at| candidate.rate_at(at)).reduce(|| f64::INFINITY, f64::min);
        if limit > 0.0 {
            // A constant function that barely holds must leave work for the next candidate.
            let kept = if candidate.degree == 0 { nanoseconds / 2 } else { 0 };
            nanoseconds -= kept;
            match check::proved_rate(family, &candidate, limit, &mut nanoseconds, progress) {
                Ok(rate) => return Ok(rate),
                Err(Shortfall::Work) => {
                    reason = "a Lyapunov function was found but not proved; a higher --effort may prove it";
                }
                Err(_) => {}
            }
            nanoseconds += kept;
        }
    }
    Err(reason)
}

fn constant(family: &Family<'_>, progress: &dyn Progress) -> Option<Candidate> {
    let start = guess::for_one(&family.grid(&[0.0])?[0].matrix)?;
    let matrices: Vec<_> =
        family.grid(&[-1.0, 0.0, 1.0])?.into_iter().map(|at| at.matrix).collect();
    Some(Candidate { degree: 0, terms: vec![guess::for_all(&matrices, &start, progress)?] })
}

fn following(family: &Family<'_>, degree: usize) -> Option<Candidate> {
    let value = |Sample { theta, matrix }| Some((theta, guess::for_one(&matrix)?));
    let values: Vec<_> = family
        .grid(&candidate::nodes(degree))?
        .into_par_iter()
        .map(value)
        .collect::<Option<_>>()?;
    Some(Candidate::through(&values, degree))
}
