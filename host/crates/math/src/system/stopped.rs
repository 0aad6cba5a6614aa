//! The ends of work that give no result.

use crate::error::InputError;
use crate::progress::Progress;

/// Why work on a system ended without a result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Stopped {
    /// [`Progress::cancelled`] said so.
    #[error("the work was cancelled")]
    Cancelled,
    /// Something outgrew its limit.
    #[error("{what} is past the limit of {limit}")]
    TooLarge {
        /// What did.
        what: &'static str,
        /// The limit.
        limit: u64,
    },
    /// A homotopy was asked of a system that it does not suit.
    #[error("a homotopy needs as many equations as unknowns, and none of them 0 = 0")]
    NotSquare,
    /// Every prime that was tried led to a wrong guess.
    #[error("no guess from images modulo primes passed its check")]
    Unlucky,
}

impl Stopped {
    #[doc(hidden)]
    pub fn poll(progress: &dyn Progress) -> Result<(), Self> {
        if progress.cancelled() { Err(Self::Cancelled) } else { Ok(()) }
    }
}

impl From<Stopped> for InputError {
    fn from(stopped: Stopped) -> Self {
        Self::new(stopped.to_string())
    }
}
