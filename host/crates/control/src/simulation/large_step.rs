//! Trial steps at one point of the box, and the search for one that saturates.

use loopsmith_math::numeric::{self, damping};
use num_complex::Complex64;

use super::scenario::{headroom, room, round_down};
use super::signal::Signal;
use super::{Adaptation, Scenario, Simulation, StepMeter, StepResponse};
use crate::chip::{Chip, Twin};
use crate::model::Design;
use crate::{response, synthesis};

/// A trial is cut short after this many samples.
const MOST_SAMPLES: usize = 200_000;
/// A step is meant to hold the output at a limit for this many crossover time constants, of the first few.
const SATURATED: (f64, f64) = (0.5, 5.0);
/// At rest after the step, a stable and an unstable plant take at most this share of their room.
const HOLDING: [f64; 2] = [0.9, 0.5];
/// The sizes that are tried, each about twice the last.
const RUNGS: usize = 8;

/// A design's firmware at one point.
pub(super) struct Rig<'a> {
    design: &'a Design,
    chip: &'a Chip,
    point: &'a [f64],
    /// The crossover there, in rad/s.
    pub omega: f64,
    /// A step that touches no limit, in the direction in which there is room.
    pub small: f64,
    /// The sign of the input that holds the plant there, and how much of it there is.
    pub room: f64,
    pub is_unstable: bool,
    /// Whether it is at rest against a limit, as a heater is when cold.
    one_sided: bool,
    /// The largest step that the actuator can hold, and the largest that the sensor allows.
    holdable: f64,
    visible: f64,
}

/// What a trial showed.
pub(super) struct Trial {
    /// The step, and the one back if there was time.
    pub steps: Vec<StepResponse>,
    /// The seconds for which the output was limited.
    pub limited: f64,
}

impl<'a> Rig<'a> {
    /// `None` if there is no controller at the point.
    pub fn new(design: &'a Design, chip: &'a Chip, point: &'a [f64]) -> Option<Self> {
        let (solved, values) =
            (synthesis::approximate(design, point).ok()?, design.symbols.values(point));
        let (controller, omega) = (solved.whole()?, solved.crossover());
        let open = response::sampled_loop(design, point, &controller, design.period().ok()?);
        let [rest, feedforward] =
            [1, 2].map(|at| design.runtime.interface[at].evaluate_f64(&values));
        let effort = open.peak_effort(&controller) + feedforward.abs();

        let plant = design.true_plant().rational.at(&values);
        let lowest = |p: &[f64]| p.iter().copied().find(|it| *it != 0.0).unwrap_or(1.0);
        let sign = (lowest(&plant.num) / lowest(&plant.den)).signum();
        let [down, up] = headroom(design, &values);
        let [behind, ahead] = if sign > 0.0 { [down, up] } else { [up, down] };
        let (direction, space) = if ahead < behind / 4.0 { (-1.0, behind) } else { (1.0, ahead) };
        let is_unstable = numeric::roots(&plant.den).iter().any(|pole| damping(*pole) < -1e-6);
        let steady = Some(plant.at(Complex64::ZERO).norm()).filter(|it| it.is_normal());
        let plausible = design.runtime.faults.plausible;
        let visible = plausible
            .map_or(f64::MAX, |[min, max]| {
                0.7 * if direction > 0.0 { max - rest } else { rest - min }
            })
            .min(design.runtime.wrap.map_or(f64::MAX, |span| 0.45 * span));
        let holdable = steady
            .filter(|_| space < f64::MAX / 2.0)
            .map_or(f64::MAX, |gain| HOLDING[usize::from(is_unstable)] * space * gain);
        let linear = if chip.settings.is_limited() {
            0.4 * room(design, &values, omega) / effort
        } else {
            1.0
        };
        let small = direction * round_down(linear.min(holdable / 2.0).min(visible));
        let one_sided = down.min(up) < 0.01 * down.max(up);
        let room = sign * direction * space;
        Some(Self {
            design,
            chip,
            point,
            omega,
            small,
            room,
            is_unstable,
            one_sided,
            holdable,
            visible,
        })
    }

    /// A step from rest at time 0, held for this many time constants, and then `back` for as long.
    pub fn try_step(&self, size: f64, constants: f64, back: bool) -> Trial {
        let (period, mut meter, mut limited) =
            (self.design.period().unwrap_or(1.0), StepMeter::default(), 0.0);
        let hold = (constants / self.omega).clamp(20.0 * period, MOST_SAMPLES as f64 * period);
        let points = vec![[0.0, size], [hold, 0.0]];
        let scenario = Scenario {
            setpoint: Signal::Table { points, ramps: false, repeat: None },
            ..Scenario::at_rest(self.point, if back { 2.0 * hold } else { hold })
        };
        if let Ok(twin) = Twin::at(self.chip, &self.chip.rounded(self.point))
            && let Ok(mut run) =
                Simulation::new(self.design, self.chip, &scenario, twin, Adaptation::Fixed)
        {
            while let Some(Ok(sample)) = run.next() {
                meter.record(&sample);
                limited += period * f64::from(u8::from(run.regulator().is_limited()));
            }
        }
        Trial { steps: meter.steps().to_vec(), limited }
    }

    /// Rising sizes that the actuator can hold, up to the first that saturates it, if one does.
    pub fn ladder(&self) -> (Vec<f64>, bool) {
        let (most, mut sizes) = (self.holdable.min(self.visible), vec![self.small]);
        while self.chip.settings.is_limited() && sizes.len() <= RUNGS {
            let last = sizes[sizes.len() - 1];
            let size = round_down(2.6 * last.abs()).min(most).copysign(last);
            if size.abs() <= last.abs() {
                break;
            }
            sizes.push(size);
            if self.try_step(size, SATURATED.1, false).limited * self.omega >= SATURATED.0 {
                return (sizes, true);
            }
        }
        (sizes, false)
    }

    /// For a plant at rest against a limit: a step to where the actuator can push both ways.
    pub fn to_the_middle(&self) -> Option<f64> {
        let size = (0.5 * self.holdable).min(self.visible);
        (self.one_sided && self.holdable < f64::MAX).then(|| round_down(size).copysign(self.small))
    }

    /// A step beyond what the actuator can hold, if the sensor can see it.
    pub fn out_of_reach(&self) -> Option<f64> {
        Some(1.5 * self.holdable)
            .filter(|size| *size < self.visible)
            .map(|size| size.copysign(self.small))
    }
}
