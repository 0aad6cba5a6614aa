//! Decimals as exact rationals.

use malachite::base::num::arithmetic::traits::Pow;
use malachite::{Natural, Rational};

use super::{Expr, limits};
use crate::error::InputError;

/// The exact value of a text such as `-0.1`, `1e-500` or `2/3`.
///
/// # Errors
/// If it is not made of numbers, the four operations and whole powers.
pub fn parse_number(text: &str) -> Result<Rational, InputError> {
    let expr = Expr::parse(text)?;
    expr.to_rational()?.ok_or_else(|| {
        InputError::new("expected an exact number, such as 0.25, 1e-6 or 2/3")
            .at(expr.span(), "not a rational number")
    })
}

/// The value of an unsigned decimal as the lexer delimits it, or of a superscript.
pub(super) fn decimal(text: &str) -> Result<Rational, InputError> {
    if let Ok(small) = text.parse::<u64>() {
        return Ok(small.into());
    }
    let text = text.replace('_', "").replace(['−', '–'], "-");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.len() + fraction.len() > limits::DIGITS {
        let message = format!("a number has more than the limit of {} digits", limits::DIGITS);
        return Err(InputError::new(message));
    }
    let exponent = exponent.parse::<i64>().ok();
    let Some(exponent) = exponent.filter(|e| e.unsigned_abs() <= u64::from(limits::EXPONENT))
    else {
        let message = format!("a number's exponent is past the limit of ±{}", limits::EXPONENT);
        return Err(InputError::new(message));
    };
    let digits: Natural =
        format!("{whole}{fraction}").parse().map_err(|()| InputError::new("expected a number"))?;
    Ok(Rational::from(digits) * Rational::from(10u32).pow(exponent - fraction.len() as i64))
}
