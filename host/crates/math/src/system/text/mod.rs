//! Systems as text: msolve's format, or equations as people type them.

use std::collections::HashMap;

use super::{System, limits, typing};
use crate::algebra::polynomial::{Polynomial, RationalFunction};
use crate::error::{InputError, Span};
use crate::expr::{Comparison, Expansion, Expr, Kind, Relation, is_name};

/// Bytes in a declared name, which bounds the search for one.
const LONGEST_NAME: usize = 256;

impl System {
    /// Reads a system, and the names of its unknowns.
    ///
    /// msolve's format has a line of names, a line with the characteristic 0, and then polynomials
    /// separated by commas. Without those two lines, commas, semicolons or line ends separate
    /// equations, and the unknowns are in alphabetical order, with `x2` before `x10`.
    ///
    /// # Errors
    /// With the place, for a syntax error, another characteristic, an undeclared name, a term that
    /// is no polynomial with rational coefficients, or a size past the [`limits`].
    pub fn parse(text: &str) -> Result<(Self, Vec<String>), InputError> {
        let header = Header::find(text)?;
        let start = header.as_ref().map_or(0, |header| header.end);
        let mut spellings = Spellings::default();
        let plain = without_list_brackets(spellings.plain(text, start, header.as_ref()), start);
        let formulas = match header {
            Some(_) if !plain[start..].contains(['=', ';']) => {
                Expr::parse_list(&plain, start).or_else(|_| equations(&plain, start))?
            }
            _ => equations(&plain, start)?,
        };
        limits::check(formulas.len() as u64, limits::EQUATIONS as u64, "the number of equations")?;
        let names = match header {
            Some(header) => header.names,
            None => {
                typing::check_names(&formulas)?;
                let used = formulas.iter().flat_map(Expr::names);
                let mut names: Vec<String> =
                    used.map(|(n, _)| spellings.original(n).to_owned()).collect();
                names.sort_by_cached_key(|name| natural_order(name));
                names.dedup();
                names
            }
        };
        if formulas.is_empty() {
            return Err(InputError::new("there is no equation")
                .with_help("write equations such as `x^2 + y^2 = 1`, one on each line"));
        }
        limits::check(names.len() as u64, limits::VARIABLES as u64, "the number of unknowns")?;
        typing::check_exponents(&plain, &names)?;
        let numbers: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
        let mut expansion = Expansion::new(|atom| match atom.kind() {
            Kind::Name(name) => {
                let name = spellings.original(name);
                numbers.get(name).map(|&number| RationalFunction::variable(number)).ok_or_else(
                    || {
                        InputError::new(format!("`{name}` is not declared on the first line"))
                            .at(atom.span(), "undeclared variable")
                            .suggesting(name, names.iter().map(String::as_str))
                    },
                )
            }
            _ => Err(InputError::new("this term is not a polynomial with rational coefficients")
                .at(atom.span(), "not a polynomial")
                .with_help(
                    "give it an unknown and an equation of its own, as r^2 = 2 for sqrt(2)",
                )),
        })
        .max_degree(limits::DEGREE as u64);
        let polynomials: Result<Vec<Polynomial>, _> =
            formulas.iter().map(|formula| expansion.polynomial(formula)).collect();
        drop(expansion);
        Ok((Self::new(polynomials?, names.len())?, names))
    }
}

fn equations(text: &str, start: usize) -> Result<Vec<Expr>, InputError> {
    let equation = |relation: Relation| match relation.comparison {
        None | Some((Comparison::Equal, _)) => Ok(relation.difference),
        Some((_, span)) => Err(InputError::new("only equations can be solved, not inequalities")
            .at(span, "an inequality")
            .with_help("write a >= b as a - b = s^2, with a new unknown s")),
    };
    let relations = Relation::parse_list(text, start)?;
    typing::check_separators(text, &relations)?;
    relations.into_iter().map(equation).collect()
}

/// Blanks the brackets of `[a, b]` or `{a, b}`, as computer algebra systems print a list.
fn without_list_brackets(mut text: String, start: usize) -> String {
    let list = text[start..].trim_start();
    let inside = [('[', ']'), ('{', '}')].into_iter().find_map(|(open, close)| {
        let inside = list.strip_prefix(open)?.strip_suffix(close)?;
        let mut depth = 0;
        let stays_open = inside.chars().all(|c| {
            depth += i32::from(c == open) - i32::from(c == close);
            depth >= 0
        });
        stays_open.then_some(inside.len())
    });
    if let Some(length) = inside {
        text.pop();
        let open = text.len() - length - 1;
        text.replace_range(open..=open, " ");
    }
    text
}

/// A key that compares runs of digits as numbers.
fn natural_order(name: &str) -> (Vec<(usize, Vec<u8>)>, String) {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| {
        (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_ascii_lowercase())
    };
    (runs.map(key).collect(), name.to_owned())
}

/// The names and the characteristic that start msolve's format.
struct Header {
    names: Vec<String>,
    end: usize,
}

