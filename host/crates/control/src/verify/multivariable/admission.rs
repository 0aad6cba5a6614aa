//! The admission of a multivariable design: every check that comes before firmware is written.

use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use crate::chip::multivariable::{Chip, checked};
use crate::model::multivariable::Design;
use crate::response::multivariable::{check_dead_time, check_sample_rate};
use crate::synthesis;
use crate::verify::admission::attempt_proof;

/// A design that has passed every check, with its firmware. Only [`admit`] makes one.
pub type Admitted<'a> = crate::verify::Admitted<'a, Design, Chip>;

/// Searches the box for faults, checks the sampled loop and the f32 code, and attempts the proof.
///
/// # Errors
/// The first check that fails, with its point and its place in the file.
pub fn admit<'a>(design: &'a Design, progress: &dyn Progress) -> Result<Admitted<'a>, InputError> {
    progress.stage("checking the design over its box", None);
    synthesis::multivariable::check(design)?;
    design.check_tracking()?;
    check_dead_time(design)?;
    check_sample_rate(design)?;
    let places = [&design.plant.span, &design.gamma_span];
    attempt_proof(
        design,
        checked(design)?,
        |chip, point| chip.controller(point).ok(),
        places,
        progress,
    )
}
