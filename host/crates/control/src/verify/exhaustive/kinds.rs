//! What the sweep asks of each kind of design.

use loopsmith_math::error::InputError;
use loopsmith_math::numeric::Ratio;
use num_complex::Complex64;

use crate::chip::{self, Accuracy};
use crate::model::multivariable::Linear;
use crate::model::{self, Design};
use crate::verify::Subject;

/// A design whose controllers can be compared by their responses.
pub trait Retuned: Subject {
    /// The relative error in the response that `generate` allows at its samples.
    fn usual_allowance(&self) -> f64;

    /// The frequencies of K(s) at which to compare near a point, in rad/s.
    ///
    /// # Errors
    /// If there is no controller there.
    fn frequencies(&self, point: &[f64]) -> Result<Vec<f64>, InputError>;

    /// Every entry of the response, for one frequency after another.
    fn responses(controller: &Self::Controller, frequencies: &[f64]) -> Vec<Complex64>;
}

impl Retuned for Design {
    fn usual_allowance(&self) -> f64 {
        Accuracy::limits(self.order()).response
    }

    fn frequencies(&self, point: &[f64]) -> Result<Vec<f64>, InputError> {
        chip::Reference::frequencies(self, &point.iter().map(|it| *it as f32).collect::<Vec<_>>())
    }

    fn responses(controller: &Ratio, frequencies: &[f64]) -> Vec<Complex64> {
        let at = |p: &[f64], omega: f64| {
            let step = |sum: Complex64, c: &f64| Complex64::new(c - sum.im * omega, sum.re * omega);
            p.iter().rev().fold(Complex64::ZERO, step)
        };
        let response = |omega: &f64| at(&controller.num, *omega) / at(&controller.den, *omega);
        frequencies.iter().map(response).collect()
    }
}

impl Retuned for model::multivariable::Design {
    fn usual_allowance(&self) -> f64 {
        chip::multivariable::LIMITS.response
    }

    fn frequencies(&self, point: &[f64]) -> Result<Vec<f64>, InputError> {
        Ok(chip::multivariable::Reference::at(self, point)?.frequencies())
    }

    fn responses(controller: &Linear, frequencies: &[f64]) -> Vec<Complex64> {
        let mut entries = Vec::new();
        for omega in frequencies {
            let response = controller.response(Complex64::new(0.0, *omega));
            (0..response.ncols()).for_each(|j| entries.extend(response.col_as_slice(j)));
        }
        entries
    }
}
