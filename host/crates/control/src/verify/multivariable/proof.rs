//! The proof for a multivariable design, on one cell and at one point.

use std::sync::OnceLock;

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Space};
use loopsmith_math::number::nearest;
use loopsmith_math::progress::Progress;
use loopsmith_math::search::Cell;
use malachite::Rational;

use super::coupling::Coupling;
use super::frame::{Function, ROOM, Survey};
use super::hidden::unreached;
use super::riccati::closed_loop;
use crate::model::multivariable::modes::Pencil;
use crate::model::multivariable::{Design, Formulas, Linear, System};
use crate::model::{Gamma, Symbols};
use crate::synthesis::multivariable::{self as synthesis, Solved};
use crate::verify::cells::Cells;
use crate::verify::proof::prove_with;
use crate::verify::prover::{Prover, centre};
use crate::verify::witness::{broken, exact_values, is_unstable};
use crate::verify::{Options, Proof, Subject};

/// Proves or refutes a design over its box, in Taylor models with every rounding error bounded.
pub fn prove(design: &Design, options: &Options, progress: &dyn Progress) -> Proof {
    prove_with(&Inequalities::new(design), &design.gamma, options, progress)
}

/// The polynomials in s that must be stable over the whole box; one of degree 0 must not vanish.
fn conditions(design: &Design) -> Vec<Polynomial> {
    let (plant, s) = (&design.plant, Polynomial::variable(Symbols::S));
    let mut conditions: Vec<_> =
        design.pre.iter().chain(&design.post).map(|weight| weight.leading()).collect();
    conditions.extend(design.cancelled.iter().map(|(factor, _)| factor.square_free_part()));
    let delays = design.conditions.delays.iter().filter(|delay| delay.pade > 0);
    conditions
        .extend(delays.map(|delay| delay.seconds.numerator() * &s + delay.seconds.denominator()));
    conditions.extend(design.conditions.nonzero.iter().map(|(polynomial, ..)| polynomial.clone()));
    for System { a, b, c, d } in [&plant.states, &design.shaped] {
        conditions.extend(
            [a, b, c, d].into_iter().flatten().flatten().map(|entry| entry.denominator().clone()),
        );
    }
    conditions
}

/// The order that is worth its cost in this many variables.
fn space(variables: usize) -> Space<ROOM> {
    let order = match variables {
        1..=4 => 5,
        5 | 6 => 4,
        7 | 8 => 3,
        9..=19 => 2,
        _ => 1,
    };
    Space::of_order(variables, order)
}

/// Whether both gains stabilise with room to spare. Doubling can also converge where a mode is hidden.
fn is_plainly_stable(solved: &Solved) -> bool {
    /// A pole that decays slower than this share of the loop's pace may be on the axis.
    const SLOWEST: f64 = 1e-5;
    let Linear { a, b, c, .. } = &solved.shaped;
    let loops = [
        closed_loop(a, b, &solved.control),
        closed_loop(&a.transpose(), &c.transpose(), &solved.filter),
    ];
    let mut poles = loops.into_iter().flat_map(|a| Linear { a, ..solved.shaped.clone() }.poles());
    poles.all(|pole| pole.re < -SLOWEST * solved.shift)
}

/// The proof by Riccati inequalities.
pub struct Inequalities<'a> {
    cells: Cells<'a, Design, ROOM>,
    /// The same formulas to the first order, which is enough at a point.
    points: Cells<'a, Design>,
    /// For each entry of the shaped plant's A, B and C that is not 0, its place among the formulas.
    places: [Vec<Vec<Option<usize>>>; 3],
    /// Where an unstable mode seems hidden, once that has been looked for.
    hidden: OnceLock<Option<Vec<f64>>>,
}

/// As far as the proof on a cell got.
pub struct Attempt<'a> {
    values: Option<Vec<Model<'a, ROOM>>>,
    survey: Option<Survey>,
    coupling: Option<Coupling<'a>>,
}

impl<'a> Inequalities<'a> {
    pub fn new(design: &'a Design) -> Self {
        let mut formulas: Vec<RationalFunction> = Vec::new();
        let mut place = |entry: &RationalFunction| {
            if !entry.is_zero() && !formulas.contains(entry) {
                formulas.push(entry.clone());
            }
            formulas.iter().position(|known| known == entry)
        };
        let System { a, b, c, .. } = &design.shaped;
        let places = [a, b, c]
            .map(|rows| rows.iter().map(|row| row.iter().map(&mut place).collect()).collect());
        let conditions = conditions(design);
        let points = Cells::with_formulas(design, &formulas, conditions.clone(), |count| {
            Space::of_order(count, 1)
        });
        Self {
            cells: Cells::with_formulas(design, &formulas, conditions, space),
            points,
            places,
            hidden: OnceLock::new(),
        }
    }
}

