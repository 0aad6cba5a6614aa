//! Works out from the first lines of a log how it is laid out, and reads its rows accordingly.

use loopsmith_math::error::InputError;

use super::cells::{SEPARATORS, filled, shown, split, time_of_day, uncommented};
use super::number::{DecimalMark, Notation, evident_mark, is_number};

/// The most lines between a header and the data: units, rules and the like.
const HEADER_ROWS: usize = 4;

/// The most columns listed in a message.
const MOST_LISTED: usize = 40;

pub(super) struct Layout {
    pub separator: char,
    /// Empty without a header.
    pub names: Vec<String>,
    pub columns: [usize; 2],
    /// Of the two columns, and of any other.
    notations: [Notation; 3],
    /// The most cells that a row may fill.
    pub width: usize,
    /// Whether the first column holds numbers, so that a label there marks a row of totals.
    starts_with_number: bool,
    /// The index of the first line that is no title, header or row of units.
    pub start: usize,
    /// Whether a blank line follows every row.
    pub double_spaced: bool,
}

/// A name in lower case and without its unit: `Speed [rpm]` is `speed`.
fn plain_name(name: &str) -> String {
    let end = name.find(['(', '[', '/']).filter(|at| *at > 0).unwrap_or(name.len());
    name[..end].trim().to_lowercase()
}

pub(in crate::files) fn is_data(cells: &[&str]) -> bool {
    cells.iter().filter(|cell| is_number(cell)).take(2).count() == 2
}

/// Whether the cell looks like several. A space within a date or a remark is no sign of that.
fn is_uncut(cell: &str) -> bool {
    let other = |letter: char| letter != ' ' && SEPARATORS.contains(&letter);
    let numbers = cell.contains(' ') && cell.split_whitespace().all(is_number);
    (numbers || cell.contains(other)) && !is_number(cell)
}

/// Whether the row is `,0,1,…`: the header that pandas writes for columns without names.
fn is_numbering(row: &[&str]) -> bool {
    row[0].is_empty() && row[1..].iter().zip(0_usize..).all(|(cell, k)| *cell == k.to_string())
}

/// The separator that makes the most lines rows of numbers, and leaves the least else in them.
pub(in crate::files) fn separator(lines: &[&str]) -> char {
    let merit = |separator: &char| {
        let rows = lines.iter().map(|line| filled(line, *separator)).filter(|row| is_data(row));
        let text = |row: Vec<&str>| row.iter().filter(|cell| is_uncut(cell)).count();
        let (rows, text) = rows.fold((0, 0), |(rows, all), row| (rows + 1, all + text(row)));
        // A title has spaces whatever the separator is.
        let header = lines.iter().take(1).any(|line| line.contains(*separator));
        (rows, std::cmp::Reverse(text), header && (rows == 0 || *separator != ' '))
    };
    SEPARATORS.into_iter().rev().max_by_key(merit).unwrap_or(',')
}

/// The cells of a header. Between spaces, a unit in brackets belongs to the name before it, and
/// names have spaces of their own if wider gaps then part `width` of them.
pub(in crate::files) fn header_cells(line: &str, separator: char, width: usize) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    // A header may start with `#` as a comment mark or as the name of a counter.
    let text = uncommented(line).filter(|rest| separator == ' ' || !rest.starts_with(separator));
    for cell in filled(text.unwrap_or(line), separator) {
        match names.last_mut() {
            Some(last)
                if separator == ' '
                    && cell.starts_with(['(', '['])
                    && !last.ends_with([')', ']']) =>
            {
                *last = format!("{last} {cell}");
            }
            _ => names.push(cell.replace("\"\"", "\"")),
        }
    }
    let wide = text.unwrap_or(line).split("  ").map(str::trim).filter(|name| !name.is_empty());
    if separator == ' ' && names.len() > width && wide.clone().count() == width {
        return wide.map(str::to_owned).collect();
    }
    names
}

