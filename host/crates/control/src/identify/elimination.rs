//! All stationary points of the error, by exact elimination.
//!
//! With the best long vector, the error is `N(s)/D(s)`: two determinants of the Gram matrix of
//! `[T(s ⊗ ·), r]`, each a form in the short vector `s`. The charts `s = (1, x, y)`, `(0, 1, y)` and
//! `(0, 0, 1)` cover its projective space. `D` is positive on all of it, so the least value is at a
//! stationary point.
//!
//! The Gram matrix is cut to whole numbers first, and the bound allows for what that changes.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{isolate_real_roots, resultant};
use loopsmith_math::dense;
use loopsmith_math::dense::{Matrix, Qr};
use malachite::base::num::arithmetic::traits::{Abs, DivExact, PowerOf2};
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;
use malachite::{Integer, Rational};
use rayon::prelude::*;

use super::bilinear::{Bilinear, Pair};

/// The share of the squared error by which cutting the Gram matrix may change it.
const CUT: f64 = 2e-11;
/// The least singular value that a singular `T` is given, by a ridge.
const RIDGE: f64 = 1e-10;
/// Bits of each coordinate beyond those of the Gram matrix. The error is flat at a stationary
/// point, so its value there is good to twice as many.
const GUARD_BITS: u64 = 32;
/// A resultant that vanishes is a coincidence, which another choice of the last bits removes.
const ATTEMPTS: u64 = 3;

pub(super) struct Eliminated {
    /// On `‖T(s ⊗ l) − r‖²`.
    pub lower_bound: f64,
    pub best: Vec<f64>,
    pub stationary_points: usize,
}

fn exact(value: f64) -> Rational {
    Rational::try_from(value).unwrap_or_default()
}

fn float(value: &Rational) -> f64 {
    f64::rounding_from(value, RoundingMode::Nearest).0
}

/// The global minimum, for a short vector of at most three entries. `known` is a local one.
pub(super) fn eliminate(problem: &Bilinear, known: &Pair) -> Option<Eliminated> {
    let size = problem.t.columns;
    let unit = dense::norm(&problem.r).log2().ceil().exp2();
    let triangle = Qr { q: Matrix::default(), r: problem.t.clone() };
    let inverse: Vec<f64> = Matrix::identity(size)
        .data
        .chunks(size)
        .flat_map(|e| triangle.divide(e.to_vec()))
        .collect();
    let singular = (0..size).any(|k| problem.t[(k, k)] == 0.0);
    if dense::norm(&inverse) * if singular { RIDGE.sqrt() } else { RIDGE } > 1.0 {
        // A ridge would hide a direction that is faint but real.
        return None;
    }
    let ridge = if singular { RIDGE * RIDGE } else { 0.0 };
    // A pair that beats zero has ‖T(s ⊗ l)‖ ≤ 2‖r‖, which bounds its length. An error of e in each
    // entry of the Gram matrix then changes its squared error by at most e times this.
    let sensitivity = (size + 1) as f64
        * (1.0 + 4.0 * if singular { ridge.recip() } else { dense::dot(&inverse, &inverse) });
    let sse = (problem.floor + known.excess) / (unit * unit);
    let bits = (2.0 * sensitivity / (CUT * sse.min(1.0))).log2().ceil();
    if !unit.is_normal() || !bits.is_finite() {
        return None;
    }
    let column = |j: usize| -> Vec<Rational> {
        if j < size {
            problem.t.column(j).iter().map(|t| exact(*t)).collect()
        } else {
            problem.r.iter().map(|r| exact(r / unit)).collect()
        }
    };
    let columns: Vec<Vec<Rational>> = (0..=size).map(column).collect();
    (0..ATTEMPTS).find_map(|attempt| {
        let (bits, mut random) = (bits as u64 + 8 * attempt, fastrand::Rng::with_seed(attempt));
        let mut gram = vec![vec![Integer::from(0); size + 1]; size + 1];
        for (i, j) in (0..=size).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let mut entry: Rational = columns[i].iter().zip(&columns[j]).map(|(a, b)| a * b).sum();
            entry += exact(if i == j && j < size { ridge } else { 0.0 });
            gram[i][j] = Integer::rounding_from(entry << bits, RoundingMode::Nearest).0;
            gram[i][j] += Integer::from(random.i64(-100..=100) * attempt.min(1) as i64);
            gram[j][i] = gram[i][j].clone();
        }
        let (value, best, stationary_points) = least_stationary(&gram, problem, bits + GUARD_BITS)?;
        let allowance = CUT * sse.min(1.0) + ridge * dense::dot(&known.l, &known.l) / (unit * unit);
        let lower_bound = (float(&(value >> bits)) - allowance) * unit * unit;
        Some(Eliminated { lower_bound, best, stationary_points })
    })
}

