//! Holding a proved rate against the firmware, which follows the parameters only at each retune.

use rayon::prelude::*;

use crate::chip;
use crate::chip::Twin;
use crate::model::Design;
use crate::simulation::{Adaptation, Scenario, Simulation};
use crate::verify::responses::crossovers;

/// A run lasts this many time constants of the slowest crossover, within [`MOST_SAMPLES`].
const TIME_CONSTANTS: f64 = 120.0;
const MOST_SAMPLES: f64 = 12_000.0;
/// Each sweep is slower than the last by this factor.
const SLOWER: f64 = 1.9;
/// Each parameter is slower than the one before by this share, so that they meet in every phase.
const DETUNING: f64 = 0.13;
/// A rate stays this factor below the slowest sweep that diverged.
const CLEARANCE: f64 = 4.0;

/// `rate` bounds each `|θ̇ⱼ|`, with `θⱼ` in `[−1, 1]`. Returns it, or a lower one if the simulated
/// firmware diverges in a sweep within it, or `None` if even the slowest sweep does.
pub fn followed_rate(design: &Design, rate: f64) -> Option<f64> {
    let (Ok(chip), Ok(usual), Ok(period)) =
        (chip::plan(design), Scenario::usual(design), design.period())
    else {
        // There is no firmware to hold it against.
        return Some(rate);
    };
    let duration = (TIME_CONSTANTS / crossovers(design)[0]).min(MOST_SAMPLES * period);
    let diverges = |crossing: &f64| {
        let each = (0..design.parameters().len()).map(|j| crossing * (1.0 + DETUNING * j as f64));
        let run =
            usual.sweep(design, &each.collect::<Vec<_>>(), duration).and_then(|(sweep, size)| {
                let run = Simulation::new(
                    design,
                    &chip,
                    &sweep,
                    Twin::without_learning(&chip),
                    Adaptation::Told,
                );
                let errors = run.ok()?.map(|at| at.ok().map(|at| (at.output - at.setpoint) / size));
                errors.collect::<Option<Vec<f64>>>()
            });
        run.is_none_or(|errors| grows(&errors))
    };
    let fastest = (2.0 / rate).max(SLOWER * period);
    let crossings: Vec<f64> = std::iter::successors(Some(fastest), |crossing| {
        Some(crossing * SLOWER).filter(|slower| *slower < duration / 4.0)
    })
    .collect();
    match crossings.par_iter().position_last(diverges) {
        None => Some(rate),
        Some(k) if k + 1 == crossings.len() => None,
        Some(k) => Some(2.0 / (CLEARANCE * crossings[k])),
    }
}

/// Whether the errors after a unit pulse fail to die away.
fn grows(errors: &[f64]) -> bool {
    /// Bumpless hand-overs can leave an error this small for long, as their offsets fade.
    const SMALL: f64 = 0.2;
    /// An error this large is lost whatever its trend.
    const LOST: f64 = 10.0;
    let peak = |part: &[f64]| part.iter().map(|error| error.abs()).fold(0.0, f64::max);
    let third = errors.len() / 3;
    let (middle, last) = (peak(&errors[third..2 * third]), peak(&errors[2 * third..]));
    last > LOST || last > SMALL.max(1.5 * middle)
}
