//! `marx` by each method, and beside msolve on the same equations as far as msolve gets.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::msolve::Msolve;
use super::{Bench, Table, msolve, repository};

/// Each stage multiplies the number of complex solutions: eight have 56 times those of six.
const RUNS: [(usize, &str); 7] = [
    (5, "auto"),
    (6, "auto"),
    (7, "auto"),
    (8, "auto"),
    (5, "rur"),
    (6, "moments"),
    (16, "search"),
];

pub fn run(bench: &Bench) -> Result<()> {
    let peer = Msolve::get(bench);
    let headings = ["Stages", "Method", "Designs", "loopsmith", "msolve", "Times faster"];
    let table = Table::new(&headings);
    for (stages, method) in RUNS {
        let arguments = ["marx", "--json", "--stages", &stages.to_string(), "--method", method];
        let ours = bench.measure(bench.loopsmith().args(arguments))?.succeeded()?;
        let json = ours.json()?;
        let complete = matches!(method, "auto" | "rur");
        ensure!(json["complete"] == complete, "{stages} stages by {method}: {}", json["complete"]);
        let designs = diagonals(&json).context("no designs")?;
        let file = repository(&format!("tests/cases/marx{stages}.ms"));
        let peer = peer.as_ref().filter(|_| complete && stages <= 6);
        let theirs = peer.map(|peer| peer.confirm(bench, &file, &designs)).transpose()?;
        let [theirs, ratio] = msolve::cells(theirs, |seconds| seconds / ours.seconds);
        let count = format!("{}{}", designs.len(), if complete { ", proved complete" } else { "" });
        let ours = format!("{}, {}", ours.time(), ours.memory());
        table.row(&[stages.to_string(), method.into(), count, ours, theirs, ratio]);
    }
    table.finish();
    Ok(())
}

/// The fᵢ = c/cᵢ of each design, which are the unknowns of msolve's files.
fn diagonals(json: &Value) -> Option<Vec<Vec<f64>>> {
    let square = json["stages"].as_f64()?.powi(2);
    let diagonal = |design: &Value| {
        design["scaled"].as_array()?.iter().map(|s| Some(square / s.as_f64()?)).collect()
    };
    json["solutions"].as_array()?.iter().map(diagonal).collect()
}
