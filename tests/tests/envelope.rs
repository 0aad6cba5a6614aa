//! `loopsmith envelope`, against reference values, closed forms, and direct evaluation.

mod soak;

use std::f64::consts::PI;

use loopsmith_tests::{Run, cases, command, loopsmith};
use num_complex::Complex64;
use serde_json::Value;

/// Runs `envelope` with `--json`; `rest` is split at spaces.
fn run(system: &str, rest: &str) -> Run {
    Run::of(command!().args(["envelope", system, "--json"]).args(rest.split_whitespace()))
}

fn points(system: &str, rest: &str) -> Vec<Value> {
    run(system, rest).exits(0).json()["points"].as_array().unwrap().clone()
}

fn bounds(enclosure: &Value) -> (f64, f64) {
    let read = |side: &str| enclosure[side].as_str().unwrap().parse::<f64>().unwrap();
    (read("lo"), read("hi"))
}

#[track_caller]
fn assert_holds(enclosure: &Value, value: f64, width: f64) {
    let ((lo, hi), rounding) = (bounds(enclosure), 4e-15 * value.abs().max(1.0));
    assert!(lo - rounding <= value && value <= hi + rounding, "{value} is not in {enclosure}");
    assert!(hi - lo <= width + rounding, "{enclosure} is wider than {width}");
}

fn arguments(case: &Value) -> String {
    let ranges = case["box"].as_object().unwrap().iter();
    let omegas = case["points"].as_array().unwrap().iter().map(|point| point["omega"].to_string());
    ranges
        .map(|(name, ends)| format!("--param {name}={}:{} ", ends[0], ends[1]))
        .collect::<String>()
        + &format!("--omega {}", omegas.collect::<Vec<_>>().join(","))
}

#[test]
fn reference_cases_are_enclosed_to_ten_places() {
    for case in cases("envelopes.json").as_array().unwrap() {
        let found = points(case["system"].as_str().unwrap(), &(arguments(case) + " --tol 1e-10"));
        assert_eq!(found.len(), case["points"].as_array().unwrap().len());
        for (point, expected) in found.iter().zip(case["points"].as_array().unwrap()) {
            for (k, side) in ["min", "max"].into_iter().enumerate() {
                assert_holds(
                    &point["magnitude_db"][side],
                    expected["magnitude_db"][k].as_f64().unwrap(),
                    1e-10,
                );
                assert_holds(
                    &point["phase_deg"][side],
                    expected["phase_deg_mod_360"][k].as_f64().unwrap(),
                    1e-10,
                );
            }
        }
    }
}

#[test]
fn extrapolation_reproduces_the_papers_table() {
    let mut clutch = cases("envelopes.json")[0].clone();
    clutch["points"] = serde_json::json!([{ "omega": 10 }]);
    let (system, rest) = (
        clutch["system"].as_str().unwrap(),
        arguments(&clutch) + " --tol 1e-10 --method extrapolate",
    );
    let answer = run(system, &rest).exits(0).json();
    assert_eq!(
        (&answer["proved"], &answer["points"][0]["status"]),
        (&false.into(), &"estimate".into())
    );
    let band = &answer["points"][0]["magnitude_db"];
    for (row, column, lo, hi, places) in [
        (5, 0, -31.0173, 10.1195, 1e-4),
        (6, 0, -30.2461, 9.9993, 1e-4),
        (11, 0, -29.4275, 9.8844, 1e-4),
        (11, 1, -29.39979, 9.880691, 1e-5),
        (11, 4, -29.3997020198, 9.8806896004, 1e-10),
    ] {
        for (table, printed) in [("min_table", lo), ("max_table", hi)] {
            let own = band[table][row][column].as_f64().unwrap();
            assert!((own - printed).abs() <= places, "N = 2^{row}: {own} against {printed}");
        }
    }
    assert_holds(&band["min"], -29.399702019265, 1e-10);
}

