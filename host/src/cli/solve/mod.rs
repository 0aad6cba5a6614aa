//! `loopsmith solve`.

mod listing;
mod timeout;

use std::path::Path;
use std::time::Duration;

use listing::Listing;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::limits::TEXT_BYTES;
use loopsmith_math::progress::Progress;
use loopsmith_math::system::{Effort, SolutionSet, Stopped, System, limits};

use super::{Answer, Context, Failure, Within};
use crate::files::Source;

/// Solve a system of polynomial equations exactly
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  loopsmith solve examples/harmonics.ms\n  \
    loopsmith solve \"x^2 + y^2 = 1, y = x^2\" --complex --digits 30")]
pub struct Args {
    /// A file in msolve's format or of typed equations, or the equations themselves
    #[arg(value_name = "FILE", allow_hyphen_values = true)]
    system: String,
    /// Significant digits of each enclosure
    #[arg(long, default_value_t = 15, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::DIGITS)))]
    digits: u32,
    /// List all solutions, not only the real ones
    #[arg(long)]
    complex: bool,
    /// Print the rational univariate representation
    #[arg(long)]
    rur: bool,
    /// Print the reduced Gröbner basis, for the graded reverse lexicographic order
    #[arg(long)]
    groebner: bool,
    /// Trust the result from the primes, without the exact proof
    #[arg(long)]
    no_proof: bool,
    /// How to solve
    #[arg(long, value_enum, default_value_t = Method::Rur)]
    method: Method,
    /// Give up after this long, with exit status 1: seconds, or as in 500ms or 10min
    #[arg(long, value_name = "TIME", value_parser = timeout::parse)]
    timeout: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// Exact, for any system
    Rur,
    /// Numerical with each root proved, for as many equations as unknowns
    Homotopy,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    if args.method == Method::Homotopy && (args.rur || args.groebner || args.no_proof) {
        return Err(
            InputError::new("--rur, --groebner and --no-proof belong to --method rur").into()
        );
    }
    let source = if is_equations(&args.system) {
        Source::file_or_inline(&args.system, TEXT_BYTES as u64)?
    } else {
        Source::read(Path::new(&args.system), TEXT_BYTES as u64)?
    };
    let (system, names) = System::parse(&source.text).within(&source)?;
    let limit = args.timeout;
    let work = move |progress: &dyn Progress| answer(&system, names, &args, progress);
    let outcome = match limit {
        None => work(context),
        Some(limit) => timeout::within(limit, context, work).map_err(|stage| {
            let help = if stage.starts_with("proof") { ", or pass --no-proof" } else { "" };
            let error = InputError::new(format!("the timeout of {limit:?} ran out, at: {stage}"));
            Failure::undecided(error.with_help(format!("allow more time{help}")))
        })?,
    };
    match outcome {
        Ok(answer) => Ok(answer),
        Err(stopped @ (Stopped::Cancelled | Stopped::Unlucky)) => {
            Err(Failure::undecided(stopped.into()))
        }
        Err(stopped) => Err(stopped.into()).within(&source),
    }
}

/// Whether an argument has a sign that file names seldom have. A mistyped path is then no system.
fn is_equations(argument: &str) -> bool {
    argument.contains(['=', '^', '*', '+', ',', '\n', '²']) || argument.contains(" - ")
}

fn answer(
    system: &System,
    names: Vec<String>,
    args: &Args,
    progress: &dyn Progress,
) -> Result<Answer, Stopped> {
    if args.method == Method::Homotopy {
        let roots = system.track(progress)?;
        let mut listing = Listing::of_paths(names, &roots);
        listing.real(roots.real_solutions(args.digits, progress)?, args.digits);
        if args.complex {
            listing.complex(roots.non_real_solutions(args.digits, progress)?, args.digits);
        }
        return Ok(listing.into_answer());
    }
    let effort = if args.no_proof { Effort::Guess } else { Effort::Prove };
    let set = system.solve(effort, progress)?;
    let mut listing = Listing::of_set(names, &set, !args.no_proof);
    if let SolutionSet::Finite(rur) = &set {
        listing.real(rur.real_solutions(args.digits, progress)?, args.digits);
        if args.complex {
            listing.complex(rur.non_real_solutions(args.digits, progress)?, args.digits);
        }
        if args.rur {
            listing.representation(rur);
        }
    } else if args.complex {
        listing.complex(Vec::new(), args.digits);
    }
    if args.groebner {
        listing.basis(&system.groebner_basis(effort, progress)?);
    }
    Ok(listing.into_answer())
}
