//! Whether a loop is stable: by its poles if they are few, and else by the argument principle.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use loopsmith_math::dense::Matrix;
use num_complex::Complex64;

use super::gains::Gains;
use super::{Loop, Side};
use crate::model::multivariable::Linear;
use crate::response::axis;

/// Each sample of an input's delay is a state. Past this many, counting turns is the quicker.
const MOST_DELAY_SAMPLES: usize = 8;

impl Loop {
    /// Whether every pole of the closed loop is stable, in floating point.
    pub fn is_stable(&self) -> bool {
        let has_every_pole = match &self.held {
            Some(held) => held.whole_samples.iter().all(|whole| *whole <= MOST_DELAY_SAMPLES),
            None => self.longest_delay() == 0.0,
        };
        if has_every_pole {
            self.poles().iter().all(|pole| pole.re < 0.0)
        } else {
            self.unstable_poles() == Some(0)
        }
    }

    /// The closed loop's poles in Tustin's w, with long dead times cut short.
    pub(super) fn poles(&self) -> Vec<Complex64> {
        let inputs = self.channels(Side::Inputs);
        let (plant, controller) = match &self.held {
            Some(_) => (self.with_delay_lines(), tustin(&self.controller, self.period)),
            None => {
                let taps =
                    Matrix::from_fn(self.taps.len(), inputs, |k, i| (self.taps[k].0 == i).into());
                let Linear { a, b, c, d } = self.plant.clone();
                (Linear { a, b: b.times(&taps), c, d: d.times(&taps) }, self.controller.clone())
            }
        };
        let Linear { a, b, c, d } = plant.then(&controller);
        let steered = b.times(&divide(&d, -1.0, &c));
        let closed = Matrix::from_fn(a.rows, a.rows, |i, j| a[(i, j)] - steered[(i, j)]);
        poles_in_w(closed, self.period)
    }

    /// The held plant with its past inputs as states. Its A is the change over a sample.
    fn with_delay_lines(&self) -> Linear {
        let held = self.held.clone().unwrap_or_default();
        let (n, inputs, outputs) =
            (held.change.rows, self.channels(Side::Inputs), held.output.rows);
        let whole = |k: usize| held.whole_samples[k].min(MOST_DELAY_SAMPLES);
        let uses_older = |k: usize| {
            held.old.column(k).iter().chain(held.direct.column(k)).any(|entry| *entry != 0.0)
        };
        let depth =
            (0..self.taps.len()).map(|k| whole(k) + usize::from(uses_older(k))).max().unwrap_or(0);
        let all = n + depth * inputs;
        // The columns of [A B], in which an input that is 0 samples old is the last part.
        let column = |input: usize, age: usize| {
            if age == 0 { all + input } else { n + (age - 1) * inputs + input }
        };
        let (mut next, mut c) = (Matrix::zeros(all, all + inputs), Matrix::zeros(outputs, all));
        for j in 0..n {
            next.column_mut(j)[..n].copy_from_slice(held.change.column(j));
            c.column_mut(j).copy_from_slice(held.output.column(j));
        }
        for (k, (input, _)) in self.taps.iter().enumerate() {
            (0..n).for_each(|i| next[(i, column(*input, whole(k)))] += held.new[(i, k)]);
            if uses_older(k) {
                let older = column(*input, whole(k) + 1);
                (0..n).for_each(|i| next[(i, older)] += held.old[(i, k)]);
                (0..outputs).for_each(|i| c[(i, older)] += held.direct[(i, k)]);
            }
        }
        for (input, age) in (0..inputs).flat_map(|input| (1..=depth).map(move |age| (input, age))) {
            let state = column(input, age);
            (next[(state, state)], next[(state, column(input, age - 1))]) = (-1.0, 1.0);
        }
        Linear {
            a: Matrix::from_fn(all, all, |i, j| next[(i, j)]),
            b: Matrix::from_fn(all, inputs, |i, j| next[(i, all + j)]),
            c,
            d: Matrix::zeros(outputs, inputs),
        }
    }

