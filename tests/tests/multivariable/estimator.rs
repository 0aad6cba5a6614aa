//! The estimator of a multivariable design, against machines whose true parameters are known.

use loopsmith_control::chip::multivariable::Twin;
use loopsmith_core::Mode;
use loopsmith_tests::{example, loopsmith, repository, scratch};

use super::machines::{Machine, World};
use crate::generate::run_c;

const EXAMPLE: &str = "examples/pmsm_adaptive.toml";
const SCENARIO: &str = "examples/scenarios/pmsm_learning.toml";
/// Machines drawn from each box.
const MACHINES: u64 = 12;

fn motor() -> Machine {
    Machine::motor(&example("pmsm_adaptive"))
}

/// The median and the worst relative error of each parameter, over the machines. With `--nocapture` it
/// prints them, for the manual.
fn errors(
    name: &str,
    machine: &Machine,
    samples: usize,
    script: impl Fn(usize, &mut World),
) -> Vec<[f64; 2]> {
    let mut errors = vec![Vec::new(); machine.chip.nominal.len()];
    for seed in 0..MACHINES {
        let mut world = machine.world(seed);
        let twin = machine.run(&mut world, samples, |k, world, _| script(k, world));
        assert_eq!(twin.mode(), Mode::Automatic, "{name}, seed {seed}");
        for ((errors, found), truth) in errors.iter_mut().zip(twin.estimate()).zip(&world.truth) {
            errors.push(((f64::from(found) - truth) / truth.abs().max(f64::MIN_POSITIVE)).abs());
        }
    }
    errors.iter_mut().for_each(|errors| errors.sort_by(f64::total_cmp));
    let figures: Vec<_> =
        errors.iter().map(|all| [all[all.len() / 2], all[all.len() - 1]]).collect();
    println!("{name}: {figures:.3?}");
    figures
}

/// Asserts every median, and the worst error of the last parameters.
///
/// A resistance is a few percent of the motor's impedance at crossover, and stays nominal until small
/// steps have shown it through the noise. So its worst error is far above its median.
#[track_caller]
fn within(figures: &[[f64; 2]], bounds: &[f64]) {
    assert!(figures.iter().all(|[median, _]| *median < 0.06), "{figures:.3?}");
    let worst = figures[figures.len() - bounds.len()..].iter().map(|[_, worst]| worst);
    assert!(worst.zip(bounds).all(|(worst, bound)| worst < bound), "{figures:.3?}");
}

/// Moves one setpoint after the other, to within ±`height`.
fn steps(k: usize, world: &mut World, every: usize, height: f64) {
    if k % every == every - 1 {
        let which = k / every % world.setpoints.len();
        world.setpoints[which] = (height * world.spread()) as f32;
    }
}

#[test]
fn the_motor_is_found_at_any_steady_speed() {
    let figures = errors("motor", &motor(), 8000, |k, world| steps(k, world, 200, 6.0));
    within(&figures, &[0.05, 0.05, 0.3]);
}

#[test]
fn the_motor_is_found_while_its_own_torque_moves_the_speed_and_the_back_emf() {
    let figures = errors("accelerating", &motor(), 8000, |k, world| {
        steps(k, world, 200, 6.0);
        world.truth[0] = (world.truth[0] + 0.1 * world.state[1]).clamp(-2000.0, 2000.0);
    });
    within(&figures, &[0.1, 0.1, 0.5]);
}

#[test]
fn the_motor_is_found_from_steps_that_meet_the_limits() {
    let figures = errors("saturating", &motor(), 8000, |k, world| steps(k, world, 200, 40.0));
    within(&figures, &[0.05, 0.05, 0.15]);
}

#[test]
fn the_motor_is_found_through_invalid_samples_and_steps_of_the_loads() {
    let plausible =
        "[faults]\nmeasurement = [{ min = -300, max = 300 }, { min = -300, max = 300 }]\n";
    let motor = Machine::motor(&(example("pmsm_adaptive") + plausible));
    let figures = errors("rough", &motor, 16_000, |k, world| {
        steps(k, world, 200, 6.0);
        if world.random.u32(..700) == 0 {
            world.loads = vec![world.spread(), world.spread()];
        }
        if world.random.u32(..100) == 0 || k % 3000 > 2990 {
            world.glitch = Some([f32::NAN, f32::INFINITY, 1e9][k % 3]);
        }
    });
    within(&figures, &[0.1, 0.1, 0.5]);
}

