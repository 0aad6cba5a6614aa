//! `[plant]` and `[full_plant]`: a formula, coefficient lists, zeros and poles, or matrices.

use super::discrete;
use super::realisation::assemble;
use crate::model::PlantInZ;
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, Size, determinant};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::{Expr, Factor, Function, Kind, Root};

use super::scope::Scope;
use crate::model::document::{Entry, Table};
use crate::model::{Delay, Fraction, MAX_ORDER, Plant, StateSpace, Symbols};

pub(crate) const KEYS: [&str; 16] = [
    "inputs",
    "outputs",
    "tf",
    "a",
    "b",
    "c",
    "d",
    "load",
    "num",
    "den",
    "zeros",
    "poles",
    "gain",
    "delay",
    "pade",
    "sample_time",
];
/// The order of the Padé approximant, unless the file says.
const USUAL_PADE: u64 = 2;
/// The highest that it may say.
const HIGHEST_PADE: u64 = 16;
/// The most states.
pub(crate) const MOST_STATES: usize = 2 * MAX_ORDER;
/// A determinant that may have more terms could take over a second.
const MOST_TERMS: u64 = 200_000;

/// `rate` is the controller's `sample_rate`, which a plant in z may take its period from.
pub(super) fn read(
    entry: &Entry<'_>,
    rate: Option<&Entry<'_>>,
    scope: &mut Scope,
) -> Result<Plant, InputError> {
    let table = entry.table()?.allowing(&KEYS)?.of_one_channel(&["delay"]);
    for form in [&["a", "b", "c", "d", "load"][..], &["num", "den"], &["zeros", "poles", "gain"]] {
        for key in form {
            let others =
                ["tf", "a", "den", "poles"].into_iter().filter(|other| !form.contains(other));
            others.into_iter().try_for_each(|other| table.at_most_one(&[key, other]))?;
        }
    }
    let mut delays = Vec::new();
    if let Some(delay) = table.get("delay") {
        delays.push((scope.formula(&delay.formula()?)?, delay.span()));
    }
    let has = |keys: &[&str]| keys.iter().any(|key| table.get(key).is_some());
    let given = has(&["a", "b", "c"]).then(|| state_space(&table, scope)).transpose()?;
    let mut period = table.optional("sample_time", |entry| discrete::period(entry, rate, scope))?;
    let cancelled = scope.cancelled.len();
    let rational = if let Some(states) = &given {
        scope.reduce(transfer_function(states, table.require("a", "")?.span())?, "the plant")?
    } else {
        let formula = match () {
            () if has(&["num", "den"]) => from_lists(&table)?,
            () if has(&["zeros", "poles", "gain"]) => from_roots(&table)?,
            () => discrete::with_s_for_z(
                &table.require("tf", "tf = \"k/(s + 1)\"")?,
                &mut period,
                rate,
                scope,
            )?,
        };
        let formula = take_dead_time(&scope.resolve(&formula)?, scope, &mut delays)?;
        scope.fraction(&formula, "the plant")?
    };

    let pade = pade(&table)?;
    let seconds: RationalFunction = delays.iter().map(|(seconds, _)| seconds.clone()).sum();
    let span = delays.pop().map_or(rational.span.clone(), |(_, span)| span);
    let delay = Delay { seconds, pade, span };
    match period {
        Some(period) => {
            discrete::plant(PlantInZ { period, fraction: rational }, given, delay, cancelled, scope)
        }
        None => assemble(
            rational,
            Some(delay).filter(|delay| !delay.seconds.is_zero()),
            given,
            &scope.symbols,
        ),
    }
}

/// The order of the Padé approximant of a dead time.
pub(crate) fn pade(table: &Table<'_>) -> Result<usize, InputError> {
    let order = table.optional("pade", |order| order.count(0, HIGHEST_PADE))?;
    Ok(order.unwrap_or(USUAL_PADE) as usize)
}

fn product(
    factors: impl IntoIterator<Item = (Expr, bool)>,
    span: Span,
) -> Result<Expr, InputError> {
    Expr::new(
        Kind::Product(
            factors.into_iter().map(|(expr, divides)| Factor { expr, divides }).collect(),
        ),
        span,
    )
}

/// `num` and `den`, each from the highest power down.
fn from_lists(table: &Table<'_>) -> Result<Expr, InputError> {
    const EXAMPLE: &str = "num = [1, 2] and den = [1, 3, \"k\"]";
    let (num, den) = (table.require("num", EXAMPLE)?, table.require("den", EXAMPLE)?);
    Expr::from_coefficients([&num.vector()?, &den.vector()?], "s", den.span())
}

/// `gain · Π(s − zero) / Π(s − pole)`, where `{ re = …, im = … }` stands for a conjugate pair.
fn from_roots(table: &Table<'_>) -> Result<Expr, InputError> {
    const EXAMPLE: &str = "gain = 2, zeros = [-1], poles = [0, { re = -1, im = 3 }]";
    let roots = |list: &Entry<'_>| {
        let Ok(items) = list.items() else {
            let is_empty = list.string().is_ok_and(|text| text.trim() == "[]");
            return Root::pair_up(&if is_empty { Vec::new() } else { list.vector()? });
        };
        let (pairs, others): (Vec<_>, Vec<_>) = items.into_iter().partition(Entry::is_table);
        let mut roots =
            Root::pair_up(&others.iter().map(Entry::formula).collect::<Result<Vec<_>, _>>()?)?;
        for pair in pairs {
            let pair = pair.table()?.allowing(&["re", "im"])?;
            let part = |key| pair.require(key, EXAMPLE)?.formula();
            roots.push(Root::Pair { re: part("re")?, im: part("im")? });
        }
        Ok(roots)
    };
    let poles = table.require("poles", EXAMPLE)?;
    let gain = table.require("gain", EXAMPLE)?.formula()?;
    let zeros = table.optional("zeros", roots)?.unwrap_or_default();
    Expr::from_roots(gain, [&zeros, &roots(&poles)?], "s", poles.span())
}