/// The columns of that name: exactly, or else in another case, or else without the unit.
fn matches(names: &[String], wanted: &str) -> Vec<usize> {
    let forms: [fn(&str) -> String; 3] = [str::to_owned, str::to_lowercase, plain_name];
    let (wanted, lower) = (wanted.trim(), wanted.trim().to_lowercase());
    let found = forms.into_iter().zip([wanted, &lower, &lower]).map(|(form, wanted)| {
        (0..names.len()).filter(|k| form(&names[*k]) == wanted).collect::<Vec<_>>()
    });
    { found }.find(|found| !found.is_empty()).unwrap_or_default()
}

pub(in crate::files) fn find_column(
    names: &[String],
    width: usize,
    wanted: &str,
) -> Result<usize, InputError> {
    match (&matches(names, wanted)[..], wanted.trim().parse::<usize>()) {
        ([column], _) => Ok(*column),
        ([], Ok(number)) if (1..=width).contains(&number) => Ok(number - 1),
        ([], _) => {
            let listed: Vec<String> =
                names.iter().take(MOST_LISTED).map(|name| format!("`{}`", shown(name))).collect();
            let known = match names.len() {
                0 => format!("the file has no header, so give a number from 1 to {width}"),
                1..=MOST_LISTED => {
                    format!("the columns are {}, or 1 to {width} by number", listed.join(", "))
                }
                _ => format!(
                    "the columns are {} and more, or 1 to {width} by number",
                    listed.join(", ")
                ),
            };
            Err(InputError::new(format!("there is no column `{}`: {known}", shown(wanted))))
        }
        ([first, second, ..], _) => Err(InputError::new(format!(
            "columns {} and {} are both named `{}`",
            first + 1,
            second + 1,
            shown(wanted)
        ))
        .with_help("give the column by its number")),
    }
}

/// The first line with numbers in most of the columns that usually hold them, and its followers' width.
pub(in crate::files) fn first_data(rows: &[Vec<&str>]) -> Option<(usize, usize)> {
    let data: Vec<&Vec<&str>> = rows.iter().filter(|row| is_data(row)).collect();
    let mut widths: Vec<usize> = data.iter().map(|row| row.len()).collect();
    widths.sort_unstable();
    let width = *widths.get(widths.len() / 2)?;
    let holds = |row: &[&str], k: usize| row.get(k).is_some_and(|cell| is_number(cell));
    let usual = |k: &usize| 2 * data.iter().filter(|row| holds(row, *k)).count() > data.len();
    let usual: Vec<usize> = (0..width).filter(usual).collect();
    let labelled = |row: &[&str], k: usize| {
        row.get(k).is_some_and(|cell| {
            !cell.is_empty() && !is_number(cell) && cell.parse::<f64>().is_err()
        })
    };
    let fits = |row: &Vec<&str>| {
        let numbers = usual.iter().filter(|k| holds(row, **k)).count();
        let labels = usual.iter().filter(|k| labelled(row, **k)).count();
        is_data(row) && 2 * numbers > usual.len() && labels == 0 && !is_numbering(row)
    };
    Some((rows.iter().position(fits).or_else(|| rows.iter().position(|row| is_data(row)))?, width))
}

