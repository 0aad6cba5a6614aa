//! The kernels, tables and constants of a design's firmware, and the retune that they describe.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use loopsmith_core::multivariable::{
    Bounds, Law, Pencil, Riccati, Search, Seed, Settings, Signals, StateSpace, iterate, padded,
};
use loopsmith_core::{Axis, Gamma, Iteration, MAX_ORDER, Refusal, locate};
use loopsmith_math::dense::Matrix;

use super::derivation::Kernels;
use super::kernel::Kernel;
use crate::model::multivariable::Linear;

/// The firmware of a design with several inputs or outputs.
#[derive(Clone, Debug)]
pub struct Chip {
    pub(crate) settings: Settings,
    /// In Hz.
    pub(crate) sample_rate: f32,
    /// The unit of scaled frequency, in rad/s: a power of two.
    pub(crate) frequency: f64,
    /// The frequency up to which the nominal loop follows its slowest setpoint, in rad/s.
    pub crossover: f64,
    /// The nominal parameters.
    pub nominal: Vec<f32>,
    /// The range of each parameter, and its cells.
    pub axes: Vec<Axis>,
    /// For each cell: what gives the solver's seed, and the one for γ_opt.
    pub(crate) seeds: Vec<(Vec<f32>, Seed<MAX_ORDER>)>,
    /// From the first of those, and the parameters, to the seed there.
    pub(crate) lookup: Kernel,
    pub(crate) solver: Solver,
    pub(crate) iteration: Iteration<f32>,
    pub(crate) gamma: Gamma<f32>,
    pub(crate) search: Search,
    pub(crate) kernels: Kernels,
    /// What its `Adaptive` needs, if it has an estimator.
    pub lessons: Option<super::Lessons>,
}

/// How the chip solves the control Riccati equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Solver {
    /// The largest root of one polynomial, for a plant with one input or one output.
    ClosedForm,
    /// Newton's method on the block form.
    Newton,
    /// Doubling, in the file's own states. Its seed is its shift.
    Doubling,
}

/// A retune, up to its pencil.
pub(super) struct Prepared<'a> {
    plant: Vec<f32>,
    solution: Vec<f32>,
    /// The gains, the plain gains and the factors.
    rest: [Vec<f32>; 3],
    pub pencil: Pencil<MAX_ORDER>,
    pub seed: &'a Seed<MAX_ORDER>,
    /// The steps of Newton's method.
    pub steps: u32,
}