/// The formula without its factors `exp(-T*s)`, whose T's are added to `delays`.
pub(crate) fn take_dead_time(
    formula: &Expr,
    scope: &mut Scope,
    delays: &mut Vec<(RationalFunction, Span)>,
) -> Result<Expr, InputError> {
    match formula.kind() {
        Kind::Call(Function::Exp, exponent) if exponent.uses("s") => {
            let per_s =
                product([(exponent.clone(), false), (Expr::name("s"), true)], exponent.span())?;
            if !scope.is_free_of_s(&per_s)? {
                return Ok(formula.clone());
            }
            let seconds = exponent.substitute(&|name| (name == "s").then(|| Expr::number(-1)))?;
            delays.push((scope.formula(&seconds)?, formula.span()));
            Ok(Expr::number(1))
        }
        Kind::Neg(inner) => {
            Expr::new(Kind::Neg(take_dead_time(inner, scope, delays)?), formula.span())
        }
        Kind::Product(factors) => {
            let mut rest = Vec::new();
            for Factor { expr, divides } in factors {
                rest.push((
                    if *divides { expr.clone() } else { take_dead_time(expr, scope, delays)? },
                    *divides,
                ));
            }
            product(rest, formula.span())
        }
        _ => Ok(formula.clone()),
    }
}

/// The matrix `a`.
pub(crate) fn dynamics(
    a: &Entry<'_>,
    scope: &mut Scope,
) -> Result<Vec<Vec<RationalFunction>>, InputError> {
    let rows = a.matrix()?;
    let n = rows.len();
    if let Some(row) = rows.iter().find(|row| row.len() != n) {
        return Err(a
            .error("`a` must be square", format!("{n} by {}", row.len()))
            .with_help("`;` ends a row, and `,` an entry"));
    }
    if n > MOST_STATES {
        return Err(a.error(
            format!("the plant is past the limit of {MOST_STATES} states"),
            format!("{n} states"),
        ));
    }
    rows.iter().map(|row| row.iter().map(|entry| scope.formula(entry)).collect()).collect()
}

fn state_space(table: &Table<'_>, scope: &mut Scope) -> Result<StateSpace, InputError> {
    const EXAMPLE: &str = "a = \"[0, 1; 0, -k]\", b = \"[0; 1]\", c = \"[1, 0]\"";
    let a = dynamics(&table.require("a", EXAMPLE)?, scope)?;
    let n = a.len();
    let mut vector = |entry: &Entry<'_>, length: usize| {
        let entries = entry.vector()?;
        if entries.len() != length {
            return Err(entry
                .error(
                    format!(
                        "`{}` must have {length} {}",
                        entry.key,
                        if length == 1 { "entry" } else { "entries" }
                    ),
                    format!("it has {}", entries.len()),
                )
                .with_help(format!(
                    "the plant has one input, one output, and as many states as `a` has rows: {n}"
                )));
        }
        entries.iter().map(|entry| scope.formula(entry)).collect::<Result<Vec<_>, _>>()
    };
    Ok(StateSpace {
        a,
        b: vector(&table.require("b", EXAMPLE)?, n)?,
        c: vector(&table.require("c", EXAMPLE)?, n)?,
        d: table
            .optional("d", |entry| vector(entry, 1))?
            .and_then(|mut d| d.pop())
            .unwrap_or_default(),
        load: table.optional("load", |entry| vector(entry, n))?,
    })
}

/// det [sI − A, B; −C, D] / det (sI − A), with each row cleared of its denominators.
pub(crate) fn transfer_function(states: &StateSpace, span: Span) -> Result<Fraction, InputError> {
    let n = states.a.len();
    let mut system = Vec::new();
    let mut size = Size::of(&Polynomial::one());
    let mut last_multiple = Polynomial::one();
    for (i, (row, input)) in
        states.a.iter().zip(&states.b).chain([(&states.c, &states.d)]).enumerate()
    {
        let mut entries: Vec<RationalFunction> =
            row.iter().map(|entry| -entry).chain([input.clone()]).collect();
        if i < n {
            entries[i] += RationalFunction::variable(Symbols::S);
        }
        last_multiple = entries.iter().fold(Polynomial::one(), |multiple, entry| {
            let missing = entry.denominator().cofactor(&multiple.gcd(entry.denominator()));
            multiple * missing
        });
        let cleared: Vec<Polynomial> = entries
            .iter()
            .map(|entry| entry.numerator() * last_multiple.cofactor(entry.denominator()))
            .collect();
        size = size.times(
            &cleared
                .iter()
                .fold(Size::of(&Polynomial::zero()), |sum, entry| sum.plus(&Size::of(entry))),
        );
        if size.terms() > MOST_TERMS {
            return Err(InputError::new(format!("the transfer function of these matrices may be past the limit of {MOST_TERMS} terms"))
                .at(span, "too large")
                .with_help("make parameters that hardly vary into constants"));
        }
        system.push(cleared);
    }
    let poles: Vec<Vec<Polynomial>> = system[..n].iter().map(|row| row[..n].to_vec()).collect();
    Ok(Fraction { num: determinant(&system), den: determinant(&poles) * last_multiple, span })
}
