//! Functions of Taylor models, by Taylor's theorem with Lagrange's remainder, and whole formulas.

use malachite::Rational;

use super::{Model, Space, USUAL_ROOM};
use crate::error::InputError;
use crate::expr::{Domain, Expr, Function};
use crate::interval::Interval;

/// A model with the natural extension beside it, which is the tighter of the two on a wide cell.
#[derive(Clone)]
pub struct Ranged<'a, const N: usize = USUAL_ROOM> {
    /// The model.
    pub model: Model<'a, N>,
    /// Bounds on the function, which are unknown if it may be undefined.
    pub range: Interval,
}

/// The first `count` Taylor coefficients of `uᵖ`, for a quadratic `u` and `first = u₀ᵖ`.
fn power_series(u: [Interval; 3], p: Interval, first: Interval, count: usize) -> Vec<Interval> {
    let mut series = vec![first];
    for k in 1..count {
        let term =
            |j: usize| (p.scale(j as f64) - Interval::point((k - j) as f64)) * u[j] * series[k - j];
        series.push((1..=k.min(2)).map(term).sum::<Interval>() / u[0].scale(k as f64));
    }
    series
}

/// The first `count` Taylor coefficients of `function` at `x`.
fn series(function: Function, x: Interval, count: usize) -> Vec<Interval> {
    use Function::*;
    let (value, one, zero) = (x.apply(function), Interval::one(), Interval::zero());
    let whole = |k: usize| Interval::point(k as f64);
    let periodic = |derivatives: &[Interval]| {
        let factorial = |k: usize| whole((1..=k).product());
        (0..count).map(|k| derivatives[k % derivatives.len()] / factorial(k)).collect()
    };
    // The derivative is `factor · uᵖ`.
    let integral = |factor: Interval, u: [Interval; 3], p: f64| {
        let slopes = power_series(u, Interval::point(p), u[0].pow(&Interval::point(p)), count - 1);
        let rest = slopes.into_iter().enumerate().map(|(k, slope)| factor * slope / whole(k + 1));
        std::iter::once(value).chain(rest).collect()
    };
    let quadratic = |a: f64, b: f64| {
        [Interval::point(a) + x.square().scale(b), x.scale(2.0 * b), Interval::point(b)]
    };
    match function {
        Exp => periodic(&[value]),
        Sin => periodic(&[value, x.cos(), -value, -x.cos()]),
        Cos => periodic(&[value, -x.sin(), -value, x.sin()]),
        Sinh => periodic(&[value, x.cosh()]),
        Cosh => periodic(&[value, x.sinh()]),
        Sqrt => power_series([x, one, zero], Interval::point(0.5), value, count),
        Log => integral(one, [x, one, zero], -1.0),
        Log10 => integral(whole(10).ln().recip(), [x, one, zero], -1.0),
        Asin => integral(one, quadratic(1.0, -1.0), -0.5),
        Acos => integral(-one, quadratic(1.0, -1.0), -0.5),
        Atan => integral(one, quadratic(1.0, 1.0), -1.0),
        Asinh => integral(one, quadratic(1.0, 1.0), -0.5),
        Acosh => integral(one, quadratic(-1.0, 1.0), -0.5),
        Atanh => integral(one, quadratic(1.0, -1.0), -1.0),
        Tan | Tanh => {
            let mut series = vec![value];
            for k in 0..count - 1 {
                let square: Interval = (0..=k).map(|j| series[j] * series[k - j]).sum();
                let square = if function == Tan { square } else { -square };
                series.push((square + whole(usize::from(k == 0))) / whole(k + 1));
            }
            series
        }
        Abs if x.contains_zero() => [vec![value], vec![Interval::unknown(); count - 1]].concat(),
        Abs => [vec![value, Interval::point(x.lo().signum())], vec![zero; count - 2]].concat(),
    }
}

impl<'a, const N: usize> Ranged<'a, N> {
    /// A model, and other bounds on the same function.
    pub fn new(model: Model<'a, N>, range: Interval) -> Self {
        let range = range.intersect(&model.range()).unwrap_or(range);
        let is_useful = model.error() <= range.radius();
        Self { model: if is_useful { model } else { Model::within(model.space, range) }, range }
    }

    /// `f` of this, given `f`'s Taylor coefficients around any interval.
    fn compose(&self, series: impl Fn(Interval, usize) -> Vec<Interval>) -> Self {
        let (space, centre) = (self.model.space, Interval::point(self.model.centre()));
        let order = space.order();
        let offset = self.model.offset();
        let mut coefficients =
            series(centre, order + 1).into_iter().rev().map(|c| Model::within(space, c));
        let top = coefficients.next().unwrap_or_else(|| Model::constant(space, 0.0));
        let polynomial =
            coefficients.fold(top, |sum, coefficient| &(&sum * &offset) + &coefficient);
        let last = series(self.range.hull(&centre), order + 2)[order + 1];
        let remainder = last * (self.range - centre).powi(order as i64 + 1);
        Self::new(&polynomial + &Model::within(space, remainder), series(self.range, 2)[0])
    }

