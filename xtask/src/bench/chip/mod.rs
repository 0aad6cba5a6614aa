//! What the generated code costs on the emulated chips. Counts do not depend on the host.

pub mod estimator;
mod family;
pub mod harm;
pub mod interpolation;
mod machines;
mod timing;
mod trace;

use anyhow::{Context, Result, ensure};
use loopsmith::files::{Output, Replace};
use loopsmith::report::plot::{Axis, Colour, Figure, Panel, Style};
use loopsmith_control::codegen::RustModule;
use loopsmith_control::{chip, weights};
use serde_json::Value;
use trace::{CORTEX_M0, CORTEX_M4F, Trace};

use super::{Bench, Table};
use crate::repository;

const EXAMPLES: [&str; 7] = ["dc_motor", "arm", "buck", "maglev", "process", "two_mass", "gimbal"];
/// These have only the first table: a loop past 8 states, and those with several inputs or outputs.
const LARGER: [&str; 6] =
    ["inverter", "pmsm", "cart_pendulum", "lane_keeping", "quadruple_tank", "magnetic_bearing"];
const CLOCK_HZ: f64 = 168e6;
/// The shaped orders, and the random designs of each.
const ORDERS: [usize; 5] = [2, 3, 4, 6, 8];
const DESIGNS: u64 = 8;
/// The trace and the chip's timer may differ by this share, since they visit other points.
const AGREEMENT: f64 = 0.2;

/// The examples: instructions, memory, estimated cycles, and instructions without an FPU.
pub fn examples(bench: &Bench) -> Result<()> {
    let mut designs = Vec::new();
    let table = Table::new(&[
        "Design",
        "Order",
        "Retune",
        "Baseline",
        "Ratio",
        "Step",
        "Estimator",
        "Flash",
        "Stack",
        "Error",
    ]);
    for name in EXAMPLES.into_iter().chain(LARGER) {
        let text = std::fs::read_to_string(repository(&format!("examples/{name}.toml")))?;
        let found = hil(bench, &text)?;
        let cell = |path| count(&found, path).map_or(String::new(), |count| count.to_string());
        let [retune, baseline] = [most(&found, "retune")?, most(&found, "baseline")?];
        table.row(&[
            format!("`{name}`"),
            cell("/order"),
            retune.to_string(),
            baseline.to_string(),
            format!("{:.1}", baseline / retune),
            cell("/instructions/step/max"),
            cell("/instructions/estimator/max"),
            cell("/flash_bytes"),
            cell("/stack_bytes"),
            format!("{:.0e}", found["accuracy"]["response"].as_f64().unwrap_or(f64::NAN)),
        ]);
        designs.extend(EXAMPLES.contains(&name).then_some((name, text, retune)));
    }
    table.finish();

    let table = Table::new(&[
        "Design",
        "Retune, cycles",
        "Divisions",
        "At 168 MHz",
        "Share of a sample",
        "Step, cycles",
        "Share of a sample",
        "Cortex-M0 retune",
        "Cortex-M0 step",
    ]);
    for (name, text, timed) in designs {
        let module = module(&text)?;
        let rate =
            module.split_once("SAMPLE_RATE: f32 = ").and_then(|(_, rest)| rest.split_once(';'));
        let period = 1.0 / rate.context("the module has no sample rate")?.0.parse::<f64>()?;
        let [fast, slow] = [CORTEX_M4F, CORTEX_M0].map(|core| Trace::of(bench, &module, core));
        let (fast, slow) = (fast?, slow?);
        let (retune, step) = (fast.cost("retune")?, fast.cost("step")?);
        ensure!(
            (f64::from(retune.instructions) / timed - 1.0).abs() < AGREEMENT,
            "{name}: the trace has {} instructions, and the timer {timed}",
            retune.instructions
        );
        let share = |cycles: u32| format!("{:.2}%", 100.0 * f64::from(cycles) / CLOCK_HZ / period);
        table.row(&[
            format!("`{name}`"),
            retune.cycles.to_string(),
            retune.divisions.to_string(),
            format!("{:.1} µs", 1e6 * f64::from(retune.cycles) / CLOCK_HZ),
            share(retune.cycles),
            step.cycles.to_string(),
            share(step.cycles),
            slow.cost("retune")?.instructions.to_string(),
            slow.cost("step")?.instructions.to_string(),
        ]);
    }
    table.finish();
    Ok(())
}

/// Random designs of each order, with a plot in the target folder.
pub fn orders(bench: &Bench) -> Result<()> {
    let table = Table::new(&["Order", "Designs", "Retune", "Baseline", "Ratio", "Step"]);
    let mut points = Vec::new();
    for order in ORDERS {
        let mut rows = Vec::new();
        for seed in 0..DESIGNS {
            let found = hil(bench, &family::design(order, seed))?;
            let [retune, baseline] = [most(&found, "retune")?, most(&found, "baseline")?];
            eprintln!("{}: {}", found["name"], found["instructions"]);
            rows.push([retune, baseline, baseline / retune, most(&found, "step")?]);
            points.push((order as f64, retune, baseline));
        }
        let range = |column: usize, decimals: usize| {
            let values = rows.iter().map(|row| row[column]);
            let (least, most) =
                (values.clone().fold(f64::MAX, f64::min), values.fold(0.0, f64::max));
            format!("{least:.decimals$} to {most:.decimals$}")
        };
        let [order, count] = [order, rows.len()].map(|number| number.to_string());
        table.row(&[order, count, range(0, 0), range(1, 0), range(2, 1), range(3, 0)]);
    }
    table.finish();
    let panel = Panel::new(Axis::linear("shaped order"), Axis::log("Cortex-M4F instructions"))
        .markers(
            Style::new(Colour::Vermilion).label("with a doubling Riccati solver"),
            points.iter().map(|(order, _, baseline)| (*order, *baseline)),
        )
        .markers(
            Style::new(Colour::Blue).label("loopsmith"),
            points.iter().map(|(order, retune, _)| (*order, *retune)),
        );
    let figure = Figure::new("A retune, worst case over the box, for random designs");
    let path = bench.target.join("retune.svg");
    Output::create(&path, Replace::Marked)?
        .finish(figure.panel(panel).panel_size(760, 340).to_svg())?;
    println!("The plot is in {}.\n", path.display());
    Ok(())
}

/// The generated module of a design file's text.
fn module(text: &str) -> Result<String> {
    let design = weights::parse(text)?;
    Ok(RustModule::new(&design, &chip::plan(&design)?).text)
}

/// What `hil` finds for a design file's text. It has to pass.
fn hil(bench: &Bench, text: &str) -> Result<Value> {
    let path = bench.scratch("design.toml");
    std::fs::write(&path, text)?;
    let mut command = bench.loopsmith();
    let output =
        command.args(["hil", "--json"]).args(bench.yes.then_some("--yes")).arg(path).output()?;
    let [answer, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    ensure!(output.status.success(), "hil failed on\n{text}\n{errors}{answer:.600}");
    Ok(serde_json::from_str(&answer)?)
}

fn count(found: &Value, path: &str) -> Result<u64> {
    found.pointer(path).and_then(Value::as_u64).with_context(|| format!("hil gave no {path}"))
}

fn most(found: &Value, what: &str) -> Result<f64> {
    Ok(count(found, &format!("/instructions/{what}/max"))? as f64)
}
