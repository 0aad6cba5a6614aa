//! A recursive estimator of physical parameters, from the plant's input and output alone.
//!
//! Both signals are differenced, which removes a constant load, and pass through one low-pass
//! filter, whose states are their derivatives. The plant's differential equation then has an error
//! that depends on the parameters, and recursive Gauss–Newton steps minimise its square.
//!
//! It learns, and forgets, only while the output moves by far more than its noise. In a quiet loop
//! nothing changes, so the covariance cannot wind up and the estimate cannot drift.

use crate::ldl::Ldl;
use crate::reach::around;
use crate::{Range, Real, Settings};

/// Times are in time constants of the filter. The filter settles, and the noise is measured, in this one.
const SETTLING: f32 = 20.0;
/// The noise is averaged over this one.
const NOISE_MEMORY: f32 = 5.0;
/// Learning goes on for this long after the output last moved, which bridges its zero crossings.
const HOLD: f32 = 2.0;
/// Information is forgotten over this much learning: about one step response.
const MEMORY: f32 = 8.0;
/// The output has to move by this many standard deviations of its filtered noise. Feedback can
/// amplify noise threefold, and a million samples reach five.
const CLEARANCE: f32 = 16.0;
/// It also has to move by this many of the sensor's least steps, or last bits.
const LEAST_STEPS: f32 = 16.0;
/// Levenberg's damping, as a share of the signal's energy, holds a parameter that the motion says nothing about.
const DAMPING: f32 = 1e-4;
/// A larger signal is taken for a broken one; its square is still finite.
const LARGEST_SIGNAL: f32 = (1_u64 << 50) as f32;

/// An estimator's constants, for a filter of order at most `F` and at most `E` parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimation<T, const F: usize, const E: usize> {
    /// The filter's order: two more than the plant's.
    pub filter_order: usize,
    /// The sample period h, in time constants of the filter.
    pub period: T,
    /// Gₖ in xₘ = input − Σ Gₖsₖ, which solves a chain of trapezoidal integrators with states sₖ.
    pub filter: [T; F],
    /// The variance of x₁ for white noise of variance 1.
    pub noise_gain: T,
    /// The square of the peak of x₁ after a step of 1.
    pub step_gain: T,
    /// The measurement's variance is at least this.
    pub noise_floor: T,
    /// Whether an input reaches the plant one sample late.
    pub delayed: bool,
    /// The number of parameters.
    pub unknowns: usize,
    /// Their ranges.
    pub ranges: [Range<T>; E],
    /// The most that the followed parameters move in one sample, as a share of their ranges.
    pub pace: T,
}

/// The error of the plant's equation at one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Equation<T, const E: usize> {
    /// Σ aₖ y⁽ᵏ⁾ − Σ cₖ u⁽ᵏ⁾.
    pub error: T,
    /// Its derivative by each parameter, times that parameter's range.
    pub gradient: [T; E],
}

/// The state of the estimator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimator<T, const F: usize, const E: usize> {
    input_filter: [T; F],
    output_filter: [T; F],
    /// The last two inputs given, and the one that the plant held before this sample.
    inputs: [T; 3],
    output: T,
    output_change: T,
    noise: T,
    least_step: T,
    /// Samples to go before learning may start, and before it stops.
    settling: u32,
    learning: u32,
    /// The lower triangle of the information matrix, for parameters in shares of their ranges.
    information: [[T; E]; E],
    energy: T,
    estimate: [T; E],
    followed: [T; E],
}

impl<T: Real, const F: usize, const E: usize> Estimator<T, F, E> {
    /// An estimator that starts from `guess`, and knows nothing.
    #[inline(always)]
    pub const fn new(guess: [T; E]) -> Self {
        Self {
            input_filter: [T::ZERO; F],
            output_filter: [T::ZERO; F],
            inputs: [T::ZERO; 3],
            output: T::ZERO,
            output_change: T::ZERO,
            noise: T::ZERO,
            least_step: T::MAX,
            settling: u32::MAX,
            learning: 0,
            information: [[T::ZERO; E]; E],
            energy: T::ZERO,
            estimate: guess,
            followed: guess,
        }
    }

    /// Takes one sample: the `output` that was measured and the `input` that was worked out from it.
    ///
    /// `equation` gets the estimate and the filtered derivatives of the input and of the output.
    /// After a sample that is not finite, learning waits for the filter to settle again.
    #[inline(always)]
    pub fn update(
        &mut self,
        settings: &Estimation<T, F, E>,
        input: T,
        output: T,
        equation: impl FnOnce(&[T; E], &[T; F], &[T; F]) -> Equation<T, E>,
    ) {
        if !(input.abs() + output.abs()).smaller_than(T::of(LARGEST_SIGNAL)) {
            (self.settling, self.learning) = (u32::MAX, 0);
            return;
        }
        if self.settling == u32::MAX {
            (self.input_filter, self.output_filter) = ([T::ZERO; F], [T::ZERO; F]);
            (self.inputs, self.output, self.output_change) = ([input; 3], output, T::ZERO);
            self.settling = settings.samples(SETTLING);
        }
        // By the trapezoidal rule, a held input counts at a sample as the mean of its two sides.
        let [last, second, third] = self.inputs;
        let input_change =
            T::of(0.5) * if settings.delayed { last - third } else { input - second };
        self.inputs = [input, last, second];
        let output_change = output - self.output;
        let u = settings.differentiate(&mut self.input_filter, input_change);
        let y = settings.differentiate(&mut self.output_filter, output_change);

        let motion = y.get(1).map_or(T::ZERO, |&x| x * x);
        let moving = motion > self.watch_noise(settings, output, output_change);
        if self.settling > 0 {
            self.settling -= 1;
        } else if moving || self.learning > 0 {
            self.learning =
                if moving { settings.samples(HOLD) } else { self.learning.saturating_sub(1) };
            self.learn(settings, &equation(&self.estimate, &u, &y), motion);
        }
        unroll!(i, 0..settings.unknowns.min(E), {
            self.followed[i] =
                around(self.followed[i], settings.pace * settings.width(i)).clamp(self.estimate[i]);
        });
    }

