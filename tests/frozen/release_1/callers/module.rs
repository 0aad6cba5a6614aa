//! A program that uses the whole interface of a generated module, and the types that the module
//! shares with `loopsmith-core`. It prints the bits of every result.

#![deny(warnings)]
#![forbid(unsafe_code)]

mod dc_motor;

use std::convert::Infallible;
use std::fmt::Debug;

use dc_motor::{Estimator, Fault, Loop, Mode, Parameters, Range, Refusal, Tuning};

struct Channel(u16);

impl embedded_hal::pwm::ErrorType for Channel {
    type Error = Infallible;
}

impl embedded_hal::pwm::SetDutyCycle for Channel {
    fn max_duty_cycle(&self) -> u16 {
        1000
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Infallible> {
        self.0 = duty;
        Ok(())
    }
}

fn plain_data<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}

const RATE: f32 = dc_motor::SAMPLE_RATE;
const DELAY: u32 = dc_motor::DELAY_SAMPLES;
const LIMITS: loopsmith_core::Range<f32> = dc_motor::OUTPUT;
const SENSOR: Range<f32> = dc_motor::SENSOR;
const SAFE: f32 = dc_motor::SAFE_OUTPUT;
const HASH: u64 = dc_motor::HASH;
const VALUES: [f32; 2] = Parameters::from_array([4e-5, 1.2]).to_array();
const UNTAUGHT: Estimator = Estimator::new();

fn main() -> Result<(), loopsmith_core::Refusal> {
    plain_data::<(Parameters, Tuning, Loop, Estimator, Mode, Fault, Refusal, Range<f32>)>();
    assert_eq!((RATE, DELAY, SAFE), (10_000.0, 1, 0.0));
    assert_eq!((LIMITS, SENSOR), (Range { min: -24.0, max: 24.0 }, Range { min: 0.0, max: 1.0 }));
    assert!(LIMITS.contains(LIMITS.clamp(30.0)) && Range::<f32>::FINITE.contains(1e30));
    assert_eq!((Parameters::default(), VALUES), (Parameters::NOMINAL, [4e-5, 1.2]));
    assert_eq!(Parameters::MIN, Parameters { j: 1e-5, r: 1.0 });
    assert_eq!(Parameters::MAX, Parameters { j: 2e-4, r: 1.6 });
    assert!((dc_motor::gamma_opt(Parameters::NOMINAL)? - 1.5033).abs() < 2e-4);
    println!("{HASH:x}");

    let (mut running, mut estimator, mut speed) = (Loop::nominal(), UNTAUGHT, 0.0_f32);
    assert_eq!(estimator, Estimator::default());
    assert_eq!(running.retune(Parameters { j: 4e-5, r: f32::NAN }), Err(Refusal::NotANumber(1)));
    assert_eq!(Tuning::new(Parameters { j: 1.0, r: 1.2 }), Err(Refusal::OutOfRange(0)));
    let _: [&dyn std::error::Error; 8] = [
        &Refusal::NoConvergence,
        &Refusal::NotStabilising,
        &Refusal::GammaTooSmall,
        &Refusal::NotFinite,
        &Fault::Invalid,
        &Fault::Stuck,
        &Fault::Saturated,
        &Fault::Overflow,
    ];
    estimator.supply(Parameters { r: 1.3, ..Parameters::NOMINAL })?;

    let mut learned: bool = false;
    for k in 0..8000 {
        match k {
            3000 => running.manual(2.0),
            3100 => running.automatic(),
            _ if k % 100 == 0 => running.retune(estimator.parameters())?,
            _ if k % 100 == 50 => running.adopt(&Tuning::new(estimator.parameters())?),
            _ => {}
        }
        match running.mode() {
            Mode::Automatic => assert!(!(3000..3100).contains(&k)),
            Mode::Manual => assert!((3000..3100).contains(&k)),
            Mode::Faulted(fault) => panic!("{fault}"),
        }
        let output: f32 = running.step(if k % 1000 < 500 && k < 6000 { 100.0 } else { 50.0 }, speed);
        estimator.update(output, speed);
        learned |= estimator.is_learning();
        speed += 0.025 * (output - 0.03 * speed);
        println!("{:08x} {:08x}", output.to_bits(), estimator.estimate().j.to_bits());
    }
    let covariance: Option<[[f32; 1]; 1]> = estimator.covariance();
    assert!(learned && covariance.is_some() && (speed - 50.0).abs() < 0.5);

    let output = (0..1000).fold(1.0, |_, _| running.step(0.0, f32::NAN));
    let mode: loopsmith_core::Mode = running.mode();
    assert_eq!((mode, output), (Mode::Faulted(loopsmith_core::Fault::Invalid), SAFE));
    let mut channel = Channel(0);
    assert_eq!(loopsmith_core::set_duty(&mut channel, &dc_motor::OUTPUT, 12.0), Ok(()));
    assert_eq!(channel.0, 750);
    Ok(())
}
