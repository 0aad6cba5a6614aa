//! The proof over the box, against dense sampling in floating point.

use std::fmt::Write;

use loopsmith_math::progress::Silent;

use loopsmith_control::model::box_points;
use loopsmith_control::synthesis::multivariable::solve;
use loopsmith_control::verify::multivariable::{admit, prove};
use loopsmith_control::verify::{Options, Subject, Verdict};
use loopsmith_control::weights::multivariable::parse;

/// A design file with ranges such as `k=1:2 m=3:4`, the matrices A, B and C, and more lines.
fn file(ranges: &str, [a, b, c]: [&str; 3], rest: &str) -> String {
    let mut text = String::new();
    for (name, ends) in ranges.split_whitespace().filter_map(|range| range.split_once('=')) {
        writeln!(text, "parameters.{name} = {{ min = {} }}", ends.replace(':', ", max = "))
            .unwrap();
    }
    text + &format!("plant = {{ a = \"[{a}]\", b = \"[{b}]\", c = \"[{c}]\" }}\n{rest}\n")
}

/// Proves a design, and returns the enclosure after comparing it with samples.
fn proved(text: &str) -> [f64; 2] {
    let design = parse(text).unwrap();
    let proof = prove(&design, &Options::default(), &Silent);
    assert_eq!(proof.verdict, Verdict::Proved, "{text}");
    let [lo, hi] = [proof.worst_gamma_opt.lo(), proof.worst_gamma_opt.hi()]
        .map(|end| end.parse::<f64>().unwrap());
    let reached = solve(&design, &proof.worst_at, 10).unwrap().gamma_opt.approximate();
    assert!(hi <= 1.01 * lo && (reached / lo - 1.0).abs() < 1e-6, "{text}");
    for point in box_points::sample(&design, 400, 11) {
        assert!(design.gamma_opt(&point).unwrap() <= hi, "{text} at {point:?}");
    }
    [lo, hi]
}

/// A plant with entries of which a third move with a parameter.
fn random_plant(random: &mut fastrand::Rng, [n, m, p]: [usize; 3], parameters: usize) -> String {
    let mut matrix = |rows: usize, columns: usize, diagonal: f64| {
        let mut entry = |i: usize, j: usize| {
            let value = 2.0 * random.f64() - 1.0 + f64::from(i == j) * diagonal;
            match random.usize(..6 * parameters) {
                k if k < parameters => format!("{value:.2}*p{k}"),
                k if k < 2 * parameters => format!("{value:.2}/p{}", k - parameters),
                _ => format!("{value:.2}"),
            }
        };
        let rows =
            (0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect::<Vec<_>>().join(", "));
        rows.collect::<Vec<_>>().join("; ")
    };
    let matrices = [matrix(n, n, -1.0), matrix(n, m, 2.0), matrix(p, n, 2.0)];
    let ranges: String = (0..parameters).map(|k| format!("p{k}=0.75:1.3 ")).collect();
    file(&ranges, matrices.each_ref().map(String::as_str), "")
}

#[test]
fn no_point_of_random_plants_is_above_the_proved_bound() {
    let mut random = fastrand::Rng::with_seed(19);
    for case in 0..24 {
        let sizes = [2 + case % 5, 1 + case % 3, 2 + case / 3 % 3];
        proved(&random_plant(&mut random, sizes, 1 + case % 3));
    }
}

#[test]
fn equal_loops_side_by_side_have_the_gamma_of_one() {
    let (a, b, c) = (
        "0, 1, 0, 0; 0, 0, 0, 0; 0, 0, 0, 1; 0, 0, 0, 0",
        "0, 0; k, 0; 0, 0; 0, q",
        "1, 0, 0, 0; 0, 0, 1, 0",
    );
    let [lo, hi] = proved(&file("k=1e-3:1e3 q=1:4", [a, b, c], ""));
    let exact = (4.0 + 2.0 * 2_f64.sqrt()).sqrt();
    assert!(lo <= exact && exact <= hi);
}

