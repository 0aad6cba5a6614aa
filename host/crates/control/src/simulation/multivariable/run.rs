//! A run of a multivariable loop, sample by sample, in memory that does not grow with time.

use loopsmith_core::multivariable::Channel;
use loopsmith_core::{Fault, Refusal};
use loopsmith_math::dense::largest;
use loopsmith_math::error::InputError;

use super::Scenario;
use super::plant::Machine;
use crate::chip::multivariable::Twin;
use crate::model::multivariable::Design;
use crate::simulation::drift::Drift;
use crate::simulation::roughness::gaussian;
use crate::simulation::signal::Signal;
use crate::simulation::{Adaptation, LOST, RETUNE_EVERY, undefined_signal};

/// A controller that a simulation can drive: firmware on the host or on a chip, or one to compare it with.
pub trait Regulator {
    /// Retunes as `adaptation` says, given the true parameters.
    ///
    /// # Errors
    /// If the firmware cannot be reached. A refusal is the inner result.
    fn adapt(
        &mut self,
        adaptation: Adaptation,
        parameters: &[f32],
    ) -> Result<Result<(), Refusal>, InputError>;

    /// The command for each input, for one more sample. There is a setpoint for each tracked output.
    ///
    /// # Errors
    /// If the firmware cannot be reached.
    fn regulate(&mut self, setpoints: &[f32], measured: &[f32]) -> Result<Vec<f32>, InputError>;

    /// Gives the steps that follow these feedforward inputs and these rates of the setpoints, or none.
    ///
    /// # Errors
    /// If the firmware cannot be reached.
    fn feed_forward(&mut self, feedforward: Option<(&[f32], &[f32])>) -> Result<(), InputError>;

    /// What it takes every parameter to be, if it estimates any.
    fn estimate(&self) -> Option<Vec<f32>> {
        None
    }

    /// What has sent it to its safe commands, and on which channel.
    fn failure(&self) -> Option<(Fault, Option<Channel>)> {
        None
    }
}

impl Regulator for Twin<'_> {
    fn adapt(
        &mut self,
        adaptation: Adaptation,
        parameters: &[f32],
    ) -> Result<Result<(), Refusal>, InputError> {
        Ok(match adaptation {
            Adaptation::Fixed => Ok(()),
            Adaptation::Estimated if self.start_adapting() => {
                self.supply(parameters).and(self.take_refusal().map_or(Ok(()), Err))
            }
            _ => self.retune(parameters),
        })
    }

    fn estimate(&self) -> Option<Vec<f32>> {
        self.adaptive().map(|adaptive| adaptive.estimate())
    }

    fn regulate(&mut self, setpoints: &[f32], measured: &[f32]) -> Result<Vec<f32>, InputError> {
        Ok(self.step(setpoints, measured))
    }

    fn feed_forward(&mut self, feedforward: Option<(&[f32], &[f32])>) -> Result<(), InputError> {
        self.feed(feedforward);
        Ok(())
    }

    fn failure(&self) -> Option<(Fault, Option<Channel>)> {
        Some((self.fault()?, self.faulty_channel()))
    }
}

/// One sample of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// In seconds.
    pub time: f64,
    /// One for each tracked output.
    pub setpoints: Vec<f64>,
    /// Whether each of those is not what it was at the sample before.
    pub moved: Vec<bool>,
    /// The plant's true outputs, without noise.
    pub outputs: Vec<f64>,
    /// One for each of [`load_names`](super::load_names).
    pub loads: Vec<f64>,
    /// The controller's command for each input.
    pub efforts: Vec<f32>,
}

/// A run in progress, which yields its samples. The plant starts at rest at its operating point.
pub struct Simulation<'a, R> {
    design: &'a Design,
    scenario: &'a Scenario,
    regulator: R,
    adaptation: Adaptation,
    period: f64,
    step: u64,
    retune_every: u64,
    refusals: u64,
    random: fastrand::Rng,
    parameters: Drift,
    machine: Machine<'a>,
    is_lost: bool,
    /// The last ones.
    setpoints: Vec<Option<f64>>,
}

