//! The formula language that every command shares.
//!
//! A formula is parsed once into an [`Expr`], and evaluated in any [`Domain`]. A decimal is the
//! exact rational that it spells. Errors point into the text that was parsed.
//!
//! ```
//! use loopsmith_math::expr::Expr;
//!
//! let gain = Expr::parse("2τ² − 0.5")?;
//! assert_eq!(gain.to_string(), "2*τ^2 - 0.5");
//! assert_eq!(gain.to_f64(|name| (name == "τ").then_some(3.0))?, 17.5);
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod comparison;
mod domain;
mod expansion;
mod function;
mod lexer;
pub mod limits;
mod lists;
mod matrix;
mod number;
mod parser;
mod print;
mod quotient;
mod tree;

pub use comparison::Comparison;
pub use domain::Domain;
pub use expansion::Expansion;
pub use function::Function;
pub use lexer::is_name;
pub use lists::Relation;
pub use matrix::{Definition, Matrix};
pub use number::parse_number;
pub use quotient::Root;
pub use tree::{Expr, Factor, Kind};

#[cfg(test)]
mod tests;
