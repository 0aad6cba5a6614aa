//! The generated code alone. It is linked and never run.
//!
//! Its size is the controller's cost in flash, and that it links at all proves that the code cannot
//! panic: the panic handler calls a function that does not exist.

#![no_std]
#![no_main]

use core::hint::black_box;

#[cfg(all(feature = "estimator", not(feature = "multivariable")))]
use loopsmith_firmware::design::Estimator;
use loopsmith_firmware::design::Loop;

/// The linker keeps what this reaches.
#[unsafe(no_mangle)]
extern "C" fn _start() {
    black_box([
        Loop::nominal as *const (),
        Loop::retune as *const (),
        Loop::step as *const (),
        Loop::manual as *const (),
        Loop::automatic as *const (),
    ]);
    #[cfg(feature = "multivariable")]
    black_box(Loop::faulty_channel as *const ());
    #[cfg(all(feature = "estimator", not(feature = "multivariable")))]
    black_box([
        Estimator::new as *const (),
        Estimator::supply as *const (),
        Estimator::update as *const (),
        Estimator::parameters as *const (),
    ]);
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn generated_code_can_panic() -> !;
    }
    generated_code_can_panic()
}
