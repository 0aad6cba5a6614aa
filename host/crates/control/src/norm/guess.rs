//! Where the peak seems to be in floating point. Nothing that is proved relies on this.

use loopsmith_math::algebra::univariate::{IntegerPolynomial, degree};
use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Rational};
use num_complex::Complex64;

use super::level::Row;

/// Frequencies in the sweep, beside a few for each pole.
const SWEEP_POINTS: usize = 200;
const POINTS_PER_POLE: usize = 4;
/// Octaves that the sweep reaches past the estimated sizes of the poles.
const MARGIN_OCTAVES: f64 = 3.0;
/// The highest local maxima of the sweep that are climbed: a narrow peak looks low from the side.
const CLIMBED: usize = 6;
/// Golden sections of a climb, which take one step of the sweep to about 1e-10 of itself.
const SECTIONS: usize = 48;
/// Steps of the power method for the largest singular value.
const POWER_STEPS: usize = 24;

/// The x = ω² of the highest peak that a sweep finds, if floating point can carry the system.
pub fn peak(rows: &[Row]) -> Option<Rational> {
    let sizes = rows.iter().filter_map(|row| root_octaves(&row.denominator));
    let (lowest, highest) = sizes.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    let centre = lowest.midpoint(highest).round();
    let scaled: Vec<_> = rows.iter().map(|row| scaled(row, centre as i64)).collect();
    let gain =
        |octave: f64| Some(gain(&scaled, octave.exp2())).filter(|g| g.is_finite()).unwrap_or(0.0);

    let order = rows.iter().map(|row| degree(&row.denominator)).max()?;
    let count = SWEEP_POINTS + POINTS_PER_POLE * order;
    let start = lowest - centre - MARGIN_OCTAVES;
    let step = (highest - lowest + 2.0 * MARGIN_OCTAVES) / count as f64;
    let sweep: Vec<_> =
        (0..=count).map(|k| start + step * k as f64).map(|at| (at, gain(at))).collect();
    let mut summits: Vec<_> =
        sweep.windows(3).filter(|w| w[1].1 > w[0].1 && w[1].1 >= w[2].1).collect();
    summits.sort_by(|a, b| b[1].1.total_cmp(&a[1].1));
    let climbed = summits.iter().take(CLIMBED).map(|w| climb(&gain, w[0].0, w[2].0));
    let (octave, _) = climbed.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let x = Rational::try_from((2.0 * octave).exp2()).ok()?;
    Some(x << (2 * centre as i64))
}

/// About the least and the greatest log₂ of the size of a root, for a non-zero constant term.
fn root_octaves(p: &IntegerPolynomial) -> Option<(f64, f64)> {
    let terms = p.coefficients_asc().iter().enumerate().filter(|(_, c)| **c != 0);
    let terms: Vec<_> = terms.map(|(k, c)| (k as f64, c.significant_bits() as f64)).collect();
    let slope = |a: &(f64, f64), b: &(f64, f64)| (a.1 - b.1) / (b.0 - a.0);
    let ((first, later), (last, earlier)) = (terms.split_first()?, terms.split_last()?);
    let lowest = later.iter().map(|term| slope(first, term)).reduce(f64::min)?;
    Some((lowest, earlier.iter().map(|term| slope(term, last)).reduce(f64::max)?))
}

/// The denominator and the numerators in s/2^`octave`, padded to one length and brought near 1.
fn scaled(row: &Row, octave: i64) -> Vec<Vec<f64>> {
    let below = row.denominator.coefficients_asc();
    let size = |(c, k): (&Integer, i64)| c.significant_bits() as i64 + k * octave;
    let top = below.iter().zip(0..).filter(|(c, _)| **c != 0).map(size).max().unwrap_or(0);
    let floats = |p: &IntegerPolynomial| {
        let terms = p.coefficients_asc().iter().zip(0..);
        let mut floats: Vec<f64> = terms
            .map(|(c, k)| {
                loopsmith_math::number::nearest(&(Rational::from(c) << (k * octave - top)))
            })
            .collect();
        floats.resize(below.len(), 0.0);
        floats
    };
    [&row.denominator].into_iter().chain(&row.numerators).map(floats).collect()
}

/// The largest singular value at iω, roughly.
fn gain(rows: &[Vec<Vec<f64>>], omega: f64) -> f64 {
    let s = Complex64::new(0.0, omega);
    // Above ω = 1 every polynomial of a row is divided by the same power of s.
    let value = |p: &Vec<f64>| match omega <= 1.0 {
        true => p.iter().rev().fold(Complex64::ZERO, |sum, c| sum * s + c),
        false => {
            p.iter().fold(Complex64::ZERO, |sum, c| sum * Complex64::new(0.0, -1.0 / omega) + c)
        }
    };
    let entries = |row: &Vec<Vec<f64>>| -> Vec<Complex64> {
        let scale = value(&row[0]).finv();
        row[1..].iter().map(|above| value(above) * scale).collect()
    };
    let matrix: Vec<_> = rows.iter().map(entries).collect();
    let length = |v: &[Complex64]| v.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let longest = matrix.iter().max_by(|a, b| length(a).total_cmp(&length(b)));
    let mut input = longest.cloned().unwrap_or_default();
    let mut gain = length(&input);
    for _ in 0..if matrix.len() > 1 { POWER_STEPS } else { 0 } {
        let dot = |row: &Vec<Complex64>| row.iter().zip(&input).map(|(g, u)| g.conj() * u).sum();
        let output: Vec<Complex64> = matrix.iter().map(dot).collect();
        let scale = length(&output).recip();
        for (j, u) in input.iter_mut().enumerate() {
            *u = matrix.iter().zip(&output).map(|(row, y)| row[j] * y * scale).sum();
        }
        gain = length(&input);
    }
    gain
}

/// A local maximum between `lo` and `hi` and its value, by golden sections.
fn climb(f: &dyn Fn(f64) -> f64, mut lo: f64, mut hi: f64) -> (f64, f64) {
    let short = (3.0 - 5f64.sqrt()) / 2.0;
    let mut best = (lo.midpoint(hi), f(lo.midpoint(hi)));
    for _ in 0..SECTIONS {
        let far = if hi - best.0 > best.0 - lo { hi } else { lo };
        let probe = best.0 + short * (far - best.0);
        let mut worse = (probe, f(probe));
        if worse.1 > best.1 {
            std::mem::swap(&mut worse, &mut best);
        }
        *(if worse.0 < best.0 { &mut lo } else { &mut hi }) = worse.0;
    }
    best
}
