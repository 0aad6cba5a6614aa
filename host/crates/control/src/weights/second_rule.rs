//! The weight for a crossover frequency, as version 2 of the design file chooses it.
//!
//! Each shape is scaled until the loop as it runs has a gain of 1 at that frequency, and is judged by
//! that loop: at the nominal point, and at corners of the box.

use std::f64::consts::PI;

use loopsmith_core::MAX_ORDER;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric::{self, Ratio};

use super::lag;
use super::shapes::{Shape, Shapes, scaled};
use crate::model::file::Crossover;
use crate::model::{Draft, Fraction, Gamma, Plant, box_points};
use crate::response::OpenLoop;
use crate::synthesis::trial;

/// A loop has the crossover if its lowest one is within this ratio,
const MISS: f64 = 1.1;
/// and its sensitivity first reaches 0.707 between these shares of it.
const BANDWIDTH: std::ops::RangeInclusive<f64> = 0.3..=1.5;
/// It is good enough with at most this peak sensitivity, and at least this phase margin in degrees.
const GOOD: (f64, f64) = (1.6, 50.0);
/// Peaks at the corners count once they are this many times the nominal one.
pub(super) const CORNER_ALLOWANCE: f64 = 1.3;
/// A corner whose bandwidth is below this share of its crossover counts as a higher peak.
const LEAST_AT_CORNER: f64 = 0.25;
/// Otherwise an earlier shape is passed over for one whose peaks are lower by this factor.
const WORTH_CHANGING: f64 = 0.9;
/// The gain is sought within this factor of that which gives the shaped plant a gain of 1.
const MOST_BOOST: f64 = 16.0;
/// If no shape has the crossover, each is tried at these multiples of that gain.
pub(super) const LAST_RESORTS: [f64; 7] = [4.0, 2.0, 1.0, 0.5, 0.25, 0.1, 0.03];

pub(super) struct Choice {
    pub pre: Fraction,
    pub formula: String,
    pub with_lag: Option<Plant>,
}

/// What one gain of one shape gives.
#[derive(Clone, Copy)]
struct Outcome {
    gain: f64,
    has_crossover: bool,
    is_good: bool,
    /// The peak of the sensitivity times that of its complement.
    peaks: f64,
    /// The ratio by which its bandwidth is from the usual one for the crossover.
    miss: f64,
}

struct Candidate {
    shape: Shape,
    with_lag: Option<Plant>,
    /// At each landmark: the model, and the weights with a constant factor of 1.
    parts: Vec<[Ratio; 2]>,
}

struct Judge {
    omega: f64,
    gamma: Gamma,
    /// At each landmark: the crossover, and the fullest plant as the controller meets it. The first is nominal.
    landmarks: Vec<(f64, OpenLoop)>,
}

/// The first shape that is good enough, or else the one with the lowest peaks.
///
/// If no shape has that crossover, it is the best compromise between the peaks and the miss.
pub(super) fn choose(asked: &Crossover, draft: &mut Draft) -> Result<Choice, InputError> {
    let (shapes, judge) = (Shapes::new(asked, draft)?, Judge::new(asked, draft)?);
    let with_lag = lag::plant(draft)?;
    let (mut candidates, mut best) = (Vec::new(), None::<(usize, Outcome)>);
    for index in 0..shapes.count() {
        // A shape that is not chosen leaves no atom behind.
        let mut trying = draft.clone();
        let shape = shapes.shape(index, &mut trying.scope)?;
        let order = draft.plant.model.order() + draft.post.order();
        let past = |limit: usize| order < limit && order + shape.fraction.order() > limit;
        if !shape.unit_gain.is_normal() || past(MAX_ORDER) || past(lag::USUAL_HOST_ORDER) {
            continue;
        }
        let unit = shapes.weight(&scaled(shape.unit_gain, &shape.text), &mut trying.scope)?;
        let with_lag = with_lag.clone().filter(|plant| lag::matters(&trying, plant, &unit));
        let candidate = Candidate::new(shape, with_lag, &trying);
        let outcome = judge.gain(&candidate).and_then(|gain| judge.outcome(&candidate, gain));
        candidates.push(candidate);
        let Some(outcome) = outcome.filter(|outcome| outcome.has_crossover) else { continue };
        if outcome.is_good
            || best.is_none_or(|(_, best)| outcome.peaks < WORTH_CHANGING * best.peaks)
        {
            best = Some((candidates.len() - 1, outcome));
        }
        if outcome.is_good {
            break;
        }
    }
    let (index, outcome) = best.or_else(|| judge.compromise(&candidates)).ok_or_else(|| {
        InputError::new("no weight with an integrator gives this plant a stable loop near that crossover")
            .at(asked.span.clone(), "here")
            .with_help("the plant may have a zero at s = 0, an unstable pole too fast for its lag, or too high an order; or a fixed gamma is too small. Change the crossover, or write `pre` yourself")
    })?;
    let Candidate { shape, with_lag, .. } = candidates.swap_remove(index);
    let formula = scaled(outcome.gain, &shape.text);
    Ok(Choice { pre: shapes.weight(&formula, &mut draft.scope)?, formula, with_lag })
}

