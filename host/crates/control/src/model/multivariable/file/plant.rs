//! `[plant]` and `[full_plant]`: matrices, or a matrix of transfer functions.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::Expr;

use super::{Reader, only_single, refuse};
use crate::model::document::{Channels, Entry, Table};
use crate::model::file::channels;
use crate::model::file::plant::{KEYS, MOST_STATES, dynamics, pade, take_dead_time};
use crate::model::multivariable::{Formulas, MAX_CHANNELS, Plant, System, Tap, minimal, zeros};
use crate::model::{Delay, Fraction, box_faults};

const EXAMPLE: &str = "a = \"[-1, k; 0, -2]\", b = \"[1, 0; 0, 1]\", c = \"[1, 0; 0, 1]\"";
const IN_S: &str = "give the plant in s";

/// Whether the table has more than one input or output.
///
/// A single loop may write `b` as a row and `c` as a column, so those count only with one state.
pub(super) fn is_wide(table: &Table<'_>) -> bool {
    let shape = |key| {
        let rows = table.get(key).and_then(|entry| entry.matrix().ok()).unwrap_or_default();
        [rows.len(), rows.iter().map(Vec::len).max().unwrap_or(0)]
    };
    let several = |key| table.get(key).is_some_and(|it| it.items().is_ok_and(|it| it.len() > 1));
    let ([a, b, c], tf) = (["a", "b", "c"].map(shape), table.get("tf"));
    several("inputs")
        || several("outputs")
        || tf.is_some_and(|it| it.is_bracketed() && shape("tf") != [1, 1])
        || [b, c].iter().any(|[rows, columns]| *rows > 1 && *columns > 1)
        || (a == [1, 1] && (b[1] > 1 || c[0] > 1))
}

/// The rows of a matrix, which are all as long, and none empty.
fn rectangle(entry: &Entry<'_>) -> Result<Vec<Vec<Expr>>, InputError> {
    let rows = entry.matrix()?;
    if rows.is_empty() || rows.iter().any(|row| row.is_empty() || row.len() != rows[0].len()) {
        let lengths: Vec<String> = rows.iter().map(|row| row.len().to_string()).collect();
        return Err(entry.error(
            format!("the rows of `{}` must have the same number of entries, at least 1", entry.key),
            format!("they have {}", lengths.join(", ")),
        ));
    }
    Ok(rows)
}

/// `count` inputs or outputs, as `entry` has them.
fn counted(entry: &Entry<'_>, count: usize, kind: &'static str) -> Result<Channels, InputError> {
    let channels = Channels { count, kind };
    if count > MAX_CHANNELS {
        let message = format!("the plant is past the limit of {MAX_CHANNELS} {kind}s");
        return Err(entry.error(message, channels.to_string()));
    }
    Ok(channels)
}

fn too_large(span: Span) -> InputError {
    InputError::new(format!(
        "these transfer functions are past the limit of {MOST_STATES} states, or of {} terms",
        minimal::MOST_TERMS
    ))
    .at(span, "too large")
    .with_help("leave out fast dynamics, or give the plant as matrices a, b and c")
}

impl Reader {
    /// A plant, and the names of its inputs and outputs. `known` has those of `[plant]`, for `[full_plant]`.
    pub(super) fn plant(
        &mut self,
        entry: &Entry<'_>,
        known: Option<&[Vec<String>; 2]>,
    ) -> Result<(Plant, [Vec<String>; 2]), InputError> {
        let table = entry.table()?.allowing(&KEYS)?;
        refuse(Some(&table), "sample_time", IN_S)?;
        for key in ["num", "den", "zeros", "poles", "gain"] {
            refuse(Some(&table), key, "write tf = \"[g11, g12; g21, g22]\"")?;
        }
        let by_matrices = ["a", "b", "c", "d", "load"];
        by_matrices.iter().try_for_each(|key| table.at_most_one(&["tf", key]))?;
        let (plant, channels) = if by_matrices.iter().any(|key| table.get(key).is_some()) {
            self.matrices(&table)?
        } else {
            self.transfer_matrix(&table)?
        };
        if let Some(known) = known.filter(|it| (0..2).any(|i| it[i].len() != channels[i].count)) {
            let [inputs, outputs] =
                [0, 1].map(|i| Channels { count: known[i].len(), ..channels[i] });
            return Err(InputError::new(
                "[full_plant] must have the inputs and outputs of [plant]",
            )
            .at(plant.span, format!("{} and {}", channels[0], channels[1]))
            .with_help(format!("[plant] has {inputs} and {outputs}")));
        }
        Ok((plant, channels::names(&table, channels, known)?))
    }

