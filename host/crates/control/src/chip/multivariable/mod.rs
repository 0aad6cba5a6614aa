//! What goes on the chip for a design with several inputs or outputs.
//!
//! The matrix algebra is written once, on a scalar that records it. The result is a set of straight-line
//! kernels, which code generation prints and the twin runs, both under the drivers of `core`.

mod accuracy;
mod block_form;
mod coefficients;
mod conduct;
mod derivation;
mod estimation;
mod firmware;
mod formulary;
mod kernel;
mod matrices;
mod plan;
mod realisation;
mod recorder;
mod running;
mod seeds;
mod spectral;
mod twin;
mod weight;

pub use accuracy::{LIMITS, Reference, check};
pub use estimation::{Adapting, Lessons};
pub use firmware::Chip;
pub(crate) use firmware::Solver;
pub(crate) use kernel::Kernel;
pub use plan::{by_doubling, checked, plan, sketch};
pub use twin::Twin;
