//! Linear matrix inequalities, written as matrix expressions.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use super::blocks::Shape;
use super::problem::Problem;
use crate::error::InputError;

/// A constant (the key `None`) plus multiples of variables.
type Linear = BTreeMap<Option<usize>, f64>;

fn accumulate(sum: &mut Linear, factor: f64, terms: &Linear) {
    for (variable, value) in terms.iter().filter(|(_, value)| factor * **value != 0.0) {
        *sum.entry(*variable).or_default() += factor * value;
    }
}

/// A matrix whose entries are affine in the variables of a [`Builder`].
///
/// References to them can be added, subtracted and multiplied. A 1×1 factor acts as a scalar.
///
/// # Panics
/// An operator panics if the sizes do not match, or if both factors hold variables.
#[derive(Clone, Debug)]
pub struct Affine {
    rows: usize,
    columns: usize,
    /// By rows.
    entries: Vec<Linear>,
}

impl Affine {
    fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Linear) -> Self {
        let entries = (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect();
        Self { rows, columns, entries }
    }

    fn entry(&self, row: usize, column: usize) -> &Linear {
        &self.entries[row * self.columns + column]
    }

    /// The constant matrix with the entries `entry(row, column)`.
    pub fn constant(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::from_fn(rows, columns, |i, j| Linear::from([(None, entry(i, j))]))
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::constant(size, size, |i, j| f64::from(i == j))
    }

    /// The matrix made of these rows of blocks.
    ///
    /// # Panics
    /// If the blocks do not fit together.
    pub fn blocks(rows: &[&[&Self]]) -> Self {
        let width = |row: &[&Self]| row.iter().map(|block| block.columns).sum();
        let mut whole = Self { rows: 0, columns: width(rows[0]), entries: Vec::new() };
        for row in rows {
            let height = row[0].rows;
            let fits = width(row) == whole.columns && row.iter().all(|block| block.rows == height);
            assert!(fits, "the blocks do not fit together");
            for i in 0..height {
                for block in *row {
                    whole.entries.extend((0..block.columns).map(|j| block.entry(i, j).clone()));
                }
            }
            whole.rows += height;
        }
        whole
    }

    /// The transpose.
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self.entry(j, i).clone())
    }

    /// The sum of the diagonal, as a 1×1 matrix.
    #[must_use]
    pub fn trace(&self) -> Self {
        let mut sum = Linear::new();
        (0..self.rows.min(self.columns)).for_each(|i| accumulate(&mut sum, 1.0, self.entry(i, i)));
        Self { rows: 1, columns: 1, entries: vec![sum] }
    }

    /// The rows of the matrix at the variables `x` of a solution.
    pub fn value(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let value = |entry: &Linear| entry.iter().map(|(i, by)| by * i.map_or(1.0, |i| x[i])).sum();
        self.entries
            .chunks(self.columns.max(1))
            .map(|row| row.iter().map(value).collect())
            .collect()
    }

    fn plus(&self, factor: f64, other: &Self) -> Self {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns), "the sizes differ");
        let mut sum = self.clone();
        sum.entries.iter_mut().zip(&other.entries).for_each(|(a, b)| accumulate(a, factor, b));
        sum
    }
}

/// The sum of the products of pairs, in each of which one is constant.
fn sum_of_products<'a>(pairs: impl IntoIterator<Item = (&'a Linear, &'a Linear)>) -> Linear {
    let mut sum = Linear::new();
    let constant = |entry: &Linear| {
        entry.keys().all(Option::is_none).then(|| entry.get(&None).copied().unwrap_or(0.0))
    };
    for (a, b) in pairs {
        match (constant(a), constant(b)) {
            (Some(factor), _) => accumulate(&mut sum, factor, b),
            (_, Some(factor)) => accumulate(&mut sum, factor, a),
            _ => panic!("a product of variables is not affine"),
        }
    }
    sum
}

impl Add for &Affine {
    type Output = Affine;
    fn add(self, other: Self) -> Affine {
        self.plus(1.0, other)
    }
}

impl Sub for &Affine {
    type Output = Affine;
    fn sub(self, other: Self) -> Affine {
        self.plus(-1.0, other)
    }
}

impl Neg for &Affine {
    type Output = Affine;
    fn neg(self) -> Affine {
        self * -1.0
    }
}

