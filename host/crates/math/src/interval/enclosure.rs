//! Proved bounds as decimal strings.

use std::fmt;

use malachite::base::num::arithmetic::traits::{Abs, Pow, PowerOf2};
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;
use malachite::{Float, Integer, Rational};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::Interval;
use super::endpoint::Endpoint;

/// Digits printed beyond those asked for, so that printing adds at most 2% of the width allowed.
const GUARD_DIGITS: u32 = 3;

/// Beyond this power of two (about 10^±1,260,000) a bound is widened instead of written out.
const LARGEST_EXPONENT: i32 = 1 << 22;

/// Two decimal numbers, rounded outwards, that are proved to hold a value.
///
/// It serialises as `{"lo": "…", "hi": "…"}`, and displays as `3.1415927 ± 5e-8`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Enclosure {
    lo: Decimal,
    hi: Decimal,
}

/// A bound as it is printed, and its exact value unless it is infinite.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Decimal {
    text: String,
    value: Option<Rational>,
}

impl Enclosure {
    /// Encloses `lo` to `hi`, with enough figures for a relative width of `10^-digits`. Whether the
    /// bounds are that close is for [`Self::has_digits`] to say.
    pub fn from_bounds(lo: &Rational, hi: &Rational, digits: u32) -> Self {
        let figures = digits.saturating_add(GUARD_DIGITS);
        Self {
            lo: Decimal::with_figures(lo.min(hi), figures, RoundingMode::Floor),
            hi: Decimal::with_figures(lo.max(hi), figures, RoundingMode::Ceiling),
        }
    }

    /// `"inf"` twice: proved to be unbounded above.
    pub fn infinite() -> Self {
        Self { lo: Decimal::infinite(true), hi: Decimal::infinite(true) }
    }

    /// `"-inf"` twice: proved to be unbounded below.
    pub fn negative_infinite() -> Self {
        Self { lo: Decimal::infinite(false), hi: Decimal::infinite(false) }
    }

    /// The lower bound.
    pub fn lo(&self) -> &str {
        &self.lo.text
    }

    /// The upper bound.
    pub fn hi(&self) -> &str {
        &self.hi.text
    }

    /// The exact values of the printed bounds, if both are finite.
    pub fn bounds(&self) -> Option<(&Rational, &Rational)> {
        self.lo.value.as_ref().zip(self.hi.value.as_ref())
    }

    /// Whether the printed bounds are equal, or differ by at most `10^-digits` of the smaller in size.
    pub fn has_digits(&self, digits: u32) -> bool {
        self.lo == self.hi
            || self.bounds().is_some_and(|(lo, hi)| {
                (hi - lo) * power_of_ten(digits.into()) <= lo.abs().min(hi.abs())
            })
    }

    /// Whether the printed bounds are equal, or differ by at most `width`.
    pub fn is_within(&self, width: f64) -> bool {
        self.lo == self.hi || self.bounds().is_some_and(|(lo, hi)| hi - lo <= width)
    }

    /// The number nearest to the middle, which is infinite if a bound is, and NaN if it has no sign.
    pub fn approximate(&self) -> f64 {
        let read = |bound: &Decimal| bound.text.parse().unwrap_or(f64::NAN);
        f64::midpoint(read(&self.lo), read(&self.hi))
    }

    /// A short form of at most `figures` significant figures, whose `±` still holds the value.
    pub fn summary(&self, figures: u32) -> String {
        let Some((lo, hi)) = self.bounds() else {
            return if self.lo == self.hi {
                self.lo().into()
            } else {
                format!("[{}, {}]", self.lo(), self.hi())
            };
        };
        let middle = (lo + hi) / Rational::from(2);
        let known = if lo == hi || middle == 0 {
            i64::MAX
        } else {
            decade(&middle) - decade(&(hi - lo)) + 2
        };
        let figures = known.clamp(1, figures.max(1).into()) as u32;
        let shown = Decimal::with_figures(&middle, figures, RoundingMode::Nearest);
        let centre = shown.value.as_ref().unwrap_or(&middle);
        let radius = (hi - centre).max(centre - lo);
        if radius == 0 {
            return shown.text;
        }
        format!(
            "{} ± {}",
            shown.text,
            Decimal::with_figures(&radius, 2, RoundingMode::Ceiling).text
        )
    }
}

impl<T: Endpoint> Interval<T> {
    /// This interval in decimals, as [`Enclosure::from_bounds`] writes them.
    pub fn enclosure(&self, digits: u32) -> Enclosure {
        let figures = digits.saturating_add(GUARD_DIGITS);
        Enclosure {
            lo: Decimal::from_float(&self.lo.as_float(), figures, RoundingMode::Floor),
            hi: Decimal::from_float(&self.hi.as_float(), figures, RoundingMode::Ceiling),
        }
    }
}

