//! `identify --fit output`: its free run on data that it has not seen beside SysIdentPy's, and its time.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use loopsmith::files::log::{Log, Options, Row};
use serde_json::Value;

use super::{Bench, Measured, Table};
use crate::repository;

/// A public log, its columns, the columns of a second experiment, and the highest na and nb, and degree.
/// Without a second experiment, the first half is fitted and the second scored.
type Case = (&'static str, [&'static str; 2], Option<[&'static str; 2]>, [usize; 2]);

const CASES: [Case; 4] = [
    ("buck", ["input", "y"], None, [5, 1]),
    ("cascaded_tanks", ["uEst", "yEst"], Some(["uVal", "yVal"]), [5, 3]),
    ("exchanger", ["q", "th"], None, [5, 3]),
    ("robot_arm", ["u", "y"], None, [5, 1]),
];
/// Rows of a generated log, and the range of na and of nb.
const TIMED: [(usize, &str); 5] =
    [(4000, "1:4"), (4000, "4"), (40_000, "4"), (400_000, "4"), (2_000_000, "4")];

type Samples = Vec<[f64; 2]>;

fn read(path: &Path, columns: [&str; 2]) -> Result<Samples> {
    let (mut log, mut samples) =
        (Log::open(std::fs::File::open(path)?, columns, Options::default())?, Vec::new());
    while let Some(row) = log.next_row()? {
        samples.extend(if let Row::Sample(sample) = row { Some(sample) } else { None });
    }
    Ok(samples)
}

fn write(path: &Path, samples: &[[f64; 2]]) -> Result<()> {
    let mut text = "u,y\n".to_owned();
    samples.iter().try_for_each(|[u, y]| writeln!(text, "{u},{y}"))?;
    Ok(std::fs::write(path, text)?)
}

fn percent(value: Option<f64>) -> String {
    value.map_or("diverges".into(), |value| format!("{value:.1}%"))
}

/// The fit of a model's run from the first measured outputs, which is how the peer is scored.
fn from_measured(model: &Value, samples: &[[f64; 2]]) -> Result<f64> {
    let [a, b, c] =
        ["a", "b", "c"].map(|key| serde_json::from_value::<Vec<f64>>(model[key].clone()));
    let (a, b, c, offset) = (a?, b?, c?, model["offset"].as_f64().context("no offset")?);
    let (memory, w) =
        (a.len().max(b.len()), |u: f64| c.iter().rev().fold(0.0, |sum, c| (sum + c) * u));
    let mut run: Vec<f64> = samples.iter().map(|[_, y]| *y).collect();
    for t in memory..run.len() {
        let driven: f64 = b.iter().zip(1..).map(|(b, lag)| b * w(samples[t - lag][0])).sum();
        run[t] = offset + driven - a.iter().zip(1..).map(|(a, lag)| a * run[t - lag]).sum::<f64>();
    }
    let rows = || samples.iter().map(|[_, y]| *y).zip(&run).skip(memory);
    let mean = rows().map(|(y, _)| y).sum::<f64>() / rows().count() as f64;
    let (error, spread): (f64, f64) = (
        rows().map(|(y, run)| (y - run).powi(2)).sum(),
        rows().map(|(y, _)| (y - mean).powi(2)).sum(),
    );
    Ok(100.0 * (1.0 - (error / spread).sqrt()))
}

fn identify(bench: &Bench, log: &Path, options: &str) -> Result<Measured> {
    let mut command = bench.loopsmith();
    command.arg("identify").arg(log).current_dir(bench.scratch(""));
    command.args("--input u --output y --offset --json".split(' ').chain(options.split(' ')));
    bench.measure(&mut command)?.succeeded()
}

fn public_logs(bench: &Bench) -> Result<()> {
    let Some(folder) = bench.public_data("identification") else { return Ok(()) };
    let python = bench.python_peer(&["sysidentpy"]);
    let table = Table::new(&[
        "Log",
        "`--fit equation`",
        "`--fit output`",
        "The same, from a fitted state",
        "Its na, nb, degree",
        "Its time",
        "SysIdentPy, linear",
        "SysIdentPy, quadratic",
        "Their two fits' time",
    ]);
    let paths @ [fitted, unseen] = &["fitted.csv", "unseen.csv"].map(|name| bench.scratch(name));
    for (name, columns, second, [lags, degree]) in CASES {
        let file = folder.join(format!("{name}.csv"));
        let mut first = read(&file, columns)?;
        let second = match second {
            Some(columns) => read(&file, columns)?,
            None => first.split_off(first.len() / 2),
        };
        write(fitted, &first).and(write(unseen, &second))?;
        let orders =
            format!("--na 1:{lags} --nb 1:{lags} --degree 1:{degree} --validate unseen.csv");
        let (equation, output) = (
            identify(bench, fitted, &orders)?.json()?,
            identify(bench, fitted, &format!("{orders} --fit output"))?,
        );
        let model = output.json()?;
        let validation =
            |json: &Value| percent(json["validation"]["simulation"]["fit_percent"].as_f64());
        let mut row = vec![
            name.into(),
            validation(&equation),
            percent(Some(from_measured(&model, &second)?)),
            validation(&model),
            ["na", "nb", "degree"].map(|key| model["orders"][key].to_string()).join(", "),
            output.time(),
        ];
        if let Some(python) = &python {
            let mut command = Command::new(python);
            command
                .arg(repository("xtask/peers/free_run.py"))
                .args(paths)
                .args([lags; 2].map(|it| it.to_string()));
            let peer = bench.measure(&mut command)?.succeeded()?.json()?;
            row.extend([0, 1].map(|k| percent(peer[k]["fit_percent"].as_f64())));
            row.push(format!(
                "{:.0} ms",
                1e3 * (0..2).filter_map(|k| peer[k]["seconds"].as_f64()).sum::<f64>()
            ));
        }
        row.resize(9, "not run".into());
        table.row(&row);
    }
    table.finish();
    Ok(())
}

/// Random steps into two lightly damped modes, with noise on the sensor.
fn flexure(rows: usize) -> Samples {
    let (mut random, mut u, mut modes) = (fastrand::Rng::with_seed(1), 1.0, [[0.0; 2]; 2]);
    let sample = |_| {
        u = if random.u8(..12) == 0 { -u } else { u };
        let y = modes[0][0] + modes[1][0] + 0.2 * (random.f64() - 0.5);
        for (mode, [a1, a2, b]) in modes.iter_mut().zip([[-1.97, 0.99, 0.02], [-1.7, 0.97, 0.1]]) {
            *mode = [b * u - a1 * mode[0] - a2 * mode[1], mode[0]];
        }
        [u, (y * 1e5).round() / 1e5]
    };
    (0..rows).map(sample).collect()
}

pub fn run(bench: &Bench) -> Result<()> {
    public_logs(bench)?;
    let table = Table::new(&["Rows", "na and nb", "`--fit output`", "For each row", "Free run"]);
    let log = bench.scratch("log.csv");
    for (rows, orders) in TIMED {
        write(&log, &flexure(rows))?;
        let found =
            identify(bench, &log, &format!("--na {orders} --nb {orders} --degree 1 --fit output"))?;
        table.row(&[
            rows.to_string(),
            orders.into(),
            format!("{}, {}", found.time(), found.memory()),
            format!("{:.1} µs", 1e6 * found.seconds / rows as f64),
            percent(found.json()?["own_data"]["simulation"]["fit_percent"].as_f64()),
        ]);
    }
    table.finish();
    Ok(())
}
