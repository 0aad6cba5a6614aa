//! From what a file says to a whole design, with its weights and its model of sampling settled.

mod first_rule;
pub(crate) mod lag;
pub mod multivariable;
mod prewarp;
mod schedule;
mod second_rule;
mod shapes;

pub use lag::cost as cost_of_lag;
use loopsmith_math::error::InputError;

use crate::model::file::Pre;
use crate::model::{self, Design, Draft};

/// Reads the text of a design file, and checks all that holds or fails for the whole box at once.
///
/// [`synthesis::check`](crate::synthesis::check) looks for faults at points of the box.
///
/// # Errors
/// The first mistake, with its place in `text`.
pub fn parse(text: &str) -> Result<Design, InputError> {
    complete(model::read(text, "design")?)
}

/// The design of a draft, with its weights settled.
///
/// # Errors
/// If no weight gives its crossover, or the shaped plant is improper or too large.
pub fn complete(mut draft: Draft) -> Result<Design, InputError> {
    let (mut pre, chosen, with_lag) = match draft.pre.clone() {
        Pre::Written(pre) => (pre, None, None),
        Pre::Crossover(crossover) if draft.version == 1 => {
            let plant = draft.plant.model.times(&draft.post)?;
            let (pre, formula) = first_rule::choose(&crossover, &plant, &mut draft.scope)?;
            (pre, Some(formula), None)
        }
        Pre::Crossover(crossover) => {
            let choice = second_rule::choose(&crossover, &mut draft)?;
            (choice.pre, Some(choice.formula), Some(choice.with_lag))
        }
    };
    if let Some((rate, _)) = draft.runtime.sample_rate.clone().filter(|_| draft.for_sampled) {
        for weight in [&mut pre, &mut draft.post] {
            *weight = prewarp::resonators(weight, &draft.written_weights, rate, &mut draft.scope)?;
        }
    }
    let with_lag = match with_lag {
        Some(decided) => decided,
        None => lag::plant(&draft)?.filter(|plant| lag::matters(&draft, plant, &pre)),
    };
    draft.with_weight(pre, chosen, with_lag)
}