impl fmt::Display for Enclosure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.summary(u32::try_from(self.lo().len() + 1).unwrap_or(u32::MAX)))
    }
}

impl Serialize for Enclosure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Enclosure", 2)?;
        fields.serialize_field("lo", self.lo())?;
        fields.serialize_field("hi", self.hi())?;
        fields.end()
    }
}

impl Decimal {
    fn infinite(positive: bool) -> Self {
        Self { text: if positive { "inf" } else { "-inf" }.into(), value: None }
    }

    fn from_float(value: &Float, figures: u32, mode: RoundingMode) -> Self {
        let positive = value.is_sign_positive();
        let outwards = positive == (mode == RoundingMode::Ceiling);
        let limit = |exponent: i32| {
            let size = Rational::power_of_2(i64::from(exponent));
            Some(if positive { size } else { -size })
        };
        let exact = match value.get_exponent().unwrap_or(0) {
            exponent if exponent > LARGEST_EXPONENT && outwards => None,
            exponent if exponent > LARGEST_EXPONENT => limit(LARGEST_EXPONENT),
            exponent if exponent < -LARGEST_EXPONENT && outwards => limit(-LARGEST_EXPONENT),
            exponent if exponent < -LARGEST_EXPONENT => Some(Rational::from(0)),
            _ => Rational::try_from(value).ok(),
        };
        exact.map_or(Self::infinite(positive), |exact| Self::with_figures(&exact, figures, mode))
    }

    fn with_figures(value: &Rational, figures: u32, mode: RoundingMode) -> Self {
        if *value == 0 {
            return Self { text: "0".into(), value: Some(value.clone()) };
        }
        let last_place = decade(value) + 1 - i64::from(figures);
        let unit = power_of_ten(last_place);
        let whole = Integer::rounding_from(value / &unit, mode).0;
        let digits = whole.unsigned_abs_ref().to_string();
        let leading_place = last_place + digits.len() as i64 - 1;
        let sign = if whole < 0 { "-" } else { "" };
        Self {
            text: format!("{sign}{}", spell(digits.trim_end_matches('0'), leading_place)),
            value: Some(Rational::from(whole) * unit),
        }
    }
}

/// Writes `d.ddd × 10^place`, without an exponent where that is easy to read.
fn spell(digits: &str, place: i64) -> String {
    let with_point = |at: usize| match digits.split_at_checked(at) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
        _ => format!("{digits:0<at$}"),
    };
    match place {
        0..16 => with_point(place as usize + 1),
        -4..0 => format!("0.{}{digits}", "0".repeat((-place - 1) as usize)),
        _ => format!("{}e{place}", with_point(1)),
    }
}

fn power_of_ten(exponent: i64) -> Rational {
    Rational::from(10).pow(exponent)
}

/// `⌊log₁₀|value|⌋`, for a value that is not zero.
fn decade(value: &Rational) -> i64 {
    let estimate = (value.floor_log_base_2_abs() as f64 * std::f64::consts::LOG10_2).floor() as i64;
    let (size, mut decade) = (value.abs(), estimate - 1);
    let mut next = power_of_ten(estimate);
    while next <= size {
        next *= Rational::from(10);
        decade += 1;
    }
    decade
}

#[cfg(test)]
mod tests {
    use malachite::Float;

    use super::Enclosure;
    use crate::expr::{Expr, parse_number};
    use crate::interval::Interval;

    #[test]
    fn enclosures_print_known_digits() {
        let machin = Expr::parse("16*atan(1/5) - 4*atan(1/239)").unwrap();
        let pi = Interval::<Float>::evaluate(&machin, 200, &|_| None).unwrap();
        let enclosure = pi.enclosure(30);
        assert_eq!(enclosure.lo(), "3.1415926535897932384626433832795");
        assert_eq!(enclosure.hi(), "3.14159265358979323846264338327951");
        assert!(enclosure.has_digits(32) && !enclosure.has_digits(33));
        assert_eq!(enclosure.summary(6), "3.14159 ± 2.7e-6");

        for (value, lo, hi) in [
            ("1e500", "1e500", "1e500"),
            ("-2/3", "-0.6667", "-0.6666"),
            ("999.99", "999.9", "1000"),
            ("1.23456e-9", "1.234e-9", "1.235e-9"),
            ("0", "0", "0"),
        ] {
            let value = parse_number(value).unwrap();
            let printed = serde_json::to_value(Enclosure::from_bounds(&value, &value, 1)).unwrap();
            assert_eq!(printed, serde_json::json!({ "lo": lo, "hi": hi }));
        }
        assert!(Enclosure::infinite().has_digits(15));
        assert!(!Interval::new(1.0, f64::INFINITY).enclosure(15).has_digits(1));
    }
}
