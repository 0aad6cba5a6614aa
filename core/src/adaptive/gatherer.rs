//! Sums the signals into blocks, which follow the setpoint's moves, and into the watchdog's windows.
//!
//! The work of a tick is spread over the first four samples of the next, so that none is long,
//! and evidence falls due at the fifth.

use super::evidence::{Evidence, Squeeze, Window};
use super::gram::Gram;
use super::learning::{Friction, Learning};
use super::signals::{Row, Signals, Tick};
use crate::{Range, Settings};

/// A block is closed after this many tails, even if the setpoint still moves.
pub(crate) const LONGEST_BLOCK: f32 = 3.2;
/// The length of a window: some three periods of an oscillation at crossover.
pub(crate) const WINDOW: f32 = 16.0;
/// The measurement's noise is first measured over this long.
const YOUTH: f32 = 0.8;
/// Invalid samples spoil a block if they last this long. Fewer are bridged by the last valid one.
pub(crate) const BLIND: f32 = 0.3;
/// A window is driven if the setpoint travelled this share of what the output did.
pub(crate) const DRIVEN: f32 = 0.25;

/// One sample, in the plant's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub setpoint: f32,
    pub input: f32,
    /// `None` if the sample is invalid.
    pub output: Option<f32>,
    pub closed: bool,
    pub limited: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Gatherer<const F: usize, const W: usize, const B: usize, const V: usize> {
    pub evidence: Evidence<B, V>,
    /// The samples that this tick has.
    pub phase: u32,
    /// The input has swung when it turns back by this much.
    pub swing: f32,
    /// Whether there has been a valid sample, and the ticks since the first.
    started: bool,
    age: u32,
    /// Invalid samples in a row, and the ticks until the filter has forgotten the last long run.
    invalid: u32,
    spoiled: u32,
    /// The last setpoint, and how far the instrument is behind it.
    setpoint: f32,
    behind: f32,
    /// Whether the instrument moved, and the output was limited, in this tick; and the latter in the last.
    moved: bool,
    limited: bool,
    was_limited: bool,
    /// Ticks since the instrument last moved, and in the open block.
    still: u32,
    length: u32,
    /// Ticks in the open window.
    watched: u32,
    /// The input's last extreme, and the way that it was going.
    extreme: f32,
    heading: f32,
    /// How far each has gone in the open window, to and fro.
    setpoint_travel: f32,
    output_travel: f32,
    signals: Signals<F>,
    row: Row<F, W>,
    block: Gram<B>,
    window: Window<V>,
}

impl<const F: usize, const W: usize, const B: usize, const V: usize> Gatherer<F, W, B, V> {
    /// Before the first sample, while the plant has this `input`.
    pub const fn new(input: f32) -> Self {
        Self {
            evidence: Evidence::NONE,
            phase: 0,
            swing: f32::MAX,
            started: false,
            age: 0,
            invalid: 0,
            spoiled: 0,
            setpoint: 0.0,
            behind: 0.0,
            moved: false,
            limited: false,
            was_limited: false,
            still: u32::MAX,
            length: 0,
            watched: 0,
            extreme: input,
            heading: 1.0,
            setpoint_travel: 0.0,
            output_travel: 0.0,
            signals: Signals::at_rest(input, 0.0),
            row: Row::ZERO,
            block: Gram::ZERO,
            window: Window::EMPTY,
        }
    }

    /// Takes one sample, and says whether it is the one of its tick at which to call [`Self::watch`].
    #[inline(always)]
    pub fn take<const E: usize>(
        &mut self,
        settings: &Settings<f32>,
        learning: &Learning<F, E>,
        sample: Sample,
    ) -> bool {
        if self.phase == learning.samples {
            self.close_tick(learning);
        }
        if !self.started {
            let Some(output) = sample.output else { return false };
            self.start(learning, output);
        }
        let output = sample.output.unwrap_or(self.signals.output);
        let change = settings.wrapped(output - self.signals.output);
        self.signals.add(learning.friction, sample.input, output, change);
        self.limited |= sample.limited;
        if sample.output.is_none() {
            self.invalid = self.invalid.saturating_add(1);
            if self.invalid > learning.ticks(BLIND).saturating_mul(learning.samples) {
                self.spoiled = learning.ticks(learning.tail());
            }
        } else if sample.closed {
            self.invalid = 0;
            self.aim(settings, learning, &sample, change);
        } else {
            (self.invalid, self.setpoint, self.behind) = (0, output, 0.0);
        }

        self.phase += 1;
        if self.phase == learning.samples.min(2) {
            self.signals.finish(learning, &mut self.row);
        }
        if self.phase == learning.samples.min(3) {
            self.add_to_block(learning);
        }
        if self.phase == learning.samples.min(5) {
            self.evidence.ticks = self.evidence.ticks.saturating_add(1);
        }
        self.phase == learning.samples.min(4)
    }