/// The phase along a path of values, with every step under half a turn.
fn unwrapped(start: f64, values: impl Iterator<Item = Complex64>) -> f64 {
    values.fold(start, |phase, z| {
        phase + (z.arg().to_degrees() - phase + 180.0).rem_euclid(360.0) - 180.0
    })
}

#[test]
fn samples_stay_inside_and_the_named_parameters_reach_the_bounds() {
    type Direct = fn(Complex64, f64, f64) -> Complex64;
    let systems: [(&str, Direct); 10] = [
        ("-a/(s^2 + 0.2*b*s + a^2)", |s, a, b| -a / (s * s + 0.2 * b * s + a * a)),
        ("1/(1 + 0.4*a*exp(-3*b*s))", |s, a, b| 1.0 / (1.0 + 0.4 * a * (-3.0 * b * s).exp())),
        ("(exp(-4*b*s) + 0.2*a)^2", |s, a, b| ((-4.0 * b * s).exp() + 0.2 * a).powi(2)),
        ("tanh(a*sqrt(s))/sinh(-b*sqrt(s + 1))", |s, a, b| {
            (a * s.sqrt()).tanh() / (-b * (s + 1.0).sqrt()).sinh()
        }),
        ("(s + a)^(b/3)/(s^0.7 + b)^1.5", |s, a, b| {
            (s + a).powf(b / 3.0) / (s.powf(0.7) + b).powf(1.5)
        }),
        ("sin(a + s)*cos(b*s + 0.3)/tan(s + b/2)", |s, a, b| {
            (a + s).sin() * (b * s + 0.3).cos() / (s + b / 2.0).tan()
        }),
        ("log10(s + a + 1)*atan(b + s)*asinh(a + s)", |s, a, b| {
            (s + a + 1.0).log10() * (b + s).atan() * (a + s).asinh()
        }),
        ("asin(a*s + 0.1) + acos(s/b) + acosh(s + a) + atanh(b*s)", |s, a, b| {
            (a * s + 0.1).asin() + (s / b).acos() + (s + a).acosh() + (b * s).atanh()
        }),
        ("1/(s + abs(a - 1) + sin(5*a*b)^2 + tanh(s + b))", |s, a, b| {
            1.0 / (s + (a - 1.0).abs() + (5.0 * a * b).sin().powi(2) + (s + b).tanh())
        }),
        ("a*b*s/((a*b*s)^2 + 0.3*a*b*s + 1)", |s, a, b| {
            a * b * s / ((a * b * s).powi(2) + 0.3 * a * b * s + 1.0)
        }),
    ];
    let mut random = fastrand::Rng::with_seed(6);
    for (system, direct) in systems {
        let at = |omega: f64, a: f64, b: f64| direct(Complex64::new(0.0, omega), a, b);
        let (mut omega, mut centre) = (0.3, at(0.3, 1.25, 1.25).arg().to_degrees());
        for point in points(system, "--param a=0.5:2 --param b=0.5:2 --omega 0.3,1,7 --tol 1e-7") {
            let (from, steps) = (omega, || (1..=400).map(|k| f64::from(k) / 400.0));
            omega = point["omega"].as_f64().unwrap();
            centre = unwrapped(centre, steps().map(|t| at(from + t * (omega - from), 1.25, 1.25)));
            let value = |quantity: &str, a: f64, b: f64| match quantity {
                "phase_deg" => unwrapped(
                    centre,
                    steps().map(|t| at(omega, 1.25 + t * (a - 1.25), 1.25 + t * (b - 1.25))),
                ),
                _ => 20.0 * at(omega, a, b).norm().log10(),
            };
            for quantity in ["magnitude_db", "phase_deg"] {
                let band = &point[quantity];
                for side in ["min", "max"] {
                    let [a, b] =
                        ["a", "b"].map(|name| band[format!("{side}_at")][name].as_f64().unwrap());
                    let ((lo, hi), reached) = (bounds(&band[side]), value(quantity, a, b));
                    assert!(
                        lo - 1e-10 <= reached && reached <= hi + 1e-10 && hi - lo <= 1e-7,
                        "{system}: {reached} {band}"
                    );
                }
                for _ in 0..100 {
                    let [a, b] = [(); 2].map(|()| (0.3 + 1.9 * random.f64()).clamp(0.5, 2.0));
                    let inside = bounds(&band["min"]).0 - 1e-10..=bounds(&band["max"]).1 + 1e-10;
                    assert!(
                        inside.contains(&value(quantity, a, b)),
                        "{system} at {omega}, {a}, {b}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_product_in_the_phase_alone_does_not_hide_a_peak_of_the_magnitude() {
    // q/(q² + 1) is greatest at q = 1.
    let pipe = &points("tests/cases/claims/pipe.toml", "--omega 1")[0];
    assert_holds(&pipe["magnitude_db"]["max"], 20.0 * 0.5_f64.log10(), 1e-3);
    let ranges = "--param A=1:2 --param L=1:2 --param q=0.5:2 --omega 1";
    let resonant = &points("exp(-A*L/q*s)/(s^2 + 0.1*s + q)", ranges)[0];
    assert_holds(&resonant["magnitude_db"]["max"], 20.0, 1e-3);
    // The magnitudes of an all-pass pair cancel, and so do not read their parameters either.
    let all_pass = &points("(q - A*L*s)/(q + A*L*s)/(s^2 + 0.1*s + q)", ranges)[0];
    assert_holds(&all_pass["magnitude_db"]["max"], 20.0, 1e-3);
}

#[test]
fn a_product_in_the_magnitude_alone_does_not_hide_a_peak_of_the_phase() {
    let ranges = "--param a=1:2 --param b=1:2 --param z=0.01:1 --omega 1";
    let lead = &points("exp(-a*b*z)*(s + z)/(s + 100*z)", ranges)[0];
    assert_holds(&lead["phase_deg"]["max"], (10_f64.atan() - 0.1_f64.atan()).to_degrees(), 1e-3);
}

#[test]
fn a_narrow_resonance_is_found() {
    let point = &points("1/(s^2 + 2e-7*w*s + w^2)", "--param w=0.1:10 --omega 1.7 --tol 1e-6")[0];
    assert_holds(&point["magnitude_db"]["max"], -20.0 * (2e-7_f64 * 1.7 * 1.7).log10(), 1e-6);
}

#[test]
fn no_turn_is_lost_under_a_long_delay() {
    let delayed = points("exp(-T*s)", "--param T=10:20 --omega 0.01,1e9 --tol 1e-10");
    assert_holds(&delayed[1]["phase_deg"]["min"], -2e10 * 180.0 / PI, 1e-10);
    let lagging = points("1/(s^3 + 3*s^2 + 3*s + 1)^3", "--omega 0.01,100");
    assert_holds(&lagging[1]["phase_deg"]["max"], -9.0 * 100_f64.atan().to_degrees(), 1e-3);
    let shifted = points("1/s^3", "--omega 1 --phase-near -200");
    assert_holds(&shifted[0]["phase_deg"]["max"], -270.0, 1e-3);
    let undamped = points("1/(s^4 + 2*k*s^2 + k^2)", "--param k=1:2 --omega 0.5,3");
    assert_holds(&undamped[1]["phase_deg"]["max"], -360.0, 1e-3);
    assert_eq!(undamped[1]["phase_link"], "indented");
}

#[test]
fn what_overflows_f64_is_still_enclosed() {
    let point =
        &points("1/(cosh(L*sqrt(s)) + sinh(L*sqrt(s)))", "--param L=1:1.001 --omega 2e6")[0];
    assert_holds(&point["magnitude_db"]["max"], -20_000.0 / 10_f64.ln(), 1e-3);
}

#[test]
fn singularities_are_named_and_get_no_finite_bound() {
    for (system, kind) in [
        ("1/(s^2 + k)", "pole"),
        ("1/(s^2 + x*s + k)", "pole"),
        ("1/(s^2 + k) + 1/(s + 1)", "pole"),
        ("1/(s^4 + 2*k*s^2 + k^2)", "pole"),
        ("tanh(k*s)", "pole"),
        ("1/(1 + k*exp(-(3 + x)*s))", "pole"),
        ("x/(s + k)", "zero"),
        ("sqrt(s^2 + k)", "zero"),
        ("sqrt(x*s - k)", "branch_cut"),
    ] {
        let point = &points(system, "--param k=0.5:2 --param x=-0.3:0.4 --omega 1.1")[0];
        assert_eq!(
            (&point["status"], &point["singularities"][0]["proved"]),
            (&kind.into(), &true.into()),
            "{system}"
        );
        assert_eq!(point["magnitude_db"]["max"]["lo"] == "inf", kind == "pole", "{system}");
        assert_eq!(point["phase_deg"]["max"]["hi"], "inf");
    }
    let doubtful = run("sin(x*s)/x", "--param x=-1:2 --omega 1").exits(1).json();
    assert_eq!(doubtful["points"][0]["status"], "undefined");
}

#[test]
fn a_common_factor_is_cancelled() {
    for system in
        ["(s^3 + s^2 + k*s + k)/(s^2 + k)", "(s + 1)/(s^2 + k)/(1 + (1 - s^2 - k)/(s^2 + k))"]
    {
        let point = &points(system, "--param k=0.5:2 --omega 1")[0];
        assert_holds(&point["magnitude_db"]["max"], 10.0 * 2_f64.log10(), 1e-3);
    }
}

#[test]
fn a_design_file_gives_its_plant_as_a_table_and_a_plot() {
    let folder = tempfile::tempdir().unwrap();
    let (csv, svg) = (folder.path().join("bode.csv"), folder.path().join("bode.svg"));
    for _ in 0..2 {
        loopsmith!(
            "envelope",
            "examples/process.toml",
            "--param",
            "tau=10",
            "--omega",
            "0.1:10:3",
            "--csv",
            csv,
            "--plot",
            svg
        )
        .exits(0);
    }
    let table = std::fs::read_to_string(&csv).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    let column = |name: &str| {
        rows[2][rows[0].iter().position(|own| *own == name).unwrap()].parse::<f64>().unwrap()
    };
    assert_eq!((rows.len(), column("omega"), column("magnitude_db_max_at_gain")), (4, 1.0, 400.0));
    assert!(
        (column("magnitude_db_max_hi") - 20.0 * (400.0 / 101_f64.sqrt() / 1.0025).log10()).abs()
            < 1e-3
    );
    assert!(std::fs::read_to_string(&svg).unwrap().contains("<polygon"));
    std::fs::write(&csv, "my,own\n").unwrap();
    loopsmith!("envelope", "1/s", "--omega", "1", "--csv", csv).refuses(&["--force"]);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for (system, rest, cause) in [
        ("k/s", "--omega 1", "--param k="),
        ("k/s", "--omega 1 --param k=2:1", "reversed"),
        ("k/s", "--omega 1 --param k=1:inf", "not a finite number"),
        ("k/s", "--omega 1 --param k=1:2 --param k=3", "two ranges"),
        ("1/s", "--omega 1 --param s=1:2", "Laplace"),
        ("1/s", "--omega -1", "frequency"),
        ("1/s", "--omega 0:1", "logarithmic"),
        ("1/s", "--omega 1:2:99999999", "limit"),
        ("1/s", "--omega 1 --tol nan", "tolerance"),
        ("1/(s", "--omega 1", "never closed"),
        ("missing.toml", "--omega 1", "missing.toml"),
        ("examples/process.toml", "--omega 1 --param gian=1:2", "gain"),
    ] {
        run(system, rest).refuses(&[cause]);
    }
}
