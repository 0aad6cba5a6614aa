//! Equations, inequalities, and lists of them or of formulas.

use super::comparison::Comparison;
use super::lexer::{Gap, Symbol};
use super::parser::{Layout, Parser};
use super::{Expr, Kind};
use crate::error::{InputError, Span};

/// An equation or an inequality, as `difference` compared with zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    /// The left side minus the right side. Its place is that of the whole relation.
    pub difference: Expr,
    /// The sign between the sides and its place; none for a formula that stands alone.
    pub comparison: Option<(Comparison, Span)>,
}

impl Expr {
    /// Parses the formulas, separated by commas, from byte `start` of `text` on.
    ///
    /// A formula may run over many lines. Places count from the beginning of `text`.
    ///
    /// # Errors
    /// As [`Expr::parse`].
    pub fn parse_list(text: &str, start: usize) -> Result<Vec<Self>, InputError> {
        let mut parser = Parser::new(text, start)?;
        let mut list = Vec::new();
        while parser.peek().symbol != Symbol::End {
            list.push(parser.sum()?);
            if !parser.eat(Symbol::Comma) {
                parser.finish()?;
            }
        }
        Ok(list)
    }
}

impl Relation {
    /// Parses relations or lone formulas from byte `start` of `text` on.
    ///
    /// Commas, semicolons or line ends separate them. A chain such as `0 <= x <= 1` gives one
    /// relation for each of its signs. Places count from the beginning of `text`.
    ///
    /// # Errors
    /// As [`Expr::parse`]; also if a line may or may not continue the one before.
    pub fn parse_list(text: &str, start: usize) -> Result<Vec<Self>, InputError> {
        let mut parser = Parser::new(text, start)?;
        parser.layout = Layout::Lines;
        let punctuated = parser.ahead().windows(2).any(|pair| {
            is_separator(pair[0].symbol)
                && pair[1].gap == Gap::Line
                && pair[1].symbol != Symbol::End
        });
        let mut list = Vec::new();
        while parser.peek().symbol != Symbol::End {
            parser.relations(punctuated, &mut list)?;
            parser.end_of_item()?;
        }
        Ok(list)
    }
}

fn is_separator(symbol: Symbol) -> bool {
    matches!(symbol, Symbol::Comma | Symbol::Semicolon)
}

impl Parser<'_> {
    /// Reads one formula, relation or chain. `punctuated` says that lines end in separators.
    fn relations(&mut self, punctuated: bool, list: &mut Vec<Relation>) -> Result<(), InputError> {
        let mut left = self.side(punctuated, false)?;
        let mut first = None;
        while let Symbol::Compare(comparison) = self.peek().symbol {
            let sign = self.take().span;
            if *first.get_or_insert(comparison) != comparison {
                return Err(InputError::new("a chain of comparisons must use one sign throughout")
                    .at(sign, "another sign"));
            }
            let right = self.side(punctuated, true)?;
            let span = left.span().start..right.span().end;
            let negated = Expr::new(Kind::Neg(right.clone()), right.span())?;
            let difference = Expr::new(Kind::Sum(vec![left, negated]), span)?;
            list.push(Relation { difference, comparison: Some((comparison, sign)) });
            left = right;
        }
        if first.is_none() {
            list.push(Relation { difference: left, comparison: None });
        }
        Ok(())
    }

    /// One side of a relation, with the lines that continue it.
    fn side(&mut self, punctuated: bool, is_right: bool) -> Result<Expr, InputError> {
        let start = self.peek().span.start;
        let mut parts = vec![self.sum()?];
        while let [sign, rest @ ..] = self.ahead()
            && matches!(sign.symbol, Symbol::Plus | Symbol::Minus)
            && sign.gap == Gap::Line
        {
            let has_comparison = rest
                .iter()
                .take_while(|token| token.gap != Gap::Line && !is_separator(token.symbol))
                .any(|token| matches!(token.symbol, Symbol::Compare(_)));
            let leading_minus = sign.symbol == Symbol::Minus && rest[0].gap == Gap::None;
            if (is_right && has_comparison) || (!punctuated && leading_minus) {
                break;
            }
            if !punctuated && sign.symbol == Symbol::Minus {
                return Err(InputError::new(
                    "this line may continue the one before, or stand alone",
                )
                .at(sign.span.clone(), "ambiguous")
                .with_help("end the line before with this sign, or else with a comma"));
            }
            parts.push(self.sum_after(sign.span.start, Vec::new())?);
        }
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        Expr::new(Kind::Sum(parts), self.since(start))
    }

    /// Takes the separator, if any, that ends an item of a list.
    pub fn end_of_item(&mut self) -> Result<(), InputError> {
        let decimal_comma = matches!(self.ahead(), [comma, digits, ..]
            if self.previous().symbol == Symbol::Number
                && (comma.symbol, comma.gap) == (Symbol::Comma, Gap::None)
                && (digits.symbol, digits.gap) == (Symbol::Number, Gap::None))
            && self.ahead().get(2).is_some_and(|next| {
                next.symbol == Symbol::End || next.gap == Gap::Line || is_separator(next.symbol)
            });
        let token = self.peek();
        if is_separator(token.symbol) && !decimal_comma {
            self.take();
        } else if token.symbol != Symbol::End && token.gap != Gap::Line {
            return Err(self.unexpected("an operator"));
        }
        Ok(())
    }
}
