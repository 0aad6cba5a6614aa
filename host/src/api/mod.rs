//! The part of the library's interface that stands in front of internal modules.

mod design;

pub use design::{Controller, Design, Matrices, StateSpaceController};

/// Exact work on polynomials over ℚ: systems, elimination and real roots.
///
/// ```
/// use loopsmith::Silent;
/// use loopsmith::polynomials::{Effort, SolutionSet, System};
///
/// let (system, _names) = System::parse("x^2 + y^2 = 1, y = x^2")?;
/// let SolutionSet::Finite(rur) = system.solve(Effort::Prove, &Silent)? else { panic!() };
/// assert!(rur.real_solutions(15, &Silent)?[0][1].lo().starts_with("0.6180339887"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod polynomials {
    pub use loopsmith_math::algebra::polynomial::{Monomial, Polynomial};
    pub use loopsmith_math::algebra::univariate::{
        IntegerPolynomial, RealAlgebraic, isolate_real_roots, resultant, sturm_habicht,
        subresultants,
    };
    pub use loopsmith_math::system::{
        ComplexEnclosure, Effort, GroebnerBasis, Rur, SolutionSet, Stopped, System, TrackedRoots,
    };
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;
