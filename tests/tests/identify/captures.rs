//! Damaged, noisy and Arduino-style logs, each generated from a known model.

use loopsmith_tests::{Run, command, repository};
use tempfile::TempDir;

use super::{assert_close, number};

const MOTOR: &str = "--input pwm --output rpm --na 1 --nb 1 --degree 1 --offset";
const FLEXURE: &str = "--input u --output y --na 1:4 --nb 1:4 --degree 1 --offset";

fn identify(file: &str, options: &str) -> (Run, TempDir) {
    let (folder, log) = (tempfile::tempdir().unwrap(), repository("tests/cases/logs").join(file));
    let mut command = command!();
    command
        .current_dir(&folder)
        .args(["identify", "--json"])
        .arg(log)
        .args(options.split_whitespace());
    (Run::of(&mut command), folder)
}

/// `a₁`, and the warnings.
fn motor(file: &str, options: &str) -> (f64, String) {
    let run = identify(file, &format!("{MOTOR} {options}")).0;
    (number(&run.exits(0).json()["a"][0]), run.stderr)
}

#[test]
fn labels_and_time_stamps_are_an_ordinary_log() {
    for file in ["arduino_labels_comma.csv", "arduino_stamp.csv", "arduino_millis.csv"] {
        let (a, warnings) = motor(file, "--dt 0.01");
        assert_close(&[a], &[-0.800_197], 1e-6);
        assert!(!warnings.contains("line") && !warnings.contains("--dt"), "{warnings}");
    }
}

#[test]
fn a_wrong_period_is_remarked_even_by_a_factor_of_a_thousand() {
    for file in ["arduino_millis.csv", "arduino_stamp.csv"] {
        for period in ["0.1", "10"] {
            let warnings = motor(file, &format!("--dt {period} --emit motor.toml")).1;
            assert!(
                warnings.contains("--dt is") && warnings.contains("step by 0.01 s"),
                "{warnings}"
            );
        }
    }
}

#[test]
fn a_cut_line_is_left_out_and_a_lost_digit_is_named() {
    let (a, warnings) = motor("serial_last_line_cut.csv", "");
    assert_close(&[a], &[-0.9506], 2e-3);
    assert!(warnings.contains("line 202"), "{warnings}");
    let warnings = motor("serial_dropped_byte.csv", "").1;
    assert!(warnings.contains("line 102") && !warnings.contains("orders"), "{warnings}");
    for options in ["--skip-outliers", "--skip-lines 102", "--skip-lines 5,100:103"] {
        assert_close(&[motor("serial_dropped_byte.csv", options).0], &[-0.9506], 2e-3);
    }
}

#[test]
fn a_noisy_sensor_needs_the_fit_of_the_free_run() {
    let percent = |run: &Run| number(&run.exits(0).json()["own_data"]["simulation"]["fit_percent"]);
    let (output, folder) =
        identify("flexure.csv", &format!("{FLEXURE} --fit output --validate u,y --plot fit.svg"));
    let json = output.exits(0).json();
    assert!(
        percent(&output) > 96.0 && json["method"] == "local" && json["global"] == false,
        "{json}"
    );
    assert!(json["sse_lower_bound"].is_null() && json["validation"] == json["own_data"]);
    assert!(output.stderr.is_empty() && folder.path().join("fit.svg").exists());

    let (equation, folder) =
        identify("flexure.csv", &format!("{FLEXURE} --dt 0.001 --emit flexure.toml"));
    assert!(percent(&equation) < 20.0 && equation.stderr.contains("--fit output"));
    let design = &equation.json()["design"];
    assert!(number(&design["fit_percent"]) > 96.0 && design["fit"] == "output", "{design}");
    let file = std::fs::read_to_string(folder.path().join("flexure.toml")).unwrap();
    assert!(file.contains("version = 2") && file.contains("fitted to its free run"), "{file}");
}

#[test]
fn a_model_that_explains_too_little_gives_no_file() {
    let options = "--input u --output y --na 0 --nb 1 --degree 1 --dt 0.001 --emit a.toml";
    let (run, folder) = identify("flexure.csv", options);
    run.refuses(&["too little", "--min-fit"]);
    assert!(!folder.path().join("a.toml").exists());
}

#[test]
fn no_bound_is_stated_that_a_dropped_column_beats() {
    let json =
        identify("levels.csv", "--input u --output y --na 0 --nb 2 --degree 4").0.exits(0).json();
    assert!(number(&json["sse_lower_bound"]) <= 40.143 && json["global"] == false, "{json}");
}
