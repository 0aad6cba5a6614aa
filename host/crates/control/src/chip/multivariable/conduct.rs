//! How a design's loop is to behave, judged from samples of its box.

use faer::Mat;
use faer::linalg::solvers::Solve;
use loopsmith_core::multivariable::{Input, MAX_CHANNELS, Settings};
use loopsmith_core::{Governor, Range};
use loopsmith_math::dense::Matrix;
use loopsmith_math::error::InputError;
use loopsmith_math::numeric::{self, damping};
use num_complex::Complex64;

use crate::chip::limits::{BARELY_DAMPED, MOMENTUM, RINGING, SLOW};
use crate::chip::settings::{inside, patience, samples};
use crate::model::multivariable::{Design, Linear};
use crate::model::{Fraction, Symbols, box_points};
use crate::synthesis::multivariable::{PointDesign, Solved, approximate};

/// Points beside the corners from which the structure is judged, and the pivots.
const SAMPLES: usize = 80;

/// Where the poles of one entry of pre go while its input is limited.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unwinding {
    /// To its zeros (Hanus).
    Zeros,
    /// Left by this many rad/s, which may be none.
    Left(f64),
}

/// All of the firmware that does not depend on its solver.
pub(super) struct Conduct {
    pub settings: Settings,
    pub period: f64,
    /// The values of the symbols at each sample, of which the first is nominal, and the design there.
    pub values: Vec<Vec<f64>>,
    pub solved: Vec<PointDesign>,
    /// The unit of scaled frequency, in rad/s: a power of two.
    pub frequency: f64,
    /// For each setpoint, the frequency up to which the nominal loop follows it, in rad/s.
    pub paces: Vec<f64>,
    /// The least of those.
    pub crossover: f64,
    pub unwinding: Vec<Unwinding>,
    /// Whether K∞ is told what the plant really got: as it is unstable, pre has no state to unwind, or the length is limited.
    pub tells_observer: bool,
}

impl Conduct {
    pub fn new(design: &Design) -> Result<Self, InputError> {
        let (period, points) = (design.period()?, box_points::sample(design, SAMPLES, 5));
        let solved: Vec<PointDesign> =
            points.iter().map(|point| approximate(design, point)).collect::<Result<_, _>>()?;
        let values: Vec<Vec<f64>> =
            points.iter().map(|point| design.symbols.values(point)).collect();
        let logs = solved.iter().map(|it| it.solved.shift.log2());
        let frequency = logs
            .clone()
            .fold(f64::MAX, f64::min)
            .midpoint(logs.fold(f64::MIN, f64::max))
            .round()
            .exp2();
        let paces = paces(&solved[0].solved, &design.tracked);
        let crossover = paces.iter().copied().fold(f64::MAX, f64::min);
        let unstable = solved
            .iter()
            .filter_map(|it| it.central.as_ref())
            .any(|central| !are_stable(&central.poles()));
        // A drive spends long times on its circle, far from its setpoint. If the plant is stable, an observer
        // that knows the true input can do no harm, and is right about the plant when the limit lets go.
        let stays_limited = design.runtime.length.is_some()
            && values.iter().all(|values| are_stable(&design.plant.states.at(values).poles()));
        let mut conduct = Self {
            settings: settings(design, period, crossover)?,
            unwinding: design
                .pre
                .iter()
                .map(|pre| unwinding(design, pre, &values, crossover, period))
                .collect(),
            tells_observer: unstable
                || stays_limited
                || design.pre.iter().any(|pre| pre.order() == 0)
                || design.post.iter().any(integrates),
            period,
            values,
            solved,
            frequency,
            paces,
            crossover,
        };
        if conduct.settings.is_limited() {
            conduct.brake(design);
        }
        Ok(conduct)
    }

    /// 2/h, in scaled frequency.
    pub fn nyquist(&self) -> f64 {
        2.0 / (self.period * self.frequency)
    }

    /// Adds the governor and the pace of the rate limits, unless the plant stops by itself.
    fn brake(&mut self, design: &Design) {
        let plants: Vec<Linear> =
            self.values.iter().map(|values| design.plant.states.at(values)).collect();
        let stops_by_itself = |plant: &Linear| {
            let gain =
                |j: usize, omega: f64| plant.response(Complex64::new(0.0, omega)).row(j).norm_l2();
            let mut tracked = design.tracked.iter().zip(&self.paces);
            are_stable(&plant.poles())
                && tracked.all(|(j, pace)| gain(*j, 0.0) < MOMENTUM * gain(*j, 3.0 * pace))
        };
        let is_calm = plants.iter().all(stops_by_itself);
        // An eigenvalue that should be 0 is found only near it.
        let poles = plants
            .iter()
            .flat_map(Linear::poles)
            .filter(|pole| pole.norm() > BARELY_DAMPED * self.crossover);
        let least_damping = poles.map(damping).fold(1.0, f64::min);
        let turn = self.crossover * self.period;
        if !is_calm || least_damping < RINGING {
            for input in &mut self.settings.inputs {
                input.catch_up = input.slew.map(|_| (1.0 - turn).max(0.0) as f32);
            }
        }
        self.settings.governor = (!is_calm && !design.has_resonators()).then_some(Governor {
            frequency: turn as f32,
            firm: least_damping < -BARELY_DAMPED,
            waits: !self.settings.prefilter,
        });
    }
}

