//! The generated modules that are committed.

use anyhow::Result;
use loopsmith::files::{Output, Replace};
use loopsmith_control::chip::Chip;
use loopsmith_control::codegen::RustModule;
use loopsmith_control::model::Design;
use loopsmith_control::{verify, weights};
use loopsmith_math::progress::Silent;

use crate::repository;

/// Each example, and where its module goes. Between them they use every part of the generator.
const COMMITTED: [(&str, &str); 4] = [
    ("two_mass", "firmware/src/design/generated.rs"),
    ("dc_motor", "tests/modules/src/dc_motor.rs"),
    ("gimbal", "tests/modules/src/gimbal.rs"),
    ("heater", "tests/modules/src/heater.rs"),
];

/// An example, admitted, and its firmware.
pub fn example(name: &str) -> Result<(Design, Chip, RustModule)> {
    let design =
        weights::parse(&std::fs::read_to_string(repository(&format!("examples/{name}.toml")))?)?;
    let admitted = verify::admit(&design, &Silent)?;
    let (chip, module) = (admitted.chip().clone(), admitted.rust_module());
    Ok((design, chip, module))
}

pub fn update() -> Result<()> {
    for (name, path) in COMMITTED {
        Output::create(&repository(path), Replace::Marked)?.finish(example(name)?.2.text)?;
        println!("wrote {path}");
    }
    Ok(())
}

#[test]
fn committed_modules_are_current() -> Result<()> {
    for (name, path) in COMMITTED {
        anyhow::ensure!(
            std::fs::read_to_string(repository(path))? == example(name)?.2.text,
            "{path} is out of date: run `cargo xtask gen`"
        );
    }
    Ok(())
}
