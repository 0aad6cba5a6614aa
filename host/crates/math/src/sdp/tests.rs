//! Semidefinite programs whose answers are known by construction, and a fuzz of SDPA files.

use super::{Affine, Builder, Method, Options, Problem, Shape, Solution, Status};
use crate::progress::Silent;

const METHODS: [Method; 2] = [Method::PrimalDual, Method::Projective];

/// Minimise x + y where [x 1; 1 y] ⪰ 0 and x ≥ 2, so the optimum is 2.5 at (2, 1/2).
const HYPERBOLA: &str = "2\n2\n2 -1\n1 1\n0 1 1 2 -1\n0 2 1 1 2\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n";

fn solve(problem: &Problem, method: Method) -> Solution {
    let options = Options { method, ..Options::default() };
    problem.solve(&options, &Silent).unwrap()
}

fn solve_text(text: &str, method: Method) -> Solution {
    solve(&Problem::from_sdpa(text).unwrap(), method)
}

#[track_caller]
fn assert_optimal(solution: &Solution, optimum: f64) {
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.accuracy);
    let error = (solution.objective - optimum).abs() / optimum.abs();
    assert!(error < 1e-6, "{} against {optimum}", solution.objective);
}

/// A problem built around a complementary pair of diagonal matrices, with its optimum. Variables and
/// rows come in units up to `10^spread` apart.
fn planted(seed: u64, spread: i32) -> (Problem, f64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let shapes = [Shape::Dense(random.usize(2..45)), Shape::Dense(4), Shape::Diagonal(6)];
    let mut unit = || 10_f64.powi(random.i32(-spread..=spread));
    let rows = shapes.map(|shape| (0..shape.size()).map(|_| unit().sqrt()).collect::<Vec<_>>());
    let units: Vec<f64> = (0..2 + seed % 11).map(|_| unit()).collect();
    let (mut cost, mut optimum, mut entries) = (vec![0.0; units.len()], 0.0, Vec::new());
    for (b, shape) in shapes.iter().enumerate() {
        for (i, j) in (0..shape.size()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            // X is 1 on the even rows of the diagonal, Y is 1 on the odd, and each x is 1.
            let (slack, dual) = (f64::from(i == j && i % 2 == 0), f64::from(i == j && i % 2 == 1));
            let scale = rows[b][i] * rows[b][j];
            entries.push((None, b, (i, j), -slack * scale));
            for (k, unit) in units.iter().enumerate() {
                // The first matrix is the identity, so that the primal has an interior.
                let value = match k {
                    0 => f64::from(i == j),
                    _ if i != j && (b == 2 || random.f64() < 0.7) => 0.0,
                    _ => random.f64() - 0.5,
                };
                entries.push((Some(k), b, (i, j), value * scale * unit));
                entries.push((None, b, (i, j), value * scale));
                cost[k] += value * dual * unit;
                optimum += value * dual;
            }
        }
    }
    let mut problem = Problem::new(cost, &shapes).unwrap();
    for (variable, block, place, value) in entries {
        problem.add(variable, block, place, value).unwrap();
    }
    (problem, optimum)
}

#[test]
fn planted_optima_are_found_in_any_units() {
    for seed in 0..30 {
        let (problem, optimum) = planted(seed, [0, 2, 4][seed as usize % 3]);
        assert_optimal(&solve(&problem, Method::PrimalDual), optimum);
        if seed < 8 {
            assert_optimal(&solve(&problem, Method::Projective), optimum);
        }
    }
}

#[test]
fn the_builder_finds_the_theta_number_of_the_pentagon() {
    // The least t with tI ⪰ J + Z, for Z free on the edges, is √5 (Lovász).
    let mut builder = Builder::new();
    let t = builder.scalar();
    let mut matrix = &(&t * &Affine::identity(5)) - &Affine::constant(5, 5, |_, _| 1.0);
    for k in 0..5 {
        let edge = Affine::constant(5, 5, |i, j| f64::from(i == k && j == (k + 1) % 5));
        matrix = &matrix + &(&builder.scalar() * &edge);
    }
    builder.require_semidefinite(&matrix);
    builder.minimize(&t);
    for method in METHODS {
        assert_optimal(&solve(&builder.build().unwrap(), method), 5_f64.sqrt());
    }
}

