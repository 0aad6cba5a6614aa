//! `hil`: the examples and other designs on the emulated Cortex-M4F, and what they cost there.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use loopsmith::hil::{Emulator, Image};
use loopsmith_tests::firmware::{EXAMPLES, Firmware, largest};
use loopsmith_tests::{Run, cases, command, first_version, loopsmith, repository, scratch};
use serde_json::Value;

/// The most instructions of a retune, by shaped order.
const RETUNE_BUDGETS: [u64; 10] = [0, 400, 400, 700, 1100, 3500, 3500, 8000, 8000, 8000];

/// Checks what holds for every design, and that no count has grown by 5% over its record.
#[track_caller]
fn check(result: &Value, version: u8) {
    let (name, order) = (result["name"].as_str().unwrap(), result["order"].as_u64().unwrap());
    let most = |what: &str| result["instructions"][what]["max"].as_u64().unwrap_or(0);
    assert!(result["passed"] == true && result["links_f64_or_heap"] == false, "{result}");
    let has_box = !result["chip"]["at"].as_object().unwrap().is_empty();
    assert!(result["accuracy"]["points"].as_u64().unwrap() > 200 || !has_box);
    assert!(result["closed_loop"]["samples_on_chip"].as_u64().unwrap() > 1000);
    assert!(
        most("retune") <= RETUNE_BUDGETS[order as usize] && most("estimator") <= 300,
        "{name}: {}",
        result["instructions"]
    );
    if order == 4 {
        assert!(most("baseline") >= 5 * most("retune"), "{name}: {}", result["instructions"]);
        assert!(
            result["flash_bytes"].as_u64().unwrap() <= 12 * 1024
                && result["stack_bytes"].as_u64().unwrap() <= 1024
        );
    }
    let record = &cases("instructions.json")[format!("version {version}")][name];
    for what in ["retune", "step", "estimator"] {
        let recorded = record[what].as_u64().unwrap_or(0);
        assert!(
            20 * most(what) <= 21 * recorded,
            "{name}: {what} takes {} instructions, and tests/cases/instructions.json has {recorded}",
            most(what)
        );
    }
}

#[test]
fn the_examples_run_on_the_chip_and_match_their_reference_values() {
    for (name, states) in EXAMPLES.into_iter().zip([4, 4, 8, 5, 5, 4]) {
        let cases = cases("designs.json");
        let case = cases
            .as_array()
            .unwrap()
            .iter()
            .rfind(|case| case["design"] == format!("{name}.toml"))
            .unwrap();
        // In a folder of its own, so that nothing can come from the checkout.
        let (folder, path) = scratch("a design.toml", first_version(name));
        let mut command = command!();
        command.current_dir(&folder).args(["hil", "--json"]).arg(path);
        for (parameter, value) in case["at"].as_object().unwrap() {
            command.args(["--at", &format!("{parameter}={value}")]);
        }
        let result = Run::of(&mut command).exits(0).json();
        check(&result, 1);
        // The governor's braking curve and its observer cost the rest.
        let braking = if first_version(name).contains("output =") { 30 + 5 * states } else { 0 };
        assert!(
            result["instructions"]["step"]["max"].as_u64().unwrap() <= 25 + 12 * states + braking,
            "{name}: {}",
            result["instructions"]
        );

        let (chip, expected) = (&result["chip"], case["step_response"].as_object().unwrap());
        assert!(
            (chip["gamma_opt"].as_f64().unwrap()
                / case["gamma_opt"].as_str().unwrap().parse::<f64>().unwrap()
                - 1.0)
                .abs()
                < 1e-4
        );
        let errors = expected.iter().map(|(k, value)| {
            chip["step_response"][k.parse::<usize>().unwrap()].as_f64().unwrap()
                - value.as_f64().unwrap()
        });
        assert!(
            largest(errors)
                < 2e-4 * largest(expected.values().map(|value| value.as_f64().unwrap())),
            "{name}"
        );
        assert_eq!(chip["step_response"].as_array().unwrap().len(), 256);
    }
}

#[test]
fn other_orders_and_every_function_run_on_the_chip() {
    for path in
        ["tests/cases/order_1.toml", "tests/cases/every_function.toml", "tests/cases/order_8.toml"]
    {
        check(&loopsmith!("hil", path, "--json").exits(0).json(), 1);
    }
}

