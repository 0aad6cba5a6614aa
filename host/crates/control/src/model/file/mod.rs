//! Reading a design file.

pub(crate) mod channels;
mod discrete;
pub(crate) mod plant;
pub(crate) mod realisation;
pub(crate) mod runtime;
pub(crate) mod scope;

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::expr::Expr;
use scope::{Scope, short_text};

use super::compiler::compile;
use super::document::{Channels, Entry, Table, read_document};
use super::{Design, Fraction, Gamma, MAX_ORDER, Plant, Runtime, Shaped, Symbols};

/// The newest version of the format.
pub(crate) const VERSION: u64 = 2;
pub(crate) const SECTIONS: [&str; 14] = [
    "version",
    "name",
    "parameters",
    "constants",
    "plant",
    "full_plant",
    "weights",
    "controller",
    "operating_point",
    "scaling",
    "actuator",
    "faults",
    "estimator",
    "board",
];
pub(crate) const CONTROLLER_KEYS: [&str; 13] = [
    "gamma_factor",
    "gamma",
    "sample_rate",
    "delay_samples",
    "output",
    "rate_limit",
    "anti_windup",
    "prefilter",
    "feedforward",
    "design_for",
    "wrap",
    "output_length",
    "track",
];
pub(crate) const WEIGHT_KEYS: [&str; 4] = ["pre", "post", "crossover", "ranges"];

/// What a design file says. [`weights::complete`](crate::weights::complete) makes it a [`Design`].
#[derive(Clone, Debug)]
pub struct Draft {
    name: String,
    pub(crate) scope: Scope,
    pub(crate) plant: Plant,
    pub(crate) full_plant: Option<Plant>,
    pub(crate) version: u64,
    pub(crate) for_sampled: bool,
    /// The weights as they are written, with their constants written out.
    pub(crate) written_weights: Vec<Expr>,
    pub(crate) pre: Pre,
    pub(crate) post: Fraction,
    pub(crate) gamma: (Gamma, Span),
    pub(crate) runtime: Runtime,
}

/// The weight that follows K∞.
#[derive(Clone, Debug)]
pub(crate) enum Pre {
    Written(Fraction),
    /// It has yet to be chosen.
    Crossover(Crossover),
}

/// The frequency at which the loop's gain is to be 1.
#[derive(Clone, Debug)]
pub(crate) struct Crossover {
    /// With its constants written out.
    pub written: Expr,
    pub formula: RationalFunction,
    pub span: Span,
}

/// Reads the text of a design file, with the name to take if it has none.
///
/// # Errors
/// The first mistake, with its place in `text`.
pub fn read(text: &str, fallback: &str) -> Result<Draft, InputError> {
    read_document(text, VERSION, |top, version| {
        let top = top.allowing(&SECTIONS)?;
        let name = top.optional("name", short_text)?.unwrap_or_else(|| fallback.to_owned());
        let mut scope = Scope::read(&top)?;
        let example = "[plant] tf = \"k/(s + 1)\"";
        let (stated, controller) =
            (top.require("plant", example)?, top.section("controller", &CONTROLLER_KEYS)?);
        let controller = controller.map(|table| table.of_one_channel(&["output", "rate_limit"]));
        let key = |key| controller.as_ref().and_then(|table| table.get(key));
        let rate = key("sample_rate");
        let plant = plant::read(&stated, rate.as_ref(), &mut scope)?;
        let full_plant =
            top.optional("full_plant", |entry| plant::read(entry, rate.as_ref(), &mut scope))?;
        channels::check_single(&top, key("track").as_ref())?;
        let in_z = [&plant].into_iter().chain(&full_plant).find(|plant| plant.in_z.is_some());
        let mut written_weights = Vec::new();
        let (pre, post) = weights(&top, &mut scope, &mut written_weights)?;
        let gamma = gamma(controller.as_ref(), &scope)?;
        let runtime =
            runtime::read(&top, controller.as_ref(), version, (&plant, in_z), &mut scope)?;
        let for_sampled =
            for_sampled(controller.as_ref())?.unwrap_or(version >= 2 || plant.in_z.is_some());
        Ok(Draft {
            name,
            scope,
            plant,
            full_plant,
            version,
            for_sampled,
            written_weights,
            pre,
            post,
            gamma,
            runtime,
        })
    })
}

impl Draft {
    /// The design with this `pre`, the formula for it if it was chosen, and the plant with the lag of
    /// sampling if that is to be designed for.
    pub(crate) fn with_weight(
        self,
        pre: Fraction,
        chosen_weight: Option<String>,
        with_lag: Option<Plant>,
    ) -> Result<Design, InputError> {
        let Self {
            name, scope, plant, full_plant, version, for_sampled, post, gamma, runtime, ..
        } = self;
        let (plant, without_lag) = match with_lag {
            Some(with_lag) => (with_lag, Some(plant)),
            None => (plant, None),
        };
        let crossover = match self.pre {
            Pre::Crossover(crossover) => Some(crossover.formula),
            Pre::Written(_) => None,
        };
        let (Scope { symbols, cancelled, .. }, (gamma, gamma_span)) = (scope, gamma);
        let shaped = shape(&plant.model, &pre, &post)?;
        let formulas = [[shaped.c.clone(), shaped.a.clone()], pre.monic(), post.monic()];
        let coefficients = compile(&symbols, formulas.iter().flatten().flatten());
        Ok(Design {
            name,
            symbols,
            plant,
            full_plant,
            pre,
            post,
            chosen_weight,
            crossover,
            version,
            for_sampled,
            without_lag,
            shaped,
            cancelled,
            gamma,
            gamma_span,
            runtime,
            coefficients,
        })
    }
}

