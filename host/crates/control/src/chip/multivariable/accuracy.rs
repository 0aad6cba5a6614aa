//! How well f32 carries a design: the chip's controller against that in f64, at samples of the box.

use std::f64::consts::PI;

use faer::Mat;
use loopsmith_core::{Gamma, Refusal};
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric::damping;
use num_complex::Complex64;
use rayon::prelude::*;

use super::Chip;
use crate::chip::Accuracy;
use crate::chip::accuracy::{SHARPEST_RESONANCE, Strain, worse};
use crate::model::box_points;
use crate::model::multivariable::Design;
use crate::synthesis::multivariable::approximate;

/// Points beside the corners.
const SAMPLES: usize = 400;
/// Frequencies from a thousandth of crossover to 0.9 of Nyquist, beside the controller's resonances.
const FREQUENCIES: usize = 24;
/// The relative errors that are allowed, at any order.
pub const LIMITS: Accuracy = Accuracy { gamma_opt: 1e-4, response: 1e-3, points: 0 };

/// What the chip should find at one point.
pub struct Reference {
    /// The point, as the chip gets it.
    pub parameters: Vec<f32>,
    gamma_opt: f64,
    responses: Vec<Response>,
}

/// The controller at one frequency.
struct Response {
    s: Complex64,
    whole: Mat<Complex64>,
    /// The size of pre · post for each entry.
    weights: Mat<f64>,
}

impl Reference {
    /// At the nominal point, the corners and `count` more points.
    ///
    /// # Errors
    /// If there is no controller at one.
    pub fn sampled(design: &Design, count: usize, seed: u64) -> Result<Vec<Self>, InputError> {
        box_points::sample(design, count, seed)
            .par_iter()
            .map(|point| Self::at(design, point))
            .collect()
    }

    /// At one point.
    ///
    /// # Errors
    /// If there is no controller there.
    pub fn at(design: &Design, point: &[f64]) -> Result<Self, InputError> {
        let parameters: Vec<f32> = point.iter().map(|value| *value as f32).collect();
        let (period, found) = (
            design.period()?,
            approximate(design, &parameters.iter().map(|it| f64::from(*it)).collect::<Vec<_>>())?,
        );
        let whole = found.whole().ok_or_else(|| {
            InputError::new(format!(
                "gamma is not above the optimal gamma {}",
                design.symbols.describe(point)
            ))
            .at(
                design.gamma_span.clone(),
                format!("that is {} there", figures(found.solved.gamma_opt, 6)),
            )
            .with_help("raise it, or write gamma_factor = 1.1")
        })?;
        let (low, high) =
            (found.solved.shift.min(1.0 / period) / 1000.0, 2.0 / period * (0.45 * PI).tan());
        let grid =
            (0..FREQUENCIES).map(|k| low * (high / low).powf(k as f64 / (FREQUENCIES - 1) as f64));
        let resonant =
            whole.poles().into_iter().filter(|pole| pole.im > pole.re.abs() && pole.im > low);
        let (sharp, resonances): (Vec<Complex64>, _) =
            resonant.partition(|pole| damping(*pole).abs() < SHARPEST_RESONANCE);
        let is_clear = |omega: &f64| {
            sharp.iter().all(|pole| (omega / pole.im - 1.0).abs() > SHARPEST_RESONANCE)
        };
        let response = |omega: f64| {
            let s = Complex64::new(0.0, omega);
            let (pre, post) = (found.pre.response(s), found.post.response(s));
            Response {
                s,
                whole: whole.response(s),
                weights: Mat::from_fn(pre.nrows(), post.nrows(), |i, j| {
                    (pre[(i, i)] * post[(j, j)]).norm()
                }),
            }
        };
        let responses = grid
            .chain(resonances.iter().map(|pole| pole.im))
            .filter(is_clear)
            .map(response)
            .collect();
        Ok(Self { parameters, gamma_opt: found.solved.gamma_opt, responses })
    }

    /// The frequencies of K(s), in rad/s, at which the chip is compared here.
    pub(crate) fn frequencies(&self) -> Vec<f64> {
        self.responses.iter().map(|response| response.s.im).collect()
    }

