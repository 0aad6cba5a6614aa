//! Taylor models of matrices. They hold what a matrix of [`Model`]s would, but a product is a few
//! large products of numbers, which is many times faster.

use faer::{MatRef, Par};

use super::{Model, Space};
use crate::dense::{Matrix, add_scaled, multiply};

/// Covers the rounding of a bound itself, which is a sum of fewer than 4,000 positive terms.
const SLACK: f64 = 1.0 + 1e-12;
/// Covers every underflow in one operation. Its square is a normal number, so no product is slow.
const UNDERFLOW: f64 = 1e-140;

/// A matrix of functions on the cube: a polynomial, and a bound on each entry's distance from it.
/// Neither side may be longer than 500.
#[derive(Clone)]
pub struct MatrixModel<'a, const N: usize> {
    space: &'a Space<N>,
    /// The highest degree that is stored.
    degree: usize,
    /// The coefficient of each monomial, side by side.
    terms: Matrix,
    error: Matrix,
}

/// `Σ wᵢ Mᵢ`, for at least one matrix.
fn sum(parts: &[(f64, &Matrix)]) -> Matrix {
    let mut total = Matrix::zeros(parts[0].1.rows, parts[0].1.columns);
    parts.iter().for_each(|(weight, part)| add_scaled(&mut total.data, *weight, &part.data));
    total
}

/// A bound that was computed in floating point, made safe.
fn rounded_up(mut bound: Matrix) -> Matrix {
    bound.data.iter_mut().for_each(|entry| *entry = *entry * SLACK + UNDERFLOW);
    bound
}

impl<'a, const N: usize> MatrixModel<'a, N> {
    fn zeros(space: &'a Space<N>, rows: usize, columns: usize, degree: usize) -> Self {
        let terms = Matrix::zeros(rows, columns * space.of_degree(degree).end);
        Self { space, degree, terms, error: Matrix::zeros(rows, columns) }
    }

    /// A constant.
    pub fn constant(space: &'a Space<N>, value: Matrix) -> Self {
        Self { space, degree: 0, error: Matrix::zeros(value.rows, value.columns), terms: value }
    }

