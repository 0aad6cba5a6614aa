//! Taylor models: a polynomial on the cube `[−1, 1]ᵈ`, and a bound on how far a function is from it.
//!
//! Unlike intervals they remember how values depend on each other, so that a long calculation loses
//! little. Every rounding error and every dropped term is added to the bound. A value that may be
//! undefined has no finite bound, and neither has anything made from it.

mod functions;
mod matrix;
mod space;

use std::ops::{Add, Mul, Neg, Sub};

pub use functions::Ranged;
pub use matrix::MatrixModel;
use space::HIGHEST_ORDER;
pub use space::{Space, USUAL_ROOM};

use super::Interval;

/// Covers the rounding of a bound itself, which is a sum of fewer than 400 positive terms.
const SLACK: f64 = 1.0 + 1e-13;
/// Covers every underflow in one operation.
const UNDERFLOW: f64 = 1e-290;

/// A function on the cube, known to within `error`. It has room for `N` coefficients.
#[derive(Clone)]
pub struct Model<'a, const N: usize = USUAL_ROOM> {
    space: &'a Space<N>,
    coefficients: [f64; N],
    /// At least the sum of the coefficients' sizes.
    size: f64,
    error: f64,
}

impl<'a, const N: usize> Model<'a, N> {
    fn new(space: &'a Space<N>, coefficients: [f64; N], error: f64) -> Self {
        let size = coefficients[..space.terms()].iter().map(|c| c.abs()).sum::<f64>() * SLACK;
        Self { space, coefficients, size, error: error * SLACK + UNDERFLOW }
    }

    /// Any function with values in `range`.
    pub fn within(space: &'a Space<N>, range: Interval) -> Self {
        let mut coefficients = [0.0; N];
        coefficients[0] = range.midpoint();
        Self::new(space, coefficients, range.radius())
    }

    /// A constant.
    pub fn constant(space: &'a Space<N>, value: f64) -> Self {
        Self::within(space, Interval::point(value))
    }

    /// The linear function of one variable that covers `range`.
    pub fn variable(space: &'a Space<N>, index: usize, range: Interval) -> Self {
        let mut coefficients = [0.0; N];
        (coefficients[0], coefficients[1 + index]) = (range.midpoint(), range.radius());
        Self::new(space, coefficients, 0.0)
    }

    /// `Σ wᵢ xᵢ`.
    pub fn combination<'b>(
        space: &'a Space<N>,
        terms: impl IntoIterator<Item = (f64, &'b Self)>,
    ) -> Self
    where
        'a: 'b,
    {
        let (mut coefficients, mut error, mut size, mut count) = ([0.0; N], 0.0, 0.0, 1.0);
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
    pub fn space(&self) -> &'a Space<N> {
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

    /// The same function in a space whose first variables are this one's. Terms for which that has no
    /// room go into the bound.
    pub fn embedded<'b>(&self, space: &'b Space<N>) -> Model<'b, N> {
        let (mut coefficients, mut error) = ([0.0; N], self.error);
        for (own, coefficient) in self.space.exponents().iter().zip(&self.coefficients) {
            let is_same = |other: &Vec<usize>| {
                other.starts_with(own) && other[own.len()..].iter().all(|power| *power == 0)
            };
            match space.exponents().iter().position(is_same) {
                Some(place) => coefficients[place] = *coefficient,
                None => error += coefficient.abs(),
            }
        }
        Model::new(space, coefficients, error)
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

    /// Roughly one variable's part in the terms of the highest degree, and so in those that were dropped.
    pub fn roughness(&self, variable: usize) -> f64 {
        let (exponents, highest) =
            (self.space.exponents(), self.space.of_degree(self.space.order()));
        highest.map(|k| exponents[k][variable] as f64 * self.coefficients[k].abs()).sum()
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

impl<'a, const N: usize> Add for &Model<'a, N> {
    type Output = Model<'a, N>;

    fn add(self, other: Self) -> Model<'a, N> {
        Model::combination(self.space, [(1.0, self), (1.0, other)])
    }
}

impl<'a, const N: usize> Sub for &Model<'a, N> {
    type Output = Model<'a, N>;

    fn sub(self, other: Self) -> Model<'a, N> {
        Model::combination(self.space, [(1.0, self), (-1.0, other)])
    }
}

impl<'a, const N: usize> Neg for &Model<'a, N> {
    type Output = Model<'a, N>;

    fn neg(self) -> Model<'a, N> {
        Model { coefficients: self.coefficients.map(|c| -c), ..*self }
    }
}

impl<'a, const N: usize> Mul for &Model<'a, N> {
    type Output = Model<'a, N>;

    fn mul(self, other: Self) -> Model<'a, N> {
        let mut coefficients = [0.0; N];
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
            dropped + carried + self.space.product_rounding() * (self.size * other.size),
        )
    }
}

#[cfg(test)]
mod tests {
    use malachite::Float;

