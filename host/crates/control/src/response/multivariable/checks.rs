//! Whether the controller still stabilises the plant once dead time and sampling are as they really are.

use loopsmith_math::error::InputError;

use super::Loop;
use crate::model::multivariable::{Design, Linear};
use crate::response::samples::{Remedy, Samples};
use crate::synthesis::multivariable::approximate;

/// Refuses a design whose Padé model is stable at a sample of the box where the true loop is not.
///
/// # Errors
/// With the first such point.
pub fn check_dead_time(design: &Design) -> Result<(), InputError> {
    let plant = &design.plant;
    if !plant.has_delay() {
        return Ok(());
    }
    controllers(design)?.check_dead_time(&plant.span, plant.pade, |point, controller| {
        Loop::new(design, plant, point, controller, None).is_stable()
    })
}

/// Refuses a design whose loop, as it runs, is unstable at a sample of the box.
///
/// # Errors
/// With the first such point, and a rate that works if there is one; or if the design has no sample rate.
pub fn check_sample_rate(design: &Design) -> Result<(), InputError> {
    let (period, plant) = (design.period()?, design.true_plant());
    let remedy = if design.counts_lag && design.full_plant.is_none() {
        Remedy::Redesign
    } else {
        Remedy::Search(plant.span.clone())
    };
    let span = design.runtime.sample_rate.as_ref().map_or(0..0, |(_, span)| span.clone());
    controllers(design)?.check_sample_rate(period, span, remedy, |point, controller, period| {
        Loop::new(design, plant, point, controller, period).is_stable()
    })
}

fn controllers(design: &Design) -> Result<Samples<'_, Linear>, InputError> {
    Samples::new(&design.symbols, |point| Ok(approximate(design, point)?.whole()))
}