impl<'a, R: Regulator> Simulation<'a, R> {
    /// A run of `regulator`, which controls the plant of `design`.
    ///
    /// # Errors
    /// If the design has no sample rate or no nominal controller, or the scenario is another design's.
    pub fn new(
        design: &'a Design,
        scenario: &'a Scenario,
        regulator: R,
        adaptation: Adaptation,
    ) -> Result<Self, InputError> {
        if !scenario.suits(design) {
            return Err(InputError::new("the scenario is for another design"));
        }
        let period = design.period()?;
        let retune_every = match scenario.retune_every {
            Some(seconds) => seconds,
            None if adaptation == Adaptation::Fixed => scenario.duration,
            None => RETUNE_EVERY / super::trials::Pace::at(design, &design.nominal())?.fast,
        };
        Ok(Self {
            design,
            scenario,
            regulator,
            adaptation,
            period,
            step: 0,
            retune_every: (retune_every / period).round().max(1.0) as u64,
            refusals: 0,
            random: fastrand::Rng::with_seed(scenario.seed),
            parameters: Drift::new(&design.symbols),
            machine: Machine::new(design, scenario),
            is_lost: false,
            setpoints: vec![None; design.tracked.len()],
        })
    }

    /// The number of samples in the whole run.
    pub fn steps(&self) -> u64 {
        (self.scenario.duration / self.period).round().max(1.0) as u64
    }

    /// The true parameters at the last sample.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters.now
    }

    /// How many retunes the firmware has refused.
    pub fn refusals(&self) -> u64 {
        self.refusals
    }

    /// Whether an output has grown beyond all meaning. The plant is then held.
    pub fn is_lost(&self) -> bool {
        self.is_lost
    }

    /// The firmware.
    pub fn regulator(&mut self) -> &mut R {
        &mut self.regulator
    }

    fn advance(&mut self) -> Result<Sample, InputError> {
        let (design, scenario, time) = (self.design, self.scenario, self.step as f64 * self.period);
        if self.parameters.follow(&scenario.parameters, time)
            && !self.machine.sample(&self.parameters.now, self.period)
        {
            return Err(self.parameters.undefined(&design.symbols, time));
        }
        if self.step.is_multiple_of(self.retune_every) {
            let outcome = self.regulator.adapt(self.adaptation, &self.parameters.told())?;
            self.refusals += u64::from(outcome.is_err());
        }
        self.step += 1;

        let setpoint = |((signal, relative), j): (&(Signal, bool), &usize)| {
            signal.at(time) + if *relative { self.machine.outputs[(*j, 0)] } else { 0.0 }
        };
        let setpoints: Vec<f64> =
            scenario.setpoints.iter().zip(&design.tracked).map(setpoint).collect();
        let loads: Vec<f64> = scenario.loads.iter().map(|load| load.at(time)).collect();
        if !setpoints.iter().chain(&loads).all(|value| value.is_finite()) {
            return Err(undefined_signal(time));
        }
        let outputs = self.machine.outputs(&loads);
        let measured = self.measure(&outputs, time)?;
        if let Some(known) = &scenario.feedforward {
            let [inputs, rates] =
                known.each_ref().map(|all| Vec::from_iter(all.iter().map(|it| it.at(time) as f32)));
            self.regulator.feed_forward(Some((&inputs, &rates)))?;
        }
        let told: Vec<f32> = setpoints.iter().map(|value| *value as f32).collect();
        let efforts = self.regulator.regulate(&told, &measured)?;
        self.is_lost |= largest(&outputs) >= LOST;
        if !self.is_lost {
            self.machine.advance(&efforts, &loads);
        }
        let moved = |(k, j): (usize, &usize)| {
            self.setpoints[k].replace(setpoints[k]).unwrap_or(outputs[*j]) != setpoints[k]
        };
        let moved = design.tracked.iter().enumerate().map(moved).collect();
        Ok(Sample { time, setpoints, moved, outputs, loads, efforts })
    }

    /// What the sensors make of the outputs, in the caller's units.
    fn measure(&mut self, outputs: &[f64], time: f64) -> Result<Vec<f32>, InputError> {
        let mut measured = Vec::with_capacity(outputs.len());
        for (j, (output, sensor)) in outputs.iter().zip(&self.scenario.sensors).enumerate() {
            let noisy = match sensor.noise.at(time) {
                0.0 => *output,
                noise if noise.is_finite() => output + noise * gaussian(&mut self.random),
                _ => return Err(undefined_signal(time)),
            };
            let noisy = noisy + self.machine.at_outputs[j].outlier(self.period);
            let sensed = sensor.resolution.map_or(noisy, |step| (noisy / step).round() * step);
            measured.push((sensed / self.machine.outputs[(j, 1)]) as f32);
        }
        Ok(measured)
    }
}

impl<R: Regulator> Iterator for Simulation<'_, R> {
    type Item = Result<Sample, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.step < self.steps()).then(|| self.advance().inspect_err(|_| self.step = u64::MAX))
    }
}
