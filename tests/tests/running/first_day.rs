//! Power-up, feedforward, limits that move, cascades, angles and plants in z.

use loopsmith_control::chip::Twin;
use loopsmith_control::simulation::{Adaptation, Sample};
use loopsmith_control::{response, synthesis, weights};
use loopsmith_core::{Fault, Mode, Range, Refusal};
use loopsmith_tests::firmware::{Firmware, largest};
use loopsmith_tests::{example, first_version};
use num_complex::Complex64;

fn worst_error(samples: &[Sample]) -> f64 {
    largest(samples.iter().map(|sample| sample.setpoint - sample.output))
}

#[test]
fn power_up_does_not_kick_a_plant_that_is_at_its_setpoint() {
    for name in ["gimbal", "maglev", "process"] {
        let old = first_version(name).replace("[controller]", "[controller]\nprefilter = true");
        for firmware in [Firmware::new(&old), Firmware::example(name, "")] {
            let mut twin = firmware.twin();
            twin.step(f32::NAN, 0.0);
            assert!((0..100).all(|_| twin.step(3.0, 3.0) == 0.0), "{name}");
        }
    }
}

#[test]
fn a_retune_at_any_time_of_a_transient_leaves_the_output_on_its_course() {
    for text in [
        example("arm"),
        example("arm").replace("version = 2", ""),
        example("gimbal"),
        example("lqg"),
    ] {
        let firmware = Firmware::new(&text);
        let scenario = firmware.scenario("duration = 0.3\nsetpoint = 0.5", &[]);
        let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Fixed);
        let point: Vec<f32> = firmware.design.nominal().iter().map(|it| 1.3 * *it as f32).collect();
        let (mut bump, mut reach) = (0.0_f64, 0.0_f64);
        while let Some(Ok(sample)) = run.next() {
            let [mut kept, mut retuned] = [(); 2].map(|()| run.regulator().clone());
            retuned.retune(&point).unwrap();
            let [kept, retuned] =
                [&mut kept, &mut retuned].map(|it| it.step(0.5, sample.output as f32));
            (bump, reach) = (bump.max((kept - retuned).abs().into()), reach.max(kept.abs().into()));
        }
        assert!(bump < 0.02 * reach, "{bump} of {reach} in {text}");
    }
}

/// A crane's weight has a lead, so a step asks for a spike that the rate limit cannot give.
#[test]
fn a_spike_under_a_rate_limit_does_not_send_the_plant_the_wrong_way() {
    let crane = Firmware::new(
        "version = 2\nplant.tf = '9.81/(s*(5*s^2 + 0.05*s + 9.81))/(0.3*s + 1)'\nweights.crossover = 0.6\n\
         controller = { sample_rate = 20, output = { min = -1, max = 1 }, rate_limit = 1 }",
    );
    for size in [0.2, 0.5, 8.0] {
        let samples = crane.run(&format!("duration = 80\nsetpoint = {size}"), &[]);
        assert!(
            samples.iter().all(|sample| (-0.01..1.15).contains(&(sample.output / size))),
            "{size}"
        );
        assert!(worst_error(&samples[1400..]) < 0.01 * size);
    }
}

#[test]
fn feedforward_cancels_a_known_load_and_stays_inside_the_limits() {
    let arm = Firmware::example("arm", "");
    let load = "duration = 3\nload = '3*sin(10*t)'";
    let [blind, told] = ["", "feedforward = '-3*sin(10*t)'"]
        .map(|fed| worst_error(&arm.run(&format!("{load}\n{fed}"), &[])));
    // It arrives 1.5 samples late, which leaves 0.75% of the load.
    assert!(told < 0.01 * blind, "{told} {blind}");

    let mut twin = arm.twin();
    twin.feed(Some((100.0, 0.0)));
    assert_eq!((twin.step(0.0, 0.0), twin.is_limited()), (5.0, true));
    twin.feed(Some((f32::NAN, 0.0)));
    assert!((0..10).all(|_| twin.step(1.0, 0.0) == 5.0));
}

/// With two integrators in the loop, plain feedback follows a ramp with no error.
#[test]
fn a_ramp_is_followed_with_its_rate_fed_forward_or_with_the_prefilter_off() {
    let late = |keys: &str, fed: &str| {
        let samples = Firmware::example("arm", keys)
            .run(&format!("duration = 5\nsetpoint = 't'\n{fed}"), &[]);
        worst_error(&samples[8000..])
    };
    assert!(late("", "") > 0.05);
    assert!(late("", "setpoint_rate = 1") < 1e-4 && late("prefilter = false", "") < 1e-4);
}

