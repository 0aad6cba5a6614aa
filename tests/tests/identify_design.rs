//! From a log to a design file, and on to the loop on the emulated chip.

mod resonant;

use std::fmt::Write;
use std::path::Path;

use loopsmith_math::expr::Expr;
use loopsmith_tests::{Run, command, loopsmith, repository};
use serde_json::Value;

/// The text after `key = ` in a design file, without quotes.
fn entry<'a>(file: &'a str, key: &str) -> Option<&'a str> {
    let value = file.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = "))?;
    Some(value.trim_matches('"'))
}

/// The nominal plant of a design file at a real s, times its first actuator coefficient.
fn plant_at(file: &str, s: f64) -> f64 {
    let formula = Expr::parse(entry(file, "tf").unwrap()).unwrap();
    let first: f64 =
        entry(file, "polynomial").unwrap()[1..].split([',', ']']).next().unwrap().parse().unwrap();
    let nominal = |name: &str| {
        entry(file, name)?.split("nominal = ").nth(1)?.split([',', ' ']).next()?.parse().ok()
    };
    first * formula.to_f64(|name| if name == "s" { Some(s) } else { nominal(name) }).unwrap()
}

fn identify(log: &Path, options: &str, design: &Path) -> Value {
    let arguments = "--input u --output y --json".split(' ').chain(options.split(' '));
    let json =
        Run::of(command!().arg("identify").arg(log).args(arguments).arg("--emit").arg(design))
            .exits(0)
            .json();
    loopsmith!("design", design).exits(0);
    json
}

/// The result and the design file for a log of `y(t) = next(past inputs, past outputs)`, at 10 Hz.
fn emit(options: &str, next: impl Fn(&[f64], &[f64]) -> f64) -> (Value, String) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(5));
    let (mut inputs, mut outputs, mut text) = (vec![0.0; 8], vec![0.0; 8], "u,y\n".to_string());
    for _ in 0..300 {
        inputs.insert(0, 2.0 * random.f64() - 1.0);
        outputs.insert(0, 0.0);
        outputs[0] = next(&inputs, &outputs);
        writeln!(text, "{},{}", inputs[0], outputs[0]).unwrap();
    }
    let (log, design) = (folder.path().join("log.csv"), folder.path().join("2 \"odd\".toml"));
    std::fs::write(&log, text).unwrap();
    let json = identify(&log, &format!("{options} --dt 0.1"), &design);
    loopsmith!("simulate", design).exits(0);
    (json, std::fs::read_to_string(design).unwrap())
}

#[track_caller]
fn assert_plant(file: &str, tolerance: f64, expected: impl Fn(f64) -> f64) {
    for s in [0.01, 0.5, 3.0] {
        assert!((plant_at(file, s) / expected(s) - 1.0).abs() <= tolerance, "at {s}: {file}");
    }
}

#[test]
fn inverting_the_hold_gives_back_the_continuous_plant() {
    let pole = (-0.2_f64).exp();
    let (json, file) =
        emit("--na 1 --nb 1 --degree 1 --delay 4", |u, y| pole * y[1] + 1.5 * (1.0 - pole) * u[4]);
    assert_plant(&file, 1e-9, |s| 3.0 / (s + 2.0));
    assert!(
        json["design"]["conversion"] == "zoh" && file.contains("inverting the zero-order hold")
    );
    assert_eq!(entry(&file, "delay"), Some("0.3"));
    // A double integrator has a repeated pole, at z = 1.
    let (_, file) =
        emit("--na 2 --nb 2 --degree 1", |u, y| 2.0 * y[1] - y[2] + 0.005 * (u[1] + u[2]));
    assert_plant(&file, 1e-3, |s| 1.0 / (s * s));
    // An undamped resonance at 5 rad/s, and an unstable pole.
    let cosine = 0.5_f64.cos();
    let (_, file) = emit("--na 2 --nb 2 --degree 1", |u, y| {
        2.0 * cosine * y[1] - y[2] + (1.0 - cosine) * (u[1] + u[2])
    });
    assert_plant(&file, 1e-8, |s| 25.0 / (s * s + 25.0));
    let (_, file) =
        emit("--na 1 --nb 1 --degree 1", |u, y| 0.02_f64.exp() * y[1] + 0.02_f64.exp_m1() * u[1]);
    assert_plant(&file, 1e-8, |s| 0.2 / (s - 0.2));
}

#[test]
fn poles_without_a_logarithm_go_by_tustin() {
    let z = |s: f64| (2.0 + 0.1 * s) / (2.0 - 0.1 * s);
    let (json, file) = emit("--na 2 --nb 1 --degree 1", |u, y| 0.4 * y[1] + 0.32 * y[2] + u[1]);
    assert_plant(&file, 1e-9, |s| z(s) / ((z(s) - 0.8) * (z(s) + 0.4)));
    assert!(json["design"]["conversion"] == "tustin" && file.contains("Tustin"));
    let (_, file) = emit("--na 0 --nb 2 --degree 1", |u, _| u[1] + 2.0 * u[2]);
    assert_plant(&file, 1e-9, |s| (z(s) + 2.0) / z(s).powi(2));
}

#[test]
fn only_a_monotone_stretch_of_the_nonlinearity_comes_along() {
    // u + u² turns at −1/2.
    let (json, file) =
        emit("--na 1 --nb 1 --degree 2 --offset", |u, y| 0.8 * y[1] - (u[1] + u[1] * u[1]) + 7.0);
    let range = [0, 1].map(|k| json["design"]["input_range"][k].as_f64().unwrap());
    assert!((-0.5..-0.4).contains(&range[0]) && range[1] > 0.98, "{file}");
    assert!(file.contains("turns within the data"));
    let [w, y] = ["input", "output"].map(|key| entry(&file, key).unwrap().parse::<f64>().unwrap());
    assert!((0.2 * y - w - 7.0).abs() < 1e-9, "{file}");
}

#[test]
fn more_noise_widens_the_gain() {
    let most = |noise: f64| {
        let (json, _) = emit("--na 1 --nb 1 --degree 2", |u, y| {
            0.8 * y[1] + u[1] + 0.2 * u[1] * u[1] + noise * (1e4 * u[0]).sin()
        });
        json["design"]["gain"][1].as_f64().unwrap()
    };
    assert!(most(0.001) == 1.05 && most(0.5) > 1.3);
}

#[test]
fn the_example_goes_from_its_log_to_the_emulated_chip() {
    let folder = tempfile::tempdir().unwrap();
    let design = folder.path().join("valve.toml");
    let json = identify(
        &repository("examples/valve.csv"),
        "--na 1:3 --nb 1:3 --degree 1:4 --offset --dt 0.02",
        &design,
    );
    assert_eq!(
        json["recommended"],
        serde_json::json!({ "na": 2, "nb": 2, "degree": 3, "delay": 1, "offset": true })
    );
    // The log's first line gives the plant. At u = 1/2 its valve has w = 7.5.
    let file = std::fs::read_to_string(&design).unwrap();
    let polynomial: Vec<f64> = serde_json::from_str(entry(&file, "polynomial").unwrap()).unwrap();
    let c = |k: usize| polynomial[k];
    let per_first = (c(0) / 2.0 + c(1) / 4.0 + c(2) / 8.0) / c(0);
    assert_plant(&file, 0.02, |s| 7.5 * 60.0 / ((s + 4.0) * (s + 15.0)) / per_first);
    assert_eq!(loopsmith!("hil", design, "--json").exits(0).json()["passed"], true);
}
