//! How long work tells its caller where it is, without doing any I/O itself.

/// A listener to long work. Calls may come from any thread.
pub trait Progress: Sync {
    /// Starts a stage of `total` steps, or of an unknown number.
    fn stage(&self, name: &str, total: Option<u64>);

    /// Counts finished steps of the current stage.
    fn advance(&self, steps: u64);

    /// Whether the work should stop early, as after a timeout.
    fn cancelled(&self) -> bool {
        false
    }
}

/// Ignores all progress.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {
    fn stage(&self, _: &str, _: Option<u64>) {}
    fn advance(&self, _: u64) {}
}
