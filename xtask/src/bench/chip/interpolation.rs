//! A retune beside a table of controllers with interpolation, for one, two and four parameters.

#[path = "../../../trace/src/lookup.rs"]
mod lookup;

use anyhow::{Context, Result};
use lookup::{Grid, interpolate};
use loopsmith_control::model::Design;
use loopsmith_control::{synthesis, weights};
use num_complex::Complex64;

use super::trace::{CORTEX_M4F, Trace};
use super::{count, hil, module};
use crate::bench::{Bench, Table};

/// Two carts with a spring and a damper. Those of its parameters that are not used stay at 1.
const PLANT: &str = "(0.05*c*s + k) / (s^2 * (m1*m2*s^2 + (0.05*c*s + k)*(m1 + m2)))";
const NAMES: [&str; 4] = ["k", "m2", "m1", "c"];
const RANGE: [f32; 2] = [0.5, 2.0];
const PERIOD: f64 = 0.01;
/// The numerator of order 4, and the monic denominator, in delta form.
const COEFFICIENTS: usize = 9;
/// The errors for which the least table is sought.
const GOALS: [f64; 2] = [1e-2, 1e-3];
/// The flash of the STM32F405.
const FLASH: usize = 1 << 20;
/// Random points at which an error is taken.
const POINTS: usize = 300;

type Row = [f32; COEFFICIENTS];

pub fn run(bench: &Bench) -> Result<()> {
    let table =
        Table::new(&["Parameters", "Method", "Flash, bytes", "Instructions", "Worst error"]);
    compare::<1>(bench, &table)?;
    compare::<2>(bench, &table)?;
    compare::<4>(bench, &table)?;
    table.finish();
    Ok(())
}

fn compare<const P: usize>(bench: &Bench, table: &Table) -> Result<()> {
    let mut text = format!("plant.tf = \"{PLANT}\"\ncontroller.sample_rate = {}\n", 1.0 / PERIOD);
    for (index, name) in NAMES.iter().enumerate() {
        text += &match (index < P, RANGE) {
            (true, [min, max]) => format!("parameters.{name} = {{ min = {min}, max = {max} }}\n"),
            (false, _) => format!("constants.{name} = 1\n"),
        };
    }
    let (design, found) = (weights::parse(&text)?, hil(bench, &text)?);
    let trace = Trace::of(bench, &module(&text)?, CORTEX_M4F)?;
    let row = |method: String, flash: u64, instructions: u32, error: f64| {
        let figures = [flash.to_string(), instructions.to_string(), format!("{error:.0e}")];
        table.row(&[[P.to_string(), method].as_slice(), &figures].concat());
    };
    let (flash, error) = (count(&found, "/flash_bytes")?, found["accuracy"]["response"].as_f64());
    row("Retune".into(), flash, trace.cost("retune")?.instructions, error.unwrap_or(f64::NAN));

    let bytes = |nodes: usize| nodes.pow(P as u32) * size_of::<Row>();
    let mut nodes = 2;
    for goal in GOALS {
        let mut error = worst_error::<P>(&design, nodes)?;
        while error > goal && bytes(nodes + 1) <= FLASH {
            nodes += 1;
            error = worst_error::<P>(&design, nodes)?;
        }
        let flash = bytes(nodes) as u64 + trace.size("lookup")?;
        row(
            format!("Table, {nodes} nodes an axis"),
            flash,
            trace.cost("lookup")?.instructions,
            error,
        );
        if error > goal {
            break;
        }
    }
    Ok(())
}

/// The greatest relative error of the table's frequency response, as `hil` measures ours.
fn worst_error<const P: usize>(design: &Design, nodes: usize) -> Result<f64> {
    let grid = Grid::new(RANGE[0], RANGE[1], nodes);
    let value = |share: f64| f32::from_bits(grid.first + (share * f64::from(grid.width)) as u32);
    let node = |index: usize| -> [f32; P] {
        std::array::from_fn(|axis| {
            value((index / nodes.pow((P - 1 - axis) as u32) % nodes) as f64 / (nodes - 1) as f64)
        })
    };
    let rows = (0..nodes.pow(P as u32))
        .map(|index| Ok(delta_form(design, &node(index))?.map(|value| value as f32)))
        .collect::<Result<Vec<Row>>>()?;
    let (mut random, mut worst) = (fastrand::Rng::with_seed(1), 0.0_f64);
    for _ in 0..POINTS {
        let point = std::array::from_fn(|_| value(random.f64()));
        let found = interpolate(&[grid; P], &rows, point).context("the point is in the box")?;
        let exact = delta_form(design, &point)?;
        for k in 0..48 {
            let angle = 0.9 * std::f64::consts::PI * 10_f64.powf(-5.5 * f64::from(k) / 47.0);
            let delta = (Complex64::cis(angle) - 1.0) / PERIOD;
            let ratio = response(found.map(f64::from), delta) / response(exact, delta);
            worst = worst.max((ratio - 1.0).norm());
        }
    }
    Ok(worst)
}

/// The Tustin controller at a point, by rising power of δ: `Σ pₖ δᵏ (1 + δh/2)⁴⁻ᵏ` of each part.
fn delta_form(design: &Design, point: &[f32]) -> Result<[f64; COEFFICIENTS]> {
    let point: Vec<f64> = point.iter().copied().map(f64::from).collect();
    let controller = synthesis::in_f64(design, &point).and_then(|estimate| estimate.controller());
    let [num, den] = <[_; 2]>::from(controller.context("no controller")?).map(|falling| {
        let mut p = [0.0; 5];
        p.iter_mut().zip(falling.iter().rev()).for_each(|(to, from)| *to = *from);
        for k in (1..5).rev().flat_map(|last| 1..=last) {
            p[k] += PERIOD / 2.0 * p[k - 1];
        }
        p
    });
    Ok(std::array::from_fn(|k| if k < 5 { num[k] } else { den[k - 5] } / den[4]))
}

fn response(row: [f64; COEFFICIENTS], delta: Complex64) -> Complex64 {
    let horner = |lower: &[f64], lead: f64| {
        lower.iter().rev().fold(Complex64::from(lead), |sum, value| sum * delta + value)
    };
    horner(&row[..4], row[4]) / horner(&row[5..], 1.0)
}
