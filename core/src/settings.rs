//! Everything about a design that does not depend on its parameters.
//!
//! Frequency is scaled by a power of two that the host picks, so that coefficients are near 1.
//! Periods and rates here are in that scale.

use crate::{Actuator, Range, Real, Shape};

/// How γ is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gamma<T> {
    /// γ⁻² is this share of γ_opt⁻².
    ShareOfOptimal(T),
    /// γ⁻² is this; 0 gives the LQG controller.
    Fixed(T),
}

/// When a loop gives up. Times are counts of consecutive samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Faults<T> {
    /// The output after a fault, inside the limits.
    pub safe_output: T,
    /// A measurement outside this range, in the plant's units, is invalid.
    pub plausible: Option<Range<T>>,
    /// How long the output is held through invalid samples.
    pub invalid_after: u32,
    /// How long the measurement may keep one value away from the setpoint.
    pub stuck_after: Option<u32>,
    /// How long the output may stay at a limit.
    pub saturated_after: Option<u32>,
}

/// How a large error is cut down to one that the limits can stop in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Governor<T> {
    /// The loop's crossover frequency.
    pub frequency: T,
    /// Whether the plant is unstable, so that its setpoint must never give way to a load.
    pub firm: bool,
    /// Whether it acts only once the output has met a limit, and so leaves the linear response alone.
    pub waits: bool,
}

/// A design's constants. Build them with `..Settings::new(…)`, since fields may be added.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings<T> {
    /// The orders.
    pub shape: Shape,
    /// The sample period h.
    pub period: T,
    /// How γ is chosen.
    pub gamma: Gamma<T>,
    /// The relative error allowed in γ_opt⁻².
    pub slack_tolerance: T,
    /// The loop's crossover frequency, roughly, which sets the pace of hand-overs.
    pub crossover: T,
    /// Whether the weight that follows K∞ has an integrator or a resonator.
    pub integral: bool,
    /// Whether it has an integrator, and no other pole so slow that its increments could be rounded away.
    pub lone_integrator: bool,
    /// How far left that weight's poles move while the output is limited, if they need to.
    pub unwinding: Option<T>,
    /// In place of that: how many zeros that weight has, if its poles move to them (Hanus).
    pub pre_zeros: Option<usize>,
    /// Whether the poles of K∞ move too, to those of its observer: as it is unstable, or the weight has no state.
    pub unstable: bool,
    /// Whether the setpoint skips the dynamics of K∞: `u = pre·(K∞(0) post(0) r − K∞ post y)`.
    pub prefilter: bool,
    /// In place of that: whether it enters K∞ as it would an observer, which takes the peak out of the response.
    pub observer: bool,
    /// What brakes a large move.
    pub governor: Option<Governor<T>>,
    /// The span after which the measurement repeats, in the plant's units.
    pub wrap: Option<T>,
    /// Whether there is an operating point or feedforward.
    pub biased: bool,
    /// Whether the measurement or the output is scaled.
    pub scaled: bool,
    /// A static nonlinearity at the plant's input, which the loop inverts.
    pub actuator: Option<Actuator<T>>,
    /// The limits of the output.
    pub output: Range<T>,
    /// Whether each tuning has limits of its own, inside those.
    pub moving_limits: bool,
    /// The most that the output may change in one sample.
    pub slew: Option<T>,
    /// The share of what that has held back that is still held back a sample later.
    pub catch_up: Option<T>,
    /// When the loop gives up.
    pub faults: Faults<T>,
}

impl<T: Real> Settings<T> {
    /// The LQG controller with no limits and nothing optional.
    pub const fn new(shape: Shape, period: T) -> Self {
        Self {
            shape,
            period,
            gamma: Gamma::Fixed(T::ZERO),
            slack_tolerance: T::ZERO,
            crossover: T::ONE,
            integral: false,
            lone_integrator: false,
            unwinding: None,
            pre_zeros: None,
            unstable: false,
            prefilter: false,
            observer: false,
            governor: None,
            wrap: None,
            biased: false,
            scaled: false,
            actuator: None,
            output: Range::FINITE,
            moving_limits: false,
            slew: None,
            catch_up: None,
            faults: Faults {
                safe_output: T::ZERO,
                plausible: None,
                invalid_after: u32::MAX,
                stuck_after: None,
                saturated_after: None,
            },
        }
    }

    /// Whether anything can keep the plant from getting what the controller asks for.
    #[inline(always)]
    pub fn is_limited(&self) -> bool {
        self.output != Range::FINITE || self.slew.is_some() || self.actuator.is_some()
    }

    /// A difference of two measurements or setpoints, the short way round if they wrap.
    #[inline(always)]
    pub fn wrapped(&self, difference: T) -> T {
        let Some(span) = self.wrap else { return difference };
        let turns = span * T::of((difference.abs() * (T::ONE / span) + T::of(0.5)).count() as f32);
        if difference < T::ZERO { difference + turns } else { difference - turns }
    }

    /// Whether the poles of the weight that follows K∞ move while the output is limited.
    #[inline(always)]
    pub(crate) fn pre_unwinds(&self) -> bool {
        self.pre_zeros.is_some() || self.unwinding.is_some()
    }

    /// Whether the setpoint can enter as in an observer. A governor needs that: its setpoint moves
    /// with the measurement, and would otherwise take away the damping.
    #[inline(always)]
    pub(crate) fn needs_observer(&self) -> bool {
        self.observer || (self.governor.is_some() && !self.prefilter)
    }

    /// Whether a change of the setpoint can enter otherwise than one of the measurement.
    #[inline(always)]
    pub(crate) fn shapes_setpoint(&self) -> bool {
        self.prefilter || self.needs_observer()
    }
}
