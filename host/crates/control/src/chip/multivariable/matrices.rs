//! Matrices of recorded terms, and elimination in an order that suits the whole box.

use loopsmith_math::dense::Matrix;
use loopsmith_math::expr::Function;

use super::recorder::{Term, sum_of};

/// A pivot is good if, at every sample, it is at least this share of the largest entry of its column.
const GOOD: f64 = 0.1;
/// Below this share, rows are rotated into one that has the column's whole length.
const POOR: f64 = 0.01;

pub(super) type Vector<'a> = Vec<Term<'a>>;
/// By rows.
pub(super) type Rows<'a> = Vec<Vector<'a>>;

pub(super) fn table<'a>(
    rows: usize,
    columns: usize,
    mut entry: impl FnMut(usize, usize) -> Term<'a>,
) -> Rows<'a> {
    (0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect()
}

pub(super) fn unit<'a>(is: bool) -> Term<'a> {
    Term::Constant(f64::from(is))
}

/// Of a matrix that has a row.
pub(super) fn transposed<'a>(matrix: &[Vector<'a>]) -> Rows<'a> {
    table(matrix.first().map_or(0, Vec::len), matrix.len(), |i, j| matrix[j][i])
}

pub(super) fn dot<'a>(x: &[Term<'a>], y: &[Term<'a>]) -> Term<'a> {
    plus_dot(Term::ZERO, x, y)
}

pub(super) fn plus_dot<'a>(start: Term<'a>, x: &[Term<'a>], y: &[Term<'a>]) -> Term<'a> {
    sum_of(start, x.iter().copied().zip(y.iter().copied()))
}

pub(super) fn apply<'a>(matrix: &[Vector<'a>], x: &[Term<'a>]) -> Vector<'a> {
    matrix.iter().map(|row| dot(row, x)).collect()
}

/// `start + Σ weightₖ · vectorₖ`.
pub(super) fn combined<'a>(
    start: &[Term<'a>],
    weights: &[Term<'a>],
    vectors: &[Vector<'a>],
) -> Vector<'a> {
    let entry = |(i, start): (usize, &Term<'a>)| {
        sum_of(*start, weights.iter().zip(vectors).map(|(weight, vector)| (*weight, vector[i])))
    };
    start.iter().enumerate().map(entry).collect()
}

pub(super) fn negated<'a>(x: &[Term<'a>]) -> Vector<'a> {
    x.iter().map(|term| -*term).collect()
}

/// The values at one sample.
pub(super) fn at(matrix: &[Vector<'_>], sample: usize) -> Matrix {
    Matrix::from_fn(matrix.len(), matrix.first().map_or(0, Vec::len), |i, j| {
        matrix[i][j].at(sample)
    })
}

/// `x`, with a constant for each entry that is one at all of `count` samples.
pub(super) fn settled<'a>(x: &[Term<'a>], count: usize) -> Vector<'a> {
    let sizes: Vec<f64> =
        (0..count).map(|k| x.iter().map(|term| term.at(k).abs()).fold(0.0, f64::max)).collect();
    x.iter().map(|term| term.settled(count, |k| sizes[k])).collect()
}

/// What is done to two rows.
#[derive(Clone, Copy)]
enum Change<'a> {
    /// The first loses this multiple of the second.
    Subtract(Term<'a>),
    /// They turn by the angle with this cosine and sine.
    Rotate(Term<'a>, Term<'a>),
}

