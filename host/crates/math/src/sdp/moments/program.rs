//! An objective and its constraints.

use crate::algebra::polynomial::Polynomial;

/// Minimise a polynomial where some polynomials are at least zero and others are zero.
#[derive(Clone, Debug)]
pub struct Program {
    pub(super) variables: usize,
    pub(super) objective: Polynomial,
    pub(super) inequalities: Vec<Polynomial>,
    pub(super) equalities: Vec<Polynomial>,
}

impl Program {
    /// The most variables.
    pub const MAX_VARIABLES: usize = 64;
    /// The highest degree, and twice the highest order.
    pub const MAX_DEGREE: usize = 60;
    /// The most constraints.
    pub const MAX_CONSTRAINTS: usize = 500;
    /// The most moments of a relaxation: monomials of degree up to twice its order.
    pub const MAX_MOMENTS: usize = 5000;

    /// An objective in the variables `0..variables`, with no constraints yet.
    pub fn new(variables: usize, objective: Polynomial) -> Self {
        Self { variables, objective, inequalities: Vec::new(), equalities: Vec::new() }
    }

    /// Requires `polynomial ≥ 0`.
    pub fn require_nonnegative(&mut self, polynomial: Polynomial) {
        self.inequalities.push(polynomial);
    }

    /// Requires `polynomial = 0`.
    pub fn require_zero(&mut self, polynomial: Polynomial) {
        self.equalities.push(polynomial);
    }

    /// The objective, the inequalities and the equalities.
    pub(super) fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        [&self.objective].into_iter().chain(&self.inequalities).chain(&self.equalities)
    }

    pub(super) fn is_constrained(&self) -> bool {
        self.polynomials().count() > 1
    }

    pub(super) fn map(&self, change: impl Fn(&Polynomial) -> Polynomial) -> Self {
        Self {
            variables: self.variables,
            objective: change(&self.objective),
            inequalities: self.inequalities.iter().map(&change).collect(),
            equalities: self.equalities.iter().map(&change).collect(),
        }
    }
}

pub(super) fn half_degree(polynomial: &Polynomial) -> usize {
    polynomial.total_degree().div_ceil(2)
}
