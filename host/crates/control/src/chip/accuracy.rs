//! How well f32 carries a design: the chip's controller against a reference, at samples of the box.

use std::f64::consts::PI;

use loopsmith_core::{Axis, Refusal};
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric;
use loopsmith_math::numeric::damping;
use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;

use super::formulas::AMPLE_STEPS;
use super::{Chip, Solver};
use crate::model::{Design, box_points};
use crate::synthesis::PointDesign;
use crate::{response, synthesis};

/// The relative error allowed in γ_opt.
const GAMMA_LIMIT: f64 = 1e-4;
/// That allowed in the controller's frequency response up to order 6, and above.
const RESPONSE_LIMITS: [f64; 2] = [1e-3, 1e-2];
/// A method is taken at once if it keeps within this share of the limits, which leaves room for
/// the points that were not sampled.
pub(super) const COMFORTABLE: f64 = 0.3;
/// Points beside the corners, against multi-precision and against f64.
const SAMPLES: [usize; 2] = [200, 600];
/// Frequencies from a thousandth of crossover to 0.9 of Nyquist, beside the controller's resonances.
const FREQUENCIES: usize = 48;
/// At a pole or zero damped less than this, no relative error means much.
pub(super) const SHARPEST_RESONANCE: f64 = 3e-3;

/// The greatest relative errors that were found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Accuracy {
    /// Of γ_opt.
    pub gamma_opt: f64,
    /// Of the controller's frequency response, from a thousandth of crossover to 0.9 of Nyquist.
    pub response: f64,
    /// The number of points.
    pub points: usize,
}

impl Accuracy {
    /// The errors at the points of both. NaN counts as infinite.
    pub fn with(self, other: Self) -> Self {
        Self {
            gamma_opt: worse(self.gamma_opt, other.gamma_opt),
            response: worse(self.response, other.response),
            points: self.points + other.points,
        }
    }

    /// The limits at a shaped order.
    pub fn limits(order: usize) -> Self {
        Self {
            gamma_opt: GAMMA_LIMIT,
            response: RESPONSE_LIMITS[usize::from(order > 6)],
            points: 0,
        }
    }

    /// The larger error as a share of its limit.
    pub fn share(&self, order: usize) -> f64 {
        let limits = Self::limits(order);
        worse(self.gamma_opt / limits.gamma_opt, self.response / limits.response)
    }
}

pub(super) fn worse(x: f64, y: f64) -> f64 {
    if x.is_nan() || y.is_nan() { f64::INFINITY } else { x.max(y) }
}

/// What the chip should find at one point.
pub struct Reference {
    /// The point, as the chip gets it.
    pub parameters: Vec<f32>,
    gamma_opt: f64,
    /// z − 1, and the response there of the Tustin controller.
    responses: Vec<(Complex64, Complex64)>,
}

impl Reference {
    /// At the corners and 200 more points, from the multi-precision design.
    pub fn exact(design: &Design) -> Result<Vec<Self>, InputError> {
        box_points::sample(design, SAMPLES[0], 7)
            .par_iter()
            .map(|point| Self::exact_at(design, point))
            .collect()
    }

    /// At one point, from the multi-precision design.
    pub fn exact_at(design: &Design, point: &[f64]) -> Result<Self, InputError> {
        Self::new(design, point.iter().map(|value| *value as f32).collect(), synthesis::reference)
    }

