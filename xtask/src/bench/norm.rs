//! `norm` as a whole process, beside SLICOT's AB13DD through slycot.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::expr::{Expansion, Expr, Kind, Matrix, parse_number};
use serde_json::{Value, json};

use super::{Bench, Table};
use crate::repository;

/// The cases of `tests/cases/norms.json` that are measured.
const CASES: [&str; 5] = [
    "random 3x3 degree 3",
    "random 5x5 degree 5",
    "narrow peak 2x2",
    "lighter damping",
    "repeated resonance",
];
/// Digits of the enclosure that the errors are measured from.
const REFERENCE_DIGITS: &str = "40";

type Rows = Vec<Vec<f64>>;

pub fn run(bench: &Bench) -> Result<()> {
    let python = bench.python_peer(&["slycot"]);
    let cases: Value =
        serde_json::from_slice(&std::fs::read(repository("tests/cases/norms.json"))?)?;
    let mut systems = Vec::new();
    for name in CASES {
        let case = cases.as_array().into_iter().flatten().find(|case| case["name"] == name);
        systems.push((name, case.and_then(|case| case["system"].as_str()).context(name)?.into()));
    }
    systems.push(("order 100: fifty modes", modes(50)));
    systems.push(("order 200: a hundred modes", modes(100)));
    systems.push(("damping 1e-500", "1/((s^2 + 2e-500*s + 1)*(s + 1))".into()));

    let table =
        Table::new(&["Case", "loopsmith", "Its width", "AB13DD alone", "Ratio", "Its error"]);
    for (name, system) in &systems {
        let ours =
            bench.measure(bench.loopsmith().args(["norm", "--json", system]))?.succeeded()?;
        let [lo, hi] = bounds(&ours.json()?)?;
        let width = relative(&hi, &lo)?;
        let mut cells =
            vec![name.to_string(), format!("{}, {}", ours.time(), ours.memory()), width];
        match &python {
            Some(python) => cells.extend(peer(bench, python, system, ours.seconds)?),
            None => cells.extend(["not available"; 3].map(String::from)),
        }
        table.row(&cells);
    }
    table.finish();

    let table = Table::new(&["Exact answer", "loopsmith"]);
    let paper = "1/((s^2 + 2*xi*s + 1)*(s + 1))";
    let with_lag = "1/((s^2 + 2*xi*s + 1)*(T*s + 1))";
    for (name, arguments) in [
        ("3x3 degree 3 by resultant", vec![&systems[0].1[..], "--method", "resultant"]),
        ("cells of xi", vec![paper, "--param", "xi=0:inf"]),
        ("cells of xi and T", vec![with_lag, "--param", "xi=0:inf", "--param", "T=0:inf"]),
    ] {
        let run = bench.measure(bench.loopsmith().arg("norm").args(arguments))?.succeeded()?;
        table.row(&[name.into(), format!("{}, {}", run.time(), run.memory())]);
    }
    table.finish();
    Ok(())
}

fn bounds(answer: &Value) -> Result<[Expr; 2]> {
    let end = |end: &str| {
        Ok::<_, anyhow::Error>(Expr::parse(answer["norm"][end].as_str().context("no norm")?)?)
    };
    Ok([end("lo")?, end("hi")?])
}

/// (a − b)/b, worked out exactly and then rounded.
fn relative(a: &Expr, b: &Expr) -> Result<String> {
    let exact = parse_number(&format!("({a} - {b})/{b}"))?;
    Ok(format!("{:.1e}", Expr::number(exact).to_f64(|_| None)?))
}

/// The peer's time, ours over it, and its relative error.
fn peer(bench: &Bench, python: &Path, system: &str, our_seconds: f64) -> Result<[String; 3]> {
    let path = bench.scratch("model.json");
    std::fs::write(&path, json!(realise(system)?).to_string())?;
    let run = bench
        .measure(Command::new(python).arg(repository("xtask/peers/norm.py")).arg(&path))?
        .succeeded()?;
    let (norm, seconds) = run.stdout.trim().split_once(' ').context("no output from AB13DD")?;
    let seconds: f64 = seconds.parse()?;
    let mut command = bench.loopsmith();
    let output = command.args(["norm", "--json", "--digits", REFERENCE_DIGITS, system]).output()?;
    let [reference, _] = bounds(&serde_json::from_slice(&output.stdout)?)?;
    let error = if norm == "inf" {
        "says infinite".into()
    } else {
        relative(&Expr::parse(norm)?, &reference)?
    };
    Ok([format!("{:.2} ms", 1e3 * seconds), format!("{:.0}", our_seconds / seconds), error])
}

/// A, B, C and D in floating point, with a companion block for each term of each entry.
fn realise(system: &str) -> Result<[Rows; 4]> {
    let matrix = Matrix::parse(system)?;
    let (outputs, inputs) = (matrix.rows(), matrix.columns());
    let mut expansion = Expansion::new(|_| Ok(RationalFunction::variable(0)));
    let [mut a, mut b]: [Rows; 2] = Default::default();
    let (mut c, mut d) = (vec![Vec::new(); outputs], vec![vec![0.0; inputs]; outputs]);
    for (index, entry) in matrix.entries().iter().enumerate() {
        let (output, input) = (index / inputs, index % inputs);
        let terms =
            if let Kind::Sum(terms) = entry.kind() { terms } else { std::slice::from_ref(entry) };
        for term in terms {
            let (above, below) = expansion.rational_function(term)?.into_parts();
            let scale = Polynomial::from(below.leading_coefficient());
            let [mut above, below] = [above, below].map(|p| -> Vec<f64> {
                let monic = p.div_exact(&scale).unwrap_or_default();
                monic.coefficients(0).iter().map(|c| c.evaluate_f64(&[])).collect()
            });
            let (start, order) = (a.len(), below.len() - 1);
            above.resize(order + 1, 0.0);
            d[output][input] += above[order];
            for k in 0..order {
                let last = k + 1 == order;
                let shift = |j: usize| if last { -below[j] } else { f64::from(j == k + 1) };
                a.push(std::iter::repeat_n(0.0, start).chain((0..order).map(shift)).collect());
                b.push((0..inputs).map(|j| f64::from(last && j == input)).collect());
                c.iter_mut().for_each(|row| row.push(0.0));
                c[output][start + k] = above[k] - above[order] * below[k];
            }
        }
    }
    let states = a.len();
    a.iter_mut().for_each(|row| row.resize(states, 0.0));
    Ok([a, b, c, d])
}

/// A flexible structure with seeded, lightly damped modes, whose coefficients have all 17 digits.
fn modes(count: i32) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mode = |k: i32| {
        let frequency = f64::from(k) + random.f64();
        let damping = 0.001 + 0.02 * random.f64();
        let [gain, b, c] =
            [frequency.powi(2) * random.f64(), 2.0 * damping * frequency, frequency.powi(2)];
        format!("{gain}/(s^2 + {b}*s + {c})")
    };
    (1..=count).map(mode).collect::<Vec<_>>().join(" + ")
}
