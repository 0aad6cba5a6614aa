//! The constants of a design's adaptation.

use crate::Range;

/// The input may reach the plant less than this many ticks late.
pub const LONGEST_LAG: usize = 15;

/// What Coulomb friction acts against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Friction {
    /// There is none.
    None,
    /// The output, which is a speed.
    Speed,
    /// The rate of the output, which is a position.
    Position,
    /// The same, on a plant with a spring, whose force friction also holds at rest.
    Spring,
}

/// The constants of adaptation, for a filter of order at most `F` and at most `E` unknowns.
///
/// Signals are averaged down to *ticks*. The plant is Σ aₖ y⁽ᵏ⁾ = Σ bₖ u⁽ᵏ⁾, and its *terms* are
/// y to y⁽ⁿ⁾ and then u to u⁽ᵐ⁾, in the filter's time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Learning<const F: usize, const E: usize> {
    /// n, the plant's order.
    pub poles: usize,
    /// m, the degree of its numerator.
    pub zeros: usize,
    /// The samples in a tick.
    pub samples: u32,
    /// A tick, in time constants of the filter.
    pub period: f32,
    /// The ticks in a time constant of the loop, or of the filter if that is slower.
    pub time_constant: f32,
    /// The filter, of order n + 2, as in [`Estimation`](crate::Estimation).
    pub filter: [f32; F],
    /// The ticks from an output until the middle of its time at the plant.
    pub lag: f32,
    /// The nominal bₖ, through which a load enters.
    pub load: [f32; F],
    /// What friction acts against.
    pub friction: Friction,
    /// The height of the probe that runs after the start, or 0.
    pub probe: f32,
    /// The number of parameters that are estimated.
    pub unknowns: usize,
    /// Their places among all the parameters.
    pub places: [usize; E],
    /// Their ranges.
    pub ranges: [Range<f32>; E],
    /// The most that the controller's parameters move in a tick, as a share of their ranges.
    pub pace: f32,
}

impl<const F: usize, const E: usize> Learning<F, E> {
    /// The filter's order.
    #[inline(always)]
    pub const fn order(&self) -> usize {
        self.poles + 2
    }

    /// How many of the setpoint's derivatives are instruments. More would cost much and add little.
    #[inline(always)]
    pub(super) const fn instruments(&self) -> usize {
        let enough = if self.unknowns > 2 { self.unknowns + 3 } else { 5 };
        if enough < self.order() { enough } else { self.order() }
    }

    /// The number of terms.
    #[inline(always)]
    pub const fn terms(&self) -> usize {
        self.poles + self.zeros + 2
    }

    /// The signals that stand for what the model lacks: a step of the load, and two for friction.
    #[inline(always)]
    pub(super) const fn nuisances(&self) -> usize {
        if matches!(self.friction, Friction::None) { 1 } else { 3 }
    }

    /// The signals of a block: nuisances, instruments and terms, in that order.
    #[inline(always)]
    pub const fn signals(&self) -> usize {
        self.nuisances() + self.instruments() + self.terms()
    }

    #[inline(always)]
    pub(crate) fn ticks(&self, time: f32) -> u32 {
        (time * self.time_constant + 0.5) as u32
    }

    /// The time in which a step has passed through the filter and the loop.
    #[inline(always)]
    pub(crate) fn tail(&self) -> f32 {
        (self.order() + 6).max(10) as f32
    }
}
