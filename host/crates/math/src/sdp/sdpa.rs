//! SDPA's sparse format.
//!
//! After any comments come the number of variables, the number of blocks, the block sizes
//! (negative for a diagonal block) and the costs. Each further line is one entry: matrix, block,
//! row, column, value. Braces, parentheses and commas count as spaces.

use std::fmt::Write;

use super::blocks::{Shape, is_diagonal};
use super::problem;
use super::problem::Problem;
use super::solution::Solution;
use crate::error::{InputError, Span};

/// The words of one line, up to any comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    /// Where `rest` starts in the file.
    offset: usize,
    rest: &'a str,
}

#[derive(Clone, Copy)]
struct Word<'a> {
    line: usize,
    offset: usize,
    text: &'a str,
}

fn is_separator(letter: char) -> bool {
    matches!(letter, ',' | ';' | '{' | '}' | '(' | ')' | '[' | ']') || letter.is_whitespace()
}

fn starts_comment(letter: char) -> bool {
    matches!(letter, '"' | '*' | '#' | '%' | '=')
}

impl<'a> Iterator for Line<'a> {
    type Item = Word<'a>;

    fn next(&mut self) -> Option<Word<'a>> {
        let start = self.rest.find(|letter| !is_separator(letter))?;
        let from = &self.rest[start..];
        let end = from.find(|letter| is_separator(letter) || starts_comment(letter));
        let (text, rest) = from.split_at(end.unwrap_or(from.len()));
        let word = Word { line: self.number, offset: self.offset + start, text };
        (self.offset, self.rest) = (word.offset + text.len(), rest);
        (!text.is_empty()).then_some(word)
    }
}

impl Word<'_> {
    fn span(&self) -> Span {
        self.offset..self.offset + self.text.len()
    }

    fn error(&self, cause: impl std::fmt::Display) -> InputError {
        InputError::new(format!("line {}: {cause}", self.line)).at(self.span(), "here")
    }

    fn quoted(&self) -> String {
        self.text.chars().take(40).flat_map(char::escape_debug).collect()
    }

    /// The value, with Fortran's `1.5D+02` too.
    fn parse(&self) -> Option<f64> {
        let other = || self.text.replace(['d', 'D'], "e").replace('−', "-").parse().ok();
        self.text.parse().ok().or_else(other)
    }

    fn number(&self, what: &str) -> Result<f64, InputError> {
        let value = (self.parse())
            .ok_or_else(|| self.error(format!("expected {what}, found `{}`", self.quoted())))?;
        problem::check_number(value).map_err(|error| self.error(error))?;
        Ok(value)
    }

    fn integer(&self, what: &str) -> Result<i64, InputError> {
        self.text.parse().or_else(|_| match self.number(what)? {
            value if value.fract() == 0.0 => Ok(value as i64),
            _ => Err(self.error(format!("{what} must be a whole number, not {}", self.quoted()))),
        })
    }

    fn index(&self, what: &str, first: usize, last: usize) -> Result<usize, InputError> {
        let index = usize::try_from(self.integer(what)?).ok();
        index.filter(|index| (first..=last).contains(index)).ok_or_else(|| {
            self.error(format!("{what} is {}, out of the range {first} to {last}", self.quoted()))
        })
    }

    fn count(&self, what: &str, limit: usize) -> Result<usize, InputError> {
        let count = usize::try_from(self.integer(&format!("the number of {what}"))?).unwrap_or(0);
        if count == 0 {
            return Err(self.error(format!("the number of {what} must be at least 1")));
        }
        problem::check_count(count, limit, what).map_err(|error| self.error(error))?;
        Ok(count)
    }
}

/// The lines that hold a word.
fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let mut offset = 0;
    let line = move |(index, rest): (usize, _)| {
        let line = Line { number: index + 1, offset, rest };
        offset += str::len(rest);
        line
    };
    text.split_inclusive('\n').enumerate().map(line).filter(|line| { *line }.next().is_some())
}

fn cut_short(text: &str, missing: &str) -> InputError {
    let (end, line) = (text.trim_end().len(), text.trim_end().lines().count().max(1));
    InputError::new(format!("line {line}: the file ends before {missing}"))
        .at(end.saturating_sub(1)..end, "it ends here")
        .with_help("it may have been cut short")
}

/// Reads `count` words, over as many lines as they take. Text may follow them, but no number.
fn list<'a>(
    text: &str,
    lines: &mut impl Iterator<Item = Line<'a>>,
    count: usize,
    what: &str,
) -> Result<Vec<Word<'a>>, InputError> {
    let mut words: Vec<Word> = Vec::new();
    while words.len() < count {
        let mut line = lines.next().ok_or_else(|| cut_short(text, what))?;
        words.extend(line.by_ref().take(count - words.len()));
        if let Some(extra) = line.next().filter(|word| word.parse().is_some()) {
            let (cause, from) = (format!("expected {count} for {what}"), words[0].line);
            return Err(extra.error(format!("too many numbers: {cause}, from line {from} on")));
        }
    }
    Ok(words)
}

