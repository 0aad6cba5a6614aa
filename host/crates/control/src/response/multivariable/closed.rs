//! A controller in closed loop with the true plant, and the gains around that loop.

use std::sync::OnceLock;

use loopsmith_math::dense::Matrix;
use loopsmith_math::numeric::Ratio;
use num_complex::Complex64;

use super::Side;
use super::gains::Gains;
use super::hold::{HeldPlant, held};
use crate::model::Fraction;
use crate::model::multivariable::{Design, Linear, Plant};
use crate::response::axis;

/// The loop u = K (r − y), sampled or continuous, with every dead time as it is.
#[derive(Clone, Debug)]
pub struct Loop {
    /// With one input for each tap.
    pub(super) plant: Linear,
    /// The input and the dead time of each tap.
    pub(super) taps: Vec<(usize, f64)>,
    /// The plant over a sample, unless the loop is continuous.
    pub(super) held: Option<HeldPlant>,
    /// The sample period, or 0 for a continuous loop.
    pub(super) period: f64,
    pub(super) controller: Linear,
    /// The diagonals of pre and post, which say how the channels' units compare.
    pub(super) weights: [Vec<Ratio>; 2],
    /// The grid of the searches along the frequency axis, and the loop on it.
    survey: OnceLock<(Vec<f64>, Vec<Around>)>,
}

/// The loop at one frequency.
#[derive(Clone, Debug)]
pub(super) struct Around {
    pub plant: Gains,
    pub controller: Gains,
    /// The logarithm of the product of both characteristic polynomials.
    pub open: Complex64,
}

/// The loop of a controller K(s) with the fullest plant at a point. With a sample rate, K runs in
/// Tustin's form, through the hold and `delay_samples`; without one the loop is continuous.
pub fn close(design: &Design, point: &[f64], controller: &Linear) -> Loop {
    Loop::new(design, design.true_plant(), point, controller, design.period().ok())
}

impl Around {
    /// The loop's gain L, broken at one side of the plant.
    pub fn gain(&self, side: Side) -> Gains {
        match side {
            Side::Inputs => self.controller.times(&self.plant),
            Side::Outputs => self.plant.times(&self.controller),
        }
    }

    /// T = L (I + L)⁻¹. It inverts at the side with fewer channels, where L has full rank.
    pub fn complementary(&self, side: Side) -> Gains {
        let (first, second) = match side {
            Side::Inputs => (&self.controller, &self.plant),
            Side::Outputs => (&self.plant, &self.controller),
        };
        if first.rows <= second.rows {
            let gain = first.times(second);
            gain.clone().shifted(1.0).solve(gain).0
        } else {
            first.times(&second.times(first).shifted(1.0).solve(second.clone()).0)
        }
    }

    /// S = (I + L)⁻¹.
    pub fn sensitivity(&self, side: Side) -> Gains {
        let (gain, other) = (self.gain(side), self.plant.rows.min(self.plant.columns));
        let size = gain.rows;
        if size == other {
            return gain.shifted(1.0).solve(Gains::identity(size)).0;
        }
        let complementary = self.complementary(side);
        Gains::from_fn(size, size, |i, j| f64::from(i == j) - complementary[(i, j)])
    }
}

impl Loop {
    /// As [`close`], with any of the design's plants and any sample period.
    pub fn new(
        design: &Design,
        plant: &Plant,
        point: &[f64],
        controller: &Linear,
        period: Option<f64>,
    ) -> Self {
        let values = design.symbols.values(point);
        let dead_times: Vec<f64> =
            plant.taps.iter().map(|tap| tap.delay.evaluate_f64(&values).max(0.0)).collect();
        let (states, late) = (plant.states.at(&values), design.runtime.delay_samples);
        let weight = |diagonal: &Vec<Fraction>| diagonal.iter().map(|it| it.at(&values)).collect();
        Self {
            held: period.map(|period| held(&states, &dead_times, period, late)),
            plant: states,
            taps: plant.taps.iter().map(|tap| tap.input).zip(dead_times).collect(),
            period: period.unwrap_or(0.0),
            controller: controller.clone(),
            weights: [&design.pre, &design.post].map(weight),
            survey: OnceLock::new(),
        }
    }

    /// The number of channels at one side of the plant.
    pub(super) fn channels(&self, side: Side) -> usize {
        match side {
            Side::Inputs => self.controller.d.rows,
            Side::Outputs => self.controller.d.columns,
        }
    }

    /// The side with fewer channels, or else the outputs. There every singular value of L is a loop's.
    pub fn narrow_side(&self) -> Side {
        let fewer_inputs = self.channels(Side::Inputs) < self.channels(Side::Outputs);
        if fewer_inputs { Side::Inputs } else { Side::Outputs }
    }

