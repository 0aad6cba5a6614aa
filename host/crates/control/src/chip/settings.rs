//! The constants of a design's firmware, from its file and from samples of its box.

use super::limits::{self, SLOW, Sampled};
use crate::model::Prefilter;
use loopsmith_core::{Actuator, Axis, Faults, Gamma, Range, Settings, Shape};
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::numeric;
use num_complex::Complex64;

use crate::model::{Design, Fraction, box_points};
use crate::{model, synthesis};

/// Points beside the corners from which the structure is judged.
const SAMPLES: usize = 100;
/// The error allowed in γ_opt⁻² at a `gamma_factor` of 1.1 or more, which moves K five times as much.
const SLACK_TOLERANCE: f64 = 4e-5;
/// The least that f32 can deliver.
const LEAST_SLACK_TOLERANCE: f64 = 1e-6;
/// A state that decays by this share in a sample loses next to nothing to rounding.
pub(super) const BRISK: f64 = 1e-2;
/// By default the output is held through invalid samples for this many crossover time constants, and samples.
const PATIENCE: (f64, u32) = (5.0, 10);

/// All of the firmware that does not depend on its solver.
pub(super) struct Basis {
    pub settings: Settings<f32>,
    pub frequency: f64,
    pub crossover: f64,
    pub nominal: Vec<f32>,
    /// Each with one cell.
    pub axes: Vec<Axis>,
    /// The weights as they run: one with a slow pole, or none, joins `pre`.
    pub pre: Fraction,
    pub post: Fraction,
}

impl Basis {
    pub fn new(design: &Design) -> Result<Self, InputError> {
        let (period, runtime) = (design.period()?, &design.runtime);
        let axes = design.parameters().iter().map(axis).collect::<Result<_, _>>()?;
        let sample = |point: &Vec<f64>| {
            let solved = synthesis::approximate(design, point)?;
            Ok(Sampled { values: design.symbols.values(point), solved })
        };
        let samples: Vec<Sampled> = box_points::sample(design, SAMPLES, 5)
            .iter()
            .map(sample)
            .collect::<Result<_, InputError>>()?;
        let crossover = samples[0].solved.crossover();
        let logs = samples.iter().map(|it| it.solved.factor[0].log2() / design.order() as f64);
        let frequency = logs
            .clone()
            .fold(f64::MAX, f64::min)
            .midpoint(logs.fold(f64::MIN, f64::max))
            .round()
            .exp2();

        let poles = samples.iter().flat_map(|it| numeric::roots(&it.solved.coefficients.post.den));
        let post_edge = poles.map(|pole| pole.re).fold(f64::MIN, f64::max);
        let (pre, post) = match design.post.order() == 0 || post_edge > -SLOW * crossover {
            true => (design.pre.times(&design.post)?, Fraction::one()),
            false => (design.pre.clone(), design.post.clone()),
        };

        let shape = Shape {
            order: design.order(),
            integrators: design.shaped.a.iter().take_while(|a| a.is_zero()).count(),
            numerator_terms: design
                .shaped
                .c
                .iter()
                .rposition(|c| !c.is_zero())
                .map_or(0, |last| last + 1),
            pre_order: pre.order(),
            post_order: post.order(),
        };
        let (gamma, slack_tolerance) = choice_of_gamma(&design.gamma);
        let scaled = runtime.interface[3..]
            .iter()
            .any(|scale| scale.as_constant().is_none_or(|scale| scale != 1));
        let output = runtime
            .output
            .or(runtime.actuator.as_ref().filter(|_| !scaled).map(|actuator| actuator.range))
            .map_or(Range::FINITE, inside);
        let mut settings = Settings {
            gamma,
            slack_tolerance,
            crossover: (crossover / frequency) as f32,
            integral: pre.monic()[1][0].is_zero() || !design.resonators().is_empty(),
            lone_integrator: samples.iter().all(|sample| {
                let poles = numeric::roots(&pre.at(&sample.values).den);
                let mut slow = poles.iter().filter(|pole| -pole.re * period < BRISK);
                slow.next() == Some(&Complex64::ZERO) && slow.next().is_none()
            }),
            prefilter: design.prefilter() == Prefilter::Static,
            observer: design.prefilter() == Prefilter::Observer,
            wrap: runtime.wrap.map(|span| span as f32),
            moving_limits: runtime.moving_output.is_some(),
            biased: runtime.interface[..3].iter().any(|formula| !formula.is_zero()),
            scaled,
            actuator: runtime.actuator.as_ref().map(|actuator| Actuator {
                centred: std::array::from_fn(|k| {
                    actuator.centred.get(k).map_or(0.0, |coefficient| *coefficient as f32)
                }),
                degree: actuator.centred.len() - 1,
                range: inside(actuator.range),
            }),
            output,
            slew: runtime.rate_limit.map(|rate| (rate * period).min(f32::MAX.into()) as f32),
            faults: faults(&runtime.faults, &output, period, crossover),
            ..Settings::new(shape, (period * frequency) as f32)
        };
        if settings.is_limited() {
            limits::settle(&mut settings, design, &pre, &samples, frequency);
        }
        let actuator_fits = settings.actuator.is_none_or(|actuator| {
            actuator.centred.iter().all(|coefficient| coefficient.is_finite())
        });
        if !(settings.period.is_normal()
            && settings.slew != Some(0.0)
            && output.min < output.max
            && settings.wrap.is_none_or(f32::is_normal)
            && actuator_fits)
        {
            return Err(InputError::new(
                "f32 cannot hold the sample period, the limits or the actuator of this design",
            )
            .at(runtime.span.clone(), "here")
            .with_help("change the units"));
        }
        let nominal = design.nominal().iter().map(|value| *value as f32).collect();
        Ok(Self { settings, frequency, crossover, nominal, axes, pre, post })
    }
}

