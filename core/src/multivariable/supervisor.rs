//! The running loop: the linear controller inside its limits, its modes and its fault checks.

use super::limits::{Limits, shortened};
use super::sample::Doubts;
use super::{Channel, Feedforward, Law, MAX_CHANNELS, Signals};
use crate::governor::{Brake, Target, known_or};
use crate::supervisor::{LARGEST_ERROR, lasts};
use crate::{Fault, Mode, Range, Real, Refusal};

/// A controller in negative feedback, u = K (r − y), whose commands are always finite and within limits.
///
/// Every method takes the same [`Law`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loop<L: Law> {
    tuning: L::Tuning,
    state: L::State,
    limits: Limits,
    brakes: [Brake<f32>; MAX_CHANNELS],
    mode: Mode,
    /// Errors whose bits, less the sign, are below this need no other check. It is 0 unless the mode
    /// is automatic and the last sample was valid.
    gate: u32,
    /// Of the last valid sample: what the controller aimed at, the outputs and the feedforward. Before
    /// the first, see [`known_or`].
    setpoint: Signals,
    output: Signals,
    added: Signals,
    /// The setpoints of that sample, before the governor.
    asked: Signals,
    /// Where the commands go in manual mode.
    manual: Signals,
    /// For how many samples each fault has lasted.
    invalid: u32,
    stuck: [u32; MAX_CHANNELS],
    saturated: [u32; MAX_CHANNELS],
    culprit: Option<Channel>,
}

impl<L: Law> Loop<L> {
    /// An open loop at its safe commands, with any `tuning`. Have it adopt a true one, and then [`Loop::start`] it.
    #[inline(always)]
    pub fn idle(law: &L, tuning: L::Tuning) -> Self {
        let limits = Limits::new(law.settings());
        Self {
            tuning,
            state: law.rest(),
            limits,
            brakes: [Brake::RELEASED; MAX_CHANNELS],
            mode: Mode::Manual,
            gate: 0,
            setpoint: [f32::MAX; MAX_CHANNELS],
            output: [0.0; MAX_CHANNELS],
            added: [0.0; MAX_CHANNELS],
            asked: [0.0; MAX_CHANNELS],
            manual: limits.output(),
            invalid: 0,
            stuck: [0; MAX_CHANNELS],
            saturated: [0; MAX_CHANNELS],
            culprit: None,
        }
    }

    /// Closes an idle loop that has adopted its first tuning, at rest at its operating point.
    ///
    /// The first measurement counts as the setpoint before it, so a plant that is in place gets no kick.
    #[inline(always)]
    pub fn start(&mut self, law: &L) {
        self.confine(law);
        let commands = self.limits.within(law.settings(), law.operating_point(&self.tuning));
        if commands.iter().all(|command| command.is_finite()) {
            self.limits.set(law.settings(), commands);
            (self.state, self.mode) = (law.rest(), Mode::Automatic);
            self.set_reach(law);
        }
    }

    /// Switches to another tuning. The feedback part of each command stays where it is.
    #[inline(always)]
    pub fn adopt(&mut self, law: &L, tuning: &L::Tuning) {
        let settings = law.settings();
        let old = core::mem::replace(&mut self.tuning, tuning.clone());
        if settings.moving_limits {
            self.confine(law);
        }
        self.set_reach(law);
        // An open loop's state is set when it closes, and one that has had no sample is at rest.
        if self.mode != Mode::Automatic || self.is_fresh() {
            return;
        }
        // Another controller brakes along another curve, which must not kick the commands either.
        let (setpoint, mut change) = (self.setpoint, [0.0; MAX_CHANNELS]);
        unroll!(j, settings.each_setpoint(), {
            if settings.governor.is_some_and(|it| self.brakes[j].engaged || !it.waits) {
                let (output, mut brake) = (self.output[settings.output_of(j)], self.brakes[j]);
                let asked = Target { setpoint: self.asked[j], error: self.asked[j] - output };
                self.setpoint[j] =
                    brake.govern(&settings.governed(), asked, [output, setpoint[j]], 0.0).setpoint;
                change[j] = self.setpoint[j] - setpoint[j];
            }
        });
        law.hand_over([&old, tuning], &mut self.state, setpoint, self.output, change);
    }

