//! `loopsmith identify`, against planted models and reference fits.

mod captures;
mod responses;

use std::f64::consts::TAU;
use std::fmt::Write;

use fastrand::Rng;
use loopsmith_tests::{Run, cases, command, loopsmith, repository};
use serde_json::Value;

type Log = Vec<[f64; 2]>;

pub fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

fn power_sum(c: &[f64], u: f64) -> f64 {
    c.iter().rev().fold(0.0, |sum, c| (sum + c) * u)
}

/// A log of the model `[a, b, c]`, from rest. `draw` gives each input and its noise.
fn generate(
    [a, b, c]: [&[f64]; 3],
    delay: usize,
    rows: usize,
    mut draw: impl FnMut(&mut Rng) -> [f64; 2],
) -> Log {
    let (mut random, mut log) = (Rng::with_seed(rows as u64), Log::new());
    for t in 0..rows {
        log.push(draw(&mut random));
        let past = |lag: usize| t.checked_sub(lag).map_or([0.0; 2], |then| log[then]);
        let driven: f64 = (0..b.len()).map(|i| b[i] * power_sum(c, past(delay + i)[0])).sum();
        let recalled: f64 = (0..a.len()).map(|i| a[i] * past(i + 1)[1]).sum();
        log[t][1] += driven - recalled;
    }
    log
}

fn noisy(noise: f64) -> impl FnMut(&mut Rng) -> [f64; 2] {
    move |random| [2.0 * random.f64() - 1.0, noise * normal(random)]
}

fn run(log: &Log, options: &str) -> (Run, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let text = log.iter().fold("u,y\n".to_string(), |mut text, [u, y]| {
        writeln!(text, "{u},{y}").unwrap();
        text
    });
    std::fs::write(folder.path().join("log.csv"), text).unwrap();
    let arguments =
        "identify log.csv --input u --output y --json".split(' ').chain(options.split(' '));
    (Run::of(command!().current_dir(&folder).args(arguments)), folder)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close =
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} against {expected:?}");
}

#[test]
fn the_global_minimum_is_found_where_there_are_local_ones() {
    let case = &cases("fits.json")[3];
    let log = repository("tests/cases").join(case["file"].as_str().unwrap());
    let json = loopsmith!(
        "identify",
        log,
        "--input=u",
        "--output=y",
        "--na=1",
        "--nb=2",
        "--degree=3",
        "--json"
    )
    .exits(0)
    .json();
    let reference = number(&case["sse"]);
    assert_close(
        &[number(&json["sse"]), number(&json["sse_lower_bound"])],
        &[reference; 2],
        1e-9 * reference,
    );
    assert!(number(&json["sse_lower_bound"]) <= reference);
    // Two minima on a circle have two maxima between them.
    assert!(json["stationary_points"] == 4 && json["global"] == true, "{json}");
}

#[test]
fn ranges_recommend_the_planted_orders_and_fit_them_on_their_own_rows() {
    let log = generate([&[-1.2, 0.5], &[0.8, 0.6], &[1.0, 0.7]], 3, 1500, noisy(0.05));
    let json = run(&log, "--na 1:4 --nb 1:3 --degree 1:3 --delay 0:5").0.exits(0).json();
    assert_eq!(
        json["recommended"],
        serde_json::json!({ "na": 2, "nb": 2, "degree": 2, "delay": 3, "offset": false })
    );
    let candidates = json["candidates"].as_array().unwrap();
    assert!(candidates.len() == 216 && candidates.iter().all(|each| each["rows"] == 1493));
    let alone = run(&log, "--na 2 --nb 2 --degree 2 --delay 3").0.exits(0).json();
    assert_eq!(json["rows"], 1496);
    assert_close(&[number(&json["sse"])], &[number(&alone["sse"])], 1e-10);
}

#[test]
fn validation_keeps_prediction_and_simulation_apart() {
    // White noise through 1/(1 − 0.9/z) grows by 1/√(1 − 0.81).
    let log = generate([&[-0.9], &[1.0], &[1.0, 0.5]], 1, 20_000, noisy(0.1));
    let (by_file, folder) = run(&log, "--na 1 --nb 1 --degree 2 --validate log.csv --plot fit.svg");
    let scores = &by_file.exits(0).json()["validation"];
    assert_close(&[number(&scores["one_step"]["rms"])], &[0.1], 0.002);
    assert_close(&[number(&scores["simulation"]["rms"])], &[0.1 / 0.19_f64.sqrt()], 0.01);
    assert_eq!(
        &run(&log, "--na 1 --nb 1 --degree 2 --validate 1,2").0.exits(0).json()["validation"],
        scores
    );
    let swapped = run(&log, "--na 1 --nb 1 --degree 2 --validate-input y --validate-output u")
        .0
        .exits(0)
        .json();
    assert!(number(&swapped["validation"]["one_step"]["fit_percent"]) < 0.0);
    let svg = std::fs::read_to_string(folder.path().join("fit.svg")).unwrap();
    assert!(
        ["measured", "free simulation", "residuals", "Nonlinearity", "Validation"]
            .iter()
            .all(|words| svg.contains(words))
    );
}

