//! Measured frequency responses, as analysers export them.
//!
//! The header gives the columns and their units. Where it has no unit, values that fit only one
//! settle it, and anything else is refused with the option that would.

mod columns;
mod dialect;

use std::f64::consts::TAU;
use std::io::Read;
use std::ops::RangeInclusive;

use columns::Header;
use loopsmith_math::error::InputError;
use num_complex::Complex64;

use super::log::cells::{filled, shown, uncommented};
use super::log::layout::{first_data, header_cells, is_data, notation, separator};
use super::log::lines::Lines;
use super::log::{DecimalMark, Tally};
pub use super::quantity::Quantity;
use super::quantity::{says, words};

/// The most lines, and their bytes.
const MAX_LINES: usize = 200_000;
const MAX_BYTES: usize = 64 << 20;
/// The lines that settle the separator.
const SAMPLE_LINES: usize = 2000;
/// The most lines above the data in which the header is sought.
const HEADER_LINES: usize = 6;
/// Below this coherence, more of the output is noise than response.
const LEAST_COHERENCE: f64 = 0.5;

/// How to read a response. What is left out is taken from the file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Columns, each by name or by number from 1.
    pub columns: Vec<(Quantity, String)>,
    /// The rad/s in the unit of frequency.
    pub frequency_unit: Option<f64>,
    /// Whether the gain is in dB.
    pub decibels: Option<bool>,
    /// Whether the phase is in degrees.
    pub degrees: Option<bool>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// Lines to leave out.
    pub skipped: Vec<RangeInclusive<u64>>,
}

/// One measured point.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Its line in the file.
    pub line: u64,
    /// In rad/s.
    pub omega: f64,
    /// The response.
    pub value: Complex64,
}

/// A response, and how it was read.
#[derive(Clone, Debug)]
pub struct Table {
    /// In the file's order.
    pub points: Vec<Point>,
    /// The name of each of the three columns, and the unit in which it was taken.
    pub columns: [(String, String); 3],
    /// The rad/s in the file's unit of frequency.
    pub frequency_unit: f64,
    /// What was left out or is in doubt, in sentences.
    pub notes: Vec<String>,
}

fn read_lines(stream: impl Read) -> Result<Vec<(u64, String)>, InputError> {
    let (mut reader, mut lines, mut text, mut bytes) =
        (Lines::new(stream), Vec::new(), String::new(), 0);
    while let Some(number) = reader.read(&mut text)? {
        bytes += text.len();
        if lines.len() == MAX_LINES || bytes > MAX_BYTES {
            return Err(InputError::new(format!(
                "the file is past the limits of {MAX_LINES} lines and {MAX_BYTES} bytes for a frequency response"
            ))
            .with_help("for a log, pass --input, --output, --na, --nb and --degree"));
        }
        lines.push((number, text.clone()));
    }
    Ok(lines)
}

/// The names in the line above the data that has most quantities, and those with what stands below them.
fn header(above: &[(u64, String)], separator: char, width: usize) -> [Vec<String>; 2] {
    let cells = above.iter().rev().map(|(_, text)| header_cells(text, separator, width));
    let near: Vec<Vec<String>> = cells.filter(|it| !it.is_empty()).take(HEADER_LINES).collect();
    let known = |k: &usize| near[*k].iter().filter_map(|name| Quantity::of(name)).count();
    let wide = (0..near.len())
        .filter(|k| near[*k].len() == width || separator != ' ' && near[*k].len() > width);
    let Some(best) = wide.max_by_key(known) else {
        return [Vec::new(), vec![String::new(); width]];
    };
    let label = |column: usize| {
        let cells = near[..=best]
            .iter()
            .rev()
            .filter_map(|row| row.get(column).filter(|it| !it.is_empty()));
        cells.cloned().collect::<Vec<_>>().join(" ")
    };
    [near[best].clone(), (0..near[best].len()).map(label).collect()]
}

fn unit_name(size: f64) -> String {
    let names =
        [(1.0, "rad/s"), (TAU, "Hz"), (1e3 * TAU, "kHz"), (1e6 * TAU, "MHz"), (TAU / 60.0, "rpm")];
    names
        .iter()
        .find(|it| it.0 == size)
        .map_or_else(|| format!("units of {size:.4e} rad/s"), |it| it.1.into())
}

