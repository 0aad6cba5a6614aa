//! The states in which the proof on a cell works. They are chosen in floating point: a poor choice
//! costs cells, and never truth.

use loopsmith_math::dense::{Matrix, add_scaled};
use loopsmith_math::interval::taylor::{MatrixModel, Space};

use super::lyapunov::Lyapunov;
use crate::model::multivariable::Linear;
use crate::synthesis::multivariable::Solved;

/// The coefficients of a Taylor model: enough for the fourth order in six parameters.
pub const ROOM: usize = 210;

/// A matrix of functions on a cell.
pub type Function<'a> = MatrixModel<'a, ROOM>;

/// New states `S x`.
pub struct Frame<'a> {
    /// `S`.
    pub forth: Function<'a>,
    /// An enclosure of `S⁻¹`.
    pub back: Function<'a>,
}

impl<'a> Frame<'a> {
    /// States in which `covariance` is the identity, and a second matrix is diagonal and rises.
    /// `second` gives that one for any `S` and `S⁻¹`.
    pub fn new(
        space: &'a Space<ROOM>,
        covariance: Matrix,
        second: impl Fn(&Matrix, &Matrix) -> Matrix,
    ) -> Option<Self> {
        let root = covariance.cholesky()?;
        let inverse = root.invert_lower();
        let (_, turn) = second(&inverse, &root).eigen();
        let forth = Function::constant(space, turn.transpose_times(&inverse));
        Some(Self { back: forth.inverse(root.times(&turn))?, forth })
    }

    /// States for the equation of X, given a Y that is positive definite.
    ///
    /// A residual W moves tr(XY) by tr(WG), where G is the loop's Gramian from the covariance Y. With
    /// G = I, every entry of a residual costs the same. With Y diagonal, slow and fast modes stay apart.
    pub fn for_residuals(space: &'a Space<ROOM>, closed: &Matrix, y: &Matrix) -> Option<Self> {
        let (n, unit) = (y.rows, (0..y.rows).map(|i| y[(i, i)].sqrt()).collect::<Vec<_>>());
        let turned = Matrix::from_fn(n, n, |i, j| closed[(j, i)] * unit[i] / unit[j]);
        let start = Matrix::from_fn(n, n, |i, j| y[(i, j)] / (unit[i] * unit[j]));
        let gramian = Lyapunov::new(&turned).solve(&[start]).pop()?;
        let gramian = Matrix::from_fn(n, n, |i, j| gramian[(i, j)] * (unit[i] * unit[j]));
        Self::new(space, gramian, |forth, _| forth.times(y).times_transpose(forth))
    }
}

/// The Riccati equations at the centre of a cell, and at one face for each variable.
pub struct Survey {
    pub centre: Solved,
    /// How much γ_opt rises towards each of those faces.
    pub rises: Vec<f64>,
    /// The means of X and of Y, made positive definite.
    pub typical: [Matrix; 2],
}

impl Survey {
    /// `None` if the centre has no controller.
    pub fn new(plant: &[Function<'_>; 3]) -> Option<Self> {
        /// Nearly hidden directions turn across a cell, and a frame that stretches them magnifies that.
        /// So a share of its diagonal is added to a mean: this many times the share by which that moves.
        const TURNING: f64 = 4.0;
        const LEAST_SHARE: f64 = 1e-6;
        /// What that diagonal counts as at least, in balanced units, for a state that is hidden everywhere.
        const LEAST: f64 = 1e-4;
        let solved = |term: Option<usize>| {
            let [a, b, c] = plant.each_ref().map(|matrix| {
                let mut value = matrix.coefficient(0);
                term.inspect(|k| add_scaled(&mut value.data, 1.0, &matrix.coefficient(*k).data));
                value
            });
            Solved::new(Linear { d: Matrix::zeros(c.rows, b.columns), a, b, c })
        };
        let centre = solved(None)?;
        let faces: Vec<_> = plant[0].space().of_degree(1).map(|k| solved(Some(k))).collect();
        let all: Vec<&Solved> = faces.iter().flatten().chain([&centre]).collect();
        let n = centre.units.len();
        let mean = |of: fn(&Solved) -> &Matrix, power: i32| {
            let mut mean = Matrix::zeros(n, n);
            all.iter()
                .for_each(|it| add_scaled(&mut mean.data, 1.0 / all.len() as f64, &of(it).data));
            let sizes: Vec<f64> =
                (0..n).map(|i| mean[(i, i)] + LEAST * centre.units[i].powi(power)).collect();
            let moved = |face: &&Solved| {
                (0..n)
                    .map(|i| (of(face)[(i, i)] - of(&centre)[(i, i)]).abs() / sizes[i])
                    .fold(0.0, f64::max)
            };
            let share = (TURNING * all.iter().map(moved).sum::<f64>()).clamp(LEAST_SHARE, 1.0);
            (0..n).for_each(|i| mean[(i, i)] += share * sizes[i]);
            mean
        };
        let typical = [mean(|it| &it.control, -2), mean(|it| &it.filter, 2)];
        let rise =
            |face: &Option<Solved>| face.as_ref().map_or(0.0, |it| it.gamma_opt - centre.gamma_opt);
        Some(Self { rises: faces.iter().map(rise).collect(), typical, centre })
    }
}
