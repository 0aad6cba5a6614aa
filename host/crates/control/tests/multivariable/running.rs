//! Limits, retunes, modes and faults.

use std::sync::LazyLock;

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

struct Case {
    text: String,
    design: Design,
    chip: Chip,
    /// Far enough to meet the limits or the governor.
    setpoints: Vec<f64>,
}

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let setpoints = [
        vec![-15.0, 15.0],
        vec![30.0],
        vec![8.0],
        vec![0.004, -0.003],
        vec![3.0, 3.0],
        vec![30.0],
        vec![12.0],
    ];
    let case = |(text, setpoints): (String, _)| {
        let design = parse(&text).unwrap();
        Case { chip: plan(&design).unwrap(), text, design, setpoints }
    };
    EXAMPLES
        .into_iter()
        .map(text_of)
        .chain([DRIVE.into(), HEATERS.into()])
        .zip(setpoints)
        .map(case)
        .collect()
});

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
    let mut poor = Vec::new();
    for Case { design, chip, setpoints, .. } in CASES.iter() {
        for (point, j) in
            landmarks(design).iter().flat_map(|point| (0..setpoints.len()).map(move |j| (point, j)))
        {
            let alone: Vec<f64> =
                (0..setpoints.len()).map(|k| f64::from(k == j) * setpoints[j]).collect();
            let outputs =
                Machine::new(design, chip, point).run(&alone, samples(design, chip, 200.0));
            let shares = outputs.iter().map(|y| y[design.tracked[j]] / setpoints[j]);
            let (least, most, last) =
                shares.fold((0.0, 0.0, 0.0), |(least, most, _), y| (y.min(least), y.max(most), y));
            if !(least > -0.05 && most < 1.15 && (last - 1.0).abs() < 0.01) {
                poor.push(format!("{} {point:?} {j}: {least} {most} {last}", design.name));
            }
        }
    }
    assert!(poor.is_empty(), "{poor:#?}");
}

#[test]
fn a_retune_leaves_a_loaded_loop_at_rest() {
    for Case { design, chip, setpoints, .. } in CASES.iter() {
        let small: Vec<f64> = setpoints.iter().map(|it| it / 10.0).collect();
        let mut steady = Machine::new(design, chip, &design.nominal());
        steady.load = (0..design.inputs.len()).map(|i| span(design, i) / 5.0).collect();
        steady.run(&small, samples(design, chip, 400.0));
        // A controller for another plant may not hold this one, so the plant is left where it is.
        let (setpoint, output) = (rounded(&small), rounded(&steady.outputs()));
        for corner in landmarks(design) {
            let mut twin = steady.twin.clone();
            twin.retune(&rounded(&corner)).unwrap();
            let drift = (0..samples(design, chip, 1.0))
                .map(|_| apart(design, &twin.step(&setpoint, &output), &steady.commands));
            let drift = drift.fold(0.0, f64::max);
            assert!(drift < 0.005, "{} {corner:?}: {drift}", design.name);
        }
    }
}

/// Another controller moves on at another rate. With fast sampling, that cannot pass for a jump.
#[test]
fn a_retune_does_not_kick_a_moving_loop() {
    for Case { text, setpoints, .. } in CASES.iter() {
        let (head, tail) = text.split_once("sample_rate = ").unwrap();
        let digits = tail.find(|it: char| !it.is_ascii_digit()).unwrap();
        let design =
            parse(&format!("{head}sample_rate = {}00{}", &tail[..digits], &tail[digits..]))
                .unwrap();
        let chip = plan(&design).unwrap();
        let mut moving = Machine::new(&design, &chip, &design.nominal());
        moving.run(setpoints, samples(&design, &chip, 2.0));
        for corner in landmarks(&design) {
            let (mut retuned, mut untouched) = (moving.clone(), moving.clone());
            retuned.twin.retune(&rounded(&corner)).unwrap();
            retuned.step(setpoints);
            untouched.step(setpoints);
            let kick = apart(&design, &retuned.commands, &untouched.commands);
            assert!(kick < 0.01, "{} {corner:?}: {kick}", design.name);
        }
    }
}

#[test]
fn the_loop_closes_from_manual_mode_without_a_jump() {
    for Case { design, chip, setpoints, .. } in CASES.iter() {
        let small: Vec<f64> = setpoints.iter().map(|it| it / 50.0).collect();
        let mut machine = Machine::new(design, chip, &design.nominal());
        let held: Vec<f32> =
            (0..design.inputs.len()).map(|i| span(design, i) as f32 / 10.0).collect();
        machine.load = held.iter().map(|it| -f64::from(*it)).collect();
        machine.commands.clone_from(&held);
        machine.twin.manual(&held);
        machine.run(&small, 3);
        machine.twin.automatic();
        machine.step(&small);
        assert!(
            apart(design, &machine.commands, &held) < 1e-4,
            "{}: {:?}",
            design.name,
            machine.commands
        );
        machine.run(&small, samples(design, chip, 200.0));
        assert!(
            (machine.outputs()[design.tracked[0]] / small[0] - 1.0).abs() < 0.01,
            "{}",
            design.name
        );
    }
}

#[test]
fn a_motor_keeps_within_its_voltage_circle_and_does_not_wind_up() {
    let text = text_of("pmsm");
    let text = &text[..text.find("output = [").unwrap()];
    let [design, unlimited] =
        [&format!("{text}output_length = 24"), text].map(|it| parse(it).unwrap());
    let [chip, unlimited_chip] = [&design, &unlimited].map(|it| plan(it).unwrap());
    for point in landmarks(&design) {
        let mut machine = Machine::new(&design, &chip, &point);
        for _ in 0..2000 {
            machine.step(&[-100.0, 300.0]);
            assert!(f64::from(machine.commands[0]).hypot(machine.commands[1].into()) <= 24.0);
        }
        assert!(machine.twin.is_limited());
        // It comes back about as a loop without limits does from the same currents.
        let mut free = Machine::new(&unlimited, &unlimited_chip, &point);
        free.run(&machine.outputs(), 2000);
        let miss = |machine: &mut Machine<'_>| {
            machine
                .run(&[-5.0, 10.0], 400)
                .iter()
                .map(|y| (y[0] + 5.0).hypot(y[1] - 10.0))
                .sum::<f64>()
        };
        let (own, linear) = (miss(&mut machine), miss(&mut free));
        assert!(own < 2.0 * linear, "{point:?}: {own} beside {linear}");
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
    for Case { design, chip, .. } in CASES.iter() {
        let points = landmarks(design);
        let mut twin = Machine::new(design, chip, &points[0]).twin;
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
                commands.iter().enumerate().all(|(i, u)| f64::from(u.abs()) <= span(design, i)),
                "{}: {commands:?}",
                design.name
            );
        }
    }
}
