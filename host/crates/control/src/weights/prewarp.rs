//! Resonators moved to where Tustin's rule puts them back on their frequency.
//!
//! The rule takes a pole at ω to (2/h)·atan(ωh/2). So a term A(s)/(s² + βs + ω²) of a weight's partial
//! fractions gets (2/h)·tan(ωh/2) for ω, and keeps its A.

use std::collections::HashSet;
use std::f64::consts::PI;

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, split};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expr, Kind};
use loopsmith_math::number::figures;
use loopsmith_math::numeric;

use crate::model::file::scope::Scope;
use crate::model::{Fraction, Symbols, box_points, in_s, is_resonator};

/// A resonator that moves by less than this share of its frequency stays, as f32 blurs it as much.
const UNSEEN: f64 = 1e-7;
/// A damped one stays if it moves by less than this share of its width.
const WITHIN_WIDTH: f64 = 0.01;

/// `weight`, prewarped for a sample `rate` in Hz. Its resonators are looked for among the sums that are `written`.
pub(super) fn resonators(
    weight: &Fraction,
    written: &[Expr],
    rate: f64,
    scope: &mut Scope,
) -> Result<Fraction, InputError> {
    let values = scope.symbols.values(&scope.symbols.nominal());
    let moves = |pole: &num_complex::Complex64| {
        let shift = (pole.im / rate).powi(2) / 12.0;
        is_resonator(*pole) && shift > UNSEEN.max(WITHIN_WIDTH * numeric::damping(*pole).abs())
    };
    let moving =
        |p: &Polynomial| numeric::roots(&in_s(p, &values)).iter().copied().filter(moves).count();
    if moving(&weight.den) == 0 {
        return Ok(weight.clone());
    }
    let whole = RationalFunction::new(weight.num.clone(), weight.den.clone()).unwrap_or_default();
    let (mut warped, mut left) = (whole, weight.den.clone());
    for factor in quadratics(weight, written, scope)?.iter().filter(|factor| moving(factor) > 0) {
        let (Some(rest), Some(others)) = (left.div_exact(factor), weight.den.div_exact(factor))
        else {
            continue;
        };
        let [square, width] = monic(factor);
        let Some(above) = residue([&weight.num, &others], [&square, &width]) else { continue };
        let s = RationalFunction::variable(Symbols::S);
        let term = |square: &RationalFunction| above.checked_div(&(&s * (&s + &width) + square));
        let moved = warped_square(&square, rate, weight, scope)?;
        if let (Some(new), Some(old), Some(lead)) =
            (term(&moved), term(&square), factor.coefficients(Symbols::S).pop())
        {
            warped += (new - old).checked_div(&lead.into()).unwrap_or_default();
            left = rest;
        }
    }
    if moving(&left) > 0 {
        return Err(InputError::new("a resonator of this weight cannot be prewarped")
            .at(weight.span.clone(), "repeated, or multiplied out with another")
            .with_help("write each once, as its own factor such as (s^2 + w^2); or set design_for = \"continuous\" under [controller]"));
    }
    let (num, den) = warped.into_parts();
    Ok(Fraction { num, den, span: weight.span.clone() })
}

/// Polynomials of degree 2 in s that may divide the weight's denominator.
fn quadratics(
    weight: &Fraction,
    written: &[Expr],
    scope: &mut Scope,
) -> Result<Vec<Polynomial>, InputError> {
    let (mut sums, mut seen) = (vec![weight.den.clone()], HashSet::new());
    let mut pending: Vec<&Expr> = written.iter().collect();
    while let Some(part) = pending.pop() {
        pending.extend(part.children().filter(|child| child.uses("s") && seen.insert(*child)));
        if matches!(part.kind(), Kind::Sum(_)) {
            sums.push(scope.expand(part)?.0.gcd(&weight.den));
        }
    }
    let without_s = |(factor, _): (Polynomial, usize)| {
        factor.div_exact(&Polynomial::variable(Symbols::S)).unwrap_or(factor)
    };
    let factors = sums.iter().flat_map(split).map(without_s);
    Ok(factors.filter(|factor| factor.degree(Symbols::S) == 2).collect())
}

/// ω² and β of a quadratic.
fn monic(quadratic: &Polynomial) -> [RationalFunction; 2] {
    let all = quadratic.coefficients(Symbols::S);
    [0, 1].map(|k| RationalFunction::new(all[k].clone(), all[2].clone()).unwrap_or_default())
}

