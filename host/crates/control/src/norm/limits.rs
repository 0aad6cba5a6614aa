//! The sizes past which a system is refused.

/// Bytes in the text of a system.
pub const TEXT_BYTES: u64 = 1 << 22;
/// Digits of an enclosure.
pub const DIGITS: u32 = 10_000;
/// Inputs, and outputs.
pub const CHANNELS: usize = 32;
/// States of a state-space model.
pub const STATES: usize = 200;
/// The order of a transfer function. For a matrix, the orders of the common denominators of its
/// rows added up; of its columns, if those are fewer.
pub const ORDER: usize = 500;
/// Bits in one coefficient of the level polynomial.
pub const COEFFICIENT_BITS: u64 = 1 << 18;
/// Bits in the whole level polynomial.
pub const LEVEL_BITS: u64 = 1 << 26;
/// Modular multiplications in the resultant of [`Method::Resultant`](super::Method::Resultant).
pub const RESULTANT_WORK: f64 = 5e11;
/// Parameters in one decomposition.
pub const PARAMETERS: usize = 2;
/// The order, as for [`ORDER`], or the states, of a system with parameters.
pub const PARAMETRIC_ORDER: usize = 16;
/// The total degree in s and the parameters, added up in the same way.
pub const PARAMETRIC_DEGREE: usize = 40;
/// Modular multiplications in one resultant of a decomposition.
pub const PROJECTION_WORK: f64 = 1e10;
/// Cells of a decomposition, before they are merged.
pub const CELLS: usize = 20_000;
