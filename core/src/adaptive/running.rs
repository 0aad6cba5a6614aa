//! The half of an adaptive loop that runs in the interrupt. Its work at a sample is short and bounded.

use super::evidence::{Evidence, Order, Squeeze};
use super::gatherer::{Gatherer, Sample};
use super::learning::Learning;
use super::probe::Probe;
use crate::{Fault, Feedforward, Loop, Mode, Range, Refusal, Settings, Tuning};

/// The learner is called on after this many ticks, which is how often a moving estimate retunes.
pub(crate) const BEAT: u32 = 4;
/// A swing is at least this share of how far the input can go each way.
pub(crate) const SWING: f32 = 0.2;
/// The windows for which the output is squeezed.
pub(crate) const SQUEEZE: u8 = 3;

/// The least and the greatest of some outputs, their sum and their number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spread {
    range: Range<f32>,
    sum: f32,
    count: f32,
}

impl Spread {
    pub const NONE: Self =
        Self { range: Range { min: f32::MAX, max: f32::MIN }, sum: 0.0, count: 0.0 };

    #[inline(always)]
    pub fn add(&mut self, output: f32) {
        let Range { min, max } = self.range;
        self.range.min = if output < min { output } else { min };
        self.range.max = if output > max { output } else { max };
        (self.sum, self.count) = (self.sum + output, self.count + 1.0);
    }

    #[inline(always)]
    pub fn mean(&self) -> f32 {
        self.sum / self.count
    }

    /// Half of the range, about the mean, so that a steady load is still held.
    #[inline(always)]
    pub fn halved(&self) -> Range<f32> {
        let mean = self.mean();
        Range { min: 0.5 * (mean + self.range.min), max: 0.5 * (mean + self.range.max) }
    }
}

/// A [`Loop`] that gathers [`Evidence`] for a [`Learner`](super::Learner), and does as that says.
///
/// `F` and `W` hold the filter and the terms of its [`Learning`]; `B` and `V` are as in [`Evidence`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AdaptiveLoop<
    const N: usize,
    const PRE: usize,
    const POST: usize,
    const F: usize,
    const W: usize,
    const B: usize,
    const V: usize,
> {
    running: Loop<f32, N, PRE, POST>,
    probe: Probe,
    /// The limits that the caller has set, and those of a squeeze with the windows that it has left.
    asked: Range<f32>,
    narrow: Range<f32>,
    squeezed: u8,
    spread: Spread,
    gatherer: Gatherer<F, W, B, V>,
}

impl<
    const N: usize,
    const PRE: usize,
    const POST: usize,
    const F: usize,
    const W: usize,
    const B: usize,
    const V: usize,
