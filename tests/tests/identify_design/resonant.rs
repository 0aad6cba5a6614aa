//! Random resonant plants, measured with noise: the controller of each emitted file on the true plant.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use loopsmith_control::{response, synthesis, weights};
use loopsmith_math::numeric::{self, Ratio};
use loopsmith_tests::{Run, command};
use num_complex::Complex64;

use super::entry;
use crate::identify::normal;

const PERIOD: f64 = 1e-3;

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// One resonance: alone, behind a lag, behind a lag and an antiresonance, or with a second one.
fn plant(random: &mut Rng) -> Ratio {
    let omega = between(random, 50.0, 500.0);
    let mut mode =
        |omega: f64| vec![1.0, 2.0 * between(random, 0.005, 0.1) / omega, omega.powi(-2)];
    let (first, notch, second) = (mode(omega), mode(0.7 * omega), mode(2.7 * omega));
    let lag = [1.0, between(random, 1.0, 20.0) / omega];
    let (num, den) = match random.u8(..4) {
        0 => (vec![1.0], first),
        1 => (vec![1.0], numeric::product(&first, &lag)),
        2 => (notch, numeric::product(&first, &lag)),
        _ => {
            let share = [0.6 * random.f64() - 0.3];
            (
                numeric::sum(&second, &numeric::product(&first, &share)),
                numeric::product(&first, &second),
            )
        }
    };
    let gain = between(random, 0.01, 100.0) * if random.bool() { 1.0 } else { -1.0 };
    Ratio { num: numeric::product(&num, &[gain]), den }
}

/// Random steps through a hold, mode by mode, and 1 to 5% of the output's deviation as noise.
fn log(plant: &Ratio, random: &mut Rng) -> String {
    let (poles, slope) = (numeric::roots(&plant.den), numeric::derivative(&plant.den));
    let (mut states, mut u, mut rows) = (vec![Complex64::ZERO; poles.len()], 1.0, Vec::new());
    for _ in 0..1200 {
        u = if random.u8(..12) == 0 { -u } else { u };
        rows.push([u, states.iter().sum::<Complex64>().re]);
        for (state, pole) in states.iter_mut().zip(&poles) {
            let (residue, z) = (
                numeric::at(&plant.num, *pole) / numeric::at(&slope, *pole),
                (pole * PERIOD).exp(),
            );
            *state = z * *state + residue * (z - 1.0) / pole * u;
        }
    }
    let deviation = (rows.iter().map(|[_, y]| y * y).sum::<f64>() / rows.len() as f64).sqrt();
    let noise = deviation * (0.01 + 0.04 * random.f64());
    // The log starts with the plant in motion.
    rows[200..].iter().fold("u,y\n".to_owned(), |mut text, [u, y]| {
        writeln!(text, "{u},{}", y + noise * normal(random)).unwrap();
        text
    })
}

/// A sweep from 1 to 450 Hz, with 1 to 5% of noise on each point and a floor 60 dB below the first.
fn sweep(plant: &Ratio, delay: f64, random: &mut Rng) -> String {
    let (noise, floor) = (0.01 + 0.04 * random.f64(), 1e-3 * plant.response(0.0).norm());
    (0..120).fold("Frequency (Hz),Gain (dB),Phase (deg)\n".to_owned(), |mut text, k| {
        let hertz = 450_f64.powf(f64::from(k) / 119.0);
        let (omega, mut draw) =
            (std::f64::consts::TAU * hertz, || Complex64::new(normal(random), normal(random)));
        let value = plant.response(omega) * Complex64::cis(-omega * delay) * (1.0 + noise * draw())
            + floor * draw();
        writeln!(text, "{hertz},{},{}", 20.0 * value.norm().log10(), value.arg().to_degrees())
            .unwrap();
        text
    })
}

