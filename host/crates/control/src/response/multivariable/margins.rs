//! Disk margins and singular values, from a search of frequency in floating point.
//!
//! A disk margin α says that the loop stays stable when a channel is multiplied by
//! (1 + αδ/2)/(1 − αδ/2), for any complex |δ| < 1. It does not depend on the channels' units.
//! Singular values do, so they are taken in the units that the weights give the channels.

use loopsmith_math::dense::{Matrix, largest};
use serde::Serialize;

use super::Loop;
use crate::response::axis::{self, crossings, peak, peak_at};

/// Where a loop is broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// At the plant's inputs: L = K G.
    Inputs,
    /// At its outputs: L = G K.
    Outputs,
}

/// A disk margin, and the changes of gain alone or of phase alone that it allows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Disk {
    /// α = 1/sup μ(S − I/2), which is at most 2.
    pub disk_margin: f64,
    /// How far the gain may rise or fall, in dB; `None` if by any amount.
    pub gain_margin_db: Option<f64>,
    /// How far the phase may change, in degrees.
    pub phase_margin_deg: f64,
    /// Where the margin is least, in rad/s.
    pub frequency: f64,
}

/// The margins at one side of the plant.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SideMargins {
    /// For each channel, while the others stay as they are.
    pub loop_at_a_time: Vec<Disk>,
    /// For all channels changing at once, each in its own way. With four it may be too small.
    pub all_loops: Disk,
    /// The peak of the largest singular value of S = (I + L)⁻¹.
    pub peak_sensitivity: f64,
    /// That of T = I − S.
    pub peak_complementary: f64,
    /// What each channel is multiplied by for those two; see [`Loop::scales`].
    pub scales: Vec<f64>,
}

/// The margins of a loop.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Margins {
    /// Whether the loop is stable. The margins mean nothing if it is not.
    pub stable: bool,
    /// At the plant's inputs.
    pub inputs: SideMargins,
    /// At its outputs.
    pub outputs: SideMargins,
    /// See [`Loop::crossovers`].
    pub crossovers: Vec<Option<f64>>,
}

/// Singular values at one frequency, each list from the largest down.
#[derive(Clone, Debug, PartialEq)]
pub struct SingularValues {
    /// In rad/s.
    pub omega: f64,
    /// Of L: one for each input or each output, whichever are fewer.
    pub open_loop: Vec<f64>,
    /// Of S.
    pub sensitivity: Vec<f64>,
    /// Of T: as many as of L.
    pub complementary: Vec<f64>,
}

impl Disk {
    fn new(peak: f64, frequency: f64) -> Self {
        // S tends to I at high frequency.
        let half = 0.5 / peak.max(0.5);
        Self {
            disk_margin: 2.0 * half,
            gain_margin_db: (half < 1.0).then(|| 20.0 * ((1.0 + half) / (1.0 - half)).log10()),
            phase_margin_deg: 2.0 * half.atan().to_degrees(),
            frequency,
        }
    }
}

impl Margins {
    /// The lesser of the two margins for all loops at once.
    pub fn least_disk(&self) -> Disk {
        let (inputs, outputs) = (self.inputs.all_loops, self.outputs.all_loops);
        if inputs.disk_margin <= outputs.disk_margin { inputs } else { outputs }
    }
}

impl Loop {
    /// Its margins.
    pub fn margins(&self) -> Margins {
        let grid = self.grid();
        let [inputs, outputs] = [Side::Inputs, Side::Outputs].map(|side| self.at_side(side, grid));
        Margins { stable: self.is_stable(), inputs, outputs, crossovers: self.crossovers() }
    }

    /// For each singular value of L at the [narrow side](Self::narrow_side), from the largest down,
    /// the lowest frequency in rad/s at which it falls through 1.
    pub fn crossovers(&self) -> Vec<Option<f64>> {
        let (grid, side) = (self.grid(), self.narrow_side());
        let scales = self.scales_on(side, grid);
        let crossover = |k: usize| {
            let excess =
                |nu: f64| self.at(nu).gain(side).scaled(&scales).singular_values()[k] - 1.0;
            let falling = crossings(grid, excess).into_iter().find(|(_, falling)| *falling);
            falling.map(|(nu, _)| axis::frequency(nu, self.period))
        };
        (0..self.channels(side)).map(crossover).collect()
    }

    /// What makes the channels of one side comparable, with the largest 1: the gain of `post`, or the
    /// inverse of that of `pre`, where the loop's gain last falls through 1.
    pub fn scales(&self, side: Side) -> Vec<f64> {
        self.scales_on(side, self.grid())
    }

