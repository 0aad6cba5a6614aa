//! The options of `identify`.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use loopsmith_math::error::InputError;

use crate::cli::Context;
use crate::files::log::DecimalMark;
use crate::files::{Output, Replace};

/// Fit a model to a logged experiment or to a measured frequency response
#[derive(clap::Args)]
#[command(
    after_help = "A log needs --input, --output, --na, --nb and --degree. Without them, the file is read as a frequency response.
The model of a log: y(t) + a1*y(t-1) + ... = b1*w(t-delay) + ... [+ offset], with w = c1*u + c2*u^2 + ...
An order may be a range, such as 1:4; all are then compared, and one is recommended.

Examples:
  loopsmith identify examples/valve.csv --input u --output y --na 1:3 --nb 1:3 --degree 3 --offset --emit valve.toml --dt 0.02
  loopsmith identify examples/stage_bode.csv --plot stage.svg --emit stage.toml --dt 0.0002"
)]
pub struct Args {
    /// A log, with a row for each sample at even intervals; or a frequency response
    #[arg(value_name = "CSV")]
    pub(super) file: PathBuf,
    /// Leave out these lines of the file, as in 102,340:350
    #[arg(long, value_name = "LINES", value_parser = range::<u64>, value_delimiter = ',')]
    pub(super) skip_lines: Vec<RangeInclusive<u64>>,
    /// Leave out the lines that a warning names as outliers
    #[arg(long)]
    pub(super) skip_outliers: bool,
    /// The decimal mark, where the file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Draw the model over the data, and its errors
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write a design file for the model
    #[arg(long, value_name = "FILE.toml", requires = "dt")]
    pub(super) emit: Option<PathBuf>,
    /// The time between samples, in seconds: the log's, and the controller's
    #[arg(long, value_name = "T", value_parser = period, allow_hyphen_values = true)]
    pub(super) dt: Option<f64>,
    /// The least fit for which a design file is written
    #[arg(long, value_name = "PERCENT", value_parser = percent, default_value = "50")]
    pub(super) min_fit: f64,
    #[command(flatten)]
    pub(super) log: Box<LogArgs>,
    #[command(flatten)]
    pub(super) response: Box<ResponseArgs>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "A log")]
#[group(id = "log", requires_all = ["input", "output", "na", "nb", "degree"])]
pub(super) struct LogArgs {
    /// The input's column: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    pub input: Option<String>,
    /// The output's column
    #[arg(long, value_name = "COLUMN")]
    pub output: Option<String>,
    /// Past outputs in the model
    #[arg(long, value_name = "N", value_parser = range::<usize>)]
    pub na: Option<RangeInclusive<usize>>,
    /// Past inputs in the model
    #[arg(long, value_name = "N", value_parser = range::<usize>)]
    pub nb: Option<RangeInclusive<usize>>,
    /// The degree of the nonlinearity
    #[arg(long, value_name = "M", value_parser = range::<usize>)]
    pub degree: Option<RangeInclusive<usize>>,
    /// Samples before the input first acts
    #[arg(long, value_name = "D", value_parser = range::<usize>, default_value = "1")]
    pub delay: RangeInclusive<usize>,
    /// Give the model a constant term
    #[arg(long)]
    pub offset: bool,
    /// The error to minimise
    #[arg(long, value_enum, default_value_t = Criterion::Equation)]
    pub fit: Criterion,
    /// How to show that the minimum is global
    #[arg(long, value_enum, default_value_t = Method::Auto)]
    pub method: Method,
    /// Score the model on a second file, or on two other columns of this one, as in uVal,yVal
    #[arg(long, value_name = "FILE|IN,OUT")]
    pub validate: Option<PathBuf>,
    /// The input's column for validation [default: as --input]
    #[arg(long, value_name = "COLUMN")]
    pub validate_input: Option<String>,
    /// The output's column for validation [default: as --output]
    #[arg(long, value_name = "COLUMN")]
    pub validate_output: Option<String>,
    /// Fit around rows that lack a number, instead of refusing them
    #[arg(long)]
    pub skip_gaps: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "A frequency response")]