> AdaptiveLoop<N, PRE, POST, F, W, B, V>
{
    /// Around a loop that has its first tuning, and has not been stepped.
    #[inline(always)]
    pub fn new<const E: usize>(
        settings: &Settings<f32>,
        learning: &Learning<F, E>,
        running: Loop<f32, N, PRE, POST>,
    ) -> Self {
        let mut adaptive = Self {
            running,
            probe: Probe::after_start(learning.probe),
            asked: Range::FINITE,
            narrow: Range::FINITE,
            squeezed: 0,
            spread: Spread::NONE,
            gatherer: Gatherer::new(running.input(settings)),
        };
        adaptive.measure_swing(settings);
        adaptive
    }

    /// The first part of a sample: [`Loop::step_with`], for a setpoint to which any probe is added.
    ///
    /// Returns that setpoint, for [`AdaptiveLoop::observe`], which must follow.
    #[inline(always)]
    pub fn regulate(
        &mut self,
        settings: &Settings<f32>,
        setpoint: f32,
        measured: f32,
        feedforward: Option<Feedforward<f32>>,
    ) -> f32 {
        let setpoint = self.probe.added_to(settings.faults.plausible, setpoint);
        self.running.step_with(settings, setpoint, measured, feedforward);
        setpoint
    }

    /// The second part: gathers evidence, and returns the output.
    #[inline(always)]
    pub fn observe<const E: usize>(
        &mut self,
        settings: &Settings<f32>,
        learning: &Learning<F, E>,
        setpoint: f32,
        measured: f32,
    ) -> f32 {
        let (closed, limited) = (self.running.mode() == Mode::Automatic, self.running.is_limited());
        let sample = Sample {
            setpoint,
            input: self.running.input(settings),
            output: self.running.valid_output(settings, setpoint, measured),
            closed,
            limited,
        };
        if self.gatherer.take(settings, learning, sample) {
            self.probe.tick(settings.faults.saturated_after, learning, closed, limited);
            self.watch(settings, learning, closed, self.running.output());
        }
        self.running.output()
    }

    /// What there is for the learner, if it is due. Call [`AdaptiveLoop::clear`] once that has it.
    #[inline(always)]
    pub fn evidence(&self) -> Option<&Evidence<B, V>> {
        Some(&self.gatherer.evidence).filter(|evidence| evidence.ticks >= BEAT)
    }

    /// Forgets the evidence, so that it is not weighed twice.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.gatherer.evidence.clear();
    }

    /// As [`Loop::adopt`].
    #[inline(always)]
    pub fn adopt(&mut self, settings: &Settings<f32>, tuning: &Tuning<f32, N, PRE, POST>) {
        self.running.adopt(settings, tuning);
        if settings.moving_limits || settings.scaled {
            self.measure_swing(settings);
        }
    }

    /// Does what the learner asks, if the loop is still closed.
    #[inline(always)]
    pub fn obey(&mut self, settings: &Settings<f32>, order: Order) {
        match order {
            _ if self.running.mode() != Mode::Automatic => {}
            Order::Proceed | Order::Recentre => {}
            Order::Squeeze => {
                self.squeezed = SQUEEZE;
                self.confine(settings);
            }
            Order::Stop => {
                self.running.trip(settings, Fault::Oscillation);
            }
        }
    }

    /// Starts a burst of steps of ±`height` on the setpoint, or ends one if that is 0 or not finite.
    pub fn probe(&mut self, height: f32) {
        self.probe = Probe::new(height);
    }

    /// Whether a probe is running or waiting to.
    pub fn is_probing(&self) -> bool {
        self.probe.is_pending()
    }

    /// As [`Loop::applied`].
    #[inline(always)]
    pub fn applied(&mut self, settings: &Settings<f32>, output: f32) {
        self.running.applied(settings, output);
        self.gatherer.amend(self.running.input(settings));
    }

    /// As [`Loop::set_limits`].
    ///
    /// # Errors
    /// As that.
    #[inline(always)]
    pub fn set_limits(
        &mut self,
        settings: &Settings<f32>,
        limits: Range<f32>,
    ) -> Result<(), Refusal> {
        self.running.set_limits(settings, limits)?;
        self.asked = limits;
        self.confine(settings);
        Ok(())
    }

    /// As [`Loop::manual`].
    #[inline(always)]
    pub fn manual(&mut self, settings: &Settings<f32>, output: f32) {
        self.running.manual(settings, output);
        if self.squeezed > 0 {
            self.squeezed = 0;
            self.confine(settings);
        }
    }

    /// As [`Loop::automatic`].
    #[inline(always)]
    pub fn automatic(&mut self, settings: &Settings<f32>) {
        self.running.automatic(settings);
    }

    /// As [`Loop::mode`].
    pub fn mode(&self) -> Mode {
        self.running.mode()
    }

    /// As [`Loop::limits`].
    pub fn limits(&self) -> Range<f32> {
        self.running.limits()
    }

    /// As [`Loop::is_limited`].
    pub fn is_limited(&self) -> bool {
        self.running.is_limited()
    }

    /// The loop inside.
    pub fn running(&self) -> &Loop<f32, N, PRE, POST> {
        &self.running
    }

    #[inline(always)]
    fn watch<const E: usize>(
        &mut self,
        settings: &Settings<f32>,
        learning: &Learning<F, E>,
        closed: bool,
        output: f32,
    ) {
        let squeeze = match self.squeezed {
            0 => Squeeze::None,
            1 => Squeeze::Last,
            _ => Squeeze::Settling,
        };
        self.spread.add(output);
        if !self.gatherer.watch(learning, closed, squeeze) {
            return;
        }
        if self.squeezed == 0 {
            self.narrow = self.spread.halved();
        } else {
            self.squeezed = if closed { self.squeezed - 1 } else { 0 };
            self.confine(settings);
        }
        self.spread = Spread::NONE;
    }

    /// Puts in force the caller's limits, and inside them those of a squeeze.
    #[inline(always)]
    fn confine(&mut self, settings: &Settings<f32>) {
        let Range { min, max } = if self.squeezed > 0 { self.narrow } else { Range::FINITE };
        let limits = Range { min: self.asked.clamp(min), max: self.asked.clamp(max) };
        if self.running.set_limits(settings, limits).is_ok() {
            self.measure_swing(settings);
        }
    }

    #[inline(always)]
    fn measure_swing(&mut self, settings: &Settings<f32>) {
        if settings.is_limited() {
            self.gatherer.swing = SWING * self.running.authority(settings);
        }
    }
}
