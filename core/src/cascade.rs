//! The linear controller: the error passes through post, K∞ and pre, in that order.
//!
//! With an integrator in pre, everything before it is at zero in a steady loop. So only pre needs
//! extra precision, and a hand-over has next to nothing to move.

use crate::reach::around;
use crate::section::{Ports, State, unwind};
use crate::{Range, Real, Settings, Tuning};

/// The error is averaged over this many crossover time constants, to tell whether it is steady.
const AVERAGING: f32 = 10.0;
/// It is steady within this share of that average.
const STEADY: f32 = 0.25;
/// Offsets fade over this many time constants, so that the loop follows to a fraction of a percent.
const FADING: f32 = 1000.0;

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
        self.advance(settings, &signals, T::ZERO);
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

    /// Moves on one sample. If a limit cut in, the output that was applied is `excess` more.
    ///
    /// Only slow and unstable poles move then. Moving all of K's, or inverting K, can trap a loop
    /// around an unstable or doubly integrating plant in a limit cycle.
    #[inline(always)]
    pub(crate) fn advance(&mut self, settings: &Settings<T>, signals: &Signals<T>, excess: T) {
        let (Settings { shape, period, .. }, tuning) = (*settings, &self.tuning);
        let pace = period * settings.crossover;
        let fade = if settings.integral { None } else { Some(T::ONE - pace / T::of(FADING)) };
        if !settings.integral {
            self.mean_error += pace / T::of(AVERAGING) * (signals.post.input - self.mean_error);
        }
        let post = self.post.rates(shape.post_order, &tuning.post, signals.post, fade);
        let mut central = self.central.rates(shape.order, &tuning.central, signals.central, fade);
        let mut pre = self.pre.rates(shape.pre_order, &tuning.pre, signals.pre, fade);
        if settings.unwinding.is_some() {
            unwind(shape.pre_order, &mut pre, &tuning.pre_held, excess);
        }
        if settings.unstable && excess != T::ZERO {
            // K∞ is fed a bounded output in place of its own, so its state is bounded too.
            let (Range { min, max }, interface) = (settings.output, &tuning.interface);
            let reach = interface.input_from(settings, min).abs()
                + interface.input_from(settings, max).abs();
            let bounds = around(T::ZERO, reach / tuning.pre_gain.abs());
            let own = signals.central.output;
            unwind(
                shape.order,
                &mut central,
                &tuning.central_held,
                bounds.clamp(own + excess / tuning.pre_gain) - own,
            );
        }
        self.post.advance(shape.post_order, post, period);
        self.central.advance(shape.order, central, period);
        self.pre.advance_carrying(shape.pre_order, pre, period, &mut self.carry);
    }

    /// Acts as if post and K∞ had long settled to this change of the error.
    #[inline(always)]
    pub(crate) fn skip_dynamics(&mut self, settings: &Settings<T>, mut input: T) {
        let (shape, tuning) = (&settings.shape, &self.tuning);
        if shape.post_order > 0 {
            let output = tuning.post.steady_gain(shape.post_order) * input;
            self.post.add_rest(shape.post_order, &tuning.post, Ports { input, output });
            input = output;
        }
        let output = tuning.central.steady_gain(shape.order) * input;
        self.central.add_rest(shape.order, &tuning.central, Ports { input, output });
    }

    /// Takes over `new`, so that a steady loop, whose last error was `error`, stays where it is.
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
    ) {
        let (shape, old) = (&settings.shape, &self.tuning);
        if settings.integral {
            self.pre.carry_over_integrator(shape.pre_order, &old.pre, &new.pre);
        } else if (error - self.mean_error).abs() <= T::of(STEADY) * self.mean_error.abs() {
            let mut signals = self.respond(settings, error);
            if shape.post_order > 0 {
                self.post.carry_over(shape.post_order, &old.post, &new.post, signals.post);
            }
            if shape.pre_order > 0 {
                self.pre.carry_over(shape.pre_order, &old.pre, &new.pre, signals.pre);
            } else if old.pre.lead != new.pre.lead {
                // A plain gain has no state, so K∞ makes up for it.
                let change = signals.pre.output / new.pre.lead - signals.central.output;
                if change.is_finite() {
                    self.central.move_output(shape.order, &old.central, change);
                    signals.central.output += change;
                }
            }
            self.central.carry_over(shape.order, &old.central, &new.central, signals.central);
        } else {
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
