//! Models from logged data or a measured [`Response`], and their design files.
//!
//! A log gives a Hammerstein model:
//!
//! ```text
//! y(t) + Σᵢ aᵢ y(t−i) = Σᵢ bᵢ w(t−delay−i+1) [+ offset],     w = c₁u + … + cₘuᵐ
//! ```
//!
//! A [`Recorder`] takes the samples one by one into a [`Summary`] of fixed size, from which each
//! [`Fit`] is worked out at the global minimum of the equation's squared error. A [`Record`] keeps
//! them, and takes such a fit on to the least error of the free run.
//!
//! ```
//! use loopsmith_control::identify::{Method, Orders, Recorder};
//! use loopsmith_math::progress::Silent;
//!
//! let orders = Orders::new(1, 1, 2);
//! let mut recorder = Recorder::new(&[orders])?;
//! let mut y = 0.0;
//! for t in 0..50 {
//!     let u = f64::from(t * t).sin();
//!     recorder.push(u, y);
//!     y = 0.5 * y + u + 3.0 * u * u;
//! }
//! let fit = recorder.finish()?.fit(orders, Method::Auto, &Silent)?;
//! assert!((fit.model.c()[1] - 3.0).abs() < 1e-9);
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod basis;
mod bilinear;
mod descent;
mod elimination;
mod emit;
mod fit;
mod frequency;
mod model;
mod outliers;
mod output;
mod relaxation;
mod score;
mod span;
mod summary;
mod uncertainty;

pub use emit::{DesignFile, LogDesign, formula};
pub use fit::{Comparison, Criterion, Fit, Method};
pub use frequency::{Form, Forms, Response, ResponseFit};
use loopsmith_math::error::InputError;
pub use model::Model;
pub use outliers::{Outlier, outliers};
pub use output::Record;
pub use score::{Errors, Score, Scorer};
pub use summary::{Recorder, Summary};
pub use uncertainty::{Determination, StandardErrors};

/// The structure of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orders {
    /// Past outputs.
    pub na: usize,
    /// Values of `w`.
    pub nb: usize,
    /// Of the nonlinearity.
    pub degree: usize,
    /// Samples before the input first acts.
    pub delay: usize,
    /// Whether the model has a constant term.
    pub offset: bool,
}

impl Orders {
    /// The most past outputs, and the most values of `w`.
    pub const MAX_LAGS: usize = 60;
    /// The highest degree.
    pub const MAX_DEGREE: usize = 12;
    /// The longest delay.
    pub const MAX_DELAY: usize = 100_000;
    /// The most products `bᵢcₖ`.
    pub const MAX_PRODUCTS: usize = 180;

    /// With a delay of one sample, and no offset.
    pub fn new(na: usize, nb: usize, degree: usize) -> Self {
        Self { na, nb, degree, delay: 1, offset: false }
    }

    /// The free parameters: `b` and `c` share one factor.
    pub fn parameters(&self) -> usize {
        self.na + self.nb + self.degree - 1 + usize::from(self.offset)
    }

    /// The earlier samples that a row of the fit needs.
    fn memory(&self) -> usize {
        self.na.max(self.delay + self.nb - 1)
    }

    fn check(&self) -> Result<(), InputError> {
        let limits = [
            ("na", self.na, 0, Self::MAX_LAGS),
            ("nb", self.nb, 1, Self::MAX_LAGS),
            ("the degree", self.degree, 1, Self::MAX_DEGREE),
            ("the delay", self.delay, 0, Self::MAX_DELAY),
            ("nb times the degree", self.nb.saturating_mul(self.degree), 1, Self::MAX_PRODUCTS),
        ];
        match limits.into_iter().find(|(_, value, low, high)| !(low..=high).contains(&value)) {
            Some((name, value, low, high)) => Err(InputError::new(format!(
                "{name} is {value}, outside its limits of {low} and {high}"
            ))),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod soak;
#[cfg(test)]
mod tests;
