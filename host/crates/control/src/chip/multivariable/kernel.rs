//! A straight-line function from some lists of numbers to others.

use super::recorder::{Recorder, Term};
use crate::model::program::{Number, Program};

/// A program whose inputs and outputs come in named groups.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kernel {
    /// The name and the length of each.
    pub arguments: Vec<(&'static str, usize)>,
    pub results: Vec<(&'static str, usize)>,
    pub program: Program,
}

/// Named lists of terms.
pub(super) type Groups<'g, 'a> = &'g [(&'static str, &'g [Term<'a>])];

impl Kernel {
    pub(super) fn new<'a>(
        recorder: &'a Recorder,
        arguments: Groups<'_, 'a>,
        results: Groups<'_, 'a>,
    ) -> Self {
        let lengths = |groups: Groups<'_, 'a>| {
            groups.iter().map(|(name, terms)| (*name, terms.len())).collect()
        };
        let joined = |groups: Groups<'_, 'a>| {
            groups.iter().flat_map(|(_, terms)| terms.iter().copied()).collect::<Vec<_>>()
        };
        Self {
            arguments: lengths(arguments),
            results: lengths(results),
            program: recorder.program(&joined(arguments), &joined(results)),
        }
    }

    /// Its results. An argument that is too short ends in NaNs, and one that is too long is cut.
    pub fn run<T: Number, const RESULTS: usize>(&self, arguments: &[&[T]]) -> [Vec<T>; RESULTS] {
        let mut inputs = Vec::with_capacity(self.arguments.iter().map(|(_, length)| length).sum());
        for (values, (_, length)) in arguments.iter().zip(&self.arguments) {
            inputs.extend(
                values.iter().copied().chain(std::iter::repeat(T::nearest(f64::NAN))).take(*length),
            );
        }
        let mut outputs = self.program.run(&inputs).into_iter();
        std::array::from_fn(|k| {
            outputs.by_ref().take(self.results.get(k).map_or(0, |(_, length)| *length)).collect()
        })
    }
}
