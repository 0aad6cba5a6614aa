//! The running loop: the linear controller inside its limits, its modes and its fault checks.

use crate::governor::{Brake, Target, known_or};
use crate::limiter::Limiter;
use crate::{Cascade, Fault, Mode, Range, Real, Refusal, Settings, Tuning};

/// A larger error is taken for a broken signal. Far below overflow, it leaves room for any gain.
pub(crate) const LARGEST_ERROR: f32 = (1_u64 << 60) as f32;

/// What the caller knows ahead of the measurement, for one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedforward<T> {
    /// Is added to the plant's input, inside the limits.
    pub input: T,
    /// How far the setpoint moves in a sample along a planned path. That much of its change is not shaped.
    pub advance: T,
}

/// A controller in negative feedback, u = K (r − y), whose output is always finite and within limits.
///
/// Every method takes the same [`Settings`], those that its tunings were derived with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loop<T, const N: usize, const PRE: usize, const POST: usize> {
    cascade: Cascade<T, N, PRE, POST>,
    limiter: Limiter<T>,
    brake: Brake<T>,
    mode: Mode,
    /// An error whose bits, less the sign, are below this needs no other check. It is 0 unless the
    /// mode is automatic and the last sample was valid.
    gate: u32,
    /// Of the last valid sample: what the controller aimed at, the measurement and the feedforward.
    /// Before the first, see [`known_or`].
    target: Target<T>,
    measured: T,
    added: T,
    /// Where the output goes in manual mode.
    manual: T,
    /// For how many samples each fault has lasted.
    invalid: u32,
    stuck: u32,
    saturated: u32,
}

impl<T: Real, const N: usize, const PRE: usize, const POST: usize> Loop<T, N, PRE, POST> {
    /// A loop with no controller, at its safe output. Give it a tuning, and then [`Loop::start`] it.
    #[inline(always)]
    pub const fn idle(settings: &Settings<T>) -> Self {
        Self {
            cascade: Cascade::new(Tuning::ZERO),
            limiter: Limiter::new(settings),
            brake: Brake::RELEASED,
            mode: Mode::Manual,
            gate: 0,
            target: Target { setpoint: T::MAX, error: T::ZERO },
            measured: T::ZERO,
            added: T::ZERO,
            manual: settings.faults.safe_output,
            invalid: 0,
            stuck: 0,
            saturated: 0,
        }
    }

    /// Closes an idle loop that has adopted its first tuning, at rest at its operating point.
    ///
    /// The first measurement counts as the setpoint before it, so a plant that is in place gets no kick.
    #[inline(always)]
    pub fn start(&mut self, settings: &Settings<T>) {
        let interface = &self.cascade.tuning.interface;
        let output =
            self.limiter.limits.clamp(interface.command_for(settings, interface.input, T::ZERO));
        if output.is_finite() {
            (self.mode, self.limiter.output) = (Mode::Automatic, output);
            self.open_gate();
        }
    }

    /// Switches to another tuning. The feedback part of the output stays where it is, and moves on as it did.
    #[inline(always)]
    pub fn adopt(&mut self, settings: &Settings<T>, tuning: &Tuning<T, N, PRE, POST>) {
        self.cascade.hand_over(settings, tuning, self.target.error, self.limiter.excess);
        if settings.moving_limits {
            self.confine(settings);
        }
        let old = self.brake;
        self.set_reach(settings);
        // Another controller brakes along another curve, which must not kick the output either.
        let braking = settings.governor.is_some_and(|it| !it.firm && (old.engaged || !it.waits));
        let braking = braking && self.mode == Mode::Automatic;
        let change = if braking { self.brake.change_from(&old, self.target.error) } else { None };
        if let Some(change) = change {
            self.target.setpoint += change;
            self.target.error += change;
            self.cascade.absorb(settings, change);
        }
    }

    /// The output for one more sample.
    ///
    /// A sample that is NaN, infinite or implausible changes no state, and the output is held.
    #[inline(always)]
    pub fn step(&mut self, settings: &Settings<T>, setpoint: T, measured: T) -> T {
        self.step_with(settings, setpoint, measured, None)
    }

