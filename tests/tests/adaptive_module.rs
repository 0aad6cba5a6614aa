//! The generated `Adaptive`: whole and split, in Rust and in C, and what it costs on the chip.

use loopsmith_core::Mode;
use loopsmith_modules::dc_motor::{Adaptive, Feedforward, OUTPUT, Parameters};
use loopsmith_tests::firmware::Firmware;
use loopsmith_tests::{cases, example, loopsmith, repository, scratch};

use crate::adapting::design;
use crate::faults::hostile;
use crate::generate::run_c;

/// The motor with an inertia of 1e-4 and 1.2 ohm, less its inductance: its speed a sample later.
fn turn(speed: f32, volts: f32) -> f32 {
    speed + 0.025 * (volts - 0.03 * speed)
}

fn setpoint(k: u32) -> f32 {
    if k % 2000 < 1000 { 100.0 } else { 80.0 }
}

#[test]
fn it_survives_arbitrary_bits_and_equals_its_twin() {
    let firmware = Firmware::example("dc_motor", "");
    let (mut adaptive, mut twin) = (Adaptive::new(), firmware.twin());
    let (mut random, mut speed, mut estimates) = (fastrand::Rng::with_seed(5), 0.0, vec![]);
    for k in 0..400_000 {
        let mut signals = [setpoint(k), speed, 1.2, 0.0];
        let (odd, own) = (hostile(&mut random, 0.0, 2.0), twin.adapting().unwrap());
        match random.usize(..30_000) {
            which @ 0..4 => signals[which] = odd,
            4 => (_, _) = (adaptive.probe(odd), own.probe(odd)),
            5 => assert_eq!(
                adaptive.restore(Parameters { j: 1e-4 * odd, r: 1.2 }),
                own.restore(&[1e-4 * odd, 1.2])
            ),
            6 => (_, _) = (adaptive.manual(odd), twin.manual(odd)),
            7 => (_, _) = (adaptive.applied(odd), twin.applied(odd)),
            8..200 => (_, _) = (adaptive.automatic(), twin.automatic()),
            _ => {}
        }
        let [setpoint, measured, r, input] = signals;
        assert_eq!(
            adaptive.supply(Parameters { j: odd, r }),
            twin.adapting().unwrap().supply(&[odd, r])
        );
        twin.feed(Some((input, 0.0)));
        let output = adaptive.step_with(setpoint, measured, Feedforward { input, rate: 0.0 });
        assert!(
            OUTPUT.contains(output) && output == twin.step(setpoint, measured),
            "{k}: {output}"
        );
        speed = turn(speed, output);
        if estimates.last() != Some(&adaptive.estimate().j) {
            estimates.push(adaptive.estimate().j);
        }
    }
    assert_eq!(adaptive.uncertainty().to_array()[..], twin.adaptive().unwrap().uncertainty());
    assert!(
        estimates.len() > 5 && estimates.iter().all(|j| (1e-5..=2e-4).contains(j)),
        "{estimates:?}"
    );
}

#[test]
fn a_learner_that_comes_round_seldom_still_learns() {
    for every in [1, 400, 3001] {
        let ((mut running, mut learner), mut speed) = (Adaptive::new().split(), 0.0);
        for k in 0..30_000 {
            speed = turn(speed, running.step(setpoint(k), speed));
            if k % every == 0 {
                running.evidence().inspect(|evidence| learner.learn(evidence));
                learner.advise().inspect(|advice| running.follow(advice));
            }
        }
        let found = learner.parameters().j;
        assert!(
            (found / 1e-4 - 1.0).abs() < 0.1 && running.mode() == Mode::Automatic,
            "{every}: {found}"
        );
    }
}

#[test]
fn a_c_program_gets_the_same_bits_whole_and_split() {
    let folder = tempfile::tempdir().unwrap();
    loopsmith!("generate", "examples/dc_motor.toml", "--out", folder.path(), "--lang", "c")
        .exits(0);
    let (mut adaptive, mut speed, mut lines) = (Adaptive::new(), 0.0, String::new());
    adaptive.restore(Parameters { j: 6e-5, r: 1.3 }).unwrap();
    adaptive.supply(Parameters::NOMINAL).unwrap();
    adaptive.set_limits(-20.0, 20.0).unwrap();
    adaptive.probe(5.0);
    for _ in 0..12_000 {
        let output = adaptive.step(50.0, speed);
        speed = turn(speed, output);
        lines += &format!("{:08x} {:08x}\n", output.to_bits(), adaptive.estimate().j.to_bits());
    }
    assert!((adaptive.estimate().j / 1e-4 - 1.0).abs() < 0.1, "{:?}", adaptive.estimate());
    assert!(run_c(&repository("tests/c/adaptive.c"), folder.path(), "dc_motor") == lines);
}

/// With one parameter, in a scenario that keeps it learning.
#[test]
fn it_keeps_to_its_budget_on_the_chip() {
    let servo = "duration = 8\nnoise = 1e-4\nparameters.j = 0.09\nsetpoint = { steps = [[0, 0], [0.6, 0.1]], repeat = 1.2 }";
    let read = |name: &str| {
        std::fs::read_to_string(repository(&format!("examples/scenarios/{name}.toml"))).unwrap()
    };
    let runs = [
        ("servo", design("servo.toml", ""), servo.to_owned()),
        (
            "servo_friction",
            design("servo.toml", "estimator.friction = true"),
            format!("{servo}\nfriction = 0.3"),
        ),
        ("dc_motor", example("dc_motor"), read("dc_motor_inertia")),
        ("two_mass", example("two_mass"), read("two_mass_drift")),
    ];
    for (name, design, scenario) in runs {
        let (design, scenario) =
            (scratch("design.toml", design), scratch("scenario.toml", scenario));
        let result =
            loopsmith!("hil", &design.1, "--scenario", &scenario.1, "--json").exits(0).json();
        assert!(result["links_f64_or_heap"] == false);
        let record = &cases("instructions.json")["adaptive"][name];
        for (what, budget) in [("mean", 250), ("interrupt", 800), ("state_bytes", 2048)] {
            let (count, recorded) =
                (result["adaptive"][what].as_u64().unwrap(), record[what].as_u64().unwrap());
            assert!(
                count > 50 && count <= budget && 20 * count <= 21 * recorded,
                "{name}: {}",
                result["adaptive"]
            );
        }
    }
}
