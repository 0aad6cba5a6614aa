//! Products of Chebyshev polynomials, one in each variable.

use std::ops::{Add, Mul, Sub};

/// Some of those products.
pub struct Basis {
    /// The highest degree in one variable.
    pub degree: usize,
    /// For each product, its degree in each variable.
    powers: Vec<Vec<usize>>,
}

impl Basis {
    /// All up to a degree in each variable.
    pub fn each(variables: usize, degree: usize) -> Self {
        let digit = |index: usize, j: usize| index / (degree + 1).pow(j as u32) % (degree + 1);
        let powers = (0..(degree + 1).pow(variables as u32))
            .map(|index| (0..variables).map(|j| digit(index, j)).collect());
        Self { degree, powers: powers.collect() }
    }

    /// All up to a total degree.
    pub fn total(variables: usize, degree: usize) -> Self {
        let mut basis = Self::each(variables, degree);
        basis.powers.retain(|powers| powers.iter().sum::<usize>() <= degree);
        basis
    }

    /// Those that a search tries, in turn, for up to four variables. None is fitted on a grid of more than 2,500 points.
    pub fn to_try(variables: usize) -> Vec<Self> {
        match variables {
            0..=2 => [4, 8, 16].map(|degree| Self::each(variables, degree)).into(),
            3 => [4, 8, 12].map(|degree| Self::total(variables, degree)).into(),
            _ => [4, 6].map(|degree| Self::total(variables, degree)).into(),
        }
    }

    /// Each product, or its derivative by one variable, in any arithmetic.
    pub fn over<T: Clone>(
        &self,
        theta: &[T],
        by: Option<usize>,
        constant: impl Fn(f64) -> T,
    ) -> Vec<T>
    where
        for<'x> &'x T: Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
    {
        let of_variable = |(j, x): (usize, &T)| -> Vec<T> {
            // Tₖ′ = k Uₖ₋₁, and both kinds have the same recurrence.
            let (is_slope, twice) = (by == Some(j), x + x);
            let mut own = if is_slope {
                vec![constant(0.0), constant(1.0)]
            } else {
                vec![constant(1.0), x.clone()]
            };
            for k in 1..self.degree {
                own.push(&(&twice * &own[k]) - &own[k - 1]);
            }
            if is_slope {
                own = own.iter().zip(0..).map(|(it, k)| it * &constant(f64::from(k))).collect();
            }
            own
        };
        let factors: Vec<Vec<T>> = theta.iter().enumerate().map(of_variable).collect();
        let product = |powers: &Vec<usize>| {
            if by.is_some_and(|j| powers[j] == 0) {
                return constant(0.0);
            }
            let own = powers.iter().zip(&factors).filter(|(k, _)| **k > 0);
            let product = own.map(|(k, own)| own[*k].clone()).reduce(|a, b| &a * &b);
            product.unwrap_or_else(|| constant(1.0))
        };
        self.powers.iter().map(product).collect()
    }

    /// The same at a point, in floating point.
    pub fn at(&self, theta: &[f64], by: Option<usize>) -> Vec<f64> {
        self.over::<f64>(theta, by, |value| value)
    }
}

#[cfg(test)]
mod tests {
    use super::Basis;

    #[test]
    fn products_and_slopes_are_those_of_the_cosines() {
        let (basis, angles) = (Basis::total(3, 5), [0.3_f64, 1.1, 2.5]);
        assert_eq!(basis.powers.len(), 56);
        for by in [None, Some(0), Some(2)] {
            for (found, powers) in basis.at(&angles.map(f64::cos), by).iter().zip(&basis.powers) {
                let factor = |j: usize| {
                    let (k, angle) = (powers[j] as f64, angles[j]);
                    if by == Some(j) {
                        k * (k * angle).sin() / angle.sin()
                    } else {
                        (k * angle).cos()
                    }
                };
                assert!((found - (0..3).map(factor).product::<f64>()).abs() < 1e-12, "{powers:?}");
            }
        }
    }
}
