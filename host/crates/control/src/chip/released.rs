//! The generated `Estimator`, which only watches a loop, run on the host to the same bits.

use loopsmith_core::{Equation, Estimator, Interface, Refusal};

use super::butterworth::FILTER;
use super::firmware::padded;
use super::{Chip, Estimation};
use crate::model::MOST_UNKNOWNS;

/// A design's `Estimator`. Parameters are in the design file's order.
#[derive(Clone, Debug)]
pub struct EstimatorTwin<'a> {
    chip: &'a Chip,
    estimation: &'a Estimation,
    state: Estimator<f32, FILTER, MOST_UNKNOWNS>,
    /// The parameters that it was given, and the scaling at them.
    supplied: Vec<f32>,
    interface: Interface<f32>,
}

impl<'a> EstimatorTwin<'a> {
    /// One that knows nothing, if the design has any.
    pub fn new(chip: &'a Chip) -> Option<Self> {
        let estimation = chip.estimation.as_ref()?;
        let guess: Vec<f32> = estimation.unknowns.iter().map(|&i| chip.nominal[i]).collect();
        let (supplied, interface) = (chip.nominal.clone(), chip.problem(&chip.nominal).0.interface);
        Some(Self { chip, estimation, state: Estimator::new(padded(&guess)), supplied, interface })
    }

    /// Takes the parameters that it does not estimate.
    ///
    /// # Errors
    /// If one of them is NaN or outside its range.
    pub fn supply(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        self.supplied = self.chip.supplied(parameters)?;
        self.interface = self.chip.problem(&self.supplied).0.interface;
        Ok(())
    }

    /// Learns from what a step returned and was given.
    pub fn update(&mut self, output: f32, measured: f32) {
        let Estimation { settings, unknowns, equation, .. } = self.estimation;
        let (u, y) = self.interface.signals(&self.chip.settings, output, measured);
        self.state.follow_turns(&self.chip.settings, y);
        self.state.update(settings, u, y, |estimate, u, y| {
            let order = settings.filter_order;
            let mut inputs = [&self.supplied, &u[..order], &y[..order]].concat();
            unknowns.iter().zip(estimate).for_each(|(&i, value)| inputs[i] = *value);
            let mut values = [0.0; 1 + MOST_UNKNOWNS];
            equation.run_into(&inputs, &mut values);
            Equation { error: values[0], gradient: padded(&values[1..]) }
        });
    }

    /// The supplied parameters with the best estimates.
    pub fn estimate(&self) -> Vec<f32> {
        self.with(self.state.estimate())
    }

    /// The supplied parameters with the estimates at their limited pace: what to retune to.
    pub fn followed(&self) -> Vec<f32> {
        self.with(self.state.followed())
    }

    /// The diagonal of its covariance, or nothing before any learning.
    pub fn covariance(&self) -> Vec<f32> {
        let covariance = self.state.covariance(&self.estimation.settings);
        let diagonal = |matrix: [[f32; MOST_UNKNOWNS]; MOST_UNKNOWNS]| {
            (0..self.estimation.unknowns.len()).map(move |i| matrix[i][i])
        };
        covariance.into_iter().flat_map(diagonal).collect()
    }

    fn with(&self, estimates: [f32; MOST_UNKNOWNS]) -> Vec<f32> {
        let mut parameters = self.supplied.clone();
        self.estimation
            .unknowns
            .iter()
            .zip(estimates)
            .for_each(|(&i, value)| parameters[i] = value);
        parameters
    }
}
