//! Global minimisation, on test functions whose minimisers are published or plain to see.

use loopsmith_math::expr::Expr;
use loopsmith_tests::{Run, command};
use serde_json::Value;

fn run(formula: &str, constraints: &[&str]) -> Run {
    let constraints = constraints.iter().flat_map(|constraint| ["--subject-to", constraint]);
    Run::of(command!().args(["minimize", formula, "--json"]).args(constraints))
}

fn points(json: &Value) -> Vec<Vec<f64>> {
    let point =
        |point: &Value| point.as_object().unwrap().values().map(|x| x.as_f64().unwrap()).collect();
    json["minimizers"].as_array().unwrap().iter().map(point).collect()
}

/// Checks that the minimum and exactly these minimisers are found, in lexicographic order.
#[track_caller]
fn check<const N: usize>(formula: &str, constraints: &[&str], minimum: f64, expected: &[[f64; N]]) {
    let json = run(formula, constraints).exits(0).json();
    assert!(json["global"] == true && json["complete"] == true, "{json}");
    let gap = minimum - json["lower_bound"].as_f64().unwrap();
    assert!(gap.abs() <= 1e-6 * minimum.abs().max(1.0), "{json}");
    let found = points(&json);
    assert_eq!(found.len(), expected.len(), "{json}");
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * b.abs().max(1.0);
    assert!(found.iter().flatten().zip(expected.iter().flatten()).all(close), "{json}");
}

#[test]
fn classic_functions_give_every_minimiser() {
    let camel = "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4";
    check(camel, &[], -1.0316285, &[[-0.0898420, 0.7126564], [0.0898420, -0.7126564]]);
    let himmelblau =
        [[-3.779310, -3.283186], [-2.805118, 3.131312], [3.0, 2.0], [3.584428, -1.848126]];
    check("(x^2 + y - 11)^2 + (x + y^2 - 7)^2", &[], 0.0, &himmelblau);
    check("100*(y - x^2)^2 + (1 - x)^2", &[], 0.0, &[[1.0, 1.0]]);
    let goldstein_price = "(1 + (x+y+1)^2*(19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2)) \
                           * (30 + (2*x-3*y)^2*(18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2))";
    check(goldstein_price, &[], 3.0, &[[0.0, -1.0]]);
}

#[test]
fn motzkin_is_minimised_although_it_is_no_sum_of_squares() {
    let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
    check("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1", &[], 0.0, &corners);
}

#[test]
fn constraints_of_each_kind_hold() {
    let root = 0.5_f64.sqrt();
    check("-x*y", &["x^2 + y^2 <= 1"], -0.5, &[[-root, -root], [root, root]]);
    check("x + y", &["x^2 + y^2 = 1"], -2.0 * root, &[[-root, -root]]);
    check("-x - 2*y", &["x >= 0", "0 <= y <= 3", "-x - y >= -4"], -7.0, &[[1.0, 3.0]]);
    let strips = ["(x-1)^2 <= 1", "(x-y)^2 <= 1", "(y-3)^2 <= 1"];
    check("-(x-1)^2 - (x-y)^2 - (y-3)^2", &strips, -2.0, &[[1.0, 2.0], [2.0, 2.0], [2.0, 3.0]]);
    // Problem 71 of Hock and Schittkowski.
    let limits = ["a*b*c*d >= 25", "a^2+b^2+c^2+d^2 = 40", "1<=a<=5, 1<=b<=5, 1<=c<=5, 1<=d<=5"];
    check("a*d*(a+b+c) + c", &limits, 17.0140173, &[[1.0, 4.7429994, 3.8211503, 1.3794082]]);
    // A ring of five has ten largest cuts, each of four edges.
    let cuts = run("a*b + b*c + c*d + d*e + e*a", &["a^2=1, b^2=1, c^2=1, d^2=1, e^2=1"]).json();
    assert_eq!((points(&cuts).len(), cuts["value"].as_f64()), (10, Some(-3.0)));
}

#[test]
fn scale_and_degeneracy_do_not_mislead() {
    check("(x - 1e6)^4 + (y - 3)^2", &[], 0.0, &[[1e6, 3.0]]);
    check("(x - 1.3)^4 + (y + 2)^6", &[], 0.0, &[[1.3, -2.0]]);
    check("(x - 1)^2*(x - 1.001)^2", &[], 0.0, &[[1.0], [1.001]]);
    check("(x - 1)^2*(x - 1.001)^2 + y^2", &[], 0.0, &[[1.0, 0.0], [1.001, 0.0]]);
    check("x + y", &["(x - 0.1)^2 + (y - 0.3)^2 <= 0"], 0.4, &[[0.1, 0.3]]);
    check("(x^2 - 1)^2 + 1e-7*x", &[], -1e-7, &[[-1.0]]);
    check("x*y", &["1000 <= x <= 1001", "-3 <= y <= -2"], -3003.0, &[[1001.0, -3.0]]);
    // The well at 0 is only local; the other is at the larger root of 8e-7·x² − 3e-3·x + 2.
    let x = (3e-3 + (9e-6_f64 - 6.4e-6).sqrt()) / 1.6e-6;
    check("x^2 - 1e-3*x^3 + 2e-7*x^4", &[], x * x * (1.0 - 1e-3 * x + 2e-7 * x * x), &[[x]]);
}

