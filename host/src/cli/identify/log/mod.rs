//! `identify` on a logged experiment.

mod doubts;
mod plot;
mod reading;
mod report;

use std::path::PathBuf;

use loopsmith_control::identify::{
    self, Comparison, Fit, LogDesign, Orders, Record, Recorder, Score, Scorer,
};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use reading::{Excerpt, Reading};
use report::Findings;

use super::args::{Args, Criterion, LogArgs, Method};
use super::warnings::{Warnings, comments, in_file};
use crate::cli::{Answer, Context, Failure};
use crate::files::log::{self, Log, Row};
use crate::files::open_stream;

/// The most sets of orders that ranges may span.
const MAX_CANDIDATES: usize = 2000;

/// Two columns of a file.
struct Columns {
    path: PathBuf,
    wanted: [String; 2],
}

fn score_row(scorer: &mut Scorer, row: Row) {
    match row {
        Row::Sample([input, output]) => drop(scorer.push(input, output)),
        Row::Gap => scorer.gap(),
    }
}

fn candidates(args: &LogArgs) -> Result<Vec<Orders>, InputError> {
    let mut all = Vec::new();
    for na in args.na.clone().into_iter().flatten() {
        for nb in args.nb.clone().into_iter().flatten() {
            for degree in args.degree.clone().into_iter().flatten() {
                for delay in args.delay.clone() {
                    all.push(Orders { na, nb, degree, delay, offset: args.offset });
                    if all.len() > MAX_CANDIDATES {
                        return Err(InputError::new(format!(
                            "the ranges span more than the limit of {MAX_CANDIDATES} models"
                        )));
                    }
                }
            }
        }
    }
    Ok(all)
}

impl Columns {
    /// Those on which a fit of these is validated, if any.
    fn validation(&self, args: &LogArgs) -> Option<Self> {
        let mut columns = Self { path: self.path.clone(), wanted: self.wanted.clone() };
        if let Some(path) = &args.validate {
            match path.to_str().and_then(|text| text.split_once(',')).filter(|_| !path.exists()) {
                Some((input, output)) => columns.wanted = [input.into(), output.into()],
                None => columns.path = path.clone(),
            }
        }
        let others = [&args.validate_input, &args.validate_output];
        for (wanted, other) in columns.wanted.iter_mut().zip(others) {
            *wanted = other.clone().unwrap_or_else(|| wanted.clone());
        }
        (args.validate.is_some() || others.iter().any(|other| other.is_some())).then_some(columns)
    }

    fn open(&self, args: &Args) -> Result<Log<impl std::io::Read + use<>>, InputError> {
        let options = log::Options { skip_gaps: args.log.skip_gaps, decimal: args.decimal() };
        let wanted = self.wanted.each_ref().map(String::as_str);
        let named = |error| in_file(&self.path, error);
        let log = Log::open(open_stream(&self.path)?, wanted, options).map_err(named)?;
        if log.is_response() {
            return Err(named(
                InputError::new("this is a frequency response, and no log in time")
                    .with_help("leave out --input, --output and the orders to fit it as one"),
            ));
        }
        Ok(log.skipping(if self.path == args.file { &args.skip_lines } else { &[] }))
    }
}

/// A fit, and with ranges, the comparison that recommended its orders.
type Choice = (Fit, Option<Comparison>);

/// The choice by the error of the free run, from that by the equation's.
fn by_free_run(
    record: &Record,
    (fit, comparison): &Choice,
    context: &Context,
) -> Result<Choice, InputError> {
    let comparison =
        comparison.as_ref().map(|all| record.compare_output(&all.fits, context)).transpose()?;
    context.stage("fitting the free run", None);
    let start = comparison.as_ref().map_or(fit, |all| &all.fits[all.recommended]);
    Ok((record.fit_output(start)?, comparison))
}

/// The validation log, and the scores on it: of the fit, and then of each one compared.
fn validate(
    (log, path): (Log<impl std::io::Read>, PathBuf),
    reading: &Reading,
    (fit, comparison): &Choice,
    warnings: &mut Warnings,
) -> Result<(Excerpt, Vec<Score>), InputError> {
    let models =
        || [fit].into_iter().chain(comparison.iter().flat_map(|all| &all.fits)).map(|it| &it.model);
    let mut scorers: Vec<Scorer> =
        models().filter(|_| !reading.keep_record).map(Scorer::new).collect();
    let mut range = (f64::INFINITY, f64::NEG_INFINITY);
    let excerpt = reading.read(log, &path, warnings, &mut |row| {
        scorers.iter_mut().for_each(|scorer| score_row(scorer, row));
        if let Row::Sample([input, _]) = row {
            range = (input.min(range.0), input.max(range.1));
        }
    })?;
    warnings.add(doubts::extrapolation(fit.model.input_range(), range));
    let scores: Option<Vec<Score>> = match reading.keep_record {
        true => models().map(|model| excerpt.record.score(model)).collect(),
        false => scorers.iter().map(Scorer::score).collect(),
    };
    let too_few =
        || in_file(&path, InputError::new("too few rows to validate on: none has all its lags"));
    Ok((excerpt, scores.ok_or_else(too_few)?))
}

