//! The names of a design file, and its formulas multiplied out over them.

use crate::model::box_points;
use std::collections::HashMap;

use loopsmith_core::link::MAX_PARAMETERS;
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, Size};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::{Expansion, Expr, Kind, is_name};
use loopsmith_math::number::{figures, nearest};
use malachite::Rational;

use crate::model::document::{Entry, Table, constant_value};
use crate::model::{Fraction, MAX_ORDER, Parameter, Symbols};

/// The most characters in a name or a unit.
const LONGEST_NAME: usize = 100;
/// The most constants.
const MOST_CONSTANTS: usize = 1000;
/// The most different parts that are not rational in the parameters.
const MOST_ATOMS: usize = 64;
/// The highest total degree in s and the parameters.
const HIGHEST_DEGREE: u64 = 200;
/// The highest degree in s as written, which leaves room for factors that cancel.
const HIGHEST_WRITTEN_ORDER: u64 = 4 * MAX_ORDER as u64;
/// The most bits in a coefficient, and the most terms, in one formula.
const LARGEST_FORMULA: (u64, u64) = (1 << 14, 20_000);

#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub symbols: Symbols,
    /// Each written out in s and the parameters.
    constants: HashMap<String, Expr>,
    pub cancelled: Vec<(Polynomial, Span)>,
}

impl Scope {
    pub fn read(top: &Table<'_>) -> Result<Self, InputError> {
        let mut scope =
            Self { symbols: Symbols::default(), constants: HashMap::new(), cancelled: Vec::new() };
        for entry in declarations(top, "parameters", MAX_PARAMETERS)? {
            scope.symbols.parameters.push(parameter(&entry)?);
        }
        let mut pending = Vec::new();
        for entry in declarations(top, "constants", MOST_CONSTANTS)? {
            if scope.symbols.index_of(entry.key).is_some() {
                return Err(InputError::new(format!(
                    "`{}` is both a parameter and a constant",
                    entry.key
                ))
                .at(entry.key_span, "declared again")
                .with_help("keep one of the two"));
            }
            pending.push((entry.key, entry.formula()?));
        }
        scope.define(&pending)?;
        Ok(scope)
    }

    /// Writes the constants out, each after those that it uses.
    fn define(&mut self, constants: &[(&str, Expr)]) -> Result<(), InputError> {
        let index: HashMap<&str, usize> =
            constants.iter().enumerate().map(|(i, (name, _))| (*name, i)).collect();
        let uses: Vec<_> = constants.iter().map(|(_, formula)| formula.names()).collect();
        if let Some((name, span)) =
            uses.iter().flatten().find(|(name, _)| !index.contains_key(name) && !self.knows(name))
        {
            return Err(self.unknown(name, span.clone(), index.keys().copied()));
        }
        for first in 0..constants.len() {
            let mut path = vec![first];
            while let Some(&current) = path.last() {
                let (name, formula) = &constants[current];
                let Some((next, span)) = uses[current].iter().find(|(name, _)| !self.knows(name))
                else {
                    if !self.constants.contains_key(*name) {
                        self.constants.insert((*name).to_owned(), self.resolve(formula)?);
                    }
                    path.pop();
                    continue;
                };
                if let Some(start) = path.iter().position(|&i| i == index[next]) {
                    let cycle: Vec<&str> =
                        path[start..].iter().map(|&i| constants[i].0).chain([*next]).collect();
                    return Err(InputError::new(format!(
                        "these constants are circular: {}",
                        cycle.join(" → ")
                    ))
                    .at(span.clone(), "closes the circle")
                    .with_help("give one of them a value that does not depend on the others"));
                }
                path.push(index[next]);
            }
        }
        Ok(())
    }

    pub fn knows(&self, name: &str) -> bool {
        name == "s" || self.constants.contains_key(name) || self.symbols.index_of(name).is_some()
    }

