//! A search of the box for a point with no controller. None found is no proof.

use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use super::certified::reference;
use super::numerical::in_f64;
use crate::model::box_faults::{self, UNDAMPED};
use crate::model::identifiable::check_identifiable;
use crate::model::{Design, Gamma, box_points};

/// Searches the box for the faults of [`box_faults::check`], and for a point where a fixed γ is too
/// small. It also checks that an estimator can work.
///
/// # Errors
/// The first fault, with its point and its place in the file.
pub fn check(design: &Design) -> Result<(), InputError> {
    box_faults::check(design)?;
    check_gamma(design)?;
    check_identifiable(design)
}

fn check_gamma(design: &Design) -> Result<(), InputError> {
    if let Gamma::Fixed(gamma) = &design.gamma {
        let (least, point) = box_points::least(design, |point| {
            in_f64(design, point).map_or(f64::NAN, |solved| -solved.gamma_opt)
        });
        // Near equality, and where f64 gives up, multi-precision decides.
        if -least >= nearest(gamma) * (1.0 - UNDAMPED) {
            reference(design, &point)?;
        }
    }
    Ok(())
}
