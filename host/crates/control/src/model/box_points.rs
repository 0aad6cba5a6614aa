//! Points of the box, for the checks that do not prove.

use super::Symbols;

/// Beyond this many corners, a seeded choice of them stands for all.
const MOST_CORNERS: usize = 256;

/// The value at `share` of the way between two: by ratio if they have one sign, and else evenly.
pub fn between([from, to]: [f64; 2], share: f64) -> f64 {
    match share {
        ..=0.0 => from,
        1.0.. => to,
        _ if from * to > 0.0 => (from * (to / from).powf(share)).clamp(from.min(to), from.max(to)),
        _ => from + (to - from) * share,
    }
}

/// The corners of the unit cube of this dimension, or `most` of them.
pub fn unit_corners(dimension: usize, most: usize) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(1);
    let all = 1_usize << dimension;
    let corner = |index: usize| (0..dimension).map(|bit| (index >> bit & 1) as f64).collect();
    (0..all.min(most))
        .map(|index| corner(if all <= most { index } else { random.usize(..all) }))
        .collect()
}

/// The point at these shares of each range.
pub fn at_shares(symbols: &impl AsRef<Symbols>, shares: &[f64]) -> Vec<f64> {
    symbols
        .as_ref()
        .parameters
        .iter()
        .zip(shares)
        .map(|(parameter, share)| between(parameter.range(), *share))
        .collect()
}

/// The corners of the unit cube, and `count` more points of it, of which some are on its faces.
pub fn in_unit_cube(symbols: &impl AsRef<Symbols>, count: usize, seed: u64) -> Vec<Vec<f64>> {
    /// This share of the coordinates is at an end of its range, where extremes tend to be.
    const OVERHANG: f64 = 0.1;
    let (dimension, mut random) =
        (symbols.as_ref().parameters.len(), fastrand::Rng::with_seed(seed));
    let mut samples = unit_corners(dimension, MOST_CORNERS);
    for _ in 0..if dimension == 0 { 0 } else { count } {
        let overhang = if dimension > 1 { OVERHANG } else { 0.0 };
        samples.push(
            (0..dimension)
                .map(|_| (random.f64() * (1.0 + overhang) - overhang / 2.0).clamp(0.0, 1.0))
                .collect(),
        );
    }
    samples
}

/// The nominal point, the corners, and `count` more points.
pub fn sample(symbols: &impl AsRef<Symbols>, count: usize, seed: u64) -> Vec<Vec<f64>> {
    let others = in_unit_cube(symbols, count, seed)
        .into_iter()
        .filter(|shares| !shares.is_empty())
        .map(|shares| at_shares(symbols, &shares));
    [symbols.as_ref().nominal()].into_iter().chain(others).collect()
}

/// The least value of `function` that is found, and its point: the best of the samples, each
/// improved by a compass search. NaN counts as least of all.
pub fn least(symbols: &impl AsRef<Symbols>, function: impl Fn(&[f64]) -> f64) -> (f64, Vec<f64>) {
    const SAMPLES: usize = 128;
    const STARTS: usize = 3;
    /// Evaluations for each start: enough to halve the step to the last bit for a few parameters.
    const BUDGET: usize = 600;
    let value = |shares: &[f64]| {
        Some(function(&at_shares(symbols, shares)))
            .filter(|value| !value.is_nan())
            .unwrap_or(f64::NEG_INFINITY)
    };
    let mut starts: Vec<(f64, Vec<f64>)> = in_unit_cube(symbols, SAMPLES, 2)
        .into_iter()
        .map(|shares| (value(&shares), shares))
        .collect();
    starts.sort_by(|left, right| left.0.total_cmp(&right.0));
    starts.truncate(STARTS);
    for (best, shares) in &mut starts {
        let (mut step, mut spent) = (0.1, 0);
        while step > f64::EPSILON && spent < BUDGET * (1 + shares.len() / 4) && best.is_finite() {
            let before = *best;
            for (axis, sign) in (0..shares.len()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
                let mut trial = shares.clone();
                trial[axis] = (trial[axis] + sign * step).clamp(0.0, 1.0);
                let found = if trial == *shares { *best } else { value(&trial) };
                spent += 1;
                if found < *best {
                    (*best, *shares) = (found, trial);
                }
            }
            step *= if *best < before { 1.0 } else { 0.25 };
        }
    }
    let (least, shares) =
        starts.into_iter().min_by(|left, right| left.0.total_cmp(&right.0)).unwrap_or_default();
    (least, at_shares(symbols, &shares))
}

/// The nominal point, and at most 16 corners.
pub fn landmarks(symbols: &impl AsRef<Symbols>) -> Vec<Vec<f64>> {
    let corners = unit_corners(symbols.as_ref().parameters.len(), 16).into_iter();
    let corners = corners.filter(|shares| !shares.is_empty()).map(|at| at_shares(symbols, &at));
    [symbols.as_ref().nominal()].into_iter().chain(corners).collect()
}
