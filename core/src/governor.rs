//! The governor: it brings a far setpoint near enough that the limits can stop the plant in time.
//!
//! An error e within the *reach* E passes. A larger one becomes ±√(E(2|e| − E)), which is the speed
//! from which a mass can still be stopped. An unstable plant gets at most 0.7 E.

use crate::{Governor, Real, Settings};

/// An unstable plant keeps the rest of its actuator for holding itself up.
const FIRM_SHARE: f32 = 0.7;

/// A setpoint, and the distance to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Target<T> {
    pub setpoint: T,
    pub error: T,
}

/// The state of a [`Governor`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Brake<T> {
    reach: T,
    half_reach: T,
    /// How far the setpoint of an unstable plant would have come, while a governor waits; see [`known_or`].
    pub progress: T,
    /// Whether a governor that waits has seen a limit since the error was last within reach.
    pub engaged: bool,
}

impl<T: Real> Brake<T> {
    pub const RELEASED: Self =
        Self { reach: T::MAX, half_reach: T::MAX, progress: T::MAX, engaged: false };

    /// Takes the error that asks for all that the actuator can give.
    #[inline(always)]
    pub fn set_reach(&mut self, governor: &Governor<T>, reach: T) {
        // The least normal number keeps 0/0 out where the limits leave no room.
        let reach = reach + T::of(2.0 * f32::MIN_POSITIVE);
        self.reach = if governor.firm { T::of(FIRM_SHARE) * reach } else { reach };
        self.half_reach = T::of(0.5) * reach;
    }

    /// What the controller should aim at. `last` is what it last did, and `excess` what a limit did then.
    #[inline(always)]
    pub fn govern(
        &mut self,
        settings: &Settings<T>,
        asked: Target<T>,
        [measured, last]: [T; 2],
        excess: T,
    ) -> Target<T> {
        let Some(Governor { firm, waits, .. }) = settings.governor else { return asked };
        if asked.error.smaller_than(self.reach) {
            if firm && waits {
                self.progress = asked.setpoint;
            }
            if waits {
                self.engaged = false;
            }
            return asked;
        }
        let mut progress = if waits { known_or(self.progress, measured) } else { last };
        if firm {
            // It moves only towards the setpoint, and never past it.
            progress = if asked.error.leading_bits() >> 31 == 0 {
                least(greatest(progress, measured + self.reach), asked.setpoint)
            } else {
                greatest(least(progress, measured - self.reach), asked.setpoint)
            };
            if waits {
                self.progress = progress;
            }
        }
        if waits {
            self.engaged |= excess != T::ZERO;
            if !self.engaged {
                return asked;
            }
        }
        if firm {
            return Target { setpoint: progress, error: progress - measured };
        }
        let error = self.braked(asked.error);
        Target { setpoint: measured + error, error }
    }

    /// How much an `error` that `old` has let through must change, to be what this one makes of it.
    #[inline(always)]
    pub fn change_from(&self, old: &Self, error: T) -> Option<T> {
        if error.smaller_than(old.reach) && error.smaller_than(self.reach) {
            return None;
        }
        let ratio = error.abs() / old.reach;
        let asked =
            if ratio > T::ONE { error * T::of(0.5) * (ratio + T::ONE / ratio) } else { error };
        let now = |brake: &Self| {
            if asked.smaller_than(brake.reach) { asked } else { brake.braked(asked) }
        };
        Some(now(self) - now(old)).filter(|change| change.is_finite())
    }

    /// The braking curve, for an error beyond reach.
    #[inline(always)]
    fn braked(&self, error: T) -> T {
        let share = self.half_reach / error.abs();
        error * twice_the_root(share - share * share)
    }
}

/// A past setpoint, or `otherwise` if it is `T::MAX`, which stands for none yet.
#[inline(always)]
pub(crate) fn known_or<T: Real>(past: T, otherwise: T) -> T {
    // No valid setpoint is so large, and the chip tests these bits in one instruction.
    if past.leading_bits() as i32 >= 0x7f00_0000 { otherwise } else { past }
}

#[inline(always)]
fn least<T: Real>(x: T, y: T) -> T {
    if y < x { y } else { x }
}

#[inline(always)]
fn greatest<T: Real>(x: T, y: T) -> T {
    if y > x { y } else { x }
}

/// 2√x to 0.2%, without a jump, and exactly at ¼: half the exponent, and one of Heron's steps.
#[inline(always)]
fn twice_the_root<T: Real>(x: T) -> T {
    if core::mem::size_of::<T>() > core::mem::size_of::<f32>() {
        return T::of(2.0) * x.sqrt();
    }
    let guess = T::of(f32::from_bits((x.leading_bits() >> 1) + (1.0_f32.to_bits() >> 1)));
    guess + x / guess
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;

    fn governed(firm: bool, waits: bool) -> impl FnMut(f32, f32, f32) -> Target<f32> {
        let governor = Governor { frequency: 1.0, firm, waits };
        let settings = Settings { governor: Some(governor), ..Settings::new(Shape::full(1), 1.0) };
        let mut brake = Brake::RELEASED;
        brake.set_reach(&governor, 2.0);
        let mut last = 0.0;
        move |setpoint, measured, excess| {
            let asked = Target { setpoint, error: setpoint - measured };
            let target = brake.govern(&settings, asked, [measured, last], excess);
            last = target.setpoint;
            target
        }
    }

    #[test]
    fn a_large_error_follows_the_braking_curve() {
        let mut govern = governed(false, false);
        assert_eq!(govern(1.5, 0.0, 0.0).error, 1.5);
        for error in [2.0_f32, 2.1, 3.0, 10.0, 1e3, 1e12] {
            let expected = Real::sqrt(2.0 * (2.0 * error - 2.0));
            assert!((govern(-error, 0.0, 0.0).error / expected + 1.0).abs() < 2e-3, "{error}");
        }
    }

    #[test]
    fn the_setpoint_of_an_unstable_plant_does_not_give_way_to_a_load() {
        let mut govern = governed(true, false);
        assert_eq!(govern(10.0, 0.0, 0.0).setpoint, 1.4);
        assert_eq!(govern(10.0, -5.0, 0.0), Target { setpoint: 1.4, error: 6.4 });
        assert_eq!(govern(10.0, 9.0, 0.0).setpoint, 10.0);
        assert_eq!(govern(10.0, 30.0, 0.0).setpoint, 10.0);
    }

    #[test]
    fn one_that_waits_acts_from_the_first_limit_until_the_error_is_within_reach() {
        let mut govern = governed(false, true);
        let errors = [(10.0, 0.0), (10.0, -1.0), (10.0, 0.0), (1.0, 0.0), (10.0, 0.0)]
            .map(|(setpoint, excess)| (govern(setpoint, 0.0, excess).error + 0.5) as u32);
        assert_eq!(errors, [10, 6, 6, 1, 10]);
    }
}