    fn unknown<'a>(
        &'a self,
        name: &str,
        span: Span,
        others: impl Iterator<Item = &'a str>,
    ) -> InputError {
        let parameters = self.symbols.parameters.iter().map(|parameter| parameter.name.as_str());
        let mut known: Vec<&str> = parameters
            .chain(self.constants.keys().map(String::as_str))
            .chain(others)
            .chain(["s"])
            .collect();
        known.sort_unstable();
        InputError::new(format!("unknown name `{name}`"))
            .at(span, "neither in [parameters] nor in [constants]")
            .with_help("declare it")
            .suggesting(name, known)
    }

    /// The formula with its constants written out.
    pub fn resolve(&self, formula: &Expr) -> Result<Expr, InputError> {
        match formula.names().into_iter().find(|(name, _)| !self.knows(name)) {
            Some((name, span)) => Err(self.unknown(name, span, [].into_iter())),
            None => formula.substitute(&|name| self.constants.get(name).cloned()),
        }
    }

    /// A number, which may be a formula in constants.
    pub fn number(&self, entry: &Entry<'_>) -> Result<Rational, InputError> {
        constant_value(&self.resolve(&entry.formula()?)?)
    }

    pub fn positive(&self, entry: &Entry<'_>) -> Result<f64, InputError> {
        entry.positive(nearest(&self.number(entry)?))
    }

    /// `{ min = …, max = … }`.
    pub fn range(&self, entry: &Entry<'_>) -> Result<[f64; 2], InputError> {
        let table = entry.table()?.allowing(&["min", "max"])?;
        let end = |key| {
            self.number(&table.require(key, "{ min = -1, max = 1 }")?).map(|value| nearest(&value))
        };
        let (min, max) = (end("min")?, end("max")?);
        if min < max { Ok([min, max]) } else { Err(reversed(entry)) }
    }

    /// `{ min = …, max = … }` of formulas: the widest that they are found to be in the box, and the
    /// formulas themselves unless both are numbers.
    pub fn moving_range(
        &mut self,
        entry: &Entry<'_>,
    ) -> Result<([f64; 2], Option<[RationalFunction; 2]>), InputError> {
        let table = entry.table()?.allowing(&["min", "max"])?;
        let end = |key| self.resolve(&table.require(key, "{ min = -1, max = 1 }")?.formula()?);
        let (min, max) = (end("min")?, end("max")?);
        if min.names().is_empty() && max.names().is_empty() {
            return Ok((self.range(entry)?, None));
        }
        let ends = [self.formula(&min)?, self.formula(&max)?];
        let least = |value: &dyn Fn([f64; 2]) -> f64| {
            box_points::least(&self.symbols, |point| {
                let values = self.symbols.values(point);
                value(ends.each_ref().map(|end| end.evaluate_f64(&values)))
            })
        };
        let (width, point) = least(&|[min, max]| max - min);
        let (low, high) = (least(&|[min, _]| min).0, -least(&|[_, max]| -max).0);
        if !(width > 0.0 && (high - low).is_finite()) {
            let place = self.symbols.describe(&point);
            return Err(entry
                .error(
                    format!("the range of `{}` is reversed, empty or undefined {place}", entry.key),
                    "here",
                )
                .with_help("keep min below max all over the box"));
        }
        Ok(([low, high], Some(ends)))
    }

    /// A formula in the parameters.
    pub fn formula(&mut self, formula: &Expr) -> Result<RationalFunction, InputError> {
        let resolved = self.resolve(formula)?;
        if let Some((_, span)) = resolved.names().into_iter().find(|(name, _)| *name == "s") {
            return Err(InputError::new("this formula cannot depend on s")
                .at(span, "here")
                .with_help("use the parameters and constants alone"));
        }
        let (num, den) = self.expand(&resolved)?;
        Ok(RationalFunction::new(num, den).unwrap_or_default())
    }

    /// Whether s cancels from a formula that has been resolved.
    pub fn is_free_of_s(&mut self, formula: &Expr) -> Result<bool, InputError> {
        let (num, den) = self.expand(formula)?;
        Ok(RationalFunction::new(num, den)
            .is_some_and(|reduced| !reduced.variables().contains(&Symbols::S)))
    }

    /// A transfer function, from a formula that has been resolved.
    pub fn fraction(&mut self, formula: &Expr, what: &str) -> Result<Fraction, InputError> {
        let (num, den) = self.expand(formula)?;
        self.reduce(Fraction { num, den, span: formula.span() }, what)
    }

    /// Cancels common factors, and notes them. Refuses a function that is zero or improper.
    pub fn reduce(
        &mut self,
        Fraction { num, den, span }: Fraction,
        what: &str,
    ) -> Result<Fraction, InputError> {
        let refuse = |message: String, help: &str| {
            Err(InputError::new(message).at(span.clone(), "here").with_help(help))
        };
        if den.is_zero() {
            return refuse(
                format!("the denominator of {what} is zero"),
                "give it a term that is not",
            );
        }
        if num.is_zero() {
            return refuse(
                format!("{what} is zero, so the input has no effect on the output"),
                "give it a gain that is not zero",
            );
        }
        if num.degree(Symbols::S) > den.degree(Symbols::S) {
            return refuse(
                format!("{what} is not proper: it has more zeros than poles"),
                "add a fast pole, such as 1/(s/1000 + 1)",
            );
        }
        let common = num.gcd(&den);
        let (num, den) = (num.cofactor(&common), den.cofactor(&common));
        if den.degree(Symbols::S) > 2 * MAX_ORDER {
            return refuse(
                format!("the order of {what} is past the limit of {}", 2 * MAX_ORDER),
                "leave out dynamics far above crossover",
            );
        }
        if common.degree(Symbols::S) > 0 {
            self.cancelled.push((common.cofactor(&common.content_in(Symbols::S)), span.clone()));
        }
        Ok(Fraction { num, den, span })
    }

    /// The numerator and the denominator of a formula that has been resolved.
    pub fn expand(&mut self, formula: &Expr) -> Result<(Polynomial, Polynomial), InputError> {
        let symbols = &mut self.symbols;
        let atom = |atom: &Expr| {
            let variable = match atom.kind() {
                Kind::Name(name) => symbols.index_of(name).map_or(Symbols::S, |index| 1 + index),
                _ if atom.uses("s") => {
                    return Err(InputError::new("this is not a rational function of s")
                        .with_help("s may appear only in sums, products and whole powers, and in a plant's dead time, a factor exp(-T*s)"));
                }
                _ => symbols.intern(atom),
            };
            if symbols.atoms.len() > MOST_ATOMS {
                return Err(InputError::new(format!(
                    "the design is past the limit of {MOST_ATOMS} different function calls"
                )));
            }
            Ok(RationalFunction::variable(variable))
        };
        let (num, den) = Expansion::new(atom)
            .max_degree(HIGHEST_DEGREE)
            .max_degree_in(Symbols::S, HIGHEST_WRITTEN_ORDER)
            .as_written(formula)?;
        let (bits, terms) = LARGEST_FORMULA;
        if [&num, &den].map(Size::of).iter().any(|size| size.bits() > bits || size.terms() > terms)
        {
            return Err(InputError::new(format!("multiplied out, this is past the limit of {terms} terms, or of {bits} bits in a number")).at(formula.span(), "too large"));
        }
        Ok((num, den))
    }
}

