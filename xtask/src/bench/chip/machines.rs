//! Seeded random machines and scenarios, on which to try adaptation.

use anyhow::Result;
use fastrand::Rng;
use loopsmith_control::chip::{self, Chip};
use loopsmith_control::model::Design;
use loopsmith_control::weights;

/// A run lasts this many time constants of its loop.
const LENGTH: f64 = 600.0;

/// A kind of plant, for a crossover near 1 rad/s and an output within ±1. Each parameter has its
/// name, least, nominal and greatest value, and those whose name is a capital are supplied.
pub struct Family {
    pub name: &'static str,
    tf: &'static str,
    parameters: &'static [(&'static str, [f64; 3])],
    /// More lines of the design.
    more: &'static str,
    /// Whether it can have friction.
    mechanical: bool,
}

const fn family(
    name: &'static str,
    tf: &'static str,
    parameters: &'static [(&'static str, [f64; 3])],
    more: &'static str,
    mechanical: bool,
) -> Family {
    Family { name, tf, parameters, more, mechanical }
}

const GAIN: (&str, [f64; 3]) = ("k", [0.35, 1.0, 3.0]);
const MASS: (&str, [f64; 3]) = ("m", [0.33, 1.0, 3.3]);
const LAG: (&str, [f64; 3]) = ("tau", [2.0, 5.0, 14.0]);
const VALVE: &str =
    "scaling = { measurement = 0.01, command = 1 }\noperating_point = { input = 0.2, output = 5 }
actuator = { polynomial = [1, 0.3], range = { min = -1, max = 1 } }";

pub const FAMILIES: [Family; 12] = [
    family("servo", "1/(s*(m*s + 0.1))", &[MASS], "", true),
    family("spindle", "1/(m*s + 0.02)", &[MASS], "", true),
    family(
        "motor, supplied gain",
        "K/((m*s + 0.1)*(0.1*s + 1))",
        &[MASS, ("K", [0.7, 1.0, 1.4])],
        "",
        true,
    ),
    family(
        "stage on a spring",
        "1/(m*s^2 + 0.15*s + c)",
        &[MASS, ("c", [0.1, 0.25, 0.5])],
        "",
        true,
    ),
    family("inverted pendulum", "k/(s^2 - a)", &[GAIN, ("a", [0.025, 0.05, 0.1])], "", false),
    family(
        "oven with dead time",
        "k/((tau*s + 1)*(0.2*s + 1))",
        &[GAIN, LAG],
        "plant.delay = 0.2",
        false,
    ),
    family(
        "unknown dead time",
        "k/(4*s + 1)",
        &[GAIN, ("d", [0.1, 0.25, 0.5])],
        "plant.delay = \"d\"",
        false,
    ),
    family(
        "converter",
        "k/(m*s^2 + b*s + 0.1)",
        &[("k", [0.7, 1.0, 1.5]), ("m", [0.45, 1.0, 2.3]), ("b", [0.03, 0.1, 0.4])],
        "",
        false,
    ),
    family("inverse response", "k*(1 - 0.2*s)/((tau*s + 1)*(0.5*s + 1))", &[GAIN, LAG], "", false),
    family(
        "unknown zero",
        "k*(s + z)/(s*(s + 0.1)*(s + 2))",
        &[GAIN, ("z", [0.3, 0.6, 1.2])],
        "",
        false,
    ),
    family("flexible drive", "(s^2 + 0.1*s + 6)/(m*s*(s^2 + 0.2*s + 12))", &[MASS], "", false),
    family("valve, scaled", "k/(tau*s + 1)", &[GAIN, LAG], VALVE, false),
];

/// A design of a family, whose true plant also has a lag that the design does not know of.
pub struct Machine {
    pub family: &'static Family,
    pub design: Design,
    pub chip: Chip,
    /// The plant's gain at crossover, and its steady gain.
    gains: [f64; 2],
    /// Whether its design declares friction.
    rubs: bool,
}

impl Machine {
    /// Odd variants are files of version 1, and the second pair of every four declares any friction.
    pub fn new(family: &'static Family, variant: u64, random: &mut Rng) -> Result<Self> {
        let Family { tf, parameters, more, .. } = family;
        let mut text = format!("version = {}\nplant.tf = \"{tf}\"\n{more}\n", 2 - variant % 2);
        for (name, [min, nominal, max]) in *parameters {
            text += &format!(
                "parameters.{name} = {{ min = {min}, nominal = {nominal}, max = {max} }}\n"
            );
        }
        let unknowns: Vec<&str> =
            parameters.iter().map(|it| it.0).filter(|name| !is_supplied(name)).collect();
        let delay = more
            .strip_prefix("plant.delay")
            .map_or(String::new(), |rest| format!("full_plant.delay{rest}"));
        let rubs = family.mechanical && variant % 4 >= 2;
        text += &format!(
            "full_plant.tf = \"({tf})/({:.3}*s + 1)\"\n{delay}\nweights.crossover = 1\ncontroller.sample_rate = {:.0}
controller.output = {{ min = -1, max = 1 }}\nestimator = {{ estimate = {unknowns:?}, friction = {rubs} }}\n",
            between(random, 0.005, 0.08),
            between(random, 15.0, 100.0),
        );
        let design = weights::parse(&text)?;
        let plant = design.stated_plant().model.at(&design.symbols.values(&design.nominal()));
        let gains = [1.0, 1e-3].map(|omega| plant.response(omega).norm());
        Ok(Self { family, chip: chip::plan(&design)?, design, gains, rubs })
    }

