//! The ranges and frequencies on `envelope`'s command line.

use loopsmith_control::envelope::{LARGEST_VALUE, MOST_FREQUENCIES, Range, logarithmic_range};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expr, is_name, parse_number};
use loopsmith_math::number::nearest;
use malachite::Rational;

/// The points of a logarithmic range that does not say how many.
const DEFAULT_POINTS: usize = 200;

/// A number, or a formula of numbers such as `2*pi*50`, which stands for its value in `f64`.
fn number(text: &str) -> Result<Rational, InputError> {
    let refusal = || InputError::new(format!("`{}` is not a finite number", text.trim()));
    let formula = Expr::parse(text).map_err(|error| refusal().with_help(error.message()))?;
    match formula.to_rational().map_err(|error| refusal().with_help(error.message()))? {
        Some(exact) => Ok(exact),
        None => formula
            .to_f64(|_| None)
            .ok()
            .and_then(|x| parse_number(&format!("{x:e}")).ok())
            .ok_or_else(refusal),
    }
}

/// `NAME=LO:HI` or `NAME=VALUE`.
pub fn range(text: &str) -> Result<Range, InputError> {
    let form = "write --param NAME=LO:HI, as in --param k=0.5:2, or --param NAME=VALUE";
    let (name, values) = (text.split_once('='))
        .filter(|(name, values)| is_name(name.trim()) && values.matches(':').count() < 2)
        .ok_or_else(|| {
            InputError::new(format!("`{text}` is not a parameter's range")).with_help(form)
        })?;
    let (lo, hi) = values.split_once(':').unwrap_or((values, values));
    let end = |end| {
        number(end).map_err(|error| {
            InputError::new(format!("--param {text}: {}", error.message())).with_help(form)
        })
    };
    Range::new(name.trim(), end(lo)?, end(hi)?)
}

/// Frequencies and ranges `LO:HI[:COUNT]`, separated by commas.
pub fn frequencies(text: &str) -> Result<Vec<Rational>, InputError> {
    let refuse = |cause: &str| {
        InputError::new(format!("--omega: {cause}")).with_help(
            "give rad/s as a list, as in 1,10,30, or as a logarithmic range, as in 0.1:100:200",
        )
    };
    let read = |text| number(text).map_err(|error| refuse(error.message()));
    let too_many = || refuse(&format!("the frequencies are past the limit of {MOST_FREQUENCIES}"));
    let mut all = Vec::new();
    for item in text.split(',') {
        match item.split(':').collect::<Vec<_>>()[..] {
            [single] => all.push(read(single)?),
            [first, last, ref count @ ..] if count.len() < 2 => {
                let count = count.first().map_or(Ok(DEFAULT_POINTS), |count| count.trim().parse());
                let count = count
                    .ok()
                    .filter(|count| *count >= 2)
                    .ok_or_else(|| refuse("a range needs a whole count of at least 2"))?;
                if count > MOST_FREQUENCIES {
                    return Err(too_many());
                }
                let ends = [read(first)?, read(last)?];
                if ends.iter().any(|end| *end < 1.0 / LARGEST_VALUE || *end > LARGEST_VALUE) {
                    return Err(refuse(
                        "the ends of a logarithmic range must lie between 1e-100 and 1e100",
                    ));
                }
                let [from, to] = [0, 1].map(|k| nearest(&ends[k]));
                let mut spaced = logarithmic_range(from, to, count);
                [spaced[0], spaced[count - 1]] = ends;
                all.extend(spaced);
            }
            _ => return Err(refuse(&format!("`{item}` is neither a frequency nor a range"))),
        }
        if all.len() > MOST_FREQUENCIES {
            return Err(too_many());
        }
    }
    Ok(all)
}
