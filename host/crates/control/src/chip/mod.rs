//! What goes on the chip, and that same code run on the host.

mod accuracy;
mod adaptive;
mod baseline;
mod butterworth;
mod estimator;
mod firmware;
mod formulas;
mod learning;
mod limits;
pub mod multivariable;
mod plan;
mod released;
mod seeds;
mod settings;
mod twin;

pub use accuracy::{Accuracy, Reference, check};
pub use adaptive::AdaptiveTwin;
pub use baseline::tune_baseline;
pub use estimator::Estimation;
pub use firmware::Chip;
pub(crate) use firmware::Solver;
pub use learning::Lessons;
pub use plan::{checked, plan, sketch};
pub use released::EstimatorTwin;
pub use twin::Twin;
