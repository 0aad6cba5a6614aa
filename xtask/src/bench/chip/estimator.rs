//! The adaptive loop's accuracy, with every sample computed on the emulated chip. It takes minutes.

use anyhow::{Result, ensure};
use loopsmith::hil::{Emulator, Image, Link, Mirror, build_image};
use loopsmith_control::simulation::{Adaptation, Regulator, Scenario, Simulation};
use loopsmith_math::progress::Silent;

use crate::bench::{Bench, Table};
use crate::generated::example;
use crate::{Consent, setup};

const MOTOR: &str = "load = 0.03\nnoise = 1\nretune_every = 0.0064";
const INERTIA: &str =
    "duration = 2.25\nparameters.J = { steps = [[0, 3e-5], [0.25, 1.5e-4], [1.25, 3e-5]] }";
const SPRING: &str = "duration = 1100\nnoise = 1e-3\nretune_every = 0.64
setpoint = { steps = [[0, 0], [20, 1]], repeat = 40 }
parameters.k = { ramps = [[0, 1], [200, 0.5], [1100, 2]] }";

/// After one sample: the first parameter, its estimate, and the estimate's uncertainty.
type Record = (f64, f32, Vec<f32>);

pub fn run(bench: &Bench) -> Result<()> {
    let steps = |count: u32, level: fn(u32) -> u32| {
        let pairs =
            (0..count).map(|k| format!("[{}, {}]", f64::from(k) / 10.0, 50 + 20 * level(k)));
        format!("setpoint = {{ steps = [{}] }}", pairs.collect::<Vec<_>>().join(", "))
    };
    let error = |(truth, found, _): &Record| (f64::from(*found) / truth - 1.0).abs();
    let table = Table::new(&["Run", "Samples", "Result"]);
    let row = |name: &str, records: &[Record], result: String| {
        table.row(&[name.into(), records.len().to_string(), result]);
    };
    for (name, setpoint) in [("alternating", steps(23, |k| k % 2)), ("climbing", steps(23, |k| k))]
    {
        let records = on_chip(bench, "dc_motor", &[MOTOR, INERTIA, &setpoint].join("\n"))?;
        let worst = error(&records[12_499]).max(error(&records[22_499]));
        row(
            &format!("`dc_motor`, {name} steps"),
            &records,
            format!("{:.1}% off after ten steps", 100.0 * worst),
        );
    }
    let records = on_chip(bench, "two_mass", SPRING)?;
    let worst = records[20_000..].iter().map(error).fold(0.0, f64::max);
    row("`two_mass`, k across its range", &records, format!("{:.1}% off at worst", 100.0 * worst));

    let quiet = format!(
        "duration = 101\nload = 0.03\nnoise = 1\nretune_every = 0.064\n{}",
        steps(6, |k| k % 2)
    );
    let records = on_chip(bench, "dc_motor", &quiet)?;
    let changes = records[9_999..].windows(2).filter(|pair| pair[0] != pair[1]).count();
    row(
        "`dc_motor`, constant setpoint",
        &records[10_000..],
        format!("{changes} changes of estimate or uncertainty"),
    );
    table.finish();
    Ok(())
}

fn on_chip(bench: &Bench, name: &str, scenario: &str) -> Result<Vec<Record>> {
    let (design, chip, module) = example(name)?;
    let image = build_image(&module, Image::Test, setup(Consent { yes: bench.yes })?, &Silent)?;
    let (_emulator, output, input) = Emulator::start(&image)?;
    let (mut link, scenario) = (Link::new(output, input), Scenario::parse(scenario, &design)?);
    link.greet(module.hash)?;
    let mirror = Mirror::new(&mut link, &chip)?;
    let mut run = Simulation::new(&design, &chip, &scenario, mirror, Adaptation::Estimated)?;
    let mut records = Vec::new();
    while run.next().transpose()?.is_some() {
        let (truth, twin) = (run.parameters()[0], run.regulator().twin());
        records.push((
            truth,
            twin.estimate()[0],
            twin.adaptive().map_or(Vec::new(), |it| it.uncertainty()),
        ));
    }
    ensure!(run.regulator().status()?.steps as usize == records.len(), "the chip missed samples");
    Ok(records)
}
