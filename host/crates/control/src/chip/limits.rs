//! What a design's loop does at its limits, judged from samples of its box.

use loopsmith_core::{Governor, Settings};
use loopsmith_math::numeric::{self, damping};
use num_complex::Complex64;

use crate::model::{Design, Fraction, Prefilter, Symbols};
use crate::synthesis::PointDesign;

/// A pole of a weight that decays slower than this share of crossover can wind up.
pub(super) const SLOW: f64 = 0.25;
/// A pole or zero that is damped less than this at some sample counts as unstable.
pub(super) const BARELY_DAMPED: f64 = 1e-3;
/// A plant with a pole that is damped less than this rings.
pub(super) const RINGING: f64 = 0.3;
/// A stable plant whose gain falls by less than this, up to three times crossover, stops by itself.
pub(super) const MOMENTUM: f64 = 10.0;

/// One sample of the box.
pub(super) struct Sampled {
    /// Of the design's symbols.
    pub values: Vec<f64>,
    pub solved: PointDesign,
}

/// Adds anti-windup, the governor and the rate limiter's pace to the `settings` of a design with limits.
///
/// `pre` is the weight that follows K∞ as it runs. The first sample is nominal, and `unit` is that of scaled frequency.
pub(super) fn settle(
    settings: &mut Settings<f32>,
    design: &Design,
    pre: &Fraction,
    samples: &[Sampled],
    unit: f64,
) {
    let (runtime, period) = (&design.runtime, f64::from(settings.period) / unit);
    let crossover = |sample: &Sampled| match &design.crossover {
        Some(formula) => formula.evaluate_f64(&sample.values),
        None => sample.solved.crossover(),
    };
    let omega = crossover(&samples[0]);
    let is_stable = |p: &[f64]| numeric::roots(p).iter().all(|root| damping(*root) > BARELY_DAMPED);

    let zeros = pre.num.degree(Symbols::S);
    let has_stable_zeros = |sample: &Sampled| {
        let num = pre.at(&sample.values).num;
        num[zeros] != 0.0 && is_stable(&num)
    };
    let poles = samples.iter().flat_map(|sample| numeric::roots(&pre.at(&sample.values).den));
    let edge = poles.map(|pole| pole.re).fold(f64::MIN, f64::max);
    if pre.order() > 0 && runtime.anti_windup.is_none() && samples.iter().all(has_stable_zeros) {
        settings.pre_zeros = Some(zeros);
    } else if edge > -SLOW * omega {
        // Faster than one sample, unwinding would only ring.
        let shift = runtime.anti_windup.unwrap_or(omega).min(1.0 / period) + edge.max(0.0);
        settings.unwinding = Some((shift / unit) as f32);
    }
    let mut central = samples.iter().filter_map(|sample| sample.solved.central.as_ref());
    settings.unstable = pre.order() == 0 || central.any(|central| !is_stable(&central.den));

    let plant = |sample: &Sampled| design.stated_plant().rational.at(&sample.values);
    let stops_by_itself = |sample: &Sampled| {
        let plant = plant(sample);
        let steady = plant.at(Complex64::ZERO).norm();
        is_stable(&plant.den) && steady < MOMENTUM * plant.response(3.0 * crossover(sample)).norm()
    };
    let rings = |sample: &Sampled| {
        numeric::roots(&plant(sample).den).iter().any(|pole| damping(*pole) < RINGING)
    };
    let is_calm = samples.iter().all(stops_by_itself);
    if !is_calm || samples.iter().any(rings) {
        settings.catch_up = settings.slew.map(|_| (1.0 - omega * period).max(0.0) as f32);
    }
    if is_calm {
        return;
    }
    let falls = |sample: &Sampled| {
        numeric::roots(&plant(sample).den).iter().any(|pole| damping(*pole) < -BARELY_DAMPED)
    };
    settings.governor = design.resonators().is_empty().then(|| Governor {
        frequency: (omega / unit) as f32,
        firm: samples.iter().any(falls),
        // Version 1 keeps its linear response, and so does a loop that is asked not to shape its setpoint.
        waits: design.prefilter() != Prefilter::Observer,
    });
}
