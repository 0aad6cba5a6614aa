//! `design`, its sweeps, `envelope` and the library.

use loopsmith::Rational;
use loopsmith_control::model::multivariable::Linear;
use loopsmith_math::dense::Matrix;
use loopsmith_math::expr::parse_number;
use loopsmith_tests::{cases, loopsmith, repository, scratch};
use num_complex::Complex64;
use serde_json::{Value, json};

const PMSM: &str = "tests/cases/multivariable/pmsm.toml";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn linear(controller: &Value) -> Linear {
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| {
        let rows: Vec<Vec<f64>> = serde_json::from_value(controller[name].clone()).unwrap();
        Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
    });
    Linear { a, b, c, d }
}

/// Asserts that every entry of the controller's response is within 1e-9 of the case's largest.
fn has_response(controller: &Value, case: &Value) {
    for (k, omega) in case["omega"].as_array().unwrap().iter().enumerate() {
        let found = linear(controller).response(Complex64::I * number(omega));
        let expected: Vec<Vec<[f64; 2]>> =
            serde_json::from_value(case["response"][k].clone()).unwrap();
        assert_eq!((found.nrows(), found.ncols()), (expected.len(), expected[0].len()));
        let size = expected.iter().flatten().map(|[re, im]| re.hypot(*im)).fold(0.0, f64::max);
        for (i, row) in expected.iter().enumerate() {
            for (j, [re, im]) in row.iter().enumerate() {
                assert!((found[(i, j)] - Complex64::new(*re, *im)).norm() < 1e-9 * size, "{case}");
            }
        }
    }
}

fn settings(case: &Value) -> String {
    let at = case["at"].as_object().unwrap().iter();
    Vec::from_iter(at.map(|(name, value)| format!("{name}={value}"))).join(", ")
}

#[test]
fn every_reference_point_has_its_gamma_and_its_response() {
    let all = cases("multivariable.json");
    for cases in all.as_array().unwrap().chunk_by(|x, y| x["design"] == y["design"]) {
        let path =
            format!("tests/cases/multivariable/{}.toml", cases[0]["design"].as_str().unwrap());
        let design =
            loopsmith::Design::parse(&std::fs::read_to_string(repository(&path)).unwrap()).unwrap();
        for case in cases {
            let found = design.state_space(&settings(case), 40).unwrap();
            // The reference has 30 digits.
            let (lo, hi) = found.gamma_opt.bounds().unwrap();
            let expected: Rational = parse_number(case["gamma_opt"].as_str().unwrap()).unwrap();
            let slack = parse_number("1e-28").unwrap();
            assert!(
                found.gamma_opt.has_digits(40) && lo - &slack < expected && expected < hi + &slack,
                "{case}"
            );
            let loopsmith::Matrices { a, b, c, d } = found.matrices;
            has_response(&json!({ "a": a, "b": b, "c": c, "d": d }), case);
        }
        let case = cases.last().unwrap();
        let json = loopsmith!("design", path, "--at", settings(case), "--json").exits(0).json();
        assert_eq!((&json["order"], &json["margins"]["stable"]), (&case["order"], &json!(true)));
        assert_eq!(
            (&json["inputs"], &json["outputs"]),
            (&json!(design.inputs()), &json!(design.outputs()))
        );
        assert_eq!(
            json["gamma_opt"]["lo"].as_str().unwrap()[..12],
            case["gamma_opt"].as_str().unwrap()[..12]
        );
        has_response(&json["controller"], case);
    }
}

/// Two loops that do not touch have the margins that each has alone.
#[test]
fn separate_loops_have_the_margins_of_single_ones() {
    let rest = "[weights]\npre = '(s + 2)/s'\n[controller]\ngamma = 3\nsample_rate = 100\ndelay_samples = 0.4";
    let names = "inputs = ['u', 'v']\noutputs = ['x', 'y']";
    let both = format!(
        "[plant]\n{names}\na = '[-1, 0; 0, 2]'\nb = '[9, 0; 0, 20]'\nc = '[1, 0; 0, 1]'\n{rest}"
    );
    let margins = |text: &str| {
        let (_folder, path) = scratch("design.toml", text);
        loopsmith!("design", path, "--json").exits(0).json()["margins"].clone()
    };
    let alone =
        ["9/(s + 1)", "20/(s - 2)"].map(|tf| margins(&format!("[plant]\ntf = '{tf}'\n{rest}")));
    let both = margins(&both);
    let near = |x: &Value, y: f64| (number(x) / y - 1.0).abs() < 1e-6;
    assert!(near(&both["crossovers"][1], number(&alone[0]["crossover"])), "{both} {alone:?}");
    assert!(near(&both["crossovers"][0], number(&alone[1]["crossover"])));
    for side in [&both["inputs"], &both["outputs"]] {
        let peak = alone.iter().map(|it| number(&it["peak_sensitivity"])).fold(0.0, f64::max);
        assert!(near(&side["peak_sensitivity"], peak), "{side} {peak}");
        assert!(near(
            &side["all_loops"]["disk_margin"],
            number(&side["loop_at_a_time"][1]["disk_margin"])
        ));
        for (k, alone) in alone.iter().enumerate() {
            let share = number(&side["loop_at_a_time"][k]["phase_margin_deg"])
                / number(&alone["phase_margin_deg"]);
            assert!((0.7..=1.0).contains(&share), "{share}");
        }
    }
}

