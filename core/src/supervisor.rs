//! The running loop: the linear controller inside its limits, its modes and its fault checks.

use crate::reach::around;
use crate::{Cascade, Fault, Mode, Range, Real, Settings, Tuning};

/// A larger error is taken for a broken signal. Far below overflow, it leaves room for any gain.
const LARGEST_ERROR: f32 = (1_u64 << 60) as f32;

/// A controller in negative feedback, u = K (r − y), whose output is always finite and within limits.
///
/// Every method takes the same [`Settings`], those that its tunings were derived with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loop<T, const N: usize, const PRE: usize, const POST: usize> {
    cascade: Cascade<T, N, PRE, POST>,
    mode: Mode,
    /// An error whose bits, less the sign, are below this needs no other check. It is 0 unless the
    /// mode is automatic and the last sample was valid.
    gate: u32,
    /// The last output, and the last valid error, setpoint and measurement.
    output: T,
    error: T,
    setpoint: T,
    measured: T,
    /// Where the output goes in manual mode.
    target: T,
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
            mode: Mode::Manual,
            gate: 0,
            output: settings.faults.safe_output,
            error: T::ZERO,
            setpoint: T::ZERO,
            measured: T::ZERO,
            target: settings.faults.safe_output,
            invalid: 0,
            stuck: 0,
            saturated: 0,
        }
    }

    /// Closes an idle loop that has adopted its first tuning, at rest at its operating point.
    #[inline(always)]
    pub fn start(&mut self, settings: &Settings<T>) {
        let interface = &self.cascade.tuning.interface;
        let output =
            settings.output.clamp(interface.command_for(settings, interface.input, T::ZERO));
        if output.is_finite() {
            (self.mode, self.output, self.setpoint) = (Mode::Automatic, output, interface.output);
            self.open_gate();
        }
    }

    /// Switches to another tuning. In a steady loop the feedback part of the output stays where it is.
    #[inline(always)]
    pub fn adopt(&mut self, settings: &Settings<T>, tuning: &Tuning<T, N, PRE, POST>) {
        self.cascade.hand_over(settings, tuning, self.error);
    }

    /// The output for one more sample.
    ///
    /// A sample that is NaN, infinite or implausible changes no state, and the output is held.
    #[inline(always)]
    pub fn step(&mut self, settings: &Settings<T>, setpoint: T, measured: T) -> T {
        let interface = self.cascade.tuning.interface;
        let measured = interface.output_from(settings, measured);
        let error = setpoint - measured;
        let plausible = settings.faults.plausible.is_none_or(|range| range.contains(measured));
        if !(plausible && error.leading_bits() << 1 < self.gate) {
            let valid = plausible && error.smaller_than(T::of(LARGEST_ERROR));
            if !(valid && self.mode == Mode::Automatic) {
                return self.step_open(settings, valid.then_some((setpoint, error)));
            }
            self.open_gate();
        }
        self.error = error;
        if let Some(limit) = settings.faults.stuck_after {
            let stuck = measured == self.measured && error != T::ZERO;
            self.measured = measured;
            if lasts(&mut self.stuck, stuck, limit) {
                return self.trip(settings, Fault::Stuck);
            }
        }
        if settings.prefilter {
            self.cascade.skip_dynamics(settings, setpoint - self.setpoint);
        }
        if settings.prefilter || settings.biased {
            self.setpoint = setpoint;
        }

        let signals = self.cascade.respond(settings, error);
        let demand = signals.output() + interface.bias(settings, setpoint);
        let Some((output, excess)) = self.limit(settings, demand) else {
            return self.trip(settings, Fault::Overflow);
        };
        if let Some(limit) = settings.faults.saturated_after {
            let beyond_actuator =
                settings.actuator.as_ref().is_some_and(|actuator| !actuator.attains(demand));
            let at_limit = output == settings.output.min || output == settings.output.max;
            if lasts(&mut self.saturated, beyond_actuator || (at_limit && excess != T::ZERO), limit)
            {
                return self.trip(settings, Fault::Saturated);
            }
        }
        self.cascade.advance(settings, &signals, excess);
        self.output = output;
        output
    }

    /// Opens the loop, and has the output go to `output`, within its limits. NaN holds it where it is.
    #[inline(always)]
    pub fn manual(&mut self, settings: &Settings<T>, output: T) {
        let target = settings.output.clamp(output);
        self.target = if target.is_finite() { target } else { self.output };
        (self.mode, self.gate) = (Mode::Manual, 0);
    }

    /// Closes the loop, from manual mode or after a fault, with no jump of the output.
    #[inline(always)]
    pub fn automatic(&mut self, settings: &Settings<T>) {
        if self.mode != Mode::Automatic {
            let interface = self.cascade.tuning.interface;
            let feedback = interface.input_from(settings, self.output)
                - interface.bias(settings, self.setpoint);
            self.cascade.resume(settings, self.error, feedback);
            (self.mode, self.invalid, self.stuck, self.saturated) = (Mode::Automatic, 0, 0, 0);
        }
    }

    /// Who sets the output.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The controller that is running.
    pub fn tuning(&self) -> &Tuning<T, N, PRE, POST> {
        &self.cascade.tuning
    }

    #[inline(always)]
    fn open_gate(&mut self) {
        (self.invalid, self.gate) = (0, T::of(LARGEST_ERROR).leading_bits() << 1);
    }

    /// A sample that does not reach the controller, with its setpoint and error if they are valid.
    #[inline(always)]
    fn step_open(&mut self, settings: &Settings<T>, sample: Option<(T, T)>) -> T {
        self.gate = 0;
        if let Some(sample) = sample {
            (self.setpoint, self.error) = sample;
        }
        match self.mode {
            Mode::Manual => self.output = self.window(settings).clamp(self.target),
            Mode::Automatic if lasts(&mut self.invalid, true, settings.faults.invalid_after) => {
                return self.trip(settings, Fault::Invalid);
            }
            _ => {}
        }
        self.output
    }

    /// The output that comes nearest to giving the plant `demand`, and how much more than that it
    /// gives; `None` once the state has overflowed.
    #[inline(always)]
    fn limit(&self, settings: &Settings<T>, demand: T) -> Option<(T, T)> {
        let (interface, window) = (&self.cascade.tuning.interface, self.window(settings));
        let wanted = interface.command_for(settings, demand, self.output);
        let limited = |output: T| Some((output, interface.input_from(settings, output) - demand));
        match &settings.actuator {
            // Elsewhere an infinity soon turns into a NaN, which no comparison below lets through.
            _ if (settings.unstable || settings.actuator.is_some()) && !demand.is_finite() => None,
            Some(actuator) if !actuator.attains(demand) => limited(window.clamp(wanted)),
            _ if settings.slew.is_none() && settings.output == Range::FINITE => {
                wanted.is_finite().then_some((wanted, T::ZERO))
            }
            // In this order, no number takes more than two comparisons.
            _ if wanted <= window.max => {
                if wanted < window.min {
                    limited(window.min)
                } else {
                    Some((wanted, T::ZERO))
                }
            }
            _ if wanted > window.max => limited(window.max),
            _ => None,
        }
    }

    /// The outputs that the limits allow at this sample.
    #[inline(always)]
    fn window(&self, settings: &Settings<T>) -> Range<T> {
        let Some(slew) = settings.slew else { return settings.output };
        let reach = around(self.output, slew);
        Range { min: settings.output.clamp(reach.min), max: settings.output.clamp(reach.max) }
    }

    #[inline(always)]
    fn trip(&mut self, settings: &Settings<T>, fault: Fault) -> T {
        (self.mode, self.gate, self.output) =
            (Mode::Faulted(fault), 0, settings.faults.safe_output);
        self.output
    }
}

/// Counts consecutive samples of a condition, and says whether there have been `limit` of them.
#[inline(always)]
fn lasts(count: &mut u32, condition: bool, limit: u32) -> bool {
    *count = if condition { count.saturating_add(1) } else { 0 };
    condition && *count >= limit
}
