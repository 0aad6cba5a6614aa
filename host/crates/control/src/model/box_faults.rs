//! Faults at points of the box. They are searched for from samples, which is quick and can name a
//! cause, but none found is no proof. That is the work of [`crate::verify`].

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::{Expr, Kind};
use loopsmith_math::number::figures;
use loopsmith_math::numeric;
use loopsmith_math::numeric::damping;
use num_complex::Complex64;

use super::compiler::{Compiler, Value};
use super::program::Program;
use super::{Delay, Design, Fraction, Plant, Symbols, box_points};

/// A sum this small beside its terms is zero, but for rounding. A larger bound would refuse a
/// narrow dip that stays positive, as `(p − 0.6)² + 1e-12` has.
const VANISHING: f64 = 1e-14;
/// A root that is damped less than this is on the imaginary axis, as far as f64 can tell.
pub(crate) const UNDAMPED: f64 = 1e-9;

/// Searches the box for a point where the design has no controller: a formula that is
/// undefined, a leading coefficient or a gain that vanishes, or a cancellation on or right of the
/// imaginary axis.
///
/// # Errors
/// The first fault, with its point and its place in the file.
pub fn check(design: &Design) -> Result<(), InputError> {
    let symbols = &design.symbols;
    for atom in &symbols.atoms {
        check_defined(symbols, atom)?;
    }
    let plants = || [&design.plant].into_iter().chain(&design.full_plant);
    plants().try_for_each(|plant| check_plant(symbols, plant))?;
    check_fraction(symbols, &design.pre, "the weight")?;
    check_fraction(symbols, &design.post, "the weight")?;
    for (index, (formula, span)) in
        design.runtime.interface.iter().zip(&design.runtime.interface_spans).enumerate()
    {
        require_nonzero(symbols, formula.denominator(), span, "a denominator vanishes")?;
        if index >= 3 {
            require_nonzero(symbols, formula.numerator(), span, "the scale is zero")?;
        }
    }
    design
        .cancelled
        .iter()
        .try_for_each(|(factor, span)| check_common_factor(symbols, factor, span))?;
    let parts = [&design.plant.model, &design.pre, &design.post];
    for (zeros, poles) in parts.iter().flat_map(|zeros| parts.map(|poles| (zeros, poles))) {
        check_cancellation(symbols, zeros, poles)?;
    }
    Ok(())
}

/// Compiles polynomials in the parameters.
fn compile<'a>(
    symbols: &Symbols,
    polynomials: impl IntoIterator<Item = &'a Polynomial>,
) -> Program {
    let (mut compiler, values) = Compiler::for_symbols(symbols);
    let outputs: Vec<Value> = polynomials
        .into_iter()
        .map(|polynomial| compiler.polynomial(polynomial, &values))
        .collect();
    compiler.finish(&outputs)
}

pub(crate) fn fault(
    symbols: &Symbols,
    what: &str,
    point: &[f64],
    span: &Span,
    label: impl Into<String>,
) -> InputError {
    let help = if point.is_empty() {
        "change the formula"
    } else {
        "narrow the ranges of the parameters to leave that point out, or change the formula"
    };
    InputError::new(format!("{what} {}", symbols.describe(point)))
        .at(span.clone(), label)
        .with_help(help)
}

/// Refuses a function or a division inside an atom whose argument leaves its domain.
pub(crate) fn check_defined(symbols: &Symbols, formula: &Expr) -> Result<(), InputError> {
    use loopsmith_math::expr::Function::{Acos, Acosh, Asin, Atanh, Log, Log10, Sqrt, Tan};
    let value = |part: &Expr, point: &[f64]| {
        part.to_f64(|name| symbols.index_of(name).map(|index| point[index])).unwrap_or(f64::NAN)
    };
    let mut pending = vec![formula];
    let mut seen = std::collections::HashSet::new();
    while let Some(part) = pending.pop() {
        pending.extend(part.children().filter(|child| seen.insert(*child)));
        // Searching towards the edge of a domain finds holes that no sample falls into.
        let point = match part.kind() {
            Kind::Call(Sqrt | Log | Log10 | Acosh, x) | Kind::Power(x, _) => {
                Some(box_points::least(symbols, |point| value(x, point)).1)
            }
            Kind::Call(Asin | Acos | Atanh, x) => {
                Some(box_points::least(symbols, |point| -value(x, point).abs()).1)
            }
            Kind::Call(Tan, x) => find_zero(symbols, |point| (value(x, point).cos(), 1.0)),
            _ => None,
        };
        let mut place = point.filter(|point| {
            matches!(part.kind(), Kind::Call(Tan, _)) || !value(part, point).is_finite()
        });
        if let Kind::Product(factors) = part.kind() {
            place = factors
                .iter()
                .filter(|factor| factor.divides)
                .find_map(|factor| find_zero(symbols, |point| (value(&factor.expr, point), 0.0)));
        }
        if let Some(point) = place.or_else(|| {
            box_points::sample(symbols, 0, 0)
                .into_iter()
                .find(|point| part == formula && !value(part, point).is_finite())
        }) {
            return Err(fault(
                symbols,
                "this is undefined or infinite",
                &point,
                &part.span(),
                "here",
            ));
        }
    }
    Ok(())
}