    /// The commands for one more sample.
    ///
    /// If any signal is NaN, infinite or implausible, no state changes, and all the commands are held.
    #[inline(always)]
    pub fn step(&mut self, law: &L, setpoint: Signals, measured: Signals) -> Signals {
        self.step_with(law, setpoint, measured, None)
    }

    /// As [`Loop::step`]. Feedforward that is NaN or infinite makes the sample invalid.
    #[inline(always)]
    pub fn step_with(
        &mut self,
        law: &L,
        setpoint: Signals,
        measured: Signals,
        feedforward: Option<Feedforward>,
    ) -> Signals {
        let (settings, output) = (law.settings(), law.sense(&self.tuning, measured));
        let doubts = Doubts::new(law, &setpoint, &output, feedforward.as_ref());
        if doubts.total(law).leading_bits() << 1 >= self.gate {
            if !doubts.total(law).smaller_than(LARGEST_ERROR) {
                return self.step_open(law, Some(doubts.worst()));
            }
            if self.mode != Mode::Automatic {
                (self.setpoint, self.output) = (setpoint, output);
                self.added = feedforward.map_or([0.0; MAX_CHANNELS], |it| it.input);
                return self.step_open(law, None);
            }
            unroll!(j, settings.each_setpoint(), {
                self.setpoint[j] = known_or(self.setpoint[j], output[settings.output_of(j)]);
            });
            (self.invalid, self.gate, self.culprit) = (0, LARGEST_ERROR.leading_bits() << 1, None);
        }
        if let Some(index) = self.stuck_output(law, &setpoint, &output) {
            return self.trip(law, Fault::Stuck, Some(Channel::Output(index as u8)));
        }
        unroll!(j, settings.each_output(), {
            self.output[j] = output[j];
        });
        self.aim(law, &setpoint, feedforward.map(|it| it.advance));
        if let Some(Feedforward { input, .. }) = feedforward {
            self.added = input;
        }
        let added = feedforward.map_or([f32::EMPTY; MAX_CHANNELS], |it| it.input);
        let demand = law.respond(&self.tuning, &mut self.state, self.setpoint, output, added);
        match self.limits.limit(settings, demand) {
            Ok(excess) if settings.is_limited() => {
                law.unwind(&self.tuning, &mut self.state, excess)
            }
            Ok(_) => {}
            Err(i) => return self.trip(law, Fault::Overflow, Some(Channel::Input(i as u8))),
        }
        if let Some(limit) = settings.saturated_after {
            unroll!(i, settings.each_input(), {
                if lasts(&mut self.saturated[i], self.limits.is_saturated(settings, i), limit) {
                    return self.trip(law, Fault::Saturated, Some(Channel::Input(i as u8)));
                }
            });
        }
        self.limits.output()
    }

    /// Tells a closed loop that the plant got `commands`, within the limits, in place of the last
    /// step's. The loop recovers as from a limit of its own. It ignores them if one is NaN.
    #[inline(always)]
    pub fn applied(&mut self, law: &L, commands: Signals) {
        let settings = law.settings();
        let (commands, mut excess, mut size) =
            (self.limits.within(settings, commands), [0.0; MAX_CHANNELS], 0.0);
        unroll!(i, settings.each_input(), {
            excess[i] = commands[i] - self.limits.channels[i].output;
            size += excess[i].abs();
        });
        if self.mode == Mode::Automatic && settings.is_limited() && size.smaller_than(LARGEST_ERROR)
        {
            law.unwind(&self.tuning, &mut self.state, excess);
            unroll!(i, settings.each_input(), {
                let channel = &mut self.limits.channels[i];
                (channel.output, channel.excess) = (commands[i], channel.excess + excess[i]);
            });
        }
    }

    /// Narrows the design's limits, at once, until the next call. They never widen, and a fault still
    /// takes each command to its safe value. An input without limits of its own stays so.
    ///
    /// # Errors
    /// With the index of an input whose limits are NaN or reversed, or leave out 0 in a design that
    /// limits the length. All the old ones are kept.
    #[inline(always)]
    pub fn set_limits(&mut self, law: &L, min: Signals, max: Signals) -> Result<(), Refusal> {
        let settings = law.settings();
        unroll!(i, settings.each_input(), {
            if min[i].is_nan() || max[i].is_nan() {
                return Err(Refusal::NotANumber(i as u8));
            }
            if min[i] > max[i] || (settings.limits_length && (min[i] > 0.0 || max[i] < 0.0)) {
                return Err(Refusal::OutOfRange(i as u8));
            }
        });
        unroll!(i, settings.each_input(), {
            if settings.limits_length || settings.inputs[i].alone().is_limited() {
                self.limits.channels[i].asked = Range { min: min[i], max: max[i] };
            }
        });
        self.confine(law);
        self.set_reach(law);
        Ok(())
    }

