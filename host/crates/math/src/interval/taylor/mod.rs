//! Taylor models: a polynomial on the cube `[−1, 1]ᵈ`, and a bound on how far a function is from it.
//!
//! Unlike intervals they remember how values depend on each other, so that a long calculation loses
//! little. Every rounding error and every dropped term is added to the bound. A value that may be
//! undefined has no finite bound, and neither has anything made from it.

mod functions;
mod space;

use std::ops::{Add, Mul, Neg, Sub};

pub use functions::Ranged;
pub use space::Space;
use space::{HIGHEST_ORDER, MOST_TERMS};

use super::Interval;

/// Covers the rounding of a bound itself, which is a sum of fewer than 400 positive terms.
const SLACK: f64 = 1.0 + 1e-13;
/// Covers every underflow in one operation.
const UNDERFLOW: f64 = 1e-290;
/// A coefficient of a product is a sum of at most 16 products, each with half this error.
const PRODUCT_ROUNDING: f64 = 9.0 * f64::EPSILON;

/// A function on the cube, known to within `error`.
#[derive(Clone)]
pub struct Model<'a> {
    space: &'a Space,
    coefficients: [f64; MOST_TERMS],
    /// At least the sum of the coefficients' sizes.
    size: f64,
    error: f64,
}

impl<'a> Model<'a> {
    fn new(space: &'a Space, coefficients: [f64; MOST_TERMS], error: f64) -> Self {
        let size = coefficients[..space.terms()].iter().map(|c| c.abs()).sum::<f64>() * SLACK;
        Self { space, coefficients, size, error: error * SLACK + UNDERFLOW }
    }

    /// Any function with values in `range`.
    pub fn within(space: &'a Space, range: Interval) -> Self {
        let mut coefficients = [0.0; MOST_TERMS];
        coefficients[0] = range.midpoint();
        Self::new(space, coefficients, range.radius())
    }

    /// A constant.
    pub fn constant(space: &'a Space, value: f64) -> Self {
        Self::within(space, Interval::point(value))
    }

    /// The linear function of one variable that covers `range`.
    pub fn variable(space: &'a Space, index: usize, range: Interval) -> Self {
        let mut coefficients = [0.0; MOST_TERMS];
        (coefficients[0], coefficients[1 + index]) = (range.midpoint(), range.radius());
        Self::new(space, coefficients, 0.0)
    }

    /// `Σ wᵢ xᵢ`.
    pub fn combination<'b>(
        space: &'a Space,
        terms: impl IntoIterator<Item = (f64, &'b Self)>,
    ) -> Self
    where
        'a: 'b,
    {
        let (mut coefficients, mut error, mut size, mut count) = ([0.0; MOST_TERMS], 0.0, 0.0, 1.0);
        for (weight, term) in terms {
            for (sum, coefficient) in
                coefficients[..space.terms()].iter_mut().zip(&term.coefficients)
            {
                *sum += weight * coefficient;
            }
            error += weight.abs() * term.error;
            size += weight.abs() * term.size;
            count += 1.0;
        }
        let rounding = count * f64::EPSILON / 2.0;
        Self::new(space, coefficients, (error + rounding * size) * (1.0 + 4.0 * rounding))
    }