pub(super) fn run(args: &Args, wanted: [String; 2], context: &Context) -> Result<Answer, Failure> {
    let candidates = candidates(&args.log)?;
    let mut recorder = Recorder::new(&candidates)?;
    let columns = Columns { path: args.file.clone(), wanted };
    let log = columns.open(args)?;
    let validation = columns
        .validation(&args.log)
        .map(|it| it.open(args).map(|log| (log, it.path)))
        .transpose()?;
    let [plot, emit] = args.outputs(context)?;
    let mut warnings = Warnings { context, all: Vec::new() };
    warnings.add(args.dt.zip(log.period()).and_then(doubts::period));

    let (first, last) = (candidates[0], candidates[candidates.len() - 1]);
    let on_free_run = args.log.fit == Criterion::Output;
    let reading = Reading {
        orders: Orders { delay: first.delay, nb: last.nb + last.delay - first.delay, ..last },
        skip_outliers: args.skip_outliers,
        keep_record: on_free_run || emit.is_some(),
    };
    let fitted = reading.read(log, &args.file, &mut warnings, &mut |row| match row {
        Row::Sample([input, output]) => recorder.push(input, output),
        Row::Gap => recorder.gap(),
    })?;
    let flaws = comments(&warnings.all);
    let named = |error| in_file(&args.file, error);
    let summary = recorder.finish().map_err(named)?;
    let comparison = (candidates.len() > 1)
        .then(|| summary.compare(&candidates, context))
        .transpose()
        .map_err(named)?;
    let orders =
        comparison.as_ref().map_or(candidates[0], |all| all.fits[all.recommended].model.orders());
    let method = match args.log.method {
        // It is only a start, and its bound is not shown.
        _ if on_free_run => identify::Method::Relaxation,
        Method::Auto => identify::Method::Auto,
        Method::Elimination => identify::Method::Elimination,
        Method::Relaxation => identify::Method::Relaxation,
    };
    let equation = (summary.fit(orders, method, context).map_err(named)?, comparison);
    let output = reading.keep_record.then(|| by_free_run(&fitted.record, &equation, context));
    let output = output.transpose().map_err(named)?;
    let choice @ (fit, comparison) = output.as_ref().filter(|_| on_free_run).unwrap_or(&equation);
    warnings.add(fit.determination.advice.clone());
    warnings.add(doubts::cancellation(fit));

    let own_score = if on_free_run {
        fitted.record.score(&fit.model)
    } else {
        let mut scorer = Scorer::new(&fit.model);
        fitted.rows.iter().for_each(|row| score_row(&mut scorer, *row));
        scorer.score()
    };
    // An outlier is cause enough for poor residuals.
    let judged = own_score.as_ref().filter(|_| !on_free_run && fitted.spoilt.is_none());
    let coloured = judged.and_then(doubts::residuals);
    warnings.add(coloured.clone().or_else(|| judged.and_then(doubts::free_run)));

    let reading = Reading { keep_record: on_free_run, ..reading };
    let validated =
        validation.map(|it| validate(it, &reading, choice, &mut warnings)).transpose()?;
    let (validated, scores) = validated.unzip();
    if let Some(plot) = plot {
        plot.finish(plot::draw(fit, &fitted, validated.as_ref(), args.dt))?;
    }
    let mut design: Option<(PathBuf, LogDesign)> = None;
    if let (Some(emit), Some((name, period)), Some((output, _))) = (emit, args.design(), &output) {
        context.stage("choosing a crossover", None);
        let found = fitted
            .record
            .design_file([&equation.0, output], args.min_fit, &name, period)
            .map_err(named)?;
        let biased = coloured.filter(|_| found.criterion == identify::Criterion::Equation);
        let path = args.emit.clone().unwrap_or_default();
        emit.finish(flaws + &comments(&biased) + &found.file.text)?;
        warnings.add(found.file.warnings.clone());
        design = Some((path, found));
    }
    let (comparison, scores) = (comparison.as_ref(), scores.unwrap_or_default());
    let findings = Findings { fit, comparison, own_score, scores, design, warnings: warnings.all };
    Ok(Answer::new(findings.json(), findings.summary()))
}
