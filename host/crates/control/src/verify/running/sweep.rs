//! The unit circle, band by band, for one cell or one point.

use std::collections::VecDeque;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use loopsmith_math::interval::Interval;
use malachite::Rational;

use super::blame::Blame;
use super::family::Family;
use super::gain::{Band, Gain, Peaks, Reading};

/// The most readings of one sweep.
const MOST_READINGS: u64 = 20_000;
/// A bound that was aimed at a level is above it by this factor at most, from rounding.
const ROUNDING: f64 = 1.0 + 1e-12;
/// No level is lower, so that a loop with hardly any gain needs no fine cells.
const LEAST_PEAK: f64 = 1e-2;
/// No band is cut finer than this share of its frequency, or nearer to 0 or Nyquist than its square.
const FINEST: f64 = 1e-13;

/// When a band is settled.
#[derive(Clone, Copy)]
pub enum Aim {
    /// When the phase of χ is known.
    Phase,
    /// When |S| and |T| are at most these factors above the greatest values known, which may be infinite.
    Within(Peaks),
}

/// The outcome of a sweep.
#[derive(Default)]
pub struct Sweep {
    /// Each with the phase of χ, if that is known.
    pub settled: Vec<(Band, Option<f64>)>,
    /// The bands in which only a smaller cell can help.
    pub open: Vec<Band>,
    /// Values that |S| and |T| are proved to reach.
    pub reached: Peaks,
    /// How much each parameter's variable holds those bands up, and how much the models' errors do.
    pub effects: Vec<f64>,
    pub error: f64,
    pub readings: u64,
}

/// The greater of each.
pub fn greater(a: Peaks, b: Peaks) -> Peaks {
    [a[0].max(b[0]), a[1].max(b[1])]
}

/// Whether cutting the band helps more than cutting the cell would.
fn blames_band(gain: &Gain<'_>, band: &Band, reading: &Reading) -> bool {
    /// A band is cheaper to cut than a cell, so this share of a parameter's effect is enough.
    const OF_PARAMETER: f64 = 0.5;
    /// Below this share of the errors, the band is not their cause, unless it is wide.
    const OF_ERROR: f64 = 0.2;
    const WIDE_RATIO: f64 = 1.5;
    const WIDE_END: f64 = 1e-2;
    let (lo, hi, own) = (band.x.lo(), band.x.hi(), reading.effects[gain.frequency]);
    let others = reading.effects[..gain.frequency].iter().fold(0.0, |most, it| it.max(most));
    let is_wide = hi > if lo > 0.0 { WIDE_RATIO * lo } else { WIDE_END } || gain.turn(band) > 1.0;
    let error = reading.error * reading.error.min(1.0);
    let is_cause = own > OF_PARAMETER * others && own > OF_ERROR * error;
    hi - lo > FINEST * hi.max(FINEST) && (is_cause || (is_wide && reading.error > others))
}

