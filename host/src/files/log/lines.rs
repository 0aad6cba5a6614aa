//! The lines of a stream, whatever ends them.

use std::io::{BufRead, BufReader, Read};

use loopsmith_math::error::InputError;

/// The longest line: some 50,000 columns.
const MAX_LINE_BYTES: usize = 1 << 20;
/// The most lines that one quoted cell may run over.
const MAX_QUOTED_LINES: usize = 8;

pub(in crate::files) struct Lines<R> {
    reader: BufReader<R>,
    /// The number of the last line read.
    number: u64,
    /// Lines read in search of a closing quote that never came, the next one last.
    ahead: Vec<String>,
    /// False once the stream has ended within a line.
    pub terminated: bool,
}

/// Whether the text ends inside a cell that a quote opened.
fn is_in_quotes(text: &str) -> bool {
    let opens = |(at, _): (usize, &str)| at == 0 || text[..at].ends_with([',', ';', '\t']);
    text.matches('"').count() % 2 == 1 && text.match_indices('"').any(opens)
}

impl<R: Read> Lines<R> {
    pub fn new(stream: R) -> Self {
        Self {
            reader: BufReader::with_capacity(1 << 16, stream),
            number: 0,
            ahead: Vec::new(),
            terminated: true,
        }
    }

    /// Replaces `text` by the next row, and returns the number of the line on which it starts.
    pub fn read(&mut self, text: &mut String) -> Result<Option<u64>, InputError> {
        if !self.read_line(text)? {
            return Ok(None);
        }
        let first = self.number;
        if text.contains('"') && is_in_quotes(text) {
            let (mut more, mut line) = (Vec::new(), String::new());
            while more.len() < MAX_QUOTED_LINES && self.read_line(&mut line)? {
                more.push(line.clone());
                let joined = format!("{text} {}", more.join(" "));
                if !is_in_quotes(&joined) {
                    *text = joined;
                    return Ok(Some(first));
                }
            }
            self.number = first;
            self.ahead.extend(more.into_iter().rev());
        }
        Ok(Some(first))
    }

    fn read_line(&mut self, text: &mut String) -> Result<bool, InputError> {
        self.number += 1;
        if let Some(line) = self.ahead.pop() {
            *text = line;
            return Ok(true);
        }
        let mut bytes = std::mem::take(text).into_bytes();
        bytes.clear();
        let found = self.read_bytes(&mut bytes);
        let error = |cause: String| InputError::new(format!("line {}: {cause}", self.number));
        if bytes.contains(&0) && bytes.iter().any(|byte| *byte != 0) {
            return Err(error("this is not a text file".into()).with_help("save the log as CSV"));
        }
        if bytes.len() > MAX_LINE_BYTES {
            return Err(error(format!("the line is past the limit of {MAX_LINE_BYTES} bytes")));
        }
        *text = String::from_utf8(bytes)
            .unwrap_or_else(|bad| String::from_utf8_lossy(bad.as_bytes()).into());
        found.map_err(|cause| error(format!("cannot read it: {cause}")))
    }

    /// A line ends at `\n`, `\r\n`, `\r`, or the `\r\r\n` of a text that was converted twice.
    fn read_bytes(&mut self, bytes: &mut Vec<u8>) -> std::io::Result<bool> {
        while bytes.len() <= MAX_LINE_BYTES {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                self.terminated &= bytes.is_empty();
                return Ok(!bytes.is_empty());
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..length]);
            let Some(end) = end.map(|at| buffer[at]) else {
                self.reader.consume(length);
                continue;
            };
            self.reader.consume(length + 1);
            if end == b'\r' && !self.skip(b'\n')? && self.skip(b'\r')? && !self.skip(b'\n')? {
                self.ahead.push(String::new());
            }
            break;
        }
        Ok(true)
    }

    fn skip(&mut self, byte: u8) -> std::io::Result<bool> {
        let found = self.reader.fill_buf()?.first() == Some(&byte);
        self.reader.consume(usize::from(found));
        Ok(found)
    }
}
