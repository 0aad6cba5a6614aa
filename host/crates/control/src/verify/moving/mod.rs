//! Stability while the parameters move: a Lyapunov function is guessed in floating point, and then
//! proved over the whole box in Taylor models.
//!
//! A constant one, from a semidefinite program, covers any speed. Failing that, one that follows the
//! parameters, interpolated between solutions of Lyapunov's equation and then polished, covers a rate.

mod basis;
mod candidate;
mod check;
mod descent;
mod family;
mod firmware;
mod guess;
mod polish;
mod state_matrix;

use basis::Basis;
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
const MOST_PARAMETERS: usize = 4;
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

/// The points at which a candidate is tried.
fn trial_points(family: &Family<'_>) -> Option<Vec<Sample>> {
    let side = TRIAL_POINTS.powf(1.0 / family.coordinates.len().max(1) as f64) as usize;
    let evenly: Vec<f64> = (0..side).map(|k| 2.0 * k as f64 / (side - 1) as f64 - 1.0).collect();
    family.grid(&evenly)
}

/// The least rate that a candidate supports at those points.
fn limit(candidate: &Candidate, trials: &[Sample]) -> f64 {
    trials.par_iter().map(|at| candidate.rate_at(at)).reduce(|| f64::INFINITY, f64::min)
}

/// The proved bound on each `|θ̇ⱼ|`, or why there is none.
fn search(
    family: &Family<'_>,
    mut nanoseconds: u64,
    progress: &dyn Progress,
) -> Result<f64, &'static str> {
    let mut reason = "no Lyapunov function was found";
    let trials = trial_points(family).ok_or(reason)?;
    // A function that may barely hold has only half of the work, and leaves the rest for the next.
    let mut prove = |candidate: &Candidate, is_bold: bool| {
        progress.stage("Lyapunov function", None);
        let limit = Some(limit(candidate, &trials)).filter(|limit| *limit > 0.0)?;
        let kept = if is_bold { nanoseconds / 2 } else { 0 };
        nanoseconds -= kept;
        let found = check::proved_rate(family, candidate, limit, &mut nanoseconds, progress);
        nanoseconds += kept;
        if found == Err(Shortfall::Work) {
            reason = "a Lyapunov function was found but not proved; a higher --effort may prove it";
        }
        found.ok()
    };
    if let Some(rate) = constant(family, progress).and_then(|it| prove(&it, true)) {
        return Ok(rate);
    }
    let bases = Basis::to_try(family.coordinates.len()).into_iter();
    let plain = (bases.take_while(|_| !progress.cancelled()))
        .filter_map(|basis| following(family, basis))
        .map(|candidate| (limit(&candidate, &trials), candidate))
        .filter(|(rate, _)| *rate > 0.0);
    let proved = plain.enumerate().find_map(|(tried, (rate, plain))| {
        let polished = (tried == 0).then(|| polish::polished(family, &plain, rate, progress));
        let better = polished.flatten().filter(|it| limit(it, &trials) > rate);
        better.and_then(|it| prove(&it, true)).or_else(|| prove(&plain, false))
    });
    proved.ok_or(reason)
}

fn constant(family: &Family<'_>, progress: &dyn Progress) -> Option<Candidate> {
    let start = guess::for_one(&family.grid(&[0.0])?[0].matrix)?;
    let count = family.coordinates.len();
    let values: &[f64] = if count <= 3 { &[-1.0, 0.0, 1.0] } else { &[-1.0, 1.0] };
    let matrices: Vec<_> = family.grid(values)?.into_iter().map(|at| at.matrix).collect();
    let terms = vec![guess::for_all(&matrices, &start, progress)?];
    Some(Candidate { basis: Basis::total(count, 0), terms })
}

fn following(family: &Family<'_>, basis: Basis) -> Option<Candidate> {
    let value = |Sample { theta, matrix }| Some((theta, guess::for_one(&matrix)?));
    let values: Vec<_> = family
        .grid(&candidate::nodes(basis.degree))?
        .into_par_iter()
        .map(value)
        .collect::<Option<_>>()?;
    Some(Candidate::through(&values, basis))
}

#[cfg(test)]
mod tests {
    use loopsmith_math::dense::{add_scaled, norm};
    use loopsmith_math::progress::Silent;

    use super::{Basis, Family, check, following, limit, polish, trial_points};
    use crate::model::box_points;
    use crate::weights;

    const CRANE: &str = "parameters.rope = { min = 2, max = 20 }\n\
        constants.w = 'sqrt(9.81/rope)'\nplant.tf = 'w^2/(s*(s^2 + 0.02*w*s + w^2))'\n\
        weights.pre = '0.4*w'";
    const LAGGING: &str = "parameters.k = { min = 1, max = 1.5 }\n\
        parameters.a = { min = -0.2, max = 0.3 }\nparameters.t = { min = 0.01, max = 0.03 }\n\
        plant.tf = 'k/((s + a)*(t*s + 1))'\nweights.pre = '(s + 0.5)/s'";

    #[test]
    fn an_unpolished_function_supports_the_rate_that_scipy_finds_for_it() {
        let design = weights::parse(CRANE).unwrap();
        let family = Family::new(&design);
        let plain = following(&family, Basis::each(1, 4)).unwrap();
        let rate = family.rates(limit(&plain, &trial_points(&family).unwrap()))[0];
        assert!((rate / 0.0965 - 1.0).abs() < 0.01, "{rate}");
    }

    /// The proof starts from a rate that is far too high. What it ends with is tried on short steps of
    /// the loop, from the state at which the function grows most.
    #[test]
    fn a_proved_function_falls_along_the_loop_at_its_rate_and_not_at_five_times_that() {
        let mut random = fastrand::Rng::with_seed(1);
        for text in [CRANE, LAGGING] {
            let design = weights::parse(text).unwrap();
            let (family, count) = (Family::new(&design), design.parameters().len());
            let plain = following(&family, Basis::total(count, 4)).unwrap();
            let first = limit(&plain, &trial_points(&family).unwrap());
            let candidate = polish::polished(&family, &plain, first, &Silent).unwrap_or(plain);
            let mut work = 15_000_000_000;
            let rate = check::proved_rate(&family, &candidate, 50.0 * first, &mut work, &Silent);
            let (rate, mut grows) = (rate.unwrap(), [false; 2]);
            for point in box_points::sample(&design, 200, 3) {
                const STEP: f64 = 1e-6;
                let at = family.at(&point).unwrap();
                let signs: Vec<f64> = (0..count).map(|_| [-1.0, 1.0][random.usize(..2)]).collect();
                let back = candidate.at(&at.theta, None).transpose().invert_lower().transpose();
                let mut moved = back.clone();
                add_scaled(&mut moved.data, STEP, &at.matrix.times(&back).data);
                for (grows, times) in grows.iter_mut().zip([1.0, 5.0]) {
                    let mut theta = at.theta.clone();
                    add_scaled(&mut theta, STEP * times * rate, &signs);
                    let step = candidate.at(&theta, None).times(&moved);
                    let directions = step.transpose_times(&step).eigen().1;
                    *grows |= norm(&step.apply(directions.column(step.rows - 1))) >= 1.0;
                }
            }
            assert_eq!(grows, [false, true], "{rate} in {text}");
        }
    }
}