/// Refuses a crossover `omega` that a loop sampled at `rate` cannot have.
pub(super) fn below_nyquist(
    asked: &Crossover,
    omega: f64,
    rate: Option<f64>,
) -> Result<(), InputError> {
    let Some(rate) = rate.filter(|rate| omega >= PI * rate) else { return Ok(()) };
    Err(InputError::new("the crossover is not below half the sample rate")
        .at(asked.span.clone(), "in rad/s")
        .with_help(format!("keep it below {} rad/s, or sample faster", figures(0.4 * rate, 2))))
}

/// The factor on a weight for which a loop's `gain` is 1, by the secant method.
pub(super) fn boost(gain: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    const STEPS: usize = 12;
    let error = |boost: f64| Some(gain(boost.exp())?.ln());
    let (mut boost, mut slope, mut last) = (0.0, 1.0, error(0.0)?);
    for _ in 0..STEPS {
        let next =
            (boost - (last / slope).clamp(-1.0, 1.0)).clamp(-MOST_BOOST.ln(), MOST_BOOST.ln());
        if (next - boost).abs() < 1e-4 {
            break;
        }
        let found = error(next)?;
        (slope, boost, last) = (((found - last) / (next - boost)).clamp(0.05, 2.0), next, found);
    }
    Some(boost.exp())
}

impl Candidate {
    fn new(shape: Shape, with_lag: Option<Plant>, draft: &Draft) -> Self {
        let (model, symbols) =
            (&with_lag.as_ref().unwrap_or(&draft.plant).model, &draft.scope.symbols);
        let parts = |point: &Vec<f64>| {
            let values = symbols.values(point);
            [model.at(&values), shape.fraction.at(&values).times(&draft.post.at(&values))]
        };
        let parts = box_points::landmarks(symbols).iter().map(parts).collect();
        Self { shape, with_lag, parts }
    }
}

impl Judge {
    fn new(asked: &Crossover, draft: &Draft) -> Result<Self, InputError> {
        let (symbols, runtime) = (&draft.scope.symbols, &draft.runtime);
        let omega = asked.formula.evaluate_f64(&symbols.values(&symbols.nominal()));
        let rate =
            runtime.sample_rate.as_ref().map(|(rate, _)| *rate).filter(|_| draft.for_sampled);
        below_nyquist(asked, omega, rate)?;
        let (plant, scale) =
            (draft.full_plant.as_ref().unwrap_or(&draft.plant), omega.log2().round().exp2());
        let as_met = |point: &[f64]| match rate {
            Some(rate) => OpenLoop::sampled(plant, point, 1.0 / rate, runtime.delay_samples, scale),
            None => OpenLoop::continuous(plant, &symbols.values(point), scale),
        };
        let landmark =
            |point: Vec<f64>| (asked.formula.evaluate_f64(&symbols.values(&point)), as_met(&point));
        let landmarks = box_points::landmarks(symbols).into_iter().map(landmark).collect();
        Ok(Self { omega, gamma: draft.gamma.0.clone(), landmarks })
    }

    fn open_loop(&self, candidate: &Candidate, gain: f64, at: usize) -> Option<OpenLoop> {
        let [model, weights] = &candidate.parts[at];
        let weights =
            Ratio { num: numeric::product(&weights.num, &[gain]), den: weights.den.clone() };
        let (_, central) = trial(&model.times(&weights), &self.gamma)?;
        Some(self.landmarks[at].1.times(&central.times(&weights)))
    }

