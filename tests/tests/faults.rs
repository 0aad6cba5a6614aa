//! Bad signals and bad parameters, on the generated modules themselves.

use loopsmith_control::chip::EstimatorTwin;
use loopsmith_core::{Fault, Mode, Range, set_duty};
use loopsmith_modules::{dc_motor, gimbal, heater, two_mass};
use loopsmith_tests::firmware::Firmware;

/// Mostly a value from `min` to `max`, and else any bits at all.
pub fn hostile(random: &mut fastrand::Rng, min: f32, max: f32) -> f32 {
    match random.u8(..8) {
        0 | 1 => f32::from_bits(random.u32(..)),
        2 => random
            .choice([
                f32::NAN,
                f32::INFINITY,
                f32::NEG_INFINITY,
                f32::MAX,
                -0.0,
                1e-45,
                1e18,
                min,
                max,
            ])
            .unwrap(),
        _ => min + (max - min) * random.f32(),
    }
}

/// The compiled module and the host's twin get the same abuse, and must stay safe and equal.
macro_rules! survives_arbitrary_bits {
    ($($module:ident: $signal:expr),*) => {$(
        #[test]
        fn $module() {
            use $module::{Loop, OUTPUT, Parameters};
            let firmware = Firmware::example(stringify!($module), "");
            let (mut running, mut twin, mut random) = (Loop::nominal(), firmware.twin(), fastrand::Rng::with_seed(3));
            let (min, max, mut accepted, mut closed) = (Parameters::MIN.to_array(), Parameters::MAX.to_array(), 0, 0);
            for _ in 0..100_000 {
                let values = std::array::from_fn(|i| hostile(&mut random, min[i], max[i]));
                let (before, outcome) = (format!("{:?}", running.mode()), running.retune(Parameters::from_array(values)));
                assert_eq!(outcome.is_ok(), (0..values.len()).all(|i| (min[i]..=max[i]).contains(&values[i])), "{values:?}");
                assert_eq!((outcome, before), (twin.retune(&values), format!("{:?}", running.mode())));
                accepted += u32::from(outcome.is_ok());

                let [setpoint, measured] = [(); 2].map(|()| hostile(&mut random, 0.0, $signal));
                let output = running.step(setpoint, measured);
                assert!(output.is_finite() && OUTPUT.contains(output) && output == twin.step(setpoint, measured), "{output}");
                closed += u32::from(running.mode() == Mode::Automatic);
                match random.u8(..100) {
                    0 => (running.manual(setpoint), twin.manual(setpoint)),
                    1..10 => (running.automatic(), twin.automatic()),
                    _ => ((), ()),
                };
            }
            assert!(accepted > 20_000 && closed > 50_000);
        }
    )*};
}

mod arbitrary_bits_in {
    use super::*;
    survives_arbitrary_bits!(dc_motor: 300.0, gimbal: 0.1, heater: 9000.0, two_mass: 1.0);
}

#[test]
fn the_estimator_survives_arbitrary_bits_and_equals_its_twin() {
    let firmware = Firmware::example("dc_motor", "");
    let (mut running, mut estimator, mut twin) = (
        dc_motor::Loop::nominal(),
        dc_motor::Estimator::new(),
        EstimatorTwin::new(&firmware.chip).unwrap(),
    );
    let (mut random, mut learnt) = (fastrand::Rng::with_seed(4), 0);
    for k in 0..400_000 {
        let measured = if random.u16(..5000) == 0 {
            hostile(&mut random, 0.0, 1e6)
        } else {
            50.0 * (k as f32 * 0.01).sin()
        };
        let output = running.step(0.0, measured);
        estimator.update(output, measured);
        twin.update(output, measured);
        assert!(
            (1e-5..=2e-4).contains(&estimator.estimate().j)
                && (1e-5..=2e-4).contains(&estimator.parameters().j)
        );
        assert_eq!(estimator.estimate().j, twin.estimate()[0]);
        learnt += u32::from(estimator.is_learning());
    }
    assert!(learnt > 10_000 && estimator.covariance().unwrap()[0][0] == twin.covariance()[0]);
}

