//! Formulas as text that parses back to the same value.

use std::fmt::{self, Display, Formatter};

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;
use malachite::base::num::conversion::string::options::ToSciOptions;
use malachite::base::num::conversion::traits::ToSci;

use super::{Expr, Kind};

/// How tightly a piece of text holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Negation,
    Product,
    Power,
    Atom,
}

impl Expr {
    fn binding(&self) -> Binding {
        match self.kind() {
            Kind::Sum(_) => Binding::Sum,
            Kind::Neg(_) => Binding::Negation,
            Kind::Number(value) if *value < 0u32 => Binding::Negation,
            Kind::Number(value) if !is_decimal(value) => Binding::Product,
            Kind::Product(_) => Binding::Product,
            Kind::Power(..) => Binding::Power,
            Kind::Number(_) | Kind::Pi | Kind::Name(_) | Kind::Call(..) => Binding::Atom,
        }
    }

    /// Writes `prefix`, then the formula, in brackets if it binds less than `needed`.
    fn write(&self, out: &mut Formatter<'_>, prefix: &str, needed: Binding) -> fmt::Result {
        if self.binding() < needed {
            write!(out, "{prefix}({self})")
        } else {
            write!(out, "{prefix}{self}")
        }
    }
}

fn is_decimal(value: &Rational) -> bool {
    value.length_after_point_in_small_base(10).is_some()
}

fn write_number(out: &mut Formatter<'_>, value: &Rational) -> fmt::Result {
    if !is_decimal(value) {
        return write!(out, "{value}");
    }
    let mut options = ToSciOptions::default();
    options.set_size_complete();
    write!(
        out,
        "{}{}",
        if *value < 0u32 { "-" } else { "" },
        value.abs().to_sci_with_options(options)
    )
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self.kind() {
            Kind::Number(value) => write_number(out, value),
            Kind::Pi => out.write_str("pi"),
            Kind::Name(name) => out.write_str(name),
            Kind::Neg(inner) => inner.write(out, "-", Binding::Product),
            Kind::Call(function, argument) => write!(out, "{function}({argument})"),
            Kind::Power(base, exponent) => {
                base.write(out, "", Binding::Atom)?;
                exponent.write(out, "^", Binding::Atom)
            }
            Kind::Sum(terms) if terms.is_empty() => out.write_str("0"),
            Kind::Sum(terms) => {
                terms.iter().enumerate().try_for_each(|(i, term)| match term.kind() {
                    _ if i == 0 => term.write(out, "", Binding::Negation),
                    Kind::Neg(inner) => inner.write(out, " - ", Binding::Product),
                    _ => term.write(out, " + ", Binding::Product),
                })
            }
            Kind::Product(factors) if factors.is_empty() => out.write_str("1"),
            Kind::Product(factors) => factors.iter().enumerate().try_for_each(|(i, factor)| {
                let prefix = match (i, factor.divides) {
                    (0, false) => "",
                    (0, true) => "1/",
                    (_, false) => "*",
                    (_, true) => "/",
                };
                factor.expr.write(out, prefix, Binding::Power)
            }),
        }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "`{self}`")
    }
}
