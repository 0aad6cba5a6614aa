//! `loopsmith design --sweep`: the design at many points of its box, in f64 and not proved.

use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::model::multivariable::{self, Linear};
use loopsmith_control::model::{Design, Gamma, Symbols, box_points};
use loopsmith_control::synthesis;
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::design::gamma_json;
use super::design_file::DesignFile;
use super::{Answer, Context, Failure};
use crate::api::Matrices;
use crate::files::Replace;

/// The most points; their JSON then takes about 300 MB.
const MAX_POINTS: i64 = 100_000;
/// The most coefficients of all their controllers, for the same reason.
const MOST_NUMBERS: usize = 10_000_000;
/// The columns that every CSV starts with, by which it is known as ours.
const FIRST_COLUMNS: &str = "point,gamma_opt,gamma";

#[derive(clap::Args)]
#[group(id = "sweeping")]
pub struct Args {
    /// Solve at N points of the box instead, in floating point and not proved; --at holds a parameter
    #[arg(long, value_name = "N", conflicts_with_all = ["digits", "symbolic"], value_parser = clap::value_parser!(u32).range(1..=MAX_POINTS))]
    pub sweep: Option<u32>,
    /// Write each point of the sweep, with its controller, to this file
    #[arg(long, value_name = "FILE", requires = "sweep")]
    csv: Option<PathBuf>,
}

/// A kind of design that can be swept.
pub trait Swept: AsRef<Symbols> + Sync {
    /// Its name, the order of its shaped plant, and how γ is chosen.
    fn outline(&self) -> (&str, usize, &Gamma);

    /// γ_opt and the whole controller, if f64 finds them.
    fn solve(&self, point: &[f64]) -> Option<(f64, Controller)>;
}

/// The whole controller at a point.
pub enum Controller {
    /// Its numerator and denominator, from the highest power down.
    Fraction([Vec<f64>; 2]),
    Matrices(Linear),
}

impl Swept for Design {
    fn outline(&self) -> (&str, usize, &Gamma) {
        (&self.name, self.order(), &self.gamma)
    }

    fn solve(&self, point: &[f64]) -> Option<(f64, Controller)> {
        let estimate = synthesis::in_f64(self, point)?;
        Some((estimate.gamma_opt(), Controller::Fraction(estimate.controller()?.into())))
    }
}

impl Swept for multivariable::Design {
    fn outline(&self) -> (&str, usize, &Gamma) {
        (&self.name, self.order(), &self.gamma)
    }

    fn solve(&self, point: &[f64]) -> Option<(f64, Controller)> {
        let estimate = synthesis::multivariable::in_f64(self, point)?;
        Some((estimate.solved.gamma_opt, Controller::Matrices(estimate.whole()?)))
    }
}

impl Controller {
    /// Polynomials as lists, and matrices as lists of rows.
    pub fn json(&self) -> Value {
        match self {
            Self::Fraction([num, den]) => json!({ "num": num, "den": den }),
            Self::Matrices(system) => {
                let Matrices { a, b, c, d } = Matrices::of(system);
                json!({ "a": a, "b": b, "c": c, "d": d })
            }
        }
    }

    /// The coefficients of its longer polynomial.
    fn terms(&self) -> usize {
        match self {
            Self::Fraction([num, den]) => num.len().max(den.len()),
            Self::Matrices(_) => 0,
        }
    }

    /// The names of its columns in the CSV, where a polynomial has this many `terms`.
    fn columns(&self, terms: usize) -> Vec<String> {
        match self {
            Self::Fraction(_) => {
                let part = |name| (0..terms).rev().map(move |power| format!("{name}.s{power}"));
                part("num").chain(part("den")).collect()
            }
            Self::Matrices(Linear { a, b, c, d }) => {
                let mut names = Vec::new();
                for (name, matrix) in [("a", a), ("b", b), ("c", c), ("d", d)] {
                    for i in 1..=matrix.rows {
                        names.extend((1..=matrix.columns).map(|j| format!("{name}.{i}.{j}")));
                    }
                }
                names
            }
        }
    }

