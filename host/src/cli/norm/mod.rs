//! `loopsmith norm`.

mod cells;
mod plot;
mod values;

use std::path::{Path, PathBuf};

use loopsmith_control::norm::{Method, Norm, Options, Range, Symbols, System, limits};
use loopsmith_math::algebra::univariate::degree;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expr, is_name, parse_number};
use malachite::Rational;
use serde_json::{Value, json};
use values::{LONGEST_SHOWN, algebraic, cause};

use super::{Answer, Context, Failure, Within};
use crate::files::{Replace, Source};

/// Prove the L∞ or H∞ norm of a system, with or without parameters
#[derive(clap::Args)]
#[command(after_help = "Examples:
  loopsmith norm '1/(s^2 + s/65536 + 1)^3' --digits 30
  loopsmith norm 'A = [0, 1; -2, -3]; B = [0; 1]; C = [1, 0]'
  loopsmith norm '[1/(z - 0.5), 1/z]' --dt 0.01
  loopsmith norm '1/((s^2 + 2*xi*s + 1)*(s + 1))' --param xi=0:inf --plot norm.svg")]
pub struct Args {
    /// A transfer function, a matrix of them, or matrices A, B, C and D; or a file holding that
    #[arg(allow_hyphen_values = true)]
    system: String,
    /// Enclose to a relative width of 10^-N
    #[arg(long, value_name = "N", default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::DIGITS)))]
    digits: u32,
    /// The sample time of a discrete-time system in z
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    dt: Option<String>,
    /// How to find the norm; both ways prove it
    #[arg(long, value_enum, default_value_t = MethodName::Guess)]
    method: MethodName,
    /// Give a name a value
    #[arg(long, value_name = "NAME=VALUE")]
    at: Vec<String>,
    /// Decompose the range of a parameter into cells; once or twice, and an end may be inf
    #[arg(long, value_name = "NAME=LO:HI")]
    param: Vec<String>,
    /// Keep neighbouring cells apart even if they have the same answer
    #[arg(long, requires = "param")]
    all_cells: bool,
    /// Draw the norm over the parameters' range, with the boundaries
    #[arg(long, value_name = "FILE.svg", requires = "param")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    /// Guess the peak in floating point, and prove it exactly
    Guess,
    /// Eliminate the frequency, which also gives the norm as an algebraic number
    Resultant,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let mut symbols = Symbols::default();
    if let Some(text) = &args.dt {
        symbols.sample_time = Some(parse_number(text).within(&Source::inline(text))?);
    }
    for text in &args.at {
        symbols.values.push(value(text).within(&Source::inline(text))?);
    }
    let mut ranges = Vec::new();
    for text in &args.param {
        let (name, range) = range(text).within(&Source::inline(text))?;
        symbols.parameters.push(name);
        ranges.push(range);
    }
    if ranges.len() > limits::PARAMETERS {
        let message = format!("the limit is {} parameters with a range", limits::PARAMETERS);
        return Err(InputError::new(message).with_help("fix the others with --at").into());
    }
    let method = match args.method {
        MethodName::Guess => Method::Guess,
        MethodName::Resultant => Method::Resultant,
    };
    let options = Options { digits: args.digits, method, merge: !args.all_cells };
    let source = read(&args.system)?;
    let system = System::parse(&source.text, &symbols).within(&source)?;
    if ranges.is_empty() {
        let norm = system.norm(&options, context).within(&source)?;
        return Ok(answer(&norm, system.is_discrete(), args.digits));
    }
    let output = args.plot.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let decomposition = system.decompose(&ranges, &options, context).within(&source)?;
    if let Some(output) = output {
        output.finish(plot::draw(&decomposition, &symbols.parameters, &ranges))?;
    }
    Ok(cells::answer(&decomposition, &symbols.parameters, system.is_discrete(), args.digits))
}

/// The text of the system. What ends like the name of a file is one, so a slip in it is reported.
fn read(argument: &str) -> Result<Source, InputError> {
    let extension = Path::new(argument).extension().and_then(|extension| extension.to_str());
    let is_path = extension.is_some_and(|letters| {
        !letters.is_empty() && letters.chars().all(|c| c.is_ascii_alphabetic())
    });
    if is_path && Expr::parse(argument).is_err() && !argument.contains(['=', '[', '(']) {
        Source::read(Path::new(argument), limits::TEXT_BYTES)
    } else {
        Source::file_or_inline(argument, limits::TEXT_BYTES)
    }
}

