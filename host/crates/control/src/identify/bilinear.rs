//! What is left once `a` and the offset are eliminated: the least `‖T(s ⊗ l) − r‖²` over a short
//! vector `s` and a long one `l`, which are `b` and `c` in balanced coordinates.

use loopsmith_math::dense;
use loopsmith_math::dense::{Matrix, Qr};

/// A column with less than this share outside the span of earlier ones is rounding.
pub(super) const DEPENDENT: f64 = 1e-12;
/// Random starts of the local search, beside the axes and the best unconstrained fit.
const STARTS: usize = 48;
/// Newton steps from one start; a regular minimum takes about ten.
const MOST_STEPS: usize = 100;

pub(super) struct Bilinear {
    pub short: usize,
    pub long: usize,
    /// Upper triangular, with `sᵢlⱼ` in column `i·long + j`.
    pub t: Matrix,
    pub r: Vec<f64>,
    /// The squared error that no `b` and `c` could remove even if their products were free.
    pub floor: f64,
    /// The `b` of each coordinate of its vector, as columns; likewise `c`.
    to_b: Matrix,
    to_c: Matrix,
    b_is_short: bool,
}

/// A pair of vectors, with `‖s‖ = 1` and the best `l` for that `s`.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub s: Vec<f64>,
    pub l: Vec<f64>,
    /// `‖T(s ⊗ l) − r‖²`.
    pub excess: f64,
}

pub(super) fn kronecker(s: &[f64], l: &[f64]) -> Vec<f64> {
    s.iter().flat_map(|s| l.iter().map(move |l| s * l)).collect()
}

pub(super) fn kronecker_matrix(a: &Matrix, b: &Matrix) -> Matrix {
    Matrix::from_fn(a.rows * b.rows, a.columns * b.columns, |i, j| {
        a[(i / b.rows, j / b.columns)] * b[(i % b.rows, j % b.columns)]
    })
}

/// Combinations of the columns of `stacked` that are orthonormal, without those that are zero.
fn whitening(stacked: Matrix) -> Matrix {
    /// Whitening would raise less than this to the size of data.
    const FAINT: f64 = 1e-10;
    let (size, qr) = (stacked.columns, Qr::new(stacked, FAINT));
    let kept: Vec<usize> = (0..size).filter(|k| qr.r[(*k, *k)] != 0.0).collect();
    let data =
        kept.iter().flat_map(|k| qr.divide(Matrix::identity(size).column(*k).to_vec())).collect();
    Matrix { rows: size, columns: kept.len(), data }
}

impl Bilinear {
    /// From the triangular factor of `[linear terms, products bᵢcₖ, output]`. It is `None` if the
    /// linear terms already span every product.
    pub fn new(factor: &Matrix, nb: usize, degree: usize) -> Option<Self> {
        let (size, first) = (nb * degree, factor.columns - 1 - nb * degree);
        let mut t = Matrix::from_fn(size, size, |i, j| factor[(first + i, first + j)]);
        for j in 0..size {
            if dense::norm(t.column(j)) <= DEPENDENT * dense::norm(factor.column(first + j)) {
                t.column_mut(j).fill(0.0);
            }
        }
        let to_c = whitening(Matrix::from_fn(size * nb, degree, |i, k| {
            t[(i % size, i / size * degree + k)]
        }));
        let (t, m) = (t.times(&kronecker_matrix(&Matrix::identity(nb), &to_c)), to_c.columns);
        let to_b =
            whitening(Matrix::from_fn(size * m, nb, |i, lag| t[(i % size, lag * m + i / size)]));
        let (t, n) = (t.times(&kronecker_matrix(&to_b, &Matrix::identity(m))), to_b.columns);
        let (b_is_short, products) = (n <= m, n * m);
        let entry = |i: usize, j: usize| match j {
            _ if j == products => factor[(first + i, first + size)],
            _ if i == size => 0.0,
            _ => t[(i, if b_is_short { j } else { j % n * m + j / n })],
        };
        let whole = Qr::new(Matrix::from_fn(size + 1, products + 1, entry), DEPENDENT * 0.1).r;
        (products > 0).then(|| Self {
            short: n.min(m),
            long: n.max(m),
            t: Matrix::from_fn(products, products, |i, j| whole[(i, j)]),
            r: whole.column(products)[..products].to_vec(),
            floor: whole[(products, products)].powi(2),
            to_b,
            to_c,
            b_is_short,
        })
    }

    /// `b`, and `c` in the basis of the summary.
    pub fn coefficients(&self, pair: &Pair) -> (Vec<f64>, Vec<f64>) {
        let (b, c) = if self.b_is_short { (&pair.s, &pair.l) } else { (&pair.l, &pair.s) };
        (self.to_b.apply(b), self.to_c.apply(c))
    }

