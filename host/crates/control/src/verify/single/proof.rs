//! The proof for a single loop, on one cell and at one point.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Space};
use loopsmith_math::search::Cell;
use malachite::Rational;

use super::divisor::steadiest_lead;
use crate::model::{Design, Symbols};
use crate::synthesis;
use crate::verify::cells::Cells;
use crate::verify::pencil::Pencil;
use crate::verify::prover::{Prover, centre};
use crate::verify::subject::Subject;
use crate::verify::witness::{CANCELLED, broken, exact_values, is_unstable};

/// The polynomials in s that must be stable over the whole box; one of degree 0 must not vanish.
fn conditions(design: &Design) -> Vec<Polynomial> {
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
    conditions
}

impl<'a> Cells<'a> {
    /// The formulas are the shaped plant's `a` and `c`, and then the `further` ones.
    pub fn new(design: &'a Design, further: &[RationalFunction]) -> Self {
        let quotients = [&design.shaped.a[..], &design.shaped.c, further].concat();
        Self::with_formulas(design, &quotients, conditions(design), Space::new)
    }
}

impl<'a, const N: usize> Cells<'a, Design, N> {
    /// The same, but with `a` and `c` divided by whichever coefficient leaves them steadiest. The
    /// highest coefficient of `a` is then the last formula.
    pub fn steadied(
        design: &'a Design,
        further: &[RationalFunction],
        space: fn(usize) -> Space<N>,
    ) -> Self {
        let (shaped, lead) = (&design.shaped, steadiest_lead(design));
        let times_lead = |it: &RationalFunction| lead.as_ref().map_or(it.clone(), |lead| it * lead);
        let coefficients = shaped.a.iter().chain(&shaped.c).map(times_lead);
        let quotients: Vec<_> = coefficients.chain(further.iter().chain(&lead).cloned()).collect();
        let mut cells = Self::with_formulas(design, &quotients, conditions(design), space);
        cells.lead = lead.map(|_| quotients.len() - 1);
        cells
    }

    pub fn pencil<'s>(
        &self,
        values: &[Model<'s, N>],
        start: Option<&[f64]>,
    ) -> Option<Pencil<'s, N>> {
        let n = self.design.order();
        let one = Model::constant(values[0].space(), 1.0);
        let lead = self.lead.map_or(&one, |place| &values[place]);
        Pencil::new(&values[..n], &values[n..2 * n], lead, start)
    }
}

/// The formulas on a cell and their pencil, as far as they could be formed.
type Attempt<'a, const N: usize> = (Option<Vec<Model<'a, N>>>, Option<Pencil<'a, N>>);

impl<const N: usize> Prover for Cells<'_, Design, N> {
    type Attempt<'s>
        = Attempt<'s, N>
    where
        Self: 's;

    fn symbols(&self) -> &Symbols {
        &self.design.symbols
    }

    fn whole(&self) -> Cell<f64> {
        Cells::whole(self)
    }

    fn cost(&self) -> u64 {
        let n = self.design.order();
        ((self.formulas.cost() + 20 + 6 * n * n + n * n * n)
            * (8 + 5 * self.formulas.space().terms())) as u64
    }

    fn estimate(&self, point: &[f64]) -> Option<f64> {
        self.design.gamma_opt(point)
    }

    fn gamma_at(&self, point: &[f64]) -> f64 {
        let values = self.values(&point.iter().map(|x| Interval::point(*x)).collect::<Vec<_>>());
        values
            .and_then(|values| self.pencil(&values, None))
            .map_or(f64::INFINITY, |pencil| pencil.centre_gamma())
    }

    fn attempt(&self, cell: &Cell<f64>, start: Option<&[f64]>, _: f64) -> Attempt<'_, N> {
        let values = self.values(&cell.sides);
        let pencil = values.as_ref().and_then(|values| self.pencil(values, start));
        (values, pencil)
    }

    fn suspects(
        &self,
        cell: &Cell<f64>,
        (_, pencil): &Attempt<'_, N>,
        worst: f64,
    ) -> Vec<Vec<f64>> {
        // A rough model's centre can be far from the value there.
        let is_suspect = pencil
            .as_ref()
            .is_none_or(|pencil| !pencil.factor.proved || pencil.centre_gamma() > worst);
        is_suspect.then(|| centre(cell)).into_iter().collect()
    }

    fn is_below(&self, (_, pencil): &Attempt<'_, N>, level: f64) -> bool {
        pencil.as_ref().is_some_and(|pencil| pencil.is_below(level))
    }

    fn start(&self, (_, pencil): &Attempt<'_, N>) -> Option<Vec<f64>> {
        pencil.as_ref().map(Pencil::centre_factor)
    }

    fn cut(
        &self,
        cell: &Cell<f64>,
        (values, pencil): &Attempt<'_, N>,
        level: f64,
    ) -> Option<usize> {
        let matrix = pencil.as_ref().map(|pencil| pencil.at_level(level));
        self.parameter_to_cut(cell, values.as_deref(), |slot| {
            Some(matrix.as_ref()?.variation(slot))
        })
    }

    fn least_gamma(&self, point: &[Rational], limit: f64) -> Rational {
        const DIGITS: u32 = 20;
        let solved = synthesis::solve(self.design, point, DIGITS).ok();
        if let Some((lo, _)) = solved.as_ref().and_then(|solution| solution.gamma_opt.bounds()) {
            return lo.clone();
        }
        // With a fixed γ that is too small, there is no solution to ask.
        let sides: Vec<Interval> =
            point.iter().map(|value| Interval::from_rational(value, 0)).collect();
        let proved = self.values(&sides).and_then(|values| {
            let pencil = self.pencil(&values, None)?;
            let levels =
                [1e-12, 1e-9, 1e-6, 1e-3, 0.5].map(|share| pencil.centre_gamma() * (1.0 - share));
            levels
                .into_iter()
                .chain([limit])
                .filter(|level| *level >= 1.0 && pencil.is_above(*level))
                .reduce(f64::max)
        });
        Rational::try_from(proved.unwrap_or(1.0)).unwrap_or_default()
    }

    fn fault_at(&self, point: &[Rational]) -> Option<&'static str> {
        let (design, values) = (self.design, exact_values(self.symbols(), point));
        broken(&self.conditions, &values).or_else(|| {
            let parts = [&design.plant.model, &design.pre, &design.post];
            let [num, den]: [Polynomial; 2] = [0, 1].map(|side| {
                parts.iter().map(|part| [&part.num, &part.den][side].compose(&values)).product()
            });
            is_unstable(&num.gcd(&den)).then_some(CANCELLED)
        })
    }
}
