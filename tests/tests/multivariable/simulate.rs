//! `simulate`, and how the running controller behaves at its limits.

use loopsmith_control::chip::multivariable::plan;
use loopsmith_control::model::box_points;
use loopsmith_control::model::multivariable::Design;
use loopsmith_control::simulation::Adaptation;
use loopsmith_control::simulation::multivariable::{
    Regulator, Sample, Scenario, Simulation, Trial, concerns, saturating_steps,
};
use loopsmith_control::weights::multivariable::parse;
use loopsmith_core::Refusal;
use loopsmith_math::error::InputError;
use loopsmith_tests::{example, loopsmith, scratch};

const EXAMPLES: [&str; 5] =
    ["cart_pendulum", "lane_keeping", "magnetic_bearing", "pmsm", "quadruple_tank"];

/// Gives the plant its feedforward alone, and keeps what it measures.
#[derive(Default)]
struct Open {
    inputs: Vec<f32>,
    measured: Vec<Vec<f32>>,
}

impl Regulator for Open {
    fn adapt(&mut self, _: Adaptation, _: &[f32]) -> Result<Result<(), Refusal>, InputError> {
        Ok(Ok(()))
    }

    fn regulate(&mut self, _: &[f32], measured: &[f32]) -> Result<Vec<f32>, InputError> {
        self.measured.push(measured.to_vec());
        Ok(self.inputs.clone())
    }

    fn feed_forward(&mut self, feedforward: Option<(&[f32], &[f32])>) -> Result<(), InputError> {
        self.inputs = feedforward.unwrap().0.to_vec();
        Ok(())
    }
}

fn design(plant: &str) -> Design {
    let names = "inputs = ['u', 'v']\noutputs = ['x', 'y']";
    parse(&format!(
        "[plant]\n{names}\n{plant}\n[controller]\nsample_rate = 100\ndelay_samples = 0.5"
    ))
    .unwrap()
}

fn open_loop(design: &Design, scenario: &str) -> (Vec<Sample>, Vec<Vec<f32>>) {
    let scenario = Scenario::parse(scenario, design).unwrap();
    let mut run = Simulation::new(design, &scenario, Open::default(), Adaptation::Fixed).unwrap();
    let samples = run.by_ref().map(Result::unwrap).collect();
    (samples, std::mem::take(&mut run.regulator().measured))
}

#[test]
fn the_plant_has_each_entrys_own_dead_time_and_takes_loads_at_once() {
    let design = design(
        "tf = '[exp(-0.123*s)/(s + 1), 2/(s + 2); 3*exp(-0.4*s)/(s + 3), -exp(-0.05*s)/(s + 1)]'",
    );
    let (samples, _) = open_loop(&design, "duration = 2\nfeedforward = [1, 2]\nload = { v = 4 }");
    for Sample { time, outputs, .. } in samples {
        let lag = |pole: f64, late: f64| 1.0 - (-pole * (time - late).max(0.0)).exp();
        let x = lag(1.0, 0.128) + 2.0 * lag(2.0, 0.005) + 4.0 * lag(2.0, 0.0);
        let y = lag(3.0, 0.405) - 2.0 * lag(1.0, 0.055) - 4.0 * lag(1.0, 0.0);
        assert!((outputs[0] - x).abs() + (outputs[1] - y).abs() < 1e-12, "{time}: {outputs:?}");
    }
}

#[test]
fn noise_rounding_friction_and_play_go_by_channel() {
    let design = design("a = '[-1, 0; 0, -1]'\nb = '[1, 0; 0, 1]'\nc = '[1, 0; 0, 1]'");
    let rough = "noise = { x = 0.1 }\nresolution = { y = 0.25 }\nfriction = { x = 0.5 }\nbacklash = { input = [0, 0.4] }";
    let (samples, measured) =
        open_loop(&design, &format!("duration = 40\nfeedforward = 2\n{rough}"));
    let last = &samples.last().unwrap().outputs;
    assert!((last[0] - 1.5).abs() < 1e-9 && (last[1] - 1.8).abs() < 1e-9, "{last:?}");
    assert!(measured.iter().all(|it| it[1] % 0.25 == 0.0) && measured[3999][1] == 1.75);
    let squares = samples
        .iter()
        .zip(&measured)
        .map(|(it, seen)| (f64::from(seen[0]) - it.outputs[0]).powi(2));
    assert!(((squares.sum::<f64>() / 4000.0).sqrt() - 0.1).abs() < 0.005);
}

