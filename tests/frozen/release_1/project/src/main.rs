//! Retunes the controller of `design.toml` at three points of its range, and steps it.
//!
//! It prints by semihosting, which needs the emulator or a debugger: a board without one faults.

#![no_std]
#![no_main]

use cortex_m_rt::entry;
use cortex_m_semihosting::{debug, hprint, hprintln};

use controller::{Loop, Parameters, Refusal};

mod controller {
    include!(concat!(env!("OUT_DIR"), "/controller.rs"));
}

#[entry]
fn main() -> ! {
    for parameters in [Parameters::MIN, Parameters::NOMINAL, Parameters::MAX] {
        if let Err(refusal) = show(parameters) {
            hprintln!("{:?} is refused: {:?}", parameters, refusal);
            stop(debug::EXIT_FAILURE);
        }
    }
    stop(debug::EXIT_SUCCESS)
}

fn show(parameters: Parameters) -> Result<(), Refusal> {
    let mut control = Loop::nominal();

    // Call `retune` whenever the parameters change. If it refuses, the loop runs on as it was.
    control.retune(parameters)?;
    hprintln!("{:?}", parameters);
    hprintln!("  gamma_opt: {}", controller::gamma_opt(parameters)?);

    // Call `step` `controller::SAMPLE_RATE` times a second, as from a timer's interrupt, with the
    // reading of your sensor, and send what it returns to your actuator.
    let (setpoint, measured) = (1.0, 0.0);
    hprint!("  first outputs:");
    for _ in 0..5 {
        hprint!(" {}", control.step(setpoint, measured));
    }
    hprintln!();
    Ok(())
}

/// Ends the emulator with this status.
fn stop(status: debug::ExitStatus) -> ! {
    debug::exit(status);
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    hprintln!("{}", info);
    stop(debug::EXIT_FAILURE)
}
