//! `loopsmith simulate`.

mod multivariable;
mod table;

use loopsmith_control::simulation::{StepMeter, StepResponse, demanding_scenario};
use std::path::PathBuf;

use loopsmith_control::chip::Twin;
use loopsmith_control::model::{Estimator, Symbols};
use loopsmith_control::simulation::{Adaptation, Regulator, Sample, Simulation};
use loopsmith_control::{chip, response};
use loopsmith_core::Mode;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;
use serde_json::{Value, json};

use self::table::Table;
use super::design_file::{AnyFile, DesignFile};
use super::drive::certainty;
use super::{Answer, Context, Failure, Within};
use crate::files::Replace;

use crate::report::timeline;
use crate::report::timeline::Trace;

/// The columns that every CSV starts with, by which it is known as ours.
const COLUMNS: &str = "time,setpoint,output_fixed,effort_fixed,output_adaptive,effort_adaptive";
const ASSUMED: &str =
    "assumed   the plant's states are those of the observer form; give matrices if they are not\n";
/// Samples between reports of progress.
const STRIDE: u64 = 1 << 14;

/// Run the firmware's code against the continuous plant, with a fixed controller beside the adaptive one
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  loopsmith simulate examples/dc_motor.toml --scenario examples/scenarios/dc_motor_inertia.toml --plot motor.svg"
)]
pub struct Args {
    /// The design file
    file: PathBuf,
    /// What happens over time; by default, a step that saturates, a load, and small steps while the parameters cross their ranges
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Tell the adaptive controller the true parameters, even if the design has an estimator
    #[arg(long)]
    told: bool,
    /// Draw output, effort and parameters
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write every sample
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

type Run<'a> = Simulation<'a, Twin<'a>>;

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    match AnyFile::read_checked(&args.file)? {
        AnyFile::Single(file) => single(args, &file, context),
        AnyFile::Multivariable(file) => multivariable::run(args, &file, context),
    }
}

fn single(args: Args, file: &DesignFile, context: &Context) -> Result<Answer, Failure> {
    let design = &file.design;
    let chip = chip::plan(design).within(&file.source)?;
    let scenario = file
        .scenario(args.scenario.as_deref())?
        .map_or_else(|| demanding_scenario(design), Ok)
        .within(&file.source)?;
    let plot = args.plot.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let mut table = args
        .csv
        .map(|path| {
            let output = context.output(&path, Replace::StartingWith(COLUMNS))?;
            let columns = COLUMNS.split(',').map(str::to_owned).collect();
            Table::new(output, columns, design.parameters(), design.runtime.estimator.as_ref())
        })
        .transpose()?;
    if let Err(error) =
        response::check_sample_rate(design).and_then(|()| chip::check(&chip, design))
    {
        context.warn(&format!("`generate` would refuse this design: {error}"));
    }

    let adaptations =
        [Adaptation::Fixed, if args.told { Adaptation::Told } else { Adaptation::of(&chip) }];
    let start = |twin, adaptation| Simulation::new(design, &chip, &scenario, twin, adaptation);
    let mut twin = Twin::new(&chip);
    // The CSV has the estimate even then.
    if let Some(adaptive) = (args.told && table.is_some()).then(|| twin.adapting()).flatten() {
        adaptive.only_watch();
    }
    let mut runs =
        [start(Twin::without_learning(&chip), adaptations[0])?, start(twin, adaptations[1])?];
    let (steps, mut traces) = (runs[0].steps(), adaptations.map(Trace::new));
    context.stage("simulating", Some(steps));
    let ([fixed, adaptive], [fixed_trace, adaptive_trace]) = (&mut runs, &mut traces);
    let lead = || Ok(fixed.next().transpose()?.inspect(|sample| fixed_trace.record(fixed, sample)));
    let follow = |beside: &Sample| {
        let Some(sample) = adaptive.next().transpose()? else { return Ok(()) };
        adaptive_trace.record(adaptive, &sample);
        let Some(table) = &mut table else { return Ok(()) };
        let estimate = table.has_estimates().then(|| adaptive.regulator().twin().estimate());
        let signals = [
            beside.setpoint as f32,
            beside.output as f32,
            beside.effort,
            sample.output as f32,
            sample.effort,
        ];
        table.add(sample.time, &signals, adaptive.parameters(), estimate)
    };
    run_both(lead, follow, context)?;
    table.map(Table::finish).transpose()?;
    plot.map(|plot| plot.finish(timeline::plot(design, design.name(), &traces))).transpose()?;

    let assumed = design.true_plant().assumed_states;
    let how = if adaptations[1] == Adaptation::Estimated { "estimated" } else { "told" };
    let mut summary = format!(
        "{}: {steps} samples over {} s; the adaptive controller's parameters are {how}\n",
        design.name(),
        figures(scenario.duration(), 4)
    );
    let mut json = json!({ "samples": steps, "duration": scenario.duration(), "parameters": how, "assumed_observer_form": assumed });
    for ((name, run), trace) in ["fixed", "adaptive"].into_iter().zip(&mut runs).zip(&traces) {
        let (outcome, words) = outcome(run, trace);
        json[name] = outcome;
        summary += &format!("{name:9} {words}\n");
    }
    summary += &describe_steps(
        &[],
        traces[1].steps().steps().iter().map(|step| (step, Vec::new())),
        traces[1].steps().omitted(),
    );
    if let Some(own) = runs[1].regulator().adaptive().filter(|_| !args.told) {
        let (found, fallen_back) = ([own.estimate(), own.uncertainty()], own.has_fallen_back());
        let known = (file, design.runtime.estimator.as_ref());
        summary += &describe_estimate(known, found, fallen_back, runs[1].parameters(), &mut json);
    }
    if assumed {
        summary += ASSUMED;
    }
    Ok(Answer::new(json, summary))
}

