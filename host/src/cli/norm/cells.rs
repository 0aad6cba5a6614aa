//! A decomposition as JSON and as text.

use std::fmt::Write;

use loopsmith_control::norm::{Bound, Cell, CellNorm, Decomposition};
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::interval::Enclosure;
use serde_json::{Map, Value, json};

use super::Answer;
use super::values::{LONGEST_SHOWN, algebraic, cause, enclose};

/// Figures of a number in the summary.
const FIGURES: u32 = 9;

struct Writer<'a> {
    /// The names of a decomposition's variables.
    names: Vec<&'a str>,
    discrete: bool,
    digits: u32,
}

pub fn answer(
    decomposition: &Decomposition,
    parameters: &[String],
    discrete: bool,
    digits: u32,
) -> Answer {
    let free =
        ["gamma", "norm", "peak"].into_iter().find(|name| !parameters.iter().any(|p| p == name));
    let mut names = vec!["", free.unwrap_or_default()];
    names.extend(parameters.iter().map(String::as_str));
    let writer = Writer { names, discrete, digits };
    let boundaries = &decomposition.boundaries;
    let json = json!({
        "parameters": parameters,
        "variable": writer.names[1],
        "cells": decomposition.cells.iter().map(|cell| writer.json(cell)).collect::<Value>(),
        "boundaries": boundaries.iter().map(|b| algebraic(b, &parameters[0], digits)).collect::<Value>(),
    });
    let mut summary = String::new();
    for cell in &decomposition.cells {
        let _ = writeln!(summary, "{}\n    {}", writer.region(cell), writer.statement(cell));
    }
    Answer::new(json, summary)
}

impl Writer<'_> {
    fn parameters(&self) -> &[&str] {
        &self.names[2..]
    }

    /// A polynomial in the squared norm, written in the norm.
    fn in_norm(&self, squared: &Polynomial) -> String {
        squared.substitute(1, &Polynomial::variable(1).pow(2)).display(&self.names).to_string()
    }

    fn json(&self, cell: &Cell) -> Value {
        let by_name = |values: Vec<Value>| -> Map<String, Value> {
            self.parameters().iter().map(|name| name.to_string()).zip(values).collect()
        };
        let sides = cell.bounds.iter().zip(self.parameters()).map(|(bounds, name)| {
            let [lower, upper] =
                bounds.each_ref().map(|bound| Some(self.bound(bound.as_ref()?, name)));
            json!({ "lower": lower, "upper": upper })
        });
        let mut json = json!({ "region": self.region(cell), "bounds": by_name(sides.collect()) });
        match &cell.norm {
            CellNorm::Root { polynomial, above } => {
                json["kind"] = "finite".into();
                json["polynomial"] = self.in_norm(polynomial).into();
                json["root_from_largest"] = (above + 1).into();
                json["formula"] = cell.formula(&self.names).into();
            }
            CellNorm::Infinite(unbounded) => {
                json["kind"] = "infinite".into();
                json["reason"] = cause(*unbounded, self.discrete).into();
            }
            CellNorm::Undefined => json["kind"] = "undefined".into(),
        }
        json["stable"] = cell.stable.into();
        if let Some(internally) = cell.internally_stable {
            json["internally_stable"] = internally.into();
        }
        json["sample"] = by_name(cell.sample.iter().map(|value| json!(value)).collect()).into();
        json["norm_at_sample"] = json!(cell.norm_at_sample);
        json
    }

    fn bound(&self, bound: &Bound, name: &str) -> Value {
        let mut json = match &bound.value {
            Some(value) => algebraic(value, name, self.digits),
            None => json!({ "polynomial": bound.root.polynomial.display(&self.names).to_string() }),
        };
        json["root_from_smallest"] = (bound.root.below + 1).into();
        json["closed"] = bound.closed.into();
        json
    }

    fn region(&self, cell: &Cell) -> String {
        let sides = cell.bounds.iter().zip(self.parameters()).map(|(bounds, name)| {
            let sign = |bound: &Bound| if bound.closed { "<=" } else { "<" };
            match bounds {
                [None, None] => format!("any {name}"),
                [Some(lo), Some(hi)] if lo == hi => format!("{name} = {}", self.place(lo)),
                [Some(lo), Some(hi)] => {
                    format!(
                        "{} {} {name} {} {}",
                        self.place(lo),
                        sign(lo),
                        sign(hi),
                        self.place(hi)
                    )
                }
                [Some(lo), None] => {
                    format!("{name} {} {}", sign(lo).replace('<', ">"), self.place(lo))
                }
                [None, Some(hi)] => format!("{name} {} {}", sign(hi), self.place(hi)),
            }
        });
        sides.collect::<Vec<_>>().join(", ")
    }

    fn place(&self, bound: &Bound) -> String {
        bound.formula(&self.names).unwrap_or_else(|| {
            let polynomial = shown(bound.root.polynomial.display(&self.names).to_string());
            let root = format!("(root {} of {polynomial})", bound.root.below + 1);
            match &bound.value {
                Some(value) => format!("{}… {root}", figures(&enclose(value, FIGURES))),
                None => root,
            }
        })
    }

    fn statement(&self, cell: &Cell) -> String {
        let (polynomial, above) = match &cell.norm {
            CellNorm::Root { polynomial, above } => (polynomial, *above),
            CellNorm::Infinite(why) => return format!("infinite: {}", cause(*why, self.discrete)),
            CellNorm::Undefined => return "undefined: a denominator vanishes".into(),
        };
        let kind = match (cell.stable, cell.internally_stable) {
            (true, Some(false)) => {
                "stable from input to output, but A has an unstable mode that cancels; H∞"
            }
            (true, _) => "stable, H∞",
            (false, _) => "not stable, L∞",
        };
        let (name, polynomial) = (self.names[1], shown(self.in_norm(polynomial)));
        let mut text = match cell.formula(&self.names) {
            Some(formula) => format!("{kind} norm = {}", shown(formula)),
            None if above == 0 => format!("{kind} norm = the largest root {name} of {polynomial}"),
            None => {
                format!("{kind} norm = root {} from the top in {name} of {polynomial}", above + 1)
            }
        };
        if let Some(norm) =
            cell.norm_at_sample.as_ref().filter(|_| cell.formula(&self.names).is_none())
        {
            let values = self.parameters().iter().zip(&cell.sample);
            let point: Vec<_> =
                values.map(|(name, value)| format!("{name} = {}", figures(value))).collect();
            let _ = write!(text, "\n    about {} at {}", figures(norm), point.join(", "));
        }
        text
    }
}

/// The leading figures of an enclosure, without its radius.
fn figures(enclosure: &Enclosure) -> String {
    enclosure.summary(FIGURES).split(" ±").next().unwrap_or_default().into()
}

fn shown(formula: String) -> String {
    if formula.len() <= LONGEST_SHOWN { formula } else { "a long formula (see --json)".into() }
}
