//! A file of version 1 keeps its K(s), its chosen weight and its linear response.

use loopsmith_tests::firmware::largest;
use loopsmith_tests::{Run, command, loopsmith};
use serde_json::Value;

use super::{frozen, recorded, strings};

/// Coefficients are rounded from many digits, so only the last few bits may move.
const COEFFICIENT_TOLERANCE: f64 = 1e-11;
/// Of a signal's peak: room for another order of the f32 arithmetic.
const RESPONSE_TOLERANCE: f64 = 1e-4;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|item| item.as_f64().unwrap()).collect()
}

fn close(now: f64, then: f64) -> bool {
    (now - then).abs() <= COEFFICIENT_TOLERANCE * then.abs()
}

#[test]
fn every_design_keeps_its_controller_and_its_weight() {
    for then in recorded("controllers.json") {
        let mut design = command!();
        design.args(["design", "--json"]).arg(frozen(then["design"].as_str().unwrap()));
        design.args(strings(&then["at"]).flat_map(|value| ["--at", value]));
        let now = Run::of(&mut design).exits(0).json();

        let gamma_opt = now["gamma_opt"]["lo"].as_str().unwrap().parse().unwrap();
        let same_gamma = match (now["gamma"].as_f64(), then["gamma"].as_f64()) {
            (Some(now), Some(then)) => close(now, then),
            _ => now["gamma"] == then["gamma"],
        };
        let same_controller = ["num", "den"].iter().all(|part| {
            let (now, then) = (numbers(&now["controller"][part]), numbers(&then[part]));
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| close(*now, then))
        });
        assert!(
            close(gamma_opt, then["gamma_opt"].as_f64().unwrap())
                && (same_gamma && same_controller)
                && now["order"] == then["order"]
                && (then["pre"].is_null() || now["pre"] == then["pre"]),
            "then: {then}\nnow: {now}"
        );
    }
}

#[test]
fn a_loop_keeps_its_linear_response() {
    let folder = tempfile::tempdir().unwrap();
    let csv = folder.path().join("samples.csv");
    for run in recorded("responses.json") {
        let [design, scenario] = ["design", "scenario"].map(|it| frozen(run[it].as_str().unwrap()));
        loopsmith!("simulate", design, "--scenario", scenario, "--csv", csv).exits(0);
        let text = std::fs::read_to_string(&csv).unwrap();
        let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(run["samples"], rows.len() - 1, "{design:?}");
        for signal in ["output_fixed", "effort_fixed"] {
            let column = rows[0].iter().position(|name| *name == signal).unwrap();
            let kept = rows[1..].iter().step_by(run["every"].as_u64().unwrap() as usize);
            let now = kept.map(|row| row[column].parse::<f64>().unwrap());
            let then = numbers(&run[signal]);
            let error = largest(now.zip(&then).map(|(now, then)| now - then)) / largest(then);
            assert!(error < RESPONSE_TOLERANCE, "{signal} of {design:?} is off by {error}");
        }
    }
}

#[test]
fn a_scenario_with_every_key_still_runs() {
    let (design, scenario) =
        (frozen("designs/every_key.toml"), frozen("inputs/every_key_scenario.toml"));
    let result = loopsmith!("simulate", design, "--scenario", scenario, "--json").exits(0).json();
    assert!(result["samples"] == 6000 && result["adaptive"]["fault"].is_null(), "{result}");
}