/// The fixed run keeps one stride ahead on another core, so that the CSV can have both in a row.
fn run_both<S: Send + Sync>(
    mut fixed: impl FnMut() -> Result<Option<S>, InputError> + Send,
    mut adaptive: impl FnMut(&S) -> Result<(), InputError> + Send,
    context: &Context,
) -> Result<(), InputError> {
    let mut lead = || -> Result<Vec<S>, InputError> {
        (0..STRIDE).map_while(|_| fixed().transpose()).collect()
    };
    let mut follow = |beside: &[S]| beside.iter().try_for_each(&mut adaptive);
    let mut stride: Vec<S> = lead()?;
    while !stride.is_empty() {
        let (followed, next) = rayon::join(|| follow(&stride), &mut lead);
        context.advance(stride.len() as u64);
        stride = followed.and(next)?;
    }
    Ok(())
}

fn outcome(run: &mut Run<'_>, trace: &Trace) -> (Value, String) {
    let fault = match run.regulator().mode() {
        Mode::Faulted(fault) => Some(fault.to_string()),
        _ => None,
    };
    let mut words = format!(
        "error {} rms, {} at most",
        figures(trace.rms_error(), 3),
        figures(trace.largest_error(), 3)
    );
    words.extend(fault.iter().map(|fault| format!("; went to its safe output: {fault}")));
    if run.refusals() > 0 {
        words += &format!("; {} retunes refused", run.refusals());
    }
    (
        json!({ "rms_error": trace.rms_error(), "largest_error": trace.largest_error(), "fault": fault, "refused_retunes": run.refusals(), "steps": trace.steps().steps(), "steps_omitted": trace.steps().omitted() }),
        words,
    )
}

/// A table of the adaptive controller's first steps, each with its cells for `more` columns.
fn describe_steps<'a>(
    more: &[&str],
    steps: impl ExactSizeIterator<Item = (&'a StepResponse, Vec<String>)>,
    omitted: u64,
) -> String {
    const MOST_SHOWN: usize = 16;
    let row = |cells: [&str; 6], more: &[&str]| {
        cells.iter().chain(more).map(|cell| format!(" {cell:>11}")).collect::<String>() + "\n"
    };
    let count = steps.len();
    if count == 0 {
        return String::new();
    }
    let mut text = "steps     of the adaptive controller, with times in seconds\n".to_owned();
    text += &row(["time", "size", "overshoot", "wrong way", "rise", "settling"], more);
    for (step, cells) in steps.take(MOST_SHOWN) {
        let [time, size] = [step.time, step.size].map(|value| figures(value, 4));
        let [over, wrong] = [step.overshoot, step.wrong_way].map(percent);
        let [rise, settling] = [step.rise_time, step.settling_time]
            .map(|time| time.map_or("never".into(), |time| figures(time, 3)));
        let cells: Vec<&str> = cells.iter().map(String::as_str).collect();
        text += &row([&time, &size, &over, &wrong, &rise, &settling], &cells);
    }
    match count.saturating_sub(MOST_SHOWN) as u64 + omitted {
        0 => text,
        more => {
            text + &format!(
                "          and {more} more; --json lists the first {}\n",
                StepMeter::MOST
            )
        }
    }
}

fn percent(share: f64) -> String {
    match 100.0 * share {
        percent @ ..1e3 => format!("{percent:.1}%"),
        percent => figures(percent, 2) + "%",
    }
}

/// The lines on an estimate and its uncertainty, which also go into `json`.
fn describe_estimate(
    (file, estimator): (&DesignFile<impl AsRef<Symbols>>, Option<&Estimator>),
    found: [Vec<f32>; 2],
    fallen_back: bool,
    truth: &[f64],
    json: &mut Value,
) -> String {
    let [estimate, uncertainty] = found.map(|all| Vec::from_iter(all.into_iter().map(f64::from)));
    json["estimate"] = file.named(&estimate);
    json["uncertainty"] = file.named(&uncertainty);
    json["fallen_back"] = fallen_back.into();
    let symbols = file.design.as_ref();
    format!(
        "estimate  ends {}, and the truth {}\n          {}\n",
        symbols.describe(&estimate),
        symbols.describe(truth),
        certainty((symbols, estimator), &uncertainty, fallen_back)
    )
}
