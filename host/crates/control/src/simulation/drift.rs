//! The true parameters during a run, and when the plant has to be sampled anew.

use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;

use super::signal::Signal;
use crate::model::{Parameter, Symbols};

/// The plant is sampled anew once a parameter has moved by this share of its value or its range.
const DRIFT: f64 = 2e-4;
/// The longest dead time, in samples.
pub(super) const LONGEST_DELAY: usize = 10_000_000;

pub(super) struct Drift {
    /// At the last sample.
    pub now: Vec<f64>,
    ranges: Vec<[f64; 2]>,
    /// Each one when the plant was last sampled, and how far it may drift from there.
    sampled_at: Option<Vec<(f64, f64)>>,
}

impl Drift {
    pub fn new(symbols: &Symbols) -> Self {
        let ranges = symbols.parameters.iter().map(Parameter::range).collect();
        Self { now: symbols.nominal(), ranges, sampled_at: None }
    }

    /// Moves on to `time`, and says whether the plant has to be sampled there.
    pub fn follow(&mut self, signals: &[Signal], time: f64) -> bool {
        self.now.iter_mut().zip(signals).for_each(|(value, signal)| *value = signal.at(time));
        let near = |(now, (then, drift)): (&f64, &(f64, f64))| (now - then).abs() <= *drift;
        if self.sampled_at.as_ref().is_some_and(|then| self.now.iter().zip(then).all(near)) {
            return false;
        }
        let drift = |(value, range): (&f64, &[f64; 2])| match *range {
            [min, max] if min * max > 0.0 => (*value, DRIFT * value.abs().min(max - min)),
            [min, max] => (*value, DRIFT * (max - min)),
        };
        let sampled_at = self.sampled_at.get_or_insert_default();
        sampled_at.clear();
        sampled_at.extend(self.now.iter().zip(&self.ranges).map(drift));
        true
    }

    /// The parameters as firmware is told them.
    pub fn told(&self) -> Vec<f32> {
        self.now.iter().map(|value| *value as f32).collect()
    }

    /// The error for a plant that cannot be sampled here.
    pub fn undefined(&self, symbols: &Symbols, time: f64) -> InputError {
        let place = format!("{}, at t = {} s", symbols.describe(&self.now), figures(time, 6));
        InputError::new(format!(
            "the plant is undefined, or its dead time is past {LONGEST_DELAY} samples, {place}"
        ))
        .with_help("keep the parameters inside their ranges")
    }
}
