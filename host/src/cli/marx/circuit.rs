//! The circuit that is shown: its parts, and its response in time.

use loopsmith_control::marx::{Circuit, Design, Harmonics, Sample};

/// The values that were given for one stage, in SI units.
pub(super) struct Parts {
    pub(super) capacitance: Option<f64>,
    pub(super) inductance: Option<f64>,
    pub(super) voltage: Option<f64>,
}

impl Parts {
    /// √(ℓc), the unit of the simulation's time.
    pub(super) fn time(&self) -> Option<f64> {
        Some((self.inductance? * self.capacitance?).sqrt())
    }

    /// The unit of the simulation's currents.
    pub(super) fn current(&self) -> Option<f64> {
        Some(self.voltage? * (self.capacitance? / self.inductance?).sqrt())
    }
}

/// The simulation, in steps fine enough for the highest harmonic up to the 1,000th.
pub(super) fn response(harmonics: &Harmonics, design: &Design) -> Vec<Sample> {
    let highest = harmonics.values().last().map_or(0, |&harmonic| harmonic as usize);
    Circuit::new(&design.scaled).simulate((40 * highest).clamp(600, 40_000))
}
