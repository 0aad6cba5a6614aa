//! `loopsmith envelope`.

mod input;
mod output;
mod system;

use std::path::PathBuf;

use loopsmith_control::envelope;
use loopsmith_control::envelope::Options;
use serde_json::json;
use system::System;

use super::deadline::Deadline;
use super::{Answer, Context, Failure, Within};
use crate::files::Replace;
use crate::report::bode;

/// Enclose the least and greatest magnitude and phase over a box of parameters
#[derive(clap::Args)]
#[command(after_help = "Examples:
  loopsmith envelope 'k*exp(-T*s)/(s + 1)' --param k=1:2 --param T=0.1:0.3 --omega 1,10
  loopsmith envelope examples/gimbal.toml --omega 10:3000:200 --tol 0.01 --plot bode.svg")]
pub struct Args {
    /// A formula in s, a file that holds one, or a design file for its plant
    #[arg(allow_hyphen_values = true)]
    system: String,
    /// A parameter's range, or its one value; it replaces that of a design file
    #[arg(long = "param", value_name = "NAME=LO:HI")]
    parameters: Vec<String>,
    /// For a design with several inputs: the one whose response is wanted, by name or from 1
    #[arg(long, value_name = "NAME")]
    input: Option<String>,
    /// For a design with several outputs: the one that responds
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// Frequencies in rad/s: a list such as 1,10, or a logarithmic range LO:HI[:COUNT]
    #[arg(long, required = true, allow_hyphen_values = true)]
    omega: Vec<String>,
    /// The greatest width of an enclosure, in dB and in degrees
    #[arg(long, default_value_t = Options::default().tolerance, allow_negative_numbers = true)]
    tol: f64,
    /// How the extremes are found
    #[arg(long, value_enum, default_value_t = Method::Rigorous)]
    method: Method,
    /// Start the phase within 180° of this, at the first frequency and the box's centre
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_negative_numbers = true)]
    phase_near: f64,
    /// Write the envelope as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a Bode plot with the band
    #[arg(long, visible_alias = "svg", value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Multiply the work that the search for one extreme may spend
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=100))]
    effort: u64,
    /// Stop after this long, with bounds that hold but may be wide
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    timeout: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Branch and bound in interval arithmetic: a proof
    Rigorous,
    /// Uniform subdivision and Richardson extrapolation: an estimate
    Extrapolate,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let ranges =
        args.parameters.iter().map(|text| input::range(text)).collect::<Result<Vec<_>, _>>()?;
    let frequencies = input::frequencies(&args.omega.join(","))?;
    let System { source, title, formula, ranges } = System::read(
        &args.system,
        ranges,
        [args.input.as_deref(), args.output.as_deref()],
        context,
    )?;
    let (method, method_name) = match args.method {
        Method::Rigorous => (envelope::Method::Rigorous, "rigorous"),
        Method::Extrapolate => (envelope::Method::Extrapolate, "extrapolate"),
    };
    let work = Options::default().work * args.effort;
    let options = Options { tolerance: args.tol, method, phase_near: args.phase_near, work };
    let csv = args
        .csv
        .map(|path| context.output(&path, Replace::StartingWith(bode::CSV_START)))
        .transpose()?;
    let plot = args.plot.map(|path| context.output(&path, Replace::Marked)).transpose()?;

    let progress = Deadline::after(args.timeout, context);
    let points = match envelope::envelope(&formula, &ranges, &frequencies, &options, &progress) {
        Err(error) if error.place().is_none() => Err(Failure::from(error)),
        other => other.within(&source),
    }?;
    csv.map(|file| file.finish(bode::csv(&points, &ranges))).transpose()?;
    plot.map(|file| file.finish(bode::svg(&points, &title))).transpose()?;

    let proved = points.iter().all(|point| point.proved);
    let json = json!({
        "method": method_name,
        "proved": proved,
        "estimate": !proved,
        "tolerance": args.tol,
        "points": Vec::from_iter(points.iter().map(|point| output::point_json(point, &ranges))),
        "notes": output::notes(&points, &ranges),
    });
    let summary = output::summary(&points, &ranges, args.tol);
    Ok(Answer::new(json, summary).passed(points.iter().all(|point| point.complete)))
}