#[test]
fn a_sweep_has_each_controller_in_its_json_and_its_csv() {
    let all = cases("multivariable.json");
    let case = all
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["design"] == "pmsm" && it["at"]["w"] == 2000)
        .unwrap();
    let held = settings(case).replace("w=2000", "");
    let json = loopsmith!("design", PMSM, "--sweep", "3", "--at", held, "--json").exits(0).json();
    let controller = &json["points"][2]["controller"];
    has_response(controller, case);
    let (_folder, path) = scratch("sweep.csv", "point,gamma_opt,gamma");
    loopsmith!("design", PMSM, "--sweep", "3", "--at", held, "--csv", path).exits(0);
    let text = std::fs::read_to_string(path).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let column = rows[0].iter().position(|name| *name == "b.3.2").unwrap();
    assert!(rows.len() == 4 && rows.iter().all(|row| row.len() == rows[0].len()));
    assert!(
        (rows[3][column].parse::<f64>().unwrap() / number(&controller["b"][2][1]) - 1.0).abs()
            < 1e-14
    );
}

#[test]
fn symbolic_gives_the_shaped_plant_and_digits_have_a_limit() {
    let json = loopsmith!("design", PMSM, "--symbolic", "--json").exits(0).json();
    assert_eq!(json["symbolic"][0]["name"], "A");
    assert!(json["symbolic"][0]["formula"].as_str().unwrap().contains("Lq"));
    assert!(json["warnings"].to_string().contains("only the shaped plant"));
    loopsmith!("design", PMSM, "--digits", "12001").refuses(&["limit of 12000"]);
}

/// At rest the motor's iq/vq is 1/(Lq·s + R), which is 1/(0.3 + 0.4i) to 1/(0.4i + 0.1) here.
#[test]
fn an_envelope_is_of_one_entry() {
    let given = [
        "envelope",
        PMSM,
        "--param",
        "w=0",
        "--param",
        "Lq=4e-4",
        "--param",
        "R=0.1:0.3",
        "--omega",
        "1000",
    ];
    let run = |more: &[&str]| {
        loopsmith_tests::Run::of(loopsmith_tests::command!().args(given).args(more))
    };
    let json = run(&["--input", "vq", "--output", "2", "--json"]).exits(0).json();
    let least: f64 =
        json["points"][0]["magnitude_db"]["min"]["lo"].as_str().unwrap().parse().unwrap();
    assert!((least - 20.0 * 2_f64.log10()).abs() < 2e-3, "{json}");
    run(&[]).refuses(&["2 inputs", "vd, vq"]);
    run(&["--input", "vq", "--output", "speed"]).refuses(&["no output `speed`"]);
}

#[test]
fn the_library_gives_matrices_for_a_single_loop_too() {
    let design =
        loopsmith::Design::parse("plant.tf = '3/(s^2 + s)'\nweights.pre = '(s + 1/2)/s'").unwrap();
    let (fraction, found) =
        (design.controller("", 15).unwrap(), design.state_space("", 15).unwrap());
    let loopsmith::Matrices { a, b, c, d } = found.matrices;
    let s = Complex64::new(0.3, 2.0);
    let at = |falling: &[f64]| falling.iter().fold(Complex64::ZERO, |sum, term| sum * s + term);
    let response = linear(&json!({ "a": a, "b": b, "c": c, "d": d })).response(s)[(0, 0)];
    assert!((response - at(&fraction.num) / at(&fraction.den)).norm() < 1e-12);
    let several =
        loopsmith::Design::parse(&std::fs::read_to_string(repository(PMSM)).unwrap()).unwrap();
    assert!(several.controller("", 15).unwrap_err().help().unwrap().contains("state_space"));
}

#[test]
fn the_library_writes_a_module_with_named_channels() {
    let plant = "inputs = ['left', 'right']\noutputs = ['x', 'y']\na = '[0, k; -k, 0]'\nb = '[1, 0; 0, 1]'\nc = '[1, 0; 0, 1]'";
    let text = format!(
        "parameters.k = {{ min = 1, max = 2 }}\n[plant]\n{plant}\n[controller]\nsample_rate = 100"
    );
    let module = loopsmith::Design::parse(&text).unwrap().rust_module().unwrap();
    assert!(module.contains("pub struct Setpoints") && module.contains("pub left: f32"));
}
