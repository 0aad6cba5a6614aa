//! Weighs each block alone, and then with those before it, in which a load averages out.

use super::evidence::Block;
use super::fit::{Model, mixed};
use super::gram::Gram;
use super::layout::Layout;
use super::response::{EXACT, Response};

/// The share of the pool that is kept at each block.
const KEEP: f32 = 0.9;
/// A block weighs by its misfit and this share of its input, so that no one block outweighs the rest.
const EVEN: f32 = 0.03;
/// The pool is dropped when supplied parameters have changed its equation by this share of its input.
const STALE: f32 = 0.01;
/// This share of the input's energy that friction accounts for stays as noise.
const FRICTION_ERROR: f32 = 0.01;
/// Momentum is lost at each start and stop that is seen late, so the grain counts as noise too. Past
/// this grain a block says nothing.
const COARSEST: f32 = 0.3;
/// No loop answers its setpoint with more than this many times its energy. The rest is a load's.
const AMPLIFICATION: f32 = 8.0;
/// A block is left out if no parameters bring what it leaves of its input below this share. With several
/// setpoints it may be the only one of the pool in which one of them moved, and so not average out.
const SENSELESS: f32 = 0.25;
/// One block does not overturn earlier ones if it fits this many times worse, unless it is exact.
const SURPRISE: f32 = 10.0;
/// What the best block left counts this many times more at each later one.
const FADING: f32 = 3.0;
/// A fit that allows for no step of the load is sharper. It is taken if what it leaves is at most this
/// many times greater, and this share of the input more.
const NO_STEP: (f32, f32) = (2.0, 0.003);
/// A sluggish loop's input is nearly a step, so little is left of it beside one of the load. If the
/// estimate leaves the first of these shares, that little only has to give the sharper fit this vote.
const SLUGGISH: (f32, f32) = (0.1, 0.4);
/// Each block votes on whether the nominal parameters fit it better than the estimate. The votes are
/// summed, less the first of these for each, and at the second the estimate is given up.
const DISSENT: (f32, f32) = (0.05, 0.8);

/// The estimate with the supplied parameters as they are, and as they were on average over a block;
/// the parameters to fall back on; and the greatest gain that may be learned.
#[derive(Clone, Copy)]
pub(super) struct Belief<'a, const P: usize> {
    pub estimate: &'a [f32; P],
    pub mean: &'a [f32; P],
    pub nominal: &'a [f32; P],
    pub ceiling: f32,
}

/// What a block has shown.
pub(super) struct Finding<const E: usize, const P: usize> {
    /// Better parameters, if there is evidence for them.
    pub better: Option<[f32; P]>,
    /// How far each unknown may be from the truth.
    pub latitude: [f32; E],
}

/// The blocks since the last one that was evidence on its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pool<const B: usize, const P: usize> {
    sum: Gram<B>,
    count: f32,
    /// The mean of the parameters that they were gathered at.
    at: [f32; P],
    /// The sum of the votes against the estimate.
    dissent: f32,
    /// The share of its input that the best recent block left unexplained.
    unexplained: f32,
}

impl<const B: usize, const P: usize> Pool<B, P> {
    pub const EMPTY: Self =
        Self { sum: Gram::ZERO, count: 0.0, at: [0.0; P], dissent: 0.0, unexplained: 1.0 };

    /// Takes a block, unless it holds nothing.
    #[inline(never)]
    pub fn weigh<L: Layout<E>, const E: usize, const W: usize>(
        &mut self,
        model: &Model<'_, L, E, P, W>,
        block: &Block<B>,
        belief: Belief<'_, P>,
    ) -> Option<Finding<E, P>> {
        if block.grain > COARSEST {
            return None;
        }
        let (learning, Belief { estimate, mean, nominal, ceiling }) = (model.learning, belief);
        let [wary, plain] = [true, false].map(|step| without_nuisances(model, block, mean, step));
        let own = Response::of(model, &wary, 1.0);
        let (setpoint, output) = learning.motion(&block.sums);
        let led = output < AMPLIFICATION * setpoint;
        if L::SEVERAL
            && own.unexplained(mean) > SENSELESS
            && own.least_unexplained(mean) > SENSELESS
        {
            return None;
        }
        let alone = if led { self.alone(model, &own, &plain, belief) } else { None };
        if led && alone.is_none() {
            let vote = own.vote(mean, &mixed(learning, nominal, mean));
            self.dissent = (self.dissent + vote - DISSENT.0).max(0.0);
            if self.dissent > DISSENT.1 {
                *self = Self::EMPTY;
                return Some(Finding { better: Some(*nominal), latitude: own.latitude(nominal) });
            }
        }

        let point = alone.unwrap_or(*mean);
        self.unexplained = own.unexplained(&point).min(FADING * self.unexplained);
        let input = own.input(&point);
        let fresh = alone.is_some()
            || self.count == 0.0
            || own.difference(&mixed(learning, &point, &self.at), &point) > STALE * input;
        let terms = learning.square(&plain, learning.signals());
        let sums = if model.relative_misfit(&terms, &point) < NO_STEP.1 { &plain } else { &wary };
        self.join(sums, 1.0 / (own.residual(&point) + EVEN * input), &point, fresh)?;

        let finding = if fresh {
            Finding { better: alone, latitude: own.latitude(&point) }
        } else {
            let pooled = Response::of(model, &self.sum, self.count);
            let then = mixed(learning, &point, &self.at);
            let better = pooled.better(&then, pooled.difference(&then, estimate), ceiling);
            Finding { better, latitude: pooled.latitude(&better.unwrap_or(then)) }
        };
        if finding.better.is_some() {
            self.dissent = 0.0;
        }
        Some(finding)
    }

