//! `loopsmith identify`.

mod doubts;
mod excerpt;
mod plot;
mod report;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use excerpt::Excerpt;
use loopsmith_control::identify;
use loopsmith_control::identify::{DesignFile, Fit, Orders, Recorder, Score, Scorer};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::{Answer, Context, Failure};
use crate::files::log::{DecimalMark, Log, Row};
use crate::files::{Replace, log, open_stream};

/// The most sets of orders that ranges may span.
const MAX_CANDIDATES: usize = 2000;

/// The first rows of a log, which are kept for the plot and the test of the residuals.
const KEPT_ROWS: usize = 20_000;

/// Rows between two reports of progress.
const PROGRESS_STRIDE: u64 = 1 << 14;

/// Fit a Hammerstein model to a logged experiment, at the global minimum of its error
#[derive(clap::Args)]
#[command(
    after_help = "The model: y(t) + a1*y(t-1) + ... = b1*w(t-delay) + ... [+ offset], with w = c1*u + c2*u^2 + ...
An order may be a range, such as 1:4; all are then compared, and one is recommended.

Example:
  loopsmith identify examples/valve.csv --input u --output y --na 1:3 --nb 1:3 --degree 3 --offset --emit valve.toml --dt 0.02"
)]
pub struct Args {
    /// The log: a row for each sample, at even intervals
    #[arg(value_name = "CSV")]
    file: PathBuf,
    /// The input's column: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    input: String,
    /// The output's column
    #[arg(long, value_name = "COLUMN")]
    output: String,
    /// Past outputs in the model
    #[arg(long, value_name = "N", value_parser = range)]
    na: RangeInclusive<usize>,
    /// Past inputs in the model
    #[arg(long, value_name = "N", value_parser = range)]
    nb: RangeInclusive<usize>,
    /// The degree of the nonlinearity
    #[arg(long, value_name = "M", value_parser = range)]
    degree: RangeInclusive<usize>,
    /// Samples before the input first acts
    #[arg(long, value_name = "D", value_parser = range, default_value = "1")]
    delay: RangeInclusive<usize>,
    /// Give the model a constant term
    #[arg(long)]
    offset: bool,
    /// How to show that the minimum is global
    #[arg(long, value_enum, default_value_t = Method::Auto)]
    method: Method,
    /// Score the model on a second file, or on two other columns of this one, as in uVal,yVal
    #[arg(long, value_name = "FILE|IN,OUT")]
    validate: Option<PathBuf>,
    /// The input's column for validation [default: as --input]
    #[arg(long, value_name = "COLUMN")]
    validate_input: Option<String>,
    /// The output's column for validation [default: as --output]
    #[arg(long, value_name = "COLUMN")]
    validate_output: Option<String>,
    /// Fit around rows that lack a number, instead of refusing them
    #[arg(long)]
    skip_gaps: bool,
    /// The decimal mark, where the file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Draw measured and simulated output, the residuals and the nonlinearity
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write a design file for the model
    #[arg(long, value_name = "FILE.toml", requires = "dt")]
    emit: Option<PathBuf>,
    /// The time between samples, in seconds
    #[arg(long, value_name = "T", value_parser = period, allow_hyphen_values = true)]
    dt: Option<f64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Elimination where it is quick or needed, and else the relaxation
    Auto,
    /// All stationary points, exactly
    Elimination,
    /// Many starts, and a semidefinite bound
    Relaxation,
}

fn range(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let ends = low.trim().parse().ok().zip(high.trim().parse().ok());
    let range = ends.map(|(low, high)| low..=high).filter(|range| !range.is_empty());
    range.ok_or("expected a whole number, or a rising range such as 1:4")
}

fn period(text: &str) -> Result<f64, &'static str> {
    let period = text.parse().ok().filter(|period| (1e-9..=1e6).contains(period));
    period.ok_or("expected a number of seconds from 1e-9 to 1e6")
}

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

fn in_file(path: &Path, error: InputError) -> InputError {
    let named = InputError::new(format!("{}: {}", path.display(), error.message()));
    error.help().map_or(named.clone(), |help| named.with_help(help))
}

