//! The constants and the equation with which a design's adaptive loop learns.

use loopsmith_core::{Friction, LONGEST_LAG, Learning, Range};
use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use super::butterworth::{ESTIMATED_ORDER, FILTER, gains};
use crate::model::compiler::Compiler;
use crate::model::program::Program;
use crate::model::{Design, Estimator, Fraction, MOST_UNKNOWNS, Motion, Symbols};

/// The most terms of a plant's equation.
pub(super) const TERMS: usize = 2 * ESTIMATED_ORDER + 2;
/// By default the controller takes at least this many crossover time constants to cross a range.
const FOLLOW_TIME: f64 = 30.0;
/// The filter's bandwidth is at most this many radians a sample, where the trapezoidal rule is good to 1%.
const WIDEST: f64 = 0.35;
/// A tick is about the first of these in time constants, or up to the second if that spreads its
/// cost over more samples, or makes a dead time fit.
const TICK: [f64; 2] = [0.1001, 0.2501];
/// A tick's cost is spread well enough over this many samples.
const ENOUGH: f64 = 5.0;
/// Sums of more samples would lose the digits of f32.
const MOST_SAMPLES: f64 = (1 << 20) as f64;

/// What a design's adaptive loop needs.
#[derive(Clone, Debug)]
pub struct Lessons {
    /// Its constants.
    pub settings: Learning<FILTER, MOST_UNKNOWNS>,
    /// From the parameters to the coefficients of the terms.
    pub(crate) coefficients: Program,
}

/// How fast an estimator sees its signals, and acts on them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// Of the filter, in rad/s.
    pub bandwidth: f64,
    /// The least time in which the controller crosses a range.
    pub follow_time: f64,
    /// The samples in a tick, and the most that there may be.
    pub usual: f64,
    pub longest: f64,
    sample: f64,
    crossover: f64,
}

impl Timing {
    /// For a loop with this `sample` period and `crossover`.
    pub fn new(estimator: &Estimator, sample: f64, crossover: f64) -> Self {
        let bandwidth = estimator.bandwidth.unwrap_or(crossover).min(WIDEST / sample);
        let follow_time = estimator.follow_time.unwrap_or(FOLLOW_TIME / crossover);
        let [usual, longest] = TICK.map(|tick| {
            (tick / (crossover.max(bandwidth) * sample)).floor().clamp(1.0, MOST_SAMPLES)
        });
        let usual = usual.max(longest.min(ENOUGH));
        Self { bandwidth, follow_time, usual, longest, sample, crossover }
    }

    /// The samples in a tick that is long enough to delay an input by `lag` samples, if one may be.
    pub fn samples_for(&self, lag: f64) -> Option<f64> {
        Some(self.usual.max((lag / LONGEST_LAG as f64).floor() + 1.0))
            .filter(|samples| *samples <= self.longest)
    }

    /// The constants for a tick of this many `samples`, with no lag, load or friction.
    pub fn learning(
        &self,
        symbols: &Symbols,
        estimator: &Estimator,
        samples: f64,
        [poles, zeros]: [usize; 2],
    ) -> Learning<FILTER, MOST_UNKNOWNS> {
        let (tick, bandwidth) = (samples * self.sample, self.bandwidth);
        let unknown = |i: usize| estimator.unknowns.get(i).copied();
        let range = |place: usize| symbols.parameters[place].range().map(|end| end as f32);
        Learning {
            poles,
            zeros,
            samples: samples as u32,
            period: (bandwidth * tick) as f32,
            time_constant: (1.0 / (self.crossover.min(bandwidth) * tick)).max(1.0) as f32,
            filter: gains(poles + 2, bandwidth * tick),
            lag: 0.0,
            load: [0.0; FILTER],
            friction: Friction::None,
            probe: estimator.probe.unwrap_or(0.0) as f32,
            unknowns: estimator.unknowns.len(),
            places: std::array::from_fn(|i| unknown(i).unwrap_or(0)),
            ranges: std::array::from_fn(|i| {
                let [min, max] = unknown(i).map_or([0.0; 2], range);
                Range { min, max }
            }),
            pace: (tick / self.follow_time).min(1.0) as f32,
        }
    }
}

impl Lessons {
    pub(super) fn new(
        design: &Design,
        estimator: &Estimator,
        timing: &Timing,
    ) -> Result<Self, InputError> {
        let (sample, stated) = (design.period()?, design.stated_plant());
        // A dead time that is known is kept exactly. Any other is in the equation, by its approximant.
        let hold = design.runtime.delay_samples + 0.5;
        let fixed = stated.delay.as_ref().and_then(|delay| delay.seconds.as_constant());
        let (plant, lag, samples) = fixed
            .map(|seconds| hold + nearest(&seconds) / sample)
            .and_then(|lag| Some((&stated.rational, lag, timing.samples_for(lag)?)))
            .unwrap_or((&stated.model, hold, timing.usual));

        let (coefficients, load) = coefficients(design, plant, timing.bandwidth);
        let has_spring = !plant.den.coefficients(Symbols::S)[0].is_zero();
        let settings = Learning {
            lag: (lag / samples) as f32,
            load: std::array::from_fn(|k| load.get(k).map_or(0.0, |weight| *weight as f32)),
            friction: match estimator.friction {
                None => Friction::None,
                Some(Motion::Speed) => Friction::Speed,
                Some(Motion::Position) if has_spring => Friction::Spring,
                Some(Motion::Position) => Friction::Position,
            },
            ..timing.learning(&design.symbols, estimator, samples, [plant.order(), load.len() - 1])
        };
        Ok(Self { settings, coefficients })
    }

    /// The numbers in the lower triangles of a block and of a window.
    pub(crate) fn triangles(&self) -> [usize; 2] {
        [self.settings.signals(), self.settings.terms()].map(triangle)
    }
}

pub(super) const fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

/// The aₖ and the −bₖ in the filter's time, and the nominal bₖ, of which the largest is scaled to 1.
fn coefficients(design: &Design, plant: &Fraction, bandwidth: f64) -> (Program, Vec<f64>) {
    let values = design.symbols.values(&design.nominal());
    let in_time = |k: usize| bandwidth.powi(k as i32);
    let [num, den] = [&plant.num, &plant.den].map(|side| side.coefficients(Symbols::S));
    let load: Vec<f64> =
        num.iter().enumerate().map(|(k, b)| b.evaluate_f64(&values) * in_time(k)).collect();
    let size = load.iter().copied().max_by(|x, y| x.abs().total_cmp(&y.abs())).unwrap_or(1.0);
    let (mut compiler, symbols) = Compiler::for_symbols(&design.symbols);
    let mut outputs = Vec::new();
    for (side, sign) in [(&den, 1.0), (&num, -1.0)] {
        for (k, coefficient) in side.iter().enumerate() {
            outputs
                .push(compiler.polynomial(coefficient, &symbols).scaled(sign * in_time(k) / size));
        }
    }
    (compiler.finish(&outputs), load.iter().map(|weight| weight / size).collect())
}