impl Layout {
    pub fn of(
        lines: &[(u64, String)],
        wanted: [&str; 2],
        decimal: Option<DecimalMark>,
    ) -> Result<Self, InputError> {
        let texts: Vec<&str> = lines.iter().map(|(_, text)| text.as_str()).collect();
        let written: Vec<&str> =
            texts.iter().map(|line| if uncommented(line).is_some() { "" } else { line }).collect();
        let separator = separator(&written);
        let rows: Vec<Vec<&str>> = written.iter().map(|line| filled(line, separator)).collect();
        let Some((first, usual_width)) = first_data(&rows) else {
            return Err(InputError::new(match rows.iter().flatten().any(|cell| is_number(cell)) {
                true => format!("there are no two columns of numbers in the first {} lines", lines.len()),
                false => format!("too few rows: there is no number in the first {} lines", lines.len()),
            })
.with_help("a log has a row for each sample, with commas, semicolons, tabs or spaces between its columns"));
        };

        // The header is the last line above the data that has the names, or else the top one of
        // those just above it that are as wide as it.
        let headers: Vec<Vec<String>> =
            texts.iter().map(|line| header_cells(line, separator, usual_width)).collect();
        let has = |k: usize, name: &str| !matches(&headers[k], name).is_empty();
        let named =
            |k: &usize| wanted.iter().all(|name| has(*k, name) || name.parse::<usize>().is_ok());
        let by_name = wanted
            .iter()
            .any(|name| name.parse::<usize>().is_err())
            .then(|| (0..first).rev().find(named).or_else(|| (first..texts.len()).find(named)));
        let above = (0..first).rev().filter(|k| !headers[*k].is_empty()).take(HEADER_ROWS);
        let wide: Vec<usize> = above.take_while(|k| headers[*k].len() >= usual_width).collect();
        let by_place = wide.iter().rev().find(|k| !rows[**k].is_empty()).or(wide.first()).copied();
        let by_name = by_name.flatten();
        let header = by_name.or(by_place).or_else(|| {
            let partly = |k: &usize| {
                wanted.iter().any(|name| name.parse::<usize>().is_err() && has(*k, name))
            };
            (0..first).rev().find(partly)
        });
        let mut names = header.map_or(Vec::new(), |k| headers[k].clone());
        if separator == ' ' && names.len() != usual_width {
            if let Some(k) = by_name {
                return Err(InputError::new(format!(
                    "line {}: the header has {} words, but the rows have {usual_width} columns",
                    lines[k].0,
                    names.len()
                ))
                .with_help("give the columns by number, from 1"));
            }
            names.clear();
        }
        // More cells than names are the sign of decimal commas between commas, or of row labels.
        let narrow = (0..first).rev().find(|k| !rows[*k].is_empty()).filter(|k| {
            separator == ','
                && rows[*k].len() > 1
                && header.is_none()
                && 2 * rows[*k].len() == usual_width
        });
        if let Some(k) = narrow.or(header.filter(|_| (1..usual_width).contains(&names.len()))) {
            let named_cells = split(texts[k], separator).count();
            if named_cells < usual_width {
                return Err(InputError::new(format!(
                    "line {}: the header has {named_cells} columns, but the rows have {usual_width}", lines[k].0
                ))
                .with_help("name every column; with decimal commas, separate the columns by semicolons"));
            }
        }
        let width = names.len().max(usual_width);
        let columns =
            [find_column(&names, width, wanted[0])?, find_column(&names, width, wanted[1])?];
        if columns[0] == columns[1] {
            return Err(InputError::new("the input and the output are the same column"));
        }

        let after = by_name.or(by_place).map_or(first, |k| k + 1);
        let has_value = |row: &Vec<&str>| {
            columns.iter().any(|k| row.get(*k).is_some_and(|cell| is_number(cell)))
        };
        let from = if by_name.is_some() { after } else { after.max(first) };
        let start = (from..rows.len()).find(|k| has_value(&rows[*k])).unwrap_or(from);
        let data: Vec<&Vec<&str>> = rows[start..].iter().filter(|row| is_data(row)).collect();
        let notation = |columns: &[usize]| notation(&data, columns, separator, decimal);
        let numbered = data.iter().filter(|row| is_number(row[0])).count();
        let body = &rows[start..rows.iter().rposition(|row| is_data(row)).unwrap_or(0).max(start)];
        let others = Notation {
            grouped: false,
            mark: evident_mark(data.iter().flat_map(|row| row.iter().copied()))
                .unwrap_or(DecimalMark::Point),
        };
        Ok(Self {
            separator,
            names,
            columns,
            notations: [notation(&columns[..1])?, notation(&columns[1..])?, others],
            width,
            starts_with_number: 10 * numbered > 9 * data.len(),
            start,
            double_spaced: body.len() > 4 && body.iter().skip(1).step_by(2).all(Vec::is_empty),
        })
    }

    pub fn name(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        name.map_or_else(|| format!("column {}", column + 1), |name| shown(name))
    }

