//! Friction, stiction, backlash and outliers in a scenario, against their closed forms.

use loopsmith_control::simulation::{Adaptation, Scenario};
use loopsmith_tests::firmware::{Firmware, largest};

fn plant(tf: &str) -> Firmware {
    Firmware::new(&format!("plant.tf = \"{tf}\"\ncontroller.sample_rate = 1000"))
}

/// The outputs of a plant whose loop is open at this input.
fn open(tf: &str, input: f32, scenario: &str) -> Vec<f64> {
    let firmware = plant(tf);
    let (scenario, mut twin) = (firmware.scenario(scenario, &[]), firmware.twin());
    twin.manual(input);
    firmware
        .simulation(&scenario, twin, Adaptation::Fixed)
        .map(|sample| sample.unwrap().output)
        .collect()
}

#[test]
fn a_mass_sticks_slides_and_stops() {
    // Held at 0.7, pushed by 1.3 against 0.5 for a second, and then braked for 1.6 seconds.
    let scenario = "duration = 5\nfriction = 0.5\nstiction = 0.8\nload = { steps = [[0, 0.7], [1, 1.3], [2, 0]] }";
    for (tf, expected) in
        [("1/(2*s)", [0.4, 0.0]), ("1/(2*s^2)", [0.2, 0.52]), ("-1/(2*s^2)", [-0.2, -0.52])]
    {
        let y = open(tf, 0.0, scenario);
        let errors = [y[1000], y[2000] - expected[0], y[3700] - expected[1], y[4999] - expected[1]];
        assert!(largest(errors) < 1e-6, "{tf}: {errors:?}");
    }
}

#[test]
fn a_spring_loses_twice_its_friction_in_each_half_swing() {
    // From 1 short of its balance, to 0.7 past it, to 0.4 short, to 0.1 past, where it stays.
    let y = open("1/(s^2 + 1)", 0.0, "duration = 15\nfriction = 0.15\nload = 1");
    assert!(largest([y[3142] - 1.7, y[6283] - 0.6, y[9500] - 1.1, y[14_999] - 1.1]) < 1e-3);
}

#[test]
fn backlash_is_a_play_of_that_whole_width() {
    let y = open("1/s", 0.0, "duration = 2\nbacklash = 0.2\nload = { steps = [[0, 1], [1, -1]] }");
    assert!(largest([y[100], y[1000] - 0.9, y[1200] - 0.9, y[1500] - 0.6]) < 1e-9);
    let y = open("1/s", 0.5, "duration = 2\nbacklash = { input = 0.2 }");
    assert!((y[1500] - y[500] - 0.4).abs() < 1e-9);
}

#[test]
fn outliers_come_at_their_rate_and_reach_only_the_measurement() {
    let samples = plant("1/(s + 1)").run("duration = 100\noutliers = { size = 5, rate = 3 }", &[]);
    let changes: Vec<f64> =
        samples.windows(2).map(|pair| (pair[1].effort - pair[0].effort).into()).collect();
    // The output moves in two samples for each: by Tustin's rule, or there and back.
    let large = 0.3 * largest(changes.iter().copied());
    let jumps = |sign: f64| changes.iter().filter(|change| sign * **change > large).count();
    assert!([1.0, -1.0].iter().all(|sign| (230..370).contains(&jumps(*sign))), "{}", jumps(1.0));
    assert!(largest(samples.iter().map(|it| it.output)) < 0.1);
}

#[test]
fn what_makes_no_sense_is_refused() {
    let firmware = plant("1/(s + 1)");
    for (line, words) in [
        ("friction = -1", "friction"),
        ("friction = 2\nstiction = 1", "less than `friction`"),
        ("friction = 1\noutput_is = \"position\"", "no inertia"),
        ("outliers = { size = 1 }", "rate"),
    ] {
        let error =
            Scenario::parse(&format!("duration = 1\n{line}"), &firmware.design).unwrap_err();
        assert!(error.message().contains(words), "{line}: {error}");
    }
}
