//! The board image: a timer interrupt runs the loop, and everything else runs below it.
//!
//! The main loop learns, derives controllers, answers the host, drains the log and feeds the watchdog.
//! It reaches the loop only through queues, so a step never sees half a controller.

#![no_std]
#![no_main]

mod control;

use heapless::spsc::{Consumer, Producer, Queue};
use loopsmith_core::Mode;
use loopsmith_core::link::{Reply, Request, Status};
use loopsmith_firmware::board::{self, Board};
use loopsmith_firmware::design::split::{Evidence, Learner, halves};
use loopsmith_firmware::design::{Parameters, Refusal};
use loopsmith_firmware::{Link, log};
use stm32f4xx_hal::prelude::*;

use control::{Command, Snapshot};

/// The chip resets if the timer interrupt or the main loop stops for this many milliseconds.
const WATCHDOG_MS: u32 = 500;
/// Room for commands, one more than can wait.
const QUEUE: usize = 5;

/// The main loop's side of the control loop.
struct Supervisor {
    commands: Producer<'static, Command>,
    evidence: Consumer<'static, Evidence>,
    learner: Learner,
    mode: Mode,
    fallen_back: bool,
}

impl Supervisor {
    /// Learns, passes on what that or the host asks for, and reports what has changed.
    fn follow(&mut self, snapshot: &Snapshot) {
        // One piece of advice at a time, so that the queue always has room for the host.
        if self.commands.is_empty() {
            if let Some(evidence) = self.evidence.dequeue() {
                self.learner.learn(&evidence);
            }
            if let Some(advice) = self.learner.advise() {
                let _ = self.commands.enqueue(Command::Follow(advice));
            }
        }
        if self.learner.has_fallen_back() && !self.fallen_back {
            defmt::warn!("the loop oscillated, and has given up its estimate");
        }
        self.fallen_back = self.learner.has_fallen_back();
        if snapshot.mode != self.mode {
            self.mode = snapshot.mode;
            match self.mode {
                Mode::Faulted(fault) => {
                    defmt::error!("fault: {}; the output is at its safe value", fault)
                }
                mode => defmt::info!("mode: {}", mode),
            }
        }
    }

    fn serve(&mut self, request: Request, snapshot: &Snapshot) -> Option<Reply> {
        let command = match request {
            Request::Setpoint(setpoint) => Command::Setpoint(setpoint),
            Request::Manual(output) => Command::Manual(output),
            Request::Automatic => Command::Automatic,
            #[cfg(feature = "estimator")]
            Request::Probe(height) => Command::Probe(height),
            #[cfg(feature = "estimator")]
            Request::Restore(values) => {
                return Some(taken(self.learner.restore(Parameters::from_message(&values)?)));
            }
            Request::Supply(values) => {
                return Some(taken(self.learner.supply(Parameters::from_message(&values)?)));
            }
            Request::Status => {
                let Snapshot { mode, steps, retunes, measured, output } = *snapshot;
                let mut status = Status { steps, retunes, ..Status::new(mode, measured, output) };
                self.learner.report(&mut status);
                return Some(Reply::Status(status));
            }
            _ => return None,
        };
        self.commands.enqueue(command).ok().map(|()| Reply::Done)
    }
}

/// The reply to new parameters.
fn taken(outcome: Result<(), Refusal>) -> Reply {
    Reply::Retuned(outcome.inspect_err(|refusal| defmt::warn!("parameters refused: {}", refusal)))
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut COMMANDS: Queue<Command, QUEUE> = Queue::new();
    static mut EVIDENCE: Queue<Evidence, 2> = Queue::new();
    let Some(Board { uart, log: mut port, sensor, actuator, mut watchdog, timer, was_bitten }) =
        Board::take()
    else {
        halt()
    };
    watchdog.start(WATCHDOG_MS.millis());
    defmt::info!("started, at {=f32} Hz", loopsmith_firmware::design::SAMPLE_RATE);
    if was_bitten {
        defmt::error!("the watchdog caused the last reset");
    }
    let (commands, inbox) = COMMANDS.split();
    let ((gathered, evidence), (running, learner)) = (EVIDENCE.split(), halves());
    control::start(running, (inbox, gathered), sensor, actuator, timer);

    let mut supervisor =
        Supervisor { commands, evidence, learner, mode: Mode::Manual, fallen_back: false };
    let (mut link, mut ticks) = (Link::new(uart, false), 0);
    let mut snapshot = None;
    loop {
        let now = control::ticks();
        if now != ticks {
            ticks = now;
            watchdog.feed();
            snapshot =
                control::snapshot().inspect(|snapshot| supervisor.follow(snapshot)).or(snapshot);
        }
        if let Some(snapshot) = &snapshot {
            link.poll(|request| supervisor.serve(request, snapshot).unwrap_or(Reply::Unsupported));
        }
        log::drain(&mut port);
        link.wait();
    }
}

/// Lets go of the output, and waits for the watchdog.
fn halt() -> ! {
    cortex_m::interrupt::disable();
    board::release_output();
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    halt()
}

#[cortex_m_rt::exception]
unsafe fn HardFault(_: &cortex_m_rt::ExceptionFrame) -> ! {
    halt()
}
