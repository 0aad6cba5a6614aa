//! What `marx` prints.

use std::f64::consts::PI;

use loopsmith_control::marx::{Circuit, Design, Designs, Harmonics, Method};
use loopsmith_math::progress::Progress;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::circuit::{Parts, response};
use super::quantity::show;
use crate::cli::Answer;

/// The most energy that a design may leave outside the load in simulation.
const MOST_LEFT: f64 = 1e-9;

pub fn answer(
    harmonics: &Harmonics,
    (found, asked): (&Designs, Method),
    parts: &Parts,
    tolerance: Option<f64>,
    progress: &dyn Progress,
) -> Answer {
    let method = format!("{:?}", found.method).to_lowercase();
    let mut json = json!({
        "stages": harmonics.stages(),
        "harmonics": harmonics.values(),
        "method": method,
        "complete": found.complete,
        "regular_exists": found.regular_exists,
    });
    let listed: Vec<String> = harmonics.values().iter().map(u32::to_string).collect();
    let mut summary =
        format!("Harmonics {}: {}\n", listed.join(", "), verdict(found, asked, &method));
    for (key, name, value, unit) in circuit_values(harmonics.stages() as f64, parts) {
        if let Some(value) = value {
            json[key] = value.into();
            summary += &format!("  {name}: {}\n", show(value, unit));
        }
    }
    json["tolerance"] = json!(tolerance);
    progress.stage("simulations", Some(found.list.len() as u64));
    let entries = found.list.par_iter().map(|design| {
        progress.advance(1);
        entry(harmonics, design, parts, tolerance)
    });
    let entries: Vec<(Value, String, f64)> = entries.collect();
    if !entries.is_empty() {
        summary += "\n  no.  condition  regular  n²cᵢ/c\n";
        for (index, (_, lines, _)) in entries.iter().enumerate() {
            summary += &format!("{:>5}  {lines}", index + 1);
        }
        let most = entries.iter().map(|(_, _, left)| *left).fold(0.0, f64::max);
        summary += &format!(
            "\nIn simulation, at most {most:.1e} of the energy is outside the load at the transfer time.\n"
        );
    }
    let passed = entries.iter().all(|(_, _, left)| *left <= MOST_LEFT);
    json["solutions"] = entries.into_iter().map(|(json, _, _)| json).collect();
    Answer::new(json, summary).passed(passed)
}

fn verdict(found: &Designs, asked: Method, method: &str) -> String {
    let count =
        format!("{} design{}", found.list.len(), if found.list.len() == 1 { "" } else { "s" });
    match (asked, found.regular_exists) {
        (Method::Moments, Some(true)) if found.method == asked => {
            "a regular design, found by the relaxation and proved. Others are not listed.".into()
        }
        (Method::Moments, Some(true)) => format!(
            "{count} of the regular kind, from the complete list ({method}) and not the relaxation."
        ),
        (Method::Moments, Some(false)) => {
            format!("there is no regular design, as the complete list ({method}) proves.")
        }
        (Method::Moments, None) => "no regular design was found, and none is ruled out.".into(),
        (_, Some(false)) if found.list.is_empty() => {
            format!("it is proved that there is no design ({method}).")
        }
        (_, Some(false)) => {
            format!("{count}, proved to be all ({method}). There is no regular design.")
        }
        _ if found.complete => format!("{count}, proved to be all ({method})."),
        _ => format!("{count} proved ({method}). The list is partial: there may be more."),
    }
}

/// What all designs share: JSON name, words, value and unit.
fn circuit_values(
    n: f64,
    parts: &Parts,
) -> [(&'static str, &'static str, Option<f64>, &'static str); 5] {
    let energy = parts.capacitance.zip(parts.voltage).map(|(c, v)| n * c * v * v / 2.0);
    [
        ("load_capacitance", "load capacitor", parts.capacitance.map(|c| c / n), "F"),
        ("load_inductance", "load inductor", parts.inductance.map(|l| l * n), "H"),
        ("transfer_time", "transfer time", parts.time().map(|time| PI * time), "s"),
        ("peak_voltage", "peak voltage", parts.voltage.map(|v| n * v), "V"),
        ("energy", "energy", energy, "J"),
    ]
}

/// A design as JSON and as lines, and the energy that it leaves outside the load.
fn entry(
    harmonics: &Harmonics,
    design: &Design,
    parts: &Parts,
    tolerance: Option<f64>,
) -> (Value, String, f64) {
    let circuit = Circuit::new(&design.scaled);
    let left = circuit.energy_left();
    let mut json = json!({
        "scaled": design.scaled,
        "condition": design.condition,
        "regular": design.regular,
        "enclosures": design.enclosures,
        "energy_left": left,
    });
    let figure = |s: &f64| if *s < 0.01 { format!("{s:.3e}") } else { format!("{s:.6}") };
    let scaled: Vec<String> = design.scaled.iter().map(figure).collect();
    let regular = if design.regular { "yes" } else { "no" };
    let mut lines = format!("{:<9.4}  {regular:<7}  {}\n", design.condition, scaled.join("  "));
    let mut row = |key: &str, name: &str, values: Vec<f64>, unit: &str| {
        let shown: Vec<String> = values.iter().map(|&value| show(value, unit)).collect();
        lines += &format!("       {name:<18}  {}\n", shown.join("  "));
        json[key] = values.into();
    };
    let n = harmonics.stages();
    if let Some(c) = parts.capacitance {
        let capacitors = design.scaled.iter().map(|s| s * c / (n * n) as f64).collect();
        row("parasitic_capacitors", "capacitors", capacitors, "F");
    }
    if let Some(v) = parts.voltage {
        let samples = response(harmonics, design);
        let peak = |k: usize| {
            v * samples.iter().map(|s| s.parasitic_voltages[k].abs()).fold(0.0, f64::max)
        };
        row("parasitic_peak_voltages", "their peaks", (0..n).map(peak).collect(), "V");
    }
    if let Some(tolerance) = tolerance {
        let delivery = circuit.delivery(tolerance);
        let [mean, most, worst] = [delivery.mean, delivery.percentile_5, delivery.worst_found];
        json["delivered"] = json!({ "mean": mean, "percentile_5": most, "worst_found": worst });
        let [mean, most, worst] = [mean, most, worst].map(|share| format!("{:.2}%", 100.0 * share));
        let name = format!("energy at ±{}%", (tolerance * 1e8).round() / 1e6);
        lines += &format!(
            "       {name:<18}  mean {mean}, 95% of samples above {most}, worst found {worst}\n"
        );
    }
    (json, lines, left)
}
