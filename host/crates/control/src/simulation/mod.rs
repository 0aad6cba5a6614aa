//! The firmware in closed loop with the continuous plant, in memory that does not grow with time.

mod concerns;
mod demanding;
mod drift;
mod large_step;
pub mod multivariable;
mod roughness;
mod scenario;
mod signal;
mod steps;
mod trials;

use std::collections::VecDeque;

pub use concerns::concerns;
pub use demanding::demanding_scenario;
use loopsmith_core::Refusal;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
pub use scenario::Scenario;
pub use steps::{StepMeter, StepResponse};

use self::drift::{Drift, LONGEST_DELAY};
use self::roughness::{Wear, gaussian};
use crate::chip::{Chip, Twin};
use crate::model::Design;
use crate::model::compiler::compile;
use crate::model::program::Program;
use crate::response::hold;
use crate::response::hold::HeldPlant;

/// By default the controller is retuned after this many crossover time constants.
pub(crate) const RETUNE_EVERY: f64 = 0.25;
/// The plant's state is held once its output is past this, so that a lost loop stays finite.
const LOST: f64 = 1e30;

/// How the controller keeps up with the plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adaptation {
    /// It stays the nominal one.
    Fixed,
    /// It is told the true parameters.
    Told,
    /// It learns its unknowns and retunes itself, and is told the other parameters.
    Estimated,
}

impl Adaptation {
    /// How this firmware keeps up with the plant: by its estimator if it has one.
    pub fn of(chip: &Chip) -> Self {
        if chip.estimation.is_some() { Self::Estimated } else { Self::Told }
    }
}

/// Firmware that a simulation can drive: on the host, or on a chip.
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

    /// The output for one more sample.
    ///
    /// # Errors
    /// If the firmware cannot be reached.
    fn regulate(&mut self, setpoint: f32, measured: f32) -> Result<f32, InputError>;

    /// Gives the steps that follow this feedforward input and this rate of the setpoint, or none.
    ///
    /// # Errors
    /// If the firmware cannot be reached.
    fn feed_forward(&mut self, feedforward: Option<(f32, f32)>) -> Result<(), InputError>;

    /// The firmware's state, as the host knows it.
    fn twin(&self) -> &Twin<'_>;
}

impl Regulator for Twin<'_> {
    fn adapt(
        &mut self,
        adaptation: Adaptation,
        parameters: &[f32],
    ) -> Result<Result<(), Refusal>, InputError> {
        Ok(match adaptation {
            Adaptation::Fixed => Ok(()),
            Adaptation::Told if self.adaptive().is_none() => self.retune(parameters),
            Adaptation::Told => {
                let supplied =
                    self.adapting().map_or(Ok(()), |adaptive| adaptive.supply(parameters));
                self.retune(parameters).and(supplied)
            }
            Adaptation::Estimated => {
                let Some(adaptive) = self.adapting() else { return Ok(self.retune(parameters)) };
                adaptive.supply(parameters).and(adaptive.take_refusal().map_or(Ok(()), Err))
            }
        })
    }

    fn regulate(&mut self, setpoint: f32, measured: f32) -> Result<f32, InputError> {
        Ok(self.step(setpoint, measured))
    }

    fn feed_forward(&mut self, feedforward: Option<(f32, f32)>) -> Result<(), InputError> {
        self.feed(feedforward);
        Ok(())
    }

    fn twin(&self) -> &Twin<'_> {
        self
    }
}

/// One sample of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// In seconds.
    pub time: f64,
    /// The setpoint; if the measurement wraps, on the turn nearest to the output.
    pub setpoint: f64,
    /// The plant's true output, without noise.
    pub output: f64,
    /// The load.
    pub load: f64,
    /// Whether the setpoint is not what it was at the sample before.
    pub moved: bool,
    /// The controller's output.
    pub effort: f32,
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
    wear: Wear,
    parameters: Drift,
    interface_formulas: Program,
    /// The plant as last sampled.
    plant: HeldPlant,
    interface: [f64; 5],
    state: Vec<f64>,
    change: Vec<f64>,
    /// Inputs less the operating point, the newest first, and how many are kept.
    inputs: VecDeque<f64>,
    depth: usize,
    /// The last one.
    setpoint: Option<f64>,
}

