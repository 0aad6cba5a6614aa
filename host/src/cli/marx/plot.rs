//! The figure of `marx --plot`.

use loopsmith_control::marx::{Circuit, Design, Harmonics, Sample};
use loopsmith_math::progress::Progress;
use rayon::prelude::*;

use super::circuit::{Parts, response};
use super::quantity::prefix;
use crate::report::plot::{Axis, Colour, Figure, Grid, Panel, Style};

/// log₁₀ of the sizes of the perturbations whose pseudospectra are drawn.
const LEVELS: [f64; 4] = [-0.6, -0.3, 0.0, 0.3];

/// Steps of the grid from the origin to the edges. The other quadrants are mirror images.
const GRID: [usize; 2] = [90, 36];

/// Designs whose pseudospectra are drawn.
const MOST_COMPARED: usize = 4;

/// The response of design number `chosen`, and its pseudospectra beside those of others.
pub fn figure(
    harmonics: &Harmonics,
    designs: &[Design],
    chosen: usize,
    parts: &Parts,
    progress: &dyn Progress,
) -> String {
    let n = harmonics.stages();
    let title = format!("Marx generator of {n} stages, design {} of {}", chosen + 1, designs.len());
    let samples = response(harmonics, &designs[chosen]);
    let mut compared = vec![chosen];
    for other in [0, designs.len() - 1, designs.len() / 3, 2 * designs.len() / 3] {
        if !compared.contains(&other) && compared.len() < MOST_COMPARED {
            compared.push(other);
        }
    }
    compared.sort_unstable();
    progress.stage("pseudospectra", Some((compared.len() * (GRID[0] + 1)) as u64));
    let reaches = compared.iter().map(|&index| reach(harmonics, &designs[index]));
    let edges = reaches.fold([0.0f64; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
    let spectra = compared
        .into_iter()
        .map(|index| pseudospectra(harmonics, &designs[index], index, edges, progress));
    over_time(&samples, n, parts)
        .into_iter()
        .chain(spectra)
        .fold(Figure::new(title).columns(2).panel_size(540, 300), Figure::panel)
        .to_svg()
}

/// An axis's label, and the factor from the circuit's units to its own.
fn scale(name: &str, unit: Option<f64>, symbol: &str, otherwise: &str) -> (String, f64) {
    unit.map_or((format!("{name} / {otherwise}"), 1.0), |unit| {
        let (prefix, size) = prefix(unit);
        (format!("{name} ({prefix}{symbol})"), unit / size)
    })
}

fn over_time(samples: &[Sample], n: usize, parts: &Parts) -> [Panel; 4] {
    let time = scale("time", parts.time(), "s", "√(ℓc)");
    let volts = scale("voltage", parts.voltage, "V", "charging voltage");
    let amperes = scale("current", parts.current(), "A", "(charging voltage · √(c/ℓ))");
    let panel = |title: &str, label: &str| {
        Panel::new(Axis::linear(&time.0), Axis::linear(label)).title(title)
    };
    let series = |factor: f64, value: &dyn Fn(&Sample) -> f64| -> Vec<(f64, f64)> {
        samples.iter().map(|sample| (sample.time * time.1, value(sample) * factor)).collect()
    };
    let stages = |panel: Panel, factor: f64, values: fn(&Sample) -> &[f64]| {
        (0..n).fold(panel, |panel, k| {
            let style = match k {
                0 => Style::new(Colour::Blue).label("stage 1"),
                _ if k + 1 == n => Style::new(Colour::Vermilion).label(format!("stage {n}")),
                1 => Style::new(Colour::Grey).thin().label("between"),
                _ => Style::new(Colour::Grey).thin(),
            };
            panel.line(style, series(factor, &|sample| values(sample)[k]))
        })
    };
    let load = |label: &str| Style::new(Colour::Black).label(label);
    let groups = [
        ("parasitic", Colour::Vermilion),
        ("storage", Colour::Blue),
        ("load", Colour::Black),
        ("inductors", Colour::Green),
    ];
    [
        stages(panel("Parasitic capacitors and load", &volts.0), volts.1, |s| {
            &s.parasitic_voltages
        })
        .line(load("load"), series(volts.1, &|s| s.load_voltage)),
        stages(panel("Storage capacitors", &volts.0), volts.1, |s| &s.storage_voltages),
        stages(panel("Inductors", &amperes.0), amperes.1, |s| &s.currents)
            .line(load("load"), series(amperes.1, &|s| s.currents[n])),
        groups.into_iter().enumerate().fold(
            panel("Energy", "share (%)"),
            |panel, (k, (name, colour))| {
                panel.line(Style::new(colour).label(name), series(100.0, &|s| s.energies[k]))
            },
        ),
    ]
}

/// How far along and across the imaginary axis the widest level set closes.
fn reach(harmonics: &Harmonics, design: &Design) -> [f64; 2] {
    let circuit = Circuit::new(&design.scaled);
    let highest = harmonics.values().last().map_or(0.0, |&harmonic| f64::from(harmonic));
    let middle = harmonics.values()[harmonics.stages() / 2];
    let reach = |along: [f64; 2], from: f64| {
        let widest = 10f64.powf(LEVELS[LEVELS.len() - 1]);
        let point = |r: f64| circuit.distance_to_spectrum(along[0] * r, from + along[1] * r);
        1.15 * (0..60).map(|k| 2.0 * 1.1f64.powi(k)).find(|&r| point(r) > widest).unwrap_or(2.0)
    };
    let across = [0.0, middle.into(), highest].map(|at| reach([1.0, 0.0], at));
    [highest + reach([0.0, 1.0], highest), across.into_iter().fold(0.0, f64::max)]
}

/// Drawn on its side, as the spectrum lies along the imaginary axis.
fn pseudospectra(
    harmonics: &Harmonics,
    design: &Design,
    index: usize,
    edges: [f64; 2],
    progress: &dyn Progress,
) -> Panel {
    let circuit = Circuit::new(&design.scaled);
    let at = |axis: usize, k: usize| edges[axis] * k as f64 / GRID[axis] as f64;
    let column = |i: usize| -> Vec<f64> {
        progress.advance(1);
        (0..=GRID[1]).map(|j| circuit.distance_to_spectrum(at(1, j), at(0, i))).collect()
    };
    let quadrant: Vec<Vec<f64>> = (0..=GRID[0]).into_par_iter().map(column).collect();
    let [xs, ys] = [0, 1]
        .map(|axis| (0..=2 * GRID[axis]).map(|k| at(axis, k) - edges[axis]).collect::<Vec<f64>>());
    let grid = Grid::new(xs, ys, |i, j| quadrant[i.abs_diff(GRID[0])][j.abs_diff(GRID[1])]);
    let kind = if design.regular { ", regular" } else { "" };
    // Designs compare only on the same axes.
    let axis = |label: &str, edge: f64| Axis::linear(label).range(-edge, edge);
    let panel =
        Panel::new(axis("imaginary part · √(ℓc)", edges[0]), axis("real part · √(ℓc)", edges[1]))
            .title(format!(
                "Pseudospectra of design {} (condition {:.4}{kind})",
                index + 1,
                design.condition
            ));
    let frequencies = [0, 1].iter().chain(harmonics.values()).map(|&harmonic| f64::from(harmonic));
    LEVELS
        .iter()
        .enumerate()
        .fold(panel, |panel, (k, level)| {
            let size = 10f64.powf(*level);
            panel.contour(Style::new(Colour::nth(k)).label(format!("ε = {size:.2}")), &grid, size)
        })
        .markers(Style::new(Colour::Black), frequencies.flat_map(|f| [(f, 0.0), (-f, 0.0)]))
}
