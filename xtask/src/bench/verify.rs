//! `verify` on the six examples and on larger designs, beside a search of the box on a grid.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use loopsmith_control::model::Design;
use loopsmith_control::{synthesis, weights};
use serde_json::Value;

use super::{Bench, Measured, Table, repository};

const EXAMPLES: [&str; 6] = ["buck", "dc_motor", "gimbal", "maglev", "process", "two_mass"];
/// The points of the grid, at most.
const GRID: f64 = 10_000.0;

/// `dc_motor` with every constant uncertain.
const FIVE_PARAMETERS: &str = r#"
[parameters]
J = { min = 1e-5, max = 2e-4 }
R = { min = 1.0, max = 1.6 }
L = { min = 3e-4, max = 7e-4 }
Kt = { min = 0.025, max = 0.035 }
b = { min = 1e-6, max = 4e-6 }
[plant]
tf = "Kt / ((L*s + R)*(J*s + b) + Kt^2)"
[weights]
pre = "200*J*R/Kt * (s + 30)/s"
[controller]
sample_rate = 10000
"#;

pub fn run(bench: &Bench) -> Result<()> {
    let example = |name: &str| repository(&format!("examples/{name}.toml"));
    let written = |name: &str, text: &str| {
        std::fs::write(bench.scratch(name), text).map(|()| bench.scratch(name))
    };
    let wide = std::fs::read_to_string(example("two_mass"))?
        .replace("min = 0.5, max = 2.0", "min = 0.5, max = 15.5");
    let mut designs: Vec<(&str, PathBuf)> = EXAMPLES.map(|name| (name, example(name))).into();
    designs.extend([
        ("two_mass, ranges ten times as wide", written("wide.toml", &wide)?),
        ("a motor with five parameters", written("five.toml", FIVE_PARAMETERS)?),
        ("a servo of order 8", repository("tests/cases/order_8.toml")),
    ]);
    let table = Table::new(&[
        "Design",
        "Cells",
        "Worst γ_opt",
        "Worst on a grid",
        "`--no-moving`",
        "Everything, with `--report`",
        "Moving parameters",
    ]);
    for (name, path) in designs {
        let measure = |options: &[&std::ffi::OsStr]| {
            bench.measure(bench.loopsmith().args(["verify", "--json"]).arg(&path).args(options))
        };
        let quick = measure(&["--no-moving".as_ref()])?.succeeded()?;
        let whole = measure(&["--report".as_ref(), bench.scratch("report.html").as_os_str()])?;
        let json = whole.json()?;
        let bound = |side: &str| json["worst_gamma_opt"][side].as_str()?.parse::<f64>().ok();
        let (lo, hi) = bound("lo").zip(bound("hi")).context("no worst gamma")?;
        let sampled = worst_on_grid(&weights::parse(&std::fs::read_to_string(&path)?)?);
        ensure!(sampled <= hi, "{name}: a grid finds {sampled}, above the proved {hi}");
        let cell = |run: &Measured| format!("{}, {}", run.time(), run.memory());
        table.row(&[
            name.into(),
            json["cells"].to_string(),
            format!("{lo:.4} to {hi:.4}"),
            format!("{sampled:.4}"),
            cell(&quick),
            cell(&whole),
            moving(&json["moving"]),
        ]);
    }
    table.finish();
    Ok(())
}

fn moving(found: &Value) -> String {
    match (found["rates"].as_object(), found["any_speed"] == true) {
        (Some(rates), _) => {
            let slowest = rates.values().filter_map(Value::as_f64).fold(f64::INFINITY, f64::min);
            format!("proved to {:.2}% a second", 100.0 * slowest)
        }
        (None, true) => "proved at any speed".into(),
        (None, false) => "not shown".into(),
    }
}

fn worst_on_grid(design: &Design) -> f64 {
    let parameters = design.parameters();
    let side = GRID.powf(1.0 / parameters.len() as f64) as usize;
    let gamma = |index: usize| {
        let value = |(j, [min, max]): (u32, [f64; 2])| {
            min + (max - min) * (index / side.pow(j) % side) as f64 / (side - 1) as f64
        };
        let point: Vec<f64> = (0..).zip(parameters.iter().map(|p| p.range())).map(value).collect();
        synthesis::in_f64(design, &point).map_or(f64::INFINITY, |found| found.gamma_opt())
    };
    (0..side.pow(parameters.len() as u32)).map(gamma).fold(1.0, f64::max)
}
