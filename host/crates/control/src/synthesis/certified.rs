//! The design at one point in multi-precision interval arithmetic, with a proof of γ_opt.
//!
//! It shares only the recurrences with the chip's solver, so it also serves as the reference for that.

use loopsmith_math::error::{InputError, Span};
use loopsmith_math::interval::{Enclosure, bits_for_digits};
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::numeric::Ratio;
use malachite::base::num::arithmetic::traits::Reciprocal;
use malachite::{Float, Rational};

use super::numerical::{Coefficients, PointDesign, cold_start, in_f64};
use super::pencil::{Pencil, Real, power_of_two};
use super::recurrence::Recurrences;
use crate::model::{Design, Gamma, Symbols, enclose};

/// The most digits that may be asked for.
pub const MOST_DIGITS: u32 = 100_000;
/// γ_opt is always found to this many digits, so that the controller is right to the last bit of f64.
pub(super) const LEAST_DIGITS: u32 = 24;
/// The precision is raised by up to this many bits before a design is taken to have no controller.
const MOST_EXTRA_BITS: u64 = 4096;
/// From a cold start, the iterations at worst halve their error until they are close.
const MOST_STEPS: usize = 1000;

/// The design at one point.
#[derive(Clone, Debug)]
pub struct Solution<P = PointDesign> {
    /// A proved enclosure of the optimal γ.
    pub gamma_opt: Enclosure,
    /// The controller's γ, which is infinite for the LQG controller.
    pub gamma: f64,
    /// The controller, rounded to f64.
    pub rounded: P,
}

impl<P> Solution<P> {
    pub(super) fn new(gamma_opt: &Real, gamma: &Gamma, digits: u32, rounded: P) -> Self {
        let bits = bits_for_digits(digits.max(LEAST_DIGITS));
        let gamma = match gamma {
            Gamma::Factor(factor) => {
                (gamma_opt * Real::from_rational(factor, bits)).to_f64().midpoint()
            }
            Gamma::Fixed(gamma) => nearest(gamma),
            Gamma::Infinite => f64::INFINITY,
        };
        Self { gamma_opt: gamma_opt.enclosure(digits), gamma, rounded }
    }
}

/// Refuses a point of another design, and more than `most` digits.
pub(super) fn check_request(
    symbols: &Symbols,
    point: &[Rational],
    digits: u32,
    most: u32,
) -> Result<(), InputError> {
    let count = symbols.parameters.len();
    if point.len() != count || !(1..=most).contains(&digits) {
        return Err(InputError::new(format!(
            "a point has {count} values, and digits go from 1 to {most}"
        )));
    }
    Ok(())
}

/// γ⁻² for this choice of γ, given γ_opt⁻².
pub(super) fn chosen_slack(gamma: &Gamma, optimal: &Real, bits: u64) -> Real {
    let inverse_square =
        |value: &Rational| Real::from_rational(&(value * value).reciprocal(), bits);
    match gamma {
        Gamma::Factor(factor) => optimal.centre() * inverse_square(factor),
        Gamma::Fixed(gamma) => inverse_square(gamma),
        Gamma::Infinite => Real::zero(),
    }
}

/// The design at a point, with γ_opt enclosed to a relative width of 10⁻ᵈⁱᵍⁱᵗˢ.
///
/// # Errors
/// If there is no controller there, or γ is not above γ_opt.
pub fn solve(design: &Design, point: &[Rational], digits: u32) -> Result<Solution, InputError> {
    check_request(&design.symbols, point, digits, MOST_DIGITS)?;
    let rough: Vec<f64> = point.iter().map(nearest).collect();
    let guess = in_f64(design, &rough);
    let accuracy = bits_for_digits(digits.max(LEAST_DIGITS));
    let mut extra = 32 + 16 * design.order() as u64;
    let mut nearest_miss = None;
    while extra <= MOST_EXTRA_BITS {
        match attempt(design, point, guess.as_ref(), accuracy, accuracy + extra) {
            Some((gamma_opt, solved)) if solved.central.is_some() => {
                return Ok(Solution::new(&gamma_opt, &design.gamma, digits, solved));
            }
            Some((_, solved)) => nearest_miss = Some(solved.gamma_opt),
            None => {}
        }
        extra *= 3;
    }
    Err(match nearest_miss {
        Some(gamma_opt) => gamma_too_small(design, &rough, gamma_opt),
        None => InputError::new(format!("no controller can be found {}", design.symbols.describe(&rough)))
            .at(design.plant.model.span.clone(), "this plant")
            .with_help("a zero cancels a pole on or right of the imaginary axis, or a coefficient is undefined or beyond 1e300; narrow the ranges or change the units"),
    })
}

