//! The coefficients of a running controller, and their derivation.

use crate::section::shift_poles;
use crate::{
    Gamma, Interface, Pencil, Plant, Range, Real, Refusal, Seed, Settings, Shape, SpectralFactor,
    Transfer,
};

/// A design's formulas, evaluated at one point of its box, in scaled frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Problem<T, const N: usize, const PRE: usize, const POST: usize> {
    /// post · G · pre.
    pub plant: Plant<T, N>,
    /// The weight that follows K∞. It holds every slow or unstable pole of the weights.
    pub pre: Transfer<T, PRE>,
    /// The weight that precedes K∞.
    pub post: Transfer<T, POST>,
    /// The operating point and the scaling.
    pub interface: Interface<T>,
}

/// What a design's limits and crossover are at one point of its box, if they follow its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions<T> {
    /// The limits of the output.
    pub output: Range<T>,
    /// The loop's crossover, in scaled frequency.
    pub crossover: T,
}

/// The whole controller pre · K∞ · post in delta form, checked and ready to hand to a loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning<T, const N: usize, const PRE: usize, const POST: usize> {
    pub(crate) post: Transfer<T, POST>,
    pub(crate) central: Transfer<T, N>,
    pub(crate) pre: Transfer<T, PRE>,
    /// What the denominator of `pre` gains while the output is limited.
    pub(crate) pre_held: [T; PRE],
    /// What that of K∞ gains: it becomes its observer's, which is always stable.
    pub(crate) central_held: [T; N],
    /// The change of the output of K∞ that stands for a limit's change of the plant's input by 1.
    pub(crate) referral: T,
    /// What the states of K∞ gain from a step of the setpoint that has passed `post`.
    pub(crate) setpoint_gains: [T; N],
    /// The error for which the weights ask for an input of 1, at crossover.
    pub(crate) compliance: T,
    pub(crate) conditions: Conditions<T>,
    pub(crate) interface: Interface<T>,
}

impl<T: Real, const N: usize, const PRE: usize, const POST: usize> Tuning<T, N, PRE, POST> {
    /// The controller 0.
    pub(crate) const ZERO: Self = Self {
        post: Transfer { lead: T::ONE, ..Transfer::ZERO },
        central: Transfer::ZERO,
        pre: Transfer::ZERO,
        pre_held: [T::ZERO; PRE],
        central_held: [T::ZERO; N],
        referral: T::ONE,
        setpoint_gains: [T::ZERO; N],
        compliance: T::ONE,
        conditions: Conditions { output: Range::FINITE, crossover: T::ONE },
        interface: Interface::PLAIN,
    };

    /// The controller for a problem, given its spectral factor and a first guess at γ_opt⁻².
    ///
    /// # Errors
    /// If the factor is not the stable one, γ is not above γ_opt, or a coefficient is not finite.
    #[inline(always)]
    pub fn derive(
        settings: &Settings<T>,
        problem: &Problem<T, N, PRE, POST>,
        factor: &SpectralFactor<T, N>,
        seed: &Seed<T, N>,
    ) -> Result<Self, Refusal> {
        let crossover = settings.governor.map_or(settings.crossover, |governor| governor.frequency);
        let conditions = Conditions { output: settings.output, crossover };
        Self::derive_under(settings, &conditions, problem, factor, seed)
    }

    /// As [`Tuning::derive`], for a design whose limits or crossover follow its parameters.
    ///
    /// # Errors
    /// As that, or if the limits are NaN or reversed.
    #[inline(always)]
    pub fn derive_under(
        settings: &Settings<T>,
        conditions: &Conditions<T>,
        problem: &Problem<T, N, PRE, POST>,
        factor: &SpectralFactor<T, N>,
        seed: &Seed<T, N>,
    ) -> Result<Self, Refusal> {
        let Settings { shape, period, .. } = *settings;
        let pencil = Pencil::new(&shape, &problem.plant, factor)?;
        let slack = match settings.gamma {
            Gamma::ShareOfOptimal(share) => {
                share * pencil.optimal_slack(seed, settings.slack_tolerance)?
            }
            Gamma::Fixed(slack) => slack,
        };
        let gain = pencil.observer_gain(slack)?;
        let central = pencil.central(&gain);
        let mut tuning = Self {
            post: problem.post.tustin(shape.post_order, period),
            central: central.tustin(shape.order, period),
            pre: problem.pre.tustin(shape.pre_order, period),
            interface: problem.interface,
            conditions: *conditions,
            ..Self::ZERO
        };
        if settings.is_limited() {
            tuning.prepare_limits(settings, problem)?;
        }
        if settings.unstable || settings.needs_observer() {
            let observer = pencil.observer(&gain);
            if settings.unstable {
                tuning.central_held = tuning.central.pole_gains(shape.order, observer, period);
            }
            if settings.needs_observer() {
                tuning.setpoint_gains = central.setpoint_gains(shape.order, observer, period);
            }
        }
        if tuning.sum(settings).is_finite() { Ok(tuning) } else { Err(Refusal::NotFinite) }
    }

