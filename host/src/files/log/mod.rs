//! Logged experiments, as people save them: two columns of numbers, read as a stream.
//!
//! The first lines settle the separator, the header and the decimal mark. Rows that lack a number
//! before the first sample or after the last are left out with a note. Between samples they are a
//! gap, which is refused, or on request reported to the caller, and never closed up.

mod capture;
pub(super) mod cells;
mod clock;
mod code_page;
mod ends;
pub(super) mod layout;
pub(super) mod lines;
mod number;
mod period;

use std::collections::VecDeque;
use std::io::Read;
use std::ops::RangeInclusive;

use capture::Capture;
use clock::{Clock, Tick};
use ends::Ends;
use layout::Layout;
use lines::Lines;
use loopsmith_math::error::InputError;
pub use number::DecimalMark;
pub use period::Period;

use super::quantity::frequency_column;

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
pub(super) struct Tally {
    pub count: u64,
    first: u64,
}

impl Tally {
    /// The sentence for it, if it happened at all.
    pub fn note(&self, what: &str) -> Option<String> {
        (self.count > 0)
            .then(|| format!("{what}: {}, the first at line {}", self.count, self.first))
    }

    pub fn add(&mut self, line: u64, count: u64) {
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
    capture: Option<Capture>,
    layout: Layout,
    ends: Ends,
    period: Option<Period>,
    is_response: bool,
    skipped: Vec<RangeInclusive<u64>>,
    /// The line of the last sample.
    line: u64,
    /// Lines at the ends that are cut short.
    cut: Vec<u64>,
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

/// Whether the columns are those of a frequency response, and the frequency sweeps one way.
fn is_sweep(layout: &Layout, lines: &[(u64, String)]) -> bool {
    let Some(column) = frequency_column(&layout.names) else { return false };
    let read = |(_, text): &(u64, String)| {
        let (sample, other) = layout.read(text, Some(column)).ok()?;
        other.or_else(|| Some(sample[layout.columns.iter().position(|it| *it == column)?]))
    };
    let values: Vec<f64> = lines.iter().filter_map(read).collect();
    let count =
        |sign: f64| values.windows(2).filter(|pair| sign * (pair[1] - pair[0]) > 0.0).count();
    let (most, least) = (count(1.0).max(count(-1.0)), count(1.0).min(count(-1.0)));
    most > 9 * least && 5 * most > values.len()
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
        let (mut capture, mut stamps) = (Capture::of(&ahead), Vec::new());
        if let Some(capture) = &mut capture {
            ahead.retain_mut(|(_, text)| {
                let stamp = capture::stamp(text).map(|(seconds, _)| seconds);
                let is_row = capture.rewrite(text);
                stamps.extend(stamp.filter(|_| is_row && !text.is_empty()));
                is_row
            });
            ahead.splice(..0, capture.header().map(|header| (0, header)));
        }
        let layout = Layout::of(&ahead, columns, options.decimal)?;
        let source = "the time stamps".into();
        let stamped =
            period::mean_step(&stamps).map(|step| Period { step, unit: Some(1.0), source });
        let period = Period::find(&layout, &ahead).or(stamped);
        ahead.drain(..layout.start);
        let clock = Clock::find(&layout, &ahead)?;
        Ok(Self {
            is_response: period.is_none() && is_sweep(&layout, &ahead),
            ends: Ends::of(&layout, &ahead),
            clock,
            capture,
            period,
            skipped: Vec::new(),
            line: 0,
            cut: Vec::new(),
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

    /// The time between rows, if the file shows it.
    pub fn period(&self) -> Option<&Period> {
        self.period.as_ref()
    }

    /// Whether the table is plainly a frequency response, and so no log at all.
    pub fn is_response(&self) -> bool {
        self.is_response
    }

    /// Makes a gap of each of these lines, whatever it holds.
    pub fn skipping(self, skipped: &[RangeInclusive<u64>]) -> Self {
        Self { skipped: skipped.to_vec(), ..self }
    }

    /// The line of the last sample.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Takes the next line into `text`, and reads the one after it, so that the last is known as such.
    fn advance(&mut self) -> Result<Option<u64>, InputError> {
        while self.ahead.len() < 2 {
            let Some(number) = self.lines.read(&mut self.text)? else { break };
            if self.capture.as_mut().is_none_or(|capture| capture.rewrite(&mut self.text)) {
                self.ahead.push_back((number, std::mem::take(&mut self.text)));
            }
        }
        let Some((line, text)) = self.ahead.pop_front() else { return Ok(None) };
        self.text = text;
        Ok(Some(line))
    }

    fn is_cut(&self, sample: [f64; 2]) -> bool {
        let (ends, layout, text) = (&self.ends, &self.layout, &self.text);
        (!self.started && layout.names.is_empty() && ends.is_short(layout, text))
            || (self.ahead.is_empty() && ends.is_cut(layout, text, sample, self.lines.terminated))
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
            let Some(line) = self.advance()? else { return Ok(None) };
            if self.skipped.iter().any(|lines| lines.contains(&line)) {
                self.clock.iter_mut().for_each(|clock| _ = clock.tick(None));
                return Ok(Some(Row::Gap));
            }
            let clock = self.clock.as_ref().map(Clock::column);
            match self.layout.read(&self.text, clock) {
                Ok((sample, _)) if self.is_cut(sample) => self.cut.push(line),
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
        (self.started, self.line) = (true, line);
        self.ends.take(sample);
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
        let cut = self.cut.iter().map(|line| format!("left out line {line}, which is cut short"));
        let repeat = self.repeat.map(|line| {
            format!(
                "the time repeats at line {line}; from there each row counts as the next sample"
            )
        });
        Ok(notes
            .iter()
            .filter_map(|(tally, what)| tally.note(what))
            .chain(cut)
            .chain(repeat)
            .collect())
    }
}

#[cfg(test)]
mod tests;
