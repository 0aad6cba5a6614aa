//! Whether the controller still stabilises the plant once dead time and sampling are as they really are.

use super::Reach;
use loopsmith_math::error::InputError;
use loopsmith_math::numeric::Ratio;

use super::Margins;
use super::margins::{continuous_loop, sampled_loop};
use super::samples::{Remedy, Samples};
use crate::model::Design;
use crate::synthesis;
use crate::synthesis::PointDesign;

/// The margins of the sampled loop at a point, with the hold, `delay_samples`, the true dead
/// time and the fullest plant; `None` without a sample rate or a controller.
pub fn margins(design: &Design, point: &[f64], solved: &PointDesign) -> Option<Margins> {
    Some(sampled_loop(design, point, &solved.whole()?, design.period().ok()?).margins())
}

/// How far the feedback reaches at a point: in the sampled loop if there is a sample rate.
pub fn reach(design: &Design, point: &[f64]) -> Option<Reach> {
    let controller = synthesis::approximate(design, point).ok()?.whole()?;
    let open = match design.period() {
        Ok(period) => sampled_loop(design, point, &controller, period),
        Err(_) => continuous_loop(design, design.true_plant(), point, &controller),
    };
    Some(open.reach())
}

/// Refuses a design whose Padé model is stable at a sample of the box where the true loop is not.
pub fn check_dead_time(design: &Design) -> Result<(), InputError> {
    let Some(delay) = &design.plant.delay else { return Ok(()) };
    controllers(design)?.check_dead_time(&delay.span, delay.pade, |point, controller| {
        continuous_loop(design, &design.plant, point, controller).is_stable()
    })
}

/// Refuses a design whose loop, as it runs, is unstable at a sample of the box.
pub fn check_sample_rate(design: &Design) -> Result<(), InputError> {
    let (period, plant) = (design.period()?, design.true_plant());
    let remedy = if plant.in_z.is_some() {
        Remedy::LowerCrossover
    } else if design.without_lag.is_some() && design.full_plant.is_none() {
        Remedy::Redesign
    } else {
        Remedy::Search(plant.model.span.clone())
    };
    let span = design.runtime.sample_rate.as_ref().map_or(0..0, |(_, span)| span.clone());
    controllers(design)?.check_sample_rate(period, span, remedy, |point, controller, period| {
        match period {
            Some(period) => sampled_loop(design, point, controller, period).is_stable(),
            None => continuous_loop(design, plant, point, controller).is_stable(),
        }
    })
}

fn controllers(design: &Design) -> Result<Samples<'_, Ratio>, InputError> {
    Samples::new(&design.symbols, |point| Ok(synthesis::approximate(design, point)?.whole()))
}
