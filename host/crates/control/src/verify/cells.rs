//! What can be proved about a design on one cell of its box, and where to cut the cell if that fails.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Ranged};
use loopsmith_math::search::{Cell, Region};

use super::formulas::Formulas;
use super::matrix::{Symmetric, is_hurwitz};
use super::pencil::Pencil;
use crate::model::{Design, Symbols};

/// Models whose errors are above this share of their variation are what holds a proof up.
const ROUGH: f64 = 0.05;
/// Errors below this share of a value are from rounding, and no cut lessens them.
const ROUNDING: f64 = 1e-12;

/// The polynomials in s that must be stable over the whole box; one of degree 0 must not vanish.
pub fn conditions(design: &Design) -> Vec<Polynomial> {
    let plant = &design.plant;
    let mut conditions: Vec<Polynomial> =
        [&plant.model, &design.pre, &design.post].map(|part| part.leading()).into();
    conditions.extend(design.cancelled.iter().map(|(factor, _)| factor.square_free_part()));
    if let Some(delay) = plant.delay.as_ref().filter(|delay| delay.pade > 0) {
        conditions.push(
            delay.seconds.numerator() * Polynomial::variable(Symbols::S)
                + delay.seconds.denominator(),
        );
    }
    let states = &plant.states;
    let entries = states.a.iter().chain([&states.b, &states.c]).flatten().chain([&states.d]);
    conditions
        .extend(entries.chain(&design.runtime.interface).map(|entry| entry.denominator().clone()));
    conditions.extend(design.runtime.interface[3..].iter().map(|scale| scale.numerator().clone()));
    conditions.sort();
    conditions.dedup();
    conditions
}

/// A design's shaped plant, further formulas and [`conditions`], ready to be evaluated on cells.
pub struct Cells<'a> {
    pub design: &'a Design,
    pub region: Region<f64>,
    pub formulas: Formulas<'a>,
    /// The number of formulas before the conditions, and of coefficients in each of those.
    quotients: usize,
    lengths: Vec<usize>,
}

impl<'a> Cells<'a> {
    pub fn new(design: &'a Design, further: &[RationalFunction]) -> Self {
        let quotients = [&design.shaped.a[..], &design.shaped.c, further].concat();
        let conditions: Vec<_> =
            conditions(design).iter().map(|p| p.coefficients(Symbols::S)).collect();
        Self {
            design,
            region: Region::new(design.parameters().iter().map(|p| [&p.min, &p.max]), 53),
            formulas: Formulas::new(&design.symbols, &quotients, &conditions.concat()),
            quotients: quotients.len(),
            lengths: conditions.iter().map(Vec::len).collect(),
        }
    }

    pub fn whole(&self) -> Cell<f64> {
        self.region.whole((1 << self.design.parameters().len()) - 1)
    }

    /// Roughly the nanoseconds that one cell takes.
    pub fn cost(&self) -> u64 {
        let n = self.design.order();
        ((self.formulas.cost() + 20 + 6 * n * n + n * n * n)
            * (8 + 5 * self.formulas.space().terms())) as u64
    }

    /// `a`, `c` and the further formulas, if they and the conditions are proved sound on a cell.
    pub fn values(&self, sides: &[Interval]) -> Option<Vec<Model<'_>>> {
        let mut values = self.formulas.over(sides)?;
        let mut rest = values.split_off(self.quotients).into_iter();
        let holds = |length: &usize| is_hurwitz(rest.by_ref().take(*length).collect());
        self.lengths
            .iter()
            .all(holds)
            .then(|| values.into_iter().map(|Ranged { model, .. }| model).collect())
    }

    pub fn pencil<'s>(&self, values: &[Model<'s>], start: Option<&[f64]>) -> Option<Pencil<'s>> {
        let n = self.design.order();
        Pencil::new(&values[..n], &values[n..2 * n], start)
    }

    /// γ_opt at a point, roughly; infinite if no controller is found.
    pub fn gamma_at(&self, point: &[f64]) -> f64 {
        let values = self.values(&point.iter().map(|x| Interval::point(*x)).collect::<Vec<_>>());
        values
            .and_then(|values| self.pencil(&values, None))
            .map_or(f64::INFINITY, |pencil| pencil.centre_gamma())
    }

    /// The parameter across which to cut a cell whose `matrix` could not be proved positive
    /// definite, or could not be formed. `None` if the cell is too narrow to cut there.
    pub fn parameter_to_cut(
        &self,
        cell: &Cell<f64>,
        values: Option<&[Model<'_>]>,
        matrix: Option<&Symmetric<'_>>,
    ) -> Option<usize> {
        let cuttable = self.region.cuttable(cell);
        let slots = || (0..cell.sides.len()).filter_map(|j| Some((j, self.formulas.slot(j)?)));
        let share = |values: &[Model<'_>], of: &dyn Fn(&Model<'_>) -> f64| {
            values
                .iter()
                .filter(|v| v.magnitude() > 1e-200)
                .map(|v| of(v) / v.magnitude())
                .fold(0.0, f64::max)
        };
        let roughness = |values: Option<&[Model<'_>]>| {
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
        let effect = |slot: usize| {
            matrix
                .map(|matrix| matrix.variation(slot))
                .filter(|x| x.is_finite())
                .unwrap_or_else(|| moved(slot))
        };
        let (most, _) =
            slots().map(|(j, slot)| (j, effect(slot))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        cuttable.into_iter().find(|j| *j == most)
    }
}
