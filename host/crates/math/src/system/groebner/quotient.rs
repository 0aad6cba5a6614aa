//! The algebra of polynomials modulo an ideal with finitely many solutions.

use std::collections::{HashMap, HashSet};

use malachite::base::num::basic::traits::Zero;
use malachite::{Integer, Rational};

use super::elimination::{Exact, Scalars, Sparse, cleared, pivots};
use super::matrix::{Builder, Matrix};
use super::monomials::{Id, ONE};
use super::trace::{Coefficients, Trace};
use crate::algebra::modular::Field;
use crate::system::{Stopped, limits};

/// How to multiply by some of the variables, in the basis of the standard monomials: those that no
/// leading monomial divides. The first of them is 1.
pub struct Quotient {
    matrix: Matrix,
    /// For each variable, the column of its product with each standard monomial, or with 1 alone.
    products: Vec<Vec<u32>>,
    /// For each column of a standard monomial, the number of that.
    standard: Vec<usize>,
    dimension: usize,
}

/// An element of the algebra modulo a prime.
pub enum Residue {
    /// Each standard monomial that occurs, with its coefficient.
    Few(Vec<(usize, u32)>),
    /// Every coefficient up to the last that is not zero.
    Many(Vec<u32>),
}

impl Residue {
    /// The value of the linear form that has these `values` at the standard monomials.
    pub fn apply(&self, field: Field, values: &[u32]) -> u32 {
        match self {
            Self::Few(terms) => {
                terms.iter().fold(0, |sum, &(i, c)| field.mul_add(c, values[i], sum))
            }
            Self::Many(coefficients) => field.dot(coefficients, values),
        }
    }
}

impl Quotient {
    /// Prepares for multiplying by the variables that are `wanted`.
    pub fn new(trace: &Trace, wanted: impl Fn(usize) -> bool) -> Result<Self, Stopped> {
        let mut table = trace.table.clone();
        let variables: Vec<Id> = (0..table.variables()).map(|v| table.variable(v)).collect();
        let (mut staircase, mut seen) = (vec![ONE], HashSet::new());
        let mut next = 0;
        while let Some(&monomial) = staircase.get(next) {
            for &variable in &variables {
                let product = table.product(monomial, variable);
                if seen.insert(product)
                    && !trace.basis.iter().any(|g| table.divides(g.leading, product))
                {
                    staircase.push(product);
                }
            }
            limits::check_solutions(staircase.len())?;
            next += 1;
        }
        staircase.sort_unstable_by(|&a, &b| table.compare(a, b));
        let mut products = Vec::new();
        for (index, &variable) in variables.iter().enumerate() {
            let factors = if wanted(index) { &staircase[..] } else { &staircase[..1] };
            products.push(factors.iter().map(|&m| table.product(m, variable)).collect::<Vec<_>>());
        }
        let mut builder = Builder::new(&mut table, &trace.supports);
        products.iter().flatten().chain(&staircase).for_each(|&monomial| builder.column(monomial));
        let matrix = builder.finish(&trace.basis)?;
        let columns: HashMap<Id, u32> = matrix.monomials.iter().copied().zip(0..).collect();
        products.iter_mut().flatten().for_each(|entry| *entry = columns[entry]);
        let mut standard = vec![usize::MAX; columns.len()];
        staircase.iter().enumerate().for_each(|(i, id)| standard[columns[id] as usize] = i);
        Ok(Self { matrix, products, standard, dimension: staircase.len() })
    }

    /// The number of solutions, counted with their multiplicities.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The products of the linear `form` with the standard monomials; and the variables.
    pub fn residues(
        &self,
        field: Field,
        basis: &Coefficients<u32>,
        form: &[i64],
    ) -> (Vec<Residue>, Vec<Residue>) {
        /// A dense product is about this many times as fast for each entry.
        const DENSE_ADVANTAGE: usize = 6;
        let pivots = pivots(&self.matrix, basis);
        let reduce = |entries| {
            let (row, _) =
                Scalars::reduce(field, &Sparse::owned(entries), &pivots, &mut Vec::new());
            let indices = row.columns.iter().map(|&column| self.standard[column as usize]);
            let terms: Vec<_> = indices.zip(row.values.iter().copied()).collect();
            let length = terms.first().map_or(0, |(last, _)| last + 1);
            if terms.len() * DENSE_ADVANTAGE < length {
                return Residue::Few(terms);
            }
            let mut dense = vec![0; length];
            terms.into_iter().for_each(|(index, value)| dense[index] = value);
            Residue::Many(dense)
        };
        let terms = || self.products.iter().zip(form).filter(|(_, weight)| **weight != 0);
        let product = |j: usize| terms().map(|(c, &w)| (c[j], field.integer(&w.into()))).unzip();
        (
            (0..self.dimension).map(|j| reduce(product(j))).collect(),
            self.products.iter().map(|columns| reduce((vec![columns[0]], vec![1]))).collect(),
        )
    }

    /// The product of a linear `form` and an element, exactly.
    pub fn multiply(
        &self,
        basis: &Coefficients<Integer>,
        form: &[i64],
        element: &[Rational],
    ) -> Vec<Rational> {
        let (numerators, denominator) = cleared(element);
        let terms = self.products.iter().zip(form).filter(|(_, weight)| **weight != 0);
        let entries = terms.flat_map(|(columns, &weight)| {
            columns.iter().copied().zip(numerators.iter().map(move |c| c * Integer::from(weight)))
        });
        let pivots = pivots(&self.matrix, basis);
        let (row, scale) = Exact.reduce(&Sparse::owned(entries.unzip()), &pivots, &mut Vec::new());
        let denominator = denominator * scale;
        let mut product = vec![Rational::ZERO; self.dimension];
        for (&column, value) in row.columns.iter().zip(row.values.iter()) {
            product[self.standard[column as usize]] =
                Rational::from_integers_ref(value, &denominator);
        }
        product
    }
}
