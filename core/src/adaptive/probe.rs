//! A burst of steps on the setpoint, for a regulator that would otherwise have nothing to learn from.

use super::learning::Learning;
use crate::Range;

/// The steps of a burst. The first and the last are half as high as the others.
const STEPS: u32 = 16;
/// A step lasts this much longer than its block.
const PAUSE: f32 = 2.0;
/// The probe of the design file waits until the output has been off its limits for this many steps.
const LEAD_IN: u32 = 3;
/// The probe is halved if the output stays at a limit for this long.
const PATIENCE: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Probe {
    /// What is added to the setpoint.
    pub offset: f32,
    height: f32,
    /// The steps to come, with any of the lead-in, and the ticks until the next.
    left: u32,
    wait: u32,
    /// The ticks for which the output has been at a limit.
    limited: u32,
}

impl Probe {
    /// A burst that starts at once. A height that is 0 or not finite gives none.
    pub const fn new(height: f32) -> Self {
        let left = if height.is_finite() && height != 0.0 { STEPS } else { 0 };
        Self { offset: 0.0, height, left, wait: 0, limited: 0 }
    }

    /// A burst that lets the loop settle first.
    pub const fn after_start(height: f32) -> Self {
        let burst = Self::new(height);
        if burst.is_pending() { Self { left: STEPS + LEAD_IN, ..burst } } else { burst }
    }

    pub const fn is_pending(&self) -> bool {
        self.left > 0
    }

    /// The setpoint with the probe, unless its response could be taken for an implausible measurement.
    #[inline(always)]
    pub fn added_to(&self, plausible: Option<Range<f32>>, setpoint: f32) -> f32 {
        let clear =
            |offset: f32| plausible.is_none_or(|range| range.contains(setpoint + 2.0 * offset));
        if self.left > 0 && clear(self.offset) { setpoint + self.offset } else { setpoint }
    }

    /// Lets a tick pass. An open loop gets no probe, and keeps the rest of the burst for later.
    #[inline(always)]
    pub fn tick<const F: usize, const E: usize>(
        &mut self,
        saturated_after: Option<u32>,
        learning: &Learning<F, E>,
        closed: bool,
        limited: bool,
    ) {
        if self.left == 0 {
            return;
        }
        let dwell = learning.ticks(learning.tail() + PAUSE);
        self.limited = if limited { self.limited.saturating_add(1) } else { 0 };
        let before_fault = saturated_after.map(|limit| limit / learning.samples / 2);
        let too_long =
            self.limited > learning.ticks(PATIENCE).min(before_fault.unwrap_or(u32::MAX));
        if too_long && self.offset != 0.0 {
            self.height *= 0.5;
        }
        if too_long || !closed {
            (self.offset, self.wait) = (0.0, dwell);
        } else if self.wait > 1 {
            self.wait -= 1;
        } else {
            (self.left, self.wait) = (self.left - 1, dwell);
            self.offset = match self.left {
                0 | STEPS.. => 0.0,
                left if left % 2 == 1 => self.height,
                _ => -self.height,
            };
        }
    }
}
