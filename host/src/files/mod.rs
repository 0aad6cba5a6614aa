//! Reading users' files however they were saved, and writing ours without harming theirs.

mod input;
pub mod log;
mod output;
mod quantity;
pub mod response;

pub use input::{Source, open_stream};
pub use output::{Output, Replace, discard_unfinished};