    /// As [`Loop::step`]. Feedforward that is NaN or infinite makes the sample invalid.
    #[inline(always)]
    pub fn step_with(
        &mut self,
        settings: &Settings<T>,
        setpoint: T,
        measured: T,
        feedforward: Option<Feedforward<T>>,
    ) -> T {
        let interface = self.cascade.tuning.interface;
        let measured = interface.output_from(settings, measured);
        let error = settings.wrapped(setpoint - measured);
        let setpoint = if settings.wrap.is_some() { measured + error } else { setpoint };
        let (asked, largest) = (Target { setpoint, error }, T::of(LARGEST_ERROR));
        let plausible = settings.faults.plausible.is_none_or(|range| range.contains(measured))
            && feedforward
                .is_none_or(|it| (it.input.abs() + it.advance.abs()).smaller_than(largest));
        if !(plausible && error.leading_bits() << 1 < self.gate) {
            let valid = plausible && error.smaller_than(largest);
            if !(valid && self.mode == Mode::Automatic) {
                let added = feedforward.map_or(T::ZERO, |it| it.input);
                return self.step_open(settings, valid.then_some((asked, measured, added)));
            }
            self.open_gate();
        }
        if !self.note_measurement(settings, measured, error) {
            return self.trip(settings, Fault::Stuck);
        }

        // A governor that has just engaged takes back part of a step, in the way that the step came.
        let engaged = self.brake.engaged;
        let last = known_or(self.target.setpoint, measured);
        let target = self.brake.govern(settings, asked, [measured, last], self.limiter.excess);
        let change = target.setpoint - last;
        self.cascade.follow(
            settings,
            feedforward.map_or(change, |it| change - it.advance),
            engaged && self.brake.engaged,
        );
        self.target.error = target.error;
        if settings.shapes_setpoint() || settings.biased {
            self.target.setpoint = target.setpoint;
        }
        let signals = self.cascade.respond(settings, target.error);
        let mut demand = signals.output() + interface.bias(settings, target.setpoint);
        if let Some(Feedforward { input, .. }) = feedforward {
            (self.added, demand) = (input, demand + input);
        }

        let Some((output, excess)) = self.limiter.limit(settings, &interface, demand) else {
            self.cascade.clear(settings);
            return self.trip(settings, Fault::Overflow);
        };
        let plain = !(settings.biased || settings.scaled) && settings.actuator.is_none();
        let applied = (plain && feedforward.is_none()).then_some(output);
        self.cascade.advance(settings, &signals, excess, applied);
        self.limiter.output = output;
        if settings.is_limited() {
            self.limiter.excess = excess;
        }
        if let Some(limit) = settings.faults.saturated_after {
            let beyond_actuator =
                settings.actuator.as_ref().is_some_and(|actuator| !actuator.attains(demand));
            let at_limit = output == self.limiter.limits.min || output == self.limiter.limits.max;
            if lasts(&mut self.saturated, beyond_actuator || (at_limit && excess != T::ZERO), limit)
            {
                return self.trip(settings, Fault::Saturated);
            }
        }
        output
    }

    /// Tells a closed loop that the plant got `output`, within the limits, in place of the last step's.
    /// The loop recovers as from a limit of its own. NaN is ignored.
    #[inline(always)]
    pub fn applied(&mut self, settings: &Settings<T>, output: T) {
        let (interface, output) =
            (&self.cascade.tuning.interface, self.limiter.limits.clamp(output));
        let excess = interface.input_from(settings, output)
            - interface.input_from(settings, self.limiter.output);
        if self.mode == Mode::Automatic
            && settings.is_limited()
            && excess.smaller_than(T::of(LARGEST_ERROR))
        {
            self.cascade.correct(settings, excess);
            (self.limiter.output, self.limiter.excess) = (output, self.limiter.excess + excess);
        }
    }

    /// Narrows the design's limits, at once, until the next call. They never widen, and a fault still
    /// takes the output to its safe value. In a design without limits it does nothing.
    ///
    /// # Errors
    /// If one is NaN (0 is the least, 1 the greatest), or they are reversed. The old ones are kept.
    #[inline(always)]
    pub fn set_limits(&mut self, settings: &Settings<T>, limits: Range<T>) -> Result<(), Refusal> {
        let is_number = |end: T| end.partial_cmp(&end).is_some();
        match limits {
            Range { min, .. } if !is_number(min) => return Err(Refusal::NotANumber(0)),
            Range { max, .. } if !is_number(max) => return Err(Refusal::NotANumber(1)),
            Range { min, max } if min > max => return Err(Refusal::OutOfRange(0)),
            _ if !settings.is_limited() => return Ok(()),
            _ => self.limiter.asked = limits,
        }
        self.confine(settings);
        self.set_reach(settings);
        Ok(())
    }

    /// The limits in force.
    pub fn limits(&self) -> Range<T> {
        self.limiter.limits
    }

    /// Whether the plant got something other than what the controller last asked for.
    pub fn is_limited(&self) -> bool {
        self.limiter.excess != T::ZERO
    }

    /// Opens the loop, and has the output go to `output`, within its limits. NaN holds it where it is.
    #[inline(always)]
    pub fn manual(&mut self, settings: &Settings<T>, output: T) {
        let output = settings.output.clamp(output);
        self.manual = if output.is_finite() { output } else { self.limiter.output };
        (self.mode, self.gate, self.limiter.excess) = (Mode::Manual, 0, T::ZERO);
    }

    /// Closes the loop, from manual mode or after a fault, with no jump of the output.
    #[inline(always)]
    pub fn automatic(&mut self, settings: &Settings<T>) {
        if self.mode == Mode::Automatic {
            return;
        }
        let (interface, limiter) = (self.cascade.tuning.interface, &mut self.limiter);
        (limiter.output, limiter.backlog) = (limiter.limits.clamp(limiter.output), T::ZERO);
        let measured = self.target.setpoint - self.target.error;
        (self.brake.progress, self.brake.engaged) = (measured, false);
        self.target = self.brake.govern(settings, self.target, [measured; 2], T::ZERO);
        let setpoint = known_or(self.target.setpoint, interface.output);
        let feedback = interface.input_from(settings, limiter.output)
            - (interface.bias(settings, setpoint) + self.added);
        self.cascade.resume(settings, self.target.error, feedback);
        (self.mode, self.invalid, self.stuck, self.saturated) = (Mode::Automatic, 0, 0, 0);
    }

