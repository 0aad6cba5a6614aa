//! The scenario that `simulate` and `hil` run unless they are given one.

use super::{Adaptation, Sample, Simulation};
use crate::chip::Twin;
use crate::model::Parameter;
use loopsmith_math::error::InputError;
use loopsmith_math::numeric::Ratio;

use super::Scenario;
use super::large_step::{Rig, Trial};
use super::scenario::round_down;
use super::signal::Signal;
use crate::chip;
use crate::model::{Design, box_points};
use crate::response::hold::{self, HeldPlant};

/// A large step is given this many crossover time constants to settle in its trial.
const PATIENCE: f64 = 100.0;
/// The parameters jump by this share of the way to the far ends of their ranges, this many time constants into it.
const JUMP: (f64, f64) = (0.15, 1.5);
/// An unstable plant is lost if its error grows to this many times the step, within so many samples.
const LOST: f64 = 10.0;
const MOST_SAMPLES: usize = 2_000_000;
/// The loop has this many times as long for a load as for a small step.
const RECOVERY: f64 = 2.5;
/// The load takes at most this share of the actuator's room.
const LOAD: f64 = 0.3;

/// A step that saturates, with a jump of the parameters in mid-transient, and the step back; a load
/// that comes and goes; and then [`Scenario::usual`].
///
/// # Errors
/// As [`Scenario::usual`], or if the design is beyond the chip.
pub fn demanding_scenario(design: &Design) -> Result<Scenario, InputError> {
    let (usual, chip, nominal) =
        (Scenario::usual(design)?, chip::sketch(design)?, design.nominal());
    let (Some(rig), Some((gentle, hold))) = (Rig::new(design, &chip, &nominal), usual.opening())
    else {
        return Ok(usual);
    };
    let (mut sizes, saturates) = rig.ladder();
    let patient = design.runtime.faults.saturated_after.is_none_or(|limit| limit > 2.0 * hold);
    let before_usual = |size, times| before(design, &rig, &usual, [gentle, hold], size, times);
    if let Some(nominal) = rig.to_the_middle() {
        let middle = |point: &Vec<f64>| Rig::new(design, &chip, point)?.to_the_middle();
        let everywhere = box_points::landmarks(design);
        let size = everywhere
            .iter()
            .filter_map(middle)
            .map(f64::abs)
            .fold(f64::MAX, f64::min)
            .copysign(nominal);
        return Ok(before_usual(size, [times(&rig, size, hold)[0], 0.0]));
    }
    if let Some(size) = rig.out_of_reach().filter(|_| !saturates && !rig.is_unstable && patient) {
        return Ok(before_usual(size, [hold, 2.0 * hold]));
    }
    // No controller can bring an unstable plant back from everywhere.
    while let Some(size) = sizes.pop() {
        let scenario = before_usual(size, times(&rig, size, hold));
        let opening = Scenario { duration: scenario.duration - usual.duration, ..scenario.clone() };
        let run = Simulation::new(design, &chip, &opening, Twin::new(&chip), Adaptation::Told)?;
        let holds = |sample: Sample| (sample.setpoint - sample.output).abs() < LOST * size.abs();
        if !rig.is_unstable || run.take(MOST_SAMPLES).all(|sample| sample.is_ok_and(holds)) {
            return Ok(scenario);
        }
    }
    Ok(usual)
}

/// A step of this `size`, with the times for it and for the way back if there is one, and a load, before the `usual`
/// scenario, whose steps are `gentle` and last for `hold`.
fn before(
    design: &Design,
    rig: &Rig<'_>,
    usual: &Scenario,
    [gentle, hold]: [f64; 2],
    size: f64,
    [there, back]: [f64; 2],
) -> Scenario {
    let nominal = design.nominal();
    let (start, end) = (0.1 * hold, 0.1 * hold + there + back);
    let offset = end + 2.0 * RECOVERY * hold;

    let base = if back > 0.0 { 0.0 } else { size };
    let mut setpoint = vec![[0.0, 0.0], [start, size], [start + there, base]];
    // Much smaller steps would be lost in what the gliding parameters do to the output.
    let gentle = if rig.is_unstable { gentle } else { gentle.max(round_down(size.abs() / 5.0)) }
        .copysign(size);
    setpoint.extend(
        (0..14).map(|k| {
            [offset + (f64::from(k) + 0.1) * hold, base + gentle * f64::from((k + 1) % 2)]
        }),
    );
    let load = vec![[0.0, 0.0], [end, load(design, rig, gentle)], [end + RECOVERY * hold, 0.0]];
    let course = |((glide, parameter), nominal): ((&Signal, &Parameter), &f64)| {
        let [min, max] = parameter.range();
        let far = if max - nominal < nominal - min { min } else { max };
        let (jumped, at) =
            (box_points::between([*nominal, far], JUMP.0), start + JUMP.1 / rig.omega);
        let mut points = vec![[at, *nominal], [at, jumped], [end, jumped], [end + hold, *nominal]];
        if let Signal::Table { points: glide, .. } = glide {
            points.extend(glide.iter().map(|[time, value]| [offset + time, *value]));
        }
        Signal::Table { points, ramps: true, repeat: None }
    };
    let steps = |points| Signal::Table { points, ramps: false, repeat: None };
    Scenario {
        parameters: usual
            .parameters
            .iter()
            .zip(design.parameters())
            .zip(&nominal)
            .map(course)
            .collect(),
        setpoint: steps(setpoint),
        load: steps(load),
        ..Scenario::at_rest(&[], offset + usual.duration)
    }
}

/// The time for a step and for the way back: twice what each takes, and at least `hold`.
fn times(rig: &Rig<'_>, size: f64, hold: f64) -> [f64; 2] {
    let (Trial { steps, limited }, patience) =
        (rig.try_step(size, PATIENCE, true), PATIENCE / rig.omega);
    // A step that never settles is either still at a limit, or has a steady error.
    let otherwise = if limited > patience / 2.0 { patience } else { 0.0 };
    let settling = |leg: usize| steps.get(leg).and_then(|step| step.settling_time);
    [0, 1].map(|leg| hold.max(2.0 * settling(leg).unwrap_or(otherwise)))
}

/// A load that would move the output by a part of the step, and that the actuator has room for.
fn load(design: &Design, rig: &Rig<'_>, step: f64) -> f64 {
    let period = design.period().unwrap_or(1.0);
    let held = hold::held(design.true_plant(), &design.nominal(), period, 0.0);
    let by = |column: &[f64]| -> Ratio {
        let old = vec![0.0; column.len()];
        HeldPlant { new: column.to_vec(), old, ..held.clone() }.transfer(period * rig.omega)
    };
    let (loaded, driven) = (by(&held.load), held.transfer(period * rig.omega));
    // The input that stands for a load of 1, near rest and at crossover.
    let [slow, fast] = [1e-3, 1.0].map(|omega| loaded.response(omega) / driven.response(omega));
    let bearable = LOAD * rig.room.abs() / slow.norm().max(fast.norm());
    let size = bearable.min(0.5 * step.abs() / loaded.response(1.0).norm());
    if size.is_normal() { -round_down(size) * (rig.room * slow.re).signum() } else { 0.0 }
}