#[test]
fn the_cart_is_found_from_one_input_and_two_outputs() {
    let figures = errors("cart", &Machine::cart(), 24_000, |k, world| {
        steps(k, world, 1200, 0.4);
        world.loads[0] = 0.3 + 0.1 * (k as f64 / 2000.0).sin();
    });
    within(&figures, &[0.1, 0.1]);
}

#[test]
fn the_drive_is_found_though_one_equation_has_no_input() {
    let figures = errors("drive", &Machine::drive(), 16_000, |k, world| {
        steps(k, world, 800, 10.0);
        world.loads[0] = 1.0 + 0.5 * (k as f64 / 2000.0).sin();
    });
    within(&figures, &[0.05, 0.05]);
}

#[test]
fn the_oven_is_found_by_its_probe_through_dead_times_and_scaling() {
    let figures = errors("oven", &Machine::oven(), 12_000, |k, world| {
        world.loads = vec![-30.0, 20.0 * (k as f64 / 5000.0).sin()];
    });
    within(&figures, &[0.05, 0.1]);
}

#[test]
fn loads_and_a_moving_speed_alone_change_nothing() {
    let motor = motor();
    for seed in 0..MACHINES {
        let mut world = motor.world(seed);
        let (pace, which) = (0.3 * world.random.f64(), seed as usize % 2);
        motor.run(&mut world, 8000, |k, world, twin| {
            world.truth[0] = 1900.0 * (k as f64 / 500.0).sin();
            world.loads[which] = 5.0 * (pace * k as f64).sin();
            if world.random.u32(..300) == 0 {
                world.loads[1 - which] = 8.0 * world.spread();
            }
            assert_eq!(twin.estimate()[1..], motor.chip.nominal[1..], "seed {seed}, sample {k}");
        });
    }
}

#[test]
fn a_parameter_that_the_response_does_not_show_stays_where_it_is() {
    // At a standstill, the q current says nothing of Ld.
    let motor = motor();
    for seed in 0..MACHINES {
        let mut world = motor.world(seed);
        let twin = motor.run(&mut world, 8000, |k, world, _| {
            world.truth[0] = 0.0;
            if k % 200 == 199 {
                world.setpoints[1] = (6.0 * world.spread()) as f32;
            }
            if world.random.u32(..1000) == 0 {
                world.loads[0] = 0.3 * world.spread();
            }
        });
        let (found, doubt) = (twin.estimate(), twin.adaptive().unwrap().uncertainty());
        assert_eq!(found[1], motor.chip.nominal[1], "seed {seed}");
        assert!((f64::from(found[2]) / world.truth[2] - 1.0).abs() < 0.1, "seed {seed}: {found:?}");
        assert!(doubt[1] / found[1] > doubt[2] / found[2], "seed {seed}: {doubt:?}");
    }
}

#[test]
fn the_watchdog_ends_an_oscillation_after_a_jump_of_the_plant() {
    // With an eighth of the inductance that the controller has, the q axis is unstable.
    let text = example("pmsm_adaptive").replace("Lq = { min = 3e-4", "Lq = { min = 7e-5");
    let circle = text.replace("[controller]", "[controller]\noutput_length = 24");
    for text in [text, circle] {
        let motor = Machine::motor(&text);
        let (mut world, mut peaks) = (motor.world(0), [0.0; 12]);
        let twin = motor.run(&mut world, 12_000, |k, world, _: &mut Twin<'_>| {
            world.truth = vec![300.0, 3e-4, if k < 1000 { 6e-4 } else { 7.5e-5 }, 0.1];
            peaks[k / 1000] = world.state[1].abs().max(peaks[k / 1000]);
        });
        println!("watchdog: {peaks:.2?} {:?}", twin.estimate());
        assert!(peaks[1] > 5.0 && peaks[4..].iter().all(|peak| *peak < 0.5), "{peaks:?}");
        assert!(twin.mode() == Mode::Automatic && twin.adaptive().unwrap().has_fallen_back());
    }
}