    /// The longest pure delay of any tap, in seconds.
    pub(super) fn longest_delay(&self) -> f64 {
        let delay = |k: usize| match &self.held {
            Some(held) => held.whole_samples[k] as f64 * self.period,
            None => self.taps[k].1,
        };
        (0..self.taps.len()).map(delay).fold(0.0, f64::max)
    }

    /// The loop at Tustin's w = iν.
    pub(super) fn at(&self, nu: f64) -> Around {
        let (grid, known) = self.survey();
        grid.binary_search_by(|it| it.total_cmp(&nu))
            .map_or_else(|_| self.evaluate(nu), |index| known[index].clone())
    }

    /// Rising values of ν between which the loop changes little.
    pub(super) fn grid(&self) -> &[f64] {
        &self.survey().0
    }

    fn survey(&self) -> &(Vec<f64>, Vec<Around>) {
        self.survey.get_or_init(|| {
            let grid = self.lay_grid();
            let known = grid.iter().map(|nu| self.evaluate(*nu)).collect();
            (grid, known)
        })
    }

    fn evaluate(&self, nu: f64) -> Around {
        let (omega, w) = (axis::frequency(nu, self.period), Complex64::new(0.0, nu));
        let late = |k: usize, more: usize| match &self.held {
            Some(held) => {
                Complex64::cis(-omega * self.period * (held.whole_samples[k] + more) as f64)
            }
            None => Complex64::cis(-omega * self.taps[k].1),
        };
        let lags: Vec<_> = (0..self.taps.len()).map(|k| [late(k, 0), late(k, 1)]).collect();
        let by_input = |parts: &[(&Matrix, usize)]| {
            let mut sum = Gains::from(&Matrix::zeros(parts[0].0.rows, self.channels(Side::Inputs)));
            for (k, (input, _)) in self.taps.iter().enumerate() {
                for (matrix, more) in parts {
                    (0..sum.rows).for_each(|i| sum[(i, *input)] += matrix[(i, k)] * lags[k][*more]);
                }
            }
            sum
        };
        let (plant, open) = match &self.held {
            Some(held) => {
                let z_less_one = w * self.period / (1.0 - w * self.period / 2.0);
                let b = by_input(&[(&held.new, 0), (&held.old, 1)]);
                Gains::through(&held.output, z_less_one, &held.change, b)
            }
            None => {
                Gains::through(&self.plant.c, w, &self.plant.a, by_input(&[(&self.plant.b, 0)]))
            }
        };
        let Linear { a, b, c, d } = &self.controller;
        let (controller, own) = Gains::through(c, w, a, b.into());
        let plus =
            |x: Gains, y: Gains| Gains::from_fn(x.rows, x.columns, |i, j| x[(i, j)] + y[(i, j)]);
        Around {
            plant: plus(plant, by_input(&[(&self.plant.d, 1)])),
            controller: plus(controller, d.into()),
            open: open + own,
        }
    }

    fn lay_grid(&self) -> Vec<f64> {
        /// The grid goes this many times past the slowest and the fastest pole.
        const BEYOND: f64 = 1e3;
        /// A pole of the open loop below this share of the closed loop's slowest is an integrator.
        const INTEGRATOR: f64 = 1e-3;
        /// Nearer to a pole of the open loop, L is so large in one direction that it hides the others.
        const CLEAR: f64 = 1e-3;
        let (closed, delay) = (self.poles(), self.longest_delay());
        let sizes = |poles: &[Complex64]| -> Vec<f64> {
            poles.iter().map(|pole| pole.norm()).filter(|size| size.is_normal()).collect()
        };
        let pace = [1.0 / self.period, 1.0 / delay].into_iter().filter(|pace| pace.is_finite());
        let slowest =
            sizes(&closed).into_iter().chain(pace.clone()).reduce(f64::min).unwrap_or(1.0);
        let plant = match &self.held {
            Some(held) => super::stability::poles_in_w(held.change.clone(), self.period),
            None => self.plant.poles(),
        };
        let damped = |pole: Complex64| Complex64::new(pole.re.abs().max(CLEAR * pole.im), pole.im);
        let open = plant.into_iter().chain(self.controller.poles()).map(damped);
        let mut poles: Vec<Complex64> = open.chain(closed).collect();
        poles.retain(|pole| pole.is_finite() && pole.norm() > INTEGRATOR * slowest);
        let fastest = sizes(&poles).into_iter().chain(pace).fold(slowest, f64::max);
        axis::grid([slowest / BEYOND, fastest * BEYOND], &poles, delay, self.period)
    }
}
