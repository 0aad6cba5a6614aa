//! Coordinates `z = Rx` in which `|z|` falls, guessed in floating point. Each `R` is upper triangular.

use loopsmith_math::dense::{Matrix, Qr, balancing};
use loopsmith_math::progress::Progress;
use loopsmith_math::sdp::{Affine, Builder, Options};

/// `R A R⁻¹`.
pub fn transformed(a: &Matrix, r: &Matrix) -> Matrix {
    r.times(a).times_transpose(&r.transpose().invert_lower())
}

/// The symmetric `P` with `AᵀP + PA = −decay`.
fn lyapunov(a: &Matrix, decay: &Matrix) -> Matrix {
    let n = a.rows;
    let place = |i: usize, j: usize| i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
    let (mut operator, mut right) = (Matrix::zeros(place(n, 0), place(n, 0)), Vec::new());
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        for k in 0..n {
            operator[(place(i, j), place(k, j))] -= a[(k, i)];
            operator[(place(i, j), place(i, k))] -= a[(k, j)];
        }
        right.push(decay[(i, j)]);
    }
    let entries = Qr::new(operator, 0.0).least_squares(&right).0;
    Matrix::from_fn(n, n, |i, j| entries[place(i, j)])
}

/// An `R` of determinant 1 for one stable `A`, which is a smooth function of `A`.
///
/// The decay that is asked for is the inverse of the controllability Gramian. That leaves a normal
/// matrix alone, and asks of each mode what its damping gives.
pub fn for_one(a: &Matrix) -> Option<Matrix> {
    /// A second round raises the rates by about a fifth, and further ones lower them.
    const ROUNDS: usize = 2;
    const SWEEPS: usize = 40;
    let (n, scales) = (a.rows, balancing(a.rows, |i, j| a[(i, j)], SWEEPS));
    let mut r = Matrix::from_fn(n, n, |i, j| if i == j { scales[i] } else { 0.0 });
    for _ in 0..ROUNDS {
        let here = transformed(a, &r);
        let gramian = lyapunov(&here.transpose(), &Matrix::identity(n));
        let decay = gramian.cholesky()?.invert_lower().gram_of_lower();
        r = lyapunov(&here, &decay).cholesky()?.transpose_times(&r);
    }
    let size = ((0..n).map(|i| r[(i, i)].ln()).sum::<f64>() / n as f64).exp();
    Some(Matrix::from_fn(n, n, |i, j| r[(i, j)] / size))
}

/// `(AᵀA)^(−1/4)`, which for a nearly normal `A` brings every mode to the same speed.
fn levelling(a: &Matrix) -> Matrix {
    let (values, vectors) = a.transpose_times(a).eigen();
    let floor = f64::EPSILON * values[values.len() - 1];
    Matrix::from_fn(a.rows, a.rows, |i, j| vectors[(i, j)] * values[j].max(floor).powf(-0.25))
        .times_transpose(&vectors)
}

/// One `R` for all of `matrices`, by a semidefinite program in the coordinates `start`. Its decay
/// is the largest share of each mode's speed.
pub fn for_all(matrices: &[Matrix], start: &Matrix, progress: &dyn Progress) -> Option<Matrix> {
    /// A guess needs no more accuracy than this.
    const TOLERANCE: f64 = 1e-5;
    const MOST_ITERATIONS: usize = 30;
    let n = start.rows;
    let constant = |m: &Matrix| Affine::constant(n, n, |i, j| m[(i, j)]);
    let mut builder = Builder::new();
    let (p, margin) = (builder.symmetric(n), builder.scalar());
    for matrix in matrices {
        let a = transformed(matrix, start);
        let weight = levelling(&a);
        let decay = &(&(&constant(&weight) * &p) * &constant(&a.times(&weight))) * -2.0;
        builder.require_semidefinite(&(&decay - &(&margin * &Affine::identity(n))));
    }
    builder.require_semidefinite(&p);
    builder.require_semidefinite(&(&Affine::constant(1, 1, |_, _| n as f64) - &p.trace()));
    builder.minimize(&-&margin);
    let mut options = Options::default();
    (options.tolerance, options.good_enough) = (TOLERANCE, f64::INFINITY);
    options.max_iterations = Some(MOST_ITERATIONS);
    let x = builder.build().ok()?.solve(&options, progress).ok()?.x;
    (margin.value(&x)[0][0] > TOLERANCE).then_some(())?;
    let rows = p.value(&x);
    Some(Matrix::from_fn(n, n, |i, j| rows[i][j]).cholesky()?.transpose_times(start))
}
