//! The table of first guesses, from which the chip's iterations need only a few steps.

use loopsmith_core::multivariable::{Form, Seed, padded};
use loopsmith_core::{Axis, MAX_ORDER};
use loopsmith_math::dense::{Matrix, norm};
use rayon::prelude::*;

use super::derivation::Kernels;
use super::firmware::Solver;
use super::kernel::Kernel;
use super::matrices::{Rows, combined};
use super::recorder::Recorder;
use crate::chip::seeds::{divide, short};
use crate::model::box_points::{in_unit_cube, unit_corners};
use crate::model::multivariable::{Design, Linear};
use crate::synthesis::multivariable::Solved;

/// The most corners of a cell that are looked at.
const CELL_CORNERS: usize = 16;
/// Guesses at the closed form's root and at γ_opt⁻² lean this far to the side from which they converge best.
const LEAN: [f64; 2] = [1.001, 0.99];
/// A shift that is within this factor of an unstable pole costs doubling its digits.
const CLEARANCE: f64 = 1.5;

/// Along an axis that seeds slope along, they vary about this much less.
const SLOPED: f64 = 0.3;

/// How large a table is.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub cells: u32,
    /// Along how many axes a row gives the slope of its seed too.
    pub slopes: usize,
}

pub(super) struct Table {
    pub axes: Vec<Axis>,
    pub rows: Vec<(Vec<f32>, Seed<MAX_ORDER>)>,
    /// row, parameters → the solver's seed.
    pub lookup: Kernel,
}

/// What is exact at one point, in the chip's coordinates.
struct Exact {
    point: Vec<f64>,
    plant: Vec<f64>,
    solved: Solved,
    /// What the solver would best start from.
    seed: Vec<f64>,
}

struct Source<'a> {
    kernels: &'a Kernels,
    solver: Solver,
    axes: &'a [Axis],
}

/// `None` if f64 fails at a point.
pub(super) fn table(
    design: &Design,
    kernels: &Kernels,
    solver: Solver,
    whole: &[Axis],
    layout: Layout,
) -> Option<Table> {
    let (source, mut axes, mut sloped) =
        (Source { kernels, solver, axes: whole }, whole.to_vec(), Vec::new());
    if layout.cells > 1 {
        let mut spreads =
            (0..whole.len()).map(|axis| source.spread(design, axis)).collect::<Option<Vec<_>>>()?;
        sloped.extend((0..whole.len()).filter(|axis| spreads[*axis] > 0.0));
        sloped.sort_by(|i, j| spreads[*j].total_cmp(&spreads[*i]));
        sloped.truncate(layout.slopes);
        sloped.iter().for_each(|axis| spreads[*axis] *= SLOPED);
        divide(&mut axes, &spreads, layout.cells);
    }
    let centre = vec![0.5; axes.len()];
    let faces = sloped.iter().flat_map(|&axis| {
        [0.0, 1.0].map(|end| [&centre[..axis], &[end], &centre[axis + 1..]].concat())
    });
    let places: Vec<Vec<f64>> = [centre.clone()]
        .into_iter()
        .chain(faces)
        .chain(unit_corners(axes.len(), CELL_CORNERS))
        .collect();
    let row = |index: u32| {
        let at = |within: &Vec<f64>| {
            let (mut rest, mut shares) = (index, within.clone());
            for (axis, share) in axes.iter().zip(&mut shares).rev() {
                *share = (f64::from(rest % axis.cells) + *share) / f64::from(axis.cells);
                rest /= axis.cells;
            }
            source.exact(&shares)
        };
        Some(source.row(&places.iter().map(at).collect::<Option<Vec<_>>>()?, &sloped))
    };
    let rows: Vec<_> = (0..axes.iter().map(|axis| axis.cells).product::<u32>())
        .into_par_iter()
        .map(row)
        .collect::<Option<_>>()?;
    let recorder = Recorder::new(0);
    let (row, parameters) = (recorder.signals(rows[0].0.len()), recorder.signals(axes.len()));
    let parts: Rows<'_> = row.chunks(row.len() / (1 + sloped.len())).map(<[_]>::to_vec).collect();
    let seed = combined(
        &parts[0],
        &sloped.iter().map(|axis| parameters[*axis]).collect::<Vec<_>>(),
        &parts[1..],
    );
    let lookup =
        Kernel::new(&recorder, &[("row", &row), ("parameters", &parameters)], &[("seed", &seed)]);
    Some(Table { axes, rows, lookup })
}

/// The middle of the seeds of a `cell` where the parameters that are `sloped` are 0, and then their slope along each.
fn plane(cell: &[Exact], sloped: &[usize]) -> Vec<f32> {
    let slope = |(axis, faces): (&usize, &[Exact])| {
        let width = faces[1].point[*axis] - faces[0].point[*axis];
        faces[0]
            .seed
            .iter()
            .zip(&faces[1].seed)
            .map(|(low, high)| short((high - low) / width))
            .collect()
    };
    let slopes: Vec<Vec<f32>> = sloped.iter().zip(cell[1..].chunks(2)).map(slope).collect();
    let level = |k: usize| {
        let rest = |it: &Exact| {
            it.seed[k]
                - sloped
                    .iter()
                    .zip(&slopes)
                    .map(|(axis, slope)| it.point[*axis] * f64::from(slope[k]))
                    .sum::<f64>()
        };
        let (least, most) = cell
            .iter()
            .map(rest)
            .fold((f64::MAX, f64::MIN), |(least, most), it| (it.min(least), it.max(most)));
        short(least.midpoint(most))
    };
    (0..cell[0].seed.len()).map(level).chain(slopes.concat()).collect()
}

