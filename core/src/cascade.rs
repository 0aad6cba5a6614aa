//! The linear controller: the error passes through post, K∞ and pre, in that order.
//!
//! With an integrator in pre, everything before it is at zero in a steady loop. So only pre needs
//! extra precision, and a hand-over of a steady loop has next to nothing to move.

use crate::section::{Ports, State, unwind};
use crate::{Real, Settings, Tuning};

/// The error is averaged over this many crossover time constants, to tell whether it is steady.
const AVERAGING: f32 = 10.0;
/// It is steady within this share of that average.
const STEADY: f32 = 0.25;
/// Offsets fade over this many time constants, so that the loop follows to a fraction of a percent.
const FADING: f32 = 1250.0;

/// The ports of each section at one sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signals<T> {
    post: Ports<T>,
    central: Ports<T>,
    pre: Ports<T>,
}

impl<T: Real> Signals<T> {
    #[inline(always)]
    pub fn output(&self) -> T {
        self.pre.output
    }
}

/// A [`Tuning`] with its state, but with no limits and no checks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cascade<T, const N: usize, const PRE: usize, const POST: usize> {
    pub(crate) tuning: Tuning<T, N, PRE, POST>,
    post: State<T, POST>,
    central: State<T, N>,
    pre: State<T, PRE>,
    carry: [T; PRE],
    mean_error: T,
}

impl<T: Real, const N: usize, const PRE: usize, const POST: usize> Cascade<T, N, PRE, POST> {
    /// The controller at rest.
    #[inline(always)]
    pub const fn new(tuning: Tuning<T, N, PRE, POST>) -> Self {
        Self {
            tuning,
            post: State::REST,
            central: State::REST,
            pre: State::REST,
            carry: [T::ZERO; PRE],
            mean_error: T::ZERO,
        }
    }

    /// K applied to one more sample of the error.
    #[inline(always)]
    pub fn step(&mut self, settings: &Settings<T>, error: T) -> T {
        let signals = self.respond(settings, error);
        self.advance(settings, &signals, T::ZERO, None);
        signals.output()
    }

    #[inline(always)]
    pub(crate) fn respond(&self, settings: &Settings<T>, error: T) -> Signals<T> {
        let (shape, tuning) = (&settings.shape, &self.tuning);
        let post = match shape.post_order {
            0 => Ports { input: error, output: error },
            order => self.post.respond(order, &tuning.post, error),
        };
        let central = self.central.respond(shape.order, &tuning.central, post.output);
        Signals {
            post,
            central,
            pre: self.pre.respond(shape.pre_order, &tuning.pre, central.output),
        }
    }

