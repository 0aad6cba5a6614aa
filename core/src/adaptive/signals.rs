//! From samples to the filtered terms of the plant's equation, its instruments and its nuisances.
//!
//! Every signal is differenced, which removes a constant load, and all pass through one filter.

use super::learning::{Friction, LONGEST_LAG, Learning};
use crate::Real;
use crate::estimator::differentiate;

/// A larger change in a tick is taken for a broken signal; sums of its square are still finite.
pub(crate) const LARGEST_CHANGE: f32 = (1_u64 << 50) as f32;
/// The plant counts as moving above this many medians of its measurement's second difference.
const CLEARANCE: f32 = 2.0;
/// That median is followed by steps of this share of it for each time constant.
const NOISE_PACE: f32 = 0.1;

/// A mean over two ticks with triangular weights. Unlike a plain mean, it keeps the time of a pulse.
///
/// Values count from the last sample of the tick before, which keeps the digits of a large signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mean {
    level: f32,
    sum: f32,
    sum_of_sums: f32,
    /// The share of the tick before in the next mean, and the last mean.
    carry: f32,
    last: f32,
}

impl Mean {
    pub const ZERO: Self = Self { level: 0.0, sum: 0.0, sum_of_sums: 0.0, carry: 0.0, last: 0.0 };

    #[inline(always)]
    pub fn add(&mut self, change: f32) {
        self.level += change;
        self.sum += self.level;
        self.sum_of_sums += self.sum;
    }

    /// Changes the last sample.
    #[inline(always)]
    pub fn amend(&mut self, by: f32) {
        self.level += by;
        self.sum += by;
        self.sum_of_sums += by;
    }

    /// Ends a tick. Returns the mean's change, and the mean less the last sample.
    #[inline(always)]
    pub fn close(&mut self, samples: u32) -> (f32, f32) {
        let share = 1.0 / samples as f32;
        let falling = share * share * self.sum_of_sums;
        let mean = self.carry + falling;
        let carry = share * self.sum - falling - (0.5 - 0.5 * share) * self.level;
        let change = mean - self.last;
        *self = Self { carry, last: mean - self.level, ..Self::ZERO };
        (change, self.last)
    }
}

/// One tick's signals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Row<const F: usize, const W: usize> {
    /// A step of the load, whether the plant moves, and which way.
    pub nuisances: [f32; 3],
    pub instruments: [f32; F],
    pub terms: [f32; W],
}

impl<const F: usize, const W: usize> Row<F, W> {
    pub const ZERO: Self = Self { nuisances: [0.0; 3], instruments: [0.0; F], terms: [0.0; W] };

    /// A signal, by its place in a block.
    #[inline(always)]
    pub fn at<const E: usize>(&self, learning: &Learning<F, E>, place: usize) -> f32 {
        let (first, second) = (learning.nuisances(), learning.nuisances() + learning.instruments());
        let signal = match place {
            _ if place < first => self.nuisances.get(place),
            _ if place < second => self.instruments.get(place - first),
            _ => self.terms.get(place - second),
        };
        signal.copied().unwrap_or(0.0)
    }
}

/// A tick before it is filtered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tick {
    /// The mean input, as it leaves the controller.
    pub input: f32,
    pub output_change: f32,
}

/// A filter that takes a signal, and not its changes.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Differenced<const F: usize> {
    last: f32,
    states: [f32; F],
}

impl<const F: usize> Differenced<F> {
    const fn at(last: f32) -> Self {
        Self { last, states: [0.0; F] }
    }

    #[inline(always)]
    fn step<const E: usize>(&mut self, learning: &Learning<F, E>, value: f32) -> [f32; F] {
        let change = value - core::mem::replace(&mut self.last, value);
        filter(learning, &mut self.states, change)
    }
}

/// Whether the plant moves, and which way. It is one tick late, so that a rate is centred.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Motion<const F: usize> {
    /// Of the tick before: the input, the load's step, the output and its change.
    input: f32,
    kick: f32,
    output: f32,
    change: f32,
    noise: f32,
    /// The least change of the output from one sample to the next, and the greatest speed of late.
    least_step: f32,
    peak: f32,
    moving: Differenced<F>,
    direction: Differenced<F>,
    spring: Differenced<F>,
}

/// The means, the delay and the filters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Signals<const F: usize> {
    /// The last sample, and the first output.
    pub input: f32,
    pub output: f32,
    origin: f32,
    input_mean: Mean,
    output_mean: Mean,
    /// The change of the instrument in this tick, and its lagged change in the last.
    aim_change: f32,
    aim_lagged: f32,
    /// The changes of a unit step of the load in the next ticks.
    kick: [f32; 3],
    /// Mean inputs, the newest first.
    inputs: [f32; LONGEST_LAG + 1],
    input_filter: Differenced<F>,
    output_filter: [f32; F],
    aim_filter: [f32; F],
    kick_filter: [f32; F],
    motion: Motion<F>,
}

