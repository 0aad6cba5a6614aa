//! The cells of a line.

/// What stands between cells. A space stands for any run of white space.
pub(in crate::files) const SEPARATORS: [char; 5] = [';', '\t', ',', '|', ' '];

const COMMENT_MARKS: [&str; 4] = ["#", "%", "//", "!"];

/// The line without its comment mark, if it has one.
pub(in crate::files) fn uncommented(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let mark = COMMENT_MARKS.iter().find(|mark| line.starts_with(**mark))?;
    Some(line.trim_start_matches(mark))
}

fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\0' | '\x1a')
}

/// The cells, without padding or quotes.
pub(in crate::files) fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = rest?.trim_start_matches(|c| is_padding(c) && (c != separator || c == ' '));
        if separator == ' ' && text.is_empty() {
            return None;
        }
        // An even number of quotes lies before the separator that ends a quoted cell.
        let (opened, mut inside) = (text.starts_with('"'), false);
        let ends = |byte: u8| {
            inside ^= opened && byte == b'"';
            !inside && (byte == separator as u8 || (separator == ' ' && byte == b'\t'))
        };
        let end = text.bytes().position(ends);
        rest = end.map(|end| &text[end + 1..]);
        let cell = text[..end.unwrap_or(text.len())].trim_end_matches(is_padding);
        let bare = |quote| cell.strip_prefix(quote)?.strip_suffix(quote);
        Some(bare('"').or_else(|| bare('\'')).map_or(cell, |cell| cell.trim_matches(is_padding)))
    })
}

/// The cells up to the last that is not empty.
pub(in crate::files) fn filled(line: &str, separator: char) -> Vec<&str> {
    let mut cells: Vec<&str> = split(line, separator).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// Text from the file, cut short and safe to show.
pub(in crate::files) fn shown(text: &str) -> String {
    text.chars().take(60).map(|letter| if letter.is_control() { '�' } else { letter }).collect()
}

/// The seconds since midnight in a cell such as `10:15:02.5` or `2024-03-01T10:15:02Z`.
pub(in crate::files) fn time_of_day(cell: &str) -> Option<f64> {
    let (before, rest) = cell.split_once(':')?;
    let (minutes, rest) = rest.split_once(':')?;
    let hours: u8 = before.rsplit(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
    let seconds = rest.split(|c: char| !c.is_ascii_digit() && c != '.' && c != ',').next()?;
    let hours = if rest.ends_with(['M', 'm']) {
        hours % 12 + if rest.contains(['P', 'p']) { 12 } else { 0 }
    } else {
        hours
    };
    let minutes = 60.0 * f64::from(hours) + f64::from(minutes.parse::<u8>().ok()?);
    Some(60.0 * minutes + seconds.replace(',', ".").parse::<f64>().ok()?)
}
