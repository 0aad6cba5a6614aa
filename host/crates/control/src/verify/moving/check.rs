//! Proving a candidate's matrix inequalities over the whole box.

use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::Model;
use loopsmith_math::progress::Progress;
use loopsmith_math::search::Cell;
use rayon::prelude::*;

use super::candidate::{Candidate, basis, sign};
use super::family::Family;
use super::state_matrix;
use super::state_matrix::{Rows, state_matrix};
use crate::verify::Shortfall;
use crate::verify::matrix::{Symmetric, dot, whitening};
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

/// The columns of `M S⁻¹`, from those of `M`, by substitution in the upper triangular `S`.
fn divided<'m>(mut columns: Rows<'m>, s: &Matrix) -> Rows<'m> {
    let space = columns[0][0].space();
    for j in 0..columns.len() {
        let pivot = Model::within(space, Interval::point(s[(j, j)]).recip());
        for i in 0..columns[j].len() {
            let earlier = (0..j).filter_map(|k| Some((-s[(k, j)], columns[k].get(i)?)));
            columns[j][i] =
                &Model::combination(space, earlier.chain([(1.0, &columns[j][i])])) * &pivot;
        }
    }
    columns
}

impl Claim<'_> {
    /// Roughly the nanoseconds that one cell takes.
    fn cost(&self) -> u64 {
        let (cells, count) = (&self.family.cells, self.family.coordinates.len());
        let n = state_matrix::order(cells.design);
        let products = n * n * n * (6 + count + (1 << count)) / 2
            + self.candidate.terms.len() * (1 + count) * (1 + n * n / 20);
        4 * cells.cost() + (products * (16 + 8 * cells.formulas.space().terms())) as u64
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
    ///
    /// All is in the coordinates `S`, the `R` of the centre, where errors are amplified least.
    fn obstacle<'m>(&'m self, cell: &Cell<f64>, a: &Rows<'m>) -> Result<(), Option<Symmetric<'m>>> {
        let (n, space, Candidate { degree, terms }) = (a.len(), a[0][0].space(), self.candidate);
        let theta = self.family.theta(&cell.sides);
        // Of each column, the part down to the diagonal.
        let columns = |by: Option<usize>| -> Rows<'m> {
            let basis = basis(space, &theta, *degree, by);
            let entry = |i: usize, j: usize| {
                Model::combination(space, terms.iter().map(|term| term[(i, j)]).zip(&basis))
            };
            (0..n).map(|j| (0..=j).map(|i| entry(i, j)).collect()).collect()
        };
        let r = columns(None);
        let s = Matrix::from_fn(n, n, |i, j| r[j].get(i).map_or(0.0, Model::centre));
        let r = divided(r, &s);
        let entry =
            |i: usize, j: usize| Model::combination(space, (i..n).map(|k| (s[(i, k)], &a[k][j])));
        let a = divided((0..n).map(|j| (0..n).map(|i| entry(i, j)).collect()).collect(), &s);

        let p = Symmetric::new(n, |i, j| dot(&r[i], &r[j]));
        let p: Rows<'m> = (0..n).map(|i| (0..n).map(|j| p[(i, j)].clone()).collect()).collect();
        let both_ways = |x: &Rows<'m>, y: &Rows<'m>| {
            Symmetric::new(n, |i, j| &dot(&x[i], &y[j]) + &dot(&x[j], &y[i]))
        };
        let growth = both_ways(&p, &a);
        let slopes: Vec<Symmetric<'m>> = (0..if *degree > 0 { theta.len() } else { 0 })
            .map(|j| both_ways(&r, &divided(columns(Some(j)), &s)))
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
