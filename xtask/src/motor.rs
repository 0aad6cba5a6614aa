//! The reversal of pmsm, beside the fixed PI loops that a drive usually has.

use std::path::PathBuf;

use anyhow::{Context, Result};
use loopsmith::files::{Output, Replace};
use loopsmith::report::plot::{Axis, Colour, Figure, Panel, Style};
use loopsmith_control::chip::multivariable::{Twin, plan};
use loopsmith_control::model::multivariable::Design;
use loopsmith_control::simulation::Adaptation;
use loopsmith_control::simulation::multivariable::{
    Regulator, Sample, Scenario, Simulation, StepMeter,
};
use loopsmith_control::weights::multivariable::parse;
use loopsmith_core::Refusal;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;

use crate::repository;

/// The crossover and the zero of a PI loop, in rad/s: those of the design's own weight.
const LIKE_THE_WEIGHT: [f64; 2] = [2500.0, 500.0];
/// A pair twice as fast, which still has a phase margin of about 60° with the hold and the delay.
const FAST: [f64; 2] = [5000.0, 1000.0];
/// The inductances of a saturated motor, as lines of the scenario's `[parameters]`.
const SATURATED: &str = "Ld = 2.4e-4\nLq = 3.6e-4\n";
/// The seconds of the scenario in which the speed reverses.
const REVERSAL: std::ops::Range<f64> = 0.075..0.125;

#[derive(clap::Args)]
pub struct Args {
    /// Where to write the plot; by default target/motor.svg
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

/// Two PI loops for the nominal motor. Their integrators track a limited output.
struct Pi {
    inductances: [f64; 2],
    limits: [[f64; 2]; 2],
    crossover: f64,
    /// The zero times the sample period.
    reset: f64,
    /// Whether it adds −w·Lq·iq to vd and w·Ld·id to vq, from the measured currents.
    decouples: bool,
    speed: f64,
    integrals: [f64; 2],
}

impl Pi {
    fn new(design: &Design, [crossover, zero]: [f64; 2], decouples: bool) -> Result<Self> {
        let nominal =
            |name| Ok::<_, InputError>(design.nominal()[design.symbols.find(name, 0..0)?]);
        let limits = |i: usize| design.inputs[i].limits.context("pmsm limits each voltage");
        Ok(Self {
            inductances: [nominal("Ld")?, nominal("Lq")?],
            limits: [limits(0)?, limits(1)?],
            crossover,
            reset: zero * design.period()?,
            decouples,
            speed: 0.0,
            integrals: [0.0; 2],
        })
    }
}

impl Regulator for Pi {
    fn adapt(&mut self, _: Adaptation, _: &[f32]) -> Result<Result<(), Refusal>, InputError> {
        Ok(Ok(()))
    }

    fn regulate(&mut self, setpoints: &[f32], measured: &[f32]) -> Result<Vec<f32>, InputError> {
        let flux = [0, 1].map(|i| self.inductances[i] * f64::from(measured[i]));
        let speed = if self.decouples { self.speed } else { 0.0 };
        let voltage = |i: usize| {
            let proportional =
                self.crossover * self.inductances[i] * f64::from(setpoints[i] - measured[i]);
            let demand = proportional + self.integrals[i] + speed * [-flux[1], flux[0]][i];
            let limited = demand.clamp(self.limits[i][0], self.limits[i][1]);
            self.integrals[i] += self.reset * (proportional + limited - demand);
            limited as f32
        };
        Ok((0..2).map(voltage).collect())
    }

