//! The proof for the loop as it runs: sampled and held, with its delay and the fullest plant.
//!
//! The closed loop's poles move continuously over the box. So if it is stable at one point, and nowhere
//! has a pole on the unit circle, it is stable everywhere. Bounds on |S| and |T| around the circle show
//! the second, and give the margins too. The controller is the exact one: `f32` is only sampled.

mod blame;
mod cover;
mod family;
mod gain;
mod hold;
mod sweep;
#[cfg(test)]
mod tests;

use family::Family;
use gain::Peaks;
use loopsmith_math::interval::{Enclosure, Interval};
use loopsmith_math::number::nearest;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use rayon::prelude::*;

use super::witness::{ALL_FIGURES, decimal};
use super::{Shortfall, Subject, Verdict};
use crate::model::{Design, box_points};

/// The factors by which the bounds on |S| and |T| may exceed their peaks. The first leaves room within
/// 5% for printing.
const TOLERANCES: Peaks = [1.045, 1.2];
/// The digits to which the peak sensitivity is printed, beside the guard digits.
const PRINTED_DIGITS: u32 = 4;
/// The points beside the corners that are tried before any cell is.
const SAMPLES: usize = 24;

/// What is proved of the sampled loop over the whole box, with the exact controller and parameters at rest.
#[derive(Clone, Debug)]
pub enum Running {
    /// It is stable everywhere.
    Proved(RunningMargins),
    /// It is unstable somewhere.
    Refuted(Refutation),
    /// Neither was shown, for this reason.
    Undecided(String),
}

/// A point of the box at which the sampled loop is unstable.
#[derive(Clone, Debug)]
pub struct Refutation {
    /// The point.
    pub at: Vec<Rational>,
    /// Whether that is proved. Otherwise it was found in floating point.
    pub is_proved: bool,
}

/// Margins that the sampled loop has at every point of the box.
#[derive(Clone, Debug)]
pub struct RunningMargins {
    /// The greatest |1/(1 + L)|. It is at most 5% wide, unless there is a `shortfall`.
    pub peak_sensitivity: Enclosure,
    /// How far the gain may rise, in dB.
    pub gain_margin_db: f64,
    /// How far it may fall, in dB. That is infinite if it may vanish.
    pub gain_reduction_margin_db: f64,
    /// How far the phase may change, in degrees.
    pub phase_margin_deg: f64,
    /// A controller with as many unstable poles also stabilises the loop, if the relative error of its
    /// response is below this at every frequency.
    pub controller_error: f64,
    /// Why these bounds are looser than they could be, if they are.
    pub shortfall: Option<Shortfall>,
}

/// What a proof of the running loop is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// Points at which the loop may well be unstable.
    pub suspects: &'a [Vec<f64>],
    /// Whether the controller is proved to exist everywhere, and every cancelled factor to be stable.
    pub is_sound: bool,
    /// Whether the margins are wanted close to the true ones, or only the verdict.
    pub is_tight: bool,
    /// In the units of [`super::Options::work`].
    pub work: f64,
}

impl Running {
    /// The answer alone.
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::Proved(_) => Verdict::Proved,
            Self::Refuted(_) => Verdict::Refuted,
            Self::Undecided(_) => Verdict::Undecided,
        }
    }
}

impl Refutation {
    /// The point in floating point.
    pub fn point(&self) -> Vec<f64> {
        self.at.iter().map(nearest).collect()
    }
}

impl RunningMargins {
    /// From a value that |S| reaches, and bounds on |S| and |T|, either of which keeps L away from −1.
    fn new(reached: f64, bounds: Peaks, shortfall: Option<Shortfall>) -> Self {
        let ([s, t], one) = (bounds.map(|bound| Interval::point(bound).recip()), Interval::one());
        // The gain may be multiplied by 1 + near, and divided by 1 − far, or the other way round.
        let decibels = |near: Interval, far: Interval| match one - far {
            rest if rest.is_negative() => f64::INFINITY,
            rest if rest.is_positive() => (one + near).max(&rest.recip()).log10().scale(20.0).lo(),
            _ => (one + near).log10().scale(20.0).lo(),
        };
        let chord = s.max(&t).scale(0.5).min(&one);
        Self {
            peak_sensitivity: Interval::new(reached, bounds[0]).enclosure(PRINTED_DIGITS),
            gain_margin_db: decibels(t, s),
            gain_reduction_margin_db: decibels(s, t),
            phase_margin_deg: (chord.asin().scale(360.0) / Interval::pi(0)).lo(),
            controller_error: t.lo(),
            shortfall,
        }
    }
}

