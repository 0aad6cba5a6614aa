//! A design's plant as a formula.

use super::Symbols;
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Expr;

use crate::envelope::Range;
use crate::envelope::factors::split;
use crate::model::Design;

/// The plant of a design, with its true dead time, and the ranges of its parameters.
///
/// # Errors
/// If the formula or a range is past a limit.
pub fn plant_of(design: &Design) -> Result<(Expr, Vec<Range>), InputError> {
    let (plant, mut names) = (design.stated_plant(), design.symbols.names());
    let mut fraction = &plant.rational;
    if let Some(in_z) = &plant.in_z {
        (fraction, names[Symbols::S]) = (&in_z.fraction, format!("exp({}*s)", in_z.period));
    }
    let product = |polynomial: &Polynomial| {
        let factors = split(polynomial.clone()).into_iter();
        factors.map(|factor| format!("({})", factor.display(&names))).collect::<Vec<_>>().join("*")
    };
    let mut text = format!("{}/({})", product(&fraction.num), product(&fraction.den));
    if let Some(delay) = &plant.delay {
        text += &format!("*exp(-({})*s)", delay.seconds.display(&names));
    }
    let formula = Expr::parse(&text).map_err(|error| InputError::new(error.message()))?;
    let ranges =
        design.parameters().iter().map(|p| Range::new(&p.name, p.min.clone(), p.max.clone()));
    Ok((formula.map_spans(&|_| plant.model.span.clone()), ranges.collect::<Result<_, _>>()?))
}
