//! A first or last line that the start or the end of a capture has cut short.

use super::cells::filled;
use super::layout::Layout;

/// The fewest rows that show what a whole one looks like.
const FEWEST_ROWS: usize = 8;

/// What the whole rows of a log have in common.
pub(super) struct Ends {
    /// The number of cells, if all agree.
    cells: Option<usize>,
    /// For the two columns: the characters after the decimal mark if all agree, and whether a
    /// final 0 shows that they are meant to.
    decimals: [Option<(usize, bool)>; 2],
    /// The last sample, and the greatest steps so far.
    last: Option<[f64; 2]>,
    steps: [f64; 2],
}

fn decimals(cell: &str) -> usize {
    cell.split_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len())
}

fn common(mut values: impl Iterator<Item = usize>) -> Option<usize> {
    values.next().filter(|first| values.all(|it| it == *first))
}

impl Ends {
    pub fn of(layout: &Layout, lines: &[(u64, String)]) -> Self {
        let inner = lines.get(1..lines.len().saturating_sub(1)).unwrap_or_default();
        let whole = inner.iter().filter(|(_, text)| layout.read(text, None).is_ok());
        let mut rows: Vec<Vec<&str>> =
            whole.map(|(_, text)| filled(text, layout.separator)).collect();
        rows.truncate(if rows.len() < FEWEST_ROWS { 0 } else { rows.len() - 1 });
        let of_column = |column: usize| {
            let count =
                common(rows.iter().map(|row| decimals(row[column]))).filter(|it| *it > 0)?;
            Some((count, rows.iter().any(|row| row[column].ends_with('0'))))
        };
        let cells = common(rows.iter().map(Vec::len));
        Self { cells, decimals: layout.columns.map(of_column), last: None, steps: [0.0; 2] }
    }

    pub fn take(&mut self, sample: [f64; 2]) {
        let last = self.last.replace(sample).unwrap_or(sample);
        (0..2).for_each(|k| self.steps[k] = self.steps[k].max((sample[k] - last[k]).abs()));
    }

    /// Whether the line lacks cells. At the start of a capture, the others are then shifted.
    pub fn is_short(&self, layout: &Layout, line: &str) -> bool {
        self.cells.is_some_and(|usual| filled(line, layout.separator).len() < usual)
    }

    /// Whether the last line of the file stops inside one of the sample's numbers.
    pub fn is_cut(&self, layout: &Layout, line: &str, sample: [f64; 2], terminated: bool) -> bool {
        let cells = filled(line, layout.separator);
        let Some(k) = layout.columns.iter().position(|column| column + 1 == cells.len()) else {
            return false;
        };
        let cell = cells[cells.len() - 1];
        let fewer =
            |(usual, fixed): (usize, bool)| decimals(cell) < usual && (fixed || !terminated);
        // Losing a digit of its whole part takes a number to a tenth.
        let leaps = |last: [f64; 2]| {
            sample[k].abs() < 0.2 * last[k].abs() && (sample[k] - last[k]).abs() > self.steps[k]
        };
        line.ends_with(cell)
            && (self.decimals[k].is_some_and(fewer)
                || !terminated
                    && (self.is_short(layout, line)
                        || decimals(cell) == 0 && self.last.is_some_and(leaps)))
    }
}
