//! Curves for a reader: singular values and step responses. All are sampled.

use std::f64::consts::PI;

use loopsmith_math::dense::Matrix;
use num_complex::Complex64;
use rayon::prelude::*;

use crate::chip::multivariable::plan;
use crate::model::box_points;
use crate::model::multivariable::Design;
use crate::response::multivariable::{SingularValues, close};
use crate::simulation::multivariable::{SmallStep, small_steps};
use crate::verify::Subject;
use crate::verify::responses::step_points;

/// The points of the box, beside its corners, behind each band.
const BAND_POINTS: usize = 40;

/// The loop at one point and each frequency, with the true dead times; sampled if the design has a rate.
pub struct Response {
    /// The singular values of the continuous plant, in its own units, from the largest down.
    pub plant: Vec<Vec<f64>>,
    /// Those of L, S and T, at the side with fewer channels.
    pub closed: Vec<SingularValues>,
}

/// The lowest and the highest crossover at the corners, and the highest frequency that a sampled loop
/// has, in rad/s.
pub fn crossovers(design: &Design) -> [f64; 3] {
    let at =
        |point: Vec<f64>| Some(close(design, &point, &design.controller(&point)?).crossovers());
    let found = box_points::landmarks(design).into_iter().filter_map(at).flatten().flatten();
    let found: Vec<f64> = found.filter(|omega| omega.is_normal()).collect();
    let extreme = |pick: fn(f64, f64) -> f64| found.iter().copied().reduce(pick).unwrap_or(1.0);
    [
        extreme(f64::min),
        extreme(f64::max),
        design.sample_rate().map_or(f64::INFINITY, |rate| PI * rate),
    ]
}

fn of_plant(design: &Design, point: &[f64], frequencies: &[f64]) -> Vec<Vec<f64>> {
    let (plant, values) = (design.true_plant(), design.symbols.values(point));
    let (states, m, p) = (plant.states.at(&values), design.inputs.len(), design.outputs.len());
    let at = |&omega: &f64| {
        // The real matrix [Re −Im; Im Re] has each singular value twice.
        let (by_taps, mut real) =
            (states.response(Complex64::I * omega), Matrix::zeros(2 * p, 2 * m));
        for (k, tap) in plant.taps.iter().enumerate() {
            let (lag, j) = (Complex64::cis(-omega * tap.delay.evaluate_f64(&values)), tap.input);
            for i in 0..p {
                let gain = by_taps[(i, k)] * lag;
                real[(i, j)] += gain.re;
                real[(p + i, m + j)] += gain.re;
                real[(p + i, j)] += gain.im;
                real[(i, m + j)] -= gain.im;
            }
        }
        let squares = real.transpose_times(&real).eigenvalues();
        squares.into_iter().rev().step_by(2).take(m.min(p)).map(f64::sqrt).collect()
    };
    frequencies.iter().map(at).collect()
}

/// The responses at the nominal point, which comes first, and at other points with a controller.
pub fn frequency_responses(design: &Design, worst: &[f64], frequencies: &[f64]) -> Vec<Response> {
    let points = [box_points::sample(design, BAND_POINTS, 8), vec![worst.to_vec()]].concat();
    let response = |point: &Vec<f64>| {
        let closed = close(design, point, &design.controller(point)?);
        let closed = closed.singular_values(closed.narrow_side(), frequencies);
        Some(Response { plant: of_plant(design, point, frequencies), closed })
    };
    points.par_iter().filter_map(response).collect()
}

/// For each setpoint, at the nominal point and then at the corners. Empty if the chip cannot run the design.
pub fn step_responses(design: &Design) -> Vec<SmallStep> {
    plan(design).map(|chip| small_steps(design, &chip, &step_points(design))).unwrap_or_default()
}
