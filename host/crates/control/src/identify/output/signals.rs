//! Filters, and the triangular factor of long columns.

use std::ops::Range;

use loopsmith_math::dense::{self, Matrix};

use crate::identify::Orders;
use crate::identify::descent::{solution, with_rows};

/// Rows taken into a factor at a time, which then stay in the cache.
const BLOCK: usize = 256;
/// A filter's state below this is zero. Subnormal numbers are a hundred times slower.
const UNDERFLOW: f64 = 1e-100;

/// Divides by `1 + a₁q⁻¹ + …` in place, from the index `from` on. Entries before it are the past.
pub(super) fn recur(a: &[f64], signal: &mut [f64], from: usize) {
    match a.len() {
        0 => {}
        1..=2 => recur_within::<2>(a, signal, from),
        3..=4 => recur_within::<4>(a, signal, from),
        5..=8 => recur_within::<8>(a, signal, from),
        _ => recur_within::<{ Orders::MAX_LAGS + 4 }>(a, signal, from),
    }
}

/// That for at most `N` coefficients, so that the past stays in registers.
fn recur_within<const N: usize>(a: &[f64], signal: &mut [f64], from: usize) {
    /// Samples between two looks for underflow.
    const STRIDE: usize = 32;
    let a: [f64; N] = std::array::from_fn(|i| a.get(i).copied().unwrap_or(0.0));
    let mut past: [f64; N] =
        std::array::from_fn(|i| if i < from { signal[from - 1 - i] } else { 0.0 });
    for part in signal[from..].chunks_mut(STRIDE) {
        for value in part {
            for i in (0..N).rev() {
                *value -= a[i] * past[i];
                past[i] = if i == 0 { *value } else { past[i - 1] };
            }
        }
        if past.iter().all(|it| it.abs() < UNDERFLOW) {
            past = [0.0; N];
        }
    }
}

/// The signal divided by `1 + a₁q⁻¹ + …`, from rest.
pub(super) fn divided(a: &[f64], mut signal: Vec<f64>) -> Vec<f64> {
    recur(a, &mut signal, 0);
    signal
}

/// The signal times `q^−delay·(b₁ + b₂q⁻¹ + …)`, from rest.
pub(super) fn convolved(b: &[f64], delay: usize, signal: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; signal.len()];
    for (lag, by) in (delay..signal.len()).zip(b) {
        dense::add_scaled(&mut sum[lag..], *by, signal);
    }
    sum
}

/// The motions that an initial state can add to a run: the impulse response of `1/A`, and its delays.
pub(super) struct FreeMotions {
    order: usize,
    /// After `order` zeros.
    impulse: Vec<f64>,
    /// The rows after which they have all died away.
    pub alive: usize,
}

impl FreeMotions {
    pub fn new(a: &[f64], rows: usize) -> Self {
        /// Nothing that it adds to a run shows once it is this far below its start.
        const DEAD: f64 = 1e-14;
        let order = a.len();
        let mut impulse = vec![0.0; order + rows];
        impulse[order] = 1.0;
        recur(a, &mut impulse, order);
        let last = impulse.iter().rposition(|value| value.abs() > DEAD).unwrap_or(0);
        Self { order, impulse, alive: last.min(rows) }
    }

    pub fn columns(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.order).map(|k| &self.impulse[self.order - k..])
    }

    /// Adds to `run` the motion that takes it nearest to `outputs`.
    pub fn fit(&self, run: &mut [f64], outputs: &[f64]) {
        let misses: Vec<f64> = (0..self.alive).map(|t| outputs[t] - run[t]).collect();
        let (columns, n): (Vec<&[f64]>, _) =
            (self.columns().chain([&misses[..]]).collect(), self.order);
        let r = stacked(Matrix::zeros(n + 1, n + 1), &columns, 0..self.alive);
        for (share, column) in solution(r).into_iter().zip(columns) {
            dense::add_scaled(&mut run[..self.alive], share, column);
        }
    }

    /// `factor` with the rows of `columns` added, less what these motions explain of them.
    pub fn add_beside(&self, factor: Matrix, columns: &[&[f64]]) -> Matrix {
        let (n, width) = (self.order, self.order + columns.len());
        let wide = Matrix::from_fn(width, width, |i, j| match i.min(j) < n {
            true => 0.0,
            false => factor[(i - n, j - n)],
        });
        let all: Vec<&[f64]> = self.columns().chain(columns.iter().copied()).collect();
        let wide = stacked(wide, &all, 0..self.alive);
        let narrow = Matrix::from_fn(width - n, width - n, |i, j| wide[(n + i, n + j)]);
        stacked(narrow, columns, self.alive..columns[0].len())
    }
}

/// The triangular factor of `factor` on top of these rows of `columns`.
fn stacked(mut factor: Matrix, columns: &[&[f64]], rows: Range<usize>) -> Matrix {
    for from in rows.clone().step_by(BLOCK) {
        let to = rows.end.min(from + BLOCK);
        let data = columns.iter().map(|column| &column[from..to]).collect::<Vec<_>>().concat();
        factor = with_rows(factor, Matrix { rows: to - from, columns: columns.len(), data });
    }
    factor
}

/// The number of errors, and the means of their products at each lag up to `lags`.
fn moments(errors: &[Vec<f64>], lags: usize) -> (f64, Vec<f64>) {
    let rows = errors.iter().map(Vec::len).sum::<usize>() as f64;
    let moment = |lag: usize| {
        let long = errors.iter().filter(|it| it.len() > lag);
        long.map(|it| dense::dot(&it[lag..], &it[..it.len() - lag])).sum::<f64>() / rows
    };
    (rows, (0..=lags).map(moment).collect())
}

/// How many of these errors tell as much as one independent one: the sum of their autocorrelations,
/// on both sides and as far as they are positive.
pub(super) fn redundancy(errors: &[Vec<f64>]) -> f64 {
    const MOST_LAGS: usize = 200;
    /// However alike they are, the errors count as this many.
    const FEWEST: f64 = 30.0;
    let (rows, moments) = moments(errors, MOST_LAGS);
    let sum: f64 = moments[1..].iter().take_while(|it| **it > 0.0).sum();
    (1.0 + 2.0 * sum / moments[0]).max(1.0).min((rows / FEWEST).max(1.0))
}

/// The `d` and the deviation σ for which `σ/(1 + d₁q⁻¹ + …)` gives white noise the colour of
/// these errors, by Levinson's recurrence and with the order that BIC prefers.
pub(super) fn colour(errors: &[Vec<f64>]) -> (Vec<f64>, f64) {
    const MOST_LAGS: usize = 30;
    let (rows, moments) = moments(errors, MOST_LAGS);
    let (mut d, mut variance) = (Vec::<f64>::new(), moments[0]);
    let (mut best, mut least) = ((d.clone(), variance.sqrt()), rows * variance.ln());
    for order in 1..=MOST_LAGS.min(rows as usize / 10) {
        let known: f64 = d.iter().zip(moments[..order].iter().rev()).map(|(d, m)| d * m).sum();
        let reflection = -(moments[order] + known) / variance;
        d = d.iter().zip(d.iter().rev()).map(|(x, y)| x + reflection * y).collect();
        d.push(reflection);
        variance *= 1.0 - reflection * reflection;
        let information = rows * variance.ln() + order as f64 * rows.ln();
        if information < least {
            (best, least) = ((d.clone(), variance.sqrt()), information);
        }
    }
    best
}
