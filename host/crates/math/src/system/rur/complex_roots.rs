//! The complex roots of a square-free polynomial: guessed by Aberth's iteration, then proved.
//!
//! Some root lies within d·|f(z)/f′(z)| of any z. So d such boxes that do not meet hold one each.

use std::f64::consts::TAU;

use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Float, Integer};
use num_complex::Complex64;
use rayon::prelude::*;

use super::horner::evaluate;
use super::precision::{out_of_precision, precisions};
use crate::algebra::univariate::{IntegerPolynomial, degree};
use crate::progress::Progress;
use crate::system::Stopped;
use crate::system::boxes::{Precise, close_pairs};

/// The sum over the other roots only steers the iteration, so it needs few bits.
const STEERING_BITS: u64 = 60;

/// Doubles serve for that sum where points differ by this share of their size.
const APART: f64 = 1e-10;

/// Newton steps at one precision. The one before has given half of its bits.
const NEWTON_STEPS: usize = 3;

/// f and f′.
type Pair<'a> = [&'a IntegerPolynomial; 2];

/// A box with one root, and a point so much nearer to that than to others that Newton converges.
pub(super) struct Isolated {
    region: Precise,
    point: Precise,
}

impl Isolated {
    /// A box around the root, about as narrow as the precision allows.
    pub fn refine(&mut self, polynomials: Pair<'_>, bits: u64) -> Precise {
        let mut best = self.region.clone();
        for _ in 0..NEWTON_STEPS {
            let (near, step) = around(polynomials, &self.point, bits, 1);
            if !best.encloses_strictly(&near) {
                break;
            }
            best = near;
            if step.contains_zero() {
                break;
            }
            self.point = (&self.point - step).centre();
        }
        best
    }
}

/// The box around `point` that is `times` as wide as one that must hold a root; and f/f′ there.
fn around([f, slope]: Pair<'_>, point: &Precise, bits: u64, times: usize) -> (Precise, Precise) {
    let step = evaluate(f, point, bits) / evaluate(slope, point, bits);
    let radius = step.abs().scale((times * degree(f)) as f64).hi();
    (Precise::new(point.re.inflate(radius.clone()), point.im.inflate(radius)), step)
}

/// Isolates the roots that are not real, given how many are.
pub(super) fn isolate(
    polynomials: Pair<'_>,
    real: usize,
    progress: &dyn Progress,
) -> Result<Vec<Isolated>, Stopped> {
    let exact = polynomials[0].coefficients_asc();
    let count = exact.len() - 1;
    if real == count {
        return Ok(Vec::new());
    }
    let mut points = first_guesses(exact);
    for bits in precisions(0) {
        progress.stage(&format!("complex roots, {bits} bits"), Some(count as u64));
        points = points.iter().map(|z| converted(z, bits)).collect();
        iterate(polynomials, &mut points, bits, progress)?;
        let isolated = |z: &Precise| Isolated {
            region: around(polynomials, z, bits, 8 * count).0,
            point: z.clone(),
        };
        let mut roots: Vec<Isolated> = points.par_iter().map(isolated).collect();
        let sides = roots.iter().map(|root| [root.region.re.to_f64(), root.region.im.to_f64()]);
        let meet = |&(i, j): &(usize, usize)| roots[i].region.intersect(&roots[j].region).is_some();
        if roots.iter().all(|root| !root.region.is_unknown())
            && !close_pairs(sides).iter().any(meet)
        {
            roots.retain(|root| !root.region.im.contains_zero());
            if roots.len() + real == count {
                return Ok(roots);
            }
        }
    }
    Err(out_of_precision())
}

/// Points on the circles that the Newton polygon of the coefficients' sizes gives.
fn first_guesses(coefficients: &[Integer]) -> Vec<Precise> {
    let mut hull: Vec<(usize, f64)> = Vec::new();
    for (power, c) in coefficients.iter().enumerate().filter(|(_, c)| **c != 0) {
        let size = c.significant_bits() as f64;
        while let [.., (i, a), (j, b)] = hull[..]
            && (b - a) * (power - i) as f64 <= (size - a) * (j - i) as f64
        {
            hull.pop();
        }
        hull.push((power, size));
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut points = vec![Precise::zero(); hull[0].0];
    for edge in hull.windows(2) {
        let count = edge[1].0 - edge[0].0;
        let (size, phase) = ((edge[0].1 - edge[1].1) / count as f64, random.f64());
        points.extend((0..count).map(|k| {
            let (sin, cos) = (TAU * (k as f64 + phase) / count as f64).sin_cos();
            let part = |x: f64| Float::from(x * size.fract().exp2()) << size.trunc() as i64;
            Precise::point(part(cos), part(sin))
        }));
    }
    points
}

/// Moves each point until the polynomial's value there is lost in rounding.
fn iterate(
    polynomials: Pair<'_>,
    points: &mut [Precise],
    bits: u64,
    progress: &dyn Progress,
) -> Result<(), Stopped> {
    let mut moving: Vec<usize> = (0..points.len()).collect();
    let mut rough: Vec<Complex64> = points.iter().map(to_double).collect();
    // Points close in on a cluster of roots by about a bit in each sweep.
    for _ in 0..bits + points.len() as u64 {
        let mut still = Vec::new();
        for group in moving.chunks(8 * rayon::current_num_threads()) {
            Stopped::poll(progress)?;
            let moved: Vec<_> =
                group.par_iter().map(|&i| aberth(polynomials, points, &rough, i, bits)).collect();
            for (&index, point) in group.iter().zip(moved) {
                match point {
                    Some(point) => {
                        (rough[index], points[index]) = (to_double(&point), point);
                        still.push(index);
                    }
                    None => progress.advance(1),
                }
            }
        }
        moving = still;
    }
    Ok(())
}

/// z − 1/(f′/f − Σ 1/(z − w)), with w the other points, unless z has converged.
fn aberth(
    [f, derivative]: Pair<'_>,
    points: &[Precise],
    rough: &[Complex64],
    index: usize,
    bits: u64,
) -> Option<Precise> {
    let z = &points[index];
    let value = Some(evaluate(f, z, bits)).filter(|value| !value.contains_zero())?.centre();
    let (mut far, mut near) = (Complex64::ZERO, Precise::zero());
    for other in (0..points.len()).filter(|other| *other != index) {
        let difference = rough[other] - rough[index];
        let size = difference.l1_norm();
        if (1e-100..1e100).contains(&size) && size > APART * rough[index].l1_norm() {
            far += difference.inv();
        } else {
            near += converted(&(&points[other] - z).centre(), STEERING_BITS).recip();
        }
    }
    let steer = (near + Precise::point(far.re.into(), far.im.into())).centre();
    let below = (evaluate(derivative, z, bits).centre() + &value * steer).centre();
    let moved = z - value / below;
    (moved.re.is_bounded() && moved.im.is_bounded()).then(|| moved.centre())
}

fn converted(z: &Precise, bits: u64) -> Precise {
    Precise::new(z.re.convert(bits), z.im.convert(bits))
}

fn to_double(z: &Precise) -> Complex64 {
    Complex64::new(z.re.to_f64().lo(), z.im.to_f64().lo())
}
