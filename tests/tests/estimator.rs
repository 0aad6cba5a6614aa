//! The estimator in closed loop, on the emulated chip and on its twin.

use loopsmith::hil::Mirror;
use loopsmith_control::simulation::{Adaptation, Regulator, Scenario};
use loopsmith_tests::firmware::{Firmware, largest};

/// The relative errors of the best estimate at each sample.
fn errors<R: Regulator>(
    firmware: &Firmware,
    scenario: &Scenario,
    regulator: R,
    finish: impl FnOnce(&mut R),
) -> Vec<f64> {
    let (mut run, mut errors) =
        (firmware.simulation(scenario, regulator, Adaptation::Estimated), Vec::new());
    while run.next().transpose().unwrap().is_some() {
        let estimate = run.regulator().twin().estimate();
        errors.push(largest(
            estimate
                .iter()
                .zip(run.parameters())
                .map(|(found, truth)| f64::from(*found) / truth - 1.0),
        ));
    }
    finish(run.regulator());
    errors
}

/// J jumps at 0.25 s and back at 1.25 s, with a setpoint step every 0.1 s.
fn inertia(firmware: &Firmware, climbing: bool, seed: u64) -> Scenario {
    let steps: Vec<String> = (0..23)
        .map(|k| {
            format!("[{}, {}]", f64::from(k) / 10.0, 50 + 20 * if climbing { k } else { k % 2 })
        })
        .collect();
    let parameters = "parameters.J = { steps = [[0, 3e-5], [0.25, 1.5e-4], [1.25, 3e-5]] }";
    firmware.scenario(&format!("duration = 2.25\nload = 0.03\nnoise = 1\nseed = {seed}\nsetpoint = {{ steps = [{}] }}\nretune_every = 0.0064\n{parameters}", steps.join(", ")), &[])
}

#[test]
fn the_motors_inertia_is_found_within_ten_steps() {
    let firmware = Firmware::example("dc_motor", "");
    let check = |errors: Vec<f64>| {
        assert!(errors[12_499].max(errors[22_499]) < 0.05, "{} {}", errors[12_499], errors[22_499])
    };
    let (_emulator, mut link) = firmware.emulate();
    for climbing in [false, true] {
        let mirror = Mirror::new(&mut link, &firmware.chip).unwrap();
        check(errors(&firmware, &inertia(&firmware, climbing, 0), mirror, |mirror| {
            assert_eq!(mirror.status().unwrap().steps, 22_500)
        }));
        (1..30).for_each(|seed| {
            check(errors(&firmware, &inertia(&firmware, climbing, seed), firmware.twin(), |_| ()))
        });
    }
}

#[test]
fn the_spring_is_tracked_across_its_range() {
    let firmware = Firmware::example("two_mass", "");
    let scenario = |k: &str| {
        firmware.scenario(&format!("duration = 1100\nnoise = 1e-3\nretune_every = 0.64\nsetpoint = {{ steps = [[0, 0], [20, 1]], repeat = 40 }}\nparameters.k = {{ ramps = {k} }}"), &[])
    };
    let (_emulator, mut link) = firmware.emulate();
    let mirror = Mirror::new(&mut link, &firmware.chip).unwrap().up_to(30_000);
    let rising =
        errors(&firmware, &scenario("[[0, 1], [200, 0.5], [1100, 2]]"), mirror, |mirror| {
            assert!(mirror.checked() >= 30_000)
        });
    let falling =
        errors(&firmware, &scenario("[[0, 1], [200, 2], [1100, 0.5]]"), firmware.twin(), |_| ());
    assert!(largest(rising.into_iter().chain(falling).skip(4000)) < 0.1);
}

#[test]
fn a_million_quiet_samples_change_nothing() {
    for (name, rate, sensor) in [
        ("dc_motor", 1e4, "noise = 1\nload = 0.03"),
        ("dc_motor", 1e4, "resolution = 0.7\nload = 0.03"),
        ("dc_motor", 1e4, ""),
        ("two_mass", 100.0, "noise = 1e-3"),
    ] {
        let firmware = Firmware::example(name, "");
        let steps: Vec<String> = (0..8)
            .map(|k| format!("[{}, {}]", f64::from(2000 * k) / rate, 100 + 20 * (k % 2)))
            .collect();
        let scenario = firmware.scenario(
            &format!(
                "duration = {}\n{sensor}\nsetpoint = {{ steps = [{}] }}",
                1.05e6 / rate,
                steps.join(", ")
            ),
            &[],
        );
        let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Estimated);
        run.nth(49_999);
        let before = (run.regulator().estimate(), run.regulator().covariance());
        assert_eq!((run.by_ref().count(), before.1.len()), (1_000_000, 1));
        assert_eq!(
            (run.regulator().estimate(), run.regulator().covariance()),
            before,
            "{name} with {sensor}"
        );
    }
}

#[test]
fn several_parameters_are_found_however_they_enter() {
    let start = "[parameters]\na = { min = 1, max = 4, nominal = 2 }\nb = { min = 0.5, max = 2, nominal = 1 }\n[estimator]\nestimate = [\"a\", \"b\"]\n";
    let plants = [
        "plant.tf = \"a/(b*s + 1)\"",
        "plant.tf = \"exp(a/3)/(s^2 + 2*sqrt(b)*s + 1/b)\"",
        "plant.tf = \"a*exp(-0.2*b*s)/(s + 1)\"",
        "plant = { a = \"[0, 1; b/4, -2]\", b = \"[0; a]\", c = \"[1, 0]\" }",
        "plant.tf = \"a/(b*s + 1)\"\nscaling = { measurement = 0.001, command = -50 }\noperating_point = { input = 1, output = 0.5 }\nactuator = { polynomial = [1, 0.1], range = { min = -4, max = 9 } }",
    ];
    for plant in plants {
        let firmware = Firmware::new(&format!(
            "{plant}\nweights.crossover = 2\ncontroller.sample_rate = 100\n{start}"
        ));
        let scenario = firmware.scenario("duration = 200\nload = 0.3\nnoise = 1e-3\nsetpoint = { steps = [[0, 0], [8, 1]], repeat = 16 }", &[3.0, 1.4]);
        let error = *errors(&firmware, &scenario, firmware.twin(), |_| ()).last().unwrap();
        assert!(error < 0.02, "{plant}: {error}");
    }
}

#[test]
fn the_controller_follows_at_a_limited_pace_and_inside_the_box() {
    let firmware = Firmware::new(&(loopsmith_tests::example("dc_motor") + "follow_time = 1"));
    let scenario = firmware.scenario(
        "duration = 2\nsetpoint = { steps = [[0, 0], [0.2, 50]], repeat = 0.4 }",
        &[4e-4],
    );
    let (mut run, mut last) =
        (firmware.simulation(&scenario, firmware.twin(), Adaptation::Estimated), 4e-5);
    while run.next().is_some() {
        let followed = run.regulator().followed()[0];
        assert!(
            (followed - last).abs() <= 1.001 * 1.9e-4 / 1e4
                && run.regulator().estimate()[0] <= 2e-4
        );
        last = followed;
    }
    assert_eq!((last, run.refusals()), (2e-4, 0));
}
