//! From a design to its firmware.

use super::Solver;
use super::seeds::Table;
use super::settings::Basis;
use crate::model::program::Program;
use loopsmith_core::MAX_ORDER;
use loopsmith_math::error::InputError;

use super::estimator::Estimation;
use super::{Accuracy, Chip, accuracy, formulas};
use crate::model::Design;
use crate::response;

/// The cheapest firmware for a design that is accurate in f32, or else the most accurate.
///
/// # Errors
/// If the design has no sample rate, or its order or a number is beyond the chip.
pub fn plan(design: &Design) -> Result<Chip, InputError> {
    let basis = basis(design)?;
    let table = Table::new(design, &basis, true)?;
    let references = accuracy::quick_references(design, &basis.axes)?;
    let estimation = Estimation::new(design, basis.crossover)?;
    let candidates = formulas::candidates(design, &basis).map(|method| Chip {
        estimation: estimation.clone(),
        ..assemble(design, &basis, &table, method)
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

/// Firmware without an estimator that behaves as the planned one does, made in milliseconds. It is not
/// checked, and is for trial runs on the host.
///
/// # Errors
/// As [`plan`].
pub fn sketch(design: &Design) -> Result<Chip, InputError> {
    let basis = basis(design)?;
    let table = Table::new(design, &basis, false)?;
    Ok(assemble(design, &basis, &table, formulas::by_newton(design, &basis)))
}

fn basis(design: &Design) -> Result<Basis, InputError> {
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
    Basis::new(design)
}

fn assemble(
    design: &Design,
    basis: &Basis,
    table: &Table,
    (formulas, solver): (Program, Solver),
) -> Chip {
    Chip {
        settings: basis.settings,
        sample_rate: design.period().map_or(0.0, f64::recip) as f32,
        frequency: basis.frequency,
        crossover: basis.crossover,
        nominal: basis.nominal.clone(),
        axes: table.axes.clone(),
        seeds: table.rows(&solver),
        formulas,
        conditions: formulas::conditions(design, basis),
        solver,
        estimation: None,
    }
}
