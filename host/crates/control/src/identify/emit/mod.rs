//! A design file for a fitted model, with weights that have been tried on it and on its errors.

mod actuator;
mod continuous;
mod crossover;
mod from_log;
mod from_response;
mod text;

pub use from_log::LogDesign;
pub use text::{DesignFile, formula};
