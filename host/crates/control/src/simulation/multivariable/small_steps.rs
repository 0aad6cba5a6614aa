//! The same small step at several points of the box, for a picture.

use rayon::prelude::*;

use super::trials::Rig;
use crate::chip::multivariable::Chip;
use crate::model::multivariable::Design;
use crate::simulation::signal::Signal;

/// About the most samples that are kept of one run.
const KEPT: f64 = 400.0;
/// A run lasts this many times as long as the first point takes to settle.
const SETTLING_TIMES: f64 = 2.0;

/// The firmware's answers to a step of one setpoint that touches no limit.
pub struct SmallStep {
    /// The output whose setpoint steps.
    pub output: usize,
    /// The height of the step.
    pub size: f64,
    /// One run for each point.
    pub runs: Vec<Vec<Moment>>,
}

/// One sample of such a run.
pub struct Moment {
    /// The seconds since the step.
    pub time: f64,
    /// Each output's change as a share of the step, once the weights have made them comparable.
    pub outputs: Vec<f64>,
    /// The controller's command for each input.
    pub efforts: Vec<f32>,
}

/// A step of each setpoint. Empty if one of the points has no controller.
pub fn small_steps(design: &Design, chip: &Chip, points: &[Vec<f64>]) -> Vec<SmallStep> {
    let rigs: Result<Vec<_>, _> = points.par_iter().map(|point| Rig::new(design, point)).collect();
    let (Ok(rigs @ [first, ..]), Ok(period)) = (rigs.as_deref(), design.period()) else {
        return Vec::new();
    };
    let step = |(k, &output): (usize, &usize)| {
        let size = rigs.iter().map(|rig| rig.small[k]).fold(f64::INFINITY, f64::min);
        let settled = first.try_step(chip, k, size).settling().filter(|time| *time > 0.0);
        let duration = settled.map_or(first.patience(), |time| SETTLING_TIMES * time);
        let stride = (duration / period / KEPT).ceil().max(1.0) as usize;
        let run = |rig: &Rig<'_>| {
            let ((mut scenario, start), base) = (rig.at_base(duration), rig.base[k]);
            let points = vec![[0.0, base], [start, base + size]];
            scenario.setpoints[k].0 = Signal::Table { points, ramps: false, repeat: None };
            let (mut moments, mut before, mut count) = (Vec::new(), None, 0);
            rig.run(chip, &scenario, |sample, _| {
                if sample.time >= start && count % stride == 0 {
                    let before: &Vec<f64> = before.get_or_insert_with(|| sample.outputs.clone());
                    let scales = &first.pace.scales;
                    let share = |j: usize| {
                        (sample.outputs[j] - before[j]) * scales[j] / (scales[output] * size)
                    };
                    let (outputs, efforts) =
                        ((0..before.len()).map(share).collect(), sample.efforts.clone());
                    moments.push(Moment { time: sample.time - start, outputs, efforts });
                }
                count += usize::from(sample.time >= start);
            });
            moments
        };
        SmallStep { output, size, runs: rigs.par_iter().map(run).collect() }
    };
    design.tracked.iter().enumerate().map(step).collect()
}
