//! Reading the file of a multivariable design.

mod plant;
mod runtime;
#[cfg(test)]
mod tests;

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::Expr;

use super::{Conditions, Design, MAX_STATES, System};
use crate::model::Fraction;
use crate::model::document::{Channels, Entry, Table, read_document};
use crate::model::file::scope::{Scope, short_text};
use crate::model::file::{self, CONTROLLER_KEYS, Crossover, SECTIONS, VERSION, WEIGHT_KEYS};

/// What a design file says. [`weights::multivariable::complete`](crate::weights::multivariable::complete) makes it a [`Design`].
#[derive(Clone, Debug)]
pub struct Draft {
    /// With the weights as they are written, and no lag. Its `shaped` is only its `model`.
    pub(crate) design: Design,
    pub(crate) scope: Scope,
    pub(crate) for_sampled: bool,
    /// The weights that are written, with their constants written out: those of `pre`, then of `post`.
    pub(crate) written_weights: [Vec<Expr>; 2],
    pub(crate) crossover: Option<Crossover>,
    /// `weights.ranges`.
    pub(crate) ranges: Option<Vec<f64>>,
}

/// Whether the text is that of a design with more than one input or output.
pub fn is_multivariable(text: &str) -> bool {
    read_document(text, VERSION, |top, _| Ok(plant::is_wide(&top.require("plant", "")?.table()?)))
        .unwrap_or(false)
}

/// Reads the text of a design file, with the name to take if it has none.
///
/// # Errors
/// The first mistake, with its place in `text`.
pub fn read(text: &str, fallback: &str) -> Result<Draft, InputError> {
    read_document(text, VERSION, |top, version| {
        let top = top.allowing(&SECTIONS)?;
        let name = top.optional("name", short_text)?.unwrap_or_else(|| fallback.to_owned());
        let mut reader = Reader { scope: Scope::read(&top)?, conditions: Conditions::default() };
        let stated = top.require("plant", "[plant] tf = \"[k/(s + 1), 1/(s + 2)]\"")?;
        let (plant, names) = reader.plant(&stated, None)?;
        let full_plant = top.optional("full_plant", |it| Ok(reader.plant(it, Some(&names))?.0))?;
        let channels = [(0, "input"), (1, "output")]
            .map(|(side, kind)| Channels { count: names[side].len(), kind });

        let weights = top.section("weights", &WEIGHT_KEYS)?;
        let (pre, written_pre) = reader.weights(weights.as_ref(), "pre", channels[0])?;
        let (post, written_post) = reader.weights(weights.as_ref(), "post", channels[1])?;
        let (mut crossover, mut ranges) = (None, None);
        if let Some(table) = &weights {
            table.at_most_one(&["pre", "crossover"])?;
            crossover = table.optional("crossover", |it| file::crossover(it, &mut reader.scope))?;
            ranges = file::ranges(table, channels[1], &reader.scope)?;
        }

        let controller = top.section("controller", &CONTROLLER_KEYS)?;
        let (gamma, gamma_span) = file::gamma(controller.as_ref(), &reader.scope)?;
        let track = controller.as_ref().and_then(|table| table.get("track"));
        let tracked = match &track {
            Some(list) => file::channels::tracked(list, &names[1])?,
            None => (0..names[1].len()).collect(),
        };
        let outputs_span = stated.table()?.get("outputs").map(|entry| entry.span());
        let tracked_span =
            track.as_ref().map(Entry::span).or(outputs_span).unwrap_or(plant.span.clone());
        let (runtime, inputs, outputs) =
            reader.runtime(&top, controller.as_ref(), names, channels)?;
        let model = plant.approximated(&vec![RationalFunction::zero(); inputs.len()]);
        let Reader { scope, conditions } = reader;
        let design = Design {
            name,
            symbols: scope.symbols.clone(),
            version,
            inputs,
            outputs,
            tracked,
            tracked_span,
            tracked_is_stated: track.is_some(),
            plant,
            full_plant,
            shaped: model.clone(),
            model,
            counts_lag: false,
            pre,
            post,
            chosen: None,
            cancelled: Vec::new(),
            gamma,
            gamma_span,
            runtime,
            conditions,
        };
        if design.tracked_is_stated {
            design.check_tracked_count()?;
        }
        Ok(Draft {
            design,
            scope,
            for_sampled: file::for_sampled(controller.as_ref())?.unwrap_or(version >= 2),
            written_weights: [written_pre, written_post],
            crossover,
            ranges,
        })
    })
}

