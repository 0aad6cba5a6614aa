//! Outward-rounded interval arithmetic, on `f64` or on multi-precision endpoints.
//!
//! Every operation returns an interval that holds its result for all values of its operands. If it
//! may be undefined for some of them (a division by zero, the logarithm of a negative number), it
//! returns [`Interval::unknown`], and so does every operation on that. A result that is not unknown
//! therefore also proves that the whole calculation is defined and continuous on its operands.
//!
//! ```
//! use loopsmith_math::interval::Interval;
//! use malachite::Float;
//!
//! let root = Interval::<Float>::from_integer(2, 200).sqrt();
//! assert!(root.enclosure(50).has_digits(50));
//! assert!(Interval::new(-1.0, 1.0).recip().is_unknown());
//! ```

mod arithmetic;
mod complex;
mod double;
mod elementary;
mod enclosure;
mod endpoint;
mod formula;
mod multiple;
mod real;
pub mod tape;
pub mod taylor;

pub use complex::ComplexInterval;
pub use enclosure::Enclosure;
pub use endpoint::Endpoint;
pub use real::{Interval, bits_for_digits};