    /// Narrows the design's limit on the length, in the same way.
    ///
    /// # Errors
    /// If it is NaN or negative, and the old one is kept.
    #[inline(always)]
    pub fn set_length(&mut self, law: &L, length: f32) -> Result<(), Refusal> {
        match length {
            _ if length.is_nan() => return Err(Refusal::NotANumber(0)),
            _ if length < 0.0 => return Err(Refusal::OutOfRange(0)),
            _ => self.limits.asked_length = length,
        }
        self.confine(law);
        self.set_reach(law);
        Ok(())
    }

    /// The least and the greatest commands in force.
    pub fn limits(&self) -> [Signals; 2] {
        let channels = self.limits.channels;
        [channels.map(|it| it.limits.min), channels.map(|it| it.limits.max)]
    }

    /// The limit on the length that is in force.
    pub fn length(&self) -> f32 {
        self.limits.length
    }

    /// Whether the plant got something other than what the controller last asked for.
    pub fn is_limited(&self) -> bool {
        self.limits.channels.iter().any(|channel| channel.excess != 0.0)
    }

    /// Opens the loop, and has the commands go to these, within their limits. NaN holds one where it is.
    #[inline(always)]
    pub fn manual(&mut self, law: &L, commands: Signals) {
        let (settings, last) = (law.settings(), self.limits.output());
        unroll!(i, settings.each_input(), {
            let bound = Range { min: -LARGEST_ERROR, max: LARGEST_ERROR };
            self.manual[i] = if commands[i].is_nan() { last[i] } else { bound.clamp(commands[i]) };
        });
        self.limits.set(settings, last);
        (self.mode, self.gate, self.culprit) = (Mode::Manual, 0, None);
    }

    /// Closes the loop, from manual mode or after a fault, with no jump of the commands.
    #[inline(always)]
    pub fn automatic(&mut self, law: &L) {
        if self.mode == Mode::Automatic {
            return;
        }
        let (settings, asked, fresh) = (law.settings(), self.setpoint, self.is_fresh());
        let commands = self.limits.within(settings, self.limits.output());
        self.limits.set(settings, commands);
        let (mut change, mut target) = ([0.0; MAX_CHANNELS], [0.0; MAX_CHANNELS]);
        unroll!(j, settings.each_setpoint(), {
            let (brake, output) = (&mut self.brakes[j], self.output[settings.output_of(j)]);
            (brake.progress, brake.engaged) = (if fresh { f32::MAX } else { output }, false);
            let setpoint = known_or(asked[j], output);
            let asked = Target { setpoint, error: setpoint - output };
            target[j] = if fresh {
                output
            } else {
                brake.govern(&settings.governed(), asked, [output; 2], 0.0).setpoint
            };
            change[j] = target[j] - output;
        });
        self.state = law.rest();
        law.follow(&self.tuning, &mut self.state, change);
        let demand =
            law.respond(&self.tuning, &mut self.state.clone(), target, self.output, self.added);
        law.shift(&self.tuning, &mut self.state, core::array::from_fn(|i| commands[i] - demand[i]));
        if !fresh {
            (self.setpoint, self.asked) = (target, asked);
        }
        (self.stuck, self.saturated) = ([0; MAX_CHANNELS], [0; MAX_CHANNELS]);
        (self.mode, self.invalid, self.culprit) = (Mode::Automatic, 0, None);
    }

    /// Who sets the commands.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The channel that caused the fault, or that made the last sample invalid.
    pub fn faulty_channel(&self) -> Option<Channel> {
        self.culprit
    }

    /// The controller that is running.
    pub fn tuning(&self) -> &L::Tuning {
        &self.tuning
    }

    /// The last commands.
    #[inline(always)]
    pub fn output(&self) -> Signals {
        self.limits.output()
    }

