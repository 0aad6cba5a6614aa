//! How a value is shown, with or without parameters.

use loopsmith_control::norm::Unbounded;
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::RealAlgebraic;
use loopsmith_math::expr::Expr;
use loopsmith_math::interval::{Enclosure, bits_for_digits};
use malachite::Rational;
use serde_json::{Value, json};

/// The summary leaves a longer polynomial to `--json`.
pub(super) const LONGEST_SHOWN: usize = 400;

pub(super) fn cause(unbounded: Unbounded, discrete: bool) -> &'static str {
    match unbounded {
        Unbounded::Pole if discrete => "a pole lies on the unit circle",
        Unbounded::Pole => "a pole lies on the imaginary axis",
        Unbounded::Improper => "the system is improper",
    }
}

/// An algebraic number in `name`: its polynomial, an isolating interval with exact ends, and digits.
pub(super) fn algebraic(number: &RealAlgebraic, name: &str, digits: u32) -> Value {
    let polynomial = Polynomial::from_integer_polynomial(&number.polynomial(), 0);
    let exactly = |x: &Rational| Expr::number(x.clone()).to_string();
    json!({
        "polynomial": polynomial.display(&[name]).to_string(),
        "interval": { "lo": exactly(number.lo()), "hi": exactly(number.hi()) },
        "value": enclose(number, digits),
    })
}

pub(super) fn enclose(number: &RealAlgebraic, digits: u32) -> Enclosure {
    let mut close = number.clone();
    close.refine(bits_for_digits(digits));
    Enclosure::from_bounds(close.lo(), close.hi(), digits)
}