    /// The matrix with `entry(i, j)` in row i and column j, or 0 for `None`.
    pub fn from_fn<'b>(
        space: &'a Space<N>,
        [rows, columns]: [usize; 2],
        entry: impl Fn(usize, usize) -> Option<&'b Model<'b, N>>,
    ) -> Self {
        let mut out = Self::zeros(space, rows, columns, space.order());
        for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            let Some(model) = entry(i, j) else { continue };
            (0..space.terms())
                .for_each(|k| out.terms[(i, k * columns + j)] = model.coefficients[k]);
            out.error[(i, j)] = model.error;
        }
        Self { error: rounded_up(out.error), ..out }
    }

    /// The monomials that it is made of.
    pub fn space(&self) -> &'a Space<N> {
        self.space
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> [usize; 2] {
        [self.error.rows, self.error.columns]
    }

    fn count(&self) -> usize {
        self.space.of_degree(self.degree).end
    }

    fn block(&self, k: usize) -> &[f64] {
        let length = self.error.data.len();
        &self.terms.data[k * length..(k + 1) * length]
    }

    fn block_mut(&mut self, k: usize) -> &mut [f64] {
        let length = self.error.data.len();
        &mut self.terms.data[k * length..(k + 1) * length]
    }

    /// The coefficient of the monomial at this place in the space.
    pub fn coefficient(&self, k: usize) -> Matrix {
        let [rows, columns] = self.shape();
        if k < self.count() {
            Matrix { rows, columns, data: self.block(k).to_vec() }
        } else {
            Matrix::zeros(rows, columns)
        }
    }

    /// Makes this another function, by adding about `change` to one coefficient.
    pub fn adjust(&mut self, k: usize, change: &Matrix) {
        self.degree = self.degree.max(self.space.degrees()[k]);
        self.terms.columns = self.error.columns * self.count();
        self.terms.data.resize(self.terms.rows * self.terms.columns, 0.0);
        add_scaled(self.block_mut(k), 1.0, &change.data);
    }

    /// The function at the centre of the cube.
    pub fn at_centre(&self) -> Self {
        Self { error: self.error.clone(), ..Self::constant(self.space, self.coefficient(0)) }
    }

    /// One entry.
    pub fn entry(&self, i: usize, j: usize) -> Model<'a, N> {
        let (mut coefficients, columns) = ([0.0; N], self.error.columns);
        (0..self.count()).for_each(|k| coefficients[k] = self.terms[(i, k * columns + j)]);
        Model::new(self.space, coefficients, self.error[(i, j)])
    }

    /// The sum of the sizes of the coefficients at these places, but for rounding.
    fn sizes(&self, places: std::ops::Range<usize>) -> Matrix {
        let mut sizes = Matrix::zeros(self.error.rows, self.error.columns);
        for k in places {
            sizes.data.iter_mut().zip(self.block(k)).for_each(|(size, c)| *size += c.abs());
        }
        sizes
    }

    /// A bound on the size of each entry. It is not finite where that may be undefined.
    pub fn magnitude(&self) -> Matrix {
        rounded_up(sum(&[(1.0, &self.sizes(0..self.count())), (1.0, &self.error)]))
    }

    /// `Mᵀ`.
    pub fn transpose(&self) -> Self {
        let [rows, columns] = self.shape();
        let mut data = Vec::with_capacity(self.terms.data.len());
        for block in (0..self.count()).map(|k| self.block(k)) {
            (0..rows).for_each(|i| data.extend(block[i..].iter().step_by(rows)));
        }
        let terms = Matrix { rows: columns, columns: rows * self.count(), data };
        Self { terms, error: self.error.transpose(), ..*self }
    }

    /// `Σ wᵢ Mᵢ`, for at least one matrix.
    pub fn combination(parts: &[(f64, &Self)]) -> Self {
        let ([rows, columns], space) = (parts[0].1.shape(), parts[0].1.space);
        let degree = parts.iter().map(|(_, part)| part.degree).max().unwrap_or(0);
        let (mut out, rounding) =
            (Self::zeros(space, rows, columns, degree), parts.len() as f64 * f64::EPSILON);
        for (weight, part) in parts {
            assert_eq!(part.shape(), [rows, columns]);
            add_scaled(&mut out.terms.data, *weight, &part.terms.data);
            let sizes = part.sizes(0..part.count());
            add_scaled(&mut out.error.data, weight.abs() * rounding, &sizes.data);
            add_scaled(&mut out.error.data, weight.abs(), &part.error.data);
        }
        Self { error: rounded_up(out.error), ..out }
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Self {
        self.times_up_to(other, self.space.order())
    }

    /// The product, with the terms above `degree` left to the bound.
    pub fn times_up_to(&self, other: &Self, degree: usize) -> Self {
        let ([rows, inner], columns, space) = (self.shape(), other.error.columns, self.space);
        let degree = degree.min(self.degree + other.degree).min(space.order());
        let mut out = Self::zeros(space, rows, columns, degree);
        let mut scratch = Matrix::zeros(rows, columns * other.count());
        let by_left = space.products().chunk_by(|a, b| a[0] == b[0]);
        for (k, products) in by_left.enumerate().take(space.of_degree(degree.min(self.degree)).end)
        {
            let left = self.block(k);
            if left.iter().all(|entry| *entry == 0.0) {
                continue;
            }
            let count = space.of_degree(other.degree.min(degree - space.degrees()[k])).end;
            multiply(
                scratch.view_mut().subcols_mut(0, count * columns),
                MatRef::from_column_major_slice(left, rows, inner),
                other.terms.view().subcols(0, count * columns),
                Par::Seq,
            );
            for (place, part) in products[..count].iter().zip(scratch.data.chunks(rows * columns)) {
                add_scaled(out.block_mut(usize::from(place[2])), 1.0, part);
            }
        }
        // `tails[d]` holds the sizes of the other's terms from degree d on.
        let mut tails = vec![Matrix::zeros(inner, columns); other.degree + 2];
        for d in (0..=other.degree).rev() {
            tails[d] = sum(&[(1.0, &tails[d + 1]), (1.0, &other.sizes(space.of_degree(d)))]);
        }
        let rounding = space.product_rounding() + inner as f64 * f64::EPSILON;
        let mut error = self.error.times(&sum(&[(1.0, &tails[0]), (1.0, &other.error)]));
        for d in 0..=self.degree {
            let dropped = &tails[(degree + 1).saturating_sub(d).min(other.degree + 1)];
            let lost =
                rounded_up(sum(&[(1.0, dropped), (rounding, &tails[0]), (1.0, &other.error)]));
            add_scaled(&mut error.data, 1.0, &self.sizes(space.of_degree(d)).times(&lost).data);
        }
        Self { error: rounded_up(error), ..out }
    }

    /// `Tᵀ M T`.
    pub fn congruence(&self, t: &Self) -> Self {
        // With the constant on the left, a product is a single one of numbers.
        let turned = t.transpose();
        turned.times(&turned.times(self).transpose()).transpose()
    }

    /// A bound on the greatest sum of sizes in a row. It is infinite if an entry may be undefined.
    pub fn norm(&self) -> f64 {
        let sizes = self.magnitude();
        let row = |i: usize| (0..sizes.columns).map(|j| sizes[(i, j)]).sum::<f64>() * SLACK;
        let rows = (0..sizes.rows).map(row);
        rows.map(|sum| if sum.is_nan() { f64::INFINITY } else { sum }).fold(0.0, f64::max)
    }

    /// The inverse, if `guess` is close to it over the whole cube.
    pub fn inverse(&self, guess: Matrix) -> Option<Self> {
        let (mut one, guess) = (
            Self::constant(self.space, Matrix::identity(guess.rows)),
            Self::constant(self.space, guess),
        );
        // With E = I − M·guess, the inverse is guess·(I + E + E² + …).
        let defect = Self::combination(&[(1.0, &one), (-1.0, &self.times(&guess))]);
        let norm = Some(defect.norm()).filter(|norm| *norm < 0.5)?;
        one.error = defect.magnitude();
        one.error.data.iter_mut().for_each(|entry| *entry += 2.0 * norm * norm);
        one.error = rounded_up(one.error);
        Some(guess.times(&one))
    }
}