/// The least value over the stationary points of all charts, its `s`, and their number.
fn least_stationary(
    gram: &[Vec<Integer>],
    problem: &Bilinear,
    bits: u64,
) -> Option<(Rational, Vec<f64>, usize)> {
    let k = problem.short;
    let [numerator, denominator] = interpolate(gram, problem, &mut vec![Integer::from(1)]);
    let mut points = Vec::new();
    for first in 0..k {
        // The form's degree is made up with s₀, and then s is (0, …, 0, 1, the chart's variables).
        let in_chart = |form: &Polynomial| {
            let terms = form.terms().filter_map(|(monomial, value)| {
                let rest = (2 * problem.long - monomial.degree()) as u32;
                let whole = monomial.with_exponent(0, rest);
                (0..first)
                    .all(|i| whole.exponent(i) == 0)
                    .then(|| (whole.with_exponent(first, 0), value.clone()))
            });
            Polynomial::from_terms(terms)
        };
        let (top, bottom) = (in_chart(&numerator), in_chart(&denominator));
        let slope = |i: usize| &top.derivative(i) * &bottom - &top * &bottom.derivative(i);
        let mut origin = vec![Rational::from(0); k];
        origin[first] = Rational::from(1);
        let found: Vec<(Vec<Rational>, bool)> = match k - first {
            1 => vec![(origin, true)],
            2 => {
                along(&slope(k - 1), origin, bits)?.into_iter().map(|point| (point, true)).collect()
            }
            _ => in_plane(&slope(1), &slope(2), origin, bits)?,
        };
        for (point, stationary) in found {
            let value = top.evaluate(&point) / Some(bottom.evaluate(&point)).filter(|d| *d > 0)?;
            // On the edge of the first chart a point is stationary along that edge only.
            points.push((value, point, stationary && first == 0));
        }
    }
    let count = points.iter().filter(|point| point.2).count();
    // The least is taken over every candidate, so it does not rest on the test for a common root.
    let (value, point, inside) = points.into_iter().min_by(|a, b| a.0.cmp(&b.0))?;
    let longest = point.iter().map(Abs::abs).max()?;
    Some((
        value,
        point.iter().map(|entry| float(&(entry / &longest))).collect(),
        count + usize::from(!inside),
    ))
}

/// The real roots in one variable, each as a short binary fraction; `None` for the zero polynomial.
fn roots(polynomial: &Polynomial, variable: usize, bits: u64) -> Option<Vec<Rational>> {
    let whole = (!polynomial.is_zero())
        .then(|| polynomial.primitive_part().to_integer_polynomial(variable))??;
    let refined = isolate_real_roots(&whole).into_par_iter().map(|mut root| {
        root.refine(bits);
        let shift =
            if *root.lo() == 0 { 0 } else { bits as i64 - root.lo().floor_log_base_2_abs() };
        Rational::from(Integer::rounding_from(root.lo() << shift, RoundingMode::Nearest).0) >> shift
    });
    Some(refined.collect())
}

