//! Monomials up to a degree, and the linear equations that equalities put on their moments.

use std::collections::HashMap;

use super::frame::float;
use crate::algebra::modular::{Field, fields};
use crate::algebra::polynomial::{Monomial, Polynomial};

/// The monomials in some variables, by rising degree.
pub(super) struct Monomials {
    pub list: Vec<Monomial>,
    index: HashMap<Monomial, usize>,
}

impl Monomials {
    pub fn new(variables: usize, degree: usize) -> Self {
        let mut list = vec![Monomial::one()];
        for i in 0..variables {
            let raised = |base: &Monomial| {
                let base = base.clone();
                (0..=(degree - base.degree()) as u32).map(move |power| base.with_exponent(i, power))
            };
            list = list.iter().flat_map(raised).collect();
        }
        list.sort_by_key(Monomial::degree);
        Self { index: list.iter().cloned().zip(0..).collect(), list }
    }

    /// How many have at most this degree.
    pub fn count(&self, degree: usize) -> usize {
        self.list.partition_point(|monomial| monomial.degree() <= degree)
    }

    /// The number of a product, whose degree must be within the list's.
    pub fn product(&self, a: &Monomial, b: &Monomial) -> usize {
        self.index[&(a * b)]
    }
}

/// A linear form in the moments. Floating point gives its values, and its image modulo a prime says
/// exactly which of them are zero.
#[derive(Clone)]
struct Row {
    values: Vec<f64>,
    images: Vec<u32>,
}

impl Row {
    /// Removes entry `pivot` with a row that has 1 there and is not zero only at `support`.
    fn eliminate(&mut self, field: Field, pivot: usize, by: &Self, support: &[usize]) {
        let (factor, image) = (self.values[pivot], field.neg(self.images[pivot]));
        for &k in support {
            self.images[k] = field.mul_add(image, by.images[k], self.images[k]);
            self.values[k] =
                if self.images[k] == 0 { 0.0 } else { self.values[k] - factor * by.values[k] };
        }
    }

    fn support(&self) -> Vec<usize> {
        (0..self.images.len()).filter(|k| self.images[*k] != 0).collect()
    }
}

/// Linear equations in reduced echelon form. The last column is the constant.
pub(super) struct Quotient<'a> {
    monomials: &'a Monomials,
    field: Field,
    /// For each monomial that others determine, its equation and where that is not zero.
    rows: Vec<Option<(Row, Vec<usize>)>>,
    /// Whether the equations contradict one another.
    pub contradictory: bool,
}

impl<'a> Quotient<'a> {
    /// The equations `L(h·m) = 0`, for each equality `h` and monomial `m` within `degree`.
    pub fn new(monomials: &'a Monomials, equalities: &[Polynomial], degree: usize) -> Self {
        let coefficients = || equalities.iter().flat_map(Polynomial::terms).map(|(_, value)| value);
        let faithful =
            |field: &Field| coefficients().all(|q| field.rational(q).is_some_and(|x| x != 0));
        let field = fields().find(faithful).expect("few primes divide a coefficient");
        let rows = vec![None; monomials.count(degree)];
        let mut quotient = Self { monomials, field, rows, contradictory: false };
        for total in 0..=degree {
            for equality in equalities.iter().filter(|h| h.total_degree() <= total) {
                let own = total - equality.total_degree();
                for multiplier in monomials.list.iter().filter(|monomial| monomial.degree() == own)
                {
                    quotient.require(equality, multiplier, 0);
                }
            }
        }
        quotient
    }

    /// Adds the equation `L(polynomial · multiplier) = value`, where `value` is 0 or 1.
    pub fn require(&mut self, polynomial: &Polynomial, multiplier: &Monomial, value: u32) {
        /// Each degree counts as this factor in the choice of a pivot, so that the low moments,
        /// which are the best determined, stay free.
        const PER_DEGREE: f64 = 2.0;
        let (field, count) = (self.field, self.rows.len());
        let mut row = Row { values: vec![0.0; count + 1], images: vec![0; count + 1] };
        (row.values[count], row.images[count]) = (-f64::from(value), field.neg(value));
        for (monomial, coefficient) in polynomial.terms() {
            let k = self.monomials.product(monomial, multiplier);
            (row.values[k], row.images[k]) =
                (float(coefficient), field.rational(coefficient).unwrap_or(1));
        }
        for k in row.support() {
            if let Some(Some((by, support))) = self.rows.get(k) {
                row.eliminate(field, k, by, support);
            }
        }
        let support = row.support();
        let weight = |k: &usize| {
            row.values[*k].abs() * PER_DEGREE.powi(self.monomials.list[*k].degree() as i32)
        };
        let unknowns = support.iter().copied().filter(|k| *k < count);
        let Some(pivot) = unknowns.max_by(|a, b| weight(a).total_cmp(&weight(b))) else {
            self.contradictory |= !support.is_empty();
            return;
        };
        let (size, inverse) = (row.values[pivot], field.inverse(row.images[pivot]));
        for &k in &support {
            (row.values[k], row.images[k]) =
                (row.values[k] / size, field.mul(row.images[k], inverse));
        }
        for (other, own) in self.rows.iter_mut().flatten().filter(|(it, _)| it.images[pivot] != 0) {
            other.eliminate(field, pivot, &row, &support);
            *own = other.support();
        }
        self.rows[pivot] = Some((row, support));
    }

    /// The monomials whose moments the equations leave free.
    pub fn free(&self) -> Vec<usize> {
        (0..self.rows.len()).filter(|k| self.rows[*k].is_none()).collect()
    }

    /// Each moment as a sum of multiples of the free ones, by their place in [`Quotient::free`],
    /// and of 1, which is `None`.
    pub fn moments(&self) -> Vec<Vec<(Option<usize>, f64)>> {
        let free = self.free();
        let place = |k: usize| free.binary_search(&k).ok();
        let moment = |(k, row): (usize, &Option<(Row, Vec<usize>)>)| match row {
            None => vec![(place(k), 1.0)],
            Some((row, support)) => {
                support.iter().filter(|j| **j != k).map(|&j| (place(j), -row.values[j])).collect()
            }
        };
        self.rows.iter().enumerate().map(moment).collect()
    }
}
