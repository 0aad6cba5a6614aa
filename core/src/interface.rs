//! The operating point and the scales between the linear controller and its caller.

use crate::{Real, Settings};

/// How the linear controller meets the caller's signals.
///
/// With y = `measurement`·(what the caller measured), the plant's input is
/// `u₀ + feedforward·(r − y₀) + K (r − y)`, and the caller gets that times `command`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interface<T> {
    /// u₀, the plant's input at the operating point.
    pub input: T,
    /// y₀, the plant's output at the operating point.
    pub output: T,
    /// The gain from setpoint to input.
    pub feedforward: T,
    /// The plant's output for one unit of what the caller measures.
    pub measurement: T,
    /// The caller's command for one unit of the plant's input.
    pub command: T,
}

impl<T: Real> Interface<T> {
    /// No operating point, feedforward or scaling.
    pub const PLAIN: Self = Self {
        input: T::ZERO,
        output: T::ZERO,
        feedforward: T::ZERO,
        measurement: T::ONE,
        command: T::ONE,
    };

    /// The input and the output of the linear plant, from the caller's command and measurement.
    ///
    /// The output is NaN if the measurement is implausible.
    #[inline(always)]
    pub fn signals(&self, settings: &Settings<T>, command: T, measured: T) -> (T, T) {
        let output = self.output_from(settings, measured);
        let plausible = settings.faults.plausible.is_none_or(|range| range.contains(output));
        (self.input_from(settings, command), if plausible { output } else { T::of(f32::NAN) })
    }

    /// The part of the plant's input that is not feedback.
    #[inline(always)]
    pub(crate) fn bias(&self, settings: &Settings<T>, setpoint: T) -> T {
        if settings.biased {
            self.input + self.feedforward * (setpoint - self.output)
        } else {
            T::EMPTY
        }
    }

    /// The plant's output, from what the caller measured.
    #[inline(always)]
    pub(crate) fn output_from(&self, settings: &Settings<T>, measured: T) -> T {
        if settings.scaled { measured * self.measurement } else { measured }
    }

    /// The input of the linear plant, from the caller's command.
    #[inline(always)]
    pub(crate) fn input_from(&self, settings: &Settings<T>, command: T) -> T {
        let input = if settings.scaled { command / self.command } else { command };
        match &settings.actuator {
            Some(actuator) => actuator.effect(input),
            None => input,
        }
    }

    /// The command that gives the linear plant `input`, or comes nearest, searching from `last`.
    #[inline(always)]
    pub(crate) fn command_for(&self, settings: &Settings<T>, input: T, last: T) -> T {
        let input = match &settings.actuator {
            Some(actuator) => {
                actuator.invert(input, if settings.scaled { last / self.command } else { last })
            }
            None => input,
        };
        if settings.scaled { input * self.command } else { input }
    }
}
