//! The part of a log that is held in memory.

use crate::files::log::Row;

/// What is kept of a log after it has been read.
pub(super) struct Excerpt {
    pub(super) names: [String; 2],
    pub(super) rows: Vec<Row>,
    pub(super) whole: bool,
}
