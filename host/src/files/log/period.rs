//! The time between samples, where a log shows it.

use super::cells::{filled, shown, time_of_day};
use super::layout::Layout;
use super::number::{DecimalMark, Notation};
use crate::files::quantity::{seconds_in, time_unit, words};

/// The fewest steps that show a period.
const FEWEST_STEPS: usize = 8;
/// A step this many times the usual one that is not zero spans a gap.
const GAP: f64 = 4.0;
/// The names under which oscilloscopes and loggers state the period, without spaces.
const STATED: [&str; 9] = [
    "increment",
    "xincrement",
    "tinc",
    "sampleinterval",
    "samplinginterval",
    "sampleperiod",
    "samplingperiod",
    "deltax",
    "deltat",
];

/// The time between samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    /// In the unit of its source.
    pub step: f64,
    /// The seconds in that unit, if the file gives it.
    pub unit: Option<f64>,
    /// Where it was found, as in "the times in `millis`".
    pub source: String,
}

/// The mean step of times that rise, however they jitter or come in bursts.
pub(super) fn mean_step(times: &[f64]) -> Option<f64> {
    let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    let (falling, still) =
        (steps.partition_point(|it| *it < 0.0), steps.partition_point(|it| *it <= 0.0));
    let usual = *steps.get(still.midpoint(steps.len()))?;
    let kept = &steps[falling..steps.partition_point(|it| *it <= GAP * usual)];
    // Even times show every gap, and all their other steps agree.
    let even =
        kept.iter().filter(|it| (*it / usual - 1.0).abs() < 1e-3).count() * 100 > 95 * kept.len();
    (steps.len() - still >= FEWEST_STEPS && 10 * falling < steps.len())
        .then(|| if even { usual } else { kept.iter().sum::<f64>() / kept.len() as f64 })
}

fn number(cell: &str) -> Option<f64> {
    let read = |mark| Notation { mark, grouped: false }.parse(cell.trim());
    read(DecimalMark::Point).or_else(|| read(DecimalMark::Comma)).filter(|value| *value > 0.0)
}

/// A period that stands beside its name or below it, among the `rows` down to the first sample.
fn stated(rows: &[Vec<&str>]) -> Option<Period> {
    let cells = rows.iter().enumerate().flat_map(|(i, row)| (0..row.len()).map(move |j| (i, j)));
    { cells }.find_map(|(i, j)| {
        let (name, own) = rows[i][j].split_once(['=', ':']).unwrap_or((rows[i][j], ""));
        let key = words(name).concat();
        let unit = STATED.iter().find_map(|it| key.strip_prefix(it))?;
        let (digits, suffix) =
            own.split_at(own.trim_end().trim_end_matches(char::is_alphabetic).len());
        let unit =
            if unit.is_empty() { seconds_in(suffix).unwrap_or(1.0) } else { seconds_in(unit)? };
        let beside = [rows[i].get(j + 1), rows.get(i + 1).and_then(|row| row.get(j))];
        let step =
            number(digits).or_else(|| beside.into_iter().flatten().find_map(|it| number(it)))?;
        let source = format!("`{}`", shown(name.trim()));
        Some(Period { step, unit: Some(unit), source })
    })
}

impl Period {
    /// From a column of times, or else from a statement above the data.
    pub(super) fn find(layout: &Layout, lines: &[(u64, String)]) -> Option<Self> {
        let (above, data) = lines.split_at(layout.start);
        let rows: Vec<Vec<&str>> =
            above.iter().map(|(_, text)| filled(text, layout.separator)).collect();
        let of_column = |column: usize| {
            let named = time_unit(&layout.name(column))?;
            let below = rows.last().and_then(|row| seconds_in(row.get(column)?));
            let cell = |(_, text): &(u64, String)| {
                time_of_day(filled(text, layout.separator).get(column)?)
            };
            let unit = data.first().and_then(cell).map(|_| 1.0).or(below).or(named);
            let time = |(_, text): &(u64, String)| layout.read(text, Some(column)).ok()?.1;
            let step = mean_step(&data.iter().filter_map(time).collect::<Vec<_>>())?;
            let source = format!("the column `{}`", layout.name(column));
            // Without a unit, a step of 1 merely counts.
            (unit.is_some() || step != 1.0).then_some(Self { step, unit, source })
        };
        (0..layout.width).find_map(of_column).or_else(|| stated(&rows))
    }
}