    fn new(
        design: &Design,
        parameters: Vec<f32>,
        solve: fn(&Design, &[f64]) -> Result<PointDesign, InputError>,
    ) -> Result<Self, InputError> {
        let (period, solved) = (design.period()?, solve(design, &widened(&parameters))?);
        let parts: Vec<_> = solved
            .central
            .iter()
            .chain([&solved.coefficients.pre, &solved.coefficients.post])
            .collect();
        let (low, high) = ((solved.crossover() * period).min(1.0) / 1000.0, 0.9 * PI);
        let grid =
            (0..FREQUENCIES).map(|k| low * (high / low).powf(k as f64 / (FREQUENCIES - 1) as f64));
        let roots: Vec<Complex64> = parts
            .iter()
            .flat_map(|part| [&part.num, &part.den])
            .flat_map(|p| numeric::roots(p))
            .filter(|root| root.im > root.re.abs())
            .collect();
        let (sharp, resonances): (Vec<Complex64>, _) =
            roots.iter().partition(|root| damping(**root).abs() < SHARPEST_RESONANCE);
        let angles = grid
            .chain(resonances.iter().map(|root| 2.0 * (root.im * period / 2.0).atan()))
            .filter(|angle| (low..=high * (1.0 + 1e-9)).contains(angle));
        let response = |angle: f64| {
            let omega = 2.0 / period * (angle / 2.0).tan();
            let clear = sharp.iter().all(|root| (omega / root.im - 1.0).abs() > SHARPEST_RESONANCE);
            let step = Complex64::new(-2.0 * (angle / 2.0).sin().powi(2), angle.sin());
            clear.then(|| (step, parts.iter().map(|part| part.response(omega)).product()))
        };
        Ok(Self {
            responses: angles.filter_map(response).collect(),
            gamma_opt: solved.gamma_opt,
            parameters,
        })
    }

    /// The frequencies of K(s), in rad/s, at which the chip is compared at a point.
    pub(crate) fn frequencies(design: &Design, parameters: &[f32]) -> Result<Vec<f64>, InputError> {
        let found = Self::new(design, parameters.to_vec(), synthesis::approximate)?;
        let nyquist = 2.0 / design.period()?;
        Ok(found.responses.iter().map(|(step, _)| nyquist * (step / (step + 2.0)).im).collect())
    }

    /// The errors of a γ_opt and of coefficients that the chip, or the host in its place, found here.
    /// Too few coefficients make a large error.
    pub fn errors(&self, chip: &Chip, gamma_opt: f32, coefficients: &[f32]) -> Accuracy {
        let (sections, period) = (chip.sections(coefficients), f64::from(chip.settings.period));
        let error = |(step, expected): &(Complex64, Complex64)| {
            (sections.iter().map(|section| section.at(step / period)).product::<Complex64>()
                / expected
                - 1.0)
                .norm()
        };
        Accuracy {
            gamma_opt: (f64::from(gamma_opt) / self.gamma_opt - 1.0).abs(),
            response: self.responses.iter().map(error).fold(0.0, worse),
            points: 1,
        }
    }

    /// The error in the response of the chip's whole K(w) for a point, against f64.
    pub(crate) fn response_error(
        design: &Design,
        point: &[f64],
        controller: &numeric::Ratio,
    ) -> Option<f64> {
        let parameters = point.iter().map(|value| *value as f32).collect();
        let reference = Self::new(design, parameters, synthesis::approximate).ok()?;
        let period = design.period().ok()?;
        let error = |(step, expected): &(Complex64, Complex64)| {
            (controller.at(2.0 / period * step / (step + 2.0)) / expected - 1.0).norm()
        };
        Some(reference.responses.iter().map(error).fold(0.0, worse))
    }

    fn try_on(&self, chip: &Chip) -> Result<Accuracy, Refusal> {
        let coefficients: Vec<f32> =
            chip.tune(&self.parameters)?.coefficients(&chip.settings.shape).collect();
        Ok(self.errors(chip, chip.gamma_opt(&self.parameters)?, &coefficients))
    }

    /// The share of its limit that the chip's larger error takes here.
    pub(super) fn share(&self, chip: &Chip) -> f64 {
        self.try_on(chip)
            .map_or(f64::INFINITY, |accuracy| accuracy.share(chip.settings.shape.order))
    }
}

fn widened(parameters: &[f32]) -> Vec<f64> {
    parameters.iter().map(|value| f64::from(*value)).collect()
}

