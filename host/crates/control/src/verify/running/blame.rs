//! Which variable is the cause of the errors in a cell's models. It only steers the cuts.

use loopsmith_math::interval::taylor::Model;

use super::hold::Coefficients;

/// A coefficient below this share of its polynomial may be nothing but rounding.
const NEGLIGIBLE: f64 = 1e-10;

/// A weight for each variable.
#[derive(Default)]
pub struct Blame(Vec<f64>);

impl Blame {
    /// By how far each variable moves these values.
    pub fn for_moving(values: &[Model<'_>], variables: usize) -> Self {
        let moved =
            |j: usize| values.iter().map(|it| it.variation(j) / it.magnitude()).fold(0.0, f64::max);
        Self((0..variables).map(moved).collect())
    }

    /// By the errors of these polynomials.
    pub fn for_errors<'a: 'b, 'b>(
        polynomials: impl IntoIterator<Item = &'b Coefficients<'a>>,
        variables: usize,
    ) -> Self {
        let mut blame = Self(vec![0.0; variables]);
        blame.add(polynomials);
        blame
    }

    /// Shares out the relative error of each coefficient, as its highest terms suggest.
    pub fn add<'a: 'b, 'b>(&mut self, polynomials: impl IntoIterator<Item = &'b Coefficients<'a>>) {
        for p in polynomials {
            let floor = NEGLIGIBLE * p.iter().map(Model::magnitude).sum::<f64>();
            for c in p {
                let total: f64 = (0..self.0.len()).map(|j| c.roughness(j)).sum();
                let weight = c.error() / c.magnitude().max(floor) / total;
                if weight.is_finite() {
                    self.0
                        .iter_mut()
                        .enumerate()
                        .for_each(|(j, sum)| *sum += weight * c.roughness(j));
                }
            }
        }
    }

    /// One variable's share, if anything is known.
    pub fn share(&self, variable: usize) -> Option<f64> {
        Some(self.0.get(variable)? / self.0.iter().sum::<f64>()).filter(|share| share.is_finite())
    }
}