    /// The dead time that `delay` gives each input, with its place.
    fn delays(
        &mut self,
        table: &Table<'_>,
        inputs: Channels,
    ) -> Result<Vec<Vec<(RationalFunction, Span)>>, InputError> {
        let mut delay = |entry: &Entry<'_>| Ok((self.formula(&entry.formula()?)?, entry.span()));
        let entries = Table::by_channel(Some(table), "delay", inputs)?;
        entries.iter().map(|entry| entry.iter().map(&mut delay).collect()).collect()
    }

    /// The tap of an input after the sum of these dead times.
    fn tap(&mut self, input: usize, parts: &[(RationalFunction, Span)], pade: usize) -> Tap {
        let delay: RationalFunction = parts.iter().map(|(seconds, _)| seconds.clone()).sum();
        if let Some((_, span)) = parts.last().filter(|_| !delay.is_zero()) {
            self.conditions.delays.push(Delay { seconds: delay.clone(), pade, span: span.clone() });
        }
        Tap { input, delay }
    }

    /// A matrix with a row for each of `n` states, or with a column for each if `by_columns`.
    ///
    /// One that is only a vector may be written either way.
    fn beside_states(
        &mut self,
        entry: &Entry<'_>,
        n: usize,
        by_columns: bool,
    ) -> Result<Formulas, InputError> {
        let mut rows = rectangle(entry)?;
        let shape = [rows.len(), rows[0].len()];
        let [along, across] = if by_columns { [shape[1], shape[0]] } else { shape };
        if along != n && [along, across] == [1, n] {
            let entries = rows.concat();
            rows = entries.chunks(if by_columns { n } else { 1 }).map(<[_]>::to_vec).collect();
        } else if along != n {
            let part = if by_columns { "column" } else { "row" };
            return Err(entry
                .error(
                    format!("`{}` must have a {part} for each state, and `a` has {n}", entry.key),
                    format!("{} by {}", shape[0], shape[1]),
                )
                .with_help("`;` ends a row, and `,` an entry"));
        }
        self.formulas(&rows)
    }

    fn formulas(&mut self, rows: &[Vec<Expr>]) -> Result<Formulas, InputError> {
        rows.iter().map(|row| row.iter().map(|entry| self.formula(entry)).collect()).collect()
    }

