//! `loopsmith generate`.

mod firmware;

use std::path::PathBuf;

use loopsmith_control::codegen::MARK;
use loopsmith_control::codegen::c::CInterface;
use loopsmith_control::verify::Verdict;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use serde_json::json;

use self::firmware::Firmware;
use super::design_file::AnyFile;
use super::{Answer, Context, Failure};
use crate::core_copy;
use crate::files::Replace;
use crate::hil::build_library;
use crate::hil::toolchain::Toolchain;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Language {
    /// A `no_std` module that calls the crate loopsmith-core
    Rust,
    /// A C99 header and a static library
    C,
}

/// Write the firmware module of a design, after checking the design and its f32 code over the box
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  loopsmith generate examples/dc_motor.toml --out src\n  loopsmith generate examples/dc_motor.toml --out lib --lang c --target thumbv7em-none-eabihf"
)]
pub struct Args {
    /// The design file
    file: PathBuf,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The language of the caller
    #[arg(long, value_enum, default_value_t = Language::Rust)]
    lang: Language,
    /// The bare-metal Rust target of the C library; by default it is for this computer
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Also write the crate loopsmith-core, to DIR/loopsmith-core
    #[arg(long)]
    with_core: bool,
    /// Have the Rust module carry its code, so that it works with any release's loopsmith-core
    #[arg(long)]
    any_core: bool,
    /// Install missing system packages without asking
    #[arg(long)]
    yes: bool,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    if let Some(target) = &args.target {
        let plain = target.contains("-none")
            && target
                .chars()
                .all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter))
            && !target.starts_with('-');
        if args.lang != Language::C || !plain {
            return Err(InputError::new(
                "--target goes with --lang c, and names a bare-metal Rust target",
            )
            .with_help("for example: --lang c --target thumbv7em-none-eabihf")
            .into());
        }
    }
    let Firmware {
        name,
        order,
        method,
        module,
        interface,
        accuracy,
        reference,
        standing,
        verdict,
        running,
        worst,
    } = match AnyFile::read(&args.file)? {
        AnyFile::Single(file) => Firmware::single(&file, context)?,
        AnyFile::Multivariable(file) => Firmware::multivariable(&file, context)?,
    };

    let mut files: Vec<(PathBuf, Vec<u8>)> = Vec::new();
    let (mut library, mut carries_core) = (None, false);
    let advice = if args.lang == Language::Rust {
        let reason = reason_to_carry(&args);
        carries_core = reason.is_some();
        let text = if carries_core { core_copy::for_any(&module.text) } else { module.text };
        files.push((args.out.join(format!("{}.rs", module.name)), text.into()));
        let note = reason.map_or(String::new(), |reason| format!("\ncore     {reason}"));
        format!("use it as `mod {};` with the crate loopsmith-core{note}", module.name)
    } else {
        let CInterface { prefix, header, shim } = interface;
        let (header_path, library_path) =
            (args.out.join(format!("{prefix}.h")), args.out.join(format!("lib{prefix}.a")));
        // An archive has no room for a mark, so it counts as ours if the header beside it does.
        let ours = std::fs::read_to_string(&header_path).is_ok_and(|old| old.contains(MARK));
        let output = context
            .output(&library_path, if ours { Replace::Anything } else { Replace::Nothing })?;
        let target = args
            .target
            .as_deref()
            .map(|target| Toolchain::ensure(target, args.yes).map(|toolchain| (target, toolchain)))
            .transpose();
        let built = target
            .and_then(|target| build_library(&module, &shim, target, context))
            .map_err(Failure::undecided)?;
        library = Some((
            output,
            std::fs::read(&built).map_err(|error| {
                InputError::new(format!("cannot read {}: {error}", built.display()))
            })?,
        ));
        files.push((header_path, header.into()));
        format!("include {prefix}.h, and link with -l{prefix}")
    };
    if args.with_core {
        files.extend(core_copy::files(&args.out));
    }
    // Nothing is written until every file is known to be ours to write.
    let outputs = files
        .into_iter()
        .map(|(path, bytes)| Ok((context.output(&path, Replace::Marked)?, bytes)))
        .collect::<Result<Vec<_>, InputError>>()?;
    let mut written = Vec::new();
    for (output, bytes) in outputs.into_iter().chain(library) {
        written.push(output.path().display().to_string());
        output.finish(bytes)?;
    }

    let runs = match running {
        Verdict::Proved => "proved: the sampled loop is stable everywhere",
        _ => "not proved: the sampled loop is stable at samples; `loopsmith verify` says more",
    };
    let summary = format!(
        "{name}: shaped order {order}, spectral factor by {method}\nbox      {standing}\nrunning  {runs}\nf32      gamma_opt within {}, controller within {} (sampled: {} points against {reference})\nwrote    {}\n         {advice}",
        figures(accuracy.gamma_opt, 2),
        figures(accuracy.response, 2),
        accuracy.points,
        written
            .iter()
            .filter(|path| !path.contains("loopsmith-core/src"))
            .cloned()
            .collect::<Vec<_>>()
            .join(", "),
    );
    Ok(Answer::new(
        json!({
            "files": written,
            "carries_core": carries_core,
            "order": order,
            "method": method,
            "accuracy": accuracy,
            "verdict": verdict.name(),
            "proved": verdict == Verdict::Proved,
            "running": { "verdict": running.name() },
            "worst_gamma_opt": worst.0,
            "worst_at": worst.1,
        }),
        summary,
    ))
}

/// Why the Rust module has to carry the code of `loopsmith-core`, if it does.
fn reason_to_carry(args: &Args) -> Option<String> {
    if args.any_core {
        return Some("the module carries its own code, so any release of that crate serves".into());
    }
    let renewed = args.with_core.then(|| core_copy::under(&args.out));
    let other = core_copy::find_other(&[&args.out, &args.file], renewed.as_deref())?;
    Some(format!(
        "the module carries its own code, as that crate may be another release's: see {}",
        other.display()
    ))
}
