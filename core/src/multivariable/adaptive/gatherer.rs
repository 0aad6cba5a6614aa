//! Sums the signals into blocks, which follow the setpoints' moves, and into the watchdog's windows.
//!
//! The times are a single loop's, and so is the way that a tick's work is spread over its samples.

use super::learning::Learning;
use super::signals::{Channels, Signals, Tick};
use crate::Range;
use crate::adaptive::evidence::{Evidence, Squeeze, Window};
use crate::adaptive::gatherer::{BLIND, DRIVEN, LONGEST_BLOCK, WINDOW};
use crate::adaptive::gram::Gram;
use crate::adaptive::layout::Layout;
use crate::multivariable::MAX_CHANNELS;

/// One sample, in the plant's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    /// One for each tracked output.
    pub setpoints: Channels,
    pub inputs: Channels,
    /// `None` if the sample is invalid.
    pub outputs: Option<Channels>,
    pub closed: bool,
    pub limited: bool,
}

/// The to and fro of one input.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Swinging {
    /// Its last extreme, and the way that it was going.
    extreme: f32,
    heading: f32,
    /// Its turns in the open window.
    turns: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Gatherer<
    const F: usize,
    const U: usize,
    const S: usize,
    const B: usize,
    const V: usize,
> {
    pub evidence: Evidence<B, V>,
    /// An input has swung when it turns back by this much, which is `f32::MAX` if it has no limit.
    pub swing: Channels,
    /// The samples that this tick has.
    phase: u32,
    /// Whether there has been a valid sample, and the ticks since the first.
    started: bool,
    age: u32,
    /// Invalid samples in a row, and the ticks until the filter has forgotten the last long run.
    invalid: u32,
    spoiled: u32,
    /// The last setpoints, and how far each instrument is behind its own.
    setpoints: Channels,
    behind: Channels,
    /// Whether an instrument moved, and an input was limited, in this tick; and the latter since the last swing.
    moved: bool,
    limited: bool,
    touched: bool,
    /// Ticks since an instrument last moved, in the open block, and in the open window.
    still: u32,
    length: u32,
    watched: u32,
    swinging: [Swinging; MAX_CHANNELS],
    /// How far the setpoints and their outputs have gone in the open window, to and fro.
    setpoint_travel: f32,
    output_travel: f32,
    signals: Signals<F, U, S>,
    block: Gram<B>,
    window: Window<V>,
}

