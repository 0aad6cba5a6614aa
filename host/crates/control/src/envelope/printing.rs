//! From the outcome at each frequency to the finished envelope: whole turns, and decimal bounds.

use loopsmith_math::interval::{Enclosure, Interval};
use loopsmith_math::number::nearest;
use loopsmith_math::search::Sense;
use malachite::base::num::arithmetic::traits::{Ceiling, Floor, Pow};
use malachite::{Float, Integer, Rational};

use super::frequency::{Bound, Outcome};
use super::unwrap::Turning;
use super::{Band, Extreme, Link, Options, Point, SingularityKind};

/// Bounds beyond this many decibels or degrees are printed to a fixed number of figures.
const LARGEST_ON_GRID: f64 = 1e200;

/// `turnings` has the change of phase between each two frequencies in a row that have one.
pub fn points(
    frequencies: &[Rational],
    outcomes: Vec<Outcome>,
    turnings: Vec<Option<Turning>>,
    options: &Options,
) -> Vec<Point> {
    let mut turnings = turnings.into_iter();
    let mut previous: Option<Interval<Float>> = None;
    let finish = |(omega, outcome): (&Rational, Outcome)| {
        let mut link = Link::Continuous;
        let phase = outcome.phase.map(|mut branch| {
            let turns = match &previous {
                None => nearest_turns(&Interval::from_f64(options.phase_near, 0), &branch.centre),
                Some(previous) => {
                    let counted = turnings.next().flatten().and_then(|turning| {
                        let turns = only_turns(&(previous + turning.change - &branch.centre))?;
                        Some((turns, turning.indented_at.map_or(Link::Continuous, Link::Indented)))
                    });
                    let turns;
                    (turns, link) = counted
                        .unwrap_or_else(|| (nearest_turns(previous, &branch.centre), Link::Broken));
                    turns
                }
            };
            let shift = Rational::from(turns * Integer::from(360));
            for bound in &mut branch.extremes {
                bound.value += Interval::from_rational(&shift, bound.value.bits());
                bound.table.iter_mut().flatten().for_each(|entry| *entry += nearest(&shift));
            }
            previous = Some(branch.centre + Interval::from_rational(&shift, 256));
            branch.extremes
        });
        let proved = outcome.magnitude[0].table.is_empty();
        let magnitude_db = band(Some(outcome.magnitude), options.tolerance);
        let phase_deg = band(phase, options.tolerance);
        let narrow = |band: &Band| {
            [&band.min, &band.max].iter().all(|x| x.value.is_within(options.tolerance))
        };
        let explained = outcome.singularities.iter().any(|singularity| singularity.proved);
        let complete =
            narrow(&magnitude_db) && (explained || narrow(&phase_deg)) && link != Link::Broken;
        let singularities = outcome.singularities;
        Point {
            omega: nearest(omega),
            magnitude_db,
            phase_deg,
            singularities,
            link,
            proved,
            complete,
        }
    };
    frequencies.iter().zip(outcomes).map(finish).collect()
}

fn in_turns(degrees: &Interval<Float>) -> Option<(Rational, Rational)> {
    let (lo, hi) = degrees.to_f64().is_bounded().then(|| degrees.rational_bounds())??;
    Some((lo / Rational::from(360), hi / Rational::from(360)))
}

/// The one whole number of turns within `degrees`.
fn only_turns(degrees: &Interval<Float>) -> Option<Integer> {
    let (lo, hi) = in_turns(degrees)?;
    Some(lo.ceiling()).filter(|turns| *turns == hi.floor())
}

/// The turns that bring `phase` nearest to `target`; of two that are as near, the lagging one.
fn nearest_turns(target: &Interval<Float>, phase: &Interval<Float>) -> Integer {
    let lagging = |(lo, _): (Rational, Rational)| {
        (lo + Rational::from_signeds(1, 2)).ceiling() - Integer::from(1)
    };
    in_turns(&(target - phase)).map(lagging).unwrap_or_default()
}

fn band(bounds: Option<[Bound; 2]>, tolerance: f64) -> Band {
    let Some([least, greatest]) = bounds else {
        let value = Interval::<f64>::unknown().enclosure(0);
        let none = Extreme { value, at: None, table: Vec::new() };
        return Band { min: none.clone(), max: none };
    };
    let extreme = |bound: Bound, sense: Sense| {
        let reached =
            bound.infinite.is_some() || sense.orient(bound.value.clone()).hi().is_finite();
        let value = match bound.infinite {
            None => on_grid(&bound.value, tolerance),
            Some(SingularityKind::Pole) => Enclosure::infinite(),
            Some(_) => Enclosure::negative_infinite(),
        };
        Extreme { value, at: reached.then_some(bound.at), table: bound.table }
    };
    Band { min: extreme(least, Sense::Least), max: extreme(greatest, Sense::Greatest) }
}

/// Rounds outwards to the first decimal place that is at most a tenth of the tolerance.
fn on_grid(value: &Interval<Float>, tolerance: f64) -> Enclosure {
    let place = (tolerance.min(1.0) * (0.1 + f64::EPSILON)).log10().floor() as i64;
    let size = value.to_f64().magnitude();
    let Some((lo, hi)) = (size < LARGEST_ON_GRID).then(|| value.rational_bounds()).flatten() else {
        return value.enclosure(12);
    };
    let unit = Rational::from(10).pow(place);
    let (lo, hi) = (Rational::from((lo / &unit).floor()), Rational::from((hi / &unit).ceiling()));
    Enclosure::from_bounds(
        &(lo * &unit),
        &(hi * &unit),
        (size.max(1.0).log10() as i64 - place) as u32,
    )
}
