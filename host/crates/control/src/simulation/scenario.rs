//! What happens to a loop over time: its parameters, setpoint, load and noise.

use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use super::signal::{Signal, positive};
use crate::model::document::{Entry, read_document};
use crate::model::{Design, Runtime, box_points};
use crate::{response, synthesis};

/// The most samples in a run.
pub(super) const MOST_STEPS: f64 = 1e10;
/// In the usual scenario the setpoint changes after this many crossover time constants.
const USUAL_HOLD: f64 = 15.0;
/// Its steps take this share of the room that the output limits leave.
const USUAL_EFFORT: f64 = 0.4;

/// The course of a run, for one design. Times are in seconds.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(super) duration: f64,
    /// One for each of the design's.
    pub(super) parameters: Vec<Signal>,
    pub(super) setpoint: Signal,
    /// Whether the setpoint counts from the operating point.
    pub(super) relative: bool,
    pub(super) load: Signal,
    /// The standard deviation of the measurement's noise.
    pub(super) noise: Signal,
    /// The step to which the measurement is rounded.
    pub(super) resolution: Option<f64>,
    pub(super) seed: u64,
    pub(super) retune_every: Option<f64>,
}

impl Scenario {
    /// Reads the text of a scenario file.
    ///
    /// # Errors
    /// The first mistake, with its place in `text`.
    pub fn parse(text: &str, design: &Design) -> Result<Self, InputError> {
        read_document(text, |top| {
            let top = top.allowing(&[
                "version",
                "duration",
                "parameters",
                "setpoint",
                "load",
                "noise",
                "resolution",
                "seed",
                "retune_every",
            ])?;
            let duration = top.require("duration", "duration = 10")?;
            if design.period().is_ok_and(|period| {
                positive(&duration).is_ok_and(|seconds| seconds / period > MOST_STEPS)
            }) {
                return Err(duration.error(
                    format!("the run is past the limit of {MOST_STEPS:e} samples"),
                    "too long",
                ));
            }
            let mut parameters: Vec<Signal> =
                design.nominal().into_iter().map(Signal::Constant).collect();
            for entry in
                top.optional("parameters", Entry::table)?.iter().flat_map(|table| table.entries())
            {
                parameters[design.symbols.find(entry.key, entry.key_span.clone())?] =
                    Signal::read(&entry)?;
            }
            let signal = |key| {
                Ok::<_, InputError>(
                    top.optional(key, Signal::read)?.unwrap_or(Signal::Constant(0.0)),
                )
            };
            Ok(Self {
                duration: positive(&duration)?,
                parameters,
                setpoint: signal("setpoint")?,
                relative: top.get("setpoint").is_none(),
                load: signal("load")?,
                noise: signal("noise")?,
                resolution: top.optional("resolution", positive)?,
                seed: top.optional("seed", |entry| entry.count(0, u64::MAX))?.unwrap_or(0),
                retune_every: top.optional("retune_every", positive)?,
            })
        })
    }

    /// Setpoint steps that the output limits can follow, while the parameters glide from their
    /// nominal values to their greatest and then to their least.
    ///
    /// # Errors
    /// If the design has no sample rate, or no controller at a corner.
    pub fn usual(design: &Design) -> Result<Self, InputError> {
        let period = design.period()?;
        let (mut slowest, mut step) = (f64::MAX, 1.0_f64);
        for point in box_points::sample(design, 0, 0) {
            let solved = synthesis::approximate(design, &point)?;
            slowest = slowest.min(solved.crossover());
            let values = design.symbols.values(&point);
            let interface =
                design.runtime.interface.each_ref().map(|formula| formula.evaluate_f64(&values));
            let effort = solved.whole().map_or(0.0, |controller| {
                response::sampled_loop(design, &point, &controller, period).peak_effort(&controller)
            });
            step = step.min(
                USUAL_EFFORT * room(&design.runtime, interface, solved.crossover())
                    / (effort + interface[2].abs()),
            );
        }
        let decade = 10_f64.powf(step.log10().floor());
        let step = [5.0, 2.0, 1.0]
            .into_iter()
            .map(|round| round * decade)
            .find(|round| *round <= step)
            .filter(|step| step.is_normal())
            .unwrap_or(1.0);
        let hold = (USUAL_HOLD / slowest).max(20.0 * period).min(MOST_STEPS * period / 16.0);
        let glide = |parameter: &crate::model::Parameter| {
            let ([min, max], nominal) = (parameter.range(), nearest(&parameter.nominal));
            let legs = [(2.0, [nominal, max]), (7.0, [max, min])];
            // By ratio, so that a wide range is not crossed in a rush at its low end.
            let points = legs.into_iter().flat_map(|(start, ends)| {
                (0..=16).map(move |k| {
                    [
                        (start + f64::from(k) / 16.0 * (start + 8.0) / 3.0) * hold,
                        crate::model::box_points::between(ends, f64::from(k) / 16.0),
                    ]
                })
            });
            Signal::Table { points: points.collect(), ramps: true, repeat: None }
        };
        Ok(Self {
            duration: 14.1 * hold,
            parameters: design.parameters().iter().map(glide).collect(),
            setpoint: Signal::Table {
                points: vec![[0.0, 0.0], [0.1 * hold, step], [1.1 * hold, 0.0]],
                ramps: false,
                repeat: Some(2.0 * hold),
            },
            relative: true,
            load: Signal::Constant(0.0),
            noise: Signal::Constant(0.0),
            resolution: None,
            seed: 0,
            retune_every: None,
        })
    }

    /// Its length in seconds.
    pub fn duration(&self) -> f64 {
        self.duration
    }
}

/// How far the plant's input can move from its operating point, both ways if it can, and within one time constant.
fn room(runtime: &Runtime, [input, _, _, _, command]: [f64; 5], crossover: f64) -> f64 {
    let mut limits = runtime.output.map(|limits| limits.map(|limit| limit / command));
    let mut gain = 1.0 / command.abs();
    if let Some(actuator) = &runtime.actuator {
        let [min, max] = actuator.range;
        let effects = limits.unwrap_or(actuator.range).map(|u| actuator.effect(u.clamp(min, max)));
        gain *= ((actuator.effect(max) - actuator.effect(min)) / (max - min)).abs();
        limits = Some(effects);
    }
    let reach = limits.map_or(f64::MAX, |limits| match limits.map(|limit| (limit - input).abs()) {
        [first, second] if first.min(second) > 0.01 * (first + second) => first.min(second),
        [first, second] => first.max(second),
    });
    reach.min(runtime.rate_limit.map_or(f64::MAX, |rate| gain * rate / crossover))
}
