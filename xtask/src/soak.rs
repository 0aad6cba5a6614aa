//! Runs each test with `soak` in its name on new seeds, for a share of the time.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use loopsmith_math::soak::{COUNT, SECONDS, SEED};
use serde_json::Value;

use crate::repository;

#[derive(clap::Args)]
pub struct Args {
    /// The time that the tests share. Each runs at least one case
    #[arg(long, value_name = "M", default_value_t = 20.0)]
    minutes: f64,
    /// The first seed [default: from the clock, so that each run draws new cases]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Only the tests with this in their path, such as `sdp::`
    filter: Option<String>,
}

/// A test, the program that holds it, and the folder in which Cargo would run that.
struct Test {
    name: String,
    program: PathBuf,
    folder: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    ensure!((0.0..=1e6).contains(&args.minutes), "--minutes must be from 0 to 1000000");
    let mut tests = soak_tests()?;
    let filter = args.filter.unwrap_or_default();
    tests.retain(|test| test.name.contains(&filter));
    ensure!(!tests.is_empty(), "no soak test has `{filter}` in its path");
    let clock = SystemTime::now().duration_since(UNIX_EPOCH)?.as_millis() as u64;
    let (seed, seconds) =
        (args.seed.unwrap_or(1000 * clock), 60.0 * args.minutes / tests.len() as f64);
    println!("{} tests, each for {seconds:.0} s, from seed {seed}", tests.len());
    let (mut total, mut failed) = (0, Vec::new());
    for Test { name, program, folder } in &tests {
        let output = Command::new(program)
            .args([name, "--exact", "--nocapture"])
            .current_dir(folder)
            .envs([(SEED, seed.to_string()), (SECONDS, seconds.to_string())])
            .output()
            .with_context(|| format!("cannot run {}", program.display()))?;
        let said = String::from_utf8_lossy(&output.stdout);
        let counts = said.lines().filter_map(|line| line.split_once(COUNT)?.1.parse::<u64>().ok());
        let cases: u64 = counts.sum();
        total += cases;
        let passed = output.status.success() && cases > 0;
        println!("{cases:>9}  {name}{}", if passed { "" } else { "  FAILED" });
        if !passed {
            eprintln!("{}{said}", String::from_utf8_lossy(&output.stderr));
            failed.push(name.as_str());
        }
    }
    println!("{total:>9}  cases in all");
    ensure!(failed.is_empty(), "these failed, or drew no case: {}", failed.join(", "));
    Ok(())
}

/// Builds the workspace's tests, and lists those with `soak` in their path.
fn soak_tests() -> Result<Vec<Test>> {
    let built = Command::new("cargo")
        .current_dir(repository(""))
        .args(["test", "--workspace", "--locked", "--no-run"])
        .arg("--message-format=json-render-diagnostics")
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(built.status.success(), "the tests do not build");
    let mut tests = Vec::new();
    for line in String::from_utf8_lossy(&built.stdout).lines() {
        let message: Value = serde_json::from_str(line).unwrap_or_default();
        let path = |key: &str| message[key].as_str().map(PathBuf::from);
        let (Some(program), Some(manifest)) = (path("executable"), path("manifest_path")) else {
            continue;
        };
        if message["profile"]["test"] != true {
            continue;
        }
        let listed = Command::new(&program).args(["soak", "--list"]).output()?;
        ensure!(listed.status.success(), "cannot list the tests of {}", program.display());
        let listed = String::from_utf8_lossy(&listed.stdout);
        tests.extend(listed.lines().filter_map(|line| line.strip_suffix(": test")).map(|name| {
            Test {
                name: name.into(),
                program: program.clone(),
                folder: manifest.with_file_name(""),
            }
        }));
    }
    Ok(tests)
}
