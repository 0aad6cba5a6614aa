//! A design's formulas on one cell of its box, and where to cut the cell if a proof fails there.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Ranged, Space, USUAL_ROOM};
use loopsmith_math::search::{Cell, Region};

use super::formulas::Formulas;
use super::matrix::is_hurwitz;
use crate::model::{Design, Symbols};

/// Models whose errors are above this share of their variation are what holds a proof up.
const ROUGH: f64 = 0.05;
/// Errors below this share of a value are from rounding, and no cut lessens them.
const ROUNDING: f64 = 1e-12;

/// A design's formulas and conditions, ready to be evaluated on cells.
pub struct Cells<'a, D = Design, const N: usize = USUAL_ROOM> {
    pub design: &'a D,
    pub region: Region<f64>,
    pub formulas: Formulas<'a, N>,
    pub conditions: Vec<Polynomial>,
    /// The number of formulas before the conditions, and of coefficients in each of those.
    quotients: usize,
    lengths: Vec<usize>,
    /// The place among the formulas of a single loop's highest coefficient, unless that is 1.
    pub lead: Option<usize>,
}

impl<'a, D: AsRef<Symbols>, const N: usize> Cells<'a, D, N> {
    /// `conditions` are polynomials in s that must be stable; one of degree 0 must not vanish.
    pub fn with_formulas(
        design: &'a D,
        quotients: &[RationalFunction],
        mut conditions: Vec<Polynomial>,
        space: fn(usize) -> Space<N>,
    ) -> Self {
        conditions.sort();
        conditions.dedup();
        let symbols = design.as_ref();
        let coefficients: Vec<_> = conditions.iter().map(|p| p.coefficients(Symbols::S)).collect();
        Self {
            design,
            region: Region::new(symbols.parameters.iter().map(|p| [&p.min, &p.max]), 53),
            formulas: Formulas::new(symbols, quotients, &coefficients.concat(), space),
            conditions,
            quotients: quotients.len(),
            lead: None,
            lengths: coefficients.iter().map(Vec::len).collect(),
        }
    }

    pub fn whole(&self) -> Cell<f64> {
        self.region.whole((1 << self.design.as_ref().parameters.len()) - 1)
    }

    /// The formulas, if they and the conditions are proved sound on a cell.
    pub fn values(&self, sides: &[Interval]) -> Option<Vec<Model<'_, N>>> {
        let mut values = self.formulas.over(sides)?;
        let mut rest = values.split_off(self.quotients).into_iter();
        let holds = |length: &usize| is_hurwitz(rest.by_ref().take(*length).collect());
        self.lengths
            .iter()
            .all(holds)
            .then(|| values.into_iter().map(|Ranged { model, .. }| model).collect())
    }

    /// The parameter across which to cut a cell on which a proof failed, given the `effect` on it of
    /// each variable of the models, if that is known. `None` if the cell is too narrow to cut there.
    pub fn parameter_to_cut(
        &self,
        cell: &Cell<f64>,
        values: Option<&[Model<'_, N>]>,
        effect: impl Fn(usize) -> Option<f64>,
    ) -> Option<usize> {
        let cuttable = self.region.cuttable(cell);
        let slots = || (0..cell.sides.len()).filter_map(|j| Some((j, self.formulas.slot(j)?)));
        let share = |values: &[Model<'_, N>], of: &dyn Fn(&Model<'_, N>) -> f64| {
            values
                .iter()
                .filter(|v| v.magnitude() > 1e-200)
                .map(|v| of(v) / v.magnitude())
                .fold(0.0, f64::max)
        };
        let roughness = |values: Option<&[Model<'_, N>]>| {
            values.map_or(f64::INFINITY, |values| share(values, &|value| value.error()))
        };
        let moved = |slot: usize| {
            values.map_or(0.0, |values| share(values, &|value| value.variation(slot)))
        };
        let rough = roughness(values);
        if rough > ROUNDING && slots().all(|(_, slot)| rough > ROUGH * moved(slot)) {
            // The culprit is a parameter without whose width the models are much better.
            let helps = |j: &usize| {
                let mut sides = cell.sides.clone();
                sides[*j] = sides[*j].centre();
                roughness(self.values(&sides).as_deref()) < rough / 2.0
            };
            let culprits: Vec<usize> =
                loopsmith_math::interval::tape::members(cell.free).filter(helps).collect();
            return self
                .region
                .widest(cell, cuttable.filter(|j| culprits.is_empty() || culprits.contains(j)));
        }
        let effect =
            |slot: usize| effect(slot).filter(|x| x.is_finite()).unwrap_or_else(|| moved(slot));
        let (most, _) =
            slots().map(|(j, slot)| (j, effect(slot))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        cuttable.into_iter().find(|j| *j == most)
    }
}
