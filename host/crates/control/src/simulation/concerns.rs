//! What an engineer would object to in a design's running loop, each with its remedy.

use std::f64::consts::TAU;

use loopsmith_math::number::figures;
use loopsmith_math::numeric::{self, damping};
use rayon::prelude::*;

use super::large_step::Rig;
use crate::chip::{self, Chip};
use crate::model::{Design, Prefilter, box_points};
use crate::{response, synthesis, weights};

/// The highest peak of the sensitivity that passes without a word.
const PEAK: f64 = 3.0;
/// The same for wrong-way motion and for overshoot, as shares of the step.
pub(super) const WRONG_WAY: f64 = 0.05;
const OVERSHOOT: f64 = 0.2;
/// The same for the radians of lag that a design ignores.
const IGNORED_LAG: f64 = 0.25;
/// The same for the share of its frequency by which a resonator is off.
const DETUNED: f64 = 5e-4;
/// The same for the ratio by which the nominal loop misses `crossover`.
pub(super) const MISS: f64 = 1.3;
/// Trial steps last this many crossover time constants.
const WATCHED: f64 = 15.0;

/// Warnings about the loop as it runs, from the nominal point and corners of the box. None is a proof.
///
/// A design without a sample rate has none, and an unstable loop is for other checks to refuse.
pub fn concerns(design: &Design) -> Vec<String> {
    let Ok(period) = design.period() else { return Vec::new() };
    let points = box_points::landmarks(design);
    let margins = |point: &Vec<f64>| {
        response::margins(design, point, &synthesis::approximate(design, point).ok()?)
    };
    let margins: Vec<_> = points.par_iter().map(margins).collect();
    let stable = || {
        points
            .iter()
            .zip(&margins)
            .filter_map(|(point, margins)| Some((point, margins.filter(|it| it.stable)?)))
    };
    let mut found = Vec::new();
    let peaks = stable().map(|(point, margins)| (margins.peak_sensitivity, point));
    if let Some((peak, point)) =
        peaks.max_by(|x, y| x.0.total_cmp(&y.0)).filter(|worst| worst.0 > PEAK)
    {
        let newer = if design.version == 1 && design.crossover.is_some() {
            "write version = 2, which chooses a better weight, or "
        } else {
            ""
        };
        found.push(format!(
            "the loop is poor: its peak sensitivity is {} {}, above {PEAK}, so it rings and tolerates little error in the model; {newer}lower the crossover, or make the gain fall more gently there",
            figures(peak, 3),
            design.symbols.describe(point)
        ));
    }
    if let Ok(chip) = chip::sketch(design) {
        let points: Vec<&Vec<f64>> = stable().map(|(point, _)| point).collect();
        // A loop with resonators and no integrator is for sines, and any step makes it ring.
        if design.resonators().is_empty() || chip.settings.shape.integrators > 0 {
            found.extend(wrong_way(design, &chip, &points));
        }
        found.extend(margins[0].filter(|it| it.stable).and_then(|_| overshoot(design, &chip)));
    }
    found.extend(margins[0].and_then(|margins| missed_crossover(design, margins.crossover)));
    found.extend(ignored_sampling(design, period));
    found
}

fn wrong_way(design: &Design, chip: &Chip, points: &[&Vec<f64>]) -> Option<String> {
    let worst = |point: &&Vec<f64>| {
        let zeros =
            numeric::roots(&design.true_plant().rational.at(&design.symbols.values(point)).num);
        zeros.iter().all(|zero| damping(*zero) >= -1e-6).then_some(())?;
        let rig = Rig::new(design, chip, point)?;
        let size = *rig.ladder().0.last()?;
        let step = *rig.try_step(size, WATCHED, false).steps.first()?;
        Some((step.wrong_way, size, design.symbols.describe(point)))
    };
    let all: Vec<_> = points.par_iter().filter_map(worst).collect();
    let (share, size, place) =
        all.into_iter().max_by(|x, y| x.0.total_cmp(&y.0)).filter(|it| it.0 > WRONG_WAY)?;
    let remedy = match () {
        () if design.runtime.anti_windup.is_some() => "leave `anti_windup` out",
        () if design.prefilter() != Prefilter::Observer => {
            "write prefilter = \"observer\" under [controller]"
        }
        () => "lower the crossover, or give the weight only stable zeros",
    };
    Some(format!(
        "the loop is poor: after a step of {} the output moves the wrong way by {}% of it {place}, which the plant does not force; {remedy}",
        figures(size, 3),
        figures(100.0 * share, 2)
    ))
}

/// Of a design that has left its setpoint unshaped only by being of version 1.
fn overshoot(design: &Design, chip: &Chip) -> Option<String> {
    (design.version == 1 && design.runtime.prefilter.is_none() && design.resonators().is_empty())
        .then_some(())?;
    let nominal = design.nominal();
    let rig = Rig::new(design, chip, &nominal)?;
    let share = rig.try_step(rig.small, WATCHED, false).steps.first()?.overshoot;
    (share > OVERSHOOT).then(|| format!(
        "a setpoint step overshoots by {}%, since version 1 of the design file does not shape it; write version = 2, or prefilter = \"observer\" under [controller], which keeps K(s)",
        figures(100.0 * share, 2)
    ))
}

fn missed_crossover(design: &Design, tightest: Option<f64>) -> Option<String> {
    let nominal = design.nominal();
    let asked = design.crossover.as_ref()?.evaluate_f64(&design.symbols.values(&nominal));
    let reached = response::reach(design, &nominal)?.first_crossover.or(tightest)?;
    let remedy = if design.version == 1 {
        "write version = 2, which chooses a better weight"
    } else {
        "no weight that was tried gives a sound loop there, so ask for another crossover, or write `pre`"
    };
    (reached.max(asked) > MISS * reached.min(asked)).then(|| {
        let [reached, asked] = [reached, asked].map(|omega| figures(omega, 3));
        format!(
            "the loop's gain first falls through 1 at {reached} rad/s, not at {asked}; {remedy}"
        )
    })
}

/// Of a design that is for the continuous plant only by being of version 1.
fn ignored_sampling(design: &Design, period: f64) -> Vec<String> {
    const REMEDY: &str = "write version = 2, or design_for = \"sampled\" under [controller]";
    let mut found = Vec::new();
    if design.for_sampled || design.version > 1 {
        return found;
    }
    let lag = weights::cost_of_lag(
        &design.runtime,
        &synthesis::coefficients(design, &design.nominal()).shaped,
    );
    if lag > IGNORED_LAG {
        let degrees = figures(lag.to_degrees(), 2);
        found.push(format!("the design ignores the hold and the delay, which cost {degrees}° at crossover; {REMEDY}"));
    }
    let running = |omega: f64| 2.0 / period * (omega * period / 2.0).atan();
    let detuned = design
        .resonators()
        .into_iter()
        .filter(|pole| 1.0 - running(pole.im) / pole.im > DETUNED.max(damping(*pole) / 4.0));
    if let Some(omega) = detuned.map(|pole| pole.im).reduce(f64::max) {
        let [meant, real] = [omega, running(omega)].map(|omega| figures(omega / TAU, 5));
        found.push(format!(
            "Tustin's rule moves the resonator at {meant} Hz to {real} Hz; {REMEDY}"
        ));
    }
    found
}
