//! Arithmetic modulo primes of 31 bits, and the way back to the rationals.

mod dense;
mod field;
mod lift;

pub use field::{Field, fields, fields_from};
pub use lift::Lift;
