//! The test image: it runs the generated code as the host asks, and counts what that costs.

#![no_std]
#![no_main]

#[cfg(feature = "estimator")]
mod adapting;
mod meter;
#[cfg(feature = "multivariable")]
mod multivariable;
#[cfg(not(feature = "multivariable"))]
mod single;

use core::hint::black_box;

use loopsmith_core::Refusal;
use loopsmith_core::link::{Costs, Reply, Request, Status};
use loopsmith_firmware::Link;
use loopsmith_firmware::board::Board;
use loopsmith_firmware::design::{Feedforward, Loop, Parameters};
use meter::Meter;

struct Bench {
    running: Loop,
    #[cfg(feature = "estimator")]
    adapting: adapting::Adapting,
    steps: u32,
    retunes: u32,
    last: (f32, f32),
    feedforward: Option<Feedforward>,
    costs: Costs,
}

impl Bench {
    fn new() -> Self {
        Self {
            running: Loop::nominal(),
            #[cfg(feature = "estimator")]
            adapting: adapting::Adapting::new(),
            steps: 0,
            retunes: 0,
            last: (0.0, 0.0),
            feedforward: None,
            costs: Costs::default(),
        }
    }

    fn serve(&mut self, meter: &Meter, request: Request) -> Option<Reply> {
        match request {
            Request::Restart => *self = Self::new(),
            Request::Automatic => {
                self.running.automatic();
                #[cfg(feature = "estimator")]
                self.adapting.automatic();
            }
            #[cfg(feature = "estimator")]
            Request::Supply(values) => {
                return Some(Reply::Retuned(
                    self.adapting.supply(meter, Parameters::from_message(&values)?),
                ));
            }
            Request::Retune(values) => {
                return Some(self.retune(Parameters::from_message(&values)?));
            }
            #[cfg(feature = "estimator")]
            Request::Follow => {
                self.adapting.is_on = true;
                return Some(Reply::Retuned(Ok(())));
            }
            Request::Status => return Some(Reply::Status(self.status())),
            other => return self.serve_signals(meter, other),
        }
        Some(Reply::Done)
    }

    fn retune(&mut self, parameters: Parameters) -> Reply {
        Reply::Retuned(self.running.retune(parameters).inspect(|()| self.retunes += 1))
    }

    /// Retunes the running loop, so that the count includes the hand-over. The stack is that of a
    /// retune and then a `step`.
    fn count_retune(
        &mut self,
        meter: &Meter,
        parameters: Parameters,
        step: impl FnOnce(&mut Loop),
    ) -> Result<u32, Refusal> {
        let retune = black_box(Loop::retune as fn(&mut Loop, Parameters) -> Result<(), Refusal>);
        let mut spare = self.running;
        let stack = meter::stack_of(|| {
            let _ = retune(&mut spare, parameters);
            step(&mut spare);
        });
        let (outcome, cost) = meter.count(|| retune(&mut self.running, parameters));
        // Before the count, the compiler would move this into it.
        self.costs.stack = self.costs.stack.max(stack);
        outcome.map(|()| cost)
    }

    fn status(&mut self) -> Status {
        let costs = Costs { state: size_of::<Loop>() as u32, ..core::mem::take(&mut self.costs) };
        #[cfg_attr(not(feature = "estimator"), expect(unused_mut))]
        let mut status = Status {
            steps: self.steps,
            retunes: self.retunes,
            costs,
            ..Status::new(self.running.mode(), self.last.0, self.last.1)
        };
        #[cfg(feature = "estimator")]
        self.adapting.report(&mut status);
        status
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let Some(Board { uart, timer, .. }) = Board::take() else { reset() };
    let (meter, mut link, mut bench) = (Meter::new(timer), Link::new(uart, true), Bench::new());
    loop {
        link.wait();
        link.poll(|request| bench.serve(&meter, request).unwrap_or(Reply::Unsupported));
    }
}

/// The host learns of a reset from its next request.
fn reset() -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    reset()
}
