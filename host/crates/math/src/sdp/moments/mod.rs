//! Global minimisation of a polynomial, by Lasserre's moment relaxations.
//!
//! Points come from the moment matrix and from local searches, and each is polished and checked.
//! The lower bound comes from a semidefinite program in floating point: it is numerical, not proved.
//!
//! ```
//! use loopsmith_math::algebra::polynomial::Polynomial;
//! use loopsmith_math::progress::Silent;
//! use loopsmith_math::sdp::moments::{Outcome, Program};
//!
//! let x = Polynomial::variable(0);
//! let wells = (x.pow(2) - Polynomial::one()).pow(2);
//! let minimum = Program::new(1, wells).minimize(None, &Silent)?;
//! assert_eq!(minimum.outcome, Outcome::Isolated);
//! assert_eq!(minimum.minimizers, [[-1.0], [1.0]]);
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod confinement;
mod extraction;
mod frame;
mod line;
mod local;
mod minimum;
mod pool;
mod program;
mod quotient;
mod refine;
mod relaxation;
mod scales;
mod search;
#[cfg(test)]
mod soak;
mod survey;
mod unbounded;

pub use minimum::{Minimum, Outcome};
pub use program::Program;
use program::half_degree;

use super::Options;
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::error::InputError;
use crate::progress::Progress;

impl Program {
    /// Raises the order of the relaxation until the rank test holds, up to `max_order`. Without
    /// one, the limit is four above the least order, or 2,000 moments.
    ///
    /// # Errors
    /// If the problem or the order is past a limit, or a polynomial has an unknown variable.
    pub fn minimize(
        &self,
        max_order: Option<usize>,
        progress: &dyn Progress,
    ) -> Result<Minimum, InputError> {
        /// Orders above the least, and moments, up to which an answer takes seconds.
        const FURTHER_ORDERS: usize = 4;
        const DEFAULT_MOMENTS: usize = 2000;
        use super::problem::check_count;
        check_count(self.variables, Self::MAX_VARIABLES, "variables")?;
        check_count(self.polynomials().count() - 1, Self::MAX_CONSTRAINTS, "constraints")?;
        if self.polynomials().flat_map(Polynomial::variables).any(|i| i >= self.variables) {
            return Err(InputError::new("a polynomial has a variable that the program lacks"));
        }
        let least = self.polynomials().map(half_degree).fold(1, usize::max);
        check_count(2 * least, Self::MAX_DEGREE, "degrees")?;
        let moments = |order: usize| {
            let count =
                (1..=self.variables).fold(1.0, |c, k| c * (2 * order + k) as f64 / k as f64);
            count.round() as usize
        };
        check_count(moments(least), Self::MAX_MOMENTS, "moments in the first relaxation")
            .map_err(|error| error.with_help("use fewer variables or a lower degree"))?;
        let (wanted, most) = match max_order {
            Some(order) if order < least => {
                return Err(InputError::new(format!(
                    "these degrees need an order of {least} or more"
                )));
            }
            Some(order) => (order, Self::MAX_MOMENTS),
            None => (least + FURTHER_ORDERS, DEFAULT_MOMENTS),
        };
        let orders = least..=wanted.min(Self::MAX_DEGREE / 2);
        let last = orders.take_while(|order| moments(*order) <= most).last().unwrap_or(least);
        search::minimize(self, least..=last, progress)
    }

    /// The first moments of one relaxation, solved to a few digits; none if it is infeasible.
    ///
    /// The feasible points should lie within about `scale` of `centre`.
    #[doc(hidden)]
    pub fn relaxed_mean(
        &self,
        order: usize,
        centre: &[f64],
        scale: &[f64],
        progress: &dyn Progress,
    ) -> Result<Option<Vec<f64>>, InputError> {
        /// Enough for a start of Newton's method, and reached without an orthogonal factorisation.
        const TOLERANCE: f64 = 1e-5;
        let framed = frame::Frame::new(centre, scale).apply(self);
        let monomials = quotient::Monomials::new(self.variables, 2 * order);
        let options =
            Options { tolerance: TOLERANCE, good_enough: TOLERANCE, ..Options::default() };
        let relaxed = relaxation::relax(&framed.program, &monomials, order, &options, progress)?;
        let relaxation::Relaxed::Solved { moments, .. } = relaxed else { return Ok(None) };
        let first = |i| moments[monomials.product(&Monomial::power(i, 1), &Monomial::one())];
        Ok(Some(framed.frame.to_user(&(0..self.variables).map(first).collect::<Vec<_>>())))
    }
}
