//! What the test image needs of the generated module's insides.

use loopsmith_core::link::DOUBLINGS;
use loopsmith_core::{Cascade, Iteration, Pencil, SpectralFactor, locate};

use super::{AXES, Loop, Parameters, Refusal, SEEDS, SETTINGS, SHAPE, Seed, formulas, tune};

/// The coefficients of the running controller.
pub fn coefficients(running: &Loop) -> impl Iterator<Item = f32> {
    running.0.tuning().coefficients(&SHAPE)
}

/// The outputs of the running controller from rest, for an error of 1 and no limits.
pub fn step_response(running: &Loop) -> impl Iterator<Item = f32> {
    let mut cascade = Cascade::new(*running.0.tuning());
    core::iter::repeat_with(move || cascade.step(&SETTINGS, 1.0))
}

/// [`Loop::retune`], with the spectral factor found by doubling from `(shift, tolerance)`.
///
/// If `gamma_opt` is given, it gets the optimal γ too.
#[inline(never)]
pub fn retune_by_doubling(
    running: &mut Loop,
    parameters: Parameters,
    (shift, tolerance): (f32, f32),
    gamma_opt: Option<&mut f32>,
) -> Result<(), Refusal> {
    let cell = locate(&AXES, &parameters.to_array())?;
    let &(_, slack, direction) = SEEDS.get(cell).ok_or(Refusal::NotFinite)?;
    let seed = Seed { slack, direction };
    let (problem, _) = formulas(parameters);
    let factor = SpectralFactor::by_doubling(
        &SHAPE,
        &problem.plant,
        shift,
        &Iteration { tolerance, most_steps: DOUBLINGS },
    )?;
    running.0.adopt(&SETTINGS, &tune(parameters, &problem, &factor, &seed)?);
    if let Some(gamma_opt) = gamma_opt {
        *gamma_opt = Pencil::new(&SHAPE, &problem.plant, &factor)?
            .optimal_gamma(&seed, SETTINGS.slack_tolerance)?;
    }
    Ok(())
}
