//! `loopsmith hil`.

use std::path::PathBuf;

use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use serde_json::json;

use super::design_file::DesignFile;
use super::{Answer, Context, Failure};
use crate::hil::toolchain::{EMULATOR, TARGET, Toolchain, ensure_program};
use crate::hil::{Count, Emulator, Findings, Footprint, Image, Link, build_image, test_on_chip};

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
    let file = DesignFile::read_checked(&args.file)?;
    let point: Vec<f64> = file.point(&args.at)?.iter().map(nearest).collect();
    let scenario = file.scenario(args.scenario.as_deref())?;
    let admitted = file.admit(context)?;
    let (design, chip, module) = (&file.design, admitted.chip(), admitted.rust_module());
    let port = args.port.as_deref().map(Link::open).transpose()?;

    let test = || -> Result<_, InputError> {
        let toolchain = Toolchain::ensure(TARGET, args.yes)?;
        let (_emulator, mut link) = match port {
            Some(link) => (None, link),
            None => {
                ensure_program(EMULATOR, &[EMULATOR], args.yes)?;
                let (emulator, output, input) =
                    Emulator::start(&build_image(&module, Image::Test, toolchain, context)?)?;
                (Some(emulator), Link::new(output, input))
            }
        };
        let identity = link.greet(module.hash)?;
        if !identity.measuring {
            return Err(InputError::new("the chip runs the board image, which takes no tests")
                .with_help("flash it with `loopsmith flash --test-image`"));
        }
        let findings = test_on_chip(design, chip, &mut link, &point, scenario.as_ref(), context)?;
        let measure = |image| Footprint::of(&build_image(&module, image, toolchain, context)?);
        let adaptive =
            module.has_estimator.then(|| measure(Image::AdaptiveFootprint)).transpose()?;
        Ok((findings, measure(Image::Footprint)?, adaptive, identity.emulated))
    };
    let (mut findings, mut footprint, adaptive, emulated) = test().map_err(Failure::undecided)?;
    footprint.unwanted.extend(adaptive.iter().flat_map(|it| it.unwanted.clone()));
    footprint.unwanted.sort();
    footprint.unwanted.dedup();
    if !footprint.unwanted.is_empty() {
        context.warn(&format!(
            "a function in the design's formulas links {}",
            footprint.unwanted.join(", ")
        ));
    }

    let (unit, failures) =
        (if emulated { "instructions" } else { "cycles" }, std::mem::take(&mut findings.failures));
    let mut summary = format!(
        "{} on {}: {}\n",
        design.name(),
        if emulated { "the emulated Cortex-M4F" } else { "the chip" },
        if failures.is_empty() { "passed" } else { "FAILED" }
    );
    summary.extend(failures.iter().map(|failure| format!("failed    {failure}\n")));
    summary += &describe(&findings, &footprint, unit, chip.method());
    let mut json = json!({
        "name": design.name(),
        "passed": failures.is_empty(),
        "failures": failures,
        "order": design.order(),
        "method": chip.method(),
        "unit": unit,
        "instructions": { "retune": findings.retune, "step": findings.step, "baseline": findings.baseline, "estimator": findings.update.map(|max| json!({ "max": max })) },
        "flash_bytes": footprint.flash_bytes,
        "ram_bytes": findings.state_bytes + findings.stack_bytes,
        "state_bytes": findings.state_bytes,
        "stack_bytes": findings.stack_bytes,
        "links_f64_or_heap": !footprint.unwanted.is_empty(),
        "accuracy": findings.accuracy,
        "baseline_accuracy": findings.baseline_accuracy,
        "closed_loop": { "samples": findings.samples.0, "samples_on_chip": findings.samples.1, "largest_error": findings.largest_error },
        "chip": findings.probe,
    });
    json["chip"]["at"] = file.named(&point);
    json["adaptive"] = json!(findings.adaptive);
    if let Some((count, Footprint { flash_bytes, .. })) = findings.adaptive.zip(adaptive) {
        json["adaptive"]["flash_bytes"] = flash_bytes.into();
        summary += &format!(
            "adaptive  {} {unit} a sample beyond the step on average; a step at most {}, or {} in the interrupt when split
          {flash_bytes} bytes of flash, {} of state and {} of stack; it cannot panic\n",
            count.mean, count.max, count.interrupt, count.state_bytes, count.stack_bytes
        );
    }
    summary += &format!(
        "chip      gamma_opt = {} {}\n",
        figures(findings.probe.gamma_opt, 7),
        design.symbols.describe(&point)
    );
    Ok(Answer::new(json, summary).passed(failures.is_empty()))
}

fn describe(findings: &Findings, footprint: &Footprint, unit: &str, method: &str) -> String {
    let Findings { accuracy, retune, baseline, step, samples, stack_bytes, state_bytes, .. } =
        findings;
    let cost =
        |count: &Count| format!("{} {unit} at most, {} in the median", count.max, count.median);
    let lines = [
        format!(
            "accuracy  gamma_opt within {}, controller within {} (sampled: {} points against multi-precision)",
            figures(accuracy.gamma_opt, 2),
            figures(accuracy.response, 2),
            accuracy.points
        ),
        format!("retune    {}, by {method}", cost(retune)),
        format!(
            "baseline  {}, by doubling: {:.1} times as many, controller within {}",
            cost(baseline),
            f64::from(baseline.max) / f64::from(retune.max.max(1)),
            figures(findings.baseline_accuracy.response, 2)
        ),
        format!(
            "step      {}{}",
            cost(step),
            findings.update.map_or(String::new(), |update| format!(
                "; an `Estimator` beside it, {update} more"
            ))
        ),
        format!(
            "memory    {} bytes of flash, {state_bytes} of state and {stack_bytes} of stack; it cannot panic",
            footprint.flash_bytes
        ),
        format!(
            "loop      {} samples, {} of them on the chip; the largest error was {}",
            samples.0,
            samples.1,
            figures(findings.largest_error, 3)
        ),
    ];
    lines.join("\n") + "\n"
}
