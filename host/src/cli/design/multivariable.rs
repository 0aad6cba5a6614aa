//! `loopsmith design`, with several inputs or outputs.

use std::fmt::Write;

use loopsmith_control::model::multivariable::{Design, Formulas};
use loopsmith_control::response::multivariable::{Disk, Margins, SideMargins, close};
use loopsmith_control::simulation::multivariable::concerns;
use loopsmith_control::synthesis::{Step, multivariable as synthesis};
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::progress::Progress;
use serde_json::json;

use super::{Args, BOX_CHECKS, Crossover, describe_gamma, describe_steps, doubts, gamma_json};
use crate::api::Matrices;
use crate::cli::design_file::MultivariableFile;
use crate::cli::sweep::Controller;
use crate::cli::{Answer, Context, Failure, Within};

/// A controller with more states than this is printed only as JSON.
const MOST_STATES_SHOWN: usize = 8;

pub fn run(args: &Args, file: &MultivariableFile, context: &Context) -> Result<Answer, Failure> {
    let (design, exact) = (&file.design, file.point(&args.at)?);
    let (order, most) = (design.order(), synthesis::most_digits(design));
    if args.digits > most {
        let error = format!("at {order} shaped states, --digits is past the limit of {most}");
        return Err(InputError::new(error).into());
    }
    context.stage("proving gamma_opt", None);
    let solution = synthesis::solve(design, &exact, args.digits).within(&file.source)?;
    let point: Vec<f64> = exact.iter().map(nearest).collect();
    let controller =
        solution.rounded.whole().ok_or_else(|| InputError::new("there is no controller"))?;
    context.stage("checking the loop", None);
    let margins = design.period().is_ok().then(|| close(design, &point, &controller).margins());
    let steps = args.symbolic.then(|| shaped_plant(design));

    let mut warnings =
        doubts(solution.rounded.solved.gamma_opt, margins.as_ref().map(|it| it.stable));
    warnings.extend(concerns(design));
    if args.symbolic {
        warnings.push(
            "with several inputs or outputs, --symbolic gives only the shaped plant's matrices"
                .into(),
        );
    }
    warnings.iter().for_each(|warning| context.warn(warning));

    let inputs: Vec<&str> = design.inputs.iter().map(|it| &*it.name).collect();
    let outputs: Vec<&str> = design.outputs.iter().map(|it| &*it.name).collect();
    let tracked: Vec<&str> = design.tracked.iter().map(|j| outputs[*j]).collect();
    let mut summary = format!(
        "{} {}: shaped order {order}\nchannels   inputs {}; outputs {}; tracked {}\n",
        design.name,
        design.symbols.describe(&point),
        inputs.join(", "),
        outputs.join(", "),
        tracked.join(", "),
    );
    let crossover = design.chosen.as_ref().map(|chosen| {
        for (label, names, weights) in
            [("pre", &inputs, &chosen.pre), ("post", &outputs, &chosen.post)]
        {
            for (k, (name, weight)) in names.iter().zip(weights).enumerate() {
                let _ = writeln!(summary, "{:11}{name}: {weight}", if k == 0 { label } else { "" });
            }
        }
        Crossover::of(&design.symbols, &chosen.crossover, &point, |at| crossover(design, at))
    });
    summary.extend(crossover.iter().map(Crossover::describe));
    summary += &describe_gamma(&solution);
    if design.counts_lag {
        summary += "           this is of a Padé model that has the hold and the delay; only the margins have them as they are\n";
    } else if design.plant.has_delay() {
        summary +=
            "           this is of the Padé model; only the margins have the true dead time\n";
    }
    summary += &describe_controller(&Matrices::of(&controller));
    summary +=
        &margins.as_ref().map_or("margins    none without a sample_rate\n".into(), |margins| {
            describe_margins(margins, [&inputs, &outputs])
        });
    summary += BOX_CHECKS;
    summary += &describe_steps(steps.as_deref().unwrap_or_default());

    let mut json = json!({
        "name": design.name,
        "at": file.named(&point),
        "order": order,
        "inputs": inputs,
        "outputs": outputs,
        "tracked": tracked,
        "gamma_opt": solution.gamma_opt,
        "gamma": gamma_json(solution.gamma),
        "controller": Controller::Matrices(controller).json(),
        "margins": margins,
        "counts_lag": design.counts_lag,
        "box_checks": "sampled",
        "warnings": warnings,
    });
    if let Some(chosen) = &design.chosen {
        (json["pre"], json["post"]) = (json!(chosen.pre), json!(chosen.post));
        json["crossover"] = json!(crossover);
    }
    if let Some(steps) = steps {
        json["symbolic"] = json!(steps);
    }
    Ok(Answer::new(json, summary))
}

