//! Reading the file of a multivariable design.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;

use super::{Design, Formulas, Input, Output, Plant, Runtime, System, Tap, zeros};
use crate::model::document::{Entry, read_document};
use crate::model::file::scope::{Scope, short_text};
use crate::model::file::{VERSION, gamma};
use crate::model::{Fraction, Prefilter};

/// What a design file says. [`weights::multivariable::complete`](crate::weights::multivariable::complete) makes it a [`Design`].
#[derive(Clone, Debug)]
pub struct Draft(pub(crate) Design);

/// Whether the text is that of a design with more than one input or output.
pub fn is_multivariable(text: &str) -> bool {
    let found = read_document(text, VERSION, |top, _| {
        let plant = top.require("plant", "")?.table()?;
        let several =
            |key| plant.get(key).is_some_and(|it| it.items().is_ok_and(|it| it.len() > 1));
        Ok(several("inputs") || several("outputs"))
    });
    found.unwrap_or(false)
}

/// Reads the text of a design file, with the name to take if it has none.
///
/// # Errors
/// The first mistake, with its place in `text`.
pub fn read(text: &str, fallback: &str) -> Result<Draft, InputError> {
    read_document(text, VERSION, |top, version| {
        let name = top.optional("name", short_text)?.unwrap_or_else(|| fallback.to_owned());
        let mut scope = Scope::read(&top)?;
        let table = top.require("plant", "")?.table()?;
        let names = |entry: &Entry<'_>| {
            entry.items()?.iter().map(short_text).collect::<Result<Vec<_>, _>>()
        };
        let (inputs, outputs) =
            (names(&table.require("inputs", "")?)?, names(&table.require("outputs", "")?)?);
        let (m, p) = (inputs.len(), outputs.len());
        let mut matrix = |key| -> Result<Formulas, InputError> {
            let rows = table.require(key, "")?.matrix()?;
            rows.iter().map(|row| row.iter().map(|entry| scope.formula(entry)).collect()).collect()
        };
        let states = System { a: matrix("a")?, b: matrix("b")?, c: matrix("c")?, d: zeros(p, m) };
        let span = table.require("a", "")?.span();
        let taps = (0..m).map(|input| Tap { input, delay: RationalFunction::zero() }).collect();
        let plant =
            Plant { states, taps, load: None, pade: 2, assumed_states: false, span: span.clone() };
        let weights = top.optional("weights", Entry::table)?;
        let mut weight = |key, count: usize| -> Result<Vec<Fraction>, InputError> {
            let Some(entry) = weights.as_ref().and_then(|table| table.get(key)) else {
                return Ok(vec![Fraction::one(); count]);
            };
            let entries = entry.items().unwrap_or_else(|_| vec![entry.clone(); count]);
            entries
                .iter()
                .map(|entry| scope.fraction(&scope.resolve(&entry.formula()?)?, "the weight"))
                .collect()
        };
        let (pre, post) = (weight("pre", m)?, weight("post", p)?);
        let controller = top.require("controller", "")?.table()?;
        let (gamma, gamma_span) = gamma(Some(&controller), &scope)?;
        let limits = controller.optional("output", Entry::items)?.unwrap_or_default();
        let (zero, one) = (RationalFunction::zero, RationalFunction::one);
        let inputs = inputs.into_iter().enumerate().map(|(i, name)| {
            let limits = limits.get(i).map(|entry| scope.range(entry)).transpose()?;
            Ok(Input {
                name,
                limits,
                moving_limits: None,
                rate_limit: None,
                safe: None,
                operating: zero(),
                command: one(),
            })
        });
        let inputs = inputs.collect::<Result<_, InputError>>()?;
        let track = controller.optional("track", names)?;
        let tracked =
            (0..p).filter(|j| track.as_ref().is_none_or(|it| it.contains(&outputs[*j]))).collect();
        let output = |name| Output {
            name,
            plausible: None,
            operating: zero(),
            measurement: one(),
            noise: None,
        };
        let runtime = Runtime {
            sample_rate: controller
                .optional("sample_rate", |entry| Ok((scope.positive(entry)?, entry.span())))?,
            span: controller.span.clone(),
            delay_samples: 1.0,
            prefilter: controller
                .optional("prefilter", Entry::boolean)?
                .map(|on| if on { Prefilter::Observer } else { Prefilter::None }),
            ..Runtime::default()
        };
        let model = plant.states.clone();
        let shaped = System::diagonal(&pre).then(&model).then(&System::diagonal(&post));
        let Scope { symbols, cancelled, .. } = scope;
        Ok(Draft(Design {
            name,
            symbols,
            version,
            inputs,
            outputs: outputs.into_iter().map(output).collect(),
            tracked,
            tracked_span: span,
            plant,
            full_plant: None,
            model,
            counts_lag: false,
            pre,
            post,
            chosen: None,
            shaped,
            cancelled,
            gamma,
            gamma_span,
            runtime,
        }))
    })
}