pub(super) fn integrates(weight: &Fraction) -> bool {
    weight.den.coefficients(Symbols::S)[0].is_zero()
}

fn are_stable(poles: &[Complex64]) -> bool {
    poles.iter().all(|pole| damping(*pole) > BARELY_DAMPED)
}

/// Where the response of each tracked output to its setpoint, under state feedback, falls to 1/√2.
fn paces(solved: &Solved, tracked: &[usize]) -> Vec<f64> {
    const STEP: f64 = 1.08;
    let Linear { a, b, c, .. } = &solved.shaped;
    let steered = b.times(&solved.feedback());
    let closed = Linear {
        a: Matrix::from_fn(a.rows, a.rows, |i, j| a[(i, j)] - steered[(i, j)]),
        b: b.clone(),
        c: Matrix::from_fn(tracked.len(), a.rows, |i, j| c[(tracked[i], j)]),
        d: Matrix::zeros(tracked.len(), b.columns),
    }
    .in_units(&solved.units);
    let steady = closed.response(Complex64::ZERO);
    let gain: Mat<Complex64> =
        (&steady * steady.transpose()).partial_piv_lu().solve(&steady).transpose().to_owned();
    let sizes: Vec<f64> = closed.poles().iter().map(|pole| pole.norm()).collect();
    let (least, most) =
        (sizes.iter().copied().fold(f64::MAX, f64::min), sizes.iter().copied().fold(0.0, f64::max));
    let pace = |j: usize| {
        let mut omegas = std::iter::successors(Some(least / 4.0), |omega| Some(omega * STEP))
            .take_while(|omega| *omega > 0.0 && *omega < 4.0 * most);
        let has_fallen = |omega: &f64| {
            (closed.response(Complex64::new(0.0, *omega)) * &gain)[(j, j)].norm_sqr() < 0.5
        };
        omegas.find(has_fallen).unwrap_or(solved.shift)
    };
    (0..tracked.len()).map(pace).collect()
}

fn unwinding(
    design: &Design,
    pre: &Fraction,
    values: &[Vec<f64>],
    crossover: f64,
    period: f64,
) -> Unwinding {
    let (asked, zeros) = (design.runtime.anti_windup, pre.num.degree(Symbols::S));
    let has_stable_zeros = |values: &Vec<f64>| {
        let num = pre.at(values).num;
        num[zeros] != 0.0 && are_stable(&numeric::roots(&num))
    };
    let poles = values.iter().flat_map(|values| numeric::roots(&pre.at(values).den));
    let edge = poles.map(|pole| pole.re).fold(f64::MIN, f64::max);
    match () {
        () if asked.is_none() && values.iter().all(has_stable_zeros) => Unwinding::Zeros,
        // Faster than one sample, unwinding would only ring.
        () if edge > -SLOW * crossover => {
            Unwinding::Left(asked.unwrap_or(crossover).min(1.0 / period) + edge.max(0.0))
        }
        () => Unwinding::Left(0.0),
    }
}

fn settings(design: &Design, period: f64, crossover: f64) -> Result<Settings, InputError> {
    let (runtime, count) = (&design.runtime, |seconds: f64| samples(seconds, period));
    let mut settings = Settings {
        limits_length: runtime.length.is_some(),
        moving_limits: design.inputs.iter().any(|input| input.moving_limits.is_some())
            || runtime.length.as_ref().is_some_and(|length| length.as_constant().is_none()),
        prefilter: design.shapes_setpoint(),
        invalid_after: runtime.invalid_after.map_or(patience(period, crossover), count),
        stuck_after: runtime.stuck_after.map(count),
        saturated_after: runtime.saturated_after.map(count),
        ..Settings::new([design.inputs.len(), design.outputs.len(), design.tracked.len()])
    };
    for k in 0..MAX_CHANNELS {
        settings.plausible[k] =
            design.outputs.get(k).and_then(|output| output.plausible).map(inside);
        settings.tracked[k] = design.tracked.get(k).copied().unwrap_or(k);
        let Some(input) = design.inputs.get(k) else { continue };
        let limits = input.limits.map_or(Range::FINITE, inside);
        let slew = input.rate_limit.map(|rate| (rate * period).min(f32::MAX.into()) as f32);
        if slew == Some(0.0) || limits.min >= limits.max {
            return Err(InputError::new(format!("f32 cannot hold the limits of `{}`", input.name))
                .at(runtime.span.clone(), "here")
                .with_help("change the units"));
        }
        settings.inputs[k] = Input {
            limits,
            slew,
            catch_up: None,
            safe: limits.clamp(input.safe.unwrap_or(0.0) as f32),
        };
    }
    Ok(settings)
}
