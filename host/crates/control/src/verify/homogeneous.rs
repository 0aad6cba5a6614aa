//! Running the recurrences for monic polynomials on ones that are not, with no division.

use loopsmith_core::recurrence::Ring;
use loopsmith_math::interval::taylor::Model;

use crate::synthesis::Element;

/// The function `value / lead^degree`.
#[derive(Clone)]
pub struct Homogeneous<'l, 'a, const N: usize> {
    value: Model<'a, N>,
    lead: &'l Model<'a, N>,
    degree: i32,
}

impl<'l, 'a, const N: usize> Homogeneous<'l, 'a, N> {
    /// Each of `values` over the same power.
    pub fn all(values: &[Model<'a, N>], lead: &'l Model<'a, N>, degree: i32) -> Vec<Self> {
        values.iter().map(|value| Self { value: value.clone(), lead, degree }).collect()
    }

    /// The function times `lead^degree`.
    ///
    /// # Panics
    /// If that takes a division.
    pub fn raised(&self, degree: i32) -> Model<'a, N> {
        assert!(degree >= self.degree);
        (self.degree..degree).fold(self.value.clone(), |value, _| &value * self.lead)
    }

    fn sum(&self, sign: f64, other: &Self) -> Self {
        let degree = self.degree.max(other.degree);
        let terms = [(1.0, &self.raised(degree)), (sign, &other.raised(degree))];
        Self { value: Model::combination(self.lead.space(), terms), lead: self.lead, degree }
    }
}

impl<const N: usize> Ring for Element<Homogeneous<'_, '_, N>> {
    fn plus(&self, other: &Self) -> Self {
        Self(self.0.sum(1.0, &other.0))
    }

    fn minus(&self, other: &Self) -> Self {
        Self(self.0.sum(-1.0, &other.0))
    }

    fn times(&self, Self(other): &Self) -> Self {
        let (value, degree) = (&self.0.value * &other.value, self.0.degree + other.degree);
        Self(Homogeneous { value, degree, lead: other.lead })
    }

    fn negated(&self) -> Self {
        Self(Homogeneous { value: -&self.0.value, ..self.0 })
    }
}
