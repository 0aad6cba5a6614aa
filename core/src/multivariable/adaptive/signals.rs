//! From samples to the filtered terms of the plant's equations, their instruments and their nuisances.
//!
//! Every signal is differenced, which removes constant loads and operating points, and all pass
//! through one filter.

use super::learning::{Learning, Stream};
use crate::adaptive::layout::Layout;
use crate::adaptive::signals::{LARGEST_CHANGE, Mean, delayed, filter, unit_step};
use crate::multivariable::MAX_CHANNELS;
use crate::{LONGEST_LAG, Real};

/// One number for each input, output or setpoint.
pub(super) type Channels = [f32; MAX_CHANNELS];

/// A tick before it is filtered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tick {
    /// The mean inputs, as they leave the controller.
    pub inputs: Channels,
    /// The sum of the tracked outputs' moves, scaled.
    pub travel: f32,
}

/// An input on its way to the plant.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Line<const F: usize> {
    /// Changes of its mean, the newest first.
    changes: [f32; LONGEST_LAG + 1],
    states: [f32; F],
}

/// The instrument of one setpoint.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Aim<const F: usize> {
    /// Its change in this tick, and its lagged change in the last.
    change: f32,
    lagged: f32,
    /// How far it has moved in this block, filtered.
    moved: f32,
    states: [f32; F],
}

/// The means, the delays and the filters, with room for `U` taps and a row of `S` signals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Signals<const F: usize, const U: usize, const S: usize> {
    /// The last sample.
    pub inputs: Channels,
    pub outputs: Channels,
    /// The last tick's signals, by their places in a block.
    pub row: [f32; S],
    input_means: [Mean; MAX_CHANNELS],
    output_means: [Mean; MAX_CHANNELS],
    output_filters: [[f32; F]; MAX_CHANNELS],
    lines: [Line<F>; U],
    aims: [Aim<F>; MAX_CHANNELS],
    /// The changes of a unit step of the load in the last tick and the next ones.
    kicked: f32,
    kick: [f32; 3],
    kick_filter: [f32; F],
}

impl<const F: usize, const U: usize, const S: usize> Signals<F, U, S> {
    /// As if the plant had always had these inputs and outputs.
    #[inline(always)]
    pub const fn at_rest(inputs: Channels, outputs: Channels) -> Self {
        Self {
            inputs,
            outputs,
            row: [0.0; S],
            input_means: [Mean::ZERO; MAX_CHANNELS],
            output_means: [Mean::ZERO; MAX_CHANNELS],
            output_filters: [[0.0; F]; MAX_CHANNELS],
            lines: [Line { changes: [0.0; LONGEST_LAG + 1], states: [0.0; F] }; U],
            aims: [Aim { change: 0.0, lagged: 0.0, moved: 0.0, states: [0.0; F] }; MAX_CHANNELS],
            kicked: 0.0,
            kick: [0.0; 3],
            kick_filter: [0.0; F],
        }
    }

    /// Takes one sample, and returns the change of each output.
    #[inline(always)]
    pub fn add<const E: usize>(
        &mut self,
        learning: &Learning<'_, F, E>,
        inputs: &Channels,
        outputs: &Channels,
    ) -> Channels {
        let mut changes = [0.0; MAX_CHANNELS];
        for k in 0..learning.inputs.min(MAX_CHANNELS) {
            self.input_means[k].add(inputs[k] - core::mem::replace(&mut self.inputs[k], inputs[k]));
        }
        for k in 0..learning.outputs.len().min(MAX_CHANNELS) {
            changes[k] = outputs[k] - core::mem::replace(&mut self.outputs[k], outputs[k]);
            self.output_means[k].add(changes[k]);
        }
        changes
    }

    /// Moves the instrument of a setpoint, by a change that is scaled.
    #[inline(always)]
    pub fn aim(&mut self, setpoint: usize, change: f32) {
        self.aims[setpoint % MAX_CHANNELS].change += change;
    }

    /// Replaces the inputs of the last sample.
    #[inline(always)]
    pub fn amend(&mut self, inputs: &Channels) {
        for ((mean, last), input) in self.input_means.iter_mut().zip(&mut self.inputs).zip(inputs) {
            mean.amend(input - core::mem::replace(last, *input));
        }
    }

