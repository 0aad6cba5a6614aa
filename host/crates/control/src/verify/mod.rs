//! Proofs about a design over its whole box.
//!
//! [`prove`] decides whether the controller exists everywhere and encloses the worst γ_opt.
//! [`verify`] adds what follows from that, and checks on samples of the loop as it runs.
//!
//! ```
//! use loopsmith_control::verify::{Options, Verdict, prove};
//! use loopsmith_control::weights;
//! use loopsmith_math::progress::Silent;
//!
//! let design = weights::parse(r#"
//!     parameters.k = { min = 1, max = 4, nominal = 2 }
//!     plant.tf = "k/s^2"
//! "#)?;
//! let proof = prove(&design, &Options::default(), &Silent);
//! assert_eq!(proof.verdict, Verdict::Proved);
//! assert!(proof.worst_gamma_opt.lo().starts_with("2.6131259"));
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod admission;
mod cells;
mod climb;
mod cover;
mod factor;
mod formulas;
mod frequency;
mod matrix;
mod moving;
mod pencil;
mod proof;
pub mod responses;
mod robustness;
mod running_loop;
mod witness;

pub use admission::admit;
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
pub use moving::Moving;
pub use proof::{Options, Proof, Undecided, Verdict, prove, settings};
pub use robustness::{Guarantee, Mismatch, is_relative};
pub use running_loop::Sampled;

use crate::model::Design;
use crate::synthesis;

/// What is known about the continuous loop with the plant's true dead time.
#[derive(Clone, Debug, PartialEq)]
pub enum DeadTime {
    /// It is proved stable at every point of the box.
    Proved,
    /// It is unstable at this point, in floating point.
    UnstableAt(Vec<f64>),
    /// Neither.
    NotShown,
}

/// Everything that is known about a design over its box.
#[derive(Clone, Debug)]
pub struct Verification {
    /// The verdict on the plant itself: that of `proof`, unless the true dead time weakens it.
    pub verdict: Verdict,
    /// The proof for the plant's rational model.
    pub proof: Proof,
    /// For a plant with dead time whose model is proved.
    pub dead_time: Option<DeadTime>,
    /// For a proved model, unless the controller is LQG.
    pub guarantee: Option<Guarantee>,
    /// As `guarantee`, unless a scale depends on the parameters.
    pub mismatch: Option<Mismatch>,
    /// For a proved design with parameters.
    pub moving: Option<Moving>,
    /// Unless `proof` is a refutation.
    pub sampled: Option<Sampled>,
}

/// The proof, and what it settles: the margins, and the loop with its true dead time.
fn decide(design: &Design, options: &Options, progress: &dyn Progress) -> Verification {
    let proof = prove(design, options, progress);
    let gamma_opt = proof.worst_gamma_opt.bounds().filter(|_| proof.verdict == Verdict::Proved);
    let guarantee = gamma_opt.and_then(|(_, most)| robustness::guarantee(design, most));
    let dead_time = gamma_opt.and(design.plant.delay.as_ref()).map(|delay| {
        progress.stage("the true dead time", None);
        let survives = |margins: Guarantee| {
            robustness::survives_dead_time(design, delay, margins.gamma, progress)
        };
        match running_loop::lost_to_dead_time(design, &proof.worst_point()) {
            Some(point) => DeadTime::UnstableAt(point),
            None if guarantee.is_some_and(survives) => DeadTime::Proved,
            None => DeadTime::NotShown,
        }
    });
    let verdict = match dead_time {
        Some(DeadTime::UnstableAt(_)) => Verdict::Refuted,
        Some(DeadTime::NotShown) => Verdict::Undecided,
        Some(DeadTime::Proved) | None => proof.verdict,
    };
    Verification {
        verdict,
        proof,
        dead_time,
        guarantee,
        mismatch: None,
        moving: None,
        sampled: None,
    }
}

/// Proves what it can about a design, and checks the rest on samples.
///
/// # Errors
/// If the nominal point has no stabilising controller, or [`synthesis::check`] finds a mistake that is
/// not a refutation at a point that can be named.
pub fn verify(
    design: &Design,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Verification, InputError> {
    /// With a fault already known, the proof only looks for a point to name, with this much work.
    const AFTER_FAULT: f64 = 0.3;
    /// The share of the work that proofs of Lyapunov functions may spend.
    const MOVING_SHARE: f64 = 0.25;
    let fault = synthesis::check(design).err();
    let fails_as_nominal = || {
        synthesis::approximate(design, &design.nominal()).is_err()
            || witness::is_nominal_faulty(design)
    };
    if let Some(fault) = fault.clone().filter(|_| fails_as_nominal()) {
        return Err(fault);
    }
    let work = if fault.is_some() { AFTER_FAULT } else { options.work };
    let mut found = decide(design, &Options { work, ..options.clone() }, progress);
    match (found.proof.verdict, fault) {
        (Verdict::Refuted, _) => return Ok(found),
        (_, Some(fault)) => return Err(fault),
        _ => progress.stage("the loop as it runs", None),
    }
    let sampled = running_loop::check(design, &found.proof.worst_point());
    let has_width = design.parameters().iter().any(|parameter| parameter.min < parameter.max);
    if found.proof.verdict == Verdict::Proved && has_width {
        progress.stage("wrong parameters", None);
        let [low, high] = responses::crossovers(design);
        found.mismatch = found.guarantee.and_then(|margins| {
            let effort = work / Options::default().work;
            robustness::mismatch(design, margins.gamma, (low * high).sqrt(), effort, progress)
        });
        found.moving = Some(match (options.moving, sampled.passed()) {
            (false, _) => Moving::NotShown("it was not looked for".into()),
            (_, false) => Moving::NotShown("the loop as it runs fails even at rest".into()),
            _ => moving::analyse(design, (MOVING_SHARE * work * 1e9) as u64, progress),
        });
    }
    found.sampled = Some(sampled);
    Ok(found)
}
