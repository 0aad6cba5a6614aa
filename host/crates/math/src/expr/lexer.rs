//! From text to tokens, with the spellings of MATLAB, Python and typeset formulas.

use super::{Comparison, Function, limits};
use crate::error::{InputError, Span};

/// Python modules whose names may stand before `pi` or a function.
const MODULES: [&str; 9] =
    ["np.", "numpy.", "math.", "sp.", "sympy.", "scipy.", "control.", "ct.", "ctrl."];
const SUPERSCRIPT_DIGITS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/// What a token is. A bracket carries its opening character.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symbol {
    Number,
    Name,
    Superscript,
    Plus,
    Minus,
    Times,
    Over,
    Caret,
    Root,
    Open(char),
    Close(char),
    Comma,
    Semicolon,
    Transpose,
    Compare(Comparison),
    End,
}

/// What stands between a token and the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    None,
    Blank,
    Line,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub symbol: Symbol,
    pub span: Span,
    pub gap: Gap,
}

/// Whether a formula can use `text` as the name of a variable: not `pi`, and not a function.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name)
        && text.chars().all(|c| continues_name(c) && plain_letter(c) == c)
        && text != "pi"
        && Function::from_name(text).is_none()
}

fn starts_name(c: char) -> bool {
    c == '_' || (c.is_alphabetic() && plain_letter(c) != 'π' && c != 'ⁿ')
}

fn continues_name(c: char) -> bool {
    starts_name(c) || matches!(c, '0'..='9' | '₀'..='₉' | '\u{300}'..='\u{36f}')
}

/// The letter that a mathematical italic or bold one, as equation editors use, stands for.
fn plain_letter(c: char) -> char {
    let code = match u32::from(c) {
        0x210e => 0x68,
        styled @ 0x1d400..=0x1d6a3 => match (styled - 0x1d400) % 52 {
            upper @ 0..26 => 0x41 + upper,
            lower => 0x61 + lower - 26,
        },
        styled @ 0x1d6a8..=0x1d7c9 => match (styled - 0x1d6a8) % 58 {
            upper @ (0..=16 | 18..=24) => 0x391 + upper,
            lower @ 26..=50 => 0x3b1 + lower - 26,
            _ => styled,
        },
        code => code,
    };
    char::from_u32(code).unwrap_or(c)
}

/// The name that the text of a [`Symbol::Name`] stands for.
pub fn plain_name(text: &str) -> String {
    let bare = text.rsplit('.').next().unwrap_or(text);
    let name: String = bare.chars().map(plain_letter).collect();
    if name == "π" { "pi".into() } else { name }
}

/// Whether a superscript is negative, and its digits in ASCII.
pub fn plain_superscript(text: &str) -> (bool, String) {
    let digit = |c| SUPERSCRIPT_DIGITS.chars().zip('0'..).find(|pair| pair.0 == c).map(|p| p.1);
    (text.starts_with('⁻'), text.chars().filter_map(digit).collect())
}

/// The tokens of `text` from byte `start` on, the last of which is [`Symbol::End`].
pub fn tokens(text: &str, start: usize) -> Result<Vec<Token>, InputError> {
    if text.len() > limits::TEXT_BYTES {
        let limit = limits::TEXT_BYTES;
        return Err(InputError::new(format!("the text is longer than the limit of {limit} bytes")));
    }
    let mut tokens: Vec<Token> = Vec::new();
    let (mut at, mut gap) = (text.floor_char_boundary(start), Gap::Line);
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        let line_length = || rest.find(['\n', '\r']).unwrap_or(rest.len());
        // Elsewhere `%` may be Python's remainder, which must not vanish as a comment.
        let after_statement = || {
            use Symbol::{Close, Comma, Semicolon};
            tokens.last().is_some_and(|last| matches!(last.symbol, Comma | Semicolon | Close('[')))
        };
        if c == '#' || (c == '%' && (gap == Gap::Line || after_statement())) {
            at += line_length();
        } else if let Some(length) = continuation(rest) {
            (at, gap) = (at + length, gap.max(Gap::Blank));
        } else if c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2061}' | '\u{feff}') {
            let kind = if matches!(c, '\n' | '\r') { Gap::Line } else { Gap::Blank };
            (at, gap) = (at + c.len_utf8(), gap.max(kind));
        } else {
            let (symbol, length) = symbol(rest, c).ok_or_else(|| stray(c, at))?;
            tokens.push(Token { symbol, span: at..at + length, gap });
            (at, gap) = (at + length, Gap::None);
        }
    }
    let end = tokens.last().map_or(text.len(), |last| last.span.end);
    tokens.push(Token { symbol: Symbol::End, span: end..end, gap });
    Ok(tokens)
}

