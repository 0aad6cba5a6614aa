//! An envelope as JSON and as a summary.

use loopsmith_control::envelope::{
    Band, Extreme, Link, Point, Range, Singularity, SingularityKind,
};
use loopsmith_math::number::figures;
use serde_json::{Map, Value, json};

use crate::report::bode;

/// A summary shows at most this many frequencies, evenly picked.
const MOST_ROWS: usize = 25;
/// With this few frequencies, a summary also names the parameters at each extreme.
const DETAILED_UP_TO: usize = 4;

fn named(at: &[f64], ranges: &[Range]) -> Value {
    Value::Object(ranges.iter().zip(at).map(|(range, x)| (range.name().into(), json!(x))).collect())
}

pub fn point_json(point: &Point, ranges: &[Range]) -> Value {
    let band = |band: &Band| {
        let mut fields = Map::new();
        for (name, extreme) in [("min", &band.min), ("max", &band.max)] {
            fields.insert(name.into(), json!(extreme.value));
            fields.insert(
                format!("{name}_at"),
                json!(extreme.at.as_ref().map(|at| named(at, ranges))),
            );
            if !extreme.table.is_empty() {
                fields.insert(format!("{name}_table"), json!(extreme.table));
            }
        }
        fields
    };
    let singularities: Vec<Value> = (point.singularities.iter())
        .map(|found| json!({ "kind": found.kind.name(), "proved": found.proved, "at": named(&found.at, ranges) }))
        .collect();
    json!({
        "omega": point.omega,
        "status": bode::status(point),
        "complete": point.complete,
        "magnitude_db": band(&point.magnitude_db),
        "phase_deg": band(&point.phase_deg),
        "singularities": singularities,
        "phase_link": match point.link {
            Link::Continuous => "continuous",
            Link::Indented(_) => "indented",
            Link::Broken => "broken",
        },
    })
}

fn short(value: f64) -> String {
    figures(value, 7)
}

fn place(at: &[f64], ranges: &[Range]) -> String {
    let values: Vec<String> = ranges
        .iter()
        .zip(at)
        .map(|(range, x)| format!("{} = {}", range.name(), short(*x)))
        .collect();
    if values.is_empty() { String::new() } else { format!(" at {}", values.join(", ")) }
}

fn describe(found: &Singularity) -> String {
    let what = match found.kind {
        SingularityKind::Pole => "a pole",
        SingularityKind::Zero => "a zero",
        SingularityKind::BranchCut => "a branch cut",
        SingularityKind::Undefined => "an undefined value",
    };
    format!(
        "{what} {}",
        if found.proved { "is in the box" } else { "cannot be excluded from the box" }
    )
}

/// What a reader must know beside the figures, with each run of like frequencies in one line.
pub fn notes(points: &[Point], ranges: &[Range]) -> Vec<String> {
    let span = |run: &[Point]| match run {
        [first, .., last] => format!("ω = {} to {}", short(first.omega), short(last.omega)),
        _ => format!("ω = {}", short(run[0].omega)),
    };
    let kinds = |point: &Point| {
        let found: Vec<_> = point.singularities.iter().map(describe).collect();
        (found, point.complete, point.phase_deg.min.at.is_some())
    };
    let mut notes = Vec::new();
    for run in points.chunk_by(|a, b| kinds(a) == kinds(b)) {
        for found in &run[0].singularities {
            let first = if run.len() > 1 { ", first" } else { "" };
            notes.push(format!(
                "{}: {}{first}{}; the phase has no bounds",
                span(run),
                describe(found),
                place(&found.at, ranges)
            ));
        }
        if run[0].singularities.is_empty() && !run[0].complete && run[0].link != Link::Broken {
            let advice = match run[0].phase_deg.min.at {
                Some(_) => {
                    "the tolerance was not reached; loosen --tol, or raise --effort and --timeout"
                }
                None => {
                    "the phase could not be followed over the box; narrow the ranges, or raise --timeout if it ran out"
                }
            };
            notes.push(format!("{}: {advice}", span(run)));
        }
    }
    notes.extend(points.iter().filter_map(|point| match point.link {
        Link::Continuous => None,
        Link::Indented(omega) => Some(format!(
            "near ω = {} the phase passes a pole or zero on the axis, which counts as just stable",
            short(omega)
        )),
        Link::Broken => Some(format!(
            "the phase could not be followed to ω = {}, as across a branch cut: from there on it is right up to whole turns",
            short(point.omega)
        )),
    }));
    notes
}

pub fn summary(points: &[Point], ranges: &[Range], tolerance: f64) -> String {
    let mut lines = vec![if points.iter().all(|point| point.proved) {
        format!("Proved outer bounds over the box (tolerance {})", short(tolerance))
    } else {
        "Estimates by extrapolation, not proved".into()
    }];
    let shown = points.len().min(MOST_ROWS);
    let picked = (0..shown).map(|k| &points[k * (points.len() - 1) / (shown - 1).max(1)]);
    let mut rows =
        vec![["ω (rad/s)", "least dB", "greatest dB", "least °", "greatest °"].map(String::from)];
    rows.extend(picked.map(|Point { omega, magnitude_db: size, phase_deg: phase, .. }| {
        [
            &short(*omega),
            size.min.value.lo(),
            size.max.value.hi(),
            phase.min.value.lo(),
            phase.max.value.hi(),
        ]
        .map(String::from)
    }));
    let widths = [0, 1, 2, 3, 4]
        .map(|k| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0) + 2);
    lines.extend(rows.iter().map(|row| {
        row.iter().zip(widths).map(|(cell, width)| format!("{cell:>width$}")).collect()
    }));
    if shown < points.len() {
        lines.push(format!("{shown} of {} frequencies; --csv and --json have all, with the parameters at each extreme", points.len()));
    } else if points.len() > DETAILED_UP_TO && !ranges.is_empty() {
        lines.push("--csv and --json name the parameters at each extreme".into());
    } else if !ranges.is_empty() {
        let names = ["least magnitude", "greatest magnitude", "least phase", "greatest phase"];
        for point in points {
            lines.push(format!("At ω = {}:", short(point.omega)));
            for (name, (_, Extreme { at, .. })) in names.iter().zip(bode::extremes(point)) {
                lines.extend(at.iter().map(|at| format!("  {name:<18}{}", place(at, ranges))));
            }
        }
    }
    lines.extend(notes(points, ranges).into_iter().map(|note| format!("note: {note}")));
    lines.join("\n")
}
