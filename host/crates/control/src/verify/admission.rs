//! The one admission: every check that comes before firmware is written.

use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;

use super::running_loop::close;
use super::{DeadTime, Options, Verification, decide};
use crate::chip::{self, Accuracy, Chip};
use crate::model::Design;
use crate::{response, synthesis};

/// The work of the proof, in the units of [`Options::work`].
const WORK: f64 = 1.0;
/// No margin is stated, so a dead time may take nearly all of the room.
const ANY_SHARE: f64 = 0.99;

/// A design that has passed every check, with its firmware. Only [`admit`] makes one.
#[derive(Clone, Debug)]
pub struct Admitted<'a> {
    design: &'a Design,
    chip: Chip,
    accuracy: Accuracy,
    verification: Verification,
}

impl<'a> Admitted<'a> {
    /// The design.
    pub fn design(&self) -> &'a Design {
        self.design
    }

    /// Its firmware.
    pub fn chip(&self) -> &Chip {
        &self.chip
    }

    /// How well the f32 code agrees with the multi-precision design.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// What a short attempt at the proof found. That is no refutation, but may be undecided.
    pub fn verification(&self) -> &Verification {
        &self.verification
    }
}

/// Searches the box for faults, checks the sampled loop and the f32 code, and attempts the proof.
///
/// # Errors
/// The first check that fails, with its point and its place in the file.
pub fn admit<'a>(design: &'a Design, progress: &dyn Progress) -> Result<Admitted<'a>, InputError> {
    progress.stage("checking the design over its box", None);
    synthesis::check(design)?;
    response::check_dead_time(design)?;
    let (chip, accuracy) = chip::checked(design)?;
    let verification = attempt_proof(design, &chip, progress)?;
    Ok(Admitted { design, chip, accuracy, verification })
}

/// A short attempt at the proof, and the firmware tried at the worst point that it finds. That point
/// can lie in a sliver of the box that no sample reaches.
///
/// # Errors
/// If the design is refuted, or `chip` has no stabilising controller at that point.
fn attempt_proof(
    design: &Design,
    chip: &Chip,
    progress: &dyn Progress,
) -> Result<Verification, InputError> {
    let found = decide(design, &Options { work: WORK, ..Options::default() }, ANY_SHARE, progress);
    if let Some(refusal) = found.proof.refusal(design) {
        return Err(refusal);
    }
    let (what, point) = match (&found.dead_time, found.proof.worst_point()) {
        (Some(DeadTime::UnstableAt(point)), _) => {
            ("with its true dead time the loop is unstable", point.clone())
        }
        (_, worst) => match chip.controller(&worst) {
            Ok(controller) if close(design, &worst, &controller).is_stable() => return Ok(found),
            Ok(_) => ("the loop as it runs is unstable", worst),
            Err(_) => ("f32 cannot carry the design", worst),
        },
    };
    let least = found.proof.worst_gamma_opt.lo().parse().unwrap_or(f64::NAN);
    let label = format!("its optimal gamma reaches {}", figures(least, 4));
    Err(InputError::new(format!("{what} {}", design.symbols.describe(&point)))
        .at(design.plant.model.span.clone(), label)
        .with_help("narrow the ranges to leave that point out, or change the design"))
}
