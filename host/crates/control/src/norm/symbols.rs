//! The names in the text of a system.

use loopsmith_math::error::{InputError, Span};
use malachite::Rational;

/// What the names in the text of a system stand for.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    /// The sample time in seconds, which makes the variable z instead of s.
    pub sample_time: Option<Rational>,
    /// Names with a fixed value, which overrides a definition in the text.
    pub values: Vec<(String, Rational)>,
    /// Names that stay unknown, which also overrides a definition in the text.
    pub parameters: Vec<String>,
}

impl Symbols {
    /// The variable of a transfer function: `s` or `z`.
    pub fn variable(&self) -> &'static str {
        if self.sample_time.is_some() { "z" } else { "s" }
    }

    pub(super) fn given(&self) -> impl Iterator<Item = &str> {
        self.values.iter().map(|(name, _)| name).chain(&self.parameters).map(String::as_str)
    }
}

pub(super) fn defined_twice(name: &str, span: Span) -> InputError {
    InputError::new(format!("`{name}` is defined twice")).at(span, "again here")
}
