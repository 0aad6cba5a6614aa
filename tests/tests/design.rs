//! `design`: the optimal γ, the controller, its margins and its formulas.

use std::collections::HashMap;

use loopsmith_control::model::Design;
use loopsmith_control::{synthesis, weights};
use loopsmith_math::expr::{Expr, parse_number};
use loopsmith_tests::{Run, cases, command, loopsmith, scratch};
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Pow;
use num_complex::Complex64;
use serde_json::Value;

fn design(text: &str, options: &[&str]) -> Value {
    let (_folder, path) = scratch("design.toml", text);
    Run::of(command!().args(["design", "--json"]).arg(path).args(options)).exits(0).json()
}

fn plant(tf: &str) -> String {
    format!("[plant]\ntf = \"{tf}\"\n")
}

fn bounds(result: &Value) -> [Rational; 2] {
    ["lo", "hi"].map(|end| parse_number(result["gamma_opt"][end].as_str().unwrap()).unwrap())
}

fn gamma_opt(result: &Value) -> f64 {
    result["gamma_opt"]["lo"].as_str().unwrap().parse().unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn the_examples_match_their_reference_values() {
    for case in cases("designs.json").as_array().unwrap() {
        let mut command = command!();
        command
            .args(["design", "--json", "--digits", "26"])
            .arg(format!("tests/frozen/release_1/designs/{}", case["design"].as_str().unwrap()));
        for (name, value) in case["at"].as_object().unwrap() {
            command.args(["--at", &format!("{name}={value}")]);
        }
        let result = Run::of(&mut command).exits(0).json();
        let ([lo, hi], expected) =
            (bounds(&result), parse_number(case["gamma_opt"].as_str().unwrap()).unwrap());
        let last_digit = parse_number("1e-29").unwrap();
        assert!(lo <= &expected + &last_digit && expected - last_digit <= hi, "{case}");
        assert_eq!((&result["order"], &result["four_block"]), (&case["order"], &"proved".into()));
        assert_close(result["gamma"].as_f64().unwrap(), 1.1 * gamma_opt(&result), 1e-14);
        for part in ["num", "den"] {
            let (found, expected) = (numbers(&result["controller"][part]), numbers(&case[part]));
            assert_eq!(found.len(), expected.len());
            found
                .iter()
                .zip(expected)
                .for_each(|(found, expected)| assert_close(*found, expected, 1e-12));
        }
    }
}

#[test]
fn known_optimal_gammas_come_out() {
    let known = [
        ("7/s^2", 2.613_125_93),
        ("1/s^3", 5.913_591_36),
        ("1/s^4", 15.289_788_30),
        ("3/(s - 2)", 2.119_281_98),
        ("1/(s^2*(s^2 + 2))", 3.820_184_156),
    ];
    for (tf, expected) in known {
        assert_close(gamma_opt(&design(&plant(tf), &[])), expected, 3e-9);
    }
}

/// Every lossless plant has γ_opt = √2, and all of its eigenvalues are equal, which is the hardest case.
#[test]
fn enclosures_hold_the_root_of_two_to_any_number_of_digits() {
    let modes = |count: usize| {
        (1..=count).map(|k| format!("{k}*s/(s^2 + {})", k * k)).collect::<Vec<_>>().join(" + ")
    };
    for (tf, order, digits) in [
        ("1/s".into(), 1, 2000),
        ("pi/s".into(), 1, 100),
        (modes(4), 8, 50),
        (modes(6), 12, 30),
        (modes(8), 16, 15),
    ] {
        let result = design(&plant(&tf), &["--digits", &digits.to_string()]);
        let [lo, hi] = bounds(&result);
        assert!((&lo).pow(2_u64) < 2 && (&hi).pow(2_u64) > 2, "{tf}");
        assert!(
            (&hi - &lo) / lo <= Rational::from(10).pow(-i64::from(digits))
                && result["order"] == order
        );
    }
}

#[test]
fn a_large_gamma_is_found_and_warned_of() {
    let (_folder, path) = scratch("chain.toml", plant("1/s^12"));
    let run = loopsmith!("design", path, "--json");
    assert!(run.exits(0).stderr.contains("above 4") && gamma_opt(&run.json()) > 1e4);
    assert!(loopsmith!("design", "examples/buck.toml").exits(0).stderr.is_empty());
}

#[test]
fn every_way_to_write_a_plant_gives_the_same_design() {
    let start = "[parameters]\nk = { min = 1, max = 9, nominal = 4 }\n[constants]\nw = \"sqrt(k)\"\n[plant]\n";
    let forms = [
        "tf = \"3*(s + 1)/(s*(s^2 + 2*s + 1 + k))\"",
        "tf = \"3·(s + 1)×(s + 7)/(s*((s + 1)² + w**2)*(s + 7))\"",
        "num = [3, 3]\nden = [1, 2, \"1 + k\", 0]",
        "gain = 3\nzeros = [-1]\npoles = [0, { re = -1, im = \"w\" }]",
        "a = \"[0, 1, 0; 0, -1, k; 0, -1, -1]\"\nb = \"[0; 3; 0]\"\nc = \"[1, 0, 0]\"",
        "a = [[0, \"1/k\", 0], [0, -1, \"k\"], [0, -1, -1]]\nb = [0, \"3*k\", 0]\nc = [1, 0, 0]\nd = 0",
    ];
    let results = forms.map(|form| design(&format!("{start}{form}"), &["--at", "k=2.5"]));
    for result in &results[1..] {
        assert_close(gamma_opt(result), gamma_opt(&results[0]), 1e-14);
        let [found, expected] =
            [result, &results[0]].map(|result| numbers(&result["controller"]["num"]));
        found
            .iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_close(*found, expected, 1e-14));
    }
}

