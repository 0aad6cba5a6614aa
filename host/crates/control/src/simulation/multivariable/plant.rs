//! The true plant during a run: sampled exactly, with its dead times, operating point and loads.

use std::collections::VecDeque;

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::dense::{Matrix, add_scaled};

use super::Scenario;
use crate::model::compiler::compile;
use crate::model::multivariable::{Design, Formulas, Linear, MAX_CHANNELS};
use crate::model::program::Program;
use crate::response::multivariable::hold::{HeldPlant, held};
use crate::simulation::drift::LONGEST_DELAY;
use crate::simulation::roughness::{Roughness, Wear};

/// The plant's state, and its matrices where it was last sampled.
pub(super) struct Machine<'a> {
    design: &'a Design,
    /// A, B, C, D, the loads' columns, the dead times, and then the rows of `inputs` and of `outputs`.
    formulas: Program,
    loads: usize,
    held: HeldPlant,
    /// What each load adds to the state over a sample.
    loaded: Matrix,
    /// For each input, its operating value and the command for one unit of it.
    inputs: Matrix,
    /// For each output, its operating value and its value for one unit of measurement.
    pub outputs: Matrix,
    at_inputs: Vec<Wear>,
    pub at_outputs: Vec<Wear>,
    state: Vec<f64>,
    change: Vec<f64>,
    /// Inputs less the operating point, the newest first, and how many are kept.
    past: VecDeque<[f64; MAX_CHANNELS]>,
    depth: usize,
}

/// The columns by which loads enter the states. Unless the plant has its own, each adds to an input after its dead time.
pub(super) fn load_columns(design: &Design) -> Formulas {
    let plant = design.true_plant();
    let by_input = |row: &Vec<RationalFunction>| {
        let taps =
            |input: usize| plant.taps.iter().zip(row).filter(move |(tap, _)| tap.input == input);
        (0..design.inputs.len())
            .map(|input| taps(input).map(|(_, entry)| entry.clone()).sum())
            .collect()
    };
    plant.load.clone().unwrap_or_else(|| plant.states.b.iter().map(by_input).collect())
}

impl<'a> Machine<'a> {
    /// At rest, and not yet sampled.
    pub fn new(design: &'a Design, scenario: &Scenario) -> Self {
        let (plant, loads) = (design.true_plant(), load_columns(design));
        let (states, n) = (&plant.states, plant.states.states());
        let formulas =
            [&states.a, &states.b, &states.c, &states.d, &loads].into_iter().flatten().flatten();
        let formulas = formulas
            .chain(plant.taps.iter().map(|tap| &tap.delay))
            .chain(design.inputs.iter().flat_map(|input| [&input.operating, &input.command]))
            .chain(
                design.outputs.iter().flat_map(|output| [&output.operating, &output.measurement]),
            );
        let play = |width: &f64| {
            Wear::new(Roughness { backlash: [*width, 0.0], ..Roughness::default() }, 0)
        };
        let sensors = scenario.sensors.iter().zip(0..);
        Self {
            design,
            formulas: compile(&design.symbols, formulas),
            loads: scenario.loads.len(),
            held: HeldPlant::default(),
            loaded: Matrix::default(),
            inputs: Matrix::default(),
            outputs: Matrix::default(),
            at_inputs: scenario.input_backlash.iter().map(play).collect(),
            at_outputs: sensors
                .map(|(it, j)| Wear::new(it.roughness, scenario.seed ^ j << 32))
                .collect(),
            state: vec![0.0; n],
            change: vec![0.0; n],
            past: VecDeque::new(),
            depth: 0,
        }
    }

    /// Takes the plant at this point. It says whether that is defined, with dead times within the limit.
    pub fn sample(&mut self, point: &[f64], period: f64) -> bool {
        let (design, values) = (self.design, self.formulas.run(point));
        let (n, taps, outputs) =
            (self.state.len(), design.true_plant().taps.len(), design.outputs.len());
        let mut rest = &values[..];
        let mut take = |rows: usize, columns: usize| {
            let own = rest;
            rest = &rest[rows * columns..];
            Matrix::from_fn(rows, columns, |i, j| own[i * columns + j])
        };
        let plant =
            Linear { a: take(n, n), b: take(n, taps), c: take(outputs, n), d: take(outputs, taps) };
        let (loads, dead_times) = (take(n, self.loads), take(1, taps));
        (self.inputs, self.outputs) = (take(design.inputs.len(), 2), take(outputs, 2));
        self.held = held(&plant, &dead_times.data, period, design.runtime.delay_samples);
        self.loaded = self.held.integral.times(&loads);
        let rows = plant.c.transpose();
        for (j, wear) in self.at_outputs.iter_mut().enumerate() {
            wear.fit_to(|| values[..n * n].to_vec(), rows.column(j), self.outputs[(j, 0)]);
        }
        let longest = self.held.whole_samples.iter().copied().max().unwrap_or(0);
        // Twice what is needed, so that a dead time that grows finds its past.
        self.depth = self.depth.max(2 * longest.min(LONGEST_DELAY) + 3);
        longest <= LONGEST_DELAY
            && values.iter().chain(point).chain(&self.held.change.data).all(|it| it.is_finite())
    }

    /// What tap k was given, this many samples before what reaches the plant now.
    fn tap(&self, k: usize, older: usize) -> f64 {
        let input = self.design.true_plant().taps[k].input;
        self.past.get(self.held.whole_samples[k] + older).map_or(0.0, |inputs| inputs[input])
    }

    /// The true outputs, under these loads.
    pub fn outputs(&mut self, loads: &[f64]) -> Vec<f64> {
        let (plant, mut outputs) = (self.design.true_plant(), self.outputs.column(0).to_vec());
        self.state
            .iter()
            .enumerate()
            .for_each(|(i, x)| add_scaled(&mut outputs, *x, self.held.output.column(i)));
        for (k, tap) in plant.taps.iter().enumerate() {
            let load = if plant.load.is_none() { loads[tap.input] } else { 0.0 };
            add_scaled(&mut outputs, self.tap(k, 0) + load, self.held.direct.column(k));
        }
        outputs
            .iter_mut()
            .zip(&mut self.at_outputs)
            .for_each(|(output, wear)| *output = wear.output(*output));
        outputs
    }

    /// Goes on by one sample, given the controller's commands.
    pub fn advance(&mut self, commands: &[f32], loads: &[f64]) {
        let mut inputs = [0.0; MAX_CHANNELS];
        for (i, (command, wear)) in commands.iter().zip(&mut self.at_inputs).enumerate() {
            inputs[i] = wear.input(f64::from(*command) / self.inputs[(i, 1)] - self.inputs[(i, 0)]);
        }
        self.past.truncate(self.depth);
        self.past.push_front(inputs);
        let (held, mut change) = (&self.held, std::mem::take(&mut self.change));
        change.fill(0.0);
        self.state
            .iter()
            .enumerate()
            .for_each(|(i, x)| add_scaled(&mut change, *x, held.change.column(i)));
        for k in 0..held.whole_samples.len() {
            add_scaled(&mut change, self.tap(k, 0), held.new.column(k));
            add_scaled(&mut change, self.tap(k, 1), held.old.column(k));
        }
        loads
            .iter()
            .enumerate()
            .for_each(|(k, load)| add_scaled(&mut change, *load, self.loaded.column(k)));
        for (k, wear) in self.at_outputs.iter_mut().enumerate().take(self.loads) {
            wear.rub(&self.state, &mut change, self.loaded.column(k));
        }
        add_scaled(&mut self.state, 1.0, &change);
        self.change = change;
    }
}