    /// Moves on one sample. If a limit cut in, the output that was applied is `excess` more: it is
    /// `applied`, if the caller has that sum at hand.
    ///
    /// The poles of pre then move to its zeros, so that its state is what the applied output implies.
    /// Those of K∞ move only if they have to: inverting all of K can trap a loop around an unstable
    /// or doubly integrating plant in a limit cycle.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        settings: &Settings<T>,
        signals: &Signals<T>,
        excess: T,
        applied: Option<T>,
    ) {
        let (Settings { shape, period, .. }, tuning) = (*settings, &self.tuning);
        let pace = period * settings.crossover;
        let fade = if settings.integral { None } else { Some(T::ONE - pace / T::of(FADING)) };
        if !settings.integral {
            self.mean_error += pace / T::of(AVERAGING) * (signals.post.input - self.mean_error);
        }
        let post = self.post.rates(shape.post_order, &tuning.post, signals.post, fade);
        let mut central = self.central.rates(shape.order, &tuning.central, signals.central, fade);
        // With as many zeros as poles, moving the poles is the same as taking the input that gives the output.
        let inverts = settings.pre_zeros == Some(shape.pre_order);
        let ports = match applied {
            Some(output) if inverts => {
                Ports { output, ..as_applied(signals.pre, excess, tuning.referral) }
            }
            None if inverts => as_applied(signals.pre, excess, tuning.referral),
            _ => signals.pre,
        };
        let mut pre = self.pre.rates(shape.pre_order, &tuning.pre, ports, fade);
        if let (true, Some(rate)) = (settings.lone_integrator, pre.first_mut()) {
            *rate = tuning.pre.num[0] * ports.input;
        }
        if settings.pre_unwinds() && !inverts {
            unwind(shape.pre_order, &mut pre, &tuning.pre_held, excess);
        }
        if settings.unstable {
            unwind(shape.order, &mut central, &tuning.central_held, excess * tuning.referral);
        }
        self.post.advance(shape.post_order, post, period);
        self.central.advance(shape.order, central, period);
        let slow = if settings.lone_integrator { 1 } else { shape.pre_order };
        self.pre.advance_carrying([shape.pre_order, slow], pre, period, &mut self.carry);
    }

    /// Forgets what the setpoint has done to the states, which spares a step from storing that first.
    #[inline(always)]
    pub(crate) fn clear(&mut self, settings: &Settings<T>) {
        if settings.shapes_setpoint() {
            self.post.clear();
            self.central.clear();
        }
    }

    /// Makes the last `advance` one whose excess was this much more.
    #[inline(always)]
    pub(crate) fn correct(&mut self, settings: &Settings<T>, excess: T) {
        let (shape, tuning, amount) = (&settings.shape, &self.tuning, settings.period * excess);
        if settings.pre_unwinds() {
            self.pre.add(shape.pre_order, &tuning.pre_held, amount);
        }
        if settings.unstable {
            self.central.add(shape.order, &tuning.central_held, amount * tuning.referral);
        }
    }

    /// Takes a change of the setpoint, before the error that holds it, as the settings say.
    #[inline(always)]
    pub(crate) fn follow(&mut self, settings: &Settings<T>, change: T, governed: bool) {
        if settings.observer || (governed && settings.needs_observer()) {
            let change = self.settle_post(settings, change);
            self.central.add(settings.shape.order, &self.tuning.setpoint_gains, change);
        } else if settings.prefilter {
            self.skip_dynamics(settings, change);
        }
    }

    /// Takes a change of the error so that the output does not move at once.
    #[inline(always)]
    pub(crate) fn absorb(&mut self, settings: &Settings<T>, change: T) {
        let input = self.skip_dynamics(settings, change);
        self.pre.add_rest(
            settings.shape.pre_order,
            &self.tuning.pre,
            Ports { input, output: T::ZERO },
        );
    }

    /// Acts as if post and K∞ had long settled to this change of the error, and gives that of their output.
    #[inline(always)]
    fn skip_dynamics(&mut self, settings: &Settings<T>, change: T) -> T {
        let (n, input) = (settings.shape.order, self.settle_post(settings, change));
        let output = self.tuning.central.steady_gain(n) * input;
        self.central.add_rest(n, &self.tuning.central, Ports { input, output });
        output
    }

    /// Acts as if post had long settled to this change of its input, and gives that of its output.
    #[inline(always)]
    fn settle_post(&mut self, settings: &Settings<T>, input: T) -> T {
        let (n, post) = (settings.shape.post_order, &self.tuning.post);
        if n == 0 {
            return input;
        }
        let output = post.steady_gain(n) * input;
        self.post.add_rest(n, post, Ports { input, output });
        output
    }

    /// Takes over `new`, so that each section keeps its output and the rates of its states, given the
    /// last `error` and `excess`.
    ///
    /// Without an integrator the new controller has another steady gain. Fading offsets bridge the
    /// difference, but only if the loop is steady: they would prolong a transient's error. A transient
    /// can pass for steady at one instant, so the next hand-over within it drops the offsets again.
    #[inline(always)]
    pub(crate) fn hand_over(
        &mut self,
        settings: &Settings<T>,
        new: &Tuning<T, N, PRE, POST>,
        error: T,
        excess: T,
    ) {
        let (shape, old) = (&settings.shape, &self.tuning);
        let Signals { post, mut central, mut pre } = self.respond(settings, error);
        if settings.is_limited() {
            pre = as_applied(pre, excess, old.referral);
            if settings.unstable {
                central.output = pre.input;
            }
        }
        let bridges = !settings.integral
            && (error - self.mean_error).abs() <= T::of(STEADY) * self.mean_error.abs();
        if shape.post_order > 0 {
            self.post.carry_over(shape.post_order, &old.post, &new.post, post);
        }
        if shape.pre_order > 0 {
            self.pre.carry_over(shape.pre_order, &old.pre, &new.pre, pre);
        } else if old.pre.lead != new.pre.lead {
            // A plain gain has no state, so K∞ makes up for it.
            let change = pre.output / new.pre.lead - central.output;
            if change.is_finite() {
                self.central.move_output(shape.order, &old.central, change);
                central.output += change;
            }
        }
        self.central.carry_over(shape.order, &old.central, &new.central, central);
        if !bridges {
            self.post.drop_offset(shape.post_order);
            self.central.drop_offset(shape.order);
            self.pre.drop_offset(shape.pre_order);
        }
        self.tuning.replace(settings, new);
    }

    /// Starts afresh, with the state from which `error` gives `output`, as near to rest as that can be.
    #[inline(always)]
    pub(crate) fn resume(&mut self, settings: &Settings<T>, error: T, output: T) {
        let (shape, tuning) = (&settings.shape, self.tuning);
        *self = Self::new(tuning);
        self.skip_dynamics(settings, error);
        if !self.respond(settings, error).output().is_finite() {
            *self = Self::new(tuning);
        }
        let central = self.respond(settings, error).central;
        if shape.pre_order > 0 {
            self.pre.add_rest(
                shape.pre_order,
                &tuning.pre,
                Ports { input: central.output, output },
            );
        } else {
            self.central = State::REST;
            self.central.add_rest(
                shape.order,
                &tuning.central,
                Ports { output: output / tuning.pre.lead, ..central },
            );
        }
    }
}

/// The ports of pre that account for a limit: its output is `excess` more, and its input to match.
#[inline(always)]
fn as_applied<T: Real>(pre: Ports<T>, excess: T, referral: T) -> Ports<T> {
    Ports { input: pre.input + excess * referral, output: pre.output + excess }
}
