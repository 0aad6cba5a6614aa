//! The frequency axis of a loop, and searches along it.
//!
//! A point of it is ν, of Tustin's w = iν. A `period` of 0 is a continuous loop, where ν is the frequency.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

/// Frequencies in a decade of the search for crossings; more are put around each resonance.
const PER_DECADE: f64 = 40.0;
/// A delay's first turns are followed in this many eighths of a turn.
const DELAY_EIGHTHS: usize = 400;

/// The true frequency at w = iν.
pub(super) fn frequency(nu: f64, period: f64) -> f64 {
    if period > 0.0 { 2.0 / period * (nu * period / 2.0).atan() } else { nu }
}

/// The ν of a true frequency.
pub(super) fn warped(omega: f64, period: f64) -> f64 {
    if period > 0.0 { 2.0 / period * (omega * period / 2.0).tan() } else { omega }
}

/// Rising values of ν between which a response with these poles and zeros, and this delay, changes little.
pub(super) fn grid(
    [low, high]: [f64; 2],
    roots: &[Complex64],
    delay: f64,
    period: f64,
) -> Vec<f64> {
    let mut grid: Vec<f64> = (0..=((high / low).log10() * PER_DECADE) as usize)
        .map(|k| low * 10_f64.powf(k as f64 / PER_DECADE))
        .collect();
    for root in roots.iter().filter(|root| root.im > 4.0 * root.re.abs()) {
        let mut offset = (root.re.abs() / 8.0).max(1e-10 * root.im);
        while offset < root.im / 8.0 {
            grid.extend([root.im - offset, root.im + offset]);
            offset *= 1.5;
        }
    }
    if delay > 0.0 {
        let omegas = (1..DELAY_EIGHTHS)
            .map(|k| k as f64 * TAU / 8.0 / delay)
            .filter(|omega| omega * period < PI);
        grid.extend(omegas.map(|omega| warped(omega, period)));
    }
    grid.sort_by(f64::total_cmp);
    grid
}

/// Where `function` changes sign between neighbours of `grid`, and whether it is falling there.
pub(super) fn crossings(grid: &[f64], function: impl Fn(f64) -> f64) -> Vec<(f64, bool)> {
    let signs: Vec<(f64, bool)> = grid
        .iter()
        .map(|&x| (x, function(x)))
        .filter(|(_, value)| !value.is_nan())
        .map(|(x, value)| (x, value > 0.0))
        .collect();
    let refine = |pair: &[(f64, bool)]| {
        let ((mut low, falling), (mut high, _)) = (pair[0], pair[1]);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.midpoint(high);
            if (function(middle) > 0.0) == falling { low = middle } else { high = middle }
        }
        (low, falling)
    };
    signs.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(refine).collect()
}

/// The greatest value on `grid`, refined between its neighbours by thirds.
pub(super) fn peak(grid: &[f64], function: impl Fn(f64) -> f64) -> f64 {
    peak_at(grid, function).1
}

/// Where that [`peak`] is, and its value.
pub(super) fn peak_at(grid: &[f64], function: impl Fn(f64) -> f64) -> (f64, f64) {
    let values =
        grid.iter().map(|&x| function(x)).enumerate().filter(|(_, value)| value.is_finite());
    let Some((at, best)) = values.max_by(|x, y| x.1.total_cmp(&y.1)) else {
        return (f64::NAN, f64::INFINITY);
    };
    let (mut low, mut high) = (grid[at.saturating_sub(1)], grid[(at + 1).min(grid.len() - 1)]);
    for _ in 0..40 {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) { low += third } else { high -= third }
    }
    Some((low, function(low))).filter(|refined| refined.1 > best).unwrap_or((grid[at], best))
}
