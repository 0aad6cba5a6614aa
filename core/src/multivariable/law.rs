//! What a design supplies to its loop: the linear controller, as straight-line arithmetic.

use super::{MAX_CHANNELS, Settings, Signals};
use crate::Range;

/// The limits of the controller's output at one tuning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// Of each input of the plant.
    pub ranges: [Range<f32>; MAX_CHANNELS],
    /// Of their Euclidean length, if [`Settings::limits_length`].
    pub length: f32,
}

impl Bounds {
    /// From the least and the greatest command of each input.
    #[inline(always)]
    pub fn new(min: &[f32], max: &[f32], length: f32) -> Self {
        let (min, max): (Signals, Signals) = (super::padded(min), super::padded(max));
        let range = |i: usize| Range { min: min[i], max: max[i] };
        Self { ranges: [range(0), range(1), range(2), range(3)], length }
    }
}

/// The linear controller u = pre · K∞ · post · (r − y) of one design.
///
/// Setpoints and outputs are in the plant's units. Measurements and commands are in the caller's.
pub trait Law {
    /// The coefficients at one point of the box.
    type Tuning: Clone;
    /// The states of post, K∞ and pre.
    type State: Clone;

    /// The design's constants.
    fn settings(&self) -> &Settings;

    /// The state at rest.
    fn rest(&self) -> Self::State;

    /// The limits at this tuning.
    fn bounds(&self, tuning: &Self::Tuning) -> Bounds;

    /// The plant's outputs, from what the caller measured.
    fn sense(&self, tuning: &Self::Tuning, measured: Signals) -> Signals;

    /// The commands at the operating point.
    fn operating_point(&self, tuning: &Self::Tuning) -> Signals;

    /// For each setpoint, the error that asks for all that the inputs can give. Each input's `weakness`
    /// is 1 over how far it can go.
    fn reach(&self, tuning: &Self::Tuning, weakness: Signals) -> Signals;

    /// Takes a change of the setpoints as an observer would, before the error that holds it.
    fn follow(&self, tuning: &Self::Tuning, state: &mut Self::State, change: Signals);

    /// Moves on one sample, and gives the commands that it asks for, with `added` in the plant's units.
    fn respond(
        &self,
        tuning: &Self::Tuning,
        state: &mut Self::State,
        setpoint: Signals,
        output: Signals,
        added: Signals,
    ) -> Signals;

    /// Makes the last sample one in which the plant got `excess` more than was asked for.
    fn unwind(&self, tuning: &Self::Tuning, state: &mut Self::State, excess: Signals);

    /// Moves the commands by `change`, and keeps a loop that is at rest so, as far as it can.
    fn shift(&self, tuning: &Self::Tuning, state: &mut Self::State, change: Signals);

    /// Carries the state from one tuning to the next, so that the feedback stays where it is. That is
    /// at the last `setpoint` and `output`, while the setpoint makes a `change`.
    fn hand_over(
        &self,
        tunings: [&Self::Tuning; 2],
        state: &mut Self::State,
        setpoint: Signals,
        output: Signals,
        change: Signals,
    );
}
