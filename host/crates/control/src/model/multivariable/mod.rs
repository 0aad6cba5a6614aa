//! A design with several inputs or outputs.

mod design;
mod linear;
mod read;
mod system;

pub use design::*;
pub use linear::Linear;
pub use loopsmith_core::multivariable::MAX_CHANNELS;
pub use read::{Draft, is_multivariable, read};
pub use system::{Formulas, System};
#[allow(unused_imports)]
pub(crate) use system::{product, zeros};
