//! The spectral factor of a general plant, in closed form.
//!
//! With qₖ(b) = bₖ² + 2 Σₘ (−1)ᵐ bₖ₋ₘ bₖ₊ₘ and bₙ = 1, the control Riccati equation of order n
//! is the system qₖ(b) = dₖ. Given b₀ = √d₀, the n − 1 others have 2ⁿ⁻¹ solutions, and the
//! stabilising one has the largest real t = bₙ₋₁.

use std::collections::HashMap;

use loopsmith_math::algebra::polynomial::{Monomial, Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use rayon::prelude::*;

/// The highest order with a closed form. At order 8 its formulas have millions of terms.
pub const HIGHEST_ORDER: usize = 7;

/// The numbers and names of the variables in the formulas of one order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variables {
    order: usize,
}

impl Variables {
    /// The number of t.
    pub const T: usize = 0;

    /// The variables t, b₀, d₁ … dₙ₋₁, b₁ … bₙ₋₂, numbered in that order.
    pub fn new(order: usize) -> Self {
        Self { order }
    }

    /// The number of bₖ, for k < n. That of bₙ₋₁ is [`Self::T`], except for b₀ at order 1.
    pub fn b(self, k: usize) -> usize {
        match k {
            0 => 1,
            _ if k + 1 == self.order => Self::T,
            _ => self.order + k,
        }
    }

    /// The number of dₖ, for 0 < k < n.
    pub fn d(self, k: usize) -> usize {
        1 + k
    }

    /// The names, by number.
    pub fn names(self) -> Vec<String> {
        let d = (1..self.order).map(|k| format!("d{k}"));
        let b = (2..self.order).map(|k| format!("b{}", k - 1));
        ["t".into(), "b0".into()].into_iter().chain(d).chain(b).collect()
    }

    /// qₖ(b) − dₖ, for 0 < k < n.
    fn equation(self, k: usize) -> Polynomial {
        let n = self.order;
        let b = |i| if i == n { Polynomial::one() } else { Polynomial::variable(self.b(i)) };
        let cross = (1..=k.min(n - k))
            .map(|m| (b(k - m) * b(k + m)).scale(&Rational::from(if m % 2 == 0 { 2 } else { -2 })));
        b(k).pow(2) + cross.sum::<Polynomial>() - Polynomial::variable(self.d(k))
    }
}

/// The rational univariate representation, in the [`Variables`] t, b₀ and the dₖ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClosedForm {
    /// The numbering of the variables.
    pub variables: Variables,
    /// Monic of degree 2ⁿ⁻¹ in t, with integer coefficients. t is its largest real root.
    pub polynomial: Polynomial,
    /// The derivative of `polynomial` by t, which is positive at that root.
    pub denominator: Polynomial,
    /// For k = 0 … n − 1: bₖ = `numerators[k]` / `denominator`.
    pub numerators: Vec<Polynomial>,
}

impl ClosedForm {
    /// Derives the closed form of an order, by Faddeev and LeVerrier's recurrence in the quotient
    /// algebra: with h₀ = 1, the coefficients are cⱼ = −tr(t·hⱼ₋₁)/j, where hⱼ = t·hⱼ₋₁ + cⱼ, and
    /// those of bₖ's numerator are tr(bₖ·hⱼ).
    ///
    /// # Errors
    /// If the order is 0 or above [`HIGHEST_ORDER`].
    pub fn derive(order: usize, progress: &dyn Progress) -> Result<Self, InputError> {
        if !(1..=HIGHEST_ORDER).contains(&order) {
            return Err(InputError::new(format!("there is no closed form for order {order}"))
                .with_help(format!("the order must be from 1 to {HIGHEST_ORDER}")));
        }
        let variables = Variables::new(order);
        let b0 = Polynomial::variable(variables.b(0));
        if order == 1 {
            let polynomial = Polynomial::variable(Variables::T) - &b0;
            let denominator = Polynomial::one();
            return Ok(Self { variables, polynomial, denominator, numerators: vec![b0] });
        }
        let mut algebra = Algebra::new(variables);
        let degree = algebra.dimension();
        progress.stage("coefficients", Some(degree as u64));
        let matrices: Vec<Vec<Element>> = (1..order).map(|k| algebra.times(k)).collect();
        let trace = algebra.trace();
        let traces: Vec<Element> = matrices
            .iter()
            .map(|columns| columns.iter().map(|column| dot(column, &trace)).collect())
            .collect();
        let times_t = &matrices[order - 2];
        let rows: Vec<Element> =
            (0..degree).map(|i| times_t.iter().map(|column| column[i].clone()).collect()).collect();

        let mut horner = algebra.basis_element(0);
        let mut coefficients = vec![Polynomial::one()];
        let mut numerators = vec![Vec::new(); order - 1];
        for j in 1..=degree {
            let values: Vec<Polynomial> =
                traces.par_iter().map(|form| dot(form, &horner)).collect();
            coefficients.push(values[order - 2].scale(&-Rational::from_unsigneds(1, j)));
            numerators.iter_mut().zip(values).for_each(|(list, value)| list.push(value));
            horner = rows.par_iter().map(|row| dot(row, &horner)).collect();
            horner[0] += &coefficients[j];
            progress.advance(1);
        }
        assert!(horner.iter().all(Polynomial::is_zero), "t is a root of its own polynomial");

        let in_t = |mut falling: Vec<Polynomial>| {
            falling.reverse();
            Polynomial::from_coefficients(Variables::T, &falling)
        };
        let polynomial = in_t(coefficients);
        let denominator = polynomial.derivative(Variables::T);
        let numerators = [b0 * &denominator].into_iter().chain(numerators.into_iter().map(in_t));
        Ok(Self { variables, polynomial, numerators: numerators.collect(), denominator })
    }
}