impl<'a, R: Regulator> Simulation<'a, R> {
    /// A run of `regulator`, which is the firmware `chip` of `design`.
    ///
    /// # Errors
    /// If the design has no sample rate, or the scenario is another design's.
    pub fn new(
        design: &'a Design,
        chip: &Chip,
        scenario: &'a Scenario,
        regulator: R,
        adaptation: Adaptation,
    ) -> Result<Self, InputError> {
        if scenario.parameters.len() != design.parameters().len() {
            return Err(InputError::new("the scenario is for another design"));
        }
        let (period, states) = (design.period()?, design.true_plant().states.a.len());
        let retune_every = (scenario.retune_every.unwrap_or(RETUNE_EVERY / chip.crossover) / period)
            .round()
            .max(1.0) as u64;
        Ok(Self {
            design,
            scenario,
            regulator,
            adaptation,
            period,
            step: 0,
            retune_every,
            refusals: 0,
            random: fastrand::Rng::with_seed(scenario.seed),
            wear: Wear::new(scenario.roughness, scenario.seed),
            parameters: Drift::new(&design.symbols),
            interface_formulas: compile(&design.symbols, &design.runtime.interface),
            plant: HeldPlant::default(),
            interface: [0.0; 5],
            state: vec![0.0; states],
            change: vec![0.0; states],
            inputs: VecDeque::new(),
            depth: 0,
            setpoint: None,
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

    /// Whether the plant's output has grown beyond all meaning.
    pub fn is_lost(&self) -> bool {
        dot(&self.plant.output, &self.state).abs() >= LOST
    }

    /// The firmware.
    pub fn regulator(&mut self) -> &mut R {
        &mut self.regulator
    }

    fn advance(&mut self) -> Result<Sample, InputError> {
        let (scenario, time) = (self.scenario, self.step as f64 * self.period);
        if self.parameters.follow(&scenario.parameters, time) {
            self.sample_plant(time)?;
        }
        if self.step.is_multiple_of(self.retune_every) {
            let told = self.parameters.told();
            self.refusals += u64::from(self.regulator.adapt(self.adaptation, &told)?.is_err());
        }
        self.step += 1;

        let [rest_input, rest_output, _, measurement, command] = self.interface;
        let age = self.plant.whole_samples;
        let past = |inputs: &VecDeque<f64>, age: usize| inputs.get(age).copied().unwrap_or(0.0);
        let (load, noise) = (scenario.load.at(time), scenario.noise.at(time));
        let setpoint =
            scenario.setpoint.at(time) + if scenario.relative { rest_output } else { 0.0 };
        if !(load + noise + setpoint).is_finite() {
            return Err(undefined_signal(time));
        }
        let direct = past(&self.inputs, age)
            + if self.design.true_plant().states.load.is_none() { load } else { 0.0 };
        let output =
            rest_output + dot(&self.plant.output, &self.state) + self.plant.direct * direct;
        let output = self.wear.output(output);
        let noisy = if noise == 0.0 { output } else { output + noise * gaussian(&mut self.random) };
        let noisy = noisy + self.wear.outlier(self.period);
        let sensed = scenario.resolution.map_or(noisy, |step| (noisy / step).round() * step);
        let turns =
            |value: f64| self.design.runtime.wrap.map_or(0.0, |span| span * (value / span).round());
        let sensed = sensed - turns(sensed);
        if let Some(known) = &scenario.feedforward {
            let [input, rate] = known.each_ref().map(|signal| signal.at(time) as f32);
            self.regulator.feed_forward(Some((input, rate)))?;
        }
        let effort = self.regulator.regulate(setpoint as f32, (sensed / measurement) as f32)?;

        let input = f64::from(effort) / command;
        self.inputs.truncate(self.depth);
        let effect =
            self.design.runtime.actuator.as_ref().map_or(input, |actuator| actuator.effect(input));
        self.inputs.push_front(self.wear.input(effect - rest_input));
        if output.abs() < LOST {
            let (plant, new, old, n) = (
                &self.plant,
                past(&self.inputs, age),
                past(&self.inputs, age + 1),
                self.state.len(),
            );
            for (i, change) in self.change.iter_mut().enumerate() {
                *change = dot(&plant.change[i * n..], &self.state)
                    + plant.new[i] * new
                    + plant.old[i] * old
                    + plant.load[i] * load;
            }
            self.wear.rub(&self.state, &mut self.change, &plant.load);
            self.state.iter_mut().zip(&self.change).for_each(|(state, change)| *state += change);
        }
        let moved = self.setpoint.replace(setpoint).unwrap_or(output) != setpoint;
        Ok(Sample {
            time,
            setpoint: setpoint - turns(setpoint - output),
            output,
            load,
            moved,
            effort,
        })
    }

    fn sample_plant(&mut self, time: f64) -> Result<(), InputError> {
        let (design, point) = (self.design, &self.parameters.now);
        self.plant =
            hold::held(design.true_plant(), point, self.period, design.runtime.delay_samples);
        self.interface_formulas.run_into(point, &mut self.interface);
        self.wear.fit(design, point, &self.plant.output, self.interface[1]);
        let finite = self
            .plant
            .change
            .iter()
            .chain(&self.plant.new)
            .chain(&self.interface)
            .chain(point)
            .all(|value| value.is_finite());
        if !finite || self.plant.whole_samples > LONGEST_DELAY {
            return Err(self.parameters.undefined(&design.symbols, time));
        }
        // Twice what is needed, so that a dead time that grows finds its past.
        self.depth = self.depth.max(2 * self.plant.whole_samples + 3);
        Ok(())
    }
}

impl<R: Regulator> Iterator for Simulation<'_, R> {
    type Item = Result<Sample, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.step < self.steps()).then(|| self.advance().inspect_err(|_| self.step = u64::MAX))
    }
}

fn undefined_signal(time: f64) -> InputError {
    InputError::new(format!(
        "the setpoint, load or noise is undefined at t = {} s",
        figures(time, 6)
    ))
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}
