//! A design's plant as a formula.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::Expr;

use super::file::plant::transfer_function;
use super::{Design, Fraction, StateSpace, Symbols, multivariable};
use crate::envelope::Range;
use crate::envelope::factors::split;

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
    let delay = plant.delay.as_ref().map(|delay| &delay.seconds);
    finish(&term([&fraction.num, &fraction.den], delay, &names), &design.symbols, &plant.model.span)
}

/// The same for a multivariable plant, from one input to one output.
///
/// # Errors
/// If that entry is zero, or the formula or a range is past a limit.
pub fn entry_of(
    design: &multivariable::Design,
    input: usize,
    output: usize,
) -> Result<(Expr, Vec<Range>), InputError> {
    let (plant, names, mut terms) = (&design.plant, design.symbols.names(), Vec::new());
    let multivariable::System { a, b, c, d } = &plant.states;
    for (k, tap) in plant.taps.iter().enumerate().filter(|(_, tap)| tap.input == input) {
        let b = b.iter().map(|row| row[k].clone()).collect();
        let states = StateSpace {
            a: a.clone(),
            b,
            c: c[output].clone(),
            d: d[output][k].clone(),
            load: None,
        };
        let Fraction { num, den, .. } = transfer_function(&states, plant.span.clone())?;
        let reduced = RationalFunction::new(num, den).filter(|it| !it.is_zero());
        let delay = Some(&tap.delay).filter(|delay| !delay.is_zero());
        terms.extend(reduced.map(|it| term([it.numerator(), it.denominator()], delay, &names)));
    }
    if terms.is_empty() {
        let (input, output) = (&design.inputs[input].name, &design.outputs[output].name);
        return Err(InputError::new(format!(
            "`{input}` does not reach `{output}`, so that entry has no envelope"
        ))
        .at(plant.span.clone(), "in this plant"));
    }
    finish(&terms.join(" + "), &design.symbols, &plant.span)
}

/// A quotient, factor by factor, and its dead time.
fn term(
    [num, den]: [&Polynomial; 2],
    delay: Option<&RationalFunction>,
    names: &[String],
) -> String {
    let product = |polynomial: &Polynomial| {
        let factors = split(polynomial.clone()).into_iter();
        factors.map(|factor| format!("({})", factor.display(names))).collect::<Vec<_>>().join("*")
    };
    let delay =
        delay.map_or(String::new(), |seconds| format!("*exp(-({})*s)", seconds.display(names)));
    format!("{}/({}){delay}", product(num), product(den))
}

fn finish(text: &str, symbols: &Symbols, span: &Span) -> Result<(Expr, Vec<Range>), InputError> {
    let formula = Expr::parse(text).map_err(|error| InputError::new(error.message()))?;
    let ranges =
        symbols.parameters.iter().map(|p| Range::new(&p.name, p.min.clone(), p.max.clone()));
    Ok((formula.map_spans(&|_| span.clone()), ranges.collect::<Result<_, _>>()?))
}
