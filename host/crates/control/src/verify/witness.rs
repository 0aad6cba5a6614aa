//! Exact points of the box, and what can be proved at one.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::is_hurwitz;
use loopsmith_math::expr::parse_number;
use loopsmith_math::interval::Interval;
use loopsmith_math::number::nearest;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;
use malachite::rational::rational::arithmetic::traits::SimplestRationalInInterval;

use super::cells::{Cells, conditions};
use super::climb::{Sample, climb};
use crate::model::{Design, Symbols};
use crate::synthesis;

/// The figures that tell any two `f64` apart.
const ALL_FIGURES: usize = 17;

const NOMINAL_FIGURES: usize = 6;

fn inside(design: &Design, j: usize, value: Rational) -> Rational {
    let parameter = &design.parameters()[j];
    value.clamp(parameter.min.clone(), parameter.max.clone())
}

fn decimal(design: &Design, j: usize, value: f64, figures: usize) -> Rational {
    inside(design, j, parse_number(&format!("{value:.*e}", figures - 1)).unwrap_or_default())
}

/// The point with the shortest decimals that is as bad as `worst`, but for rounding.
pub fn tidied(cells: &Cells<'_>, worst: &Sample, limit: f64) -> Vec<Rational> {
    /// The share of γ_opt that a shorter decimal may cost. Rounding errors grow with its square.
    const LOSS: f64 = 1e-11;
    const MOST_LOSS: f64 = 1e-6;
    let loss = MOST_LOSS.min(LOSS * worst.gamma * worst.gamma);
    let mut point = worst.point.clone();
    let tidy = |j: usize| {
        let value = point[j];
        let is_as_bad = |short: &Rational| {
            point[j] = nearest(short);
            let gamma = cells.gamma_at(&point);
            gamma >= worst.gamma * (1.0 - loss)
                && gamma.is_finite() == worst.gamma.is_finite()
                && (gamma > limit || worst.gamma <= limit)
        };
        let decimals = (1..=ALL_FIGURES).map(|figures| decimal(cells.design, j, value, figures));
        // A parameter that does not matter stays nominal.
        let nominal = decimal(cells.design, j, cells.design.nominal()[j], NOMINAL_FIGURES);
        let shortest = std::iter::once(nominal).chain(decimals).find(is_as_bad);
        shortest.unwrap_or_else(|| decimal(cells.design, j, value, ALL_FIGURES))
    };
    (0..worst.point.len()).map(tidy).collect()
}

/// A proved lower bound on γ_opt at a point. Where there is no controller, γ_opt counts as infinite.
pub fn least_gamma(cells: &Cells<'_>, point: &[Rational], limit: f64) -> Rational {
    const DIGITS: u32 = 20;
    let solved = synthesis::solve(cells.design, point, DIGITS).ok();
    if let Some((lo, _)) = solved.as_ref().and_then(|solution| solution.gamma_opt.bounds()) {
        return lo.clone();
    }
    // With a fixed γ that is too small, there is no solution to ask.
    let sides: Vec<Interval> =
        point.iter().map(|value| Interval::from_rational(value, 0)).collect();
    let proved = cells.values(&sides).and_then(|values| {
        let pencil = cells.pencil(&values, None)?;
        let levels =
            [1e-12, 1e-9, 1e-6, 1e-3, 0.5].map(|share| pencil.centre_gamma() * (1.0 - share));
        levels
            .into_iter()
            .chain([limit])
            .filter(|level| *level >= 1.0 && pencil.is_above(*level))
            .reduce(f64::max)
    });
    Rational::try_from(proved.unwrap_or(1.0)).unwrap_or_default()
}