impl Prover for Inequalities<'_> {
    type Attempt<'s>
        = Attempt<'s>
    where
        Self: 's;

    fn symbols(&self) -> &Symbols {
        &self.cells.design.symbols
    }

    fn whole(&self) -> Cell<f64> {
        self.cells.whole()
    }

    fn cost(&self) -> u64 {
        let (n, formulas) = (self.cells.design.order(), &self.cells.formulas);
        let terms = formulas.space().terms();
        (100_000 + terms * (12 * formulas.cost() + 200 * n * n + 15 * n * n * n) + n.pow(6) / 20)
            as u64
    }

    fn estimate(&self, point: &[f64]) -> Option<f64> {
        self.cells.design.gamma_opt(point)
    }

    fn gamma_at(&self, point: &[f64]) -> f64 {
        let sides: Vec<Interval> = point.iter().map(|x| Interval::point(*x)).collect();
        // Unlike `estimate`, this loses no digits where the terms of a formula cancel.
        let solved = self.points.values(&sides).and_then(|values| {
            let [a, b, c] = self.places.each_ref().map(|places| {
                let entry = |i: usize, j: usize| places[i][j].map_or(0.0, |k| values[k].centre());
                Matrix::from_fn(places.len(), places[0].len(), entry)
            });
            Solved::new(Linear { d: Matrix::zeros(c.rows, b.columns), a, b, c })
        });
        solved.map_or(f64::INFINITY, |solved| solved.gamma_opt)
    }

    fn attempt(&self, cell: &Cell<f64>, _: Option<&[f64]>, level: f64) -> Attempt<'_> {
        let (values, space) = (self.cells.values(&cell.sides), self.cells.formulas.space());
        let plant = values.as_ref().map(|values| {
            self.places.each_ref().map(|places| {
                Function::from_fn(space, [places.len(), places[0].len()], |i, j| {
                    Some(&values[places[i][j]?])
                })
            })
        });
        let survey = plant.as_ref().and_then(Survey::new);
        let coupling = plant
            .zip(survey.as_ref())
            .and_then(|(plant, survey)| Coupling::new(&plant, survey, level));
        Attempt { values, survey, coupling }
    }

    fn suspects(&self, cell: &Cell<f64>, attempt: &Attempt<'_>, worst: f64) -> Vec<Vec<f64>> {
        let Some(survey) = &attempt.survey else { return vec![centre(cell)] };
        let uphill = |(j, side): (usize, &Interval)| {
            let [min, max] = self.symbols().parameters[j].range();
            let rises = self.cells.formulas.slot(j).is_some_and(|slot| survey.rises[slot] > 0.0);
            if rises { side.hi() } else { side.lo() }.clamp(min, max)
        };
        let highest =
            survey.centre.gamma_opt + survey.rises.iter().map(|rise| rise.abs()).sum::<f64>();
        // A rough model's centre can be far from the value there.
        let is_rough = attempt.coupling.as_ref().is_none_or(|coupling| !coupling.has_bounds());
        let corner = (highest > worst).then(|| cell.sides.iter().enumerate().map(uphill).collect());
        (is_rough || survey.centre.gamma_opt > worst)
            .then(|| centre(cell))
            .into_iter()
            .chain(corner)
            .collect()
    }

    fn is_below(&self, attempt: &Attempt<'_>, level: f64) -> bool {
        attempt.coupling.as_ref().is_some_and(|coupling| coupling.is_below(level))
    }

    fn cut(&self, cell: &Cell<f64>, attempt: &Attempt<'_>, level: f64) -> Option<usize> {
        let effects = attempt.coupling.as_ref().map(|coupling| coupling.effects(level));
        let effects = effects.filter(|effects| effects.iter().any(|effect| *effect > 0.0));
        self.cells
            .parameter_to_cut(cell, attempt.values.as_deref(), |slot| Some(effects.as_ref()?[slot]))
    }

    fn least_gamma(&self, point: &[Rational], _: f64) -> Rational {
        const DIGITS: u32 = 15;
        // With a fixed γ that is too small, there would be no solution to ask.
        let design = Design { gamma: Gamma::Infinite, ..self.cells.design.clone() };
        let solved = synthesis::solve(&design, point, DIGITS).ok();
        let least = solved.as_ref().and_then(|solution| solution.gamma_opt.bounds());
        least.map_or(Rational::from(1), |(least, _)| least.clone())
    }

    fn likely_fault(&self) -> Option<Vec<f64>> {
        let shaped = &self.cells.design.shaped;
        let hidden =
            |side: &System| Some(Pencil::of_inputs(self.symbols(), side).unstable_mode()?.0);
        self.hidden.get_or_init(|| hidden(shaped).or_else(|| hidden(&shaped.transposed()))).clone()
    }

    fn fault_at(&self, point: &[Rational]) -> Option<&'static str> {
        /// With more states, elimination in the values that are not exactly known takes too long.
        const MOST_INEXACT: usize = 8;
        let (shaped, values) = (&self.cells.design.shaped, exact_values(self.symbols(), point));
        broken(&self.cells.conditions, &values).or_else(|| {
            let numbers = self.symbols().values(&point.iter().map(nearest).collect::<Vec<_>>());
            if Solved::new(shaped.at(&numbers)).is_some_and(|solved| is_plainly_stable(&solved)) {
                return None;
            }
            let here = |entry: &RationalFunction| {
                // The conditions have shown that no denominator is 0.
                RationalFunction::new(
                    entry.numerator().compose(&values),
                    entry.denominator().compose(&values),
                )
                .unwrap_or_default()
            };
            let matrix = |rows: &Formulas| -> Formulas {
                rows.iter().map(|row| row.iter().map(here).collect()).collect()
            };
            let [a, b, c, d] = [&shaped.a, &shaped.b, &shaped.c, &shaped.d].map(matrix);
            let is_exact = |entry: &RationalFunction| {
                entry.numerator().is_constant() && entry.denominator().is_constant()
            };
            if a.len() > MOST_INEXACT && ![&a, &b, &c].into_iter().flatten().flatten().all(is_exact)
            {
                return None;
            }
            let plant = System { a, b, c, d };
            let sides = [
                (plant.transposed(), "no output sees a mode on or right of the imaginary axis"),
                (plant, "no input reaches a mode on or right of the imaginary axis"),
            ];
            sides
                .into_iter()
                .rev()
                .find_map(|(side, cause)| is_unstable(&unreached(&side)).then_some(cause))
        })
    }
}
