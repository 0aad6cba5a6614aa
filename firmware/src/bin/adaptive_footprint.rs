//! As `footprint`, for the generated `Adaptive`, whole and split.

#![no_std]
#![no_main]

use core::hint::black_box;

use loopsmith_firmware::design::{Adaptive, AdaptiveLoop, Learner};

/// The linker keeps what this reaches.
#[unsafe(no_mangle)]
extern "C" fn _start() {
    black_box([
        Adaptive::new as *const (),
        Adaptive::restore as *const (),
        Adaptive::supply as *const (),
        Adaptive::step as *const (),
        Adaptive::manual as *const (),
        Adaptive::automatic as *const (),
        Adaptive::probe as *const (),
        Adaptive::uncertainty as *const (),
        AdaptiveLoop::evidence as *const (),
        AdaptiveLoop::follow as *const (),
        Learner::advise as *const (),
    ]);
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn generated_code_can_panic() -> !;
    }
    generated_code_can_panic()
}
