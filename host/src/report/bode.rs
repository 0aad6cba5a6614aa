//! Bode envelopes as a plot and as a table.

use loopsmith_control::envelope::{Band, Extreme, Point, Range};

use super::plot::{Axis, Colour, Figure, Panel, Style};

/// How every table of an envelope starts.
pub const CSV_START: &str = "omega,magnitude_db_min_lo,";

/// With no more frequencies than this, each is marked: nothing is known between them.
const MARKED_UP_TO: usize = 30;

/// The outer bounds of a band.
pub(crate) fn outline(band: &Band) -> (f64, f64) {
    let read = |bound: &str| bound.parse().unwrap_or(f64::NAN);
    (read(band.min.value.lo()), read(band.max.value.hi()))
}

/// The magnitude and the phase panel of an envelope. A rule marks each singular frequency.
pub fn panels(points: &[Point], label: &str) -> [Panel; 2] {
    let mut points: Vec<&Point> = points.iter().collect();
    points.sort_by(|a, b| a.omega.total_cmp(&b.omega));
    let panel = |axis: Axis, pick: fn(&Point) -> &Band, label: &str| {
        let rows = points.iter().map(|point| match outline(pick(point)) {
            (lo, hi) if lo.is_finite() || hi.is_finite() => (point.omega, lo, hi),
            _ => (point.omega, f64::NAN, f64::NAN),
        });
        let mut panel = Panel::new(Axis::log("frequency (rad/s)"), axis)
            .band(Style::new(Colour::Blue).label(label), rows.clone());
        if points.len() <= MARKED_UP_TO {
            let ends = rows.flat_map(|(omega, lo, hi)| [(omega, lo), (omega, hi)]);
            panel = panel.markers(Style::new(Colour::Blue).thin(), ends);
        }
        for run in points.chunk_by(|a, b| a.singularities.is_empty() == b.singularities.is_empty())
        {
            if !run[0].singularities.is_empty() {
                let note = if label.is_empty() { "" } else { "singular from … to" };
                let style = Style::new(Colour::Vermilion).dashed().thin().label(note);
                panel = panel
                    .vertical_rule(style.clone(), run[0].omega)
                    .vertical_rule(style, run[run.len() - 1].omega);
            }
        }
        panel
    };
    [
        panel(Axis::linear("magnitude (dB)"), |point| &point.magnitude_db, label),
        panel(Axis::degrees("phase (°)"), |point| &point.phase_deg, ""),
    ]
}

/// A Bode plot of an envelope.
pub fn svg(points: &[Point], title: &str) -> String {
    let proved = points.iter().all(|point| point.proved);
    let [magnitude, phase] =
        panels(points, if proved { "proved range" } else { "estimated range" });
    Figure::new(title).panel(magnitude).panel(phase).to_svg()
}

/// An envelope's four extremes, with the names of their columns.
pub(crate) fn extremes(point: &Point) -> [(&'static str, &Extreme); 4] {
    [
        ("magnitude_db_min", &point.magnitude_db.min),
        ("magnitude_db_max", &point.magnitude_db.max),
        ("phase_deg_min", &point.phase_deg.min),
        ("phase_deg_max", &point.phase_deg.max),
    ]
}

/// One word for what is known at a frequency.
pub(crate) fn status(point: &Point) -> &'static str {
    match point.singularities.first() {
        Some(singularity) => singularity.kind.name(),
        None if !point.complete => "undecided",
        None if point.proved => "proved",
        None => "estimate",
    }
}

/// A table with one row for each frequency. No field needs quotes: names are those of formulas.
pub fn csv(points: &[Point], ranges: &[Range]) -> String {
    let mut text = String::new();
    for point in points {
        let mut fields = vec![("omega".to_owned(), format!("{:?}", point.omega))];
        for (name, extreme) in extremes(point) {
            fields.push((format!("{name}_lo"), extreme.value.lo().into()));
            fields.push((format!("{name}_hi"), extreme.value.hi().into()));
        }
        fields.push(("status".into(), status(point).into()));
        for (name, extreme) in extremes(point) {
            for (j, range) in ranges.iter().enumerate() {
                let value = extreme.at.as_ref().map_or(String::new(), |at| format!("{:?}", at[j]));
                fields.push((format!("{name}_at_{}", range.name()), value));
            }
        }
        let (header, row): (Vec<String>, Vec<String>) = fields.into_iter().unzip();
        if text.is_empty() {
            text = header.join(",") + "\n";
        }
        text += &(row.join(",") + "\n");
    }
    text
}
