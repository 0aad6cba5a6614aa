//! Matrices of formulas: `[a, b; c, d]`, MATLAB's `[a b; c d]` and Python's `[[a, b], [c, d]]`.

use super::lexer::{Gap, Symbol};
use super::parser::{Layout, Parser};
use super::{Expr, lexer};
use crate::error::{InputError, Span};

/// Python's ways to make a matrix of a nested list.
const CONSTRUCTORS: [&str; 4] = ["array", "asarray", "matrix", "Matrix"];

/// Names for which `[]` means the same as no definition.
const MAY_BE_EMPTY: [&str; 3] = ["zeros", "poles", "D"];

/// A rectangular matrix of formulas, with at least one entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    columns: usize,
    entries: Vec<Expr>,
    span: Span,
}

/// A matrix or formula with the name that a text gives it, as in `A = [0, 1; -2, -3]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    /// The name and its place, unless the value stands alone.
    pub name: Option<(String, Span)>,
    /// The value.
    pub value: Matrix,
}

impl Matrix {
    /// Parses a matrix. A flat list is a row, and a lone formula is a matrix with one entry.
    ///
    /// # Errors
    /// As [`Expr::parse`]; also if the rows differ in length or there are none.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let mut parser = Parser::new(text, 0)?;
        let matrix = parser.matrix()?;
        parser.finish()?;
        Ok(matrix)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entries, row after row.
    pub fn entries(&self) -> &[Expr] {
        &self.entries
    }

    /// The bytes of the text that it was parsed from.
    pub fn span(&self) -> Span {
        self.span.clone()
    }

    /// The entries of a row or a column.
    ///
    /// # Errors
    /// If it is neither.
    pub fn vector(&self) -> Result<&[Expr], InputError> {
        if self.rows() > 1 && self.columns > 1 {
            return Err(
                InputError::new("expected one row or one column").at(self.span(), "a matrix")
            );
        }
        Ok(&self.entries)
    }

    fn from_rows(rows: Vec<Vec<Expr>>, span: Span) -> Result<Self, InputError> {
        let Some(columns) = rows.first().map(Vec::len) else {
            return Err(InputError::new("the matrix is empty").at(span, "no entries"));
        };
        if let Some((index, row)) = rows.iter().enumerate().find(|(_, row)| row.len() != columns) {
            let entries = if row.len() == 1 { "entry" } else { "entries" };
            let message = format!(
                "the matrix is ragged: row {} has {} {entries}, but row 1 has {columns}",
                index + 1,
                row.len()
            );
            return Err(InputError::new(message)
                .at(row[0].span().start..row[row.len() - 1].span().end, "this row")
                .with_help("separate entries with `,` and rows with `;`"));
        }
        Ok(Self { columns, entries: rows.into_iter().flatten().collect(), span })
    }

    fn transposed(&self) -> Self {
        let column = |j| self.entries.iter().skip(j).step_by(self.columns).cloned();
        let entries = (0..self.columns).flat_map(column).collect();
        Self { columns: self.rows(), entries, span: self.span() }
    }
}

impl From<Expr> for Matrix {
    fn from(entry: Expr) -> Self {
        Self { columns: 1, span: entry.span(), entries: vec![entry] }
    }
}

impl std::ops::Index<(usize, usize)> for Matrix {
    type Output = Expr;

    fn index(&self, (row, column): (usize, usize)) -> &Expr {
        &self.entries[row * self.columns..][..self.columns][column]
    }
}

impl Definition {
    /// Parses definitions, separated by commas, semicolons or line ends.
    ///
    /// A name may have a variable in brackets, as in `G(s) = 1/s`, which is dropped. So are
    /// `zeros = []`, `s = tf('s')`, and the lists that a later `tf` or `zpk` takes by name.
    ///
    /// # Errors
    /// As [`Matrix::parse`].
    pub fn parse_list(text: &str) -> Result<Vec<Self>, InputError> {
        Self::parse_list_in(text, "s")
    }

