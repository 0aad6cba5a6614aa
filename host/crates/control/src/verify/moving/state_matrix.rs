//! The closed loop's state matrix over a cell, with the controller worked out in Taylor models.
//!
//! The states are the plant's, then those of `post`, `K∞` and `pre`, each in observer form.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Ranged};

use crate::model::{Design, Gamma};
use crate::verify::pencil::{Pencil, rescaled};

/// A square matrix of functions on a cell, by rows.
pub type Rows<'a, const N: usize> = Vec<Vec<Model<'a, N>>>;

/// The formulas that [`state_matrix`] needs after the shaped plant's.
pub fn formulas(design: &Design) -> Vec<RationalFunction> {
    let states = &design.plant.states;
    let plant = [states.a.concat(), states.b.clone(), states.c.clone(), vec![states.d.clone()]];
    [plant.concat(), design.post.monic().concat(), design.pre.monic().concat()].concat()
}

/// The closed loop's order.
pub fn order(design: &Design) -> usize {
    design.plant.states.a.len() + design.post.order() + design.order() + design.pre.order()
}

/// Encloses γ_opt⁻² where it is a simple eigenvalue: the shift at which the last pivot changes sign.
fn simple_slack<'a, const N: usize>(pencil: &Pencil<'a, N>) -> Option<Model<'a, N>> {
    /// Each step of Newton's method makes two more orders right.
    const STEPS: usize = 3;
    /// The enclosure reaches this many times as far as the next step could, and past rounding.
    const REACH: f64 = 2.0;
    const ROUNDING: f64 = 1e-12;
    let last = (pencil.hermite.size() - 1, pencil.hermite.size() - 1);
    let inverse = Ranged::from(pencil.hermite[last].clone()).recip().model;
    let pivot = |shift: &Model<'a, N>| pencil.difference.less(shift, &pencil.hermite).last_pivot();
    let mut step = &pencil.difference[last] * &inverse;
    let mut slack = Model::constant(step.space(), 0.0);
    for _ in 0..STEPS {
        slack = (&slack + &step).polynomial();
        step = &pivot(&slack)? * &inverse;
    }
    let gap = REACH * step.magnitude() + ROUNDING;
    let shifted = |by: f64| Some(pivot(&(&slack + &Model::constant(step.space(), by)))?.range());
    (shifted(-gap)?.is_positive() && shifted(gap)?.is_negative()).then(|| slack.widened(gap))
}

/// Encloses γ_opt⁻² roughly: it is at most a Rayleigh quotient, and above any shift that leaves the
/// pencil positive definite.
fn rough_slack<'a, const N: usize>(pencil: &Pencil<'a, N>) -> Option<Model<'a, N>> {
    /// The gaps below the quotient that are tried, as shares of it.
    const GAPS: [f64; 7] = [1e-9, 1e-6, 3e-5, 3e-4, 2e-3, 8e-3, 3e-2];
    let last = (pencil.hermite.size() - 1, pencil.hermite.size() - 1);
    let quotient =
        &pencil.difference[last] * &Ranged::from(pencil.hermite[last].clone()).recip().model;
    GAPS.iter().find_map(|share| {
        let gap = Interval::new(-share * quotient.centre().abs() - 2.0 * quotient.error(), 0.0);
        let lower = &quotient.polynomial() + &Model::constant(quotient.space(), gap.lo());
        pencil.difference.less(&lower, &pencil.hermite).factored()?;
        Some(&quotient + &Model::within(quotient.space(), gap))
    })
}

