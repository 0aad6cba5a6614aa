//! `loopsmith drive`.

use std::path::PathBuf;

use loopsmith_control::chip;
use loopsmith_control::codegen::RustModule;
use loopsmith_control::model::{Estimator, Symbols};
use loopsmith_core::Mode;
use loopsmith_core::link::{Reply, Request};
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use serde_json::json;

use super::design_file::AnyFile;
use super::{Answer, Context, Failure, Within};
use crate::hil::Link;

/// Give a running board image its setpoint, parameters or mode, and show its state
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  loopsmith drive examples/dc_motor.toml --port /dev/ttyUSB0 --setpoint 100 --automatic"
)]
pub struct Args {
    /// The design file that the image was built from
    file: PathBuf,
    /// The board's serial port
    #[arg(long, value_name = "DEVICE")]
    port: String,
    /// A parameter's value, once for each; if any is given, the others are nominal
    #[arg(long, value_name = "NAME=VALUE")]
    at: Vec<String>,
    /// The setpoint
    #[arg(long, allow_negative_numbers = true)]
    setpoint: Option<f32>,
    /// Open the loop at this output
    #[arg(
        long,
        value_name = "OUTPUT",
        allow_negative_numbers = true,
        conflicts_with = "automatic"
    )]
    manual: Option<f32>,
    /// Close the loop, which also clears a fault
    #[arg(long)]
    automatic: bool,
    /// Have the estimator start over from the values of --at, such as those that it had learned
    #[arg(long)]
    restore: bool,
    /// Add a burst of steps of this height to the setpoint, for the estimator to learn from; 0 ends one
    #[arg(long, value_name = "HEIGHT")]
    probe: Option<f32>,
}

pub fn run(args: Args, _: &Context) -> Result<Answer, Failure> {
    let file = AnyFile::read(&args.file)?.for_board()?;
    let point = file.point(&args.at)?.iter().map(|value| nearest(value) as f32).collect();
    let module = RustModule::new(&file.design, &chip::plan(&file.design).within(&file.source)?);
    if (args.restore || args.probe.is_some()) && !module.has_estimator {
        return Err(
            InputError::new("--restore and --probe are for a design with an [estimator]").into()
        );
    }
    let requests = [
        match args.restore {
            true => Some(Request::Restore(point)),
            false => (!args.at.is_empty()).then_some(Request::Supply(point)),
        },
        args.probe.map(Request::Probe),
        args.setpoint.map(Request::Setpoint),
        args.manual.map(Request::Manual),
        args.automatic.then_some(Request::Automatic),
    ];
    let mut link = Link::open(&args.port)?;
    let talk = || {
        link.greet(module.hash)?;
        for request in requests.into_iter().flatten() {
            match link.request(request.clone())? {
                Reply::Done | Reply::Retuned(Ok(())) => {}
                reply => {
                    return Err(InputError::new(format!(
                        "the board answered {request:?} with {reply:?}"
                    ))
                    .with_help("it may be the test image, or have a full queue"));
                }
            }
        }
        link.status()
    };
    let status = { talk }().map_err(Failure::undecided)?;
    let mode = match status.mode {
        Mode::Automatic => "automatic".into(),
        Mode::Manual => "manual".into(),
        Mode::Faulted(fault) => format!("fault: {fault}"),
    };
    let estimate: Vec<f64> = status.estimate.iter().copied().map(f64::from).collect();
    let uncertainty: Vec<f64> =
        status.covariance.iter().map(|square| f64::from(*square).sqrt()).collect();
    let mut summary = format!(
        "{mode}; measured {}, output {}; {} samples and {} retunes so far",
        status.measured, status.output, status.steps, status.retunes
    );
    if !estimate.is_empty() {
        summary += &format!("\nthe estimate is {}", file.design.symbols.describe(&estimate));
        let known = (&file.design.symbols, file.design.runtime.estimator.as_ref());
        summary += &format!("\n{}", certainty(known, &uncertainty, status.fallen_back));
        summary += if status.learning { "; it is learning" } else { "" };
    }
    let json = json!({ "mode": mode, "measured": status.measured, "output": status.output, "samples": status.steps, "retunes": status.retunes, "estimate": file.named(&estimate), "uncertainty": file.named(&uncertainty), "learning": status.learning, "fallen_back": status.fallen_back });
    Ok(Answer::new(json, summary))
}

/// How sure an adaptive loop is of its estimate, in words.
pub(super) fn certainty(
    (symbols, estimator): (&Symbols, Option<&Estimator>),
    uncertainty: &[f64],
    fallen_back: bool,
) -> String {
    let unknowns = estimator.iter().flat_map(|estimator| &estimator.unknowns);
    let parts = unknowns.filter_map(|&i| {
        let (parameter, reach) = (&symbols.parameters[i], *uncertainty.get(i)?);
        let [min, max] = parameter.range();
        Some(match reach < 0.999 * (max - min) {
            true => format!("{} is known to about {}", parameter.name, figures(reach, 2)),
            false => format!("{} is not known from the setpoint's latest moves", parameter.name),
        })
    });
    let fallback = fallen_back.then(|| "an oscillation has made it fall back".to_owned());
    parts.chain(fallback).collect::<Vec<_>>().join("; ")
}