impl Mul<f64> for &Affine {
    type Output = Affine;
    fn mul(self, factor: f64) -> Affine {
        self * &Affine::constant(1, 1, |_, _| factor)
    }
}

impl Mul for &Affine {
    type Output = Affine;
    fn mul(self, other: Self) -> Affine {
        for (scalar, matrix) in [(self, other), (other, self)] {
            if let [scalar] = &scalar.entries[..] {
                let entry = |i, j| sum_of_products([(scalar, matrix.entry(i, j))]);
                return Affine::from_fn(matrix.rows, matrix.columns, entry);
            }
        }
        assert_eq!(self.columns, other.rows, "the sizes do not match");
        Affine::from_fn(self.rows, other.columns, |i, j| {
            sum_of_products((0..self.columns).map(|k| (self.entry(i, k), other.entry(k, j))))
        })
    }
}

/// Collects variables, inequalities and a cost into a [`Problem`].
///
/// ```
/// use loopsmith_math::progress::Silent;
/// use loopsmith_math::sdp::{Affine, Builder, Options, Status};
///
/// // The least trace of a P with AᵀP + PA ⪯ −I.
/// let a = Affine::constant(2, 2, |i, j| [[0.0, 1.0], [-2.0, -3.0]][i][j]);
/// let mut builder = Builder::new();
/// let p = builder.symmetric(2);
/// let decay = &(&a.transpose() * &p) + &(&p * &a);
/// builder.require_semidefinite(&(&-&decay - &Affine::identity(2)));
/// builder.minimize(&p.trace());
/// let solution = builder.build()?.solve(&Options::default(), &Silent)?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((p.value(&solution.x)[0][0] - 1.25).abs() < 1e-6);
/// # Ok::<(), loopsmith_math::error::InputError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Builder {
    variables: usize,
    cost: Linear,
    inequalities: Vec<Affine>,
}

impl Builder {
    /// A problem with no variables, no inequalities and no cost.
    pub fn new() -> Self {
        Self::default()
    }

    fn variables(
        &mut self,
        (rows, columns): (usize, usize),
        count: usize,
        number: impl Fn(usize, usize) -> usize,
    ) -> Affine {
        let first = self.variables;
        self.variables += count;
        Affine::from_fn(rows, columns, |i, j| Linear::from([(Some(first + number(i, j)), 1.0)]))
    }

    /// A new variable, as a 1×1 matrix.
    pub fn scalar(&mut self) -> Affine {
        self.matrix(1, 1)
    }

    /// A new matrix of variables.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Affine {
        self.variables((rows, columns), rows * columns, |i, j| i * columns + j)
    }

    /// A new symmetric matrix of variables.
    pub fn symmetric(&mut self, size: usize) -> Affine {
        let triangle = |n: usize| n * (n + 1) / 2;
        self.variables((size, size), triangle(size), |i, j| triangle(i.max(j)) + i.min(j))
    }

    /// Requires `vᵀMv ≥ 0` for every `v`, so only the symmetric part of `M` counts.
    ///
    /// # Panics
    /// If the matrix is not square.
    pub fn require_semidefinite(&mut self, matrix: &Affine) {
        self.inequalities.push(&(matrix + &matrix.transpose()) * 0.5);
    }

    /// Sets the cost. Its constant part is left out of a solution's `objective`.
    ///
    /// # Panics
    /// If the cost is not 1×1.
    pub fn minimize(&mut self, cost: &Affine) {
        assert_eq!(cost.entries.len(), 1, "a cost is 1×1");
        self.cost = cost.entries[0].clone();
    }

    /// The problem, with one block for each inequality, in their order.
    ///
    /// # Errors
    /// If there is no inequality, or a size or a number is past the limits of a [`Problem`].
    pub fn build(&self) -> Result<Problem, InputError> {
        let cost = (0..self.variables).map(|i| self.cost.get(&Some(i)).copied().unwrap_or(0.0));
        let shapes: Vec<Shape> = self.inequalities.iter().map(|m| Shape::Dense(m.rows)).collect();
        let mut problem = Problem::new(cost.collect(), &shapes)?;
        for (block, matrix) in self.inequalities.iter().enumerate() {
            for (i, j) in (0..matrix.rows).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                for (&variable, &value) in matrix.entry(i, j) {
                    let sign = if variable.is_some() { 1.0 } else { -1.0 };
                    problem.add(variable, block, (i, j), sign * value)?;
                }
            }
        }
        Ok(problem)
    }
}