    /// The best pair with this direction of `s`, the factors of its columns, and `r − T(s ⊗ l)`.
    fn project(&self, mut s: Vec<f64>) -> (Pair, Qr, Vec<f64>) {
        let length = dense::norm(&s);
        s.iter_mut().for_each(|entry| *entry /= length);
        let mut columns = Matrix::zeros(self.t.rows, self.long);
        for (block, share) in self.t.data.chunks(columns.data.len()).zip(&s) {
            dense::add_scaled(&mut columns.data, *share, block);
        }
        // Whitening leaves columns near length 1, so a far shorter one has cancelled.
        for j in 0..self.long {
            if dense::norm(columns.column(j)) <= DEPENDENT {
                columns.column_mut(j).fill(0.0);
            }
        }
        let qr = Qr::new(columns, DEPENDENT);
        let (l, residual) = qr.least_squares(&self.r);
        (Pair { s, l, excess: dense::dot(&residual, &residual) }, qr, residual)
    }

    /// Newton's step for the error as a function of `s` alone, with its curvatures made positive.
    fn newton_step(&self, Pair { s, l, .. }: &Pair, qr: &Qr, residual: &[f64]) -> Vec<f64> {
        let (k, n) = (self.short, self.long);
        let tangents = Matrix::from_fn(k, k, |i, j| f64::from(i == j) - s[i] * s[j]);
        let column = Matrix { rows: n, columns: 1, data: l.clone() };
        let mut moves = self.t.times(&kronecker_matrix(&tangents, &column));
        let pulls =
            Matrix { rows: n, columns: k, data: self.t.apply_transpose(residual) }.times(&tangents);
        let data = (0..k).flat_map(|j| qr.divide_transpose(pulls.column(j).to_vec())).collect();
        let (pulls, along) = (Matrix { rows: n, columns: k, data }, qr.q.transpose_times(&moves));
        dense::add_scaled(&mut moves.data, -1.0, &qr.q.times(&along).data);
        let mut hessian = moves.transpose_times(&moves);
        dense::add_scaled(&mut hessian.data, 2.0, &along.transpose_times(&pulls).data);
        dense::add_scaled(&mut hessian.data, -1.0, &pulls.transpose_times(&pulls).data);
        hessian.symmetrise();
        let (values, vectors) = hessian.eigen();
        let least = (DEPENDENT * dense::largest(&values)).max(f64::MIN_POSITIVE);
        let mut shares = vectors.apply_transpose(&moves.apply_transpose(residual));
        shares.iter_mut().zip(values).for_each(|(share, value)| *share /= value.abs().max(least));
        tangents.apply(&vectors.apply(&shares))
    }

    /// Descends from `s` to a local minimum.
    pub fn descend(&self, s: Vec<f64>) -> Pair {
        /// A step this short is within Newton's quadratic convergence, where the error itself is
        /// too flat to judge it.
        const SHORT: f64 = 1e-7;
        let mut at = self.project(s);
        for _ in 0..MOST_STEPS {
            let step = self.newton_step(&at.0, &at.1, &at.2);
            let length = dense::norm(&step);
            let moved = |share: f64| {
                self.project(at.0.s.iter().zip(&step).map(|(s, d)| s + share * d).collect())
            };
            if length <= SHORT {
                let last = moved(1.0).0;
                return if last.excess <= at.0.excess * (1.0 + DEPENDENT) { last } else { at.0 };
            }
            let shares =
                std::iter::successors(Some(length.recip().min(1.0)), |share| Some(0.3 * share));
            match shares.take(16).map(moved).find(|next| next.0.excess < at.0.excess) {
                Some(next) => at = next,
                None => break,
            }
        }
        at.0
    }

    /// The best local minimum from many starts.
    pub fn search(&self) -> Pair {
        let free = Qr { q: Matrix::default(), r: self.t.clone() }.divide(self.r.clone());
        let free = Matrix { rows: self.long, columns: self.short, data: free };
        let leading = free.transpose_times(&free).eigen().1.column(self.short - 1).to_vec();
        let (axes, mut random) = (Matrix::identity(self.short), fastrand::Rng::with_seed(0));
        let drawn = (0..STARTS).map(|_| (0..self.short).map(|_| random.f64() - 0.5).collect());
        let starts = axes.data.chunks(self.short).map(<[f64]>::to_vec).chain(drawn);
        let lower = |best: Pair, next: Pair| {
            if next.excess < best.excess || best.excess.is_nan() { next } else { best }
        };
        starts
            .take(if self.short == 1 { 1 } else { usize::MAX })
            .map(|s| self.descend(s))
            .fold(self.descend(leading), lower)
    }
}