/// How the chip chooses γ, and the relative error that this allows in γ_opt⁻².
pub(super) fn choice_of_gamma(gamma: &model::Gamma) -> (Gamma<f32>, f32) {
    let (gamma, room) = match gamma {
        model::Gamma::Factor(factor) => {
            (Gamma::ShareOfOptimal(nearest(factor).powi(-2) as f32), nearest(factor) - 1.0)
        }
        model::Gamma::Fixed(gamma) => (Gamma::Fixed(nearest(gamma).powi(-2) as f32), 1.0),
        model::Gamma::Infinite => (Gamma::Fixed(0.0), 1.0),
    };
    (gamma, (SLACK_TOLERANCE * (room / 0.1).min(1.0)).max(LEAST_SLACK_TOLERANCE) as f32)
}

/// A parameter's range as a caller would write it in f32.
pub(super) fn axis(parameter: &crate::model::Parameter) -> Result<Axis, InputError> {
    let [min, max] = parameter.range();
    match [min, max].into_iter().find(|end| *end != 0.0 && !(*end as f32 * 2.0).is_normal()) {
        Some(end) => Err(InputError::new(format!("f32 cannot hold {}", figures(end, 6)))
            .at(parameter.span.clone(), "in this range")
            .with_help("give the parameter another unit")),
        None => Ok(Axis { min: min as f32, max: max as f32, cells: 1 }),
    }
}

/// The numbers of f32 in a range.
pub(super) fn inside([min, max]: [f64; 2]) -> Range<f32> {
    let (low, high) = (min as f32, max as f32);
    Range {
        min: if f64::from(low) < min { low.next_up() } else { low },
        max: if f64::from(high) > max { high.next_down() } else { high },
    }
}

fn faults(faults: &model::Faults, output: &Range<f32>, period: f64, crossover: f64) -> Faults<f32> {
    let samples = |seconds: f64| samples(seconds, period);
    Faults {
        safe_output: output.clamp(faults.safe_output.unwrap_or(0.0) as f32),
        plausible: faults.plausible.map(inside),
        invalid_after: faults.invalid_after.map_or(patience(period, crossover), samples),
        stuck_after: faults.stuck_after.map(samples),
        saturated_after: faults.saturated_after.map(samples),
    }
}

/// A time as a count of samples, at least 1.
pub(super) fn samples(seconds: f64, period: f64) -> u32 {
    ((seconds / period).round() as u32).max(1)
}

/// How many invalid samples a loop bears by default.
pub(super) fn patience(period: f64, crossover: f64) -> u32 {
    samples(PATIENCE.0 / crossover, period).max(PATIENCE.1)
}
