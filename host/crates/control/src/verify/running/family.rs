//! A design's sampled loops over a cell of its box.
//!
//! In Tustin's w = (2/h)(z − 1)/(z + 1) the unit circle is the imaginary axis, and the controller is
//! exactly K(w). So only the plant changes.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Space};
use loopsmith_math::number::nearest;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Floor, Reciprocal};

use super::blame::Blame;
use super::gain::Gain;
use super::hold::{Coefficients, Held, MOST_STATES, Quotient, times_linear};
use crate::model::{Design, Symbols};
use crate::synthesis;
use crate::verify::cells::Cells;
use crate::verify::moving::central;

/// Up to this many whole samples of delay are cheaper as a rational function than as an angle.
const FEW_SAMPLES: u32 = 2;
/// A constant delay within this share of a whole number of samples is that number, as in simulations.
const WHOLE: f64 = 1e-9;
/// A controller whose models are wrong by this share of its coefficients is not worth a sweep.
const HOPELESS: f64 = 0.1;

/// The sampled loops of a design.
pub struct Family<'a> {
    /// The formulas are the shaped plant, `pre`, `post`, the true plant, and its delay in samples.
    pub cells: Cells<'a>,
    /// How many variables their models have.
    pub variables: usize,
    /// The same variables, and then the frequency.
    swept: Space,
    period: Interval,
    /// The unit of w, in rad/s.
    corner: f64,
    is_direct: bool,
    /// The delay in samples, if it is constant.
    fixed_delay: Option<Rational>,
}

/// The controller magnifies the errors of its models so much that the highest order with room pays.
fn space(variables: usize) -> Space {
    match variables {
        2 => Space::of_order(2, 5),
        3 => Space::of_order(3, 4),
        _ => Space::new(variables),
    }
}

/// `p(factor·x)/factorⁿ`, above and below.
fn stretched<'a>(quotient: &Quotient<'a>, factor: Interval) -> Quotient<'a> {
    quotient.each_ref().map(|p| {
        let power = |k: usize| factor.powi(k as i64 + 1 - p.len() as i64);
        p.iter().enumerate().map(|(k, c)| c * &Model::within(c.space(), power(k))).collect()
    })
}

fn product<'a>(left: &Quotient<'a>, right: &Quotient<'a>) -> Quotient<'a> {
    [0, 1].map(|side| {
        let (p, q) = (&left[side], &right[side]);
        let coefficient = |k: usize| {
            let pairs = (0..p.len()).filter_map(|i| Some(&p[i] * q.get(k.checked_sub(i)?)?));
            pairs.fold(p[0].scale(0.0), |sum, term| &sum + &term)
        };
        (0..p.len() + q.len() - 1).map(coefficient).collect()
    })
}

impl<'a> Family<'a> {
    /// # Errors
    /// Why the method does not reach this design.
    pub fn new(design: &'a Design) -> Result<Self, String> {
        let (plant, exact) = (design.true_plant(), |x| Rational::try_from(x).unwrap_or_default());
        let order = plant.rational.order();
        if order > MOST_STATES && plant.in_z.is_none() {
            return Err(format!("the plant is past the limit of {MOST_STATES} states"));
        }
        let rate = match (&plant.in_z, &design.runtime.sample_rate) {
            (Some(in_z), _) => (&in_z.period).reciprocal(),
            (_, Some((rate, _))) => exact(*rate),
            _ => return Err("the design has no sample rate".into()),
        };
        let seconds = plant.delay.as_ref().map(|delay| delay.seconds.clone()).unwrap_or_default();
        let delay = seconds * RationalFunction::constant(rate.clone())
            + RationalFunction::constant(exact(design.runtime.delay_samples));
        let fixed_delay = delay.as_constant().map(|samples| {
            let rough = nearest(&samples);
            let is_whole = plant.in_z.is_some() || (rough - rough.round()).abs() < WHOLE * rough;
            if is_whole { exact(rough.round()) } else { samples }
        });
        let is_direct = plant.rational.num.degree(Symbols::S) == order;
        if is_direct && fixed_delay.is_none() {
            return Err("the plant has a direct term and a dead time that varies, so the sampled loop is not continuous over the box".into());
        }
        let parts = [&design.pre, &design.post, &plant.rational].map(|part| part.monic().concat());
        let formulas = [&design.shaped.a[..], &design.shaped.c, &parts.concat(), &[delay]].concat();
        let conditions = vec![plant.rational.leading()];
        let corner = synthesis::approximate(design, &design.nominal())
            .map_or(1.0, |solved| solved.crossover().log2().round().exp2());
        let cells = Cells::with_formulas(design, &formulas, conditions, space);
        let variables =
            (0..design.parameters().len()).filter_map(|j| cells.formulas.slot(j)).count();
        Ok(Self {
            cells,
            variables,
            swept: Space::new(variables + 1),
            period: Interval::from_rational(&rate.reciprocal(), 0),
            corner,
            is_direct,
            fixed_delay,
        })
    }

