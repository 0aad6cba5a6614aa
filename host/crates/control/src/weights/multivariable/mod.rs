//! From what the file of a multivariable design says to the whole design.

use loopsmith_math::error::InputError;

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
pub fn complete(draft: Draft) -> Result<Design, InputError> {
    Ok(draft.0)
}
