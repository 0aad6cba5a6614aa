//! Raises the order, and decides what the bounds and the points show together.

use super::confinement::confining_frame;
use std::ops::RangeInclusive;

use malachite::Rational;

use super::extraction::extract;
use super::frame::{Frame, Framed, exact, float};
use super::local::Terms;
use super::pool::Explorer;
use super::quotient::Monomials;
use super::refine::Found;
use super::relaxation::{Relaxed, relax};
use super::survey::{RADII, Survey};
use super::unbounded::falling_curve;
use super::{Minimum, Outcome, Program, line};
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::dense;
use crate::dense::{Matrix, Qr};
use crate::error::InputError;
use crate::progress::Progress;
use crate::sdp::Options;

/// The solver aims at more than it can reach, since the rank test needs every digit.
const TOLERANCE: f64 = 1e-13;
const GOOD_ENOUGH: f64 = 1e-8;
/// A point meets the bound within this share of its value, or of 1, or of the objective's size if
/// that is less than 1.
const GAP: f64 = 1e-6;
/// The share of the objective's size within which floating point cannot place a bound. It counts
/// only after every frame has missed `GAP`, and only up to `ROUGH_GAP`.
const RESOLUTION: f64 = 1e-11;
/// A share of the bound, or of 1, or of the objective's least coefficient, whichever is largest.
const ROUGH_GAP: f64 = 1e-3;
/// Orders tried for the rank test once the bound is met.
const ORDERS_FOR_RANK: usize = 3;
/// Above this many moments only one frame is tried at each order.
const FEW_MOMENTS: usize = 500;
/// The most samples of a continuum.
const SAMPLES: usize = 4;
/// A frame that reaches this many scales from the origin may hide a slope in its rounding.
const REMOTE: f64 = 1e4;
/// A certificate of infeasibility covers points within this many scales of its frame.
const COVERED: f64 = 64.0;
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
    survey: Survey<'a>,
    bounds: Vec<Bound>,
}