    /// As [`Self::parse_list`], with `tf` and `zpk` as functions of `variable`.
    ///
    /// # Errors
    /// As [`Matrix::parse`].
    pub fn parse_list_in(text: &str, variable: &str) -> Result<Vec<Self>, InputError> {
        use Symbol::{Close, Compare, Name, Open};
        const EQUAL: Symbol = Compare(super::Comparison::Equal);
        let mut parser = Parser::new(text, 0)?;
        parser.variable = variable;
        let (mut list, mut empty) = (Vec::new(), Vec::new());
        while list.is_empty() || parser.peek().symbol != Symbol::End {
            let start: Vec<Symbol> = parser.ahead().iter().take(5).map(|t| t.symbol).collect();
            let name =
                matches!(start[..], [Name, EQUAL, ..] | [Name, Open('('), Name, Close('('), EQUAL])
                    .then(|| {
                        let span = parser.take().span;
                        while parser.take().symbol != EQUAL {}
                        (lexer::plain_name(&text[span.clone()]), span)
                    });
            match &name {
                Some((name, span)) if parser.eat_empty_list() => {
                    empty.push((name.clone(), parser.since(span.start)));
                    parser.lists.insert(name.clone(), Vec::new());
                }
                _ if parser.eat_state_space() => {}
                _ => {
                    let value = parser.matrix()?;
                    let is_variable = value.entries() == [Expr::name(variable)];
                    match &name {
                        Some((name, _)) if name == variable && is_variable => {}
                        _ => list.push(parser.define(name, value)),
                    }
                }
            }
            parser.end_of_item()?;
        }
        empty.retain(|(name, _)| {
            !parser.used_lists.contains(name) && !MAY_BE_EMPTY.contains(&&**name)
        });
        if let Some((_, span)) = empty.pop() {
            return Err(InputError::new("the matrix is empty").at(span, "no entries"));
        }
        list.retain(|it| {
            it.name.as_ref().is_none_or(|(name, _)| !parser.used_lists.contains(name))
        });
        Ok(list)
    }
}

