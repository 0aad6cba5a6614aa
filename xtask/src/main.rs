//! Chores of this repository: `cargo xtask --help`.

mod bench;
mod checks;
mod demo;
mod generated;
mod install;
mod motor;
mod python;
mod soak;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use loopsmith::hil::toolchain::{EMULATOR, TARGET, Toolchain, ensure_program};
use loopsmith_math::error::InputError;

/// Chores of the loopsmith repository.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Install the firmware toolchain and the emulator
    Setup(Consent),
    /// Take two_mass from its design file to a closed loop on the emulated chip, and plot it
    Demo(demo::Args),
    /// Reverse pmsm at full speed beside fixed PI loops, and plot the cross-coupling of its currents
    Motor(motor::Args),
    /// Run every test, the emulator's too
    Test(checks::TestArgs),
    /// Compare claims with independent methods on random inputs, for longer than the tests do
    Soak(soak::Args),
    /// Check formatting and lints, and that generated code builds for other chips
    Lint(Consent),
    /// Install the last commit from Git and from its packaged crates, and run `hil` with each
    InstallCheck(Consent),
    /// Write a design's Rust module; without a design, bring the committed modules up to date
    Gen {
        /// The design file
        design: Option<PathBuf>,
        /// The folder to write its module to
        #[arg(long, value_name = "DIR", default_value = "target/generated", requires = "design")]
        out: PathBuf,
    },
    /// Build a design's board image and flash it, as `loopsmith flash` does
    Flash {
        /// The design file, and options of `loopsmith flash`
        #[arg(required = true, allow_hyphen_values = true, value_name = "DESIGN")]
        arguments: Vec<OsString>,
    },
    Bench(bench::Args),
}

#[derive(clap::Args, Clone, Copy)]
struct Consent {
    /// Install system packages without asking
    #[arg(long)]
    yes: bool,
}

fn main() -> ExitCode {
    let forward = |arguments: Vec<OsString>| {
        loopsmith::run([OsString::from("loopsmith")].into_iter().chain(arguments))
    };
    let outcome = match Chore::parse() {
        Chore::Setup(consent) => setup(consent).map(|route| {
            println!("Firmware builds by the {route:?} route, and the emulator is installed.")
        }),
        Chore::Demo(args) => demo::run(args),
        Chore::Motor(args) => motor::run(args),
        Chore::Test(args) => checks::test(args),
        Chore::Soak(args) => soak::run(args),
        Chore::Lint(consent) => checks::lint(consent),
        Chore::InstallCheck(consent) => install::check(consent),
        Chore::Gen { design: None, .. } => generated::update(),
        Chore::Gen { design: Some(design), out } => {
            return forward(vec!["generate".into(), design.into(), "--out".into(), out.into()]);
        }
        Chore::Flash { arguments } => return forward([vec!["flash".into()], arguments].concat()),
        Chore::Bench(args) => bench::run(args),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    if let Some(help) = error.downcast_ref::<InputError>().and_then(InputError::help) {
        eprintln!("help: {help}");
    }
    ExitCode::FAILURE
}

fn setup(Consent { yes }: Consent) -> Result<Toolchain> {
    let toolchain = Toolchain::ensure(TARGET, yes)?;
    ensure_program(EMULATOR, &[EMULATOR], yes)?;
    Ok(toolchain)
}

/// A path in the repository.
fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// Runs a command to its end, which must be a success.
fn execute(command: &mut Command) -> Result<()> {
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args())
        .map(|word| word.to_string_lossy());
    let line = words.collect::<Vec<_>>().join(" ");
    let status = command.status().with_context(|| format!("cannot run `{line}`"))?;
    ensure!(status.success(), "`{line}` failed");
    Ok(())
}
