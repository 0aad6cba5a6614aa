//! The one error type for input that cannot be used.

use std::ops::Range;

/// A range of bytes in the text that was parsed.
pub type Span = Range<usize>;

/// What is wrong with an input, where, and what to do about it.
///
/// It holds neither the text nor its name: the caller that read the text attaches those.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct InputError {
    message: String,
    place: Option<(Span, String)>,
    help: Option<String>,
}

impl InputError {
    /// An error that states its cause, in lower case and without a full stop.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, help: None }
    }

    /// Points at `span`, with a few words beside it.
    #[must_use]
    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.place = Some((span, label.into()));
        self
    }

    /// Points at `span`, unless the error already has a place.
    #[must_use]
    pub fn or_at(self, span: Span, label: impl Into<String>) -> Self {
        if self.place.is_some() { self } else { self.at(span, label) }
    }

    /// Says what to do.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Suggests the one of `known` that `name` may be a slip for, or else lists them.
    #[must_use]
    pub fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        /// More names than this are no help in a message.
        const MOST_LISTED: usize = 30;
        let known: Vec<&str> = known.into_iter().collect();
        match nearest(name, &known) {
            Some(near) => self.with_help(format!("did you mean `{near}`?")),
            None if known.is_empty() || known.len() > MOST_LISTED => self,
            None => self.with_help(format!("known here: {}", known.join(", "))),
        }
    }

    /// Moves the place, for text that was cut out of a larger one.
    #[must_use]
    pub fn map_span(mut self, map: impl FnOnce(Span) -> Span) -> Self {
        self.place = self.place.map(|(span, label)| (map(span), label));
        self
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place and its label.
    pub fn place(&self) -> Option<(Span, &str)> {
        self.place.as_ref().map(|(span, label)| (span.clone(), label.as_str()))
    }

    /// The advice.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

/// The closest name, if at most a third of its letters differ, case aside.
fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    /// Edit distance is quadratic, and nobody mistypes a name this long.
    const LONGEST: usize = 100;
    let name: String = name.to_lowercase().chars().take(LONGEST).collect();
    let letters = name.chars().count();
    known
        .iter()
        .filter(|candidate| candidate.len() <= LONGEST)
        .map(|candidate| {
            (strsim::damerau_levenshtein(&name, &candidate.to_lowercase()), *candidate)
        })
        .filter(|(distance, _)| *distance <= letters.div_ceil(3) && *distance < letters)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}
