//! The adaptive loop on machines with loads, friction and bad sensors.

use loopsmith_control::chip::{AdaptiveTwin, Twin};
use loopsmith_control::simulation::{Adaptation, Sample, Scenario};
use loopsmith_core::{Fault, Refusal};
use loopsmith_tests::firmware::{Firmware, largest};
use loopsmith_tests::rig::Rig;
use loopsmith_tests::{cases, repository};
use serde_json::Value;

/// One of the designs of `cases/adapting`, with more lines.
pub fn design(name: &str, more: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/cases/adapting/designs/{name}"))).unwrap()
        + more
}

/// The samples of an adaptive run, and the loop at its end.
fn adapt<'a>(firmware: &'a Firmware, scenario: &str, point: &[f64]) -> (Vec<Sample>, Twin<'a>) {
    carry_on(firmware, firmware.twin(), &firmware.scenario(scenario, point))
}

fn carry_on<'a>(
    firmware: &Firmware,
    twin: Twin<'a>,
    scenario: &Scenario,
) -> (Vec<Sample>, Twin<'a>) {
    let mut run = firmware.simulation(scenario, twin, Adaptation::Estimated);
    (run.by_ref().map(Result::unwrap).collect(), run.regulator().clone())
}

/// By what factor, less 1, the worst estimate is off.
fn error(twin: &Twin<'_>, truth: &[f64]) -> f64 {
    let ratios =
        twin.estimate().into_iter().zip(truth).map(|(found, truth)| f64::from(found) / truth);
    largest(ratios.map(|ratio| ratio.ln().abs().exp_m1()))
}

fn error_after(samples: &[Sample], time: f64) -> f64 {
    largest(samples.iter().filter(|it| it.time > time).map(|it| it.setpoint - it.output))
}

#[track_caller]
fn check(case: &Value) {
    let lines = case["append"].as_array().into_iter().flatten().map(|line| line.as_str().unwrap());
    let firmware = Firmware::new(&design(
        case["design"].as_str().unwrap(),
        &lines.collect::<Vec<_>>().join("\n"),
    ));
    let names: Vec<&str> = firmware.design.parameters().iter().map(|it| it.name.as_str()).collect();
    let (rig, period) = (Rig::new(case, &names), firmware.design.period().unwrap());
    let [mut fixed, mut told, mut adaptive] = [(); 3].map(|()| firmware.twin());
    let fixed = rig.run(period, |setpoint, measured, _| fixed.step(setpoint, measured));
    let mut known = Vec::new();
    let told = rig.run(period, |setpoint, measured, truth| {
        if known != truth {
            known = truth.to_vec();
            told.retune(&truth.iter().map(|value| *value as f32).collect::<Vec<_>>()).unwrap();
        }
        told.step(setpoint, measured)
    });
    adaptive.adapting().unwrap();
    let mut outcome = rig.run(period, |setpoint, measured, _| adaptive.step(setpoint, measured));
    if let Some(ignored) = names.iter().position(|name| case["plant"]["ignore"] == *name) {
        outcome.truth[ignored] = adaptive.estimate()[ignored].into();
    }
    for (metric, limit) in case["limits"].as_object().unwrap() {
        let limit = limit.as_f64().unwrap();
        let (value, limit) = match metric.as_str() {
            "estimate_error" => (error(&adaptive, &outcome.truth), limit),
            "ripple" => (outcome.ripple, limit),
            // No estimator has to beat the true parameters.
            _ => (outcome.rms / fixed.rms, limit.max(1.1 * told.rms / fixed.rms)),
        };
        assert!(value <= limit, "{}: {metric} is {value}, past {limit}", case["name"]);
    }
}

#[test]
fn every_case_is_within_its_limits() {
    let cases = cases("adapting/cases.json");
    assert_eq!(cases.as_array().unwrap().iter().map(check).count(), 16);
}