pub(crate) fn check_delay(symbols: &Symbols, delay: &Delay) -> Result<(), InputError> {
    require_nonzero(
        symbols,
        delay.seconds.denominator(),
        &delay.span,
        "the dead time is infinite",
    )?;
    let (least, point) =
        box_points::least(symbols, |point| delay.seconds.evaluate_f64(&symbols.values(point)));
    if least < 0.0 || (least == 0.0 && delay.pade > 0) {
        return Err(fault(
            symbols,
            "the dead time is not positive",
            &point,
            &delay.span,
            "a delay of T is exp(-T*s)",
        ));
    }
    Ok(())
}

fn check_plant(symbols: &Symbols, plant: &Plant) -> Result<(), InputError> {
    let span = &plant.model.span;
    if let Some(delay) = &plant.delay {
        check_delay(symbols, delay)?;
    }
    check_fraction(symbols, &plant.model, "the plant")?;
    let states = &plant.states;
    let entries = states
        .a
        .iter()
        .chain([&states.b, &states.c])
        .chain(&states.load)
        .flatten()
        .chain([&states.d]);
    let mut denominators: Vec<&Polynomial> =
        entries.filter(|_| !plant.assumed_states).map(RationalFunction::denominator).collect();
    denominators.sort();
    denominators.dedup();
    denominators.into_iter().try_for_each(|denominator| {
        require_nonzero(symbols, denominator, span, "a denominator in the matrices vanishes")
    })
}

pub(crate) fn check_fraction(
    symbols: &Symbols,
    fraction: &Fraction,
    what: &str,
) -> Result<(), InputError> {
    let lost = if fraction.order() > 0 {
        "the leading coefficient of the denominator"
    } else {
        "the denominator"
    };
    require_nonzero(
        symbols,
        &fraction.leading(),
        &fraction.span,
        &format!("{lost} of {what} vanishes"),
    )?;
    require_nonzero(
        symbols,
        &fraction.num.content_in(Symbols::S),
        &fraction.span,
        &format!("{what} is zero"),
    )
}

pub(crate) fn require_nonzero(
    symbols: &Symbols,
    polynomial: &Polynomial,
    span: &Span,
    what: &str,
) -> Result<(), InputError> {
    zero_of(symbols, polynomial)
        .map_or(Ok(()), |point| Err(fault(symbols, what, &point, span, "here")))
}

pub(crate) fn zero_of(symbols: &Symbols, polynomial: &Polynomial) -> Option<Vec<f64>> {
    if polynomial.is_constant() {
        return polynomial.is_zero().then(|| symbols.nominal());
    }
    // Without its repeated factors it changes sign at most of its zeros.
    let simple = polynomial.square_free_part();
    let sizes = Polynomial::from_terms(simple.terms().map(|(monomial, factor)| {
        (monomial.clone(), if *factor < 0 { -factor } else { factor.clone() })
    }));
    let variables = simple.variables();
    let single =
        |variable: usize| find_zero(symbols, |point| (symbols.values(point)[variable], 0.0));
    if simple.term_count() == 1 {
        return variables.into_iter().find_map(single);
    }
    find_zero(symbols, |point| {
        let values = symbols.values(point);
        (
            simple.evaluate_f64(&values),
            sizes.evaluate_f64(&values.iter().map(|value| value.abs()).collect::<Vec<_>>()),
        )
    })
}

