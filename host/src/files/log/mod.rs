//! Logged experiments, as people save them: two columns of numbers, read as a stream.
//!
//! The first lines settle the separator, the header and the decimal mark. Rows that lack a number
//! before the first sample or after the last are left out with a note. Between samples they are a
//! gap, which is refused, or on request reported to the caller, and never closed up.

mod cells;
mod clock;
mod code_page;
mod layout;
mod lines;
mod number;

use std::collections::VecDeque;
use std::io::Read;

use clock::{Clock, Tick};
use layout::Layout;
use lines::Lines;
use loopsmith_math::error::InputError;
pub use number::DecimalMark;

/// The lines, and their bytes, from which the layout is worked out.
const SAMPLE_LINES: usize = 2000;
const SAMPLE_BYTES: usize = 4 << 20;

/// How to read a log.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Whether to report gaps as [`Row::Gap`], and not refuse them.
    pub skip_gaps: bool,
    /// The decimal mark, for a file that does not show it.
    pub decimal: Option<DecimalMark>,
}

/// What comes next in a log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Row {
    /// The values of the two columns.
    Sample([f64; 2]),
    /// The samples before and after this are not neighbours in time.
    Gap,
}

/// Something that happened on some lines: how often, and where first.
#[derive(Clone, Debug, Default)]
struct Tally {
    count: u64,
    first: u64,
}

impl Tally {
    fn add(&mut self, line: u64, count: u64) {
        self.first = if self.count == 0 { line } else { self.first };
        self.count += count;
    }
}

/// The lines without a sample since the last one.
struct Stretch {
    line: u64,
    cause: String,
    /// Those that are neither blank nor comments.
    written: Tally,
    lines: u64,
}

/// A log being read.
pub struct Log<R> {
    lines: Lines<R>,
    ahead: VecDeque<(u64, String)>,
    layout: Layout,
    clock: Option<Clock>,
    options: Options,
    text: String,
    /// A sample that waits behind a gap.
    waiting: Option<[f64; 2]>,
    stretch: Option<Stretch>,
    started: bool,
    leading: Tally,
    gaps: Tally,
    jumps: Tally,
    /// The line on which a time first stood twice.
    repeat: Option<u64>,
}

impl<R: Read> Log<R> {
    /// Starts on a stream of UTF-8. Each of `columns` is a name from the header, or a number from 1.
    ///
    /// # Errors
    /// If the text is no table of numbers, lacks one of the columns, or is ambiguous.
    pub fn open(stream: R, columns: [&str; 2], options: Options) -> Result<Self, InputError> {
        let (mut lines, mut ahead, mut bytes) = (Lines::new(stream), Vec::new(), 0);
        let mut text = String::new();
        while ahead.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES {
            let Some(number) = lines.read(&mut text)? else { break };
            bytes += text.len();
            ahead.push((number, text.clone()));
        }
        code_page::recode_header(&mut ahead, columns);
        let layout = Layout::of(&ahead, columns, options.decimal)?;
        ahead.drain(..layout.start);
        Ok(Self {
            clock: Clock::find(&layout, &ahead)?,
            lines,
            ahead: ahead.into(),
            layout,
            options,
            text,
            waiting: None,
            stretch: None,
            started: false,
            leading: Tally::default(),
            gaps: Tally::default(),
            jumps: Tally::default(),
            repeat: None,
        })
    }

    /// The two columns' names, as the file has them.
    pub fn names(&self) -> [String; 2] {
        self.layout.columns.map(|column| self.layout.name(column))
    }

    /// The time between rows, in an unknown unit, if a column of times shows it.
    pub fn period(&self) -> Option<f64> {
        self.clock.as_ref()?.period(&self.layout)
    }

    /// The next row, or `None` at the end.
    ///
    /// # Errors
    /// By line, at a gap, or where the stream cannot be read.
    pub fn next_row(&mut self) -> Result<Option<Row>, InputError> {
        if let Some(sample) = self.waiting.take() {
            return Ok(Some(Row::Sample(sample)));
        }
        loop {
            let line = match self.ahead.pop_front() {
                Some((line, text)) => {
                    self.text = text;
                    line
                }
                None => match self.lines.read(&mut self.text)? {
                    Some(line) => line,
                    None => return Ok(None),
                },
            };
            let clock = self.clock.as_ref().map(Clock::column);
            match self.layout.read(&self.text, clock) {
                Ok((sample, time)) => return self.accept(line, sample, time).map(Some),
                Err(cause) => {
                    let blank = self.layout.is_blank(&self.text);
                    let new = || Stretch { line, cause, written: Tally::default(), lines: 0 };
                    let stretch = self.stretch.get_or_insert_with(new);
                    stretch.lines += 1;
                    if !blank {
                        stretch.written.add(line, 1);
                    }
                }
            }
        }
    }

    fn accept(
        &mut self,
        line: u64,
        sample: [f64; 2],
        time: Option<f64>,
    ) -> Result<Row, InputError> {
        let tick = self.clock.as_mut().and_then(|clock| clock.tick(time));
        if tick == Some(Tick::Repeat) {
            // Times that repeat may have run out of digits, and would then seem to jump too.
            (self.clock, self.repeat) = (None, Some(line));
        }
        // Blank lines and comments stand for no sample where the times go on, or where every row has one.
        let spacing = |stretch: &Stretch| {
            stretch.written.count == 0
                && (tick == Some(Tick::Next) || (self.layout.double_spaced && stretch.lines == 1))
        };
        match self.stretch.take().filter(|stretch| !spacing(stretch)) {
            Some(stretch) if !self.started => self.leading = stretch.written,
            Some(Stretch { line, cause, .. }) if !self.options.skip_gaps => {
                return Err(InputError::new(format!("line {line}: {cause}"))
                    .with_help("mend the line, or pass --skip-gaps to fit around it"));
            }
            Some(stretch) => {
                self.gaps.add(stretch.line, stretch.lines);
                self.waiting = Some(sample);
            }
            None if tick == Some(Tick::Jump) => {
                self.jumps.add(line, 1);
                self.waiting = Some(sample);
            }
            None => {}
        }
        self.started = true;
        Ok(if self.waiting.is_some() { Row::Gap } else { Row::Sample(sample) })
    }

    /// After the last row: what was left out or worked around, in sentences.
    ///
    /// # Errors
    /// If no line held a sample.
    pub fn finish(self) -> Result<Vec<String>, InputError> {
        if !self.started {
            let cause =
                self.stretch.map(|Stretch { line, cause, .. }| format!(" (line {line}: {cause})"));
            let cause = cause.unwrap_or_default();
            return Err(InputError::new(format!(
                "too few rows: none has a number in both columns{cause}"
            )));
        }
        let trailing = self.stretch.map(|stretch| stretch.written).unwrap_or_default();
        let notes = [
            (self.leading, "left out lines without a sample before the first one"),
            (self.gaps, "fitted around lines without a sample"),
            (self.jumps, "fitted around gaps where the time column jumps"),
            (trailing, "left out lines without a sample after the last one"),
        ];
        let note =
            |(Tally { count, first }, what)| format!("{what}: {count}, the first at line {first}");
        let repeat = self.repeat.map(|line| {
            format!(
                "the time repeats at line {line}; from there each row counts as the next sample"
            )
        });
        Ok(notes.into_iter().filter(|(tally, _)| tally.count > 0).map(note).chain(repeat).collect())
    }
}

#[cfg(test)]
mod tests;
