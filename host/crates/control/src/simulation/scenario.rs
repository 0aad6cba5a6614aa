//! What happens to a loop over time: its parameters, setpoint, load and noise.

use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use super::roughness::{self, Roughness};
use super::signal::{Signal, positive};
use crate::model::document::{Entry, Table, read_document};
use crate::model::{Design, Parameter, Symbols, box_points};
use crate::{response, synthesis};

/// The most samples in a run.
pub(super) const MOST_STEPS: f64 = 1e10;
/// In the usual scenario the setpoint changes after this many crossover time constants.
pub(super) const USUAL_HOLD: f64 = 15.0;
/// Its steps take this share of the room that the output limits leave.
pub(super) const USUAL_EFFORT: f64 = 0.4;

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
    /// What the controller is told: an input to add, and the rate of the setpoint.
    pub(super) feedforward: Option<[Signal; 2]>,
    pub(super) roughness: Roughness,
    pub(super) seed: u64,
    pub(super) retune_every: Option<f64>,
}

impl Scenario {
    /// Reads the text of a scenario file.
    ///
    /// # Errors
    /// The first mistake, with its place in `text`.
    pub fn parse(text: &str, design: &Design) -> Result<Self, InputError> {
        read_document(text, 1, |top, _| {
            let top = allowing_keys(top)?;
            let duration = duration(&top, design.period().ok())?;
            let parameters = parameters(&top, &design.symbols)?;
            let signal = |key| {
                Ok::<_, InputError>(
                    top.optional(key, Signal::read)?.unwrap_or(Signal::Constant(0.0)),
                )
            };
            Ok(Self {
                duration,
                parameters,
                setpoint: signal("setpoint")?,
                relative: top.get("setpoint").is_none(),
                load: signal("load")?,
                feedforward: match top.get("feedforward").or(top.get("setpoint_rate")) {
                    Some(_) => Some([signal("feedforward")?, signal("setpoint_rate")?]),
                    None => None,
                },
                noise: signal("noise")?,
                resolution: top.optional("resolution", positive)?,
                roughness: Roughness::read(&top, design)?,
                seed: top.optional("seed", |entry| entry.count(0, u64::MAX))?.unwrap_or(0),
                retune_every: top.optional("retune_every", positive)?,
            })
        })
    }

    /// Setpoint steps that touch no limit, while the parameters glide from their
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
                USUAL_EFFORT * room(design, &values, solved.crossover())
                    / (effort + interface[2].abs()),
            );
        }
        let step = round_down(step.min(design.runtime.wrap.map_or(1.0, |span| span / 4.0)));
        let hold = (USUAL_HOLD / slowest).max(50.0 * period).min(MOST_STEPS * period / 16.0);
        let glide =
            |parameter| Signal::Table { points: glide(parameter, hold), ramps: true, repeat: None };
        Ok(Self {
            parameters: design.parameters().iter().map(glide).collect(),
            setpoint: Signal::Table {
                points: vec![[0.0, 0.0], [0.1 * hold, step], [1.1 * hold, 0.0]],
                ramps: false,
                repeat: Some(2.0 * hold),
            },
            ..Self::at_rest(&[], 14.1 * hold)
        })
    }

    /// Nothing happens, at this point of the box.
    pub(super) fn at_rest(point: &[f64], duration: f64) -> Self {
        Self {
            duration,
            parameters: point.iter().copied().map(Signal::Constant).collect(),
            setpoint: Signal::Constant(0.0),
            relative: true,
            load: Signal::Constant(0.0),
            noise: Signal::Constant(0.0),
            resolution: None,
            feedforward: None,
            roughness: Roughness::default(),
            seed: 0,
            retune_every: None,
        }
    }

    /// Its length in seconds.
    pub fn duration(&self) -> f64 {
        self.duration
    }
}