#[group(id = "response", conflicts_with = "log")]
pub(super) struct ResponseArgs {
    /// The frequency's column: its name, or its number from 1 [default: by the header]
    #[arg(long, value_name = "COLUMN")]
    pub frequency: Option<String>,
    /// The gain's column
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["real", "imaginary"])]
    pub gain: Option<String>,
    /// The phase's column
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["real", "imaginary"])]
    pub phase: Option<String>,
    /// The real part's column
    #[arg(long, value_name = "COLUMN")]
    pub real: Option<String>,
    /// The imaginary part's column
    #[arg(long, value_name = "COLUMN", alias = "imag")]
    pub imaginary: Option<String>,
    /// The frequency's unit [default: by the header]
    #[arg(long, value_name = "UNIT", value_enum, ignore_case = true)]
    pub frequency_unit: Option<FrequencyUnit>,
    /// The gain's unit [default: by the header, or the values]
    #[arg(long, value_name = "UNIT", value_parser = ["db", "linear"], ignore_case = true)]
    pub gain_unit: Option<String>,
    /// The phase's unit [default: by the header, or the values]
    #[arg(long, value_name = "UNIT", value_parser = ["deg", "rad"], ignore_case = true)]
    pub phase_unit: Option<String>,
    /// The file counts a lag as a positive phase
    #[arg(long)]
    pub lag_positive: bool,
    /// Fit only these frequencies, in the file's unit
    #[arg(long, value_name = "LOW:HIGH", value_parser = band)]
    pub band: Option<RangeInclusive<f64>>,
    /// Poles of the model
    #[arg(long, value_name = "N", value_parser = range::<usize>, default_value = "0:7")]
    pub poles: RangeInclusive<usize>,
    /// Zeros of the model, up to as many as it has poles
    #[arg(long, value_name = "N", value_parser = range::<usize>, default_value = "0:16")]
    pub zeros: RangeInclusive<usize>,
    /// Give the model no dead time
    #[arg(long)]
    pub no_dead_time: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Criterion {
    /// That of predicting one step ahead, at its global minimum
    Equation,
    /// That of the free run, locally: for a noisy sensor
    Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum FrequencyUnit {
    Hz,
    Khz,
    Mhz,
    #[value(name = "rad/s")]
    Radians,
    Rpm,
}

impl FrequencyUnit {
    pub fn radians_per_second(self) -> f64 {
        match self {
            Self::Hz => TAU,
            Self::Khz => 1e3 * TAU,
            Self::Mhz => 1e6 * TAU,
            Self::Radians => 1.0,
            Self::Rpm => TAU / 60.0,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Method {
    /// Elimination where it is quick or needed, and else the relaxation
    Auto,
    /// All stationary points, exactly
    Elimination,
    /// Many starts, and a semidefinite bound
    Relaxation,
}

fn range<T: FromStr + PartialOrd>(text: &str) -> Result<RangeInclusive<T>, &'static str> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let ends = low.trim().parse().ok().zip(high.trim().parse().ok());
    let range = ends.map(|(low, high)| low..=high).filter(|range| !range.is_empty());
    range.ok_or("expected a whole number, or a rising range such as 1:4")
}

fn period(text: &str) -> Result<f64, &'static str> {
    let period = text.parse().ok().filter(|period| (1e-9..=1e6).contains(period));
    period.ok_or("expected a number of seconds from 1e-9 to 1e6")
}

fn band(text: &str) -> Result<RangeInclusive<f64>, &'static str> {
    range(text)
        .ok()
        .filter(|it| it.start() < it.end())
        .ok_or("expected a rising range such as 2:500")
}

fn percent(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|it| (0.0..=100.0).contains(it))
        .ok_or("expected a number from 0 to 100")
}

impl LogArgs {
    /// The input's column and the output's, if the file is a log.
    pub fn columns(&self) -> Option<[String; 2]> {
        self.input.clone().zip(self.output.clone()).map(Into::into)
    }
}

impl Args {
    pub(super) fn decimal(&self) -> Option<DecimalMark> {
        let mark =
            |name: &str| if name == "comma" { DecimalMark::Comma } else { DecimalMark::Point };
        self.decimal.as_deref().map(mark)
    }

    /// The files of `--plot` and `--emit`.
    pub(super) fn outputs(&self, context: &Context) -> Result<[Option<Output>; 2], InputError> {
        let output = |path: &Option<PathBuf>, replace| {
            path.as_ref().map(|path| context.output(path, replace)).transpose()
        };
        Ok([output(&self.plot, Replace::Marked)?, output(&self.emit, Replace::Nothing)?])
    }

    /// The design's name and sample period, if one is to be written.
    pub(super) fn design(&self) -> Option<(String, f64)> {
        Some((self.emit.as_ref()?.file_stem()?.to_string_lossy().into(), self.dt?))
    }
}
