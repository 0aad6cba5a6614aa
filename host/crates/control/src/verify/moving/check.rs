//! Proving a candidate's matrix inequalities over the whole box.

use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{MatrixModel, Model};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::Cell;
use rayon::prelude::*;

use super::candidate::{Candidate, sign};
use super::family::{Family, ROOM};
use super::guess::transformed;
use super::state_matrix;
use super::state_matrix::{Rows, state_matrix};
use crate::verify::Shortfall;
use crate::verify::matrix::{Symmetric, whitening};
use crate::verify::prover::Prover;

/// A proof is attempted at this share of the least rate that the candidate supports at a point.
const SHARE: f64 = 0.8;

/// A candidate, and the bound on each `|θ̇ⱼ|` that it is claimed for.
struct Claim<'a> {
    family: &'a Family<'a>,
    candidate: &'a Candidate,
    rate: f64,
}

/// The bound on each `|θ̇ⱼ|` that is proved on every cell, with work taken from `nanoseconds`.
/// `limit` is the least rate that the candidate is known to support at a point.
pub fn proved_rate(
    family: &Family<'_>,
    candidate: &Candidate,
    limit: f64,
    nanoseconds: &mut u64,
    progress: &dyn Progress,
) -> Result<f64, Shortfall> {
    let mut claim = Claim { family, candidate, rate: SHARE * limit };
    let mut level = vec![family.cells.whole()];
    while claim.rate > 0.0 && !progress.cancelled() {
        if level.is_empty() {
            return Ok(claim.rate);
        }
        *nanoseconds =
            nanoseconds.checked_sub(level.len() as u64 * claim.cost()).ok_or(Shortfall::Work)?;
        progress.advance(level.len() as u64);
        let examine = |cell| (!progress.cancelled()).then(|| claim.examine(cell)).flatten();
        let Some(found) = level.par_iter().map(examine).collect::<Option<Vec<_>>>() else { break };
        // What is proved at one rate holds at every lower one.
        claim.rate = found.iter().map(|(_, rate)| *rate).fold(claim.rate, f64::min);
        level = found.into_iter().flat_map(|(parts, _)| parts).collect();
    }
    Err(if progress.cancelled() { Shortfall::Time } else { Shortfall::Method })
}

/// Coordinates `Fx` in which the function is about `|Fx|²` and its decay about diagonal, with the
/// fastest direction first, and a guess of `F⁻¹`. Errors in fast modes then stay out of the slow ones.
fn frame(r: &Matrix, a: &Matrix) -> [Matrix; 2] {
    let mut growth = transformed(a, r);
    growth.symmetrise();
    let axes = growth.eigen().1;
    [axes.transpose_times(r), r.transpose().invert_lower().transpose_times(&axes)]
}

impl Claim<'_> {
    /// Roughly the nanoseconds that one cell takes.
    fn cost(&self) -> u64 {
        let (cells, count) = (&self.family.cells, self.family.coordinates.len());
        let n = state_matrix::order(cells.design);
        let corners = if self.candidate.basis.degree > 0 { 1 << count } else { 1 };
        let products = n * n * (n + 10) * (4 + count + corners) / 10
            + self.candidate.terms.len() * (1 + count) * (1 + n * n / 20);
        3 * cells.cost() + (products * (60 + 8 * cells.formulas.space().terms())) as u64
    }

    /// The parts of a cell that are left to prove and the rate to try there, unless it is hopeless.
    fn examine(&self, cell: &Cell<f64>) -> Option<(Vec<Cell<f64>>, f64)> {
        let cells = &self.family.cells;
        let values = cells.values(&cell.sides);
        let pencil = values.as_ref().and_then(|values| cells.pencil(values, None));
        let matrix = (pencil.as_ref().zip(values.as_ref()))
            .and_then(|(pencil, values)| state_matrix(cells.design, pencil, values));
        let mut rate = self.rate;
        let obstacle = match matrix.map(|matrix| self.obstacle(cell, &matrix)) {
            Some(Ok(())) => return Some((Vec::new(), rate)),
            Some(Err(None)) => {
                let centre: Vec<f64> = cell.sides.iter().map(Interval::midpoint).collect();
                rate = SHARE * self.candidate.rate_at(&self.family.at(&centre)?);
                None
            }
            Some(Err(obstacle)) => obstacle,
            None => pencil.map(|pencil| pencil.difference),
        };
        let cut = cells.parameter_to_cut(cell, values.as_deref(), |slot| {
            Some(obstacle.as_ref()?.variation(slot))
        })?;
        Some((cell.split(cut).into(), rate))
    }

    /// The first matrix that is not proved positive definite on a cell; `None` if it fails even at
    /// the centre. One that is also shows that `R` is regular, so that the function is positive.
    fn obstacle<'m>(
        &'m self,
        cell: &Cell<f64>,
        a: &Rows<'m, ROOM>,
    ) -> Result<(), Option<Symmetric<'m, ROOM>>> {
        let (n, space, Candidate { basis, terms }) = (a.len(), a[0][0].space(), self.candidate);
        let theta = self.family.theta(&self.family.cells, &cell.sides);
        let polynomial = |by: Option<usize>| {
            let values = basis.over(&theta, by, |value| Model::constant(space, value));
            let entry = |i: usize, j: usize| {
                Model::combination(space, terms.iter().map(|term| term[(i, j)]).zip(&values))
            };
            let columns: Rows<'m, ROOM> =
                (0..n).map(|j| (0..=j).map(|i| entry(i, j)).collect()).collect();
            MatrixModel::from_fn(space, [n, n], |i, j| columns[j].get(i))
        };
        let (r, a) = (polynomial(None), MatrixModel::from_fn(space, [n, n], |i, j| a[i].get(j)));
        let [to, from] = frame(&r.coefficient(0), &a.coefficient(0));
        let to = MatrixModel::constant(space, to);
        let from = to.inverse(from).ok_or(None)?.transpose();

        // With a constant on the left a product is quickest, so these are `(MF⁻¹)ᵀ`.
        let turned = |m: &MatrixModel<'m, ROOM>| from.times(&m.transpose());
        let both_ways =
            |m: MatrixModel<'m, ROOM>| Symmetric::new(n, |i, j| &m.entry(i, j) + &m.entry(j, i));
        let r = turned(&r);
        let growth = both_ways(turned(&to.times(&a)).times(&r.times(&r.transpose())));
        let slopes: Vec<_> = (0..if basis.degree > 0 { theta.len() } else { 0 })
            .map(|j| both_ways(turned(&polynomial(Some(j))).times(&r.transpose())))
            .collect();
        for corner in 0..1 << slopes.len() {
            let decay = Symmetric::new(n, |i, j| {
                let drift = (slopes.iter().enumerate())
                    .map(|(k, slope)| (self.rate * sign(corner, k), &slope[(i, j)]));
                Model::combination(space, drift.chain([(-1.0, &growth[(i, j)])]))
            });
            let white = decay.congruence(&whitening(decay.centre()).ok_or(None)?);
            if white.factored().is_none() {
                return Err(Some(white));
            }
        }
        Ok(())
    }
}