    /// Whether the line is empty, or a comment that is no sample struck out.
    pub fn is_blank(&self, line: &str) -> bool {
        let is_remark = |rest: &str| !split(rest, self.separator).skip(1).any(is_number);
        split(line, self.separator).all(str::is_empty) || uncommented(line).is_some_and(is_remark)
    }

    /// The sample on a line and the number in the column `clock`, or why the line has no sample.
    pub fn read(
        &self,
        line: &str,
        clock: Option<usize>,
    ) -> Result<([f64; 2], Option<f64>), String> {
        let (mut cells, mut time, mut count, mut label) = ([""; 2], None, 0, "");
        for (k, cell) in split(line, self.separator).enumerate() {
            count = if cell.is_empty() { count } else { k + 1 };
            if let Some(which) = self.columns.iter().position(|column| *column == k) {
                cells[which] = cell;
            } else if k == 0 && cell.starts_with(|c: char| c.is_alphabetic() || "#%/!".contains(c))
            {
                label = cell;
            } else if clock == Some(k) {
                time = self.notations[2].parse(cell).or_else(|| time_of_day(cell));
            }
        }
        let value = |which: usize| {
            self.notations[which].parse(cells[which]).ok_or_else(|| {
                let name = self.name(self.columns[which]);
                match cells[which] {
                    _ if count == 0 => "the line is empty, which leaves a gap".into(),
                    _ if uncommented(line).is_some() => {
                        format!("`{}` is no sample, and may stand for a gap", shown(line.trim()))
                    }
                    "" => format!("`{name}` has no value, which leaves a gap"),
                    cell if is_number(cell) => format!(
                        "`{}` in `{name}` has another decimal mark than the rows above",
                        shown(cell)
                    ),
                    cell => format!("`{}` in `{name}` is not a number", shown(cell)),
                }
            })
        };
        let sample = [value(0)?, value(1)?];
        // A comma too many may be a decimal one, and between spaces a missing cell shifts the rest.
        let shifted = if self.separator == ' ' {
            count != self.width
        } else {
            count > self.width && self.separator == ','
        };
        if shifted {
            return Err(format!("the row has {count} cells, where {} are expected", self.width));
        }
        let is_total =
            self.starts_with_number && !label.is_empty() && label.parse::<f64>().is_err();
        if is_total || uncommented(line).is_some() {
            return Err(format!("the row starts with `{}`, and so is no sample", shown(label)));
        }
        Ok((sample, time))
    }
}

/// How the numbers in `columns` are written: as their own cells show, or else the other columns'.
pub(in crate::files) fn notation(
    data: &[&Vec<&str>],
    columns: &[usize],
    separator: char,
    stated: Option<DecimalMark>,
) -> Result<Notation, InputError> {
    let own = || data.iter().flat_map(|row| columns.iter().filter_map(|k| row.get(*k).copied()));
    let all = || data.iter().flat_map(|row| row.iter().copied());
    let marked = |mark: char| own().find(|cell| cell.contains(mark) && is_number(cell));
    let evident = stated.or_else(|| evident_mark(own()));
    let mark = match (evident, evident_mark(all()), marked(',')) {
        (Some(mark), _, _) => mark,
        (None, Some(DecimalMark::Comma), None) if marked('.').is_none() => DecimalMark::Comma,
        (None, Some(DecimalMark::Comma), Some(_)) => DecimalMark::Comma,
        (None, None | Some(DecimalMark::Point), None) => DecimalMark::Point,
        (None, None, Some(_)) if separator == ';' => DecimalMark::Comma,
        (None, _, cell) => {
            let cell = shown(cell.or(marked('.')).unwrap_or_default());
            return Err(InputError::new(format!(
                "the mark in `{cell}` may be a decimal one or group thousands"
            ))
            .with_help("pass --decimal comma or --decimal point"));
        }
    };
    let both = own().any(|cell| cell.contains(',') && cell.contains('.') && is_number(cell));
    Ok(Notation { mark, grouped: both || stated.is_some() })
}
