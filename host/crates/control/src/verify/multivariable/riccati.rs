//! A bound on the stabilising solution of `R(X) = AᵀX + XA − XBBᵀX + CᵀC = 0` over a cell.
//!
//! Let `R(X̄)` be negative definite on the cell. Then `X̄` is nowhere singular, so it is positive definite
//! everywhere if it is at the centre. The feedback `BᵀX̄` then stabilises, at a cost of at most `X̄`. So
//! `(A, B)` is stabilisable, and `X ≤ X̄`. Nothing here needs `X` itself to be nonsingular.
//!
//! `X̄` is the Taylor polynomial `X̃` of `X`, plus a `P` that outweighs its residual:
//! `R(X̃ + P) ≤ R(X̃) + ÃᵀP + PÃ`, with `Ã = A − BBᵀX̃`.

use loopsmith_math::dense::{Matrix, norm};

use super::definite::{is_dominant, is_positive_at_centre};
use super::frame::{Frame, Function};
use super::lyapunov::Lyapunov;

/// One Riccati equation on a cell, nearly solved, in states of its own.
pub struct Expansion<'a> {
    pub frame: Frame<'a>,
    /// `X̃`, which is exactly symmetric.
    solution: Function<'a>,
    /// `R(X̃)`.
    residual: Function<'a>,
    /// `A` and `B`.
    plant: [Function<'a>; 2],
    /// Of `Ã` at the centre.
    lyapunov: Lyapunov,
    /// For each variable, its share in the terms of the highest degree.
    pub blame: Vec<f64>,
}

/// `A − BBᵀX`, for constant matrices.
pub fn closed_loop(a: &Matrix, b: &Matrix, x: &Matrix) -> Matrix {
    let steered = b.times(&b.transpose_times(x));
    Matrix::from_fn(a.rows, a.rows, |i, j| a[(i, j)] - steered[(i, j)])
}

/// Changes the terms of one degree in `unknown` so that they cancel those of `residual`, which it returns.
fn cancel(
    lyapunov: &Lyapunov,
    unknown: &mut Function<'_>,
    residual: &Function<'_>,
    degree: usize,
) -> Vec<Matrix> {
    let places = residual.space().of_degree(degree);
    let terms: Vec<Matrix> = places.clone().map(|k| residual.coefficient(k)).collect();
    places.zip(lyapunov.solve(&terms)).for_each(|(k, change)| unknown.adjust(k, &change));
    terms
}

impl<'a> Expansion<'a> {
    /// `x` is about the solution at the centre, and `y` a typical one of the dual equation.
    pub fn new([a, b, c]: &[Function<'a>; 3], x: &Matrix, y: &Matrix) -> Option<Self> {
        let space = a.space();
        let frame =
            Frame::for_residuals(space, &closed_loop(&a.coefficient(0), &b.coefficient(0), x), y)?;
        let Frame { forth, back } = &frame;
        let a = back.transpose().times(&forth.times(a).transpose()).transpose();
        let (b, c) = (forth.times(b), c.times(back));
        let mut start = back.coefficient(0).transpose_times(x).times(&back.coefficient(0));
        start.symmetrise();
        let lyapunov = Lyapunov::new(&closed_loop(&a.coefficient(0), &b.coefficient(0), &start));
        let (sight, reach) = (c.transpose().times(&c), b.transpose());
        let residual = |x: &Function<'a>, degree: usize| {
            let (drift, gain) = (x.times_up_to(&a, degree), reach.times_up_to(x, degree));
            let effort = gain.transpose().times_up_to(&gain, degree);
            Function::combination(&[
                (1.0, &drift),
                (1.0, &drift.transpose()),
                (-1.0, &effort),
                (1.0, &sight),
            ])
        };
        let (mut solution, mut last) = (Function::constant(space, start), Vec::new());
        for degree in 0..=space.order() {
            let left = residual(&solution, degree);
            last = cancel(&lyapunov, &mut solution, &left, degree);
        }
        let powers = &space.exponents()[space.of_degree(space.order())];
        let blame = (0..space.of_degree(1).len())
            .map(|j| {
                powers
                    .iter()
                    .zip(&last)
                    .map(|(power, term)| power[j] as f64 * norm(&term.data))
                    .sum()
            })
            .collect();
        let residual = residual(&solution, space.order());
        Some(Self { frame, solution, residual, plant: [a, b], lyapunov, blame })
    }

    /// About how much the residual may add to tr(XY).
    pub fn cost(&self) -> f64 {
        self.residual.magnitude().data.iter().sum()
    }

    /// `X̄`, if it is proved. It outweighs a residual of at least `floor`, so that it is not nearly singular.
    pub fn bound(&self, floor: f64) -> Option<Function<'a>> {
        /// Each state also gets this share of the mean weight, since the errors in `P` spread.
        const SPREAD: f64 = 0.5;
        /// The multiples of `P` that are tried.
        const MULTIPLES: [f64; 5] = [0.8, 1.0, 1.4, 2.2, 5.0];
        let ([a, b], space, sizes) =
            (&self.plant, self.residual.space(), self.residual.magnitude());
        let (n, order) = (sizes.rows, space.order());
        let common = floor + SPREAD * self.cost() / n as f64;
        let weight = |i: usize, j: usize| {
            if i == j { common + sizes.column(i).iter().sum::<f64>() } else { 0.0 }
        };
        let steered = b.times(&b.transpose().times(&self.solution));
        let closed = Function::combination(&[(1.0, a), (-1.0, &steered)]);
        let decay = |p: &Function<'a>, degree: usize| {
            let half = p.times_up_to(&closed, degree);
            Function::combination(&[(1.0, &half), (1.0, &half.transpose())])
        };
        let mut p =
            Function::constant(space, self.lyapunov.solve(&[Matrix::from_fn(n, n, weight)]).pop()?);
        for degree in 1..=order {
            let left = decay(&p, degree);
            cancel(&self.lyapunov, &mut p, &left, degree);
        }
        let decay = decay(&p, order);
        let multiple = MULTIPLES.into_iter().find(|multiple| {
            is_dominant(&Function::combination(&[(-multiple, &decay), (-1.0, &self.residual)]))
        })?;
        Some(Function::combination(&[(1.0, &self.solution), (multiple, &p)]))
            .filter(is_positive_at_centre)
    }
}
