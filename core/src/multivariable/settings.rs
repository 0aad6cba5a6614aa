//! Everything about a running multivariable loop that does not depend on its parameters.

use super::MAX_CHANNELS;
use crate::{Governor, Range, Shape};

/// What holds for one input of the plant, in the caller's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input {
    /// Its limits; if they move, the widest.
    pub limits: Range<f32>,
    /// The most that it may change in one sample.
    pub slew: Option<f32>,
    /// The share of what that has held back that is still held back a sample later.
    pub catch_up: Option<f32>,
    /// Its value after a fault.
    pub safe: f32,
}

/// A design's constants. Times are counts of samples. Build them with `..Settings::new(…)`, since fields may be added.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The numbers of inputs, outputs and setpoints.
    pub counts: [usize; 3],
    /// Each input.
    pub inputs: [Input; MAX_CHANNELS],
    /// For each output, the range outside which it is invalid, in the plant's units.
    pub plausible: [Option<Range<f32>>; MAX_CHANNELS],
    /// The output that goes with each setpoint.
    pub tracked: [usize; MAX_CHANNELS],
    /// Whether the length of the vector of inputs is limited.
    pub limits_length: bool,
    /// Whether each tuning has limits of its own.
    pub moving_limits: bool,
    /// Whether a setpoint enters K∞ as it would an observer.
    pub prefilter: bool,
    /// What brakes a large move. Its frequency is in radians a sample.
    pub governor: Option<Governor<f32>>,
    /// How long the inputs are held through invalid samples.
    pub invalid_after: u32,
    /// How long a tracked output may keep one value away from its setpoint.
    pub stuck_after: Option<u32>,
    /// How long an input may stay at a limit.
    pub saturated_after: Option<u32>,
}

impl Input {
    /// One with no limits.
    pub const FREE: Self = Self { limits: Range::FINITE, slew: None, catch_up: None, safe: 0.0 };

    /// A single loop with the same limits, whose unit of time is the sample.
    #[inline(always)]
    pub(super) fn alone(&self) -> crate::Settings<f32> {
        let mut alone = crate::Settings::new(Shape::full(0), 1.0);
        (alone.output, alone.slew, alone.catch_up) = (self.limits, self.slew, self.catch_up);
        alone.faults.safe_output = self.safe;
        alone
    }
}

impl Settings {
    /// With these numbers of inputs, outputs and setpoints, and nothing optional.
    pub const fn new(counts: [usize; 3]) -> Self {
        Self {
            counts,
            inputs: [Input::FREE; MAX_CHANNELS],
            plausible: [None; MAX_CHANNELS],
            tracked: [0, 1, 2, 3],
            limits_length: false,
            moving_limits: false,
            prefilter: false,
            governor: None,
            invalid_after: u32::MAX,
            stuck_after: None,
            saturated_after: None,
        }
    }

    /// Whether anything can keep the plant from getting what the controller asks for.
    #[inline(always)]
    pub fn is_limited(&self) -> bool {
        let mut limited = self.limits_length;
        unroll!(i, self.each_input(), {
            limited |= self.inputs[i].alone().is_limited();
        });
        limited
    }

    #[inline(always)]
    pub(super) fn each_input(&self) -> core::ops::Range<usize> {
        0..self.counts[0].min(MAX_CHANNELS)
    }

    #[inline(always)]
    pub(super) fn each_output(&self) -> core::ops::Range<usize> {
        0..self.counts[1].min(MAX_CHANNELS)
    }

    #[inline(always)]
    pub(super) fn each_setpoint(&self) -> core::ops::Range<usize> {
        0..self.counts[2].min(MAX_CHANNELS)
    }

    /// The index of the output that goes with setpoint `j`.
    #[inline(always)]
    pub(super) fn output_of(&self, j: usize) -> usize {
        self.tracked[j % MAX_CHANNELS] % MAX_CHANNELS
    }

    /// A single loop with the same governor.
    #[inline(always)]
    pub(super) fn governed(&self) -> crate::Settings<f32> {
        crate::Settings { governor: self.governor, ..crate::Settings::new(Shape::full(0), 1.0) }
    }
}
