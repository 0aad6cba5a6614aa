//! `new`: the project builds and runs in the emulator, and nothing is ever overwritten.

use std::fs;
use std::path::Path;

use loopsmith_tests::{Run, command, loopsmith, scratch};

/// `loopsmith cargo` in a project. What the project depends on is built once for all runs.
pub fn cargo(project: &Path, arguments: &[&str]) -> Run {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("new");
    let mut command = command!();
    Run::of(
        command.current_dir(project).arg("cargo").args(arguments).env("CARGO_TARGET_DIR", target),
    )
}

/// The numbers after `label`, from each line that has it.
pub fn printed(run: &Run, label: &str) -> Vec<f64> {
    let lines = run.stdout.lines().filter_map(|line| line.trim().strip_prefix(label));
    lines.flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect()
}

#[test]
fn the_project_runs_as_it_stands_and_follows_its_design() {
    let folder = tempfile::tempdir().unwrap();
    let project = folder.path().join("mon moteur électrique");
    let design = project.join("design.toml");
    loopsmith!("new", project).exits(0);

    let run = cargo(&project, &["run"]);
    assert!(!run.exits(0).stderr.contains("warning"), "{}", run.stderr);
    let on_chip = printed(&run, "gamma_opt:");
    for (index, at) in ["J=1e-5", "J=4e-5", "J=2e-4"].into_iter().enumerate() {
        let proved = loopsmith!("design", design, "--at", at, "--json").exits(0).json();
        let proved: f64 = proved["gamma_opt"]["lo"].as_str().unwrap().parse().unwrap();
        assert!((on_chip[index] / proved - 1.0).abs() < 1e-4 && proved < 4.0, "{run:?}");
    }
    assert!(printed(&run, "first outputs:").iter().all(|output| (1e-4..10.0).contains(output)));

    // An integrator has γ_opt = √2 at any gain.
    let integrator = "name = 'other'\nparameters.k = { min = 1, max = 4 }\nplant.tf = 'k/s'\n";
    fs::write(&design, format!("{integrator}controller.sample_rate = 200")).unwrap();
    let run = cargo(&project, &["run", "-vv"]);
    assert!(run.exits(0).stdout.contains("any release of that crate serves"), "{}", run.stdout);
    let on_chip = printed(&run, "gamma_opt:");
    assert!(on_chip.len() == 3 && on_chip.iter().all(|it| (it - 2f64.sqrt()).abs() < 1e-4));

    fs::write(&design, integrator.replace("k/s", "k/q")).unwrap();
    assert!(cargo(&project, &["build"]).exits(101).stderr.contains("design.toml:3:15"));
    cargo(&project, &["rn"]).refuses(&["did you mean `run`"]);
}

#[test]
fn nothing_is_overwritten() {
    let (folder, mine) = scratch("notes.txt", "my own work");
    for path in [folder.path(), &mine] {
        loopsmith!("new", path, "--force").refuses(&["never overwrites"]);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(&mine).unwrap(), "my own work");

    let project = folder.path().join("project");
    loopsmith!("new", project, "--design", mine).refuses(&["notes.txt"]);
    assert!(!project.exists());
    fs::create_dir(&project).unwrap();
    loopsmith!("new", project, "--design", "examples/gimbal.toml").exits(0);
    loopsmith!("new", project).exits(2);
    let copy = fs::read_to_string(project.join("design.toml")).unwrap();
    assert_eq!(copy, loopsmith_tests::example("gimbal"));
}

#[test]
fn any_folder_gets_a_name_that_cargo_takes() {
    let folder = tempfile::tempdir().unwrap();
    for (name, package) in [
        ("a-b", "a-b"),
        ("2 axes", "firmware-2_axes"),
        ("build", "firmware-build"),
        ("x@y'", "x_y_"),
    ] {
        let project = folder.path().join(name);
        assert_eq!(loopsmith!("new", project, "--json").exits(0).json()["package"], package);
        let mut check = std::process::Command::new(env!("CARGO"));
        check.args(["metadata", "--no-deps", "--format-version", "1"]).current_dir(project);
        Run::of(&mut check).exits(0);
    }
}
