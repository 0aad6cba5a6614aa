//! Slips in typed equations that would otherwise be read as another system.

use std::collections::BTreeSet;

use crate::error::InputError;
use crate::expr::{Expr, Relation};

/// Refuses a title, a decimal comma, and two equations that have run together.
pub(super) fn check_separators(text: &str, relations: &[Relation]) -> Result<(), InputError> {
    for relation in relations.iter().filter(|relation| relation.comparison.is_none()) {
        let span = relation.difference.span();
        let words = &text[span.clone()];
        if words.contains(' ') && words.chars().all(|c| c.is_alphanumeric() || c == ' ') {
            return Err(InputError::new("these words are no equation")
                .at(span, "no operator")
                .with_help("start a comment with `#`, or write a product with `*`"));
        }
    }
    for pair in relations.windows(2) {
        let (end, start) = (pair[0].difference.span().end, pair[1].difference.span().start);
        if start < end && has_loose_name(&text[start..end]) {
            return Err(InputError::new("two equations may have run together here")
                .at(start..end, "between two signs")
                .with_help("separate equations with a comma, or write a product with `*`"));
        }
        if start == end + 1
            && matches!(text.as_bytes()[end - 1..], [b'0'..=b'9', b',', b'0'..=b'9', ..])
            && pair[0].comparison.is_some() != pair[1].comparison.is_some()
        {
            return Err(InputError::new("this comma may be a decimal comma")
                .at(end..start, "ambiguous")
                .with_help(
                    "write decimals with a point, or put a space after a separating comma",
                ));
        }
    }
    Ok(())
}

/// Whether only a space parts two operands.
fn has_loose_name(side: &str) -> bool {
    let words: Vec<&str> = side.split_whitespace().collect();
    words.windows(2).any(|pair| {
        pair[0].ends_with(|c: char| c.is_alphanumeric() || c == ')')
            && pair[1].starts_with(|c: char| c.is_alphanumeric() || c == '(')
    })
}

/// Refuses `2e1` beside an unknown `e1`, and `5e-1` beside `e` if products such as `4d` occur too.
pub(super) fn check_exponents(text: &str, names: &[String]) -> Result<(), InputError> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or(line));
    let words = lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
    // Each number that runs into a name: its place, that name, and whether they read as one number.
    let joined = words.filter_map(|word| {
        let name = word.trim_start_matches(|c: char| c.is_ascii_digit());
        if name.len() == word.len() || !names.iter().any(|known| known == name) {
            return None;
        }
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        let end = start + word.len();
        let is_number = match name.as_bytes() {
            [b'e' | b'E'] => matches!(text.as_bytes()[end..], [b'+' | b'-', b'0'..=b'9', ..]),
            [b'e' | b'E', digits @ ..] => digits.iter().all(u8::is_ascii_digit),
            _ => false,
        };
        Some((start..end, name, is_number))
    });
    let (numbers, products): (Vec<_>, Vec<_>) = joined.partition(|(_, _, is_number)| *is_number);
    match numbers.into_iter().find(|(_, name, _)| name.len() > 1 || !products.is_empty()) {
        None => Ok(()),
        Some((span, name, _)) => {
            Err(InputError::new(format!("this may be a multiple of `{name}`, or a power of ten"))
                .at(span, "ambiguous")
                .with_help("write the product with `*`, or the number with `*10^`"))
        }
    }
}

/// Refuses `and` as an undeclared name, and `xy` beside `x` and `y` if equations are then too few.
pub(super) fn check_names(formulas: &[Expr]) -> Result<(), InputError> {
    let used: Vec<_> = formulas.iter().flat_map(Expr::names).collect();
    let names: BTreeSet<&str> = used.iter().map(|(name, _)| *name).collect();
    for (name, span) in used {
        if name == "and" {
            return Err(InputError::new("commas separate equations, and `and` does not")
                .at(span, "write a comma"));
        }
        let letters = || name.split_inclusive(|_| true);
        if names.len() > formulas.len()
            && letters().count() > 1
            && letters().all(|letter| names.contains(letter))
        {
            let product = letters().collect::<Vec<_>>().join("*");
            return Err(InputError::new(format!("`{name}` may be a product, or an unknown"))
                .at(span, "ambiguous")
                .with_help(format!("write {product}, or give the unknown another name")));
        }
    }
    Ok(())
}
