//! `loopsmith marx`.

mod circuit;
mod listing;
mod plot;
mod quantity;

use std::path::PathBuf;

use circuit::Parts;
use loopsmith_control::marx;
use loopsmith_control::marx::Harmonics;
use loopsmith_math::error::InputError;

use super::{Answer, Context, Failure, Within};
use crate::files::{Replace, Source};

/// Design a Marx generator that moves all of its energy to the load
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  loopsmith marx --stages 6\n  loopsmith marx --stages 4 \
    --capacitance 10n --inductance \"4.7 µH\" --voltage 30k --tolerance 5% --plot marx.svg")]
pub struct Args {
    /// The number of stages, from 1 to 16; the list is complete to 8
    #[arg(long, value_name = "N", required_unless_present = "harmonics")]
    stages: Option<usize>,
    /// Distinct even harmonics, one for each stage [default: 2,4,…,2N]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    harmonics: Option<String>,
    /// How to find the designs
    #[arg(long, value_enum, default_value_t = Method::Auto)]
    method: Method,
    /// Each stage's storage capacitor, as in 10n or 10 nF
    #[arg(long, value_name = "C", num_args = 1..=2, allow_negative_numbers = true)]
    capacitance: Vec<String>,
    /// Each stage's inductor, as in 4.7u or 4.7 µH
    #[arg(long, value_name = "L", num_args = 1..=2, allow_negative_numbers = true)]
    inductance: Vec<String>,
    /// The charging voltage, as in 30k or 30 kV
    #[arg(long, value_name = "V", num_args = 1..=2, allow_negative_numbers = true)]
    voltage: Vec<String>,
    /// Show the energy that arrives with every part up to this far off, as in 5%
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    tolerance: Option<String>,
    /// Draw one design's voltages, currents and energies, and pseudospectra
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The design to draw, by its number in the list
    #[arg(long, value_name = "K", default_value_t = 1, requires = "plot")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    design: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// The fastest that gives a complete list; past 8 stages, `search`
    Auto,
    /// Every design, exactly, to 6 stages
    Rur,
    /// Every design, numerically with each one proved, to 9 stages
    Homotopy,
    /// The regular design, by a moment relaxation to 6 stages and from the complete list to 8
    Moments,
    /// Some designs, by local searches with each one proved
    Search,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let harmonics = match &args.harmonics {
        Some(text) => harmonics(text, args.stages)?,
        None => Harmonics::lowest(args.stages.unwrap_or(0))?,
    };
    let value = |words: &[String], unit| {
        (!words.is_empty()).then(|| quantity::parse(&words.join(" "), unit)).transpose()
    };
    let parts = Parts {
        capacitance: value(&args.capacitance, quantity::FARAD)?,
        inductance: value(&args.inductance, quantity::HENRY)?,
        voltage: value(&args.voltage, quantity::VOLT)?,
    };
    let tolerance = args.tolerance.as_deref().map(quantity::parse_share).transpose()?;
    let output = args.plot.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let method = match args.method {
        Method::Auto => marx::Method::Auto,
        Method::Rur => marx::Method::Rur,
        Method::Homotopy => marx::Method::Homotopy,
        Method::Moments => marx::Method::Moments,
        Method::Search => marx::Method::Search,
    };
    let found = marx::designs(&harmonics, method, context)?;
    if let Some(output) = output {
        let (chosen, count) = (args.design as usize, found.list.len());
        if count == 0 {
            context.warn("there is no design to plot");
        } else if chosen > count {
            return Err(InputError::new(format!(
                "there is no design {chosen}: the list has {count}"
            ))
            .into());
        } else {
            output.finish(plot::figure(&harmonics, &found.list, chosen - 1, &parts, context))?;
        }
    }
    Ok(listing::answer(&harmonics, (&found, method), &parts, tolerance, context))
}

fn harmonics(text: &str, stages: Option<usize>) -> Result<Harmonics, Failure> {
    let words = text.split(|c: char| ",;[]()".contains(c) || c.is_whitespace());
    let number = |word: &str| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        let help = format!("harmonics are even numbers from 2 to {}", Harmonics::HIGHEST);
        let error = InputError::new(format!("`{word}` is not a harmonic")).with_help(help);
        word.parse().map_err(|_| error.at(start..start + word.len(), "here"))
    };
    let values: Result<Vec<i64>, _> = words.filter(|word| !word.is_empty()).map(number).collect();
    let values = values.within(&Source::inline(text))?;
    if let Some(stages) = stages.filter(|stages| *stages != values.len()) {
        let error = InputError::new(format!(
            "{stages} stages need {stages} harmonics, not {}",
            values.len()
        ));
        return Err(error
            .with_help("each stage adds one resonance, so give one harmonic for each")
            .into());
    }
    Ok(Harmonics::new(&values)?)
}