    /// The errors of a γ_opt and of a tuning that the chip, or the host in its place, found here.
    ///
    /// That of the response is in the Frobenius norm, of K or of K∞, whichever is worse.
    pub fn errors(&self, chip: &Chip, gamma_opt: f32, tuning: &[f32]) -> Accuracy {
        let controller = chip.controller_of(tuning);
        let error = |Response { s, whole, weights }: &Response| {
            let wrong = controller.response(*s) - whole;
            let central = |it: &Mat<Complex64>| {
                Mat::from_fn(it.nrows(), it.ncols(), |i, j| it[(i, j)] / weights[(i, j)]).norm_l2()
            };
            worse(wrong.norm_l2() / whole.norm_l2(), central(&wrong) / central(whole))
        };
        Accuracy {
            gamma_opt: (f64::from(gamma_opt) / self.gamma_opt - 1.0).abs(),
            response: self.responses.iter().map(error).fold(0.0, worse),
            points: 1,
        }
    }

    fn try_on(&self, chip: &Chip) -> Result<Accuracy, Refusal> {
        Ok(self.errors(chip, chip.gamma_opt(&self.parameters)?, &chip.tune(&self.parameters)?))
    }

    /// The share of its limit that the chip's larger error takes here.
    pub(super) fn share(&self, chip: &Chip) -> f64 {
        self.try_on(chip).map_or(f64::INFINITY, |found| {
            worse(found.gamma_opt / LIMITS.gamma_opt, found.response / LIMITS.response)
        })
    }
}

/// Runs the f32 code over the box, at other points than those that it was planned on.
///
/// # Errors
/// If it is refused or too far off at one, with the likeliest cause.
pub fn check(chip: &Chip, design: &Design) -> Result<Accuracy, InputError> {
    let references = Reference::sampled(design, SAMPLES, 7)?;
    let found: Vec<_> = references.par_iter().map(|reference| reference.try_on(chip)).collect();
    let is_fair =
        |found: &Accuracy| found.gamma_opt <= LIMITS.gamma_opt && found.response <= LIMITS.response;
    let failures =
        references.iter().zip(&found).filter(|(_, found)| !found.as_ref().is_ok_and(is_fair));
    let Some((worst, failure)) =
        failures.max_by(|x, y| x.0.share(chip).total_cmp(&y.0.share(chip)))
    else {
        return Ok(found.into_iter().flatten().fold(Accuracy::default(), Accuracy::with));
    };
    let off = |what: &str, by: f64, limit: f64| {
        format!("{what} is off by {}, past {}", figures(by, 2), figures(limit, 1))
    };
    let what = match failure {
        Err(refusal) => format!("the chip would refuse to retune ({refusal})"),
        Ok(found) if found.gamma_opt > LIMITS.gamma_opt => {
            off("the optimal gamma", found.gamma_opt, LIMITS.gamma_opt)
        }
        Ok(found) => off("the controller's response", found.response, LIMITS.response),
    };
    let point: Vec<f64> = worst.parameters.iter().map(|it| f64::from(*it)).collect();
    Err(InputError::new(format!(
        "f32 cannot carry this design: {what} {}",
        design.symbols.describe(&point)
    ))
    .at(design.plant.span.clone(), "this plant")
    .with_help(cause(chip, design, &point)?))
}

fn cause(chip: &Chip, design: &Design, point: &[f64]) -> Result<String, InputError> {
    let solved = approximate(design, point)?.solved;
    let (gamma_opt, mut closed) = (solved.gamma_opt, solved.shaped.clone());
    closed
        .a
        .data
        .iter_mut()
        .zip(closed.b.times(&solved.feedback()).data)
        .for_each(|(a, steered)| *a -= steered);
    let poles = closed.poles();
    let (least, most) = poles.iter().fold((f64::MAX, 0.0), |(least, most), pole| {
        (pole.norm().min(least), pole.norm().max(most))
    });
    let least_damping = poles.iter().map(|pole| damping(*pole)).fold(1.0, f64::min);
    let room = match chip.gamma {
        Gamma::ShareOfOptimal(share) => 1.0 - f64::from(share),
        Gamma::Fixed(slack) => 1.0 - f64::from(slack) * gamma_opt * gamma_opt,
    };
    Ok(Strain {
        room,
        gamma_opt,
        resonators: 0,
        least_damping,
        decades: (most / least).log10(),
        order: design.order(),
    }
    .cause())
}
