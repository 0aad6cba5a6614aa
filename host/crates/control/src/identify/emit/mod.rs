//! A design file for a fitted model, with weights that have been tried on it and on its errors.

mod actuator;
mod continuous;
mod crossover;
mod from_log;
mod from_response;
mod text;

pub use from_log::LogDesign;
pub use text::{DesignFile, formula};

/// The highest shaped order of a file. The chip takes more, but f32 often cannot carry it.
const HIGHEST_ORDER: usize = 8;
