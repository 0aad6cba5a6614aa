//! `loopsmith minimize`.

use std::collections::BTreeSet;
use std::fmt::Write;

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Comparison, Expansion, Expr, Kind, Relation};
use loopsmith_math::sdp::moments::{Minimum, Outcome, Program};
use malachite::Rational;
use serde_json::{Map, Value, json};

use super::{Answer, Context, Failure, Within};
use crate::files::Source;

/// Coefficients lie within 2 to the plus or minus this, so that floating point can hold them.
const WIDEST_EXPONENT: i64 = 330;

/// Find the global minimum of a polynomial, under polynomial constraints
#[derive(clap::Args)]
#[command(after_help = "Example:\n  loopsmith minimize \"-x*y\" --subject-to \"x^2 + y^2 <= 1\"")]
pub struct Args {
    /// The polynomial
    #[arg(allow_hyphen_values = true)]
    formula: String,
    /// A constraint with <=, >= or =, or a chain such as "0 <= x <= 1"; may repeat
    #[arg(long, value_name = "CONSTRAINT", allow_hyphen_values = true)]
    subject_to: Vec<String>,
    /// The highest order of relaxation [default: four above the least, within 2000 moments]
    #[arg(long, value_name = "N")]
    max_order: Option<usize>,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let source = Source::inline(args.formula);
    let objective = Expr::parse(&source.text).within(&source)?;
    let mut constraints = Vec::new();
    for source in args.subject_to.into_iter().map(Source::inline) {
        constraints.push((Relation::parse_list(&source.text, 0).within(&source)?, source));
    }
    let formulas = constraints.iter().flat_map(|(list, _)| list).map(|each| &each.difference);
    let names: BTreeSet<_> =
        formulas.chain([&objective]).flat_map(Expr::names).map(|(name, _)| name).collect();
    let names: Vec<String> = names.into_iter().map(|name| name.to_string()).collect();

    let mut program = Program::new(names.len(), expand(&objective, &names).within(&source)?);
    for (relations, source) in &constraints {
        for Relation { difference, comparison } in relations {
            let polynomial = expand(difference, &names).within(source)?;
            let unstated = || {
                InputError::new("a constraint needs <=, >= or =")
                    .at(difference.span(), "compared with what?")
            };
            match comparison.as_ref().ok_or_else(unstated).within(source)?.0 {
                Comparison::Equal => program.require_zero(polynomial),
                Comparison::AtLeast => program.require_nonnegative(polynomial),
                Comparison::AtMost => program.require_nonnegative(-polynomial),
            }
        }
    }
    let minimum = program.minimize(args.max_order, context)?;

    let named = |point: &Vec<f64>| -> Map<String, Value> {
        names.iter().cloned().zip(point.iter().map(|value| json!(value))).collect()
    };
    let curve: Option<Vec<String>> = (minimum.curve.as_ref()).map(|curve| {
        curve.iter().map(|part| part.display(&["t", "(1/t)", "lambda"]).to_string()).collect()
    });
    let json = json!({
        "status": describe(minimum.outcome).0,
        "lower_bound": minimum.lower_bound,
        "bound_kind": "numerical",
        "value": minimum.best.as_ref().map(|(value, _)| value),
        "minimizers": minimum.minimizers.iter().map(named).collect::<Vec<_>>(),
        "global": minimum.is_global(),
        "complete": minimum.outcome == Outcome::Isolated,
        "best_point": minimum.best.as_ref().map(|(_, point)| named(point)),
        "curve": curve.as_ref().map(|curve| {
            names.iter().cloned().zip(curve.iter().map(|part| json!(part))).collect::<Map<_, _>>()
        }),
        "order": minimum.order,
    });
    let summary = summary(&minimum, &names, curve);
    Ok(Answer::new(json, summary).passed(minimum.outcome != Outcome::Undecided))
}

/// The formula as a polynomial. A constant such as `sqrt(2)` is taken to double precision.
fn expand(formula: &Expr, names: &[String]) -> Result<Polynomial, InputError> {
    let atom = |atom: &Expr| {
        let variable =
            names.iter().position(|name| matches!(atom.kind(), Kind::Name(own) if **own == **name));
        let polynomial = match variable {
            Some(index) => Polynomial::variable(index),
            None if atom.names().is_empty() => {
                Polynomial::constant(Rational::try_from(atom.to_f64(|_| None)?).unwrap_or_default())
            }
            None => {
                return Err(InputError::new("only polynomials can be minimised")
                    .at(atom.span(), "not a polynomial in the variables"));
            }
        };
        Ok(polynomial.into())
    };
    let polynomial = Expansion::new(atom)
        .max_degree(Program::MAX_DEGREE as u64)
        .max_terms(Program::MAX_MOMENTS as u64)
        .polynomial(formula)?;
    if polynomial.terms().any(|(_, value)| value.floor_log_base_2_abs().abs() > WIDEST_EXPONENT) {
        return Err(InputError::new("a coefficient is past the limits of 1e-99 and 1e99")
            .at(formula.span(), "once this is multiplied out"));
    }
    Ok(polynomial)
}

/// The status and its meaning.
fn describe(outcome: Outcome) -> (&'static str, &'static str) {
    match outcome {
        Outcome::Isolated => ("optimal", "global minimum; these are all its minimisers"),
        Outcome::Continuum => {
            ("continuum", "global minimum, on a continuum of minimisers; these are samples")
        }
        Outcome::Attained => {
            ("attained", "global minimum; the rank test fails, so there may be more minimisers")
        }
        Outcome::Infeasible => ("infeasible", "the feasible set is empty"),
        Outcome::Unbounded => {
            ("unbounded", "no lower bound exists: the objective falls along a feasible curve")
        }
        _ => (
            "undecided",
            "no minimiser meets a bound; there may be none, or it may take a higher --max-order",
        ),
    }
}

fn summary(minimum: &Minimum, names: &[String], curve: Option<Vec<String>>) -> String {
    let listed = |values: Vec<String>| {
        names
            .iter()
            .zip(values)
            .map(|(name, value)| format!("{name} = {value}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let short = |value: f64| format!("{:?}", format!("{value:.9e}").parse().unwrap_or(value));
    let point = |point: &[f64]| listed(point.iter().copied().map(short).collect());
    let (status, meaning) = describe(minimum.outcome);
    let mut text = format!("{status}: {meaning}\n");
    let source = match minimum.order {
        0 => "no relaxation was needed".into(),
        order => format!("numerical, order {order}"),
    };
    if let Some(bound) = minimum.lower_bound {
        let _ = writeln!(text, "lower bound  {} ({source})", short(bound));
    } else if minimum.outcome == Outcome::Infeasible {
        let _ = writeln!(text, "certificate  {source}");
    }
    match &minimum.best {
        Some((value, _)) if minimum.is_global() => {
            _ = writeln!(text, "minimum      {}", short(*value))
        }
        Some((value, at)) => _ = writeln!(text, "best found   {} at {}", short(*value), point(at)),
        None => {}
    }
    for minimizer in minimum.minimizers.iter().filter(|point| !point.is_empty()) {
        let _ = writeln!(text, "at           {}", point(minimizer));
    }
    if let Some(curve) = curve {
        let between = curve.iter().any(|part| part.contains("lambda"));
        let share = if between { ", with some lambda from 0 to 1 for each t" } else { "" };
        let curve = listed(curve);
        let _ = writeln!(text, "along        {curve}, as t grows{share} (checked exactly)");
    }
    text
}
