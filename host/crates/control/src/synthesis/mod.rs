//! The controller at a point: in floating point, certified, and as formulas.

mod certified;
pub mod closed_form;
mod existence;
pub mod multivariable;
mod numerical;
mod pencil;
mod promise;
mod recurrence;
mod symbolic;

pub use certified::{MOST_DIGITS, Solution, approximate, reference, solve};
pub use existence::check;
pub use numerical::{PointDesign, USUAL_GAMMA_LIMIT, in_f64};
pub(crate) use numerical::{coefficients, cold_start, direction, trial};
pub use promise::{Promise, promise};
pub(crate) use recurrence::{Element, Recurrences};
pub(crate) use symbolic::square_terms;
pub use symbolic::{HIGHEST_SYMBOLIC_ORDER, Step, symbolic};
