//! `loopsmith design`.

mod multivariable;

use loopsmith_control::model::{Symbols, box_points};
use loopsmith_control::simulation::concerns;
use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::response::Margins;
use loopsmith_control::synthesis::{
    HIGHEST_SYMBOLIC_ORDER, MOST_DIGITS, Promise, Solution, Step, USUAL_GAMMA_LIMIT,
};
use loopsmith_control::{response, synthesis};
use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::number::{figures, nearest};
use serde_json::{Value, json};

use super::design_file::{AnyFile, DesignFile};
use super::{Answer, Context, Failure, Within, sweep};

const BOX_CHECKS: &str =
    "box        no fault found by a search from samples; `loopsmith verify` proves it\n";

/// Solve a design at one point: the optimal gamma, proved, with the controller and its margins
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  loopsmith design examples/two_mass.toml --at k=1.5 --digits 30"
)]
pub struct Args {
    /// The design file
    file: PathBuf,
    /// A parameter's value, once for each; the others are nominal
    #[arg(long, value_name = "NAME=VALUE")]
    at: Vec<String>,
    /// Enclose the optimal gamma to a relative width of 10^-N
    #[arg(long, value_name = "N", default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_DIGITS)))]
    digits: u32,
    /// Also print the solution as formulas in the parameters
    #[arg(long)]
    symbolic: bool,
    #[command(flatten)]
    sweeping: sweep::Args,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    match (AnyFile::read_checked(&args.file)?, args.sweeping.sweep) {
        (AnyFile::Single(file), None) => single(&args, &file, context),
        (AnyFile::Multivariable(file), None) => multivariable::run(&args, &file, context),
        (AnyFile::Single(file), _) => sweep::run(args.sweeping, &file, &args.at, context),
        (AnyFile::Multivariable(file), _) => sweep::run(args.sweeping, &file, &args.at, context),
    }
}

fn single(args: &Args, file: &DesignFile, context: &Context) -> Result<Answer, Failure> {
    let (design, exact) = (&file.design, file.point(&args.at)?);
    let solution = synthesis::solve(design, &exact, args.digits).within(&file.source)?;
    let point: Vec<f64> = exact.iter().map(nearest).collect();
    let (num, den) = solution.rounded.controller().unwrap_or_default();
    let margins = response::margins(design, &point, &solution.rounded);
    let promise = synthesis::promise(design, &exact, &solution);
    let steps = args.symbolic.then(|| synthesis::symbolic(design)).transpose()?;

    let mut warnings = doubts(solution.rounded.gamma_opt(), margins.map(|it| it.stable));
    warnings.extend(concerns(design));
    if promise == Promise::BrokenByRounding {
        warnings.push(
            "rounded to f64, the controller does not keep its bound gamma; raise gamma a little"
                .into(),
        );
    }
    if args.symbolic && design.order() > HIGHEST_SYMBOLIC_ORDER {
        warnings.push(format!("above order {HIGHEST_SYMBOLIC_ORDER}, --symbolic gives only the shaped plant's coefficients"));
    }
    warnings.iter().for_each(|warning| context.warn(warning));

    let mut summary = format!(
        "{} {}: shaped order {}\n",
        design.name(),
        design.symbols.describe(&point),
        design.order()
    );
    if let Some(weight) = &design.chosen_weight {
        let _ = writeln!(summary, "pre        {weight}");
    }
    let crossover = design.crossover.as_ref().map(|asked| {
        Crossover::of(&design.symbols, asked, &point, |at| {
            response::reach(design, at)?.first_crossover
        })
    });
    summary.extend(crossover.iter().map(Crossover::describe));
    summary += &describe_gamma(&solution);
    let _ = writeln!(
        summary,
        "K(s)       ({})\n           / ({}), for u = K (r - y)",
        in_s(&num),
        in_s(&den)
    );
    summary += match promise {
        Promise::Proved => {
            "loop       stable, with a four-block norm of at most gamma (proved for K's coefficients in f64)\n"
        }
        Promise::ProvedForRoundedPlant => {
            "loop       stable, with a four-block norm of at most gamma (proved with the plant and K rounded to f64)\n"
        }
        _ => "",
    };
    if promise != Promise::NoBound {
        summary += match (&design.without_lag, &design.stated_plant().in_z, &design.plant.delay) {
            (_, Some(_), _) => {
                "           all this is of a continuous stand-in for the plant in z; only the margins have that plant\n"
            }
            (Some(_), ..) => {
                "           all this is of a Padé model that has the hold and the delay; only the margins have them as they are\n"
            }
            (.., Some(_)) => {
                "           all this is of the Padé model; only the margins have the true dead time\n"
            }
            _ => "",
        };
    }
    summary += &margins
        .map_or("margins    none without a sample_rate\n".into(), |margins| describe(&margins));
    summary += BOX_CHECKS;
    summary += &describe_steps(steps.as_deref().unwrap_or_default());

    let mut json = json!({
        "name": design.name(),
        "at": file.named(&point),
        "order": design.order(),
        "gamma_opt": solution.gamma_opt,
        "gamma": gamma_json(solution.gamma),
        "controller": { "num": num, "den": den },
        "four_block": promise,
        "margins": margins,
        "counts_lag": design.without_lag.is_some(),
        "box_checks": "sampled",
        "warnings": warnings,
    });
    if let Some(weight) = &design.chosen_weight {
        json["pre"] = json!(weight);
    }
    if let Some(crossover) = crossover {
        json["crossover"] = json!(crossover);
    }
    if let Some(steps) = steps {
        json["symbolic"] = json!(steps);
    }
    Ok(Answer::new(json, summary))
}

