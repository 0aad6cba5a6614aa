//! The tests and the lints, with everything that they need installed first.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use loopsmith::hil::SOURCES;
use loopsmith::hil::toolchain::{TARGET, Toolchain, ensure_program, on_path};
use loopsmith_control::codegen::RustModule;
use loopsmith_control::{chip, weights};

use crate::{Consent, execute, python, repository, setup};

/// Chips with no FPU, and with another instruction set, that generated code must also build for.
const OTHER_TARGETS: [&str; 2] = ["thumbv6m-none-eabi", "riscv32imac-unknown-none-elf"];

const STRICT: [&str; 3] = ["--", "-D", "warnings"];

#[derive(clap::Args)]
pub struct TestArgs {
    /// Also check against the public benchmark data in this folder
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(flatten)]
    consent: Consent,
    /// Arguments for `cargo test`, such as `-- hil::`
    #[arg(last = true)]
    rest: Vec<String>,
}

fn cargo(folder: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new("cargo");
    command.current_dir(repository(folder)).args(arguments);
    command
}

pub fn test(args: TestArgs) -> Result<()> {
    setup(args.consent)?;
    ensure_program("cc", &["gcc", "libc6-dev"], args.consent.yes)?;
    if ["chromium-browser", "google-chrome"].iter().all(|browser| on_path(browser).is_none()) {
        ensure_program("chromium", &["chromium"], args.consent.yes)?;
    }
    let mut command = cargo("", &["test", "--workspace", "--locked", "--no-fail-fast"]);
    if let Some(data) = args.data {
        command.args(["--features", "public-data"]).env("LOOPSMITH_DATA", data.canonicalize()?);
    }
    execute(command.args(args.rest))
}

pub fn lint(consent: Consent) -> Result<()> {
    let toolchain = Toolchain::ensure(TARGET, consent.yes)?;
    execute(&mut cargo("", &["fmt", "--all", "--check"]))?;
    for folder in ["firmware", "xtask/trace"] {
        execute(&mut cargo(folder, &["fmt", "--check"]))?;
    }
    python::lint(consent)?;
    execute(
        cargo("", &["clippy", "--workspace", "--all-targets", "--all-features", "--locked"])
            .args(STRICT),
    )?;
    for features in [None, Some("--no-default-features")] {
        execute(
            toolchain
                .cargo("clippy", TARGET)
                .current_dir(repository("firmware"))
                .arg("--locked")
                .args(features)
                .args(STRICT),
        )?;
    }
    lint_multivariable(toolchain)?;
    let mut trace = toolchain.cargo("clippy", TARGET);
    execute(trace.current_dir(repository("xtask/trace")).arg("--locked").args(STRICT))?;
    for target in OTHER_TARGETS {
        let mut build = Toolchain::ensure(target, consent.yes)?.cargo("build", target);
        execute(build.current_dir(repository("")).args([
            "--locked",
            "--package",
            "loopsmith-modules",
        ]))?;
    }
    Ok(())
}

/// The images of a multivariable design, and its module. None is committed, so they are linted in a copy.
fn lint_multivariable(toolchain: Toolchain) -> Result<()> {
    let copy = repository("target/multivariable");
    if copy.exists() {
        fs::remove_dir_all(&copy)?;
    }
    for (name, text) in SOURCES {
        fs::create_dir_all(copy.join(name).with_file_name(""))?;
        fs::write(copy.join(name), text)?;
    }
    let adaptive = ["--bin", "adaptive_footprint"].as_slice();
    for (example, more) in
        [("pmsm_adaptive", adaptive), ("cart_pendulum", &["--no-default-features"])]
    {
        let design = weights::multivariable::parse(&fs::read_to_string(repository(&format!(
            "examples/{example}.toml"
        )))?)?;
        let module = RustModule::multivariable(&design, &chip::multivariable::plan(&design)?);
        fs::write(copy.join("firmware/src/design/generated.rs"), module.text)?;
        let mut clippy = toolchain.cargo("clippy", TARGET);
        clippy
            .current_dir(copy.join("firmware"))
            .arg("--target-dir")
            .arg(repository("firmware/target"));
        clippy.args(["--locked", "--features=multivariable", "--bin", "hil", "--bin", "footprint"]);
        execute(clippy.args(more).args(STRICT))?;
    }
    Ok(())
}
