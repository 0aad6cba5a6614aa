//! Whether the controller still stabilises the plant once dead time and sampling are as they really are.

use super::Reach;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric::Ratio;
use rayon::prelude::*;

use super::Margins;
use super::margins::{continuous_loop, sampled_loop};
use crate::model::{Design, box_points};
use crate::synthesis;
use crate::synthesis::PointDesign;

/// Points beside the corners at which the loop is checked.
const SAMPLES: usize = 100;
/// Rates up to this many decades higher are tried for one that works.
const DECADES: usize = 12;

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
    let controllers = controllers(design)?;
    match first_unstable(&controllers, |point, controller| {
        continuous_loop(design, &design.plant, point, controller).is_stable()
    }) {
        Some(point) => Err(InputError::new(format!(
            "with its true dead time the loop is unstable {}",
            design.symbols.describe(point)
        ))
        .at(delay.span.clone(), format!("its Padé model of order {} misleads", delay.pade))
        .with_help("raise `pade`, or lower the crossover with the weights")),
        None => Ok(()),
    }
}

/// Refuses a design whose loop, as it runs, is unstable at a sample of the box.
pub fn check_sample_rate(design: &Design) -> Result<(), InputError> {
    let (rate, controllers) = (1.0 / design.period()?, controllers(design)?);
    let unstable_at = |rate: f64| {
        first_unstable(&controllers, |point, controller| {
            sampled_loop(design, point, controller, 1.0 / rate).is_stable()
        })
    };
    let Some(point) = unstable_at(rate) else { return Ok(()) };
    let (plant, span) = (
        design.true_plant(),
        design.runtime.sample_rate.as_ref().map_or(0..0, |(_, span)| span.clone()),
    );
    let too_slow = |help: String| {
        let (rate, place) = (figures(rate, 6), design.symbols.describe(point));
        Err(InputError::new(format!("sampled at {rate} Hz, the loop is unstable {place}"))
            .at(span.clone(), "too slow")
            .with_help(help))
    };
    // Such a controller, or such a plant, belongs to its own rate.
    if plant.in_z.is_some() {
        return too_slow("lower the crossover with the weights".into());
    } else if design.without_lag.is_some() && design.full_plant.is_none() {
        return too_slow("raise the sample rate, or lower the crossover with the weights".into());
    }
    if let Some(point) = first_unstable(&controllers, |point, controller| {
        continuous_loop(design, plant, point, controller).is_stable()
    }) {
        return Err(InputError::new(format!(
            "the controller does not stabilise this plant {}, at any sample rate",
            design.symbols.describe(point)
        ))
        .at(plant.model.span.clone(), "unstable in closed loop")
        .with_help(
            "move more of its dynamics into [plant], or lower the crossover with the weights",
        ));
    }
    // A rate that is only just stable is no advice, so the one below it has to be stable too.
    let decade = 10_f64.powf(rate.log10().floor());
    let rates: Vec<f64> = (0..3 * DECADES)
        .map(|k| [1.0, 2.0, 5.0][k % 3] * decade * 10_f64.powi(k as i32 / 3))
        .filter(|higher| *higher > rate)
        .collect();
    let help =
        match rates.windows(2).find(|pair| pair.iter().all(|rate| unstable_at(*rate).is_none())) {
            Some(pair) => format!(
                "sample_rate = {} works; or lower the crossover with the weights",
                figures(pair[1], 3)
            ),
            None => "lower the crossover with the weights".into(),
        };
    too_slow(help)
}

fn controllers(design: &Design) -> Result<Vec<(Vec<f64>, Ratio)>, InputError> {
    let controller = |point: Vec<f64>| {
        synthesis::approximate(design, &point)
            .map(|solved| solved.whole().map(|whole| (point, whole)))
    };
    box_points::sample(design, SAMPLES, 4)
        .into_iter()
        .filter_map(|point| controller(point).transpose())
        .collect()
}

fn first_unstable(
    controllers: &[(Vec<f64>, Ratio)],
    is_stable: impl Fn(&[f64], &Ratio) -> bool + Sync,
) -> Option<&[f64]> {
    controllers
        .par_iter()
        .find_first(|(point, controller)| !is_stable(point, controller))
        .map(|(point, _)| &point[..])
}
