//! Random plants, steps, loads and limits: every loop settles, and none starts off the wrong way.

use fastrand::Rng;
use loopsmith_control::simulation::{Sample, StepMeter, StepResponse};
use loopsmith_control::{chip, weights};
use loopsmith_math::soak::seeds;
use loopsmith_tests::firmware::{Firmware, largest};

fn between(random: &mut Rng, least: f64, most: f64) -> f64 {
    least * (most / least).powf(random.f64())
}

/// A plant in x = s/crossover, whose gain there is near 1.
struct Plant {
    formula: String,
    /// The output that an input of 1 can hold, or that it can bring back if the plant is unstable.
    range: f64,
    is_unstable: bool,
    has_inverse_response: bool,
}

fn plant(random: &mut Rng) -> Plant {
    let kind = random.u8(..11);
    let mut draw = |least, most| between(random, least, most);
    let (slow, fast, damping) = (draw(0.02, 1.0), draw(1.5, 20.0), draw(0.02, 0.3));
    let (mode, pole, dead) = (draw(2.0, 8.0), draw(0.1, 0.35), draw(0.05, 0.5));
    let resonance = |at: f64| format!("(x^2/{at}^2 + 2*{damping}*x/{at} + 1)");
    let (formula, range) = match kind {
        0 => (format!("1/(x + {slow})"), 1.0 / slow),
        1 => (format!("1/(x + {slow})/(x/{fast} + 1)"), 1.0 / slow),
        2 => (format!("exp(-{dead}*x)/(x + {slow})"), 1.0 / slow),
        3 => (format!("1/x/(x + {slow})"), 100.0),
        4 => (format!("1/x^2/(x/{} + 1)", 3.0 * fast), 100.0),
        5 => (format!("1/(x^2 - {pole}^2)"), 0.5 / (pole * pole)),
        6 => (format!("1/{}", resonance(mode)), 1.0),
        7 => (format!("{}/x/{}", resonance(mode / 1.3), resonance(mode)), 100.0),
        8 => (format!("{slow}^-2/{}", resonance(slow / 2.0)), 1.0 / (slow * slow)),
        10 => (format!("1/x/{}", resonance(0.8 * mode)), 100.0),
        _ => (format!("(1 - x/{})/(x + {slow})/(x/{fast} + 1)", 1.5 * mode), 1.0 / slow),
    };
    Plant { formula, range, is_unstable: kind == 5, has_inverse_response: kind == 9 }
}

/// The design, the scenario, and the plant in them.
fn case(random: &mut Rng, version: u8) -> (String, String, Plant) {
    let plant = plant(random);
    let omega = between(random, 0.01, 1e4);
    let gain = between(random, 1e-3, 1e3) * if random.bool() { 1.0 } else { -1.0 };
    let (down, up) = (between(random, 1.0, 3.0), between(random, 1.0, 3.0));
    let slew = Some(between(random, 0.5, 10.0) * omega).filter(|_| random.u8(..3) == 0);
    let design = format!(
        "version = {version}\nparameters.k = {{ min = 1, max = 3 }}\nconstants.x = 's/{omega}'\n\
         plant.tf = '{gain}*k*{}'\nweights.crossover = {omega}\n[controller]\nsample_rate = {}\n\
         delay_samples = {}\noutput = {{ min = -{down}, max = {up} }}\n{}",
        plant.formula,
        omega * between(random, if version == 1 { 40.0 } else { 10.0 }, 100.0),
        random.choice([0.0, 0.4, 1.0, 1.0, 2.0]).unwrap(),
        slew.map_or(String::new(), |slew| format!("rate_limit = {slew}\n")),
    );
    // The steps and the load together leave the actuator some room at rest.
    let share = if plant.is_unstable { 0.15 } else { 0.4 };
    let load = share * (2.0 * random.f64() - 1.0);
    let size = gain * plant.range * between(random, 0.02, 0.5);
    let [first, second, end] = [400.0, 800.0, 1200.0].map(|constants| constants / omega);
    let scenario = format!(
        "duration = {end}\nsetpoint = {{ steps = [[0, {size}], [{second}, {}]] }}\n\
         load = {{ steps = [[0, 0], [{first}, {load}]] }}\nparameters.k = {}",
        -size * random.f64(),
        between(random, 1.0, 3.0),
    );
    (design, scenario, plant)
}

fn run(text: &str, scenario: &str) -> (Firmware, Vec<Sample>, Vec<StepResponse>) {
    let design = weights::parse(text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    let firmware = Firmware { chip: chip::sketch(&design).unwrap(), design };
    let (samples, mut meter) = (firmware.run(scenario, &[]), StepMeter::default());
    samples.iter().for_each(|sample| meter.record(sample));
    (firmware, samples, meter.steps().to_vec())
}

/// Both versions must settle and start the right way. Version 2 must also keep its overshoot down.
#[test]
fn soak_every_loop_settles_and_none_goes_the_wrong_way() {
    let (mut faults, mut saturated, mut count) = (Vec::new(), 0, 0);
    for seed in seeds(150) {
        let version = if seed % 3 == 0 { 1 } else { 2 };
        let (text, scenario, plant) = case(&mut Rng::with_seed(seed), version);
        let (firmware, samples, steps) = run(&text, &scenario);
        let ends = samples
            .chunks(samples.len() / 3 + 1)
            .flat_map(|third| &third[third.len() * 9 / 10..][..20]);
        let left = largest(ends.map(|it| (it.setpoint - it.output) / steps[0].size));
        let wrong_way = largest(steps.iter().map(|step| step.wrong_way));
        let overshoot = largest(steps.iter().map(|step| step.overshoot));
        // Version 1 keeps its linear response, with whatever wrong-way motion that has.
        let linear = || {
            let free = text.split("output =").next().unwrap();
            largest(run(free, &scenario).2.iter().map(|step| step.wrong_way))
        };
        let forced = || plant.has_inverse_response || (version == 1 && wrong_way < linear() + 0.02);
        if steps.len() != 2
            || left > 0.01
            || (wrong_way > 0.02 && !forced())
            || (overshoot > 0.2 && version == 2)
        {
            faults.push(format!(
                "seed {seed}: {left} left, {steps:?} in
{text}
{scenario}"
            ));
        }
        let [min, max] = firmware.design.runtime.output.unwrap();
        let at_limit =
            |it: &Sample| f64::from(it.effort) > max - 1e-6 || f64::from(it.effort) < min + 1e-6;
        (saturated, count) = (saturated + u32::from(samples.iter().any(at_limit)), count + 1);
    }
    assert!(
        faults.is_empty() && 3 * saturated > count,
        "{saturated} of {count}\n{}",
        faults.join("\n")
    );
}
