//! `identify` on a measured frequency response.

mod plot;
mod report;

use loopsmith_control::identify::{Forms, Response, ResponseFit};
use loopsmith_math::error::InputError;
use loopsmith_math::numeric;
use loopsmith_math::progress::Progress;
use report::Findings;

use super::args::Args;
use super::warnings::{Warnings, comments, in_file};
use crate::cli::{Answer, Context, Failure};
use crate::files::open_stream;
use crate::files::response::{Options, Point, Quantity, Table};

/// The most lines that a warning lists.
const LISTED: usize = 8;
/// A fit below this percentage is poor, whether noise or the model is to blame.
const POOR: f64 = 80.0;

fn read(args: &Args) -> Result<Table, InputError> {
    let own = &args.response;
    let columns = [
        (Quantity::Frequency, &own.frequency),
        (Quantity::Gain, &own.gain),
        (Quantity::Phase, &own.phase),
        (Quantity::Real, &own.real),
        (Quantity::Imaginary, &own.imaginary),
    ];
    let options = Options {
        columns: columns.into_iter().filter_map(|(it, name)| Some((it, name.clone()?))).collect(),
        frequency_unit: own.frequency_unit.map(|it| it.radians_per_second()),
        decibels: own.gain_unit.as_ref().map(|it| it.eq_ignore_ascii_case("db")),
        degrees: own.phase_unit.as_ref().map(|it| it.eq_ignore_ascii_case("deg")),
        decimal: args.decimal(),
        skipped: args.skip_lines.clone(),
    };
    let mut table =
        Table::read(open_stream(&args.file)?, &options).map_err(|it| in_file(&args.file, it))?;
    if let Some(band) = &own.band {
        let band = band.start() * table.frequency_unit..=band.end() * table.frequency_unit;
        table.points.retain(|point| band.contains(&point.omega));
    }
    table.points.iter_mut().filter(|_| own.lag_positive).for_each(|it| it.value = it.value.conj());
    Ok(table)
}

/// The response of the points, with a word about any that stand alone, and without them if they are `skipped`.
fn screened(points: &[Point], skipped: bool) -> Result<(Response, Option<String>), InputError> {
    let response = |points: &[Point]| Response::new(points.iter().map(|it| (it.omega, it.value)));
    let whole = response(points)?;
    let spikes = whole.spikes();
    let (odd, rest): (Vec<Point>, Vec<Point>) =
        points.iter().partition(|it| spikes.contains(&it.value));
    let Some(first) = odd.first() else { return Ok((whole, None)) };
    let others: Vec<String> = odd[1..].iter().take(LISTED).map(|it| it.line.to_string()).collect();
    let others = match odd.len() {
        1 => String::new(),
        count => format!(", the first of {count} (then lines {})", others.join(",")),
    };
    let remedy = match skipped {
        true => "the fit goes around it",
        false => {
            "if it is a fault such as hum, pass --skip-outliers; if it is a resonance, sweep it more finely"
        }
    };
    let note =
        format!("line {} stands alone, far from its neighbours{others}: {remedy}", first.line);
    Ok((if skipped { response(&rest)? } else { whole }, Some(note)))
}

/// Why the best fit may still not describe the plant.
fn doubts(fit: &ResponseFit, response: &Response) -> Vec<String> {
    let (poles, (low, _)) = (numeric::roots(&fit.plant().den), response.band());
    let unstable = poles.iter().any(|pole| pole.re > 0.0);
    let all = [
        (
            unstable,
            "the model is unstable, which is right only for a plant that was measured in a closed loop. If the file counts a lag as a positive phase, pass --lag-positive",
        ),
        (
            fit.misses_dynamics,
            "the model misses the data by more than their scatter: check the units, allow more --poles, or fit a part with --band",
        ),
        (
            !fit.misses_dynamics && fit.fit_percent() < POOR,
            "the points scatter widely about the model: check the units, or measure with more signal or more averages",
        ),
        (
            !fit.errors_at(low)[0].is_finite(),
            "the data do not determine the model: fit fewer --poles or --zeros",
        ),
    ];
    all.into_iter().filter(|it| it.0).map(|it| it.1.into()).collect()
}

pub(super) fn run(args: &Args, context: &Context) -> Result<Answer, Failure> {
    let table = read(args)?;
    let [plot, emit] = args.outputs(context)?;
    let (mut warnings, named) =
        (Warnings { context, all: Vec::new() }, |it| in_file(&args.file, it));
    warnings.about(&args.file, table.notes.clone());
    let (response, spikes) = screened(&table.points, args.skip_outliers).map_err(named)?;
    warnings.about(&args.file, spikes);
    let own = &args.response;
    let forms =
        Forms { poles: own.poles.clone(), zeros: own.zeros.clone(), dead_time: !own.no_dead_time };
    let fits = response.fit(&forms, context).map_err(named)?;
    warnings.add(doubts(&fits[0], &response));
    if let Some(plot) = plot {
        plot.finish(plot::draw(&fits[0], &response, &table))?;
    }
    let mut design = None;
    if let Some((emit, (name, period))) = emit.zip(args.design()) {
        context.stage("choosing a crossover", None);
        let file = response.design_file(&fits[0], args.min_fit, &name, period).map_err(named)?;
        emit.finish(comments(&warnings.all) + &file.text)?;
        warnings.add(file.warnings.clone());
        design = args.emit.clone().zip(Some(file));
    }
    let findings = Findings { table, response, fits, design, warnings: warnings.all };
    Ok(Answer::new(findings.json(), findings.summary()))
}
