//! `loopsmith sdp`.

use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::codegen::MARK;
use loopsmith_math::sdp;
use loopsmith_math::sdp::{Options, Problem, Solution, Status};
use serde_json::json;

use super::{Answer, Context, Failure, Within};
use crate::files::{Replace, Source};

/// The largest file: about ten million entries.
const MAX_BYTES: u64 = 256 << 20;

/// Solve a semidefinite program in SDPA's sparse format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  loopsmith sdp examples/lyapunov.dat-s --solution lyapunov.sol")]
pub struct Args {
    /// The problem: minimise c'x where x1*F1 + ... + xm*Fm - F0 is positive semidefinite
    file: PathBuf,
    /// The algorithm
    #[arg(long, value_enum, default_value_t = Method::PrimalDual)]
    method: Method,
    /// The relative residuals and gap that `optimal` stands for
    #[arg(long, value_name = "T", default_value = "1e-7", value_parser = tolerance)]
    tol: f64,
    /// Stop after this many iterations [default: 300 for each scaling tried, or 2000 for the projective method]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// Write x, X and Y, or the certificate of infeasibility, to this file
    #[arg(long, visible_alias = "out", value_name = "FILE")]
    solution: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// A predictor-corrector interior-point method
    PrimalDual,
    /// A feasible projective method, for small problems
    Projective,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value| (1e-15..=1e-2).contains(value));
    value.ok_or("expected a number from 1e-15 to 1e-2")
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let source = Source::read(&args.file, MAX_BYTES)?;
    let problem = Problem::from_sdpa(&source.text).within(&source)?;
    if !source.text.ends_with(char::is_whitespace) {
        context.warn(&format!("the last line of {} has no end: is it whole?", source.name));
    }
    let source = Source { text: String::new(), ..source };
    let output = args.solution.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let method = match args.method {
        Method::PrimalDual => sdp::Method::PrimalDual,
        Method::Projective => sdp::Method::Projective,
    };
    let mut options = Options::default();
    (options.method, options.tolerance) = (method, args.tol);
    options.max_iterations = args.max_iterations;
    let solution = problem.solve(&options, context).within(&source)?;
    if let Some(output) = output {
        output.finish(format!("* {MARK}: {}\n{}", solution.status.name(), solution.to_sdpa()))?;
    }

    let figure = |value: f64| solution.certificate_error.is_none().then_some(value);
    let mut json = json!({
        "status": solution.status.name(),
        "objective": figure(solution.objective),
        "dual_objective": figure(solution.dual_objective),
        "gap": figure(solution.accuracy.gap),
        "complementarity": figure(solution.accuracy.complementarity),
        "primal_residual": figure(solution.accuracy.primal_residual),
        "dual_residual": figure(solution.accuracy.dual_residual),
        "certificate_error": solution.certificate_error,
        "tolerance": args.tol,
        "iterations": solution.iterations,
        "dependent": solution.dependent.iter().map(|i| i + 1).collect::<Vec<_>>(),
        "x": solution.x,
    });
    if args.method == Method::Projective {
        json["first_phase_iterations"] = solution.first_phase_iterations.into();
    }
    let decided = !matches!(solution.status, Status::Inaccurate | Status::Stalled);
    Ok(Answer::new(json, summary(&solution, args.tol)).passed(decided))
}

fn summary(solution: &Solution, tolerance: f64) -> String {
    let meaning = match solution.status {
        Status::Optimal => format!("residuals and gap are within {tolerance:e}"),
        Status::Inaccurate => format!("the tolerance of {tolerance:e} was not reached"),
        Status::PrimalInfeasible => "no x is feasible".into(),
        Status::DualInfeasible => "no Y is feasible; if some x is, the cost is unbounded".into(),
        Status::Stalled => "no solution and no certificate of infeasibility was found".into(),
    };
    let mut text = format!("status          {}: {meaning}\n", solution.status.name());
    let sdp::Accuracy { primal_residual, dual_residual, gap, complementarity, .. } =
        solution.accuracy;
    let _ = match solution.certificate_error {
        Some(error) => writeln!(text, "certificate     checked, with relative error {error:.1e}"),
        None => writeln!(
            text,
            "objective       {:.9e}\ndual objective  {:.9e}\n\
             gap             {gap:.1e} (complementarity {complementarity:.1e})\n\
             residuals       {primal_residual:.1e} primal, {dual_residual:.1e} dual",
            solution.objective, solution.dual_objective
        ),
    };
    let _ = write!(text, "iterations      {}", solution.iterations);
    if solution.first_phase_iterations > 0 {
        let _ = write!(text, ", {} in the first phase", solution.first_phase_iterations);
    }
    if !solution.dependent.is_empty() {
        let _ = write!(text, "\ndependent       {} variables held at 0", solution.dependent.len());
    }
    text
}
