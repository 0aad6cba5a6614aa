//! A design on the chip: building its images, running them in the emulator, and testing them.

mod bench;
mod cache;
mod emulator;
mod findings;
mod footprint;
mod image;
mod link;
mod mirror;
pub mod multivariable;
mod procedure;
pub mod toolchain;

pub use bench::test_on_chip;
pub use emulator::Emulator;
pub(crate) use emulator::stop_all;
pub use findings::{AdaptiveCount, Count, Findings, Probe};
pub use footprint::Footprint;
pub(crate) use image::build_library;
pub use image::{Image, build_image};
pub use link::Link;
pub use mirror::Mirror;

/// The sources of `core` and `firmware`: each path, and its text.
pub const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
