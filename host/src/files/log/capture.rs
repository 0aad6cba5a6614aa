//! What a serial monitor adds to a log: a time stamp before each line, and a label before each value.

use std::collections::HashMap;

use super::cells::{time_of_day, uncommented};
use super::number::is_number;

/// The fewest lines on which a label stands, and the most labels.
const FEWEST_LINES: usize = 3;
const MOST_LABELS: usize = 200;

/// Turns the lines of a capture into the rows of a plain table.
pub(super) struct Capture {
    stamped: bool,
    /// Empty if the values have none.
    labels: Vec<String>,
    /// Whether each value has a line of its own, and then those of the row so far.
    spread: bool,
    row: Vec<String>,
}

/// The seconds in a stamp such as `14:03:58.010 -> ` or `[14:03:58.010] `, and the rest of the line.
pub(super) fn stamp(line: &str) -> Option<(f64, &str)> {
    let (stamp, rest) = match line.trim_start().strip_prefix('[') {
        Some(rest) => rest.split_once(']')?,
        None => line.split_once('>').filter(|(stamp, _)| stamp.ends_with([' ', '-']))?,
    };
    let plain = stamp.chars().all(|it| it.is_ascii_digit() || " :.-/TAPM".contains(it));
    Some((time_of_day(stamp).filter(|_| plain)?, rest.strip_prefix(' ').unwrap_or(rest)))
}

/// Each `label:value` or `label=value` of a line, without any unit after the value.
fn pairs(mut line: &str) -> Vec<(&str, &str)> {
    let mut pairs: Vec<(&str, &str)> = Vec::new();
    while let Some((before, after)) = line.split_once([':', '=']) {
        line = after.trim_start();
        let own = before
            .rsplit([',', ';', '\t', '|'])
            .next()
            .unwrap_or(before)
            .trim_end_matches([' ', '"']);
        let mut label = own.trim_start_matches(|it: char| !it.is_alphabetic());
        if !before.contains([',', ';', '\t', '|'])
            && pairs.first().is_some_and(|it| !it.0.contains(' '))
        {
            // With only spaces between pairs, an earlier word is the last value's unit.
            label = label.rsplit(' ').next().unwrap_or(label);
        }
        if label.is_empty() {
            continue;
        }
        let ends = |(at, letter): &(usize, char)| match letter {
            ',' => !line[at + 1..].starts_with(|it: char| it.is_ascii_digit()),
            _ => letter.is_whitespace() || ";|}".contains(*letter),
        };
        let (value, rest) =
            line.split_at(line.char_indices().find(ends).map_or(line.len(), |it| it.0));
        let bare = value.trim_end_matches(|it: char| it.is_alphabetic() || "%°/".contains(it));
        pairs.push((label, if bare.is_empty() { value } else { bare }));
        line = rest;
    }
    pairs
}

impl Capture {
    /// `None` unless most of `lines` have stamps or labels.
    pub fn of(lines: &[(u64, String)]) -> Option<Self> {
        let written = lines
            .iter()
            .map(|it| it.1.as_str())
            .filter(|it| !it.trim().is_empty() && uncommented(it).is_none());
        let most = |count: usize| 2 * count > written.clone().count();
        let stamped = most(written.clone().filter_map(stamp).count());
        let (mut seen, mut labelled, mut alone) = (HashMap::<&str, [usize; 2]>::new(), 0, 0);
        for line in written.clone() {
            let mut found = pairs(stamp(line).map_or(line, |it| it.1));
            found.retain(|(_, value)| is_number(value));
            labelled += usize::from(!found.is_empty());
            alone += usize::from(found.len() == 1);
            for (label, _) in found {
                let place = seen.len();
                seen.entry(label).or_insert([place, 0])[1] += 1;
            }
        }
        let commonest = seen.values().map(|it| it[1]).max().unwrap_or(0);
        let mut usual: Vec<_> = seen.into_iter().filter(|(_, it)| 2 * it[1] > commonest).collect();
        usual.sort_by_key(|(_, it)| it[0]);
        let mut labels: Vec<String> = usual.into_iter().map(|it| it.0.to_owned()).collect();
        let spread = 2 * alone > labelled;
        if !most(labelled) || commonest < FEWEST_LINES || !(2..=MOST_LABELS).contains(&labels.len())
        {
            labels.clear();
        } else if !spread {
            // The first line may be cut short, so the order is that of a whole one.
            let in_order = |line: &str| -> Vec<String> {
                let all = pairs(stamp(line).map_or(line, |it| it.1))
                    .into_iter()
                    .map(|it| it.0.to_owned());
                all.filter(|it| labels.contains(it)).collect()
            };
            labels = written
                .map(in_order)
                .find(|it| {
                    labels.iter().all(|label| it.contains(label)) && it.len() == labels.len()
                })
                .unwrap_or(labels);
        }
        let row = vec![String::new(); labels.len()];
        (stamped || !labels.is_empty()).then_some(Self { stamped, labels, spread, row })
    }

    /// The header that the labels make.
    pub fn header(&self) -> Option<String> {
        (!self.labels.is_empty()).then(|| self.labels.join(";"))
    }

    /// Rewrites a line as a row. False if its values are kept for a row that a later line ends.
    pub fn rewrite(&mut self, text: &mut String) -> bool {
        if let Some((_, rest)) = stamp(text).filter(|_| self.stamped) {
            text.drain(..text.len() - rest.len());
        }
        let (mut any, mut ended) = (false, !self.spread);
        let commented = self.labels.is_empty() || uncommented(text).is_some();
        for (label, value) in if commented { Vec::new() } else { pairs(text) } {
            let Some(column) = self.labels.iter().position(|it| it == label) else { continue };
            // A label that comes twice has lost the end of a line, and spoils its cell.
            let cell = &mut self.row[column];
            *cell = if cell.is_empty() { value.to_owned() } else { format!("{cell} and {value}") };
            (any, ended) = (true, ended || column + 1 == self.labels.len());
        }
        if any && ended {
            *text = self.row.join(";");
            self.row.iter_mut().for_each(String::clear);
        }
        !any || ended
    }
}
