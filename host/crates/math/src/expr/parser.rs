//! The grammar of one formula, by recursive descent.
//!
//! ```text
//! sum     = term { ("+" | "-") term }
//! term    = { "+" | "-" } power { ("*" | "/") signed | power }
//! signed  = { "+" | "-" } power
//! power   = atom [ superscript ] [ "^" signed ]
//! atom    = number | name | function "(" sum ")" | "(" sum ")" | "√" atom
//!         | "tf(" list "," list ")" | "zpk(" list "," list "," sum ")"
//! ```

use std::collections::{HashMap, HashSet};

use malachite::Rational;

use super::lexer::{Gap, Symbol, Token};
use super::tree::bits;
use super::{Expr, Factor, Function, Kind, lexer, limits, number};
use crate::error::{InputError, Span};

/// A longer piece of a formula is shortened where a message quotes it.
const LONGEST_QUOTE: usize = 60;

/// What white space means outside brackets. Inside them it never means anything.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Nothing.
    Free,
    /// A new line that starts with a sign ends the formula.
    Lines,
    /// As `Lines`, and a blank ends it too, unless an infix operator follows: `[1 -2]` has two entries.
    Entries,
}

pub struct Parser<'a> {
    pub text: &'a str,
    pub layout: Layout,
    /// The variable of `tf` and `zpk`.
    pub variable: &'a str,
    /// The rows and columns that have been given a name, and those that `tf` or `zpk` has used.
    pub lists: HashMap<String, Vec<Expr>>,
    pub used_lists: HashSet<String>,
    /// The nodes that those uses have added.
    pub reused_nodes: u64,
    tokens: Vec<Token>,
    position: usize,
    nesting: usize,
    bits: u64,
}

impl Expr {
    /// Parses one formula.
    ///
    /// # Errors
    /// If the text is not a formula, could be read in two ways, or is past one of the [`limits`].
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let mut parser = Parser::new(text, 0)?;
        let expr = parser.sum()?;
        parser.finish()?;
        Ok(expr)
    }
}

