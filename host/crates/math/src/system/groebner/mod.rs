//! Gröbner bases in graded reverse lexicographic order, with variable 0 the greatest.

mod elimination;
mod matrix;
mod monomials;
mod pairs;
mod quotient;
mod trace;

use elimination::cleared;
use malachite::Rational;
pub(super) use quotient::Quotient;
pub(super) use trace::{Coefficients, Trace};

use super::primes::Primes;
use super::{Effort, Stopped, System};
use crate::algebra::polynomial::Polynomial;
use crate::progress::Progress;

/// The reduced Gröbner basis of a system over ℚ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroebnerBasis {
    /// Monic for the graded reverse lexicographic order, by rising leading monomial.
    pub polynomials: Vec<Polynomial>,
    /// Whether it is proved to be a Gröbner basis, and to generate the same ideal.
    pub certified: bool,
}

impl System {
    /// The reduced Gröbner basis, from its images modulo primes.
    ///
    /// # Errors
    /// If it is cancelled, or outgrows the [`limits`](super::limits).
    pub fn groebner_basis(
        &self,
        effort: Effort,
        progress: &dyn Progress,
    ) -> Result<GroebnerBasis, Stopped> {
        Primes::until_lucky(self, |primes| {
            let (trace, _, _) = primes.learn(self.equations(), self.variables(), progress)?;
            let Some(basis) = trace.lift(primes, progress)? else { return Ok(None) };
            let certified = effort == Effort::Prove;
            if certified {
                let cleared: Vec<_> = basis.iter().map(|values| cleared(values).0).collect();
                let members = trace.replay_exactly(progress)?.map(|all| trace.of_basis(all));
                if members != Some(cleared) || !trace.confirms(&basis, progress)? {
                    return Ok(None);
                }
            }
            Ok(Some(GroebnerBasis { polynomials: trace.polynomials(basis), certified }))
        })
    }
}

impl Trace {
    /// A guess at the basis's coefficients over ℚ; none if the trace's prime was unlucky.
    pub(super) fn lift(
        &self,
        primes: &mut Primes,
        progress: &dyn Progress,
    ) -> Result<Option<Vec<Vec<Rational>>>, Stopped> {
        primes.lift("basis modulo primes", progress, |field| {
            Ok(self.replay(field, progress)?.map(|all| self.of_basis(all)))
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::progress::Silent;
    use crate::system::{Effort, System};

    /// Cox, Little and O'Shea's example for graded orders, in chapter 2 of their book.
    #[test]
    fn the_groebner_basis_is_the_reduced_one() {
        let (system, _) = System::parse("x^3 - 2*x*y, x^2*y - 2*y^2 + x").unwrap();
        let basis = system.groebner_basis(Effort::Prove, &Silent).unwrap();
        assert!(basis.certified);
        assert_eq!(basis.polynomials, System::parse("y^2 - x/2, x*y, x^2").unwrap().0.equations());
    }
}