pub(super) fn minimize(
    program: &Program,
    orders: RangeInclusive<usize>,
    progress: &dyn Progress,
) -> Result<Minimum, InputError> {
    let mut result = Minimum::only(Outcome::Undecided);
    let program = &match without_constant_constraints(program) {
        Some(program) => program,
        None => return Ok(Minimum { outcome: Outcome::Infeasible, ..result }),
    };
    if let (0, Some(value)) = (program.variables, program.objective.as_constant()) {
        let (lower_bound, best) = (Some(float(&value)), Some((float(&value), Vec::new())));
        let minimizers = vec![Vec::new()];
        return Ok(Minimum { outcome: Outcome::Isolated, lower_bound, best, minimizers, ..result });
    }
    if let Some(exact) = line::minimize(program) {
        return Ok(exact);
    }
    let mut survey = Survey::new(program);
    progress.stage("local searches", None);
    survey.explore(survey.home.clone(), &RADII, progress);
    let ends = survey.pool.iter().map(|found| found.x.clone()).chain(survey.strays.clone());
    if let Some(curve) = falling_curve(program, &survey.home.scale, &ends.collect::<Vec<_>>()) {
        return Ok(Minimum { outcome: Outcome::Unbounded, curve: Some(curve), ..result });
    }
    survey.explore_features(progress);
    for frame in survey.frames() {
        survey.explore(frame, &RADII[..2], progress);
    }

    let mut search = Search { survey, bounds: Vec::new() };
    let options = Options { tolerance: TOLERANCE, good_enough: GOOD_ENOUGH, ..Options::default() };
    // Where the constraints confine every variable, no other scale can hold a feasible point.
    if let Some(frame) = confining_frame(program).filter(|_| search.survey.pool.is_empty()) {
        let (order, framed) = (*orders.start(), frame.apply(program));
        let monomials = Monomials::new(program.variables, 2 * order);
        if let Relaxed::Empty = relax(&framed.program, &monomials, order, &options, progress)? {
            return Ok(Minimum { outcome: Outcome::Infeasible, order, ..result });
        }
    }
    let mut met_at = None;
    'orders: for order in orders.clone() {
        let monomials = Monomials::new(program.variables, 2 * order);
        let lower = &monomials.list[..monomials.count(order - 1)];
        if order < *orders.end() && !search.tells_apart(lower, &result.minimizers) {
            met_at = met_at.map(|met| met + 1);
            continue;
        }
        if met_at.is_some_and(|met| order > met + ORDERS_FOR_RANK) {
            break;
        }
        let frames = if monomials.list.len() <= FEW_MOMENTS { usize::MAX } else { 1 };
        if frames > 1 || order == *orders.start() {
            search.survey.scout(&monomials, order, progress)?;
        }
        for frame in search.survey.frames().into_iter().take(frames) {
            if progress.cancelled() {
                break 'orders;
            }
            let explorer = search.survey.explorer(frame);
            result.order = order;
            let framed = &explorer.framed;
            let mut relaxed = framed.without_far_bounds();
            if order > *orders.start() {
                search.cap(framed, &mut relaxed);
            }
            let (bound, moments) = match relax(&relaxed, &monomials, order, &options, progress)? {
                Relaxed::Solved { bound, moments } => (bound, moments),
                Relaxed::Empty if search.is_empty_beyond(&framed.frame) => {
                    return Ok(Minimum { outcome: Outcome::Infeasible, ..result });
                }
                Relaxed::Empty => continue,
            };
            let unit = float(&framed.unit);
            let remote = search.survey.reach_of(&framed.frame) > REMOTE;
            let bound = bound.map(|bound| Bound {
                value: &framed.offset + exact(bound) * &framed.unit,
                unit,
                remote,
            });
            search.bounds.extend(bound.clone());
            let sets = search
                .survey
                .polish(&explorer, extract(&monomials, &moments, program.variables, order));
            // Only the moments of a relaxation whose own bound is met say what the minimisers are.
            let gap =
                bound.zip(search.best()).map(|(bound, best)| (bound.gap(best), bound.tolerance()));
            let tight = gap.is_some_and(|(gap, tolerance)| gap <= tolerance.max(GAP * unit));
            let (outcome, minimizers) = search.judge(&explorer, if tight { &sets } else { &[] });
            if outcome != Outcome::Attained
                || !is_final(result.outcome)
                || minimizers.len() > result.minimizers.len()
            {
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
                && relaxed.is_constrained()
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
    let found = search.survey.pool.iter().map(|found| (program.value_at(&found.x), &found.x));
    result.best = found.min_by(|a, b| a.0.cmp(&b.0)).map(|(value, x)| (float(&value), x.clone()));
    // Rounding a remote minimiser can lift its value far above the bound.
    let values = result.minimizers.iter().map(|x| (float(&program.value_at(x)), x.clone()));
    let clearly_lower = |a: f64, b: f64| a < b - GAP * b.abs().max(1.0);
    let listed =
        values.reduce(|kept, next| if clearly_lower(next.0, kept.0) { next } else { kept });
    result.best = listed.or(result.best);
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

impl Search<'_> {
    fn best(&self) -> Option<&Found> {
        self.survey.best()
    }

    /// Whether nothing speaks for a feasible point that a certificate in `frame` would miss.
    fn is_empty_beyond(&self, frame: &Frame) -> bool {
        let covered = |(extent, scale): (&f64, &f64)| *extent <= COVERED * scale;
        self.survey.pool.is_empty() && self.survey.extent.iter().zip(&frame.scale).all(covered)
    }

    /// Whether these monomials can take any values at the points, which the rank test needs.
    fn tells_apart(&self, monomials: &[Monomial], points: &[Vec<f64>]) -> bool {
        /// A point with less than this share outside the span of the others adds no rank.
        const DEPENDENT: f64 = 1e-12;
        let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        if points.is_empty() {
            return true;
        }
        let frame = Frame::around(&points, &vec![f64::MIN_POSITIVE; points[0].len()]);
        let points: Vec<Vec<f64>> = points.iter().map(|point| frame.to_frame(point)).collect();
        let values = Matrix::from_fn(monomials.len(), points.len(), |i, j| {
            monomials[i].powers().map(|(k, power)| points[j][k].powi(power as i32)).product()
        });
        let r = Qr::new(values, DEPENDENT).r;
        (0..points.len()).all(|k| r[(k, k)] != 0.0)
    }

    /// Gives a constrained program a ceiling on its objective, just above the best value. That keeps
    /// every minimiser, and can make the feasible set bounded, which the relaxations need to converge.
    fn cap(&self, framed: &Framed, program: &mut Program) {
        let applies = program.is_constrained() && !program.objective.is_constant();
        let Some(best) = self.best().filter(|_| applies) else { return };
        let value = float(&((&best.value - &framed.offset) / &framed.unit));
        let ceiling = Polynomial::constant(exact(value + HEADROOM * value.abs().max(1.0)));
        program.require_nonnegative(&ceiling - &program.objective);
    }

    /// The highest bound that no feasible point contradicts.
    fn bound(&self) -> Option<&Bound> {
        let stands = |bound: &&Bound| {
            self.best().is_none_or(|best| -bound.gap(best) <= self.tolerance(bound))
        };
        self.bounds.iter().filter(stands).max_by(|a, b| a.value.cmp(&b.value))
    }

    fn tolerance(&self, bound: &Bound) -> f64 {
        let resolution = RESOLUTION * bound.unit.min(float(&self.survey.unit));
        let terms =
            self.survey.program.objective.terms().filter(|(monomial, _)| !monomial.is_one());
        let least = terms.map(|(_, value)| float(value).abs()).reduce(f64::min).unwrap_or(0.0);
        let most = ROUGH_GAP * float(&bound.value).abs().max(least).max(1.0);
        bound.tolerance().max(resolution.min(most))
    }

    fn meets_bound(&self, found: &Found) -> bool {
        self.bound().is_some_and(|bound| bound.gap(found) <= self.tolerance(bound))
    }

    /// Of points that tie in floating point, those whose exact values tie too.
    fn lowest(&self, mut ties: Vec<Found>) -> Vec<Found> {
        let value = ties.iter().map(|found| &found.value).min().cloned().unwrap_or_default();
        let least = Bound { value, unit: float(&self.survey.unit), remote: false };
        ties.retain(|found| least.gap(found) <= least.tolerance());
        let rivals: Vec<Found> = ties.iter().take(2 * SAMPLES).cloned().collect();
        ties.retain(|found| !rivals.iter().any(|rival| self.is_beaten(&found.x, &rival.x)));
        ties
    }

    /// Whether `x` lies clearly above `rival` in the terms that tell them apart. The terms that they
    /// share may be so large that the whole values tie.
    fn is_beaten(&self, x: &[f64], rival: &[f64]) -> bool {
        /// Coordinates that agree to this share are shared.
        const SHARED: f64 = 1e-12;
        let differs = |i: usize| (x[i] - rival[i]).abs() > SHARED * x[i].abs();
        let terms = self.survey.program.objective.terms();
        let own = terms.filter(|(monomial, _)| monomial.powers().any(|(i, _)| differs(i)));
        let own =
            Polynomial::from_terms(own.map(|(monomial, value)| (monomial.clone(), value.clone())));
        let own = Terms::of(&own);
        let [(value, size), (other, other_size)] = [x, rival].map(|at| own.value_and_size(at));
        value - other > GAP * size.max(other_size).max(1.0)
    }

    fn judge(&self, explorer: &Explorer, flat_sets: &[Vec<Found>]) -> (Outcome, Vec<Vec<f64>>) {
        let undecided = (Outcome::Undecided, Vec::new());
        let Some(best) = self.best().filter(|best| self.meets_bound(best)) else {
            return undecided;
        };
        let ties = self.lowest(explorer.minimizers(&self.survey.pool, best));
        let mut minimizers: Vec<Found> = ties.iter().map(|found| explorer.tidy(found)).collect();
        minimizers.retain(|found| self.meets_bound(found));
        // Far down a narrow valley, no point that floats can hold has the value that was reached.
        let rounded = |found: &Found| Found {
            value: self.survey.program.value_at(&found.x),
            ..found.clone()
        };
        if !minimizers.iter().any(|found| self.meets_bound(&rounded(found))) {
            return undecided;
        }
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
