//! A program in one variable, which needs no relaxation: its minimisers are among the real roots of
//! its slope and of its constraints, and those are found exactly.

use std::cmp::Ordering;

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;

use super::frame::float;
use super::unbounded::falls_along;
use super::{Minimum, Outcome, Program};
use crate::algebra::polynomial::Polynomial;
use crate::algebra::univariate::{RealAlgebraic, isolate_real_roots};

/// Past this sum of degrees, testing each root against each constraint takes too long.
const MOST_ROOTS: usize = 600;
/// The bits to which roots are found. Values that agree to half as many are equal.
const BITS: u64 = 1024;

fn sign_at(root: &mut RealAlgebraic, p: &Polynomial) -> Option<Ordering> {
    let monic = p.scale(&(Rational::from(1) / p.leading_coefficient()));
    let sign = root.sign_of(&monic.primitive_part().to_integer_polynomial(0)?);
    Some(if p.leading_coefficient() < 0 { sign.reverse() } else { sign })
}

/// The minimum, if the program has one variable and no constant polynomial, and is not too large.
pub(super) fn minimize(program: &Program) -> Option<Minimum> {
    let degrees: usize = program.polynomials().map(Polynomial::total_degree).sum();
    if program.variables != 1 || program.objective.is_constant() || degrees > MOST_ROOTS {
        return None;
    }
    let rays = [vec![Polynomial::variable(0)], vec![-Polynomial::variable(0)]];
    if let Some(ray) = rays.into_iter().find(|ray| falls_along(program, ray)) {
        return Some(Minimum { curve: Some(ray), ..Minimum::only(Outcome::Unbounded) });
    }
    let (slope, mut feasible) = (program.objective.derivative(0), Vec::new());
    for p in program.polynomials().skip(1).chain([&slope]) {
        for mut root in isolate_real_roots(&p.primitive_part().to_integer_polynomial(0)?) {
            let mut has =
                |p, wanted: fn(Ordering) -> bool| sign_at(&mut root, p).is_some_and(wanted);
            if program.inequalities.iter().all(|g| has(g, Ordering::is_ge))
                && program.equalities.iter().all(|h| has(h, Ordering::is_eq))
            {
                feasible.push(root);
            }
        }
    }
    feasible.sort();
    feasible.dedup();
    // Each point, with its value and the error that this may have.
    let evaluated = |mut root: RealAlgebraic| {
        root.refine(BITS);
        let (x, terms) = ([root.lo().clone()], program.objective.terms());
        let size = |(power, value): (&_, &Rational)| {
            Polynomial::term(Clone::clone(power), value.clone()).evaluate(&x).abs()
        };
        let error = terms.map(size).sum::<Rational>() >> (BITS / 2);
        (float(&x[0]), program.objective.evaluate(&x), error)
    };
    let points: Vec<_> = feasible.into_iter().map(evaluated).collect();
    let Some((_, least, doubt)) = points.iter().min_by(|a, b| a.1.cmp(&b.1)) else {
        return Some(Minimum::only(Outcome::Infeasible));
    };
    let ties = points.iter().filter(|(_, value, error)| value - least <= error + doubt);
    let minimizers: Vec<Vec<f64>> = ties.map(|(x, ..)| vec![*x]).collect();
    let value = if least.abs() <= *doubt { 0.0 } else { float(least) };
    let (lower_bound, best) = (Some(value), Some((value, minimizers[0].clone())));
    let found = Minimum { lower_bound, best, minimizers, ..Minimum::only(Outcome::Isolated) };
    value.is_finite().then_some(found)
}
