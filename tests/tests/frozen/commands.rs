//! Every command keeps its flags and the fields of its JSON.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::path::Path;

use loopsmith::hil::Emulator;
use loopsmith_tests::{Run, command, loopsmith};
use serde_json::Value;

use super::{frozen, recorded, strings};

#[test]
fn every_flag_and_named_value_is_still_taken() {
    for row in recorded("flags.json") {
        let mut values: Vec<Option<&str>> = strings(&row["values"]).map(Some).collect();
        let named = !values.is_empty();
        if !named {
            values.push((row["takes_value"] == true).then_some("1"));
        }
        for value in values {
            // Options are read in order, so the help appears only if all before it are taken.
            let words = [row["command"].as_str(), row["flag"].as_str(), value, Some("--help")];
            let run = Run::of(command!().args(words.iter().flatten().filter(|it| !it.is_empty())));
            let only_the_value_is_wrong = !named && run.stderr.contains("invalid value '1'");
            assert!(run.status == 0 || only_the_value_is_wrong, "{words:?}: {}", run.stderr);
        }
    }
}

/// Adds the path of `value` and of all that it holds, each with its type and as `present`.
fn collect_fields(value: &Value, path: &str, fields: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Null => "present",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(items) => {
            items.iter().for_each(|item| collect_fields(item, &format!("{path}[]"), fields));
            "array"
        }
        Value::Object(items) => {
            for (key, item) in items {
                collect_fields(item, &format!("{path}.{key}"), fields);
            }
            "object"
        }
    };
    fields.extend([format!("{path} {kind}"), format!("{path} present")]);
}

/// Runs the recorded command lines whose command is `chosen`.
fn check_fields(chosen: impl Fn(&str) -> bool, port: &str) {
    let mut rows = recorded("fields.json");
    rows.retain(|row| chosen(row["arguments"][0].as_str().unwrap()));
    assert!(!rows.is_empty());
    for row in rows {
        let out = tempfile::tempdir().unwrap();
        let arguments = strings(&row["arguments"])
            .map(|word| word.replace("PORT", port).replace("OUT", out.path().to_str().unwrap()));
        let run = Run::of(command!().current_dir(frozen("")).args(arguments).arg("--json"));
        let mut fields = BTreeSet::new();
        collect_fields(&run.json(), "", &mut fields);
        let lost: Vec<_> = strings(&row["fields"]).filter(|it| !fields.contains(*it)).collect();
        assert!(lost.is_empty(), "{} has lost {lost:?}\n{}", row["arguments"], run.stderr);
    }
}

const ON_THE_CHIP: [&str; 3] = ["hil", "flash", "drive"];

#[test]
fn commands_on_the_host_keep_their_json() {
    check_fields(|command| !ON_THE_CHIP.contains(&command), "");
}

#[test]
fn commands_on_the_chip_keep_their_json() {
    let design = frozen("designs/dc_motor.toml");
    let built = loopsmith!("flash", design, "--build-only", "--json").exits(0).json();
    check_fields(|command| ["hil", "flash"].contains(&command), "");

    let mut board = Emulator::command(Path::new(built["image"].as_str().unwrap()));
    let (_emulator, output, _input) = Emulator::spawn(board.args(["-serial", "pty"])).unwrap();
    let announcement = BufReader::new(output).lines().next().unwrap().unwrap();
    let port = announcement.split(' ').find(|word| word.starts_with("/dev/")).unwrap();
    check_fields(|command| command == "drive", port);
}
