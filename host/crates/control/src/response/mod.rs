//! The loop as it runs: the sampled plant, stability and margins, in floating point.

mod axis;
pub(crate) mod hold;
mod margins;
pub mod multivariable;
mod samples;
mod stability;

pub use margins::{Margins, OpenLoop, Reach, continuous_loop, sampled_loop};
pub use stability::{check_dead_time, check_sample_rate, margins, reach};
