//! Loops with several inputs or outputs.
//!
//! Their straight-line arithmetic follows the zeros of each design's own matrices, so it is in the
//! generated module. Every loop and branch that drives it is here.

mod doubling;

pub use doubling::{Riccati, StateSpace};

/// The most inputs, and the most outputs, of a plant.
pub const MAX_CHANNELS: usize = 4;
