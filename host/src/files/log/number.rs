//! Numbers with either decimal mark.

/// What separates the whole part of a number from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in 1.5.
    Point,
    /// As in 1,5.
    Comma,
}

/// Marks that only ever group digits.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// How the numbers of one column are written.
#[derive(Clone, Copy, Debug)]
pub(in crate::files) struct Notation {
    pub mark: DecimalMark,
    /// Whether the other mark has been seen to group thousands.
    pub grouped: bool,
}

impl Notation {
    /// The value of a cell, if it is a finite number in this notation.
    pub fn parse(self, cell: &str) -> Option<f64> {
        let plain = (self.mark == DecimalMark::Point).then(|| cell.parse().ok()).flatten();
        plain.or_else(|| self.parse_dressed(cell)).filter(|value: &f64| value.is_finite())
    }

    fn parse_dressed(self, cell: &str) -> Option<f64> {
        let (mark, other) = if self.mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
        // Spreadsheets keep a number as text behind an apostrophe.
        let cell = cell.strip_prefix('\'').unwrap_or(cell);
        let is_grouping = |letter: char| SPACERS.contains(&letter) || letter == other;
        if cell.contains(is_grouping) {
            let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
            let mut groups = whole.trim_start_matches(['-', '+', '−']).split(is_grouping);
            let leads = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
            let sound = groups.next().is_some_and(leads) && groups.all(|group| group.len() == 3);
            let sure = self.grouped || !cell.contains(other) || cell.contains(mark);
            if !sound || !sure || fraction.contains(is_grouping) {
                return None;
            }
        }
        let plain = |letter| match letter {
            '−' | '–' => '-',
            'd' | 'D' => 'e',
            '０'..='９' => char::from(b'0' + (u32::from(letter) - u32::from('０')) as u8),
            _ if letter == mark => '.',
            _ => letter,
        };
        let text: String = cell.chars().filter(|letter| !is_grouping(*letter)).map(plain).collect();
        text.parse().ok().filter(|_| !text.ends_with('.') || mark == '.')
    }
}

fn reads_as(mark: DecimalMark, cell: &str) -> bool {
    Notation { mark, grouped: true }.parse(cell).is_some()
}

/// Whether the cell is a number in some notation.
pub(in crate::files) fn is_number(cell: &str) -> bool {
    reads_as(DecimalMark::Point, cell) || reads_as(DecimalMark::Comma, cell)
}

/// The mark that most of the cells that can be read in only one way have.
pub(in crate::files) fn evident_mark<'a>(
    cells: impl Iterator<Item = &'a str>,
) -> Option<DecimalMark> {
    let vote = |cell| {
        i64::from(reads_as(DecimalMark::Point, cell))
            - i64::from(reads_as(DecimalMark::Comma, cell))
    };
    match cells.map(vote).sum::<i64>() {
        0 => None,
        1.. => Some(DecimalMark::Point),
        _ => Some(DecimalMark::Comma),
    }
}
