//! TOML tables read key by key, with exact numbers and errors that point into the text.

use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::{Expr, Matrix, parse_number};
use malachite::Rational;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The most bytes in a design or scenario file.
pub const FILE_BYTES: u64 = 1 << 20;

/// Parses `text`, refuses a version past `newest`, and hands the top table and its version to `read`.
pub(crate) fn read_document<T>(
    text: &str,
    newest: u64,
    read: impl FnOnce(Table<'_>, u64) -> Result<T, InputError>,
) -> Result<T, InputError> {
    if text.len() as u64 > FILE_BYTES {
        return Err(InputError::new(format!(
            "the file is larger than the limit of {FILE_BYTES} bytes"
        )));
    }
    let entries = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        InputError::new(format!("this is not valid TOML: {}", error.message().trim()))
            .with_help(syntax_advice(text, span.start))
            .at(span, "here")
    })?;
    let top = Table {
        text,
        entries: entries.get_ref(),
        name: "the file".into(),
        span: 0..0,
        unlisted: &[],
    };
    let number = top.optional("version", |entry| entry.count(1, u64::MAX))?.unwrap_or(1);
    if let Some(version) = top.get("version").filter(|_| number > newest) {
        return Err(version
            .error(
                "this file is from a newer version of loopsmith",
                format!("this one reads up to version {newest}"),
            )
            .with_help("upgrade loopsmith"));
    }
    read(top, number)
}

/// What probably spoils the line that holds this byte.
fn syntax_advice(text: &str, at: usize) -> &'static str {
    let start = text.get(..at).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    if line.trim_start().starts_with("```") {
        "this is the fence of a Markdown code block; delete it, and the one at the end"
    } else if line.chars().any(|c| !c.is_ascii() && (c.is_whitespace() || c == '\u{200b}')) {
        "this line has a non-breaking or invisible space, as pasted text often does; type it again"
    } else {
        "text and formulas go in straight double quotes, and numbers are written as 0.5 or 5e-1"
    }
}

/// A table, and how to name it in a message.
#[derive(Clone)]
pub(crate) struct Table<'a> {
    text: &'a str,
    entries: &'a DeTable<'a>,
    name: String,
    pub span: Span,
    /// The keys for which a list of one item stands for that item.
    unlisted: &'static [&'static str],
}

/// A value and its key.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    text: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    pub key: &'a str,
    pub key_span: Span,
}

/// A plant's inputs, or its outputs.
#[derive(Clone, Copy)]
pub(crate) struct Channels {
    pub count: usize,
    /// "input" or "output".
    pub kind: &'static str,
}

impl std::fmt::Display for Channels {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} {}{}", self.count, self.kind, if self.count == 1 { "" } else { "s" })
    }
}

impl<'a> Table<'a> {
    pub fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        let text = self.text;
        self.entries.iter().map(move |(key, value)| Entry {
            text,
            value,
            key: key.get_ref(),
            key_span: key.span(),
        })
    }

    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        let entry = self.entries().find(|entry| entry.key == key)?;
        Some(match entry.value.get_ref().as_array().map(|items| &items[..]) {
            Some([value]) if self.unlisted.contains(&key) => Entry { value, ..entry },
            _ => entry,
        })
    }

    /// The table of a single loop, where these keys may be lists with an item for its one channel.
    pub fn of_one_channel(self, keys: &'static [&'static str]) -> Self {
        Self { unlisted: keys, ..self }
    }

    /// What a key says for each of the `channels`, if it is there.
    pub fn by_channel(
        table: Option<&Self>,
        key: &str,
        channels: Channels,
    ) -> Result<Vec<Option<Entry<'a>>>, InputError> {
        Ok(match table.and_then(|table| table.get(key)) {
            Some(entry) => entry.by_channel(channels)?.into_iter().map(Some).collect(),
            None => vec![None; channels.count],
        })
    }

    /// The value of a key that may be absent.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Entry<'a>) -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn require(&self, key: &str, example: &str) -> Result<Entry<'a>, InputError> {
        self.get(key).ok_or_else(|| {
            let error = InputError::new(format!("{} has no `{key}`", self.name))
                .with_help(format!("add it, as in {example}"));
            if self.span.is_empty() { error } else { error.at(self.span.clone(), "missing here") }
        })
    }

    /// Refuses any key but these.
    pub fn allowing(self, keys: &[&str]) -> Result<Self, InputError> {
        match self.entries().find(|entry| !keys.contains(&entry.key)) {
            Some(entry) => Err(InputError::new(format!(
                "unknown key `{}` in {}",
                entry.key.escape_debug(),
                self.name
            ))
            .at(entry.key_span, "unknown")
            .suggesting(entry.key, keys.iter().copied())),
            None => Ok(self),
        }
    }

    /// The inner table of this name, with only these keys.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Option<Self>, InputError> {
        self.optional(key, |entry| entry.table()?.allowing(keys))
    }

    /// Refuses more than one of `keys`.
    pub fn at_most_one(&self, keys: &[&str]) -> Result<(), InputError> {
        let mut given = self.entries().filter(|entry| keys.contains(&entry.key));
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => Err(InputError::new(format!(
                "{} has both `{}` and `{}`",
                self.name, first.key, second.key
            ))
            .at(second.key_span, "one too many")
            .with_help("keep one of them")),
            _ => Ok(()),
        }
    }
}

