//! The error of a model's free run over a record, with each stretch's initial state eliminated.

use loopsmith_math::dense::{self, Matrix, Qr};
use num_complex::Complex64;

use super::record::{Record, Stretch};
use super::signals::{FreeMotions, convolved, divided, recur};
use crate::identify::Model;
use crate::identify::descent::{self, ROUNDING, Scored};
use crate::identify::model::with_roots;

/// A mode may grow by this much along a stretch. With more, the initial state would only cancel it.
const MOST_GROWTH: f64 = 1e4;

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub record: &'a Record,
    /// The samples of each stretch that come before its first row.
    pub memory: usize,
}

/// The `a` of these poles.
pub(super) fn with_poles(poles: impl IntoIterator<Item = Complex64>) -> Vec<f64> {
    with_roots(poles).into_iter().rev().skip(1).collect()
}

fn centred(model: &Model, stretch: &Stretch) -> Vec<f64> {
    stretch.outputs.iter().map(|y| y - model.basis.output_centre).collect()
}

fn shaped(model: &Model, stretch: &Stretch) -> Vec<f64> {
    let mut sum = vec![0.0; stretch.inputs.len()];
    for (k, by) in model.shape.iter().enumerate() {
        dense::add_scaled(&mut sum, *by, &model.basis.nth(k, &stretch.inputs));
    }
    sum
}

/// The entry of `b` that a step leaves alone, since `b` and `c` share a factor.
pub(super) fn held(model: &Model) -> usize {
    (0..model.b.len()).max_by(|i, j| model.b[*i].abs().total_cmp(&model.b[*j].abs())).unwrap_or(0)
}

impl<'a> Problem<'a> {
    /// Those with more rows than a state has entries.
    pub fn stretches(self, model: &Model) -> impl Iterator<Item = &'a Stretch> + use<'a> {
        let least = self.memory + model.a.len();
        self.record.stretches.iter().filter(move |stretch| stretch.inputs.len() > least)
    }

    pub fn rows(self, model: &Model) -> usize {
        self.stretches(model).map(|stretch| stretch.inputs.len() - self.memory).sum()
    }

    /// Whether the model grows too fast to be run.
    pub fn diverges(self, model: &Model) -> bool {
        let longest = self.stretches(model).map(|it| it.inputs.len()).max().unwrap_or(1);
        let radius = MOST_GROWTH.powf(1.0 / longest as f64);
        !model.a.iter().all(|a| a.is_finite()) || model.poles().iter().any(|it| it.norm() > radius)
    }

    /// The model, with its poles mirrored into the unit circle if it diverges.
    pub fn tamed(self, mut model: Model) -> Model {
        if self.diverges(&model) {
            let inside = |z: Complex64| if z.norm() > 1.0 { z.conj().finv() } else { z };
            model.a = with_poles(model.poles().into_iter().map(inside));
        }
        model
    }

    /// The free run from the best initial state, less the output's centre. It starts as measured.
    pub fn run(self, model: &Model, stretch: &Stretch) -> (Vec<f64>, FreeMotions) {
        let (outputs, from) = (centred(model, stretch), self.memory);
        let mut run = convolved(&model.b, model.orders.delay, &shaped(model, stretch));
        run.iter_mut().for_each(|value| *value += model.level);
        run[..from].copy_from_slice(&outputs[..from]);
        recur(&model.a, &mut run, from);
        let motions = FreeMotions::new(&model.a, run.len() - from);
        motions.fit(&mut run[from..], &outputs[from..]);
        (run, motions)
    }

    fn misses(self, model: &Model, stretch: &Stretch, run: &[f64]) -> Vec<f64> {
        let pairs = stretch.outputs.iter().zip(run).skip(self.memory);
        pairs.map(|(y, run)| y - model.basis.output_centre - run).collect()
    }

    /// The errors at the rows of each stretch.
    pub fn errors(self, model: &Model) -> impl Iterator<Item = Vec<f64>> {
        self.stretches(model).map(move |it| self.misses(model, it, &self.run(model, it).0))
    }

    pub fn scored(self, model: Model) -> Option<Scored<Model>> {
        let sse = || self.errors(&model).map(|it| dense::dot(&it, &it)).sum::<f64>();
        (!self.diverges(&model)).then(sse).filter(|sse| sse.is_finite()).map(|sse| (model, sse))
    }

