//! `loopsmith cargo`.

use std::env;
use std::ffi::OsString;
use std::process::Command;

use loopsmith_math::error::InputError;

use super::{Answer, Context, Failure};
use crate::hil::toolchain::{EMULATOR, TARGET, Toolchain, ensure_program};

/// Run cargo for the chip in a firmware project, with rustup's toolchain or Debian's
#[derive(clap::Args)]
#[command(after_help = "Examples, in a folder that `loopsmith new` made:
  loopsmith cargo run
  loopsmith cargo clippy -- -D warnings")]
pub struct Args {
    /// Install missing system packages without asking
    #[arg(long)]
    yes: bool,
    /// build, check, clippy or run, and cargo's arguments. It gets --release and the chip's target
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    words: Vec<OsString>,
}

const SUBCOMMANDS: [&str; 4] = ["build", "check", "clippy", "run"];

pub fn run(args: Args, _: &Context) -> Result<Answer, Failure> {
    let subcommand = args.words[0].to_string_lossy();
    if !SUBCOMMANDS.contains(&&*subcommand) {
        let error = InputError::new(format!("`{subcommand}` does not build for the chip"));
        return Err(error.suggesting(&subcommand, SUBCOMMANDS).into());
    }
    let toolchain = Toolchain::ensure(TARGET, args.yes).map_err(Failure::undecided)?;
    if subcommand == "run" {
        ensure_program(EMULATOR, &[EMULATOR], args.yes).map_err(Failure::undecided)?;
    }
    let mut cargo = toolchain.cargo(&subcommand, TARGET);
    cargo.args(args.words[1..].iter().filter(|word| *word != "--release"));
    // This build is the caller's own, so the caller's settings apply to it.
    let withheld: Vec<_> = env::vars_os()
        .filter(|(name, _)| cargo.get_envs().any(|(set, value)| set == name && value.is_none()))
        .collect();
    cargo.envs(withheld).envs(env::current_exe().map(|path| ("LOOPSMITH", path)));
    let error = InputError::new(format!("cannot run cargo: {}", hand_over(&mut cargo)));
    Err(Failure::undecided(error.with_help("`loopsmith doctor` says what is missing")))
}

/// Becomes `command`, so that a signal reaches it, and returns only if it does not start.
#[cfg(unix)]
fn hand_over(command: &mut Command) -> std::io::Error {
    std::os::unix::process::CommandExt::exec(command)
}

/// Ends with the status of `command`, and returns only if it does not start.
#[cfg(not(unix))]
fn hand_over(command: &mut Command) -> std::io::Error {
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
