//! Limits, retunes, modes and faults.

use loopsmith_control::chip::multivariable::{Chip, plan};
use loopsmith_control::model::box_points::landmarks;
use loopsmith_control::model::multivariable::Design;
use loopsmith_control::weights::multivariable::parse;
use loopsmith_core::multivariable::Channel;
use loopsmith_core::{Fault, Mode};

use crate::machine::{Machine, rounded};
use crate::{EXAMPLES, example, text_of};

/// A motor and its load on a soft shaft, with an encoder on each and a gear of 2 between them.
const DRIVE: &str = "version = 2
parameters.J = { min = 0.5, max = 2, nominal = 1 }
[plant]
a = '[0, 1, 0, 0; -100, -0.7, 200, 1; 0, 0, 0, 1; 200/J, 1/J, -400/J, -2/J]'
b = '[0; 1; 0; 0]'
c = '[1, 0, 0, 0; 0, 0, 1, 0]'
[weights]
pre = '40'
post = ['0.5', '(s + 0.7)/s']
[controller]
sample_rate = 500
output = { min = -20, max = 20 }
track = ['y2']
";

/// Two heaters, a strong slow one and a weak quick one, on one block.
const HEATERS: &str = "version = 2
parameters.tau = { min = 4, max = 8, nominal = 5 }
plant.tf = '[4/((tau*s + 1)*(2*s + 1)), 1/(tau*s + 1)]'
weights.pre = ['1.5*(s + 0.25)/s', '4']
controller = { sample_rate = 50, output = [{ min = -5, max = 5 }, { min = -2, max = 2 }] }
";

/// Each design with setpoints that take it to its limits, and a load of a fifth of them.
fn cases() -> Vec<(Design, Vec<f64>)> {
    let setpoints = [vec![-8.0, 15.0], vec![30.0], vec![8.0], vec![0.004, -0.003], vec![6.0, 4.0]];
    let examples = EXAMPLES.iter().map(|name| example(name, "")).zip(setpoints);
    examples
        .chain([(parse(DRIVE).unwrap(), vec![30.0]), (parse(HEATERS).unwrap(), vec![12.0])])
        .collect()
}

fn span(design: &Design, input: usize) -> f64 {
    design.inputs[input].limits.unwrap()[1]
}

/// This many time constants of the loop.
fn samples(design: &Design, chip: &Chip, time_constants: f64) -> usize {
    (time_constants / (chip.crossover * design.period().unwrap())) as usize
}

/// The greatest difference of two sets of commands, as a share of the limits.
fn apart(design: &Design, x: &[f32], y: &[f32]) -> f64 {
    (0..x.len()).map(|i| f64::from((x[i] - y[i]).abs()) / span(design, i)).fold(0.0, f64::max)
}

#[test]
fn a_large_step_neither_winds_up_nor_goes_the_wrong_way() {
    for (design, setpoints) in cases() {
        let chip = plan(&design).unwrap();
        for point in landmarks(&design) {
            let outputs = Machine::new(&design, &chip, &point)
                .run(&setpoints, samples(&design, &chip, 200.0));
            for (j, setpoint) in design.tracked.iter().zip(&setpoints) {
                let shares = outputs.iter().map(|y| y[*j] / setpoint);
                let (least, most, last) = shares
                    .fold((0.0, 0.0, 0.0), |(least, most, _), y| (y.min(least), y.max(most), y));
                println!("{} {point:?} {j} {least:.3} {most:.3} {last:.4}", design.name);
                assert!(
                    least > -0.05 && most < 1.2 && (last - 1.0).abs() < 0.01,
                    "{} {point:?}: {least} {most} {last}",
                    design.name
                );
            }
        }
    }
}

#[test]
fn a_retune_leaves_a_loaded_loop_at_rest_and_does_not_kick_a_moving_one() {
    for (design, setpoints) in cases() {
        let chip = plan(&design).unwrap();
        let small: Vec<f64> = setpoints.iter().map(|it| it / 10.0).collect();
        let mut steady = Machine::new(&design, &chip, &design.nominal());
        steady.load = (0..design.inputs.len()).map(|i| span(&design, i) / 5.0).collect();
        steady.run(&small, samples(&design, &chip, 400.0));
        let mut moving = steady.clone();
        moving.run(&setpoints, samples(&design, &chip, 2.0));
        for corner in landmarks(&design) {
            let mut machine = steady.clone();
            machine.twin.retune(&rounded(&corner)).unwrap();
            // A controller for another plant may not hold this one, so the plant is left where it is.
            let (setpoint, output) = (rounded(&small), rounded(&machine.outputs()));
            let drift = (0..samples(&design, &chip, 1.0))
                .map(|_| apart(&design, &machine.twin.step(&setpoint, &output), &steady.commands));
            let drift = drift.fold(0.0, f64::max);

            let (mut retuned, mut untouched) = (moving.clone(), moving.clone());
            retuned.twin.retune(&rounded(&corner)).unwrap();
            [&mut retuned, &mut untouched].map(|machine| machine.step(&setpoints));
            let (kick, pace) = (
                apart(&design, &retuned.commands, &untouched.commands),
                apart(&design, &moving.commands, &untouched.commands),
            );
            println!("{} {corner:?} drift {drift:.5} kick {kick:.4} pace {pace:.4}", design.name);
            assert!(
                drift < 0.005 && kick < 0.02 + 2.0 * pace,
                "{} {corner:?}: {drift} {kick} {pace}",
                design.name
            );
        }
    }
}

