//! Systems of polynomial equations over ℚ.
//!
//! [`System::solve`] finds the whole solution set exactly, from a Gröbner basis.
//! [`System::track`] follows a homotopy in floating point, and proves each root that it reaches.
//!
//! ```
//! use loopsmith_math::system::{Effort, SolutionSet, System};
//! use loopsmith_math::progress::Silent;
//!
//! let (system, names) = System::parse("x^2 + y^2 = 1, y = x^2")?;
//! assert_eq!(names, ["x", "y"]);
//! let SolutionSet::Finite(rur) = system.solve(Effort::Prove, &Silent)? else { panic!() };
//! assert_eq!(rur.complex_count(), 4);
//! assert!(rur.real_solutions(15, &Silent)?[0][1].lo().starts_with("0.6180339887"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod boxes;
mod exact;
mod groebner;
pub mod homotopy;
pub mod limits;
mod primes;
mod rur;
mod stopped;
mod text;
mod typing;

pub use boxes::ComplexEnclosure;
pub use exact::SolutionSet;
pub use groebner::GroebnerBasis;
pub use homotopy::TrackedRoots;
pub use rur::Rur;
pub use stopped::Stopped;

use crate::algebra::polynomial::Polynomial;
use crate::error::InputError;

/// Polynomials that must all vanish, in the variables from 0 up to a given number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct System {
    equations: Vec<Polynomial>,
    variables: usize,
}

impl System {
    /// The system of these equations in that many unknowns, which need not all occur.
    ///
    /// # Errors
    /// If there is no unknown, another variable occurs, or a size is past the [`limits`].
    pub fn new(equations: Vec<Polynomial>, variables: usize) -> Result<Self, InputError> {
        if variables == 0 {
            return Err(InputError::new("there is no unknown to solve for")
                .with_help("write equations such as `x^2 + y^2 = 1`, one on each line"));
        }
        let degree = equations.iter().map(Polynomial::total_degree).max().unwrap_or(0);
        limits::check(variables as u64, limits::VARIABLES as u64, "the number of unknowns")?;
        limits::check(equations.len() as u64, limits::EQUATIONS as u64, "the number of equations")?;
        limits::check(degree as u64, limits::DEGREE as u64, "the degree")?;
        if equations.iter().any(|equation| equation.variables().last() >= Some(&variables)) {
            return Err(InputError::new("an equation has a variable that is not an unknown"));
        }
        Ok(Self { equations, variables })
    }

    /// The left sides of the equations.
    pub fn equations(&self) -> &[Polynomial] {
        &self.equations
    }

    /// The number of unknowns.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// For a square system, the product of the degrees, at most `u64::MAX`. It bounds the number of
    /// components of the solution set, so that many isolated solutions are all there is.
    pub fn bezout_bound(&self) -> Option<u64> {
        let square = self.equations.len() == self.variables;
        let degrees = self.equations.iter().map(|equation| equation.total_degree() as u64);
        (square && !self.equations.iter().any(Polynomial::is_zero))
            .then(|| degrees.fold(1, u64::saturating_mul))
    }
}

/// Whether a result that was put together from images modulo primes is then proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// It is checked in exact arithmetic.
    Prove,
    /// It is trusted. An unlucky prime, which is rare, may make it wrong.
    Guess,
}

#[cfg(test)]
mod tests;
