//! A time limit for work that can stop early and still give a true answer.

use std::time::Instant;

use loopsmith_math::progress::Progress;

use super::Context;

/// The terminal's progress bar, which cancels the work after a time.
pub struct Deadline<'a> {
    start: Instant,
    seconds: u64,
    context: &'a Context,
}

impl<'a> Deadline<'a> {
    pub fn after(seconds: u64, context: &'a Context) -> Self {
        Self { start: Instant::now(), seconds, context }
    }
}

impl Progress for Deadline<'_> {
    fn stage(&self, name: &str, total: Option<u64>) {
        self.context.stage(name, total);
    }

    fn advance(&self, steps: u64) {
        self.context.advance(steps);
    }

    fn cancelled(&self) -> bool {
        self.start.elapsed().as_secs() >= self.seconds
    }
}