impl<const F: usize> Signals<F> {
    /// As if the plant had always had this input and output.
    #[inline(always)]
    pub const fn at_rest(input: f32, output: f32) -> Self {
        let still = Differenced::at(0.0);
        Self {
            input,
            output,
            origin: output,
            input_mean: Mean::ZERO,
            output_mean: Mean::ZERO,
            aim_change: 0.0,
            aim_lagged: 0.0,
            kick: [0.0; 3],
            inputs: [input; LONGEST_LAG + 1],
            input_filter: Differenced::at(input),
            output_filter: [0.0; F],
            aim_filter: [0.0; F],
            kick_filter: [0.0; F],
            motion: Motion {
                input,
                kick: 0.0,
                output,
                change: 0.0,
                noise: 0.0,
                least_step: f32::MAX,
                peak: 0.0,
                moving: still,
                direction: still,
                spring: still,
            },
        }
    }

    /// Takes one sample.
    #[inline(always)]
    pub fn add(&mut self, friction: Friction, input: f32, output: f32, output_change: f32) {
        if friction != Friction::None
            && output_change != 0.0
            && output_change.smaller_than(self.motion.least_step)
        {
            self.motion.least_step = output_change.abs();
        }
        self.input_mean.add(input - self.input);
        self.output_mean.add(output_change);
        (self.input, self.output) = (input, output);
    }

    /// The least speed that can be told from rest, as a share of the greatest since the last call.
    #[inline(always)]
    pub fn grain(&mut self) -> f32 {
        let Motion { noise, least_step, peak, .. } = self.motion;
        let least = if CLEARANCE * noise > least_step { CLEARANCE * noise } else { least_step };
        self.motion.peak = 0.0;
        if least < peak { least / peak } else { 1.0 }
    }

    /// Has the next grain count from now.
    #[inline(always)]
    pub fn forget_peak(&mut self) {
        self.motion.peak = 0.0;
    }

    /// Moves the instrument.
    #[inline(always)]
    pub fn aim(&mut self, change: f32) {
        self.aim_change += change;
    }

    /// Replaces the input of the last sample.
    #[inline(always)]
    pub fn amend(&mut self, input: f32) {
        self.input_mean.amend(input - self.input);
        self.input = input;
    }

    /// Allows for a step of the load now, with `left` samples of this tick to go, in place of the last.
    #[inline(always)]
    pub fn kick(&mut self, samples: u32, left: u32) {
        (self.kick, self.kick_filter) = (unit_step(samples, left), [0.0; F]);
    }

    /// Ends a tick, and writes its terms; `None` if they are broken. [`Signals::finish`] writes the rest.
    #[inline(always)]
    pub fn close<const W: usize, const E: usize>(
        &mut self,
        learning: &Learning<F, E>,
        young: bool,
        row: &mut Row<F, W>,
    ) -> Option<Tick> {
        let input = self.input + self.input_mean.close(learning.samples).1;
        let (output_change, offset) = self.output_mean.close(learning.samples);
        let aim_change = core::mem::take(&mut self.aim_change);
        let size = input.abs() + output_change.abs() + aim_change.abs();
        if !size.smaller_than(LARGEST_CHANGE) {
            return None;
        }
        let (mut u, mut change, mut spring) =
            (delayed(&mut self.inputs, learning.lag, input), output_change, None);
        let mut kick = self.kick[0];
        self.kick = [self.kick[1], self.kick[2], 0.0];

        if learning.friction != Friction::None {
            let motion = &mut self.motion;
            let (moving, direction) = motion.sense(learning, output_change, young);
            if learning.friction == Friction::Spring {
                let stretch = moving * (motion.output - self.origin);
                spring = motion.spring.step(learning, stretch).first().copied();
            }
            (row.nuisances[1], row.nuisances[2]) = (moving, direction);
            // At rest, friction cancels every other force.
            (u, motion.input) = (moving * motion.input, u);
            (change, motion.change) = (motion.change, output_change);
            motion.output = self.output + offset;
            kick = core::mem::replace(&mut motion.kick, kick);
        }
        row.nuisances[0] = kick;
        // The loop follows its setpoint with a lag of about one time constant.
        self.aim_lagged += (aim_change - self.aim_lagged) * (1.0 / learning.time_constant);

        let mut y = filter(learning, &mut self.output_filter, change);
        if let (Some(level), Some(spring)) = (y.first_mut(), spring) {
            *level = spring;
        }
        let u = self.input_filter.step(learning, u);
        let (outputs, inputs) = row.terms.split_at_mut((learning.poles + 1).min(W));
        outputs.iter_mut().zip(y).for_each(|(term, y)| *term = y);
        inputs.iter_mut().zip(u).take(learning.zeros + 1).for_each(|(term, u)| *term = u);
        Some(Tick { input, output_change })
    }

