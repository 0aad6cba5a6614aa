//! Numbers rounded to f64, and to a few figures.

use malachite::Rational;
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;

/// The f64 nearest to a number, or an infinity beyond its range.
pub fn nearest(value: &Rational) -> f64 {
    let nearest = f64::rounding_from(value, RoundingMode::Nearest).0;
    if nearest.abs() == f64::MAX { nearest * 2.0 } else { nearest }
}

/// A number to at most `count` significant figures, with an exponent only if it is very large or small.
pub fn figures(value: f64, count: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", count.saturating_sub(1)).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