    /// Whether it has yet to see a valid sample.
    #[inline(always)]
    fn is_fresh(&self) -> bool {
        self.setpoint[0].to_bits() == f32::MAX.to_bits()
    }

    /// Lets the governor decide what to aim at, and the controller know of the change.
    #[inline(always)]
    fn aim(&mut self, law: &L, setpoint: &Signals, advance: Option<Signals>) {
        let (settings, mut change) = (law.settings(), [0.0; MAX_CHANNELS]);
        let excess = self.limits.excess(settings);
        unroll!(j, settings.each_setpoint(), {
            let (brake, last, output) =
                (&mut self.brakes[j], self.setpoint[j], self.output[settings.output_of(j)]);
            // A governor that has just engaged takes back part of a step, in the way that the step came.
            let (asked, engaged) =
                (Target { setpoint: setpoint[j], error: setpoint[j] - output }, brake.engaged);
            self.setpoint[j] =
                brake.govern(&settings.governed(), asked, [output, last], excess).setpoint;
            if settings.governor.is_some() {
                self.asked[j] = setpoint[j];
            }
            if settings.prefilter || (engaged && brake.engaged) {
                let moved = self.setpoint[j] - last;
                change[j] = advance.map_or(moved, |advance| moved - advance[j]);
            }
        });
        if settings.prefilter || settings.governor.is_some() {
            law.follow(&self.tuning, &mut self.state, change);
        }
    }

    /// A tracked output that has kept one value, away from its setpoint, for too long.
    #[inline(always)]
    fn stuck_output(&mut self, law: &L, setpoint: &Signals, output: &Signals) -> Option<usize> {
        let (settings, limit) = (law.settings(), law.settings().stuck_after?);
        unroll!(j, settings.each_setpoint(), {
            let index = settings.output_of(j);
            if lasts(
                &mut self.stuck[j],
                output[index] == self.output[index] && output[index] != setpoint[j],
                limit,
            ) {
                return Some(index);
            }
        });
        None
    }

    /// A sample that does not reach the controller, with the channel that makes it `invalid`.
    #[inline(always)]
    fn step_open(&mut self, law: &L, invalid: Option<Channel>) -> Signals {
        self.gate = 0;
        match self.mode {
            Mode::Manual => {
                self.culprit = invalid;
                self.limits.approach(law.settings(), self.manual);
            }
            Mode::Automatic if lasts(&mut self.invalid, true, law.settings().invalid_after) => {
                return self.trip(law, Fault::Invalid, invalid);
            }
            Mode::Automatic => self.culprit = invalid,
            Mode::Faulted(_) => {}
        }
        self.limits.output()
    }

    /// Puts new limits in force, and the commands inside them.
    #[inline(always)]
    fn confine(&mut self, law: &L) {
        let settings = law.settings();
        self.limits.confine(settings, &law.bounds(&self.tuning));
        let commands = match self.mode {
            Mode::Faulted(_) => self.safe(law),
            _ => self.limits.within(settings, self.limits.output()),
        };
        unroll!(i, settings.each_input(), {
            self.limits.channels[i].output = commands[i];
        });
    }

    #[inline(always)]
    fn set_reach(&mut self, law: &L) {
        let settings = law.settings();
        if let Some(governor) = &settings.governor {
            let reach = law.reach(&self.tuning, self.limits.weakness);
            unroll!(j, settings.each_setpoint(), {
                self.brakes[j].set_reach(governor, reach[j]);
            });
        }
    }

    /// The safe commands, within the design's limits at the present parameters.
    #[inline(always)]
    fn safe(&self, law: &L) -> Signals {
        let (settings, own, mut safe) =
            (law.settings(), law.bounds(&self.tuning), [0.0; MAX_CHANNELS]);
        unroll!(i, settings.each_input(), {
            safe[i] = own.ranges[i].clamp(settings.inputs[i].safe);
        });
        shortened(settings, safe, own.length)
    }

    /// Stops the loop at its safe commands.
    #[inline(always)]
    pub(crate) fn trip(&mut self, law: &L, fault: Fault, culprit: Option<Channel>) -> Signals {
        (self.mode, self.gate, self.culprit, self.state) =
            (Mode::Faulted(fault), 0, culprit, law.rest());
        self.limits.set(law.settings(), self.safe(law));
        self.limits.output()
    }
}