/// The triangular form, which is far cheaper to evaluate than the [`ClosedForm`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NestedForm {
    /// The numbering of the variables.
    pub variables: Variables,
    /// Each k with bₖ, as a function of t, b₀, the d's and the b's of the steps before it.
    pub steps: Vec<(usize, RationalFunction)>,
    /// What must then vanish. With the steps put in, its largest real root is t.
    pub equation: Polynomial,
}

impl NestedForm {
    /// Solves each equation, from the last, for the one new unknown in it. That works to order 4.
    pub fn derive(order: usize) -> Option<Self> {
        let variables = Variables::new(order);
        let mut unknown: Vec<usize> = (1..order.checked_sub(1)?).collect();
        let mut steps = Vec::new();
        for k in (2..order).rev() {
            let equation = variables.equation(k);
            let new = unknown.extract_if(.., |i| equation.degree(variables.b(*i)) > 0);
            let [index] = new.collect::<Vec<_>>().try_into().ok()?;
            let [rest, factor] = equation.coefficients(variables.b(index)).try_into().ok()?;
            steps.push((index, RationalFunction::new(-rest, factor)?));
        }
        let equation = match order {
            1 => Polynomial::variable(Variables::T) - Polynomial::variable(variables.b(0)),
            _ => variables.equation(1),
        };
        Some(Self { variables, steps, equation })
    }
}

/// Coefficients, in b₀ and the d's, of the square-free products of b₁ … bₙ₋₁. Bit k − 1 of an
/// index says whether bₖ is a factor.
type Element = Vec<Polynomial>;

fn dot(a: &[Polynomial], b: &[Polynomial]) -> Polynomial {
    a.iter().zip(b).fold(Polynomial::zero(), |sum, (x, y)| sum + x * y)
}

/// The quotient by the equations, which are a Gröbner basis with leading terms bₖ².
struct Algebra {
    /// The variable numbers of b₁ … bₙ₋₁.
    unknowns: Vec<usize>,
    /// What each of their squares equals.
    squares: Vec<Polynomial>,
    known: HashMap<Monomial, Element>,
}

impl Algebra {
    fn new(variables: Variables) -> Self {
        let square = |k| Polynomial::variable(variables.b(k)).pow(2) - variables.equation(k);
        Self {
            unknowns: (1..variables.order).map(|k| variables.b(k)).collect(),
            squares: (1..variables.order).map(square).collect(),
            known: HashMap::new(),
        }
    }

    fn dimension(&self) -> usize {
        1 << self.unknowns.len()
    }

    fn basis_element(&self, index: usize) -> Element {
        (0..self.dimension()).map(|i| Polynomial::constant(u8::from(i == index))).collect()
    }

    fn basis_monomial(&self, index: usize) -> Monomial {
        let bits = self.unknowns.iter().enumerate();
        bits.fold(Monomial::one(), |m, (bit, &v)| m.with_exponent(v, (index >> bit & 1) as u32))
    }

    /// The normal form of a monomial in the unknowns.
    fn reduce(&mut self, monomial: Monomial) -> &Element {
        if !self.known.contains_key(&monomial) {
            let element = match self.unknowns.iter().position(|&v| monomial.exponent(v) > 1) {
                Some(bit) => self.replace_square(&monomial, bit),
                None => {
                    let bits = self.unknowns.iter().rev();
                    self.basis_element(bits.fold(0, |i, &v| 2 * i + monomial.exponent(v) as usize))
                }
            };
            self.known.insert(monomial.clone(), element);
        }
        &self.known[&monomial]
    }

