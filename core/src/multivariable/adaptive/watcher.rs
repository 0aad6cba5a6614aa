//! The half of an adaptive loop that runs in the interrupt. Its work at a sample is short and bounded.

use super::gatherer::{Gatherer, Sample};
use super::learning::Learning;
use crate::adaptive::evidence::{Evidence, Order, Squeeze};
use crate::adaptive::probe::Probe;
use crate::adaptive::running::{BEAT, SQUEEZE, SWING, Spread};
use crate::multivariable::{Law, Loop, MAX_CHANNELS, Signals};
use crate::{Fault, Mode, Range, Refusal};

/// An input that can go further than this has no limit to swing against.
const UNLIMITED: f32 = 1e30;

/// Gathers [`Evidence`] from a [`Loop`] for a [`Learner`](crate::Learner), and does as that says.
///
/// Every method takes the same loop. `F`, `U` and `S` hold the filter, the taps and the signals of its
/// [`Learning`]; `B` and `V` are as in [`Evidence`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Watcher<const F: usize, const U: usize, const S: usize, const B: usize, const V: usize> {
    /// The plant's inputs for one unit of each command.
    units: Signals,
    /// The burst that is running, the setpoint that it is on, and the heights of them all.
    probe: Probe,
    probed: u8,
    heights: Signals,
    /// The limits that the caller has set, and those of a squeeze with the windows that it has left.
    asked: [Range<f32>; MAX_CHANNELS],
    narrow: [Range<f32>; MAX_CHANNELS],
    squeezed: u8,
    spreads: [Spread; MAX_CHANNELS],
    /// The mean commands of the last window.
    centres: Signals,
    gatherer: Gatherer<F, U, S, B, V>,
}

