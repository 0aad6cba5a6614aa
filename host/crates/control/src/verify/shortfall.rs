//! Why a search that might have proved something did not.

use loopsmith_math::progress::Progress;

/// What a proof ran short of, which says what can help.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shortfall {
    /// The work allowed.
    Work,
    /// Time: it was cancelled.
    Time,
    /// Neither. The method has reached its limit, and more of either would change nothing.
    Method,
}

impl Shortfall {
    /// That of a search which stopped with cells still to look at.
    pub(super) fn of_unfinished(progress: &dyn Progress) -> Self {
        if progress.cancelled() { Self::Time } else { Self::Work }
    }

    /// What to do about it, or `otherwise` if neither more work nor more time can help.
    pub fn advice(self, otherwise: &str) -> &str {
        match self {
            Self::Work => "the work ran out, so a higher --effort may help",
            Self::Time => "the time ran out",
            Self::Method => otherwise,
        }
    }
}
