//! The design that the images are built around. `loopsmith` replaces `generated.rs` for each one.

include!("generated.rs");

pub mod probe;
#[cfg(not(feature = "estimator"))]
mod told;

#[cfg(not(feature = "estimator"))]
pub use told::{AdaptiveLoop, Advice, Evidence, Learner, halves};

/// Both halves of the adaptive loop, with the nominal controller.
#[cfg(feature = "estimator")]
pub fn halves() -> (AdaptiveLoop, Learner) {
    Adaptive::new().split()
}

#[cfg(feature = "estimator")]
impl Learner {
    /// Adds what it knows to a status.
    pub fn report(&self, status: &mut loopsmith_core::link::Status) {
        status.estimate = self.estimate().to_array().into_iter().collect();
        status.covariance = self.uncertainty().to_array().into_iter().map(|x| x * x).collect();
        (status.learning, status.fallen_back) = (self.is_learning(), self.has_fallen_back());
    }
}

impl Parameters {
    /// The parameters in a message, if it has the right number.
    pub fn from_message(values: &[f32]) -> Option<Self> {
        values.try_into().ok().map(Self::from_array)
    }
}
