//! Exact polynomial algebra.

pub mod modular;
pub mod polynomial;
pub mod univariate;