    fn replace_square(&mut self, monomial: &Monomial, bit: usize) -> Element {
        let variable = self.unknowns[bit];
        let rest = monomial.with_exponent(variable, monomial.exponent(variable) - 2);
        let mut sum = vec![Polynomial::zero(); self.dimension()];
        for (term, value) in self.squares[bit].clone().terms() {
            let parameters = self.unknowns.iter().fold(term.clone(), |m, &v| m.with_exponent(v, 0));
            let unknowns = (term * &rest).combine(&parameters, |all, known| all - known);
            for (entry, part) in sum.iter_mut().zip(self.reduce(unknowns)) {
                *entry += part.mul_term(&parameters, value);
            }
        }
        sum
    }

    /// The columns of the multiplication by bₖ.
    fn times(&mut self, k: usize) -> Vec<Element> {
        (0..self.dimension()).map(|i| self.product(i, 1 << (k - 1)).clone()).collect()
    }

    /// The trace of each basis element.
    fn trace(&mut self) -> Element {
        let all = 0..self.dimension();
        all.clone().map(|i| all.clone().map(|j| self.product(i, j)[j].clone()).sum()).collect()
    }

    fn product(&mut self, i: usize, j: usize) -> &Element {
        self.reduce(&self.basis_monomial(i) * &self.basis_monomial(j))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use loopsmith_math::algebra::polynomial::Polynomial;
    use loopsmith_math::progress::Silent;
    use malachite::Rational;

    use super::{ClosedForm, NestedForm, Variables};

    /// The coefficients of the monic polynomial with these roots, by rising power.
    fn with_roots(roots: impl Iterator<Item = Rational>) -> Vec<Rational> {
        let product: Polynomial =
            roots.map(|r| Polynomial::variable(0) - Polynomial::from(r)).product();
        product.coefficients(0).iter().map(Polynomial::leading_coefficient).collect()
    }

    /// A stable b with the given decay rates, and the values of all variables there.
    fn planted(rates: &[Rational]) -> (Vec<Rational>, Vec<Rational>) {
        let b = with_roots(rates.iter().map(|r| -r));
        // |b(iω)|² = Π (ω² + r²) = Σ dₖ ω²ᵏ.
        let d = with_roots(rates.iter().map(|r| -r * r));
        let n = rates.len();
        let middle = b.iter().take(n - 1).skip(1);
        let point = [&b[n - 1], &b[0]].into_iter().chain(&d[1..n]).chain(middle).cloned().collect();
        (b, point)
    }

    fn rates(order: usize) -> Vec<Rational> {
        let mut rng = Rng::with_seed(order as u64);
        (0..order).map(|_| Rational::from_signeds(rng.i32(1..100), rng.i32(1..9))).collect()
    }

    #[test]
    fn the_roots_are_the_sums_with_an_even_number_of_signs_flipped() {
        for order in 1..=6 {
            let form = ClosedForm::derive(order, &Silent).unwrap();
            let rates = rates(order);
            let (b, point) = planted(&rates);
            let sums =
                (0..1u32 << order).filter(|flips| flips.count_ones() % 2 == 0).map(|flips| {
                    let signed = |(i, r): (usize, &Rational)| {
                        if flips >> i & 1 == 1 { -r } else { r.clone() }
                    };
                    rates.iter().enumerate().map(signed).sum()
                });
            let coefficients = form.polynomial.coefficients(Variables::T);
            let found: Vec<Rational> = coefficients.iter().map(|c| c.evaluate(&point)).collect();
            assert_eq!(found, with_roots(sums));
            for k in 0..order {
                assert_eq!(
                    form.numerators[k].evaluate(&point) / form.denominator.evaluate(&point),
                    b[k]
                );
            }
        }
    }

    #[test]
    fn the_nested_form_exists_to_order_four() {
        for order in 1..=4 {
            let nested = NestedForm::derive(order).unwrap();
            let (b, point) = planted(&rates(order));
            assert_eq!(nested.steps.len(), order.saturating_sub(2));
            for (k, value) in &nested.steps {
                assert_eq!(value.evaluate(&point).as_ref(), Some(&b[*k]));
            }
            assert_eq!(nested.equation.evaluate(&point), 0);
        }
        assert_eq!(NestedForm::derive(5), None);
    }
}