    /// Counts them from the turns of the characteristic function, det(I + L) times the open loop's
    /// polynomials, along the frequency axis. `None` if it cannot be followed, as at a pole on the axis.
    pub(super) fn unstable_poles(&self) -> Option<i64> {
        /// Two poles between the ends of a stretch change the logarithm over one of its halves by more.
        const SMOOTH: f64 = 0.8;
        /// Where L is smaller, det(I + L) cannot turn, whatever the delay does.
        const FAINT: f64 = 0.25;
        /// A loop whose gain is high for so many turns of its delay is far from stable.
        const MOST_SPLITS: usize = 100_000;
        let side = self.narrow_side();
        let at = |nu: f64| {
            let around = self.at(nu);
            let gain = around.gain(side);
            let strong = gain.balanced().norm() > FAINT;
            (nu, around.open + gain.shifted(1.0).solve(Gains::from(&Matrix::default())).1, strong)
        };
        let change = |from: Complex64, to: Complex64| {
            Complex64::new(to.re - from.re, (to.im - from.im + PI).rem_euclid(TAU) - PI)
        };
        let delay = self.longest_delay() * self.channels(side) as f64;
        let mut ahead: Vec<_> = self.grid().iter().copied().rev().map(at).collect();
        let (mut from, mut turned, mut splits) = (ahead.pop()?, 0.0, 0);
        while let Some(&to) = ahead.last() {
            let middle = at(from.0.midpoint(to.0));
            let halves = [change(from.1, middle.1), change(middle.1, to.1)];
            let lag =
                delay * (axis::frequency(to.0, self.period) - axis::frequency(from.0, self.period));
            let aliased = lag > 2.0 * SMOOTH && (from.2 || middle.2 || to.2);
            if !aliased && halves.iter().all(|half| half.norm() < SMOOTH) {
                (turned, from) = (turned + halves[0].im + halves[1].im, ahead.pop()?);
            } else if splits < MOST_SPLITS && middle.1.is_finite() {
                ahead.push(middle);
                splits += 1;
            } else {
                return None;
            }
        }
        // Over half of the unit circle a stable pole in z turns by π, and one in w by π/2.
        let plant = self.plant.states() * if self.held.is_some() { 2 } else { 1 };
        let stable = (plant + self.controller.states()) as f64 * FRAC_PI_2;
        Some(((stable - turned) / PI).round() as i64)
    }
}

/// (I − factor·M)⁻¹·right.
fn divide(matrix: &Matrix, factor: f64, right: &Matrix) -> Matrix {
    let n = matrix.rows;
    let shifted = Gains::from_fn(n, n, |i, j| (f64::from(i == j) - factor * matrix[(i, j)]).into());
    let solved = shifted.solve(right.into()).0;
    Matrix::from_fn(n, right.columns, |i, j| solved[(i, j)].re)
}

/// Tustin's form of a controller. Its A is the change over a sample.
fn tustin(Linear { a, b, c, d }: &Linear, period: f64) -> Linear {
    let inverse = divide(a, period / 2.0, &Matrix::identity(a.rows));
    let step = Matrix::from_fn(a.rows, a.rows, |i, j| period * inverse[(i, j)]);
    let input = step.times(b);
    let direct = c.times(&input);
    Linear {
        a: step.times(a),
        b: input,
        c: c.times(&inverse),
        d: Matrix::from_fn(d.rows, d.columns, |i, j| d[(i, j)] + direct[(i, j)] / 2.0),
    }
}

/// The poles, in Tustin's w, of a system whose state changes by `change` in a period; with a
/// `period` of 0, the eigenvalues themselves.
pub(super) fn poles_in_w(change: Matrix, period: f64) -> Vec<Complex64> {
    let none = Matrix::default;
    let poles = Linear { a: change, b: none(), c: none(), d: none() }.poles();
    let in_w =
        |step: Complex64| if period > 0.0 { step / (1.0 + step / 2.0) / period } else { step };
    poles.into_iter().map(in_w).collect()
}
