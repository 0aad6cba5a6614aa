//! The running controller, on the host's twin of the firmware.

use loopsmith_control::simulation::{Adaptation, Sample};
use loopsmith_control::{chip, weights};
use loopsmith_core::{Mode, Refusal};
use loopsmith_tests::firmware::{EXAMPLES, Firmware, largest};
use loopsmith_tests::{cases, example, first_version};

fn single(point: &[f64]) -> Vec<f32> {
    point.iter().map(|value| *value as f32).collect()
}

/// The largest distance from the setpoint in the last fifth of a run.
fn final_error(samples: &[Sample]) -> f64 {
    largest(samples[samples.len() * 4 / 5..].iter().map(|sample| sample.output - sample.setpoint))
}

/// A time in which each example settles, and a setpoint that it can reach.
fn scale(name: &str) -> (f64, f64) {
    [(0.01, 5.0), (1.0, 100.0), (2.0, 0.001), (3.0, 0.001), (10.0, 1.0), (400.0, 1.0)]
        [EXAMPLES.iter().position(|known| *known == name).unwrap()]
}

#[test]
fn step_responses_match_the_reference_values() {
    for name in EXAMPLES {
        let firmware = Firmware::new(&first_version(name));
        for case in cases("designs.json")
            .as_array()
            .unwrap()
            .iter()
            .filter(|case| case["design"] == format!("{name}.toml"))
        {
            let point: Vec<f32> = firmware
                .design
                .parameters()
                .iter()
                .map(|parameter| case["at"][&parameter.name].as_f64().unwrap() as f32)
                .collect();
            let mut twin = firmware.twin();
            twin.retune(&point).unwrap();
            let (response, expected) =
                (twin.step_response(256), case["step_response"].as_object().unwrap());
            let errors = expected.iter().map(|(k, value)| {
                f64::from(response[k.parse::<usize>().unwrap()]) - value.as_f64().unwrap()
            });
            assert!(
                largest(errors)
                    < 2e-4 * largest(expected.values().map(|value| value.as_f64().unwrap())),
                "{case}"
            );
            let gamma_opt: f64 = case["gamma_opt"].as_str().unwrap().parse().unwrap();
            assert!(
                (f64::from(firmware.chip.gamma_opt(&point).unwrap()) / gamma_opt - 1.0).abs()
                    < 1e-4
            );
        }
    }
}

#[test]
fn f32_carries_hard_designs_of_every_order() {
    // The range of k, the plant, the weight, the sample rate, and the method that should do.
    let designs = [
        ("1, max = 3", "3/(s - k)", "1", 1e3, "radicals"),
        ("1e-6, max = 3600", "1/(k*s + 1)", "10*(k*s + 1)/s", 1e3, "radicals"),
        ("1001, max = 1002", "(k - 1000)^3/(s*(s + (k - 1000)^2))", "1", 100.0, "radicals"),
        ("-2, max = 2", "3/((s + k)*(s/20 + 1))", "2*(s + 1)/s", 1e3, "closed form"),
        ("0.5, max = 2", "k/s + s/(s^2 + 4)", "1", 1e3, "closed form"),
        (
            "1, max = 10",
            "1/((k*s + 1)*(0.1*s + 1)*(0.02*s + 1))",
            "3*(k*s + 1)/s",
            1e3,
            "closed form",
        ),
        (
            "1e-6, max = 4e-6",
            "1/((k*s + 1)*(2e-7*s + 1)*(5e-7*s + 1))",
            "2*(s + 3e5)/s",
            5e7,
            "closed form",
        ),
        (
            "1800, max = 14400",
            "2/((k*s + 1)*(600*s + 1)*(120*s + 1))",
            "2*(s + 1/3600)/s",
            0.1,
            "closed form",
        ),
        ("0.5, max = 2", "k/(s^2*(s^2 + 2*k))", "1", 1e4, "closed form"),
        (
            "1800, max = 7200",
            "2/((k*s + 1)*(1e-6*s + 1)*(s + 1))",
            "20*(s + 0.001)/s",
            10.0,
            "Newton",
        ),
        ("0.5, max = 2", "1e-4*k/((s + 1)*(s + 2)*(s + 3))", "1", 100.0, "Newton"),
        ("0.5, max = 2", "16*k/(s*(s^2 + 0.4*s + 16)*(s/10 + 1))", "(s + 0.2)/s", 500.0, "Newton"),
        ("0.5, max = 2", "k/(s + 1)^6", "(s + 0.3)/s", 100.0, "Newton"),
        ("1, max = 2", "k^3/(s^2*(s^6 + 6*k*s^4 + 10*k^2*s^2 + 4*k^3))", "1", 200.0, "Newton"),
    ];
    for (range, tf, pre, rate, method) in designs {
        let text = format!(
            "parameters.k = {{ min = {range} }}\nplant.tf = \"{tf}\"\nweights.pre = \"{pre}\"\ncontroller.sample_rate = {rate}"
        );
        let design = weights::parse(&text).unwrap();
        let (chip, accuracy) =
            chip::checked(&design).unwrap_or_else(|error| panic!("{tf}: {error}"));
        assert!(
            accuracy.gamma_opt < 1e-4
                && accuracy.response < if design.order() > 6 { 1e-2 } else { 1e-3 },
            "{tf}: {accuracy:?}"
        );
        assert_eq!(chip.method(), method, "{tf}");
    }
}