/// The numerator and monic denominator of `K∞`, by rising power.
pub fn central<'a, const N: usize>(
    design: &Design,
    pencil: &Pencil<'a, N>,
) -> Option<[Vec<Model<'a, N>>; 2]> {
    let (n, factor, basis) = (design.order(), &pencil.factor, &pencil.basis);
    let space = factor.a[0].space();
    let inverse_square = |x| Model::within(space, Interval::from_rational(x, 0).powi(-2));
    let slack = match &design.gamma {
        _ if !factor.proved => return None,
        Gamma::Factor(times) => {
            &simple_slack(pencil).or_else(|| rough_slack(pencil))? * &inverse_square(times)
        }
        Gamma::Fixed(gamma) => inverse_square(gamma),
        Gamma::Infinite => Model::constant(space, 0.0),
    };
    let right = (0..n)
        .map(|j| Model::combination(space, (0..n).map(|i| (basis[(i, j)], &factor.c[i]))))
        .collect();
    let solved = pencil.difference.less(&slack, &pencil.hermite).factored()?.solve(right);
    let gain: Vec<Model<'a, N>> = (0..n)
        .map(|i| Model::combination(space, (0..n).map(|j| (basis[(i, j)], &solved[j]))))
        .collect();
    let inverse = Ranged::from(factor.lead().clone()).recip().model;
    let [mut num, mut den]: [Vec<_>; 2] =
        factor.controller(&gain).map(|p| p.iter().map(|it| it * &inverse).collect());
    num.push(Model::constant(space, 0.0));
    den.push(Model::constant(space, 1.0));
    Some([num, den].map(|p| rescaled(&p, n, 1.0 / pencil.scale)))
}

/// `A` in `ẋ = Ax`, given the values of the shaped plant's coefficients and of [`formulas`].
pub fn state_matrix<'a, const N: usize>(
    design: &Design,
    pencil: &Pencil<'a, N>,
    values: &[Model<'a, N>],
) -> Option<Rows<'a, N>> {
    let (size, states, space) = (order(design), design.plant.states.a.len(), values[0].space());
    let mut rest = values[2 * design.order()..].iter().cloned();
    let mut take = |count: usize| rest.by_ref().take(count).collect::<Vec<_>>();
    let (a, b, c, d) = (take(states * states), take(states), take(states), take(1));
    let [post, pre] =
        [&design.post, &design.pre].map(|weight| [(); 2].map(|()| take(weight.order() + 1)));
    let central = central(design, pencil)?;

    // A signal is a row: its multiples of the states.
    let padded = |start: &[Model<'a, N>]| {
        let mut row = start.to_vec();
        row.resize(size, Model::constant(space, 0.0));
        row
    };
    let state = |index: usize| {
        (0..size).map(|k| Model::constant(space, f64::from(k == index))).collect::<Vec<_>>()
    };
    let plus = |sum: Vec<Model<'a, N>>,
                factor: &Model<'a, N>,
                row: &[Model<'a, N>]|
     -> Vec<Model<'a, N>> {
        sum.iter().zip(row).map(|(sum, entry)| sum + &(factor * entry)).collect()
    };
    let output = |[num, _]: &[Vec<Model<'a, N>>; 2], first: usize, input: &[Model<'a, N>]| {
        let order = num.len() - 1;
        plus(if order > 0 { state(first + order - 1) } else { padded(&[]) }, &num[order], input)
    };
    let firsts = [states, states + design.post.order(), size - design.pre.order()];
    let central_output = state(firsts[2] - 1);
    let effort = output(&pre, firsts[2], &central_output);
    let error: Vec<Model<'a, N>> =
        plus(padded(&c), &d[0], &effort).iter().map(|entry| -entry).collect();
    let filtered = output(&post, firsts[0], &error);

    let mut rows: Rows<'a, N> =
        (0..states).map(|i| plus(padded(&a[i * states..][..states]), &b[i], &effort)).collect();
    let signals = [&error, &filtered, &central_output, &effort];
    for (k, [num, den]) in [post, central, pre].iter().enumerate() {
        for i in 0..den.len() - 1 {
            let chained = if i > 0 { state(firsts[k] + i - 1) } else { padded(&[]) };
            rows.push(plus(plus(chained, &num[i], signals[k]), &-&den[i], signals[k + 1]));
        }
    }
    Some(rows)
}