#[test]
fn a_tiny_coefficient_hides_no_well_and_no_feasible_point() {
    for tiny in ["1e-8", "1e-15"] {
        check("x", &[&format!("x^3 - 5*x^2 >= {tiny}, 0 <= x <= 10")], 5.0, &[[5.0]]);
    }
    // The slope is x·(4x² − 33x + 60).
    let x = (33.0 + 129_f64.sqrt()) / 8.0;
    let depth = x * x * (x - 5.0) * (x - 6.0);
    check("x^2*(x - 5)*(x - 6) + 1e-15*x + y^2", &[], depth, &[[x, 0.0]]);
    check("x^2 - 1e-15*x^4", &["-1e9 <= x <= 1e9"], 1e18 - 1e21, &[[-1e9], [1e9]]);
    check("x + y^2", &["x^3 - 5*x^2 >= 1e-8, 0 <= x <= 10"], 5.0, &[[5.0, 0.0]]);
}

#[test]
fn a_steep_fall_to_the_edge_of_the_box_is_followed() {
    let sides = "-100 <= x <= 100, -10 <= y <= 10";
    check("x^3 - 6*x^2 - x + y", &[sides], -1_059_910.0, &[[-100.0, -10.0]]);
}

#[test]
fn a_wide_box_changes_nothing() {
    for reach in ["1e3", "1e9", "1e12", "1e20"] {
        let sides = format!("-{reach} <= x <= {reach}, -{reach} <= y <= {reach}");
        let corners = |y: f64| [[-1.0, -y], [-1.0, y], [1.0, -y], [1.0, y]];
        check("(x^2 - 1)^2 + (y^2 - 4)^2", &[&sides], 0.0, &corners(2.0));
        check("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1", &[&sides], 0.0, &corners(1.0));
    }
}

#[test]
fn planted_minimisers_are_all_found() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..12 {
        let mut planted: Vec<[f64; 2]> = (0..random.i32(1..4))
            .map(|k| {
                [f64::from(10 * k + random.i32(-9..0)) / 4.0, f64::from(random.i32(-20..20)) / 10.0]
            })
            .collect();
        planted.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let wells: Vec<String> =
            planted.iter().map(|[x, y]| format!("((x - ({x}))^2 + (y - ({y}))^2)")).collect();
        check(&format!("{} + 2", wells.join("*")), &[], 2.0, &planted);
    }
}

#[test]
fn wells_that_rounding_blurs_are_still_told_apart() {
    let wells = "((x-1)*(x-2)*(x-3)*(x-4)*(x-5)*(x-6)*(x-7)*(x-8))^2";
    let found = points(&run(wells, &[]).exits(0).json());
    assert_eq!(found, (1..=8).map(|x| vec![f64::from(x)]).collect::<Vec<_>>());
    let found = points(&run(&format!("{wells} + x"), &[]).json());
    assert!(found.len() == 1 && (found[0][0] - 1.0).abs() < 1e-6, "{found:?}");
}

#[test]
fn a_feasible_set_need_not_be_bounded() {
    // By the inequality of arithmetic and geometric means.
    let corners = [[-1.0, -1.0, 1.0], [-1.0, 1.0, -1.0], [1.0, -1.0, -1.0], [1.0, 1.0, 1.0]];
    check("x^2 + y^2 + z^2", &["x*y*z = 1"], 3.0, &corners);
    let golden = (1.0 + 5.0_f64.sqrt()) / 2.0;
    let corners = [[-golden, -1.0], [-golden, 1.0], [golden, -1.0], [golden, 1.0]];
    check("x^2 + y^2", &["y^2 >= 1, x^2 - x*y >= 1, x^2 + x*y >= 1"], 2.0 + golden, &corners);
}

#[test]
fn a_valley_that_falls_for_ever_gets_no_bound() {
    let json =
        Run::of(command!().args(["minimize", "(x^2 - 2*y^2)^2 - x", "--max-order", "3", "--json"]))
            .json();
    assert!(json["global"] == false && json["lower_bound"].is_null(), "{json}");
}

#[test]
fn an_empty_set_is_called_empty() {
    let sets: [&[&str]; 5] = [
        &["x^2 + y^2 <= 1", "x >= 2"],
        &["x^2 = -1"],
        &["x + y = 1", "x + y = 2"],
        &["x >= 1", "x <= 0.999999"],
        &["1 <= 0"],
    ];
    for constraints in sets {
        let json = run("x", constraints).exits(0).json();
        assert!(json["status"] == "infeasible" && json["global"] == false, "{json}");
        assert!(points(&json).is_empty());
    }
}

