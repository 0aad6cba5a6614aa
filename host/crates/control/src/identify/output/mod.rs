//! The model whose free run is nearest to the log, which noise on the sensor does not bias.
//!
//! The error has local minima, so this is the best that descents from a few starts reach: the
//! global fit of the equation, and instrumental-variable fits behind several filters.

mod problem;
mod record;
mod signals;

use loopsmith_math::dense::{self, Matrix};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use num_complex::Complex64;
use problem::{Problem, held, with_poles};
use rayon::prelude::*;
pub use record::Record;

use super::descent::{self, Scored};
use super::uncertainty::{Covariance, FAINT_EFFECT, SIGNIFICANT};
use super::{Comparison, Criterion, Determination, Fit, Model, Orders, Score, Scorer};

/// The starts race on this many samples of a longer log, and only the winner meets them all.
const RACE_SAMPLES: usize = 20_000;
/// The corners, in radians per sample, of low-pass filters from which instruments start.
const CORNERS: [f64; 2] = [0.3, 0.04];
/// The most refits from one filter. They end sooner, once the error changes by less than this share.
const REFITS: (usize, f64) = (8, 0.003);
/// The gain of a step, in variances of one error, at which the race and the last descent end.
const ENOUGH: (f64, f64) = (0.3, 0.003);
/// Above this condition of the scaled Hessian, rounding decides the parameters.
const WORST_CONDITION: f64 = 1e22;
/// A model of higher orders is a rival if its mean squared error is below this share of the fit's.
const RIVAL: f64 = 0.9;

impl Problem<'_> {
    /// The best of the refits from this filter.
    fn instrumental(self, filter: Model) -> Option<Scored<Model>> {
        let mut all = vec![self.scored(self.refit(&filter, false))?];
        while all.len() < REFITS.0 {
            let last = &all[all.len() - 1];
            let Some(next) = self.scored(self.refit(&last.0, true)) else { break };
            let settled = (next.1 / last.1 - 1.0).abs() < REFITS.1;
            all.push(next);
            if settled {
                break;
            }
        }
        descent::least(all)
    }

    fn search(self, start: &Model) -> Option<Scored<Model>> {
        let part =
            (self.record.samples() > 2 * RACE_SAMPLES).then(|| self.record.busiest(RACE_SAMPLES));
        let race = part.as_ref().map(|record| Problem { record, ..self });
        let race = race.filter(|race| 4 * race.rows(start) > RACE_SAMPLES).unwrap_or(self);
        let (start, na) = (self.tamed(start.clone()), start.a.len());
        let low_pass = |corner: f64| {
            // Past four poles the filter would leave too few digits of the fast ones.
            let pole = |k: usize| Complex64::from(if k < 4 { (-corner).exp() } else { 0.0 });
            Model { a: with_poles((0..na).map(pole)), ..start.clone() }
        };
        let filters = [start.clone()].into_iter().chain(CORNERS.map(low_pass));
        let instrumental = descent::least(filters.filter_map(|filter| race.instrumental(filter)));
        let starts = race.scored(start.clone()).into_iter().chain(instrumental);
        let (winner, _) = descent::least(starts.map(|start| race.descend(start, ENOUGH.0)))?;
        self.scored(self.tamed(winner))
    }

    fn fit(self, start: &Fit) -> Result<Fit, InputError> {
        let (rows, orders) = (self.rows(&start.model), start.model.orders);
        let unknowns = orders.parameters() + orders.na * self.stretches(&start.model).count();
        if rows <= unknowns {
            return Err(InputError::new(format!(
                "too few rows: a free run has {rows}, and its {unknowns} parameters and initial states need more"
            ))
            .with_help("log for longer and without gaps, or lower the orders"));
        }
        let found = match start.criterion {
            Criterion::Equation => self.search(&start.model),
            Criterion::Output => self.scored(self.tamed(start.model.clone())),
        };
        let found = found.ok_or_else(|| {
            InputError::new("every free run of these orders diverges").with_help("lower na")
        })?;
        let (model, sse) = self.descend(found, ENOUGH.1);
        let (covariance, condition) =
            self.covariance(&model, rows as f64 / (rows - unknowns) as f64).unzip();
        let condition = condition.unwrap_or(f64::INFINITY);

        let few_levels = start.determination.few_levels.clone();
        let mut advice = Vec::from_iter(few_levels.clone());
        if advice.is_empty() && condition > WORST_CONDITION {
            advice.push("other dynamics run as well: lower na and nb, sample more slowly, or use an input with more frequencies".into());
        }
        let identifiable = advice.is_empty();
        let explained = self.spread(&model) - sse;
        if identifiable && explained < SIGNIFICANT * unknowns as f64 * sse / rows as f64 {
            advice.push(FAINT_EFFECT.into());
        }
        Ok(Fit {
            criterion: Criterion::Output,
            standard_errors: covariance.as_ref().map(|it| it.standard_errors(&model)),
            model,
            rows: rows as u64,
            sse,
            sse_lower_bound: 0.0,
            global: false,
            stationary_points: None,
            determination: Determination { identifiable, condition, advice, few_levels },
            covariance,
            // A free run adds up the rounding of all its steps.
            rounding: start.rounding * rows as f64,
            redundancy: 1.0,
        })
    }

    /// The sum of the squares of the output about its mean.
    fn spread(self, model: &Model) -> f64 {
        let outputs = || self.stretches(model).flat_map(|it| &it.outputs[self.memory..]);
        let mean = outputs().sum::<f64>() / self.rows(model) as f64;
        outputs().map(|y| (y - mean).powi(2)).sum()
    }

    /// `(JᵀJ)⁻¹ JᵀΣJ (JᵀJ)⁻¹`, where Σ has the colour of the errors, and the condition of `JᵀJ`.
    fn covariance(self, model: &Model, inflation: f64) -> Option<(Covariance, f64)> {
        let (inverse, condition) = descent::inverse(&self.factor(model, &[]))?;
        let (colour, deviation) = signals::colour(&self.errors(model).collect::<Vec<_>>());
        let (coloured, free) = (self.factor(model, &colour), inverse.rows);
        let size = deviation * inflation.sqrt();
        let coloured = Matrix::from_fn(free, free, |i, j| size * coloured[(i, j)]);
        let root = inverse.times_transpose(&coloured.times(&inverse));
        // A step holds one entry of b, and is then scaled back to ‖b‖ = 1.
        let (first, nb) = (usize::from(model.orders.offset) + model.a.len(), model.b.len());
        let mut data = Vec::new();
        for column in root.data.chunks(free) {
            let mut step = column.to_vec();
            step.insert(first + held(model), 0.0);
            let growth = dense::dot(&step[first..first + nb], &model.b);
            dense::add_scaled(&mut step[first..], -growth, &model.b);
            dense::add_scaled(&mut step[first + nb..], growth, &model.shape);
            data.extend(step);
        }
        Some((Covariance(Matrix { rows: free + 1, columns: free, data }), condition))
    }
}