    /// Better parameters, if one block is evidence for them. `own` allows for a step of the load at its
    /// start, and the `plain` sums do not.
    #[inline(never)]
    fn alone<L: Layout<E>, const E: usize, const W: usize>(
        &self,
        model: &Model<'_, L, E, P, W>,
        own: &Response<'_, L, E, P, W>,
        plain: &Gram<B>,
        Belief { estimate, mean, ceiling, .. }: Belief<'_, P>,
    ) -> Option<[f32; P]> {
        // What the supplied parameters did within the block is not in its equation.
        let drift = own.difference(estimate, mean);
        let credible = |response: &Response<'_, L, E, P, W>, found: &[f32; P]| {
            response.unexplained(found) < SURPRISE * self.unexplained
                || response.residual(mean) > EXACT * response.residual(found)
        };
        let wary = own.better(mean, drift, ceiling).filter(|found| credible(own, found));
        let terms = model.learning.square(plain, model.learning.signals());
        if wary.is_none() && model.relative_misfit(&terms, mean) < SLUGGISH.0 {
            return None;
        }
        let plain = Response::of(model, plain, 1.0);
        let sharper = plain.better(mean, drift, ceiling);
        let Some(found) = wary else {
            return sharper.filter(|found| {
                credible(&plain, found)
                    && own.vote(mean, found) > SLUGGISH.1
                    && plain.residual(found) < NO_STEP.0 * own.residual(found)
            });
        };
        let left = plain.unexplained(sharper.as_ref().unwrap_or(mean));
        if left < NO_STEP.0 * own.unexplained(&found) + NO_STEP.1 { sharper } else { wary }
    }

    /// Adds sums that were gathered at `point`, to the others or, if `fresh`, in their place.
    fn join(&mut self, sums: &Gram<B>, weight: f32, point: &[f32; P], fresh: bool) -> Option<()> {
        let (mut sum, keep) = (self.sum, if fresh { 0.0 } else { KEEP });
        sum.blend(keep, weight, sums);
        (weight > 0.0 && sum.is_finite()).then(|| {
            (self.sum, self.count) = (sum, keep * self.count + 1.0);
            for (at, new) in self.at.iter_mut().zip(point) {
                *at = if fresh { *new } else { *at + (new - *at) / self.count };
            }
        })
    }
}

/// A block, less what friction or a drifting load explains, and with `step`, what a step of the load at its start does.
#[inline(never)]
fn without_nuisances<
    L: Layout<E>,
    const E: usize,
    const P: usize,
    const W: usize,
    const B: usize,
>(
    model: &Model<'_, L, E, P, W>,
    Block { sums, grain }: &Block<B>,
    point: &[f32; P],
    step: bool,
) -> Gram<B> {
    let (learning, mut rest) = (model.learning, *sums);
    let (size, first) = (learning.signals(), learning.instrument_places().end);
    rest.project(size, 0..usize::from(step) * learning.steps(), sums);
    if !learning.drifts().is_empty() {
        rest.project(size, learning.drifts(), sums);
    }
    let Some(poles) = learning.friction() else { return rest };
    let (before, g) = (rest, model.equation(point));
    rest.project(size, 1..2, sums);
    // Friction cannot push, or it would explain any sine load.
    let along: f32 = (first..size).zip(g).map(|(i, g)| g * rest.at(i, 2)).sum();
    if along * g.get(poles).copied().unwrap_or(0.0) < 0.0 {
        rest.project(size, 2..3, sums);
    }
    let inputs = first + poles + 1;
    for i in inputs..size {
        for j in inputs..i + 1 {
            let absorbed = before.at(i, j) - rest.at(i, j);
            rest.raise(i, j, FRICTION_ERROR * absorbed + grain * grain * rest.at(i, j));
        }
    }
    rest
}
