//! `simulate`, its scenarios, and the simulated plant.

use loopsmith_control::simulation::Adaptation;
use loopsmith_tests::firmware::{EXAMPLES, Firmware, largest};
use loopsmith_tests::{loopsmith, scratch};

#[test]
fn the_nominal_controller_loses_the_drifting_plant_and_the_retuned_one_holds_it() {
    let folder = tempfile::tempdir().unwrap();
    let (plot, table) = (folder.path().join("run.svg"), folder.path().join("run.csv"));
    for told in ["--json", "--told"] {
        let arguments = [
            "simulate",
            "examples/two_mass.toml",
            "--scenario",
            "examples/scenarios/two_mass_drift.toml",
            told,
        ];
        loopsmith_tests::Run::of(
            loopsmith_tests::command!()
                .args(arguments)
                .arg("--plot")
                .arg(&plot)
                .arg("--csv")
                .arg(&table),
        )
        .exits(0);
        let text = std::fs::read_to_string(&table).unwrap();
        let (header, rows) = text.split_once('\n').unwrap();
        assert_eq!(
            header,
            "time,setpoint,output_fixed,effort_fixed,output_adaptive,effort_adaptive,true_k,true_m2,estimated_k"
        );
        let rows: Vec<Vec<f64>> = rows
            .lines()
            .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
            .collect();
        let reach = |column: usize| largest(rows.iter().map(|row| row[column]));
        assert!(
            rows.len() == 30_000
                && reach(2) > 1e3
                && reach(4) < 2.0
                && (rows[29_999][8] - 0.5).abs() < 0.02
        );
        assert!(std::fs::read_to_string(&plot).unwrap().contains("nominal controller"));
    }
}

#[test]
fn the_usual_scenario_suits_every_example() {
    for name in EXAMPLES.into_iter().chain(["heater", "lqg", "unstable_controller"]) {
        let run = loopsmith!("simulate", format!("examples/{name}.toml"), "--json");
        let (result, adaptive) = (run.exits(0).json(), &run.json()["adaptive"]);
        assert!(
            run.stderr.is_empty()
                && adaptive["fault"].is_null()
                && adaptive["refused_retunes"] == 0,
            "{name}: {run:?}"
        );
        assert!(
            adaptive["rms_error"].as_f64()
                < Some(0.7 * adaptive["largest_error"].as_f64().unwrap()),
            "{name}: {result}"
        );
        assert_eq!(result["assumed_observer_form"], name != "dc_motor");
    }
    let motor = loopsmith!(
        "simulate",
        "examples/dc_motor.toml",
        "--scenario",
        "examples/scenarios/dc_motor_inertia.toml",
        "--json"
    )
    .exits(0)
    .json();
    assert!((motor["estimate"]["J"].as_f64().unwrap() / 3e-5 - 1.0).abs() < 0.05);
}

/// In manual mode the plant's own step response shows, which is known in closed form.
#[test]
fn the_plant_follows_its_differential_equation() {
    type StepResponse = fn(f64) -> f64;
    let plants: [(&str, f64, StepResponse); 5] = [
        ("tf = \"1/(s^2 + 1)\"", 0.0, |t| 1.0 - t.cos()),
        ("tf = \"exp(-0.333*s)/(s + 1)\"", 0.333, |t| 1.0 - (-t).exp()),
        ("tf = \"1/((1e-9*s + 1)*s^2)\"", 1e-9, |t| t * t / 2.0),
        ("tf = \"(s + 2)/(s + 1)\"", 0.0, |t| 2.0 - (-t).exp()),
        ("a = \"[-1, 1; 0, -1]\"\nb = \"[0; 1]\"\nc = \"[1, 0]\"", 0.0, |t| {
            1.0 - (1.0 + t) * (-t).exp()
        }),
    ];
    for ((plant, dead_time, response), delay_samples) in
        plants.into_iter().flat_map(|plant| [(plant, 0), (plant, 1)])
    {
        let firmware = Firmware::new(&format!(
            "plant.tf = \"1/s\"\ncontroller = {{ sample_rate = 10, delay_samples = {delay_samples} }}\n[full_plant]\n{plant}"
        ));
        let (scenario, mut twin) = (firmware.scenario("duration = 20", &[]), firmware.twin());
        twin.manual(1.0);
        let expected = |time: f64| {
            Some(time - dead_time - 0.1 * f64::from(delay_samples))
                .filter(|t| *t > 1e-6)
                .map_or(0.0, response)
        };
        let errors = firmware
            .simulation(&scenario, twin, Adaptation::Fixed)
            .map(Result::unwrap)
            .map(|sample| sample.output - expected(sample.time));
        assert!(largest(errors) < 1e-9, "{plant}");
    }
}

/// At a steady speed ω under a torque τ, the motor needs R(bω + τ)/Kt + Kt·ω volts.
#[test]
fn a_load_enters_where_the_matrices_say() {
    let samples =
        Firmware::example("dc_motor", "").run("duration = 2\nsetpoint = 100\nload = 0.03", &[]);
    assert!((samples.last().unwrap().effort - (1.2 * (2e-4 + 0.03) / 0.03 + 3.0)).abs() < 1e-3);
}

#[test]
fn retuning_does_not_make_fast_change_safe() {
    let firmware = Firmware::example("two_mass", "");
    let late_error = |period: u32| {
        let scenario = format!(
            "duration = 300\nsetpoint = {{ steps = [[0, 1], [1, 0]] }}\nretune_every = 0.01\nparameters.k = \"1.25 + 0.7499*sin(2*pi*t/{period})\""
        );
        largest(firmware.run(&scenario, &[])[20_000..].iter().map(|sample| sample.output))
    };
    let [slow, fast] = [20, 5].map(late_error);
    assert!(slow < 1e-6 && fast > 0.1, "{slow} {fast}");
}

#[test]
fn a_bad_scenario_is_pointed_at() {
    let scenarios: [(&str, &[&str]); 8] = [
        ("setpoint = 1", &["no `duration`"]),
        ("duration = 1e12", &["limit"]),
        ("duration = 1\nsetpiont = 1", &["did you mean `setpoint`", "run.toml:2:1"]),
        ("duration = 1\nparameters.K = 1", &["did you mean `k`"]),
        ("duration = 1\nload = \"sin(x)\"", &["unknown name `x`"]),
        ("duration = 1\nload = { steps = [[2, 0], [1, 1]] }", &["must not fall"]),
        ("duration = 1\nload = \"sqrt(0.5 - t)\"", &["undefined at t = 0.51"]),
        ("version = 2\nduration = 1", &["newer version"]),
    ];
    for (text, words) in scenarios {
        let (folder, path) = scratch("run.toml", text);
        loopsmith!(
            "simulate",
            "examples/two_mass.toml",
            "--scenario",
            path,
            "--csv",
            folder.path().join("run.csv")
        )
        .refuses(words);
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1, "nothing is left half written");
    }
    let (_folder, log) = scratch("log.csv", "time,u,y\n0,1,2\n");
    loopsmith!("simulate", "examples/buck.toml", "--csv", log).refuses(&["--force"]);
}
