//! The continuous plant as a sampled controller sees it, through a zero-order hold and each tap's dead time.

use loopsmith_math::dense::Matrix;

use crate::model::multivariable::Linear;
use crate::response::hold::{integral, samples_late};

/// The plant over one sample: `x⁺ = x + change·x + new·w + old·w₋₁`, `y = output·x + direct·w₋₁`,
/// where wₖ is the input of tap k as it was given `whole_samples[k]` ago.
#[derive(Clone, Debug, Default)]
pub(crate) struct HeldPlant {
    pub change: Matrix,
    pub new: Matrix,
    pub old: Matrix,
    pub output: Matrix,
    pub direct: Matrix,
    /// ∫ exp(At) dt over the sample: what a constant term of ẋ adds to x.
    pub integral: Matrix,
    /// Each tap's dead time and the controller's delay, rounded down to samples.
    pub whole_samples: Vec<usize>,
}

/// A plant with these dead times, sampled every `period` seconds, whose inputs come `late` samples late.
pub(crate) fn held(plant: &Linear, dead_times: &[f64], period: f64, late: f64) -> HeldPlant {
    let (n, rows) = (plant.states(), plant.a.transpose().data);
    let over =
        |time: f64| Matrix { rows: n, columns: n, data: integral(&rows, n, time) }.transpose();
    let samples: Vec<f64> = dead_times.iter().map(|it| samples_late(*it, period, late)).collect();
    let whole = over(period);
    let all = whole.times(&plant.b);
    let mut new = all.clone();
    for (k, samples) in samples.iter().enumerate().filter(|(_, samples)| samples.fract() > 0.0) {
        let column = over((1.0 - samples.fract()) * period).apply(plant.b.column(k));
        new.column_mut(k).copy_from_slice(&column);
    }
    HeldPlant {
        change: whole.times(&plant.a),
        old: Matrix::from_fn(n, samples.len(), |i, k| all[(i, k)] - new[(i, k)]),
        new,
        output: plant.c.clone(),
        direct: plant.d.clone(),
        integral: whole,
        whole_samples: samples.iter().map(|samples| *samples as usize).collect(),
    }
}
