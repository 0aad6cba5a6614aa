//! Chooses frames, raises the order, and decides what the bounds and the points show together.

use std::ops::RangeInclusive;

use malachite::Rational;

use super::extraction::{Atoms, extract};
use super::frame::{Frame, Framed, exact, float};
use super::pool::{Explorer, Found};
use super::quotient::Monomials;
use super::relaxation::{Relaxed, TOLERANCE, relax};
use super::unbounded::falling_curve;
use super::{Minimum, Outcome, Program};
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::dense;
use crate::dense::{Matrix, Qr};
use crate::error::InputError;
use crate::progress::Progress;

/// The sizes of the random starts of local searches, in units of a frame, and the starts of each.
const RADII: [f64; 6] = [1.0, 2.0, 0.3, 5.0, 30.0, 1000.0];
const STARTS: usize = 6;
/// A point meets the bound within this share of its value, or of 1, or of the objective's size if
/// that is less than 1.
const GAP: f64 = 1e-6;
/// The share of the objective's size within which floating point cannot place a bound. It counts
/// only after every frame has missed `GAP`.
const RESOLUTION: f64 = 1e-11;
/// Orders tried for the rank test once the bound is met.
const ORDERS_FOR_RANK: usize = 3;
/// Above this many moments only one frame is tried at each order.
const FEW_MOMENTS: usize = 500;
/// The most points that are polished from moments that fail the rank test.
const MOST_HINTS: usize = 12;
/// The most samples of a continuum.
const SAMPLES: usize = 4;
/// A frame that reaches this many balanced scales from the origin may hide a slope in its rounding.
const REMOTE: f64 = 1e4;
/// A bound this share of the objective's size too low is the fault of the order, in any frame.
const LOOSE: f64 = 1e-3;
/// The share of the objective's size by which its ceiling lies above the best value.
const HEADROOM: f64 = 0.0625;

/// A relaxation's bound, with the size of the objective that it worked on.
#[derive(Clone)]
struct Bound {
    value: Rational,
    unit: f64,
    /// Whether it comes from a remote frame, and so counts only if a minimiser meets it.
    remote: bool,
}

impl Bound {
    fn tolerance(&self) -> f64 {
        GAP * float(&self.value).abs().max(self.unit.min(1.0))
    }

    /// How far `found` lies above the bound.
    fn gap(&self, found: &Found) -> f64 {
        float(&(&found.value - &self.value))
    }
}

struct Search<'a> {
    /// The size of the objective in the balanced frame.
    unit: Rational,
    program: &'a Program,
    balanced: Frame,
    pool: Vec<Found>,
    /// Where searches ended that found no feasible point.
    strays: Vec<Vec<f64>>,
    bounds: Vec<Bound>,
}