    /// Rising frequencies, in rad/s, that show all of the loop's shape, and are dense at its resonances.
    pub fn frequencies(&self) -> Vec<f64> {
        self.grid().iter().map(|nu| axis::frequency(*nu, self.period)).collect()
    }

    /// The singular values at these frequencies, which are in rad/s and below Nyquist's.
    pub fn singular_values(&self, side: Side, omegas: &[f64]) -> Vec<SingularValues> {
        let (scales, loops) = (self.scales(side), self.channels(self.narrow_side()));
        let at = |&omega: &f64| {
            let around = self.at(axis::warped(omega, self.period));
            let [mut open_loop, sensitivity, mut complementary] =
                [around.gain(side), around.sensitivity(side), around.complementary(side)]
                    .map(|gains| gains.scaled(&scales).singular_values());
            open_loop.truncate(loops);
            complementary.truncate(loops);
            SingularValues { omega, open_loop, sensitivity, complementary }
        };
        omegas.iter().map(at).collect()
    }

    /// K S, which is how far each input moves for a unit of each output's setpoint: the size of
    /// each entry near rest, and its peak over frequency.
    pub fn efforts(&self) -> [Matrix; 2] {
        let at = |nu: &f64| {
            let around = self.at(*nu);
            around.controller.times(&around.sensitivity(Side::Outputs))
        };
        let all: Vec<_> = self.grid().iter().map(at).collect();
        [&all[..1], &all[..]].map(|part| {
            Matrix::from_fn(all[0].rows, all[0].columns, |i, j| {
                part.iter().map(|gains| gains[(i, j)].norm()).fold(0.0, f64::max)
            })
        })
    }

    /// The singular values of L, S and T at the narrow side, at one frequency in rad/s and with these scales.
    pub(crate) fn sizes(&self, omega: f64, scales: &[f64]) -> [Vec<f64>; 3] {
        let (around, side) = (self.at(axis::warped(omega, self.period)), self.narrow_side());
        [around.gain(side), around.sensitivity(side), around.complementary(side)]
            .map(|gains| gains.scaled(scales).singular_values())
    }

    fn scales_on(&self, side: Side, grid: &[f64]) -> Vec<f64> {
        let excess = |nu: f64| self.at(nu).gain(self.narrow_side()).balanced().norm() - 1.0;
        let last = grid.iter().rposition(|nu| excess(*nu) > 0.0).unwrap_or(grid.len() / 2);
        let around = &grid[last..grid.len().min(last + 2)];
        let nu = crossings(around, excess).first().map_or(grid[last], |(nu, _)| *nu);
        let (weights, power) = match side {
            Side::Inputs => (&self.weights[0], -1),
            Side::Outputs => (&self.weights[1], 1),
        };
        let gains = weights.iter().map(|weight| weight.response(nu).norm().powi(power));
        let gains: Vec<f64> = gains.map(|gain| if gain.is_normal() { gain } else { 1.0 }).collect();
        gains.iter().map(|gain| gain / largest(&gains)).collect()
    }

    fn at_side(&self, side: Side, grid: &[f64]) -> SideMargins {
        let on_grid: Vec<_> = grid.iter().map(|nu| self.at(*nu).sensitivity(side)).collect();
        let sensitivity = |nu: f64| match grid.binary_search_by(|it| it.total_cmp(&nu)) {
            Ok(index) => on_grid[index].clone(),
            Err(_) => self.at(nu).sensitivity(side),
        };
        let disk = |(nu, peak): (f64, f64)| Disk::new(peak, axis::frequency(nu, self.period));
        let alone = |i: usize| disk(peak_at(grid, |nu| (sensitivity(nu)[(i, i)] - 0.5).norm()));
        let structured =
            |nu: f64, enough: f64| sensitivity(nu).shifted(-0.5).structured_norm(enough);
        // Scales are searched for only where the bound without that search could be the peak.
        let likely = structured(peak_at(grid, |nu| structured(nu, f64::INFINITY)).0, 0.0);
        let scales = self.scales_on(side, grid);
        SideMargins {
            loop_at_a_time: (0..self.channels(side)).map(alone).collect(),
            all_loops: disk(peak_at(grid, |nu| structured(nu, likely))),
            peak_sensitivity: peak(grid, |nu| sensitivity(nu).scaled(&scales).norm()).max(1.0),
            peak_complementary: peak(grid, |nu| {
                sensitivity(nu).shifted(-1.0).scaled(&scales).norm()
            }),
            scales,
        }
    }
}
