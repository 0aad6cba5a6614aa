//! The constants of a design's adaptation, and where each signal stands in its equations.

use crate::Range;
use crate::adaptive::gram::{Gram, Square};
use crate::adaptive::layout::{HIGH, Layout};
use crate::multivariable::MAX_CHANNELS;

/// The most derivatives of a setpoint that are instruments. More would cost much and add little.
const INSTRUMENTS: usize = 5;

/// An input or an output, as it enters the equations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stream {
    /// What it is multiplied by, so that all channels are of one size.
    pub scale: f32,
    /// Bit k is set if its derivative k is a term. An output itself always is.
    pub derivatives: u32,
}

/// An input as it reaches the plant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    /// Which input.
    pub input: usize,
    /// The ticks from a command until the middle of its time at the plant.
    pub lag: f32,
    /// Its terms.
    pub stream: Stream,
}

/// The part that a term has in the equation of an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// It is of that output.
    Own,
    /// It is of an input; or of another output, if no input is in this equation.
    Driving,
    /// It is of another output.
    Coupled,
}

/// One coefficient of one equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficient {
    /// The equation.
    pub row: u8,
    /// The term that it multiplies.
    pub term: u8,
    /// Which derivative of its signal that is.
    pub derivative: u8,
    /// The part that it has.
    pub side: Side,
    /// Whether errors are measured against it: it is an input's, or else the output's highest derivative's.
    pub effort: bool,
}

/// The constants of adaptation, for a filter of order at most `F` and at most `E` unknowns.
///
/// The terms are those of each output and then those of each tap, by rising derivative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Learning<'a, const F: usize, const E: usize> {
    /// What a single loop has too. Its `poles` and `zeros` are the highest derivatives of any output
    /// and of any input, and its `lag`, `load` and `friction` are unused.
    pub common: crate::Learning<F, E>,
    /// The number of inputs.
    pub inputs: usize,
    /// Every output.
    pub outputs: &'a [Stream],
    /// Those that have a setpoint.
    pub tracked: &'a [usize],
    /// The inputs, once for each of their dead times.
    pub taps: &'a [Tap],
    /// The coefficients that are not always zero.
    pub coefficients: &'a [Coefficient],
}

impl Stream {
    #[inline(always)]
    const fn terms(&self) -> usize {
        self.derivatives.count_ones() as usize
    }
}

impl<const F: usize, const E: usize> Learning<'_, F, E> {
    /// The number of terms.
    #[inline(always)]
    pub fn terms(&self) -> usize {
        self.first_term(self.outputs.len())
            + self.taps.iter().map(|tap| tap.stream.terms()).sum::<usize>()
    }

    /// The signals of a block: nuisances, instruments and terms, in that order.
    #[inline(always)]
    pub fn signals(&self) -> usize {
        self.instrument_places().end + self.terms()
    }

    /// The instruments of each setpoint.
    #[inline(always)]
    pub(super) fn instruments(&self) -> usize {
        self.common.order().min(INSTRUMENTS)
    }

    /// Each setpoint's number, with its output and that output's scale.
    #[inline(always)]
    pub(super) fn each_setpoint(
        &self,
    ) -> impl Iterator<Item = (usize, usize, f32)> + use<'_, F, E> {
        (0..MAX_CHANNELS).zip(self.tracked).map(|(k, &output)| {
            (k, output % MAX_CHANNELS, self.outputs.get(output).map_or(0.0, |stream| stream.scale))
        })
    }

    /// The place of an output among the terms.
    #[inline(always)]
    fn first_term(&self, output: usize) -> usize {
        self.outputs.iter().take(output).map(Stream::terms).sum()
    }
}

impl<const F: usize, const E: usize> Layout<E> for Learning<'_, F, E> {
    const SEVERAL: bool = true;

    #[inline(always)]
    fn unknowns(&self) -> usize {
        self.common.unknowns
    }

    #[inline(always)]
    fn each_unknown(&self) -> impl Iterator<Item = (usize, Range<f32>)> {
        self.common.each_unknown()
    }

    #[inline(always)]
    fn pace(&self) -> f32 {
        self.common.pace
    }

    #[inline(always)]
    fn ticks(&self, time: f32) -> u32 {
        self.common.ticks(time)
    }

    #[inline(always)]
    fn signals(&self) -> usize {
        Learning::signals(self)
    }

    /// A load enters each equation through as many derivatives as an input may.
    #[inline(always)]
    fn steps(&self) -> usize {
        self.common.zeros + 1
    }

    /// A steady ramp, and for each setpoint a ramp that follows it, as back-EMF follows a current.
    #[inline(always)]
    fn drifts(&self) -> core::ops::Range<usize> {
        self.steps()..self.steps() + 1 + self.tracked.len()
    }

    #[inline(always)]
    fn friction(&self) -> Option<usize> {
        None
    }

    #[inline(always)]
    fn instrument_places(&self) -> core::ops::Range<usize> {
        let first = self.drifts().end;
        first..first + self.tracked.len() * self.instruments()
    }

    #[inline(always)]
    fn coefficients(&self) -> usize {
        self.coefficients.len()
    }

    /// One block on the diagonal for each equation.
    #[inline(never)]
    fn square<const G: usize, const W: usize>(&self, sums: &Gram<G>, size: usize) -> Square<W> {
        let (mut square, first) = ([[0.0; W]; W], size.saturating_sub(self.terms()));
        for (entries, one) in square.iter_mut().zip(self.coefficients) {
            for (entry, other) in entries.iter_mut().zip(self.coefficients) {
                if one.row == other.row {
                    let [i, j] = [one.term, other.term].map(|term| first + usize::from(term));
                    *entry = sums.at(i.max(j), i.min(j));
                }
            }
        }
        square
    }

    /// The design's own formulas have done that, and weighted each equation by its noise.
    #[inline(always)]
    fn scaled<const W: usize>(&self, g: [f32; W]) -> [f32; W] {
        g
    }

    #[inline(always)]
    fn side<const W: usize>(&self, g: &[f32; W], input: bool) -> [f32; W] {
        let mut side = *g;
        for (value, coefficient) in side.iter_mut().zip(self.coefficients) {
            if coefficient.effort != input {
                *value = 0.0;
            }
        }
        side
    }

    /// The product of each equation's, so that a change in any one of them shows in full.
    fn gain<const W: usize>(&self, g: &[f32; W]) -> f32 {
        let mut sizes = [[0.0; 3]; MAX_CHANNELS];
        for (value, coefficient) in g.iter().zip(self.coefficients) {
            let part = (0..coefficient.derivative).fold(*value, |part, _| part * HIGH);
            sizes[usize::from(coefficient.row) % MAX_CHANNELS][coefficient.side as usize] +=
                part * part;
        }
        let ratios = sizes.iter().filter(|[_, driving, _]| *driving > 0.0);
        ratios.map(|[own, driving, _]| own / driving).product()
    }

    fn motion<const B: usize>(&self, block: &Gram<B>) -> (f32, f32) {
        let places = self.instrument_places();
        self.each_setpoint().fold((0.0, 0.0), |(setpoints, outputs), (k, output, _)| {
            let (r, y) =
                (places.start + k * self.instruments(), places.end + self.first_term(output));
            (setpoints + block.at(r, r), outputs + block.at(y, y))
        })
    }

    fn swing<const V: usize>(&self, window: &Gram<V>) -> f32 {
        (0..self.outputs.len()).map(|output| self.first_term(output)).map(|y| window.at(y, y)).sum()
    }
}
