//! Tunes the doubling solver for a design, as carefully as the design's own solver is tuned.

use loopsmith_core::link::DOUBLINGS;
use loopsmith_core::{Iteration, Pencil, Refusal, SpectralFactor, locate};

use super::firmware::Tuning;
use super::{Chip, Reference};

/// Shifts of the Cayley transform, in scaled frequency. None is a round number, as a pole may be.
const SHIFTS: [f32; 7] = [0.27, 0.53, 0.76, 1.07, 1.51, 2.13, 4.27];
/// Sizes of the last step, from the quickest.
const TOLERANCES: [f32; 6] = [0.3, 0.1, 3e-2, 1e-2, 1e-3, 1e-4];

/// Errors within this factor of each other count as the same accuracy.
const AS_ACCURATE: f64 = 2.0;

/// The shift and tolerance with which doubling takes the fewest steps to be as accurate at
/// these points as the design's own solver, or else as accurate as it can be.
pub fn tune_baseline(chip: &Chip, references: &[Reference]) -> (f32, f32) {
    let order = chip.settings.shape.order;
    let own =
        references.iter().map(|reference| reference.share(chip)).fold(0.0, f64::max) * AS_ACCURATE;
    let score = |setting: &(f32, f32)| {
        let (mut worst, mut steps) = (own, 1);
        for reference in references {
            while steps < DOUBLINGS
                && by_doubling(chip, &reference.parameters, *setting, steps).is_err()
            {
                steps += 1;
            }
            let found = by_doubling(chip, &reference.parameters, *setting, steps);
            worst = worst.max(found.map_or(f64::INFINITY, |(gamma_opt, coefficients)| {
                reference.errors(chip, gamma_opt, &coefficients).share(order)
            }));
        }
        (worst, steps)
    };
    let settings =
        SHIFTS.into_iter().flat_map(|shift| TOLERANCES.map(|tolerance| (shift, tolerance)));
    let scored: Vec<_> = settings.map(|setting| (score(&setting), setting)).collect();
    let least = scored.iter().map(|((share, _), _)| *share).fold(f64::MAX, f64::min);
    // Where it cannot be as accurate, it need not spend steps on a slight gain.
    let enough = if least <= own { own } else { AS_ACCURATE * least };
    let best = scored
        .into_iter()
        .filter(|((share, _), _)| *share <= enough)
        .min_by_key(|((_, steps), _)| *steps);
    best.map_or((SHIFTS[3], TOLERANCES[3]), |(_, setting)| setting)
}

/// γ_opt and the controller's coefficients.
fn by_doubling(
    chip: &Chip,
    parameters: &[f32],
    (shift, tolerance): (f32, f32),
    most_steps: u32,
) -> Result<(f32, Vec<f32>), Refusal> {
    let (settings, (problem, _)) = (&chip.settings, chip.problem(parameters));
    let (_, seed) = &chip.seeds[locate(&chip.axes, parameters)?];
    let factor = SpectralFactor::by_doubling(
        &settings.shape,
        &problem.plant,
        shift,
        &Iteration { tolerance, most_steps },
    )?;
    let gamma_opt = Pencil::new(&settings.shape, &problem.plant, &factor)?
        .optimal_gamma(seed, settings.slack_tolerance)?;
    Ok((
        gamma_opt,
        Tuning::derive(settings, &problem, &factor, seed)?.coefficients(&settings.shape).collect(),
    ))
}
