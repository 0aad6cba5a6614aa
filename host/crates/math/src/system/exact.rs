//! Solving by a Gröbner basis: a guess modulo primes, and its proof over ℚ.

use malachite::Rational;
use malachite::base::num::basic::traits::{One, Zero};
use malachite::base::polynomial::Derivative;
use malachite::rational::rational_polynomial::RationalPolynomial;
use rayon::prelude::*;

use super::groebner::{Quotient, Trace};
use super::primes::Primes;
use super::rur::{Image, Projection, Rur};
use super::{Effort, Stopped, System};
use crate::algebra::modular::Field;
use crate::algebra::polynomial::Polynomial;
use crate::progress::Progress;

/// The complex solutions of a system.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SolutionSet {
    /// There are none.
    Empty,
    /// There are finitely many.
    Finite(Rur),
    /// There are infinitely many, of which none need be real.
    Infinite,
}

impl System {
    /// All complex solutions. With [`Effort::Prove`], a result is a proved one.
    ///
    /// # Errors
    /// If it is cancelled, or outgrows the [`limits`](super::limits).
    pub fn solve(&self, effort: Effort, progress: &dyn Progress) -> Result<SolutionSet, Stopped> {
        let equations = self.equations.iter().filter(|equation| !equation.is_zero());
        let equations = equations.map(Polynomial::square_free_part).collect();
        let reduced = Self { equations, variables: self.variables };
        Primes::until_lucky(self, |primes| reduced.attempt(effort, primes, progress))
    }

    /// Solves with the next prime as the guide. There is no result if that one is unlucky.
    fn attempt(
        &self,
        effort: Effort,
        primes: &mut Primes,
        progress: &dyn Progress,
    ) -> Result<Option<SolutionSet>, Stopped> {
        let (trace, field, basis) = primes.learn(&self.equations, self.variables, progress)?;
        let trusted = effort == Effort::Guess;
        if trace.is_inconsistent() {
            let proved = trusted || self.is_bounded_by(&trace, field, progress)?;
            return Ok(proved.then_some(SolutionSet::Empty));
        }
        if !trace.is_finite() {
            let proved = trusted
                || match trace.lift(primes, progress)? {
                    Some(basis) => trace.confirms(&basis, progress)?,
                    None => false,
                };
            return Ok(proved.then_some(SolutionSet::Infinite));
        }
        let chosen = Projection::choose(&trace, self.variables, field, &basis, progress)?;
        let Some((projection, image)) = chosen else { return Ok(None) };
        let Some(rur) = Rur::lift(&trace, &projection, &image, primes, progress)? else {
            return Ok(None);
        };
        let proved = trusted
            || rur.solves(&self.equations, progress)?
                && if self.bezout_bound() == Some(rur.complex_count() as u64) {
                    true
                } else if rur.complex_count() == projection.quotient.dimension() {
                    self.is_bounded_by(&trace, field, progress)?
                } else {
                    holds_every_solution(&rur, &trace, &image, progress)?
                };
        Ok(proved.then_some(SolutionSet::Finite(rur)))
    }

    /// Proves that there are at most as many solutions over ℚ as the trace found modulo p.
    ///
    /// If the highest-degree parts have no common zero but 0 modulo p, the quotient over the
    /// integers localised at p is a finite module, whose rank is at most its dimension modulo p.
    /// Otherwise the leading monomials are shown to belong to the ideal by exact elimination.
    fn is_bounded_by(
        &self,
        trace: &Trace,
        field: Field,
        progress: &dyn Progress,
    ) -> Result<bool, Stopped> {
        // A square system without solutions at infinity has as many as Bézout's bound.
        if self.equations.len() > self.variables {
            progress.stage("proof: solutions at infinity, matrices", None);
            let highest = self.equations.iter().map(|equation| {
                let degree = equation.total_degree();
                let terms = equation.terms().filter(|(monomial, _)| monomial.degree() == degree);
                Polynomial::from_terms(terms.map(|(m, c)| (m.clone(), c.clone())))
            });
            let highest: Vec<Polynomial> = highest.collect();
            if highest.iter().all(|part| field.rational(&part.content()) != Some(0))
                && Trace::learn(&highest, self.variables, field, progress)?.0.is_finite()
            {
                return Ok(true);
            }
        }
        Ok(trace.replay_exactly(progress)?.is_some())
    }
}

