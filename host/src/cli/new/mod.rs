//! `loopsmith new`. The project's files are in the folder `project`.

use std::path::{Path, PathBuf};

use loopsmith_control::codegen::fill;
use loopsmith_math::error::InputError;
use serde_json::json;

use super::design_file::AnyFile;
use super::{Answer, Context, Failure};
use crate::core_copy;
use crate::files::{Output, Replace};
use crate::hil::SOURCES;
use crate::hil::toolchain::{TARGET, Toolchain, on_path};

const TEMPLATES: [(&str, &str); 5] = [
    ("Cargo.toml", include_str!("project/Cargo.toml.in")),
    (".cargo/config.toml", include_str!("project/config.toml.in")),
    ("README.md", include_str!("project/README.md.in")),
    ("build.rs", include_str!("project/build.rs.in")),
    ("src/main.rs", include_str!("project/main.rs.in")),
];
/// How `main.rs` makes its first signals, and prints a step.
const SINGLE: [&str; 2] = ["(1.0, 0.0)", "{}"];
const MULTIVARIABLE: [&str; 2] = [
    "(
        controller::Setpoints::from_array(core::array::from_fn(|_| 1.0)),
        controller::Outputs::from_array(core::array::from_fn(|_| 0.0)),
    )",
    "{:?}",
];
/// Names that cargo refuses for a program, or that the project's dependencies have.
const TAKEN: &str = "build deps examples incremental core std test loopsmith-core cortex-m \
    cortex-m-rt cortex-m-semihosting";

/// Make a firmware project that builds and runs in the emulator as it stands
#[derive(clap::Args)]
#[command(after_help = "Examples:
  loopsmith new motor
  loopsmith new gimbal --design examples/gimbal.toml")]
pub struct Args {
    /// The project's folder, which must be new or empty, even with --force
    name: PathBuf,
    /// Start from a copy of this design file instead of the commented example
    #[arg(long, value_name = "FILE")]
    design: Option<PathBuf>,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let folder = &args.name;
    let is_empty = folder.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if folder.symlink_metadata().is_ok() && !is_empty {
        return Err(InputError::new(format!(
            "{} exists, and is not an empty folder",
            folder.display()
        ))
        .with_help("choose another name: `new` never overwrites")
        .into());
    }
    let package = package_name(folder);
    let (design, calls) = match args.design.as_deref().map(AnyFile::read).transpose()? {
        Some(AnyFile::Single(file)) => {
            file.admit(context)?;
            (file.source.text, SINGLE)
        }
        Some(AnyFile::Multivariable(file)) => {
            file.admit(context)?;
            (file.source.text, MULTIVARIABLE)
        }
        None => (fill(include_str!("project/design.toml.in"), &[("NAME", &package)]), SINGLE),
    };
    let outputs = files(folder, &package, design, calls)
        .into_iter()
        .map(|(path, bytes)| Ok((Output::create(&path, Replace::Nothing)?, bytes)))
        .collect::<Result<Vec<_>, InputError>>()?;
    let mut written = Vec::new();
    for (output, bytes) in outputs {
        written.push(output.path().display().to_string());
        output.finish(bytes)?;
    }

    let has_target = matches!(Toolchain::installed(TARGET), Ok(Some(Toolchain::Rustup)));
    let run = if has_target { "cargo run" } else { "loopsmith cargo run" };
    let summary = format!(
        "Made {}. Write your plant in its design.toml. In that folder:
  {run:30}builds the firmware and runs it in the emulator
  loopsmith design design.toml  shows the controller and its margins
  loopsmith hil design.toml     tests it in closed loop on the emulated chip",
        folder.display()
    );
    Ok(Answer::new(json!({ "package": package, "files": written, "run": run }), summary))
}

fn files(
    folder: &Path,
    package: &str,
    design: String,
    [signals, step]: [&str; 2],
) -> Vec<(PathBuf, Vec<u8>)> {
    let values = [
        ("NAME", package),
        ("TARGET", TARGET),
        ("ENV", &*way_to_this_program()),
        ("SIGNALS", signals),
        ("STEP", step),
    ];
    let mut files = TEMPLATES.map(|(name, template)| (name, fill(template, &values))).to_vec();
    files.extend([("design.toml", design), (".gitignore", "/target\n".into())]);
    // The lock file starts the project on the versions that our own images are tested with.
    files.extend(SOURCES.iter().filter_map(|(name, text)| {
        let name = name.strip_prefix("firmware/")?;
        ["memory.x", "Cargo.lock"].contains(&name).then(|| (name, text.to_string()))
    }));
    let own = files.into_iter().map(|(name, text)| (folder.join(name), text.into()));
    own.chain(core_copy::files(&folder.join("vendor"))).collect()
}

/// The folder's name, as far as cargo allows.
fn package_name(folder: &Path) -> String {
    let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && TAKEN.split(' ').all(|it| it != name)
    {
        name
    } else {
        format!("firmware-{name}")
    }
}

/// Settings by which the project's `build.rs` finds this program, if it is not the one on the PATH.
fn way_to_this_program() -> String {
    let usual = on_path("loopsmith").and_then(|path| path.canonicalize().ok());
    match std::env::current_exe().and_then(|path| path.canonicalize()) {
        Ok(own) if Some(&own) != usual.as_ref() => format!(
            "\n# The program that build.rs runs. Remove this once loopsmith is on your PATH.\n\
             [env]\nLOOPSMITH = {}\n",
            toml::Value::from(&*own.to_string_lossy())
        ),
        _ => String::new(),
    }
}
