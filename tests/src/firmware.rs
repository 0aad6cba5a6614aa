//! A design's firmware in closed loop, on the host or in the emulator.

use std::path::PathBuf;

use loopsmith::hil::toolchain::{TARGET, Toolchain};
use loopsmith::hil::{Emulator, Image, Link, build_image};
use loopsmith_control::chip::{Chip, Twin};
use loopsmith_control::codegen::RustModule;
use loopsmith_control::model::Design;
use loopsmith_control::simulation::{Adaptation, Regulator, Sample, Scenario, Simulation};
use loopsmith_control::{chip, synthesis, weights};
use loopsmith_math::progress::Silent;

/// The six designs that have reference values.
pub const EXAMPLES: [&str; 6] = ["buck", "dc_motor", "gimbal", "maglev", "process", "two_mass"];

/// A design and its firmware.
pub struct Firmware {
    /// The design.
    pub design: Design,
    /// Its firmware.
    pub chip: Chip,
}

impl Firmware {
    /// From the text of a design file.
    #[track_caller]
    pub fn new(text: &str) -> Self {
        let design = weights::parse(text).expect("the design is valid");
        synthesis::check(&design).expect("the design has a controller");
        Self { chip: chip::plan(&design).expect("the design fits the chip"), design }
    }

    /// An example, with more lines under `[controller]`.
    pub fn example(name: &str, controller: &str) -> Self {
        Self::new(
            &crate::example(name)
                .replace("[controller]\n", &format!("[controller]\n{controller}\n")),
        )
    }

    /// The firmware at rest on the host.
    pub fn twin(&self) -> Twin<'_> {
        Twin::new(&self.chip)
    }

    /// The corners of the box.
    pub fn corners(&self) -> Vec<Vec<f64>> {
        let parameters = self.design.parameters();
        let corner = |index: usize| {
            parameters
                .iter()
                .enumerate()
                .map(|(bit, parameter)| parameter.range()[index >> bit & 1])
                .collect()
        };
        (0..1 << parameters.len()).map(corner).collect()
    }

    /// A scenario from its text, which may be followed by constant parameters.
    #[track_caller]
    pub fn scenario(&self, text: &str, point: &[f64]) -> Scenario {
        let constants: String = self
            .design
            .parameters()
            .iter()
            .zip(point)
            .map(|(parameter, value)| format!("\nparameters.{} = {value:e}", parameter.name))
            .collect();
        Scenario::parse(&format!("{text}{constants}"), &self.design).expect("the scenario is valid")
    }

    /// A run that has yet to start.
    pub fn simulation<'a, R: Regulator>(
        &'a self,
        scenario: &'a Scenario,
        regulator: R,
        adaptation: Adaptation,
    ) -> Simulation<'a, R> {
        Simulation::new(&self.design, &self.chip, scenario, regulator, adaptation)
            .expect("the scenario is this design's")
    }

    /// The samples of a run on the host, in which the controller is told the parameters.
    pub fn run(&self, scenario: &str, point: &[f64]) -> Vec<Sample> {
        self.simulation(&self.scenario(scenario, point), self.twin(), Adaptation::Told)
            .map(Result::unwrap)
            .collect()
    }

    /// The generated module.
    pub fn module(&self) -> RustModule {
        RustModule::new(&self.design, &self.chip)
    }

    /// An image's ELF file.
    pub fn image(&self, image: Image) -> PathBuf {
        let toolchain = Toolchain::installed(TARGET)
            .ok()
            .flatten()
            .expect("`cargo xtask setup` has installed the toolchain");
        build_image(&self.module(), image, toolchain, &Silent)
            .unwrap_or_else(|error| panic!("{error}"))
    }

    /// The test image running in the emulator, greeted.
    pub fn emulate(&self) -> (Emulator, Link) {
        let (emulator, output, input) = Emulator::start(&self.image(Image::Test))
            .expect("`cargo xtask setup` has installed the emulator");
        let mut link = Link::new(output, input);
        link.greet(self.module().hash).expect("the image answers");
        (emulator, link)
    }
}

/// The greatest of some magnitudes; infinite if one is NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| {
        if value.is_nan() { f64::INFINITY } else { value.abs().max(largest) }
    })
}
