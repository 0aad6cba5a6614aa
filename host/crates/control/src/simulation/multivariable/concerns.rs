//! What an engineer would object to in a multivariable design's running loop, each with its remedy.

use loopsmith_math::number::figures;
use rayon::prelude::*;

use super::trials::Rig;
use crate::chip::multivariable::{Chip, sketch};
use crate::model::box_points;
use crate::model::multivariable::Design;
use crate::response::multivariable::{Margins, close};
use crate::simulation::concerns::{MISS, WRONG_WAY};
use crate::synthesis::multivariable::in_f64;

/// The least disk margins that pass without a word: for one channel, which is about that of a single
/// loop whose peak sensitivity is 3, and for all channels at once.
const DISK: [f64; 2] = [0.3, 0.15];

/// Warnings about the loop as it runs, from the nominal point and corners of the box. None is a proof.
///
/// A design without a sample rate has none, and an unstable loop is for other checks to refuse.
pub fn concerns(design: &Design) -> Vec<String> {
    if design.period().is_err() {
        return Vec::new();
    }
    let points = box_points::landmarks(design);
    let margins =
        |point: &Vec<f64>| Some(close(design, point, &in_f64(design, point)?.whole()?).margins());
    let margins: Vec<_> = points.par_iter().map(margins).collect();
    let stable: Vec<(&[f64], &Margins)> = (points.iter().zip(&margins))
        .filter_map(|(point, margins)| Some((&point[..], margins.as_ref().filter(|it| it.stable)?)))
        .collect();
    let mut found = Vec::from_iter(fragile(design, &stable));
    if let Some(nominal) = margins[0].as_ref().filter(|it| it.stable) {
        found.extend(sketch(design).ok().and_then(|chip| at_a_limit(design, &chip)));
        found.extend(missed_crossover(design, nominal));
    }
    found
}

fn fragile(design: &Design, stable: &[(&[f64], &Margins)]) -> Option<String> {
    let mut all = Vec::new();
    for (point, margins) in stable {
        let inputs = design.inputs.iter().map(|it| &it.name).zip(&margins.inputs.loop_at_a_time);
        let outputs = design.outputs.iter().map(|it| &it.name).zip(&margins.outputs.loop_at_a_time);
        all.extend(
            inputs.chain(outputs).map(|(name, disk)| (format!("`{name}`"), *disk, DISK[0], point)),
        );
        for (side, name) in
            [(&margins.inputs, "all inputs at once"), (&margins.outputs, "all outputs at once")]
        {
            all.push((name.to_owned(), side.all_loops, DISK[1], point));
        }
    }
    let worst =
        all.into_iter().min_by(|x, y| (x.1.disk_margin / x.2).total_cmp(&(y.1.disk_margin / y.2)));
    let (name, disk, least, point) =
        worst.filter(|(_, disk, least, _)| disk.disk_margin < *least)?;
    let newer = if design.version == 1 && !design.counts_lag {
        "write version = 2, which counts the hold and the delay where they matter, or "
    } else {
        ""
    };
    Some(format!(
        "the loop is poor: its disk margin for {name} is {} {}, below {least}, so it tolerates only {}° of phase near {} rad/s; {newer}lower the crossover, or make the gain fall more gently there",
        figures(disk.disk_margin, 3),
        design.symbols.describe(point),
        figures(disk.phase_margin_deg, 2),
        figures(disk.frequency, 3),
    ))
}

/// What a step that saturates does at the nominal point, and a small one does not.
fn at_a_limit(design: &Design, chip: &Chip) -> Option<String> {
    let nominal = design.nominal();
    let rig = Rig::new(design, &nominal).ok()?;
    (0..design.tracked.len()).into_par_iter().find_map_first(|k| {
        let ladder = rig.ladder(chip, k);
        let (small, large) = (ladder.first()?, ladder.last()?);
        let wrong = large.steps.first()?.own.wrong_way;
        let what = if small.settling().is_some_and(|time| time < rig.patience() / 4.0) && large.settling().is_none() {
            "does not settle".to_owned()
        } else if wrong > small.steps.first()?.own.wrong_way + WRONG_WAY {
            format!("moves the wrong way by {}% of it", figures(100.0 * wrong, 2))
        } else {
            return None;
        };
        let remedy = match () {
            () if design.runtime.anti_windup.is_some() => "leave `anti_windup` out",
            () if !design.shapes_setpoint() => "write prefilter = \"observer\" under [controller]",
            () => "ramp the setpoint, or lower the crossover",
        };
        Some(format!(
            "the loop is poor at a limit: after a step of {}, `{}` {what} {}, which a small step does not show; {remedy}",
            figures(large.size, 3),
            design.outputs[design.tracked[k]].name,
            design.symbols.describe(&nominal)
        ))
    })
}

fn missed_crossover(design: &Design, nominal: &Margins) -> Option<String> {
    let asked =
        design.chosen.as_ref()?.crossover.evaluate_f64(&design.symbols.values(&design.nominal()));
    let reached = || nominal.crossovers.iter().flatten().copied();
    let (slow, fast) = (reached().reduce(f64::min)?, reached().reduce(f64::max)?);
    (!(slow / MISS..=fast * MISS).contains(&asked)).then(|| {
        let [slow, fast, asked] = [slow, fast, asked].map(|omega| figures(omega, 3));
        format!("the loop's gains first fall through 1 between {slow} and {fast} rad/s, not at {asked}; ask for another crossover, or write `pre` and `post`")
    })
}