fn weights(
    top: &Table<'_>,
    scope: &mut Scope,
    written: &mut Vec<Expr>,
) -> Result<(Pre, Fraction), InputError> {
    let [mut pre, mut post] = [Fraction::one(), Fraction::one()];
    let Some(table) = top.section("weights", &WEIGHT_KEYS)? else {
        return Ok((Pre::Written(pre), post));
    };
    let table = table.of_one_channel(&["pre", "post"]);
    table.at_most_one(&["pre", "crossover"])?;
    // One output has nothing to be weighed against, so every range gives the same controller.
    ranges(&table, Channels { count: 1, kind: "output" }, scope)?;
    for (key, weight) in [("pre", &mut pre), ("post", &mut post)] {
        if let Some(entry) = table.get(key) {
            let formula = scope.resolve(&entry.formula()?)?;
            *weight = scope.fraction(&formula, &format!("the weight `{key}`"))?;
            written.push(formula);
        }
    }
    let asked = table.optional("crossover", |entry| crossover(entry, scope))?;
    Ok((asked.map_or(Pre::Written(pre), Pre::Crossover), post))
}

/// What `design_for` says, if it is there.
pub(crate) fn for_sampled(controller: Option<&Table<'_>>) -> Result<Option<bool>, InputError> {
    let entry = controller.and_then(|table| table.get("design_for"));
    entry.map(|entry| entry.choice(&[("continuous", false), ("sampled", true)])).transpose()
}

/// `weights.ranges`: how far each output may stray, for `crossover` to weigh them by.
pub(crate) fn ranges(
    weights: &Table<'_>,
    outputs: Channels,
    scope: &Scope,
) -> Result<Option<Vec<f64>>, InputError> {
    weights.optional("ranges", |entry| {
        weights.at_most_one(&["post", "ranges"])?;
        if weights.get("crossover").is_none() {
            return Err(entry
                .error("`ranges` has no effect without `crossover`", "here")
                .with_help("add a crossover, or divide each `post` by its range yourself"));
        }
        entry.by_channel(outputs)?.iter().map(|range| scope.positive(range)).collect()
    })
}

pub(crate) fn crossover(entry: &Entry<'_>, scope: &mut Scope) -> Result<Crossover, InputError> {
    let written = scope.resolve(&entry.formula()?)?;
    let formula = scope.formula(&written)?;
    let omega = formula.evaluate_f64(&scope.symbols.values(&scope.symbols.nominal()));
    if !(omega > 0.0 && omega.is_finite()) {
        return Err(entry.error("`crossover` must be a frequency above 0, in rad/s", "here"));
    }
    Ok(Crossover { written, formula, span: entry.span() })
}

/// post · plant · pre, with nothing cancelled.
fn shape(plant: &Fraction, pre: &Fraction, post: &Fraction) -> Result<Shaped, InputError> {
    let order = plant.order() + pre.order() + post.order();
    if order > MAX_ORDER {
        return Err(InputError::new(format!(
            "the shaped plant has order {order}, past the limit of {MAX_ORDER}"
        ))
        .at(plant.span.clone(), format!("order {}", plant.order()))
        .with_help(
            "leave out dynamics far above crossover; [full_plant] can keep them for the checks",
        ));
    }
    let shaped = plant.times(pre)?.times(post)?;
    if shaped.num.degree(Symbols::S) >= order {
        return Err(InputError::new("the shaped plant is not strictly proper")
            .at(plant.span.clone(), "with its weights, this has as many zeros as poles")
            .with_help("give the plant or a weight one more pole, such as a fast 1/(s/1000 + 1)"));
    }
    let [mut c, mut a] = shaped.monic();
    c.pop();
    a.pop();
    Ok(Shaped { a, c })
}

pub(crate) fn gamma(
    controller: Option<&Table<'_>>,
    scope: &Scope,
) -> Result<(Gamma, Span), InputError> {
    let default = (Gamma::default(), 0..0);
    let Some(controller) = controller else { return Ok(default) };
    controller.at_most_one(&["gamma", "gamma_factor"])?;
    let Some(entry) = controller.get("gamma").or(controller.get("gamma_factor")) else {
        return Ok(default);
    };
    if entry.is_infinity() {
        return Ok((Gamma::Infinite, entry.span()));
    }
    let value = scope.number(&entry)?;
    if value <= 1 {
        return Err(entry
            .error(format!("`{}` must be above 1: no controller reaches a gamma at or below the optimal one", entry.key), "too small")
            .with_help("gamma_factor = 1.1 is usual"));
    }
    Ok((
        if entry.key == "gamma" { Gamma::Fixed(value) } else { Gamma::Factor(value) },
        entry.span(),
    ))
}
