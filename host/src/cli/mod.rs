//! The command line: one file for each command, each with its `Args` and its `run`.

mod context;
mod deadline;
mod design_file;
mod outcome;

mod cargo;
mod completions;
mod design;
mod doctor;
mod drive;
mod envelope;
mod exhaustive;
mod flash;
mod generate;
mod hil;
mod identify;
mod marx;
mod minimize;
mod new;
mod norm;
mod place;
mod riccati;
mod sdp;
mod simulate;
mod solve;
mod sweep;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use context::Context;
use outcome::{Answer, Failure, Within};

/// The exit status of a process that an interrupt ended.
const INTERRUPTED: i32 = 130;

/// Robust control designs that firmware works out by itself, with proofs on the host.
#[derive(Parser)]
#[command(name = "loopsmith", bin_name = "loopsmith", version)]
#[command(after_help = "Examples:
  loopsmith new motor
  loopsmith design motor/design.toml
  loopsmith hil motor/design.toml")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of a summary
    #[arg(long, global = true, display_order = 900)]
    json: bool,
    /// Replace output files even if loopsmith did not write them
    #[arg(long, global = true, display_order = 901)]
    force: bool,
}

#[derive(Subcommand)]
enum Command {
    New(new::Args),
    Design(design::Args),
    Generate(generate::Args),
    Hil(hil::Args),
    Simulate(simulate::Args),
    Verify(verify::Args),
    Flash(flash::Args),
    Drive(drive::Args),
    Cargo(cargo::Args),
    Doctor(doctor::Args),
    Identify(identify::Args),
    Norm(norm::Args),
    Envelope(envelope::Args),
    Solve(solve::Args),
    Riccati(riccati::Args),
    Sdp(sdp::Args),
    Minimize(minimize::Args),
    Marx(marx::Args),
    Place(place::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self, context: &Context) -> Result<Answer, Failure> {
        match self {
            Self::New(args) => new::run(args, context),
            Self::Design(args) => design::run(args, context),
            Self::Simulate(args) => simulate::run(args, context),
            Self::Generate(args) => generate::run(args, context),
            Self::Hil(args) => hil::run(args, context),
            Self::Flash(args) => flash::run(args, context),
            Self::Drive(args) => drive::run(args, context),
            Self::Cargo(args) => cargo::run(args, context),
            Self::Doctor(args) => doctor::run(args, context),
            Self::Verify(args) => verify::run(args, context),
            Self::Identify(args) => identify::run(args, context),
            Self::Norm(args) => norm::run(args, context),
            Self::Envelope(args) => envelope::run(args, context),
            Self::Solve(args) => solve::run(args, context),
            Self::Riccati(args) => riccati::run(args, context),
            Self::Sdp(args) => sdp::run(args, context),
            Self::Minimize(args) => minimize::run(args, context),
            Self::Marx(args) => marx::run(args, context),
            Self::Place(args) => place::run(args, context),
            Self::Completions(args) => completions::run(args, Cli::command()),
        }
    }
}

/// Runs a command line, whose first word is the program's name, and returns its exit status.
pub fn main(
    arguments: impl IntoIterator<Item = impl Into<std::ffi::OsString> + Clone>,
) -> ExitCode {
    let cli = Cli::parse_from(arguments);
    // Without a handler an interrupt still ends the process, only less tidily.
    let _ = ctrlc::set_handler(|| {
        let _no_more_outputs = crate::files::discard_unfinished();
        crate::hil::stop_all();
        std::process::exit(INTERRUPTED);
    });
    let context = Context::new(cli.force);
    let outcome = cli.command.run(&context);
    drop(context);
    match outcome {
        Ok(answer) => answer.print(cli.json),
        Err(failure) => failure.print(cli.json),
    }
}