#[test]
fn no_point_of_an_examples_box_is_refused() {
    let mut random = fastrand::Rng::with_seed(2);
    for name in EXAMPLES {
        let firmware = Firmware::example(name, "");
        let mut twin = firmware.twin();
        for _ in 0..10_000 {
            let point: Vec<f64> = firmware
                .design
                .parameters()
                .iter()
                .map(|parameter| parameter.range())
                .map(|[min, max]| min + (max - min) * random.f64())
                .collect();
            assert_eq!(twin.retune(&single(&point)), Ok(()), "{name} at {point:?}");
        }
    }
}

#[test]
fn a_refused_retune_and_a_bad_sample_change_nothing() {
    let firmware = Firmware::example("gimbal", "");
    let (mut calm, mut troubled) = (firmware.twin(), firmware.twin());
    for k in 0..200 {
        let measured = 1e-4 * (k as f32 * 0.3).sin();
        let output = calm.step(1e-4, measured);
        assert_eq!(troubled.step(1e-4, measured), output);
        assert_eq!(troubled.retune(&[0.02, f32::NAN]), Err(Refusal::NotANumber(1)));
        assert_eq!(troubled.retune(&[0.0401, 400.0]), Err(Refusal::OutOfRange(0)));
        assert_eq!(troubled.retune(&[-0.02, 400.0]), Err(Refusal::OutOfRange(0)));
        for (setpoint, measured) in
            [(0.0, f32::NAN), (f32::NAN, 0.0), (0.0, f32::INFINITY), (0.0, -3e38)]
        {
            assert_eq!(troubled.step(setpoint, measured), output);
        }
    }
}

/// The plant stays where it is, under a load. It has to be one that the new controller can hold.
#[test]
fn a_hand_over_between_any_two_corners_moves_the_output_by_under_a_percent() {
    for (name, load) in EXAMPLES.into_iter().zip([0.1, 0.03, 0.5, 0.3, 0.5, 0.5]) {
        let (firmware, (settling, setpoint)) = (Firmware::example(name, ""), scale(name));
        for to in firmware.corners() {
            let scenario = firmware.scenario(
                &format!("duration = {}\nsetpoint = {setpoint}\nload = {load}", 4.0 * settling),
                &to,
            );
            for from in firmware.corners() {
                // The loop settles with the controller that fits, and then visits the other for a hundredth of that time.
                let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Fixed);
                run.regulator().retune(&single(&to)).unwrap();
                let quarter = run.steps() as usize / 4;
                let steady = run.nth(2 * quarter).unwrap().unwrap();
                run.regulator().retune(&single(&from)).unwrap();
                let mut after: Vec<Sample> =
                    run.by_ref().take(quarter / 100).map(Result::unwrap).collect();
                run.regulator().retune(&single(&to)).unwrap();
                after.extend(run.map(Result::unwrap));
                let bump = largest(
                    after.iter().map(|sample| f64::from(sample.effort / steady.effort - 1.0)),
                );
                assert!(bump < 0.01, "{name} from {from:?} to {to:?} moves by {bump}");
            }
        }
    }
}