impl Parser<'_> {
    fn define(&mut self, name: Option<(String, Span)>, value: Matrix) -> Definition {
        if let (Some((name, _)), Ok(entries)) = (&name, value.vector()) {
            self.lists.insert(name.clone(), entries.to_vec());
        }
        Definition { name, value }
    }

    /// Takes a `[]`, if it is next.
    pub fn eat_empty_list(&mut self) -> bool {
        matches!(self.ahead(), [open, close, ..]
            if (open.symbol, close.symbol) == (Symbol::Open('['), Symbol::Close('[')))
            && self.eat(Symbol::Open('['))
            && self.eat(Symbol::Close('['))
    }

    /// Takes an `ss(A, B, C, D)`, which says no more than those names do.
    fn eat_state_space(&mut self) -> bool {
        const TOKENS: usize = 10;
        let words = self.ahead().iter().take(TOKENS).map(|token| &self.text[token.span.clone()]);
        let call: String = words.map(lexer::plain_name).collect();
        let found = ["ss(A,B,C,D)", "ss(a,b,c,d)"].contains(&call.as_str());
        if found {
            for _ in 0..TOKENS {
                self.take();
            }
        }
        found
    }

    pub fn matrix(&mut self) -> Result<Matrix, InputError> {
        let start = self.peek().span.start;
        let wrapped = matches!(self.ahead(), [name, round, square, ..]
            if (name.symbol, round.symbol, square.symbol)
                == (Symbol::Name, Symbol::Open('('), Symbol::Open('['))
                && CONSTRUCTORS.contains(&&*lexer::plain_name(&self.text[name.span.clone()])));
        if wrapped {
            self.take();
            self.take();
        } else if !self.starts_matrix() {
            return self.sum().map(Matrix::from);
        }
        let outside = std::mem::replace(&mut self.layout, Layout::Entries);
        let open = self.take().span;
        let rows = if self.starts_matrix() { self.nested_rows(&open)? } else { self.rows(&open)? };
        self.layout = outside;
        if wrapped && !self.eat(Symbol::Close('(')) {
            return Err(self.unexpected("`)`"));
        }
        let matrix = Matrix::from_rows(rows, self.since(start))?;
        Ok(if self.eat(Symbol::Transpose) { matrix.transposed() } else { matrix })
    }

    /// Whether a `[` is next that does not merely group, as the one in `[s + 1]/s` does.
    fn starts_matrix(&self) -> bool {
        if self.peek().symbol != Symbol::Open('[') {
            return false;
        }
        let mut depth = 0;
        let close = self.ahead().iter().position(|token| {
            depth += i32::from(token.symbol == Symbol::Open('['));
            depth -= i32::from(token.symbol == Symbol::Close('['));
            depth == 0
        });
        use Symbol::{Caret, Minus, Over, Plus, Superscript, Times};
        close.is_none_or(|close| {
            !matches!(
                self.ahead()[close + 1].symbol,
                Plus | Minus | Times | Over | Caret | Superscript
            )
        })
    }

    /// The rows of `[[a, b], [c, d]]`, after its first bracket.
    fn nested_rows(&mut self, open: &Span) -> Result<Vec<Vec<Expr>>, InputError> {
        let mut rows = Vec::new();
        while !self.eat(Symbol::Close('[')) {
            match self.peek().symbol {
                Symbol::Open('[') => {}
                Symbol::End => return Err(unclosed(open)),
                _ => return Err(self.unexpected("a row in square brackets")),
            }
            let row_open = self.take().span;
            let mut row = Vec::new();
            while !self.eat(Symbol::Close('[')) {
                row.append(&mut self.row(&row_open)?);
            }
            if row.is_empty() {
                return Err(
                    InputError::new("a row is empty").at(self.since(row_open.start), "here")
                );
            }
            rows.push(row);
            let _ = self.eat(Symbol::Comma) || self.eat(Symbol::Semicolon);
        }
        Ok(rows)
    }

    /// The rows of `[a, b; c, d]`, after its first bracket.
    fn rows(&mut self, open: &Span) -> Result<Vec<Vec<Expr>>, InputError> {
        let inside = self.ahead().iter().take_while(|token| token.symbol != Symbol::Close('['));
        let has_semicolons = inside.into_iter().any(|token| token.symbol == Symbol::Semicolon);
        let mut rows: Vec<Vec<Expr>> = Vec::new();
        while !self.eat(Symbol::Close('[')) {
            if self.eat(Symbol::Semicolon) {
                continue;
            }
            let before = self.previous().clone();
            if let [sign, operand, ..] = self.ahead()
                && matches!(sign.symbol, Symbol::Plus | Symbol::Minus)
                && operand.gap != Gap::None
                && !matches!(before.symbol, Symbol::Comma | Symbol::Semicolon | Symbol::Open(_))
            {
                return Err(InputError::new("this line may continue an entry, or start a row")
                    .at(sign.span.clone(), "ambiguous")
                    .with_help("end the line before with this sign, or else with `;`"));
            }
            let mut row = self.row(open)?;
            match rows.last_mut() {
                Some(last) if before.symbol == Symbol::Comma && has_semicolons => {
                    last.append(&mut row);
                }
                Some(_) if before.symbol == Symbol::Comma => {
                    return Err(InputError::new(
                        "the next line may continue this row, or start one",
                    )
                    .at(before.span, "ambiguous")
                    .with_help("end a row with `;`, or a line that continues with `...`"));
                }
                _ => rows.push(row),
            }
        }
        Ok(rows)
    }

    /// One or more entries, up to the end of the line, a `;` or a `]`.
    fn row(&mut self, open: &Span) -> Result<Vec<Expr>, InputError> {
        let mut row = Vec::new();
        let mut commas = None;
        loop {
            if self.peek().symbol == Symbol::End {
                return Err(unclosed(open));
            }
            row.push(self.sum()?);
            let (end, comma) = (self.previous().span.end, self.eat(Symbol::Comma));
            let next = self.peek();
            match (next.symbol, next.gap) {
                (Symbol::End, _) => return Err(unclosed(open)),
                (Symbol::Semicolon | Symbol::Close('['), _) | (_, Gap::Line) => return Ok(row),
                (_, Gap::None) if !comma => return Err(self.unexpected("an operator, `,` or `]`")),
                _ if *commas.get_or_insert(comma) != comma => {
                    return Err(InputError::new("this row mixes commas and blanks between entries")
                        .at(end..next.span.end, "ambiguous")
                        .with_help("put `,` between all entries, `*` in products, a blank on both sides of an infix sign, and `.` in decimals"));
                }
                _ => {}
            }
        }
    }
}

fn unclosed(open: &Span) -> InputError {
    InputError::new("a `[` is never closed").at(open.clone(), "opened here")
}
