//! The relaxation of one order: the least `L(f)` over linear forms `L` on polynomials, with
//! `L(1) = 1`, `L(p²) ≥ 0`, `L(g·p²) ≥ 0` for each inequality and `L(h·p) = 0` for each equality.
//!
//! Without constraints a higher order would add nothing. There the problem becomes the least
//! `L(θf)` with `L(θ) = 1`, where θ is a power of `1 + ‖z‖²`; this reaches polynomials that are not
//! sums of squares, such as Motzkin's.

use std::collections::BTreeMap;

use super::Program;
use super::frame::float;
use super::program::half_degree;
use super::quotient::{Monomials, Quotient};
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::dense;
use crate::error::InputError;
use crate::progress::Progress;
use crate::sdp::{Options, Problem, Shape, Status};

/// A solution with a larger error gives no bound: the relaxation may be unbounded.
const TRUSTED: f64 = 1e-5;

/// Up to this many linear inequalities, all their products are added.
const FEW_LINEAR: usize = 6;

pub(super) enum Relaxed {
    Empty,
    Solved {
        /// The dual objective, less what its residual could account for.
        bound: Option<f64>,
        /// The moment of each monomial.
        moments: Vec<f64>,
    },
}

/// The inequalities, with products of linear ones, which bound the moments of the top degree.
fn strengthened(inequalities: &[Polynomial]) -> Vec<Polynomial> {
    let linear: Vec<&Polynomial> = inequalities.iter().filter(|g| g.total_degree() == 1).collect();
    let mut all = inequalities.to_vec();
    for (k, a) in linear.iter().enumerate() {
        let opposite = |b: &Polynomial| {
            a.variables() == b.variables()
                && (a.leading_coefficient() > 0) != (b.leading_coefficient() > 0)
        };
        let partners = linear[..k].iter().filter(|b| linear.len() <= FEW_LINEAR || opposite(b));
        all.extend(partners.take(FEW_LINEAR).map(|b| *a * *b));
    }
    all
}

pub(super) fn relax(
    program: &Program,
    monomials: &Monomials,
    order: usize,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Relaxed, InputError> {
    let one = Monomial::one();
    let mut weight = Polynomial::one();
    if !program.is_constrained() {
        let squares = (0..program.variables).map(|i| Polynomial::variable(i).pow(2));
        let power = order - half_degree(&program.objective);
        weight = (squares.sum::<Polynomial>() + weight).pow(power as u32);
    }
    let mut quotient = Quotient::new(monomials, &program.equalities, 2 * order);
    quotient.require(&weight, &one, 1);
    if quotient.contradictory {
        return Ok(Relaxed::Empty);
    }
    let forms = quotient.moments();
    let form = |terms: &[(&Monomial, f64)], times: &Monomial| {
        let mut sum = BTreeMap::<Option<usize>, f64>::new();
        for (monomial, factor) in terms {
            for (variable, value) in &forms[monomials.product(monomial, times)] {
                *sum.entry(*variable).or_default() += factor * value;
            }
        }
        sum
    };
    fn terms(polynomial: &Polynomial) -> Vec<(&Monomial, f64)> {
        polynomial.terms().map(|(monomial, value)| (monomial, float(value))).collect()
    }

    // Polynomials that the equalities make zero would be null vectors of every matrix, and leave
    // the problem without an interior; the bases leave them out.
    let inequalities = [vec![Polynomial::one()], strengthened(&program.inequalities)].concat();
    let bases: Vec<Vec<usize>> = (0..=order)
        .map(|degree| Quotient::new(monomials, &program.equalities, degree).free())
        .collect();
    let basis = |g: &Polynomial| &bases[order - half_degree(g)];
    let shapes: Vec<Shape> = inequalities.iter().map(|g| Shape::Dense(basis(g).len())).collect();
    let objective = form(&terms(&(&program.objective * &weight)), &one);
    let cost = |variable: Option<usize>| objective.get(&variable).copied().unwrap_or(0.0);
    let mut problem =
        Problem::new((0..quotient.free().len()).map(Some).map(cost).collect(), &shapes)?;
    for (block, inequality) in inequalities.iter().enumerate() {
        let (basis, terms) = (basis(inequality), terms(inequality));
        for (i, j) in (0..basis.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            for (variable, value) in
                form(&terms, &(&monomials.list[basis[i]] * &monomials.list[basis[j]]))
            {
                problem.add(
                    variable,
                    block,
                    (i, j),
                    if variable.is_some() { value } else { -value },
                )?;
            }
        }
    }

    let solution = problem.solve(options, progress)?;
    if solution.status == Status::PrimalInfeasible {
        return Ok(Relaxed::Empty);
    }
    let residual = problem.dual_residual(&solution.dual);
    let doubt =
        residual.iter().zip(&solution.x).map(|(r, x)| r.abs() * x.abs().max(1.0)).sum::<f64>();
    let trusted = solution.status != Status::DualInfeasible
        && solution.accuracy.worst() <= TRUSTED
        && doubt <= TRUSTED * solution.dual_objective.abs().max(1.0);
    let rounding = f64::EPSILON * (cost(None).abs() + dense::norm(problem.cost()));
    let bound = trusted
        .then(|| cost(None) + solution.dual_objective.min(solution.objective) - doubt - rounding);
    let value = |form: &Vec<(Option<usize>, f64)>| {
        form.iter().map(|(variable, by)| by * variable.map_or(1.0, |i| solution.x[i])).sum()
    };
    Ok(Relaxed::Solved { bound, moments: forms.iter().map(value).collect() })
}
