//! The limits of the output, in size and in rate.

use crate::reach::around;
use crate::{Interface, Range, Real, Settings};

/// A rate limit counts as a limit of what it lets the output travel in this many crossover time constants.
const TRAVEL: f32 = 0.25;

/// The last output, and what bounds the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limiter<T> {
    pub output: T,
    /// How much more than the controller asked for the plant got with it.
    pub excess: T,
    /// The limits in force.
    pub limits: Range<T>,
    /// Those that the caller has set.
    pub asked: Range<T>,
    /// What the rate limit still holds back.
    pub backlog: T,
    /// The output when it began to.
    origin: T,
}

impl<T: Real> Limiter<T> {
    #[inline(always)]
    pub const fn new(settings: &Settings<T>) -> Self {
        Self {
            output: settings.faults.safe_output,
            excess: T::ZERO,
            limits: settings.output,
            asked: settings.output,
            backlog: T::ZERO,
            origin: T::ZERO,
        }
    }

    /// Puts in force as much of what the caller has set as the design's `own` limits allow.
    #[inline(always)]
    pub fn confine(&mut self, own: &Range<T>) {
        self.limits = Range { min: own.clamp(self.asked.min), max: own.clamp(self.asked.max) };
    }

    /// The output that comes nearest to giving the plant `demand`, and how much more than that it
    /// gives; `None` once the state has overflowed.
    #[inline(always)]
    pub fn limit(
        &mut self,
        settings: &Settings<T>,
        interface: &Interface<T>,
        demand: T,
    ) -> Option<(T, T)> {
        let wanted = interface.command_for(settings, demand, self.output);
        if !settings.is_limited() {
            return wanted.is_finite().then_some((wanted, T::ZERO));
        }
        // No number takes more than two comparisons. An infinity soon turns into a NaN, which passes none.
        let goal = match self.limits {
            _ if settings.actuator.is_some() && !demand.is_finite() => return None,
            Range { min, max } if wanted <= max => {
                if wanted < min {
                    min
                } else {
                    wanted
                }
            }
            Range { max, .. } if wanted > max => max,
            _ => return None,
        };
        let output = self.approach(settings, goal);
        // Scaling there and back would leave an excess of a last bit.
        let exact = (settings.scaled || settings.actuator.is_some())
            && output == wanted
            && settings.actuator.as_ref().is_none_or(|actuator| actuator.attains(demand));
        Some((
            output,
            if exact { T::ZERO } else { interface.input_from(settings, output) - demand },
        ))
    }

    /// The next output on the way to a `goal` within the limits.
    ///
    /// What the rate limit has held back is let go gently, so that the output turns when the goal does.
    /// A plain rate limiter turns late, and that lag can sustain an oscillation. The output never turns
    /// back past where it started, though: after a brief spike of the goal, that would be the wrong way.
    #[inline(always)]
    fn approach(&mut self, settings: &Settings<T>, goal: T) -> T {
        let Some(share) = settings.catch_up else { return self.towards(settings, goal) };
        let (backlog, last) = (share * self.backlog, self.output);
        let (min, max) = if self.origin < goal { (self.origin, goal) } else { (goal, self.origin) };
        let output =
            self.towards(settings, self.limits.clamp(Range { min, max }.clamp(goal + backlog)));
        // Taken from the output, the last few bits of it would never go.
        let held = if output == goal + backlog { backlog } else { output - goal };
        let is_new =
            held * backlog <= T::ZERO || settings.slew.is_some_and(|slew| backlog.abs() < slew);
        if is_new {
            self.origin = last;
        }
        self.backlog = held;
        output
    }

    /// As near to a `goal` within the limits as the rate limit allows.
    #[inline(always)]
    pub fn towards(&self, settings: &Settings<T>, goal: T) -> T {
        settings.slew.map_or(goal, |slew| around(self.output, slew).clamp(goal))
    }

    /// How far the plant's input can go each way, within the time that a loop of this `crossover` has.
    #[inline(always)]
    pub fn authority(&self, settings: &Settings<T>, interface: &Interface<T>, crossover: T) -> T {
        let unscaled =
            |command: T| if settings.scaled { command / interface.command } else { command };
        let Range { min, max } = self.limits;
        let (mut width, mut slope) = (unscaled(max - min), unscaled(T::ONE));
        if let Some(actuator) = &settings.actuator {
            let effect = |input: T| actuator.effect(actuator.range.clamp(input));
            let Range { min: first, max: last } = actuator.range;
            width = effect(unscaled(max)) - effect(unscaled(min));
            slope *= (effect(last) - effect(first)) / (last - first);
        }
        let half = T::of(0.5) * width.abs();
        let Some(slew) = settings.slew else { return half };
        let travel = (T::of(TRAVEL) * slew / settings.period * slope / crossover).abs();
        if travel < half { travel } else { half }
    }
}