impl Header {
    /// The header, if a line with a bare number follows a list that holds no formula.
    fn find(text: &str) -> Result<Option<Self>, InputError> {
        let place = |part: &str| -> Span {
            let start = part.as_ptr().addr() - text.as_ptr().addr();
            start..start + part.len()
        };
        let lines = text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
        let mut lines = lines.filter(|line| !line.is_empty());
        let number = |line: &str| {
            let line = line.trim_end_matches([',', ';']);
            line.parse::<f64>().ok().filter(|_| line.ends_with(|c: char| c.is_ascii_digit()))
        };
        let (Some(first), Some(mut second)) = (lines.next(), lines.next()) else { return Ok(None) };
        let mut listed = vec![first];
        while listed[listed.len() - 1].ends_with(',')
            && number(second).is_none()
            && let Some(next) = lines.next()
        {
            listed.push(std::mem::replace(&mut second, next));
        }
        if listed.iter().any(|line| line.contains(['=', '+', '-', '*', '/', '^', '²', '³', '−']))
        {
            return Ok(None);
        }
        let declared =
            listed.iter().flat_map(|line| line.trim_end_matches([',', ';']).split([',', ';']));
        let declared: Vec<&str> = declared.map(str::trim).collect();
        let Some(characteristic) = number(second) else {
            if first.trim_end_matches(',').contains(',')
                && declared.iter().all(|name| is_name(name))
            {
                return Err(InputError::new(
                    "the characteristic must follow the list of variables",
                )
                .at(place(first), "a list of variables")
                .with_help("add a line with `0` after it, or leave the list out"));
            }
            return Ok(None);
        };
        if characteristic != 0.0 {
            return Err(InputError::new("only characteristic 0, the rationals, is supported")
                .at(place(second), "a non-zero characteristic")
                .with_help("write 0 here to solve over the real and complex numbers"));
        }
        limits::check(declared.len() as u64, limits::VARIABLES as u64, "the number of unknowns")?;
        for (index, name) in declared.iter().enumerate() {
            let problem = if name.len() > LONGEST_NAME {
                format!("a name is longer than the limit of {LONGEST_NAME} bytes")
            } else if !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
                || name.contains(char::is_whitespace)
            {
                "a variable's name starts with a letter, and commas separate the names".into()
            } else if declared[..index].contains(name) {
                format!("`{name}` is declared twice")
            } else {
                continue;
            };
            return Err(InputError::new(problem).at(place(name), "here"));
        }
        let names = declared.into_iter().map(str::to_owned).collect();
        Ok(Some(Self { names, end: place(second).end }))
    }
}

/// Stand-ins for names that the formula language does not have, such as `x[1]` or a declared `pi`.
///
/// Each is as long as its original, so that places in the text do not move.
#[derive(Default)]
struct Spellings {
    stand_ins: HashMap<String, String>,
    originals: HashMap<String, String>,
}

impl Spellings {
    fn original<'a>(&'a self, name: &'a str) -> &'a str {
        self.originals.get(name).map_or(name, String::as_str)
    }

    /// The text with stand-ins from byte `start` on, and without the `:` that may end it.
    fn plain(&mut self, text: &str, start: usize, header: Option<&Header>) -> String {
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let declared = header.iter().flat_map(|header| &header.names);
        let mut odd: Vec<&String> = declared.filter(|name| !is_name(name)).collect();
        odd.sort_by_key(|name| std::cmp::Reverse(name.len()));
        let mut plain = text[..start].to_owned();
        let mut rest = text[start..].trim_end().trim_end_matches(':');
        while let Some(at) = rest.find(|c: char| c.is_alphabetic() || c == '_') {
            plain += &rest[..at];
            rest = &rest[at..];
            let word = rest.find(|c| !in_word(c)).unwrap_or(rest.len());
            let index = rest[word..].strip_prefix('[').and_then(|inside| {
                let length = inside.find(|c: char| !c.is_ascii_digit() && c != ',')?;
                (length > 0 && inside[length..].starts_with(']')).then_some(word + length + 2)
            });
            let whole =
                odd.iter().find(|name| name.len() >= word && rest.starts_with(name.as_str()));
            let length = whole.map(|name| name.len()).max(index);
            match length {
                Some(length) => plain += &self.stand_in(&rest[..length], text),
                None => plain += &rest[..word],
            }
            rest = &rest[length.unwrap_or(word)..];
        }
        plain + rest
    }

    /// A name of the same length that `text` does not hold; else the name itself, to be refused.
    fn stand_in(&mut self, name: &str, text: &str) -> String {
        if !self.stand_ins.contains_key(name) && self.stand_ins.len() <= limits::VARIABLES {
            // The first letter takes two bytes, and is one that few formulas have.
            let padding = "_".repeat(name.len().saturating_sub(2));
            let free =
                ('\u{100}'..'\u{7ff}').map(|letter| format!("{letter}{padding}")).find(|new| {
                    new.len() == name.len()
                        && !self.originals.contains_key(new)
                        && is_name(new)
                        && !text.contains(new.as_str())
                });
            if let Some(free) = free {
                self.originals.insert(free.clone(), name.to_owned());
                self.stand_ins.insert(name.to_owned(), free);
            }
        }
        self.stand_ins.get(name).map_or(name, String::as_str).to_owned()
    }
}

#[cfg(test)]
mod tests;