/// The name before the `=`, and where the rest starts.
fn named(text: &str, example: &str) -> Result<(String, usize), InputError> {
    match text.split_once('=') {
        Some((name, _)) if is_name(name.trim()) => Ok((name.trim().into(), name.len() + 1)),
        _ => Err(InputError::new("expected a name and `=`")
            .at(0..text.len(), "here")
            .with_help(format!("write it as in {example}"))),
    }
}

fn number(text: &str, part: std::ops::Range<usize>) -> Result<Rational, InputError> {
    parse_number(&text[part.clone()]).map_err(|error| {
        error.map_span(|span| span.start + part.start..span.end + part.start).or_at(part, "here")
    })
}

fn value(text: &str) -> Result<(String, Rational), InputError> {
    let (name, start) = named(text, "--at xi=0.1")?;
    Ok((name, number(text, start..text.len())?))
}

fn range(text: &str) -> Result<(String, Range), InputError> {
    let (name, start) = named(text, "--param xi=0:inf")?;
    let wrong = |message: &str| {
        InputError::new(message)
            .at(start..text.len(), "this range")
            .with_help(format!("write the lower end first, as in --param {name}=0:inf"))
    };
    let colon = start + text[start..].find(':').ok_or_else(|| wrong("a range needs two ends"))?;
    let end = |part: std::ops::Range<usize>, lower: bool| {
        let word = text[part.clone()].trim().to_lowercase();
        if !["inf", "infinity", "∞"].contains(&word.trim_start_matches(['+', '-', '−'])) {
            number(text, part).map(Some)
        } else if word.starts_with(['-', '−']) == lower {
            Ok(None)
        } else {
            Err(wrong("the range is reversed"))
        }
    };
    match (end(start..colon, true)?, end(colon + 1..text.len(), false)?) {
        (Some(lo), Some(hi)) if lo > hi => Err(wrong("the range is reversed")),
        (lo, hi) => Ok((name, Range { lo, hi })),
    }
}

fn answer(norm: &Norm, discrete: bool, digits: u32) -> Answer {
    let frequency = norm.peak_frequency;
    let mut json = json!({
        "norm": norm.enclosure,
        "peak_frequency": if frequency.is_finite() { json!(frequency) } else { json!("inf") },
        "stable": norm.stable,
    });
    let mut summary = String::new();
    let mut line = |label: &str, text: &str| summary += &format!("{label:<16}{text}\n");
    if let Some(unbounded) = norm.unbounded {
        json["reason"] = cause(unbounded, discrete).into();
        line("L∞ norm", &format!("infinite: {}", cause(unbounded, discrete)));
    } else {
        let label = if norm.stable { "H∞ norm" } else { "L∞ norm" };
        line(label, &format!("in [{}, {}], proved", norm.enclosure.lo(), norm.enclosure.hi()));
    }
    line(
        "peak frequency",
        &match frequency {
            f64::INFINITY => "infinite".into(),
            0.0 | 1e-4..1e9 => format!("{frequency} rad/s"),
            _ => format!("{frequency:e} rad/s"),
        },
    );
    line(
        "stable",
        match (norm.stable, norm.internally_stable) {
            (true, Some(false)) => {
                "yes from input to output, but A has an unstable mode that cancels"
            }
            (true, _) => "yes",
            (false, _) => "no, so the H∞ norm is infinite",
        },
    );
    if let Some(internally) = norm.internally_stable {
        json["internally_stable"] = internally.into();
    }
    if let Some(exact) = &norm.exact {
        json["algebraic"] = algebraic(exact, "gamma", digits);
        let text =
            |pointer: &str| json.pointer(pointer).and_then(Value::as_str).unwrap_or_default();
        let polynomial = match text("/algebraic/polynomial") {
            short if short.len() <= LONGEST_SHOWN => short.into(),
            _ => format!("a polynomial of degree {} (see --json)", degree(&exact.polynomial())),
        };
        let (lo, hi) = (text("/algebraic/interval/lo"), text("/algebraic/interval/hi"));
        line("exactly", &format!("the one root of {polynomial} in [{lo}, {hi}]"));
    }
    Answer::new(json, summary)
}
