//! Whether the data determine a model, and how closely.

use loopsmith_math::dense;
use loopsmith_math::dense::{Matrix, Qr};

use super::Model;
use super::bilinear::kronecker;

/// Above this condition of the scaled Hessian, a change in the fifth digit of the data can change
/// the parameters altogether.
const WORST_CONDITION: f64 = 1e10;
/// The least share of the input's variance that each further power must add. White inputs give 0.75
/// or more and a sine 0.5; two levels with some ripple give about 0.01.
const LEAST_NOVELTY: f64 = 0.05;
/// The F ratio below which the input explains no more than a search through noise would.
pub(super) const SIGNIFICANT: f64 = 4.0;
pub(super) const FAINT_EFFECT: &str = "the input's effect does not stand out from the noise: move it further, log for longer, or try other delays";

/// What the Hessian of the error and the spread of the input say.
#[derive(Clone, Debug)]
pub struct Determination {
    /// Whether the Hessian is positive definite and well conditioned, and the input has enough levels.
    pub identifiable: bool,
    /// Of the Hessian, scaled to a unit diagonal; infinite unless it is positive definite.
    pub condition: f64,
    /// What the data lack and what experiment would help, in sentences.
    pub advice: Vec<String>,
    /// That part of it which no other way of fitting would change.
    pub(super) few_levels: Option<String>,
}

/// Standard errors: for white noise in the equation, or for noise of any colour on a free run.
#[derive(Clone, Debug)]
pub struct StandardErrors {
    /// Of `a₁, a₂, …`.
    pub a: Vec<f64>,
    /// Of `b₁, b₂, …`, with `‖b‖ = 1`.
    pub b: Vec<f64>,
    /// Of `c₁, c₂, …`.
    pub c: Vec<f64>,
    /// Of the offset.
    pub offset: f64,
}

/// The covariance of `(level, a, b, shape)`, as `F·Fᵀ`.
#[derive(Clone, Debug)]
pub(super) struct Covariance(pub Matrix);

/// A linear function of a model's parameters, by its derivative in each group; empty means zero.
#[derive(Default)]
pub(super) struct Sensitivity {
    pub level: f64,
    pub a: Vec<f64>,
    pub b: Vec<f64>,
    pub shape: Vec<f64>,
}

impl Covariance {
    pub fn deviation(&self, model: &Model, of: Sensitivity) -> f64 {
        let mut weights = vec![of.level; usize::from(model.orders.offset)];
        for (mut part, length) in
            [(of.a, model.a.len()), (of.b, model.b.len()), (of.shape, model.shape.len())]
        {
            part.resize(length, 0.0);
            weights.extend(part);
        }
        dense::norm(&self.0.apply_transpose(&weights))
    }

    pub fn standard_errors(&self, model: &Model) -> StandardErrors {
        let axis = |k: usize| (0..=k).map(|i| f64::from(i == k)).collect::<Vec<_>>();
        let (degree, of) = (model.shape.len(), |sensitivity| self.deviation(model, sensitivity));
        let powers = model.basis.expansion(degree).transpose();
        let b_sum: f64 = model.b.iter().sum();
        StandardErrors {
            a: (0..model.a.len())
                .map(|k| of(Sensitivity { a: axis(k), ..Default::default() }))
                .collect(),
            b: (0..model.b.len())
                .map(|k| of(Sensitivity { b: axis(k), ..Default::default() }))
                .collect(),
            c: (1..=degree)
                .map(|k| of(Sensitivity { shape: powers.column(k).to_vec(), ..Default::default() }))
                .collect(),
            offset: of(Sensitivity {
                level: 1.0,
                a: vec![model.basis.output_centre; model.a.len()],
                b: vec![model.shaped(0.0); model.b.len()],
                shape: powers.column(0).iter().map(|entry| entry * b_sum).collect(),
            }),
        }
    }
}

/// The coefficient of each regressor, and −1 for the output.
pub(super) fn weights(model: &Model) -> Vec<f64> {
    let level = model.orders.offset.then_some(model.level);
    level
        .into_iter()
        .chain(model.a.iter().map(|a| -a))
        .chain(kronecker(&model.b, &model.shape))
        .chain([-1.0])
        .collect()
}

/// The number of levels that the input has in effect, if they are too few for the degree.
///
/// The polynomials that are orthogonal over the samples shrink by `βₖ` from one degree to the next,
/// and `βₖ` is zero from the number of levels on.
fn too_few_levels(model: &Model, regressors: &Matrix) -> Option<usize> {
    let (degree, offset) = (model.shape.len(), usize::from(model.orders.offset));
    let column = |j: usize| if j < offset { 0 } else { model.a.len() + j };
    let r = Qr::new(
        Matrix::from_fn(regressors.rows, offset + degree, |i, j| regressors[(i, column(j))]),
        0.0,
    )
    .r;
    let beta = |k: usize| (r[(k, k)] / r[(k - 1, k - 1)]).powi(2);
    // Without an offset the samples are weighed by u², and one level may carry nearly all of it.
    let (low, high) = model.input_range;
    let evenly = (high - low).powi(2) / (12.0 * model.basis.scale.powi(2));
    let reference = |k: usize| if k == 1 { evenly * LEAST_NOVELTY.powi(2) } else { beta(1) };
    (1 + offset..offset + degree)
        .find(|k| beta(*k).is_nan() || beta(*k) < LEAST_NOVELTY * reference(*k))
}