impl Chip {
    /// The name of the method that solves the control Riccati equation.
    pub fn method(&self) -> &'static str {
        match self.solver {
            Solver::ClosedForm => "closed form",
            Solver::Newton => "Newton",
            Solver::Doubling => "doubling",
        }
    }

    /// The number of states of K∞.
    pub fn order(&self) -> usize {
        self.kernels.sizes[0]
    }

    /// γ_opt as the chip finds it.
    ///
    /// # Errors
    /// As the chip's.
    pub fn gamma_opt(&self, parameters: &[f32]) -> Result<f32, Refusal> {
        let prepared = self.prepare(parameters)?;
        prepared.pencil.optimal_gamma(prepared.seed, &self.search)
    }

    /// The coefficients that the chip derives.
    ///
    /// # Errors
    /// As the chip's.
    pub fn tune(&self, parameters: &[f32]) -> Result<Vec<f32>, Refusal> {
        let Prepared {
            plant, solution, rest: [mut gains, mut plain, factors], pencil, seed, ..
        } = self.prepare(parameters)?;
        let slack = pencil.slack(self.gamma, seed, &self.search)?;
        pencil.solve(slack, &mut gains)?;
        pencil.solve(0.0, &mut plain)?;
        let [tuning, check] =
            self.kernels.controller.run(&[&plant, &solution, &factors, &gains, &plain, &[slack]]);
        if check[0].is_finite() { Ok(tuning) } else { Err(Refusal::NotFinite) }
    }

    /// The controller as it runs, with its coefficients rounded, as the K(s) whose Tustin form it is.
    ///
    /// # Errors
    /// As the chip's.
    pub fn controller(&self, point: &[f64]) -> Result<Linear, Refusal> {
        Ok(self.controller_of(
            &self.tune(&point.iter().map(|value| *value as f32).collect::<Vec<_>>())?,
        ))
    }

    /// The same, from the coefficients of a tuning. It is in the plant's units.
    pub fn controller_of(&self, tuning: &[f32]) -> Linear {
        let (running, [m, p, t]) = (&self.kernels.running, self.settings.counts);
        let (tuning, [all, n]): (Vec<f64>, _) =
            (tuning.iter().map(|it| f64::from(*it)).collect(), running.states);
        // The next state and the demand, where one of the states, the outputs and the added inputs is 1.
        let answer = |one: usize| {
            let signals: Vec<f64> = (0..all + p + m).map(|k| f64::from(k == one)).collect();
            let [next, demand] = running.respond.run(&[
                &tuning,
                &signals[..all],
                &vec![0.0; t],
                &signals[all..all + p],
                &signals[all + p..],
            ]);
            [&next[..n], &demand].concat()
        };
        let idle = answer(usize::MAX);
        let column = |one: usize| {
            answer(one).iter().zip(&idle).map(|(x, idle)| x - idle).collect::<Vec<f64>>()
        };
        let scales: Vec<f64> = (0..m).map(|i| column(all + p + i)[n + i]).collect();
        let columns: Vec<Vec<f64>> = (0..n).chain(all..all + p).map(column).collect();
        let (b, c) = (
            Mat::from_fn(n, p, |i, j| -columns[n + j][i]),
            Mat::from_fn(m, n, |i, j| columns[j][n + i] / scales[i]),
        );
        let beside = |one: f64| Mat::from_fn(n, n, |i, j| columns[j][i] + one * f64::from(i == j));
        let (inverse, nyquist) =
            (beside(1.0).partial_piv_lu().inverse(), 2.0 * f64::from(self.sample_rate));
        let (b, plain) = (&inverse * b, |it: Mat<f64>, by: f64| {
            Matrix::from_fn(it.nrows(), it.ncols(), |i, j| by * it[(i, j)])
        });
        Linear {
            a: plain(&inverse * beside(-1.0), nyquist),
            d: plain(Mat::from_fn(m, p, |i, j| -columns[n + j][n + i] / scales[i]) - &c * &b, 1.0),
            c: plain(c * inverse, 2.0),
            b: plain(b, nyquist),
        }
    }

    /// What the generated `prepare` does.
    pub(super) fn prepare(&self, parameters: &[f32]) -> Result<Prepared<'_>, Refusal> {
        if parameters.len() != self.axes.len() {
            return Err(Refusal::OutOfRange(parameters.len().min(self.axes.len()) as u8));
        }
        let ((row, seed), kernels) = (&self.seeds[locate(&self.axes, parameters)?], &self.kernels);
        let ([plant], mut steps) = (kernels.formulas.run(&[parameters]), 0);
        let [guess] = self.lookup.run(&[row, parameters]);
        let solution = if self.solver == Solver::Doubling {
            let ([entries], n) = (kernels.matrices.run(&[&plant]), self.order());
            let mut solution = vec![0.0; n * (n + 1)];
            Riccati::<f32, MAX_ORDER>::by_doubling(
                &StateSpace::new(kernels.sizes, &entries),
                guess[0],
                &self.iteration,
            )?
            .write(n, &mut solution);
            solution
        } else {
            let [first] = kernels.start.run(&[&plant, &guess]);
            iterate(first, &self.iteration, |guess| {
                let [next, size, solution] = kernels.step.run(&[&plant, guess]);
                steps += 1;
                (next, size[0], solution)
            })?
        };
        let [triangle, weights, rest @ ..] = kernels.pencil.run::<f32, 5>(&[&plant, &solution]);
        Ok(Prepared {
            pencil: Pencil::new(kernels.form, &triangle, &weights)?,
            plant,
            solution,
            rest,
            seed,
            steps,
        })
    }
}

impl Law for Chip {
    type Tuning = Vec<f32>;
    type State = Vec<f32>;

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn rest(&self) -> Vec<f32> {
        vec![0.0; self.kernels.running.states[0]]
    }

    fn bounds(&self, tuning: &Vec<f32>) -> Bounds {
        let [min, max, length] = self.kernels.running.bounds.run(&[tuning]);
        Bounds::new(&min, &max, length[0])
    }

    fn sense(&self, tuning: &Vec<f32>, measured: Signals) -> Signals {
        let [output] = self.kernels.running.sense.run(&[tuning, &measured]);
        padded(&output)
    }

    fn operating_point(&self, tuning: &Vec<f32>) -> Signals {
        let [commands] = self.kernels.running.operating_point.run(&[tuning]);
        padded(&commands)
    }

    fn reach(&self, tuning: &Vec<f32>, weakness: Signals) -> Signals {
        let [reach] = self.kernels.running.reach.run(&[tuning, &weakness]);
        padded(&reach)
    }

    fn follow(&self, tuning: &Vec<f32>, state: &mut Vec<f32>, change: Signals) {
        [*state] = self.kernels.running.follow.run(&[tuning, state, &change]);
    }

    fn respond(
        &self,
        tuning: &Vec<f32>,
        state: &mut Vec<f32>,
        setpoint: Signals,
        output: Signals,
        added: Signals,
    ) -> Signals {
        let demand;
        [*state, demand] =
            self.kernels.running.respond.run(&[tuning, state, &setpoint, &output, &added]);
        padded(&demand)
    }

    fn unwind(&self, tuning: &Vec<f32>, state: &mut Vec<f32>, excess: Signals) {
        [*state] = self.kernels.running.unwind.run(&[tuning, state, &excess]);
    }

    fn shift(&self, tuning: &Vec<f32>, state: &mut Vec<f32>, change: Signals) {
        [*state] = self.kernels.running.shift.run(&[tuning, state, &change]);
    }

    fn hand_over(
        &self,
        [old, new]: [&Vec<f32>; 2],
        state: &mut Vec<f32>,
        setpoint: Signals,
        output: Signals,
        change: Signals,
    ) {
        [*state] =
            self.kernels.running.hand_over.run(&[new, old, state, &setpoint, &output, &change]);
    }
}