/// The design at a point to the last bit of f64, for a point that need not be in the box.
pub fn reference(design: &Design, point: &[f64]) -> Result<PointDesign, InputError> {
    let exact: Vec<Rational> =
        point.iter().map(|value| Rational::try_from(*value).unwrap_or_default()).collect();
    solve(design, &exact, LEAST_DIGITS).map(|solution| solution.rounded)
}

/// The design at a point, in f64 where that is enough. It has a controller.
pub fn approximate(design: &Design, point: &[f64]) -> Result<PointDesign, InputError> {
    in_f64(design, point)
        .filter(|solved| solved.central.is_some())
        .map_or_else(|| reference(design, point), Ok)
}

pub(super) fn gamma_too_small(design: &Design, point: &[f64], gamma_opt: f64) -> InputError {
    not_above(gamma_opt, &design.symbols.describe(point), &design.gamma_span)
}

/// The error for the γ at `span`, which is not above the γ_opt of this `place` in the box.
pub(super) fn not_above(gamma_opt: f64, place: &str, span: &Span) -> InputError {
    InputError::new(format!(
        "gamma is not above the optimal gamma, which is {} {place}",
        figures(gamma_opt, 6)
    ))
    .at(span.clone(), "too small")
    .with_help(format!(
        "raise it to about {}, or write gamma_factor = 1.1",
        figures(1.1 * gamma_opt, 3)
    ))
}

/// γ_opt and the controller, if `bits` of precision are enough for `accuracy` bits of the first.
fn attempt(
    design: &Design,
    point: &[Rational],
    guess: Option<&PointDesign>,
    accuracy: u64,
    bits: u64,
) -> Option<(Real, PointDesign)> {
    let parameters: Vec<Real> =
        point.iter().map(|value| Real::from_rational(value, bits)).collect();
    let values = design.symbols.enclose(&parameters, bits);
    let all = |formulas: &[_]| {
        formulas.iter().map(|formula| enclose(formula, &values, bits)).collect::<Vec<Real>>()
    };
    let (mut a, mut c) = (all(&design.shaped.a), all(&design.shaped.c));
    a.push(Real::from_integer(1, bits));
    let shaped = Ratio { num: round(&c)?, den: round(&a)? };
    c.push(Real::zero());
    let weight =
        |[num, den]: [Vec<_>; 2]| Some(Ratio { num: round(&all(&num))?, den: round(&all(&den))? });
    let (pre, post) = (weight(design.pre.monic())?, weight(design.post.monic())?);

    let start = guess.map_or_else(|| cold_start(&shaped), |guess| guess.factor.clone());
    let b = spectral_factor(
        &a,
        &c,
        start.iter().map(|value| Real::from_f64(*value, bits)).collect(),
        bits,
    )?;
    let feedback: Vec<Real> = b.iter().zip(&a).map(|(b, a)| b - a).collect();
    let recurrences = Recurrences::new(design.order(), [&a, &b, &c, &feedback], Real::zero());
    let pencil = pencil(&recurrences);
    let slack = pencil.least_singular(
        guess.map_or(0.0, |guess| guess.gamma_opt.powi(-2)),
        accuracy,
        bits,
    )?;
    let chosen = chosen_slack(&design.gamma, &slack, bits);
    let central = match pencil.factors(&chosen) {
        Ok(factors) => Some(controller(&recurrences, &factors.solve(&c[..design.order()]))?),
        Err(_) => None,
    };
    let gamma_opt = slack.sqrt().recip();
    let solved = PointDesign {
        coefficients: Coefficients { shaped, pre, post },
        factor: round(&b)?,
        gamma_opt: gamma_opt.to_f64().midpoint(),
        central,
    };
    Some((gamma_opt, solved))
}

/// The values in f64, if each is known to its last bit or cannot be told from zero.
fn round(values: &[Real]) -> Option<Vec<f64>> {
    let round = |value: &Real| {
        let (bounds, middle) =
            (value.to_f64(), nearest(&Rational::try_from(value.midpoint()).ok()?));
        let sharp = bounds.width() <= 4.0 * f64::EPSILON * middle.abs() && middle.is_normal();
        if value.is_bounded() && value.contains_zero() {
            Some(0.0)
        } else {
            sharp.then_some(middle)
        }
    };
    values.iter().map(round).collect()
}

