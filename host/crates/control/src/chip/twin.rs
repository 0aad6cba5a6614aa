//! The generated firmware's loop and estimator, run on the host to the same bits.

use loopsmith_core::{Cascade, Equation, Estimator, Interface, Loop, MAX_ORDER, Mode, Refusal};
use loopsmith_core::{Feedforward, Range};

use super::Chip;
use super::estimator::FILTER;
use super::firmware::padded;
use crate::model::MOST_UNKNOWNS;

/// A design's firmware, running on the host. Parameters are in the design file's order.
#[derive(Clone, Debug)]
pub struct Twin<'a> {
    chip: &'a Chip,
    running: Loop<f32, MAX_ORDER, MAX_ORDER, MAX_ORDER>,
    estimator: Estimator<f32, FILTER, MOST_UNKNOWNS>,
    /// The parameters that the estimator was given, and the scaling at them.
    supplied: Vec<f32>,
    interface: Interface<f32>,
    /// Room for the inputs of the estimator's equation.
    inputs: Vec<f32>,
    learns: bool,
    feedforward: Option<Feedforward<f32>>,
}

impl<'a> Twin<'a> {
    /// The loop at rest with the nominal controller, and an estimator that knows nothing.
    pub fn new(chip: &'a Chip) -> Self {
        let (settings, mut running) = (&chip.settings, Loop::idle(&chip.settings));
        if let Ok(tuning) = chip.tune(&chip.nominal) {
            running.adopt(settings, &tuning);
            running.start(settings);
        }
        let guess: Vec<f32> = chip
            .estimation
            .iter()
            .flat_map(|estimation| &estimation.unknowns)
            .map(|&i| chip.nominal[i])
            .collect();
        Self {
            chip,
            running,
            estimator: Estimator::new(padded(&guess)),
            supplied: chip.nominal.clone(),
            interface: chip.problem(&chip.nominal).0.interface,
            inputs: Vec::new(),
            learns: true,
            feedforward: None,
        }
    }

    /// As [`Twin::new`], but at rest at the operating point of these parameters, with their controller.
    ///
    /// # Errors
    /// As [`Twin::retune`].
    pub fn at(chip: &'a Chip, parameters: &[f32]) -> Result<Self, Refusal> {
        let mut twin = Self::new(chip);
        twin.retune(parameters).map(|()| twin.running.start(&chip.settings))?;
        Ok(twin)
    }

    /// As [`Twin::new`], but its steps leave the estimator alone, which saves most of their time.
    pub fn without_learning(chip: &'a Chip) -> Self {
        Self { learns: false, ..Self::new(chip) }
    }

    /// Derives the controller for these parameters and switches to it.
    ///
    /// # Errors
    /// As the chip's, and the running controller is left alone.
    pub fn retune(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        self.chip.tune(parameters).map(|tuning| self.running.adopt(&self.chip.settings, &tuning))
    }

    /// Steps the loop, and then the estimator if there is one.
    pub fn step(&mut self, setpoint: f32, measured: f32) -> f32 {
        let settings = &self.chip.settings;
        let output = self.running.step_with(settings, setpoint, measured, self.feedforward);
        if let (Some(estimation), true) = (&self.chip.estimation, self.learns) {
            let (u, y) = self.interface.signals(settings, output, measured);
            let (supplied, order) = (&self.supplied, estimation.settings.filter_order);
            let inputs = &mut self.inputs;
            self.estimator.update(&estimation.settings, u, y, |estimate, u, y| {
                inputs.clear();
                [supplied, &u[..order], &y[..order]].iter().for_each(|part| inputs.extend(*part));
                estimation.unknowns.iter().zip(estimate).for_each(|(&i, value)| inputs[i] = *value);
                let mut values = [0.0; 1 + MOST_UNKNOWNS];
                estimation.equation.run_into(inputs, &mut values);
                Equation { error: values[0], gradient: padded(&values[1..]) }
            });
        }
        output
    }

    /// Gives the steps that follow this feedforward input and this rate of the setpoint, or none.
    pub fn feed(&mut self, feedforward: Option<(f32, f32)>) {
        let period = 1.0 / self.chip.sample_rate;
        self.feedforward =
            feedforward.map(|(input, rate)| Feedforward { input, advance: rate * period });
    }

    /// Tells the loop what was really applied in place of its last output.
    pub fn applied(&mut self, output: f32) {
        self.running.applied(&self.chip.settings, output);
    }

    /// Narrows the design's limits.
    ///
    /// # Errors
    /// If one is NaN, or they are reversed.
    pub fn set_limits(&mut self, min: f32, max: f32) -> Result<(), Refusal> {
        self.running.set_limits(&self.chip.settings, Range { min, max })
    }

    /// The limits in force.
    pub fn limits(&self) -> Range<f32> {
        self.running.limits()
    }

    /// Whether a limit changed the last output.
    pub fn is_limited(&self) -> bool {
        self.running.is_limited()
    }

    /// Opens the loop at this output.
    pub fn manual(&mut self, output: f32) {
        self.running.manual(&self.chip.settings, output);
    }

    /// Closes the loop with no jump.
    pub fn automatic(&mut self) {
        self.running.automatic(&self.chip.settings);
    }

    /// Who sets the output.
    pub fn mode(&self) -> Mode {
        self.running.mode()
    }

    /// Gives the estimator the parameters that it does not estimate.
    ///
    /// # Errors
    /// If one of them is NaN or outside its range.
    pub fn supply(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        let mut parameters: Vec<f32> = (0..self.supplied.len())
            .map(|i| parameters.get(i).copied().unwrap_or(f32::NAN))
            .collect();
        self.unknowns().for_each(|i| parameters[i] = self.chip.nominal[i]);
        loopsmith_core::locate(&self.chip.axes, &parameters)?;
        self.interface = self.chip.problem(&parameters).0.interface;
        self.supplied = parameters;
        Ok(())
    }

    /// The supplied parameters with the best estimates.
    pub fn estimate(&self) -> Vec<f32> {
        self.with(self.estimator.estimate())
    }

    /// The supplied parameters with the estimates at their limited pace: what to retune to.
    pub fn followed(&self) -> Vec<f32> {
        self.with(self.estimator.followed())
    }

    /// The diagonal of the estimator's covariance, or nothing before any learning.
    pub fn covariance(&self) -> Vec<f32> {
        let covariance = self
            .chip
            .estimation
            .as_ref()
            .and_then(|estimation| self.estimator.covariance(&estimation.settings));
        covariance
            .iter()
            .flat_map(|matrix| (0..self.unknowns().count()).map(|i| matrix[i][i]))
            .collect()
    }

    /// The outputs of the running tuning from rest, for an error of 1 and no limits.
    pub fn step_response(&self, samples: usize) -> Vec<f32> {
        let mut cascade = Cascade::new(*self.running.tuning());
        (0..samples).map(|_| cascade.step(&self.chip.settings, 1.0)).collect()
    }

    fn unknowns(&self) -> impl Iterator<Item = usize> + use<'a> {
        self.chip.estimation.iter().flat_map(|estimation| estimation.unknowns.iter().copied())
    }

    fn with(&self, estimates: [f32; MOST_UNKNOWNS]) -> Vec<f32> {
        let mut parameters = self.supplied.clone();
        self.unknowns().zip(estimates).for_each(|(i, value)| parameters[i] = value);
        parameters
    }
}
