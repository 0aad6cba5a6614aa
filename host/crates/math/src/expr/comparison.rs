//! The signs of equations and inequalities.

use std::fmt;

/// How the two sides of a [`Relation`](super::Relation) compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `=`, also written `==`.
    Equal,
    /// `<=`.
    AtMost,
    /// `>=`.
    AtLeast,
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Equal => "=",
            Self::AtMost => "<=",
            Self::AtLeast => ">=",
        })
    }
}
