//! From a summary to the best model of some orders, and to the best of several orders.

use loopsmith_math::dense;
use loopsmith_math::dense::{Matrix, Qr};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::{Progress, Silent};
use rayon::prelude::*;

use super::bilinear::{Bilinear, DEPENDENT, Pair, kronecker};
use super::elimination::eliminate;
use super::model::normalise;
use super::uncertainty::{Covariance, examine, weights};
use super::{Determination, Model, Orders, StandardErrors, Summary, relaxation};

/// The share of the squared error within which a bound meets it.
const MEETS: f64 = 1e-9;
/// A residual this far below the output is the rounding of the summary.
const ROUNDING: f64 = 1e-13;
/// The share of its length by which rounding may have moved a column of the summary.
const BLUR: f64 = 4.0 * f64::EPSILON;
/// With a short vector of 1, 2 and 3 entries, the longest other one for which elimination is the
/// first choice, and the longest for which it is possible. Its cost grows as about the 7th power.
const ELIMINATION: [(usize, usize); 3] = [(60, 60), (24, 60), (4, 10)];

/// How the global minimum is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Elimination where it is quick, or where it is possible and the relaxation leaves a gap.
    #[default]
    Auto,
    /// All stationary points, by exact elimination.
    Elimination,
    /// The best of many starts, and a bound from a semidefinite relaxation.
    Relaxation,
}

/// The error that a fit minimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Criterion {
    /// That of the equation, which predicts each output from the measured ones before it.
    Equation,
    /// That of the free run. Its minimum is local, and has no bound but 0.
    Output,
}

/// The best model of some orders.
#[derive(Clone, Debug)]
pub struct Fit {
    /// The error that it minimises.
    pub criterion: Criterion,
    /// The model.
    pub model: Model,
    /// The rows of the fit: the samples whose lags all exist.
    pub rows: u64,
    /// The sum of the squared errors over them.
    pub sse: f64,
    /// What no model of these orders can go below, with an allowance for the rounding of the summary.
    /// It is 0 if the data have a direction that is too faint for floating point to follow.
    pub sse_lower_bound: f64,
    /// Whether the bound meets `sse` to 10⁻⁹, or as closely as the output's rounding lets it.
    pub global: bool,
    /// The real stationary points, if they were all found by elimination.
    pub stationary_points: Option<usize>,
    /// Whether the data determine the model.
    pub determination: Determination,
    /// `None` where the Hessian is not positive definite.
    pub standard_errors: Option<StandardErrors>,
    pub(super) covariance: Option<Covariance>,
    /// The squared error that rounding alone could leave.
    pub(super) rounding: f64,
    /// How many rows count as one in [`Fit::information`], as their errors are alike.
    pub(super) redundancy: f64,
}

/// Fits of several orders, all over the rows that the longest of them can use.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// By rising [`Fit::information`].
    pub fits: Vec<Fit>,
    /// The index of the first that the data determine, or 0 if they determine none.
    pub recommended: usize,
}

impl Comparison {
    pub(super) fn of(mut fits: Vec<Fit>) -> Self {
        fits.sort_by(|a, b| a.information().total_cmp(&b.information()));
        let recommended = fits.iter().position(|fit| fit.determination.identifiable).unwrap_or(0);
        Self { fits, recommended }
    }
}

impl Fit {
    /// Schwarz's criterion (BIC), which weighs the error against the number of parameters.
    pub fn information(&self) -> f64 {
        let (rows, orders) = (self.rows as f64 / self.redundancy, self.model.orders);
        let states = if self.criterion == Criterion::Output { orders.na } else { 0 };
        rows * (self.sse.max(self.rounding) / self.rows as f64).ln()
            + (orders.parameters() + states) as f64 * rows.ln()
    }

    /// Whether the terms `cₖuᵏ` are so large that their rounding shows in the model's error.
    pub fn c_loses_digits(&self) -> bool {
        /// The share of the residual, or of the output's spread, at which rounding shows.
        const SHOWS: (f64, f64) = (1e-3, 1e-11);
        let Model { input_range: (low, high), output_range, .. } = self.model;
        let reach = low.abs().max(high.abs());
        let size: f64 =
            self.model.c().iter().zip(1..).map(|(c, power)| c.abs() * reach.powi(power)).sum();
        let residual = (self.sse / self.rows as f64).sqrt();
        f64::EPSILON * size > (SHOWS.0 * residual).max(SHOWS.1 * (output_range.1 - output_range.0))
    }

    /// The standard error of `w(u) − w(from)`, where the Hessian gives one.
    pub fn nonlinearity_error(&self, from: f64, u: f64) -> Option<f64> {
        let values = |u| self.model.basis.values(u).take(self.model.shape.len());
        let shape = values(u).zip(values(from)).map(|(to, from)| to - from).collect();
        let of = super::uncertainty::Sensitivity { shape, ..Default::default() };
        Some(self.covariance.as_ref()?.deviation(&self.model, of))
    }
}