    /// If the measurement wraps, call this with each `output` before [`Estimator::update`].
    #[inline(always)]
    pub fn follow_turns(&mut self, settings: &Settings<T>, output: T) {
        if settings.wrap.is_some() {
            self.output = output - settings.wrapped(output - self.output);
        }
    }

    /// The best estimate, inside the ranges.
    pub fn estimate(&self) -> [T; E] {
        self.estimate
    }

    /// The estimate, at the limited pace at which a controller may follow it.
    pub fn followed(&self) -> [T; E] {
        self.followed
    }

    /// Whether the last sample carried information.
    pub fn is_learning(&self) -> bool {
        self.learning > 0
    }

    /// The covariance of the estimate for an equation error of variance 1; `None` before any learning.
    #[inline(always)]
    pub fn covariance(&self, settings: &Estimation<T, F, E>) -> Option<[[T; E]; E]> {
        let factors = self.factors(settings).filter(|_| self.energy > T::ZERO)?;
        let mut covariance = [[T::ZERO; E]; E];
        for i in 0..settings.unknowns.min(E) {
            covariance[i][i] = settings.width(i);
            covariance[i] = factors.solve(covariance[i]);
            for j in 0..settings.unknowns.min(E) {
                covariance[i][j] *= settings.width(j);
            }
        }
        Some(covariance)
    }

    /// Measures the noise from the output's second difference, and returns the square of the
    /// least motion that is clear of it.
    #[inline(always)]
    fn watch_noise(&mut self, settings: &Estimation<T, F, E>, output: T, change: T) -> T {
        let bend = change - self.output_change;
        (self.output, self.output_change) = (output, change);
        self.noise += settings.period / T::of(NOISE_MEMORY) * (bend * bend - self.noise);
        if change != T::ZERO && change.abs() < self.least_step {
            self.least_step = change.abs();
        }
        // White noise has six times its variance in its second difference.
        let clearance = T::of(CLEARANCE * CLEARANCE) * settings.noise_gain;
        let grain = self.least_step + T::of(f32::EPSILON) * output.abs();
        clearance / T::of(6.0) * self.noise
            + clearance * settings.noise_floor
            + T::of(LEAST_STEPS * LEAST_STEPS) * settings.step_gain * grain * grain
    }

    #[inline(always)]
    fn learn(&mut self, settings: &Estimation<T, F, E>, equation: &Equation<T, E>, motion: T) {
        let (count, gradient) = (settings.unknowns.min(E), &equation.gradient);
        let retention = T::ONE - settings.period / T::of(MEMORY);
        let mut size = equation.error * equation.error;
        unroll!(i, 0..count, {
            size += gradient[i] * gradient[i];
        });
        if !size.smaller_than(T::of(LARGEST_SIGNAL * LARGEST_SIGNAL)) {
            return;
        }
        self.energy = retention * self.energy + motion;
        unroll!(i, 0..count, {
            unroll!(j, 0..i + 1, {
                self.information[i][j] =
                    retention * self.information[i][j] + gradient[i] * gradient[j];
            });
        });
        let Some(factors) = self.factors(settings) else { return };
        let direction = factors.solve(*gradient);
        unroll!(i, 0..count, {
            let next = self.estimate[i] - settings.width(i) * direction[i] * equation.error;
            if next.is_finite() {
                self.estimate[i] = settings.ranges[i].clamp(next);
            }
        });
    }

    #[inline(always)]
    fn factors(&self, settings: &Estimation<T, F, E>) -> Option<Ldl<T, E>> {
        let mut damped = self.information;
        unroll!(i, 0..settings.unknowns.min(E), {
            damped[i][i] += T::of(DAMPING) * self.energy;
        });
        Ldl::new(damped, settings.unknowns)
    }
}

impl<T: Real, const F: usize, const E: usize> Estimation<T, F, E> {
    /// Steps the filter, and returns its output with its derivatives.
    #[inline(always)]
    pub fn differentiate(&self, states: &mut [T; F], input: T) -> [T; F] {
        differentiate(&self.filter, self.filter_order, self.period, states, input)
    }

    #[inline(always)]
    fn samples(&self, time_constants: f32) -> u32 {
        (T::of(time_constants) / self.period).count().min(u32::MAX - 1)
    }

    #[inline(always)]
    fn width(&self, parameter: usize) -> T {
        self.ranges.get(parameter).map_or(T::ZERO, |range| range.max - range.min)
    }
}

/// Steps a chain of trapezoidal integrators with these `gains`, and returns its output with its derivatives.
#[inline(always)]
pub(crate) fn differentiate<T: Real, const F: usize>(
    gains: &[T; F],
    order: usize,
    period: T,
    states: &mut [T; F],
    input: T,
) -> [T; F] {
    let (order, half) = (order.min(F), T::of(0.5) * period);
    let mut above = input;
    for k in 0..order {
        above -= gains[k] * states[k];
    }
    let mut derivatives = [T::ZERO; F];
    for k in (0..order).rev() {
        let gain = half * above;
        derivatives[k] = states[k] + gain;
        states[k] = derivatives[k] + gain;
        above = derivatives[k];
    }
    derivatives
}