impl Table {
    /// Reads a stream of UTF-8.
    ///
    /// # Errors
    /// If it is no table of a response, or its columns or units are ambiguous.
    pub fn read(stream: impl Read, options: &Options) -> Result<Self, InputError> {
        let mut lines = read_lines(stream)?;
        dialect::expand_ltspice(&mut lines);
        let (plain, suffixes): (Vec<String>, Vec<_>) =
            lines.iter().map(|it| dialect::without_units(&it.1)).unzip();
        let written: Vec<&str> =
            plain.iter().map(|it| if uncommented(it).is_some() { "" } else { it }).collect();
        let separator = separator(&written[..written.len().min(SAMPLE_LINES)]);
        let rows: Vec<Vec<&str>> = written.iter().map(|line| filled(line, separator)).collect();
        let (first, width) = first_data(&rows)
            .ok_or_else(|| InputError::new("too few rows: there is no table of numbers"))?;
        let first = (first..rows.len())
            .find(|k| rows[*k].len() >= width && is_data(&rows[*k]))
            .unwrap_or(first);
        // A damaged row at the top is no part of the header.
        let is_point = |row: &&Vec<&str>| {
            is_data(row)
                && row.len() == width
                && row.iter().all(|cell| Quantity::of(cell).is_none())
        };
        let first = first - rows[..first].iter().rev().take_while(is_point).count();
        let [names, mut labels] = header(&lines[..first], separator, width);
        if let Some(units) = suffixes[first..].iter().find(|it| it.len() == labels.len()) {
            labels
                .iter_mut()
                .zip(units)
                .for_each(|(label, unit)| *label = format!("{label} {unit}").trim().into());
        }
        let header = Header { names: &names, labels: &labels, wanted: &options.columns };
        let (chosen, polar) = header.choose()?;
        let coherence = header.candidates(Quantity::Coherence, Some(chosen[2]))?.first().copied();

        let data: Vec<&Vec<&str>> = rows[first..].iter().filter(|row| is_data(row)).collect();
        let notation = notation(&data, &chosen, separator, options.decimal)?;
        let (mut values, mut tallies) = (Vec::new(), [(); 3].map(|()| Tally::default()));
        for ((line, _), row) in lines.iter().zip(&rows).skip(first) {
            if row.is_empty() || options.skipped.iter().any(|it| it.contains(line)) {
                continue;
            }
            let cell = |column: usize| notation.parse(row.get(column)?);
            let shifted =
                if separator == ' ' { row.len() != width } else { row.len() > labels.len() };
            let full =
                |column: usize| if says(&words(&labels[column]), "percent") { 100.0 } else { 1.0 };
            match chosen.map(cell) {
                [Some(frequency), ..] if frequency <= 0.0 => tallies[0].add(*line, 1),
                _ if coherence
                    .is_some_and(|k| cell(k).is_some_and(|it| it < LEAST_COHERENCE * full(k))) =>
                {
                    tallies[1].add(*line, 1)
                }
                [Some(frequency), Some(x), Some(y)] if !shifted => {
                    values.push((*line, [frequency, x, y]))
                }
                _ => tallies[2].add(*line, 1),
            }
        }
        if let Some(note) = tallies[2]
            .note("many lines hold no whole point")
            .filter(|_| 4 * tallies[2].count > values.len() as u64 + 8)
        {
            return Err(InputError::new(note)
                .with_help("export plain numbers, or leave those lines out with --skip-lines"));
        }
        let causes = [
            "left out frequencies that are not above 0".into(),
            format!("left out points with a coherence below {LEAST_COHERENCE}"),
            "left out lines without a whole point".into(),
        ];
        let mut notes: Vec<String> =
            tallies.iter().zip(causes).filter_map(|(it, cause)| it.note(&cause)).collect();

        let label = |k: usize| match labels[chosen[k]].as_str() {
            "" => format!("column {}", chosen[k] + 1),
            label => label.to_owned(),
        };
        let column = |k: usize| values.iter().map(|(_, row)| row[k]).collect::<Vec<_>>();
        let frequency_unit =
            options.frequency_unit.map_or_else(|| columns::radians_per_second(&label(0)), Ok)?;
        let mut parts: [Vec<f64>; 2] = [column(1), column(2)];
        let mut units = ["real part", "imaginary part"];
        if polar {
            let [gains, phases] = &mut parts;
            let decibels =
                options.decibels.map_or_else(|| columns::in_decibels(&label(1), gains), Ok)?;
            if decibels {
                gains.iter_mut().for_each(|gain| *gain = 10_f64.powf(*gain / 20.0));
            } else if let Some(k) = gains.iter().position(|gain| *gain <= 0.0) {
                return Err(InputError::new(format!(
                    "line {}: a gain of {} is no ratio",
                    values[k].0, gains[k]
                ))
                .with_help("pass --gain-unit db, or leave the line out with --skip-lines"));
            }
            let span = loopsmith_math::dense::largest(gains)
                / gains.iter().copied().fold(f64::INFINITY, f64::min);
            let degrees =
                options.degrees.map_or_else(|| columns::in_degrees(&label(2), phases, span), Ok)?;
            phases.iter_mut().filter(|_| degrees).for_each(|phase| *phase = phase.to_radians());
            units = [
                if decibels { "dB" } else { "linear" },
                if degrees { "degrees" } else { "radians" },
            ];
            if says(&words(&label(1)), "dbv dbm dbfs dbu vpp vrms") {
                notes.push(format!(
                    "`{}` is a level and no ratio, so the model's gain includes the stimulus",
                    shown(&label(1))
                ));
            }
        }
        let complex = if polar { Complex64::from_polar } else { Complex64::new };
        let point = |(k, (line, row)): (usize, &(u64, [f64; 3]))| Point {
            line: *line,
            omega: row[0] * frequency_unit,
            value: complex(parts[0][k], parts[1][k]),
        };
        let units = [unit_name(frequency_unit), units[0].into(), units[1].into()];
        Ok(Self {
            points: values.iter().enumerate().map(point).collect(),
            columns: std::array::from_fn(|k| (shown(&label(k)), units[k].clone())),
            frequency_unit,
            notes,
        })
    }
}

#[cfg(test)]
mod tests;
