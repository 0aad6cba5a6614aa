//! How a run answers each step of each setpoint, and what that does to the other outputs.

use serde::Serialize;

use super::Sample;
use super::trials::Pace;
use crate::model::multivariable::Design;
use crate::simulation;

/// The answer to one step: until the next of that setpoint, or until something else strikes the settled output.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct StepResponse {
    /// The name of the output whose setpoint moved.
    pub channel: String,
    /// How that output answered.
    #[serde(flatten)]
    pub own: simulation::StepResponse,
    /// How far another tracked output was pushed, as a share of the step, in the units that `post`
    /// gives the outputs. `None` if there is no other, or all were stepped too.
    pub cross_coupling: Option<f64>,
    /// How far each output moved from where it was, in its own units, while its setpoint stood still.
    /// `None` for one that was stepped.
    pub excursions: Vec<Option<f64>>,
}

/// Finds the steps of every setpoint of a run.
#[derive(Clone, Debug)]
pub struct StepMeter {
    channels: Vec<Channel>,
    scales: Vec<f64>,
    last: Option<Sample>,
}

/// One tracked output.
#[derive(Clone, Debug, Default)]
struct Channel {
    name: String,
    output: usize,
    meter: simulation::StepMeter,
    /// Goes up at each sample at which a load or another setpoint moves.
    disturbances: f64,
    /// Each output when the last step came, until its own setpoint moves.
    start: Vec<Option<f64>>,
    /// For each step.
    excursions: Vec<Vec<Option<f64>>>,
}

impl StepMeter {
    /// A meter for a run of this design.
    pub fn new(design: &Design) -> Self {
        let scales = Pace::at(design, &design.nominal()).map(|pace| pace.scales);
        Self::with_scales(design, scales.unwrap_or_else(|_| vec![1.0; design.outputs.len()]))
    }

    /// The same, given what makes the outputs comparable.
    pub(super) fn with_scales(design: &Design, scales: Vec<f64>) -> Self {
        let channel = |&output: &usize| Channel {
            name: design.outputs[output].name.clone(),
            output,
            ..Channel::default()
        };
        Self { channels: design.tracked.iter().map(channel).collect(), scales, last: None }
    }

    /// Takes the next sample.
    pub fn record(&mut self, sample: &Sample) {
        let last = self.last.as_ref().unwrap_or(sample);
        let moving =
            self.channels.iter().enumerate().filter(|(k, _)| sample.moved[*k] || last.moved[*k]);
        let moving: Vec<usize> = moving.map(|(_, channel)| channel.output).collect();
        for (k, channel) in self.channels.iter_mut().enumerate() {
            let others = sample.moved.iter().enumerate().any(|(other, moved)| *moved && other != k);
            channel.disturbances += f64::from(others || sample.loads != last.loads);
            channel.meter.record(&simulation::Sample {
                time: sample.time,
                setpoint: sample.setpoints[k],
                output: sample.outputs[channel.output],
                load: channel.disturbances,
                moved: sample.moved[k],
                effort: 0.0,
            });
            // A step is known for one only at the sample after its jump.
            if channel.meter.steps().len() > channel.excursions.len() {
                channel.start = last.outputs.iter().copied().map(Some).collect();
                channel.excursions.push(vec![None; sample.outputs.len()]);
            }
            let Some(excursions) =
                channel.excursions.last_mut().filter(|_| channel.meter.is_open())
            else {
                continue;
            };
            moving.iter().for_each(|output| channel.start[*output] = None);
            for ((excursion, start), output) in
                excursions.iter_mut().zip(&channel.start).zip(&sample.outputs)
            {
                if let Some(start) = start {
                    *excursion = Some(excursion.unwrap_or(0.0).max((output - start).abs()));
                }
            }
        }
        self.last = Some(sample.clone());
    }

    /// The first [`MOST`](simulation::StepMeter::MOST) steps of each setpoint, in the order of their times.
    pub fn steps(&self) -> Vec<StepResponse> {
        let mut steps = Vec::new();
        for channel in &self.channels {
            for (own, excursions) in channel.meter.steps().iter().zip(&channel.excursions) {
                let size = own.size.abs() * self.scales[channel.output];
                let share = |other: &Channel| {
                    Some(excursions[other.output]? * self.scales[other.output] / size)
                };
                steps.push(StepResponse {
                    channel: channel.name.clone(),
                    own: *own,
                    cross_coupling: self.channels.iter().filter_map(share).reduce(f64::max),
                    excursions: excursions.clone(),
                });
            }
        }
        steps.sort_by(|x, y| x.own.time.total_cmp(&y.own.time));
        steps
    }

    /// How many more there were.
    pub fn omitted(&self) -> u64 {
        self.channels.iter().map(|channel| channel.meter.omitted()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each output follows its step as a lag, and the first step pushes the second output by t·exp(−t).
    #[test]
    fn a_step_ends_at_that_of_another_output_and_has_its_cross_coupling() {
        let channel = |output| Channel { name: format!("y{output}"), output, ..Channel::default() };
        let mut meter = StepMeter {
            channels: vec![channel(0), channel(1)],
            scales: vec![1.0, 0.1],
            last: None,
        };
        for k in 0..40_000 {
            let since = [1000, 20_000].map(|start| f64::from(k - start).max(0.0) / 1e3);
            let [first, second] = since.map(|t| 1.0 - (-t).exp());
            meter.record(&Sample {
                time: f64::from(k) / 1e3,
                setpoints: vec![2.0 * f64::from(k >= 1000), 5.0 * f64::from(k >= 20_000)],
                moved: vec![k == 1000, k == 20_000],
                outputs: vec![2.0 * first + second, 5.0 * second + since[0] * (-since[0]).exp()],
                loads: vec![0.0],
                efforts: Vec::new(),
            });
        }
        let [first, second] = &meter.steps()[..] else { panic!("{:?}", meter.steps()) };
        assert_eq!((&*first.channel, first.own.overshoot, first.excursions[0]), ("y0", 0.0, None));
        assert!((first.own.settling_time.unwrap() - 20_f64.ln()).abs() < 2e-3);
        assert!((first.cross_coupling.unwrap() - 0.1 * (-1_f64).exp() / 2.0).abs() < 1e-9);
        assert!((second.cross_coupling.unwrap() - 1.0 / 0.5).abs() < 1e-5);
    }
}
