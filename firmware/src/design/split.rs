//! The two halves of the loop, for a design with an estimator.

use loopsmith_core::link::Status;

pub use super::{AdaptiveLoop, Advice, Evidence, Learner};

/// Both halves, with the nominal controller.
pub fn halves() -> (AdaptiveLoop, Learner) {
    super::Adaptive::new().split()
}

impl Learner {
    /// Adds what it knows to a status.
    pub fn report(&self, status: &mut Status) {
        status.estimate = self.estimate().to_array().into_iter().collect();
        status.covariance = self.uncertainty().to_array().into_iter().map(|x| x * x).collect();
        (status.learning, status.fallen_back) = (self.is_learning(), self.has_fallen_back());
    }
}