/// The peak sensitivity of a file's nominal controller on the true plant, if that loop is stable.
fn peak_on(plant: &Ratio, delay: f64, file: &str) -> Option<f64> {
    let design = weights::parse(file).unwrap();
    let (mut num, mut den) =
        synthesis::in_f64(&design, &design.symbols.nominal()).unwrap().controller().unwrap();
    num.reverse();
    den.reverse();
    let controller = Ratio { num, den };
    // The controller gives w = c₁u.
    let first: f64 = entry(file, "polynomial")
        .map_or(1.0, |list| list.trim_matches(['[', ']']).parse().unwrap());
    let falling = |p: &[f64], by: f64| p.iter().rev().map(|it| it / by).collect::<Vec<_>>();
    let truth = format!(
        "plant = {{ num = {:?}, den = {:?}, delay = {delay:?} }}\ncontroller.sample_rate = {}",
        falling(&plant.num, first),
        falling(&plant.den, 1.0),
        1.0 / PERIOD
    );
    let margins =
        response::sampled_loop(&weights::parse(&truth).unwrap(), &[], &controller, PERIOD)
            .margins();
    margins.stable.then_some(margins.peak_sensitivity)
}

fn emit(folder: &Path, data: &str, options: &str) -> Run {
    std::fs::write(folder.join("data.csv"), data).unwrap();
    let arguments = format!("identify data.csv --emit plant.toml --dt {PERIOD} --json {options}");
    Run::of(command!().current_dir(folder).args(arguments.split_whitespace()))
}

/// Asserts that every controller is stable, and counts the files, and those whose ranges hold every
/// resonance. `measure` gives a plant's dead time, its data and the options.
fn check(plants: u64, measure: impl Fn(&Ratio, &mut Rng) -> (f64, String, String)) -> [u64; 2] {
    let (mut emitted, mut covered, mut worst) = (0, 0, 0.0_f64);
    for seed in 0..plants {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let plant = plant(&mut random);
        let (delay, data, options) = measure(&plant, &mut random);
        let run = emit(folder.path(), &data, &options);
        if run.status != 0 {
            run.refuses(&["data.csv"]);
            println!("seed {seed}: {}", run.stderr);
            continue;
        }
        let file = std::fs::read_to_string(folder.path().join("plant.toml")).unwrap();
        let peak = peak_on(&plant, delay, &file);
        worst = worst
            .max(peak.unwrap_or_else(|| panic!("seed {seed} is unstable on {plant:?}:\n{file}")));
        let ranges: Vec<[f64; 3]> =
            serde_json::from_value(run.json()["design"]["resonances"].clone()).unwrap();
        let within = |pole: &Complex64| {
            ranges.iter().any(|[min, _, max]| (*min..*max).contains(&pole.norm()))
        };
        covered +=
            u64::from(numeric::roots(&plant.den).iter().filter(|pole| pole.im > 1.0).all(within));
        emitted += 1;
    }
    println!(
        "{emitted} files, {covered} with every resonance in range; the worst peak sensitivity is {worst:.2}"
    );
    [emitted, covered]
}

fn log_options(orders: &str) -> String {
    format!("--input u --output y --na {orders} --nb {orders} --degree 1 --offset")
}

#[test]
fn every_controller_from_a_noisy_log_is_stable_on_the_true_plant() {
    let counts = check(100, |plant, random| {
        (0.0, log(plant, random), log_options(&format!("2:{}", plant.order() + 1)))
    });
    assert!(counts.iter().all(|count| *count >= 90), "{counts:?}");
}

#[test]
fn every_controller_from_a_noisy_response_is_stable_on_the_true_plant() {
    let counts = check(100, |plant, random| {
        let delay = if random.bool() { between(random, 2e-4, 5e-3) } else { 0.0 };
        (delay, sweep(plant, delay, random), String::new())
    });
    assert!(counts.iter().all(|count| *count >= 90), "{counts:?}");
}

#[test]
fn orders_that_miss_a_resonance_give_a_stable_controller_or_none() {
    let [emitted, _] = check(16, |plant, random| {
        (0.0, log(plant, random), log_options(&(plant.order() - 2).max(1).to_string()))
    });
    assert!(emitted > 0);
}