    /// A constant power.
    pub fn power(&self, exponent: Interval) -> Self {
        self.compose(|x, count| {
            power_series([x, Interval::one(), Interval::zero()], exponent, x.pow(&exponent), count)
        })
    }

    /// One over it.
    pub fn recip(&self) -> Self {
        self.power(Interval::point(-1.0))
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Self {
        Self::new(&self.model * &other.model, self.range * other.range)
    }

    /// A function of the formula language.
    pub fn apply(&self, function: Function) -> Self {
        self.compose(|x, count| series(function, x, count))
    }

    /// A formula, with names from `lookup`. Its range is unknown if it may be undefined.
    pub fn evaluate(
        formula: &Expr,
        space: &'a Space<N>,
        lookup: &dyn Fn(&str) -> Option<Self>,
    ) -> Self {
        let mut models = Models { space, lookup };
        formula.evaluate(&mut models).unwrap_or_else(|_| models.constant(Interval::unknown()))
    }
}

impl<'a, const N: usize> From<Model<'a, N>> for Ranged<'a, N> {
    fn from(model: Model<'a, N>) -> Self {
        Self { range: model.range(), model }
    }
}

struct Models<'a, 'b, const N: usize> {
    space: &'a Space<N>,
    lookup: &'b dyn Fn(&str) -> Option<Ranged<'a, N>>,
}

impl<'a, const N: usize> Models<'a, '_, N> {
    fn constant(&self, range: Interval) -> Ranged<'a, N> {
        Ranged { model: Model::within(self.space, range), range }
    }
}

type Outcome<'a, const N: usize> = Result<Ranged<'a, N>, InputError>;

impl<'a, const N: usize> Domain for Models<'a, '_, N> {
    type Value = Ranged<'a, N>;

    fn number(&mut self, value: &Rational) -> Outcome<'a, N> {
        Ok(self.constant(Interval::from_rational(value, 0)))
    }
    fn pi(&mut self) -> Outcome<'a, N> {
        Ok(self.constant(Interval::pi(0)))
    }
    fn name(&mut self, name: &str) -> Outcome<'a, N> {
        Ok((self.lookup)(name).unwrap_or_else(|| self.constant(Interval::unknown())))
    }
    fn neg(&mut self, a: Ranged<'a, N>) -> Outcome<'a, N> {
        Ok(Ranged { model: -&a.model, range: -a.range })
    }
    fn add(&mut self, a: Ranged<'a, N>, b: Ranged<'a, N>) -> Outcome<'a, N> {
        Ok(Ranged::new(&a.model + &b.model, a.range + b.range))
    }
    fn mul(&mut self, a: Ranged<'a, N>, b: Ranged<'a, N>) -> Outcome<'a, N> {
        Ok(a.times(&b))
    }
    fn div(&mut self, a: Ranged<'a, N>, b: Ranged<'a, N>) -> Outcome<'a, N> {
        Ok(a.times(&b.recip()))
    }
    fn powi(&mut self, base: Ranged<'a, N>, exponent: i32) -> Outcome<'a, N> {
        let base = if exponent < 0 { base.recip() } else { base };
        let n = exponent.unsigned_abs();
        let model = (0..u32::BITS - n.leading_zeros()).rev().fold(
            Model::constant(self.space, 1.0),
            |power, bit| {
                let square = &power * &power;
                if n >> bit & 1 == 1 { &square * &base.model } else { square }
            },
        );
        let range = base.range.powi(n.into());
        Ok(if range.is_unknown() { self.constant(range) } else { Ranged::new(model, range) })
    }
    fn pow_rational(&mut self, base: Ranged<'a, N>, exponent: &Rational) -> Outcome<'a, N> {
        Ok(base.power(Interval::from_rational(exponent, 0)))
    }
    fn pow(&mut self, base: Ranged<'a, N>, exponent: Ranged<'a, N>) -> Outcome<'a, N> {
        let model = base.apply(Function::Log).times(&exponent).apply(Function::Exp).model;
        Ok(Ranged::new(model, base.range.pow(&exponent.range)))
    }
    fn function(&mut self, function: Function, a: Ranged<'a, N>) -> Outcome<'a, N> {
        Ok(a.apply(function))
    }
}
