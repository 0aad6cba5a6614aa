//! Following one path of H = (1 − t)·target + t·γ·start from t = 1 to 0, in floating point.

#![allow(clippy::assign_op_pattern, reason = "`Complex` inlines `+`, but not `+=`")]

use malachite::Rational;
use num_complex::Complex64;

use super::program::Program;
use crate::interval::Interval;

/// A coordinate's error counts relative to its size, or to this share of the largest if that is more.
const SMALLEST_WEIGHT: f64 = 1e-6;
/// Newton's second correction must be this much smaller than its first: then it stays on the path.
const CONTRACTION: f64 = 0.02;
/// A second correction this far below the tolerance passes anyway, since it may be rounding.
const NEGLIGIBLE: f64 = 1e-3;
/// A step that is this small a share of t makes no headway in double precision.
const SHORTEST_STEP: f64 = 1e-13;
/// A path that has not ended by this t leads to infinity or to a multiple root.
const SMALLEST_T: f64 = 1e-40;
/// Near its end a path must halve t in this many steps. One that crawls has lost its digits.
const PATIENCE: usize = 100;
/// The t from which on a path is near its end.
pub const NEAR_END: f64 = 1e-2;
/// Steps on one path. Those to simple roots take tens.
const MOST_STEPS: usize = 2000;

/// The homotopy, with room to work in.
#[derive(Clone)]
pub struct Tracker<'a> {
    program: &'a Program,
    /// Each term's coefficient at t = 0 and at t = 1.
    ends: Vec<(f64, Complex64)>,
    coefficients: Vec<Complex64>,
    table: Vec<Complex64>,
    weights: Vec<f64>,
    /// By rows: the Jacobian, H, and ∂H/∂t.
    matrix: Vec<Complex64>,
    /// After [`Self::linearise`]: Newton's correction, and −dx/dt.
    correction: Vec<Complex64>,
    velocity: Vec<Complex64>,
}

impl<'a> Tracker<'a> {
    pub fn new(program: &'a Program, gamma: Complex64) -> Self {
        let number = |c: &Rational| Interval::<f64>::from_rational(c, 0).midpoint();
        let n = program.size;
        Self {
            program,
            ends: program
                .terms
                .iter()
                .map(|t| (number(&t.target), gamma * number(&t.start)))
                .collect(),
            coefficients: vec![Complex64::ZERO; program.terms.len()],
            table: Vec::new(),
            weights: vec![0.0; n],
            matrix: vec![Complex64::ZERO; n * (n + 2)],
            correction: vec![Complex64::ZERO; n],
            velocity: vec![Complex64::ZERO; n],
        }
    }

    /// Moves `x` along its path, with predictions of about the relative error `tolerance`.
    /// Returns the t that it reached.
    pub fn follow(&mut self, x: &mut Vec<Complex64>, tolerance: f64) -> f64 {
        let floor = x.iter().map(|z| z.l1_norm()).fold(f64::INFINITY, f64::min);
        let (mut t, mut step): (f64, f64) = (1.0, 0.02);
        self.weigh(x, floor);
        self.linearise(x, t);
        let mut velocity = self.velocity.clone();
        let (mut milestone, mut deadline) = (NEAR_END, MOST_STEPS);
        for count in 0..MOST_STEPS {
            if t < milestone {
                (milestone, deadline) = (t / 2.0, count + PATIENCE);
            }
            if t < SMALLEST_T || step < SHORTEST_STEP * t || count == deadline {
                break;
            }
            step = step.min(t);
            let mut next = self.predict(x, &velocity, t, step);
            let first = self.correct(&mut next, t - step);
            let passes = first < 10.0 * tolerance
                && self.correct(&mut next, t - step)
                    < (CONTRACTION * first).max(NEGLIGIBLE * tolerance);
            if passes {
                (*x, t) = (next, t - step);
                velocity.clone_from(&self.velocity);
                self.weigh(x, floor);
                step *= (0.85 * (tolerance / first).powf(0.2)).min(3.0);
            } else {
                step *= 0.5;
            }
        }
        if t == 0.0 {
            self.correct(x, t);
            self.correct(x, t);
        }
        t
    }

