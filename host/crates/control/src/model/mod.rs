//! A design file, read into plain data, and the points and faults of its box.

pub mod box_faults;
pub mod box_points;
pub(crate) mod compiler;
mod design;
pub(crate) mod document;
pub(crate) mod file;
pub(crate) mod identifiable;
mod motion;
pub mod multivariable;
mod plant_formula;
pub(crate) mod program;
mod symbols;

pub use design::*;
pub use document::FILE_BYTES;
pub use file::{Draft, read};
pub use motion::Motion;
pub use plant_formula::{entry_of, plant_of};
pub use symbols::{Parameter, Symbols, in_s};
