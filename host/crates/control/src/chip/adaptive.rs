//! The generated `Adaptive`, run on the host to the same bits.

use loopsmith_core::{AdaptiveLoop, Feedforward, Learner, Loop, MAX_ORDER, Refusal, locate};

use super::Chip;
use super::butterworth::FILTER;
use super::firmware::padded;
use super::learning::{Lessons, TERMS, triangle};
use crate::model::MOST_UNKNOWNS;

/// Room for any design: its parameters, and the lower triangles of a block and of a window.
const PARAMETERS: usize = 16;
const BLOCK: usize = triangle(3 + FILTER + TERMS);
const WINDOW: usize = triangle(TERMS);

/// A loop that retunes itself. Parameters are in the design file's order.
#[derive(Clone, Debug)]
pub struct AdaptiveTwin<'a> {
    chip: &'a Chip,
    lessons: &'a Lessons,
    pub(super) running: AdaptiveLoop<MAX_ORDER, MAX_ORDER, MAX_ORDER, FILTER, TERMS, BLOCK, WINDOW>,
    learner: Learner<MOST_UNKNOWNS, PARAMETERS, BLOCK>,
    /// Why a retune was refused, if one has been since that was last reported.
    refusal: Option<Refusal>,
    /// Whether the loop takes no advice.
    watching: bool,
}

impl<'a> AdaptiveTwin<'a> {
    /// Around a nominal loop at rest, if the design has an estimator.
    pub(super) fn new(
        chip: &'a Chip,
        running: Loop<f32, MAX_ORDER, MAX_ORDER, MAX_ORDER>,
    ) -> Option<Self> {
        let lessons = &chip.estimation.as_ref()?.lessons;
        let running = AdaptiveLoop::new(&chip.settings, &lessons.settings, running);
        Some(Self {
            chip,
            lessons,
            running,
            learner: Learner::new(padded(&chip.nominal)),
            refusal: None,
            watching: false,
        })
    }

    pub(super) fn step(
        &mut self,
        setpoint: f32,
        measured: f32,
        feedforward: Option<Feedforward<f32>>,
    ) -> f32 {
        let (settings, Lessons { settings: learning, coefficients }) =
            (&self.chip.settings, self.lessons);
        let setpoint = self.running.regulate(settings, setpoint, measured, feedforward);
        let output = self.running.observe(settings, learning, setpoint, measured);
        if let Some(evidence) = self.running.evidence() {
            let equation = |parameters: &[f32; PARAMETERS]| {
                let mut terms = [0.0; TERMS];
                coefficients.run_into(parameters, &mut terms);
                terms
            };
            self.learner.learn(learning, &equation, evidence);
            self.running.clear();
            self.retune();
        }
        output
    }

    /// Takes the parameters that it does not estimate.
    ///
    /// # Errors
    /// If one of them is NaN or outside its range.
    pub fn supply(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        self.learner.supply(&self.lessons.settings, &padded(&self.chip.supplied(parameters)?));
        self.retune();
        Ok(())
    }

    /// Starts over from saved parameters.
    ///
    /// # Errors
    /// If one of them is missing, NaN or outside its range.
    pub fn restore(&mut self, saved: &[f32]) -> Result<(), Refusal> {
        locate(&self.chip.axes, &self.chip.whole(saved))?;
        self.learner.restore(&self.lessons.settings, &padded(saved));
        self.retune();
        Ok(())
    }

    /// Adds a burst of steps of ±`height` to the setpoint.
    pub fn probe(&mut self, height: f32) {
        self.running.probe(height);
    }

    /// Has it go on estimating, but leave the loop to its caller.
    pub fn only_watch(&mut self) {
        self.watching = true;
        self.probe(0.0);
    }

    /// Whether a probe is running or waiting to.
    pub fn is_probing(&self) -> bool {
        self.running.is_probing()
    }

    /// The supplied parameters with the best estimates.
    pub fn estimate(&self) -> Vec<f32> {
        self.own(self.learner.estimate())
    }

    /// The parameters of the controller.
    pub fn followed(&self) -> Vec<f32> {
        self.own(self.learner.followed())
    }

    /// How far each parameter may be from the truth.
    pub fn uncertainty(&self) -> Vec<f32> {
        self.own(self.learner.uncertainty(&self.lessons.settings))
    }

    /// Whether a response to the setpoint is being gathered.
    pub fn is_learning(&self) -> bool {
        self.learner.is_learning()
    }

    /// Whether an oscillation has made it give up its estimate, and nothing has been learned since.
    pub fn has_fallen_back(&self) -> bool {
        self.learner.has_fallen_back()
    }

    /// Why a retune was refused since the last call, if one was.
    pub(crate) fn take_refusal(&mut self) -> Option<Refusal> {
        self.refusal.take()
    }

    fn retune(&mut self) {
        let Some((parameters, order)) = self.learner.advise().filter(|_| !self.watching) else {
            return;
        };
        match parameters.map(|parameters| self.chip.tune(&self.own(parameters))) {
            Some(Ok(tuning)) => self.running.adopt(&self.chip.settings, &tuning),
            Some(Err(refusal)) => self.refusal = Some(refusal),
            None => {}
        }
        self.running.obey(&self.chip.settings, order);
    }

    fn own(&self, parameters: [f32; PARAMETERS]) -> Vec<f32> {
        parameters.into_iter().take(self.chip.nominal.len()).collect()
    }
}