#[test]
fn a_scenario_that_does_not_fit_the_channels_is_refused_at_its_place() {
    for (line, words) in [
        ("setpoint = [1, 2]", &["has 2 entries", "position"][..]),
        ("setpoint = { tilt = 1 }", &["no tracked output `tilt`"]),
        ("noise = { tilt = 'x' }", &["unknown name `x`"]),
        ("friction = { tilt = 1 }", &["friction cannot act"]),
    ] {
        let (_folder, path) = scratch("scenario.toml", format!("duration = 1\n{line}"));
        let run = loopsmith!("simulate", "examples/cart_pendulum.toml", "--scenario", path);
        run.refuses(words);
        run.refuses(&["scenario.toml:2:"]);
    }
}

#[test]
fn each_example_settles_after_a_saturating_step_at_every_corner() {
    for name in EXAMPLES {
        let design = parse(&example(name)).unwrap();
        let chip = plan(&design).unwrap();
        for point in box_points::sample(&design, 0, 0) {
            for k in 0..design.tracked.len() {
                let trials = saturating_steps(&design, &chip, &point, k).unwrap();
                // From a setpoint that is out of reach, it is the step back that has to settle.
                let returns =
                    |it: &Trial| it.steps.len() == 2 && it.steps[1].own.settling_time.is_some();
                let settles = trials[0].settling().is_some() && trials.iter().all(returns);
                assert!(
                    settles && trials.iter().any(|it| it.held_back),
                    "{name} at {point:?}: {trials:?}"
                );
            }
        }
        assert_eq!(concerns(&design), [""; 0], "{name}");
    }
}

#[test]
fn the_usual_scenario_steps_each_tracked_output_and_is_plotted_by_channel() {
    let folder = tempfile::tempdir().unwrap();
    let (plot, table) = (folder.path().join("run.svg"), folder.path().join("run.csv"));
    let run = loopsmith!(
        "simulate",
        "examples/pmsm.toml",
        "--told",
        "--plot",
        plot,
        "--csv",
        table,
        "--json"
    );
    let json = run.exits(0).json();
    let steps = json["adaptive"]["steps"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(steps[..4].iter().map(|step| &step["channel"])),
        ["id", "id", "iq", "iq"]
    );
    assert!(
        steps.iter().all(|step| step["settling_time"].is_f64() && step["cross_coupling"].is_f64()),
        "{json}"
    );
    assert!(json["adaptive"]["fault"].is_null() && json["adaptive"]["refused_retunes"] == 0);
    let text = std::fs::read_to_string(table).unwrap();
    assert!(text.starts_with("time,output_fixed_id,output_fixed_iq,effort_fixed_vd,"));
    assert_eq!(json["samples"], text.lines().count() - 1);
    let svg = std::fs::read_to_string(plot).unwrap();
    assert!(
        ["id", "iq", "vd", "vq", "load on vq"]
            .iter()
            .all(|label| svg.lines().any(|line| line == *label))
    );
}

#[test]
fn the_motor_holds_its_currents_through_a_reversal_better_than_its_nominal_controller() {
    let scenario = "examples/scenarios/pmsm_reversal.toml";
    let json =
        loopsmith!("simulate", "examples/pmsm.toml", "--told", "--scenario", scenario, "--json")
            .exits(0)
            .json();
    let coupling = |run: &str| {
        let steps = json[run]["steps"].as_array().unwrap();
        assert_eq!(steps.len(), 7);
        steps.iter().map(|step| step["cross_coupling"].as_f64().unwrap()).fold(0.0, f64::max)
    };
    assert!(coupling("adaptive") < coupling("fixed"), "{json}");
    assert!(
        json["adaptive"]["steps"]
            .as_array()
            .unwrap()
            .iter()
            .all(|step| step["settling_time"].is_f64())
    );
}

#[test]
fn a_fragile_loop_is_warned_of() {
    let found =
        concerns(&design("a = '[0, 1; -1, 0]'\nb = '[150, 0; 0, 150]'\nc = '[1, 0; 0, 1]'"));
    assert!(found[0].contains("its disk margin"), "{found:?}");
}
