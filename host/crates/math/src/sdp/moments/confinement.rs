//! A box that holds every feasible point, read from the constraints that plainly give one.

use super::Program;
use super::frame::{Frame, float};
use crate::algebra::polynomial::{Monomial, Polynomial};

/// The frame of such a box, if bounds and ellipsoids along the axes confine every variable.
pub(super) fn confining_frame(program: &Program) -> Option<Frame> {
    let both_ways = program.equalities.iter().flat_map(|it| [it.clone(), -it]);
    let mut sides = vec![[f64::NEG_INFINITY, f64::INFINITY]; program.variables];
    for constraint in program.inequalities.iter().cloned().chain(both_ways) {
        for (i, [low, high]) in ranges(&constraint).into_iter().flatten() {
            sides[i] = [sides[i][0].max(low), sides[i][1].min(high)];
        }
    }
    let (centre, scale): (Vec<f64>, Vec<f64>) =
        sides.iter().map(|[low, high]| (low.midpoint(*high), (high - low).abs() / 2.0)).unzip();
    scale.iter().all(|it| it.is_normal()).then(|| Frame::new(&centre, &scale))
}

/// The range of each variable of a constraint `c + bx ≥ 0` or `c + Σ (bᵢxᵢ − aᵢxᵢ²) ≥ 0` with all aᵢ > 0.
fn ranges(constraint: &Polynomial) -> Option<Vec<(usize, [f64; 2])>> {
    let variables = constraint.variables();
    let term =
        |i: usize, power: u32| constraint.coefficient(&Monomial::one().with_exponent(i, power));
    let constant = constraint.coefficient(&Monomial::one());
    if let ([i], 1) = (&variables[..], constraint.total_degree()) {
        let end = float(&(-constant / term(*i, 1)));
        let range = if term(*i, 1) > 0 { [end, f64::INFINITY] } else { [f64::NEG_INFINITY, end] };
        return Some(vec![(*i, range)]);
    }
    let is_separable =
        constraint.terms().all(|(it, _)| it.degree() <= 2 && it.powers().count() <= 1);
    (is_separable && variables.iter().all(|i| term(*i, 2) < 0)).then_some(())?;
    let centre = |i: usize| -term(i, 1) / (term(i, 2) + term(i, 2));
    let top = variables.iter().fold(constant, |sum, i| sum - term(*i, 2) * centre(*i) * centre(*i));
    let range = |i: &usize| {
        let (middle, reach) = (float(&centre(*i)), float(&(&top / term(*i, 2))).abs().sqrt());
        (*i, [middle - reach, middle + reach])
    };
    Some(variables.iter().map(range).collect())
}
