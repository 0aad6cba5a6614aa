//! What goes on the chip, and that same code run on the host.

mod accuracy;
mod baseline;
mod estimator;
mod firmware;
mod formulas;
mod limits;
mod plan;
mod seeds;
mod settings;
mod twin;

pub use accuracy::{Accuracy, Reference, check};
pub use baseline::tune_baseline;
pub use estimator::Estimation;
pub use firmware::Chip;
pub(crate) use firmware::Solver;
pub use plan::{checked, plan, sketch};
pub use twin::Twin;
