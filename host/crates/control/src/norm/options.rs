//! The choice of a method, and its settings.

use loopsmith_math::error::InputError;

use super::limits;

/// How a norm is found. Both ways prove it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Guess the peak in floating point, and prove it with exact level sets.
    #[default]
    Guess,
    /// Find the norm among the roots of a resultant, which gives it as an algebraic number.
    Resultant,
}

/// What is asked of [`System::norm`](super::System::norm) or [`System::decompose`](super::System::decompose).
#[derive(Clone, Debug)]
pub struct Options {
    /// The enclosure's relative width is at most 10 to minus this.
    pub digits: u32,
    /// The method, without parameters.
    pub method: Method,
    /// Whether neighbouring cells with the same answer are merged, with parameters.
    pub merge: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { digits: 15, method: Method::Guess, merge: true }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), InputError> {
        if self.digits > limits::DIGITS {
            return Err(InputError::new(format!("the limit is {} digits", limits::DIGITS)));
        }
        Ok(())
    }
}
