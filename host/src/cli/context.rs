//! What every command gets beside its arguments: a progress bar, warnings and output files.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use crate::files::{Output, Replace};

/// The terminal and the global options. The bar shows only if standard error is a terminal.
pub struct Context {
    bar: ProgressBar,
    force: bool,
}

impl Context {
    pub fn new(force: bool) -> Self {
        Self { bar: ProgressBar::new_spinner(), force }
    }

    /// Starts an output file, which replaces only what `replace` or `--force` allows.
    pub fn output(&self, path: &Path, replace: Replace<'_>) -> Result<Output, InputError> {
        Output::create(path, if self.force { Replace::Anything } else { replace })
    }

    /// Prints a warning on standard error.
    pub fn warn(&self, message: &str) {
        self.bar.suspend(|| drop(writeln!(std::io::stderr(), "warning: {message}")));
    }
}

impl Progress for Context {
    fn stage(&self, name: &str, total: Option<u64>) {
        if self.bar.is_hidden() {
            return;
        }
        let template = if total.is_some() {
            "{msg} {bar:30} {pos}/{len} {elapsed}"
        } else {
            "{spinner} {msg} {pos} {elapsed}"
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style);
        }
        self.bar.set_message(name.to_owned());
        self.bar.set_length(total.unwrap_or(u64::MAX));
        self.bar.set_position(0);
        self.bar.enable_steady_tick(Duration::from_millis(200));
    }

    fn advance(&self, steps: u64) {
        self.bar.inc(steps);
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
