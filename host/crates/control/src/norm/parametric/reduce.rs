//! What a system with parameters becomes at one point: its degrees may drop and its factors cancel.

use std::cmp::Ordering;

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};

use super::super::Unbounded;
use super::super::system::FREQUENCY;
use super::point::{Guards, Point, coefficient};

pub type Rows = Vec<Vec<RationalFunction>>;

pub enum Reduced {
    /// A denominator vanishes at every s.
    Undefined,
    Infinite(Unbounded),
    /// Rows that equal the system at the point. Near it they are proper, keep their order and have
    /// no pole on the axis, so their norm is continuous.
    Regular {
        rows: Rows,
        stable: bool,
    },
}

/// The system at `point`, which it stays on any connected set on which the `guards` keep their signs.
pub fn reduce(rows: &Rows, point: &Point, guards: &mut Guards) -> Reduced {
    let (mut reduced, mut stable, mut unbounded) = (rows.clone(), true, None);
    for entry in reduced.iter_mut().flatten() {
        let mut below = point.truncated(entry.denominator(), FREQUENCY, guards);
        if below.is_zero() {
            return Reduced::Undefined;
        }
        let mut above = entry.numerator().clone();
        if above.degree(FREQUENCY) > below.degree(FREQUENCY) {
            above = point.truncated(&above, FREQUENCY, guards);
        }
        if !is_stable(&below, point, guards) {
            let common = point.gcd([&above, &below], FREQUENCY, guards);
            if common.degree(FREQUENCY) > 0 {
                let truncated = point.truncated(&above, FREQUENCY, guards);
                let [a, b] = [&truncated, &below].map(|p| pseudo_quotient(p, &common, FREQUENCY));
                (above, below) = (a.0 * b.1, b.0 * a.1);
            }
            if has_axis_root(&below, point, guards) {
                unbounded = Some(Unbounded::Pole);
            }
            stable &= is_stable(&below, point, guards);
        }
        if above.degree(FREQUENCY) > below.degree(FREQUENCY) {
            unbounded.get_or_insert(Unbounded::Improper);
        }
        if (&above, &below) != (entry.numerator(), entry.denominator()) {
            *entry = RationalFunction::new(above, below).unwrap_or_default();
        }
    }
    unbounded.map_or(Reduced::Regular { rows: reduced, stable }, Reduced::Infinite)
}

/// Whether all `states` roots of `modes` are stable at `point`, as they then are, or are not, on any
/// connected set on which the `guards` keep their signs.
pub fn has_stable_modes(
    (modes, states): &(Polynomial, usize),
    point: &Point,
    guards: &mut Guards,
) -> bool {
    if point.is_zero(&coefficient(modes, FREQUENCY, *states), guards) {
        return false;
    }
    let stable = is_stable(modes, point, guards);
    if !stable {
        has_axis_root(modes, point, guards);
    }
    stable
}

/// Routh's test, free of fractions, for a polynomial that keeps its degree at `point`.
///
/// A stable polynomial stays so until its constant term or, by Orlando's formula, its last but one
/// Hurwitz determinant vanishes. For one that is not, the guards are those of [`has_axis_root`].
fn is_stable(p: &Polynomial, point: &Point, guards: &mut Guards) -> bool {
    let mut falling = p.coefficients(FREQUENCY);
    falling.reverse();
    if point.sign(&falling[0]).is_lt() {
        falling = falling.into_iter().map(|c| -c).collect();
    }
    if falling.iter().any(|c| point.sign(c) != Ordering::Greater) {
        return false;
    }
    let row = |start| falling.iter().skip(start).step_by(2).cloned().collect::<Vec<_>>();
    let (mut upper, mut lower) = (row(0), row(1));
    let mut minors = vec![Polynomial::one(); 2];
    for _ in 2..falling.len() {
        if point.sign(&lower[0]).is_le() {
            return false;
        }
        let entry = |j: usize| {
            let cross = lower.get(j).map_or(Polynomial::zero(), |c| c * &upper[0]);
            (&lower[0] * &upper[j] - cross).cofactor(&minors[minors.len() - 2])
        };
        let next = (1..upper.len()).map(entry).collect();
        minors.push(lower[0].clone());
        upper = std::mem::replace(&mut lower, next);
    }
    guards.extend(minors.pop().into_iter().chain(falling.pop()));
    true
}

/// Whether p(iω) = 0 for a real ω.
fn has_axis_root(p: &Polynomial, point: &Point, guards: &mut Guards) -> bool {
    if point.is_zero(&coefficient(p, FREQUENCY, 0), guards) {
        return true;
    }
    // The even and the odd part, in s², share the roots s² = −ω².
    let coefficients = p.coefficients(FREQUENCY);
    let [even, odd] = [0, 1].map(|start| {
        let part: Vec<_> = coefficients.iter().skip(start).step_by(2).cloned().collect();
        Polynomial::from_coefficients(FREQUENCY, &part)
    });
    let common = point.gcd([&even, &odd], FREQUENCY, guards);
    if common.degree(FREQUENCY) == 0 {
        return false;
    }
    // While the number of distinct roots is fixed, none turns real or complex.
    point.gcd([&common, &common.derivative(FREQUENCY)], FREQUENCY, guards);
    point.roots(&common, FREQUENCY).first().is_some_and(|root| root.refined(1).1 < 0)
}

/// The quotient q and the factor f with f·p = q·divisor + remainder, where f is a power of the
/// divisor's leading coefficient.
fn pseudo_quotient(
    p: &Polynomial,
    divisor: &Polynomial,
    variable: usize,
) -> (Polynomial, Polynomial) {
    let n = divisor.degree(variable);
    let leading = coefficient(divisor, variable, n);
    let (mut quotient, mut rest, mut factor) = (Polynomial::zero(), p.clone(), Polynomial::one());
    while !rest.is_zero() && rest.degree(variable) >= n {
        let degree = rest.degree(variable);
        let term = coefficient(&rest, variable, degree)
            * Polynomial::variable(variable).pow((degree - n) as u32);
        if let Some(term) = term.div_exact(&leading) {
            rest -= &term * divisor;
            quotient += term;
        } else {
            rest = rest * &leading - &term * divisor;
            quotient = quotient * &leading + term;
            factor *= &leading;
        }
    }
    (quotient, factor)
}
