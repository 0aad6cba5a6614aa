//! A fitted model.

use loopsmith_math::{dense, numeric};
use num_complex::Complex64;

use super::Orders;
use super::basis::Basis;

/// A Hammerstein model, with `‖b‖ = 1` and the first entry of `b` that is not zero positive.
///
/// It holds its nonlinearity about the middle of the data, and so keeps the digits that the
/// coefficients of plain powers lose when the input has a large offset.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) orders: Orders,
    pub(super) a: Vec<f64>,
    pub(super) b: Vec<f64>,
    pub(super) basis: Basis,
    /// The nonlinearity and the offset, in that basis.
    pub(super) shape: Vec<f64>,
    pub(super) level: f64,
    pub(super) input_range: (f64, f64),
    pub(super) output_range: (f64, f64),
}

/// The monic polynomial with these roots, which come in conjugate pairs, by rising powers.
pub(super) fn with_roots(roots: impl IntoIterator<Item = Complex64>) -> Vec<f64> {
    let mut all = vec![Complex64::ONE];
    for root in roots {
        all.insert(0, Complex64::ZERO);
        (1..all.len()).for_each(|k| all[k - 1] = all[k - 1] - root * all[k]);
    }
    all.iter().map(|coefficient| coefficient.re).collect()
}

/// Moves a factor from `b` to `shape`, so that they are as a [`Model`] has them.
pub(super) fn normalise(b: &mut [f64], shape: &mut [f64]) {
    /// An entry of `b` this small is zero but for rounding, and must not decide the sign.
    const NEGLIGIBLE: f64 = 1e-11;
    if dense::norm(b) == 0.0 {
        b[0] = 1.0;
        shape.fill(0.0);
    }
    let length = dense::norm(b);
    let leading = b.iter().position(|entry| entry.abs() > NEGLIGIBLE * length).unwrap_or(0);
    let length = length.copysign(b[leading]);
    b.iter_mut().for_each(|entry| *entry /= length);
    b[..leading].fill(0.0);
    shape.iter_mut().for_each(|entry| *entry = *entry * length + 0.0);
}

impl Model {
    pub(super) fn normalise(&mut self) {
        normalise(&mut self.b, &mut self.shape);
    }

    /// `zⁿ + a₁zⁿ⁻¹ + …`, by rising powers.
    pub(super) fn denominator(&self) -> Vec<f64> {
        self.a.iter().rev().copied().chain([1.0]).collect()
    }

    /// Its poles, in z.
    pub fn poles(&self) -> Vec<Complex64> {
        numeric::roots(&self.denominator())
    }

    /// Its structure.
    pub fn orders(&self) -> Orders {
        self.orders
    }

    /// `a₁, a₂, …`.
    pub fn a(&self) -> &[f64] {
        &self.a
    }

    /// `b₁, b₂, …`.
    pub fn b(&self) -> &[f64] {
        &self.b
    }

    /// `c₁, c₂, …`.
    pub fn c(&self) -> Vec<f64> {
        self.basis.expansion(self.shape.len()).apply(&self.shape).split_off(1)
    }

    /// The constant term; zero for a model without one.
    pub fn offset(&self) -> f64 {
        let (a, b) = (self.a.iter().sum::<f64>(), self.b.iter().sum::<f64>());
        self.level + self.basis.output_centre * (1.0 + a) + self.shaped(0.0) * b + 0.0
    }

    /// The least and the greatest input of the data.
    pub fn input_range(&self) -> (f64, f64) {
        self.input_range
    }

    /// `w = c₁u + … + cₘuᵐ`.
    pub fn nonlinearity(&self, u: f64) -> f64 {
        self.shaped(u) - self.shaped(0.0)
    }

    /// The nonlinearity, but for a constant.
    pub fn shaped(&self, u: f64) -> f64 {
        self.shape.iter().zip(self.basis.values(u)).map(|(by, value)| by * value).sum()
    }

    /// The derivative at `u` of each polynomial of the basis.
    pub(super) fn basis_slopes(&self, u: f64) -> Vec<f64> {
        let Basis { centre, scale, .. } = self.basis;
        let v = (u - centre) / scale;
        let step = |slope: &mut f64, value: f64| {
            Some(std::mem::replace(slope, *slope * v + value / scale))
        };
        self.basis.values(u).take(self.shape.len()).scan(scale.recip(), step).collect()
    }

    /// `dw/du`.
    pub(super) fn slope(&self, u: f64) -> f64 {
        dense::dot(&self.shape, &self.basis_slopes(u))
    }
}
