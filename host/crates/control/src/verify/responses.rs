//! Curves for a reader: γ_opt over the box, and frequency and step responses. All are sampled.

use std::f64::consts::PI;

use loopsmith_math::number::nearest;
use loopsmith_math::numeric;
use num_complex::Complex64;
use rayon::prelude::*;

use super::Subject;
use crate::chip::Twin;
use crate::model::box_points::unit_corners;
use crate::model::{Design, box_points, in_s};
use crate::simulation::{Adaptation, Scenario, Simulation};
use crate::{chip, synthesis};

/// The points of the box, beside its corners, behind each band.
const BAND_POINTS: usize = 60;
/// The most corners whose step response is drawn.
const MOST_CORNERS: usize = 8;
/// The most samples that are simulated for one response, and that are kept of it.
const MOST_STEPS: usize = 2_000_000;
const KEPT_STEPS: usize = 1000;

/// γ_opt along one parameter or over two, with the others held at the worst point.
pub struct Map {
    /// The parameters, each with its values.
    pub axes: Vec<(usize, Vec<f64>)>,
    /// With the first parameter running fastest. NaN where none was found.
    pub values: Vec<f64>,
}

/// Over the two parameters that move γ_opt most.
pub fn gamma_map(design: &impl Subject, worst: &[f64]) -> Map {
    const ALONG_ONE: usize = 300;
    const ALONG_TWO: usize = 60;
    let gamma = |changes: &[(usize, f64)]| {
        let mut point = worst.to_vec();
        changes.iter().for_each(|(j, value)| point[*j] = *value);
        design.gamma_opt(&point).unwrap_or(f64::NAN)
    };
    let values_of = |j: usize, count: usize| {
        let share = |k: usize| {
            box_points::at_shares(design, &vec![k as f64 / (count - 1) as f64; worst.len()])[j]
        };
        // The worst point is on the grid, so that a narrow peak shows.
        let mut values: Vec<f64> = (0..count).map(share).chain([worst[j]]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    let least_along =
        |j: usize| values_of(j, 9).iter().map(|x| gamma(&[(j, *x)])).fold(f64::INFINITY, f64::min);
    let mut chosen: Vec<usize> = (0..worst.len())
        .filter(|j| design.as_ref().parameters[*j].min < design.as_ref().parameters[*j].max)
        .collect();
    chosen.sort_by(|a, b| least_along(*a).total_cmp(&least_along(*b)));
    chosen.truncate(2);
    chosen.sort_unstable();
    let count = if chosen.len() == 1 { ALONG_ONE } else { ALONG_TWO };
    let axes: Vec<(usize, Vec<f64>)> =
        chosen.into_iter().map(|j| (j, values_of(j, count))).collect();
    let at_index = |mut index: usize| {
        let pick = |(j, values): &(usize, Vec<f64>)| {
            let value = values[index % values.len()];
            index /= values.len();
            (*j, value)
        };
        gamma(&axes.iter().map(pick).collect::<Vec<_>>())
    };
    let values =
        (0..axes.iter().map(|axis| axis.1.len()).product()).into_par_iter().map(at_index).collect();
    Map { axes, values }
}

/// The loop at one point and each frequency, with the true dead time. It is in continuous time,
/// unless the plant is in z.
pub struct Response {
    /// The plant and the controller.
    pub parts: Vec<[Complex64; 2]>,
    /// The phase of their product in degrees, on some continuous branch.
    pub phase: Vec<f64>,
}

/// A polynomial's phase along the imaginary axis. A root on the axis counts as just stable.
fn phase_of(p: &[f64]) -> impl Fn(f64) -> f64 + use<> {
    /// A root that is damped less than this is on the axis.
    const UNDAMPED: f64 = 1e-7;
    let lead = p.iter().rfind(|coefficient| **coefficient != 0.0);
    let (start, roots) = (if lead < Some(&0.0) { PI } else { 0.0 }, numeric::roots(p));
    move |omega| {
        let angle = |root: &Complex64| match (omega - root.im).atan2(root.re.abs()) {
            mirrored if root.re > UNDAMPED * root.norm() => PI - mirrored,
            angle => angle,
        };
        start + roots.iter().map(angle).sum::<f64>()
    }
}

fn response(design: &Design, point: &[f64], frequencies: &[f64]) -> Option<Response> {
    let (plant, values) = (design.true_plant(), design.symbols.values(point));
    let delay = plant.delay.as_ref().map_or(0.0, |delay| delay.seconds.evaluate_f64(&values));
    let [num, den] = [&plant.rational.num, &plant.rational.den].map(|p| in_s(p, &values));
    let period = plant.in_z.as_ref().map(|in_z| nearest(&in_z.period));
    // A plant in z is its stand-in times 1 − wh/2, in Tustin's w.
    let num = period.map_or(num.clone(), |period| numeric::product(&num, &[1.0, -period / 2.0]));
    let (plant, controller) = (numeric::Ratio { num, den }, design.controller(point)?);
    let whole = plant.times(&controller);
    let (above, below) = (phase_of(&whole.num), phase_of(&whole.den));
    let at = |omega: &f64| {
        let w = period.map_or(*omega, |period| 2.0 / period * (omega * period / 2.0).tan());
        let delayed = plant.response(w) * Complex64::cis(-delay * omega);
        let phase = above(w) - below(w) - delay * omega;
        ([delayed, controller.response(w)], phase.to_degrees())
    };
    let (parts, phase) = frequencies.iter().map(at).unzip();
    Some(Response { parts, phase })
}

/// The lowest and the highest crossover at the corners, in rad/s.
pub fn crossovers(design: &Design) -> [f64; 2] {
    let crossovers = box_points::sample(design, 0, 0)
        .into_iter()
        .filter_map(|point| Some(synthesis::in_f64(design, &point)?.crossover()));
    let crossovers: Vec<f64> = crossovers.filter(|omega| omega.is_normal()).collect();
    let extreme =
        |pick: fn(f64, f64) -> f64| crossovers.iter().copied().reduce(pick).unwrap_or(1.0);
    [extreme(f64::min), extreme(f64::max)]
}

/// The responses at the nominal point, which comes first, and at other points with a controller.
pub fn frequency_responses(design: &Design, worst: &[f64], frequencies: &[f64]) -> Vec<Response> {
    let points = [box_points::sample(design, BAND_POINTS, 8), vec![worst.to_vec()]].concat();
    points.par_iter().filter_map(|point| response(design, point, frequencies)).collect()
}

/// The firmware's response to a setpoint step at one point.
pub struct Step {
    /// The parameters.
    pub point: Vec<f64>,
    /// The height of the step.
    pub size: f64,
    /// The time, the output's change as a share of the step, and the controller's output.
    pub samples: Vec<[f64; 3]>,
}

/// The nominal point, and the corners whose step response is drawn.
pub(super) fn step_points(design: &impl Subject) -> Vec<Vec<f64>> {
    let corners = unit_corners(design.as_ref().parameters.len(), MOST_CORNERS).into_iter();
    let corners = corners
        .filter(|shares| !shares.is_empty())
        .map(|shares| box_points::at_shares(design, &shares));
    std::iter::once(design.as_ref().nominal()).chain(corners).collect()
}

/// At the nominal point, which comes first, and at the corners. Empty if the chip cannot run the design.
pub fn step_responses(design: &Design) -> Vec<Step> {
    let (Ok(chip), Ok(usual)) = (chip::plan(design), Scenario::usual(design)) else {
        return Vec::new();
    };
    let simulate = |point: Vec<f64>| {
        let (scenario, size) = usual.first_step(&point)?;
        let run =
            Simulation::new(design, &chip, &scenario, Twin::new(&chip), Adaptation::Told).ok()?;
        let stride = (run.steps() as usize).min(MOST_STEPS).div_ceil(KEPT_STEPS);
        let kept = run.take(MOST_STEPS).map_while(Result::ok).step_by(stride);
        let samples = kept
            .map(|at| [at.time, 1.0 + (at.output - at.setpoint) / size, at.effort.into()])
            .collect();
        Some(Step { point, size, samples })
    };
    step_points(design).into_par_iter().filter_map(simulate).collect()
}
