//! The design at one point in multi-precision interval arithmetic, with a proof of γ_opt.
//!
//! It shares only the recurrences with the chip's solver, so it also serves as the reference for that.

use loopsmith_math::error::InputError;
use loopsmith_math::interval::{Enclosure, Interval, bits_for_digits};
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::numeric::Ratio;
use malachite::base::num::arithmetic::traits::{PowerOf2, Reciprocal};
use malachite::{Float, Rational};

use super::numerical::{Coefficients, PointDesign, cold_start, in_f64};
use super::recurrence::Recurrences;
use crate::model::{Design, Gamma, enclose};

/// The most digits that may be asked for.
pub const MOST_DIGITS: u32 = 100_000;
/// γ_opt is always found to this many digits, so that the controller is right to the last bit of f64.
const LEAST_DIGITS: u32 = 24;
/// The precision is raised by up to this many bits before a design is taken to have no controller.
const MOST_EXTRA_BITS: u64 = 4096;
/// From a cold start, the iterations at worst halve their error until they are close.
const MOST_STEPS: usize = 1000;

type Real = Interval<Float>;
type Matrix = Vec<Vec<Real>>;

/// The design at one point.
#[derive(Clone, Debug)]
pub struct Solution {
    /// A proved enclosure of the optimal γ.
    pub gamma_opt: Enclosure,
    /// The controller's γ, which is infinite for the LQG controller.
    pub gamma: f64,
    /// The controller, rounded to f64.
    pub rounded: PointDesign,
}

