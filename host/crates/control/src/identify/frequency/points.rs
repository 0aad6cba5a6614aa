//! What the points of a response show before any model: their noise, and their lag.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::rational::{Rational, Weighed};
use crate::identify::descent::least;

/// The points on each side over which the noise is judged.
const NEIGHBOURS: usize = 8;
/// A point weighs less once the scatter around it is this many times that of the quiet ones,
const NOISIER: f64 = 2.0;
/// and more than this.
const QUIET: f64 = 0.01;
/// Beyond this scatter the noise is as large as the signal, and biases the logarithm.
const SWAMPED: f64 = 0.7;
/// The most dead times that are tried in the search for the lag.
const MOST_LAGS: usize = 4000;

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64) as usize]
}

/// Lowers the weight where neighbours scatter, as they do at an analyser's noise floor.
pub(super) fn weigh(points: &mut [Weighed]) {
    let bend =
        |it: &[Weighed]| (it[0].value / it[1].value * (it[2].value / it[1].value)).ln().norm();
    let bends: Vec<f64> = points.windows(3).map(bend).collect();
    let around = |k: usize| {
        quantile(&bends[k.saturating_sub(NEIGHBOURS + 1)..bends.len().min(k + NEIGHBOURS)], 0.5)
    };
    let scatter: Vec<f64> = (0..points.len()).map(around).collect();
    let usual = (NOISIER * quantile(&scatter, 0.25)).clamp(QUIET, SWAMPED / 2.0);
    for (point, scatter) in points.iter_mut().zip(scatter) {
        point.weight = usual / scatter.max(usual) / (scatter / SWAMPED).powi(4).max(1.0);
    }
}

/// Weighs the points for a variance of `α + β/|gain|²`, if the errors of a good model show such a floor.
///
/// That finds a notch at the floor, which is too narrow for its neighbours to tell.
pub(super) fn weigh_by_floor(points: &mut [Weighed], model: &Rational) {
    /// The gain in the logarithm of the likelihood from which a floor counts.
    const EVIDENT: f64 = 4.0;
    /// The floors tried fall from the highest gain by this ratio, and this many times.
    const FLOORS: (f64, i32) = (2.0, 100);
    let pair = |point: &Weighed| {
        let fitted = model.response(point.omega);
        [fitted.norm_sqr(), (point.value / fitted - 1.0).norm_sqr()]
    };
    let pairs: Vec<[f64; 2]> = points.iter().filter(|it| it.weight > 0.02).map(pair).collect();
    let (count, highest) = (pairs.len() as f64, pairs.iter().map(|it| it[0]).fold(0.0, f64::max));
    let variance = |floor: f64| {
        pairs.iter().map(|[gain, error]| error / (1.0 + floor / gain)).sum::<f64>() / count
    };
    let cost = |floor: f64| {
        (
            floor,
            count * variance(floor).ln()
                + pairs.iter().map(|it| (floor / it[0]).ln_1p()).sum::<f64>(),
        )
    };
    let best = least((0..FLOORS.1).map(|k| cost(highest / FLOORS.0.powi(k))));
    let Some((floor, _)) = best.filter(|it| it.1 + EVIDENT < cost(0.0).1) else { return };
    // The scatter of a bend is about twice the deviation of a point.
    let quiet = 2.0 * variance(floor).sqrt();
    for point in points {
        let growth = (1.0 + floor / pair(point)[0]).sqrt();
        let weight = growth.recip() / (quiet * growth / SWAMPED).powi(4).max(1.0);
        point.weight = weight.min(NOISIER * point.weight);
    }
}

/// The points that stand far from both neighbours, while those agree.
pub(super) fn spikes(points: &[Weighed]) -> impl Iterator<Item = &Weighed> {
    /// A spike is this many times as far as the usual step nearby, and as its neighbours are apart,
    const FAR: (f64, f64) = (8.0, 3.0);
    /// and at least this far.
    const LEAST: f64 = 0.1;
    let apart = |i: usize, j: usize| (points[i].value / points[j].value).ln().norm();
    let steps: Vec<f64> = (1..points.len()).map(|k| apart(k - 1, k)).collect();
    let is_spike = move |k: &usize| {
        let usual =
            quantile(&steps[k.saturating_sub(NEIGHBOURS)..steps.len().min(k + NEIGHBOURS)], 0.5);
        let (before, after) =
            (if *k == 0 { 1 } else { k - 1 }, if *k == steps.len() { k - 1 } else { k + 1 });
        apart(before, *k).min(apart(*k, after))
            > (FAR.0 * usual).max(FAR.1 * apart(before, after)).max(LEAST)
    };
    (0..points.len()).filter(is_spike).map(|k| &points[k])
}

/// About `count` of the points at most: half evenly in their order, and half in the logarithm.
pub(super) fn thinned(points: &[Weighed], count: usize) -> Vec<Weighed> {
    let span = points[points.len() - 1].omega / points[0].omega;
    let (stride, ratio) = (2 * points.len() / count, span.powf(2.0 / count as f64));
    let mut next = 0.0;
    let wanted = |(k, point): &(usize, &Weighed)| {
        let wanted = points.len() <= count || k % stride == 0 || point.omega >= next;
        next = if wanted { point.omega * ratio } else { next };
        wanted
    };
    points.iter().enumerate().filter(wanted).map(|(_, point)| *point).collect()
}

/// The dead time that best explains the turn of phase from each point to the next. It needs no
/// unwrapping, and is near the group delay at the top of the band.
pub(super) fn lag(points: &[Weighed]) -> f64 {
    let turn = |pair: &[Weighed]| {
        let turn = Complex64::from_polar(
            pair[0].weight * pair[1].weight,
            (pair[1].value / pair[0].value).arg(),
        );
        (pair[1].omega - pair[0].omega, turn)
    };
    let turns: Vec<(f64, Complex64)> =
        points.windows(2).map(turn).filter(|it| it.0 > 0.0).collect();
    let steps: Vec<f64> = turns.iter().map(|it| it.0).collect();
    let agreement = |delay: f64| {
        (
            delay,
            -turns.iter().map(|(step, turn)| (turn * Complex64::cis(step * delay)).re).sum::<f64>(),
        )
    };
    let best = |from: f64, by: f64, count: usize| {
        least((0..=count).map(|k| agreement(from + by * k as f64))).map_or(0.0, |it| it.0)
    };
    let coarse = 0.5 / quantile(&steps, 1.0);
    let near = best(0.0, coarse, MOST_LAGS.min((PI / quantile(&steps, 0.7) / coarse) as usize));
    let nearer = best(near - coarse, coarse / 16.0, 32);
    best(nearer - coarse / 16.0, coarse / 256.0, 32).max(0.0)
}
