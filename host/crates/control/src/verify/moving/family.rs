//! The closed loop as a function of the parameters that enter it, each scaled to `[−1, 1]`.

use loopsmith_math::dense::Matrix;
use loopsmith_math::expr::Function;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Space};
use rayon::prelude::*;

use super::candidate::Sample;
use super::state_matrix;
use crate::model::{Design, box_points};
use crate::verify::cells::Cells;
use crate::verify::robustness::is_relative;

/// The controller loses more digits than γ_opt does, so its models have a higher order than usual.
pub const ROOM: usize = 70;

/// The highest order that fits the room.
fn space(variables: usize) -> Space<ROOM> {
    let order = match variables {
        1..=3 => 5,
        4 => 4,
        _ => 1,
    };
    Space::of_order(variables, order)
}

/// `θ = slope · (u − middle)`, where `u` is a parameter, or the logarithm of its size.
pub struct Coordinate {
    parameter: usize,
    logarithmic: bool,
    middle: f64,
    slope: f64,
}

pub struct Family<'a> {
    pub cells: Cells<'a, Design, ROOM>,
    /// The same in models of order 1, which are enough at a point.
    points: Cells<'a>,
    pub coordinates: Vec<Coordinate>,
}

impl<'a> Family<'a> {
    pub fn new(design: &'a Design) -> Self {
        let formulas = state_matrix::formulas(design);
        let cells = Cells::steadied(design, &formulas, space);
        let points = Cells::steadied(design, &formulas, |count| Space::of_order(count, 1));
        let coordinate = |parameter: usize| {
            let own = &design.parameters()[parameter];
            let logarithmic = is_relative(own);
            let [first, last] =
                own.range().map(|end| if logarithmic { end.abs().ln() } else { end });
            let (middle, slope) = (f64::midpoint(first, last), 2.0 / (last - first));
            Coordinate { parameter, logarithmic, middle, slope }
        };
        let moving = (0..design.parameters().len()).filter(|j| cells.formulas.slot(*j).is_some());
        Self { coordinates: moving.map(coordinate).collect(), cells, points }
    }

    /// Each `θⱼ` over a cell.
    pub fn theta<'s, const N: usize>(
        &self,
        cells: &'s Cells<'_, Design, N>,
        sides: &[Interval],
    ) -> Vec<Model<'s, N>> {
        let parameters = cells.formulas.parameters(sides);
        let each = self.coordinates.iter().map(|own| {
            let value = &parameters[own.parameter];
            let u = if own.logarithmic {
                value.apply(Function::Abs).apply(Function::Log).model
            } else {
                value.model.clone()
            };
            (&u - &Model::constant(u.space(), own.middle)).scale(own.slope)
        });
        each.collect()
    }

    /// The loop at a point of the box, roughly.
    pub fn at(&self, point: &[f64]) -> Option<Sample> {
        let sides: Vec<Interval> = point.iter().copied().map(Interval::point).collect();
        let (cells, values) = (&self.points, self.points.values(&sides)?);
        let rows =
            state_matrix::state_matrix(cells.design, &cells.pencil(&values, None)?, &values)?;
        Some(Sample {
            theta: self.theta(cells, &sides).iter().map(Model::centre).collect(),
            matrix: Matrix::from_fn(rows.len(), rows.len(), |i, j| rows[i][j].centre()),
        })
    }

    /// The loop wherever each `θⱼ` has one of these values.
    pub fn grid(&self, values: &[f64]) -> Option<Vec<Sample>> {
        let design = self.cells.design;
        let sample = |mut index: usize| {
            let mut shares = vec![0.5; design.parameters().len()];
            for own in &self.coordinates {
                shares[own.parameter] = f64::midpoint(values[index % values.len()], 1.0);
                index /= values.len();
            }
            self.at(&box_points::at_shares(design, &shares))
        };
        (0..values.len().pow(self.coordinates.len() as u32)).into_par_iter().map(sample).collect()
    }

    /// A bound on each `|θ̇ⱼ|` as the rates of [`super::Moving::Stable`], rounded down.
    pub fn rates(&self, rate: f64) -> Vec<f64> {
        let parameters = self.cells.design.parameters();
        let mut rates = vec![f64::INFINITY; parameters.len()];
        for own in &self.coordinates {
            let parameter = &parameters[own.parameter];
            let unit = if own.logarithmic {
                Interval::one()
            } else {
                Interval::from_rational(&(&parameter.max - &parameter.min), 0)
            };
            rates[own.parameter] = (Interval::point(rate) / unit.scale(own.slope.abs())).lo();
        }
        rates
    }
}