impl std::str::FromStr for Expr {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        Self::parse(text)
    }
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, start: usize) -> Result<Self, InputError> {
        let tokens = lexer::tokens(text, start)?;
        Ok(Self {
            text,
            layout: Layout::Free,
            variable: "s",
            lists: HashMap::new(),
            used_lists: HashSet::new(),
            reused_nodes: 0,
            tokens,
            position: 0,
            nesting: 0,
            bits: 0,
        })
    }

    /// The tokens not yet taken, of which there is always one.
    pub fn ahead(&self) -> &[Token] {
        &self.tokens[self.position..]
    }

    pub fn peek(&self) -> &Token {
        &self.tokens[self.position]
    }

    pub fn previous(&self) -> &Token {
        &self.tokens[self.position.saturating_sub(1)]
    }

    pub fn take(&mut self) -> Token {
        let token = self.peek().clone();
        self.position += usize::from(token.symbol != Symbol::End);
        token
    }

    pub fn eat(&mut self, symbol: Symbol) -> bool {
        let found = self.peek().symbol == symbol;
        if found {
            self.take();
        }
        found
    }

    /// From byte `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.previous().span.end.max(start)
    }

    /// Requires the end of the text, after any semicolons.
    pub fn finish(&mut self) -> Result<(), InputError> {
        while self.eat(Symbol::Semicolon) {}
        if self.peek().symbol == Symbol::End { Ok(()) } else { Err(self.unexpected("an operator")) }
    }

    pub fn unexpected(&self, expected: &str) -> InputError {
        let token = self.peek();
        if self.tokens.len() == 1 {
            return InputError::new("the formula is empty");
        }
        if token.symbol == Symbol::End {
            return InputError::new(format!("expected {expected}, but the text ends"))
                .at(self.previous().span.clone(), "after this");
        }
        let found = self.quote(token.span.clone());
        let error = InputError::new(format!("expected {expected}, found `{found}`"))
            .at(token.span.clone(), "here");
        let between_digits = self.previous().symbol == Symbol::Number
            && self
                .ahead()
                .get(1)
                .is_some_and(|t| t.symbol == Symbol::Number && t.gap == Gap::None);
        match token.symbol {
            Symbol::Comma if between_digits => error.with_help("write decimals with a point: 0.5"),
            Symbol::Close(_) if self.nesting == 0 && expected == "an operator" => {
                error.with_help("no bracket is open here")
            }
            Symbol::Number | Symbol::Name => error.with_help("write `*` for a product"),
            _ => error,
        }
    }

    fn quote(&self, span: Span) -> String {
        let text = &self.text[span];
        let cut = text.floor_char_boundary(LONGEST_QUOTE);
        format!("{}{}", &text[..cut], if cut < text.len() { "…" } else { "" })
    }

    pub fn sum(&mut self) -> Result<Expr, InputError> {
        let start = self.peek().span.start;
        let first = self.signed(Self::product)?;
        if !self.sum_continues() {
            return Ok(first);
        }
        self.sum_after(start, vec![first])
    }

    /// Reads on from the sign that is next, adding to `terms`.
    pub fn sum_after(&mut self, start: usize, mut terms: Vec<Expr>) -> Result<Expr, InputError> {
        loop {
            let sign = self.take();
            let term = self.signed(Self::product)?;
            terms.push(match sign.symbol {
                Symbol::Minus => Expr::new(Kind::Neg(term), self.since(sign.span.start))?,
                _ => term,
            });
            if !self.sum_continues() {
                return Expr::new(Kind::Sum(terms), self.since(start));
            }
        }
    }

    fn sum_continues(&self) -> bool {
        let [sign, operand, ..] = self.ahead() else { return false };
        matches!(sign.symbol, Symbol::Plus | Symbol::Minus)
            && match (self.layout, sign.gap) {
                (Layout::Lines | Layout::Entries, Gap::Line) => false,
                (Layout::Entries, Gap::Blank) => operand.gap != Gap::None,
                _ => true,
            }
    }

    /// Any signs, then what `operand` reads.
    fn signed(
        &mut self,
        operand: fn(&mut Self) -> Result<Expr, InputError>,
    ) -> Result<Expr, InputError> {
        let (start, mut negative) = (self.peek().span.start, false);
        while matches!(self.peek().symbol, Symbol::Plus | Symbol::Minus) {
            negative ^= self.take().symbol == Symbol::Minus;
        }
        let expr = operand(self)?;
        if negative { Expr::new(Kind::Neg(expr), self.since(start)) } else { Ok(expr) }
    }

    fn product(&mut self) -> Result<Expr, InputError> {
        let start = self.peek().span.start;
        let mut factors = vec![Factor { expr: self.power()?, divides: false }];
        loop {
            let divides = self.peek().symbol == Symbol::Over;
            let expr = if self.eat(Symbol::Times) || self.eat(Symbol::Over) {
                self.signed(Self::power)?
            } else if self.juxtaposed() {
                let next = self.power()?;
                self.check_juxtaposition(start, &factors[factors.len() - 1], &next)?;
                next
            } else {
                break;
            };
            factors.push(Factor { expr, divides });
        }
        if factors.len() == 1 {
            return Ok(factors.remove(0).expr);
        }
        Expr::new(Kind::Product(factors), self.since(start))
    }

    /// Whether a factor follows with no operator, as in `2s` or `(s + 1)(s + 2)`.
    fn juxtaposed(&self) -> bool {
        let widest = if self.layout == Layout::Entries { Gap::None } else { Gap::Blank };
        let token = self.peek();
        // `x[1]` is more likely an index than a product.
        let index = token.symbol == Symbol::Open('[') && self.previous().symbol == Symbol::Name;
        matches!(token.symbol, Symbol::Name | Symbol::Open(_) | Symbol::Root)
            && token.gap <= widest
            && !index
    }

    /// Refuses `1/2s` and `e^-2s`, which people read in two ways.
    fn check_juxtaposition(
        &self,
        start: usize,
        last: &Factor,
        next: &Expr,
    ) -> Result<(), InputError> {
        let own = last.expr.span();
        let inner_start = match last.expr.kind() {
            _ if last.divides => own.start,
            Kind::Power(base, exponent) if exponent.span().end == own.end => {
                let written = &self.text[exponent.span()];
                let exponential = matches!(base.kind(), Kind::Number(_))
                    || matches!(base.kind(), Kind::Name(name) if name == "e");
                let closed = !written.ends_with(|c: char| c.is_ascii_digit() || c.is_alphabetic());
                if closed || (written.bytes().all(|b| b.is_ascii_digit()) && !exponential) {
                    return Ok(());
                }
                exponent.span().start
            }
            _ => return Ok(()),
        };
        let [head, inner, next] =
            [start..inner_start, inner_start..own.end, next.span()].map(|span| self.quote(span));
        let whole = self.since(start);
        Err(InputError::new(format!("`{}` can be read in two ways", self.quote(whole.clone())))
            .at(whole, "ambiguous")
            .with_help(format!("write `({head}{inner})*{next}` or `{head}({inner}*{next})`")))
    }

    fn power(&mut self) -> Result<Expr, InputError> {
        let start = self.peek().span.start;
        let mut base = self.atom()?;
        if self.peek().symbol == Symbol::Superscript {
            let span = self.take().span;
            let (negative, digits) = lexer::plain_superscript(&self.text[span.clone()]);
            let value = self.decimal(&digits, &span)?;
            let exponent = Expr::number(if negative { -value } else { value }).with_span(span);
            base = Expr::new(Kind::Power(base, exponent), self.since(start))?;
        }
        if !self.eat(Symbol::Caret) {
            return Ok(base);
        }
        let exponent = self.nested(|parser| parser.signed(Self::power))?;
        Expr::new(Kind::Power(base, exponent), self.since(start))
    }

    fn nested(
        &mut self,
        inner: fn(&mut Self) -> Result<Expr, InputError>,
    ) -> Result<Expr, InputError> {
        if self.nesting == limits::NESTING {
            let message = format!(
                "the formula is nested deeper than the limit of {} levels",
                limits::NESTING
            );
            return Err(InputError::new(message).at(self.previous().span.clone(), "too deep"));
        }
        self.nesting += 1;
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    fn decimal(&mut self, text: &str, span: &Span) -> Result<Rational, InputError> {
        let value = number::decimal(text).map_err(|error| error.at(span.clone(), "this number"))?;
        self.bits += bits(&value);
        if self.bits > limits::TOTAL_BITS {
            let message =
                format!("the numbers together are past the limit of {} bits", limits::TOTAL_BITS);
            return Err(InputError::new(message).at(span.clone(), "with this one"));
        }
        Ok(value)
    }

    fn atom(&mut self) -> Result<Expr, InputError> {
        match self.peek().symbol {
            Symbol::Number => {
                let span = self.take().span;
                let value = self.decimal(&self.text[span.clone()], &span)?;
                Expr::new(Kind::Number(value), span)
            }
            Symbol::Name => self.named(),
            Symbol::Open(bracket) => self.bracketed(bracket),
            Symbol::Root => self.root(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn root(&mut self) -> Result<Expr, InputError> {
        let start = self.take().span.start;
        let argument = self.nested(Self::atom)?;
        if self.juxtaposed() && !matches!(self.previous().symbol, Symbol::Close(_)) {
            return Err(InputError::new("it is not clear how far this root reaches")
                .at(self.since(start), "ambiguous")
                .with_help("write `sqrt(a)*b` or `sqrt(a*b)`"));
        }
        Expr::new(Kind::Call(Function::Sqrt, argument), self.since(start))
    }

    fn bracketed(&mut self, bracket: char) -> Result<Expr, InputError> {
        let open = self.take().span;
        // In square brackets a blank may separate entries, so it must not pass for a product.
        let inside = if bracket == '[' { Layout::Entries } else { Layout::Free };
        let outside = std::mem::replace(&mut self.layout, inside);
        let inner = self.nested(Self::sum)?;
        self.layout = outside;
        if self.eat(Symbol::Close(bracket)) {
            return Ok(inner.with_span(self.since(open.start)));
        }
        Err(match self.peek().symbol {
            Symbol::End | Symbol::Close(_) => {
                InputError::new(format!("a `{bracket}` is never closed")).at(open, "opened here")
            }
            _ if bracket == '[' => InputError::new("expected a single formula, found a matrix")
                .at(open, "the matrix starts here")
                .with_help("a matrix cannot be part of a formula; group with round brackets"),
            _ => self.unexpected("an operator or a closing bracket"),
        })
    }

    fn named(&mut self) -> Result<Expr, InputError> {
        let span = self.take().span;
        let name = lexer::plain_name(&self.text[span.clone()]);
        let called = self.peek().symbol == Symbol::Open('(');
        if let Some(function) = Function::from_name(&name) {
            if !called {
                return Err(InputError::new(format!("`{name}` needs its argument in brackets"))
                    .at(span, "a function")
                    .with_help(format!("write `{name}(x)`")));
            }
            let argument = self.bracketed('(')?;
            return Expr::new(Kind::Call(function, argument), self.since(span.start));
        }
        if called && name == "tf" {
            return self.nested(Self::tf);
        }
        if called && name == "zpk" {
            return self.nested(Self::zpk);
        }
        if name == "pi" {
            return Expr::new(Kind::Pi, span);
        }
        // One letter before a bracket is a factor, as in `s(s + 1)`. A word may be a function.
        if called && self.juxtaposed() && name.chars().filter(|c| c.is_alphabetic()).count() > 1 {
            let name = self.quote(span.clone());
            let error = InputError::new(format!("unknown function `{name}`"))
                .at(span, "not a function")
                .suggesting(&name, Function::ALL.map(Function::name));
            let help = format!("for a product write `{name}*(…)`; {}", error.help().unwrap_or(""));
            return Err(error.with_help(help));
        }
        Expr::new(Kind::Name(name), span)
    }
}
