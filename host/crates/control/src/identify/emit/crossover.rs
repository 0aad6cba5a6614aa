//! The search for a crossover whose controller suits the model, and what the data leave in doubt.

use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::numeric::{self, Ratio};
use num_complex::Complex64;

use super::HIGHEST_ORDER;
use super::text::{DesignFile, Doubt, Subject, resonances};
use crate::model::{Design, box_points};
use crate::{chip, response, synthesis, weights};

/// The ratio between crossovers tried, and how many are tried below and above the first.
const CROSSOVER_STEP: f64 = 1.6;
const LOWER_AND_HIGHER: (i32, i32) = (16, 4);
/// The first one stays this many times below a plant whose slowest poles are a resonance.
const BELOW_RESONANCE: f64 = 3.0;
/// The most crossovers that are put through the firmware's checks, of the good and of the rest.
const MOST_CHECKED: usize = 4;
/// The usual limit on the peak of sensitivity: 6 dB of gain margin and 29° of phase.
const GOOD_SENSITIVITY: f64 = 2.0;
/// The share of its distance from −1 by which the doubts may move the loop's response.
const TOLERATED: f64 = 0.6;

pub(super) fn refusal(cause: &str) -> InputError {
    InputError::new(format!("this model gives no design file: {cause}")).with_help(
        "fit other orders, measure with more signal and less noise, or write the design by hand",
    )
}

/// Frequencies from `low` to `high`, closer together around `poles`.
pub(super) fn frequencies((low, high): (f64, f64), poles: &[Complex64]) -> Vec<f64> {
    const PER_DECADE: f64 = 30.0;
    let count = (PER_DECADE * (high / low).log10()).ceil();
    let even = (0..=count as u32).map(|k| low * (high / low).powf(f64::from(k) / count));
    let around =
        |pole: &Complex64| [-2.0, -1.0, -0.4, 0.0, 0.4, 1.0, 2.0].map(|by| pole.im + by * pole.re);
    even.chain(poles.iter().flat_map(around).filter(|omega| (low..high).contains(omega))).collect()
}

/// The checks that a design must pass before firmware is made of it.
fn check(design: &Design) -> Result<(), InputError> {
    synthesis::check(design)?;
    response::check_dead_time(design)?;
    chip::checked(design).map(drop)
}

impl Subject<'_> {
    /// The most that a doubt moves `1 + L`, as a share of it, and at which frequency.
    ///
    /// Where the loop's gain is high it is `1 + 1/L` that counts, so a tall peak may be far off.
    fn exposure(&self, controller: &Ratio, period: f64) -> (f64, f64) {
        let exposure = |&Doubt { omega, spread, other }: &Doubt| {
            // The hold, and a sample to compute.
            let lag = Complex64::from_polar(
                (omega / 2.0).sin() / (omega / 2.0),
                -omega * (self.delay + 1.5),
            );
            let gain = controller.response(2.0 * (omega / 2.0).tan() / period)
                * self.plant.response(omega)
                * lag;
            let direct = gain.norm() * (spread + (other - 1.0).norm());
            let inverse = spread + (other.finv() - 1.0).norm();
            (direct.min(inverse) / (1.0 + gain).norm(), omega / period)
        };
        let below_nyquist = self.doubts.iter().filter(|it| it.omega < std::f64::consts::PI);
        below_nyquist
            .map(exposure)
            .fold((0.0, 0.0), |most, next| if next.0 > most.0 { next } else { most })
    }

    /// The design of a file, and the worst peak of sensitivity at the landmarks of its box.
    fn judge(&self, file: &DesignFile, period: f64) -> Result<(Design, f64), InputError> {
        let (design, mut worst) = (weights::parse(&file.text)?, 0.0_f64);
        let unstable = || InputError::new("the sampled loop is unstable");
        for (k, point) in box_points::landmarks(&design.symbols).iter().enumerate() {
            let solved = synthesis::in_f64(&design, point).ok_or_else(unstable)?;
            let margins = response::margins(&design, point, &solved).filter(|it| it.stable);
            worst = worst.max(margins.ok_or_else(unstable)?.peak_sensitivity);
            if k == 0 {
                let (exposure, omega) =
                    self.exposure(&solved.whole().ok_or_else(unstable)?, period);
                if exposure > TOLERATED {
                    return Err(InputError::new(format!(
                        "the data leave the response near {} rad/s too uncertain for a stable loop",
                        figures(omega, 2)
                    )));
                }
            }
        }
        Ok((design, worst))
    }

    /// The file with the first crossover that has good margins, or else with the best.
    pub fn design_file(&self, name: &str, period: f64) -> Result<DesignFile, InputError> {
        if self.plant.order() >= HIGHEST_ORDER {
            return Err(refusal(&format!(
                "with an integrator its order is past the limit of {HIGHEST_ORDER}"
            )));
        }
        let slowest = numeric::roots(&self.plant.den)
            .iter()
            .map(|pole| pole.norm())
            .fold(f64::INFINITY, f64::min);
        let resonant =
            resonances(&self.plant.den).first().is_some_and(|it| it.norm() <= 1.01 * slowest);
        let wanted = if resonant { slowest / BELOW_RESONANCE } else { 2.0 * slowest };
        let first = wanted.clamp(self.usual_crossover.0, self.usual_crossover.1);
        let mut steps: Vec<i32> = (-LOWER_AND_HIGHER.0..=LOWER_AND_HIGHER.1).collect();
        steps.sort_by_key(|step| if *step > 0 { 3 * step } else { -step });
        let (mut thin, mut cause, mut checked) = (Vec::new(), None, 0);
        for step in steps {
            let file = self.write(name, period, first * CROSSOVER_STEP.powi(step));
            match self.judge(&file, period) {
                Ok((design, peak)) if peak > GOOD_SENSITIVITY => thin.push((peak, design, file)),
                Ok(_) if checked == MOST_CHECKED => {}
                Ok((design, _)) => match check(&design) {
                    Ok(()) => return Ok(file),
                    Err(error) => (cause, checked) = (Some(error), checked + 1),
                },
                Err(error) => cause = cause.or(Some(error)),
            }
        }
        thin.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (peak, design, mut file) in thin.into_iter().take(MOST_CHECKED) {
            if let Err(error) = check(&design) {
                cause = Some(error);
                continue;
            }
            let peak = figures(peak, 3);
            file.warnings.push(format!(
                "the best crossover leaves thin margins: the sensitivity peaks at {peak}"
            ));
            return Ok(file);
        }
        Err(refusal(cause.as_ref().map_or("no crossover works", InputError::message)))
    }
}
