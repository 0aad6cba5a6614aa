//! The formulas, tables and constants of a design's firmware, and the retune that they describe.

use loopsmith_core::{
    Axis, Interface, Iteration, MAX_ORDER, Pencil, Plant, Problem, Refusal, Settings,
    SpectralFactor, Transfer, largest_root, locate,
};
use loopsmith_core::{Conditions, Range};
use loopsmith_math::numeric::Ratio;

use super::estimator::Estimation;
use crate::model::program::Program;

/// The host's storage has room for any order that the chip takes.
pub(super) type Tuning = loopsmith_core::Tuning<f32, MAX_ORDER, MAX_ORDER, MAX_ORDER>;
pub(super) type Seed = loopsmith_core::Seed<f32, MAX_ORDER>;
pub(super) type HostProblem = Problem<f32, MAX_ORDER, MAX_ORDER, MAX_ORDER>;

/// The formulas, tables and constants of a design's firmware.
#[derive(Clone, Debug)]
pub struct Chip {
    pub(crate) settings: Settings<f32>,
    /// In Hz.
    pub(crate) sample_rate: f32,
    /// The unit of scaled frequency, in rad/s: a power of two.
    pub(crate) frequency: f64,
    /// The nominal loop's crossover, roughly, in rad/s.
    pub(crate) crossover: f64,
    /// The nominal parameters.
    pub nominal: Vec<f32>,
    /// From the parameters to a, c, the numerator and denominator of pre and of post, the
    /// interface, and what the [`Solver`] needs.
    pub(crate) formulas: Program,
    /// From the parameters to the limits of the output and the crossover, if they move.
    pub(crate) conditions: Option<Program>,
    pub(crate) solver: Solver,
    /// The range of each parameter, and its cells.
    pub axes: Vec<Axis>,
    /// For each cell: the solver's first guess, and the one for γ_opt.
    pub(crate) seeds: Vec<(Vec<f32>, Seed)>,
    /// The estimator, if the design has one.
    pub estimation: Option<Estimation>,
}

/// How the chip finds the spectral factor.
#[derive(Clone, Debug)]
pub(crate) enum Solver {
    /// The formulas give b itself.
    Radicals,
    /// The formulas give b₀, d₁, d₂, …. From t and those, `equation` gives the value and slope of
    /// the polynomial in t, and `coordinates` gives b.
    ClosedForm { equation: Program, coordinates: Program, iteration: Iteration<f32> },
    /// Newton's method on all the quadratics.
    Newton(Iteration<f32>),
}