#[test]
fn what_cannot_be_estimated_is_refused_at_its_place() {
    let design = |b: &str, more: &str| {
        format!(
            "parameters.k = {{ min = 1, max = 2 }}\nparameters.m = {{ min = 1, max = 3 }}\n\
             plant.a = \"[-1, 1; 0, -2]\"\nplant.b = \"{b}\"\nplant.c = \"[1, 0; 0, 1]\"\n\
             weights.pre = \"5*(s + 1)/s\"\ncontroller.sample_rate = 200\n\
             estimator.estimate = [\"k\", \"m\"]\n{more}\n"
        )
    };
    let apart = "[k, 0; 0, m]";
    for (text, words) in [
        (design("[k/m, 0; 0, 2*k/m]", ""), ["cannot tell `k` and `m` apart", ":8:"]),
        (design("[k, 0; 0, 1]", ""), ["`m` has no effect", ":8:"]),
        (design(apart, "scaling.command = [\"k\", 1]"), ["[scaling] depends on `k`", ":8:"]),
        (design(apart, "plant.delay = [\"0.01*k\", 0]"), ["dead times that are plain", ":8:"]),
        (design(apart, "estimator.friction = true"), ["`friction`", ":9:"]),
    ] {
        let (_folder, path) = scratch("design.toml", text);
        loopsmith!("simulate", path).refuses(&words);
    }
}

#[test]
fn a_c_program_gets_the_bits_of_the_twin_whole_and_split() {
    let (folder, motor) = (tempfile::tempdir().unwrap(), motor());
    loopsmith!("generate", EXAMPLE, "--out", folder.path(), "--lang", "c").exits(0);
    let (mut twin, mut lines) = (Twin::adapting(&motor.chip).unwrap(), String::new());
    twin.supply(&[0.0; 4]).unwrap();
    twin.probe(&[2.0, 3.0]);
    let (mut current, mut held) = ([0.0_f32; 2], vec![0.0; 2]);
    for _ in 0..5000 {
        let volts = twin.step(&[0.0, 4.0], &current);
        let [vd, vq, lq] = [volts[0], volts[1], twin.estimate()[2]].map(f32::to_bits);
        lines += &format!("{vd:08x} {vq:08x} {lq:08x}\n");
        current[0] += 0.2 * (held[0] - 0.1 * current[0]);
        current[1] += 0.125 * (held[1] - 0.1 * current[1]);
        held = volts;
    }
    // The gain of 0.125 for a sample of 50 µs is an inductance of 0.4 mH.
    assert!((twin.estimate()[2] / 4e-4 - 1.0).abs() < 0.05, "{:?}", twin.estimate());
    let source = repository("tests/c/multivariable_adaptive.c");
    assert!(run_c(&source, folder.path(), "pmsm_adaptive") == lines);
}

/// `hil` fails if a command differs from the twin's, or if the code can panic.
#[test]
fn the_chip_learns_as_the_twin_does() {
    let result = loopsmith!("hil", EXAMPLE, "--scenario", SCENARIO, "--json").exits(0).json();
    println!("{}", result["adaptive"]);
    assert!(result["passed"] == true && result["links_f64_or_heap"] == false);
    assert_eq!(result["closed_loop"]["samples_on_chip"], 8000);
    assert!(result["adaptive"]["mean"].as_u64() > Some(50), "{}", result["adaptive"]);
}

#[test]
fn simulate_runs_the_estimator_unless_it_is_told() {
    let result = loopsmith!("simulate", EXAMPLE, "--scenario", SCENARIO, "--json").exits(0).json();
    for (name, truth, bound) in [("Ld", 2.3e-4, 0.05), ("Lq", 3.8e-4, 0.05), ("R", 0.14, 0.15)] {
        let found = result["estimate"][name].as_f64().unwrap();
        assert!((found / truth - 1.0).abs() < bound, "{}", result["estimate"]);
    }
    let told = loopsmith!("simulate", EXAMPLE, "--scenario", SCENARIO, "--told", "--json");
    assert!(told.exits(0).json()["parameters"] == "told" && result["parameters"] == "estimated");
}
