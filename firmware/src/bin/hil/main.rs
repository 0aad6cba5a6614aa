//! The test image: it runs the generated code as the host asks, and counts what that costs.

#![no_std]
#![no_main]

#[cfg(feature = "estimator")]
mod adapting;
mod meter;

use core::hint::black_box;

use loopsmith_core::Refusal;
use loopsmith_core::link::{BATCH, Costs, Reply, Request, Status};
use loopsmith_firmware::Link;
use loopsmith_firmware::board::Board;
use loopsmith_firmware::design::{self, Feedforward, Loop, Parameters, probe};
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
            Request::Manual(output) => {
                self.running.manual(output);
                #[cfg(feature = "estimator")]
                self.adapting.manual(output);
            }
            Request::Automatic => {
                self.running.automatic();
                #[cfg(feature = "estimator")]
                self.adapting.automatic();
            }
            Request::Feed(known) => {
                self.feedforward = known.map(|(input, rate)| Feedforward { input, rate })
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
            Request::Step { setpoint, measured } => {
                return Some(Reply::Outputs(
                    measured.iter().map(|&measured| self.step(meter, setpoint, measured)).collect(),
                ));
            }
            Request::Status => return Some(Reply::Status(self.status())),
            Request::Derive { at, baseline } => {
                return Some(
                    self.derive(meter, Parameters::from_message(&at)?, baseline)
                        .unwrap_or_else(|refusal| Reply::Retuned(Err(refusal))),
                );
            }
            Request::StepResponse { from } => {
                return Some(Reply::Outputs(
                    probe::step_response(&self.running).skip(from.into()).take(BATCH).collect(),
                ));
            }
            _ => return None,
        }
        Some(Reply::Done)
    }

    fn retune(&mut self, parameters: Parameters) -> Reply {
        Reply::Retuned(self.running.retune(parameters).inspect(|()| self.retunes += 1))
    }

    fn step(&mut self, meter: &Meter, setpoint: f32, measured: f32) -> f32 {
        let step = black_box(Loop::step as fn(&mut Loop, f32, f32) -> f32);
        let step_with = black_box(Loop::step_with as fn(&mut Loop, f32, f32, Feedforward) -> f32);
        let (output, cost) = match self.feedforward {
            None => meter.count(|| step(&mut self.running, setpoint, measured)),
            Some(known) => meter.count(|| step_with(&mut self.running, setpoint, measured, known)),
        };
        self.costs.step = self.costs.step.max(cost);
        #[cfg(feature = "estimator")]
        let output = {
            let adapting = &mut self.adapting;
            let output = match adapting.is_on {
                true => adapting.step(meter, [setpoint, measured], self.feedforward, cost),
                false => output,
            };
            self.costs.update = self.costs.update.max(adapting.watch(meter, output, measured));
            output
        };
        (self.steps, self.last) = (self.steps.wrapping_add(1), (measured, output));
        output
    }

    /// Retunes the running loop, so that the count includes the hand-over.
    fn derive(
        &mut self,
        meter: &Meter,
        parameters: Parameters,
        baseline: Option<(f32, f32)>,
    ) -> Result<Reply, Refusal> {
        let (running, mut gamma_opt) = (&mut self.running, 0.0);
        let (outcome, cost) = if let Some(doubling) = baseline {
            probe::retune_by_doubling(running, parameters, doubling, Some(&mut gamma_opt))?;
            meter.count(|| probe::retune_by_doubling(running, parameters, doubling, None))
        } else {
            gamma_opt = design::gamma_opt(parameters)?;
            let retune =
                black_box(Loop::retune as fn(&mut Loop, Parameters) -> Result<(), Refusal>);
            let mut spare = *running;
            let stack = meter::stack_of(|| {
                let _ = retune(&mut spare, parameters);
                black_box(spare.step(1.0, 0.0));
            });
            self.costs.stack = self.costs.stack.max(stack);
            meter.count(|| retune(running, parameters))
        };
        outcome.map(|()| Reply::Controller {
            gamma_opt,
            coefficients: probe::coefficients(running).collect(),
            cost,
        })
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