impl Chip {
    /// The name of the method that finds the spectral factor.
    pub fn method(&self) -> &'static str {
        match self.solver {
            Solver::Radicals => "radicals",
            Solver::ClosedForm { .. } => "closed form",
            Solver::Newton(_) => "Newton",
        }
    }

    /// γ_opt as the chip finds it.
    ///
    /// # Errors
    /// As the chip's.
    pub fn gamma_opt(&self, parameters: &[f32]) -> Result<f32, Refusal> {
        let (problem, factor, seed) = self.solve(parameters)?;
        Pencil::new(&self.settings.shape, &problem.plant, &factor)?
            .optimal_gamma(seed, self.settings.slack_tolerance)
    }

    /// The controller as it runs, rounding and all, as the K(s) whose Tustin form it is.
    pub(crate) fn controller(&self, point: &[f64]) -> Result<Ratio, Refusal> {
        let tuning = self.tune(&self.rounded(point))?;
        let whole = self
            .sections(&tuning.coefficients(&self.settings.shape).collect::<Vec<_>>())
            .into_iter()
            .reduce(|x, y| x.times(&y));
        Ok(whole
            .ok_or(Refusal::NotFinite)?
            .unwarp(self.settings.period.into())
            .rescale(1.0 / self.frequency))
    }

    /// A point of the box as the chip gets it.
    pub(crate) fn rounded(&self, point: &[f64]) -> Vec<f32> {
        point.iter().map(|value| *value as f32).collect()
    }

    /// One value for each parameter; NaN for any that is missing.
    pub(super) fn whole(&self, parameters: &[f32]) -> Vec<f32> {
        (0..self.axes.len()).map(|i| parameters.get(i).copied().unwrap_or(f32::NAN)).collect()
    }

    /// These parameters, checked, with nominal values for those that are estimated.
    pub(super) fn supplied(&self, parameters: &[f32]) -> Result<Vec<f32>, Refusal> {
        let mut parameters = self.whole(parameters);
        for &i in self.estimation.iter().flat_map(|estimation| &estimation.unknowns) {
            parameters[i] = self.nominal[i];
        }
        locate(&self.axes, &parameters).map(|_| parameters)
    }

    /// post, K∞ and pre in δ, from their coefficients in the order of [`Tuning::coefficients`].
    pub(super) fn sections(&self, coefficients: &[f32]) -> [Ratio; 3] {
        let (shape, mut values) =
            (self.settings.shape, coefficients.iter().map(|value| f64::from(*value)));
        [shape.post_order, shape.order, shape.pre_order].map(|order| Ratio {
            num: values.by_ref().take(order + 1).collect(),
            den: values.by_ref().take(order).chain([1.0]).collect(),
        })
    }

    pub(crate) fn tune(&self, parameters: &[f32]) -> Result<Tuning, Refusal> {
        let (problem, factor, seed) = self.solve(parameters)?;
        let Some(conditions) = &self.conditions else {
            return Tuning::derive(&self.settings, &problem, &factor, seed);
        };
        let [min, max, crossover] = padded(&conditions.run(parameters));
        let conditions = Conditions { output: Range { min, max }, crossover };
        Tuning::derive_under(&self.settings, &conditions, &problem, &factor, seed)
    }

    /// What the generated `solve` does.
    pub(super) fn solve(
        &self,
        parameters: &[f32],
    ) -> Result<(HostProblem, SpectralFactor<f32, MAX_ORDER>, &Seed), Refusal> {
        if parameters.len() != self.axes.len() {
            return Err(Refusal::OutOfRange(parameters.len().min(self.axes.len()) as u8));
        }
        let ((guess, seed), shape) =
            (&self.seeds[locate(&self.axes, parameters)?], &self.settings.shape);
        let (problem, rest) = self.problem(parameters);
        let plant = &problem.plant;
        let factor = match &self.solver {
            Solver::Radicals => SpectralFactor::from_coefficients(shape, plant, padded(&rest)),
            Solver::ClosedForm { equation, coordinates, iteration } => {
                let with = |t: f32| [&[t], &rest[..]].concat();
                let t = largest_root(guess[0], iteration, |t| {
                    padded::<2>(&equation.run(&with(t))).into()
                })?;
                SpectralFactor::from_coefficients(shape, plant, padded(&coordinates.run(&with(t))))
            }
            Solver::Newton(iteration) => {
                SpectralFactor::by_newton(shape, plant, padded(guess), iteration)?
            }
        };
        Ok((problem, factor, seed))
    }

    pub(super) fn problem(&self, parameters: &[f32]) -> (HostProblem, Vec<f32>) {
        let values = self.formulas.run(parameters);
        let [a, c, pre_num, pre_den, post_num, post_den, interface, rest] = self.layout(&values);
        let transfer = |num: &[f32], den: &[f32]| Transfer {
            num: padded(&num[..den.len()]),
            lead: num[den.len()],
            den: padded(den),
        };
        let [input, output, feedforward, measurement, command] = padded(interface);
        let problem = Problem {
            plant: Plant { a: padded(a), c: padded(c) },
            pre: transfer(pre_num, pre_den),
            post: transfer(post_num, post_den),
            interface: Interface { input, output, feedforward, measurement, command },
        };
        (problem, rest.to_vec())
    }

    /// Splits the outputs of the formulas into their parts.
    pub(crate) fn layout<'a, T>(&self, mut outputs: &'a [T]) -> [&'a [T]; 8] {
        let shape = self.settings.shape;
        [
            shape.order,
            shape.order,
            shape.pre_order + 1,
            shape.pre_order,
            shape.post_order + 1,
            shape.post_order,
            5,
            usize::MAX,
        ]
        .map(|length| {
            let part;
            (part, outputs) = outputs.split_at(length.min(outputs.len()));
            part
        })
    }
}

pub(super) fn padded<const N: usize>(values: &[f32]) -> [f32; N] {
    std::array::from_fn(|i| values.get(i).copied().unwrap_or(0.0))
}