#[test]
fn noise_on_the_sensor_is_told_from_noise_in_the_equation() {
    let model: [&[f64]; 3] = [&[-0.5], &[1.0], &[1.0, 0.2]];
    let options = "--na 1 --nb 1 --degree 2 --emit a.toml --dt 1";
    for noise in [0.0, 0.1] {
        assert_eq!(run(&generate(model, 1, 5000, noisy(noise)), options).0.exits(0).stderr, "");
    }
    // The residual is then e(t) − e(t−1)/2, whose neighbours correlate by 0.5/1.25.
    let (mut log, mut random) = (generate(model, 1, 5000, noisy(0.0)), Rng::with_seed(1));
    log.iter_mut().for_each(|[_, y]| *y += 0.05 * normal(&mut random));
    let (found, folder) = run(&log, options);
    assert_close(&[number(&found.exits(0).json()["own_data"]["autocorrelation"])], &[0.4], 0.03);
    let file = std::fs::read_to_string(folder.path().join("a.toml")).unwrap();
    assert!(found.stderr.contains("not white") && found.stderr.contains("--fit output"));
    // The file has the model that this noise does not bias.
    assert!(file.contains("fitted to its free run") && !file.contains("not white"));
}

#[test]
fn a_wrong_period_and_validation_beyond_the_data_are_remarked() {
    let warnings = |options: &str| {
        let fit = "identify examples/valve.csv --input u --output y --na 2 --nb 2 --degree 3";
        let arguments = fit.split(' ').chain(options.split(' '));
        Run::of(command!().args(arguments).arg("--offset")).exits(0).stderr.clone()
    };
    assert!(warnings("--dt 0.2").contains("step by 0.02"));
    assert!(warnings("--validate t,y").contains("in validation"));
    assert_eq!(warnings("--dt 0.02 --validate u,y"), "");
}

#[test]
fn data_that_hold_no_model_are_refused_with_the_cause() {
    let log = generate([&[-0.5], &[1.0], &[1.0]], 1, 40, noisy(0.1));
    let refused = |log: &Log, options: &str, words: &[&str]| run(log, options).0.refuses(words);
    refused(&log[..6].to_vec(), "--na 2 --nb 2 --degree 2", &["log.csv", "too few rows"]);
    refused(&Log::new(), "--na 1 --nb 1 --degree 1", &["too few rows"]);
    refused(
        &log.iter().map(|[_, y]| [2.5, *y]).collect(),
        "--na 1 --nb 1 --degree 1",
        &["input is constant"],
    );
    refused(
        &log.iter().map(|[u, _]| [*u, 0.0]).collect(),
        "--na 1 --nb 1 --degree 1",
        &["output is constant"],
    );
    refused(&[&log[..], &[[9.9e37, 0.0]]].concat(), "--na 1 --nb 1 --degree 1", &["overload"]);
    refused(&log, "--na 1 --nb 0 --degree 1", &["nb is 0"]);
    refused(&log, "--na 1 --nb 18446744073709551615 --degree 2", &["limit"]);
    refused(&log, "--na 0:99999999999 --nb 1 --degree 1", &["limit"]);
    refused(&log, "--na 3:1 --nb 1 --degree 1", &["rising range"]);
    refused(&log, "--na 1 --nb 4 --degree 4 --method elimination", &["at most"]);
    refused(&log, "--na 1 --nb 1 --degree 1 --emit log.csv --dt 1", &["exists"]);
    refused(&log, "--na 1 --nb 1 --degree 1 --emit a.toml", &["--dt"]);
}

#[test]
fn an_unstable_plant_that_was_logged_in_a_loop_still_gives_a_design() {
    let (mut random, mut y) = (Rng::with_seed(2), 0.0);
    let sample = |_| {
        let now = [normal(&mut random) - 0.3 * y, y];
        y = 1.02 * y + now[0] + 0.05 * normal(&mut random);
        now
    };
    let found =
        run(&(0..3000).map(sample).collect(), "--na 1 --nb 1 --degree 1 --emit a.toml --dt 1").0;
    let design = &found.exits(0).json()["design"];
    assert!(design["fit"] == "equation" && found.stderr.contains("unstable"), "{design}");
}