#[test]
fn a_lasting_hand_over_is_bumpless_with_or_without_an_integrator() {
    let designs = [
        ("k/(s*(s + 1))", "1"),
        ("1/(s*(s + 1))", "k"),
        ("1/(s*(s + 1))", "k*(s + 1)/(s + 0.1*k)"),
        ("1/(s + 1)", "k*(s + 1)/(s*(s/(10*k) + 1))"),
    ];
    for (tf, pre) in designs {
        let firmware = Firmware::new(&format!(
            "parameters.k = {{ min = 1, max = 2, nominal = 1 }}\nplant.tf = \"{tf}\"\nweights.pre = \"{pre}\"\ncontroller.sample_rate = 50"
        ));
        let scenario = firmware.scenario("duration = 9000\nsetpoint = 1\nload = 3", &[]);
        let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Fixed);
        let steady = run.nth(10_000).unwrap().unwrap();
        run.regulator().retune(&[2.0]).unwrap();
        let after: Vec<Sample> = run.map(Result::unwrap).collect();
        assert!(
            largest(after.iter().map(|sample| f64::from(sample.effort / steady.effort - 1.0)))
                < 0.01,
            "{tf} with {pre}"
        );
        // In the end it is the new controller, with nothing left of the old.
        let mut fresh = firmware.simulation(&scenario, firmware.twin(), Adaptation::Fixed);
        fresh.regulator().retune(&[2.0]).unwrap();
        assert!(
            (fresh.last().unwrap().unwrap().output - after.last().unwrap().output).abs() < 0.02,
            "{tf} with {pre}"
        );
    }
}

#[test]
fn limited_loops_settle_after_large_steps() {
    for (name, steps, duration) in
        [("gimbal", [0.1, 1.0], 8), ("maglev", [0.005, 0.01], 4), ("dc_motor", [300.0, 700.0], 2)]
    {
        for prefilter in ["", "prefilter = false", "prefilter = 'static'"] {
            let firmware = Firmware::example(name, prefilter);
            for (point, step) in firmware
                .corners()
                .into_iter()
                .chain([firmware.design.nominal()])
                .flat_map(|point| steps.map(|step| (point.clone(), step)))
            {
                let samples =
                    firmware.run(&format!("duration = {duration}\nsetpoint = {step}"), &point);
                assert!(
                    final_error(&samples) < 1e-3 * step,
                    "{name} {prefilter} at {point:?} after {step}: {}",
                    final_error(&samples)
                );
            }
        }
    }
}

#[test]
fn the_prefilter_keeps_overshoot_below_a_tenth() {
    // The observer leaves the spectral factor's poles, which at order 4 can be Butterworth's: 10.8%.
    let kinds = |name| [(name, "", 1.11), (name, "prefilter = 'static'", 1.1)];
    for (name, key, most) in EXAMPLES.into_iter().flat_map(kinds) {
        let (firmware, (duration, step)) = (Firmware::example(name, key), scale(name));
        for point in firmware.corners().into_iter().chain([firmware.design.nominal()]) {
            let samples =
                firmware.run(&format!("duration = {duration}\nsetpoint = {}", step / 10.0), &point);
            let peak =
                samples.iter().map(|sample| sample.output / sample.setpoint).fold(0.0, f64::max);
            assert!(
                peak < most && final_error(&samples) < 1e-3 * step,
                "{name} at {point:?} peaks at {peak}"
            );
        }
    }
}

#[test]
fn an_integrator_keeps_its_increments_when_sampling_is_very_fast() {
    let firmware = Firmware::new(
        "plant.tf = \"1/(s + 1)\"\nweights.pre = \"(s + 0.5)/s\"\ncontroller.sample_rate = 20000",
    );
    assert!(final_error(&firmware.run("duration = 60\nsetpoint = 1\nload = -1000", &[])) < 1e-3);
}

#[test]
fn an_unstable_controller_stays_bounded_while_saturated() {
    let with_weight = example("unstable_controller") + "[weights]\npre = \"(s + 0.1)/s\"";
    for text in [example("unstable_controller"), with_weight] {
        let firmware = Firmware::new(&text);
        assert!(
            largest(firmware.twin().step_response(40_000).into_iter().map(f64::from)) > 1e6,
            "the controller is unstable"
        );
        assert!(final_error(&firmware.run("duration = 100\nsetpoint = 0.01", &[])) < 1e-4);
        // An unbounded state would overflow, and could not follow the error when that turns.
        let mut twin = firmware.twin();
        let held = (0..1_000_000).map(|_| twin.step(0.0, -1e3)).last().unwrap();
        assert_eq!((held.abs(), twin.mode()), (10.0, Mode::Automatic));
        assert!((0..60_000).any(|_| twin.step(0.0, 1e3) == -held));
    }
}