    fn feed_forward(&mut self, _: Option<(&[f32], &[f32])>) -> Result<(), InputError> {
        Err(InputError::new("the PI loops take no feedforward"))
    }
}

/// Each sample of a run, with the speed then.
type Run = Vec<(Sample, f64)>;

/// Runs the scenario. After each sample, `tell` can give the regulator the speed.
fn record<R: Regulator>(
    design: &Design,
    scenario: &Scenario,
    regulator: R,
    tell: fn(&mut R, f64),
) -> Result<Run> {
    let (mut run, mut samples) =
        (Simulation::new(design, scenario, regulator, Adaptation::Told)?, Vec::new());
    let w = design.symbols.find("w", 0..0)?;
    while let Some(sample) = run.next().transpose()? {
        let speed = run.parameters()[w];
        tell(run.regulator(), speed);
        samples.push((sample, speed));
    }
    anyhow::ensure!(run.refusals() == 0, "a retune was refused");
    Ok(samples)
}

pub fn run(args: Args) -> Result<()> {
    let path = args.plot.unwrap_or_else(|| repository("target/motor.svg"));
    let output = Output::create(&path, Replace::Marked)?;
    let design = parse(&std::fs::read_to_string(repository("examples/pmsm.toml"))?)?;
    let text = std::fs::read_to_string(repository("examples/scenarios/pmsm_reversal.toml"))?;
    let chip = plan(&design)?;
    let mut plotted = Vec::new();
    println!(
        "| Motor | Controller | id at a step of iq (A) | iq at a step of id (A) | Error while reversing (A) | Overshoot | Settling (ms) |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for (motor, more) in [("Nominal", ""), ("Saturated", SATURATED)] {
        let scenario = Scenario::parse(&format!("{text}{more}"), &design)?;
        let mut runs = vec![("pmsm", record(&design, &scenario, Twin::new(&chip), |_, _| ())?)];
        for (name, tuning, decouples) in [
            ("PI", LIKE_THE_WEIGHT, false),
            ("PI, decoupled", LIKE_THE_WEIGHT, true),
            ("Fast PI", FAST, false),
            ("Fast PI, decoupled", FAST, true),
        ] {
            let pi = Pi::new(&design, tuning, decouples)?;
            runs.push((name, record(&design, &scenario, pi, |pi, speed| pi.speed = speed)?));
        }
        runs.iter().for_each(|(name, run)| {
            println!("| {motor} | {name} | {} |", worst(&design, run).join(" | "))
        });
        if plotted.is_empty() {
            plotted = runs;
        }
    }
    output.finish(plot(&plotted[..3]))?;
    println!("\nThe plot is in {}.", path.display());
    Ok(())
}

/// The table's figures, each the worst of the run.
fn worst(design: &Design, run: &Run) -> [String; 5] {
    let mut meter = StepMeter::new(design);
    run.iter().for_each(|(sample, _)| meter.record(sample));
    let steps = meter.steps();
    let most = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::max);
    let pushed = |j: usize| most(&mut steps.iter().filter_map(|step| step.excursions[j]));
    let reversing = run.iter().map(|(sample, _)| sample).filter(|it| REVERSAL.contains(&it.time));
    let error =
        most(&mut reversing.flat_map(|it| [0, 1].map(|j| (it.setpoints[j] - it.outputs[j]).abs())));
    let settling =
        most(&mut steps.iter().map(|step| step.own.settling_time.unwrap_or(f64::INFINITY)));
    [
        figures(pushed(0), 2),
        figures(pushed(1), 2),
        figures(error, 2),
        format!("{:.0}%", 100.0 * most(&mut steps.iter().map(|step| step.own.overshoot))),
        if settling.is_finite() { figures(1e3 * settling, 2) } else { "never".into() },
    ]
}

fn plot(runs: &[(&str, Run)]) -> String {
    let panel = |label: &str| Panel::new(Axis::linear("time (ms)"), Axis::linear(label));
    let line = |run: &Run, value: &dyn Fn(&Sample, f64) -> f64| {
        Vec::from_iter(run.iter().map(|(sample, speed)| (1e3 * sample.time, value(sample, *speed))))
    };
    let styles =
        [Style::new(Colour::Blue), Style::new(Colour::Vermilion), Style::new(Colour::Green)];
    let (own, black) = (&runs[0].1, || Style::new(Colour::Black).thin());
    let mut figure = Figure::new("pmsm reverses at full speed").panel_size(900, 230);
    for (j, label) in ["id (A)", "iq (A)"].into_iter().enumerate() {
        let setpoint = panel(label)
            .line(black().dashed().label("setpoint"), line(own, &|it, _| it.setpoints[j]));
        figure = figure.panel(runs.iter().zip(&styles).rev().fold(
            setpoint,
            |panel, ((name, run), style)| {
                panel.line(style.clone().label(*name), line(run, &|it, _| it.outputs[j]))
            },
        ));
    }
    figure.panel(panel("w (rad/s)").line(black(), line(own, &|_, speed| speed))).to_svg()
}