/// The length of a `...` or `\` that joins two lines, with the line's end.
fn continuation(rest: &str) -> Option<usize> {
    let after = rest.strip_prefix("...").or_else(|| rest.strip_prefix('\\'))?;
    let after = after.trim_start_matches([' ', '\t', '\r']).strip_prefix('\n')?;
    Some(rest.len() - after.len())
}

fn symbol(rest: &str, first: char) -> Option<(Symbol, usize)> {
    let run = |from: usize, belongs: fn(char) -> bool| {
        rest[from..].find(|c| !belongs(c)).map_or(rest.len(), |length| from + length)
    };
    let superscript: fn(char) -> bool = |c| SUPERSCRIPT_DIGITS.contains(c);
    let one = first.len_utf8();
    let second = rest[one..].chars().next().unwrap_or(' ');
    let symbol = match (first, second) {
        ('0'..='9', _) | ('.', '0'..='9') => return Some((Symbol::Number, number_length(rest))),
        ('*', '*') | ('.', '^') => return Some((Symbol::Caret, 2)),
        ('.', '*') => return Some((Symbol::Times, 2)),
        ('.', '/') => return Some((Symbol::Over, 2)),
        ('.', '\'') => return Some((Symbol::Transpose, 2)),
        ('=', '=') => return Some((Symbol::Compare(Comparison::Equal), 2)),
        ('<', '=') => return Some((Symbol::Compare(Comparison::AtMost), 2)),
        ('>', '=') => return Some((Symbol::Compare(Comparison::AtLeast), 2)),
        ('=', _) => Symbol::Compare(Comparison::Equal),
        ('≤' | '⩽', _) => Symbol::Compare(Comparison::AtMost),
        ('≥' | '⩾', _) => Symbol::Compare(Comparison::AtLeast),
        ('+', _) => Symbol::Plus,
        ('-' | '−' | '–' | '‐' | '‑', _) => Symbol::Minus,
        ('*' | '×' | '·' | '⋅' | '∙' | '∗' | '\u{2062}', _) => Symbol::Times,
        ('/' | '÷' | '∕' | '⁄', _) => Symbol::Over,
        ('^' | 'ˆ', _) => Symbol::Caret,
        ('√', _) => Symbol::Root,
        ('(' | '[' | '{', _) => Symbol::Open(first),
        (')', _) => Symbol::Close('('),
        (']', _) => Symbol::Close('['),
        ('}', _) => Symbol::Close('{'),
        (',', _) => Symbol::Comma,
        (';', _) => Symbol::Semicolon,
        ('\'', _) => Symbol::Transpose,
        _ if plain_letter(first) == 'π' => Symbol::Name,
        _ if starts_name(first) => {
            let module = MODULES.iter().find(|module| {
                rest.strip_prefix(**module).is_some_and(|name| name.starts_with(starts_name))
            });
            return Some((Symbol::Name, run(module.map_or(0, |m| m.len()), continues_name)));
        }
        _ if superscript(first) || (matches!(first, '⁻' | '⁺') && superscript(second)) => {
            return Some((Symbol::Superscript, run(one, superscript)));
        }
        _ => return None,
    };
    Some((symbol, one))
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let digits = |mut at: usize| {
        while digit(at) || (bytes.get(at) == Some(&b'_') && digit(at - 1) && digit(at + 1)) {
            at += 1;
        }
        at
    };
    let mut end = digits(0);
    if text[end..].starts_with('.') && !text[end..].starts_with("...") {
        end = digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-', '−', '–']).unwrap_or(exponent);
        let start = text.len() - unsigned.len();
        if digit(start) {
            end = digits(start);
        }
    }
    end
}

fn stray(c: char, at: usize) -> InputError {
    let error = InputError::new(format!("`{}` has no meaning in a formula", c.escape_debug()))
        .at(at..at + c.len_utf8(), "here");
    match c {
        '<' | '>' => error.with_help(format!("a strict inequality is not supported: write `{c}=`")),
        '|' => error.with_help("write an absolute value as abs(x)"),
        '%' => error.with_help("a comment starts with `#`"),
        '°' => error.with_help("angles are in radians: multiply by pi/180"),
        _ => error,
    }
}