    /// The plant got this input in place of the last sample's.
    #[inline(always)]
    pub fn amend(&mut self, input: f32) {
        if self.started {
            self.signals.amend(input);
        }
    }

    /// Adds the last tick to the window, and says whether that ended it. An open loop has none.
    #[inline(always)]
    pub fn watch<const E: usize>(
        &mut self,
        learning: &Learning<F, E>,
        closed: bool,
        squeeze: Squeeze,
    ) -> bool {
        let terms = &self.row.terms;
        self.window.terms.add(learning.terms(), |i| terms.get(i).copied().unwrap_or(0.0));
        self.watched += 1;
        if closed && self.watched < learning.ticks(WINDOW) {
            return false;
        }
        let driven = self.setpoint_travel > DRIVEN * self.output_travel;
        self.evidence.window =
            Window { driven, unbounded: self.swing == f32::MAX, squeeze, ..self.window };
        self.evidence.has_window = closed;
        (self.window, self.watched) = (Window::EMPTY, 0);
        (self.setpoint_travel, self.output_travel) = (0.0, 0.0);
        true
    }

    /// What the input and the load were before is unknown, which comes to a step of the load now.
    #[inline(always)]
    fn start<const E: usize>(&mut self, learning: &Learning<F, E>, output: f32) {
        self.signals = Signals::at_rest(self.signals.input, output);
        self.signals.kick(learning.samples, learning.samples);
        (self.started, self.age, self.setpoint, self.behind) = (true, 0, output, 0.0);
    }

    /// The instrument is the setpoint. At a limit it goes there only as fast as the output does, and
    /// so still resembles the response.
    #[inline(always)]
    fn aim<const E: usize>(
        &mut self,
        settings: &Settings<f32>,
        learning: &Learning<F, E>,
        sample: &Sample,
        output_change: f32,
    ) {
        if sample.setpoint == self.setpoint && self.behind == 0.0 {
            return;
        }
        let change = settings.wrapped(sample.setpoint - self.setpoint);
        let way = self.behind + change;
        let ahead =
            if way < 0.0 { Range { min: way, max: 0.0 } } else { Range { min: 0.0, max: way } };
        let advance = if sample.limited { ahead.clamp(output_change) } else { way };
        // A load that comes with the setpoint's move must not pass for its response.
        if change != 0.0
            && self.length == 0
            && !self.moved
            && self.age > learning.ticks(learning.tail())
        {
            self.signals.kick(learning.samples, learning.samples - self.phase);
            self.signals.forget_peak();
        }
        self.signals.aim(advance);
        self.setpoint_travel += change.abs();
        self.moved |= advance != 0.0 || change != 0.0;
        (self.setpoint, self.behind) = (sample.setpoint, way - advance);
    }

    #[inline(always)]
    fn close_tick<const E: usize>(&mut self, learning: &Learning<F, E>) {
        let young = self.age < learning.ticks(YOUTH);
        match self.signals.close(learning, young, &mut self.row) {
            Some(tick) => self.note_swings(tick),
            None => {
                (self.started, self.signals.input, self.row) = (false, 0.0, Row::ZERO);
                self.spoiled = learning.ticks(learning.tail());
            }
        }
        self.still = if self.moved { 0 } else { self.still.saturating_add(1) };
        self.length = self.length.max(self.moved.into());
        (self.was_limited, self.limited, self.moved) = (self.limited, false, false);
        (self.phase, self.age) = (0, self.age.saturating_add(1));
    }

    #[inline(always)]
    fn note_swings(&mut self, Tick { input, output_change }: Tick) {
        let further = (input - self.extreme) * self.heading;
        if further > 0.0 {
            self.extreme = input;
        } else if -further > self.swing {
            (self.extreme, self.heading) = (input, -self.heading);
            self.window.swings += 1;
        }
        self.window.touches += u32::from(self.limited && !self.was_limited);
        self.window.limited += u32::from(self.limited);
        self.output_travel += output_change.abs();
    }

    #[inline(always)]
    fn add_to_block<const E: usize>(&mut self, learning: &Learning<F, E>) {
        let (evidence, row, tail) = (&mut self.evidence, &self.row, learning.tail());
        if self.spoiled > 0 {
            self.spoiled -= 1;
            if self.length > 0 {
                (self.block, self.length) = (Gram::ZERO, 0);
            }
        } else if self.length > learning.ticks(LONGEST_BLOCK * tail)
            || self.length > 0 && self.still >= learning.ticks(tail)
        {
            evidence.block.sums = self.block;
            (evidence.has_block, self.block) = (true, Gram::ZERO);
            if learning.friction != Friction::None {
                evidence.block.grain = self.signals.grain();
            }
            // The response to a recent move goes into the next block.
            self.length = (self.still < learning.ticks(0.5 * tail)).into();
        } else if self.length > 0 {
            self.block.add(learning.signals(), |place| row.at(learning, place));
            self.length += 1;
            evidence.gathered = evidence.gathered.saturating_add(1);
        }
        evidence.gathering = self.length > 0;
    }
}
