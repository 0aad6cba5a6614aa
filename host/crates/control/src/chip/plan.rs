//! From a design to its firmware.

use loopsmith_core::MAX_ORDER;
use loopsmith_math::error::InputError;

use super::estimator::Estimation;
use super::{Accuracy, Chip, accuracy, formulas, seeds, settings};
use crate::model::Design;
use crate::response;

/// The cheapest firmware for a design that is accurate in f32, or else the most accurate.
///
/// # Errors
/// If the design has no sample rate, or its order or a number is beyond the chip.
pub fn plan(design: &Design) -> Result<Chip, InputError> {
    if design.order() > MAX_ORDER {
        return Err(InputError::new(format!(
            "the shaped plant has order {}, past the chip's limit of {MAX_ORDER}",
            design.order()
        ))
        .at(design.plant.model.span.clone(), "with its weights")
        .with_help(
            "leave out dynamics far above crossover; [full_plant] can keep them for the checks",
        ));
    }
    let basis = settings::Basis::new(design)?;
    let table = seeds::Table::new(design, &basis)?;
    let references = accuracy::quick_references(design, &basis.axes)?;
    let estimation = Estimation::new(design, basis.crossover)?;
    let candidates = formulas::candidates(design, &basis).map(|(formulas, solver)| Chip {
        settings: basis.settings,
        frequency: basis.frequency,
        crossover: basis.crossover,
        nominal: basis.nominal.clone(),
        axes: table.axes.clone(),
        seeds: table.rows(&solver),
        formulas,
        solver,
        estimation: estimation.clone(),
    });
    accuracy::choose(candidates, &references)
        .ok_or_else(|| InputError::new("the chip has no method for this design"))
}

/// The firmware for a design, checked on samples of its box: the sampled loop is stable, and
/// the f32 code agrees with the multi-precision design.
///
/// # Errors
/// As [`plan`], or if a check fails.
pub fn checked(design: &Design) -> Result<(Chip, Accuracy), InputError> {
    response::check_sample_rate(design)?;
    let chip = plan(design)?;
    let accuracy = accuracy::check(&chip, design)?;
    Ok((chip, accuracy))
}
