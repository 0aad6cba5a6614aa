//! Random problems whose verdict is planted, in any units and order, and beside redundant bounds.

use fastrand::Rng;

use super::{Method, Options, Problem, Shape, Solution, Status};
use crate::dense;
use crate::dense::Matrix;
use crate::progress::Silent;
use crate::soak::seeds;

/// A problem in small whole numbers: for each block, `F₀` and then each `Fᵢ`.
struct Plain {
    cost: Vec<f64>,
    blocks: Vec<Vec<Matrix>>,
    verdict: Status,
    optimum: f64,
}

fn whole(random: &mut Rng) -> f64 {
    f64::from(random.i32(-3..=3))
}

fn scalar(value: f64) -> Matrix {
    Matrix::from_fn(1, 1, |_, _| value)
}

/// The row `Σ slopeᵢxᵢ ≥ constant`.
fn inequality(constant: f64, slopes: impl Iterator<Item = f64>) -> Vec<Matrix> {
    [constant].into_iter().chain(slopes).map(scalar).collect()
}

/// Built around a point and a complementary pair `X` and `Y`, and then perhaps spoilt.
fn planted(random: &mut Rng) -> Plain {
    let m = random.usize(1..6);
    let x: Vec<f64> = (0..m).map(|_| whole(random)).collect();
    let (mut cost, mut blocks) = (vec![0.0; m], Vec::new());
    for _ in 0..random.usize(2..8) {
        let n = [1, 1, 1, 2, 3, 4][random.usize(..6)];
        let active: Vec<bool> = (0..n).map(|_| random.bool()).collect();
        let mut constant = Matrix::from_fn(n, n, |i, j| -f64::from(i == j && !active[i]));
        let mut block = Vec::new();
        for k in 0..m {
            let drawn: Vec<f64> =
                (0..n * n).map(|_| whole(random) * f64::from(random.bool())).collect();
            // The first matrix is the identity, so that the primal has an interior.
            let entry = |i: usize, j: usize| {
                if k == 0 { f64::from(i == j) } else { drawn[i.min(j) * n + i.max(j)] }
            };
            let matrix = Matrix::from_fn(n, n, entry);
            dense::add_scaled(&mut constant.data, x[k], &matrix.data);
            cost[k] += (0..n).filter(|i| active[*i]).map(|i| matrix[(i, i)]).sum::<f64>();
            block.push(matrix);
        }
        block.insert(0, constant);
        blocks.push(block);
    }
    let (optimum, mut verdict) = (dense::dot(&cost, &x), Status::Optimal);
    match random.u8(..5) {
        0 => {
            blocks.push(inequality(1.0 - optimum, cost.iter().map(|c| -c)));
            verdict = Status::PrimalInfeasible;
        }
        1 => (cost[0], verdict) = (-1.0, Status::DualInfeasible),
        _ => {}
    }
    Plain { cost, blocks, verdict, optimum }
}

impl Plain {
    /// Adds bounds that change nothing, and perhaps a variable of its own with a large value.
    fn pad(&mut self, random: &mut Rng) {
        let m = self.cost.len();
        let far = 10_f64.powi(random.i32(3..=20));
        for (k, sign) in (0..m).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
            if random.bool() && (self.verdict != Status::DualInfeasible || k > 0 || sign > 0.0) {
                self.blocks.push(inequality(-far, (0..m).map(|i| sign * f64::from(i == k))));
            }
        }
        if random.u8(..3) == 0 {
            for block in &mut self.blocks {
                block.push(Matrix::zeros(block[0].rows, block[0].rows));
            }
            let (large, cost) = (10_f64.powi(random.i32(3..=20)), f64::from(random.bool()));
            self.blocks.push(inequality(large, (0..=m).map(|i| f64::from(i == m))));
            self.cost.push(cost);
            self.optimum += cost * large;
        }
    }

    /// The problem with variables and rows in units up to `10^spread` from 1, and those of `x`.
    fn in_units(&self, random: &mut Rng, spread: i32) -> (Problem, Vec<f64>) {
        let mut unit = || 10_f64.powi(random.i32(-spread..=spread));
        let units: Vec<f64> = self.cost.iter().map(|_| unit()).collect();
        let shapes: Vec<Shape> = self.blocks.iter().map(|it| Shape::Dense(it[0].rows)).collect();
        let cost = self.cost.iter().zip(&units).map(|(cost, unit)| cost * unit).collect();
        let mut problem = Problem::new(cost, &shapes).unwrap();
        for (b, block) in self.blocks.iter().enumerate() {
            let rows: Vec<f64> = (0..block[0].rows).map(|_| unit().sqrt()).collect();
            for (k, matrix) in block.iter().enumerate() {
                let variable = k.checked_sub(1);
                for (i, j) in (0..rows.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                    let factor = rows[i] * rows[j] * variable.map_or(1.0, |k| units[k]);
                    problem.add(variable, b, (i, j), matrix[(i, j)] * factor).unwrap();
                }
            }
        }
        (problem, units)
    }

    /// Checks a verdict against the planted one, and an optimal point against the plain data.
    fn check(&self, found: &Solution, units: &[f64]) {
        assert_eq!(found.status, self.verdict, "{found:?}");
        if found.status != Status::Optimal {
            return;
        }
        let error = (found.objective - self.optimum).abs();
        assert!(error <= 1e-5 * self.optimum.abs().max(1.0), "{} for {found:?}", self.optimum);
        for block in &self.blocks {
            let (mut slack, mut terms) = (Matrix::zeros(block[0].rows, block[0].rows), 0.0);
            let factors = [-1.0].into_iter().chain(found.x.iter().zip(units).map(|(x, u)| x * u));
            for (matrix, factor) in block.iter().zip(factors) {
                dense::add_scaled(&mut slack.data, factor, &matrix.data);
                terms += factor.abs() * dense::largest(&matrix.data);
            }
            let allowed = 1e-5 * dense::largest(&block[0].data).max(1.0) + 1e-13 * terms;
            assert!(slack.eigenvalues()[0] >= -allowed, "{slack:?} in {found:?}");
        }
    }
}

/// No verdict may be wrong, and at least `share` of the cases must get one.
fn soak(method: Method, share: f64) {
    let (mut cases, mut decided) = (0.0, 0.0);
    for seed in seeds(400) {
        let random = &mut Rng::with_seed(seed);
        let mut plain = planted(random);
        if random.u8(..4) > 0 {
            plain.pad(random);
        }
        random.shuffle(&mut plain.blocks);
        let (problem, units) = plain.in_units(random, [0, 0, 3, 9][seed as usize % 4]);
        let found = problem.solve(&Options { method, ..Options::default() }, &Silent).unwrap();
        cases += 1.0;
        if found.is_decided() {
            decided += 1.0;
            plain.check(&found, &units);
        }
    }
    assert!(decided >= share * cases - 3.0, "{decided} of {cases} were decided");
}

#[test]
fn soak_the_primal_dual_method_finds_planted_verdicts() {
    soak(Method::PrimalDual, 0.95);
}

#[test]
fn soak_the_projective_method_finds_planted_verdicts() {
    soak(Method::Projective, 0.8);
}
