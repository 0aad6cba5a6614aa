//! `norm` without parameters: reference values, closed forms, and refusals.

use loopsmith_math::expr::parse_number;
use loopsmith_tests::{cases, loopsmith};
use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Abs, Pow};
use serde_json::Value;

fn number(text: &str) -> Rational {
    parse_number(text).unwrap()
}

fn bounds(enclosure: &Value) -> [Rational; 2] {
    ["lo", "hi"].map(|end| number(enclosure[end].as_str().unwrap()))
}

fn norm(system: &str, more: &[&str]) -> Value {
    let mut command = loopsmith_tests::command!();
    loopsmith_tests::Run::of(command.args(["norm", system, "--json"]).args(more)).exits(0).json()
}

/// Asserts that the norm's square is `squared`, to `digits` digits.
#[track_caller]
fn assert_squared(answer: &Value, squared: &str, digits: i64) {
    let [lo, hi] = bounds(&answer["norm"]);
    assert!(&lo * &lo <= number(squared) && number(squared) <= &hi * &hi, "{answer}");
    assert!(&hi - &lo <= lo * Rational::from(10).pow(-digits), "{answer}");
}

#[test]
fn reference_values_are_enclosed() {
    for case in cases("norms.json").as_array().unwrap() {
        let system = case["system"].as_str().unwrap();
        let methods = if system.len() > 1000 { &["guess"][..] } else { &["guess", "resultant"] };
        for method in methods {
            let squared = format!("({})^2", case["norm"].as_str().unwrap());
            assert_squared(&norm(system, &["--method", method]), &squared, 15);
        }
    }
}

#[test]
fn closed_forms_come_out_right() {
    let infinite = f64::INFINITY;
    // System, squared norm, the frequencies of its peaks, and whether it is stable.
    let table: &[(&str, &str, &[f64], bool)] = &[
        ("0", "0", &[0.0], true),
        ("-3", "9", &[0.0], true),
        ("[0, 0; 0, 0]", "0", &[0.0], true),
        ("[3, 0, 4]", "25", &[0.0], true),
        ("-1/(s + 2)", "1/4", &[0.0], true),
        ("(2*s + 1)/(s + 1)", "4", &[infinite], true),
        ("(s - 1)/(s + 1)", "1", &[0.0], true),
        ("1/(s - 1)", "1", &[0.0], false),
        ("1/(s^2 + s + 1)", "4/3", &[0.5f64.sqrt()], true),
        ("1/(s^2 + s + 1)^4", "(4/3)^4", &[0.5f64.sqrt()], true),
        ("s/(s^2 + 1e-300*s + 4)", "1e600", &[2.0], true),
        ("s/((s + 1e-200)*(s + 1e200))", "1/(1e200 + 1e-200)^2", &[], true),
        // A Butterworth filter is flat to sixth order at its peak.
        ("1/(s^3 + 2*s^2 + 2*s + 1)", "1", &[0.0], true),
        ("[s/(s^2 + s + 1), 0; 0, s/(s^2 + s + 9)]", "1", &[1.0, 3.0], true),
        ("[s/(s^2 + s + 1), 0; 0, (1 + 1e-25)*s/(s^2 + s + 9)]", "(1 + 1e-25)^2", &[3.0], true),
        // (s + 1/s)² = −1 at both peaks.
        (
            "(s^3 + s)/((s^2 + 1)^2 + s^3 + s + s^2)",
            "1",
            &[0.618033988749895, 1.618033988749895],
            true,
        ),
        ("[3/(s^2+s+1), 4/(s^2+s+1); -4/(s^2+s+1), 3/(s^2+s+1)]", "100/3", &[0.5f64.sqrt()], true),
        ("[1/(s+1), 1/(s+1); 1/(s+1), 1/(s+1); 1/(s+1), 1/(s+1)]", "6", &[0.0], true),
        ("[2, 0; 0, 1/(s^2 + s + 1)]", "4", &[0.0], true),
        ("(s^2 + 1)/((s^2 + 1)*(s + 2))", "1/4", &[0.0], true),
        ("(s - 1)/(s^2 - 1)", "1", &[0.0], true),
        ("1/s - 1/(s*(s + 1))", "1", &[0.0], true),
        ("A = [0 1; -1 -1]; B = [0; 1]; C = [1 0]; D = 0", "4/3", &[0.5f64.sqrt()], true),
        ("a = -0.5\nb = 0.1\nc = -5\nd = 2", "4", &[infinite], true),
        ("k = 3; G(s) = k/(s + 1)", "9", &[0.0], true),
    ];
    for (system, squared, peaks, stable) in table {
        for method in ["guess", "resultant"] {
            let answer = norm(system, &["--method", method, "--digits", "40"]);
            assert_squared(&answer, squared, 40);
            assert_eq!(answer["stable"], *stable, "{system}");
            let found = answer["peak_frequency"].as_f64().unwrap_or(infinite);
            let near = |peak: &f64| found == *peak || (found / peak - 1.0).abs() < 1e-14;
            assert!(peaks.is_empty() || peaks.iter().any(near), "{system}: {answer}");
        }
    }
}

