//! Projects that hold the release's copy of `loopsmith-core` go on building, and run today's code.

use std::fs;
use std::path::Path;
use std::process::Command;

use loopsmith_tests::{Run, command, repository};

use super::{files_under, frozen, thaw};
use crate::new::{cargo, printed};

const OLD_CORE: &str = "project/vendor/loopsmith-core";

/// Generates a frozen design's module from within `folder`, and says whether it carries its code.
fn generate(folder: &Path, design: &str, options: &[&str]) -> bool {
    let mut generate = command!();
    generate.current_dir(folder).arg("generate").arg(frozen(&format!("designs/{design}.toml")));
    let result = Run::of(generate.args(["--out", "src", "--json"]).args(options)).exits(0).json();
    result["carries_core"].as_bool().unwrap()
}

/// Makes `folder` a crate for this computer, with the frozen caller as its program.
fn write_crate(folder: &Path, name: &str, edition: u32, core: &Path) {
    let manifest = format!(
        "[package]\nname = '{name}'\nedition = '{edition}'\n[workspace]\n\
         [dependencies]\nembedded-hal = '1'\nloopsmith-core.path = '{}'\n",
        core.display()
    );
    fs::create_dir_all(folder.join("src")).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.join("Cargo.lock"), fs::read(frozen("project/Cargo.lock.in")).unwrap())
        .unwrap();
    fs::write(folder.join("src/main.rs"), fs::read(frozen("callers/module.rs")).unwrap()).unwrap();
}

fn host_cargo(folder: &Path, subcommand: &str) -> Run {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("old_core");
    let mut cargo = Command::new(env!("CARGO"));
    Run::of(cargo.current_dir(folder).args([subcommand, "--quiet"]).env("CARGO_TARGET_DIR", target))
}

/// Has an old copy's loop take the error with the wrong sign.
fn spoil(core: &Path) {
    let path = core.join("src/supervisor.rs");
    let (right, wrong) = ("error = setpoint - measured", "error = measured - setpoint");
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains(right));
    fs::write(path, text.replace(right, wrong)).unwrap();
}

#[test]
fn the_rust_caller_gets_the_same_bits_beside_an_old_core_as_on_the_current_one() {
    let current = tempfile::tempdir().unwrap();
    write_crate(current.path(), "current", 2024, &repository("core"));
    assert!(!generate(current.path(), "dc_motor", &[]));
    let expected = host_cargo(current.path(), "run").exits(0).stdout.clone();
    assert_eq!(expected.lines().count(), 8001);

    for edition in [2021, 2024] {
        let folder = tempfile::tempdir().unwrap();
        let (folder, core) = (folder.path(), Path::new("src/loopsmith-core"));
        write_crate(folder, &format!("old_{edition}"), edition, core);
        thaw(OLD_CORE, &folder.join(core));
        if edition == 2024 {
            // The release's own module shows that a run would tell if the old code were in it.
            spoil(&folder.join(core));
            fs::copy(frozen("modules/dc_motor.rs"), folder.join("src/dc_motor.rs")).unwrap();
            let run = host_cargo(folder, "run");
            assert!(run.exits(101).stderr.contains("panicked"), "{}", run.stderr);
        }
        assert!(generate(folder, "dc_motor", &[]));
        assert!(host_cargo(folder, "run").exits(0).stdout == expected, "edition {edition}");
    }
}

#[test]
fn every_kind_of_module_is_clean_beside_an_old_core() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, core) = (folder.path(), Path::new("src/loopsmith-core"));
    write_crate(folder, "kinds", 2021, core);
    thaw(OLD_CORE, &folder.join(core));
    let mut library = String::from("#![no_std]\n#![deny(warnings)]\n#![forbid(unsafe_code)]\n");
    for name in ["every_function", "every_key", "gimbal", "lqg", "unstable_controller"] {
        assert!(generate(folder, name, &[]));
        library +=
            &format!("pub mod {name};\npub mod {name}_included {{ include!(\"{name}.rs\"); }}\n");
    }
    fs::remove_file(folder.join("src/main.rs")).unwrap();
    fs::write(folder.join("src/lib.rs"), library).unwrap();
    host_cargo(folder, "clippy").exits(0);

    assert!(!generate(folder, "gimbal", &["--with-core"]), "the copy is renewed");
    assert!(!generate(folder, "lqg", &[]));
    assert!(generate(folder, "every_key", &["--any-core"]));
    host_cargo(folder, "clippy").exits(0);
}

#[test]
fn its_project_runs_untouched_and_on_the_current_code() {
    let folder = tempfile::tempdir().unwrap();
    let project = folder.path();
    thaw("project", project);
    let run = cargo(project, &["run"]);
    assert!(!run.exits(0).stderr.contains("warning"), "{}", run.stderr);
    let (gammas, outputs) = (printed(&run, "gamma_opt:"), printed(&run, "first outputs:"));
    assert!(gammas.len() == 3 && gammas.iter().all(|gamma| (1.0..4.0).contains(gamma)));
    assert!(outputs.len() == 15 && outputs.iter().all(|output| (1e-4..10.0).contains(output)));
    for file in files_under(&frozen("project")).iter().filter(|file| *file != "Cargo.lock.in") {
        let now = fs::read(project.join(file.trim_end_matches(".in"))).unwrap();
        assert!(now == fs::read(frozen("project").join(file)).unwrap(), "{file} has changed");
    }

    spoil(&project.join("vendor/loopsmith-core"));
    assert_eq!(cargo(project, &["run"]).exits(0).stdout, run.stdout);
}

/// A build script is a process that starts in its package, so this test starts itself in one.
#[test]
fn the_library_notices_an_old_core_from_a_build_script() {
    let design = fs::read_to_string(frozen("designs/lqg.toml")).unwrap();
    let module = loopsmith::Design::parse(&design).unwrap().rust_module().unwrap();
    let in_old_project = Path::new("vendor/loopsmith-core").exists();
    assert_eq!(module.contains("mod carried_core"), in_old_project);
    if !in_old_project {
        let project = tempfile::tempdir().unwrap();
        thaw("project", project.path());
        let mut again = Command::new(std::env::current_exe().unwrap());
        let run = Run::of(again.arg("the_library_notices_an_old_core").current_dir(&project));
        assert!(run.exits(0).stdout.contains("1 passed"), "{}", run.stdout);
    }
}