    /// Allows for a step of the loads now, with `left` samples of this tick to go, in place of the last.
    #[inline(always)]
    pub fn kick(&mut self, samples: u32, left: u32) {
        // The trapezoidal rule sees half of a step at the sample at which it comes.
        let (now, next) = (unit_step(samples, left), unit_step(samples, left.saturating_sub(1)));
        self.kick = [0, 1, 2].map(|tick| 0.5 * (now[tick] + next[tick]));
        (self.kicked, self.kick_filter) = (0.0, [0.0; F]);
    }

    /// Has the drifts count from now, which keeps their digits.
    #[inline(always)]
    pub fn start_block(&mut self) {
        self.aims.iter_mut().for_each(|aim| aim.moved = 0.0);
    }

    /// Ends a tick, and writes its terms; `None` if they are broken. [`Signals::finish`] writes the rest.
    #[inline(always)]
    pub fn close<const E: usize>(&mut self, learning: &Learning<'_, F, E>) -> Option<Tick> {
        let (common, mut size) = (&learning.common, 0.0);
        let mut places = self.row.iter_mut().skip(learning.instrument_places().end);
        let mut write = |stream: &Stream, states: &mut [f32; F], change: f32| {
            size += (stream.scale * change).abs();
            let derivatives = filter(common, states, stream.scale * change);
            for (k, derivative) in derivatives.into_iter().enumerate() {
                if stream.derivatives >> k & 1 == 1 {
                    places.next().into_iter().for_each(|place| *place = derivative);
                }
            }
        };
        let (mut moves, mut changes, mut inputs) =
            ([0.0; MAX_CHANNELS], [0.0; MAX_CHANNELS], self.inputs);
        for (k, stream) in (0..MAX_CHANNELS).zip(learning.outputs) {
            moves[k] = self.output_means[k].close(common.samples).0;
            write(stream, &mut self.output_filters[k], moves[k]);
        }
        for k in 0..learning.inputs.min(MAX_CHANNELS) {
            let (change, offset) = self.input_means[k].close(common.samples);
            (changes[k], inputs[k]) = (change, inputs[k] + offset);
        }
        for (line, tap) in self.lines.iter_mut().zip(learning.taps) {
            let change = delayed(&mut line.changes, tap.lag, changes[tap.input % MAX_CHANNELS]);
            write(&tap.stream, &mut line.states, change);
        }

        let mut travel = 0.0;
        for (k, output, scale) in learning.each_setpoint() {
            let aim = &mut self.aims[k];
            // The loop follows its setpoint with a lag of about one time constant.
            aim.lagged +=
                (core::mem::take(&mut aim.change) - aim.lagged) * (1.0 / common.time_constant);
            size += aim.lagged.abs();
            travel += (scale * moves[output]).abs();
        }
        (self.kicked, self.kick) = (self.kick[0], [self.kick[1], self.kick[2], 0.0]);
        size.smaller_than(LARGEST_CHANGE).then_some(Tick { inputs, travel })
    }

    /// Writes the nuisances and the instruments of the tick that has ended.
    #[inline(always)]
    pub fn finish<const E: usize>(&mut self, learning: &Learning<'_, F, E>) {
        let mut write = |first: usize, values: &[f32], count: usize| {
            let places = self.row.iter_mut().skip(first).take(count);
            places.zip(values).for_each(|(place, value)| *place = *value);
        };
        let (drifts, count) = (learning.drifts().start, learning.instruments());
        write(0, &filter(&learning.common, &mut self.kick_filter, self.kicked), learning.steps());
        write(drifts, &[1.0], 1);
        for (k, ..) in learning.each_setpoint() {
            let aim = &mut self.aims[k];
            let derivatives = filter(&learning.common, &mut aim.states, aim.lagged);
            aim.moved += derivatives.first().copied().unwrap_or(0.0);
            write(drifts + 1 + k, &[aim.moved], 1);
            write(learning.instrument_places().start + k * count, &derivatives, count);
        }
    }
}