/// A point next to `near` at which exact arithmetic shows that no controller exists, and why.
pub fn without_controller(
    cells: &Cells<'_>,
    near: &[f64],
) -> Option<(Vec<Rational>, &'static str)> {
    /// How far from `near` a simple fraction is looked for, as shares of each value.
    const REACHES: [f64; 5] = [1e-2, 1e-4, 1e-6, 1e-9, 1e-12];
    let design = cells.design;
    let simplest = |point: &[f64], reach: f64| -> Vec<Rational> {
        let simple = |(j, value): (usize, &f64)| {
            let (value, parameter) =
                (Rational::try_from(*value).unwrap_or_default(), &design.parameters()[j]);
            let holds_zero = parameter.min <= 0 && parameter.max >= 0;
            let size = if holds_zero { &parameter.max - &parameter.min } else { (&value).abs() };
            let reach = size * Rational::try_from(reach).unwrap_or_default();
            inside(
                design,
                j,
                Rational::simplest_rational_in_closed_interval(
                    &(&value - &reach),
                    &(&value + &reach),
                ),
            )
        };
        point.iter().enumerate().map(simple).collect()
    };
    // On a curve of faults, all but one parameter can be given simple values first.
    let along = (0..near.len()).map(|free| {
        let mut point: Vec<f64> = simplest(near, REACHES[0]).iter().map(nearest).collect();
        point[free] = near[free];
        let [min, max] = design.parameters()[free].range();
        let steps =
            (0..near.len()).map(|j| if j == free { (max - min) / 64.0 } else { 0.0 }).collect();
        climb(cells, Sample { gamma: cells.gamma_at(&point), point }, steps, f64::MAX).point
    });
    let conditions = conditions(design);
    std::iter::once(near.to_vec())
        .chain(along)
        .flat_map(|point| {
            let rounded = |figures| {
                point
                    .iter()
                    .enumerate()
                    .map(|(j, x)| decimal(design, j, *x, figures))
                    .collect::<Vec<_>>()
            };
            [&REACHES.map(|reach| simplest(&point, reach))[..], &[3, 4, 5, 6, 7, 8].map(rounded)]
                .concat()
        })
        .find_map(|point| fault_at(design, &conditions, &point).map(|cause| (point, cause)))
}

/// Whether exact arithmetic shows that the nominal point has no controller.
pub fn is_nominal_faulty(design: &Design) -> bool {
    let nominal: Vec<Rational> = design.parameters().iter().map(|p| p.nominal.clone()).collect();
    fault_at(design, &conditions(design), &nominal).is_some()
}

fn fault_at(
    design: &Design,
    conditions: &[Polynomial],
    point: &[Rational],
) -> Option<&'static str> {
    const BITS: u64 = 256;
    let parameters: Vec<Interval<malachite::Float>> =
        point.iter().map(|x| Interval::from_rational(x, BITS)).collect();
    // An atom whose value is not exactly known stays a variable, on which a fault must not depend.
    let values: Vec<Polynomial> = (design.symbols.enclose(&parameters, BITS).iter().enumerate())
        .map(|(symbol, value)| match value.rational_bounds() {
            _ if symbol == Symbols::S => Polynomial::variable(symbol),
            _ if symbol <= point.len() => Polynomial::constant(point[symbol - 1].clone()),
            Some((lo, hi)) if lo == hi => Polynomial::constant(lo),
            _ => Polynomial::variable(symbol),
        })
        .collect();
    let is_unstable = |p: &Polynomial| {
        let in_s = p.cofactor(&p.content_in(Symbols::S)).to_integer_polynomial(Symbols::S);
        in_s.is_some_and(|p| !is_hurwitz(&p))
    };
    const CANCELLED: &str = "a zero cancels a pole on or right of the imaginary axis";
    for condition in conditions {
        let here = condition.compose(&values);
        if here.is_zero() || here.degree(Symbols::S) < condition.degree(Symbols::S) {
            return Some("a scale, a denominator or its leading coefficient vanishes");
        }
        if is_unstable(&here) {
            return Some(CANCELLED);
        }
    }
    let parts = [&design.plant.model, &design.pre, &design.post];
    let [num, den]: [Polynomial; 2] = [0, 1].map(|side| {
        parts.iter().map(|part| [&part.num, &part.den][side].compose(&values)).product()
    });
    is_unstable(&num.gcd(&den)).then_some(CANCELLED)
}
