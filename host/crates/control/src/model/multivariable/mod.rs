//! A design with several inputs or outputs.

mod design;
mod file;
mod left_fraction;
mod linear;
mod minimal;
pub(crate) mod modes;
mod system;
mod tracking;

pub use design::*;
pub use file::{Draft, is_multivariable, read};
pub(crate) use left_fraction::{Equation, equations};
pub use linear::Linear;
pub use loopsmith_core::multivariable::MAX_CHANNELS;
pub use system::{Formulas, System};
pub(crate) use system::{product, zeros};
