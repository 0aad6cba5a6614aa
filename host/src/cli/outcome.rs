//! How a command ends: what it prints and its exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use loopsmith_math::error::{InputError, Span};
use miette::{
    LabeledSpan, MietteDiagnostic, MietteError, MietteHandlerOpts, MietteSpanContents, Report,
    SourceCode, SourceSpan, SpanContents,
};
use serde_json::{Value, json};

use crate::files::Source;

/// Exit status for a check that failed or a question left undecided.
const NOT_SHOWN: u8 = 1;
/// Exit status for input that cannot be used.
const BAD_INPUT: u8 = 2;
/// A longer line is quoted only around the place of the error.
const WIDEST_LINE: usize = 200;

/// A command's result, in both of its forms.
pub struct Answer {
    json: Value,
    summary: String,
    passed: bool,
}

impl Answer {
    /// An answer, with exit status 0.
    pub fn new(json: Value, summary: impl Into<String>) -> Self {
        Self { json, summary: summary.into(), passed: true }
    }

    /// Makes the exit status 1 unless `passed`.
    pub fn passed(self, passed: bool) -> Self {
        Self { passed, ..self }
    }

    pub fn print(self, json: bool) -> ExitCode {
        let text = if json { format!("{:#}", self.json) } else { self.summary };
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Failure::from(InputError::new(format!("cannot write the result: {error}")))
                    .print(false)
            }
            _ if self.passed => ExitCode::SUCCESS,
            _ => ExitCode::from(NOT_SHOWN),
        }
    }
}

/// Why a command has no result.
pub struct Failure {
    error: Box<InputError>,
    source: Option<Source>,
    status: u8,
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self { error: Box::new(error), source: None, status: BAD_INPUT }
    }
}

impl Failure {
    /// A failure that is not the input's fault, such as a timeout: exit status 1.
    pub fn undecided(error: InputError) -> Self {
        Self { status: NOT_SHOWN, ..error.into() }
    }

    pub fn print(self, json: bool) -> ExitCode {
        let mut diagnostic = MietteDiagnostic::new(self.error.message());
        diagnostic.help = self.error.help().map(str::to_owned);
        let report = match (self.source, self.error.place()) {
            (Some(source), Some((span, label))) => {
                let excerpt = Excerpt::new(source, span);
                let label = LabeledSpan::at(excerpt.place.clone(), label);
                Report::new(diagnostic.with_label(label)).with_source_code(excerpt)
            }
            (Some(source), None) => {
                diagnostic.message = format!("{}: {}", source.name, diagnostic.message);
                Report::new(diagnostic)
            }
            (None, _) => Report::new(diagnostic),
        };
        let handler =
            MietteHandlerOpts::new().unicode(true).context_lines(0).wrap_lines(false).build();
        let text = std::fmt::from_fn(|formatter| {
            miette::ReportHandler::debug(&handler, report.as_ref(), formatter)
        });
        // With nowhere left to report to, the exit status has to do.
        let _ = write!(io::stderr(), "{text}");
        if json {
            let _ = writeln!(
                io::stdout(),
                "{:#}",
                json!({ "error": self.error.message(), "help": self.error.help() })
            );
        }
        ExitCode::from(self.status)
    }
}

/// The lines of a text that hold the place of an error, or the part of them around it.
struct Excerpt {
    source: Source,
    place: Span,
    shown: Span,
}

impl Excerpt {
    fn new(source: Source, span: Span) -> Self {
        let text = &source.text;
        let start = text.floor_char_boundary(span.start);
        let end = text.floor_char_boundary(span.end.clamp(start, start + WIDEST_LINE));
        let mut from = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let mut to = text[end..].find('\n').map_or(text.len(), |at| end + at);
        if to - from > 2 * WIDEST_LINE {
            from = text.floor_char_boundary(start.saturating_sub(WIDEST_LINE / 4)).max(from);
            to = text.floor_char_boundary(start + WIDEST_LINE / 2).min(to);
        }
        Self { source, place: start..end.min(to), shown: from..to }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let Source { name, text } = &self.source;
        let (before, shown) = (&text[..self.place.start], &text[self.shown.clone()]);
        let column = before.chars().rev().take_while(|c| *c != '\n').count();
        Ok(Box::new(MietteSpanContents::new_named(
            name.clone(),
            shown.as_bytes(),
            self.shown.clone().into(),
            before.matches('\n').count(),
            column,
            shown.lines().count(),
        )))
    }
}

/// Attaches the text that an error's place refers to.
pub trait Within<T> {
    /// Makes the error name `source` and quote it.
    fn within(self, source: &Source) -> Result<T, Failure>;
}

impl<T> Within<T> for Result<T, InputError> {
    fn within(self, source: &Source) -> Result<T, Failure> {
        self.map_err(|error| Failure { source: Some(source.clone()), ..error.into() })
    }
}