impl Draft {
    /// The design, once its weights and its model are settled.
    pub(crate) fn finish(self) -> Result<Design, InputError> {
        let Self { mut design, scope: Scope { symbols, cancelled, .. }, .. } = self;
        let (own, span) = (design.model.states(), design.plant.span.clone());
        let order = own + design.pre.iter().chain(&design.post).map(Fraction::order).sum::<usize>();
        if order > MAX_STATES {
            return Err(InputError::new(format!(
                "the shaped plant has {order} states, past the limit of {MAX_STATES}"
            ))
            .at(span, format!("{own} states without the weights"))
            .with_help(if design.plant.has_delay() {
                "lower `pade`, or leave out dynamics far above crossover; [full_plant] can keep them for the checks"
            } else {
                "leave out dynamics far above crossover; [full_plant] can keep them for the checks"
            }));
        }
        design.check_integrators()?;
        design.shaped =
            System::diagonal(&design.pre).then(&design.model).then(&System::diagonal(&design.post));
        for (output, row) in design.outputs.iter().zip(&design.shaped.d) {
            if let Some((input, _)) = design.inputs.iter().zip(row).find(|(_, it)| !it.is_zero()) {
                let label = format!(
                    "with its weights, `{}` follows `{}` with no lag",
                    output.name, input.name
                );
                return Err(InputError::new("the shaped plant is not strictly proper")
                    .at(span, label)
                    .with_help(
                        "give the plant or a weight one more pole, such as a fast 1/(s/1000 + 1)",
                    ));
            }
        }
        Ok(Design { symbols, cancelled, ..design })
    }
}

/// Reads formulas, and notes what they have to meet.
struct Reader {
    scope: Scope,
    conditions: Conditions,
}

impl Reader {
    /// A formula in the parameters, whose denominator must not vanish.
    fn formula(&mut self, written: &Expr) -> Result<RationalFunction, InputError> {
        let formula = self.scope.formula(written)?;
        self.conditions.require(formula.denominator(), written.span(), "a denominator vanishes");
        Ok(formula)
    }

    /// The diagonal that `key` gives, and its formulas if there are any.
    fn weights(
        &mut self,
        table: Option<&Table<'_>>,
        key: &str,
        channels: Channels,
    ) -> Result<(Vec<Fraction>, Vec<Expr>), InputError> {
        let Some(entry) = table.and_then(|table| table.get(key)) else {
            return Ok((vec![Fraction::one(); channels.count], Vec::new()));
        };
        if entry.string().is_ok() && entry.is_bracketed() {
            return Err(entry
                .error(format!("`{key}` is diagonal, so it is a list and not a matrix"), "here")
                .with_help(format!("write {key} = [\"w1\", \"w2\"], or one formula for all")));
        }
        let weight = |entry: &Entry<'_>| {
            let formula = self.scope.resolve(&entry.formula()?)?;
            Ok((self.scope.fraction(&formula, &format!("the weight `{key}`"))?, formula))
        };
        entry.by_channel(channels)?.iter().map(weight).collect()
    }
}

/// Refuses `key` if it is in `table`.
fn refuse(table: Option<&Table<'_>>, key: &str, help: &str) -> Result<(), InputError> {
    table
        .and_then(|table| table.get(key))
        .map_or(Ok(()), |entry| Err(only_single(&format!("`{key}`"), entry.key_span, help)))
}

/// The error for something that a multivariable design cannot have.
fn only_single(what: &str, span: Span, help: &str) -> InputError {
    InputError::new(format!("{what} is only for a plant with one input and one output"))
        .at(span, "this plant has more")
        .with_help(help)
}
