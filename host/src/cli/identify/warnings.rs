//! What is said about a file: warnings, and errors that name it.

use std::path::Path;

use loopsmith_math::error::InputError;

use crate::cli::Context;

/// Warnings are printed as they arise, so that they come before any error that they explain.
pub(super) struct Warnings<'a> {
    pub context: &'a Context,
    pub all: Vec<String>,
}

impl Warnings<'_> {
    pub fn add(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            self.context.warn(&warning);
            self.all.push(warning);
        }
    }

    pub fn about(&mut self, path: &Path, notes: impl IntoIterator<Item = String>) {
        self.add(notes.into_iter().map(|note| format!("{}: {note}", path.display())));
    }
}

/// Warnings as comments, for the top of a design file.
pub(super) fn comments<'a>(warnings: impl IntoIterator<Item = &'a String>) -> String {
    warnings
        .into_iter()
        .map(|it| format!("# Warning: {}.\n", it.replace(char::is_control, " ")))
        .collect()
}

pub(super) fn in_file(path: &Path, error: InputError) -> InputError {
    let named = InputError::new(format!("{}: {}", path.display(), error.message()));
    error.help().map_or(named.clone(), |help| named.with_help(help))
}