#[test]
fn the_loop_closes_from_manual_mode_without_a_jump() {
    for (design, setpoints) in cases() {
        let (chip, small) =
            (plan(&design).unwrap(), setpoints.iter().map(|it| it / 50.0).collect::<Vec<f64>>());
        let mut machine = Machine::new(&design, &chip, &design.nominal());
        let held: Vec<f32> =
            (0..design.inputs.len()).map(|i| span(&design, i) as f32 / 10.0).collect();
        machine.load = held.iter().map(|it| -f64::from(*it)).collect();
        machine.commands.clone_from(&held);
        machine.twin.manual(&held);
        machine.run(&small, 3);
        machine.twin.automatic();
        machine.step(&small);
        assert!(
            apart(&design, &machine.commands, &held) < 1e-4,
            "{}: {:?}",
            design.name,
            machine.commands
        );
        machine.run(&small, samples(&design, &chip, 200.0));
        assert!(
            (machine.outputs()[design.tracked[0]] / small[0] - 1.0).abs() < 0.01,
            "{}",
            design.name
        );
    }
}

#[test]
fn a_motor_keeps_within_its_voltage_circle_and_recovers_at_once() {
    let text = text_of("pmsm");
    let design =
        parse(&format!("{}output_length = 24", &text[..text.find("output = [").unwrap()])).unwrap();
    let chip = plan(&design).unwrap();
    for point in landmarks(&design) {
        let mut machine = Machine::new(&design, &chip, &point);
        for _ in 0..2000 {
            machine.step(&[-100.0, 300.0]);
            assert!(f64::from(machine.commands[0]).hypot(machine.commands[1].into()) <= 24.0);
        }
        assert!(machine.twin.is_limited());
        let outputs = machine.run(&[-5.0, 10.0], 200);
        assert!(
            (outputs[199][0] + 5.0).hypot(outputs[199][1] - 10.0) < 0.2,
            "{point:?}: {:?}",
            outputs[199]
        );
        machine.twin.set_length(0.5).unwrap();
        machine.step(&[-5.0, 10.0]);
        assert!(machine.commands[0].hypot(machine.commands[1]) <= 0.5);
    }
}

#[test]
fn a_fault_names_its_channel_and_gives_each_input_its_safe_value() {
    let faults = "[faults]\nsafe_output = [1, -2]\nmeasurement = { min = -50, max = 50 }\ninvalid_after = 1e-3\nstuck_after = 5e-3\nsaturated_after = 1e-2";
    let design = example("pmsm", faults);
    let chip = plan(&design).unwrap();
    let wobble = |k: usize| 1e-3 * (k % 2) as f32;
    type Sample = ([f32; 2], [f32; 2]);
    let cases: [(&dyn Fn(usize) -> Sample, _, _, _); 5] = [
        (&|_| ([0.0; 2], [0.0, f32::NAN]), 20, Fault::Invalid, Channel::Output(1)),
        (&|_| ([f32::INFINITY, 0.0], [0.0; 2]), 20, Fault::Invalid, Channel::Output(0)),
        (&|_| ([0.0; 2], [0.0, 51.0]), 20, Fault::Invalid, Channel::Output(1)),
        (&|k| ([0.0, 0.1], [wobble(k), 0.0]), 100, Fault::Stuck, Channel::Output(1)),
        (&|k| ([0.0, 1e3], [wobble(k), wobble(k)]), 200, Fault::Saturated, Channel::Input(1)),
    ];
    for (sample, patience, fault, channel) in cases {
        let mut twin = Machine::new(&design, &chip, &[0.0, 3e-4, 6e-4, 0.1]).twin;
        let lasted =
            (0..1000).position(|k| twin.step(&sample(k).0, &sample(k).1) == [1.0, -2.0]).unwrap()
                + 1;
        assert_eq!((twin.mode(), twin.faulty_channel()), (Mode::Faulted(fault), Some(channel)));
        assert!((patience..patience + 10).contains(&lasted), "{fault:?} after {lasted}");
        twin.automatic();
        assert_eq!((twin.mode(), twin.faulty_channel()), (Mode::Automatic, None));
    }
}

#[test]
fn no_sequence_of_calls_gives_a_command_outside_the_limits() {
    let mut random = fastrand::Rng::with_seed(19);
    for (design, _) in cases() {
        let (chip, points) = (plan(&design).unwrap(), landmarks(&design));
        let mut twin = Machine::new(&design, &chip, &points[0]).twin;
        for _ in 0..5000 {
            let mut any = |_| {
                if random.u8(..20) == 0 {
                    f32::from_bits(random.u32(..))
                } else {
                    random.f32() - 0.5
                }
            };
            let [x, y, z]: [[f32; 2]; 3] = std::array::from_fn(|_| std::array::from_fn(&mut any));
            match random.u8(..30) {
                0 => twin.manual(&z),
                1..4 => twin.automatic(),
                4 => twin.applied(&z),
                5 => twin.feed(random.bool().then_some((&z, &y))),
                6 => drop(twin.set_limits(0, -z[0].abs(), z[1])),
                7 => twin.retune(&rounded(&points[random.usize(..points.len())])).unwrap(),
                _ => {}
            }
            let commands = twin.step(&x, &y);
            assert!(
                commands.iter().enumerate().all(|(i, u)| f64::from(u.abs()) <= span(&design, i)),
                "{}: {commands:?}",
                design.name
            );
        }
    }
}
