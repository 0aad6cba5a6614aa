//! The constants with which a multivariable loop learns.

use loopsmith_core::LONGEST_LAG;
use loopsmith_core::multivariable::adaptive::{Coefficient, Learning, Stream, Tap};
use loopsmith_math::error::InputError;
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::numeric;
use num_complex::Complex64;

use super::coefficients::{Terms, weighted};
use crate::chip::butterworth::FILTER;
use crate::chip::learning::{Timing, triangle};
use crate::model::compiler::compile;
use crate::model::multivariable::{Design, MAX_CHANNELS, equations};
use crate::model::program::Program;
use crate::model::{Estimator, Fraction, MOST_UNKNOWNS, Symbols};

/// The most coefficients in all the equations, and the most signals in a block. A learner keeps
/// several squares of the first on its stack, and a tick multiplies every pair of the second.
pub(super) const COEFFICIENTS: usize = 40;
pub(super) const SIGNALS: usize = 56;
/// Every input may reach every output after a dead time of its own.
pub(super) const TAPS: usize = MAX_CHANNELS * MAX_CHANNELS;

/// The filter's usual bandwidth, as a share of crossover. Lower, a block lasts so long that supplied
/// parameters and loads move within it; higher, noise hides what acts at low frequencies.
const BANDWIDTH: f64 = 0.7;

/// What a multivariable design's adaptive loop needs.
#[derive(Clone, Debug)]
pub struct Lessons {
    common: loopsmith_core::Learning<FILTER, MOST_UNKNOWNS>,
    inputs: usize,
    outputs: Vec<Stream>,
    tracked: Vec<usize>,
    taps: Vec<Tap>,
    places: Vec<Coefficient>,
    /// From the parameters to the coefficients.
    pub(crate) coefficients: Program,
    /// From the parameters to the plant's input for one unit of each command.
    pub(crate) units: Program,
}

impl Lessons {
    /// Those of a design that has an estimator, and that follows its setpoints up to `slowest` rad/s.
    ///
    /// # Errors
    /// If the parameters cannot be estimated, or that would take more than a chip is given room for.
    pub fn new(design: &Design, slowest: f64) -> Result<Option<Self>, InputError> {
        let Some(estimator) = &design.runtime.estimator else { return Ok(None) };
        let refusal = |message: String, help: &str| {
            InputError::new(message)
                .at(estimator.span.clone(), "cannot be estimated")
                .with_help(help)
        };
        let (equations, sample) = (equations(design)?, design.period()?);
        let crossover = crossover(design, [slowest, std::f64::consts::PI / sample]);
        let bandwidth = estimator.bandwidth.or(Some(BANDWIDTH * crossover));
        let timing = Timing::new(&Estimator { bandwidth, ..estimator.clone() }, sample, crossover);
        let hold = design.runtime.delay_samples + 0.5;
        let delays =
            design.plant.taps.iter().map(|tap| tap.delay.as_constant().unwrap_or_default());
        let lags: Vec<f64> = delays.map(|seconds| hold + nearest(&seconds) / sample).collect();
        let longest = lags.iter().copied().fold(0.0, f64::max);
        let samples = timing.samples_for(longest).ok_or_else(|| {
            let most = figures(timing.longest * LONGEST_LAG as f64 * sample, 3);
            refusal(
                format!(
                    "the estimator can wait less than {most} s for an input to reach the plant"
                ),
                "lower the crossover, or `bandwidth` if that is higher",
            )
        })?;

        // The weights have made the channels comparable. On the real axis none has a resonance.
        let values = design.symbols.values(&design.nominal());
        let size = |weight: &Fraction| {
            let ratio = weight.at(&values);
            let at = |side: &[f64]| {
                numeric::at(&side.iter().map(|c| c.abs()).collect::<Vec<_>>(), crossover.into()).re
            };
            at(&ratio.num) / at(&ratio.den)
        };
        let scales: Vec<f64> = (design.post.iter().map(size))
            .chain(design.plant.taps.iter().map(|tap| size(&design.pre[tap.input]).recip()))
            .map(|scale| f64::from(scale as f32))
            .collect();
        let terms = Terms::of(&equations, design.outputs.len());
        let stream = |column: usize| Stream {
            scale: scales[column] as f32,
            derivatives: terms.derivatives[column],
        };
        let highest = |columns: std::ops::Range<usize>| {
            let entries = equations.iter().flat_map(|equation| &equation[columns.clone()]);
            entries.map(|entry| entry.degree(Symbols::S)).max().unwrap_or(0)
        };
        let (p, all) = (design.outputs.len(), scales.len());
        let orders = [highest(0..all), highest(p..all)];
        let (places, coefficients) =
            weighted(design, &equations, &terms, &scales, timing.bandwidth);
        let taps = design.plant.taps.iter().zip(lags).zip(p..).map(|((tap, lag), column)| Tap {
            input: tap.input,
            lag: (lag / samples) as f32,
            stream: stream(column),
        });
        let units: Vec<_> = design.inputs.iter().filter_map(|it| it.command.reciprocal()).collect();
        let lessons = Self {
            common: timing.learning(&design.symbols, estimator, samples, orders),
            inputs: design.inputs.len(),
            outputs: (0..p).map(stream).collect(),
            tracked: design.tracked.clone(),
            taps: taps.collect(),
            places,
            coefficients,
            units: compile(&design.symbols, &units),
        };
        for (count, most, what) in [
            (lessons.places.len(), COEFFICIENTS, "coefficients in the plant's equations"),
            (lessons.learning().signals(), SIGNALS, "filtered signals"),
            (lessons.taps.len(), TAPS, "delayed inputs"),
            (orders[0], FILTER - 2, "derivatives of one output"),
        ] {
            if count > most {
                return Err(refusal(
                    format!("the estimator would have {count} {what}, past its limit of {most}"),
                    "leave out dynamics far above crossover; [full_plant] can keep them for the checks",
                ));
            }
        }
        Ok(Some(lessons))
    }

    /// Its constants.
    pub fn learning(&self) -> Learning<'_, FILTER, MOST_UNKNOWNS> {
        Learning {
            common: self.common,
            inputs: self.inputs,
            outputs: &self.outputs,
            tracked: &self.tracked,
            taps: &self.taps,
            coefficients: &self.places,
        }
    }

    /// The indices of the parameters that are estimated.
    pub fn unknowns(&self) -> &[usize] {
        &self.common.places[..self.common.unknowns]
    }

    /// The numbers in the lower triangles of a block and of a window.
    pub(crate) fn triangles(&self) -> [usize; 2] {
        let learning = self.learning();
        [learning.signals(), learning.terms()].map(triangle)
    }
}

/// The geometric mean of the last frequencies at which each singular value of the nominal shaped plant
/// is 1. A balancing loop is much faster than its response to the setpoint, and shows its parameters there.
fn crossover(design: &Design, [slowest, nyquist]: [f64; 2]) -> f64 {
    const STEP: f64 = 1.02;
    let (shaped, mut last) =
        (design.shaped.at(&design.symbols.values(&design.nominal())), Vec::new());
    let grid = std::iter::successors(Some(0.5 * slowest), |omega| Some(omega * STEP));
    for omega in grid.take_while(|omega| *omega < nyquist) {
        let gains =
            shaped.response(Complex64::new(0.0, omega)).singular_values().unwrap_or_default();
        let above = gains.iter().filter(|gain| **gain >= 1.0).count();
        last.resize(last.len().max(above), 0.0);
        last[..above].fill(omega.ln());
    }
    if last.is_empty() { slowest } else { (last.iter().sum::<f64>() / last.len() as f64).exp() }
}
