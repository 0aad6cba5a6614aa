//! How well a model predicts data, one step ahead and running freely.

use std::collections::VecDeque;

use loopsmith_math::dense;

use super::Model;

/// A free run that is this many times further out than the data has diverged.
const DIVERGED: f64 = 1e6;
/// The lags over which the errors of prediction are correlated with themselves.
const LAGS: usize = 8;
/// A correlation shows beyond this many of its standard errors, and matters beyond this size.
const COLOURED: (f64, f64) = (4.0, 0.1);

/// The size of one kind of error.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// The root of the mean square.
    pub rms: f64,
    /// `100·(1 − rms/deviation of y)`: 100 is exact, and 0 is no better than the mean.
    pub fit_percent: f64,
}

/// A model's errors on some data.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    /// The samples scored: those whose lags all exist.
    pub rows: u64,
    /// Predicting each output from the measured ones before it.
    pub one_step: Errors,
    /// From the input alone, after the first outputs; `None` if that diverges.
    pub simulation: Option<Errors>,
    /// The size of the strongest correlation of the one-step errors with those just before them.
    pub correlation: f64,
}

impl Score {
    /// Errors this far below the output's spread are the rounding of a log without noise.
    pub(super) const NOISELESS: f64 = 1e-5;

    /// Whether the one-step errors are plainly not white noise, as least squares assumes they are.
    pub fn is_coloured(&self) -> bool {
        self.correlation > (COLOURED.0 / (self.rows as f64).sqrt()).max(COLOURED.1)
            && self.one_step.fit_percent < 100.0 * (1.0 - Self::NOISELESS)
    }
}

/// Runs a model beside data, sample by sample.
#[derive(Debug)]
pub struct Scorer<'a> {
    model: &'a Model,
    /// `w` and the measured and simulated outputs, the newest first.
    recent: VecDeque<[f64; 3]>,
    rows: u64,
    squares: [f64; 2],
    /// The last one-step errors, the newest first, and the sums of their products with the next.
    misses: [f64; LAGS],
    products: [f64; LAGS],
    /// Welford's mean and sum of squares of the output.
    mean: f64,
    spread: f64,
}

impl<'a> Scorer<'a> {
    /// A scorer that has seen no data.
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            recent: VecDeque::new(),
            rows: 0,
            squares: [0.0; 2],
            misses: [0.0; LAGS],
            products: [0.0; LAGS],
            mean: 0.0,
            spread: 0.0,
        }
    }

    /// Takes a sample, and returns its one-step prediction and its simulation once the lags exist.
    pub fn push(&mut self, input: f64, output: f64) -> Option<[f64; 2]> {
        let Model { orders, a, b, basis, level, .. } = self.model;
        let y = output - basis.output_centre;
        self.recent.truncate(orders.memory());
        self.recent.push_front([self.model.shaped(input), y, y]);
        if self.recent.len() <= orders.memory() {
            return None;
        }
        let weighed = |by: &[f64], from: usize, which: usize| -> f64 {
            by.iter().zip(self.recent.range(from..)).map(|(by, past)| by * past[which]).sum()
        };
        let estimates =
            [1, 2].map(|which| level + weighed(b, orders.delay, 0) - weighed(a, 1, which));
        self.recent[0][2] = estimates[1];
        self.rows += 1;
        let before = y - self.mean;
        self.mean += before / self.rows as f64;
        self.spread += before * (y - self.mean);
        (0..2).for_each(|k| self.squares[k] += (y - estimates[k]).powi(2));
        dense::add_scaled(&mut self.products, y - estimates[0], &self.misses);
        self.misses.rotate_right(1);
        self.misses[0] = y - estimates[0];
        Some(estimates.map(|estimate| estimate + basis.output_centre))
    }

    /// Starts again from measured outputs, as the next sample does not follow the last.
    pub fn gap(&mut self) {
        self.recent.clear();
        self.misses.fill(0.0);
    }

    /// What this sum of squares over the rows so far amounts to.
    pub(super) fn errors(&self, squares: f64) -> Errors {
        Errors {
            rms: (squares / self.rows as f64).sqrt(),
            fit_percent: 100.0 * (1.0 - (squares / self.spread).sqrt()),
        }
    }

    /// The errors so far, once there is a row.
    pub fn score(&self) -> Option<Score> {
        let [one_step, free] = self.squares;
        let bounded = free <= DIVERGED * DIVERGED * self.spread.max(one_step);
        (self.rows > 0).then(|| Score {
            rows: self.rows,
            one_step: self.errors(one_step),
            simulation: bounded.then(|| self.errors(free)),
            correlation: dense::largest(&self.products) / one_step.max(f64::MIN_POSITIVE),
        })
    }
}