    /// The monomials that it is made of.
    pub fn space(&self) -> &'a Space {
        self.space
    }

    /// The function times a constant.
    pub fn scale(&self, factor: f64) -> Self {
        Self::combination(self.space, [(factor, self)])
    }

    /// The polynomial's value at the centre of the cube.
    pub fn centre(&self) -> f64 {
        self.coefficients[0]
    }

    /// Bounds on the function at the centre of the cube.
    pub fn at_centre(&self) -> Interval {
        Interval::point(self.centre()).inflate(self.error)
    }

    /// Bounds on the function at a point of the cube.
    pub fn at(&self, point: &[f64]) -> Interval {
        let term = |(exponents, coefficient): (&Vec<usize>, &f64)| {
            let powers =
                exponents.iter().zip(point).map(|(k, x)| Interval::point(*x).powi(*k as i64));
            powers.fold(Interval::point(*coefficient), |product, power| product * power)
        };
        let terms = self.space.exponents().iter().zip(&self.coefficients).map(term);
        terms.sum::<Interval>() + Interval::new(-self.error, self.error)
    }

    /// The bound on the distance from the polynomial.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The polynomial alone, as an exact function of its own.
    pub fn polynomial(&self) -> Self {
        Self { error: 0.0, ..self.clone() }
    }

    /// The function less [`Self::centre`], exactly.
    pub fn offset(&self) -> Self {
        let mut coefficients = self.coefficients;
        coefficients[0] = 0.0;
        Self::new(self.space, coefficients, self.error)
    }

    /// Any function within `distance` of this one.
    pub fn widened(&self, distance: f64) -> Self {
        Self { error: (self.error + distance) * SLACK, ..self.clone() }
    }

    /// A bound on the function's size, which is infinite if it may be undefined.
    pub fn magnitude(&self) -> f64 {
        Some((self.size + self.error) * SLACK)
            .filter(|size| !size.is_nan())
            .unwrap_or(f64::INFINITY)
    }

    /// Roughly how far one variable moves the function.
    pub fn variation(&self, variable: usize) -> f64 {
        let terms = self.space.exponents().iter().zip(&self.coefficients);
        terms.filter(|(exponents, _)| exponents[variable] > 0).map(|(_, c)| c.abs()).sum()
    }

    /// Bounds on the function over the cube.
    pub fn range(&self) -> Interval {
        let (mut below, mut above) = (self.error, self.error);
        let mut sizes = self.coefficients.map(f64::abs);
        // On [−1, 1], ax + bx² reaches only |a| − |b| against the sign of b, or a²/4|b| at its vertex.
        for (linear, square) in self.space.squares() {
            let (a, b) = (sizes[linear], sizes[square]);
            let against = if a >= 2.0 * b { a - b } else { a / 4.0 * (a / b) };
            let (down, up) =
                if self.coefficients[square] > 0.0 { (against, a + b) } else { (a + b, against) };
            (below, above, sizes[linear], sizes[square]) = (below + down, above + up, 0.0, 0.0);
        }
        let rest = sizes[1..self.space.terms()].iter().sum::<f64>() + UNDERFLOW;
        if !self.magnitude().is_finite() {
            return Interval::unknown();
        }
        Interval::point(self.centre())
            + Interval::new(-(below + rest) * SLACK, (above + rest) * SLACK)
    }

    fn sizes_by_degree(&self) -> [f64; HIGHEST_ORDER + 1] {
        let mut sizes = [0.0; HIGHEST_ORDER + 1];
        for (degree, coefficient) in self.space.degrees().iter().zip(&self.coefficients) {
            sizes[*degree] += coefficient.abs();
        }
        sizes
    }
}

impl<'a> Add for &Model<'a> {
    type Output = Model<'a>;

    fn add(self, other: Self) -> Model<'a> {
        Model::combination(self.space, [(1.0, self), (1.0, other)])
    }
}

impl<'a> Sub for &Model<'a> {
    type Output = Model<'a>;

    fn sub(self, other: Self) -> Model<'a> {
        Model::combination(self.space, [(1.0, self), (-1.0, other)])
    }
}

impl<'a> Neg for &Model<'a> {
    type Output = Model<'a>;

    fn neg(self) -> Model<'a> {
        Model { coefficients: self.coefficients.map(|c| -c), ..*self }
    }
}

impl<'a> Mul for &Model<'a> {
    type Output = Model<'a>;

    fn mul(self, other: Self) -> Model<'a> {
        let mut coefficients = [0.0; MOST_TERMS];
        for &[left, right, product] in self.space.products() {
            coefficients[usize::from(product)] +=
                self.coefficients[usize::from(left)] * other.coefficients[usize::from(right)];
        }
        let (left, right, order) =
            (self.sizes_by_degree(), other.sizes_by_degree(), self.space.order());
        let (mut dropped, mut tail) = (0.0, 0.0);
        for degree in 1..=order {
            tail += right[order + 1 - degree];
            dropped += left[degree] * tail;
        }
        let carried = self.error * (other.size + other.error) + self.size * other.error;
        Model::new(
            self.space,
            coefficients,
            dropped + carried + PRODUCT_ROUNDING * (self.size * other.size),
        )
    }
}