/// Settles what it can of these bands for all of `gains`, given the values `reached` elsewhere.
pub fn sweep(gains: &[Gain<'_>], bands: &[Band], aim: Aim, reached: Peaks) -> Sweep {
    let mut found = Sweep { reached, effects: vec![0.0; gains[0].frequency], ..Sweep::default() };
    let levels = |reached: Peaks| match aim {
        Aim::Phase => [f64::INFINITY; 2],
        Aim::Within(factors) => [0, 1].map(|k| factors[k] * reached[k].max(LEAST_PEAK)),
    };
    let meets = |bounds: Peaks, phase: Option<f64>, levels: Peaks| {
        (phase.is_some() || matches!(aim, Aim::Within(_)))
            && (0..2).all(|k| bounds[k].is_finite() && bounds[k] <= ROUNDING * levels[k])
    };
    let mut waiting: VecDeque<Band> = bands.iter().copied().collect();
    while let Some(mut band) = waiting.pop_front() {
        let levels = levels(found.reached);
        if meets(band.bounds, None, levels) {
            found.settled.push((band, None));
            continue;
        }
        let readings: Vec<Reading> = gains.iter().map(|gain| gain.read(&band, levels)).collect();
        found.readings += readings.len() as u64;
        found.reached = readings.iter().map(|it| it.reached).fold(found.reached, greater);
        let bounds = readings.iter().map(|it| it.bounds).fold([0.0; 2], greater);
        band.bounds = [0, 1].map(|k| band.bounds[k].min(bounds[k]));
        let failed =
            gains.iter().zip(&readings).find(|(_, it)| !meets(it.bounds, it.phase, levels));
        match failed.filter(|_| !meets(band.bounds, None, levels)) {
            None => found.settled.push((band, readings[0].phase)),
            Some((gain, it)) if found.readings < MOST_READINGS && blames_band(gain, &band, it) => {
                waiting.extend(band.halves());
            }
            Some((gain, reading)) => {
                let effects = &reading.effects[..gain.frequency];
                let total = reading.error + effects.iter().sum::<f64>();
                if total.is_normal() {
                    found.effects.iter_mut().zip(effects).for_each(|(sum, it)| *sum += it / total);
                    found.error += reading.error / total;
                }
                found.open.push(band);
            }
        }
    }
    found
}

/// The closed loop's poles outside the unit circle, if it is proved to have none on it.
///
/// By the argument principle, the phase of χ rises by π/2 for each degree of D, less π for each such
/// pole. It is known to 30° in every band, and exactly at both ends, where χ is real.
fn unstable_poles(gain: &Gain<'_>) -> Option<f64> {
    let mut found = sweep(std::slice::from_ref(gain), &Band::all(), Aim::Phase, [0.0; 2]);
    found.open.is_empty().then_some(())?;
    found.settled.sort_by(|a, b| a.0.x.lo().total_cmp(&b.0.x.lo()));
    let rise = |is_high: bool| {
        let half = found.settled.iter().filter(|(band, _)| band.is_high == is_high);
        let phases: Vec<f64> = half.map(|(_, phase)| *phase).collect::<Option<_>>()?;
        let wrapped = |angle: f64, period: f64| angle - period * (angle / period).round();
        let steps = phases.windows(2).map(|pair| wrapped(pair[1] - pair[0], TAU));
        Some(wrapped(*phases.first()?, PI) + steps.sum::<f64>())
    };
    Some(((gain.degree() as f64 * FRAC_PI_2 - rise(false)? + rise(true)?) / PI).round())
}

fn gains_at<'a>(family: &'a Family<'_>, point: &[Rational]) -> Option<Vec<Gain<'a>>> {
    let sides: Vec<Interval> = point.iter().map(|x| Interval::from_rational(x, 0)).collect();
    family.gains(&family.cells.values(&sides)?, &mut Blame::default())
}

/// Whether the loop of one point is stable, if either is proved.
pub fn is_stable_at(family: &Family<'_>, point: &[Rational]) -> Option<bool> {
    let poles: Vec<f64> =
        gains_at(family, point)?.iter().map(unstable_poles).collect::<Option<_>>()?;
    let all = |holds: fn(&f64) -> bool| poles.iter().all(holds);
    (all(|count| *count == 0.0) || all(|count| *count > 0.0)).then(|| poles[0] == 0.0)
}

/// Values that |S| and |T| are proved to reach at a point, close to their peaks.
pub fn peaks_at(family: &Family<'_>, point: &[Rational]) -> Peaks {
    const CLOSE: Peaks = [1.002, 1.02];
    // K∞ is strictly proper, so S is 1 at Nyquist's frequency.
    const AT_NYQUIST: Peaks = [1.0, 0.0];
    gains_at(family, point).map_or(AT_NYQUIST, |gains| {
        sweep(&gains, &Band::all(), Aim::Within(CLOSE), AT_NYQUIST).reached
    })
}