#[test]
fn files_as_editors_save_them_give_the_same_design() {
    let text = "name = \"Kühler\"\n[parameters]\n\"µ\" = { min = 1, max = 2, unit = \"°C\" }\n[plant]\ntf = \"µ/(s*(s + 1))\"\n";
    let wide = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(to_bytes).collect::<Vec<u8>>()
    };
    let saved = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, ""),
        text.chars().map(|letter| letter as u8).collect(),
    ];
    for bytes in saved {
        let (_folder, path) = scratch("mon réglage 2.toml", bytes);
        assert_eq!(loopsmith!("design", path, "--json").exits(0).json(), design(text, &[]));
    }
}

/// For 1/s both Riccati solutions are 1, so the LQG controller is 1/(s + 2).
#[test]
fn an_infinite_gamma_gives_the_lqg_controller_and_a_fixed_one_is_kept() {
    let lqg = design(&format!("{}[controller]\ngamma = inf", plant("1/s")), &[]);
    assert_eq!(
        (numbers(&lqg["controller"]["num"]), numbers(&lqg["controller"]["den"])),
        (vec![1.0], vec![1.0, 2.0])
    );
    // At γ = 2, L = 1/((1 − 1/4)·2 − 1) = 2.
    let fixed = design(&format!("{}[controller]\ngamma = 2", plant("1/s")), &[]);
    assert_eq!(
        (numbers(&fixed["controller"]["num"]), numbers(&fixed["controller"]["den"])),
        (vec![2.0], vec![1.0, 3.0])
    );
    assert_eq!((&lqg["gamma"], &fixed["gamma"]), (&"inf".into(), &2.0.into()));
    loopsmith!("design", "examples/lqg.toml").exits(0);
}

/// Held and sampled, 1/s is T/(z − 1), and a dead time of 2.25 samples is z⁻²(0.75 + 0.25 z⁻¹).
#[test]
fn margins_are_those_of_the_sampled_loop() {
    let period = 0.1;
    for (dead_time, delay_samples) in [("", 0), ("", 1), ("delay = 0.225\n", 1)] {
        let result = design(
            &format!(
                "{}{dead_time}[controller]\nsample_rate = 10\ndelay_samples = {delay_samples}",
                plant("1/s")
            ),
            &[],
        );
        let [num, den] = ["num", "den"].map(|part| numbers(&result["controller"][part]));
        let gain = |omega: f64| {
            let z = Complex64::cis(omega * period);
            let at = |p: &[f64]| {
                p.iter().fold(Complex64::ZERO, |sum, c| {
                    sum * (2.0 / period * (z - 1.0) / (z + 1.0)) + c
                })
            };
            let late =
                if dead_time.is_empty() { Complex64::ONE } else { (0.75 + 0.25 / z) / (z * z) };
            period / (z - 1.0) * at(&num) / at(&den) * late * z.powi(-delay_samples)
        };
        let grid: Vec<f64> = (1..300_000).map(|k| f64::from(k) * 1e-4).collect();
        let crossover = *grid.iter().find(|omega| gain(**omega).norm() < 1.0).unwrap();
        let phase_crossover = *grid.iter().find(|omega| gain(**omega).im > 0.0).unwrap();
        let peak = grid.iter().map(|omega| 1.0 / (1.0 + gain(*omega)).norm()).fold(0.0, f64::max);
        let margin = |name: &str| result["margins"][name].as_f64().unwrap();
        assert_eq!(result["margins"]["stable"], true);
        assert_close(margin("crossover"), crossover, 1e-3);
        assert_close(margin("phase_margin_deg"), (-gain(crossover)).arg().to_degrees(), 1e-3);
        assert_close(margin("gain_margin_db"), -20.0 * gain(phase_crossover).norm().log10(), 1e-3);
        assert_close(margin("peak_sensitivity"), peak, 1e-4);
    }
}