    /// Roughly the nanoseconds that the loops of one cell take, and those of one band of frequencies.
    pub fn costs(&self) -> [u64; 2] {
        let design = self.cells.design;
        let (n, states) = (design.order(), design.true_plant().rational.order());
        let hold = (states << states.min(MOST_STATES)) + 100 * states + 4 * states.pow(3);
        let cell = self.cells.formulas.cost() + 200 + 25 * n * n + 3 * n * n * n + hold;
        let band = 40 + 3 * n + 2 * (states + design.pre.order() + design.post.order());
        [(cell, self.cells.formulas.space()), (band, &self.swept)]
            .map(|(products, space)| (products * (60 + 12 * space.terms())) as u64)
    }

    /// The whole samples of the delay that occur in the cell, each with the rest of it.
    fn delays<'s>(&self, delay: &Model<'s>) -> Option<Vec<(u32, Option<Model<'s>>)>> {
        let space = delay.space();
        if let Some(samples) = &self.fixed_delay {
            let whole = samples.floor();
            let rest = samples - Rational::from(&whole);
            let rest = (rest != 0).then(|| Model::within(space, Interval::from_rational(&rest, 0)));
            return Some(vec![(u32::try_from(&whole).ok()?, rest)]);
        }
        let range = delay.range();
        // The model of a delay whose range starts at 0 reaches a little below that.
        if !(range.width() < 1.0 && range.lo() > -WHOLE && range.hi() < f64::from(u32::MAX)) {
            return None;
        }
        let rest = |whole: u32| (whole, Some(delay - &Model::constant(space, whole.into())));
        Some((range.lo() as u32..=range.hi() as u32).map(rest).collect())
    }

    /// Loop gains, of which one is the true one at each point of the cell that has these `values`.
    /// Whether or not they are found, `blame` gets each variable's part in the errors of the models.
    pub fn gains<'s>(&'s self, values: &[Model<'s>], blame: &mut Blame) -> Option<Vec<Gain<'s>>> {
        let (design, corner) = (self.cells.design, Interval::point(self.corner));
        let (plant, delay) = (design.true_plant(), std::slice::from_ref(values.last()?));
        *blame = Blame::for_moving(delay, self.variables);
        let delays = self.delays(&delay[0])?;
        let mut rest = values[2 * design.order()..].iter().cloned();
        let [pre, post, rational]: [Quotient<'s>; 3] = [&design.pre, &design.post, &plant.rational]
            .map(|part| [(); 2].map(|()| rest.by_ref().take(part.order() + 1).collect()));

        *blame = Blame::for_moving(&values[..2 * design.order()], self.variables);
        let pencil = self.cells.pencil(values, None)?;
        if pencil.factor.proved {
            *blame = Blame::for_errors([&pencil.factor.b], self.variables);
        }
        let central = stretched(&central(design, &pencil)?, corner);
        let is_useful = |p: &Coefficients<'s>| {
            p.iter().map(|c| HOPELESS * c.magnitude() - c.error()).sum::<f64>() > 0.0
        };
        is_useful(&central[1]).then_some(())?;
        // Resonators stay a factor of their own, as a product would magnify the errors of K∞ near them.
        let weights = stretched(&product(&pre, &post), corner);
        let mut errors = Blame::for_errors(central.iter().chain(&weights), self.variables);
        let controller = match weights[1].len() {
            ..=2 => vec![product(&central, &weights)],
            _ => vec![central, weights],
        };

        *blame = Blame::for_moving(&rational[1], self.variables);
        let held = match plant.in_z {
            Some(_) => None,
            None => Some(Held::new(&stretched(&rational, self.period.recip()), self.is_direct)?),
        };
        let (half, is_alone) = (self.period.scale(0.5), delays.len() == 1);
        let gain = |(whole, fraction): (u32, Option<Model<'s>>)| {
            let [mut num, mut den] = match &held {
                Some(held) => held.transfer(fraction.as_ref())?,
                None => {
                    // The stand-in is strictly proper, and lacks only the factor 1 − wh/2.
                    let [num, den] = stretched(&rational, half.recip());
                    [times_linear(&num[..num.len() - 1], -1.0), den]
                }
            };
            let folded = if whole <= FEW_SAMPLES { whole } else { 0 };
            for _ in 0..folded {
                (num, den) = (times_linear(&num, -1.0), times_linear(&den, 1.0));
            }
            let is_true = |rest: Model<'s>| Interval::new(0.0, 1.0).encloses(&rest.at_centre());
            let plant = stretched(&[num, den], half * corner);
            errors.add(&plant);
            let embedded =
                |p: &Coefficients<'s>| p.iter().map(|c| c.embedded(&self.swept)).collect();
            Some(Gain {
                factors: controller
                    .iter()
                    .chain([&plant])
                    .map(|it| it.each_ref().map(embedded))
                    .collect(),
                delay: whole - folded,
                slope: half * corner,
                frequency: self.variables,
                holds_at_centre: is_alone || fraction.is_some_and(is_true),
            })
        };
        let gains = delays.into_iter().map(gain).collect();
        *blame = errors;
        gains
    }
}