impl Record {
    fn problem(&self, model: &Model) -> Problem<'_> {
        Problem { record: self, memory: model.orders.memory() }
    }

    /// The model of the same orders as `start` with the least error in a free run, locally.
    ///
    /// # Errors
    /// If the rows are too few.
    pub fn fit_output(&self, start: &Fit) -> Result<Fit, InputError> {
        self.problem(&start.model).fit(start)
    }

    /// That for each of these fits, over the rows that the longest can use, and a recommendation.
    ///
    /// # Errors
    /// As [`Record::fit_output`].
    pub fn compare_output(
        &self,
        starts: &[Fit],
        progress: &dyn Progress,
    ) -> Result<Comparison, InputError> {
        let most = |of: fn(&Orders) -> usize| starts.iter().map(|it| of(&it.model.orders)).max();
        let (memory, na) = (most(Orders::memory).unwrap_or(0), most(|it| it.na).unwrap_or(0));
        let mut record = self.clone();
        record.stretches.retain(|stretch| stretch.inputs.len() > memory + na);
        let problem = Problem { record: &record, memory };
        progress.stage("fitting free runs", Some(starts.len() as u64));
        let fit = |start| problem.fit(start).inspect(|_| progress.advance(1));
        let fits: Vec<_> = starts.par_iter().map(fit).collect();
        let mut fits = fits.into_iter().collect::<Result<Vec<_>, _>>()?;
        // Errors that drift would pay for poles that only follow that drift.
        let best = fits.iter().min_by(|a, b| a.sse.total_cmp(&b.sse));
        let redundancy = best
            .map_or(1.0, |it| signals::redundancy(&problem.errors(&it.model).collect::<Vec<_>>()));
        fits.iter_mut().for_each(|fit| fit.redundancy = redundancy);
        Ok(Comparison::of(fits))
    }

    /// A model with two more poles and a longer numerator, if it runs plainly better than `fit`.
    pub(super) fn rival(&self, fit: &Fit) -> Option<Model> {
        let mut model = fit.model.clone();
        if model.orders.delay > 1 {
            model.orders.delay -= 1;
            model.b.insert(0, 0.0);
        }
        model.a.extend([0.0; 2]);
        model.b.extend([0.0; 2]);
        (model.orders.na, model.orders.nb) = (model.a.len(), model.b.len());
        let problem = self.problem(&model);
        let (rows, (_, own)) = (problem.rows(&model) as f64, problem.scored(model.clone())?);
        // Its four or five parameters and two states have to earn their place, as in BIC.
        let needed = own * RIVAL.min((-7.0 * rows.ln() / rows).exp());
        let worth_trying = own > Score::NOISELESS.powi(2) * problem.spread(&model);
        let found = worth_trying.then(|| problem.search(&model))?;
        found.filter(|(_, sse)| *sse < needed).map(|(model, _)| model)
    }

    /// The free run at each sample, from the best initial states; NaN where it has no row.
    pub fn free_run(&self, model: &Model) -> Vec<f64> {
        let (problem, mut all) = (self.problem(model), Vec::with_capacity(self.samples()));
        for stretch in &self.stretches {
            let end = all.len() + stretch.inputs.len();
            if stretch.inputs.len() > problem.memory + model.a.len() {
                all.resize(all.len() + problem.memory, f64::NAN);
                let run = problem.run(model, stretch).0;
                all.extend(run[problem.memory..].iter().map(|y| y + model.basis.output_centre));
            }
            all.resize(end, f64::NAN);
        }
        all
    }

    /// A model's score, with its free run from the best initial states.
    pub fn score(&self, model: &Model) -> Option<Score> {
        let (problem, mut scorer) = (self.problem(model), Scorer::new(model));
        for stretch in problem.stretches(model) {
            stretch.inputs.iter().zip(&stretch.outputs).for_each(|(u, y)| _ = scorer.push(*u, *y));
            scorer.gap();
        }
        let simulation = problem.scored(model.clone()).map(|(_, sse)| scorer.errors(sse));
        Some(Score { simulation, ..scorer.score()? })
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::Record;
    use crate::identify::tests::{assert_close, fit, generate, noisy, normal, with_offset};
    use crate::identify::{Fit, Orders};

    const MODEL: [&[f64]; 3] = [&[-1.7, 0.9], &[0.8, 0.6], &[1.0, 0.5]];

    /// The fit of a log that starts in motion, has a gap, and has noise through `1/(1 − pole/z)`.
    fn fit_output(rows: usize, noise: f64, pole: f64) -> (Fit, Fit) {
        let (mut log, mut random) =
            (generate(MODEL, 1, rows, noisy(0.0)), Rng::with_seed(!rows as u64));
        let (mut record, mut error) = (Record::default(), 0.0);
        for (t, [u, y]) in log.iter_mut().enumerate() {
            error = pole * error + noise * normal(&mut random);
            *y += error;
            if t < 50 || (200..210).contains(&t) { record.gap() } else { record.push(*u, *y) }
        }
        let equation = fit(&log, with_offset(Orders::new(2, 2, 2)));
        (record.fit_output(&equation).unwrap(), equation)
    }

    fn coefficients(fit: &Fit) -> Vec<f64> {
        [fit.model.a(), fit.model.b(), &fit.model.c(), &[fit.model.offset()]].concat()
    }

    #[test]
    fn noise_on_the_sensor_biases_only_the_equation() {
        let planted = [MODEL.concat(), vec![0.0]].concat();
        assert_close(&coefficients(&fit_output(400, 0.0, 0.0).0), &planted, 1e-9);
        // That is long enough for the starts to race on a part.
        let (output, equation) = fit_output(50_000, 1.0, 0.0);
        assert_close(&coefficients(&output), &planted, 0.01);
        assert!(equation.model.a()[1] < 0.7 && output.determination.advice.is_empty());
    }

    #[test]
    fn standard_errors_match_the_scatter_in_white_and_coloured_noise() {
        let planted = [MODEL.concat(), vec![0.0]].concat();
        for pole in [0.0, 0.9] {
            let mut squares = [0.0; 7];
            for rows in 600..750 {
                let fit = fit_output(rows, 0.2, pole).0;
                let (found, errors) = (coefficients(&fit), fit.standard_errors.unwrap());
                let errors = [errors.a, errors.b, errors.c, vec![errors.offset]].concat();
                (0..7).for_each(|k| {
                    squares[k] += ((found[k] - planted[k]) / errors[k]).powi(2) / 150.0
                });
            }
            assert_close(&squares, &[1.0; 7], 0.4);
        }
    }
}