    /// Of post, K∞ and pre in turn: the whole numerator, and the denominator without its leading 1,
    /// by rising power of δ in scaled frequency.
    pub fn coefficients(&self, shape: &Shape) -> impl Iterator<Item = T> {
        let (post, central) =
            (self.post.coefficients(shape.post_order), self.central.coefficients(shape.order));
        post.chain(central).chain(self.pre.coefficients(shape.pre_order))
    }

    /// What the weight does at a limit, and what the governor needs.
    #[inline(always)]
    fn prepare_limits(
        &mut self,
        settings: &Settings<T>,
        problem: &Problem<T, N, PRE, POST>,
    ) -> Result<(), Refusal> {
        let (Settings { shape, period, .. }, pre) = (*settings, &problem.pre);
        let (n, mut place) = (shape.pre_order, settings.crossover);
        if let Some(zeros) = settings.pre_zeros {
            // The poles that are left over go to z = 0, where Tustin's rule would put them at −1.
            let held = pre.zeros_and_poles_at(n, zeros, T::of(2.0) / period);
            (self.pre_held, place) = (self.pre.pole_gains(n, held, period), T::ZERO);
        } else if let Some(shift) = settings.unwinding {
            self.pre_held = self.pre.pole_gains(n, shift_poles(n, pre.den, shift), period);
        }
        self.referral = self.pre.inverse_while_held(n, &self.pre_held, place);
        if settings.governor.is_some() {
            let omega = self.conditions.crossover;
            let weights = pre.at(n, omega) * problem.post.at(shape.post_order, omega);
            self.compliance = (T::ONE / weights).abs();
        }
        if settings.moving_limits {
            let Range { min, max } = self.conditions.output;
            self.conditions.output =
                Range { min: settings.output.clamp(min), max: settings.output.clamp(max) };
            return if min <= max { Ok(()) } else { Err(Refusal::NotFinite) };
        }
        Ok(())
    }

    /// A number that is finite only if all that a step multiplies by is.
    #[inline(always)]
    fn sum(&self, settings: &Settings<T>) -> T {
        let (shape, interface) = (&settings.shape, &self.interface);
        let mut sum = self.central.sum(shape.order) + self.pre.sum(shape.pre_order);
        if shape.post_order > 0 {
            sum += self.post.sum(shape.post_order);
        }
        if settings.prefilter {
            sum += self.central.steady_gain(shape.order);
        }
        if settings.shapes_setpoint() && shape.post_order > 0 {
            sum += self.post.steady_gain(shape.post_order);
        }
        if settings.needs_observer() {
            // Every gain has a part in the last.
            sum += self.setpoint_gains.get(shape.order.wrapping_sub(1)).copied().unwrap_or(sum);
        }
        if settings.is_limited() {
            sum += self.referral;
        }
        if settings.biased {
            sum += interface.input + interface.output + interface.feedforward;
        }
        if settings.scaled {
            sum += interface.measurement + interface.command + T::ONE / interface.command;
        }
        sum
    }

    /// Copies what the design uses.
    #[inline(always)]
    pub(crate) fn replace(&mut self, settings: &Settings<T>, new: &Self) {
        (self.central, self.pre) = (new.central, new.pre);
        if settings.shape.post_order > 0 {
            self.post = new.post;
        }
        if settings.pre_unwinds() {
            self.pre_held = new.pre_held;
        }
        if settings.unstable {
            self.central_held = new.central_held;
        }
        if settings.is_limited() {
            self.referral = new.referral;
        }
        if settings.needs_observer() {
            self.setpoint_gains = new.setpoint_gains;
        }
        if settings.governor.is_some() {
            (self.compliance, self.conditions.crossover) =
                (new.compliance, new.conditions.crossover);
        }
        if settings.moving_limits {
            self.conditions.output = new.conditions.output;
        }
        if settings.biased || settings.scaled {
            self.interface = new.interface;
        }
    }
}
