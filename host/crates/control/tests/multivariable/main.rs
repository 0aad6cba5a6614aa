//! The firmware of designs with several inputs or outputs, through its twin.

mod derivation;
mod machine;
mod running;

use loopsmith_control::model::multivariable::Design;
use loopsmith_control::weights::multivariable::parse;

const EXAMPLES: [&str; 5] =
    ["pmsm", "cart_pendulum", "lane_keeping", "magnetic_bearing", "quadruple_tank"];

fn text_of(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../../examples/{name}.toml", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

/// An example, with more keys under `[controller]`, which is its last section.
fn example(name: &str, more: &str) -> Design {
    parse(&(text_of(name) + more)).unwrap()
}
