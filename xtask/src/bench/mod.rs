//! Benchmarks: our commands and their peers, as whole processes, on the same inputs and threads.

mod measure;
mod peers;
mod table;

mod alternating;
mod chip;
mod design;
mod envelope;
mod free_run;
mod host;
mod identify;
mod marx;
mod msolve;
mod norm;
mod riccati;
mod sdp;
mod solve;
mod verify;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};
use clap::builder::PossibleValuesParser;
pub use measure::Measured;
pub use table::Table;

use crate::{execute, repository};

/// Each benchmark prints its tables, and fails only if a command fails or the answers disagree.
type Benchmark = fn(&Bench) -> Result<()>;

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("chip", chip::examples),
    ("orders", chip::orders),
    ("table", chip::interpolation::run),
    ("estimator", chip::estimator::run),
    ("harm", chip::harm::run),
    ("host", host::run),
    ("design", design::run),
    ("identify", identify::run),
    ("free-run", free_run::run),
    ("sdp", sdp::run),
    ("norm", norm::run),
    ("envelope", envelope::run),
    ("verify", verify::run),
    ("marx", marx::run),
    ("riccati", riccati::run),
    ("solve", solve::run),
];

/// Measure commands beside their peers
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask bench sdp --yes")]
pub struct Args {
    /// The benchmarks to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(BENCHMARKS.iter().map(|(name, _)| *name)))]
    names: Vec<String>,
    /// Threads for every program [default: all cores]
    #[arg(long)]
    threads: Option<std::num::NonZeroUsize>,
    /// Runs of each short command, of which the fastest counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Install missing peers without asking
    #[arg(long, short)]
    yes: bool,
    /// Be the peer of `identify`: fit this log with these na, nb and degree
    #[arg(long, hide = true, num_args = 4)]
    alternate: Vec<String>,
}

/// What a benchmark works with.
pub struct Bench {
    binary: PathBuf,
    /// Cargo's target folder.
    target: PathBuf,
    scratch: tempfile::TempDir,
    threads: usize,
    runs: u32,
    yes: bool,
}

impl Bench {
    /// The `loopsmith` command, which starts in the repository's root.
    pub fn loopsmith(&self) -> Command {
        let mut command = Command::new(&self.binary);
        command.current_dir(repository(""));
        command
    }

    /// The threads that each program gets. Pass them to a peer that takes them as an option.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// A path in a folder that is removed at the end.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// A path in the public benchmark data, or `None` after saying that it is missing.
    pub fn public_data(&self, path: &str) -> Option<PathBuf> {
        let folder = std::env::var_os("LOOPSMITH_DATA");
        let found = folder.and_then(|folder| Path::new(&folder).join(path).canonicalize().ok());
        if found.is_none() {
            println!("Not measured: `{path}` is not in the folder that LOOPSMITH_DATA names.\n");
        }
        found
    }
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find(|line| line.starts_with("model name"));
    name.and_then(|line| line.split_once(": ")).map_or(std::env::consts::ARCH, |(_, it)| it).into()
}

pub fn run(args: Args) -> Result<()> {
    if let [log, na, nb, degree] = &args.alternate[..] {
        return alternating::run(log.as_ref(), [na.parse()?, nb.parse()?, degree.parse()?]);
    }
    let own = std::env::current_exe()?;
    let folder = own.parent().context("xtask lies in a folder")?;
    let cargo = std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let target = folder.parent().context("xtask lies in cargo's target folder")?;
    let build = ["build", "--release", "-p", "loopsmith", "-p", "xtask", "--target-dir"];
    execute(Command::new(cargo).args(build).arg(target).current_dir(repository("")))?;
    if cfg!(debug_assertions) {
        // One peer is part of this program, so it needs the release profile as much as loopsmith.
        let release = target.join("release").join(own.file_name().context("xtask has a name")?);
        return execute(Command::new(release).args(std::env::args_os().skip(1)));
    }
    let bench = Bench {
        binary: folder.join("loopsmith").with_extension(std::env::consts::EXE_EXTENSION),
        target: target.into(),
        scratch: tempfile::tempdir()?,
        threads: args.threads.map_or_else(std::thread::available_parallelism, Ok)?.get(),
        runs: args.runs,
        yes: args.yes,
    };
    println!(
        "loopsmith in the release profile, on {}, threads: {}. Wall time of the whole process, \
         the fastest of up to {} runs, and its peak resident memory.\n",
        processor(),
        bench.threads,
        bench.runs
    );
    let mut failed = Vec::new();
    for (name, benchmark) in BENCHMARKS {
        if args.names.is_empty() || args.names.iter().any(|wanted| wanted == name) {
            println!("## {name}\n");
            if let Err(error) = benchmark(&bench) {
                println!("Failed: {error:#}\n");
                failed.push(*name);
            }
        }
    }
    if !failed.is_empty() {
        bail!("these benchmarks failed: {}", failed.join(", "));
    }
    Ok(())
}
