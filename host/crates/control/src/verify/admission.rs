//! The one admission: every check that comes before firmware is written.

use loopsmith_math::error::{InputError, Span};
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;

use super::{DeadTime, Options, Running, Subject, Verification, decide, settings};
use crate::chip::{self, Accuracy, Chip};
use crate::model::Design;
use crate::{response, synthesis};

/// The work of the proof, in the units of [`Options::work`].
const WORK: f64 = 1.0;
/// That of the proof for the running loop.
const RUNNING_WORK: f64 = 0.5;
/// No margin is stated, so a dead time may take nearly all of the room.
const ANY_SHARE: f64 = 0.99;

/// A design that has passed every check, with its firmware. Only [`admit`] makes one.
#[derive(Clone, Debug)]
pub struct Admitted<'a, D = Design, C = Chip> {
    design: &'a D,
    chip: C,
    accuracy: Accuracy,
    verification: Verification,
}

impl<'a, D, C> Admitted<'a, D, C> {
    /// The design.
    pub fn design(&self) -> &'a D {
        self.design
    }

    /// Its firmware.
    pub fn chip(&self) -> &C {
        &self.chip
    }

    /// How well the f32 code agrees with the multi-precision design.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// What a short attempt at the proof found. That is no refutation, but may be undecided.
    /// The margins of the running loop are not refined, and may be far too low.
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
    let places = [&design.plant.model.span, &design.gamma_span];
    attempt_proof(
        design,
        (chip, accuracy),
        |chip, point| chip.controller(point).ok(),
        places,
        progress,
    )
}

/// A short attempt at the proof, and the firmware tried at the worst point that it finds. That point
/// can lie in a sliver of the box that no sample reaches. `plant` and `gamma` are places in the file.
///
/// # Errors
/// If the design or its running loop is refuted, or `chip` has no stabilising controller at that point.
pub(super) fn attempt_proof<'a, D: Subject, C>(
    design: &'a D,
    (chip, accuracy): (C, Accuracy),
    controller: impl Fn(&C, &[f64]) -> Option<D::Controller>,
    [plant, gamma]: [&Span; 2],
    progress: &dyn Progress,
) -> Result<Admitted<'a, D, C>, InputError> {
    let mut found =
        decide(design, &Options { work: WORK, ..Options::default() }, ANY_SHARE, progress);
    if let Some(refusal) = found.proof.refusal(design.as_ref(), plant, gamma) {
        return Err(refusal);
    }
    let (what, point) = match (found.dead_time.clone(), found.proof.worst_point()) {
        (Some(DeadTime::UnstableAt(point)), _) => {
            ("with its true dead time the loop is unstable", point)
        }
        (_, worst) => match controller(&chip, &worst) {
            Some(controller) if design.runs_stably(&worst, &controller) => {
                found.add_running(design, RUNNING_WORK, false, progress);
                let Some(Running::Refuted(refutation)) = &found.running else {
                    return Ok(Admitted { design, chip, accuracy, verification: found });
                };
                let place = settings(design, &refutation.at).join(", ").replace('=', " = ");
                return Err(InputError::new(format!("the loop as it runs is unstable at {place}"))
                    .at(plant.clone(), "sampled, held and delayed")
                    .with_help("raise the sample rate, lower the crossover with the weights, or narrow the ranges to leave that point out"));
            }
            Some(_) => ("the loop as it runs is unstable", worst),
            None => ("f32 cannot carry the design", worst),
        },
    };
    let least = found.proof.worst_gamma_opt.lo().parse().unwrap_or(f64::NAN);
    let label = format!("its optimal gamma reaches {}", figures(least, 4));
    Err(InputError::new(format!("{what} {}", design.as_ref().describe(&point)))
        .at(plant.clone(), label)
        .with_help("narrow the ranges to leave that point out, or change the design"))
}
