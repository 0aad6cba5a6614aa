//! Tests of a ray that shows a problem, in balanced units, to be infeasible.
//!
//! A small residual alone shows only that any feasible point is large. So each equation of a
//! certificate must also hold against its own terms, which no choice of units changes.

use super::blocks::BlockMatrix;
use super::own_scale::ROUNDING;
use super::problem::Problem;
use crate::dense;

/// The error of a certificate: any feasible point is then 10⁹ times larger than the data.
pub(super) const TOLERANCE: f64 = 1e-9;
/// The share of its own terms by which an equation of a certificate may be missed.
const OWN_TOLERANCE: f64 = 1e-8;
/// The share of a certificate's gain that rounding may account for.
const ROUNDING_SHARE: f64 = 1e-2;
/// The most times that rows which play no part are cleared from a certificate.
const CLEARINGS: usize = 20;
/// Shares of a ray's largest entry below which the others play no part, each tried in turn.
const NEGLIGIBLE: [f64; 5] = [0.0, 1e-15, 1e-12, 1e-9, 1e-6];

/// The part of `y ⪰ 0` that shows that no `x` is feasible, and its error.
pub(super) fn of_primal(problem: &Problem, y: &BlockMatrix) -> Option<(BlockMatrix, f64)> {
    let mut y = y.clone();
    for _ in 0..CLEARINGS {
        let (gain, diagonal) = (problem.dual_objective(&y), y.diagonal());
        if !(gain > 0.0 && gain.is_finite()) {
            return None;
        }
        let (traces, terms) = (problem.traces(&y), problem.trace_terms(&diagonal));
        let missed = |i: usize| traces[i].abs() > OWN_TOLERANCE * terms[i];
        if !(0..traces.len()).any(missed) {
            let reach = demanded(problem, &diagonal) / gain;
            let error = reach * dense::norm(&traces);
            let clear = reach * ROUNDING * dense::norm(&terms) <= ROUNDING_SHARE;
            return (clear && error <= TOLERANCE).then_some((y, error));
        }
        // Rows that only approach zero are set to it, which keeps the matrix semidefinite.
        let mut kept = problem.for_each_row(1.0);
        problem.visit(|b, i, entry| {
            let lower = diagonal[b][entry.row] < diagonal[b][entry.column];
            if missed(i) {
                kept[b][if lower { entry.row } else { entry.column }] = 0.0;
            }
        });
        y = y.weighted(1.0, |b, r| kept[b][r]);
    }
    None
}

/// The size of `x` that the constants call for, in the rows where `diagonal` is not zero.
fn demanded(problem: &Problem, diagonal: &[Vec<f64>]) -> f64 {
    let mut slopes = problem.for_each_row(0.0_f64);
    problem.visit(|b, _, entry| {
        for r in [entry.row, entry.column] {
            slopes[b][r] = slopes[b][r].max(entry.value.abs());
        }
    });
    let mut most = 0.0_f64;
    for ((block, diagonal), slopes) in problem.blocks.iter().zip(diagonal).zip(slopes) {
        for entry in &block.constant {
            let (r, c) = (entry.row, entry.column);
            let slope = Some(slopes[r].max(slopes[c])).filter(|slope| *slope > 0.0);
            if diagonal[r].min(diagonal[c]) > 0.0 && (r != c || entry.value > 0.0) {
                most = most.max(entry.value.abs() / slope.unwrap_or(1.0).min(1.0));
            }
        }
    }
    most
}

/// The part of `x` that shows that no `Y` is feasible, and its error.
pub(super) fn of_dual(problem: &Problem, x: &[f64]) -> Option<(Vec<f64>, f64)> {
    let gain_of = |x: &[f64]| {
        let terms: f64 = problem.cost.iter().zip(x).map(|(cost, x)| (cost * x).abs()).sum();
        let gain = -dense::dot(&problem.cost, x);
        (gain.is_finite() && ROUNDING_SHARE * gain > ROUNDING * terms).then_some(gain)
    };
    let allowed = TOLERANCE * gain_of(x)?;
    problem.combine(x, 0.0).shifted(|_| allowed).cholesky()?;
    let present = problem.row_terms(&vec![1.0; x.len()]);
    NEGLIGIBLE.into_iter().find_map(|share| {
        let least = share * dense::largest(x);
        let x: Vec<f64> = x.iter().map(|&it| if it.abs() < least { 0.0 } else { it }).collect();
        let (gain, slack, terms) = (gain_of(&x)?, problem.combine(&x, 0.0), problem.row_terms(&x));
        let raise = |b: usize, r: usize, value: f64| {
            let own = if present[b][r] > 0.0 { OWN_TOLERANCE * terms[b][r] } else { f64::INFINITY };
            value + own.min(TOLERANCE * gain).max(f64::MIN_POSITIVE.sqrt())
        };
        slack.clone().with_diagonal(raise).cholesky()?;
        Some((x, slack.negativity() / gain))
    })
}