#[test]
fn version_2_runs_on_the_chip_with_its_limits() {
    for name in ["arm", "maglev", "heater", "unstable_controller", "current_loop", "turntable"] {
        let result = loopsmith!("hil", format!("examples/{name}.toml"), "--json").exits(0).json();
        check(&result, 2);
        if ["arm", "maglev"].contains(&name) {
            assert!(
                result["order"] == 4 && result["instructions"]["step"]["max"].as_u64() <= Some(120)
            );
        }
    }
    let path = "examples/scenarios/arm_path.toml";
    let fed = loopsmith!("hil", "examples/arm.toml", "--scenario", path, "--json").exits(0).json();
    let closed = &fed["closed_loop"];
    assert!(
        closed["samples_on_chip"] == 6000 && closed["largest_error"].as_f64() < Some(0.01),
        "{fed}"
    );
}

#[test]
fn an_inverter_of_order_9_rejects_a_rectifiers_harmonics_and_recovers_from_its_limit() {
    let path = "examples/scenarios/inverter_rectifier.toml";
    let result = loopsmith!("hil", "examples/inverter.toml", "--scenario", path, "--json");
    assert_eq!(result.exits(0).stderr, "");
    let result = result.json();
    check(&result, 2);
    assert!(result["order"] == 9 && result["closed_loop"]["samples_on_chip"] == 12_000);

    // The chip has matched the twin, whose samples these are.
    let scenario = std::fs::read_to_string(repository(path)).unwrap();
    let samples = Firmware::example("inverter", "").run(&scenario, &[]);
    assert_eq!(largest(samples.iter().map(|it| it.effort.into())), 400.0);
    for settled in [0.15..0.22, 0.5..0.6] {
        let within = samples.iter().filter(|it| settled.contains(&it.time));
        assert!(largest(within.map(|it| it.setpoint - it.output)) < 1.0, "{settled:?}");
    }
}

#[test]
fn a_serial_port_runs_the_same_tests_and_a_wrong_image_is_refused() {
    let image = Firmware::new(&first_version("buck")).image(Image::Test);
    let (_folder, buck) = scratch("buck.toml", first_version("buck"));
    let (_emulator, output, _input) =
        Emulator::spawn(Emulator::command(&image).args(["-serial", "pty"])).unwrap();
    let announcement = BufReader::new(output).lines().next().unwrap().unwrap();
    let port = announcement.split(' ').find(|word| word.starts_with("/dev/")).unwrap();
    check(&loopsmith!("hil", buck, "--port", port, "--json").exits(0).json(), 1);
    assert!(
        loopsmith!("hil", "examples/maglev.toml", "--port", port)
            .exits(1)
            .stderr
            .contains("holds another design")
    );
    loopsmith!("hil", "examples/buck.toml", "--port", "no such port")
        .refuses(&["cannot open no such port"]);
}

#[test]
fn a_scenario_that_loses_the_plant_fails() {
    let (_folder, scenario) = scratch("scenario.toml", "duration = 3\nsetpoint = 0.5");
    let result =
        loopsmith!("hil", "examples/maglev.toml", "--scenario", scenario, "--json").exits(1).json();
    assert!(
        result["passed"] == false
            && result["failures"][0].as_str().unwrap().contains("safe output"),
        "{result}"
    );
}

/// The processes that are not zombies, have this text in their environment, and are emulators.
fn emulators_of(mark: &str) -> usize {
    let read = |entry: &std::fs::DirEntry, file| {
        String::from_utf8_lossy(&std::fs::read(entry.path().join(file)).unwrap_or_default())
            .into_owned()
    };
    std::fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter(|entry| {
            read(entry, "cmdline").starts_with("qemu") && read(entry, "environ").contains(mark)
        })
        .count()
}

#[test]
#[cfg(target_os = "linux")]
fn no_emulator_outlives_an_interrupted_or_killed_run() {
    Firmware::example("buck", "").image(Image::Test);
    let (_folder, scenario) = scratch("long.toml", "duration = 10");
    for signal in ["INT", "TERM", "KILL"] {
        let mark = format!("{signal}-{}", std::process::id());
        let mut child = command!()
            .arg("hil")
            .arg(repository("examples/buck.toml"))
            .arg("--scenario")
            .arg(&scenario)
            .env("EMULATOR_MARK", &mark)
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let becomes = |count: usize| {
            (0..3000).any(|_| {
                emulators_of(&mark) == count
                    || (std::thread::sleep(Duration::from_millis(20)), false).1
            })
        };
        assert!(becomes(1));
        std::thread::sleep(Duration::from_millis(200));
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill -s {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert!(!child.wait().unwrap().success() && becomes(0), "{signal}");
    }
}
