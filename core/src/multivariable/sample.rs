//! What a caller hands to a loop at one sample, and which channel of it is invalid.

use super::{Law, MAX_CHANNELS, Signals};
use crate::Real;

/// What the caller knows ahead of the measurement, for one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedforward {
    /// Is added to the plant's inputs, inside the limits.
    pub input: Signals,
    /// How far each setpoint moves in a sample along a planned path. That much of its change is not shaped.
    pub advance: Signals,
}

/// An input or an output of the plant, by its place in the design file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "link", derive(serde::Serialize, serde::Deserialize))]
pub enum Channel {
    /// It stayed at a limit, its demand overflowed, or its feedforward was invalid.
    Input(u8),
    /// It was stuck, or it or its setpoint was invalid.
    Output(u8),
}

/// For each channel of a sample, a size that is NaN or huge if the channel is invalid.
pub(super) struct Doubts {
    outputs: Signals,
    inputs: Signals,
}

impl Doubts {
    #[inline(always)]
    pub fn new(
        law: &impl Law,
        setpoint: &Signals,
        output: &Signals,
        feedforward: Option<&Feedforward>,
    ) -> Self {
        let (settings, mut outputs, mut inputs) =
            (law.settings(), [f32::EMPTY; MAX_CHANNELS], [f32::EMPTY; MAX_CHANNELS]);
        unroll!(j, settings.each_output(), {
            outputs[j] = output[j].abs();
        });
        unroll!(j, settings.each_setpoint(), {
            let index = settings.output_of(j);
            outputs[index] = (setpoint[j] - output[index]).abs()
                + feedforward.map_or(f32::EMPTY, |it| it.advance[j].abs());
        });
        unroll!(j, settings.each_output(), {
            if settings.plausible[j].is_some_and(|range| !range.contains(output[j])) {
                outputs[j] = f32::INFINITY;
            }
        });
        unroll!(i, settings.each_input(), {
            inputs[i] = feedforward.map_or(f32::EMPTY, |it| it.input[i].abs());
        });
        Self { outputs, inputs }
    }

    #[inline(always)]
    pub fn total(&self, law: &impl Law) -> f32 {
        let mut total = f32::EMPTY;
        unroll!(j, law.settings().each_output(), {
            total += self.outputs[j];
        });
        unroll!(i, law.settings().each_input(), {
            total += self.inputs[i];
        });
        total
    }

    /// The first channel whose size is the greatest; NaN is greatest of all.
    #[inline(always)]
    pub fn worst(&self) -> Channel {
        let mut worst = (0, Channel::Output(0));
        unroll!(k, 0..MAX_CHANNELS, {
            for (size, channel) in [
                (self.outputs[k], Channel::Output(k as u8)),
                (self.inputs[k], Channel::Input(k as u8)),
            ] {
                if size.leading_bits() << 1 > worst.0 {
                    worst = (size.leading_bits() << 1, channel);
                }
            }
        });
        worst.1
    }
}
