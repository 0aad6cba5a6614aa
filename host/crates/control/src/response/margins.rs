//! Stability and margins of the loop with its true dead time, in floating point.
//!
//! The sampled loop is taken in Tustin's w, where the unit circle is the imaginary axis and the
//! controller is exactly its continuous self. So one method serves both kinds of loop.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use loopsmith_math::numeric;
use loopsmith_math::numeric::Ratio;
use num_complex::Complex64;
use serde::Serialize;

use super::axis::{self, crossings, peak};
use super::hold;
use super::hold::one_sample;
use crate::model::{Design, Plant};

/// The margins of a loop. Each is `None` if no change of its kind makes the loop unstable.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Margins {
    /// Whether the loop is stable. The margins mean nothing if it is not.
    pub stable: bool,
    /// How far the gain may rise, in dB.
    pub gain_margin_db: Option<f64>,
    /// How far the gain may fall, in dB.
    pub gain_reduction_margin_db: Option<f64>,
    /// The least change of phase that makes it unstable, in degrees.
    pub phase_margin_deg: Option<f64>,
    /// The frequency of that margin, in rad/s.
    pub crossover: Option<f64>,
    /// The extra dead time that it can take, in seconds.
    pub delay_margin: Option<f64>,
    /// The peak of |1/(1 + L)|.
    pub peak_sensitivity: f64,
}

/// How far a loop's feedback reaches. Frequencies are in rad/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    /// The lowest frequency at which |L| falls through 1.
    pub first_crossover: Option<f64>,
    /// The lowest at which |1/(1 + L)| reaches 0.707.
    pub bandwidth: Option<f64>,
    /// The peak of |L/(1 + L)|.
    pub peak_complementary: f64,
}

/// A loop gain L: a rational function and a pure delay, in frequency divided by `scale`.
#[derive(Clone, Debug)]
pub struct OpenLoop {
    rational: Ratio,
    delay: f64,
    /// The sample period, or 0 for a continuous loop.
    period: f64,
    scale: f64,
}

/// A power of two near the geometric mean of the poles and zeros that are not at the origin.
fn usual_frequency(controller: &Ratio) -> f64 {
    let sizes = [&controller.num, &controller.den].map(|p| numeric::root_sizes(p)).concat();
    let logs: Vec<f64> =
        sizes.iter().filter(|size| size.is_normal()).map(|size| size.log2()).collect();
    (logs.iter().sum::<f64>() / logs.len().max(1) as f64).round().exp2()
}

/// The loop of a controller K(s) with the fullest plant, sampled, held and delayed.
pub fn sampled_loop(design: &Design, point: &[f64], controller: &Ratio, period: f64) -> OpenLoop {
    let (plant, late) = (design.true_plant(), design.runtime.delay_samples);
    OpenLoop::sampled(plant, point, period, late, usual_frequency(controller)).times(controller)
}

/// The loop of a controller K(s) with a plant and its true dead time, in continuous time.
pub fn continuous_loop(
    design: &Design,
    plant: &Plant,
    point: &[f64],
    controller: &Ratio,
) -> OpenLoop {
    OpenLoop::continuous(plant, &design.symbols.values(point), usual_frequency(controller))
        .times(controller)
}

impl OpenLoop {
    /// A plant alone, sampled and held, whose input comes `late` samples late.
    pub(crate) fn sampled(
        plant: &Plant,
        point: &[f64],
        period: f64,
        late: f64,
        scale: f64,
    ) -> Self {
        let (held, period) = (hold::held(plant, point, period, late), period * scale);
        let exact = late as usize;
        let rational =
            (0..exact).fold(held.transfer(period), |so_far, _| so_far.times(&one_sample(period)));
        Self { rational, delay: (held.whole_samples - exact) as f64 * period, period, scale }
    }

    /// A plant alone, with its true dead time, given the values of the design's symbols.
    pub(crate) fn continuous(plant: &Plant, values: &[f64], scale: f64) -> Self {
        let delay = plant.delay.as_ref().map_or(0.0, |delay| delay.seconds.evaluate_f64(values));
        let rational = plant.rational.at(values).rescale(scale);
        Self { rational, delay: delay * scale, period: 0.0, scale }
    }

    /// In series with a controller K(s).
    pub(crate) fn times(&self, controller: &Ratio) -> Self {
        Self { rational: self.rational.times(&controller.rescale(self.scale)), ..*self }
    }

    /// |L| at a true frequency, in rad/s.
    pub(crate) fn gain(&self, omega: f64) -> f64 {
        self.rational.response(axis::warped(omega / self.scale, self.period)).norm()
    }