/// Encloses the stable monic b with b b̃ = a ã + c c̃, where p̃(s) = p(−s).
///
/// The equations are quadratic, so the step from m to a solution x is Newton's with the Jacobian at
/// (m + x)/2. If that step stays in a box for every Jacobian of the box, the box holds a solution
/// (Brouwer). Routh's pivots, which are positive over the box, show that it is the stable one.
fn spectral_factor(a: &[Real], c: &[Real], mut b: Vec<Real>, bits: u64) -> Option<Vec<Real>> {
    let n = a.len() - 1;
    let square = |p: &[Real], k: usize| -> Real {
        let terms = ((2 * k).saturating_sub(n)..=k).map(|i| {
            if i == k { p[k].square().scale(0.5) } else { &p[i] * &p[2 * k - i] }
                .scale(if i % 2 == 0 { 1.0 } else { -1.0 })
        });
        terms.sum()
    };
    let target: Vec<Real> = (0..n).map(|k| square(a, k) + square(c, k)).collect();
    let share = power_of_two(-(bits as i64) / 2);
    for _ in 0..MOST_STEPS {
        let residual: Vec<Real> = (0..n).map(|k| &target[k] - square(&b, k)).collect();
        let step = newton_step(b.clone(), residual.clone())?;
        let radii: Vec<Float> = b[..n].iter().map(|value| (value * &share).hi()).collect();
        if step.iter().zip(&radii).any(|(step, radius)| step.width() > *radius) {
            return None;
        }
        if step.iter().zip(&radii).all(|(step, radius)| step.scale(4.0).magnitude() < *radius) {
            let mut region = b.clone();
            (0..n).for_each(|k| region[k] = b[k].inflate(radii[k].clone()));
            let step = newton_step(region.clone(), residual)?;
            (0..n).for_each(|k| b[k] = &b[k] + &step[k]);
            return (0..n).all(|k| region[k].encloses_strictly(&b[k])).then_some(b);
        }
        (0..n).for_each(|k| b[k] = (&b[k] + &step[k]).centre());
    }
    None
}

/// The δ for which the even part of p δ̃ is e, by power of s², unless a pivot of p's Routh table may not be positive.
fn newton_step(mut p: Vec<Real>, mut e: Vec<Real>) -> Option<Vec<Real>> {
    let n = e.len();
    let mut ratios = vec![Real::zero(); n];
    for m in (0..n).rev() {
        if !p[m].is_positive() {
            return None;
        }
        (ratios[m], e[m]) = (&p[m + 1] / &p[m], &e[m] / &p[m]);
        for j in (m % 2..m).step_by(2) {
            e[(m + j) / 2] = &e[(m + j) / 2] - &e[m] * &p[j];
            p[j + 1] = &p[j + 1] - &ratios[m] * &p[j];
        }
    }
    for m in 1..n {
        for j in (2 - m % 2..=m).step_by(2) {
            e[j] = &e[j] - &ratios[m] * &e[j - 1];
        }
    }
    Some(
        e.into_iter()
            .enumerate()
            .map(|(k, value)| if k % 2 == 0 { value } else { -value })
            .collect(),
    )
}

/// K∞ for the observer's `gain`.
fn controller(recurrences: &Recurrences<Real>, gain: &[Real]) -> Option<Ratio> {
    let [num, den] = recurrences.controller(gain);
    // Sharp to f64 as a whole, so that no coefficient passes for zero only for want of precision.
    let sharp = |p: &[Real]| {
        p.iter()
            .filter(|value| value.contains_zero() && !value.is_zero())
            .all(|value| value.bits() > MOST_EXTRA_BITS / 4)
    };
    (sharp(&num) && sharp(&den)).then_some(())?;
    Some(Ratio { num: round(&num)?, den: [round(&den)?, vec![1.0]].concat() })
}

/// The pencil of the recurrences, with both halves of its matrices.
fn pencil(recurrences: &Recurrences<Real>) -> Pencil {
    let [x, h] = recurrences.pencil();
    let whole = |entry: &dyn Fn(usize, usize) -> Real| {
        let row = |i: usize| (0..x.len()).map(|j| entry(i.max(j), i.min(j))).collect();
        (0..x.len()).map(row).collect()
    };
    Pencil {
        hermite: whole(&|i, j| h[i][j].clone()),
        difference: whole(&|i, j| &h[i][j] - &x[i][j]),
    }
}