/// A point where a function changes sign or vanishes, given it with the size of its terms.
fn find_zero(symbols: &Symbols, function: impl Fn(&[f64]) -> (f64, f64)) -> Option<Vec<f64>> {
    let mut inside = symbols.nominal();
    let sign = function(&inside).0.signum();
    let margin = |point: &[f64]| match function(point) {
        (value, size) if size > 0.0 => sign * value / size - VANISHING,
        (value, _) => sign * value,
    };
    if margin(&inside) <= 0.0 {
        return Some(inside);
    }
    let (least, mut outside) = box_points::least(symbols, margin);
    // A function such as |x| only touches zero, and no search lands on that point exactly.
    let at_origin = |axis: usize| {
        let ([min, max], mut point) = (symbols.parameters[axis].range(), outside.clone());
        point[axis] = 0.0;
        (min <= 0.0 && max >= 0.0 && margin(&point) <= 0.0).then_some(point)
    };
    if let Some(point) =
        (0..inside.len()).find_map(at_origin).filter(|point| function(point).0 == 0.0)
    {
        return Some(point);
    }
    if least > 0.0 {
        return None;
    }
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle: Vec<f64> = inside.iter().zip(&outside).map(|(x, y)| x.midpoint(*y)).collect();
        if margin(&middle) > 0.0 { inside = middle } else { outside = middle }
    }
    Some(outside)
}

pub(crate) fn check_common_factor(
    symbols: &Symbols,
    factor: &Polynomial,
    span: &Span,
) -> Result<(), InputError> {
    let program = compile(symbols, &factor.square_free_part().coefficients(Symbols::S));
    let worst = |point: &[f64]| {
        numeric::roots(&program.run(point))
            .into_iter()
            .min_by(|x, y| damping(*x).total_cmp(&damping(*y)))
    };
    let (least, point) = box_points::least(symbols, |point| worst(point).map_or(1.0, damping));
    match zero_of(symbols, &factor.coefficients(Symbols::S)[0]) {
        _ if least <= UNDAMPED => {
            Err(cancellation(symbols, worst(&point).unwrap_or_default(), &point, span))
        }
        Some(point) => Err(cancellation(symbols, Complex64::ZERO, &point, span)),
        None => Ok(()),
    }
}

/// Refuses a zero of one part that meets a pole of another, or of the same, where neither is stable.
fn check_cancellation(
    symbols: &Symbols,
    zeros: &Fraction,
    poles: &Fraction,
) -> Result<(), InputError> {
    if zeros.num.degree(Symbols::S) == 0 || poles.order() == 0 {
        return Ok(());
    }
    let [mut num, mut den] =
        [&zeros.num, &poles.den].map(|polynomial| polynomial.coefficients(Symbols::S));
    let at_origin = match (num[0].is_zero(), den[0].is_zero()) {
        (true, _) => zero_of(symbols, &den[0]),
        (_, true) => zero_of(symbols, &num[0]),
        _ => zero_of(symbols, &num[0].gcd(&den[0])),
    };
    if let Some(point) = at_origin {
        return Err(cancellation(symbols, Complex64::ZERO, &point, &zeros.span));
    }
    for (list, polynomial) in [(&mut num, &zeros.num), (&mut den, &poles.den)] {
        *list = polynomial
            .square_free_part()
            .coefficients(Symbols::S)
            .into_iter()
            .skip_while(Polynomial::is_zero)
            .collect();
    }
    let (program, split) = (compile(symbols, num.iter().chain(&den)), num.len());
    let nearest_pair = |point: &[f64]| {
        let values = program.run(point);
        let (num, den) = values.split_at(split);
        let gap = |root: Complex64, other: &[f64]| {
            (numeric::residual(other, root) + damping(root).max(0.0), root)
        };
        let gaps = numeric::roots(num)
            .into_iter()
            .map(|zero| gap(zero, den))
            .chain(numeric::roots(den).into_iter().map(|pole| gap(pole, num)));
        gaps.min_by(|x, y| x.0.total_cmp(&y.0)).unwrap_or((1.0, Complex64::ZERO))
    };
    let (least, point) = box_points::least(symbols, |point| nearest_pair(point).0);
    if least <= UNDAMPED {
        Err(cancellation(symbols, nearest_pair(&point).1, &point, &zeros.span))
    } else {
        Ok(())
    }
}

/// A root with its conjugate, as in "1 ± 2i".
pub(crate) fn describe_root(root: Complex64) -> String {
    let visible = |part: f64| if part.abs() > 1e-6 * root.norm() { part } else { 0.0 };
    match (figures(visible(root.re), 6), visible(root.im).abs()) {
        (re, 0.0) => re,
        (re, im) => format!("{re} ± {}i", figures(im, 6)),
    }
}

fn cancellation(symbols: &Symbols, root: Complex64, point: &[f64], span: &Span) -> InputError {
    let place = describe_root(root);
    let what = "a zero cancels a pole on or right of the imaginary axis, so no controller can stabilise the plant";
    fault(symbols, what, point, span, format!("a zero here cancels the pole at s = {place}"))
}
