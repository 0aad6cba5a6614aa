//! Exact points of the box, and what can be proved at one.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::is_hurwitz;
use loopsmith_math::expr::parse_number;
use loopsmith_math::interval::Interval;
use loopsmith_math::number::nearest;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;
use malachite::rational::rational::arithmetic::traits::SimplestRationalInInterval;

use super::climb::{Sample, climb};
use super::prover::Prover;
use crate::model::Symbols;

/// The figures that tell any two `f64` apart.
pub const ALL_FIGURES: usize = 17;

const NOMINAL_FIGURES: usize = 6;

pub const CANCELLED: &str = "a zero cancels a pole on or right of the imaginary axis";

fn inside(symbols: &Symbols, j: usize, value: Rational) -> Rational {
    let parameter = &symbols.parameters[j];
    value.clamp(parameter.min.clone(), parameter.max.clone())
}

pub fn decimal(symbols: &Symbols, j: usize, value: f64, figures: usize) -> Rational {
    inside(symbols, j, parse_number(&format!("{value:.*e}", figures - 1)).unwrap_or_default())
}

/// The point with the shortest decimals that is as bad as `worst`, but for rounding.
pub fn tidied(cells: &impl Prover, worst: &Sample, limit: f64) -> Vec<Rational> {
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
        let decimals = (1..=ALL_FIGURES).map(|figures| decimal(cells.symbols(), j, value, figures));
        // A parameter that does not matter stays nominal.
        let nominal = decimal(cells.symbols(), j, cells.symbols().nominal()[j], NOMINAL_FIGURES);
        let shortest = std::iter::once(nominal).chain(decimals).find(is_as_bad);
        shortest.unwrap_or_else(|| decimal(cells.symbols(), j, value, ALL_FIGURES))
    };
    (0..worst.point.len()).map(tidy).collect()
}

/// A point next to `near` at which exact arithmetic shows that no controller exists, and why.
pub fn without_controller(
    cells: &impl Prover,
    near: &[f64],
) -> Option<(Vec<Rational>, &'static str)> {
    /// How far from `near` a simple fraction is looked for, as shares of each value.
    const REACHES: [f64; 5] = [1e-2, 1e-4, 1e-6, 1e-9, 1e-12];
    let symbols = cells.symbols();
    let simplest = |point: &[f64], reach: f64| -> Vec<Rational> {
        let simple = |(j, value): (usize, &f64)| {
            let (value, parameter) =
                (Rational::try_from(*value).unwrap_or_default(), &symbols.parameters[j]);
            let holds_zero = parameter.min <= 0 && parameter.max >= 0;
            let size = if holds_zero { &parameter.max - &parameter.min } else { (&value).abs() };
            let reach = size * Rational::try_from(reach).unwrap_or_default();
            inside(
                symbols,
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
        let [min, max] = symbols.parameters[free].range();
        let steps =
            (0..near.len()).map(|j| if j == free { (max - min) / 64.0 } else { 0.0 }).collect();
        climb(cells, Sample { gamma: cells.gamma_at(&point), point }, steps, f64::MAX).point
    });
    std::iter::once(near.to_vec())
        .chain(along)
        .chain(cells.likely_fault())
        .flat_map(|point| {
            let rounded = |figures| {
                point
                    .iter()
                    .enumerate()
                    .map(|(j, x)| decimal(symbols, j, *x, figures))
                    .collect::<Vec<_>>()
            };
            [&REACHES.map(|reach| simplest(&point, reach))[..], &[3, 4, 5, 6, 7, 8].map(rounded)]
                .concat()
        })
        .find_map(|point| cells.fault_at(&point).map(|cause| (point, cause)))
}

/// Whether exact arithmetic shows that the nominal point has no controller.
pub fn is_nominal_faulty(cells: &impl Prover) -> bool {
    let nominal: Vec<_> = cells.symbols().parameters.iter().map(|p| p.nominal.clone()).collect();
    cells.fault_at(&nominal).is_some()
}

/// Every variable but s at a point. An atom whose value is not exactly known stays a variable, on which
/// a fault must not depend.
pub fn exact_values(symbols: &Symbols, point: &[Rational]) -> Vec<Polynomial> {
    const BITS: u64 = 256;
    let parameters: Vec<Interval<malachite::Float>> =
        point.iter().map(|x| Interval::from_rational(x, BITS)).collect();
    (symbols.enclose(&parameters, BITS).iter().enumerate())
        .map(|(symbol, value)| match value.rational_bounds() {
            _ if symbol == Symbols::S => Polynomial::variable(symbol),
            _ if symbol <= point.len() => Polynomial::constant(point[symbol - 1].clone()),
            Some((lo, hi)) if lo == hi => Polynomial::constant(lo),
            _ => Polynomial::variable(symbol),
        })
        .collect()
}

/// Whether a polynomial in s has a root on or right of the axis, whatever its other variables are.
pub fn is_unstable(p: &Polynomial) -> bool {
    let in_s = p.cofactor(&p.content_in(Symbols::S)).to_integer_polynomial(Symbols::S);
    in_s.is_some_and(|p| !is_hurwitz(&p))
}

/// Why one of the conditions fails at these [`exact_values`], if one does.
pub fn broken(conditions: &[Polynomial], values: &[Polynomial]) -> Option<&'static str> {
    conditions.iter().find_map(|condition| {
        let here = condition.compose(values);
        if here.is_zero() || here.degree(Symbols::S) < condition.degree(Symbols::S) {
            return Some("a scale, a denominator or its leading coefficient vanishes");
        }
        is_unstable(&here).then_some(CANCELLED)
    })
}