/// Many references, from f64 wherever that is enough.
pub(super) fn quick_references(
    design: &Design,
    axes: &[Axis],
) -> Result<Vec<Reference>, InputError> {
    let at = |shares: &Vec<f64>| {
        axes.iter().zip(shares).map(|(axis, share)| axis.at(*share as f32)).collect()
    };
    box_points::in_unit_cube(design, SAMPLES[1], 8)
        .par_iter()
        .map(|shares| Reference::new(design, at(shares), synthesis::approximate))
        .collect()
}

/// The first candidate that is comfortably accurate, or else the most accurate, with its steps bounded.
pub(super) fn choose(
    candidates: impl Iterator<Item = Chip>,
    references: &[Reference],
) -> Option<Chip> {
    /// A dearer method has to be this much more accurate than one that passes.
    const WORTH_PAYING: f64 = 0.7;
    let mut best: Option<(f64, Chip)> = None;
    for chip in candidates {
        let to_beat = best.as_ref().map_or(f64::INFINITY, |(share, _)| {
            if *share <= 1.0 { WORTH_PAYING * share } else { *share }
        });
        let share = references.iter().try_fold(0.0, |worst: f64, reference| {
            Some(worst.max(reference.share(&chip))).filter(|worst| *worst < to_beat)
        });
        match share {
            Some(share) => best = Some((share, chip)),
            // Of methods that all fail somewhere, Newton's fails for the truest cause.
            None if to_beat.is_infinite()
                && !matches!(best, Some((_, Chip { solver: Solver::Newton(_), .. }))) =>
            {
                best = Some((f64::INFINITY, chip))
            }
            None => {}
        }
        if share.is_some_and(|share| share <= COMFORTABLE) {
            break;
        }
    }
    let (_, mut chip) = best?;
    let mut needed = 1;
    for reference in references {
        while needed < AMPLE_STEPS && {
            bound_steps(&mut chip, needed);
            chip.solve(&reference.parameters).is_err()
        } {
            needed += 1;
        }
    }
    // Twice what any sample needs, and some, so that no point between them is refused.
    bound_steps(&mut chip, 2 * needed + 4);
    Some(chip)
}

fn bound_steps(chip: &mut Chip, steps: u32) {
    if let Solver::ClosedForm { iteration, .. } | Solver::Newton(iteration) = &mut chip.solver {
        iteration.most_steps = steps;
    }
}

/// Runs the f32 code over the box against the multi-precision design, and at more points against f64.
pub fn check(chip: &Chip, design: &Design) -> Result<Accuracy, InputError> {
    let (exact, quick, period) =
        (Reference::exact(design)?, quick_references(design, &chip.axes)?, design.period()?);
    let shares = exact.iter().chain(&quick).map(|reference| (reference.share(chip), reference));
    if let Some((_, worst)) =
        shares.filter(|(share, _)| *share > 1.0).max_by(|x, y| x.0.total_cmp(&y.0))
    {
        let limits = Accuracy::limits(design.order());
        let what = match worst.try_on(chip) {
            Err(refusal) => format!("the chip would refuse to retune ({refusal})"),
            Ok(found) if found.gamma_opt > limits.gamma_opt => format!(
                "the optimal gamma is off by {}, past {}",
                figures(found.gamma_opt, 2),
                figures(limits.gamma_opt, 1)
            ),
            Ok(found) => format!(
                "the controller's response is off by {}, past {}",
                figures(found.response, 2),
                figures(limits.response, 1)
            ),
        };
        return Err(too_hard(chip, design, &widened(&worst.parameters), &what));
    }
    let unstable = |point: &Vec<f64>| {
        chip.controller(point).map_or(true, |controller| {
            !response::sampled_loop(design, point, &controller, period).is_stable()
        })
    };
    if let Some(point) =
        box_points::sample(design, SAMPLES[0] / 4, 9).into_par_iter().find_first(unstable)
    {
        return Err(too_hard(chip, design, &point, "rounding makes the sampled loop unstable"));
    }
    Ok(exact
        .iter()
        .filter_map(|reference| reference.try_on(chip).ok())
        .fold(Accuracy::default(), Accuracy::with))
}