#[test]
fn limits_follow_the_bus_voltage() {
    let firmware = Firmware::example("current_loop", "");
    let samples = firmware.run(
        "duration = 0.06\nsetpoint = { steps = [[0, 30], [0.04, 5]] }\nparameters.Vbus = { steps = [[0, 40], [0.02, 12]] }\nretune_every = 5e-5",
        &[],
    );
    let most =
        |from: usize, to: usize| largest(samples[from..to].iter().map(|it| it.effort.into()));
    assert_eq!([most(0, 400), most(401, 1200)], [40.0, 12.0]);
    // 12 V drive 24 A through 0.5 Ω, and nothing has wound up by the time that less is asked for.
    assert!((samples[799].output - 24.0).abs() < 0.01 && samples[802].effort < 0.0);
    assert!(worst_error(&samples[900..]) < 0.1);
}

#[test]
fn limits_can_be_narrowed_at_run_time_and_never_widened() {
    let firmware = Firmware::example("arm", "");
    let mut twin = firmware.twin();
    let push = |twin: &mut Twin<'_>| (0..500).map(|_| twin.step(100.0, 0.0)).last().unwrap();
    assert_eq!(push(&mut twin), 5.0);
    twin.set_limits(-1.0, 2.0).unwrap();
    assert_eq!((twin.step(f32::NAN, 0.0), push(&mut twin)), (2.0, 2.0));
    assert_eq!(twin.set_limits(f32::NAN, 1.0), Err(Refusal::NotANumber(0)));
    assert_eq!(twin.set_limits(1.0, 0.0), Err(Refusal::OutOfRange(0)));
    twin.retune(&[0.02]).unwrap();
    assert_eq!(twin.limits(), Range { min: -1.0, max: 2.0 });
    twin.set_limits(1.0, f32::INFINITY).unwrap();
    assert_eq!(push(&mut twin), 5.0);
    let last = (0..10_000).map(|_| twin.step(f32::NAN, 0.0)).last();
    assert_eq!((last, twin.mode()), (Some(0.0), Mode::Faulted(Fault::Invalid)));

    // The governor brakes for the limits in force: the move is that of a design that has them.
    let scenario = "duration = 3\nsetpoint = 10";
    let weak =
        Firmware::new(&example("arm").replace("-5", "-1").replace("= 5", "= 1")).run(scenario, &[]);
    let (scenario, mut twin) = (firmware.scenario(scenario, &[]), firmware.twin());
    twin.set_limits(-1.0, 1.0).unwrap();
    assert!(firmware.simulation(&scenario, twin, Adaptation::Told).map(Result::unwrap).eq(weak));
}

/// The inner loop of a cascade gives at most 0.2, where the outer one may ask for 5.
#[test]
fn an_outer_loop_that_is_told_what_was_applied_does_not_wind_up() {
    let firmware = Firmware::new(
        "version = 2\nplant.tf = '1/s'\nweights.crossover = 1\ncontroller = { sample_rate = 100, delay_samples = 0, output = { min = -5, max = 5 } }",
    );
    let overshoot = |tells: bool| {
        let (mut twin, mut level, mut peak) = (firmware.twin(), 0.0_f32, 0.0_f32);
        for _ in 0..10_000 {
            let flow = twin.step(4.0, level).clamp(-0.2, 0.2);
            if tells {
                twin.applied(flow);
                twin.applied(f32::NAN);
            }
            level += 0.01 * flow;
            peak = peak.max(level);
        }
        peak / 4.0 - 1.0
    };
    assert!(
        overshoot(true).abs() < 0.03 && overshoot(false) > 0.2,
        "{:?}",
        [true, false].map(overshoot)
    );
}

#[test]
fn an_angle_that_wraps_goes_the_short_way_as_one_that_does_not() {
    let wrapping = Firmware::example("turntable", "");
    let plain = Firmware::new(&example("turntable").replace("wrap =", "# wrap ="));
    let steps = |last: &str| {
        format!("duration = 6\nload = 0.1\nsetpoint = {{ steps = [[0, 2.8], [2, {last}]] }}")
    };
    let turned = wrapping.run(&steps("-2.8], [4, 43"), &[]);
    let expected = plain.run(&steps("'2*pi - 2.8'], [4, '43 - 12*pi'"), &[]);
    assert!(largest(turned.iter().zip(&expected).map(|(x, y)| x.output - y.output)) < 1e-4);
    assert!(worst_error(&turned[turned.len() - 10..]) < 1e-3);

    let spinning = wrapping.run("duration = 20\nsetpoint = '8*t'\nsetpoint_rate = 8", &[]);
    assert!(worst_error(&spinning[spinning.len() / 2..]) < 1e-3);
}

const IN_Z: [&str; 4] = [
    "tf = '(0.02*z + 0.015)/(z^2 - 1.7*z + 0.72)/z^4'",
    "num = [0.02, 0.015]\nden = [1, -1.7, 0.72, 0, 0, 0, 0]\nsample_time = 0.01",
    "gain = 0.02\nzeros = [-0.75]\npoles = [0.8, 0.9]\ndelay = 0.04\nsample_time = 0.01",
    "a = '[1.7, -0.72; 1, 0]'\nb = '[1; 0]'\nc = '[0.02, 0.015]'\ndelay = 0.04\nsample_time = 0.01",
];