#[test]
fn hidden_stable_modes_and_badly_scaled_states_are_no_obstacle() {
    for text in [
        file(
            "p=-1:1 q=-1:2",
            ["1, 0, 0; 0, -2, 0; 0, 0, -3", "1, 0; 0, p; 1, 1", "1, 1, 0; 0, 1, q"],
            "",
        ),
        file("p=1:3", ["1, 1, 1; 0, -p, 0; 0, 0, -2", "1, 0; 0, 1; 0, 1", "1, 0, 0; 0, 1, 1"], ""),
        file("p=1:3", ["p, 1, 0; 0, -1, 0; 1, 0, -2", "1, 2; 0, 0; 0, 1", "1, 0, 0; 0, 1, 0"], ""),
        file(
            "p=1:3 k=1:9",
            ["p, 1e8; -1e-8*k, -1", "1e5, 0; 0, 1e-3", "1e-5, 0; 0, 1e3"],
            "weights.pre = \"(s + 0.001)/s\"",
        ),
        file("x=0:1", ["-sqrt(x), 1; 0, abs(x - 0.3)", "1, 0; 0, 2", "1, 0; 0, 1"], ""),
        file("", ["1, 2; 3, 4", "1, 0; 0, 1", "1, 0; 0, 1"], ""),
    ] {
        proved(&text);
    }
}

#[test]
fn a_sliver_is_refuted_by_a_point_inside_it() {
    // The first loop is 1/(s − a), with γ_opt² = 1 + (a + √(a² + 1))². Its pole peaks at a = 4.
    let pole = "-1 + 5/(1 + 1e14*(p - 0.41379)^2), 0; 0, -q";
    let text = file("p=0:1 q=1:2", [pole, "1, 0; 0, 1", "1, 0; 0, 1"], "");
    let options = Options { gamma_max: Some(8.into()), ..Options::default() };
    let proof = prove(&parse(&text).unwrap(), &options, &Silent);
    assert_eq!(proof.verdict, Verdict::Refuted);
    assert!((proof.worst_point()[0] - 0.41379).abs() < 2e-8);
    let ([lo, hi], exact) = (proved(&text), (4.0 + 17_f64.sqrt()).hypot(1.0));
    assert!(lo <= exact && exact <= hi);
}

#[test]
fn an_unstable_mode_that_is_hidden_at_one_point_is_found_exactly() {
    let (a, one, weak) = ("1, 0; 0, 1", "1, 0; 0, 1", "1, 1; 0.3137, p");
    for (matrices, cause) in
        [([a, weak, one], "no input reaches"), ([a, one, weak], "no output sees")]
    {
        let proof =
            prove(&parse(&file("p=0:1", matrices, "")).unwrap(), &Options::default(), &Silent);
        assert!(proof.cause.as_ref().is_some_and(|own| own.contains(cause)), "{proof:?}");
        assert_eq!(proof.worst_point(), [0.3137]);
    }
}

#[test]
fn only_a_design_that_runs_everywhere_is_admitted() {
    let one = "1, 0; 0, 1";
    let design = |pole: &str, rate: u32| {
        let rest = format!("controller = {{ sample_rate = {rate}, gamma = 5 }}");
        parse(&file("p=0:1", [&format!("{pole}, 1; 0, -2"), "3, 0; 0, 3", one], &rest)).unwrap()
    };
    let sound = design("p", 100);
    assert_eq!(admit(&sound, &Silent).unwrap().verification().verdict, Verdict::Proved);
    let refusal = |design| admit(&design, &Silent).unwrap_err().message().to_owned();
    assert!(refusal(design("p", 1)).contains("unstable"));
    assert!(refusal(design("12/(1 + 1e10*(p - 0.41379)^2)", 1000)).contains("0.41379"));
}