/// Whether floating point finds the loop unstable at a point, as `design --at` would.
fn is_lost_at(design: &impl Subject, point: &[f64]) -> bool {
    design.controller(point).is_some_and(|controller| !design.runs_stably(point, &controller))
}

/// A point of the box near `point`, with so many figures.
fn rounded(design: &impl Subject, point: &[f64], figures: usize) -> Vec<Rational> {
    point.iter().enumerate().map(|(j, x)| decimal(design.as_ref(), j, *x, figures)).collect()
}

/// The shortest decimals near `point` at which the loop is unstable, proved if there is a `family`.
fn refute(design: &impl Subject, family: Option<&Family<'_>>, point: &[f64]) -> Option<Refutation> {
    is_lost_at(design, point).then_some(())?;
    let mut points: Vec<_> = (1..=ALL_FIGURES).map(|count| rounded(design, point, count)).collect();
    points.dedup();
    let mut unproved = None;
    for at in points {
        let found = Refutation { at, is_proved: false };
        if !is_lost_at(design, &found.point()) {
            continue;
        }
        match family.map(|family| sweep::is_stable_at(family, &found.at)) {
            None => return Some(found),
            Some(Some(false)) => return Some(Refutation { is_proved: true, ..found }),
            Some(Some(true)) => {}
            Some(None) => unproved = unproved.or(Some(found)),
        }
    }
    unproved
}

/// For a design that the proof does not reach, for this reason: only the suspects are tried.
pub fn unproved(design: &impl Subject, request: &Request<'_>, reason: &str) -> Running {
    let refutation = request.suspects.iter().find_map(|point| refute(design, None, point));
    refutation.map_or_else(|| Running::Undecided(reason.into()), Running::Refuted)
}

/// Proves or refutes the running loop of a single-loop design that has a sample rate.
pub fn prove(design: &Design, request: &Request<'_>, progress: &dyn Progress) -> Running {
    let family = match Family::new(design) {
        Ok(family) => family,
        Err(reason) => return unproved(design, request, &reason),
    };
    progress.stage("cells of the running loop", None);
    let points = [request.suspects, &box_points::sample(design, SAMPLES, 11)].concat();
    let mut lost = points.iter().filter_map(|point| refute(design, Some(&family), point));
    if let Some(refutation) = lost.next() {
        return Running::Refuted(refutation);
    }
    if !request.is_sound {
        return Running::Undecided("that takes the proof that the controller exists".into());
    }
    let nominal: Vec<Rational> = design.parameters().iter().map(|p| p.nominal.clone()).collect();
    if sweep::is_stable_at(&family, &nominal) != Some(true) {
        return Running::Undecided("rounding hides whether even the nominal loop is stable".into());
    }
    let (factors, reached) = if request.is_tight {
        let peak = |point: &Vec<f64>| {
            let controller = design.controller(point);
            controller.map_or(0.0, |it| design.margins(point, &it).0.peak_sensitivity)
        };
        let peaks: Vec<f64> = points.par_iter().map(peak).collect();
        let worst = (0..points.len()).max_by(|a, b| peaks[*a].total_cmp(&peaks[*b])).unwrap_or(0);
        (TOLERANCES, sweep::peaks_at(&family, &rounded(design, &points[worst], ALL_FIGURES)))
    } else {
        ([f64::INFINITY; 2], [1.0; 2])
    };
    let found = cover::cover(&family, factors, reached, (request.work * 1e9) as u64, progress);
    if let Some(refutation) = found.refutation {
        return Running::Refuted(refutation);
    }
    if found.bounds.iter().all(|bound| bound.is_finite()) {
        return Running::Proved(RunningMargins::new(
            found.reached[0],
            found.bounds,
            found.shortfall,
        ));
    }
    Running::Undecided(match (found.stuck_at, found.shortfall) {
        (Some(point), _) => format!(
            "no finer cell helps {}, where the loop is at the edge of stability or a formula is singular",
            design.symbols.describe(&point)
        ),
        (_, shortfall) => (shortfall.unwrap_or(Shortfall::Method))
            .advice("it takes too many cells, so narrow the ranges or fix a parameter")
            .into(),
    })
}
