//! The shapes that version 2 tries for `pre`, each with the gain that follows the parameters.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::Expr;
use loopsmith_math::number::figures;
use loopsmith_math::numeric::{self};
use num_complex::Complex64;

use super::schedule::{Factors, Schedule};
use crate::model::file::Crossover;
use crate::model::file::scope::Scope;
use crate::model::{Draft, Fraction, Symbols};

/// The zeros and the poles beside the integrator, as shares of crossover. Those that shed a load soonest come first.
pub(super) const SHAPES: [(&[f64], &[f64]); 9] = [
    (&[], &[]),
    (&[1.0], &[]),
    (&[0.5], &[]),
    (&[0.2], &[]),
    (&[0.1], &[]),
    (&[0.2, 0.5], &[5.0]),
    (&[0.2, 1.0 / 3.0], &[10.0]),
    (&[0.5], &[10.0]),
    (&[0.2, 0.5], &[10.0, 10.0]),
];
/// A pole that is damped less than this is a resonance.
const RESONANT: f64 = 0.25;
/// One between these multiples of crossover gets a shape of its own.
const NEAR_ABOVE: std::ops::Range<f64> = 1.5..10.0;
/// The gain that counts is the least at these shares of crossover, so that it does not sag below a resonance.
pub(super) const BELOW: [f64; 4] = [1.0, 0.7, 0.5, 0.3];
/// It is taken at s = ω times this, where no undamped pole or zero can make it infinite or 0.
pub(super) const BESIDE_AXIS: Complex64 = Complex64::new(0.15, 0.99);

/// A weight without its constant factor.
pub(super) struct Shape {
    /// To follow that factor.
    pub text: String,
    pub fraction: Fraction,
    /// The factor that gives the nominal shaped plant a gain of 1 at crossover.
    pub unit_gain: f64,
}

/// Makes the shapes of one design.
pub(super) struct Shapes<'a> {
    asked: &'a Crossover,
    /// With `post`, and without dead time.
    plant: Fraction,
    factors: Factors,
    /// Each shape, to follow a gain.
    texts: Vec<String>,
}

impl<'a> Shapes<'a> {
    pub fn new(asked: &'a Crossover, draft: &Draft) -> Result<Self, InputError> {
        let (plant, symbols) = (draft.plant.rational.times(&draft.post)?, &draft.scope.symbols);
        let mut parts = [&plant.num, &plant.den].map(|p| p.coefficients(Symbols::S)).concat();
        parts.extend(
            [asked.formula.numerator(), asked.formula.denominator()].map(Polynomial::clone),
        );
        parts.retain(|part| !part.is_zero());
        let factors = Factors::new(symbols, &parts);

        let nominal = symbols.values(&symbols.nominal());
        let text = |(zeros, poles): &(&[f64], &[f64])| {
            shape_text(zeros, true, poles, &asked.formula, symbols)
        };
        let mut texts: Vec<String> = SHAPES.iter().map(text).collect();
        let omega = asked.formula.evaluate_f64(&nominal);
        let mut poles = resonances(&plant.at(&nominal).den).into_iter();
        if let Some(resonance) = poles.find(|pole| NEAR_ABOVE.contains(&(pole / omega))) {
            let Schedule { text, nominal } = factors.follow(symbols, |values| {
                let distance = |pole: &f64| (pole / resonance).ln().abs();
                let poles = resonances(&plant.at(values).den).into_iter();
                poles.min_by(|x, y| distance(x).total_cmp(&distance(y))).unwrap_or(f64::NAN)
            });
            let at = |share: f64| scaled(share * resonance / nominal, &text);
            let square = match at(1.0) {
                root if root.contains(['*', '/']) => format!("({root})^2"),
                root => root + "^2",
            };
            texts.push(format!("*(s^2 + {}*s + {square})/s/(s + {})", at(0.5), at(3.0)));
        }
        Ok(Self { asked, plant, factors, texts })
    }

