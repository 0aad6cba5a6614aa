//! The estimator of a design with several inputs or outputs.

mod adapting;
mod coefficients;
mod lessons;

pub use adapting::Adapting;
pub use lessons::Lessons;
