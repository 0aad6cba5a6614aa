//! A design with several inputs or outputs on the chip.

mod bench;
mod mirror;

pub use bench::{Bench, matrices};
pub use mirror::Mirror;