    /// Filters the instrument, and the nuisances that [`Signals::close`] has left in `row`.
    #[inline(always)]
    pub fn finish<const W: usize, const E: usize>(
        &mut self,
        learning: &Learning<F, E>,
        row: &mut Row<F, W>,
    ) {
        let [kick, moving, direction] = &mut row.nuisances;
        *kick = as_load(learning, &filter(learning, &mut self.kick_filter, *kick));
        if learning.friction != Friction::None {
            *moving = as_load(learning, &self.motion.moving.step(learning, *moving));
            *direction = as_load(learning, &self.motion.direction.step(learning, *direction));
        }
        row.instruments = filter(learning, &mut self.aim_filter, self.aim_lagged);
    }
}

impl<const F: usize> Motion<F> {
    /// Whether the plant moved at the tick before, and which way. While `young`, the noise is unknown.
    #[inline(always)]
    fn sense<const E: usize>(
        &mut self,
        learning: &Learning<F, E>,
        change: f32,
        young: bool,
    ) -> (f32, f32) {
        let (bend, pace) = ((change - self.change).abs(), NOISE_PACE / learning.time_constant);
        self.noise = match bend > self.noise {
            true if young => bend,
            // The last part lifts it off zero.
            true => (1.0 + pace) * self.noise + 1e-6 * bend,
            false => (1.0 - pace) * self.noise,
        };
        let speed = match learning.friction {
            Friction::Speed => self.output,
            _ => change + self.change,
        };
        if speed.abs() > self.peak {
            self.peak = speed.abs();
        }
        if speed.abs() > CLEARANCE * self.noise {
            (1.0, 1.0_f32.copysign(speed))
        } else {
            (0.0, 0.0)
        }
    }
}

/// The changes of the [`Mean`] of a step that comes with `left` of a tick's `samples` to go.
#[inline(always)]
pub(crate) fn unit_step(samples: u32, left: u32) -> [f32; 3] {
    let scale = 0.5 / (samples as f32 * samples as f32);
    let (after, before) = (left as f32, (samples - left) as f32);
    let (first, last) = (scale * after * (after + 1.0), scale * before * (before - 1.0));
    [first, 1.0 - first - last, last]
}

/// The input as it reaches the plant, `lag` ticks late. The `line` has the newest first.
#[inline(always)]
pub(crate) fn delayed(line: &mut [f32; LONGEST_LAG + 1], lag: f32, input: f32) -> f32 {
    let whole = (lag as usize).min(LONGEST_LAG - 1);
    let mut moving = input;
    for slot in &mut line[..whole + 2] {
        moving = core::mem::replace(slot, moving);
    }
    let (new, old) = (line[whole], line[whole + 1]);
    new + (lag - whole as f32) * (old - new)
}

#[inline(always)]
pub(crate) fn filter<const F: usize, const E: usize>(
    learning: &Learning<F, E>,
    states: &mut [f32; F],
    change: f32,
) -> [f32; F] {
    differentiate(&learning.filter, learning.order(), learning.period, states, change)
}

/// What a force with these derivatives adds to the plant's equation.
#[inline(always)]
fn as_load<const F: usize, const E: usize>(learning: &Learning<F, E>, force: &[f32; F]) -> f32 {
    let parts = learning.load.iter().zip(force).take(learning.zeros + 1);
    parts.fold(f32::EMPTY, |sum, (weight, derivative)| sum + weight * derivative)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_of_a_step_is_the_kick() {
        const SAMPLES: u32 = 5;
        for left in 1..=SAMPLES {
            let (mut mean, mut signals) = (Mean::ZERO, Signals::<3>::at_rest(0.0, 0.0));
            signals.kick(SAMPLES, left);
            for (tick, expected) in (0..).zip(signals.kick) {
                (0..SAMPLES).for_each(|k| mean.add(f32::from(tick == 0 && k + left == SAMPLES)));
                assert!((mean.close(SAMPLES).0 - expected).abs() < 1e-6, "{left} {tick}");
            }
        }
    }

    #[test]
    fn the_mean_of_a_ramp_is_its_value_at_the_peak_of_the_weights() {
        let mut mean = Mean::ZERO;
        let ticks = [(); 3].map(|()| {
            (0..4).for_each(|_| mean.add(1.0));
            mean.close(4)
        });
        assert_eq!(ticks[2], (4.0, -3.0));
    }
}
