//! Trial runs at one point of the box, and the search for a step that saturates.

use loopsmith_math::dense::Matrix;
use loopsmith_math::error::InputError;
use loopsmith_math::numeric::damping;
use num_complex::Complex64;

use super::{Sample, Scenario, Simulation, StepMeter, StepResponse};
use crate::chip::multivariable::{Chip, Twin};
use crate::model::multivariable::Design;
use crate::response::multivariable::{Side, close};
use crate::simulation::Adaptation;
use crate::simulation::scenario::{USUAL_EFFORT, round_down};
use crate::simulation::signal::Signal;
use crate::synthesis::multivariable::approximate;

/// A leg of a trial is cut short after this many samples.
const MOST_SAMPLES: f64 = 50_000.0;
/// A step is given this many of the slowest time constants to settle.
const PATIENCE: f64 = 100.0;
/// A step is meant to hold an input at a limit for this many of the fastest time constants.
const SATURATED: f64 = 1.0;
/// A step that takes this many times as long to rise as a small one is held back too.
const GOVERNED: f64 = 2.0;
/// At rest after a step, a stable and an unstable plant take at most this share of their room.
const HOLDING: [f64; 2] = [0.9, 0.5];
/// The sizes that are tried, each about twice the last.
const RUNGS: usize = 10;

/// The linear loop at a point, in outline.
pub(super) struct Pace {
    /// Its least and its greatest crossover, in rad/s.
    pub slow: f64,
    pub fast: f64,
    /// What makes the outputs comparable.
    pub scales: Vec<f64>,
    /// How far each input moves for a unit of each output's setpoint: at rest, and at most.
    efforts: [Matrix; 2],
}

impl Pace {
    pub fn at(design: &Design, point: &[f64]) -> Result<Self, InputError> {
        let found = approximate(design, point)?;
        let controller = found.whole().ok_or_else(|| {
            let place = design.symbols.describe(point);
            InputError::new(format!("gamma is not above the optimal gamma {place}"))
                .at(design.gamma_span.clone(), "too small")
        })?;
        let closed = close(design, point, &controller);
        let all = Vec::from_iter(closed.crossovers().into_iter().flatten());
        let [slow, fast] = [f64::min, f64::max]
            .map(|pick| all.iter().copied().reduce(pick).unwrap_or(found.solved.shift));
        // An unstable plant has a high crossover, however slowly it may be steered.
        let slow = slow.min(found.solved.shift);
        Ok(Self { slow, fast, scales: closed.scales(Side::Outputs), efforts: closed.efforts() })
    }
}

/// A design at one point, with the sizes of its signals.
pub(super) struct Rig<'a> {
    design: &'a Design,
    point: &'a [f64],
    pub pace: Pace,
    pub is_unstable: bool,
    /// The setpoints, from the operating point, that steps start at: 0 unless an input rests against a limit.
    pub base: Vec<f64>,
    /// Each input at that base, and how far it can move both ways from there, in the caller's units.
    pub inputs: Vec<[f64; 2]>,
    /// For each tracked output: a step that touches no limit, and the largest that can be held and measured.
    pub small: Vec<f64>,
    largest: Vec<f64>,
}

/// What a step and the step back showed.
#[derive(Clone, Debug)]
pub struct Trial {
    /// Of the step.
    pub size: f64,
    /// The answers to the two.
    pub steps: Vec<StepResponse>,
    /// Whether an input stayed at a limit, or the governor slowed the move to keep it from one.
    pub held_back: bool,
}

impl Trial {
    /// The longer of the two settling times, if both settled.
    pub fn settling(&self) -> Option<f64> {
        let [there, back] = &self.steps[..] else { return None };
        Some(there.own.settling_time?.max(back.own.settling_time?))
    }
}

impl<'a> Rig<'a> {
    pub fn new(design: &'a Design, point: &'a [f64]) -> Result<Self, InputError> {
        let (pace, values) = (Pace::at(design, point)?, design.symbols.values(point));
        let plant = design.true_plant().states.at(&values);
        let is_unstable =
            plant.poles().iter().any(|pole| damping(*pole) < -1e-6 && pole.re > 1e-6 * pace.slow);
        let steady = plant.response(Complex64::ZERO);
        let (mut inputs, mut gains, mut moves) = (Vec::new(), Vec::new(), Vec::new());
        for input in &design.inputs {
            let gain = input.command.evaluate_f64(&values);
            let rest = gain * input.operating.evaluate_f64(&values);
            let moving = input
                .moving_limits
                .as_ref()
                .map(|ends| ends.each_ref().map(|end| end.evaluate_f64(&values)));
            let [min, max] = moving.or(input.limits).unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            let (down, up) = (rest - min, max - rest);
            let one_sided = down.min(up) < 0.01 * down.max(up) && (max - min).is_finite();
            let middle = if one_sided && steady.is_all_finite() { min.midpoint(max) } else { rest };
            inputs.push([middle, if one_sided { (max - min) / 2.0 } else { down.min(up) }]);
            gains.push(gain.abs());
            moves.push((middle - rest) / gain);
        }
        if let Some(length) = &design.runtime.length {
            let used = inputs.iter().map(|[middle, _]| middle * middle).sum::<f64>().sqrt();
            let room = (length.evaluate_f64(&values) - used) / (inputs.len() as f64).sqrt();
            inputs.iter_mut().for_each(|input| input[1] = input[1].min(room));
        }
        let base = |j: &usize| -> f64 {
            let taps = design
                .true_plant()
                .taps
                .iter()
                .enumerate()
                .filter(|(_, tap)| moves[tap.input] != 0.0);
            taps.map(|(k, tap)| steady[(*j, k)].re * moves[tap.input])
                .fold(0.0, |sum, part| sum + part)
        };
        let base: Vec<f64> = design.tracked.iter().map(base).collect();
        let (mut small, mut largest) = (Vec::new(), Vec::new());
        for (&j, base) in design.tracked.iter().zip(&base) {
            let within = |room: &dyn Fn(usize) -> f64, efforts: &Matrix| {
                (0..inputs.len())
                    .map(|i| room(i) / (gains[i] * efforts[(i, j)]))
                    .fold(f64::INFINITY, f64::min)
            };
            let quickly = |i: usize| {
                inputs[i][1]
                    .min(design.inputs[i].rate_limit.map_or(f64::INFINITY, |rate| rate / pace.fast))
            };
            let output = &design.outputs[j];
            let start = output.operating.evaluate_f64(&values) + base;
            let visible = output.plausible.map_or(f64::INFINITY, |[_, max]| 0.7 * (max - start));
            let most = visible.min(
                HOLDING[usize::from(is_unstable)] * within(&|i| inputs[i][1], &pace.efforts[0]),
            );
            let linear =
                Some(USUAL_EFFORT * within(&quickly, &pace.efforts[1])).filter(|it| it.is_finite());
            small.push(round_down(linear.unwrap_or(1.0).min(most / 2.0)));
            largest.push(most);
        }
        Ok(Self { design, point, pace, is_unstable, base, inputs, small, largest })
    }