    fn weigh(&mut self, x: &[Complex64], floor: f64) {
        let least = SMALLEST_WEIGHT * x.iter().map(|z| z.l1_norm()).fold(floor, f64::max);
        self.weights.iter_mut().zip(x).for_each(|(weight, z)| *weight = z.l1_norm().max(least));
    }

    /// The classical Runge–Kutta step from t to t − `step`.
    fn predict(
        &mut self,
        x: &[Complex64],
        first: &[Complex64],
        t: f64,
        step: f64,
    ) -> Vec<Complex64> {
        let (mut sum, mut stage) = (first.to_vec(), x.to_vec());
        self.velocity.copy_from_slice(first);
        for (share, weight) in [(0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            (0..x.len()).for_each(|i| stage[i] = x[i] + self.velocity[i] * (share * step));
            self.linearise(&stage, t - share * step);
            sum.iter_mut().zip(&self.velocity).for_each(|(sum, v)| *sum += v * weight);
        }
        (0..x.len()).for_each(|i| stage[i] = x[i] + sum[i] * (step / 6.0));
        stage
    }

    /// Takes a Newton step, and returns its relative size, which is NaN if it failed.
    fn correct(&mut self, x: &mut [Complex64], t: f64) -> f64 {
        self.linearise(x, t);
        x.iter_mut().zip(&self.correction).for_each(|(x, correction)| *x -= correction);
        let squares = self.correction.iter().zip(&self.weights).map(|(c, &w)| (c / w).norm_sqr());
        squares.sum::<f64>().sqrt()
    }

    fn linearise(&mut self, x: &[Complex64], t: f64) {
        let Self { program, coefficients, table, matrix, .. } = self;
        let n = program.size;
        program.tabulate::<Complex64>(Complex64::ONE, x, table);
        let (table, ends) = (&table[..], &self.ends[..]);
        let mut index = 0;
        for i in 0..n {
            let (mut value, mut rate) = (Complex64::ZERO, Complex64::ZERO);
            while let Some(term) = program.terms.get(index)
                && term.equation == i
            {
                let ((target, start), monomial) = (ends[index], table[term.monomial]);
                coefficients[index] = start * t + target * (1.0 - t);
                value = value + coefficients[index] * monomial;
                rate = rate + (start - target) * monomial;
                index += 1;
            }
            let row = &mut matrix[i * (n + 2)..][..n + 2];
            (row[n], row[n + 1]) = (value, rate);
            let mut largest = 0.0f64;
            for j in 0..n {
                let mut sum = Complex64::ZERO;
                for p in &program.partials[i * n + j] {
                    sum = sum
                        + coefficients[p.term as usize] * table[p.monomial as usize] * p.exponent;
                }
                row[j] = sum * self.weights[j];
                largest = largest.max(row[j].l1_norm());
            }
            let scale = largest.recip();
            for entry in row {
                *entry = *entry * scale;
            }
        }
        self.solve();
    }

    /// Gaussian elimination with partial pivoting, on both right sides.
    fn solve(&mut self) {
        let n = self.program.size;
        let (width, matrix) = (n + 2, &mut self.matrix[..]);
        for k in 0..n {
            let mut best = k;
            for i in k + 1..n {
                if matrix[i * width + k].l1_norm() > matrix[best * width + k].l1_norm() {
                    best = i;
                }
            }
            let inverse = matrix[best * width + k].inv();
            for j in k..width {
                matrix.swap(k * width + j, best * width + j);
                matrix[k * width + j] = matrix[k * width + j] * inverse;
            }
            for i in k + 1..n {
                let factor = matrix[i * width + k];
                for j in k + 1..width {
                    matrix[i * width + j] = matrix[i * width + j] - factor * matrix[k * width + j];
                }
            }
        }
        for (solution, column) in [(&mut self.correction, n), (&mut self.velocity, n + 1)] {
            for k in (0..n).rev() {
                let value = matrix[k * width + column];
                for i in 0..k {
                    matrix[i * width + column] =
                        matrix[i * width + column] - matrix[i * width + k] * value;
                }
                solution[k] = value * self.weights[k];
            }
        }
    }
}
