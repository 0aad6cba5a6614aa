//! Covering the box with cells on which the sampled loop has no pole on the unit circle. A cell that is
//! cut hands on only the bands of frequency that it could not settle.

use std::collections::VecDeque;

use loopsmith_math::progress::Progress;
use loopsmith_math::search::Cell;
use rayon::prelude::*;

use super::blame::Blame;
use super::family::Family;
use super::gain::{Band, Peaks};
use super::sweep::{Aim, Sweep, greater, sweep};
use super::{Refutation, is_lost_at, refute};
use crate::verify::Shortfall;
use crate::verify::prover::centre;

/// The cells that are examined between two looks at the peaks, the work and the time.
const BATCH: usize = 32;
/// The most cells and bands that may wait, which bounds the memory.
const MOST_WAITING: usize = 2_000_000;
/// Roughly the nanoseconds that a check of one point in floating point takes.
const POINT_COST: u64 = 100_000;
/// Roughly the readings that an attempt at a refutation takes.
const REFUTATION_READINGS: u64 = 1_000;
/// Once a cell is stuck, this share of the work is left to look for a refutation.
const AFTERMATH: u64 = 10;

struct Open {
    cell: Cell<f64>,
    bands: Vec<Band>,
}

struct Finding {
    sweep: Sweep,
    /// The parameter across which to cut the cell, if bands are open.
    cut: Option<usize>,
    /// Whether floating point finds the centre unstable, if it was asked.
    is_lost: Option<bool>,
}

/// What a cover found.
pub struct Covered {
    /// Values that |S| and |T| reach in the box.
    pub reached: Peaks,
    /// Bounds on them. If these are finite, no pole is ever on the unit circle.
    pub bounds: Peaks,
    pub refutation: Option<Refutation>,
    /// Why cells are left, if any are.
    pub shortfall: Option<Shortfall>,
    /// A point at which no finer cell helps.
    pub stuck_at: Option<Vec<f64>>,
}

fn examine(family: &Family<'_>, open: &Open, factors: Peaks, reached: Peaks) -> Finding {
    let (cells, mut blame) = (&family.cells, Blame::default());
    let values = cells.values(&open.cell.sides);
    let sweep = match values.as_ref().and_then(|values| family.gains(values, &mut blame)) {
        Some(gains) => sweep(&gains, &open.bands, Aim::Within(factors), reached),
        None => Sweep { open: open.bands.clone(), ..Sweep::default() },
    };
    // A parameter can cancel out of the loop, and still be the cause of the errors.
    let effect = |slot: usize| match sweep.effects.get(slot) {
        Some(own) if sweep.error > 0.0 => {
            Some(own + sweep.error * blame.share(slot).unwrap_or(0.0))
        }
        _ => blame.share(slot),
    };
    let cut = || cells.parameter_to_cut(&open.cell, values.as_deref(), effect);
    let is_in_doubt = sweep.open.iter().any(|band| band.bounds[0].is_infinite());
    Finding {
        cut: if sweep.open.is_empty() { None } else { cut() },
        is_lost: is_in_doubt.then(|| is_lost_at(cells.design, &centre(&open.cell))),
        sweep,
    }
}

/// Works until |S| and |T| are bounded within `factors` of values that they reach, or the loop is
/// refuted, or about `nanoseconds` of work are spent.
pub fn cover(
    family: &Family<'_>,
    factors: Peaks,
    reached: Peaks,
    nanoseconds: u64,
    progress: &dyn Progress,
) -> Covered {
    let mut found =
        Covered { reached, bounds: [0.0; 2], refutation: None, shortfall: None, stuck_at: None };
    let mut waiting = VecDeque::from([Open { cell: family.cells.whole(), bands: Band::all() }]);
    let ([cell_cost, band_cost], weight) = (family.costs(), |open: &Open| 4 + open.bands.len());
    let (mut spent, mut allowed, mut stored) = (0, nanoseconds, weight(&waiting[0]));
    let highest = |bands: &[Band], start| bands.iter().map(|band| band.bounds).fold(start, greater);
    while !waiting.is_empty() && found.refutation.is_none() {
        if spent >= allowed || progress.cancelled() || stored > MOST_WAITING {
            let is_final = found.stuck_at.is_some() || stored > MOST_WAITING;
            found.shortfall =
                Some(if is_final { Shortfall::Method } else { Shortfall::of_unfinished(progress) });
            break;
        }
        let batch: Vec<Open> = waiting.drain(..BATCH.min(waiting.len())).collect();
        let findings: Vec<Finding> =
            batch.par_iter().map(|open| examine(family, open, factors, found.reached)).collect();
        progress.advance(batch.len() as u64);
        for (open, Finding { sweep, cut, is_lost }) in batch.iter().zip(findings) {
            stored -= weight(open);
            spent += cell_cost + band_cost * sweep.readings + is_lost.map_or(0, |_| POINT_COST);
            found.reached = greater(found.reached, sweep.reached);
            found.bounds = sweep.settled.iter().map(|it| it.0.bounds).fold(found.bounds, greater);
            if is_lost == Some(true) && found.refutation.is_none() {
                found.refutation = refute(family.cells.design, Some(family), &centre(&open.cell));
                spent += REFUTATION_READINGS * band_cost;
            }
            if let Some(parameter) = cut {
                for cell in open.cell.split(parameter) {
                    let half = Open { cell, bands: sweep.open.clone() };
                    stored += weight(&half);
                    waiting.push_back(half);
                }
            } else if !sweep.open.is_empty() {
                found.bounds = highest(&sweep.open, found.bounds);
                found.stuck_at.get_or_insert_with(|| centre(&open.cell));
                found.shortfall = Some(Shortfall::Method);
                allowed = allowed.min(spent + nanoseconds / AFTERMATH);
            }
        }
    }
    found.bounds = waiting.iter().fold(found.bounds, |bounds, open| highest(&open.bands, bounds));
    found
}
