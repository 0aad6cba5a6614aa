//! How far a signal may move.

use crate::{Range, Real};

/// The numbers within `reach` of `centre`.
#[inline(always)]
pub(crate) fn around<T: Real>(centre: T, reach: T) -> Range<T> {
    Range { min: centre - reach, max: centre + reach }
}
