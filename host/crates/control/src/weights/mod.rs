//! From what a file says to a whole design, with a weight chosen for its crossover if it names one.

mod first_rule;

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
    let (pre, chosen) = match draft.pre.clone() {
        Pre::Written(pre) => (pre, None),
        Pre::Crossover(crossover) => {
            let plant = draft.plant.model.times(&draft.post)?;
            let (pre, formula) = first_rule::choose(&crossover, &plant, &mut draft.scope)?;
            (pre, Some(formula))
        }
    };
    draft.with_weight(pre, chosen)
}
