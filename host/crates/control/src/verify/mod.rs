//! Proofs about a design over its whole box.
//!
//! [`prove`] decides whether the controller exists everywhere and encloses the worst γ_opt.
//! [`verify`] adds what follows from that, the proof for the loop as it runs, and checks on samples.
//! [`admit`] makes every check that comes before firmware. [`verify`] takes a design of either kind;
//! [`multivariable`] has the other two for one with several inputs or outputs.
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
mod dead_time;
pub mod exhaustive;
mod factor;
mod formulas;
mod frequency;
mod homogeneous;
mod matrix;
mod moving;
pub mod multivariable;
mod pencil;
mod proof;
mod prover;
pub mod responses;
mod robustness;
mod running;
mod running_loop;
mod shortfall;
mod single;
mod subject;
mod witness;

pub use admission::{Admitted, admit};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
pub use moving::Moving;
pub use proof::{Options, Proof, Undecided, Verdict, prove, settings};
use robustness::Room;
pub use robustness::{Guarantee, Mismatch, is_relative};
pub use running::{Refutation, Request, Running, RunningMargins};
pub use running_loop::{Sampled, models_sampling};
pub use shortfall::Shortfall;
pub use subject::Subject;

/// What is known about the continuous loop with a true delay in the place of its Padé model.
#[derive(Clone, Debug, PartialEq)]
pub enum DeadTime {
    /// It is proved stable at every point of the box, and takes at most this share of the room.
    Proved(f64),
    /// It is unstable at this point, in floating point.
    UnstableAt(Vec<f64>),
    /// Neither.
    NotShown(Shortfall),
}

/// Everything that is known about a design over its box.
#[derive(Clone, Debug)]
pub struct Verification {
    /// That of `proof`, unless the true dead time weakens it.
    pub verdict: Verdict,
    /// The proof for the rational model that the controller is designed for.
    pub proof: Proof,
    /// For a plant with dead time whose model is proved.
    pub dead_time: Option<DeadTime>,
    /// The margins of that model, if it is proved and the controller is not LQG.
    pub model_margins: Option<Guarantee>,
    /// The margins of the file's own plant with its true dead time, if they follow from those.
    pub guarantee: Option<Guarantee>,
    /// For the same plant if there is a `guarantee`, and otherwise for the model.
    pub mismatch: Option<Mismatch>,
    /// For a proved design with parameters.
    pub moving: Option<Moving>,
    /// Unless `proof` is a refutation.
    pub sampled: Option<Sampled>,
    /// The sampled loop over the whole box, if there is a sample rate and `proof` is no refutation.
    /// `verdict` does not count it.
    pub running: Option<Running>,
}

impl Verification {
    /// Decides the running loop with this much work. Unless `is_tight`, its margins may be far too low.
    fn add_running(
        &mut self,
        design: &impl Subject,
        work: f64,
        is_tight: bool,
        progress: &dyn Progress,
    ) {
        let unstable = self.sampled.as_ref().and_then(|sampled| sampled.unstable_at.clone());
        let suspects: Vec<_> = unstable.into_iter().chain([self.proof.worst_point()]).collect();
        let is_sound = self.proof.verdict == Verdict::Proved;
        let request = Request { suspects: &suspects, is_sound, is_tight, work };
        self.running = design.sample_rate().map(|_| design.prove_running(&request, progress));
    }

    /// The room of the file's own plant, if the proofs reach it.
    fn room_of_plant(&self, design: &impl Subject) -> Option<Room> {
        let used = match self.dead_time {
            _ if models_sampling(design) => return None,
            None => 0.0,
            Some(DeadTime::Proved(used)) => used,
            Some(_) => return None,
        };
        Some(Room { gamma: self.model_margins?.gamma, used })
    }
}

/// The proof, and what it settles: the margins, and the loop with its true dead time. The share of the
/// room which that takes is not refined below `enough`.
fn decide<D: Subject>(
    design: &D,
    options: &Options,
    enough: f64,
    progress: &dyn Progress,
) -> Verification {
    let proof = design.prove(options, progress);
    let gamma_opt = proof.worst_gamma_opt.bounds().filter(|_| proof.verdict == Verdict::Proved);
    let gamma = gamma_opt.and_then(|(_, most)| robustness::gamma(design.gamma(), most));
    let dead_time = gamma_opt.filter(|_| design.has_dead_time()).map(|_| {
        progress.stage("the true dead time", None);
        if let Some(point) = running_loop::lost_to_dead_time(design, &proof.worst_point()) {
            return DeadTime::UnstableAt(point);
        }
        let effort = options.effort().max(1.0);
        let share = |gamma| design.share_of_room(gamma, enough, effort, progress);
        gamma
            .map_or(Err(Shortfall::Method), share)
            .map_or_else(DeadTime::NotShown, DeadTime::Proved)
    });
    let verdict = match dead_time {
        Some(DeadTime::UnstableAt(_)) => Verdict::Refuted,
        Some(DeadTime::NotShown(_)) => Verdict::Undecided,
        Some(DeadTime::Proved(_)) | None => proof.verdict,
    };
    let mut found = Verification {
        verdict,
        proof,
        dead_time,
        model_margins: gamma.map(|gamma| D::guarantee(Room { gamma, used: 0.0 })),
        guarantee: None,
        mismatch: None,
        moving: None,
        sampled: None,
        running: None,
    };
    found.guarantee = found.room_of_plant(design).map(D::guarantee);
    found
}

/// Proves what it can about a design, and checks the rest on samples.
///
/// # Errors
/// If the nominal point has no stabilising controller, or a search of the box finds a mistake that is
/// not a refutation at a point that can be named.
pub fn verify(
    design: &impl Subject,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Verification, InputError> {
    /// With a fault already known, the proof only looks for a point to name, with this much work.
    const AFTER_FAULT: f64 = 0.3;
    /// A dead time that takes no more than this share of the room costs the margins little.
    const SMALL_SHARE: f64 = 0.02;
    /// The share of the work that the running loop may spend.
    const RUNNING_SHARE: f64 = 0.6;
    let fault = match design.fault() {
        Some((fault, true)) => return Err(fault),
        fault => fault.map(|(fault, _)| fault),
    };
    let work = if fault.is_some() { AFTER_FAULT } else { options.work };
    let mut found = decide(design, &Options { work, ..options.clone() }, SMALL_SHARE, progress);
    match (found.proof.verdict, fault) {
        (Verdict::Refuted, _) => return Ok(found),
        (_, Some(fault)) => return Err(fault),
        _ => progress.stage("the loop as it runs", None),
    }
    found.sampled = Some(running_loop::check(design, &found.proof.worst_point()));
    found.add_running(design, RUNNING_SHARE * options.work, true, progress);
    let has_width =
        design.as_ref().parameters.iter().any(|parameter| parameter.min < parameter.max);
    if found.proof.verdict == Verdict::Proved && has_width {
        design.add_parameters(&mut found, options, progress);
    }
    Ok(found)
}
