//! `solve` beside msolve, with and without the proof, which msolve does not give.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use loopsmith_math::algebra::polynomial::Polynomial;
use serde_json::Value;

use super::msolve::Msolve;
use super::{Bench, Measured, Table, msolve};

pub fn run(bench: &Bench) -> Result<()> {
    let peer = Msolve::get(bench);
    let table = Table::new(&[
        "System",
        "Solutions (real)",
        "Certified",
        "With --no-proof",
        "msolve",
        "--no-proof over msolve",
    ]);
    // The last has over ten times the solutions of the first.
    for (name, equations) in [
        ("cyclic 5", cyclic(5)),
        ("Katsura 7", katsura(7)),
        ("Katsura 8", katsura(8)),
        ("Katsura 9", katsura(9)),
        ("cyclic 6", cyclic(6)),
        ("eco 9", eco(9)),
        ("eco 10", eco(10)),
        ("cyclic 7", cyclic(7)),
    ] {
        let file = bench.scratch("system.ms");
        let names: Vec<String> = (0..equations.len()).map(|i| format!("x{i}")).collect();
        let lines: Vec<String> = equations.iter().map(|e| e.display(&names).to_string()).collect();
        let text = format!("{}\n0\n{}\n", names.join(","), lines.join(",\n"));
        std::fs::write(&file, text.replace(' ', ""))?;
        let (proved, guessed) = (solve(bench, &file, &[])?, solve(bench, &file, &["--no-proof"])?);
        let json = proved.json()?;
        ensure!(json["certified"] == true && json["real"] == guessed.json()?["real"], "{name}");
        let real = points(&json["real"]).context("no real solutions")?;
        let theirs = peer.as_ref().map(|peer| peer.confirm(bench, &file, &real)).transpose()?;
        let [theirs, ratio] = msolve::cells(theirs, |seconds| guessed.seconds / seconds);
        let [proved, guessed] =
            [proved, guessed].map(|it| format!("{}, {}", it.time(), it.memory()));
        let count = format!("{} ({})", json["complex_count"], real.len());
        table.row(&[name.into(), count, proved, guessed, theirs, ratio]);
    }
    table.finish();
    bench.public_data("polynomial-systems").map_or(Ok(()), |folder| small_systems(bench, &folder))
}

fn solve(bench: &Bench, file: &Path, options: &[&str]) -> Result<Measured> {
    bench.measure(bench.loopsmith().args(["solve", "--json"]).arg(file).args(options))?.succeeded()
}

fn points(real: &Value) -> Option<Vec<Vec<f64>>> {
    let coordinate = |enclosure: &Value| enclosure["lo"].as_str()?.parse().ok();
    real.as_array()?
        .iter()
        .map(|point| point.as_array()?.iter().map(coordinate).collect())
        .collect()
}

/// The most that any of msolve's test files takes.
fn small_systems(bench: &Bench, folder: &Path) -> Result<()> {
    let mut runs = Vec::new();
    for entry in folder.read_dir()? {
        let file = entry?.path();
        if file.extension().is_some_and(|extension| extension == "ms") {
            runs.push(solve(bench, &file, &[])?);
        }
    }
    let most = |size: fn(&Measured) -> f64| {
        runs.iter().max_by(|a, b| size(a).total_cmp(&size(b))).context("no system in the folder")
    };
    println!(
        "Each of msolve's {} test systems is certified within {} and {}.\n",
        runs.len(),
        most(|run| run.seconds)?.time(),
        most(|run| run.megabytes.unwrap_or(0.0))?.memory()
    );
    Ok(())
}

/// Katsura's system in n + 1 unknowns, with 2ⁿ solutions.
fn katsura(n: isize) -> Vec<Polynomial> {
    let x = |i: isize| Polynomial::variable(i.unsigned_abs());
    let quadric = |m| (m - n..=n).map(|i| x(i) * x(m - i)).sum::<Polynomial>() - x(m);
    let linear = (-n..=n).map(x).sum::<Polynomial>() - Polynomial::one();
    [linear].into_iter().chain((0..n).map(quadric)).collect()
}

/// The cyclic n-roots.
fn cyclic(n: usize) -> Vec<Polynomial> {
    let run = |start: usize, length| -> Polynomial {
        (start..start + length).map(|i| Polynomial::variable(i % n)).product()
    };
    let sums = (1..n).map(|length| (0..n).map(|start| run(start, length)).sum());
    sums.chain([run(0, n) - Polynomial::one()]).collect()
}

/// Morgan's economic model in n unknowns, with 2ⁿ⁻² solutions.
fn eco(n: usize) -> Vec<Polynomial> {
    let x = |i: usize| if i == 0 { Polynomial::one() } else { Polynomial::variable(i - 1) };
    let cubic = |k: usize| {
        (0..n - k).map(|i| x(i) * x(i + k) * x(n)).sum::<Polynomial>() - Polynomial::constant(k)
    };
    (1..n).map(cubic).chain([(0..n).map(x).sum()]).collect()
}