    /// Where the loop's gain falls away, and how it peaks.
    pub fn reach(&self) -> Reach {
        let (grid, in_rad) = (self.frequencies(), |nu: f64| self.scale * self.frequency(nu));
        let sensitivity = |nu: f64| 1.0 / (1.0 + self.response(nu)).norm();
        let falling = self.gain_crossings(&grid).into_iter().find(|(_, falling)| *falling);
        let half_power = crossings(&grid, |nu| sensitivity(nu) - FRAC_1_SQRT_2);
        Reach {
            first_crossover: falling.map(|(nu, _)| in_rad(nu)),
            bandwidth: half_power.first().map(|(nu, _)| in_rad(*nu)),
            peak_complementary: peak(&grid, |nu| self.response(nu).norm() * sensitivity(nu)),
        }
    }

    /// Counts the unstable poles without the delay, and then those that cross the axis as the
    /// delay grows to its value. They can cross only where |L| = 1, which the delay does not move.
    pub fn is_stable(&self) -> bool {
        let characteristic = self.characteristic();
        if !characteristic.iter().all(|coefficient| coefficient.is_finite()) {
            return false;
        }
        let mut unstable =
            numeric::roots(&characteristic).iter().filter(|root| root.re >= 0.0).count() as f64;
        if self.delay > 0.0 {
            for (nu, falling) in self.gain_crossings(&self.frequencies()) {
                let room = (self.rational.response(nu).arg() + PI).rem_euclid(TAU);
                let passes = ((self.delay * self.frequency(nu) - room) / TAU + 1.0).floor();
                unstable += if falling { 2.0 * passes } else { -2.0 * passes };
            }
        }
        unstable == 0.0
    }

    /// Its margins, from a search of frequency.
    pub fn margins(&self) -> Margins {
        let grid = self.frequencies();
        let least = |values: &mut dyn Iterator<Item = f64>| values.min_by(f64::total_cmp);
        let lags: Vec<(f64, f64)> = self
            .gain_crossings(&grid)
            .iter()
            .map(|(nu, _)| ((-self.response(*nu)).arg(), self.scale * self.frequency(*nu)))
            .collect();
        let tightest = lags.iter().min_by(|x, y| x.0.abs().total_cmp(&y.0.abs()));
        let on_axis = crossings(&grid, |nu| self.response(nu).im)
            .into_iter()
            .map(|(nu, _)| nu)
            .chain([0.0])
            .map(|nu| self.response(nu));
        // A pole or zero on the axis also flips the imaginary part, but not at a real gain.
        let real = |gain: &Complex64| {
            gain.re < 0.0
                && gain.im.abs() < 1e-6 * gain.norm()
                && (1e-9..1e9).contains(&gain.norm())
        };
        let decibels: Vec<f64> =
            on_axis.filter(real).map(|gain| 20.0 * gain.norm().log10()).collect();
        Margins {
            stable: self.is_stable(),
            gain_margin_db: least(
                &mut decibels.iter().filter(|gain| **gain < 0.0).map(|gain| -gain),
            ),
            gain_reduction_margin_db: least(
                &mut decibels.iter().copied().filter(|gain| *gain >= 0.0),
            ),
            phase_margin_deg: tightest.map(|(lag, _)| lag.abs().to_degrees()),
            crossover: tightest.map(|(_, omega)| *omega),
            delay_margin: least(&mut lags.iter().map(|(lag, omega)| lag.rem_euclid(TAU) / omega)),
            peak_sensitivity: peak(&grid, |nu| 1.0 / (1.0 + self.response(nu)).norm()).max(1.0),
        }
    }

    /// The peak of |K/(1 + L)|, the effort for each unit of setpoint, where K(s) is this loop's controller.
    pub fn peak_effort(&self, controller: &Ratio) -> f64 {
        peak(&self.frequencies(), |nu| {
            controller.response(nu * self.scale).fdiv(1.0 + self.response(nu)).norm()
        })
    }

    fn characteristic(&self) -> Vec<f64> {
        numeric::sum(&self.rational.num, &self.rational.den)
    }

    fn frequency(&self, nu: f64) -> f64 {
        axis::frequency(nu, self.period)
    }

    fn response(&self, nu: f64) -> Complex64 {
        self.rational.response(nu) * Complex64::cis(-self.delay * self.frequency(nu))
    }

    fn gain_crossings(&self, grid: &[f64]) -> Vec<(f64, bool)> {
        crossings(grid, |nu| self.rational.response(nu).norm() - 1.0)
    }

    /// Frequencies between which L changes little.
    fn frequencies(&self) -> Vec<f64> {
        let roots = [&self.rational.num, &self.rational.den, &self.characteristic()]
            .map(|p| numeric::roots(p))
            .concat();
        let sizes = || roots.iter().map(|root| root.norm()).filter(|size| size.is_normal());
        let low = sizes().fold(1.0, f64::min) / 100.0;
        let high =
            if self.period > 0.0 { 1e3 / self.period } else { sizes().fold(1.0, f64::max) * 100.0 };
        axis::grid([low, high], &roots, self.delay, self.period)
    }
}
