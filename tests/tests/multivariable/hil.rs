//! `hil`: the examples on the emulated Cortex-M4F, and what they cost there.

use loopsmith_control::synthesis::multivariable::reference;
use loopsmith_control::weights::multivariable::parse;
use loopsmith_tests::firmware::largest;
use loopsmith_tests::{Run, cases, command, example};
use serde_json::Value;

/// Runs an example, and checks its results against the multi-precision design and its counts
/// against their record.
#[track_caller]
fn run(name: &str, options: &[&str]) -> Value {
    let mut command = command!();
    command.args(["hil", &format!("examples/{name}.toml"), "--json"]).args(options);
    let result = Run::of(&mut command).exits(0).json();
    assert!(result["passed"] == true && result["links_f64_or_heap"] == false, "{name}");
    let (accuracy, chip) = (&result["accuracy"], &result["chip"]);
    assert!(accuracy["points"].as_u64() > Some(200), "{name}: {accuracy}");
    assert!(result["closed_loop"]["samples_on_chip"].as_u64() > Some(1000), "{name}");
    for what in ["retune", "step"] {
        let recorded = cases("instructions.json")["multivariable"][name][what].as_u64().unwrap();
        let found = most(&result, what);
        assert!(
            20 * found <= 21 * recorded,
            "{name}: {what} takes {found} instructions, and tests/cases/instructions.json has {recorded}"
        );
    }

    let design = parse(&example(name)).unwrap();
    let exact = reference(&design, &design.nominal()).unwrap();
    assert!((chip["gamma_opt"].as_f64().unwrap() / exact.solved.gamma_opt - 1.0).abs() < 1e-4);
    // The first sample of a Tustin controller's step response is K(2/h).
    let first = exact.whole().unwrap().response((2.0 / design.period().unwrap()).into());
    let response: Vec<Vec<Vec<f64>>> =
        serde_json::from_value(chip["step_response"].clone()).unwrap();
    assert_eq!((response.len(), response[0].len()), (256, design.inputs.len()));
    for (i, row) in response[0].iter().enumerate() {
        let expected: Vec<f64> = (0..design.outputs.len()).map(|j| first[(i, j)].re).collect();
        let error = largest(row.iter().zip(&expected).map(|(found, expected)| found - expected));
        assert!(error < 1e-3 * largest(expected.clone()), "{name}: {row:?}, {expected:?}");
    }
    result
}

fn most(result: &Value, what: &str) -> u64 {
    result["instructions"][what]["max"].as_u64().unwrap()
}

#[test]
fn the_motor_reverses_at_full_speed_on_the_chip_within_its_budgets() {
    let result = run("pmsm", &["--scenario", "examples/scenarios/pmsm_reversal.toml"]);
    let closed = &result["closed_loop"];
    assert_eq!(closed["samples_on_chip"], closed["samples"]);
    // The largest step of a setpoint is 16 A.
    assert!(closed["largest_error"].as_f64().unwrap() < 16.5, "{closed}");
    let [retune, baseline, step] = ["retune", "baseline", "step"].map(|what| most(&result, what));
    assert!(retune <= 1500 && baseline >= 4 * retune && step <= 250, "{}", result["instructions"]);
}

#[test]
fn two_by_two_plants_of_six_states_are_within_their_budgets() {
    for name in ["magnetic_bearing", "quadruple_tank"] {
        let result = run(name, &[]);
        let [retune, baseline] = ["retune", "baseline"].map(|what| most(&result, what));
        assert!(retune <= 4000 && baseline >= 4 * retune, "{name}: {}", result["instructions"]);
    }
}

#[test]
fn a_two_by_two_plant_of_eight_states_is_within_its_budget() {
    let result = Run::of(command!().args(["hil", "tests/cases/eight_states.toml", "--json"]))
        .exits(0)
        .json();
    let [retune, baseline] = ["retune", "baseline"].map(|what| most(&result, what));
    assert!(retune <= 8000 && baseline >= 4 * retune, "{}", result["instructions"]);
}

#[test]
fn plants_with_one_input_run_on_the_chip() {
    for name in ["cart_pendulum", "lane_keeping"] {
        run(name, &[]);
    }
}
