//! `loopsmith hil`.

mod report;

use std::path::PathBuf;

use loopsmith_control::chip::multivariable::by_doubling;
use loopsmith_control::codegen::RustModule;
use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;
use serde_json::json;

use self::report::{Outcome, Subject};
use super::design_file::{AnyFile, DesignFile, MultivariableFile};
use super::{Answer, Context, Failure};
use crate::hil::toolchain::{EMULATOR, TARGET, Toolchain, ensure_program};
use crate::hil::{
    Emulator, Findings, Footprint, Image, Link, build_image, multivariable, test_on_chip,
};

/// Build a design's firmware, test it on the emulated or a real Cortex-M4F, and count what it costs
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  loopsmith hil examples/two_mass.toml\n  loopsmith hil examples/two_mass.toml --port /dev/ttyUSB0"
)]
pub struct Args {
    /// The design file
    file: PathBuf,
    /// Also report the chip's own results with this value of a parameter, once for each
    #[arg(long, value_name = "NAME=VALUE")]
    at: Vec<String>,
    /// Test a chip on this serial port, flashed with `loopsmith flash --test-image`
    #[arg(long, value_name = "DEVICE")]
    port: Option<String>,
    /// Close the loop in this scenario instead of the usual one
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Install missing system packages without asking
    #[arg(long)]
    yes: bool,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    match AnyFile::read_checked(&args.file)? {
        AnyFile::Single(file) => single(&file, &args, context),
        AnyFile::Multivariable(file) => several(&file, &args, context),
    }
}

fn single(file: &DesignFile, args: &Args, context: &Context) -> Result<Answer, Failure> {
    let point: Vec<f64> = file.point(&args.at)?.iter().map(nearest).collect();
    let scenario = file.scenario(args.scenario.as_deref())?;
    let admitted = file.admit(context)?;
    let (design, chip) = (&file.design, admitted.chip());
    let outcome = test(&admitted.rust_module(), args, context, |link, _| {
        test_on_chip(design, chip, link, &point, scenario.as_ref(), context)
    })?;
    let subject = Subject {
        name: design.name(),
        order: design.order(),
        method: chip.method(),
        reference: "multi-precision",
    };
    let response = json!(outcome.findings.probe.step_response);
    Ok(outcome.answer(&subject, file, &point, response))
}

fn several(file: &MultivariableFile, args: &Args, context: &Context) -> Result<Answer, Failure> {
    let point: Vec<f64> = file.point(&args.at)?.iter().map(nearest).collect();
    let scenario = file.scenario(args.scenario.as_deref())?;
    let admitted = file.admit(context)?;
    let (design, chip) = (&file.design, admitted.chip());
    let outcome = test(&admitted.rust_module(), args, context, |link, toolchain| {
        let mut bench = multivariable::Bench::new(design, &point, context)?;
        bench.test(chip, link, scenario.as_ref())?;
        // The baseline is another image, and a board holds one.
        if args.port.is_none() {
            match by_doubling(design) {
                Ok(baseline) => {
                    let module = RustModule::multivariable(design, &baseline);
                    let (_emulator, mut link) = emulate(&module, toolchain, args, context)?;
                    link.greet(module.hash)?;
                    bench.measure_baseline(&baseline, &mut link)?;
                }
                Err(error) => context.warn(&format!("there is no baseline: {}", error.message())),
            }
        }
        Ok(bench.findings)
    })?;
    let subject = Subject {
        name: &design.name,
        order: design.order(),
        method: chip.method(),
        reference: "f64",
    };
    let response = json!(multivariable::matrices(design, &outcome.findings.probe));
    Ok(outcome.answer(&subject, file, &point, response))
}

/// Runs `tests` on the module's test image, and measures its other images.
fn test(
    module: &RustModule,
    args: &Args,
    context: &Context,
    tests: impl FnOnce(&mut Link, Toolchain) -> Result<Findings, InputError>,
) -> Result<Outcome, Failure> {
    let port = args.port.as_deref().map(Link::open).transpose()?;
    let attempt = || {
        let toolchain = Toolchain::ensure(TARGET, args.yes)?;
        let (_emulator, mut link) = match port {
            Some(link) => (None, link),
            None => emulate(module, toolchain, args, context).map(|(it, link)| (Some(it), link))?,
        };
        let identity = link.greet(module.hash)?;
        if !identity.measuring {
            return Err(InputError::new("the chip runs the board image, which takes no tests")
                .with_help("flash it with `loopsmith flash --test-image`"));
        }
        let findings = tests(&mut link, toolchain)?;
        let measure = |image| Footprint::of(&build_image(module, image, toolchain, context)?);
        let adaptive =
            module.has_estimator.then(|| measure(Image::AdaptiveFootprint)).transpose()?;
        let (footprint, emulated) = (measure(Image::Footprint)?, identity.emulated);
        Ok(Outcome { findings, footprint, adaptive, emulated })
    };
    let outcome = attempt().map_err(Failure::undecided)?;
    if let unwanted @ [_, ..] = &outcome.unwanted()[..] {
        context.warn(&format!("a function in the design's formulas links {}", unwanted.join(", ")));
    }
    Ok(outcome)
}

/// The module's test image, running in the emulator.
fn emulate(
    module: &RustModule,
    toolchain: Toolchain,
    args: &Args,
    context: &Context,
) -> Result<(Emulator, Link), InputError> {
    ensure_program(EMULATOR, &[EMULATOR], args.yes)?;
    let image = build_image(module, Image::Test, toolchain, context)?;
    let (emulator, output, input) = Emulator::start(&image)?;
    Ok((emulator, Link::new(output, input)))
}
