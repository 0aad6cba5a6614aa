//! Looks for a feasible curve `xᵢ = pᵢ·t^vᵢ + dᵢ·t^wᵢ` along which the objective falls without bound.
//!
//! Curves are guessed, sifted in floating point, and then checked exactly. The solutions of an
//! equality may lie on no such curve, as for `x² − 2y² = 1`. If it has opposite signs on two curves,
//! it holds somewhere on each straight line between them, and all of that line is checked.

use std::collections::BTreeMap;

use malachite::Rational;

use super::Program;
use super::frame::exact;
use super::local::{Local, Terms};
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::dense;

/// The guesses, times the terms of the program.
const WORK: usize = 300_000;
/// The most guesses that are checked exactly.
const EXACT_CHECKS: usize = 60;
/// The values of t at which guesses are sifted: any one, and two far out.
const SIEVE: [f64; 3] = [1.7, 1e4, 1e12];
/// A value this far below the size of its terms may be zero.
const CANCELLED: f64 = 1e-12;
/// Variables are solved for only while no degree passes this.
const HIGHEST_DEGREE: usize = 16;

/// The variable λ of a curve, after t and 1/t: the share of the way from one guess to another.
const SHARE: usize = 2;

/// The highest power of t in a polynomial in t, 1/t and λ, with its coefficient; `None` for zero.
fn leading(polynomial: &Polynomial) -> Option<(i64, Polynomial)> {
    let mut sums = BTreeMap::<i64, Polynomial>::new();
    for (monomial, value) in polynomial.terms() {
        let power = i64::from(monomial.exponent(0)) - i64::from(monomial.exponent(1));
        let rest = Monomial::power(SHARE, monomial.exponent(SHARE));
        *sums.entry(power).or_insert_with(Polynomial::zero) +=
            Polynomial::term(rest, value.clone());
    }
    sums.into_iter().rev().find(|(_, value)| !value.is_zero())
}

/// Whether a polynomial in λ has positive Bernstein coefficients, and so is positive on [0, 1].
fn is_positive(polynomial: &Polynomial) -> bool {
    let (coefficients, share) = (polynomial.coefficients(SHARE), Polynomial::variable(SHARE));
    let step = |sum: Polynomial, (k, next): (usize, &Polynomial)| {
        sum * (Polynomial::one() + share.clone()) + next * &share.pow(k as u32)
    };
    let mapped = coefficients.iter().enumerate().fold(Polynomial::zero(), step);
    mapped.term_count() == coefficients.len() && mapped.terms().all(|(_, value)| *value > 0)
}

/// Whether, for every large t, some λ in [0, 1] gives a feasible point, and the objective falls.
pub(super) fn falls_along(program: &Program, curve: &[Polynomial]) -> bool {
    let along = |polynomial: &Polynomial| leading(&polynomial.compose(curve));
    let changes_sign = |h: &Polynomial| {
        let [first, last] = [0, 1].map(|end| h.substitute(SHARE, &Polynomial::constant(end)));
        leading(&(first * last)).is_none_or(|(_, value)| is_positive(&-value))
    };
    let falls = |(power, value): (i64, Polynomial)| power > 0 && is_positive(&-value);
    let equalities = program.equalities.iter().map(|h| h.compose(curve));
    let open: Vec<Polynomial> = equalities.filter(|h| leading(h).is_some()).collect();
    open.len() <= 1
        && open.iter().all(changes_sign)
        && program.inequalities.iter().all(|g| along(g).is_none_or(|(_, it)| is_positive(&it)))
        && along(&program.objective).is_some_and(falls)
}

/// Solves each equality that has a lone linear variable, and returns every variable in the rest.
fn solve_equalities(program: &Program) -> (Program, Vec<Polynomial>) {
    let mut reduced = program.clone();
    let mut variables: Vec<Polynomial> = (0..program.variables).map(Polynomial::variable).collect();
    for k in 0..program.equalities.len() {
        let highest = reduced.polynomials().map(Polynomial::total_degree).max().unwrap_or(0);
        let equality = &reduced.equalities[k];
        let solved =
            equality.variables().into_iter().find_map(|i| match &equality.coefficients(i)[..] {
                [rest, factor]
                    if rest.total_degree() <= 1
                        || rest.total_degree() * highest <= HIGHEST_DEGREE =>
                {
                    factor
                        .as_constant()
                        .map(|factor| (i, rest.scale(&(Rational::from(-1) / factor))))
                }
                _ => None,
            });
        if let Some((i, value)) = solved {
            reduced = reduced.map(|polynomial| polynomial.substitute(i, &value));
            variables.iter_mut().for_each(|variable| *variable = variable.substitute(i, &value));
        }
    }
    (reduced, variables)
}

/// One variable of a curve: two coefficients, each with its power of t.
type Path = [(f64, i32); 2];

