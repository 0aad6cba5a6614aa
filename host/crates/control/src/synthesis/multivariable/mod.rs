//! The controller of a multivariable design at a point.

mod existence;
mod numerical;

pub use existence::check;
pub use numerical::{PointDesign, Solved, approximate, in_f64};