#[test]
fn a_plant_in_z_follows_its_difference_equation_in_every_form() {
    for plant in IN_Z {
        let firmware = Firmware::new(&format!(
            "version = 2\nweights.crossover = 8\ncontroller.sample_rate = 100\n[plant]\n{plant}"
        ));
        let samples = firmware.run("duration = 3\nsetpoint = 1", &[]);
        let misfit = samples.windows(8).map(|past| {
            let (y, u) = (|k: usize| past[7 - k].output, |k: usize| f64::from(past[7 - k].effort));
            y(0) - 1.7 * y(1) + 0.72 * y(2) - 0.02 * u(6) - 0.015 * u(7)
        });
        assert!(largest(misfit) < 1e-12 && worst_error(&samples[150..]) < 0.01, "{plant}");

        let design = &firmware.design;
        let solved = synthesis::approximate(design, &[]).unwrap();
        let (margins, (num, den)) =
            (response::margins(design, &[], &solved).unwrap(), solved.controller().unwrap());
        let z = Complex64::cis(margins.crossover.unwrap() / 100.0);
        let at = |p: &[f64]| {
            p.iter().fold(Complex64::ZERO, |sum, it| sum * 200.0 * (z - 1.0) / (z + 1.0) + it)
        };
        let open = (0.02 * z + 0.015) / (z * z - 1.7 * z + 0.72) / z.powi(5) * at(&num) / at(&den);
        assert!(
            (open.norm() - 1.0).abs() < 1e-9
                && (margins.crossover.unwrap() / 8.0 - 1.0).abs() < 0.01
        );
        assert!(((-open).arg().to_degrees() - margins.phase_margin_deg.unwrap()).abs() < 1e-6);
    }
}

/// The margins with a part of a sample's delay are those with the same time as the plant's dead time.
#[test]
fn delay_samples_may_be_any_number_up_to_two() {
    for samples in [0.3, 1.5, 2.0] {
        let [own, plants] = [(samples, 0.0), (0.0, samples / 50.0)].map(|(samples, seconds)| {
            let text = format!("plant = {{ tf = '4/s', delay = {seconds}, pade = 0 }}\ncontroller = {{ sample_rate = 50, delay_samples = {samples} }}");
            Firmware::new(&text).run("duration = 2\nsetpoint = 1", &[])
        });
        // The first output comes at that time, and the plant integrates it until the next sample.
        let first = own.iter().position(|sample| sample.output != 0.0).unwrap();
        let expected = 4.0 * f64::from(own[0].effort) * (first as f64 - samples) / 50.0;
        assert!((own[first].output / expected - 1.0).abs() < 1e-9);
        assert!(largest(own.iter().zip(&plants).map(|(x, y)| x.output - y.output)) < 1e-6);
    }
}

#[test]
fn mistakes_in_these_keys_are_named() {
    let cases = [
        ("plant.tf = '1/(z - 0.5)'", "needs a sample rate"),
        (
            "plant = { tf = '1/(z - 0.5)', sample_time = 0.1 }\ncontroller.sample_rate = 20",
            "its own sample rate",
        ),
        ("plant = { tf = '1/(s + 1)', sample_time = 0.1 }", "formula in z"),
        ("plant = { tf = 'z/(z - 0.5)', sample_time = 0.1 }", "same sample"),
        ("plant = { tf = '1/(z + 1)', sample_time = 0.1 }", "z = -1"),
        ("plant = { tf = '1/(z - 0.5)', sample_time = 0.1, delay = 0.15 }", "whole number"),
        (
            "plant = { tf = '1/(z - 0.5)', sample_time = 0.1 }\ncontroller.delay_samples = 0.5",
            "0, 1 or 2",
        ),
        ("plant = { tf = '(z - 2)/(z - 2)/(z - 0.5)', sample_time = 0.1 }", "cancels a pole"),
        ("plant.tf = '1/s'\ncontroller.design_for = 'sample'", "cannot be `sample`"),
        ("plant.tf = '1/s'\ncontroller.prefilter = 'true'", "cannot be `true`"),
        ("plant.tf = '1/s'\ncontroller = { wrap = 360, feedforward = 1 }", "wrap"),
        (
            "plant.tf = '1/s'\nparameters.v = { min = -1, max = 3 }\ncontroller.output = { min = 0, max = 'v' }",
            "at v = -1",
        ),
        (
            "version = 2\nplant.tf = '1/s'\nweights.crossover = 40\ncontroller.sample_rate = 10",
            "half the sample rate",
        ),
    ];
    for (text, words) in cases {
        let error = weights::parse(text).and_then(|design| synthesis::check(&design)).unwrap_err();
        assert!(error.message().contains(words) && error.place().is_some(), "{text}: {error}");
    }
    // A parameter may still be called z.
    weights::parse("parameters.z = { min = 1, max = 2 }\nplant.tf = '1/(s + z)'").unwrap();
}