impl<const F: usize, const U: usize, const S: usize, const B: usize, const V: usize>
    Gatherer<F, U, S, B, V>
{
    /// Before the first sample, while the plant has these `inputs`.
    #[inline(always)]
    pub fn new(inputs: Channels) -> Self {
        Self {
            evidence: Evidence::NONE,
            swing: [f32::MAX; MAX_CHANNELS],
            phase: 0,
            started: false,
            age: 0,
            invalid: 0,
            spoiled: 0,
            setpoints: [0.0; MAX_CHANNELS],
            behind: [0.0; MAX_CHANNELS],
            moved: false,
            limited: false,
            touched: false,
            still: u32::MAX,
            length: 0,
            watched: 0,
            swinging: inputs.map(|extreme| Swinging { extreme, heading: 1.0, turns: 0 }),
            setpoint_travel: 0.0,
            output_travel: 0.0,
            signals: Signals::at_rest(inputs, [0.0; MAX_CHANNELS]),
            block: Gram::ZERO,
            window: Window::EMPTY,
        }
    }

    /// Takes one sample, and says whether it is the one of its tick at which to call [`Self::watch`].
    #[inline(always)]
    pub fn take<const E: usize>(&mut self, learning: &Learning<'_, F, E>, sample: &Sample) -> bool {
        let samples = learning.common.samples;
        if self.phase == samples {
            self.close_tick(learning);
        }
        if !self.started {
            let Some(outputs) = sample.outputs else { return false };
            // What the inputs and the loads were before is unknown, which comes to a step of the loads now.
            self.signals = Signals::at_rest(self.signals.inputs, outputs);
            self.signals.kick(samples, samples);
            (self.started, self.age) = (true, 0);
            self.aim_at(learning, &outputs);
        }
        let outputs = sample.outputs.unwrap_or(self.signals.outputs);
        let changes = self.signals.add(learning, &sample.inputs, &outputs);
        self.limited |= sample.limited;
        if sample.outputs.is_none() {
            self.invalid = self.invalid.saturating_add(1);
            if self.invalid > learning.ticks(BLIND).saturating_mul(samples) {
                self.spoiled = learning.ticks(learning.common.tail());
            }
        } else {
            self.invalid = 0;
            if sample.closed {
                self.aim(learning, sample, &changes);
            } else {
                self.aim_at(learning, &outputs);
            }
        }

        self.phase += 1;
        if self.phase == samples.min(2) {
            self.signals.finish(learning);
        }
        if self.phase == samples.min(3) {
            self.add_to_block(learning);
        }
        if self.phase == samples.min(5) {
            self.evidence.ticks = self.evidence.ticks.saturating_add(1);
        }
        self.phase == samples.min(4)
    }

    /// The plant got these inputs in place of the last sample's.
    #[inline(always)]
    pub fn amend(&mut self, inputs: &Channels) {
        if self.started {
            self.signals.amend(inputs);
        }
    }

    /// Adds the last tick to the window, and says whether that ended it. An open loop has none.
    #[inline(always)]
    pub fn watch<const E: usize>(
        &mut self,
        learning: &Learning<'_, F, E>,
        closed: bool,
        squeeze: Squeeze,
    ) -> bool {
        let (row, first) = (&self.signals.row, learning.instrument_places().end);
        self.window.terms.add(learning.terms(), |i| row.get(first + i).copied().unwrap_or(0.0));
        self.watched += 1;
        if closed && self.watched < learning.ticks(WINDOW) {
            return false;
        }
        let turns = self.swinging.iter_mut().map(|input| core::mem::take(&mut input.turns));
        self.evidence.window = Window {
            swings: turns.max().unwrap_or(0),
            driven: self.setpoint_travel > DRIVEN * self.output_travel,
            unbounded: self.swing.iter().take(learning.inputs).any(|swing| *swing == f32::MAX),
            squeeze,
            ..self.window
        };
        self.evidence.has_window = closed;
        (self.window, self.watched) = (Window::EMPTY, 0);
        (self.setpoint_travel, self.output_travel) = (0.0, 0.0);
        true
    }

    /// Has the next setpoints count as a move from these outputs.
    #[inline(always)]
    fn aim_at<const E: usize>(&mut self, learning: &Learning<'_, F, E>, outputs: &Channels) {
        for (k, output, _) in learning.each_setpoint() {
            (self.setpoints[k], self.behind[k]) = (outputs[output], 0.0);
        }
    }

    /// The instruments are the setpoints. At a limit each goes there only as fast as its output does,
    /// and so still resembles the response.
    #[inline(always)]
    fn aim<const E: usize>(
        &mut self,
        learning: &Learning<'_, F, E>,
        sample: &Sample,
        output_changes: &Channels,
    ) {
        for (k, output, scale) in learning.each_setpoint() {
            let change = sample.setpoints[k] - self.setpoints[k];
            if change == 0.0 && self.behind[k] == 0.0 {
                continue;
            }
            let way = self.behind[k] + change;
            let ahead =
                if way < 0.0 { Range { min: way, max: 0.0 } } else { Range { min: 0.0, max: way } };
            let advance = if sample.limited { ahead.clamp(output_changes[output]) } else { way };
            // A load that comes with a setpoint's move must not pass for its response.
            let settled = self.age > learning.ticks(learning.common.tail());
            if change != 0.0 && self.length == 0 && !self.moved && settled {
                self.signals.kick(learning.common.samples, learning.common.samples - self.phase);
            }
            self.signals.aim(k, scale * advance);
            self.setpoint_travel += (scale * change).abs();
            self.moved |= advance != 0.0 || change != 0.0;
            (self.setpoints[k], self.behind[k]) = (sample.setpoints[k], way - advance);
        }
    }

    #[inline(always)]
    fn close_tick<const E: usize>(&mut self, learning: &Learning<'_, F, E>) {
        match self.signals.close(learning) {
            Some(tick) => self.note_swings(learning.inputs, &tick),
            None => {
                (self.started, self.signals.inputs) = (false, [0.0; MAX_CHANNELS]);
                self.spoiled = learning.ticks(learning.common.tail());
            }
        }
        self.still = if self.moved { 0 } else { self.still.saturating_add(1) };
        self.length = self.length.max(self.moved.into());
        (self.limited, self.moved) = (false, false);
        (self.phase, self.age) = (0, self.age.saturating_add(1));
    }

    /// Inputs may take turns at their limits, or circle on a limit of their length, and never all be
    /// free. So a limit counts as met once for each swing that it was in force in.
    #[inline(always)]
    fn note_swings(&mut self, inputs: usize, tick: &Tick) {
        self.touched |= self.limited;
        for ((own, input), swing) in
            self.swinging.iter_mut().zip(tick.inputs).zip(self.swing).take(inputs)
        {
            let further = (input - own.extreme) * own.heading;
            if further > 0.0 {
                own.extreme = input;
            } else if -further > swing {
                *own = Swinging { extreme: input, heading: -own.heading, turns: own.turns + 1 };
                self.window.touches += u32::from(core::mem::take(&mut self.touched));
            }
        }
        self.window.limited += u32::from(self.limited);
        self.output_travel += tick.travel;
    }

    #[inline(always)]
    fn add_to_block<const E: usize>(&mut self, learning: &Learning<'_, F, E>) {
        let (evidence, tail) = (&mut self.evidence, learning.common.tail());
        if self.spoiled > 0 {
            self.spoiled -= 1;
            if self.length > 0 {
                (self.block, self.length) = (Gram::ZERO, 0);
                self.signals.start_block();
            }
        } else if self.length > learning.ticks(LONGEST_BLOCK * tail)
            || self.length > 0 && self.still >= learning.ticks(tail)
        {
            evidence.block.sums = self.block;
            (evidence.has_block, self.block) = (true, Gram::ZERO);
            // The response to a recent move goes into the next block.
            self.length = (self.still < learning.ticks(0.5 * tail)).into();
            self.signals.start_block();
        } else if self.length > 0 {
            let row = &self.signals.row;
            self.block.add(learning.signals(), |place| row.get(place).copied().unwrap_or(0.0));
            self.length += 1;
            evidence.gathered = evidence.gathered.saturating_add(1);
        }
        evidence.gathering = self.length > 0;
    }
}