#[test]
fn any_plant_that_a_file_can_describe_is_learned_under_a_load() {
    let start = "parameters.a = { min = 1, max = 4, nominal = 2 }\nparameters.b = { min = 0.5, max = 2, nominal = 1 }
weights.crossover = 2\ncontroller.sample_rate = 100\nestimator.estimate = [\"a\", \"b\"]\n";
    let plants = [
        "plant.tf = \"a/(b*s + 1)\"",
        "plant.tf = \"-a/(b*s + 1)\"\nplant.delay = 0.3\ncontroller.delay_samples = 1.5",
        "plant.tf = \"exp(a/3)/(s^2 + 2*sqrt(b)*s + 1/b)\"",
        "plant.tf = \"a*exp(-0.2*b*s)/(s + 1)\"",
        "plant.tf = \"a*(s + b)/((s + 0.2)*(s + 4))\"",
        "plant.tf = \"a*(1 - s/10)/((b*s + 1)*(s/5 + 1))\"",
        "plant.tf = \"0.01*a/(z - 1 + 0.01*b)\"",
        "plant = { a = \"[0, 1; b, -2]\", b = \"[0; a]\", c = \"[1, 0]\" }",
        "plant.tf = \"a/(s*(s + b))\"\ncontroller.wrap = 2.5",
        "plant.tf = \"a/(b*s + 1)\"\nscaling = { measurement = 0.001, command = -50 }
operating_point = { input = 1, output = 0.5 }\nactuator = { polynomial = [1, 0.1], range = { min = -4, max = 9 } }",
    ];
    let scenario =
        "duration = 200\nnoise = 1e-3\nload = { steps = [[0, 0.3], [17, -0.1]], repeat = 37 }
setpoint = { steps = [[0, 0.5], [8, 1.5]], repeat = 16 }";
    for (plant, version) in plants.into_iter().flat_map(|plant| [(plant, 1), (plant, 2)]) {
        let firmware = Firmware::new(&format!("version = {version}\n{start}{plant}"));
        let error = error(&adapt(&firmware, scenario, &[3.0, 1.4]).1, &[3.0, 1.4]);
        assert!(error < 0.05, "{plant} in version {version}: {error}");
    }
}

#[test]
fn a_range_may_hold_zero_and_a_supplied_parameter_may_move() {
    let firmware = Firmware::new(
        "parameters.p = { min = -1, max = 1, nominal = 0 }\nparameters.k = { min = 1, max = 4, nominal = 2 }
plant.tf = \"k/(s + p)\"\nweights.pre = \"3*(s + 0.5)/(k*s)\"\ncontroller.sample_rate = 100\nestimator.estimate = [\"p\"]",
    );
    let scenario =
        "duration = 200\nnoise = 1e-3\nsetpoint = { steps = [[0, 0], [8, 1]], repeat = 16 }
parameters.k = { steps = [[0, 1.2], [8.3, 3.7]], repeat = 21 }";
    let found = adapt(&firmware, scenario, &[-0.6]).1.estimate()[0];
    assert!((found + 0.6).abs() < 0.05, "{found}");
}

#[test]
fn friction_is_told_from_inertia() {
    let machines =
        [("1/(m*s + 0.1)", 1.0), ("1/(s*(m*s + 0.1))", 0.2), ("1/(m*s^2 + 0.5*s + 4)", 0.2)];
    for (plant, step) in machines {
        let firmware = Firmware::new(&format!(
            "version = 2\nparameters.m = {{ min = 0.3, max = 3, nominal = 1 }}\nplant.tf = \"{plant}\"
weights.crossover = 5\ncontroller.sample_rate = 500\nestimator = {{ estimate = [\"m\"], friction = true }}"
        ));
        let scenario = format!(
            "duration = 80\nnoise = 1e-4\nfriction = 0.3\nstiction = 0.4
setpoint = {{ steps = [[0, -{step}], [4, {step}]], repeat = 8 }}"
        );
        let error = error(&adapt(&firmware, &scenario, &[2.2]).1, &[2.2]);
        assert!(error < 0.1, "{plant}: {error}");
    }
}

#[test]
fn a_load_changes_nothing_even_if_it_comes_with_each_step() {
    let firmware = Firmware::new(&design("servo.toml", ""));
    let loads = "duration = 30\nnoise = 1e-4\nload = { steps = [[0, 0], [2, 2]], repeat = 4 }";
    let (_, twin) = adapt(&firmware, &format!("{loads}\nsetpoint = 0"), &[0.06]);
    assert_eq!((twin.estimate(), twin.adaptive().unwrap().is_learning()), (vec![0.03], false));
    let steps = "setpoint = { steps = [[0, 0], [2, 0.1]], repeat = 4 }";
    let (_, twin) = adapt(&firmware, &format!("{loads}\n{steps}"), &[0.06]);
    let (error, sure) = (error(&twin, &[0.06]), twin.adaptive().unwrap().uncertainty()[0]);
    assert!(error < 0.03 && f64::from(sure) > 0.06 * error && sure < 0.006, "{error} {sure}");
}

#[test]
fn the_controller_follows_at_a_limited_pace_and_inside_the_box() {
    let firmware = Firmware::new(&design("servo.toml", "estimator.follow_time = 10"));
    let scenario = firmware
        .scenario("duration = 12\nsetpoint = { steps = [[0, 0], [1, 0.02]], repeat = 2 }", &[0.11]);
    let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Estimated);
    let mut each_second = vec![0.03];
    while run.nth(1999).is_some() {
        each_second.extend(run.regulator().adaptive().unwrap().followed());
    }
    assert!(
        each_second.windows(2).all(|pair| (0.0..0.0092).contains(&(pair[1] - pair[0]))),
        "{each_second:?}"
    );
    assert_eq!((each_second.last(), run.refusals()), (Some(&0.1), 0));
}

#[test]
fn an_oscillation_is_ended_or_else_is_a_fault() {
    let scenario = "duration = 60\nnoise = 1e-4\nsetpoint = 0\nload = { steps = [[0, 0], [1, 1]] }";
    // Only a gentler controller than the nominal one can live with this lag.
    let firmware = Firmware::new(&design(
        "servo.toml",
        "full_plant = { tf = \"1/(s*(j*s + 0.05))\", delay = 0.06 }",
    ));
    let (samples, twin) = adapt(&firmware, scenario, &[0.015]);
    assert!(twin.fault().is_none() && twin.adaptive().unwrap().has_fallen_back());
    assert!(error_after(&samples, 50.0) < 0.01, "{}", error_after(&samples, 50.0));

    // None in the box can with this, and the oscillation is slow.
    let hopeless = Firmware::new(&design(
        "oven.toml",
        "full_plant = { tf = \"12*k/((tau*s + 1)*(5*s + 1))\", delay = 30 }",
    ));
    let (samples, twin) = adapt(&hopeless, "duration = 8000\nnoise = 0.02\nsetpoint = 300", &[]);
    assert_eq!((twin.fault(), samples.last().unwrap().effort), (Some(Fault::Oscillation), 0.0));
    assert_eq!(twin.limits().max, 100.0);
}

#[test]
fn a_load_that_shakes_the_output_from_limit_to_limit_is_no_fault() {
    let firmware = Firmware::new(&design("servo.toml", ""));
    for omega in [22, 30, 45] {
        let scenario = format!(
            "duration = 60\nnoise = 1e-4\nsetpoint = {{ steps = [[0, 0], [1, 0.02], [3, 0], [5, 0.02]] }}
load = \"25*sin({omega}*t)*exp(-((t - 30)/16)^20)\""
        );
        let (samples, twin) = adapt(&firmware, &scenario, &[0.06]);
        assert_eq!(
            (largest(samples.iter().map(|it| it.effort.into())), twin.fault()),
            (10.0, None)
        );
        assert!(error_after(&samples, 55.0) < 1e-3, "{omega}: {}", error_after(&samples, 55.0));
    }
}

#[test]
fn a_setpoint_that_drives_the_output_from_limit_to_limit_is_no_fault() {
    let firmware = Firmware::new(&design(
        "servo.toml",
        "full_plant = { tf = \"1/(s*(j*s + 0.05))\", delay = 0.012 }",
    ));
    let squares = [0.1, 0.4, 0.8, 1.2]
        .map(|apart| format!("{{ steps = [[0, 0], [{apart}, 2]], repeat = {} }}", 2.0 * apart));
    for setpoint in squares.into_iter().chain(["\"sin(30*t)\"".into()]) {
        let (samples, twin) =
            adapt(&firmware, &format!("duration = 40\nsetpoint = {setpoint}"), &[0.02]);
        assert_eq!(
            (largest(samples.iter().map(|it| it.effort.into())), twin.fault()),
            (10.0, None),
            "{setpoint}"
        );
    }
}

#[test]
fn a_probe_runs_only_on_request_and_keeps_clear_of_faults() {
    let still = "duration = 20\nnoise = 1e-5\nsetpoint = 0";
    let run = |more: &str, height: Option<f32>| {
        let firmware = Firmware::new(&design("servo.toml", more));
        let (scenario, mut twin) = (firmware.scenario(still, &[0.07]), firmware.twin());
        height.into_iter().for_each(|height| twin.adapting().unwrap().probe(height));
        let (samples, twin) = carry_on(&firmware, twin, &scenario);
        assert!(twin.fault().is_none() && !twin.adaptive().unwrap().is_probing(), "{more}");
        assert!(
            error_after(&samples, 18.0) < 1e-3 && samples.iter().all(|it| it.effort.abs() <= 10.0)
        );
        (error_after(&samples, 0.0), error(&twin, &[0.07]))
    };
    for (moved, error) in
        [run("", None), run("", Some(f32::NAN)), run("estimator.probe = 0.01", Some(0.0))]
    {
        assert!(moved < 1e-4 && error > 1.0, "{moved} {error}");
    }
    for (moved, error) in [run("estimator.probe = 0.01", None), run("", Some(0.01))] {
        assert!((0.01..0.03).contains(&moved) && error < 0.03, "{moved} {error}");
    }
    // Its response would be an implausible measurement, or hold the output at a limit for too long.
    assert!(run("estimator.probe = 5", None).0 < 1e-4);
    assert!(run("estimator.probe = 1\nfaults.saturated_after = 0.15", None).0 > 0.01);
}

#[test]
fn what_was_learned_can_be_given_back() {
    let firmware = Firmware::new(&design("servo.toml", ""));
    let saved =
        adapt(&firmware, "duration = 4\nsetpoint = { steps = [[0, 0], [1, 0.02]] }", &[0.08])
            .1
            .estimate();
    let (mut restored, mut told) = (firmware.twin(), firmware.twin());
    let restore =
        |twin: &mut Twin<'_>, saved: &[f32]| AdaptiveTwin::restore(twin.adapting().unwrap(), saved);
    assert_eq!(restore(&mut restored, &[f32::from_bits(!0)]), Err(Refusal::NotANumber(0)));
    assert_eq!(restore(&mut restored, &[0.0]), Err(Refusal::OutOfRange(0)));
    assert_eq!((restore(&mut restored, &saved), told.retune(&saved)), (Ok(()), Ok(())));
    assert!(error(&restored, &[0.08]) < 0.02 && restored.step(0.01, 0.0) == told.step(0.01, 0.0));
}