#[cfg(test)]
mod tests {
    use super::{Matrix, MatrixModel, Model, Space};
    use crate::interval::Interval;

    #[test]
    fn products_and_sums_hold_their_values_at_every_point() {
        let mut random = fastrand::Rng::with_seed(5);
        for (variables, order) in [(1, 5), (2, 2), (3, 4), (6, 3)] {
            let space = Space::<84>::of_order(variables, order);
            let mut entry = || {
                let mut factor = || {
                    let side = Interval::point(random.f64() - 0.5).inflate(0.2);
                    Model::variable(&space, random.usize(..variables), side)
                };
                (1..order).fold(factor(), |product, _| &product * &factor()).polynomial()
            };
            let entries: Vec<_> = (0..12).map(|_| entry()).collect();
            let left = MatrixModel::from_fn(&space, [2, 3], |i, j| entries.get(3 * i + j));
            let right = MatrixModel::from_fn(&space, [2, 3], |i, j| entries.get(6 + 3 * i + j));
            for degree in 0..=order {
                let product = left.times_up_to(&right.transpose(), degree);
                let found =
                    MatrixModel::combination(&[(3.0, &product), (-1.0, &product.transpose())]);
                for _ in 0..20 {
                    let point: Vec<f64> = (0..variables)
                        .map(|_| (3.0 * random.f64() - 1.5).clamp(-1.0, 1.0))
                        .collect();
                    let at = |k: usize| entries[k].at(&point);
                    let exact = |i: usize, j: usize| -> Interval {
                        (0..3).map(|k| at(3 * i + k) * at(6 + 3 * j + k)).sum()
                    };
                    let (exact, found) = (exact(0, 1).scale(3.0) - exact(1, 0), found.entry(0, 1));
                    assert!(found.at(&point).intersect(&exact).is_some() && found.error() < 2.0);
                }
            }
        }
    }

    #[test]
    fn an_inverse_is_enclosed_from_a_rough_guess_and_not_from_a_wrong_one() {
        let space = Space::new(0);
        let matrix = |data: [f64; 4]| Matrix { rows: 2, columns: 2, data: data.into() };
        let model = MatrixModel::constant(&space, matrix([2.0, 1.0, 1.0, 1.0]));
        let inverse = model.inverse(matrix([1.01, -1.0, -0.98, 2.0])).unwrap();
        for (k, exact) in [1.0, -1.0, -1.0, 2.0].iter().enumerate() {
            let found = inverse.entry(k % 2, k / 2).range();
            assert!(found.contains(exact) && found.width() < 0.3, "{found:?}");
        }
        assert!(model.inverse(Matrix::identity(2)).is_none());
    }
}
