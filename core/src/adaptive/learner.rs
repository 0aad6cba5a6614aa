//! The half of an adaptive loop that may run below the interrupt: it decides on the parameters.

use super::evidence::{Evidence, Order};
use super::fit::{Coefficients, Model, at, mixed, with};
use super::layout::Layout;
use super::pool::{Belief, Pool};
use super::watchdog::{Verdict, Watchdog};
use crate::reach::around;

/// Weighs an [`AdaptiveLoop`](super::AdaptiveLoop)'s evidence. There are at most `P` parameters,
/// of which `E` are unknown, and `B` is as in [`Evidence`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Learner<const E: usize, const P: usize, const B: usize> {
    /// Each has the supplied parameters. The unknowns are the best, those of the controller, and
    /// those to fall back on.
    estimate: [f32; P],
    followed: [f32; P],
    nominal: [f32; P],
    /// The mean of the supplied parameters over the open block, and its ticks.
    mean: [f32; P],
    gathered: u32,
    /// How far each unknown may be from the truth, once a block has told.
    latitude: Option<[f32; E]>,
    learning: bool,
    fallen_back: bool,
    /// What the loop has yet to be told.
    retune: bool,
    order: Order,
    pool: Pool<B, P>,
    watchdog: Watchdog<P>,
}

impl<const E: usize, const P: usize, const B: usize> Learner<E, P, B> {
    /// A learner that knows nothing, for a loop that is tuned to `nominal`.
    pub const fn new(nominal: [f32; P]) -> Self {
        Self {
            estimate: nominal,
            followed: nominal,
            nominal,
            mean: nominal,
            gathered: 0,
            latitude: None,
            learning: false,
            fallen_back: false,
            retune: false,
            order: Order::Proceed,
            pool: Pool::EMPTY,
            watchdog: Watchdog::CALM,
        }
    }

    /// Forgets all, and takes every parameter from `saved`, which must be in the box.
    #[inline(always)]
    pub fn restore<L: Layout<E>>(&mut self, learning: &L, saved: &[f32; P]) {
        let nominal = mixed(learning, &self.nominal, saved);
        *self = Self { nominal, retune: true, ..Self::new(*saved) };
    }

    /// Takes the parameters that it does not estimate, which must be in the box, and ignores the others.
    #[inline(always)]
    pub fn supply<L: Layout<E>>(&mut self, learning: &L, supplied: &[f32; P]) {
        let followed = mixed(learning, &self.followed, supplied);
        self.retune |= followed != self.followed;
        self.followed = followed;
        self.estimate = mixed(learning, &self.estimate, supplied);
        self.nominal = mixed(learning, &self.nominal, supplied);
    }

    /// Weighs evidence. A new block or window takes thousands of instructions, and anything else few.
    #[inline(always)]
    pub fn learn<L: Layout<E>, const W: usize, const V: usize>(
        &mut self,
        learning: &L,
        coefficients: Coefficients<'_, P, W>,
        evidence: &Evidence<B, V>,
    ) {
        self.learning = evidence.gathering;
        if learning.unknowns() < P && evidence.gathered > 0 {
            self.gathered = self.gathered.saturating_add(evidence.gathered);
            let share = evidence.gathered as f32 / self.gathered as f32;
            for (mean, now) in self.mean.iter_mut().zip(self.estimate) {
                *mean = if share < 1.0 { *mean + share * (now - *mean) } else { now };
            }
        }
        if evidence.has_block || evidence.has_window {
            self.weigh(&Model { learning, coefficients }, evidence);
        }
        if !evidence.gathering {
            self.gathered = 0;
        }
        if self.followed != self.estimate {
            for (place, range) in learning.each_unknown() {
                let reach = evidence.ticks as f32 * learning.pace() * (range.max - range.min);
                let next =
                    around(at(&self.followed, place), reach).clamp(at(&self.estimate, place));
                self.followed = with(&self.followed, place, next);
            }
            self.retune = true;
        }
    }

    /// What the loop has yet to be told, if anything: the parameters to retune to, if they are new, and an order.
    #[inline(always)]
    pub fn advise(&mut self) -> Option<(Option<[f32; P]>, Order)> {
        if !self.retune && self.order == Order::Proceed {
            return None;
        }
        let retune = core::mem::take(&mut self.retune).then_some(self.followed);
        Some((retune, core::mem::replace(&mut self.order, Order::Proceed)))
    }

    /// The supplied parameters with the best estimates, which are inside their ranges.
    pub fn estimate(&self) -> [f32; P] {
        self.estimate
    }

    /// The parameters of the controller, which follow those at a limited pace.
    pub fn followed(&self) -> [f32; P] {
        self.followed
    }

    /// How far each parameter may be from the truth, going by the latest responses: its whole
    /// range before there are any, and 0 if it is supplied.
    #[inline(always)]
    pub fn uncertainty<L: Layout<E>>(&self, learning: &L) -> [f32; P] {
        (0..E).zip(learning.each_unknown()).fold([0.0; P], |all, (i, (place, range))| {
            with(&all, place, self.latitude.map_or(range.max - range.min, |latitude| latitude[i]))
        })
    }

    /// Whether a response to the setpoint is being gathered.
    pub fn is_learning(&self) -> bool {
        self.learning
    }

    /// Whether an oscillation has made it give up its estimate, and nothing has been learned since.
    pub fn has_fallen_back(&self) -> bool {
        self.fallen_back
    }

    #[inline(never)]
    fn weigh<L: Layout<E>, const W: usize, const V: usize>(
        &mut self,
        model: &Model<'_, L, E, P, W>,
        evidence: &Evidence<B, V>,
    ) {
        let learning = model.learning;
        if evidence.has_block {
            let mean = mixed(learning, &self.estimate, &self.mean);
            let (estimate, nominal, ceiling) =
                (&self.estimate, &self.nominal, self.watchdog.ceiling);
            let finding = self.pool.weigh(
                model,
                &evidence.block,
                Belief { estimate, mean: &mean, nominal, ceiling },
            );
            self.gathered = 0;
            if let Some(finding) = finding {
                self.latitude = Some(finding.latitude);
                if let Some(better) = finding.better {
                    (self.estimate, self.fallen_back) =
                        (mixed(learning, &better, &self.estimate), false);
                }
            }
        }
        if !(evidence.has_window && evidence.window.terms.is_finite()) {
            return;
        }
        let (to, fallen_back) =
            match self.watchdog.judge(model, &evidence.window, (&self.estimate, &self.nominal)) {
                Verdict::Proceed => return,
                Verdict::Squeeze => return self.order = Order::Squeeze,
                Verdict::Stop => return self.order = Order::Stop,
                Verdict::FallBack(to) => (to, true),
                Verdict::Resume(to) => (to, false),
            };
        (self.estimate, self.fallen_back) = (mixed(learning, &to, &self.estimate), fallen_back);
        (self.pool, self.latitude) = (Pool::EMPTY, None);
        if fallen_back {
            (self.followed, self.retune) = (self.estimate, true);
            if L::SEVERAL {
                self.order = Order::Recentre;
            }
        }
    }
}
