//! From what the file of a multivariable design says to the whole design.

mod balance;
mod crossover;
mod judge;
mod lag;
#[cfg(test)]
mod tests;

use loopsmith_math::error::InputError;

use super::prewarp;
use crate::model::multivariable::{self, Design, Draft};

/// Reads the text of a design file.
///
/// # Errors
/// The first mistake, with its place in `text`.
pub fn parse(text: &str) -> Result<Design, InputError> {
    complete(multivariable::read(text, "design")?)
}

/// The design of a draft, with its weights and its model of sampling settled.
///
/// # Errors
/// If no weight gives its crossover, or the shaped plant is improper or too large.
pub fn complete(mut draft: Draft) -> Result<Design, InputError> {
    if let Some(asked) = draft.crossover.clone() {
        crossover::choose(&asked, &mut draft)?;
    }
    if let Some((rate, _)) = draft.design.runtime.sample_rate.clone().filter(|_| draft.for_sampled)
    {
        let written = draft.written_weights.concat();
        for weight in draft.design.pre.iter_mut().chain(&mut draft.design.post) {
            *weight = prewarp::resonators(weight, &written, rate, &mut draft.scope)?;
        }
    }
    if let Some(model) = lag::model(&draft) {
        (draft.design.model, draft.design.counts_lag) = (model, true);
    }
    draft.finish()
}