pub(super) fn minimize(
    program: &Program,
    orders: RangeInclusive<usize>,
    progress: &dyn Progress,
) -> Result<Minimum, InputError> {
    let mut result = Minimum {
        outcome: Outcome::Undecided,
        lower_bound: None,
        best: None,
        minimizers: Vec::new(),
        order: 0,
        curve: None,
    };
    let program = &match without_constant_constraints(program) {
        Some(program) => program,
        None => return Ok(Minimum { outcome: Outcome::Infeasible, ..result }),
    };
    if let (0, Some(value)) = (program.variables, program.objective.as_constant()) {
        let (lower_bound, best) = (Some(float(&value)), Some((float(&value), Vec::new())));
        let minimizers = vec![Vec::new()];
        return Ok(Minimum { outcome: Outcome::Isolated, lower_bound, best, minimizers, ..result });
    }
    let balanced = Frame::balanced(program);
    let unit = balanced.clone().apply(program).unit;
    let mut search = Search {
        program,
        unit,
        balanced,
        pool: Vec::new(),
        strays: Vec::new(),
        bounds: Vec::new(),
    };
    progress.stage("local searches", None);
    search.explore(search.balanced.clone(), &RADII, progress);
    let ends = search.pool.iter().map(|found| found.x.clone()).chain(search.strays.clone());
    if let Some(curve) = falling_curve(program, &search.balanced.scale, &ends.collect::<Vec<_>>()) {
        return Ok(Minimum { outcome: Outcome::Unbounded, curve: Some(curve), ..result });
    }
    for frame in search.frames() {
        search.explore(frame, &RADII[..2], progress);
    }

    let mut met_at = None;
    'orders: for order in orders.clone() {
        let monomials = Monomials::new(program.variables, 2 * order);
        let lower = &monomials.list[..monomials.count(order - 1)];
        if order < *orders.end() && !search.tells_apart(lower, &result.minimizers) {
            met_at = met_at.map(|met| met + 1);
            continue;
        }
        let frames = if monomials.list.len() <= FEW_MOMENTS { usize::MAX } else { 1 };
        for frame in search.frames().into_iter().take(frames) {
            if progress.cancelled() || met_at.is_some_and(|met| order > met + ORDERS_FOR_RANK) {
                break 'orders;
            }
            let explorer = search.explorer(frame);
            result.order = order;
            let framed = &explorer.framed;
            let capped = (order > *orders.start()).then(|| search.capped(framed)).flatten();
            let relaxed = capped.as_ref().unwrap_or(&framed.program);
            let (bound, moments) = match relax(relaxed, &monomials, order, TOLERANCE, progress)? {
                Relaxed::Solved { bound, moments } => (bound, moments),
                Relaxed::Empty if search.pool.is_empty() => {
                    return Ok(Minimum { outcome: Outcome::Infeasible, ..result });
                }
                Relaxed::Empty => continue,
            };
            let unit = float(&framed.unit);
            let remote = framed.frame.reach_in(&search.balanced) > REMOTE;
            let bound = bound.map(|bound| Bound {
                value: &framed.offset + exact(bound) * &framed.unit,
                unit,
                remote,
            });
            search.bounds.extend(bound.clone());
            let sets =
                search.polish(&explorer, extract(&monomials, &moments, program.variables, order));
            // Only the moments of a relaxation whose own bound is met say what the minimisers are.
            let gap =
                bound.zip(search.best()).map(|(bound, best)| (bound.gap(best), bound.tolerance()));
            let tight = gap.is_some_and(|(gap, tolerance)| gap <= tolerance.max(GAP * unit));
            let (outcome, minimizers) = search.judge(&explorer, if tight { &sets } else { &[] });
            if outcome != Outcome::Attained || !is_final(result.outcome) {
                (result.outcome, result.minimizers) = (outcome, minimizers);
            }
            met_at = if outcome == Outcome::Undecided { None } else { met_at.or(Some(order)) };
            let sharp = search
                .bound()
                .zip(search.best())
                .is_some_and(|(bound, best)| bound.gap(best) <= bound.tolerance());
            // Without constraints the multiplier depends on the frame, and another may do better.
            let loose = !tight
                && !remote
                && program.is_constrained()
                && gap.is_some_and(|(gap, _)| gap > LOOSE * unit);
            if loose || (sharp && is_final(result.outcome)) {
                break;
            }
        }
        if is_final(result.outcome) {
            break;
        }
    }
    search.bounds.retain(|bound| !bound.remote || result.is_global());
    result.best = search.best().map(|best| (float(&best.value), best.x.clone()));
    if let Some(first) = result.minimizers.first() {
        let value =
            program.objective.evaluate(&first.iter().copied().map(exact).collect::<Vec<_>>());
        result.best = Some((float(&value), first.clone()));
    }
    let ceiling = result.best.as_ref().map_or(f64::INFINITY, |(value, _)| *value);
    result.lower_bound = search.bound().map(|bound| float(&bound.value).min(ceiling));
    Ok(result)
}

fn is_final(outcome: Outcome) -> bool {
    matches!(outcome, Outcome::Isolated | Outcome::Continuum)
}

/// The program without constraints that hold everywhere, or `None` if a constant one fails.
fn without_constant_constraints(program: &Program) -> Option<Program> {
    let mut program = program.clone();
    let fails = program.inequalities.iter().any(|g| g.as_constant().is_some_and(|value| value < 0))
        || program.equalities.iter().any(|h| h.is_constant() && !h.is_zero());
    program.inequalities.retain(|g| !g.is_constant());
    program.equalities.retain(|h| !h.is_constant());
    (!fails).then_some(program)
}