/// Judges a model at its minimum, from the triangular factor of its regressors.
///
/// The covariance is `None` unless the Hessian is sound.
pub(super) fn examine(
    model: &Model,
    regressors: &Matrix,
    variance: f64,
) -> (Determination, Option<Covariance>) {
    let (nb, degree) = (model.b.len(), model.shape.len());
    let linear = regressors.columns - 1 - nb * degree;
    // The free parameters leave out the largest bᵢ, which follows from ‖b‖ = 1.
    let held = (0..nb).max_by(|i, j| model.b[*i].abs().total_cmp(&model.b[*j].abs())).unwrap_or(0);
    let (all, free) = (linear + nb + degree, linear + nb + degree - 1);
    let skip = |j: usize| j + usize::from(j >= linear + held);
    let tangents = Matrix::from_fn(all, free, |i, j| match skip(j) {
        j if i == linear + held && (linear..linear + nb).contains(&j) => {
            -model.b[j - linear] / model.b[held]
        }
        j => f64::from(i == j),
    });
    let mut moves = Matrix::zeros(regressors.columns, all);
    (0..linear)
        .for_each(|k| moves[(k, k)] = if k == 0 && model.orders.offset { 1.0 } else { -1.0 });
    let residual = regressors.apply(&weights(model));
    let (pulls, mut bends) = (regressors.apply_transpose(&residual), Matrix::zeros(all, all));
    for (i, k) in (0..nb).flat_map(|i| (0..degree).map(move |k| (i, k))) {
        let (product, b, c) = (linear + i * degree + k, linear + i, linear + nb + k);
        (moves[(product, b)], moves[(product, c)]) = (model.shape[k], model.b[i]);
        (bends[(b, c)], bends[(c, b)]) = (pulls[product], pulls[product]);
    }
    let jacobian = regressors.times(&moves).times(&tangents);
    let lengths: Vec<f64> = (0..free)
        .map(|j| dense::norm(jacobian.column(j)).max(f64::MIN_POSITIVE.sqrt().sqrt()))
        .collect();
    let (first, second) =
        (jacobian.transpose_times(&jacobian), tangents.transpose_times(&bends.times(&tangents)));
    let hessian = Matrix::from_fn(free, free, |i, j| {
        (first[(i, j)] + second[(i, j)]) / (lengths[i] * lengths[j])
    });
    let (values, vectors) = hessian.eigen();
    let definite = values[0] > f64::EPSILON * free as f64 * values[free - 1];
    let condition = if definite { values[free - 1] / values[0] } else { f64::INFINITY };
    let covariance = definite.then(|| {
        Covariance(tangents.times(&Matrix::from_fn(free, free, |i, j| {
            vectors[(i, j)] * (variance / values[j]).sqrt() / lengths[i]
        })))
    });

    let mut advice = Vec::new();
    let levels = too_few_levels(model, regressors);
    if let Some(levels) = levels {
        let (low, high) = model.input_range;
        let beside = if model.orders.offset { "" } else { " other than 0" };
        advice.push(format!(
            "the input sits at {levels} level{}{beside} nearly all the time, which cannot show a nonlinearity of \
             degree {degree}: excite the plant at {} or more levels spread from {low} to {high}, or lower the degree to {}",
            if levels == 1 { "" } else { "s" },
            degree + 1,
            levels - usize::from(model.orders.offset),
        ));
    } else if condition > WORST_CONDITION {
        advice.push(remedy(model, vectors.column(0), linear).into());
    }
    let identifiable = advice.is_empty();
    let without_input = dense::norm(&regressors.column(regressors.columns - 1)[linear..]).powi(2);
    let explained = without_input - dense::norm(&residual).powi(2);
    if identifiable && explained < SIGNIFICANT * (nb + degree - 1) as f64 * variance {
        advice.push(FAINT_EFFECT.into());
    }
    let few_levels = levels.and(advice.first().cloned());
    (Determination { identifiable, condition, advice, few_levels }, covariance)
}

/// What to do about the direction in which the error is flattest.
fn remedy(model: &Model, flattest: &[f64], linear: usize) -> &'static str {
    let (offset, b_end) = (usize::from(model.orders.offset), linear + model.b.len() - 1);
    let [a, b, c] = [offset..linear, linear..b_end, b_end..flattest.len()]
        .map(|part| dense::norm(&flattest[part]));
    let (low, high) = model.input_range;
    if !model.orders.offset && high - low < 1e-2 * low.abs() {
        "the signals barely move about a large mean, so their lags look alike: pass --offset, or move the input further"
    } else if c > 3.0 * a.max(b) {
        "the powers of the input act alike: spread the input over more levels and a wider range, or lower the degree"
    } else if a > 3.0 * b.max(c) {
        "past outputs are nearly alike: lower na, sample more slowly, or excite higher frequencies"
    } else {
        "other dynamics fit as well: lower na and nb, or use an input with more frequencies, such as random steps to random levels"
    }
}