#[test]
fn a_thousand_digits_and_the_lightest_damping() {
    assert_squared(&norm("1/(s^2 + s + 1)", &["--digits", "1000"]), "4/3", 1000);
    // The peak is 1/(2ξ√2) to a relative error of the order of ξ².
    let answer = norm("1/((s^2 + 2*xi*s + 1)*(s + 1))", &["--at", "xi=1e-500"]);
    assert_squared(&answer, "1e1000/8", 15);
}

#[test]
fn an_infinite_norm_says_why() {
    let table: [(&str, &[&str], &str, Value); 6] = [
        ("1/s", &[], "imaginary axis", 0.0.into()),
        ("[1, 1/((s^2 + 4)*(s + 1))]", &[], "imaginary axis", 2.0.into()),
        ("(s^2 + 1)/(s^2 + 1)^2", &[], "imaginary axis", 1.0.into()),
        ("s^2/(s + 1)", &[], "improper", "inf".into()),
        ("1/(z - 1)", &["--dt", "0.5"], "unit circle", 0.0.into()),
        ("1/(z + 1)", &["--dt", "0.5"], "unit circle", std::f64::consts::TAU.into()),
    ];
    for (system, more, reason, frequency) in table {
        let answer = norm(system, more);
        assert_eq!(answer["norm"], serde_json::json!({ "lo": "inf", "hi": "inf" }));
        assert!(answer["reason"].as_str().unwrap().contains(reason), "{answer}");
        assert_eq!((&answer["peak_frequency"], &answer["stable"]), (&frequency, &false.into()));
    }
}

#[test]
fn discrete_time_is_judged_on_the_unit_circle() {
    let nyquist = std::f64::consts::PI / 0.1;
    for (system, squared, peak, stable) in [
        ("1/(z - 0.5)", "4", 0.0, true),
        ("1/(z + 0.5)", "4", nyquist, true),
        ("1/(z^2 + 0.75)", "16", nyquist / 2.0, true),
        ("1 - z^-1", "4", nyquist, true),
        ("1/(z - 3)", "1/4", 0.0, false),
        ("z + 1", "4", 0.0, false),
        ("A = [0, 1; -0.75, 0]; B = [0; 1]; C = [1, 0]", "16", nyquist / 2.0, true),
    ] {
        let answer = norm(system, &["--dt", "0.1"]);
        assert_squared(&answer, squared, 15);
        assert!((answer["peak_frequency"].as_f64().unwrap() - peak).abs() < 1e-12, "{answer}");
        assert_eq!(answer["stable"], stable, "{system}");
    }
}

#[test]
fn a_hidden_mode_is_reported() {
    let answer = norm("A = [-1, 0; 0, 0]; B = [1; 0]; C = [1, 1]", &[]);
    assert_squared(&answer, "1", 15);
    assert_eq!((&answer["stable"], &answer["internally_stable"]), (&true.into(), &false.into()));
}

#[test]
fn the_resultant_gives_an_algebraic_number() {
    let answer = norm("1/(s^2 + s + 1)", &["--method", "resultant"]);
    assert_eq!(answer["algebraic"]["polynomial"], "3*gamma^2 - 4");
    let [lo, hi] = bounds(&answer["algebraic"]["interval"]);
    assert!(lo > 0 && &lo * &lo < number("4/3") && &hi * &hi > number("4/3"));
}

