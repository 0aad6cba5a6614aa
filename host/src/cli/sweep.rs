//! `loopsmith design --sweep`: the design at many points of its box, in f64 and not proved.

use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::model::{Design, Gamma, box_points};
use loopsmith_control::synthesis;
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::design_file::DesignFile;
use super::{Answer, Context, Failure};
use crate::files::Replace;

/// The most points; their JSON then takes about 300 MB.
const MAX_POINTS: i64 = 100_000;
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

/// One point of the box, with its design if f64 finds one.
struct Row {
    point: Vec<f64>,
    solved: Option<Solved>,
}

struct Solved {
    gamma_opt: f64,
    gamma: f64,
    /// Of the whole controller, from the highest power down.
    num: Vec<f64>,
    den: Vec<f64>,
}

impl Row {
    fn at(design: &Design, point: Vec<f64>) -> Self {
        let solved = synthesis::in_f64(design, &point).and_then(|estimate| {
            let ((num, den), gamma_opt) = (estimate.controller()?, estimate.gamma_opt());
            let gamma = match &design.gamma {
                Gamma::Factor(factor) => nearest(factor) * gamma_opt,
                Gamma::Fixed(gamma) => nearest(gamma),
                Gamma::Infinite => f64::INFINITY,
            };
            Some(Solved { gamma_opt, gamma, num, den })
        });
        Self { point, solved }
    }

    fn json(&self, file: &DesignFile) -> Value {
        let Some(Solved { gamma_opt, gamma, num, den }) = &self.solved else {
            return json!({ "at": file.named(&self.point), "gamma_opt": null, "gamma": null, "controller": null });
        };
        json!({
            "at": file.named(&self.point),
            "gamma_opt": gamma_opt,
            "gamma": if gamma.is_finite() { json!(gamma) } else { json!("inf") },
            "controller": { "num": num, "den": den },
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

fn csv(design: &Design, rows: &[Row]) -> String {
    let solved = rows.iter().filter_map(|row| row.solved.as_ref());
    let terms = solved.map(|solved| solved.den.len().max(solved.num.len())).max().unwrap_or(0);
    let mut text = FIRST_COLUMNS.to_owned();
    design.parameters().iter().for_each(|parameter| _ = write!(text, ",at.{}", parameter.name));
    for part in ["num", "den"] {
        (0..terms).rev().for_each(|power| _ = write!(text, ",{part}.s{power}"));
    }
    text.par_extend(rows.par_iter().enumerate().map(|(index, Row { point, solved })| {
        let mut text = String::new();
        let _ = match solved {
            Some(Solved { gamma_opt, gamma, .. }) => {
                write!(text, "\n{},{gamma_opt:?},{gamma:?}", index + 1)
            }
            None => write!(text, "\n{},,", index + 1),
        };
        point.iter().for_each(|value| _ = write!(text, ",{value:?}"));
        for part in solved.iter().flat_map(|solved| [&solved.num, &solved.den]) {
            text += &",0.0".repeat(terms - part.len());
            part.iter().for_each(|value| _ = write!(text, ",{value:?}"));
        }
        text + &",".repeat(if solved.is_none() { 2 * terms } else { 0 })
    }));
    text + "\n"
}

/// Sweeps the parameters that `held`, the settings of `--at`, leaves free.
pub fn run(
    args: Args,
    file: &DesignFile,
    held: &[String],
    context: &Context,
) -> Result<Answer, Failure> {
    let (design, fixed) = (&file.design, file.point(held)?);
    let settings = held.iter().flat_map(|settings| settings.split(','));
    let names: Vec<&str> = settings.filter_map(|it| Some(it.split_once('=')?.0.trim())).collect();
    let is_free = |k: &usize| !names.contains(&design.parameters()[*k].name.as_str());
    let free: Vec<usize> = (0..fixed.len()).filter(is_free).collect();
    if free.is_empty() {
        let error = InputError::new("there is no parameter to sweep")
            .with_help("give the design a parameter that --at does not hold, or leave out --sweep");
        return Err(error.into());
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
    let shares: Vec<_> = spread(free.len(), args.sweep.unwrap_or(1) as usize).collect();
    let rows: Vec<Row> = shares.into_par_iter().map(solve).collect();

    let mut json = json!({ "name": design.name(), "order": design.order(), "proved": false });
    let mut summary = format!(
        "{}: shaped order {}, at {} points; floating point, not proved\n",
        design.name(),
        design.order(),
        rows.len()
    );
    let gammas = || rows.iter().filter_map(|row| Some((row.solved.as_ref()?.gamma_opt, row)));
    let best = gammas().min_by(|a, b| a.0.total_cmp(&b.0));
    let worst = gammas().max_by(|a, b| a.0.total_cmp(&b.0));
    for (name, found) in [("best", best), ("worst", worst)] {
        json[name] = found.map_or(Value::Null, |(_, row)| row.json(file));
        if let Some((gamma, row)) = found {
            let at = design.symbols.describe(&row.point);
            let _ = writeln!(summary, "{name:11}gamma_opt {} {at}", figures(gamma, 9));
        }
    }
    let unsolved = rows.len() - gammas().count();
    json["unsolved"] = unsolved.into();
    if let Some(first) = rows.iter().find(|row| row.solved.is_none()) {
        let at = design.symbols.describe(&first.point);
        let _ = writeln!(summary, "unsolved   {unsolved}, the first {at}; try `design --at` there");
    }
    if let Some(output) = output {
        let _ = writeln!(summary, "wrote      {}", output.path().display());
        output.finish(csv(design, &rows))?;
    } else {
        json["points"] = rows.iter().map(|row| row.json(file)).collect();
        summary += "points     --csv FILE or --json lists each, with its controller\n";
    }
    Ok(Answer::new(json, summary).passed(unsolved == 0))
}
