//! The range of a parameter.

use malachite::Rational;

/// The values of one parameter, with its ends where they are finite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range {
    /// The least value; none for −∞.
    pub lo: Option<Rational>,
    /// The greatest value; none for ∞.
    pub hi: Option<Rational>,
}
