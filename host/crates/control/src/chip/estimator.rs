//! The constants and the equation of a design's estimator.

use loopsmith_core::Range;
use loopsmith_math::error::InputError;

use super::butterworth::{self, ESTIMATED_ORDER, FILTER};
use super::learning::{Lessons, Timing};
use crate::model::compiler::{Compiler, Value};
use crate::model::program::Program;
use crate::model::{Design, MOST_UNKNOWNS, Symbols, in_s};

/// A design's estimator.
#[derive(Clone, Debug)]
pub struct Estimation {
    /// What its `Adaptive` needs.
    pub lessons: Lessons,
    /// The constants of its `Estimator`, which only watches a loop.
    pub settings: loopsmith_core::Estimation<f32, FILTER, MOST_UNKNOWNS>,
    /// The indices of the parameters that are estimated.
    pub unknowns: Vec<usize>,
    /// From the parameters and the derivatives of u and then of y, to the error and its gradient.
    pub(crate) equation: Program,
}

impl Estimation {
    pub(super) fn new(design: &Design, crossover: f64) -> Result<Option<Self>, InputError> {
        let Some(estimator) = &design.runtime.estimator else { return Ok(None) };
        let (sample, plant) = (design.period()?, &design.stated_plant().model);
        if plant.order() > ESTIMATED_ORDER {
            return Err(InputError::new(format!(
                "the plant has order {}, past the estimator's limit of {ESTIMATED_ORDER}",
                plant.order()
            ))
            .at(plant.span.clone(), "this plant")
            .with_help("move dynamics far above crossover to [full_plant]"));
        }
        let timing @ Timing { bandwidth, follow_time, .. } =
            Timing::new(estimator, sample, crossover);
        let (order, period) = (plant.order() + 2, bandwidth * sample);

        // Cleared of denominators, the equation is linear in most physical parameters.
        let (mut compiler, values) = Compiler::for_symbols(&design.symbols);
        let nominal = in_s(&plant.den, &design.symbols.values(&design.nominal()));
        let size = nominal
            .iter()
            .rev()
            .fold(0.0, |size: f64, coefficient| (size * bandwidth).hypot(*coefficient));
        let mut terms = Vec::new();
        for (polynomial, sign) in [(&plant.num, -1.0), (&plant.den, 1.0)] {
            let signals: Vec<Value> = (0..order).map(|_| compiler.input(1.0)).collect();
            for (k, coefficient) in polynomial.coefficients(Symbols::S).iter().enumerate() {
                terms.push((
                    compiler
                        .polynomial(coefficient, &values)
                        .scaled(sign * bandwidth.powi(k as i32) / size),
                    signals[k],
                ));
            }
        }
        let mut outputs = vec![compiler.dot(terms)];
        let mut ranges = [Range { min: 0.0, max: 0.0 }; MOST_UNKNOWNS];
        for (range, &unknown) in ranges.iter_mut().zip(&estimator.unknowns) {
            let [min, max] = design.parameters()[unknown].range();
            *range = Range { min: min as f32, max: max as f32 };
            outputs.push(compiler.derivative(outputs[0], unknown).scaled(max - min));
        }

        let [noise_gain, step_gain] = gains(order, period);
        let settings = loopsmith_core::Estimation {
            noise_gain: noise_gain as f32,
            step_gain: step_gain as f32,
            noise_floor: estimator
                .noise
                .map_or(0.0, |noise| (noise * noise).min(f32::MAX.into()) as f32),
            delayed: design.runtime.delay_samples >= 0.5,
            unknowns: estimator.unknowns.len(),
            ranges,
            pace: (sample / follow_time).min(1.0) as f32,
            ..filter(order, period)
        };
        Ok(Some(Self {
            lessons: Lessons::new(design, estimator, &timing)?,
            settings,
            unknowns: estimator.unknowns.clone(),
            equation: compiler.finish(&outputs),
        }))
    }
}

/// A Butterworth filter of bandwidth 1, with nothing to estimate.
fn filter(order: usize, period: f64) -> loopsmith_core::Estimation<f32, FILTER, MOST_UNKNOWNS> {
    loopsmith_core::Estimation {
        filter_order: order,
        period: period as f32,
        filter: butterworth::gains(order, period),
        noise_gain: 0.0,
        step_gain: 0.0,
        noise_floor: 0.0,
        delayed: false,
        unknowns: 0,
        ranges: [Range { min: 0.0, max: 0.0 }; MOST_UNKNOWNS],
        pace: 0.0,
    }
}

/// The energy of x₁ after an impulse of the output, and its greatest square after a step.
fn gains(order: usize, period: f64) -> [f64; 2] {
    /// Below this period the gains follow their powers of it.
    const FINE: f64 = 0.01;
    /// Time constants after which the response has died away.
    const LONG: f64 = 60.0;
    let coarse = period.max(FINE);
    let (filter, mut states) = (filter(order, coarse), [0.0; FILTER]);
    let step: Vec<f64> = (0..(LONG / coarse) as usize)
        .map(|k| filter.differentiate(&mut states, f32::from(k == 0))[1].into())
        .collect();
    let energy: f64 = step.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    [
        energy * (period / coarse).powi(3),
        step.iter().map(|x| x * x).fold(0.0, f64::max) * (period / coarse).powi(2),
    ]
}