impl<'a> Entry<'a> {
    pub fn span(&self) -> Span {
        self.value.span()
    }

    pub fn error(&self, message: impl Into<String>, label: impl Into<String>) -> InputError {
        InputError::new(message).at(self.span(), label)
    }

    pub fn expected(&self, what: &str) -> InputError {
        self.error(
            format!("`{}` must be {what}", self.key.escape_debug()),
            format!("found {}", self.value.get_ref().type_str()),
        )
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// Whether it is a list, or text that starts like a matrix and is no single formula.
    pub fn is_bracketed(&self) -> bool {
        let value = self.value.get_ref();
        let is_matrix =
            |text: &str| text.trim_start().starts_with('[') && Expr::parse(text).is_err();
        value.is_array() || value.as_str().is_some_and(is_matrix)
    }

    pub fn table(&self) -> Result<Table<'a>, InputError> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Table {
            text: self.text,
            entries,
            name: format!("`{}`", self.key.escape_debug()),
            span: self.key_span.clone(),
            unlisted: &[],
        })
    }

    /// A list with an item for each channel, or one value that serves them all.
    pub fn by_channel(&self, channels: Channels) -> Result<Vec<Self>, InputError> {
        match self.items() {
            Ok(items) if items.len() == channels.count => Ok(items),
            Ok(items) => Err(self
                .error(
                    format!("`{}` must list one item for each {}", self.key, channels.kind),
                    format!("it lists {}, and the plant has {channels}", items.len()),
                )
                .with_help("or give one value, without [ ], to serve them all")),
            Err(_) => Ok(vec![self.clone(); channels.count]),
        }
    }

    pub fn items(&self) -> Result<Vec<Self>, InputError> {
        let items =
            self.value.get_ref().as_array().ok_or_else(|| self.expected("a list in [ ]"))?;
        Ok(items.iter().map(|value| Self { value, ..self.clone() }).collect())
    }

    pub fn string(&self) -> Result<&'a str, InputError> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    /// The value that goes with this entry's word.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, InputError> {
        let word = self.string()?;
        choices.iter().find(|(known, _)| *known == word).map(|(_, value)| *value).ok_or_else(|| {
            self.error(format!("`{}` cannot be `{}`", self.key, word.escape_debug()), "here")
                .suggesting(word, choices.iter().map(|(known, _)| *known))
        })
    }

    pub fn boolean(&self) -> Result<bool, InputError> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// Whether it is `inf` or `"inf"`.
    pub fn is_infinity(&self) -> bool {
        match self.value.get_ref() {
            DeValue::Float(number) => matches!(number.as_str(), "inf" | "+inf"),
            other => matches!(other.as_str(), Some("inf" | "Inf" | "∞")),
        }
    }

    /// A number, or a formula in quotes, with its places in the file.
    pub fn formula(&self) -> Result<Expr, InputError> {
        let digits = match self.value.get_ref() {
            DeValue::String(text) => {
                let place = self.places(text);
                return Expr::parse(text)
                    .map(|expr| expr.map_spans(&place))
                    .map_err(|error| self.locate(error, &place));
            }
            DeValue::Integer(number) if number.radix() == 10 => number.as_str(),
            DeValue::Float(number) if !number.as_str().ends_with(['n', 'f']) => number.as_str(),
            DeValue::Float(_) => {
                return Err(self
                    .error(format!("`{}` must be a finite number", self.key), "not finite")
                    .with_help("give a number"));
            }
            _ => return Err(self.expected("a decimal number, or a formula in quotes")),
        };
        let value = parse_number(digits).map_err(|error| error.at(self.span(), "here"))?;
        Ok(Expr::number(value).with_span(self.span()))
    }

    /// A matrix, row by row: a formula such as `"[1, 0; 0, k]"`, or lists of formulas. A flat list is one row.
    pub fn matrix(&self) -> Result<Vec<Vec<Expr>>, InputError> {
        match self.value.get_ref() {
            DeValue::String(text) => {
                let place = self.places(text);
                let matrix = Matrix::parse(text).map_err(|error| self.locate(error, &place))?;
                let rows = matrix.entries().chunks(matrix.columns());
                Ok(rows
                    .map(|row| row.iter().map(|entry| entry.map_spans(&place)).collect())
                    .collect())
            }
            DeValue::Array(items)
                if items.first().is_some_and(|item| item.get_ref().is_array()) =>
            {
                self.items()?
                    .iter()
                    .map(|row| row.items()?.iter().map(Self::formula).collect())
                    .collect()
            }
            DeValue::Array(_) => {
                Ok(vec![self.items()?.iter().map(Self::formula).collect::<Result<_, _>>()?])
            }
            _ => Ok(vec![vec![self.formula()?]]),
        }
    }

    /// A row or a column.
    pub fn vector(&self) -> Result<Vec<Expr>, InputError> {
        let rows = self.matrix()?;
        if rows.len() > 1 && rows.iter().any(|row| row.len() != 1) {
            return Err(self
                .error(format!("`{}` must be one row or one column", self.key), "a matrix")
                .with_help(
                    "a matrix of transfer functions is written as tf = \"[g11, g12; g21, g22]\"",
                ));
        }
        Ok(rows.concat())
    }

    /// A number, or a formula with no names.
    pub fn number(&self) -> Result<Rational, InputError> {
        constant_value(&self.formula()?)
    }

    /// `value`, which was read from here, if it is above 0.
    pub fn positive(&self, value: f64) -> Result<f64, InputError> {
        if value > 0.0 {
            Ok(value)
        } else {
            Err(self.error(format!("`{}` must be above 0", self.key), "here"))
        }
    }

    /// A whole number from `least` to `most`.
    pub fn count(&self, least: u64, most: u64) -> Result<u64, InputError> {
        u64::try_from(&self.number()?)
            .ok()
            .filter(|count| (least..=most).contains(count))
            .ok_or_else(|| {
                let range = if most == u64::MAX {
                    format!("from {least}")
                } else {
                    format!("from {least} to {most}")
                };
                self.error(format!("`{}` must be a whole number {range}", self.key), "here")
            })
    }

    /// From places in a string to places in the file. Where escapes hide it, that is the whole string.
    fn places(&self, content: &str) -> impl Fn(Span) -> Span + use<> {
        let whole = self.span();
        let start = self
            .text
            .get(whole.clone())
            .and_then(|quoted| quoted.find(content))
            .map(|at| whole.start + at);
        move |span| start.map_or(whole.clone(), |start| start + span.start..start + span.end)
    }

    fn locate(&self, error: InputError, place: &impl Fn(Span) -> Span) -> InputError {
        error.map_span(place).or_at(self.span(), "here")
    }
}

/// The value of a formula with no names: exact if it is rational, and else the nearest f64.
pub(crate) fn constant_value(formula: &Expr) -> Result<Rational, InputError> {
    if let Some((name, span)) = formula.names().first() {
        return Err(InputError::new(format!(
            "a fixed number is needed here, and this depends on `{name}`"
        ))
        .at(span.clone(), "not a fixed number"));
    }
    let value = match formula.to_rational()? {
        Some(value) => Some(value),
        None => Rational::try_from(formula.to_f64(|_| None)?).ok(),
    };
    // Beyond this, squares and products of a few such numbers leave the range of f64.
    let ordinary = |value: &Rational| {
        *value == 0 || (1e-100..=1e100).contains(&loopsmith_math::number::nearest(value).abs())
    };
    value.filter(ordinary).ok_or_else(|| {
        InputError::new("this number is undefined, or past the limit")
            .at(formula.span(), "here")
            .with_help("a number must be 0, or between 1e-100 and 1e100 in size")
    })
}