    pub fn count(&self) -> usize {
        self.texts.len()
    }

    /// One of them, which keeps the shaped plant's gain at crossover nearly the same all over the box.
    pub fn shape(&self, index: usize, scope: &mut Scope) -> Result<Shape, InputError> {
        let bare = self.weight(&format!("1{}", self.texts[index]), scope)?;
        let inverse_gain = |values: &[f64]| {
            let omega = self.asked.formula.evaluate_f64(values);
            let shaped = self.plant.at(values).times(&bare.at(values));
            let gains = BELOW.map(|share| shaped.at(share * omega * BESIDE_AXIS).norm());
            1.0 / gains.into_iter().fold(f64::INFINITY, f64::min)
        };
        let schedule = self.factors.follow(&scope.symbols, inverse_gain);
        let unit_gain =
            inverse_gain(&scope.symbols.values(&scope.symbols.nominal())) / schedule.nominal;
        let text = schedule.text + &self.texts[index];
        Ok(Shape { fraction: self.weight(&format!("1{text}"), scope)?, text, unit_gain })
    }

    /// A weight from its formula, whose errors point at `crossover`.
    pub fn weight(&self, text: &str, scope: &mut Scope) -> Result<Fraction, InputError> {
        weight(text, &self.asked.span, scope)
    }
}

/// A weight from its formula, whose errors point at `span`.
pub(super) fn weight(text: &str, span: &Span, scope: &mut Scope) -> Result<Fraction, InputError> {
    let formula = Expr::parse(text).map_err(|error| error.at(span.clone(), "here"))?;
    scope.fraction(&formula.map_spans(&|_| span.clone()), "the weight")
}

/// The factors, to follow a gain, for zeros and poles at these shares of `crossover`.
pub(super) fn shape_text(
    zeros: &[f64],
    integrates: bool,
    poles: &[f64],
    crossover: &RationalFunction,
    symbols: &Symbols,
) -> String {
    let at = |share: &f64| multiple(*share, crossover, symbols);
    let poles: String = match poles {
        [pole, again] if pole == again => format!("/(s + {})^2", at(pole)),
        _ => poles.iter().map(|pole| format!("/(s + {})", at(pole))).collect(),
    };
    let zeros: String = zeros.iter().map(|zero| format!("*(s + {})", at(zero))).collect();
    zeros + if integrates { "/s" } else { "" } + &poles
}

/// The frequencies of a polynomial's lightly damped roots, from the lowest.
fn resonances(p: &[f64]) -> Vec<f64> {
    let roots = numeric::roots(p).into_iter();
    let sharp = roots.filter(|root| root.im > 0.0 && numeric::damping(*root).abs() < RESONANT);
    let mut frequencies: Vec<f64> = sharp.map(|root| root.norm()).collect();
    frequencies.sort_by(f64::total_cmp);
    frequencies
}

/// `share` times a formula, to three figures.
fn multiple(share: f64, formula: &RationalFunction, symbols: &Symbols) -> String {
    let values = symbols.values(&symbols.nominal());
    let [num, den] = [formula.numerator(), formula.denominator()].map(Polynomial::primitive_part);
    let constant =
        formula.evaluate_f64(&values) * den.evaluate_f64(&values) / num.evaluate_f64(&values);
    let part = |sign: char, p: &Polynomial| match p.display(&symbols.names()).to_string() {
        _ if p.is_one() => String::new(),
        text if symbols.names().contains(&text) => format!("{sign}{text}"),
        text => format!("{sign}({text})"),
    };
    scaled(share * constant, &(part('*', &num) + &part('/', &den)))
}

/// A number to three figures, and then `factors`.
pub(super) fn scaled(number: f64, factors: &str) -> String {
    let text = figures(number, 3) + factors;
    text.strip_prefix("1*").unwrap_or(&text).to_owned()
}
