//! `loopsmith flash`.

use std::path::{Path, PathBuf};
use std::process::Command;

use loopsmith_math::error::InputError;
use serde_json::json;

use super::design_file::{AnyFile, DesignFile};
use super::{Answer, Context, Failure, Within};
use crate::hil::toolchain::{TARGET, Toolchain, on_path, output_of, run as run_tool};
use crate::hil::{Image, build_image};

/// probe-rs's name for the chip.
const CHIP: &str = "STM32F405RGTx";
/// Faster than this, the interrupt leaves too little of the core for retuning.
const HIGHEST_RATE: f64 = 250e3;

/// Build a design's board image, and flash it to an STM32F405 through probe-rs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  loopsmith flash examples/dc_motor.toml")]
pub struct Args {
    /// The design file
    file: PathBuf,
    /// The image for `hil --port`, instead of the one that runs the loop
    #[arg(long)]
    test_image: bool,
    /// Only build the image, and say where it is
    #[arg(long)]
    build_only: bool,
    /// Install missing system packages without asking
    #[arg(long)]
    yes: bool,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let module = match AnyFile::read(&args.file)? {
        AnyFile::Multivariable(file) if args.test_image => file.admit(context)?.rust_module(),
        file => {
            let file = file.for_board()?;
            let admitted = file.admit(context)?;
            if !args.test_image {
                check_for_board(&file)?;
            }
            admitted.rust_module()
        }
    };
    let kind = if args.test_image { Image::Test } else { Image::Board };
    let image = Toolchain::ensure(TARGET, args.yes)
        .and_then(|toolchain| build_image(&module, kind, toolchain, context))
        .map_err(Failure::undecided)?;
    if !args.build_only {
        download(&image).map_err(Failure::undecided)?;
    }
    let summary =
        format!("{} {}", if args.build_only { "built" } else { "flashed" }, image.display());
    Ok(Answer::new(
        json!({ "image": image.display().to_string(), "flashed": !args.build_only }),
        summary,
    ))
}

fn check_for_board(file: &DesignFile) -> Result<(), Failure> {
    let design = &file.design;
    if design.runtime.output.is_none() || design.period()? < 1.0 / HIGHEST_RATE {
        let error = InputError::new(format!(
            "the board image needs output limits, and a sample rate of at most {HIGHEST_RATE} Hz"
        ));
        return Err(error.at(design.runtime.span.clone(), "here").with_help(
            "output = { min = …, max = … } says what a duty cycle of 0 and of 100% stand for",
        ))
        .within(&file.source);
    }
    if ![0.0, 1.0].contains(&design.runtime.delay_samples) {
        let error =
            InputError::new("the board image applies its output at once, or a sample later");
        return Err(error
            .at(design.runtime.span.clone(), "here")
            .with_help("write delay_samples = 0 or 1"))
        .within(&file.source);
    }
    Ok(())
}

fn download(image: &Path) -> Result<(), InputError> {
    let built = format!("the image is built, at {}", image.display());
    if on_path("probe-rs").is_none() {
        return Err(InputError::new(format!("probe-rs is not installed; {built}"))
            .with_help("install it with `cargo install probe-rs-tools --locked`"));
    }
    // It numbers the probes that it finds, from `[0]`.
    if !output_of(Command::new("probe-rs").arg("list")).is_some_and(|list| list.contains("[0]")) {
        return Err(InputError::new(format!("probe-rs finds no debug probe; {built}")).with_help(
            "connect an ST-Link or another probe to the SWD pins, and check that you may use it",
        ));
    }
    run_tool(Command::new("probe-rs").args(["download", "--chip", CHIP]).arg(image))?;
    run_tool(Command::new("probe-rs").args(["reset", "--chip", CHIP]))
}