/// The design at a point, with γ_opt enclosed to a relative width of 10⁻ᵈⁱᵍⁱᵗˢ.
///
/// # Errors
/// If there is no controller there, or γ is not above γ_opt.
pub fn solve(design: &Design, point: &[Rational], digits: u32) -> Result<Solution, InputError> {
    if point.len() != design.parameters().len() || !(1..=MOST_DIGITS).contains(&digits) {
        return Err(InputError::new(format!(
            "a point has {} values, and digits go from 1 to {MOST_DIGITS}",
            design.parameters().len()
        )));
    }
    let rough: Vec<f64> = point.iter().map(nearest).collect();
    let guess = in_f64(design, &rough);
    let accuracy = bits_for_digits(digits.max(LEAST_DIGITS));
    let mut extra = 32 + 16 * design.order() as u64;
    let mut nearest_miss = None;
    while extra <= MOST_EXTRA_BITS {
        match attempt(design, point, guess.as_ref(), accuracy, accuracy + extra) {
            Some((gamma_opt, solved)) if solved.central.is_some() => {
                let gamma = match &design.gamma {
                    Gamma::Factor(factor) => {
                        (&gamma_opt * Real::from_rational(factor, accuracy)).to_f64().midpoint()
                    }
                    Gamma::Fixed(gamma) => nearest(gamma),
                    Gamma::Infinite => f64::INFINITY,
                };
                return Ok(Solution {
                    gamma_opt: gamma_opt.enclosure(digits),
                    gamma,
                    rounded: solved,
                });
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
    InputError::new(format!(
        "gamma is not above the optimal gamma, which is {} {}",
        figures(gamma_opt, 6),
        design.symbols.describe(point)
    ))
    .at(design.gamma_span.clone(), "too small")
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
    let pencil = Pencil::new(&recurrences);
    let slack = pencil.least_singular(
        guess.map_or(0.0, |guess| guess.gamma_opt.powi(-2)),
        accuracy,
        bits,
    )?;
    let inverse_square =
        |value: &Rational| Real::from_rational(&(value * value).reciprocal(), bits);
    let chosen = match &design.gamma {
        Gamma::Factor(factor) => slack.centre() * inverse_square(factor),
        Gamma::Fixed(gamma) => inverse_square(gamma),
        Gamma::Infinite => Real::zero(),
    };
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

fn dot(x: &[Real], y: &[Real]) -> Real {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn power_of_two(exponent: i64) -> Real {
    Real::point(Float::power_of_2(exponent))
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

/// H, and H − X, whose least eigenvalue against H is γ_opt⁻².
struct Pencil {
    hermite: Matrix,
    difference: Matrix,
}

/// L below the diagonal, and D on it.
struct Factors(Matrix);

impl Pencil {
    fn new(recurrences: &Recurrences<Real>) -> Self {
        let [x, h] = recurrences.pencil();
        let whole = |entry: &dyn Fn(usize, usize) -> Real| {
            let row = |i: usize| (0..x.len()).map(|j| entry(i.max(j), i.min(j))).collect();
            (0..x.len()).map(row).collect()
        };
        Self {
            hermite: whole(&|i, j| h[i][j].clone()),
            difference: whole(&|i, j| &h[i][j] - &x[i][j]),
        }
    }

    /// The factors of (1 − slack)H − X if it is positive definite; else whether it is proved not to be.
    fn factors(&self, slack: &Real) -> Result<Factors, bool> {
        let rows = self.difference.iter().zip(&self.hermite).enumerate();
        let mut m: Matrix =
            rows.map(|(i, (z, h))| (0..=i).map(|j| &z[j] - slack * &h[j]).collect()).collect();
        for k in 0..m.len() {
            if !m[k][k].is_positive() {
                return Err(m[k][k].is_negative());
            }
            for i in (k + 1..m.len()).rev() {
                let ratio = &m[i][k] / &m[k][k];
                for j in k + 1..=i {
                    m[i][j] = &m[i][j] - &ratio * &m[j][k];
                }
                m[i][k] = ratio;
            }
        }
        Ok(Factors(m))
    }

    /// Encloses γ_opt⁻²: it is above a shift whose matrix is positive definite, and below one whose
    /// matrix is not, and below every Rayleigh quotient.
    fn least_singular(&self, guess: f64, accuracy: u64, bits: u64) -> Option<Real> {
        /// How far below a guess in f64 the first shift goes.
        const DISTRUST: f64 = 1e-9;
        /// Not quite a half, so that no bisection lands on an eigenvalue such as 1/2.
        const SPLIT: f64 = 0.47;
        let apply = |m: &Matrix, v: &[Real]| m.iter().map(|row| dot(row, v)).collect::<Vec<Real>>();
        let share = power_of_two(-(accuracy as i64) - 4);
        let (mut low, mut high) = (None::<Real>, Real::from_integer(1, bits));
        let mut shift = Real::from_f64(guess * (1.0 - DISTRUST), bits);
        let mut v: Vec<Real> = (0..self.hermite.len())
            .map(|i| self.hermite[i][i].sqrt().recip().scale((i as f64 + 1.3).sqrt()).centre())
            .collect();
        for _ in 0..MOST_STEPS as u64 + accuracy {
            let mut next = None;
            match self.factors(&shift) {
                Ok(factors) => {
                    if (&high - &shift - (&high * &share).scale(2.0)).is_negative() {
                        return Some(shift.hull(&high));
                    }
                    let mut quotients = Vec::new();
                    for _ in 0..2 {
                        v = factors
                            .solve(&apply(&self.hermite, &v))
                            .iter()
                            .map(Real::centre)
                            .collect();
                        quotients.push(
                            dot(&v, &apply(&self.difference, &v))
                                / dot(&v, &apply(&self.hermite, &v)),
                        );
                    }
                    high = Real::point(
                        quotients[1].is_bounded().then(|| high.min(&quotients[1]).hi())?,
                    );
                    next = Some(
                        (&high - (&quotients[0] - &quotients[1]).abs().max(&(&high * &share)))
                            .centre(),
                    );
                    low = Some(shift);
                }
                Err(true) if !shift.is_zero() => high = shift,
                Err(_) => return None,
            }
            shift = match (&low, next) {
                (Some(low), Some(next)) if (&next - low).is_positive() => next,
                (Some(low), _) => (low + (&high - low).scale(SPLIT)).centre(),
                (None, _) => Real::from_integer(0, bits),
            };
        }
        None
    }
}

impl Factors {
    fn solve(&self, right: &[Real]) -> Vec<Real> {
        let (m, mut x) = (&self.0, right.to_vec());
        for i in 0..x.len() {
            x[i] = &x[i] - dot(&m[i][..i], &x);
        }
        for i in (0..x.len()).rev() {
            x[i] = &x[i] / &m[i][i] - (i + 1..x.len()).map(|j| &m[j][i] * &x[j]).sum::<Real>();
        }
        x
    }
}