    /// The plant's gain at twice the crossover, which sets the controller's.
    pub fn gain(&self, point: &[f64]) -> f64 {
        self.design.stated_plant().model.at(&self.design.symbols.values(point)).response(2.0).norm()
    }

    /// The text of a scenario, with parameters from anywhere in the box.
    pub fn scenario(&self, random: &mut Rng) -> String {
        let step = (self.gains[0] * between(random, 0.02, 1.0)).min(0.15 * self.gains[1]);
        let mut text =
            format!("duration = {LENGTH}\nretune_every = 2\nseed = {}\n", random.u32(..));
        let rest = if self.family.more == VALVE { 5.0 } else { 0.0 };
        text += &format!("setpoint = {}\nload = {}\n", setpoint(random, rest, step), load(random));
        text += &format!("noise = {:e}\n", step * between(random, 1e-4, 0.02));
        if random.f64() < 0.5 {
            text += &format!("resolution = {:e}\n", step * between(random, 1e-3, 0.1));
        }
        if self.rubs || self.family.mechanical && random.f64() < 0.4 {
            let force = between(random, 0.003, 0.08);
            text +=
                &format!("friction = {force}\nstiction = {}\n", force * between(random, 1.0, 1.6));
        }
        if random.f64() < 0.1 {
            text += &format!("backlash = {:e}\n", step * between(random, 0.005, 0.1));
        }
        if random.f64() < 0.15 {
            let (size, rate) = (step * between(random, 1.0, 100.0), between(random, 0.002, 0.02));
            text += &format!("outliers = {{ size = {size:e}, rate = {rate} }}\n");
        }
        let jump = (random.f64() < 0.1).then(|| between(random, 0.2, 0.6) * LENGTH);
        for (name, [min, _, max]) in self.family.parameters {
            let [first, second] = [(); 2].map(|()| between(random, *min, *max));
            let value = match jump {
                _ if is_supplied(name) => {
                    format!("{{ ramps = [[0, {first}], [{LENGTH}, {second}]] }}")
                }
                Some(time) => format!("{{ steps = [[0, {first}], [{time}, {second}]] }}"),
                None => first.to_string(),
            };
            text += &format!("parameters.{name} = {value}\n");
        }
        text
    }
}

fn is_supplied(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

/// Evenly by ratio.
fn between(random: &mut Rng, least: f64, greatest: f64) -> f64 {
    least * (greatest / least).powf(random.f64())
}

/// Moves to random levels within `size` of `rest`, some `apart`, each of which takes `rise`.
fn moves(random: &mut Rng, [rest, size]: [f64; 2], [apart, rise]: [f64; 2], until: f64) -> String {
    let (mut points, mut time, mut level) = (vec![[0.0, rest]], apart * random.f64(), rest);
    while time < until {
        let next = rest + size * (2.0 * random.f64() - 1.0);
        points.extend([[time, level], [time + rise, next]]);
        (time, level) = (time + rise + apart * (0.5 + random.f64()), next);
    }
    format!("{{ ramps = {points:?} }}")
}

fn setpoint(random: &mut Rng, rest: f64, step: f64) -> String {
    let (apart, rise) = (between(random, 12.0, 80.0), between(random, 1.0, 20.0));
    match random.u32(..20) {
        0..10 => moves(random, [rest, step], [apart, 0.0], LENGTH),
        10..13 => moves(random, [rest, step], [apart, 0.0], 0.3 * LENGTH),
        13..17 => moves(random, [rest, step], [apart, rise], LENGTH),
        17..19 => format!("\"{rest} + {step:e}*sin({}*t)\"", between(random, 0.1, 1.5)),
        _ => format!("{:e}", rest + step),
    }
}

fn load(random: &mut Rng) -> String {
    let (size, omega) = (between(random, 0.003, 0.3), between(random, 0.2, 4.0));
    let (apart, middle) = (between(random, 8.0, 100.0), between(random, 0.2, 0.7) * LENGTH);
    match random.u32(..10) {
        0..2 => format!("{size}"),
        2..6 => moves(random, [0.0, size], [apart, 0.0], LENGTH),
        6 => moves(random, [0.0, size], [apart / 20.0, 1.0], LENGTH),
        7..9 => format!("\"{size}*sin({omega}*t)\""),
        // A shake that can be more than the actuator can answer.
        _ => format!(
            "\"{}*sin({omega}*t)*exp(-((t - {middle})/{apart})^4)\"",
            between(random, 0.3, 1.5)
        ),
    }
}