    /// The constant factor at which the nominal loop has a gain of 1 at crossover.
    fn gain(&self, candidate: &Candidate) -> Option<f64> {
        let unit = candidate.shape.unit_gain;
        let boost =
            boost(|boost| Some(self.open_loop(candidate, unit * boost, 0)?.gain(self.omega)))?;
        figures(unit * boost, 3).parse().ok().filter(|gain: &f64| gain.is_normal())
    }

    /// `None` unless the nominal loop is stable.
    fn outcome(&self, candidate: &Candidate, gain: f64) -> Option<Outcome> {
        /// The bandwidth of a loop with 60° of margin, as a share of its crossover.
        const USUAL_BANDWIDTH: f64 = 0.65;
        /// A corner that is unstable counts as a peak this high. A later check refuses it, with its cause.
        const UNSTABLE: f64 = 1e3;
        let nominal = self.open_loop(candidate, gain, 0)?;
        let (margins, reach) = (Some(nominal.margins()).filter(|it| it.stable)?, nominal.reach());
        let (mut worst, mut sag) = (0.0_f64, 1.0_f64);
        for (at, (omega, _)) in self.landmarks.iter().enumerate().skip(1) {
            match self.open_loop(candidate, gain, at).map(|open| (open.margins(), open.reach())) {
                Some((margins, reach)) if margins.stable => {
                    worst = worst.max(margins.peak_sensitivity);
                    sag = sag.max(LEAST_AT_CORNER * omega / reach.bandwidth.unwrap_or(*omega));
                }
                _ => worst = UNSTABLE,
            }
        }
        let sensitivity = margins.peak_sensitivity.max(worst / CORNER_ALLOWANCE) * sag.sqrt();
        let share = |omega: Option<f64>| omega.unwrap_or(0.0) / self.omega;
        let usual = share(reach.bandwidth) / USUAL_BANDWIDTH;
        Some(Outcome {
            gain,
            has_crossover: (1.0 / MISS..=MISS).contains(&share(reach.first_crossover))
                && BANDWIDTH.contains(&share(reach.bandwidth))
                && worst < UNSTABLE,
            is_good: sensitivity <= GOOD.0
                && margins.phase_margin_deg.is_some_and(|it| it >= GOOD.1),
            peaks: sensitivity * reach.peak_complementary.max(1.0),
            miss: usual.max(1.0 / usual),
        })
    }

    fn compromise(&self, candidates: &[Candidate]) -> Option<(usize, Outcome)> {
        let trials = candidates.iter().enumerate().flat_map(|(index, candidate)| {
            let gains = LAST_RESORTS.map(|boost| boost * candidate.shape.unit_gain);
            let gains = gains.into_iter().chain(self.gain(candidate));
            gains.filter_map(move |gain| Some((index, self.outcome(candidate, gain)?)))
        });
        let cost = |outcome: &Outcome| outcome.peaks * outcome.miss.sqrt();
        trials.min_by(|(_, x), (_, y)| cost(x).total_cmp(&cost(y)))
    }
}

#[cfg(test)]
mod tests {
    use crate::weights::parse;
    use crate::{response, synthesis};

    /// A pendulum's frequency is √(g/l), so the shape for its resonance has a root in it.
    #[test]
    fn the_shape_for_a_resonance_follows_it() {
        let design = parse(
            "version = 2\nparameters.l = { min = 2, max = 8 }\nplant.tf = '9.81/(l*s^2 + 0.02*s + 9.81)'\n\
             weights.crossover = 0.5\ncontroller.sample_rate = 50",
        )
        .unwrap();
        for length in [2.0, 5.0, 8.0] {
            let solved = synthesis::approximate(&design, &[length]).unwrap();
            let zeros = &solved.coefficients.pre.num;
            assert!((zeros[0] / zeros[2] * length / 9.81 - 1.0).abs() < 0.01);
            let margins = response::margins(&design, &[length], &solved).unwrap();
            assert!(margins.stable && margins.peak_sensitivity < 1.6);
        }
    }
}