    use super::{Model, Ranged, Space};
    use crate::expr::{Expr, Function};
    use crate::interval::Interval;

    const NAMES: [&str; 3] = ["x", "y", "z"];

    const BITS: u64 = 160;

    fn model<'a>(formula: &Expr, space: &'a Space, sides: &[Interval]) -> Ranged<'a> {
        Ranged::evaluate(formula, space, &|name| {
            let j = NAMES.iter().position(|own| *own == name)? % sides.len();
            Some(Ranged { model: Model::variable(space, j, sides[j]), range: sides[j] })
        })
    }

    fn random_formula(random: &mut fastrand::Rng, depth: usize) -> String {
        if depth == 0 {
            return random.choice(["x", "y", "z", "x", "0.3", "pi"]).unwrap().into();
        }
        let [a, b] = [(); 2].map(|()| random_formula(random, depth - 1));
        match random.usize(..8) {
            0..3 => format!("{}({a})", random.choice(Function::ALL).unwrap().name()),
            3 => format!("({a})^({})", random.choice(["2", "-3", "1/3", "-1.5", "y"]).unwrap()),
            k => format!("({a}) {} ({b})", ['+', '-', '*', '/'][k - 4]),
        }
    }

    #[test]
    fn a_model_holds_its_function_at_every_point_and_only_where_that_is_defined() {
        let (mut random, mut defined) = (fastrand::Rng::with_seed(3), 0);
        let spaces = [1, 2, 3, 5, 9].map(Space::new);
        for case in 0..2500 {
            let formula = Expr::parse(&random_formula(&mut random, 1 + case % 3)).unwrap();
            let (space, variables) = (&spaces[case % 5], (1 + case % 5).min(3));
            // Binary fractions, so that the centre and the radius of each side are exact.
            let radius = 0.5_f64.powi(random.choice([0, 2, 4, 7, 12, 30]).unwrap());
            let centres: Vec<f64> =
                (0..variables).map(|_| f64::from(random.i32(-20..50)) / 32.0).collect();
            let sides: Vec<_> =
                centres.iter().map(|x| Interval::new(x - radius, x + radius)).collect();
            let found = model(&formula, space, &sides);
            if !found.range.is_bounded() {
                continue;
            }
            defined += 1;
            for _ in 0..4 {
                let point: Vec<f64> = (0..variables)
                    .map(|_| (f64::from(random.i32(-12..=12)) / 8.0).clamp(-1.0, 1.0))
                    .collect();
                let lookup = |name: &str| {
                    let j = NAMES.iter().position(|own| *own == name)? % variables;
                    Some(Interval::<Float>::from_f64(centres[j] + radius * point[j], BITS))
                };
                let exact = Interval::evaluate(&formula, BITS, &lookup).unwrap().to_f64();
                for bounds in [found.model.at(&point), found.model.range(), found.range] {
                    assert!(
                        exact.is_bounded() && bounds.intersect(&exact).is_some(),
                        "{formula} over {sides:?} at {point:?}: {exact:?} is not in {bounds:?}"
                    );
                }
            }
        }
        assert!(defined > 1200, "{defined}");
    }

    #[test]
    fn the_error_of_each_function_falls_with_the_sixth_power_of_the_width() {
        let space = Space::new(1);
        for function in Function::ALL.into_iter().filter(|function| *function != Function::Abs) {
            let formula = Expr::parse(&format!("{}(x)", function.name())).unwrap();
            let centre = if function == Function::Acosh { 1.5 } else { 0.5 };
            let [wide, narrow] = [0.04, 0.02].map(|radius| {
                model(&formula, &space, &[Interval::new(centre - radius, centre + radius)])
                    .model
                    .error()
            });
            assert!(wide < 1e-6 && narrow < wide / 50.0, "{formula}: {wide} {narrow}");
        }
    }

    #[test]
    fn an_embedded_model_holds_its_function_with_the_terms_that_it_drops() {
        let (own, wider) = (Space::of_order(2, 5), Space::new(3));
        let [x, y] = [0, 1].map(|j| Model::variable(&own, j, Interval::new(1.0, 2.0)));
        let embedded = (&(&(&x * &x) * &(&x * &y)) * &y).embedded(&wider);
        assert!(embedded.variation(2) == 0.0 && (0.5..1.0).contains(&embedded.error()));
        for (point, exact) in
            [([1.0, 1.0, 0.3], 32.0), ([-1.0, 1.0, -1.0], 4.0), ([1.0, -1.0, 1.0], 8.0)]
        {
            assert!(embedded.at(&point).contains(&exact), "{point:?}");
        }
    }

    #[test]
    fn a_model_remembers_what_an_interval_forgets() {
        let (space, formula) = (Space::new(1), Expr::parse("sin(x)^2 + cos(x)^2 - x/x").unwrap());
        assert!(model(&formula, &space, &[Interval::new(0.95, 1.05)]).range.magnitude() < 1e-6);
    }
}
