//! Checks of the loop as it runs, at many points of the box. They prove nothing between the points.

use loopsmith_math::numeric::Ratio;
use rayon::prelude::*;

use super::robustness::is_relative;
use crate::model::box_points::unit_corners;
use crate::model::{Design, box_points};
use crate::response::{Margins, OpenLoop};
use crate::{chip, response, synthesis};

/// The points beside the corners, the nominal point and the worst one.
const POINTS: usize = 500;
/// The points at which wrong parameters are tried, and the directions in which they are wrong.
const MISMATCH_POINTS: usize = 24;
const MISMATCH_DIRECTIONS: usize = 8;
/// Errors are tried from this share upwards, each larger than the last by [`MISMATCH_STEP`].
const LEAST_MISMATCH: f64 = 0.002;
const MISMATCH_STEP: f64 = 1.5;

/// The loop at sample points, with the fullest plant and its true dead time.
#[derive(Clone, Debug)]
pub struct Sampled {
    /// How many points were checked.
    pub points: usize,
    /// The sample rate in Hz. Without one the loop is continuous; with one it has the hold and
    /// `delay_samples`.
    pub sample_rate: Option<f64>,
    /// Why the controller is in `f64`, if it is not the chip's own `f32` code.
    pub not_f32: Option<String>,
    /// A point at which the loop is unstable.
    pub unstable_at: Option<Vec<f64>>,
    /// A point at which the chip refuses to retune.
    pub refused_at: Option<Vec<f64>>,
    /// The worst of each margin over the stable points.
    pub margins: Option<Margins>,
    /// The least error in the controller's parameters that was found to make the loop unstable, as
    /// in [`super::Mismatch`].
    pub unstable_mismatch: Option<f64>,
}

impl Sampled {
    /// Whether every point had a controller and a stable loop.
    pub fn passed(&self) -> bool {
        self.unstable_at.is_none() && self.refused_at.is_none()
    }
}

/// The loop of a controller with the fullest plant, sampled if the design has a rate.
pub fn close(design: &Design, point: &[f64], controller: &Ratio) -> OpenLoop {
    match design.period() {
        Ok(period) => response::sampled_loop(design, point, controller, period),
        Err(_) => response::continuous_loop(design, design.true_plant(), point, controller),
    }
}

/// The whole controller at a point, in `f64`.
pub fn controller(design: &Design, point: &[f64]) -> Option<Ratio> {
    synthesis::approximate(design, point).ok()?.whole()
}

fn points(design: &Design, worst: &[f64]) -> Vec<Vec<f64>> {
    let mut points = box_points::sample(design, POINTS, 6);
    if !points.iter().any(|point| point == worst) {
        points.insert(0, worst.to_vec());
    }
    points
}

/// Whether the design is for a continuous model of the sampled plant, so that no proof is about the
/// file's own.
pub fn models_sampling(design: &Design) -> bool {
    design.without_lag.is_some() || design.plant.in_z.is_some()
}

/// A point at which the continuous loop is unstable with the plant's true dead time. If that loop is
/// only a model of the sampled one, that is unstable there too.
pub fn lost_to_dead_time(design: &Design, worst: &[f64]) -> Option<Vec<f64>> {
    points(design, worst).into_par_iter().find_first(|point| {
        controller(design, point).is_some_and(|k| {
            let holds = response::continuous_loop(design, &design.plant, point, &k).is_stable()
                || (models_sampling(design) && close(design, point, &k).is_stable());
            !holds
        })
    })
}

pub fn check(design: &Design, worst: &[f64]) -> Sampled {
    let (chip, points) = (chip::plan(design), points(design, worst));
    let found: Vec<Option<Margins>> = (points.par_iter())
        .map(|point| {
            let controller = match &chip {
                Ok(chip) => chip.controller(point).ok(),
                Err(_) => controller(design, point),
            };
            Some(close(design, point, &controller?).margins())
        })
        .collect();
    let first =
        |test: fn(&Option<Margins>) -> bool| found.iter().position(test).map(|k| points[k].clone());
    let unstable_at = first(|margins| margins.is_some_and(|margins| !margins.stable));
    Sampled {
        points: points.len(),
        sample_rate: design.runtime.sample_rate.as_ref().map(|(rate, _)| *rate),
        not_f32: chip.as_ref().err().map(|error| error.message().to_owned()),
        refused_at: first(Option::is_none),
        margins: found.iter().flatten().filter(|margins| margins.stable).copied().reduce(worse),
        unstable_mismatch: unstable_at.is_none().then(|| unstable_mismatch(design)).flatten(),
        unstable_at,
    }
}

fn worse(a: Margins, b: Margins) -> Margins {
    let least = |x: Option<f64>, y: Option<f64>| x.into_iter().chain(y).reduce(f64::min);
    let phase_margin_deg = least(a.phase_margin_deg, b.phase_margin_deg);
    Margins {
        stable: true,
        gain_margin_db: least(a.gain_margin_db, b.gain_margin_db),
        gain_reduction_margin_db: least(a.gain_reduction_margin_db, b.gain_reduction_margin_db),
        crossover: if phase_margin_deg == a.phase_margin_deg { a.crossover } else { b.crossover },
        phase_margin_deg,
        delay_margin: least(a.delay_margin, b.delay_margin),
        peak_sensitivity: a.peak_sensitivity.max(b.peak_sensitivity),
    }
}

fn unstable_mismatch(design: &Design) -> Option<f64> {
    /// Halvings of the last step, which leave under 1% of it.
    const REFINEMENTS: usize = 6;
    let parameters = design.parameters();
    let (points, directions) = (
        box_points::sample(design, MISMATCH_POINTS, 7),
        unit_corners(parameters.len(), MISMATCH_DIRECTIONS),
    );
    // The controller applies the scales of the given parameters, and the machine undoes the true ones.
    let scales = |point: &[f64]| -> f64 {
        let values = design.symbols.values(point);
        design.runtime.interface[3..].iter().map(|scale| scale.evaluate_f64(&values)).product()
    };
    let is_unstable = |error: f64| {
        points.par_iter().any(|point| {
            directions.iter().any(|direction| {
                let wrong = |(j, parameter): (usize, &crate::model::Parameter)| {
                    let [min, max] = parameter.range();
                    let unit = if is_relative(parameter) { point[j].abs() } else { max - min };
                    (point[j] + (2.0 * direction[j] - 1.0) * error * unit).clamp(min, max)
                };
                let given: Vec<f64> = parameters.iter().enumerate().map(wrong).collect();
                synthesis::in_f64(design, &given).and_then(|found| found.whole()).is_some_and(
                    |mut k| {
                        let gain = scales(&given) / scales(point);
                        k.num.iter_mut().for_each(|coefficient| *coefficient *= gain);
                        !close(design, point, &k).is_stable()
                    },
                )
            })
        })
    };
    let errors = std::iter::successors(Some(LEAST_MISMATCH), |error| Some(error * MISMATCH_STEP));
    let mut high =
        errors.take_while(|error| *error < MISMATCH_STEP).find(|error| is_unstable(*error))?;
    let mut low = high / MISMATCH_STEP;
    for _ in 0..REFINEMENTS {
        let middle = f64::midpoint(low, high);
        if is_unstable(middle) { high = middle } else { low = middle }
    }
    Some(high)
}