/// The entries of a table of names.
fn declarations<'a>(
    top: &Table<'a>,
    section: &str,
    most: usize,
) -> Result<Vec<Entry<'a>>, InputError> {
    let entries: Vec<Entry<'a>> =
        top.optional(section, Entry::table)?.iter().flat_map(Table::entries).collect();
    if let Some(entry) = entries.get(most) {
        return Err(InputError::new(format!("the design is past the limit of {most} {section}"))
            .at(entry.key_span.clone(), "one too many"));
    }
    match entries.iter().find(|entry| {
        entry.key == "s" || !is_name(entry.key) || entry.key.chars().count() > LONGEST_NAME
    }) {
        Some(entry) => Err(InputError::new(format!(
            "`{}` cannot be a name",
            entry.key.escape_debug()
        ))
        .at(entry.key_span.clone(), "here")
        .with_help(format!(
            "a name has up to {LONGEST_NAME} letters, digits and _, and is not s, pi or a function"
        ))),
        None => Ok(entries),
    }
}

fn parameter(entry: &Entry<'_>) -> Result<Parameter, InputError> {
    const EXAMPLE: &str = "{ min = 1, max = 4, nominal = 2 }";
    let table = entry.table().map_err(|error| {
        error.with_help(format!("give it a range, as in {EXAMPLE}, or move it to [constants]"))
    })?;
    let table = table.allowing(&["min", "max", "nominal", "unit"])?;
    let (min, max) =
        (table.require("min", EXAMPLE)?.number()?, table.require("max", EXAMPLE)?.number()?);
    if min > max {
        return Err(reversed(entry));
    }
    let nominal = table
        .optional("nominal", Entry::number)?
        .unwrap_or_else(|| (&min + &max) / Rational::from(2));
    if let Some(given) = table.get("nominal")
        && (nominal < min || nominal > max)
    {
        let [min, max] = [&min, &max].map(|end| figures(nearest(end), 12));
        return Err(given
            .error(format!("the nominal value of `{}` is outside its range", entry.key), "outside")
            .with_help(format!("move it into [{min}, {max}], or widen the range")));
    }
    Ok(Parameter {
        name: entry.key.to_owned(),
        min,
        max,
        nominal,
        unit: table.optional("unit", short_text)?,
        span: entry.key_span.clone(),
    })
}

fn reversed(entry: &Entry<'_>) -> InputError {
    entry
        .error(format!("the range of `{}` is reversed or empty", entry.key), "min is not below max")
        .with_help("make min the smaller of the two")
}

/// A name or a unit.
pub(crate) fn short_text(entry: &Entry<'_>) -> Result<String, InputError> {
    let text = entry.string()?;
    if text.chars().count() > LONGEST_NAME || text.chars().any(char::is_control) {
        return Err(entry.error(
            format!("`{}` must be one line of at most {LONGEST_NAME} characters", entry.key),
            "here",
        ));
    }
    Ok(text.to_owned())
}
