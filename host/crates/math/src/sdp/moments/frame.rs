//! Coordinates `x = centre + scale · z` in which a program's numbers are near 1.

use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Abs, PowerOf2, Reciprocal};
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;

use super::Program;
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::dense::{Matrix, Qr};

pub(super) fn float(value: &Rational) -> f64 {
    f64::rounding_from(value, RoundingMode::Nearest).0
}

/// The exact value of a finite float.
pub(super) fn exact(value: f64) -> Rational {
    Rational::try_from(value).unwrap_or_default()
}

pub(super) fn exact_point(x: &[f64]) -> Vec<Rational> {
    x.iter().copied().map(exact).collect()
}

/// A centre and a scale for each variable, both short in binary so that exact shifts stay cheap.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Frame {
    pub centre: Vec<f64>,
    pub scale: Vec<f64>,
}

/// A program in a frame, with each polynomial's largest coefficient near 1.
pub(super) struct Framed {
    pub frame: Frame,
    pub program: Program,
    /// The user's objective is `offset + unit · objective`.
    pub offset: Rational,
    pub unit: Rational,
}

impl Frame {
    /// Scales lie within 2 to the plus or minus this.
    pub const WIDEST_EXPONENT: f64 = 100.0;

    /// With exactly this centre.
    pub fn centred(centre: &[f64], scale: &[f64]) -> Self {
        Self { centre: centre.to_vec(), ..Self::new(centre, scale) }
    }

    pub fn new(centre: &[f64], scale: &[f64]) -> Self {
        /// The centre is a multiple of the scale over this.
        const GRID: f64 = 8.0;
        let power = |size: &f64| {
            size.log2().round().clamp(-Self::WIDEST_EXPONENT, Self::WIDEST_EXPONENT).exp2()
        };
        let scale: Vec<f64> = scale.iter().map(power).collect();
        let on_grid =
            |(centre, scale): (&f64, &f64)| (centre * GRID / scale).round() * scale / GRID;
        Self { centre: centre.iter().zip(&scale).map(on_grid).collect(), scale }
    }

    /// About the origin, with the scales that best level the terms within each polynomial: least
    /// squares on the logarithms of their sizes.
    pub fn balanced(program: &Program) -> Self {
        /// The weight that draws a scale towards 1 where the terms say nothing about it.
        const PULL: f64 = 0.01;
        let n = program.variables;
        let mut rows: Vec<Vec<f64>> =
            (0..n).map(|i| (0..=n).map(|j| PULL * f64::from(i == j)).collect()).collect();
        for (k, polynomial) in program.polynomials().enumerate() {
            let row = |(monomial, value): (&Monomial, &Rational)| {
                let size = value.abs().approx_log() / std::f64::consts::LN_2;
                (0..n).map(|i| f64::from(monomial.exponent(i))).chain([size]).collect()
            };
            let terms = polynomial.terms().filter(|(monomial, _)| k > 0 || !monomial.is_one());
            let own: Vec<Vec<f64>> = terms.map(row).collect();
            let mean = |j: usize| own.iter().map(|row| row[j]).sum::<f64>() / own.len() as f64;
            let (means, weight) =
                ((0..=n).map(mean).collect::<Vec<_>>(), (own.len() as f64).sqrt());
            rows.extend(
                own.iter().map(|row| (0..=n).map(|j| (row[j] - means[j]) / weight).collect()),
            );
        }
        let sizes: Vec<f64> = rows.iter().map(|row| -row[n]).collect();
        let qr = Qr::new(Matrix::from_fn(rows.len(), n, |i, j| rows[i][j]), f64::EPSILON);
        let scale: Vec<f64> = qr.least_squares(&sizes).0.into_iter().map(f64::exp2).collect();
        Self::new(&vec![0.0; n], &scale)
    }

    /// The box around `points`, at least `floor` wide to each side.
    pub fn around(points: &[&[f64]], floor: &[f64]) -> Self {
        let span = |i: usize| {
            let values = points.iter().map(|point| point[i]);
            (values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max))
        };
        let (centre, scale): (Vec<f64>, Vec<f64>) = (0..floor.len())
            .map(|i| (span(i), floor[i]))
            .map(|((low, high), floor)| (0.5 * (low + high), floor.max(0.5 * (high - low))))
            .unzip();
        Self::new(&centre, &scale)
    }

    pub fn to_user(&self, z: &[f64]) -> Vec<f64> {
        (0..z.len()).map(|i| self.centre[i] + self.scale[i] * z[i]).collect()
    }

    pub fn to_frame(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| (x[i] - self.centre[i]) / self.scale[i]).collect()
    }

    /// The largest coordinate, in `other`, of the unit cube of this frame.
    pub fn reach_in(&self, other: &Self) -> f64 {
        let reach =
            |i: usize| ((self.centre[i] - other.centre[i]).abs() + self.scale[i]) / other.scale[i];
        (0..self.scale.len()).map(reach).fold(0.0, f64::max)
    }

    pub fn apply(self, program: &Program) -> Framed {
        let line = |i: usize| {
            Polynomial::term(Monomial::power(i, 1), exact(self.scale[i]))
                + Polynomial::constant(exact(self.centre[i]))
        };
        let lines: Vec<Polynomial> = (0..program.variables).map(line).collect();
        let mut moved = program.map(|polynomial| polynomial.compose(&lines));
        let offset = moved.objective.coefficient(&Monomial::one());
        moved.objective -= Polynomial::constant(offset.clone());
        let unit = size(&moved.objective);
        let program = moved.map(|polynomial| polynomial.scale(&size(polynomial).reciprocal()));
        Framed { frame: self, program, offset, unit }
    }
}

impl Framed {
    /// The program without the inequalities that hold far beyond the frame. A bound for it is one
    /// for the whole, and its relaxations are free of numbers that are nearly zero.
    pub fn without_far_bounds(&self) -> Program {
        /// The terms of such an inequality are at most this share of its constant.
        const FAR: f64 = 1e-5;
        let is_far = |g: &Polynomial| {
            let most = FAR * float(&g.coefficient(&Monomial::one()));
            g.terms().all(|(monomial, value)| monomial.is_one() || float(value).abs() < most)
        };
        let mut program = self.program.clone();
        program.inequalities.retain(|g| !is_far(g));
        program
    }
}

/// A power of two near the largest coefficient.
fn size(polynomial: &Polynomial) -> Rational {
    let exponents = polynomial.terms().map(|(_, value)| value.floor_log_base_2_abs());
    Rational::power_of_2(exponents.max().unwrap_or(0))
}