/// The sample at which the heater gives up, and why. It then stays at its safe output until it is told otherwise.
fn first_fault(setpoint: f32, mut measured: impl FnMut(u32) -> f32) -> Option<(u32, Fault)> {
    let mut running = heater::Loop::nominal();
    let (sample, output, fault) =
        (1..10_000).find_map(|k| match (running.step(setpoint, measured(k)), running.mode()) {
            (output, Mode::Faulted(fault)) => Some((k, output, fault)),
            _ => None,
        })?;
    assert_eq!(
        (output, running.step(41.0, 4000.0), running.mode()),
        (0.0, 0.0, Mode::Faulted(fault))
    );
    running.automatic();
    let resumed = [running.step(41.0, 4000.0), running.step(41.0, 4000.1)];
    assert!(
        resumed[0] < 0.01 && resumed[1] > resumed[0] && running.mode() == Mode::Automatic,
        "{resumed:?}"
    );
    Some((sample, fault))
}

/// At 5 Hz, the design's 2, 120 and 600 seconds are 10, 600 and 3,000 samples.
#[test]
fn a_lasting_fault_takes_the_output_to_its_safe_value() {
    let flicker = |k: u32| (k % 2) as f32;
    for bad in [f32::NAN, f32::INFINITY, 12_001.0] {
        assert_eq!(
            first_fault(40.0, |k| if k > 100 { bad } else { 4000.0 }),
            Some((110, Fault::Invalid))
        );
        assert_eq!(first_fault(40.0, |k| if k % 10 > 0 { bad } else { 4000.0 }), None);
    }
    assert_eq!(first_fault(40.0, |_| 3990.0), Some((601, Fault::Stuck)));
    let (sample, fault) = first_fault(90.0, |k| 4000.0 + flicker(k)).unwrap();
    assert!((3000..3200).contains(&sample) && fault == Fault::Saturated);
    assert_eq!(first_fault(40.0, |k| 3999.5 + flicker(k)), None);
}

#[test]
fn long_saturation_leaves_nothing_to_unwind() {
    let recovery = |saturated: usize| {
        let mut running = dc_motor::Loop::nominal();
        assert_eq!((0..saturated).map(|_| running.step(1000.0, 700.0)).last(), Some(24.0));
        (0..10_000).position(|_| running.step(690.0, 700.0) < 24.0).unwrap()
    };
    assert!(recovery(2_000_000) < 20 && recovery(2_000_000) == recovery(10_000));
}

#[test]
fn an_unstable_controller_without_limits_stops_before_its_output_overflows() {
    let firmware = Firmware::new(
        "plant.tf = \"(s - 1)/(s*(s - 2))\"\ncontroller.sample_rate = 2000\nfaults.safe_output = 0.5",
    );
    let mut twin = firmware.twin();
    assert!((0..100_000).all(|_| twin.step(1.0, 0.0).is_finite()));
    assert_eq!((twin.mode(), twin.step(0.0, 0.0)), (Mode::Faulted(Fault::Overflow), 0.5));
}

#[test]
fn the_duty_cycle_spans_the_output_limits() {
    struct Channel(u16);
    impl embedded_hal::pwm::ErrorType for Channel {
        type Error = std::convert::Infallible;
    }
    impl embedded_hal::pwm::SetDutyCycle for Channel {
        fn max_duty_cycle(&self) -> u16 {
            1000
        }
        fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Self::Error> {
            self.0 = duty;
            Ok(())
        }
    }
    for (output, duty) in
        [(-24.0, 0), (0.0, 500), (12.0, 750), (24.0, 1000), (99.0, 1000), (-99.0, 0)]
    {
        let mut channel = Channel(1);
        let Ok(()) = set_duty(&mut channel, &Range { min: -24.0, max: 24.0 }, output);
        assert_eq!(channel.0, duty);
    }
}

#[test]
fn the_chips_functions_agree_with_the_hosts() {
    use loopsmith_core::math;
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..100_000 {
        let (angle, unit, any) = (
            12_000.0 * random.f32() - 6000.0,
            2.0 * random.f32() - 1.0,
            10_f32.powf(60.0 * random.f32() - 30.0),
        );
        let off = |found: f32, expected: f64| (f64::from(found) - expected).abs();
        assert!(
            off(math::sin(angle), f64::from(angle).sin())
                .max(off(math::cos(angle), f64::from(angle).cos()))
                < 2e-7,
            "{angle}"
        );
        assert!(
            off(math::asin(unit), f64::from(unit).asin())
                .max(off(math::acos(unit), f64::from(unit).acos()))
                < 5e-7,
            "{unit}"
        );
        assert!(off(math::sqrt(any) / any.sqrt(), 1.0) < 2e-7, "{any}");
    }
}