    /// The values in those columns.
    fn cells(&self, terms: usize) -> Vec<f64> {
        match self {
            Self::Fraction(parts) => parts
                .iter()
                .flat_map(|part| [vec![0.0; terms - part.len()], part.clone()])
                .flatten()
                .collect(),
            Self::Matrices(Linear { a, b, c, d }) => {
                [a, b, c, d].iter().flat_map(|matrix| matrix.transpose().data).collect()
            }
        }
    }
}

/// One point of the box, with its design if f64 finds one.
struct Row {
    point: Vec<f64>,
    solved: Option<Solved>,
}

struct Solved {
    gamma_opt: f64,
    gamma: f64,
    controller: Controller,
}

impl Row {
    fn at(design: &impl Swept, point: Vec<f64>) -> Self {
        let solved = design.solve(&point).map(|(gamma_opt, controller)| {
            let gamma = match design.outline().2 {
                Gamma::Factor(factor) => nearest(factor) * gamma_opt,
                Gamma::Fixed(gamma) => nearest(gamma),
                Gamma::Infinite => f64::INFINITY,
            };
            Solved { gamma_opt, gamma, controller }
        });
        Self { point, solved }
    }

    fn json(&self, file: &DesignFile<impl Swept>) -> Value {
        let Some(Solved { gamma_opt, gamma, controller }) = &self.solved else {
            return json!({ "at": file.named(&self.point), "gamma_opt": null, "gamma": null, "controller": null });
        };
        json!({
            "at": file.named(&self.point),
            "gamma_opt": gamma_opt,
            "gamma": gamma_json(*gamma),
            "controller": controller.json(),
        })
    }
}

/// Points of the unit cube: even steps along a line, and else the corners, if they take at most
/// half of `count`, and then multiples of the generalised golden ratio, which fill it evenly.
fn spread(dimension: usize, count: usize) -> impl Iterator<Item = Vec<f64>> {
    let ratio = (0..64).fold(2.0_f64, |x, _| (1.0 + x).powf(1.0 / (dimension + 1) as f64));
    let strides: Vec<f64> = (1..=dimension as i32).map(|power| ratio.powi(-power)).collect();
    let corners = Some(2_usize.saturating_pow(dimension as u32)).filter(|all| *all <= count / 2);
    (0..count).map(move |k| match k.checked_sub(corners.unwrap_or(0)) {
        _ if dimension == 1 && count > 1 => vec![k as f64 / (count - 1) as f64],
        None => (0..dimension).map(|bit| (k >> bit & 1) as f64).collect(),
        Some(k) => strides.iter().map(|stride| (0.5 + stride * k as f64).fract()).collect(),
    })
}

fn csv(symbols: &Symbols, rows: &[Row]) -> String {
    let controllers = || rows.iter().filter_map(|row| Some(&row.solved.as_ref()?.controller));
    let terms = controllers().map(Controller::terms).max().unwrap_or(0);
    let columns = controllers().next().map_or(Vec::new(), |first| first.columns(terms));
    let mut text = FIRST_COLUMNS.to_owned();
    symbols.parameters.iter().for_each(|parameter| _ = write!(text, ",at.{}", parameter.name));
    columns.iter().for_each(|name| _ = write!(text, ",{name}"));
    text.par_extend(rows.par_iter().enumerate().map(|(index, Row { point, solved })| {
        let mut text = String::new();
        let _ = match solved {
            Some(Solved { gamma_opt, gamma, .. }) => {
                write!(text, "\n{},{gamma_opt:?},{gamma:?}", index + 1)
            }
            None => write!(text, "\n{},,", index + 1),
        };
        point.iter().for_each(|value| _ = write!(text, ",{value:?}"));
        for value in solved.iter().flat_map(|solved| solved.controller.cells(terms)) {
            let _ = write!(text, ",{value:?}");
        }
        text + &",".repeat(if solved.is_none() { columns.len() } else { 0 })
    }));
    text + "\n"
}

