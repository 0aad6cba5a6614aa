//! The weight for a crossover frequency, as version 1 of the design file chooses it.

use crate::model::Gamma;
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Expr;
use loopsmith_math::number::figures;
use loopsmith_math::numeric;
use loopsmith_math::numeric::Ratio;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Pow;

use super::lag::USUAL_HOST_ORDER;
use crate::model::file::Crossover;
use crate::model::file::scope::Scope;
use crate::model::{Fraction, Symbols};
use crate::synthesis::{USUAL_GAMMA_LIMIT, trial};

/// Shapes for `pre`, in x = s/crossover, from the gentlest. Each has an integrator.
const SHAPES: [&str; 6] = [
    "1/x",
    "(x + 1)/x",
    "(x + 1/5)/x",
    "(x + 1/10)/x",
    "(x + 1/10)/x * (x + 1/2)/(x + 5)",
    "(x + 1/10)/x * (x + 1/3)/(x + 10)",
];
/// The shaped plant has to fall by this power of frequency around crossover, or it has no clear one.
const LEAST_SLOPE: f64 = 0.75;
/// A shape with this γ_opt is good enough.
const GOOD_GAMMA: f64 = 2.3;
/// Otherwise, a gentler shape is passed over for one whose γ_opt is lower by this factor.
const WORTH_CHANGING: f64 = 0.85;

/// A weight with integral action that gives the nominal loop its crossover, and keeps the shaped
/// plant's gain at that frequency the same all over the box.
///
/// Its shape is the gentlest with a clear crossover and a good γ_opt at the nominal point.
pub(super) fn choose(
    asked: &Crossover,
    plant: &Fraction,
    scope: &mut Scope,
) -> Result<(Fraction, String), InputError> {
    let Crossover { written, formula: crossover, span } = asked;
    let values = scope.symbols.values(&scope.symbols.nominal());
    let omega = crossover.evaluate_f64(&values);
    let x = Expr::parse("s/w")?.substitute(&|name| (name == "w").then(|| written.clone()))?;
    let mut best: Option<(f64, Fraction, Expr, f64)> = None;
    for shape in SHAPES {
        let formula =
            Expr::parse(shape)?.substitute(&|_| Some(x.clone()))?.map_spans(&|_| span.clone());
        let weight = scope.fraction(&formula, "the weight")?;
        let shaped = plant.times(&weight)?;
        if plant.order() < USUAL_HOST_ORDER && shaped.order() > USUAL_HOST_ORDER {
            continue;
        }
        let Some((score, boost)) = rate(&shaped.at(&values), omega) else {
            continue;
        };
        if best
            .as_ref()
            .is_none_or(|(least, ..)| *least > GOOD_GAMMA && score < WORTH_CHANGING * least)
        {
            best = Some((score, weight, formula, boost));
        }
    }
    let (_, weight, formula, boost) = best.ok_or_else(|| {
        InputError::new("no weight with an integrator gives this plant that crossover").at(span.clone(), "here")
            .with_help("the plant may have a zero at s = 0, a pole or zero at this frequency, or too high an order; write `pre` yourself")
    })?;
    let inverse = inverse_gain([plant, &weight], crossover, &scope.symbols.names(), &values);
    let pre = Expr::parse(&format!("{}{inverse}*{formula}", figures(boost, 3)))
        .map_err(|error| error.at(span.clone(), "here"))?
        .map_spans(&|_| span.clone());
    Ok((scope.fraction(&pre, "the weight")?, pre.to_string()))
}

/// How poor a shape is, which is its γ_opt unless it has no clear crossover, and the gain that
/// the shaped plant needs at `omega` for the loop, K∞ included, to have a gain of 1 there.
fn rate(shaped: &Ratio, omega: f64) -> Option<(f64, f64)> {
    /// Each pass takes the error to a half or so.
    const PASSES: usize = 12;
    /// Past this gain, the plant cannot give the crossover, and γ_opt says so.
    const MOST_BOOST: f64 = 4.0;
    let gain = |at: f64| shaped.response(at).norm();
    let (mut boost, mut gamma) = (1.0_f64, 0.0);
    for _ in 0..PASSES {
        let central;
        (gamma, central) = trial(
            &Ratio {
                num: numeric::product(&shaped.num, &[boost / gain(omega)]),
                den: shaped.den.clone(),
            },
            &Gamma::default(),
        )?;
        boost = (boost / central.response(omega).norm()).sqrt().clamp(1.0 / MOST_BOOST, MOST_BOOST);
    }
    let clear = (gain(omega / 3.0) / gain(3.0 * omega)).log(9.0) >= LEAST_SLOPE;
    Some((if clear { gamma } else { gamma * USUAL_GAMMA_LIMIT }, boost))
}

/// 1/|plant · weight| at iω, as factors to append to a formula. They keep their signs at `nominal`.
///
/// What is rational stays outside the root, where it cancels the plant's gain exactly. The rest
/// stays sums of squares of products: expanded, they would cancel most of the digits of an f32.
fn inverse_gain(
    fractions: [&Fraction; 2],
    omega: &RationalFunction,
    names: &[String],
    nominal: &[f64],
) -> String {
    let (mut outside, mut constant) = (RationalFunction::one(), Rational::from(1));
    let mut sums = String::new();
    for (polynomial, power) in fractions.iter().flat_map(|it| [(&it.den, 1_i64), (&it.num, -1)]) {
        // |re + i im| is |common| √(a² + b²), with a and b coprime.
        let [re, im] = on_axis(polynomial, omega);
        let (a, b, common) = match re.checked_div(&im).map(RationalFunction::into_parts) {
            Some((a, b)) => (a, b.clone(), im.checked_div(&b.into()).unwrap_or_default()),
            None => (Polynomial::one(), Polynomial::zero(), re),
        };
        outside *= if power > 0 { common } else { common.reciprocal().unwrap_or_default() };
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            constant *= (&a * &a + &b * &b).pow(power);
        } else {
            let [a, b] = [a, b].map(|part| match part.as_constant() {
                Some(value) => (&value * &value).to_string(),
                None if part.leading_coefficient() < 0 => {
                    format!("({})^2", (-part).product_formula(names))
                }
                None => format!("({})^2", part.product_formula(names)),
            });
            sums += &format!("{}({a} + {b})", if power > 0 { '*' } else { '/' });
        }
    }
    if outside.evaluate_f64(nominal) < 0.0 {
        outside = -outside;
    }
    let (above, below) = outside.into_parts();
    let inside = format!("{constant}{sums}");
    let factors = [
        (!above.is_one()).then(|| format!("*{}", above.product_formula(names))),
        (inside != "1").then(|| format!("*sqrt({})", inside.strip_prefix("1*").unwrap_or(&inside))),
        (!below.is_one()).then(|| format!("/({})", below.product_formula(names))),
    ];
    factors.into_iter().flatten().collect()
}

/// The real and the imaginary part of p(iω).
fn on_axis(polynomial: &Polynomial, omega: &RationalFunction) -> [RationalFunction; 2] {
    let mut parts = [RationalFunction::zero(), RationalFunction::zero()];
    for (k, coefficient) in polynomial.coefficients(Symbols::S).into_iter().enumerate() {
        let sign = Rational::from(if k % 4 < 2 { 1 } else { -1 });
        parts[k % 2] += RationalFunction::from(coefficient.scale(&sign)) * omega.pow(k as u32);
    }
    parts
}
