//! The limits of several inputs: each one's own, and that on the length of them all.

use super::{Bounds, MAX_CHANNELS, Settings, Signals};
use crate::limiter::Limiter;
use crate::{Interface, Range, Real};

/// A vector that is cut to its limit ends this share of the way there, so that rounding never takes it past.
const WITHIN: f32 = 1.0 - 4.0 * f32::EPSILON;
/// Limits that leave no room count as this much, which keeps 0 · ∞ out of the governor.
const LEAST_AUTHORITY: f32 = 1e-18;

/// The last commands, and what bounds the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Limits {
    pub channels: [Limiter<f32>; MAX_CHANNELS],
    /// The limit on the length that is in force, and the one that the caller has set.
    pub length: f32,
    pub asked_length: f32,
    /// For each input, 1 over how far it can go in the time that a governor has.
    pub weakness: Signals,
}

impl Limits {
    #[inline(always)]
    pub fn new(settings: &Settings) -> Self {
        let channels = settings.inputs.map(|input| Limiter::new(&input.alone()));
        let mut limits = Self {
            channels,
            length: f32::MAX,
            asked_length: f32::MAX,
            weakness: [0.0; MAX_CHANNELS],
        };
        limits.weigh(settings);
        limits
    }

    #[inline(always)]
    pub fn output(&self) -> Signals {
        let [a, b, c, d] = &self.channels;
        [a.output, b.output, c.output, d.output]
    }

    /// The sum of the sizes of the last excesses.
    #[inline(always)]
    pub fn excess(&self, settings: &Settings) -> f32 {
        let mut sum = f32::EMPTY;
        unroll!(i, settings.each_input(), {
            sum += self.channels[i].excess.abs();
        });
        sum
    }

    /// Puts in force as much of what the caller has set as the design's `own` limits allow.
    #[inline(always)]
    pub fn confine(&mut self, settings: &Settings, own: &Bounds) {
        unroll!(i, settings.each_input(), {
            self.channels[i].confine(&own.ranges[i]);
        });
        if settings.limits_length {
            self.length = Range { min: 0.0, max: own.length }.clamp(self.asked_length);
        }
        self.weigh(settings);
    }

    /// `commands`, brought within the limits of size. NaN stays NaN.
    #[inline(always)]
    pub fn within(&self, settings: &Settings, mut commands: Signals) -> Signals {
        unroll!(i, settings.each_input(), {
            commands[i] = self.channels[i].limits.clamp(commands[i]);
        });
        shortened(settings, commands, self.length)
    }

    /// Jumps to `commands`, which are within the limits, and forgets what those have held back.
    #[inline(always)]
    pub fn set(&mut self, settings: &Settings, commands: Signals) {
        unroll!(i, settings.each_input(), {
            let channel = &mut self.channels[i];
            (channel.output, channel.excess, channel.backlog) = (commands[i], 0.0, 0.0);
        });
    }

    /// Goes as near to `demand` as the limits allow, and gives how much more than it that is; or the
    /// input whose demand has overflowed.
    #[inline(always)]
    pub fn limit(&mut self, settings: &Settings, demand: Signals) -> Result<Signals, usize> {
        let mut next = if settings.limits_length { self.within(settings, demand) } else { demand };
        let (mut excess, mut paced) = ([0.0; MAX_CHANNELS], false);
        unroll!(i, settings.each_input(), {
            let alone = settings.inputs[i].alone();
            next[i] = self.channels[i].limit(&alone, &Interface::PLAIN, next[i]).ok_or(i)?.0;
            paced |= alone.slew.is_some();
        });
        if paced {
            next = shortened(settings, next, self.length);
        }
        unroll!(i, settings.each_input(), {
            self.channels[i].output = next[i];
            if settings.is_limited() {
                excess[i] = next[i] - demand[i];
                self.channels[i].excess = excess[i];
            }
        });
        Ok(excess)
    }

    /// One sample's move towards `goal`, in an open loop.
    #[inline(always)]
    pub fn approach(&mut self, settings: &Settings, goal: Signals) {
        let mut next = self.within(settings, goal);
        unroll!(i, settings.each_input(), {
            next[i] = self.channels[i].towards(&settings.inputs[i].alone(), next[i]);
        });
        self.set(settings, shortened(settings, next, self.length));
    }

    /// Whether input `i` was held at a limit of its size.
    #[inline(always)]
    pub fn is_saturated(&self, settings: &Settings, i: usize) -> bool {
        let Limiter { output, excess, limits, .. } = self.channels[i % MAX_CHANNELS];
        let full = WITHIN * WITHIN * self.length;
        let too_long = settings.limits_length && square(settings, &self.output()) >= full * full;
        excess != 0.0 && (too_long || output == limits.min || output == limits.max)
    }

    #[inline(always)]
    fn weigh(&mut self, settings: &Settings) {
        let Some(pace) = settings.governor.map(|governor| governor.frequency) else { return };
        unroll!(i, settings.each_input(), {
            let own =
                self.channels[i].authority(&settings.inputs[i].alone(), &Interface::PLAIN, pace);
            let authority =
                if settings.limits_length && self.length < own { self.length } else { own };
            self.weakness[i] = 1.0 / (authority + LEAST_AUTHORITY);
        });
    }
}

#[inline(always)]
fn square(settings: &Settings, commands: &Signals) -> f32 {
    let mut square = f32::EMPTY;
    unroll!(i, settings.each_input(), {
        square += commands[i] * commands[i];
    });
    square
}

/// `commands` in the same direction, and no longer than `length` if that is limited.
#[inline(always)]
pub(super) fn shortened(settings: &Settings, mut commands: Signals, length: f32) -> Signals {
    let (square, length) = (square(settings, &commands), WITHIN * length);
    if settings.limits_length && square > length * length {
        let share = length / Real::sqrt(square);
        unroll!(i, settings.each_input(), {
            commands[i] *= share;
        });
    }
    commands
}

#[cfg(test)]
mod tests {
    use super::super::Input;
    use super::*;

    fn circle(input: Input) -> (Settings, Limits) {
        let settings =
            Settings { inputs: [input; 4], limits_length: true, ..Settings::new([2; 3]) };
        (settings, Limits { length: 5.0, ..Limits::new(&settings) })
    }

    #[test]
    fn a_long_vector_keeps_its_direction() {
        let (settings, mut limits) = circle(Input::FREE);
        let excess = limits.limit(&settings, [30.0, -40.0, 0.0, 0.0]).unwrap();
        let [x, y, ..] = limits.output();
        assert!(
            (x - 3.0).abs() < 1e-5 && (y + 4.0).abs() < 1e-5 && (excess[0] + 27.0).abs() < 1e-5
        );
        assert!(limits.is_saturated(&settings, 1));
        assert_eq!(limits.limit(&settings, [1.0, f32::NAN, 0.0, 0.0]), Err(1));
    }

    #[test]
    fn no_rounding_or_rate_limit_takes_it_out_of_the_circle() {
        let (settings, mut limits) = circle(Input { slew: Some(0.3), ..Input::FREE });
        for k in 0..5000 {
            let angle = 0.37 * (k / 9) as f32;
            let demand =
                [libm::cosf(angle), libm::sinf(angle), 0.0, 0.0].map(|x| x * (4.0 + k as f32));
            limits.limit(&settings, demand).unwrap();
            let [x, y, ..] = limits.output().map(f64::from);
            assert!(x * x + y * y <= 25.0, "{k}");
        }
    }
}