impl<'a> Change<'a> {
    fn of(self, [x, y]: [Term<'a>; 2]) -> [Term<'a>; 2] {
        match self {
            Self::Subtract(factor) => [x - factor * y, y],
            Self::Rotate(cos, sin) => [cos * x + sin * y, cos * y - sin * x],
        }
    }

    fn transpose_of(self, [x, y]: [Term<'a>; 2]) -> [Term<'a>; 2] {
        match self {
            Self::Subtract(factor) => [x, y - factor * x],
            Self::Rotate(cos, sin) => Self::Rotate(cos, -sin).of([x, y]),
        }
    }
}

/// A square matrix, brought to triangular form.
pub(super) struct Factors<'a> {
    changes: Vec<(usize, usize, Change<'a>)>,
    /// The row, the column and the reciprocal of each pivot.
    pivots: Vec<(usize, usize, Term<'a>)>,
    upper: Rows<'a>,
}

impl<'a> Factors<'a> {
    /// Takes the good pivot that causes the least fill, judged at `count` samples. `None` if the matrix
    /// is singular somewhere between them.
    pub fn new(matrix: Rows<'a>, count: usize) -> Option<Self> {
        let sizes = vec![1.0; matrix.len()];
        Self::with_sizes(matrix, &sizes, count)
    }

    /// The same, for unknowns of about these `sizes`.
    pub fn with_sizes(matrix: Rows<'a>, sizes: &[f64], count: usize) -> Option<Self> {
        let n = matrix.len();
        let size = |row: &Vector<'a>, k: usize| {
            row.iter().zip(sizes).map(|(x, size)| (x.at(k) * size).abs()).fold(0.0, f64::max)
        };
        let scales: Vec<Vec<f64>> =
            matrix.iter().map(|row| (0..count).map(|k| 1.0 / size(row, k)).collect()).collect();
        let mut found = Self { changes: Vec::new(), pivots: Vec::new(), upper: matrix };
        let (mut rows, mut columns): (Vec<usize>, Vec<usize>) =
            ((0..n).collect(), (0..n).collect());
        while !rows.is_empty() {
            let (row, column) = match found.best(&rows, &columns, &scales) {
                Some(pivot) => pivot,
                None => found.gather(&rows, &columns)?,
            };
            rows.retain(|i| *i != row);
            columns.retain(|j| *j != column);
            let inverse = found.upper[row][column].recip();
            for &i in &rows {
                found.change(i, row, Change::Subtract(found.upper[i][column] * inverse));
                found.upper[i][column] = Term::ZERO;
            }
            found.pivots.push((row, column, inverse));
        }
        Some(found)
    }

    /// x, where `A x = right`.
    pub fn solve(&self, right: &[Term<'a>]) -> Vector<'a> {
        let (mut y, mut x) = (right.to_vec(), vec![Term::ZERO; right.len()]);
        for &(i, j, change) in &self.changes {
            [y[i], y[j]] = change.of([y[i], y[j]]);
        }
        for &(row, column, inverse) in self.pivots.iter().rev() {
            x[column] = plus_dot(y[row], &negated(&self.upper[row]), &x) * inverse;
        }
        x
    }

    /// x, where `Aᵀx = right`.
    pub fn solve_transposed(&self, right: &[Term<'a>]) -> Vector<'a> {
        let mut x = vec![Term::ZERO; right.len()];
        for &(row, column, inverse) in &self.pivots {
            x[row] =
                sum_of(right[column], self.upper.iter().zip(&x).map(|(row, x)| (-row[column], *x)))
                    * inverse;
        }
        for &(i, j, change) in self.changes.iter().rev() {
            [x[i], x[j]] = change.transpose_of([x[i], x[j]]);
        }
        x
    }

    fn change(&mut self, i: usize, j: usize, change: Change<'a>) {
        if !matches!(change, Change::Subtract(factor) if factor.is_zero()) {
            for column in 0..self.upper.len() {
                [self.upper[i][column], self.upper[j][column]] =
                    change.of([self.upper[i][column], self.upper[j][column]]);
            }
            self.changes.push((i, j, change));
        }
    }

    /// The pivot among these rows and columns, if one keeps its sign and is not poor.
    fn best(
        &self,
        rows: &[usize],
        columns: &[usize],
        scales: &[Vec<f64>],
    ) -> Option<(usize, usize)> {
        let mut candidates = Vec::new();
        for &j in columns {
            let used: Vec<usize> =
                rows.iter().copied().filter(|i| !self.upper[*i][j].is_zero()).collect();
            let scaled = |i: &usize| {
                scales[*i]
                    .iter()
                    .enumerate()
                    .map(|(k, scale)| self.upper[*i][j].at(k) * scale)
                    .collect()
            };
            let values: Vec<Vec<f64>> = used.iter().map(scaled).collect();
            let largest: Vec<f64> = (0..scales[0].len())
                .map(|k| values.iter().map(|it| it[k].abs()).fold(0.0, f64::max))
                .collect();
            for (&i, own) in used.iter().zip(&values) {
                let shares = own
                    .iter()
                    .zip(&largest)
                    .map(|(value, largest)| value * own[0].signum() / largest);
                let quality = shares
                    .map(|share| if share.is_nan() { 0.0 } else { share })
                    .fold(1.0, f64::min);
                let beside =
                    columns.iter().filter(|other| !self.upper[i][**other].is_zero()).count();
                let fill =
                    2 * (used.len() - 1) * beside + usize::from(self.upper[i][j].node().is_some());
                candidates.push((if quality >= GOOD { fill } else { usize::MAX }, quality, i, j));
            }
        }
        let fair = candidates.into_iter().filter(|(_, quality, ..)| *quality >= POOR);
        fair.min_by(|x, y| x.0.cmp(&y.0).then(y.1.total_cmp(&x.1))).map(|(.., i, j)| (i, j))
    }

    /// Rotates the rows until one column has a single entry, which is its length.
    fn gather(&mut self, rows: &[usize], columns: &[usize]) -> Option<(usize, usize)> {
        let used = |j: &usize| {
            rows.iter().copied().filter(|i| !self.upper[*i][*j].is_zero()).collect::<Vec<_>>()
        };
        let (column, mut used) =
            columns.iter().map(|j| (*j, used(j))).min_by_key(|(_, used)| used.len())?;
        used.sort_by(|i, j| {
            self.upper[*j][column].at(0).abs().total_cmp(&self.upper[*i][column].at(0).abs())
        });
        let (&first, others) = used.split_first().filter(|(_, others)| !others.is_empty())?;
        for &other in others {
            let [x, y] = [first, other].map(|i| self.upper[i][column]);
            let length = (x * x + y * y).call(Function::Sqrt);
            self.change(first, other, Change::Rotate(x / length, y / length));
            (self.upper[first][column], self.upper[other][column]) = (length, Term::ZERO);
        }
        Some((first, column))
    }
}

/// The rows of the pseudo-inverse of the matrix with these independent `columns`.
pub(super) fn left_inverse<'a>(columns: &[Vector<'a>], count: usize) -> Option<Rows<'a>> {
    let (k, rows) = (columns.len(), transposed(columns));
    let solutions: Rows<'a> = if rows.len() == k {
        let factors = Factors::new(rows, count)?;
        table(k, k, |i, j| unit(i == j)).iter().map(|right| factors.solve(right)).collect()
    } else {
        let factors =
            Factors::new(table(k, k, |i, j| dot(&columns[i.min(j)], &columns[i.max(j)])), count)?;
        rows.iter().map(|row| factors.solve(row)).collect()
    };
    Some(transposed(&solutions)).filter(|inverse| inverse.len() == k)
}

#[cfg(test)]
mod tests {
    use super::super::recorder::{Recorder, Stage};
    use super::*;

    /// No entry of a rotation keeps its sign.
    #[test]
    fn a_matrix_with_no_fixed_pivot_is_solved_both_ways() {
        const COUNT: usize = 40;
        let recorder = Recorder::new(COUNT);
        let [cos, sin] =
            [f64::cos, f64::sin].map(|of| recorder.input(Stage::Formulas, |k| of(0.3 * k as f64)));
        let two = Term::Constant(2.0);
        let matrix = vec![
            vec![cos, -sin, two],
            vec![sin, cos, Term::ZERO],
            vec![Term::ZERO, Term::ZERO, two + cos],
        ];
        let (factors, right) =
            (Factors::new(matrix.clone(), COUNT).unwrap(), [sin, two, Term::ONE]);
        for (matrix, x) in [
            (matrix.clone(), factors.solve(&right)),
            (transposed(&matrix), factors.solve_transposed(&right)),
        ] {
            for (found, expected) in apply(&matrix, &x).iter().zip(right) {
                assert!((0..COUNT).all(|k| (found.at(k) - expected.at(k)).abs() < 1e-13));
            }
        }
        assert!(Factors::new(vec![vec![cos]], COUNT).is_none());
    }
}