#[test]
fn the_rate_limit_holds_and_the_loop_still_settles() {
    let samples =
        Firmware::example("dc_motor", "rate_limit = 200").run("duration = 2\nsetpoint = 400", &[]);
    let fastest =
        largest(samples.windows(2).map(|pair| f64::from(pair[1].effort - pair[0].effort) * 1e4));
    assert!(
        (199.0..200.1).contains(&fastest) && final_error(&samples) < 0.01,
        "{fastest} {}",
        final_error(&samples)
    );
}

#[test]
fn manual_to_automatic_is_bumpless() {
    for (name, manual, setpoint, duration) in [
        ("dc_motor", 3.0, 150.0, 2),
        ("process", 0.002, 1.0, 200),
        ("lqg", 0.0, 1.0, 20),
        ("heater", 30.0, 42.0, 2000),
    ] {
        let firmware = Firmware::example(name, "");
        let scenario =
            firmware.scenario(&format!("duration = {duration}\nsetpoint = {setpoint}"), &[]);
        let mut run = firmware.simulation(&scenario, firmware.twin(), Adaptation::Fixed);
        run.regulator().manual(manual);
        let open = run.nth(run.steps() as usize / 2).unwrap().unwrap();
        assert_eq!((open.effort, run.regulator().mode()), (manual, Mode::Manual));
        run.regulator().automatic();
        let closed: Vec<Sample> = run.map(Result::unwrap).collect();
        let reach = largest(closed.iter().map(|sample| f64::from(sample.effort - manual)));
        assert!(
            f64::from(closed[0].effort - manual).abs() < 1e-3 * reach
                && final_error(&closed) < 1e-3 * setpoint,
            "{name}: {:?}",
            closed[0]
        );
    }
}

/// With no error, the heater's output is the power that heats the flow to 40 °C, as a percentage.
#[test]
fn the_operating_point_feedforward_and_scaling_follow_the_parameters() {
    let firmware = Firmware::new(&example("heater").replace("rate_limit", "prefilter = false #"));
    let mut twin = firmware.twin();
    for (flow, inlet) in [(0.1, 15.0), (0.05, 25.0), (0.15, 5.0)] {
        twin.retune(&[flow, inlet]).unwrap();
        let percent = |degrees: f32| 4180.0 * flow * degrees / 300.0;
        assert!((twin.step(40.0, 4000.0) / percent(40.0 - inlet) - 1.0).abs() < 1e-5);
        assert!((twin.step(45.0, 4500.0) / percent(40.0 - inlet + 0.2 * 5.0) - 1.0).abs() < 1e-5);
    }
}

#[test]
fn an_inverted_actuator_leaves_the_loop_linear() {
    let linear =
        "plant.tf = \"1/(s + 1)\"\nweights.pre = \"2*(s + 1)/s\"\ncontroller.sample_rate = 100\n";
    let scenario =
        "duration = 50\nsetpoint = { steps = [[0, 0.5], [10, -0.3], [20, 50], [25, 1]] }";
    let expected = Firmware::new(linear).run(scenario, &[]);
    for polynomial in ["[1, 0.2, 0.5]", "[-2, 0, -1]", "[0, 0, 1]"] {
        let bent = Firmware::new(&format!(
            "{linear}actuator = {{ polynomial = {polynomial}, range = {{ min = -2, max = 2 }} }}"
        ))
        .run(scenario, &[]);
        assert!(
            largest(
                bent.iter()
                    .zip(&expected)
                    .take(2000)
                    .map(|(bent, expected)| bent.output - expected.output)
            ) < 1e-4,
            "{polynomial}"
        );
        assert!(
            largest(bent.iter().map(|sample| sample.effort.into())) == 2.0
                && final_error(&bent) < 0.01,
            "{polynomial}"
        );
    }
}

#[test]
fn f32_carries_a_chosen_weight_and_a_range_that_nears_a_multiple_root() {
    // A boost converter, in which the duty cycle enters as powers of 1 − D.
    for (duty, crossover) in [("0.3, max = 0.6", "500"), ("0.1, max = 0.95", "100*(1 - D)")] {
        let text = format!(
            "parameters = {{ R = {{ min = 5, max = 50 }}, D = {{ min = {duty} }} }}\n\
             constants.T = \"1e-4/(R*(1 - D)^2)\"\n\
             plant.tf = \"12/(1 - D)^2 * (1 - T*s)/(220e-6*R*T*s^2 + T*s + 1)\"\n\
             weights.crossover = \"{crossover}\"\ncontroller.sample_rate = 1e5"
        );
        let (_, accuracy) = chip::checked(&weights::parse(&text).unwrap()).unwrap();
        assert!(accuracy.gamma_opt < 1e-5, "{accuracy:?}");
    }
}
