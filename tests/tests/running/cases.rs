//! Steps, loads and retunes on real plants, against the limits in `tests/cases/running`.

use loopsmith_control::simulation::Sample;
use loopsmith_control::{response, synthesis};
use loopsmith_tests::firmware::{Firmware, largest};
use loopsmith_tests::{cases, repository};
use serde_json::Value;

fn text(case: &Value, key: &str) -> String {
    let path = repository("tests/cases/running").join(case[key].as_str().unwrap());
    std::fs::read_to_string(path).unwrap()
}

/// One figure of a case. Errors are shares of its step, from its time `at` on.
fn measure(name: &str, case: &Value, firmware: &Firmware, samples: &[Sample]) -> f64 {
    let index = |key: &str| samples.partition_point(|it| it.time < case[key].as_f64().unwrap());
    let (after, design) = (&samples[index("at")..], &firmware.design);
    let size = case["size"].as_f64().unwrap_or(after[0].setpoint - after[0].output);
    let errors: Vec<f64> = after.iter().map(|it| (it.setpoint - it.output) / size).collect();
    let solved = synthesis::approximate(design, &design.nominal()).unwrap();
    let margins = response::margins(design, &design.nominal(), &solved).unwrap();
    assert!(margins.stable && errors.iter().all(|error| error.is_finite()));
    match name {
        "wrong_way" => largest(errors.iter().map(|error| (error - errors[0]).max(0.0))),
        "overshoot" => largest(errors.iter().map(|error| error.min(0.0))),
        "ripple" => largest(errors[errors.len() * 9 / 10..].iter().copied()),
        "settling" => {
            let last = errors.iter().rposition(|error| error.abs() > 0.05).unwrap();
            after.get(last + 1).map_or(f64::INFINITY, |settled| settled.time - after[0].time)
        }
        "effort_jump" => {
            let around = &samples[index("retune_at") - 1..][..6];
            largest(around.iter().map(|it| f64::from(it.effort - around[0].effort)))
        }
        "peak_sensitivity" => margins.peak_sensitivity,
        "phase_margin" => margins.phase_margin_deg.unwrap(),
        "crossover_miss" => {
            (margins.crossover.unwrap() / case["crossover"].as_f64().unwrap()).ln().abs().exp_m1()
        }
        _ => panic!("no figure is called {name}"),
    }
}

#[test]
fn every_case_is_within_its_limits() {
    let (cases, mut breaches) = (cases("running/cases.json"), Vec::new());
    for case in cases.as_array().unwrap() {
        let firmware = Firmware::new(&text(case, "design"));
        let samples = firmware.run(&text(case, "scenario"), &[]);
        for (name, limit) in case["limits"].as_object().unwrap() {
            let (value, limit) =
                (measure(name, case, &firmware, &samples), limit.as_f64().unwrap());
            if if name == "phase_margin" { value < limit } else { value > limit } {
                breaches.push(format!("{}: {name} is {value}, past {limit}", case["name"]));
            }
        }
    }
    assert!(cases.as_array().unwrap().len() == 25 && breaches.is_empty(), "{breaches:#?}");
}
