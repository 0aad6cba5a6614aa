//! `loopsmith simulate`, with several inputs or outputs.

use loopsmith_control::chip::multivariable::{self as chip, Twin};
use loopsmith_control::model::multivariable::Design;
use loopsmith_control::response::multivariable::check_sample_rate;
use loopsmith_control::simulation::Adaptation;
use loopsmith_control::simulation::multivariable::{
    Regulator, Sample, Simulation, StepResponse, demanding_scenario,
};
use loopsmith_core::multivariable::Channel;
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;
use serde_json::{Map, Value, json};

use super::{Args, Table, describe_estimate, describe_steps, percent, run_both};
use crate::cli::design_file::MultivariableFile;
use crate::cli::{Answer, Context, Failure, Within};
use crate::files::Replace;
use crate::report::timeline::multivariable::{Trace, plot};

/// What every CSV starts with, by which it is known as ours.
const CSV_START: &str = "time,output_fixed_";

pub fn run(args: Args, file: &MultivariableFile, context: &Context) -> Result<Answer, Failure> {
    let design = &file.design;
    context.stage("planning the firmware", None);
    let chip = chip::plan(design).within(&file.source)?;
    let scenario = file
        .scenario(args.scenario.as_deref())?
        .map_or_else(|| demanding_scenario(design), Ok)
        .within(&file.source)?;
    let figure = args.plot.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let estimator = design.runtime.estimator.as_ref().filter(|_| !args.told);
    let table = args.csv.map(|path| {
        let output = context.output(&path, Replace::StartingWith(CSV_START))?;
        Table::new(output, columns(design), design.parameters(), estimator)
    });
    let mut table = table.transpose()?;
    if let Err(error) = check_sample_rate(design).and_then(|()| chip::check(&chip, design)) {
        context.warn(&format!("`generate` would refuse this design: {error}"));
    }

    let adaptation = if estimator.is_some() { Adaptation::Estimated } else { Adaptation::Told };
    let mut fixed = Simulation::new(design, &scenario, Twin::new(&chip), Adaptation::Fixed)?;
    let mut adaptive = Simulation::new(design, &scenario, Twin::new(&chip), adaptation)?;
    let mut traces = [Adaptation::Fixed, adaptation].map(|how| Trace::new(design, how));
    let (steps, [fixed_trace, adaptive_trace]) = (fixed.steps(), &mut traces);
    context.stage("simulating", Some(steps));
    let lead =
        || Ok(fixed.next().transpose()?.inspect(|sample| fixed_trace.record(&mut fixed, sample)));
    let follow = |beside: &Sample| {
        let Some(sample) = adaptive.next().transpose()? else { return Ok(()) };
        adaptive_trace.record(&mut adaptive, &sample);
        let Some(table) = &mut table else { return Ok(()) };
        let estimate = Regulator::estimate(adaptive.regulator());
        table.add(sample.time, &cells([beside, &sample]), adaptive.parameters(), estimate)
    };
    run_both(lead, follow, context)?;
    table.map(Table::finish).transpose()?;
    figure.map(|figure| figure.finish(plot(design, &design.name, &traces))).transpose()?;

    let how = if adaptation == Adaptation::Estimated { "estimated" } else { "told" };
    let mut summary = format!(
        "{}: {steps} samples over {} s; the adaptive controller's parameters are {how}\n",
        design.name,
        figures(scenario.duration(), 4)
    );
    let assumed = design.true_plant().assumed_states;
    let mut json = json!({
        "samples": steps,
        "duration": scenario.duration(),
        "parameters": how,
        "assumed_observer_form": assumed,
        "inputs": Vec::from_iter(design.inputs.iter().map(|it| &it.name)),
        "outputs": Vec::from_iter(design.outputs.iter().map(|it| &it.name)),
    });
    let outcomes =
        [outcome(design, &mut fixed, &traces[0]), outcome(design, &mut adaptive, &traces[1])];
    for (name, (outcome, words)) in ["fixed", "adaptive"].into_iter().zip(outcomes) {
        json[name] = outcome;
        summary += &format!("{name:9} {words}\n");
    }
    let (meter, shown) = (traces[1].steps(), traces[1].steps().steps());
    let more = |step: &StepResponse| {
        vec![step.cross_coupling.map_or("-".into(), percent), step.channel.clone()]
    };
    summary += &describe_steps(
        &["coupling", "of"],
        shown.iter().map(|step| (&step.own, more(step))),
        meter.omitted(),
    );
    if let Some(own) = adaptive.regulator().adaptive() {
        let (found, fallen_back) = ([own.estimate(), own.uncertainty()], own.has_fallen_back());
        let known = (file, estimator);
        summary += &describe_estimate(known, found, fallen_back, adaptive.parameters(), &mut json);
    }
    if assumed {
        summary += "assumed   the plant's states were made from its transfer functions; give matrices if they are others\n";
    }
    Ok(Answer::new(json, summary))
}

fn outcome(
    design: &Design,
    run: &mut Simulation<'_, impl Regulator>,
    trace: &Trace,
) -> (Value, String) {
    let (mut errors, mut words) = (Map::new(), Vec::new());
    for (j, [rms, largest]) in design.tracked.iter().zip(trace.errors()) {
        let name = &design.outputs[*j].name;
        errors.insert(name.clone(), json!({ "rms_error": rms, "largest_error": largest }));
        words.push(format!(
            "{name}: error {} rms, {} at most",
            figures(rms, 3),
            figures(largest, 3)
        ));
    }
    let (fault, channel) = run.regulator().failure().unzip();
    let channel = channel.flatten().map(|channel| match channel {
        Channel::Input(i) => &design.inputs[usize::from(i)].name,
        Channel::Output(j) => &design.outputs[usize::from(j)].name,
    });
    let place = channel.map_or(String::new(), |name| format!(" ({name})"));
    words.extend(fault.map(|fault| format!("went to its safe output: {fault}{place}")));
    words.extend((run.refusals() > 0).then(|| format!("{} retunes refused", run.refusals())));
    let [rms, largest] = [0, 1].map(|k| trace.errors().iter().map(|it| it[k]).fold(0.0, f64::max));
    let json = json!({
        "rms_error": rms,
        "largest_error": largest,
        "channels": errors,
        "fault": fault.map(|fault| fault.to_string()),
        "faulty_channel": channel,
        "refused_retunes": run.refusals(),
        "steps": trace.steps().steps(),
        "steps_omitted": trace.steps().omitted(),
    });
    (json, words.join("; "))
}

/// The names of the time and of the [`cells`].
fn columns(design: &Design) -> Vec<String> {
    let mut columns = vec!["time".to_owned()];
    for run in ["fixed", "adaptive"] {
        columns.extend(design.outputs.iter().map(|it| format!("output_{run}_{}", it.name)));
        columns.extend(design.inputs.iter().map(|it| format!("effort_{run}_{}", it.name)));
    }
    columns.extend(design.tracked.iter().map(|j| format!("setpoint_{}", design.outputs[*j].name)));
    columns
}

fn cells(samples: [&Sample; 2]) -> Vec<f32> {
    let mut cells = Vec::new();
    for sample in samples {
        cells.extend(sample.outputs.iter().map(|value| *value as f32));
        cells.extend(&sample.efforts);
    }
    cells.extend(samples[0].setpoints.iter().map(|value| *value as f32));
    cells
}