impl<const F: usize, const U: usize, const S: usize, const B: usize, const V: usize>
    Watcher<F, U, S, B, V>
{
    /// For a loop that has its first tuning, and has not been stepped. See [`Watcher::rescale`] for `units`.
    #[inline(always)]
    pub fn new<L: Law, const E: usize>(
        law: &L,
        learning: &Learning<'_, F, E>,
        running: &Loop<L>,
        units: Signals,
    ) -> Self {
        let height = learning.common.probe;
        let mut watcher = Self {
            units,
            probe: Probe::after_start(height),
            probed: 0,
            heights: core::array::from_fn(
                |k| if k < learning.tracked.len() { height } else { 0.0 },
            ),
            asked: [Range::FINITE; MAX_CHANNELS],
            narrow: [Range::FINITE; MAX_CHANNELS],
            squeezed: 0,
            spreads: [Spread::NONE; MAX_CHANNELS],
            centres: running.output(),
            gatherer: Gatherer::new(times(running.output(), &units)),
        };
        watcher.measure_swings(law, learning, running);
        watcher
    }

    /// The setpoints with any probe. Step the loop with them, and then call [`Watcher::observe`].
    #[inline(always)]
    pub fn probed<L: Law>(&self, law: &L, mut setpoints: Signals) -> Signals {
        if self.probe.is_pending() {
            let (settings, k) = (law.settings(), usize::from(self.probed) % MAX_CHANNELS);
            setpoints[k] =
                self.probe.added_to(settings.plausible[settings.output_of(k)], setpoints[k]);
        }
        setpoints
    }

    /// Gathers evidence from the step that the loop has just made.
    #[inline(always)]
    pub fn observe<L: Law, const E: usize>(
        &mut self,
        law: &L,
        learning: &Learning<'_, F, E>,
        running: &mut Loop<L>,
        [setpoints, measured]: [Signals; 2],
    ) {
        let (closed, limited) = (running.mode() == Mode::Automatic, running.is_limited());
        let valid =
            (closed || running.mode() == Mode::Manual) && running.faulty_channel().is_none();
        let sample = Sample {
            setpoints,
            inputs: times(running.output(), &self.units),
            outputs: valid.then(|| law.sense(running.tuning(), measured)),
            closed,
            limited,
        };
        if self.gatherer.take(learning, &sample) {
            if self.probe.is_pending() {
                self.probe.tick(law.settings().saturated_after, &learning.common, closed, limited);
                self.probe_on();
            }
            self.watch(law, learning, running, closed);
        }
    }

    /// What there is for the learner, if it is due. Call [`Watcher::clear`] once that has it.
    #[inline(always)]
    pub fn evidence(&self) -> Option<&Evidence<B, V>> {
        Some(&self.gatherer.evidence).filter(|evidence| evidence.ticks >= BEAT)
    }

    /// Forgets the evidence, so that it is not weighed twice.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.gatherer.evidence.clear();
    }

    /// Takes the plant's inputs for one unit of each command, which a retune may have changed.
    #[inline(always)]
    pub fn rescale(&mut self, units: Signals) {
        self.units = units;
    }

    /// Does what the learner asks, if the loop is still closed.
    #[inline(always)]
    pub fn obey<L: Law, const E: usize>(
        &mut self,
        law: &L,
        learning: &Learning<'_, F, E>,
        running: &mut Loop<L>,
        order: Order,
    ) {
        match order {
            _ if running.mode() != Mode::Automatic => {}
            Order::Proceed => {}
            Order::Squeeze => {
                self.squeezed = SQUEEZE;
                self.confine(law, running);
                self.measure_swings(law, learning, running);
            }
            Order::Recentre => {
                // The commands may jump only if they have been swinging, and have no limit on their rate.
                let swings = self.narrow.iter().any(|range| *range != Range::FINITE);
                if swings && law.settings().inputs.iter().all(|input| input.slew.is_none()) {
                    running.applied(law, self.centres);
                    running.manual(law, running.output());
                    running.automatic(law);
                }
            }
            Order::Stop => {
                running.trip(law, Fault::Oscillation, None);
            }
        }
    }

    /// Starts a burst of steps on each setpoint in turn, leaving out those whose height is 0 or not finite.
    pub fn probe(&mut self, heights: Signals) {
        (self.probe, self.probed, self.heights) = (Probe::new(heights[0]), 0, heights);
        self.probe_on();
    }

    /// Whether a probe is running or waiting to.
    pub fn is_probing(&self) -> bool {
        self.probe.is_pending()
    }

    /// Call it after [`Loop::applied`].
    #[inline(always)]
    pub fn amend<L: Law>(&mut self, running: &Loop<L>) {
        self.gatherer.amend(&times(running.output(), &self.units));
    }

    /// In place of [`Loop::set_limits`].
    ///
    /// # Errors
    /// As that.
    #[inline(always)]
    pub fn set_limits<L: Law>(
        &mut self,
        law: &L,
        running: &mut Loop<L>,
        min: Signals,
        max: Signals,
    ) -> Result<(), Refusal> {
        running.set_limits(law, min, max)?;
        self.asked = core::array::from_fn(|i| Range { min: min[i], max: max[i] });
        if self.squeezed > 0 {
            self.confine(law, running);
        }
        Ok(())
    }

    /// After a burst, starts that of the next setpoint that has one.
    #[inline(always)]
    fn probe_on(&mut self) {
        for (k, height) in (0..).zip(self.heights) {
            if k > self.probed && !self.probe.is_pending() {
                (self.probe, self.probed) = (Probe::new(height), k);
            }
        }
    }

    #[inline(always)]
    fn watch<L: Law, const E: usize>(
        &mut self,
        law: &L,
        learning: &Learning<'_, F, E>,
        running: &mut Loop<L>,
        closed: bool,
    ) {
        let squeeze = match self.squeezed {
            0 => Squeeze::None,
            1 => Squeeze::Last,
            _ => Squeeze::Settling,
        };
        for (spread, command) in self.spreads.iter_mut().zip(running.output()).take(learning.inputs)
        {
            spread.add(command);
        }
        if !self.gatherer.watch(learning, closed, squeeze) {
            return;
        }
        if self.squeezed == 0 {
            for i in law.settings().each_input() {
                // An input that is not swinging stays free for its own work.
                let half = self.spreads[i].halved();
                let swings =
                    2.0 * ((half.max - half.min) * self.units[i]).abs() > self.gatherer.swing[i];
                self.narrow[i] = if swings { half } else { Range::FINITE };
            }
        } else {
            self.squeezed = if closed { self.squeezed - 1 } else { 0 };
            self.confine(law, running);
        }
        self.measure_swings(law, learning, running);
        self.centres = self.spreads.map(|spread| spread.mean());
        self.spreads = [Spread::NONE; MAX_CHANNELS];
    }

    /// Puts in force the caller's limits, and inside them those of a squeeze.
    #[inline(always)]
    fn confine<L: Law>(&self, law: &L, running: &mut Loop<L>) {
        let (mut min, mut max) = ([0.0; MAX_CHANNELS], [0.0; MAX_CHANNELS]);
        for i in law.settings().each_input() {
            let mut own = if self.squeezed > 0 { self.narrow[i] } else { Range::FINITE };
            if law.settings().limits_length {
                own = Range { min: own.min.min(0.0), max: own.max.max(0.0) };
            }
            (min[i], max[i]) = (self.asked[i].clamp(own.min), self.asked[i].clamp(own.max));
        }
        // They are inside limits that the loop has taken before, so it takes these.
        let _ = running.set_limits(law, min, max);
    }

    /// How far each input can go each way: to a limit, or at its greatest rate for a time constant.
    #[inline(always)]
    fn measure_swings<L: Law, const E: usize>(
        &mut self,
        law: &L,
        learning: &Learning<'_, F, E>,
        running: &Loop<L>,
    ) {
        let (settings, [min, max]) = (law.settings(), running.limits());
        let samples = learning.common.time_constant * learning.common.samples as f32;
        for i in settings.each_input() {
            let mut reach = 0.5 * max[i] - 0.5 * min[i];
            if settings.limits_length {
                reach = reach.min(running.length());
            }
            if let Some(slew) = settings.inputs[i].slew {
                reach = reach.min(slew * samples);
            }
            self.gatherer.swing[i] =
                if reach < UNLIMITED { SWING * (reach * self.units[i]).abs() } else { f32::MAX };
        }
    }
}

#[inline(always)]
fn times(commands: Signals, units: &Signals) -> Signals {
    core::array::from_fn(|i| commands[i] * units[i])
}