    fn matrices(&mut self, table: &Table<'_>) -> Result<(Plant, [Channels; 2]), InputError> {
        let [square, by_input, by_output] = ["a", "b", "c"].map(|key| table.require(key, EXAMPLE));
        let (square, by_input, by_output) = (square?, by_input?, by_output?);
        let a = dynamics(&square, &mut self.scope)?;
        for (formula, written) in a.iter().flatten().zip(square.matrix()?.concat()) {
            self.conditions.require(
                formula.denominator(),
                written.span(),
                "a denominator vanishes",
            );
        }
        let b = self.beside_states(&by_input, a.len(), false)?;
        let c = self.beside_states(&by_output, a.len(), true)?;
        let inputs = counted(&by_input, b[0].len(), "input")?;
        let outputs = counted(&by_output, c.len(), "output")?;
        let mut d = zeros(outputs.count, inputs.count);
        if let Some(entry) = table.get("d") {
            let given = self.formulas(&rectangle(&entry)?)?;
            let shape = [given.len(), given[0].len()];
            if shape == [outputs.count, inputs.count] {
                d = given;
            } else if shape != [1, 1] || !given[0][0].is_zero() {
                return Err(entry
                    .error(
                        "`d` must have a row for each output and a column for each input",
                        format!("{} by {}", shape[0], shape[1]),
                    )
                    .with_help(format!("`c` has {outputs}, and `b` has {inputs}")));
            }
        }
        let load = table.optional("load", |entry| {
            let columns = self.beside_states(entry, a.len(), false)?;
            counted(entry, columns[0].len(), "load").map(|_| columns)
        })?;
        let (pade, delays) = (pade(table)?, self.delays(table, inputs)?);
        let taps = delays.iter().enumerate().map(|(j, parts)| self.tap(j, parts, pade)).collect();
        let (states, span) = (System { a, b, c, d }, square.span());
        Ok((Plant { states, taps, load, pade, assumed_states: false, span }, [inputs, outputs]))
    }

    /// Each input has a tap for each different dead time in its column.
    fn transfer_matrix(&mut self, table: &Table<'_>) -> Result<(Plant, [Channels; 2]), InputError> {
        let entry = table.require("tf", "tf = \"[k/(s + 1), 0; 1/(s + 2), 1/s]\"")?;
        let (rows, pade, span) = (rectangle(&entry)?, pade(table)?, entry.span());
        let inputs = counted(&entry, rows[0].len(), "input")?;
        let outputs = counted(&entry, rows.len(), "output")?;
        let zero = Fraction { num: Polynomial::zero(), ..Fraction::one() };
        let (mut taps, mut entries) = (Vec::<Tap>::new(), vec![Vec::new(); rows.len()]);
        for (input, shared) in self.delays(table, inputs)?.into_iter().enumerate() {
            let first = taps.len();
            for (output, row) in rows.iter().enumerate() {
                let mut delays = shared.clone();
                let Some(fraction) = self.entry(&row[input], &mut delays)? else { continue };
                let tap = self.tap(input, &delays, pade);
                let column = (first..taps.len()).find(|k| taps[*k].delay == tap.delay);
                let column = column.unwrap_or_else(|| {
                    taps.push(tap);
                    entries.iter_mut().for_each(|row| row.push(zero.clone()));
                    taps.len() - 1
                });
                entries[output][column] = fraction;
            }
            if taps.len() == first {
                let message =
                    format!("column {} of `tf` is zero, so its input has no effect", input + 1);
                return Err(entry.error(message, "here").with_help("leave that input out"));
            }
        }
        let vanishes = |p: &Polynomial| box_faults::zero_of(&self.scope.symbols, p).is_some();
        let states = minimal::realise(&entries, MOST_STATES, &vanishes)
            .ok_or_else(|| too_large(span.clone()))?;
        let plant = Plant { states, taps, load: None, pade, assumed_states: true, span };
        Ok((plant, [inputs, outputs]))
    }

    /// One transfer function without its dead times, which are added to `delays`. `None` if it is 0.
    fn entry(
        &mut self,
        written: &Expr,
        delays: &mut Vec<(RationalFunction, Span)>,
    ) -> Result<Option<Fraction>, InputError> {
        if written.uses("z") && !self.scope.knows("z") && !written.uses("s") {
            return Err(only_single("a formula in z", written.span(), IN_S));
        }
        let formula = take_dead_time(&self.scope.resolve(written)?, &mut self.scope, delays)?;
        let (num, den) = self.scope.expand(&formula)?;
        if num.is_zero() && !den.is_zero() {
            return Ok(None);
        }
        let fraction =
            self.scope.reduce(Fraction { num, den, span: written.span() }, "this entry")?;
        let fault = "the leading coefficient of a denominator vanishes";
        self.conditions.require(&fraction.leading(), written.span(), fault);
        Ok(Some(fraction))
    }
}