/// Where the slowest of the loops that follow setpoints first falls through a gain of 1.
fn crossover(design: &Design, point: &[f64]) -> Option<f64> {
    let controller = synthesis::in_f64(design, point)?.whole()?;
    close(design, point, &controller)
        .crossovers()
        .into_iter()
        .take(design.tracked.len())
        .next_back()?
}

/// A, B and C, each in the form that a design file takes.
fn shaped_plant(design: &Design) -> Vec<Step> {
    let (names, shaped) = (design.symbols.names(), &design.shaped);
    let step = |(name, rows): (&str, &Formulas)| {
        let mut name = name.to_owned();
        while names.contains(&name) {
            name.push('_');
        }
        let rows = rows.iter().map(|row| {
            Vec::from_iter(row.iter().map(|it| it.display(&names).to_string())).join(", ")
        });
        Step {
            name,
            formula: format!("[{}]", Vec::from_iter(rows).join("; ")),
            largest_root: false,
        }
    };
    [("A", &shaped.a), ("B", &shaped.b), ("C", &shaped.c)].map(step).into()
}

fn describe_controller(Matrices { a, b, c, d }: &Matrices) -> String {
    let mut text =
        format!("K(s)       C (sI - A)^-1 B + D, with {} states, for u = K (r - y)\n", a.len());
    if a.len() > MOST_STATES_SHOWN {
        return text + "           --json has the matrices\n";
    }
    for (name, rows) in [("A", a), ("B", b), ("C", c), ("D", d)] {
        for (i, row) in rows.iter().enumerate() {
            let cells: String =
                row.iter().map(|entry| format!(" {:>11}", figures(*entry, 5))).collect();
            let _ = writeln!(text, "{:>10}{cells}", if i == 0 { name } else { "" });
        }
    }
    text
}

fn describe_margins(margins: &Margins, [inputs, outputs]: [&[&str]; 2]) -> String {
    if !margins.stable {
        return "margins    none: the sampled loop is unstable\n".into();
    }
    let row = |name: &str, [disk, gain, phase, at]: [&str; 4]| {
        format!("           {disk:>6} {gain:>10} {phase:>10} {at:>10}   {name}\n")
    };
    let disk = |name: &str, it: &Disk| {
        let gain =
            it.gain_margin_db.map_or("any".into(), |gain| format!("±{} dB", figures(gain, 3)));
        let phase = format!("±{} deg", figures(it.phase_margin_deg, 3));
        row(name, [&figures(it.disk_margin, 3), &gain, &phase, &figures(it.frequency, 3)])
    };
    let mut text =
        "margins    of the sampled loop, with its hold and delay; floating point\n".to_owned();
    text += &row("for a change of", ["disk", "gain", "phase", "at rad/s"]);
    for (side, names, all) in
        [(&margins.inputs, inputs, "all inputs"), (&margins.outputs, outputs, "all outputs")]
    {
        text.extend(names.iter().zip(&side.loop_at_a_time).map(|(name, it)| disk(name, it)));
        text.extend((names.len() > 1).then(|| disk(all, &side.all_loops)));
    }
    let peaks = |side: &SideMargins| {
        format!(
            "S {} and T {}",
            figures(side.peak_sensitivity, 3),
            figures(side.peak_complementary, 3)
        )
    };
    let crossovers =
        margins.crossovers.iter().map(|it| it.map_or("none".into(), |omega| figures(omega, 3)));
    text + &format!(
        "peaks      {} at the inputs; {} at the outputs\nloop gain  its singular values fall through 1 at {} rad/s\n",
        peaks(&margins.inputs),
        peaks(&margins.outputs),
        Vec::from_iter(crossovers).join(", ")
    )
}