#[test]
fn the_bounded_real_lemma_gives_the_peak_of_a_resonance() {
    // 1/(s² + 2ζs + 1) peaks at 1/(2ζ√(1 − ζ²)).
    let zeta = 0.1;
    let a = Affine::constant(2, 2, |i, j| [[0.0, 1.0], [-1.0, -2.0 * zeta]][i][j]);
    let b = Affine::constant(2, 1, |i, _| i as f64);
    let c = Affine::constant(1, 2, |_, j| 1.0 - j as f64);
    let mut builder = Builder::new();
    let (p, square) = (builder.symmetric(2), builder.scalar());
    let (corner, side) = (&(&(&p * &a) * 2.0) + &(&c.transpose() * &c), &p * &b);
    builder.require_semidefinite(&-&Affine::blocks(&[
        &[&corner, &side],
        &[&side.transpose(), &-&square],
    ]));
    builder.minimize(&square);
    let solution = solve(&builder.build().unwrap(), Method::PrimalDual);
    assert_optimal(&solution, 1.0 / (4.0 * zeta * zeta * (1.0 - zeta * zeta)));
    assert_eq!(square.value(&solution.x), [[solution.objective]]);
}

#[test]
fn infeasibility_comes_with_a_certificate() {
    for method in METHODS {
        // x ≥ 1 and x ≤ −1: half of each adds up to 0 ≥ 1.
        let none = solve_text("1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 -1\n", method);
        assert_eq!(none.status, Status::PrimalInfeasible);
        assert!((0..2).all(|i| (none.dual.get(0, i, i) - 0.5).abs() < 1e-8));
        // Minimise x − 2y where y ≥ x ≥ 0.
        let ray = solve_text("2\n1\n-2\n1 -2\n1 1 1 1 1\n1 1 2 2 -1\n2 1 2 2 1\n", method);
        assert_eq!(ray.status, Status::DualInfeasible);
        let (x, y) = (ray.x[0], ray.x[1]);
        assert!(x > -1e-9 && y - x > -1e-9 && (x - 2.0 * y + 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_far_or_tiny_optimum_is_neither_infeasible_nor_zero() {
    for (slope, bound, cost) in [(1e-12, 1.0, 1.0), (1.0, 1e12, 1.0), (1.0, 1e-9, 1e-9)] {
        let text = format!("1\n1\n-2\n{cost}\n0 1 1 1 {bound}\n1 1 1 1 {slope}\n1 1 2 2 1\n");
        for method in METHODS {
            assert_optimal(&solve_text(&text, method), cost * bound / slope);
        }
    }
}

#[test]
fn a_large_number_hides_no_other_constraint() {
    for (method, large) in METHODS.into_iter().flat_map(|it| [1e8, 1e12, 1e20].map(|n| (it, n))) {
        // x ≥ 2 and x ≤ 1, beside y ≥ large.
        let text = format!(
            "2\n1\n-3\n0 1\n0 1 1 1 2\n0 1 2 2 -1\n0 1 3 3 {large}\n1 1 1 1 1\n1 1 2 2 -1\n2 1 3 3 1\n"
        );
        assert_eq!(
            solve_text(&text, method).status,
            Status::PrimalInfeasible,
            "{method:?} {large}"
        );
        // 2 ≤ x ≤ 3 and x ≤ large, at no cost.
        let text = format!(
            "1\n1\n-3\n0\n0 1 1 1 2\n0 1 2 2 -3\n0 1 3 3 -{large}\n1 1 1 1 1\n1 1 2 2 -1\n1 1 3 3 -1\n"
        );
        let found = solve_text(&text, method);
        assert!(found.status == Status::Optimal && (2.0..=3.0).contains(&found.x[0]), "{found:?}");
        // The least −x where 2 ≤ x ≤ large: a far bound that does count.
        let text = format!("1\n1\n-2\n-1\n0 1 1 1 2\n0 1 2 2 -{large}\n1 1 1 1 1\n1 1 2 2 -1\n");
        assert_optimal(&solve_text(&text, method), -large);
        // The least large·x − y where x ≥ 1 and y ≥ 1.
        let text = format!("2\n1\n-2\n{large} -1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n2 1 2 2 1\n");
        assert_ne!(solve_text(&text, method).status, Status::Optimal, "{method:?} {large}");
    }
}

#[test]
fn a_chain_of_large_factors_is_neither_infeasible_nor_unbounded() {
    // x ≥ 1, y ≥ 10⁶x and z ≥ 10⁶y with the least z; then all the other way round.
    for sign in [1.0, -1.0] {
        let mut problem = Problem::new(vec![0.0, 0.0, sign], &[Shape::Diagonal(3)]).unwrap();
        problem.add(None, 0, (0, 0), sign).unwrap();
        for k in 0..3 {
            problem.add(Some(k), 0, (k, k), sign).unwrap();
        }
        for k in 1..3 {
            problem.add(Some(k - 1), 0, (k, k), -1e6 * sign).unwrap();
        }
        assert_optimal(&solve(&problem, Method::PrimalDual), 1e12 * sign);
    }
}

#[test]
fn a_primal_with_no_interior_is_solved() {
    // x + y = 1 as two inequalities, and [x 0.3; 0.3 y] ⪰ 0: x runs from 0.1 to 0.9.
    let text = "2\n2\n2 -2\n1 2\n0 1 1 2 -0.3\n0 2 1 1 1\n0 2 2 2 -1\n\
                1 1 1 1 1\n1 2 1 1 1\n1 2 2 2 -1\n2 1 2 2 1\n2 2 1 1 1\n2 2 2 2 -1\n";
    METHODS.into_iter().for_each(|method| assert_optimal(&solve_text(text, method), 1.1));
}

#[test]
fn a_dual_with_one_feasible_point_is_solved() {
    // Minimise 3x + 5y where x + y ≥ 7 and x + 2y ≥ 9, so only Y = diag(1, 2) is feasible.
    let text = "2\n1\n-2\n3 5\n0 1 1 1 7\n0 1 2 2 9\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 2 2\n";
    METHODS.into_iter().for_each(|method| assert_optimal(&solve_text(text, method), 25.0));
}

#[test]
fn a_duality_gap_is_never_optimal() {
    // Minimise x where [0 x 0; x y 0; 0 0 x+1] ⪰ 0: the primal reaches 0 and the dual −1.
    let text = "2\n1\n3\n1 0\n0 1 3 3 -1\n1 1 1 2 1\n1 1 3 3 1\n2 1 2 2 1\n";
    let solution = solve_text(text, Method::PrimalDual);
    assert!(matches!(solution.status, Status::Stalled | Status::Inaccurate), "{solution:?}");
}

#[test]
fn dependent_matrices_are_dropped_unless_their_costs_disagree() {
    // F₃ = F₁ + F₂, and F₄ = 0.
    let with = |costs: &str| {
        HYPERBOLA.replace("2\n2\n2 -1\n1 1\n", &format!("4\n2\n2 -1\n{costs}\n"))
            + "3 1 1 1 1\n3 1 2 2 1\n3 2 1 1 1\n4 1 1 1 0\n"
    };
    for method in METHODS {
        let solution = solve_text(&with("1 1 2 0"), method);
        assert_optimal(&solution, 2.5);
        assert_eq!(solution.dependent.len(), 2);
        assert_eq!(solve_text(&with("1 1 3 0"), method).status, Status::DualInfeasible);
        assert_eq!(solve_text(&with("1 1 2 1"), method).status, Status::DualInfeasible);
    }
    assert_eq!(
        solve_text("1\n1\n1\n0\n0 1 1 1 1\n1 1 1 1 0\n", METHODS[0]).status,
        Status::PrimalInfeasible
    );
    assert_eq!(
        solve_text("1\n1\n1\n0\n0 1 1 1 -1\n1 1 1 1 0\n", METHODS[0]).status,
        Status::Optimal
    );
}

#[test]
fn mutated_files_are_solved_or_refused_at_a_place() {
    let pieces = [
        "0",
        "1",
        "2",
        "-",
        "-3",
        " ",
        "\n",
        ",",
        "{",
        "*",
        "\"",
        ".",
        "e",
        "e-320",
        "e59",
        "nan",
        "é",
        "−",
        "=",
        "4294967297",
        "18446744073709551616",
    ];
    let mut random = fastrand::Rng::with_seed(8);
    let (mut solved, mut refused) = (0, 0);
    for round in 0..6000 {
        let mut letters: Vec<char> = HYPERBOLA.chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..letters.len());
            let end = (at + random.usize(..3)).min(letters.len());
            letters
                .splice(at..end, random.choice(pieces).unwrap().chars().take(random.usize(..30)));
        }
        let text: String = letters.into_iter().collect();
        match Problem::from_sdpa(&text) {
            Ok(problem) if problem.shapes().all(|shape| shape.size() < 10) => {
                let solution = solve(&problem, METHODS[round % 2]);
                let finite = solution.objective.is_finite() && solution.accuracy.worst() <= 1e-7;
                assert!(solution.status != Status::Optimal || finite, "{text}");
                solved += 1;
            }
            Ok(_) => {}
            Err(error) => {
                assert!(error.message().starts_with("line "), "{error} in {text}");
                assert!(error.place().is_some_and(|(span, _)| span.end <= text.len()), "{text}");
                refused += 1;
            }
        }
    }
    assert!(solved > 200 && refused > 2000, "{solved} solved, {refused} refused");
}
