//! `loopsmith simulate`.

use loopsmith_control::simulation::{StepMeter, demanding_scenario};
use std::path::PathBuf;

use loopsmith_control::chip::Twin;
use loopsmith_control::model::Design;
use loopsmith_control::simulation::{Adaptation, Regulator, Sample, Simulation};
use loopsmith_control::{chip, response};
use loopsmith_core::Mode;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;
use serde_json::{Value, json};

use super::design_file::DesignFile;
use super::drive::certainty;
use super::{Answer, Context, Failure, Within};
use crate::files::{Output, Replace};

use crate::report::timeline;
use crate::report::timeline::Trace;

/// The columns that every CSV starts with, by which it is known as ours.
const COLUMNS: &str = "time,setpoint,output_fixed,effort_fixed,output_adaptive,effort_adaptive";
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
    let file = DesignFile::read_checked(&args.file)?;
    let design = &file.design;
    let chip = chip::plan(design).within(&file.source)?;
    let scenario = file
        .scenario(args.scenario.as_deref())?
        .map_or_else(|| demanding_scenario(design), Ok)
        .within(&file.source)?;
    let plot = args.plot.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let mut table = args
        .csv
        .map(|path| Table::new(context.output(&path, Replace::StartingWith(COLUMNS))?, design))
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
    run_both(&mut runs, &mut traces, table.as_mut(), context)?;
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
    summary += &describe_steps(traces[1].steps());
    if let Some(adaptive) = runs[1].regulator().adaptive().filter(|_| !args.told).cloned() {
        let [estimate, uncertainty] = [adaptive.estimate(), adaptive.uncertainty()]
            .map(|values| values.into_iter().map(f64::from).collect::<Vec<_>>());
        summary += &format!(
            "estimate  ends {}, and the truth {}\n          {}\n",
            design.symbols.describe(&estimate),
            design.symbols.describe(runs[1].parameters()),
            certainty(design, &uncertainty, adaptive.has_fallen_back())
        );
        json["estimate"] = file.named(&estimate);
        json["uncertainty"] = file.named(&uncertainty);
        json["fallen_back"] = adaptive.has_fallen_back().into();
    }
    if assumed {
        summary += "assumed   the plant's states are those of the observer form; give matrices if they are not\n";
    }
    Ok(Answer::new(json, summary))
}

/// The fixed run keeps one stride ahead on another core, so that the CSV can have both in a row.
fn run_both(
    [fixed, adaptive]: &mut [Run<'_>; 2],
    [fixed_trace, adaptive_trace]: &mut [Trace; 2],
    mut table: Option<&mut Table>,
    context: &Context,
) -> Result<(), InputError> {
    let mut lead = || {
        let mut samples = Vec::new();
        for _ in 0..STRIDE {
            let Some(sample) = fixed.next().transpose()? else { break };
            fixed_trace.record(fixed, &sample);
            samples.push(sample);
        }
        Ok(samples)
    };
    let mut follow = |beside: &[Sample]| -> Result<(), InputError> {
        for other in beside {
            let Some(sample) = adaptive.next().transpose()? else { break };
            adaptive_trace.record(adaptive, &sample);
            if let Some(table) = &mut table {
                table.add(&[*other, sample], adaptive)?;
            }
        }
        Ok(())
    };
    let mut stride: Vec<Sample> = lead()?;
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

/// A table of the adaptive controller's first steps.
fn describe_steps(meter: &StepMeter) -> String {
    const MOST_SHOWN: usize = 16;
    let row = |cells: [&str; 6]| cells.map(|cell| format!("{cell:>12}")).concat() + "\n";
    let Some(shown) = meter.steps().chunks(MOST_SHOWN).next() else { return String::new() };
    let mut text = "steps     of the adaptive controller, with times in seconds\n".to_owned();
    text += &row(["time", "size", "overshoot", "wrong way", "rise", "settling"]);
    for step in shown {
        let [time, size] = [step.time, step.size].map(|value| figures(value, 4));
        let [over, wrong] = [step.overshoot, step.wrong_way].map(|share| match 100.0 * share {
            percent @ ..1e3 => format!("{percent:.1}%"),
            percent => figures(percent, 2) + "%",
        });
        let [rise, settling] = [step.rise_time, step.settling_time]
            .map(|time| time.map_or("never".into(), |time| figures(time, 3)));
        text += &row([&time, &size, &over, &wrong, &rise, &settling]);
    }
    match (meter.steps().len() - shown.len()) as u64 + meter.omitted() {
        0 => text,
        more => {
            text + &format!(
                "          and {more} more; --json lists the first {}\n",
                StepMeter::MOST
            )
        }
    }
}

/// The CSV, written as the run goes.
struct Table {
    writer: csv::Writer<Output>,
    unknowns: Vec<usize>,
}

impl Table {
    fn new(output: Output, design: &Design) -> Result<Self, InputError> {
        let unknowns = design
            .runtime
            .estimator
            .as_ref()
            .map_or(Vec::new(), |estimator| estimator.unknowns.clone());
        let names = design.parameters().iter().map(|parameter| format!("true_{}", parameter.name));
        let estimates =
            unknowns.iter().map(|&i| format!("estimated_{}", design.parameters()[i].name));
        let header: Vec<String> =
            COLUMNS.split(',').map(str::to_owned).chain(names).chain(estimates).collect();
        let mut table = Self {
            writer: csv::WriterBuilder::new().has_headers(false).from_writer(output),
            unknowns,
        };
        table.writer.write_record(header).map_err(|error| table.unwritable(&error))?;
        Ok(table)
    }

    fn add(
        &mut self,
        [fixed, adaptive]: &[Sample; 2],
        run: &mut Run<'_>,
    ) -> Result<(), InputError> {
        let all =
            if self.unknowns.is_empty() { Vec::new() } else { run.regulator().twin().estimate() };
        let slow: Vec<f32> = run
            .parameters()
            .iter()
            .map(|value| *value as f32)
            .chain(self.unknowns.iter().map(|&i| all[i]))
            .collect();
        let row = (
            fixed.time,
            fixed.setpoint as f32,
            fixed.output as f32,
            fixed.effort,
            adaptive.output as f32,
            adaptive.effort,
            slow,
        );
        self.writer.serialize(row).map_err(|error| self.unwritable(&error))
    }

    fn finish(mut self) -> Result<(), InputError> {
        self.writer.flush().map_err(|error| self.unwritable(&error))?;
        self.writer.into_inner().map_err(|error| InputError::new(error.to_string()))?.finish("")
    }

    fn unwritable(&self, error: &dyn std::fmt::Display) -> InputError {
        InputError::new(format!("cannot write {}: {error}", self.writer.get_ref().path().display()))
    }
}
