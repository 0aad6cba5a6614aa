//! The firmware of designs with several inputs or outputs, through its twin.

mod derivation;
mod machine;
mod running;

use loopsmith_control::model::multivariable::Design;
use loopsmith_control::weights::multivariable::parse;

const EXAMPLES: [&str; 5] =
    ["pmsm", "cart_pendulum", "lane_keeping", "magnetic_bearing", "quadruple_tank"];

const TEXTS: [&str; 5] = [
    include_str!("../../../../../examples/pmsm.toml"),
    include_str!("../../../../../examples/cart_pendulum.toml"),
    include_str!("../../../../../examples/lane_keeping.toml"),
    include_str!("../../../../../examples/magnetic_bearing.toml"),
    include_str!("../../../../../examples/quadruple_tank.toml"),
];

fn text_of(name: &str) -> String {
    TEXTS[EXAMPLES.iter().position(|own| *own == name).unwrap()].into()
}

/// An example, with more keys under `[controller]`, which is its last section.
fn example(name: &str, more: &str) -> Design {
    parse(&(text_of(name) + more)).unwrap()
}