/// `point` with its last coordinate at each real root of `slope`.
fn along(slope: &Polynomial, point: Vec<Rational>, bits: u64) -> Option<Vec<Vec<Rational>>> {
    let last = point.len() - 1;
    Some(
        roots(slope, last, bits)?
            .into_iter()
            .map(|root| [&point[..last], &[root]].concat())
            .collect(),
    )
}

/// Over each real root x of the resultant, every root y of `q`, and whether `p` vanishes there too.
fn in_plane(
    p: &Polynomial,
    q: &Polynomial,
    origin: Vec<Rational>,
    bits: u64,
) -> Option<Vec<(Vec<Rational>, bool)>> {
    let (mut points, fine) = (Vec::new(), 2 * bits);
    for x in roots(&resultant(p, q, 2), 1, fine)? {
        let at_x =
            |polynomial: &Polynomial| polynomial.substitute(1, &Polynomial::constant(x.clone()));
        let (p, line) = (at_x(p), vec![origin[0].clone(), x.clone(), origin[2].clone()]);
        for point in along(&at_x(q), line, fine)? {
            // Newton's correction towards a root of p measures how far that root is.
            let reach = ((&point[2]).abs() + Rational::from(1))
                * Rational::power_of_2(-(GUARD_BITS as i64));
            let stationary =
                p.evaluate(&point).abs() <= reach * p.derivative(2).evaluate(&point).abs();
            points.push((point, stationary));
        }
    }
    Some(points)
}

/// `[N, D]` as polynomials in the entries of `s` after those given, by Newton's interpolation.
fn interpolate(gram: &[Vec<Integer>], problem: &Bilinear, s: &mut Vec<Integer>) -> [Polynomial; 2] {
    if s.len() == problem.short {
        return determinants(gram, problem.long, s).map(Polynomial::constant);
    }
    let (variable, degree) = (s.len(), 2 * problem.long);
    let values: Vec<[Polynomial; 2]> = (0..=degree)
        .map(|node| {
            s.push(Integer::from(node));
            let value = interpolate(gram, problem, s);
            s.pop();
            value
        })
        .collect();
    [0, 1].map(|which| {
        let mut table: Vec<Polynomial> = values.iter().map(|pair| pair[which].clone()).collect();
        for level in 1..=degree {
            for k in (level..=degree).rev() {
                table[k] = (&table[k] - &table[k - 1]).scale(&Rational::from_unsigneds(1, level));
            }
        }
        let factor = |node: usize| Polynomial::variable(variable) - Polynomial::constant(node);
        table
            .into_iter()
            .enumerate()
            .rev()
            .fold(Polynomial::zero(), |sum, (node, next)| sum * factor(node) + next)
    })
}

/// `[N(s), D(s)]`: the last two pivots of Bareiss's elimination, which are all positive before them.
fn determinants(gram: &[Vec<Integer>], long: usize, s: &[Integer]) -> [Integer; 2] {
    let terms = |j: usize| -> Vec<(usize, Integer)> {
        if j == long {
            vec![(gram.len() - 1, Integer::from(1))]
        } else {
            (j..).step_by(long).zip(s.iter().cloned()).collect()
        }
    };
    let entry = |i: usize, j: usize| -> Integer {
        terms(i)
            .iter()
            .map(|(p, a)| terms(j).iter().map(|(q, b)| a * b * &gram[*p][*q]).sum::<Integer>())
            .sum()
    };
    let mut lower: Vec<Vec<Integer>> =
        (0..=long).map(|i| (0..=i).map(|j| entry(i, j)).collect()).collect();
    let mut pivot = Integer::from(1);
    for k in 0..long {
        for i in k + 1..=long {
            for j in k + 1..=i {
                lower[i][j] =
                    (&lower[k][k] * &lower[i][j] - &lower[i][k] * &lower[j][k]).div_exact(&pivot);
            }
        }
        pivot = lower[k][k].clone();
    }
    [lower[long][long].clone(), pivot]
}
