//! A plant for the twin to run, by the classical Runge–Kutta rule.

use loopsmith_control::chip::multivariable::{Chip, Twin};
use loopsmith_control::model::multivariable::{Design, Linear};

pub fn rounded(values: &[f64]) -> Vec<f32> {
    values.iter().map(|value| *value as f32).collect()
}

#[derive(Clone)]
pub struct Machine<'a> {
    pub twin: Twin<'a>,
    plant: Linear,
    period: f64,
    state: Vec<f64>,
    /// What is added to the inputs.
    pub load: Vec<f64>,
    /// The last commands, which reach the plant a sample late.
    pub commands: Vec<f32>,
}

impl<'a> Machine<'a> {
    pub fn new(design: &Design, chip: &'a Chip, point: &[f64]) -> Self {
        let (plant, m) =
            (design.plant.states.at(&design.symbols.values(point)), design.inputs.len());
        let (twin, state) = (Twin::at(chip, &rounded(point)).unwrap(), vec![0.0; plant.states()]);
        Self {
            twin,
            plant,
            period: design.period().unwrap(),
            state,
            load: vec![0.0; m],
            commands: vec![0.0; m],
        }
    }

    pub fn outputs(&self) -> Vec<f64> {
        self.plant.c.apply(&self.state)
    }

    pub fn step(&mut self, setpoints: &[f64]) {
        let inputs: Vec<f64> =
            self.commands.iter().zip(&self.load).map(|(u, load)| f64::from(*u) + load).collect();
        self.commands = self.twin.step(&rounded(setpoints), &rounded(&self.outputs()));
        let plus = |x: &[f64], by: f64, y: &[f64]| {
            x.iter().zip(y).map(|(x, y)| x + by * y).collect::<Vec<f64>>()
        };
        let driven = self.plant.b.apply(&inputs);
        // For a linear plant under a held input, the rule is the Taylor series up to the fourth power.
        let rate = plus(&self.plant.a.apply(&self.state), 1.0, &driven);
        let mean = [4.0, 3.0, 2.0]
            .iter()
            .fold(rate.clone(), |sum, k| plus(&rate, self.period / k, &self.plant.a.apply(&sum)));
        self.state = plus(&self.state, self.period, &mean);
    }

    /// The outputs after each of these samples.
    pub fn run(&mut self, setpoints: &[f64], samples: usize) -> Vec<Vec<f64>> {
        let sample = |_| {
            self.step(setpoints);
            self.outputs()
        };
        (0..samples).map(sample).collect()
    }
}
