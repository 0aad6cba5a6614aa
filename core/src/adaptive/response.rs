//! What a response to the setpoint says of the parameters, by two-stage least squares.
//!
//! R is the Gram matrix of the terms, U is what the instruments leave of it, and X = R − U. New
//! parameters minimise gᵀXg, and count only if what they gain there is clear of all that is unexplained.

use super::fit::{Model, at, with};
use super::gram::{Gram, Square};
use super::layout::Layout;

/// What a factor of e in a parameter costs, in residuals of one block.
const PRIOR: f32 = 0.5;
/// *Precise:* the gain in fit is this many new residuals, for a pool and for a single block.
const PRECISE: f32 = 3.0;
const PRECISE_ALONE: f32 = 10.0;
/// Where each unknown needs evidence of its own, its part in that gain is this many.
const OWN_PART: f32 = 3.0;
/// Past this many it is *exact*.
pub(super) const EXACT: f32 = 30.0;
/// *Refuted:* it exceeds the old residual that the setpoint does not explain. A slow ramp explains
/// little, so this share of that is enough if it is exact.
const REFUTED_EXACTLY: f32 = 0.1;
/// *Explained:* the new misfit is below this share of the input that the setpoint caused, and all
/// that is left is below this share of the input for each block.
const EXPLAINED: f32 = 0.1;

/// R and X of `count` blocks.
pub(super) struct Response<'a, L: Layout<E>, const E: usize, const P: usize, const W: usize> {
    model: &'a Model<'a, L, E, P, W>,
    whole: Square<W>,
    explained: Square<W>,
    count: f32,
}

impl<'a, L: Layout<E>, const E: usize, const P: usize, const W: usize> Response<'a, L, E, P, W> {
    /// From sums out of which the nuisances have been taken.
    #[inline(never)]
    pub fn of<const B: usize>(
        model: &'a Model<'a, L, E, P, W>,
        sums: &Gram<B>,
        count: f32,
    ) -> Self {
        let (learning, mut rest) = (model.learning, *sums);
        let size = learning.signals();
        rest.project(size, learning.instrument_places(), sums);
        let whole: Square<W> = learning.square(sums, size);
        let mut explained: Square<W> = learning.square(&rest, size);
        for (entry, whole) in explained.as_flattened_mut().iter_mut().zip(whole.as_flattened()) {
            *entry = whole - *entry;
        }
        Self { model, whole, explained, count }
    }

    /// The best parameters, if they pass every test and their gain is at most `ceiling`.
    ///
    /// `doubt` is added to each residual.
    #[inline(never)]
    pub fn better(&self, from: &[f32; P], doubt: f32, ceiling: f32) -> Option<[f32; P]> {
        let (model, r, x) = (self.model, &self.whole, &self.explained);
        let old = model.equation(from);
        let (floor, before) = (model.floor(r, &old) + doubt, model.misfit(x, &old));
        let needed = if self.count > 1.0 { PRECISE } else { PRECISE_ALONE };
        // Not even a perfect fit would do, as is usual once the parameters are right.
        if self.count * before <= needed * floor {
            return None;
        }
        let found = model.fit(x, r, PRIOR / self.count, from);
        let found = if L::SEVERAL { self.pruned(from, found, floor) } else { found };
        let new = model.equation(&found);
        let (after, left) = (model.misfit(x, &new), model.misfit(r, &new));
        let gained = self.count * (before - after);
        let precision = gained / (left.abs() + floor);
        let share = if precision > EXACT { REFUTED_EXACTLY } else { 1.0 };
        let refuted = gained > share * (model.misfit(r, &old) - before + floor);
        let explained = after < EXPLAINED * model.input(x, &new)
            && left < EXPLAINED * self.count * model.input(r, &new);
        (precision > needed && refuted && explained && model.gain(&found) <= ceiling)
            .then_some(found)
    }

    /// `found`, with each unknown back at `from` whose own part in the gain is not clear of the residual.
    ///
    /// Noise in a signal that no setpoint moves is lessened by any smaller coefficient. So a change
    /// counts for no more than it makes of the motion that the setpoints explain, less the rest.
    #[inline(never)]
    fn pruned(&self, from: &[f32; P], found: [f32; P], floor: f32) -> [f32; P] {
        let (model, r, x) = (self.model, &self.whole, &self.explained);
        let best = model.equation(&found);
        let needed = OWN_PART * (model.misfit(r, &best).abs() + floor);
        model.learning.each_unknown().fold(found, |kept, (place, _)| {
            let without = with(&kept, place, at(from, place));
            let mut g = model.equation(&without);
            let lost = model.misfit(x, &g) - model.misfit(x, &best);
            g.iter_mut().zip(best).for_each(|(own, best)| *own -= best);
            let (led, all) = (model.misfit(x, &g), model.misfit(r, &g));
            if self.count * lost.min(led) > needed + (all - led) { kept } else { without }
        })
    }

    /// The energy of the input.
    #[inline(never)]
    pub fn input(&self, point: &[f32; P]) -> f32 {
        self.model.input(&self.whole, &self.model.equation(point))
    }

    /// All that `point` leaves unexplained.
    #[inline(never)]
    pub fn residual(&self, point: &[f32; P]) -> f32 {
        let g = self.model.equation(point);
        self.model.misfit(&self.whole, &g).abs() + self.model.floor(&self.whole, &g)
    }

    /// The same as a share of the input, and at most 1.
    pub fn unexplained(&self, point: &[f32; P]) -> f32 {
        let share = self.residual(point) / self.input(point);
        if share < 1.0 { share } else { 1.0 }
    }

    /// That share at the best parameters, which are searched for from `point`.
    pub fn least_unexplained(&self, point: &[f32; P]) -> f32 {
        self.unexplained(&self.model.fit(&self.explained, &self.whole, PRIOR, point))
    }

    /// The energy of the difference between two points' equations.
    #[inline(never)]
    pub fn difference(&self, one: &[f32; P], other: &[f32; P]) -> f32 {
        if one == other {
            return 0.0;
        }
        let mut g = self.model.equation(one);
        g.iter_mut().zip(self.model.equation(other)).for_each(|(one, other)| *one -= other);
        self.model.misfit(&self.whole, &g)
    }

    /// From −1 to 1: how much better `rival` fits than `point` does.
    pub fn vote(&self, point: &[f32; P], rival: &[f32; P]) -> f32 {
        let misfit = |point| self.model.misfit(&self.explained, &self.model.equation(point));
        (misfit(point) - misfit(rival)) / (self.residual(point) + self.residual(rival))
    }

    /// How far each unknown may be from `point`. All of the misfit that the setpoint explains may be
    /// error, and the rest averages out.
    #[inline(never)]
    pub fn latitude(&self, point: &[f32; P]) -> [f32; E] {
        let (model, g) = (self.model, self.model.equation(point));
        let (whole, explained) = (model.misfit(&self.whole, &g), model.misfit(&self.explained, &g));
        let misfit = explained.abs() + (whole - explained).abs() / self.count;
        model.latitude(&self.explained, misfit + model.floor(&self.whole, &g), point)
    }
}