    /// Who sets the output.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The controller that is running.
    pub fn tuning(&self) -> &Tuning<T, N, PRE, POST> {
        &self.cascade.tuning
    }

    /// The last output.
    #[inline(always)]
    pub(crate) fn output(&self) -> T {
        self.limiter.output
    }

    /// What that is as the linear plant's input.
    #[inline(always)]
    pub(crate) fn input(&self, settings: &Settings<T>) -> T {
        self.cascade.tuning.interface.input_from(settings, self.limiter.output)
    }

    /// The plant's output, unless the sample is invalid.
    #[inline(always)]
    pub(crate) fn valid_output(
        &self,
        settings: &Settings<T>,
        setpoint: T,
        measured: T,
    ) -> Option<T> {
        let output = self.cascade.tuning.interface.output_from(settings, measured);
        let plausible = settings.faults.plausible.is_none_or(|range| range.contains(output));
        (plausible && (setpoint - output).smaller_than(T::of(LARGEST_ERROR))).then_some(output)
    }

    /// How far the plant's input can go each way, in the time that the loop has.
    #[inline(always)]
    pub(crate) fn authority(&self, settings: &Settings<T>) -> T {
        self.limiter.authority(settings, &self.cascade.tuning.interface, settings.crossover)
    }

    #[inline(always)]
    fn open_gate(&mut self) {
        (self.invalid, self.gate) = (0, T::of(LARGEST_ERROR).leading_bits() << 1);
    }

    /// Keeps the setpoints on the measurement's turn, and says whether that is alive.
    #[inline(always)]
    fn note_measurement(&mut self, settings: &Settings<T>, measured: T, error: T) -> bool {
        let last = self.measured;
        if settings.wrap.is_some() {
            let turns = (measured - last) - settings.wrapped(measured - last);
            self.target.setpoint += turns;
            self.brake.progress += turns;
            self.measured = measured;
        }
        let Some(limit) = settings.faults.stuck_after else { return true };
        self.measured = measured;
        !lasts(&mut self.stuck, measured == last && error != T::ZERO, limit)
    }

    /// A sample that does not reach the controller; if it is valid, with its measurement and feedforward.
    #[inline(always)]
    fn step_open(&mut self, settings: &Settings<T>, sample: Option<(Target<T>, T, T)>) -> T {
        self.gate = 0;
        if let Some((target, measured, added)) = sample {
            (self.target, self.measured, self.added) = (target, measured, added);
        }
        let limiter = &mut self.limiter;
        match self.mode {
            Mode::Manual => {
                limiter.output = limiter.towards(settings, limiter.limits.clamp(self.manual));
            }
            Mode::Automatic if lasts(&mut self.invalid, true, settings.faults.invalid_after) => {
                return self.trip(settings, Fault::Invalid);
            }
            _ => {}
        }
        limiter.output
    }

    /// The design's limits at the present parameters.
    #[inline(always)]
    fn own_limits(&self, settings: &Settings<T>) -> Range<T> {
        if settings.moving_limits { self.cascade.tuning.conditions.output } else { settings.output }
    }

    /// Puts new limits in force, and the output inside them.
    #[inline(always)]
    fn confine(&mut self, settings: &Settings<T>) {
        let own = self.own_limits(settings);
        self.limiter.confine(&own);
        self.limiter.output = match self.mode {
            Mode::Faulted(_) => own.clamp(settings.faults.safe_output),
            _ => self.limiter.limits.clamp(self.limiter.output),
        };
    }

    #[inline(always)]
    fn set_reach(&mut self, settings: &Settings<T>) {
        if let Some(governor) = &settings.governor {
            let Tuning { interface, conditions, compliance, .. } = &self.cascade.tuning;
            let authority = self.limiter.authority(settings, interface, conditions.crossover);
            self.brake.set_reach(governor, authority * *compliance);
        }
    }

    #[inline(always)]
    pub(crate) fn trip(&mut self, settings: &Settings<T>, fault: Fault) -> T {
        let safe = settings.faults.safe_output;
        let safe =
            if settings.moving_limits { self.own_limits(settings).clamp(safe) } else { safe };
        (self.mode, self.gate) = (Mode::Faulted(fault), 0);
        (self.limiter.output, self.limiter.excess) = (safe, T::ZERO);
        safe
    }
}

/// Counts consecutive samples of a condition, and says whether there have been `limit` of them.
#[inline(always)]
pub(crate) fn lasts(count: &mut u32, condition: bool, limit: u32) -> bool {
    *count = if condition { count.saturating_add(1) } else { 0 };
    condition && *count >= limit
}
