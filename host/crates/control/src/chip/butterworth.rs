//! The filter through which an estimator sees its signals.

use std::f64::consts::PI;

use loopsmith_math::numeric;
use num_complex::Complex64;

/// The highest order of a plant whose parameters are estimated from its signals' derivatives.
pub(super) const ESTIMATED_ORDER: usize = 8;
/// The highest order of the filter.
pub(super) const FILTER: usize = ESTIMATED_ORDER + 2;

/// The gains of a Butterworth filter of bandwidth 1, as a chain of trapezoidal integrators.
pub(super) fn gains(order: usize, period: f64) -> [f32; FILTER] {
    let mut butterworth = vec![1.0; 1 + order % 2];
    for k in 0..order / 2 {
        let pole = Complex64::cis(PI * (2 * k + 1 + order) as f64 / (2 * order) as f64);
        butterworth = numeric::product(&butterworth, &[1.0, -2.0 * pole.re, 1.0]);
    }
    let sums: Vec<f64> = butterworth
        .iter()
        .scan(0.0, |sum, coefficient| {
            *sum = *sum * period / 2.0 + coefficient;
            Some(*sum)
        })
        .collect();
    std::array::from_fn(|k| if k < order { (sums[k] / sums[order]) as f32 } else { 0.0 })
}
