//! Programs written against the release build and run against the current crates.

use loopsmith_tests::loopsmith;

use super::frozen;
use crate::generate::run_c;

/// Declares frozen source files, which neither rustfmt nor a lint may ask to change.
macro_rules! frozen_modules {
    ($($name:ident = $path:literal,)*) => {$(
        #[allow(clippy::all)]
        #[path = $path]
        mod $name;
    )*};
}

frozen_modules! {
    library = "../../frozen/release_1/callers/library.rs",
    dc_motor = "../../frozen/release_1/modules/dc_motor.rs",
    every_function = "../../frozen/release_1/modules/every_function.rs",
    gimbal = "../../frozen/release_1/modules/gimbal.rs",
    heater = "../../frozen/release_1/modules/heater.rs",
    two_mass = "../../frozen/release_1/modules/two_mass.rs",
    unstable_controller = "../../frozen/release_1/modules/unstable_controller.rs",
}

#[test]
fn the_caller_of_the_library_runs() {
    library::main().unwrap();
}

#[test]
fn the_c_caller_runs() {
    let folder = tempfile::tempdir().unwrap();
    let design = frozen("designs/dc_motor.toml");
    loopsmith!("generate", design, "--out", folder.path(), "--lang", "c").exits(0);
    let printed = run_c(&frozen("callers/caller.c"), folder.path(), "dc_motor");
    let last_estimate = printed.lines().nth(5999).unwrap().split(' ').nth(1).unwrap();
    let inertia = f32::from_bits(u32::from_str_radix(last_estimate, 16).unwrap());
    assert!((inertia / 1e-4 - 1.0).abs() < 0.3, "{inertia}");
}

/// The last output of the plant `num`/`den`, by rising power, under a controller that acts one
/// sample late.
fn last_output(
    (num, den): (&[f64], &[f64]),
    (rate, seconds): (f32, f32),
    mut control: impl FnMut(f32) -> f32,
) -> f64 {
    const EULER_STEPS: u32 = 100;
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (order, step) = (den.len() - 1, 1.0 / f64::from(rate) / f64::from(EULER_STEPS));
    let (mut state, mut input) = (vec![0.0; order + 1], 0.0);
    for _ in 0..(rate * seconds) as u32 {
        let next = control(dot(num, &state) as f32);
        for _ in 0..EULER_STEPS {
            state[order] = (input - dot(&den[..order], &state)) / den[order];
            (0..order).for_each(|i| state[i] += step * state[i + 1]);
        }
        input = next.into();
    }
    dot(num, &state)
}

/// Asserts that a module, retuned to its greatest parameters, takes that plant to a setpoint.
macro_rules! settles {
    ($module:ident, $plant:expr, $seconds:expr, $setpoint:expr, $step:expr) => {{
        let mut running = $module::Loop::nominal();
        running.retune($module::Parameters::MAX).unwrap();
        let timing = ($module::SAMPLE_RATE, $seconds);
        let output = last_output($plant, timing, |y| $step(&mut running, $setpoint, y));
        assert!((output / $setpoint - 1.0).abs() < 1e-2, "{}: {output}", stringify!($module));
        assert_eq!(running.mode(), loopsmith_core::Mode::Automatic);
    }};
}

#[test]
fn its_modules_close_their_loops_on_the_current_core() {
    let (j, r, l, kt, b) = (2e-4, 1.6, 5e-4, 0.03, 2e-6);
    let mut estimator = dc_motor::Estimator::new();
    estimator.supply(dc_motor::Parameters::MAX).unwrap();
    let watched = &mut |running: &mut dc_motor::Loop, setpoint, measured| {
        let output = running.step(setpoint, measured);
        estimator.update(output, measured);
        output
    };
    settles!(dc_motor, (&[kt], &[r * b + kt * kt, l * b + r * j, l * j]), 0.5, 10.0, watched);
    assert!((f64::from(estimator.estimate().j) / j - 1.0).abs() < 0.1, "{estimator:?}");

    let (j, wp, wz) = (0.04, 600.0, 480.0);
    let num = [1.0, 0.04 / wz, 1.0 / (wz * wz)];
    let den = [0.0, 0.0, j, j * 0.04 / wp, j / (wp * wp)];
    settles!(gimbal, (&num, &den), 1.5, 1e-3, gimbal::Loop::step);
    settles!(two_mass, (&[2.0], &[0.0, 0.0, 6.0, 0.0, 2.0]), 100.0, 1.0, two_mass::Loop::step);
    let step = unstable_controller::Loop::step;
    settles!(unstable_controller, (&[-1.0, 1.0], &[0.0, -2.2, 1.0]), 40.0, 0.01, step);

    // From percent to the rise above the inlet's 25°, with the dead time as a second lag.
    let (gain, lag, delay) = (300.0 / (4180.0 * 0.15), 20.0, 0.4 / 0.15);
    let step = |running: &mut heater::Loop, rise: f32, measured: f32| {
        running.step(25.0 + rise, 100.0 * (25.0 + measured))
    };
    settles!(heater, (&[gain], &[1.0, lag + delay, lag * delay]), 150.0, 20.0, step);
}

#[test]
fn its_formulas_find_every_function() {
    let rows = super::recorded("controllers.json");
    let nominal = rows.iter().find(|row| row["design"] == "designs/every_function.toml").unwrap();
    let found = every_function::gamma_opt(every_function::Parameters::NOMINAL).unwrap();
    assert!((f64::from(found) / nominal["gamma_opt"].as_f64().unwrap() - 1.0).abs() < 1e-4);
}
