//! How often adapting does harm on random machines, and how often it finds a wrong gain.

use anyhow::Result;
use fastrand::Rng;
use loopsmith_control::chip::Twin;
use loopsmith_control::simulation::{Adaptation, Scenario, Simulation};

use super::machines::{FAMILIES, Machine};
use crate::bench::{Bench, Table};

/// The designs of each family, and the scenarios of each design.
const DESIGNS: u64 = 4;
const SCENARIOS: u32 = 50;
/// No constant of the estimator was chosen with runs of this seed.
const SEED: u64 = 2026;
/// Harm is an rms error this many times the worse of the fixed controller's and the true parameters'.
const HARM: f64 = 1.5;
/// A gain is wrong if it is off by more than this factor.
const WRONG: f64 = 1.25;

/// Counts of runs.
#[derive(Clone, Copy, Default)]
struct Tally {
    runs: u32,
    harmed: u32,
    /// Those that start with a wrong gain, and those of them that end with a right one.
    mistuned: u32,
    found: u32,
    /// Those that end with a gain that is wrong, and further from the truth than the nominal one.
    misled: u32,
    /// Those that a fault ended.
    stopped: u32,
}

/// How a run went: the rms error after its first third, and the end of it.
struct Ending {
    error: f64,
    estimate: Vec<f64>,
    truth: Vec<f64>,
    stopped: bool,
}

pub fn run(_: &Bench) -> Result<()> {
    let table = Table::new(&[
        "Plant",
        "Runs",
        "Harm",
        "Wrong gain at the start",
        "Found",
        "Misled",
        "Stopped",
    ]);
    let (mut random, mut all) = (Rng::with_seed(SEED), Tally::default());
    for family in &FAMILIES {
        let mut own = Tally::default();
        for variant in 0..DESIGNS {
            let machine = Machine::new(family, variant, &mut random)?;
            for _ in 0..SCENARIOS {
                let scenario = Scenario::parse(&machine.scenario(&mut random), &machine.design)?;
                judge(&machine, &scenario, [&mut own, &mut all])?;
            }
        }
        table.row(&own.cells(family.name));
    }
    table.row(&all.cells("All"));
    table.finish();
    Ok(())
}

fn judge(machine: &Machine, scenario: &Scenario, tallies: [&mut Tally; 2]) -> Result<()> {
    let [fixed, told, adapted] = [Adaptation::Fixed, Adaptation::Told, Adaptation::Estimated]
        .map(|adaptation| simulate(machine, scenario, adaptation));
    let (worse, adapted) = (fixed?.error.max(told?.error), adapted?);
    let off = |point: &[f64]| (machine.gain(point) / machine.gain(&adapted.truth)).ln().abs().exp();
    let mut start = adapted.truth.clone();
    for &place in machine.chip.estimation.iter().flat_map(|estimation| &estimation.unknowns) {
        start[place] = machine.design.nominal()[place];
    }
    let (before, after) = (off(&start), off(&adapted.estimate));
    for tally in tallies {
        tally.runs += 1;
        tally.harmed += u32::from(adapted.error > HARM * worse);
        tally.mistuned += u32::from(before > WRONG);
        tally.found += u32::from(before > WRONG && after <= WRONG);
        tally.misled += u32::from(after > WRONG && after > 1.01 * before);
        tally.stopped += u32::from(adapted.stopped);
    }
    Ok(())
}

fn simulate(machine: &Machine, scenario: &Scenario, adaptation: Adaptation) -> Result<Ending> {
    let Machine { design, chip, .. } = machine;
    let mut run = Simulation::new(design, chip, scenario, Twin::new(chip), adaptation)?;
    let mut squares = 0.0;
    while let Some(sample) = run.next().transpose()? {
        if sample.time > scenario.duration() / 3.0 {
            squares += (sample.setpoint - sample.output).powi(2);
        }
    }
    Ok(Ending {
        error: squares.sqrt(),
        estimate: run.regulator().estimate().into_iter().map(f64::from).collect(),
        truth: run.parameters().to_vec(),
        stopped: run.regulator().fault().is_some(),
    })
}

impl Tally {
    fn cells(self, name: &str) -> [String; 7] {
        let share = |count: u32, of: u32| {
            format!("{count} ({:.1}%)", 100.0 * f64::from(count) / f64::from(of))
        };
        [
            name.into(),
            self.runs.to_string(),
            share(self.harmed, self.runs),
            self.mistuned.to_string(),
            share(self.found, self.mistuned),
            self.misled.to_string(),
            self.stopped.to_string(),
        ]
    }
}