impl<'a> Search<'a> {
    fn explorer(&self, frame: Frame) -> Explorer<'a> {
        Explorer::new(self.program, frame, Some(&self.unit))
    }

    fn explore(&mut self, frame: Frame, radii: &[f64], progress: &dyn Progress) {
        let explorer = self.explorer(frame);
        let mut random = fastrand::Rng::with_seed(self.pool.len() as u64);
        for radius in radii.iter().flat_map(|radius| [radius; STARTS]) {
            let start = (0..self.program.variables).map(|_| radius * (2.0 * random.f64() - 1.0));
            match explorer.descend(start.collect()) {
                Ok(found) => self.pool.push(found),
                Err(stray) => self.strays.push(stray),
            }
            progress.advance(1);
        }
    }

    /// Whether these monomials can take any values at the points, which the rank test needs.
    fn tells_apart(&self, monomials: &[Monomial], points: &[Vec<f64>]) -> bool {
        /// A point with less than this share outside the span of the others adds no rank.
        const DEPENDENT: f64 = 1e-12;
        let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        if points.is_empty() {
            return true;
        }
        let frame = Frame::around(&points, &vec![f64::MIN_POSITIVE; self.program.variables]);
        let points: Vec<Vec<f64>> = points.iter().map(|point| frame.to_frame(point)).collect();
        let values = Matrix::from_fn(monomials.len(), points.len(), |i, j| {
            monomials[i].powers().map(|(k, power)| points[j][k].powi(power as i32)).product()
        });
        let r = Qr::new(values, DEPENDENT).r;
        (0..points.len()).all(|k| r[(k, k)] != 0.0)
    }

    /// A constrained program with a ceiling on its objective, just above the best value. That keeps
    /// every minimiser, and can make the feasible set bounded, which the relaxations need to converge.
    fn capped(&self, framed: &Framed) -> Option<Program> {
        let best = self.best().filter(|_| self.program.is_constrained())?;
        let value = float(&((&best.value - &framed.offset) / &framed.unit));
        let ceiling = Polynomial::constant(exact(value + HEADROOM * value.abs().max(1.0)));
        let mut program = framed.program.clone();
        program.require_nonnegative(&ceiling - &program.objective);
        (!program.objective.is_constant()).then_some(program)
    }

    fn best(&self) -> Option<&Found> {
        self.pool.iter().min_by(|a, b| a.value.cmp(&b.value))
    }

    /// The highest bound that no feasible point contradicts.
    fn bound(&self) -> Option<&Bound> {
        let stands = |bound: &&Bound| {
            self.best().is_none_or(|best| -bound.gap(best) <= self.tolerance(bound))
        };
        self.bounds.iter().filter(stands).max_by(|a, b| a.value.cmp(&b.value))
    }

    fn tolerance(&self, bound: &Bound) -> f64 {
        bound.tolerance().max(RESOLUTION * bound.unit.min(float(&self.unit)))
    }

    fn meets_bound(&self, found: &Found) -> bool {
        self.bound().is_some_and(|bound| bound.gap(found) <= self.tolerance(bound))
    }

    /// The frames to try: around the local minimisers, and then closer around the best of them.
    fn frames(&self) -> Vec<Frame> {
        /// Points this many times further out than the nearest minimiser only repeat a continuum.
        const OUTLYING: f64 = 8.0;
        let settled = || self.pool.iter().filter(|found| found.settled);
        let Some(best) = settled().min_by(|a, b| a.value.cmp(&b.value)) else {
            return vec![self.balanced.clone()];
        };
        let explorer = self.explorer(self.balanced.clone());
        let radius = |found: &Found| dense::largest(&self.balanced.to_frame(&found.x));
        let ties: Vec<&Found> = settled().filter(|found| explorer.ties(found, best)).collect();
        let nearest = ties.iter().map(|found| radius(found)).fold(f64::INFINITY, f64::min);
        let inside = |found: &&'_ Found| radius(found) <= OUTLYING * nearest.max(1.0);
        let all: Vec<&[f64]> = settled().filter(inside).map(|found| &found.x[..]).collect();
        let ties: Vec<&[f64]> = ties.into_iter().filter(inside).map(|found| &found.x[..]).collect();
        let (scale, ones) = (&self.balanced.scale, vec![1.0; self.program.variables]);
        let close: Vec<f64> = scale.iter().map(|scale| 0.25 * scale.min(1.0)).collect();
        let mut frames = Vec::new();
        for frame in [
            Frame::around(&all, scale),
            Frame::around(&ties, &ones),
            Frame::around(&ties, &close),
            self.balanced.clone(),
        ] {
            if !frames.contains(&frame) {
                frames.push(frame);
            }
        }
        frames
    }

    /// Polishes the points, and returns the sets that passed the rank test and stayed in place.
    fn polish(&mut self, explorer: &Explorer, mut sets: Vec<Atoms>) -> Vec<Vec<Found>> {
        /// A point that moves further than this in polishing was not a minimiser.
        const DRIFT: f64 = 0.1;
        let (mut passed, mut hints) = (Vec::new(), 0);
        sets.reverse();
        for Atoms { mut points, flat } in sets {
            if !flat {
                points.truncate(MOST_HINTS - hints);
                hints += points.len();
            }
            let (count, mut stayed) = (points.len(), Vec::new());
            for z in points {
                if let Ok(found) = explorer.descend(z.clone()) {
                    let end = explorer.framed.frame.to_frame(&found.x);
                    if z.iter().zip(end).all(|(from, to)| (from - to).abs() <= DRIFT) {
                        stayed.push(found.clone());
                    }
                    self.pool.push(found);
                }
            }
            if flat && stayed.len() == count {
                passed.push(stayed);
            }
        }
        passed
    }

    /// Of points that tie in floating point, those whose exact values tie too.
    fn lowest(&self, explorer: &Explorer, mut ties: Vec<Found>) -> Vec<Found> {
        let least = |ties: &[Found]| {
            let value = ties.iter().map(|found| &found.value).min().cloned().unwrap_or_default();
            Bound { value, unit: float(&self.unit), remote: false }
        };
        let above = |found: &Found, least: &Bound| least.gap(found) > least.tolerance();
        let rough = least(&ties);
        if ties.iter().any(|found| above(found, &rough)) {
            ties = ties.iter().map(|found| explorer.sharpened(found)).collect();
            let sharp = least(&ties);
            ties.retain(|found| !above(found, &sharp));
        }
        ties
    }

    fn judge(&self, explorer: &Explorer, flat_sets: &[Vec<Found>]) -> (Outcome, Vec<Vec<f64>>) {
        let undecided = (Outcome::Undecided, Vec::new());
        let Some(best) = self.best().filter(|best| self.meets_bound(best)) else {
            return undecided;
        };
        let ties = self.lowest(explorer, explorer.minimizers(&self.pool, best));
        let mut minimizers: Vec<Found> = ties.iter().map(|found| explorer.tidy(found)).collect();
        minimizers.retain(|found| self.meets_bound(found));
        let radius = |found: &Found| dense::norm(&explorer.framed.frame.to_frame(&found.x));
        minimizers.sort_by(|a, b| radius(a).total_cmp(&radius(b)));
        if minimizers
            .first()
            .is_none_or(|nearest| explorer.recedes(nearest) || explorer.recedes(best))
        {
            return undecided;
        }
        let covers = |set: &Vec<Found>| {
            minimizers.iter().all(|point| set.iter().any(|atom| explorer.same(atom, point)))
                && set.iter().all(|atom| self.meets_bound(atom))
        };
        let outcome = if flat_sets.iter().any(covers) {
            Outcome::Isolated
        } else if minimizers.len() > SAMPLES
            && minimizers.iter().take(2 * SAMPLES).any(|point| explorer.is_in_continuum(point))
        {
            minimizers.truncate(SAMPLES);
            Outcome::Continuum
        } else {
            Outcome::Attained
        };
        let mut points: Vec<Vec<f64>> = minimizers.into_iter().map(|point| point.x).collect();
        // Coordinates that differ by rounding alone must not decide the order.
        let key = |x: &Vec<f64>| -> Vec<i64> {
            explorer.framed.frame.to_frame(x).iter().map(|z| (z * 1e6).round() as i64).collect()
        };
        points.sort_by_cached_key(key);
        (outcome, points)
    }
}
