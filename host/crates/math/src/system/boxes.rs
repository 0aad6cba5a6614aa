//! Printed boxes around solutions: narrow enough, apart from one another, and in order.

use malachite::base::num::arithmetic::traits::Pow;
use malachite::{Float, Rational};
use rayon::prelude::*;
use serde::Serialize;

use super::{Stopped, limits};
use crate::interval::{ComplexInterval, Enclosure, Interval};
use crate::progress::Progress;

/// Enclosures of the parts of a complex number, whose widths are relative to its modulus.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct ComplexEnclosure {
    /// The real part.
    pub re: Enclosure,
    /// The imaginary part.
    pub im: Enclosure,
}

/// A complex interval of any precision.
pub type Precise = ComplexInterval<Float>;

/// The largest relative width that leaves room for rounding to `digits` digits.
pub(super) fn tolerance(digits: u32) -> Interval<Float> {
    Interval::from_rational(&(Rational::from(10).pow(-i64::from(digits)) >> 2u32), 64)
}

pub(super) fn is_narrow(value: &Precise, tolerance: &Interval<Float>) -> bool {
    let size = value.re.abs().max(&value.im.abs());
    let allowed = (size * tolerance).lo();
    !value.is_unknown() && value.re.width() <= allowed && value.im.width() <= allowed
}

/// The pairs of boxes, each given by real intervals, that a projection on a line leaves together.
pub(super) fn close_pairs<B: IntoIterator<Item = Interval>>(
    boxes: impl Iterator<Item = B>,
) -> Vec<(usize, usize)> {
    let project = |sides: B| -> Interval {
        let mut weights = fastrand::Rng::with_seed(1);
        sides.into_iter().map(|side| side.scale(0.5 + weights.f64())).sum()
    };
    let mut shadows: Vec<(usize, Interval)> = boxes.map(project).enumerate().collect();
    shadows.sort_by(|a, b| a.1.lo().total_cmp(&b.1.lo()));
    let mut pairs = Vec::new();
    for (at, &(i, shadow)) in shadows.iter().enumerate() {
        let touching = shadows[at + 1..].iter().take_while(|(_, next)| next.lo() <= shadow.hi());
        pairs.extend(touching.map(|&(j, _)| (i.min(j), i.max(j))));
    }
    pairs
}

/// Encloses distinct solutions to `digits` digits, and to more where two boxes would overlap.
pub(super) fn enclose<S: Send>(
    solutions: Vec<S>,
    digits: u32,
    progress: &dyn Progress,
    narrow: impl Fn(&mut S, u32) -> Result<Vec<Precise>, Stopped> + Sync,
) -> Result<Vec<Vec<ComplexEnclosure>>, Stopped> {
    limits::check(digits.into(), limits::DIGITS.into(), "the number of digits")?;
    progress.stage("enclosures", Some(solutions.len() as u64));
    let mut all: Vec<_> = solutions.into_iter().map(|state| (state, digits, Vec::new())).collect();
    while all.iter().any(|(_, _, printed)| printed.is_empty()) {
        let open = all.par_iter_mut().with_max_len(1).filter(|(_, _, printed)| printed.is_empty());
        open.try_for_each(|(state, wanted, printed)| {
            let print = |part: &Interval<_>| part.enclosure(*wanted);
            let values = narrow(state, *wanted)?;
            printed.extend(
                values.iter().map(|z| ComplexEnclosure { re: print(&z.re), im: print(&z.im) }),
            );
            progress.advance(u64::from(*wanted == digits));
            Ok(())
        })?;
        let boxes = all.iter().map(|(_, _, printed)| sides(printed).map(coarse));
        let mut pairs = close_pairs(boxes);
        pairs.retain(|&(i, j)| sides(&all[i].2).zip(sides(&all[j].2)).all(|(a, b)| overlap(a, b)));
        for index in pairs.into_iter().flat_map(<[usize; 2]>::from) {
            let (_, wanted, printed) = &mut all[index];
            if !std::mem::take(printed).is_empty() {
                *wanted += *wanted / 2 + 1;
            }
        }
    }
    let mut printed: Vec<_> = all.into_iter().map(|(_, _, printed)| printed).collect();
    // A tie to single precision goes to the next coordinate, so that rounding does not decide it.
    printed.sort_by_cached_key(|solution| {
        let rough: Vec<_> = sides(solution).map(rank).collect();
        let fine: Vec<_> = sides(solution).map(|side| side.bounds().map(|b| b.0.clone())).collect();
        (rough, fine)
    });
    Ok(printed)
}

pub(super) fn real_parts(solutions: Vec<Vec<ComplexEnclosure>>) -> Vec<Vec<Enclosure>> {
    solutions.into_iter().map(|solution| solution.into_iter().map(|z| z.re).collect()).collect()
}

fn sides(solution: &[ComplexEnclosure]) -> impl Iterator<Item = &Enclosure> {
    solution.iter().flat_map(|z| [&z.re, &z.im])
}

fn coarse(side: &Enclosure) -> Interval {
    side.bounds().map_or(Interval::unknown(), |(lo, hi)| Interval::from_rational_bounds(lo, hi, 0))
}

/// Bounds too large to print count as apart: more digits would not help them.
fn overlap(a: &Enclosure, b: &Enclosure) -> bool {
    a.bounds().zip(b.bounds()).is_some_and(|(a, b)| a.0 <= b.1 && b.0 <= a.1)
}

/// An integer that orders as the number does in single precision; 0 if the number may be zero.
fn rank(side: &Enclosure) -> i64 {
    let size = i64::from((side.approximate() as f32).abs().to_bits());
    match side.bounds() {
        Some((_, hi)) if *hi < 0 => -size,
        Some((lo, _)) if *lo > 0 => size,
        _ => 0,
    }
}