#[test]
fn the_example_matches_its_transfer_functions() {
    let below = "((300*s^2 + 1200*s + 18000)*(40*s^2 + 200000) + 300*s^2*(1200*s + 18000))";
    let by_hand = format!("[200000*s*(1200*s + 18000)/{below}; -200000*300*s/{below}]");
    assert_eq!(norm("examples/quarter_car.txt", &[])["norm"], norm(&by_hand, &[])["norm"]);
}

fn matrix(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> String) -> String {
    let row = |i| (0..columns).map(|j| entry(i, j)).collect::<Vec<_>>().join(", ");
    format!("[{}]", (0..rows).map(row).collect::<Vec<_>>().join("; "))
}

#[test]
fn order_100_finds_the_one_highest_of_fifty_peaks() {
    // On the axis each term is 1/(1 + it) times its weight; they are too narrow to add up.
    let term = |k: i32| format!("{}*1e-30*s/(s^2 + 1e-30*s + {})", 100 - (k - 31).abs(), k * k);
    let answer = norm(&(1..=50).map(term).collect::<Vec<_>>().join(" + "), &[]);
    let [lo, hi] = bounds(&answer["norm"]);
    assert!([lo, hi].iter().all(|end| (end - Rational::from(100)).abs() < number("1e-13")));
    assert_eq!((&answer["peak_frequency"], &answer["stable"]), (&31.0.into(), &true.into()));
}

#[test]
fn bad_input_is_pointed_at() {
    let wide = matrix(1, 33, |_, _| "1".into());
    let heavy = matrix(2, 2, |i, j| format!("1/(s + {})^200", 1 + 2 * i + j));
    for (system, words) in [
        ("[1/s, 2; 3]", &["ragged", "this row"][..]),
        ("k/(s + 1)", &["unknown name `k`", "--at k=1"]),
        ("1/(S + 1)", &["unknown name `S`"]),
        ("1/(z - 0.5)", &["--dt"]),
        ("exp(-s)/(s + 1)", &["delay", "envelope"]),
        ("e^(-2*s)/(s + 1)", &["delay", "envelope"]),
        ("1/(sqrt(s) + 1)", &["not a rational function"]),
        ("1/(s + 2*pi)", &["decimal"]),
        ("1/(s - s)", &["division by zero"]),
        ("1/(s + 1)^501", &["limit of 500"]),
        ("1/(s + 1)^100000", &["limit"]),
        ("1/(s + 1e-9999)^20", &["limit"]),
        (&wide, &["limit of 32"]),
        (&heavy, &["limit of 500"]),
        ("A = [1, 2]; B = 1; C = 1", &["square"]),
        ("A = [0, 1; -1, -1]; B = [0, 1]; C = [1, 0]", &["B is 1×2"]),
        ("A = [0, 1; -1, -1]; B = [0; 1]", &["no matrix C"]),
        ("A = -1; B = [1, 1]; C = 1; D = 1", &["D is 1×1"]),
        ("A = -s; B = 1; C = 1", &["cannot hold s"]),
        ("1/(s + 1), 1/(s + 2)", &["more than one system"]),
        ("missing.txt", &["cannot read missing.txt"]),
        ("", &["empty"]),
    ] {
        loopsmith!("norm", system).refuses(words);
    }
    loopsmith!("norm", "1/(s + 1)", "--dt", "1").refuses(&["variable is z"]);
    loopsmith!("norm", "1/z", "--dt", "-1").refuses(&["positive"]);
    loopsmith!("norm", "1/(s + tau)", "--at", "tua=1").refuses(&["did you mean `tau`"]);
}

#[test]
fn julias_imaginary_unit_is_no_parameter() {
    // The gain is highest at zero frequency: 2 · (1.5² + 1.25²) / 6.
    let system = "zpk([-1.5 + 1.25im, -1.5 - 1.25im], [-1, -2, -3], 2)";
    let json = loopsmith!("norm", system, "--json").exits(0).json();
    assert!(json["norm"]["lo"].as_str().unwrap().starts_with("1.270833333"), "{json}");
    for system in ["zpk([], [-1 + im, -1 - im], 1)", "1/(s + 1 + 2im)"] {
        let run = loopsmith!("norm", system);
        run.refuses(&["complex"]);
        assert!(!run.stderr.contains("--at"), "{}", run.stderr);
    }
}