impl Source<'_> {
    fn exact(&self, shares: &[f64]) -> Option<Exact> {
        let point: Vec<f64> = self
            .axes
            .iter()
            .zip(shares)
            .map(|(axis, share)| axis.at(*share as f32).into())
            .collect();
        let ([plant], [n, m, p]) = (self.kernels.formulas.run(&[&point]), self.kernels.sizes);
        let [entries] = self.kernels.matrices.run(&[&plant]);
        let solved = Solved::new(Linear {
            a: Matrix::from_fn(n, n, |i, j| entries[i * n + j]),
            b: Matrix::from_fn(n, m, |i, j| entries[(n + j) * n + i]),
            c: Matrix::from_fn(p, n, |i, j| entries[(n + m + i) * n + j]),
            d: Matrix::zeros(p, m),
        })?;
        let [seed] = match self.solver {
            Solver::Doubling => [vec![solved.shift]],
            _ => self.kernels.seed.run(&[&plant, &solved.feedback().data]),
        };
        Some(Exact { point, plant, solved, seed })
    }

    /// The row for a cell, from its centre, its two faces across each axis that is `sloped`, and its corners.
    fn row(&self, cell: &[Exact], sloped: &[usize]) -> (Vec<f32>, Seed<MAX_ORDER>) {
        let greatest = |of: fn(&Exact) -> f64| cell.iter().map(of).fold(0.0, f64::max);
        let guess = match self.solver {
            Solver::ClosedForm => vec![short(LEAN[0] * greatest(|it| it.seed[0]))],
            Solver::Newton => plane(cell, sloped),
            Solver::Doubling => {
                let unstable = cell
                    .iter()
                    .flat_map(|it| it.solved.shaped.poles())
                    .filter(|pole| pole.re > pole.im.abs());
                let (least, most) = unstable.fold((f64::MAX, 0.0), |(least, most), pole| {
                    (pole.re.min(least), pole.norm().max(most))
                });
                let shift = cell[0].seed[0];
                vec![short(if shift * CLEARANCE > least {
                    shift.max(CLEARANCE * most)
                } else {
                    shift
                })]
            }
        };
        let slack = short(LEAN[1] * greatest(|it| it.solved.gamma_opt).powi(-2));
        (guess, Seed { slack, directions: self.directions(&cell[0]) })
    }

    /// Wv for the two greatest eigenvalues of the pencil (S, W).
    fn directions(&self, exact: &Exact) -> [[f32; MAX_ORDER]; 2] {
        let (kernels, n, Solved { control, filter, .. }) =
            (self.kernels, self.kernels.sizes[0], &exact.solved);
        let solution = if kernels.form == Form::Filter {
            [control, filter]
                .iter()
                .flat_map(|it| (0..n).flat_map(move |i| (0..=i).map(move |j| it[(i, j)])))
                .collect()
        } else {
            let [guess] = kernels.start.run(&[&exact.plant, &exact.seed]);
            let [_, _, solution] = kernels.step.run(&[&exact.plant, &guess]);
            solution
        };
        let [triangle, weights] = kernels.pencil.run(&[&exact.plant, &solution]);
        let roots: Vec<f64> = weights.iter().map(|weight| weight.abs().sqrt()).collect();
        let entry = |i: usize, j: usize| {
            triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)] / (roots[i] * roots[j])
        };
        let (values, vectors) = Matrix::from_fn(n, n, entry).eigen();
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|i, j| values[*j].total_cmp(&values[*i]));
        [0, 1.min(n - 1)].map(|k| {
            padded(&(0..n).map(|i| short(vectors[(i, order[k])] * roots[i])).collect::<Vec<_>>())
        })
    }

    /// How much a guess changes along one axis, beside itself, at most.
    fn spread(&self, design: &Design, axis: usize) -> Option<f64> {
        const LINES: usize = 6;
        const STEPS: usize = 4;
        let mut spread = 0.0_f64;
        for mut shares in in_unit_cube(design, LINES, 6).into_iter().rev().take(LINES) {
            let along = |step: usize| {
                shares[axis] = step as f64 / STEPS as f64;
                self.exact(&shares)
            };
            for pair in (0..=STEPS).map(along).collect::<Option<Vec<_>>>()?.windows(2) {
                let columns = pair[0]
                    .seed
                    .chunks(self.kernels.sizes[1])
                    .zip(pair[1].seed.chunks(self.kernels.sizes[1]));
                let moved = |(x, y): (&[f64], &[f64])| {
                    norm(&x.iter().zip(y).map(|(x, y)| x - y).collect::<Vec<_>>())
                        / norm(x).max(norm(y))
                };
                let slack = 2.0 * (pair[0].solved.gamma_opt / pair[1].solved.gamma_opt).ln().abs();
                spread = spread.max(STEPS as f64 * columns.map(moved).fold(slack, f64::max));
            }
        }
        Some(spread)
    }
}
