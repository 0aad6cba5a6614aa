//! Checks of the loop as it runs, at many points of the box. They prove nothing between the points.

use rayon::prelude::*;

use super::robustness::is_relative;
use super::subject::Subject;
use crate::model::box_points;
use crate::model::box_points::unit_corners;
use crate::response::Margins;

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
    /// The greatest relative error in the response of the `f32` controller, for a single loop.
    pub f32_error: Option<f64>,
    /// A point at which the loop is unstable.
    pub unstable_at: Option<Vec<f64>>,
    /// A point at which the chip refuses to retune.
    pub refused_at: Option<Vec<f64>>,
    /// The worst of each margin over the stable points. With several channels, gain and phase are those of
    /// the lesser disk margin, and there is no delay margin.
    pub margins: Option<Margins>,
    /// How many points those are from.
    pub margin_points: usize,
    /// With several channels, the least disk margin for all inputs at once, and for all outputs.
    pub disk_margins: Option<[f64; 2]>,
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

fn points(design: &impl Subject, worst: &[f64]) -> Vec<Vec<f64>> {
    let mut points = box_points::sample(design, POINTS, 6);
    if !points.iter().any(|point| point == worst) {
        points.insert(0, worst.to_vec());
    }
    points
}

/// Whether the design is for a continuous model of the sampled plant, so that no proof is about the
/// file's own.
pub fn models_sampling(design: &impl Subject) -> bool {
    design.models_sampling()
}

/// A point at which the continuous loop is unstable with the plant's true dead time. If that loop is
/// only a model of the sampled one, that is unstable there too.
pub fn lost_to_dead_time(design: &impl Subject, worst: &[f64]) -> Option<Vec<f64>> {
    points(design, worst).into_par_iter().find_first(|point| {
        design.controller(point).is_some_and(|k| {
            let holds = design.holds_dead_time(point, &k)
                || (design.models_sampling() && design.runs_stably(point, &k));
            !holds
        })
    })
}

/// Whether the sample at this place gets the costly checks. If not all corners can, they are spread.
pub fn is_costly(design: &impl Subject, index: usize) -> bool {
    let (count, corners) =
        (design.costly_points(), 1_usize << design.as_ref().parameters.len().min(8));
    // An even stride would keep the first parameter at one end.
    let stride = (corners + 1).div_ceil(count) | 1;
    index.is_multiple_of(stride) && index / stride < count
}

pub fn check(design: &impl Subject, worst: &[f64]) -> Sampled {
    let (chip, points) = (design.on_chip(), points(design, worst));
    let found: Vec<_> = (points.par_iter().enumerate())
        .map(|(index, point)| {
            let controller = match &chip {
                Ok(chip) => chip(point),
                Err(_) => design.controller(point),
            }?;
            let margins = (is_costly(design, index) || point == worst)
                .then(|| design.margins(point, &controller));
            let is_stable =
                margins.map_or_else(|| design.runs_stably(point, &controller), |(it, _)| it.stable);
            Some((is_stable, margins.filter(|_| is_stable)))
        })
        .collect();
    let first = |outcome: Option<bool>| {
        found
            .iter()
            .position(|found| found.map(|(is_stable, _)| is_stable) == outcome)
            .map(|k| points[k].clone())
    };
    let (unstable_at, margins) = (first(Some(false)), found.iter().filter_map(|found| (*found)?.1));
    let error = |point: &Vec<f64>| design.response_error(point, &chip.as_ref().ok()?(point)?);
    let is_measured = error(&design.as_ref().nominal()).is_some();
    Sampled {
        f32_error: is_measured
            .then(|| points.par_iter().filter_map(error).reduce(|| 0.0, f64::max)),
        points: points.len(),
        sample_rate: design.sample_rate(),
        not_f32: chip.as_ref().err().map(|error| error.message().to_owned()),
        refused_at: first(None),
        margins: margins.clone().map(|(margins, _)| margins).reduce(worse),
        margin_points: margins.clone().count(),
        disk_margins: margins
            .filter_map(|(_, disks)| disks)
            .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]),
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

fn unstable_mismatch(design: &impl Subject) -> Option<f64> {
    /// Halvings of the last step, which leave under 1% of it.
    const REFINEMENTS: usize = 6;
    let parameters = &design.as_ref().parameters;
    let (points, directions) = (
        box_points::sample(design, MISMATCH_POINTS, 7),
        unit_corners(parameters.len(), MISMATCH_DIRECTIONS),
    );
    let is_unstable = |error: f64| {
        points.par_iter().enumerate().filter(|(index, _)| is_costly(design, *index)).any(
            |(_, point)| {
                directions.iter().any(|direction| {
                    let wrong = |(j, parameter): (usize, &crate::model::Parameter)| {
                        let [min, max] = parameter.range();
                        let unit = if is_relative(parameter) { point[j].abs() } else { max - min };
                        (point[j] + (2.0 * direction[j] - 1.0) * error * unit).clamp(min, max)
                    };
                    let given: Vec<f64> = parameters.iter().enumerate().map(wrong).collect();
                    design.mistaken(&given, point).is_some_and(|k| !design.runs_stably(point, &k))
                })
            },
        )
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