#[test]
fn a_chosen_weight_has_integral_action_and_the_crossover_asked_for() {
    for (tf, crossover) in [
        ("k/(s + 100)", 2.0),
        ("k/(10*s + 1)", 1.0),
        ("k/s^2", 5.0),
        ("-k/((s + 1)*(s + 2)*(s + 30))", 3.0),
        ("k/(s^2 - 1)", 8.0),
    ] {
        let text = format!(
            "parameters.k = {{ min = 1, max = 100 }}\nweights.crossover = {crossover}\ncontroller.sample_rate = 5000\n{}",
            plant(tf)
        );
        for at in ["k=1", "k=100"] {
            let result = design(&text, &["--at", at]);
            let ratio = result["margins"]["crossover"].as_f64().unwrap() / crossover;
            assert!(gamma_opt(&result) < 3.3 && (0.95..1.05).contains(&ratio), "{tf}: {result}");
            assert_eq!(numbers(&result["controller"]["den"]).last(), Some(&0.0));
            let copied = text
                .replace(&format!("crossover = {crossover}"), &format!("pre = {}", result["pre"]));
            assert_eq!(design(&copied, &["--at", at])["controller"], result["controller"]);
        }
    }
}

/// The value of each step in turn. A largest root is found by Newton's method from far on its right.
fn substitute(design: &Design, point: &[(&str, f64)]) -> HashMap<String, f64> {
    let mut values: HashMap<String, f64> =
        point.iter().map(|(name, value)| ((*name).into(), *value)).collect();
    for step in synthesis::symbolic(design).unwrap() {
        let formula = Expr::parse(&step.formula).unwrap();
        let at = |x: f64| {
            formula
                .to_f64(|name| if name == step.name { Some(x) } else { values.get(name).copied() })
                .unwrap()
        };
        let descend =
            |x: f64, _| x - at(x) * 2e-6 * x / (at(x * (1.0 + 1e-6)) - at(x * (1.0 - 1e-6)));
        let value = if step.largest_root { (0..200).fold(60.0, descend) } else { at(0.0) };
        assert!(values.insert(step.name, value).is_none());
    }
    values
}

#[test]
fn the_formulas_solve_the_riccati_equation_and_give_the_controller() {
    let plants = [
        "t/(s - 2)",
        "sqrt(t)/(s*(s + 1))",
        "(s + t)/((s + 1)*(s^2 + 3))",
        "t/(s^2*(s^2 + 2*t))",
        "(s + 2)/((s + t)*(s^2 + s + 1)*(s^2 - 1))",
    ];
    for (n, tf) in (1..).zip(plants) {
        let text = format!("parameters.t = {{ min = 0.5, max = 1.5 }}\n{}", plant(tf));
        let (design, printed) =
            (weights::parse(&text).unwrap(), design(&text, &["--symbolic", "--at", "t=0.7"]));
        assert_eq!(
            printed["symbolic"],
            serde_json::to_value(synthesis::symbolic(&design,).unwrap()).unwrap()
        );
        let values = substitute(&design, &[("t", 0.7)]);
        let vector =
            |letter: char| (0..n).map(|k| values[&format!("{letter}{k}")]).collect::<Vec<f64>>();
        let (a, c, f, l) = (vector('a'), vector('c'), vector('F'), vector('L'));
        let x = |i: usize, j: usize| values[&format!("X{}{}", i.min(j), i.max(j))];
        let xa = |i: usize, j: usize| if j > 0 { x(i, j - 1) } else { 0.0 } - x(i, n - 1) * a[j];
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            assert!((xa(i, j) + xa(j, i) - f[i] * f[j] + c[i] * c[j]).abs() < 1e-6, "{tf}");
        }
        assert_close(values["gamma_opt"], gamma_opt(&printed), 1e-6);
        // K∞ starts as FL/s, and the trace of A − BF − LC is the second coefficient of its denominator.
        let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
        assert_close(dot(&f, &l), numbers(&printed["controller"]["num"])[0], 1e-5);
        assert_close(
            values[&format!("b{}", n - 1)] + dot(&c, &l),
            numbers(&printed["controller"]["den"])[1],
            1e-5,
        );
    }
    // The gain that Riccati solvers give for 1/(s²(s² + 2)).
    let values = substitute(&weights::parse(&plant("1/(s^2*(s^2 + 2))")).unwrap(), &[]);
    (0..)
        .zip([4.694_047_0, 5.190_141_1, 1.962_400_5, -3.790_690_7])
        .for_each(|(k, expected)| assert_close(values[&format!("L{k}")], expected, 1e-7));
}