/// The warnings that follow from γ_opt, and from whether the sampled loop is stable.
fn doubts(gamma_opt: f64, is_stable: Option<bool>) -> Vec<String> {
    let mut warnings = Vec::new();
    if gamma_opt > USUAL_GAMMA_LIMIT {
        warnings.push(format!("the optimal gamma is above {USUAL_GAMMA_LIMIT}, so the loop is not robust; choose weights that fall more gently at crossover"));
    }
    if is_stable == Some(false) {
        warnings.push("the sampled loop is unstable; `loopsmith generate` says why, and names a sample rate that works".into());
    }
    warnings
}

/// γ, which is infinite for the LQG controller.
pub(super) fn gamma_json(gamma: f64) -> Value {
    if gamma.is_finite() { json!(gamma) } else { json!("inf") }
}

fn describe_gamma<P>(Solution { gamma_opt, gamma, .. }: &Solution<P>) -> String {
    let (lo, hi) = (gamma_opt.lo(), gamma_opt.hi());
    format!("gamma_opt  [{lo}, {hi}] (proved)\ngamma      {}\n", figures(*gamma, 9))
}

fn describe_steps(steps: &[Step]) -> String {
    let line = |Step { name, formula, largest_root }: &Step| {
        format!(
            "\n{name} = {}{formula}",
            if *largest_root { "the largest real root of " } else { "" }
        )
    };
    steps.iter().map(line).collect()
}

/// Where the gain of a loop with a chosen weight first falls through 1, in rad/s.
#[derive(serde::Serialize)]
struct Crossover {
    asked: f64,
    achieved: Option<f64>,
    /// The least and the greatest share of what is asked, at the nominal point and corners.
    shares: [f64; 2],
}

impl Crossover {
    fn of(
        symbols: &Symbols,
        formula: &RationalFunction,
        point: &[f64],
        achieved: impl Fn(&[f64]) -> Option<f64>,
    ) -> Self {
        let asked = |point: &[f64]| formula.evaluate_f64(&symbols.values(point));
        let shares = box_points::landmarks(symbols)
            .into_iter()
            .map(|at| achieved(&at).unwrap_or(0.0) / asked(&at));
        let shares =
            shares.fold([f64::MAX, 0.0], |[least, most], it| [it.min(least), it.max(most)]);
        Self { asked: asked(point), achieved: achieved(point), shares }
    }

    fn describe(&self) -> String {
        let [least, most] = self.shares.map(|share| figures(100.0 * share, 3));
        format!(
            "crossover  {} rad/s, for {} asked; {least}% to {most}% of it at the nominal point and corners\n",
            self.achieved.map_or("none".into(), |omega| figures(omega, 3)),
            figures(self.asked, 3)
        )
    }
}

/// A polynomial in the formula language, from its highest power.
fn in_s(falling: &[f64]) -> String {
    let mut text = String::new();
    for (power, coefficient) in
        (0..falling.len()).rev().zip(falling).filter(|(_, coefficient)| **coefficient != 0.0)
    {
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())]
            [usize::from(*coefficient < 0.0)];
        let size = figures(coefficient.abs(), 7);
        let variable = if power == 1 { "s".into() } else { format!("s^{power}") };
        text += &match (power, size.as_str()) {
            (0, _) => size,
            (_, "1") => variable,
            _ => format!("{size}*{variable}"),
        };
    }
    text
}

fn describe(margins: &Margins) -> String {
    if !margins.stable {
        return "margins    none: the sampled loop is unstable\n".into();
    }
    let show = |value: Option<f64>| value.map_or("inf".into(), |value| figures(value, 3));
    format!(
        "margins    gain +{} / -{} dB, phase {} deg{}, delay {} s, peak sensitivity {}\n           (of the sampled loop, with its hold and delay; floating point)\n",
        show(margins.gain_margin_db),
        show(margins.gain_reduction_margin_db),
        show(margins.phase_margin_deg),
        margins.crossover.map_or(String::new(), |omega| format!(" at {} rad/s", figures(omega, 3))),
        show(margins.delay_margin),
        figures(margins.peak_sensitivity, 3),
    )
}