/// The A of degree 1 that equals `num/others` where s² + βs + ω² = 0, unless `others` vanishes there.
fn residue(
    [num, others]: [&Polynomial; 2],
    [square, width]: [&RationalFunction; 2],
) -> Option<RationalFunction> {
    let reduced = |p: &Polynomial| {
        let zero = [RationalFunction::zero(), RationalFunction::zero()];
        p.coefficients(Symbols::S).into_iter().rev().fold(zero, |[low, high], next| {
            [RationalFunction::from(next) - &high * square, low - &high * width]
        })
    };
    let ([n0, n1], [r0, r1]) = (reduced(num), reduced(others));
    let norm = &r0 * (&r0 - &r1 * width) + &r1 * &r1 * square;
    let low = &n0 * (&r0 - &r1 * width) + &n1 * &r1 * square;
    (low + (&n1 * &r0 - &n0 * &r1) * RationalFunction::variable(Symbols::S)).checked_div(&norm)
}

/// `((2/h)·tan(ωh/2))²`: a number if ω is one, and else a formula.
fn warped_square(
    square: &RationalFunction,
    rate: f64,
    weight: &Fraction,
    scope: &mut Scope,
) -> Result<RationalFunction, InputError> {
    let symbols = &scope.symbols;
    let omega = |point: &[f64]| square.evaluate_f64(&symbols.values(point)).sqrt();
    let (lowest, highest) =
        (box_points::least(symbols, omega).0, -box_points::least(symbols, |at| -omega(at)).0);
    if highest >= PI * rate {
        let hertz = figures(highest / (2.0 * PI), 4);
        return Err(InputError::new(format!(
            "a resonator at {hertz} Hz is not below half the sample rate"
        ))
        .at(weight.span.clone(), "in this weight")
        .with_help("leave it out, or raise the sample rate"));
    }
    let twice = figures(2.0 * rate, 15);
    let text = if lowest == highest {
        figures((2.0 * rate * (lowest / (2.0 * rate)).tan()).powi(2), 12)
    } else {
        format!("({twice}*tan(sqrt({})/{twice}))^2", square.display(&symbols.names()))
    };
    let formula = Expr::parse(&text).map_err(|error| error.at(weight.span.clone(), "here"))?;
    scope.formula(&formula.map_spans(&|_| weight.span.clone()))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use crate::weights::parse;

    fn design(pre: &str) -> String {
        format!(
            "version = 2\nparameters.w = {{ min = 300, max = 400, nominal = 314 }}\n\
             plant.tf = '1/(s + 20)'\nweights.pre = '{pre}'\ncontroller.sample_rate = 5000"
        )
    }

    /// The sum of the terms, each with its own pole moved, is worked out here in complex numbers.
    #[test]
    fn each_term_keeps_its_numerator_however_the_weight_is_written() {
        let (s, w) = (Complex64::new(30.0, 900.0), 380.0);
        let term = |gain: f64, omega: f64| gain * s / (s * s + (1e4 * (omega / 1e4).tan()).powi(2));
        for (pre, expected) in [
            (
                "w*(2 + 3*s/(s^2 + w^2) + s/(s^2 + (5*w)^2))",
                w * (2.0 + term(3.0, w) + term(1.0, 5.0 * w)),
            ),
            ("(s^2 + 90*s + 4e6)/(s^2 + 4e6)", 1.0 + term(90.0, 2e3)),
            ("1 + 7/s + s/4e6/(s^2/4e6 + 1)", 1.0 + 7.0 / s + term(1.0, 2e3)),
            ("(s^3 + 8*s^2 + 4e6*s + 28e6)/(s^3 + 4e6*s)", 1.0 + 7.0 / s + term(1.0, 2e3)),
        ] {
            let design = parse(&design(pre)).unwrap();
            let found = design.pre.at(&design.symbols.values(&[w])).at(s);
            assert!((found / expected - 1.0).norm() < 1e-10, "{pre}: {found} {expected}");
        }
    }

    #[test]
    fn what_cannot_be_prewarped_is_refused() {
        for (pre, words) in [
            ("1 + s/(s^2 + 4e8)", "half the sample rate"),
            ("1 + s^3/(s^4 + 5e6*s^2 + 4e12)", "cannot be prewarped"),
            ("1 + s^3/(s^2 + 4e6)^2", "cannot be prewarped"),
        ] {
            assert!(parse(&design(pre)).unwrap_err().message().contains(words), "{pre}");
        }
    }
}
