//! The whole chain on one example.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use loopsmith::files::{Output, Replace};
use loopsmith::hil::{Emulator, Image, Link, Mirror, build_image, test_on_chip};
use loopsmith::report::timeline;
use loopsmith::report::timeline::Trace;
use loopsmith_control::simulation::{Adaptation, Scenario, Simulation};
use loopsmith_math::progress::Silent;

use crate::generated::example;
use crate::{Consent, repository, setup};

#[derive(clap::Args)]
pub struct Args {
    /// Where to write the plot; by default target/demo.svg
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    consent: Consent,
}

pub fn run(args: Args) -> Result<()> {
    let toolchain = setup(args.consent)?;
    let path = args.plot.unwrap_or_else(|| repository("target/demo.svg"));
    let plot = Output::create(&path, Replace::Marked)?;
    println!("1. Solving examples/two_mass.toml for all k and m2, and generating its module.");
    let (design, chip, module) = example("two_mass")?;
    let scenario = Scenario::parse(
        &std::fs::read_to_string(repository("examples/scenarios/two_mass_drift.toml"))?,
        &design,
    )?;

    println!("2. Building the firmware; the first time takes a minute or two.");
    let (_emulator, output, input) =
        Emulator::start(&build_image(&module, Image::Test, toolchain, &Silent)?)?;
    let mut link = Link::new(output, input);
    link.greet(module.hash)?;

    println!("3. Testing it on the emulated Cortex-M4F.");
    let findings = test_on_chip(&design, &chip, &mut link, &design.nominal(), None, &Silent)?;
    ensure!(findings.failures.is_empty(), "{}", findings.failures.join("; "));
    println!(
        "   Its controllers are within {:.0e} of the multi-precision ones, at {} points.",
        findings.accuracy.response, findings.accuracy.points
    );
    println!(
        "   A retune costs at most {} instructions; with a doubling Riccati solver, {}.",
        findings.retune.max, findings.baseline.max
    );
    let adaptive = findings.adaptive.unwrap_or_default();
    println!(
        "   A step costs at most {}, and adapting {} more on average.",
        findings.step.max, adaptive.mean
    );

    println!(
        "4. Closing the loop under a changing load, while k and m2 drift. The chip is told m2, and has to find k."
    );
    let mut traces = Vec::new();
    for (adaptation, name) in [(Adaptation::Fixed, "nominal"), (Adaptation::Estimated, "retuned")] {
        let mut run =
            Simulation::new(&design, &chip, &scenario, Mirror::new(&mut link, &chip)?, adaptation)?;
        let mut trace = Trace::new(adaptation);
        while let Some(sample) = run.next().transpose()? {
            trace.record(&mut run, &sample);
        }
        let status = run.regulator().status()?;
        println!(
            "   With the {name} controller, the largest error is {:.3e}.",
            trace.largest_error()
        );
        if let (Adaptation::Estimated, Some(found)) = (adaptation, status.estimate.first()) {
            println!(
                "   After {} retunes the chip has k = {found:.3}, and the truth is {:.3}.",
                status.retunes,
                run.parameters()[0]
            );
        }
        traces.push(trace);
    }
    plot.finish(timeline::plot(&design, "two_mass on the emulated Cortex-M4F", &traces))?;
    println!("The plot is in {}.", path.display());
    Ok(())
}