/// Proves, where solutions are multiple, that f(t) and each f′(t)·xᵢ − gᵢ(t) vanish at all of them:
/// a power of each reduces to zero by polynomials that are proved to lie in the ideal.
fn holds_every_solution(
    rur: &Rur,
    trace: &Trace,
    image: &Image,
    progress: &dyn Progress,
) -> Result<bool, Stopped> {
    let Some(basis) = trace.replay_exactly(progress)? else { return Ok(false) };
    progress.stage("proof: multiple solutions", None);
    let quotient = Quotient::new(trace, |_| true)?;
    let (form, dimension) = (rur.separating_form(), quotient.dimension());
    // Each of the polynomials in t, times an element.
    let apply = |polynomials: &[&RationalPolynomial], element: Vec<Rational>| {
        let lists: Vec<_> = polynomials.iter().map(|p| p.to_coefficients_asc()).collect();
        let mut sums = vec![vec![Rational::ZERO; dimension]; lists.len()];
        let mut power = element;
        for k in 0..lists.iter().map(Vec::len).max().unwrap_or(0) {
            Stopped::poll(progress)?;
            progress.advance(1);
            if k > 0 {
                power = quotient.multiply(&basis, form, &power);
            }
            for (sum, list) in sums.iter_mut().zip(&lists).filter(|(_, list)| k < list.len()) {
                sum.iter_mut().zip(&power).for_each(|(entry, value)| *entry += value * &list[k]);
            }
        }
        Ok(sums)
    };
    let polynomial = RationalPolynomial::from(rur.polynomial().clone());
    let derivative = (&polynomial).derivative();
    let times_relation = |variable: Option<usize>, element| {
        let Some(variable) = variable else { return Ok(apply(&[&polynomial], element)?.remove(0)) };
        let sums = apply(&[&derivative, &rur.numerators()[variable]], element)?;
        let single: Vec<i64> = (0..form.len()).map(|v| i64::from(v == variable)).collect();
        let product = quotient.multiply(&basis, &single, &sums[0]);
        Ok(product.into_iter().zip(&sums[1]).map(|(a, b)| a - b).collect())
    };
    // If the powers of t span the algebra modulo p they do so over ℚ, and t separates.
    let coordinates = if image.minimal_degree == dimension { 0 } else { form.len() };
    let relations: Vec<_> = (0..coordinates).map(Some).chain([None]).collect();
    let nilpotent = relations.into_par_iter().map(|relation| {
        let mut element = vec![Rational::ZERO; dimension];
        element[0] = Rational::ONE;
        for _ in rur.complex_count()..=dimension {
            element = times_relation(relation, element)?;
            if element.iter().all(|entry| *entry == 0) {
                return Ok(true);
            }
        }
        Ok(false)
    });
    nilpotent.try_reduce(|| true, |a, b| Ok(a && b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::modular::fields;
    use crate::progress::Silent;

    /// Each system has another answer modulo p than over ℚ, and p is the first prime to be used.
    #[test]
    fn the_proof_rejects_what_an_unlucky_prime_suggests() {
        let p = fields().next().unwrap().prime().to_string();
        for (text, count) in [
            ("x = y, x - (p + 1)*y = 1", 1),
            ("x = y, x - (p + 1)*y = 0", 1),
            ("x*y = 1, p*x^2 + x = 1", 2),
            ("x^2 = p, y = x", 2),
            ("x^2 = 1, y^2 = 1, x*y = 1 + p", 0),
            ("x^2 = 0, y^2 = p*y + x", 2),
            ("p*x*y = 1, x = 1, y*(x - 1) = 0", 1),
        ] {
            let (system, _) = System::parse(&text.replace('p', &p)).unwrap();
            let mut attempts = 0;
            let set = Primes::from_seed(0).repeat(|primes| {
                attempts += 1;
                system.attempt(Effort::Prove, primes, &Silent)
            });
            match set.unwrap() {
                SolutionSet::Finite(rur) => assert_eq!(rur.complex_count(), count, "{text}"),
                set => assert_eq!((set, count), (SolutionSet::Empty, 0), "{text}"),
            }
            assert_eq!(attempts, 2, "{text}");
        }
    }
}
