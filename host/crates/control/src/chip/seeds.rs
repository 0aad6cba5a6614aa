//! The table of first guesses, from which the chip's iterations need only a step or two.

use loopsmith_core::Axis;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric;

use super::Solver;
use super::firmware::{Seed, padded};
use super::settings::Basis;
use crate::model::box_points::unit_corners;
use crate::model::{Design, box_points};
use crate::synthesis;
use crate::synthesis::direction;

/// The most cells. A row is 24 bytes at order 4, and 68 at order 8.
pub(super) const MOST_CELLS: u32 = 96;
/// A cell in which the guesses vary by less than this share is small enough.
const FINE: f64 = 0.03;
/// The most corners of a cell that are looked at.
const CELL_CORNERS: usize = 16;
/// Guesses at t and γ_opt⁻² lean this far to the side from which they converge best.
const LEAN: [f64; 2] = [1.001, 0.99];

pub(super) struct Table {
    pub axes: Vec<Axis>,
    cells: Vec<Cell>,
}

/// In scaled frequency.
struct Cell {
    /// b at the centre.
    factor: Vec<f64>,
    greatest_t: f64,
    least_slack: f64,
    direction: Vec<f64>,
}

impl Table {
    /// With one cell for the whole box, unless it is to be `divided`.
    pub fn new(design: &Design, basis: &Basis, divided: bool) -> Result<Self, InputError> {
        let n = design.order();
        let point = |shares: &[f64]| -> Vec<f64> {
            basis
                .axes
                .iter()
                .zip(shares)
                .map(|(axis, share)| axis.at(*share as f32).into())
                .collect()
        };
        // b, and then γ_opt⁻².
        let solve = |shares: &[f64]| -> Result<Vec<f64>, InputError> {
            let solved = synthesis::approximate(design, &point(shares))?;
            let mut values = numeric::rescale(&solved.factor, n, basis.frequency);
            values[n] = solved.gamma_opt.powi(-2);
            Ok(values)
        };
        let mut axes = basis.axes.clone();
        if divided {
            let spreads = (0..axes.len())
                .map(|axis| spread(design, axis, &solve))
                .collect::<Result<Vec<_>, _>>()?;
            divide(&mut axes, &spreads, MOST_CELLS);
        }

        let mut cells = Vec::new();
        for index in 0..axes.iter().map(|axis| axis.cells).product() {
            let at = |within: &[f64]| {
                let (mut rest, mut shares) = (index, within.to_vec());
                for (axis, share) in axes.iter().zip(&mut shares).rev() {
                    *share = (f64::from(rest % axis.cells) + *share) / f64::from(axis.cells);
                    rest /= axis.cells;
                }
                shares
            };
            let middle = at(&vec![0.5; axes.len()]);
            let direction = direction(
                &synthesis::coefficients(design, &point(&middle)).shaped,
                basis.frequency,
            )
            .unwrap_or(vec![1.0; n]);
            let centre = solve(&middle)?;
            let mut cell = Cell {
                greatest_t: centre[n - 1],
                least_slack: centre[n],
                factor: centre[..n].to_vec(),
                direction,
            };
            for corner in unit_corners(axes.len(), CELL_CORNERS) {
                let values = solve(&at(&corner))?;
                (cell.greatest_t, cell.least_slack) =
                    (cell.greatest_t.max(values[n - 1]), cell.least_slack.min(values[n]));
            }
            cells.push(cell);
        }
        Ok(Self { axes, cells })
    }

    pub fn rows(&self, solver: &Solver) -> Vec<(Vec<f32>, Seed)> {
        let row = |cell: &Cell| {
            let guess = match solver {
                Solver::Radicals => Vec::new(),
                Solver::ClosedForm { .. } => vec![short(LEAN[0] * cell.greatest_t)],
                Solver::Newton(_) => cell.factor.iter().map(|b| *b as f32).collect(),
            };
            let direction: Vec<f32> = cell.direction.iter().copied().map(short).collect();
            (
                guess,
                Seed { slack: short(LEAN[1] * cell.least_slack), direction: padded(&direction) },
            )
        };
        self.cells.iter().map(row).collect()
    }
}

/// Four figures are plenty for a guess, and keep the table readable.
pub(super) fn short(value: f64) -> f32 {
    figures(value, 4).parse().unwrap_or(value as f32)
}

/// How much the logarithm of a guess changes along one axis, at most.
fn spread(
    design: &Design,
    axis: usize,
    solve: &impl Fn(&[f64]) -> Result<Vec<f64>, InputError>,
) -> Result<f64, InputError> {
    const LINES: usize = 6;
    const STEPS: usize = 4;
    let mut spread = 0.0_f64;
    for mut shares in box_points::in_unit_cube(design, LINES, 6).into_iter().rev().take(LINES) {
        let mut along = |step: usize| {
            shares[axis] = step as f64 / STEPS as f64;
            solve(&shares)
        };
        let line = (0..=STEPS).map(&mut along).collect::<Result<Vec<_>, _>>()?;
        let n = design.order();
        for pair in line.windows(2) {
            // Coefficient k grows as the (n − k)th power of frequency.
            let change = |k: usize| (pair[1][k] / pair[0][k]).ln().abs() / (n - k).max(1) as f64;
            spread = (0..=n).map(|k| STEPS as f64 * change(k)).fold(spread, f64::max);
        }
    }
    Ok(spread)
}

/// Gives one cell after another to the axis that is coarsest, while there is room.
pub(super) fn divide(axes: &mut [Axis], spreads: &[f64], most: u32) {
    loop {
        let total: u32 = axes.iter().map(|axis| axis.cells).product();
        let coarseness = |i: &usize| spreads[*i] / f64::from(axes[*i].cells);
        let fits = |i: &usize| {
            total / axes[*i].cells * (axes[*i].cells + 1) <= most && coarseness(i) > FINE
        };
        let Some(axis) =
            (0..axes.len()).filter(fits).max_by(|i, j| coarseness(i).total_cmp(&coarseness(j)))
        else {
            return;
        };
        axes[axis].cells += 1;
    }
}
