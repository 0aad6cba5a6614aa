//! The scenario that `simulate` and `hil` run unless they are given one.

use loopsmith_math::error::InputError;
use rayon::prelude::*;

use super::Scenario;
use super::trials::{Rig, Trial};
use crate::chip::multivariable::{Chip, sketch};
use crate::model::box_points;
use crate::model::multivariable::Design;
use crate::simulation::scenario::{USUAL_HOLD, glide, round_down};
use crate::simulation::signal::Signal;

/// The loop has this many times as long for a load as for a small step.
const RECOVERY: f64 = 2.0;
/// The most samples for a small step, which keeps the whole run to about ten million.
const LONGEST_HOLD: f64 = 250_000.0;
/// A load takes at most this share of any input's room.
const LOAD: f64 = 0.3;
/// The small steps while the parameters glide: there and back, for each of up to four setpoints.
const GLIDING_STEPS: usize = 16;

/// A step that saturates on each tracked output in turn, and the step back; each load, which comes and
/// goes; and then small steps in turn, while the parameters glide to their greatest and to their least.
///
/// # Errors
/// If the design has no sample rate, has no controller at a corner, or is beyond the chip.
pub fn demanding_scenario(design: &Design) -> Result<Scenario, InputError> {
    let (period, chip, points) = (design.period()?, sketch(design)?, box_points::landmarks(design));
    let rigs =
        points.par_iter().map(|point| Rig::new(design, point)).collect::<Result<Vec<_>, _>>()?;
    let (rig, tracked) = (&rigs[0], design.tracked.len());
    let least = |of: &dyn Fn(&Rig<'_>) -> f64| rigs.iter().map(of).fold(f64::INFINITY, f64::min);
    let small: Vec<f64> = (0..tracked).map(|k| least(&|rig| rig.small[k])).collect();
    let ladders: Vec<Vec<Trial>> =
        (0..tracked).into_par_iter().map(|k| rig.ladder(&chip, k)).collect();
    let settling = ladders.iter().filter_map(|ladder| ladder[0].settling()).fold(0.0, f64::max);
    let hold = (USUAL_HOLD / least(&|rig| rig.pace.slow))
        .max(2.0 * settling)
        .clamp(50.0 * period, LONGEST_HOLD * period);

    let (mut scenario, start) = rig.at_base(0.0);
    let mut setpoints: Vec<Vec<[f64; 2]>> =
        rig.base.iter().map(|base| vec![[0.0, *base]]).collect();
    let mut time = start + 0.1 * hold;
    let mut pulse = |k: usize, size: f64, time: f64, length: f64| {
        setpoints[k].extend([[time, rig.base[k] + size], [time + length, rig.base[k]]]);
        time + 2.0 * length
    };
    for (k, ladder) in ladders.iter().enumerate() {
        // No controller can bring an unstable plant back from everywhere.
        let trial = ladder
            .iter()
            .rfind(|it| !rig.is_unstable || it.settling().is_some())
            .unwrap_or(&ladder[0]);
        time = pulse(k, trial.size, time, hold.max(2.0 * trial.settling().unwrap_or(0.0)));
    }
    let steps = |points| Signal::Table { points, ramps: false, repeat: None };
    for (k, signal) in scenario.loads.iter_mut().enumerate() {
        let length = RECOVERY * hold;
        *signal = steps(vec![
            [0.0, 0.0],
            [time, load(design, &chip, rig, k, length)],
            [time + length, 0.0],
        ]);
        time += 2.0 * length;
    }
    let course = |parameter| {
        let points = glide(parameter, hold).into_iter().map(|[since, value]| [time + since, value]);
        Signal::Table { points: points.collect(), ramps: true, repeat: None }
    };
    scenario.parameters = design.parameters().iter().map(course).collect();
    let pulses = if scenario.parameters.is_empty() { tracked } else { GLIDING_STEPS / 2 };
    for k in (0..tracked).cycle().take(pulses) {
        time = pulse(k, small[k], time, hold);
    }
    let setpoints = setpoints.into_iter().map(|points| (steps(points), true)).collect();
    Ok(Scenario { duration: time, setpoints, ..scenario })
}

/// A size for the k-th load that moves no tracked output by more than its small step, and that the inputs have room for.
fn load(design: &Design, chip: &Chip, rig: &Rig<'_>, k: usize, duration: f64) -> f64 {
    /// The loop is linear once the load is small enough, so few are needed.
    const MOST_TRIALS: usize = 8;
    /// A trial that hardly moves, or that is lost, changes the size by this factor.
    const LEAP: f64 = 1e3;
    let ((mut scenario, start), mut size) = (rig.at_base(duration.min(rig.patience())), 1.0);
    for _ in 0..MOST_TRIALS {
        scenario.loads[k] =
            Signal::Table { points: vec![[0.0, 0.0], [start, size]], ramps: false, repeat: None };
        let mut used = 0.0_f64;
        rig.run(chip, &scenario, |sample, _| {
            let errors = design
                .tracked
                .iter()
                .enumerate()
                .map(|(k, j)| (sample.setpoints[k] - sample.outputs[*j]) / rig.small[k]);
            let efforts = sample
                .efforts
                .iter()
                .zip(&rig.inputs)
                .map(|(effort, [rest, room])| (f64::from(*effort) - rest) / (LOAD * room));
            used = errors
                .chain(efforts)
                .filter(|_| sample.time >= start)
                .map(f64::abs)
                .fold(used, f64::max);
        });
        size /= used.clamp(1.0 / LEAP, LEAP);
        if (0.5..2.0).contains(&used) {
            return round_down(size);
        }
    }
    0.0
}
