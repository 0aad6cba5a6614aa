//! A design on the chip: building its images, running them in the emulator, and testing them.

mod bench;
mod cache;
mod emulator;
mod footprint;
mod image;
mod link;
mod mirror;
pub mod toolchain;

pub use bench::{AdaptiveCount, Count, Findings, Probe, test_on_chip};
pub use emulator::Emulator;
pub(crate) use emulator::stop_all;
pub use footprint::Footprint;
pub(crate) use image::build_library;
pub use image::{Image, build_image};
pub use link::Link;
pub use mirror::Mirror;

/// The sources of `core` and `firmware`: each path, and its text.
pub(crate) const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