    /// The factor of the run's derivatives by the level, `a`, the free `b` and the shape, and of
    /// the errors. The derivatives pass through `1/(1 + colour₁q⁻¹ + …)`.
    pub fn factor(self, model: &Model, colour: &[f64]) -> Matrix {
        let (orders, width, held) = (model.orders, model.orders.parameters() + 1, held(model));
        self.stretches(model).fold(Matrix::zeros(width, width), |factor, stretch| {
            let ((run, motions), length) = (self.run(model, stretch), stretch.inputs.len());
            let (misses, filter) =
                (self.misses(model, stretch, &run), |signal| divided(&model.a, signal));
            let level = orders.offset.then(|| filter(vec![1.0; length]));
            let past = filter(run.iter().map(|value| -value).collect());
            let w = filter(shaped(model, stretch));
            let powers = (0..orders.degree).map(|k| model.basis.nth(k, &stretch.inputs));
            let powers: Vec<Vec<f64>> =
                powers.map(|it| filter(convolved(&model.b, orders.delay, &it))).collect();
            let lags = (level.iter().map(|it| (it, 0)))
                .chain((1..=orders.na).map(|lag| (&past, lag)))
                .chain((0..orders.nb).filter(|i| *i != held).map(|i| (&w, orders.delay + i)))
                .chain(powers.iter().map(|it| (it, 0)));
            let mut columns: Vec<&[f64]> =
                lags.map(|(signal, lag)| &signal[self.memory - lag..length - lag]).collect();
            columns.push(&misses);
            if colour.is_empty() {
                return motions.add_beside(factor, &columns);
            }
            let coloured = |column: &&[f64]| {
                let mut explained = vec![0.0; column.len()];
                motions.fit(&mut explained, column);
                divided(colour, column.iter().zip(explained).map(|(x, y)| x - y).collect())
            };
            let coloured: Vec<Vec<f64>> = columns.iter().map(coloured).collect();
            let columns: Vec<&[f64]> = coloured.iter().map(Vec::as_slice).collect();
            motions.add_beside(factor, &columns)
        })
    }

    /// Descends until a step gains less than `enough` times the variance of one error.
    pub fn descend(self, start: Scored<Model>, enough: f64) -> Scored<Model> {
        let moved = |model: &Model, step: &[f64]| {
            let (mut next, held) = (model.clone(), held(model));
            let free = next.b.iter_mut().enumerate().filter(|(i, _)| *i != held).map(|(_, b)| b);
            let level = model.orders.offset.then_some(&mut next.level);
            let entries = level.into_iter().chain(&mut next.a).chain(free).chain(&mut next.shape);
            entries.zip(step).for_each(|(entry, by)| *entry += by);
            next.normalise();
            self.scored(next)
        };
        let share = enough / self.rows(&start.0) as f64;
        descent::descend(start, share, |model| self.factor(model, &[]), moved)
    }

    /// The linear part that solves the model's equation once all its signals are divided by the
    /// model's `A`. If `instrumented`, the errors are made orthogonal to the model's free run, which
    /// has no noise, in place of the measured outputs: a step of the refined instrumental-variable method.
    pub fn refit(self, model: &Model, instrumented: bool) -> Model {
        let orders = model.orders;
        let known = usize::from(orders.offset) + orders.nb;
        let count = known + orders.na;
        let width = count + 1 + if instrumented { orders.na } else { 0 };
        let r = self.stretches(model).fold(Matrix::zeros(width, width), |factor, stretch| {
            let (length, filter) = (stretch.inputs.len(), |signal| divided(&model.a, signal));
            let level = orders.offset.then(|| filter(vec![1.0; length]));
            let (w, outputs) = (filter(shaped(model, stretch)), filter(centred(model, stretch)));
            let run = instrumented.then(|| filter(self.run(model, stretch).0));
            let pasts = run.iter().chain([&outputs]);
            let lags = (level.iter().map(|it| (it, 0)))
                .chain((0..orders.nb).map(|i| (&w, orders.delay + i)))
                .chain(pasts.flat_map(|it| (1..=orders.na).map(move |lag| (it, lag))))
                .chain([(&outputs, 0)]);
            let columns: Vec<&[f64]> =
                lags.map(|(signal, lag)| &signal[self.memory - lag..length - lag]).collect();
            FreeMotions::new(&model.a, length - self.memory).add_beside(factor, &columns)
        });
        let column = |j: usize| if j < known { j } else { j + width - 1 - count };
        let equations = Qr::new(Matrix::from_fn(count, count, |i, j| r[(i, column(j))]), ROUNDING);
        let (solution, _) = equations.least_squares(&r.column(width - 1)[..count]);
        let mut next = model.clone();
        next.level = if orders.offset { solution[0] } else { 0.0 };
        next.b = solution[known - orders.nb..known].to_vec();
        next.a = solution[known..].iter().map(|by| -by).collect();
        next.normalise();
        self.tamed(next)
    }
}