    /// The seconds that a trial gives the loop to settle.
    pub fn patience(&self) -> f64 {
        let period = self.design.period().unwrap_or(1.0);
        (PATIENCE / self.pace.slow).clamp(50.0 * period, MOST_SAMPLES * period)
    }

    /// The loop stands at its base for `duration`; and the time that it is first given to get there.
    pub fn at_base(&self, duration: f64) -> (Scenario, f64) {
        let start = if self.base.iter().all(|it| *it == 0.0) { 0.0 } else { self.patience() };
        let setpoints = self.base.iter().map(|base| (Signal::Constant(*base), true)).collect();
        (
            Scenario { setpoints, ..Scenario::at_rest(self.design, self.point, start + duration) },
            start,
        )
    }

    /// Runs the firmware as it is tuned for this point, and shows each sample with whether an input was limited.
    pub fn run(&self, chip: &Chip, scenario: &Scenario, mut watch: impl FnMut(&Sample, bool)) {
        if let Ok(twin) = Twin::at(chip, &Vec::from_iter(self.point.iter().map(|it| *it as f32)))
            && let Ok(mut run) = Simulation::new(self.design, scenario, twin, Adaptation::Fixed)
        {
            while let Some(Ok(sample)) = run.next() {
                watch(&sample, run.regulator().is_limited());
            }
        }
    }

    /// A step of the k-th setpoint, and the step back.
    pub fn try_step(&self, chip: &Chip, k: usize, size: f64) -> Trial {
        let (hold, base, period) =
            (self.patience(), self.base[k], self.design.period().unwrap_or(1.0));
        let (mut scenario, start) = self.at_base(2.0 * hold);
        let points = vec![[0.0, base], [start, base + size], [start + hold, base]];
        scenario.setpoints[k].0 = Signal::Table { points, ramps: false, repeat: None };
        let (mut meter, mut limited) =
            (StepMeter::with_scales(self.design, self.pace.scales.clone()), 0.0);
        self.run(chip, &scenario, |sample, is_limited| {
            meter.record(sample);
            limited += period * f64::from(is_limited && sample.time >= start);
        });
        let name = &self.design.outputs[self.design.tracked[k]].name;
        let steps = meter
            .steps()
            .into_iter()
            .filter(|step| step.own.time >= start && step.channel == *name);
        Trial { size, steps: steps.collect(), held_back: limited * self.pace.fast >= SATURATED }
    }

    /// Rising steps of the k-th setpoint, from the small one to the first that is held back, or the largest that can be held.
    pub fn ladder(&self, chip: &Chip, k: usize) -> Vec<Trial> {
        let limited = self.inputs.iter().any(|[_, room]| room.is_finite())
            || self.design.inputs.iter().any(|it| it.rate_limit.is_some());
        let mut trials = vec![self.try_step(chip, k, self.small[k])];
        let rise = |trial: &Trial| {
            trial.steps.first().and_then(|step| step.own.rise_time).unwrap_or(f64::INFINITY)
        };
        while let Some(last) = trials.last().filter(|last| !last.held_back) {
            let size = round_down(2.6 * last.size).min(self.largest[k]);
            if !limited || size <= last.size || trials.len() > RUNGS {
                break;
            }
            let mut trial = self.try_step(chip, k, size);
            trial.held_back |= rise(&trial) > GOVERNED * rise(&trials[0]);
            trials.push(trial);
        }
        trials
    }
}

/// At one point, the first step of the k-th setpoint that the limits hold back, or else the largest that can be held;
/// and, for a stable plant, one that is beyond what can be held.
///
/// # Errors
/// If there is no controller at the point.
pub fn saturating_steps(
    design: &Design,
    chip: &Chip,
    point: &[f64],
    k: usize,
) -> Result<Vec<Trial>, InputError> {
    let rig = Rig::new(design, point)?;
    let is_calm = design
        .true_plant()
        .states
        .at(&design.symbols.values(point))
        .poles()
        .iter()
        .all(|pole| pole.re < -1e-6 * rig.pace.slow);
    let beyond = Some(1.5 * rig.largest[k]).filter(|size| is_calm && size.is_finite());
    let within = rig.ladder(chip, k).pop();
    Ok(within.into_iter().chain(beyond.map(|size| rig.try_step(chip, k, size))).collect())
}