/// Sweeps the parameters that `held`, the settings of `--at`, leaves free.
pub fn run(
    args: Args,
    file: &DesignFile<impl Swept>,
    held: &[String],
    context: &Context,
) -> Result<Answer, Failure> {
    let (design, fixed) = (&file.design, file.point(held)?);
    let (symbols, (name, order, _)) = (design.as_ref(), design.outline());
    let settings = held.iter().flat_map(|settings| settings.split(','));
    let names: Vec<&str> = settings.filter_map(|it| Some(it.split_once('=')?.0.trim())).collect();
    let is_free = |k: &usize| !names.contains(&symbols.parameters[*k].name.as_str());
    let free: Vec<usize> = (0..fixed.len()).filter(is_free).collect();
    if free.is_empty() {
        let error = InputError::new("there is no parameter to sweep")
            .with_help("give the design a parameter that --at does not hold, or leave out --sweep");
        return Err(error.into());
    }
    let count = args.sweep.unwrap_or(1) as usize;
    let middle = design.solve(&symbols.nominal());
    let most = MOST_NUMBERS
        / middle.map_or(1, |(_, controller)| controller.cells(controller.terms()).len());
    if count > most {
        let error = format!("a sweep of so large a controller is past the limit of {most} points");
        return Err(InputError::new(error).with_help("sweep fewer points").into());
    }
    let start = Replace::StartingWith(FIRST_COLUMNS);
    let output = args.csv.as_ref().map(|path| context.output(path, start)).transpose()?;

    let fixed: Vec<f64> = fixed.iter().map(nearest).collect();
    let solve = |own: Vec<f64>| {
        let (mut shares, mut point) = (vec![0.0; fixed.len()], fixed.clone());
        free.iter().zip(own).for_each(|(k, share)| shares[*k] = share);
        let moved = box_points::at_shares(design, &shares);
        free.iter().for_each(|k| point[*k] = moved[*k]);
        Row::at(design, point)
    };
    let shares: Vec<_> = spread(free.len(), count).collect();
    let rows: Vec<Row> = shares.into_par_iter().map(solve).collect();

    let mut json = json!({ "name": name, "order": order, "proved": false });
    let mut summary = format!(
        "{name}: shaped order {order}, at {} points; floating point, not proved\n",
        rows.len()
    );
    let gammas = || rows.iter().filter_map(|row| Some((row.solved.as_ref()?.gamma_opt, row)));
    let best = gammas().min_by(|a, b| a.0.total_cmp(&b.0));
    let worst = gammas().max_by(|a, b| a.0.total_cmp(&b.0));
    for (name, found) in [("best", best), ("worst", worst)] {
        json[name] = found.map_or(Value::Null, |(_, row)| row.json(file));
        if let Some((gamma, row)) = found {
            let at = symbols.describe(&row.point);
            let _ = writeln!(summary, "{name:11}gamma_opt {} {at}", figures(gamma, 9));
        }
    }
    let unsolved = rows.len() - gammas().count();
    json["unsolved"] = unsolved.into();
    if let Some(first) = rows.iter().find(|row| row.solved.is_none()) {
        let at = symbols.describe(&first.point);
        let _ = writeln!(summary, "unsolved   {unsolved}, the first {at}; try `design --at` there");
    }
    if let Some(output) = output {
        let _ = writeln!(summary, "wrote      {}", output.path().display());
        output.finish(csv(symbols, &rows))?;
    } else {
        json["points"] = rows.iter().map(|row| row.json(file)).collect();
        summary += "points     --csv FILE or --json lists each, with its controller\n";
    }
    Ok(Answer::new(json, summary).passed(unsolved == 0))
}
