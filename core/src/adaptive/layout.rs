//! What a learner has to know of the signals that it is given, for one equation or for several.

use super::gram::{Gram, Square};
use super::learning::{Friction, Learning};
use crate::{Range, Real};

/// The controller's gain is judged at this many times the filter's bandwidth, near phase crossover.
pub const HIGH: f32 = 3.0;

/// The signals of a block are nuisances, instruments and terms, in that order. The coefficients g
/// of all the equations stand in one list, and gᵀRg is the energy of all their errors.
pub trait Layout<const E: usize> {
    /// Whether there are several inputs or outputs. A response may then leave some unknowns untouched.
    const SEVERAL: bool;

    /// The number of parameters that are estimated.
    fn unknowns(&self) -> usize;

    /// The place and the range of each.
    fn each_unknown(&self) -> impl Iterator<Item = (usize, Range<f32>)>;

    /// As [`Learning::pace`].
    fn pace(&self) -> f32;

    /// The ticks in this many time constants.
    fn ticks(&self, time: f32) -> u32;

    /// The number of signals in a block.
    fn signals(&self) -> usize;

    /// The first nuisances stand for a step of the load at the start of a block. This many do.
    fn steps(&self) -> usize;

    /// The places of those that stand for a load that drifts.
    fn drifts(&self) -> core::ops::Range<usize>;

    /// The plant's order, if the two nuisances after the first stand for friction.
    fn friction(&self) -> Option<usize>;

    /// The places of the instruments. The terms follow them.
    fn instrument_places(&self) -> core::ops::Range<usize>;

    /// The length of g.
    fn coefficients(&self) -> usize;

    /// R, from sums whose last signals, of `size`, are the terms.
    fn square<const G: usize, const W: usize>(&self, sums: &Gram<G>, size: usize) -> Square<W>;

    /// `g`, scaled so that each error is in the units of its equation's input.
    fn scaled<const W: usize>(&self, g: [f32; W]) -> [f32; W];

    /// The input's side of `g` if `input`, and else the rest.
    fn side<const W: usize>(&self, g: &[f32; W], input: bool) -> [f32; W];

    /// The square of about 1/|G| near phase crossover. The controller's gain rises with it.
    fn gain<const W: usize>(&self, g: &[f32; W]) -> f32;

    /// The energies, in a block, of the setpoints and of the outputs that follow them.
    fn motion<const B: usize>(&self, block: &Gram<B>) -> (f32, f32);

    /// The energy of the outputs in a window.
    fn swing<const V: usize>(&self, window: &Gram<V>) -> f32;

    /// The number of terms.
    #[inline(always)]
    fn term_count(&self) -> usize {
        self.signals() - self.instrument_places().end
    }
}

impl<const F: usize, const E: usize> Layout<E> for Learning<F, E> {
    const SEVERAL: bool = false;

    #[inline(always)]
    fn unknowns(&self) -> usize {
        self.unknowns
    }

    #[inline(always)]
    fn each_unknown(&self) -> impl Iterator<Item = (usize, Range<f32>)> {
        self.places.into_iter().zip(self.ranges).take(self.unknowns)
    }

    #[inline(always)]
    fn pace(&self) -> f32 {
        self.pace
    }

    #[inline(always)]
    fn ticks(&self, time: f32) -> u32 {
        Learning::ticks(self, time)
    }

    #[inline(always)]
    fn signals(&self) -> usize {
        Learning::signals(self)
    }

    #[inline(always)]
    fn steps(&self) -> usize {
        1
    }

    #[inline(always)]
    fn drifts(&self) -> core::ops::Range<usize> {
        0..0
    }

    #[inline(always)]
    fn friction(&self) -> Option<usize> {
        (self.friction != Friction::None).then_some(self.poles)
    }

    #[inline(always)]
    fn instrument_places(&self) -> core::ops::Range<usize> {
        self.nuisances()..self.nuisances() + self.instruments()
    }

    #[inline(always)]
    fn coefficients(&self) -> usize {
        self.terms()
    }

    #[inline(always)]
    fn square<const G: usize, const W: usize>(&self, sums: &Gram<G>, size: usize) -> Square<W> {
        sums.corner(size, self.terms())
    }

    #[inline(always)]
    fn scaled<const W: usize>(&self, g: [f32; W]) -> [f32; W] {
        let inputs = g.iter().take(self.terms()).skip(self.poles + 1);
        let scale = 1.0 / Real::sqrt(inputs.map(|b| b * b).sum::<f32>());
        g.map(|coefficient| scale * coefficient)
    }

    #[inline(always)]
    fn side<const W: usize>(&self, g: &[f32; W], input: bool) -> [f32; W] {
        let mut side = *g;
        if input {
            side.iter_mut().take(self.poles + 1).for_each(|a| *a = 0.0);
        } else {
            side.iter_mut().skip(self.poles + 1).for_each(|b| *b = 0.0);
        }
        side
    }

    #[inline(always)]
    fn gain<const W: usize>(&self, g: &[f32; W]) -> f32 {
        let size = |side: &[f32]| side.iter().rev().fold(0.0, |sum, c| sum * (HIGH * HIGH) + c * c);
        let (outputs, inputs) = g.split_at((self.poles + 1).min(W));
        size(outputs) / size(inputs)
    }

    #[inline(always)]
    fn motion<const B: usize>(&self, block: &Gram<B>) -> (f32, f32) {
        let places = self.instrument_places();
        (block.at(places.start, places.start), block.at(places.end, places.end))
    }

    #[inline(always)]
    fn swing<const V: usize>(&self, window: &Gram<V>) -> f32 {
        window.at(0, 0)
    }

    #[inline(always)]
    fn term_count(&self) -> usize {
        self.terms()
    }
}
