//! A search of the box for points that have no controller.

use loopsmith_math::error::InputError;

use crate::model::box_points;
use crate::model::multivariable::Design;

/// Searches the box, from samples, for a point where the design has no controller.
///
/// # Errors
/// The first fault, with its point and its place in the file.
pub fn check(design: &Design) -> Result<(), InputError> {
    box_points::landmarks(design)
        .iter()
        .try_for_each(|point| super::approximate(design, point).map(drop))
}
