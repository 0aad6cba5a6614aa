//! Measured frequency responses, from the example's known plant.

use loopsmith_tests::{Run, command, loopsmith, repository, scratch};
use serde_json::Value;

use super::{assert_close, number};

fn run(text: &str, options: &str) -> (Run, tempfile::TempDir) {
    let (folder, path) = scratch("bode.csv", text);
    let mut command = command!();
    command
        .current_dir(&folder)
        .args(["identify", "--json"])
        .arg(path)
        .args(options.split_whitespace());
    (Run::of(&mut command), folder)
}

fn bode() -> String {
    std::fs::read_to_string(repository("examples/stage_bode.csv")).unwrap()
}

/// The example with each row of frequency, gain and phase changed.
fn changed(change: impl Fn(usize, [f64; 3]) -> [f64; 3]) -> Vec<String> {
    let row = |(k, line): (usize, &str)| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        change(k, [cells[0], cells[1], cells[2]]).map(|it| it.to_string()).join(",") + "\n"
    };
    bode().lines().skip(2).enumerate().map(row).collect()
}

fn table(rows: &[String]) -> String {
    format!("Hz,dB,deg\n{}", rows.concat())
}

/// The plant is in the example's first line.
#[track_caller]
fn assert_stage(json: &Value) {
    assert_eq!(
        json["orders"],
        serde_json::json!({ "poles": 4, "zeros": 2, "integrators": 0, "dead_time": true })
    );
    let ratios = [
        number(&json["poles"][0]["frequency"]) / 40.0,
        number(&json["poles"][1]["frequency"]) / 800.0,
        number(&json["poles"][1]["damping"]) / 0.02,
        number(&json["poles"][2]["frequency"]) / 3000.0,
        number(&json["zeros"][0]["frequency"]) / 550.0,
        number(&json["delay"]) / 4e-4,
        number(&json["num"][2]) / number(&json["den"][4]) / 30.0,
    ];
    assert_close(&ratios, &[1.0; 7], 0.04);
}

#[test]
fn the_example_gives_its_plant_a_plot_and_firmware() {
    let (found, folder) = run(&bode(), "--plot fit.svg --emit stage.toml --dt 0.0002");
    let json = found.exits(0).json();
    assert_stage(&json);
    assert_eq!(found.stderr, "");
    let range = &json["design"]["resonances"][0];
    assert!(number(&range[0]) < 800.0 && 800.0 < number(&range[2]));
    assert!(
        std::fs::read_to_string(folder.path().join("fit.svg")).unwrap().contains("frequency (Hz)")
    );
    assert_eq!(
        loopsmith!("hil", folder.path().join("stage.toml"), "--json").exits(0).json()["passed"],
        true
    );
}

#[test]
fn order_repeats_and_turns_of_phase_do_not_matter() {
    let mut rows = changed(|k, [f, gain, phase]| [f, gain, phase + 360.0 * (k % 3) as f64]);
    rows.reverse();
    rows.extend_from_within(..40);
    assert_stage(&run(&table(&rows), "").0.exits(0).json());
    assert_stage(&run(&bode(), "--band 5:1500 --poles 3:5 --zeros 2").0.exits(0).json());
}

#[test]
fn faults_of_a_sweep_are_named_with_their_remedy() {
    let hum = changed(|k, [f, gain, phase]| [f, gain + if k == 60 { 9.0 } else { 0.0 }, phase]);
    let lag = changed(|_, [f, gain, phase]| [f, gain, -phase]);
    for (rows, words, remedy) in [(hum, "line 62", "--skip-outliers"), (lag, "", "--lag-positive")]
    {
        let warnings = run(&table(&rows), "").0.stderr;
        assert!(warnings.contains(words) && warnings.contains(remedy), "{warnings}");
        assert_stage(&run(&table(&rows), remedy).0.exits(0).json());
    }
    assert!(run(&bode(), "--poles 1").0.exits(0).stderr.contains("misses the data"));
    let noise = changed(|k, [f, ..]| [f, (k * k % 23) as f64, (k * k * k % 360) as f64]);
    run(&table(&noise), "--emit a.toml --dt 0.001").0.refuses(&["too little"]);
}

#[test]
fn a_response_is_no_log_and_a_log_is_no_response() {
    run(&bode(), "--input 1 --output 2 --na 1 --nb 1 --degree 1")
        .0
        .refuses(&["frequency response"]);
    run("u,y\n1,2\n3,4\n", "").0.refuses(&["no frequency column", "--input"]);
    run(&bode(), "--input 1 --output 2").0.refuses(&["--na"]);
    run(&bode(), "--poles 17").0.refuses(&["16"]);
    run(&bode(), "--band 3:3.2").0.refuses(&["6 frequencies"]);
}