/// The top of a scenario file, if it has no unknown key.
pub(super) fn allowing_keys(top: Table<'_>) -> Result<Table<'_>, InputError> {
    let keys = [
        "version",
        "duration",
        "parameters",
        "setpoint",
        "load",
        "feedforward",
        "setpoint_rate",
        "noise",
        "resolution",
        "seed",
        "retune_every",
    ];
    top.allowing(&[&keys[..], &roughness::KEYS].concat())
}

/// The length of a run whose samples are `period` apart.
pub(super) fn duration(top: &Table<'_>, period: Option<f64>) -> Result<f64, InputError> {
    let entry = top.require("duration", "duration = 10")?;
    let seconds = positive(&entry)?;
    if period.is_some_and(|period| seconds / period > MOST_STEPS) {
        return Err(
            entry.error(format!("the run is past the limit of {MOST_STEPS:e} samples"), "too long")
        );
    }
    Ok(seconds)
}

/// The course of each parameter, which is nominal unless `[parameters]` has it.
pub(super) fn parameters(top: &Table<'_>, symbols: &Symbols) -> Result<Vec<Signal>, InputError> {
    let mut parameters: Vec<Signal> = symbols.nominal().into_iter().map(Signal::Constant).collect();
    for entry in top.optional("parameters", Entry::table)?.iter().flat_map(|table| table.entries())
    {
        parameters[symbols.find(entry.key, entry.key_span.clone())?] = Signal::read(&entry)?;
    }
    Ok(parameters)
}

/// Times and values that take a parameter from nominal to its greatest and then to its least, within 12 `hold`s.
pub(super) fn glide(parameter: &Parameter, hold: f64) -> Vec<[f64; 2]> {
    let ([min, max], nominal) = (parameter.range(), nearest(&parameter.nominal));
    let legs = [(2.0, [nominal, max]), (7.0, [max, min])];
    // By ratio, so that a wide range is not crossed in a rush at its low end.
    let points = legs.into_iter().flat_map(|(start, ends)| {
        (0..=16).map(move |k| {
            let share = f64::from(k) / 16.0;
            [(start + share * (start + 8.0) / 3.0) * hold, box_points::between(ends, share)]
        })
    });
    points.collect()
}

/// 1, 2 or 5 times a power of ten, at most `size`; 1 if there is none.
pub(super) fn round_down(size: f64) -> f64 {
    let decade = 10_f64.powf(size.log10().floor());
    let mut rounded = [5.0, 2.0, 1.0].into_iter().map(|round| round * decade);
    rounded.find(|round| *round <= size).filter(|size| size.is_normal()).unwrap_or(1.0)
}

/// How far the plant's input can go down and up from its operating point, given the values of the symbols.
pub(super) fn headroom(design: &Design, values: &[f64]) -> [f64; 2] {
    let runtime = &design.runtime;
    let [input, command] = [0, 4].map(|index| runtime.interface[index].evaluate_f64(values));
    let moving = runtime
        .moving_output
        .as_ref()
        .map(|ends| ends.each_ref().map(|end| end.evaluate_f64(values)));
    let mut limits = moving.or(runtime.output).map(|limits| limits.map(|limit| limit / command));
    if let Some(actuator) = &runtime.actuator {
        let [min, max] = actuator.range;
        limits = Some(limits.unwrap_or(actuator.range).map(|u| actuator.effect(u.clamp(min, max))));
    }
    limits.map_or([f64::MAX; 2], |[first, second]| {
        [input - first.min(second), first.max(second) - input].map(|room| room.max(0.0))
    })
}

/// How far the plant's input can move from its operating point, both ways if it can, and within one time constant.
pub(super) fn room(design: &Design, values: &[f64], crossover: f64) -> f64 {
    let runtime = &design.runtime;
    let mut gain = 1.0 / runtime.interface[4].evaluate_f64(values).abs();
    if let Some(actuator) = &runtime.actuator {
        let [min, max] = actuator.range;
        gain *= ((actuator.effect(max) - actuator.effect(min)) / (max - min)).abs();
    }
    let [down, up] = headroom(design, values);
    let reach = if down.min(up) > 0.01 * down.max(up) { down.min(up) } else { down.max(up) };
    reach.min(runtime.rate_limit.map_or(f64::MAX, |rate| gain * rate / crossover))
}