#[test]
fn an_unbounded_problem_comes_with_a_falling_curve() {
    let problems: [(&str, &[&str]); 6] = [
        ("x^3 + y", &[]),
        ("x^2 + y^2 - 1e-9*x^4", &[]),
        ("(3*x - 7*y)^2 + x", &[]),
        ("(y - x^2)^2 - x", &[]),
        ("-x", &["x*y = 1"]),
        ("x", &["x^2 - y^2 = 1"]),
    ];
    for (formula, constraints) in problems {
        let json = run(formula, constraints).exits(0).json();
        assert!(json["status"] == "unbounded" && json["lower_bound"].is_null(), "{json}");
        let along = |name: &str| {
            Expr::parse(json["curve"][name].as_str()?).ok()?.to_f64(|_| Some(1048576.0)).ok()
        };
        assert!(Expr::parse(formula).unwrap().to_f64(along).unwrap() < -1e5, "{json}");
    }
}

#[test]
fn an_irrational_branch_is_followed_between_two_curves() {
    for (formula, equality) in
        [("-x", "x^2 - 2*y^2 - 1"), ("-x - y", "y^2 - x^3 - 1"), ("y", "x^3 + y^3 - 1")]
    {
        let json = run(formula, &[&format!("{equality} = 0")]).exits(0).json();
        assert_eq!(json["status"], "unbounded");
        let [from, to] = [0.0, 1.0].map(|lambda| {
            let value = |name: &str| Some(if name == "t" { 1048576.0 } else { lambda });
            let at =
                |name: &str| Expr::parse(json["curve"][name].as_str()?).ok()?.to_f64(value).ok();
            [formula, equality].map(|text| Expr::parse(text).unwrap().to_f64(at).unwrap())
        });
        assert!(from[0].max(to[0]) < -1e5 && from[1] * to[1] <= 0.0, "{json}");
    }
    // Curves on one side of these branches fall, but the branches themselves do not.
    check("x^2 - y^4", &["x^2 = y^4 + (y - 1)^2"], 0.0, &[[-1.0, 1.0], [1.0, 1.0]]);
}

#[test]
fn a_continuum_is_global_but_not_complete() {
    for (formula, constraints) in
        [("(x^2 + y^2 - 1)^2 - 1", &[][..]), ("-x^2 - y^2", &["x^2 + y^2 <= 1"])]
    {
        let json = run(formula, constraints).exits(0).json();
        assert!(
            json["status"] == "continuum" && json["global"] == true && json["complete"] == false
        );
        assert!((json["lower_bound"].as_f64().unwrap() + 1.0).abs() < 1e-8);
        let on_circle =
            points(&json).iter().filter(|p| (p[0].hypot(p[1]) - 1.0).abs() < 1e-8).count();
        assert_eq!(on_circle, 4, "{json}");
    }
}

#[test]
fn an_infimum_that_is_not_attained_is_not_global() {
    for (formula, constraints) in [("(x*y - 1)^2 + x^2", &[][..]), ("x", &["x*y >= 1", "x >= 0"])] {
        let json = run(formula, constraints).exits(1).json();
        assert!(json["global"] == false && points(&json).is_empty(), "{json}");
        assert!(json["lower_bound"].as_f64().unwrap() < 1e-8, "{json}");
    }
}

#[test]
fn what_is_no_polynomial_program_is_refused() {
    run("sin(x)", &[]).refuses(&["only polynomials"]);
    run("1/x", &[]).exits(2);
    run("x", &["x + 1"]).refuses(&["needs <=, >= or ="]);
    run("x^1000", &[]).exits(2);
    run("(a+b+c+d+e+1)^24", &[]).refuses(&["terms", "limit of 5000"]);
    run("1e300*x^2", &[]).refuses(&["past the limits"]);
    run("(a*b*c*d*e*f*g*h*i*j)^2", &[]).refuses(&["moments", "limit"]);
}

#[test]
fn a_tiny_coefficient_does_not_hide_that_a_confined_problem_is_infeasible() {
    for tiny in ["1e-9", "1e-15"] {
        let (outside, inside) = (format!("x >= 2 + {tiny}*y"), format!("x >= 0.5 + {tiny}*y"));
        for confinement in ["x^2 + y^2 <= 1", "x^2 + (y - 7)^2 = 1", "-1 <= x <= 1, 0 <= y <= 3"] {
            let json = run("x + y", &[confinement, &outside]).exits(0).json();
            assert_eq!(json["status"], "infeasible", "{confinement}");
            assert_ne!(run("x + y", &[confinement, &inside]).json()["status"], "infeasible");
        }
    }
}
