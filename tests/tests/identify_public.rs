//! Fits to public experiments: DaISy's heat exchanger, the cascaded tanks, and a buck converter.
#![cfg(feature = "public-data")]

use loopsmith_tests::{Run, cases, command, loopsmith, public_data};

fn identify(file: &str, options: &str) -> std::process::Command {
    let mut command = command!();
    command.args(["identify", "--json"]).arg(public_data(&format!("identification/{file}")));
    command.args(options.split(' '));
    command
}

#[test]
fn the_reference_fits_are_reached_and_give_designs() {
    let (fits, folder) = (cases("fits.json"), tempfile::tempdir().unwrap());
    for (k, case) in fits.as_array().unwrap()[..3].iter().enumerate() {
        let option = |key| format!("--{key} {}", case[key].to_string().trim_matches('"'));
        let options = ["input", "output", "na", "nb", "degree"].map(option).join(" ");
        let design = folder.path().join(format!("{k}.toml"));
        let mut command = identify(case["file"].as_str().unwrap(), &options);
        let json =
            Run::of(command.args(["--offset", "--dt", "1", "--emit"]).arg(&design)).exits(0).json();
        for key in ["sse", "sse_lower_bound"] {
            let ratio = json[key].as_f64().unwrap() / case["sse"].as_f64().unwrap();
            assert!((ratio - 1.0).abs() <= 1e-9, "{json}");
        }
        assert!(json["identifiable"] == true && json["method"] == "elimination", "{json}");
        loopsmith!("simulate", design).exits(0);
    }
}

#[test]
fn two_levels_do_not_determine_a_cubic() {
    for offset in ["", " --offset"] {
        let run = Run::of(&mut identify(
            "buck.csv",
            &format!("--input input --output y --na 2 --nb 2 --degree 3{offset}"),
        ));
        assert_eq!(run.exits(0).json()["identifiable"], false);
        assert!(run.stderr.contains("2 levels"), "{}", run.stderr);
    }
}

#[test]
fn the_free_run_of_a_noisy_rig_is_far_better_for_being_fitted() {
    let cases = [
        ("robot_arm.csv", "--input u --output y --na 4 --nb 5 --delay 0", 95.0),
        ("buck.csv", "--input input --output y --na 2 --nb 2", 77.0),
    ];
    for (file, orders, least) in cases {
        let options = format!("{orders} --degree 1 --offset --fit output");
        let run = Run::of(&mut identify(file, &options));
        let percent = run.exits(0).json()["own_data"]["simulation"]["fit_percent"].as_f64();
        assert!(
            percent >= Some(least) && run.stderr.is_empty(),
            "{file}: {percent:?} {}",
            run.stderr
        );
    }
}