impl Problem {
    /// Reads SDPA's sparse format.
    ///
    /// # Errors
    /// By line: if the text is cut short, an index is out of range, a value is not a finite number,
    /// an entry is given twice with different values, or a size is past its limit.
    pub fn from_sdpa(text: &str) -> Result<Self, InputError> {
        let is_title = |line: &Line| line.rest.trim_start().starts_with(char::is_alphabetic);
        let mut lines = lines(text).skip_while(is_title);
        let mut read = |count, what| list(text, &mut lines, count, what);
        let m = read(1, "the number of variables")?[0].count("variables", Self::MAX_VARIABLES)?;
        let blocks = read(1, "the number of blocks")?[0].count("blocks", Self::MAX_BLOCKS)?;
        let sizes = read(blocks, "the block sizes")?;
        let shape = |word: &Word| match word.integer("a block size")? {
            0 => Err(word.error("a block size must not be 0")),
            size if size < 0 => Ok(Shape::Diagonal(size.unsigned_abs() as usize)),
            size => Ok(Shape::Dense(size as usize)),
        };
        let shapes = sizes.iter().map(shape).collect::<Result<Vec<_>, _>>()?;
        problem::check_shapes(&shapes).map_err(|error| sizes[0].error(error))?;
        let cost = read(m, "the costs")?.into_iter().map(|word| word.number("a cost"));
        let mut problem = Self::new(cost.collect::<Result<_, _>>()?, &shapes)?;

        let mut entries =
            lines.map(|line| read_entry(line, m, &shapes)).collect::<Result<Vec<_>, _>>()?;
        // A file cut between two lines shows only by what it lacks.
        if entries.iter().all(|(place, _, _)| place[0] == 0) {
            return Err(cut_short(text, "any entry of a variable's matrix"));
        }
        entries.sort_by_key(|(place, _, _)| *place);
        let last = entries[entries.len() - 1].0[0] as usize;
        if problem.cost[last..].iter().any(|cost| *cost != 0.0) || last + 1 < m {
            return Err(cut_short(text, &format!("any entry of matrix {} of {m}", last + 1))
                .with_help("it may have been cut short; give a zero matrix one entry of 0"));
        }
        if entries.iter().all(|(place, _, _)| (place[1] as usize) < blocks - 1) {
            return Err(cut_short(text, &format!("any entry of block {blocks}")));
        }
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            let (place, value, word) = same[0];
            if let Some((_, _, again)) = same.iter().find(|other| other.1 != value) {
                return Err(
                    again.error(format!("line {} gave this entry another value", word.line))
                );
            }
            let [matrix, block, column, row] = place.map(|index| index as usize);
            (problem.add(matrix.checked_sub(1), block, (row, column), value))
                .map_err(|error| word.error(error))?;
        }
        Ok(problem)
    }
}

/// The matrix, block, column and row of an entry in the upper half; its value; and its last word.
fn read_entry<'a>(
    mut line: Line<'a>,
    variables: usize,
    shapes: &[Shape],
) -> Result<([u32; 4], f64, Word<'a>), InputError> {
    let mut last = Word { line: line.number, offset: line.offset, text: "" };
    let mut next = || {
        last = line.next().ok_or_else(|| {
            last.error("the entry is cut short: it needs a matrix, block, row, column and value")
        })?;
        Ok::<_, InputError>(last)
    };
    let matrix = next()?.index("the matrix number", 0, variables)?;
    let block = next()?.index("the block number", 1, shapes.len())? - 1;
    let row = next()?.index("the row", 1, shapes[block].size())? - 1;
    let column = next()?.index("the column", 1, shapes[block].size())? - 1;
    let value = next()?.number("a value")?;
    if let Some(extra) = line.next().filter(|word| word.parse().is_some()) {
        return Err(extra.error("an entry has five numbers, and this is a sixth").with_help(
            "write decimals with a point; SDPA's dense format (.dat) is not read, only the sparse",
        ));
    }
    Ok(([matrix, block, row.max(column), row.min(column)].map(|index| index as u32), value, last))
}

impl Solution {
    /// The solution as SDPA's sparse initial point: `x` on one line, then a line `1 block row
    /// column value` for each entry in the upper half of `X`, and likewise `2 …` for `Y`.
    pub fn to_sdpa(&self) -> String {
        let x: Vec<String> = self.x.iter().map(|value| format!("{value:e}")).collect();
        let mut text = x.join(" ") + "\n";
        for (number, matrix) in [(1, &self.slack), (2, &self.dual)] {
            for (b, block) in matrix.blocks.iter().enumerate() {
                for i in 0..block.rows {
                    for j in i..if is_diagonal(block) { i + 1 } else { block.rows } {
                        let value = matrix.get(b, i, j);
                        if value != 0.0 {
                            let _ =
                                writeln!(text, "{number} {} {} {} {value:e}", b + 1, i + 1, j + 1);
                        }
                    }
                }
            }
        }
        text
    }
}