impl Args {
    fn candidates(&self) -> Result<Vec<Orders>, InputError> {
        let mut all = Vec::new();
        for na in self.na.clone() {
            for nb in self.nb.clone() {
                for degree in self.degree.clone() {
                    for delay in self.delay.clone() {
                        all.push(Orders { na, nb, degree, delay, offset: self.offset });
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

    fn validation(&self) -> Option<Columns> {
        let mut columns =
            Columns { path: self.file.clone(), wanted: [self.input.clone(), self.output.clone()] };
        if let Some(path) = &self.validate {
            match path.to_str().and_then(|text| text.split_once(',')).filter(|_| !path.exists()) {
                Some((input, output)) => columns.wanted = [input.into(), output.into()],
                None => columns.path = path.clone(),
            }
        }
        let others = [&self.validate_input, &self.validate_output];
        for (wanted, other) in columns.wanted.iter_mut().zip(others) {
            *wanted = other.clone().unwrap_or_else(|| wanted.clone());
        }
        (self.validate.is_some() || others.iter().any(|other| other.is_some())).then_some(columns)
    }

    fn open(&self, columns: &Columns) -> Result<Log<impl std::io::Read + use<>>, InputError> {
        let mark =
            |name: &str| if name == "comma" { DecimalMark::Comma } else { DecimalMark::Point };
        let options =
            log::Options { skip_gaps: self.skip_gaps, decimal: self.decimal.as_deref().map(mark) };
        let wanted = columns.wanted.each_ref().map(String::as_str);
        Log::open(open_stream(&columns.path)?, wanted, options)
            .map_err(|error| in_file(&columns.path, error))
    }
}

/// Passes every row to `take`, and adds what the reader has to say to `warnings`.
fn read(
    mut log: Log<impl std::io::Read>,
    path: &Path,
    context: &Context,
    warnings: &mut Vec<String>,
    take: &mut dyn FnMut(Row),
) -> Result<Excerpt, InputError> {
    context.stage("reading rows", None);
    let (names, mut rows, mut count) = (log.names(), Vec::new(), 0_u64);
    while let Some(row) = log.next_row().map_err(|error| in_file(path, error))? {
        take(row);
        if rows.len() < KEPT_ROWS {
            rows.push(row);
        }
        count += 1;
        if count % PROGRESS_STRIDE == 0 {
            context.advance(PROGRESS_STRIDE);
        }
    }
    let notes = log.finish().map_err(|error| in_file(path, error))?;
    warnings.extend(notes.into_iter().map(|note| format!("{}: {note}", path.display())));
    Ok(Excerpt { names, whole: count == rows.len() as u64, rows })
}

/// All that the command found.
struct Findings {
    fit: Fit,
    comparison: Option<identify::Comparison>,
    /// On the first rows of the fit's own data.
    own_score: Option<Score>,
    /// On the validation data: of the fit, and then of each one compared.
    scores: Vec<Score>,
    design: Option<(PathBuf, DesignFile)>,
    warnings: Vec<String>,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let candidates = args.candidates()?;
    let mut recorder = Recorder::new(&candidates)?;
    let columns =
        Columns { path: args.file.clone(), wanted: [args.input.clone(), args.output.clone()] };
    let log = args.open(&columns)?;
    let validation = args
        .validation()
        .map(|columns| args.open(&columns).map(|log| (log, columns.path)))
        .transpose()?;
    let output = |path: &Option<PathBuf>, replace| {
        path.as_ref().map(|path| context.output(path, replace)).transpose()
    };
    let (plot, emit) =
        (output(&args.plot, Replace::Marked)?, output(&args.emit, Replace::Nothing)?);

    let mut warnings = Vec::from_iter(args.dt.zip(log.period()).and_then(doubts::period));
    let fitted = read(log, &args.file, context, &mut warnings, &mut |row| match row {
        Row::Sample([input, output]) => recorder.push(input, output),
        Row::Gap => recorder.gap(),
    })?;
    let named = |error| in_file(&args.file, error);
    let summary = recorder.finish().map_err(named)?;
    let comparison = (candidates.len() > 1)
        .then(|| summary.compare(&candidates, context))
        .transpose()
        .map_err(named)?;
    let orders =
        comparison.as_ref().map_or(candidates[0], |all| all.fits[all.recommended].model.orders());
    let method = match args.method {
        Method::Auto => identify::Method::Auto,
        Method::Elimination => identify::Method::Elimination,
        Method::Relaxation => identify::Method::Relaxation,
    };
    let fit = summary.fit(orders, method, context).map_err(named)?;
    warnings.extend(fit.determination.advice.iter().cloned());
    if fit.c_loses_digits() {
        warnings.push("the terms of w cancel so far that rounding c spoils the fit: take any offset off the input before using c".into());
    }

    let mut scorer = Scorer::new(&fit.model);
    fitted.rows.iter().for_each(|row| score_row(&mut scorer, *row));
    let own_score = scorer.score();
    let coloured = own_score.as_ref().and_then(doubts::residuals);
    warnings.extend(coloured.clone());

    let (mut scores, mut validated) = (Vec::new(), None);
    if let Some((log, path)) = validation {
        let fits = [&fit].into_iter().chain(comparison.iter().flat_map(|all| &all.fits));
        let mut scorers: Vec<Scorer> = fits.map(|fit| Scorer::new(&fit.model)).collect();
        let mut range = (f64::INFINITY, f64::NEG_INFINITY);
        validated = Some(read(log, &path, context, &mut warnings, &mut |row| {
            scorers.iter_mut().for_each(|scorer| score_row(scorer, row));
            if let Row::Sample([input, _]) = row {
                range = (input.min(range.0), input.max(range.1));
            }
        })?);
        warnings.extend(doubts::extrapolation(fit.model.input_range(), range));
        let too_few = || {
            in_file(&path, InputError::new("too few rows to validate on: none has all its lags"))
        };
        scores = scorers.iter().map(Scorer::score).collect::<Option<_>>().ok_or_else(too_few)?;
    }

    let name = emit
        .as_ref()
        .and_then(|output| output.path().file_stem())
        .map(|stem| stem.to_string_lossy().into_owned());
    let design =
        name.zip(args.dt).map(|(name, period)| fit.design_file(&name, period)).transpose()?;
    if let Some(plot) = plot {
        plot.finish(plot::draw(&fit, &fitted, validated.as_ref(), args.dt))?;
    }
    if let Some((emit, design)) = emit.zip(design.as_ref()) {
        let note = coloured.map_or(String::new(), |doubt| format!("# Warning: {doubt}.\n"));
        emit.finish(note + &design.text)?;
        warnings.extend(design.warnings.iter().cloned());
    }
    warnings.iter().for_each(|warning| context.warn(warning));
    let findings =
        Findings { fit, comparison, own_score, scores, design: args.emit.zip(design), warnings };
    Ok(Answer::new(findings.json(), findings.summary()))
}
