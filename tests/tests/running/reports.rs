//! What the commands say of the running loop.

use loopsmith_control::simulation::{Adaptation, demanding_scenario};
use loopsmith_tests::firmware::{Firmware, largest};
use loopsmith_tests::{Run, example, loopsmith, repository, scratch};

fn case(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/cases/running/designs/{name}.toml")))
        .unwrap()
}

fn design(text: &str) -> Run {
    let (_folder, path) = scratch("design.toml", text);
    loopsmith!("design", path, "--json")
}

#[test]
fn version_1_is_told_its_remedy_and_version_2_needs_none() {
    for (name, words) in [
        ("tank", "overshoots by 2"),
        ("fast_current", "ignores the hold and the delay"),
        ("resonant", "resonator at 350 Hz to 348.6"),
        ("piezo", "not at 1000"),
        ("boost", "peak sensitivity"),
    ] {
        let old = design(&case(name).replace("version = 2", "")).exits(0).json();
        let mut warnings =
            old["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        assert!(
            warnings.any(|it| it.contains(words) && it.contains("version = 2")),
            "{name}: {old}"
        );
        assert_eq!(design(&case(name)).exits(0).stderr, "", "{name}");
    }
}

#[test]
fn design_generate_and_hil_warn_of_a_poor_loop_in_the_same_words() {
    let fast = example("arm").replace("crossover = 20", "pre = '1e4*J/s'");
    let wound = example("arm")
        .replace("version = 2", "")
        .replace("[controller]", "[controller]\nanti_windup = 200");
    for (text, words, commands) in [(fast, "peak sensitivity is", 3), (wound, "the wrong way", 2)] {
        let (folder, path) = scratch("arm.toml", text);
        let (_other, scenario) = scratch("rest.toml", "duration = 0.1");
        let runs: [&dyn Fn() -> Run; 3] = [
            &|| loopsmith!("design", path),
            &|| loopsmith!("generate", path, "--out", folder.path()),
            &|| loopsmith!("hil", path, "--scenario", scenario),
        ];
        let warning = |run: &&dyn Fn() -> Run| {
            run().exits(0).stderr.lines().find(|it| it.contains(words)).map(str::to_owned)
        };
        let said: Vec<_> = runs[..commands].iter().map(warning).collect();
        assert!(said[0].is_some() && said.iter().all(|it| *it == said[0]), "{said:?}");
    }
    // A zero on the right forces it.
    let forced = "version = 2\nplant.tf = '(1 - s)/(s + 1)^2'\nweights.crossover = 0.4\ncontroller.sample_rate = 20";
    assert_eq!(design(forced).exits(0).stderr, "");
}

#[test]
fn a_chosen_weight_is_short_can_be_copied_and_says_what_it_achieves() {
    let undamped = "version = 2\nparameters.w = { min = 5, max = 20, nominal = 10 }\nplant.tf = '1/(s^2 + w^2)'\nweights.crossover = 10\ncontroller.sample_rate = 1000";
    for text in ["arm", "boost", "lane", "piezo", "pitch", "quad", "heater"]
        .map(case)
        .into_iter()
        .chain([undamped.into()])
    {
        let chosen = design(&text).exits(0).json();
        let (pre, crossover) = (chosen["pre"].as_str().unwrap(), &chosen["crossover"]);
        assert!(
            pre.len() <= 80 && chosen["margins"]["peak_sensitivity"].as_f64() < Some(2.0),
            "{chosen}"
        );
        let share = crossover["achieved"].as_f64().unwrap() / crossover["asked"].as_f64().unwrap();
        assert!((share - 1.0).abs() < 0.1 || text == undamped, "{chosen}");

        let line = |line: &str| match line.split_once("crossover =") {
            Some((table, _)) => format!("{table}pre = '{pre}'\n"),
            None => format!("{line}\n"),
        };
        let copied = design(&text.lines().map(line).collect::<String>()).exits(0).json();
        assert_eq!(copied["controller"], chosen["controller"], "{pre}");
    }
}

#[test]
fn the_default_scenario_saturates_loads_and_retunes_in_mid_transient() {
    for name in ["arm", "boost", "dc_motor", "gimbal", "heater", "hotend", "lane", "piezo", "quad"]
    {
        let firmware = Firmware::new(&case(name));
        let scenario = demanding_scenario(&firmware.design).unwrap();
        let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Told);
        let (mut limited, mut load, mut at_retune, mut errors) = (false, 0.0_f64, None, Vec::new());
        while let Some(sample) = run.next().transpose().unwrap() {
            (limited, load) =
                (limited || run.regulator().is_limited(), load.max(sample.load.abs()));
            errors.push((sample.setpoint - sample.output).abs());
            if run.parameters() != firmware.design.nominal() {
                at_retune.get_or_insert(errors[errors.len() - 1]);
            }
        }
        let step = largest(errors.iter().copied());
        assert!(
            limited && load > 0.0 && at_retune > Some(0.05 * step),
            "{name}: {limited} {load} {at_retune:?}"
        );
        assert!(errors[errors.len() - 1] < 0.02 * step, "{name}");
    }
}

#[test]
fn the_default_scenario_is_sound_without_limits_too() {
    let lag = "version = 2\nplant.tf = '-2/((s + 1)*(s + 5))'\nweights.crossover = 3\ncontroller.sample_rate = 200";
    let (_folder, path) = scratch("lag.toml", lag);
    let result = loopsmith!("simulate", path, "--json").exits(0).json();
    let steps = result["adaptive"]["steps"].as_array().unwrap();
    let sound = |step: &serde_json::Value| {
        step["settling_time"].is_number() && step["overshoot"].as_f64() < Some(0.05)
    };
    assert!(steps.len() == 16 && steps.iter().all(sound), "{result}");
}

#[test]
fn simulate_measures_each_step_as_its_table_shows_it() {
    let (folder, scenario) = scratch(
        "steps.toml",
        "duration = 2\nsetpoint = { steps = [[0, 0], [0.1, 1], [1, -3], [1.95, 0]] }",
    );
    let table = folder.path().join("run.csv");
    let run = loopsmith!(
        "simulate",
        "examples/arm.toml",
        "--scenario",
        scenario,
        "--csv",
        table,
        "--json"
    );
    let result = run.exits(0).json();
    let text = std::fs::read_to_string(table).unwrap();
    let outputs: Vec<f64> =
        text.lines().skip(1).map(|row| row.split(',').nth(4).unwrap().parse().unwrap()).collect();
    let (steps, first) = (result["adaptive"]["steps"].as_array().unwrap(), &outputs[200..2000]);
    let reaches =
        |level: f64| first.iter().position(|output| *output >= level).unwrap() as f64 / 2e3;
    let settling =
        (first.iter().rposition(|output| (output - 1.0).abs() > 0.05).unwrap() + 1) as f64 / 2e3;
    let overshoot = (largest(first.iter().copied()) - 1.0).max(0.0);
    for (name, expected) in [
        ("overshoot", overshoot),
        ("wrong_way", 0.0),
        ("rise_time", reaches(0.9) - reaches(0.1)),
        ("settling_time", settling),
    ] {
        assert!((steps[0][name].as_f64().unwrap() - expected).abs() < 1e-6, "{name}: {steps:?}");
    }
    assert!(
        steps.len() == 3
            && steps[2]["settling_time"].is_null()
            && result["fixed"]["steps"][1]["size"].as_f64() < Some(-3.9)
    );
}
