//! What stands in for the generated `Adaptive` and its halves in a design with no estimator, so that
//! the board image has one shape. Every parameter is supplied.

use loopsmith_core::locate;

use super::{AXES, Loop, Mode, Parameters, Refusal, Tuning};

/// The half in the interrupt.
pub struct AdaptiveLoop(Loop);

/// The half below it: the parameters, and whether they are new.
pub struct Learner(Parameters, bool);

/// There is never any.
pub enum Evidence {}

/// A new controller.
pub struct Advice(Tuning);

/// Both halves, with the nominal controller.
pub fn halves() -> (AdaptiveLoop, Learner) {
    (AdaptiveLoop(Loop::nominal()), Learner(Parameters::NOMINAL, false))
}

impl AdaptiveLoop {
    /// As [`Loop::step`].
    #[inline]
    pub fn step(&mut self, setpoint: f32, measured: f32) -> f32 {
        self.0.step(setpoint, measured)
    }

    /// Nothing.
    #[inline]
    pub fn evidence(&mut self) -> Option<Evidence> {
        None
    }

    /// Switches to the new controller.
    pub fn follow(&mut self, advice: &Advice) {
        self.0.adopt(&advice.0);
    }

    /// As [`Loop::manual`].
    pub fn manual(&mut self, output: f32) {
        self.0.manual(output);
    }

    /// As [`Loop::automatic`].
    pub fn automatic(&mut self) {
        self.0.automatic();
    }

    /// As [`Loop::mode`].
    pub fn mode(&self) -> Mode {
        self.0.mode()
    }
}

impl Learner {
    /// Cannot be called.
    pub fn learn(&mut self, evidence: &Evidence) {
        match *evidence {}
    }

    /// Takes the parameters.
    pub fn supply(&mut self, parameters: Parameters) -> Result<(), Refusal> {
        locate(&AXES, &parameters.to_array())?;
        *self = Self(parameters, self.1 || parameters != self.0);
        Ok(())
    }

    /// The controller for them, if they are new.
    pub fn advise(&mut self) -> Option<Advice> {
        core::mem::take(&mut self.1)
            .then(|| Tuning::new(self.0))?
            .map(Advice)
            .inspect_err(|refusal| defmt::warn!("retune refused: {}", refusal))
            .ok()
    }

    /// It never has.
    pub fn has_fallen_back(&self) -> bool {
        false
    }

    /// Adds nothing to a status, since there is no estimate.
    pub fn report(&self, _: &mut loopsmith_core::link::Status) {}
}

impl Advice {
    /// It always does.
    pub fn retunes(&self) -> bool {
        true
    }
}
