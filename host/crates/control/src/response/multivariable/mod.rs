//! The loop of a multivariable design as it runs: stability, disk margins and singular values.

mod checks;
mod closed;
mod gains;
pub(crate) mod hold;
mod margins;
mod stability;
#[cfg(test)]
mod tests;

pub use checks::{check_dead_time, check_sample_rate};
pub use closed::{Loop, close};
pub use margins::{Disk, Margins, Side, SideMargins, SingularValues};
