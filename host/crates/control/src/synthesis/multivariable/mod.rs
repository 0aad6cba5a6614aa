//! The controller of a multivariable design at a point.

mod certified;
mod existence;
mod numerical;
mod riccati;
mod wide;

pub use certified::{Solution, most_digits, reference, solve};
pub use existence::check;
pub(crate) use existence::check_structure;
pub use numerical::{PointDesign, Solved, approximate, in_f64};