/// The direction of `point` in whole numbers, of which the largest is at most `most`.
fn heading(point: &[f64], most: u32) -> Vec<f64> {
    let scaled = |size: u32| {
        point.iter().map(move |x| x * f64::from(size)).map(|x| x / dense::largest(point))
    };
    let error = |size: &u32| scaled(*size).map(|x| (x - x.round()).abs()).sum::<f64>();
    let best = (1..=most).min_by(|a, b| error(a).total_cmp(&error(b)));
    scaled(best.unwrap_or(1)).map(f64::round).collect()
}

fn guess(random: &mut fastrand::Rng, scale: &[f64], hints: &[Vec<f64>]) -> Vec<Path> {
    const SMALL: [f64; 8] = [0.0, 1.0, -1.0, 0.5, -0.5, 2.0, -2.0, 0.0];
    let hint = random.choice(hints).filter(|_| random.usize(..16) == 0);
    let along = hint.filter(|_| random.bool()).map(|hint| heading(hint, 1 << random.u32(..9)));
    let (straight, through_origin, units) = (random.bool(), random.bool(), random.bool());
    let (choices, grid) = ([3, 5, 8][random.usize(..3)], f64::from(1 << random.u32(..12)));
    let start_power = -i32::from(straight && random.bool());
    let path = |i: usize| {
        let unit = if units { scale[i] } else { 1.0 };
        let mut small = || SMALL[random.usize(..choices)] * unit;
        let start = (if through_origin { 0.0 } else { small() }, start_power);
        let slope = along.as_ref().map_or_else(small, |along| along[i]);
        match hint {
            Some(hint) if slope == 0.0 => {
                [((hint[i] * grid / unit).round() * unit / grid, 0), (0.0, 0)]
            }
            _ => [start, (slope, if straight { 1 } else { random.i32(-2..=3) })],
        }
    };
    (0..scale.len()).map(path).collect()
}

fn position(paths: &[Path], t: f64) -> Vec<f64> {
    paths.iter().map(|path| path.iter().map(|(by, power)| by * t.powi(*power)).sum()).collect()
}

/// Whether floating point leaves open that the curve is feasible and falls.
fn is_promising(local: &Local, paths: &[Path]) -> bool {
    let [any, near, far] = SIEVE.map(|t| position(paths, t));
    let holds = |(terms, equality): &(Terms, bool)| {
        let (value, size) = terms.value_and_size(if *equality { &any } else { &far });
        (if *equality { value.abs() } else { -value }) <= CANCELLED * size || !size.is_finite()
    };
    let ((first, _), (last, size)) =
        (local.objective.value_and_size(&near), local.objective.value_and_size(&far));
    let falls = last < first.min(0.0) - first.abs();
    let hidden = (last.abs() <= CANCELLED * size || !size.is_finite()) && first < 0.0;
    near.iter().all(|x| x.is_finite()) && (falls || hidden) && local.constraints.iter().all(holds)
}

/// A curve, as polynomials in t, 1/t and λ. `hints` are points where local searches ended.
pub(super) fn falling_curve(
    program: &Program,
    scale: &[f64],
    hints: &[Vec<f64>],
) -> Option<Vec<Polynomial>> {
    let (reduced, variables) = solve_equalities(program);
    let (local, mut random) = (Local::of(&reduced), fastrand::Rng::with_seed(0));
    let term = |&(by, power): &(f64, i32)| {
        Polynomial::term(Monomial::power(usize::from(power < 0), power.unsigned_abs()), exact(by))
    };
    let curve = |paths: Vec<Path>| -> Vec<Polynomial> {
        paths.iter().map(|path| path.iter().map(term).sum()).collect()
    };
    let terms: usize = reduced.polynomials().map(Polynomial::term_count).sum();
    let count = WORK / terms.clamp(4, 100);
    let mut guesses = std::iter::repeat_with(|| guess(&mut random, scale, hints));
    let holds = |curve: &Vec<Polynomial>| falls_along(&reduced, curve);
    let promising = guesses.by_ref().take(count).filter(|paths| is_promising(&local, paths));
    let single = promising.take(EXACT_CHECKS).map(curve).find(holds);
    let found = single.or_else(|| {
        let open = reduced.equalities.iter().position(|h| !h.is_zero())?;
        let mut others = local.clone();
        let (equality, _) = others.constraints.remove(reduced.inequalities.len() + open);
        let promising = guesses.take(count / 8).filter(|paths| is_promising(&others, paths));
        let (above, below): (Vec<_>, Vec<_>) = promising
            .take(EXACT_CHECKS)
            .partition(|paths| equality.value_and_size(&position(paths, SIEVE[2])).0 > 0.0);
        let between = |(from, to): (&Vec<Path>, &Vec<Path>)| -> Vec<Polynomial> {
            let ends = curve(from.clone()).into_iter().zip(curve(to.clone()));
            ends.map(|(from, to)| (&to - &from) * Polynomial::variable(SHARE) + from).collect()
        };
        let pairs = above.iter().zip(below.iter().cycle()).chain(above.iter().cycle().zip(&below));
        pairs.map(between).find(holds)
    })?;
    Some(variables.iter().map(|variable| variable.compose(&found)).collect())
}
