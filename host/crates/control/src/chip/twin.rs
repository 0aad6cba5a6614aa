//! The generated firmware's loop, run on the host to the same bits.

use loopsmith_core::{Cascade, Fault, Feedforward, Loop, MAX_ORDER, Mode, Range, Refusal};

use super::{AdaptiveTwin, Chip};

/// Calls a method that a plain loop and an adaptive one both have, on the one that is in use.
macro_rules! either {
    ($twin:ident.$method:ident($($argument:expr),*)) => {
        match &mut $twin.adaptive {
            Some(adaptive) => adaptive.running.$method(&$twin.chip.settings, $($argument),*),
            None => $twin.running.$method(&$twin.chip.settings, $($argument),*),
        }
    };
}

/// A design's firmware, running on the host. Parameters are in the design file's order.
#[derive(Clone, Debug)]
pub struct Twin<'a> {
    chip: &'a Chip,
    running: Loop<f32, MAX_ORDER, MAX_ORDER, MAX_ORDER>,
    /// What has taken the place of `running`, if it adapts by itself, and whether it may.
    adaptive: Option<Box<AdaptiveTwin<'a>>>,
    learns: bool,
    feedforward: Option<Feedforward<f32>>,
}

impl<'a> Twin<'a> {
    /// The loop at rest with the nominal controller.
    pub fn new(chip: &'a Chip) -> Self {
        let (settings, mut running) = (&chip.settings, Loop::idle(&chip.settings));
        if let Ok(tuning) = chip.tune(&chip.nominal) {
            running.adopt(settings, &tuning);
            running.start(settings);
        }
        Self { chip, running, adaptive: None, learns: true, feedforward: None }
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

    /// As [`Twin::new`], but it never adapts by itself.
    pub fn without_learning(chip: &'a Chip) -> Self {
        Self { learns: false, ..Self::new(chip) }
    }

    /// Derives the controller for these parameters and switches to it.
    ///
    /// # Errors
    /// As the chip's, and the running controller is left alone.
    pub fn retune(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        self.chip.tune(parameters).map(|tuning| either!(self.adopt(&tuning)))
    }

    /// The adaptive loop, if the design has an estimator. From the first call, which must come before
    /// any step or retune, that takes the plain one's place.
    pub fn adapting(&mut self) -> Option<&mut AdaptiveTwin<'a>> {
        if self.learns && self.adaptive.is_none() {
            self.adaptive = AdaptiveTwin::new(self.chip, self.running).map(Box::new);
        }
        self.adaptive.as_deref_mut()
    }

    /// The adaptive loop, if it is in use.
    pub fn adaptive(&self) -> Option<&AdaptiveTwin<'a>> {
        self.adaptive.as_deref()
    }

    /// The output for one more sample.
    pub fn step(&mut self, setpoint: f32, measured: f32) -> f32 {
        match &mut self.adaptive {
            Some(adaptive) => adaptive.step(setpoint, measured, self.feedforward),
            None => {
                self.running.step_with(&self.chip.settings, setpoint, measured, self.feedforward)
            }
        }
    }

    /// Gives the steps that follow this feedforward input and this rate of the setpoint, or none.
    pub fn feed(&mut self, feedforward: Option<(f32, f32)>) {
        let period = 1.0 / self.chip.sample_rate;
        self.feedforward =
            feedforward.map(|(input, rate)| Feedforward { input, advance: rate * period });
    }

    /// Tells the loop what was really applied in place of its last output.
    pub fn applied(&mut self, output: f32) {
        either!(self.applied(output));
    }

    /// Narrows the design's limits.
    ///
    /// # Errors
    /// If one is NaN, or they are reversed.
    pub fn set_limits(&mut self, min: f32, max: f32) -> Result<(), Refusal> {
        either!(self.set_limits(Range { min, max }))
    }

    /// The limits in force.
    pub fn limits(&self) -> Range<f32> {
        self.in_use().limits()
    }

    /// Whether a limit changed the last output.
    pub fn is_limited(&self) -> bool {
        self.in_use().is_limited()
    }

    /// Opens the loop at this output.
    pub fn manual(&mut self, output: f32) {
        either!(self.manual(output));
    }

    /// Closes the loop with no jump.
    pub fn automatic(&mut self) {
        either!(self.automatic());
    }

    /// Who sets the output.
    pub fn mode(&self) -> Mode {
        self.in_use().mode()
    }

    /// Why the loop has gone to its safe output, if it has.
    pub fn fault(&self) -> Option<Fault> {
        if let Mode::Faulted(fault) = self.mode() { Some(fault) } else { None }
    }

    /// The supplied parameters with the best estimates; the nominal ones unless it adapts by itself.
    pub fn estimate(&self) -> Vec<f32> {
        self.adaptive().map_or_else(|| self.chip.nominal.clone(), AdaptiveTwin::estimate)
    }

    /// The outputs of the running tuning from rest, for an error of 1 and no limits.
    pub fn step_response(&self, samples: usize) -> Vec<f32> {
        let mut cascade = Cascade::new(*self.in_use().tuning());
        (0..samples).map(|_| cascade.step(&self.chip.settings, 1.0)).collect()
    }

    fn in_use(&self) -> &Loop<f32, MAX_ORDER, MAX_ORDER, MAX_ORDER> {
        self.adaptive().map_or(&self.running, |adaptive| adaptive.running.running())
    }
}