/// The best pair, a lower bound on its excess, and the stationary points if they were counted.
fn minimise(
    problem: &Bilinear,
    method: Method,
    rounding: f64,
    progress: &dyn Progress,
) -> Result<(Pair, f64, Option<usize>), InputError> {
    let found = problem.search();
    let (quick, possible) = ELIMINATION.get(problem.short - 1).copied().unwrap_or((0, 0));
    if method == Method::Elimination && problem.long > possible {
        return Err(InputError::new(format!(
            "elimination needs nb or the degree to be at most 2, or one to be 3 and the other at most {}", ELIMINATION[2].1
        ))
        .with_help("leave out --method"));
    }
    let sse = problem.floor + found.excess;
    if sse <= rounding {
        return Ok((found, -problem.floor, None));
    }
    let relax = || relaxation::lower_bound(problem, &found, progress);
    let relaxed = (method == Method::Relaxation
        || (method == Method::Auto && problem.long > quick))
        .then(relax);
    let open = relaxed.is_none_or(|bound| found.excess - bound > MEETS * sse);
    if open && method != Method::Relaxation && problem.long <= possible {
        progress.stage("exact elimination", None);
        // A bound above a value that was reached would mean that a stationary point was missed.
        if let Some(all) = eliminate(problem, &found)
            .filter(|all| all.lower_bound <= found.excess + MEETS * sse + rounding)
        {
            let best = problem.descend(all.best);
            let best = if best.excess < found.excess { best } else { found };
            return Ok((best, all.lower_bound.max(0.0), Some(all.stationary_points)));
        }
    }
    let bound = relaxed.unwrap_or_else(relax);
    Ok((found, bound, None))
}

impl Summary {
    /// The best model of these orders, which must be among those recorded.
    ///
    /// # Errors
    /// If the rows are too few, the input adds nothing to them, or `method` is past its limit.
    pub fn fit(
        &self,
        orders: Orders,
        method: Method,
        progress: &dyn Progress,
    ) -> Result<Fit, InputError> {
        self.fit_over(orders, orders.memory(), method, progress)
    }

    /// Fits each of these orders, by the relaxation, and recommends one.
    ///
    /// # Errors
    /// As [`Summary::fit`].
    pub fn compare(
        &self,
        orders: &[Orders],
        progress: &dyn Progress,
    ) -> Result<Comparison, InputError> {
        let memory = orders
            .iter()
            .map(Orders::memory)
            .max()
            .ok_or_else(|| InputError::new("there are no orders to compare"))?;
        progress.stage("comparing orders", Some(orders.len() as u64));
        let fit = |orders: &Orders| {
            self.fit_over(*orders, memory, Method::Relaxation, &Silent)
                .inspect(|_| progress.advance(1))
        };
        let fits = orders
            .par_iter()
            .map(fit)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        Ok(Comparison::of(fits))
    }

    fn fit_over(
        &self,
        orders: Orders,
        memory: usize,
        method: Method,
        progress: &dyn Progress,
    ) -> Result<Fit, InputError> {
        let (regressors, rows) = self.regressors(orders, memory)?;
        let factor = Qr::new(regressors, DEPENDENT * 0.1).r;
        let problem = Bilinear::new(&factor, orders.nb, orders.degree).ok_or_else(|| {
            InputError::new("the input is constant over the rows of the fit, or follows from past outputs alone")
                .with_help("log an experiment in which the input moves of itself")
        })?;
        let output = factor.column(factor.columns - 1);
        let (low, high) = self.ranges[1];
        let rounding = ROUNDING.powi(2)
            * dense::dot(output, output)
                .max(1e-4 * rows as f64 * low.abs().max(high.abs()).powi(2));
        let (pair, bound, stationary_points) = minimise(&problem, method, rounding, progress)?;

        let (mut b, mut shape) = problem.coefficients(&pair);
        normalise(&mut b, &mut shape);
        let linear = usize::from(orders.offset) + orders.na;
        let mut rest =
            factor.apply(&[vec![0.0; linear], kronecker(&b, &shape), vec![-1.0]].concat());
        rest.truncate(linear);
        let corner = Matrix::from_fn(linear, linear, |i, j| factor[(i, j)]);
        let mut a = Qr { q: Matrix::default(), r: corner }.divide(rest);
        let level = if orders.offset { -a.remove(0) } else { 0.0 };
        let model = Model {
            orders,
            a,
            b,
            basis: self.basis,
            shape,
            level,
            input_range: self.ranges[0],
            output_range: self.ranges[1],
        };

        let sse = problem.floor + pair.excess;
        // A column that was dropped, but is not exactly dependent, may explain any part of the error.
        let kept = (0..linear).filter(|k| factor[(*k, *k)] != 0.0).count()
            + (0..problem.t.columns).filter(|k| problem.t[(*k, *k)] != 0.0).count();
        let dropped = kept < factor.columns - 1;
        let lost = dropped && (kept as u64 >= rows || kept < self.rank(orders, memory));
        let terms = weights(&model).into_iter().enumerate();
        let size: f64 = terms.map(|(j, by)| by.abs() * dense::norm(factor.column(j))).sum();
        let reached = if lost { 0.0 } else { (problem.floor + bound).min(sse).max(0.0) };
        let sse_lower_bound = (reached.sqrt() - BLUR * size).max(0.0).powi(2);
        let variance = sse / (rows - orders.parameters() as u64) as f64;
        let (determination, covariance) = examine(&model, &factor, variance);
        Ok(Fit {
            criterion: Criterion::Equation,
            standard_errors: covariance
                .as_ref()
                .map(|covariance| covariance.standard_errors(&model)),
            global: sse - sse_lower_bound <= MEETS * sse + (sse * rounding).sqrt().max(rounding),
            model,
            rows,
            sse,
            sse_lower_bound,
            stationary_points,
            determination,
            covariance,
            rounding,
            redundancy: 1.0,
        })
    }
}