/// The refusal of a design, with the likeliest cause of `what` went wrong at `point`.
fn too_hard(chip: &Chip, design: &Design, point: &[f64], what: &str) -> InputError {
    let cause = synthesis::approximate(design, point).map_or_else(
        |error| error.message().to_owned(),
        |solved| cause(chip, design, point, &solved),
    );
    InputError::new(format!(
        "f32 cannot carry this design: {what} {}",
        design.symbols.describe(point)
    ))
    .at(design.plant.model.span.clone(), "this plant")
    .with_help(cause)
}

fn cause(chip: &Chip, design: &Design, point: &[f64], solved: &PointDesign) -> String {
    let (problem, _) = chip.problem(&chip.rounded(point));
    let expected = solved.coefficients.shaped.rescale(chip.frequency);
    let mut pairs = expected
        .den
        .iter()
        .zip(problem.plant.a)
        .take(design.order())
        .chain(expected.num.iter().zip(problem.plant.c));
    let roots = numeric::roots(&solved.factor);
    let sizes = numeric::root_sizes(&solved.factor);
    let decades = (sizes[sizes.len() - 1] / sizes[0]).log10();
    let least_damping = roots.iter().map(|root| damping(*root)).fold(1.0, f64::min);
    let slack = solved.gamma_opt.powi(-2);
    let room = match chip.settings.gamma {
        loopsmith_core::Gamma::ShareOfOptimal(share) => 1.0 - f64::from(share),
        loopsmith_core::Gamma::Fixed(fixed) => 1.0 - f64::from(fixed) / slack,
    };
    if numeric::rescale(&solved.factor, design.order(), chip.frequency)
        .iter()
        .any(|b| !(1e-15..1e15).contains(b))
    {
        "the plant's coefficients span more than f32 can square; narrow the ranges, or leave out dynamics far from crossover".into()
    } else if pairs
        .any(|(exact, found)| worse((f64::from(found) - exact).abs(), 0.0) > 1e-5 * exact.abs())
    {
        "a formula loses its digits there, to overflow or to a difference of nearly equal numbers; make that difference a parameter of its own".into()
    } else {
        let (gamma_opt, resonators) = (solved.gamma_opt, design.resonators().len());
        Strain { room, gamma_opt, resonators, least_damping, decades, order: design.order() }
            .cause()
    }
}

/// What can make a design hard for f32, at one point.
pub(super) struct Strain {
    /// 1 − (γ_opt/γ)².
    pub room: f64,
    pub gamma_opt: f64,
    pub resonators: usize,
    /// Of the poles of the loop under state feedback.
    pub least_damping: f64,
    pub decades: f64,
    pub order: usize,
}

impl Strain {
    /// The likeliest cause, and what to do about it.
    pub fn cause(&self) -> String {
        let Self { room, gamma_opt, resonators, least_damping, decades, order } = *self;
        if room < 0.05 {
            "gamma is so near the optimal one that the controller is ill-conditioned; raise it, as with gamma_factor = 1.1".into()
        } else if gamma_opt > 10.0 {
            format!(
                "the optimal gamma is {} there, which magnifies every rounding by its square; choose weights that fall more gently at crossover",
                figures(gamma_opt, 3)
            )
        } else if resonators >= 3 {
            format!(
                "the weights' {resonators} resonators put more lightly damped roots in one polynomial than its coefficients can place; use fewer"
            )
        } else if least_damping < 1e-2 {
            format!(
                "a mode stays damped by only {} in closed loop; give it its real damping, or move it to [full_plant]",
                figures(least_damping, 2)
            )
        } else {
            format!(
                "its dynamics span {} decades at order {order}; move those far from crossover to [full_plant]",
                figures(decades, 2)
            )
        }
    }
}
