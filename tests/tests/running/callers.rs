//! Feedforward, limits and the applied output, through generated Rust and C.

use std::process::Command;

use loopsmith_modules::{gimbal, heater};
use loopsmith_tests::firmware::Firmware;
use loopsmith_tests::{Run, loopsmith, repository};

/// The compiled module and the twin get the same calls, now and then with arbitrary bits.
macro_rules! agrees_with_its_twin {
    ($($module:ident: $signal:expr, $output:expr),*) => {$(
        #[test]
        fn $module() {
            let firmware = Firmware::example(stringify!($module), "");
            let (mut running, mut twin) = ($module::Loop::nominal(), firmware.twin());
            let (mut random, mut limited) = (fastrand::Rng::with_seed(6), 0);
            for k in 0..200_000 {
                let mut draw = |size: f32| match random.u8(..50) {
                    0 => f32::from_bits(random.u32(..)),
                    _ => size * (1.2 * random.f32() - 0.2),
                };
                let [input, rate, min, max, applied] = [$output; 5].map(&mut draw);
                let [setpoint, measured] = $signal.map(&mut draw);
                if k % 20 == 0 {
                    assert_eq!(running.set_limits(-min, max), twin.set_limits(-min, max));
                    running.automatic();
                    twin.automatic();
                }
                twin.feed(Some((input, rate)));
                let output = running.step_with(setpoint, measured, $module::Feedforward { input, rate });
                assert!(output == twin.step(setpoint, measured) && $module::OUTPUT.contains(output));
                let safe = matches!(running.mode(), $module::Mode::Faulted(_));
                assert!(safe || running.limits().contains(output), "{output} at {k}");
                assert_eq!(running.is_limited(), twin.is_limited());
                limited += u32::from(running.is_limited());
                if k % 3 == 0 {
                    running.applied(applied);
                    twin.applied(applied);
                }
            }
            assert!(limited > 10_000);
        }
    )*};
}

agrees_with_its_twin!(gimbal: [0.01, 0.01], 2.0, heater: [50.0, 5000.0], 100.0);

#[test]
fn the_cascade_in_c_arrives_without_overshoot_although_its_inner_loop_starves() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["arm", "current_loop"] {
        let design = format!("examples/{name}.toml");
        loopsmith!("generate", design, "--out", folder.path(), "--lang", "c").exits(0);
    }
    let mut compile = Command::new("cc");
    compile.current_dir(&folder).args(["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]);
    compile.arg(repository("examples/cascade.c")).args(["-I.", "-L.", "-larm", "-lcurrent_loop"]);
    Run::of(&mut compile).exits(0);
    let run = Run::of(&mut Command::new(folder.path().join("a.out")));
    let numbers: Vec<f64> =
        run.exits(0).stdout.split(' ').filter_map(|word| word.parse().ok()).collect();
    let [least, most, starved, peak, end] = numbers[..] else { panic!("{run:?}") };
    assert!([least, most] == [-10.0, 10.0] && starved > 100.0, "{run:?}");
    assert!(peak < 3.0 * 1.03 && (end - 3.0).abs() < 0.01, "{run:?}");
}
