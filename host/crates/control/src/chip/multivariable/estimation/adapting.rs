//! The generated `Adaptive`, run on the host to the same bits.

use loopsmith_core::multivariable::adaptive::Watcher;
use loopsmith_core::multivariable::{Signals, padded};
use loopsmith_core::{Learner, Refusal, locate};

use super::Lessons;
use super::lessons::{COEFFICIENTS, SIGNALS, TAPS};
use crate::chip::butterworth::FILTER;
use crate::chip::learning::triangle;
use crate::chip::multivariable::{Chip, Twin};
use crate::model::MOST_UNKNOWNS;

/// Room for any design: its parameters, and the lower triangles of a block and of a window.
const PARAMETERS: usize = 16;
const BLOCK: usize = triangle(SIGNALS);
const WINDOW: usize = triangle(SIGNALS);

/// What a [`Twin`] that retunes itself has learned. Parameters are in the design file's order.
#[derive(Clone, Debug)]
pub struct Adapting<'a> {
    lessons: &'a Lessons,
    count: usize,
    pub(crate) watcher: Watcher<FILTER, TAPS, SIGNALS, BLOCK, WINDOW>,
    learner: Learner<MOST_UNKNOWNS, PARAMETERS, BLOCK>,
    /// Why a retune was refused, if one has been since that was last reported.
    refusal: Option<Refusal>,
}

impl Adapting<'_> {
    /// The supplied parameters with the best estimates.
    pub fn estimate(&self) -> Vec<f32> {
        self.learner.estimate()[..self.count].to_vec()
    }

    /// The parameters of the controller.
    pub fn followed(&self) -> Vec<f32> {
        self.learner.followed()[..self.count].to_vec()
    }

    /// How far each parameter may be from the truth.
    pub fn uncertainty(&self) -> Vec<f32> {
        self.learner.uncertainty(&self.lessons.learning())[..self.count].to_vec()
    }

    /// Whether a response to the setpoints is being gathered.
    pub fn is_learning(&self) -> bool {
        self.learner.is_learning()
    }

    /// Whether an oscillation has made it give up its estimate, and nothing has been learned since.
    pub fn has_fallen_back(&self) -> bool {
        self.learner.has_fallen_back()
    }

    /// Whether a probe is running or waiting to.
    pub fn is_probing(&self) -> bool {
        self.watcher.is_probing()
    }
}

impl<'a> Twin<'a> {
    /// The nominal loop at rest, which learns and retunes itself, if the design has an estimator.
    pub fn adapting(chip: &'a Chip) -> Option<Self> {
        let mut twin = Self::new(chip);
        twin.start_adapting().then_some(twin)
    }

    /// Has a loop that has made no step or retune adapt from now on, and says whether it can.
    pub fn start_adapting(&mut self) -> bool {
        let chip = self.chip;
        if let (None, Some(lessons)) = (&self.adapting, &chip.lessons) {
            let units = padded(&lessons.units.run(&chip.nominal));
            self.adapting = Some(Box::new(Adapting {
                lessons,
                count: chip.nominal.len(),
                watcher: Watcher::new(self.chip, &lessons.learning(), &self.running, units),
                learner: Learner::new(padded(&chip.nominal)),
                refusal: None,
            }));
        }
        self.adapting.is_some()
    }

    /// What it has learned, if it adapts by itself.
    pub fn adaptive(&self) -> Option<&Adapting<'a>> {
        self.adapting.as_deref()
    }

    /// The supplied parameters with the best estimates; the nominal ones unless it adapts by itself.
    pub fn estimate(&self) -> Vec<f32> {
        self.adaptive().map_or_else(|| self.chip.nominal.clone(), Adapting::estimate)
    }

    /// Takes the parameters that it does not estimate, which is all unless it adapts by itself.
    ///
    /// # Errors
    /// If one of them is missing, NaN or outside its range.
    pub fn supply(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        let mut supplied = self.whole(parameters);
        let Some(own) = &mut self.adapting else { return self.retune(parameters) };
        own.lessons.unknowns().iter().for_each(|&i| supplied[i] = self.chip.nominal[i]);
        locate(&self.chip.axes, &supplied)?;
        own.learner.supply(&own.lessons.learning(), &padded(&supplied));
        self.take_advice();
        Ok(())
    }

    /// Starts over from saved parameters.
    ///
    /// # Errors
    /// If one of them is missing, NaN or outside its range.
    pub fn restore(&mut self, saved: &[f32]) -> Result<(), Refusal> {
        locate(&self.chip.axes, &self.whole(saved))?;
        let Some(own) = &mut self.adapting else { return self.retune(saved) };
        own.learner.restore(&own.lessons.learning(), &padded(saved));
        self.take_advice();
        Ok(())
    }

    /// Adds a burst of steps to each setpoint in turn, if it adapts by itself.
    pub fn probe(&mut self, heights: &[f32]) {
        let count = heights.len().min(self.chip.settings.counts[2]);
        self.adapting.iter_mut().for_each(|own| own.watcher.probe(padded(&heights[..count])));
    }

    /// Why a retune of its own was refused since the last call, if one was.
    pub(crate) fn take_refusal(&mut self) -> Option<Refusal> {
        self.adapting.as_mut()?.refusal.take()
    }

    /// The setpoints with any probe.
    pub(crate) fn probed(&self, setpoints: Signals) -> Signals {
        self.adaptive().map_or(setpoints, |own| own.watcher.probed(self.chip, setpoints))
    }

    /// Learns from the step that the loop has just made with these setpoints and measurements.
    pub(crate) fn learn(&mut self, signals: [Signals; 2]) {
        let Some(Adapting { lessons, watcher, learner, .. }) = self.adapting.as_deref_mut() else {
            return;
        };
        let learning = lessons.learning();
        watcher.observe(self.chip, &learning, &mut self.running, signals);
        if let Some(evidence) = watcher.evidence() {
            let coefficients = |parameters: &[f32; PARAMETERS]| {
                let mut coefficients = [0.0; COEFFICIENTS];
                lessons.coefficients.run_into(parameters, &mut coefficients);
                coefficients
            };
            learner.learn(&learning, &coefficients, evidence);
            watcher.clear();
            self.take_advice();
        }
    }

    fn take_advice(&mut self) {
        let Some(mut own) = self.adapting.take() else { return };
        if let Some((parameters, order)) = own.learner.advise() {
            if let Some(parameters) = parameters {
                match self.retune(&parameters[..own.count]) {
                    Ok(()) => own.watcher.rescale(padded(&own.lessons.units.run(&parameters))),
                    Err(refusal) => own.refusal = Some(refusal),
                }
            }
            own.watcher.obey(self.chip, &own.lessons.learning(), &mut self.running, order);
        }
        self.adapting = Some(own);
    }

    /// One value for each parameter; NaN for any that is missing.
    fn whole(&self, parameters: &[f32]) -> Vec<f32> {
        (0..self.chip.axes.len()).map(|i| parameters.get(i).copied().unwrap_or(f32::NAN)).collect()
    }
}
