//! The requests that carry a single loop's signals or its controller.

use core::hint::black_box;

use loopsmith_core::Refusal;
use loopsmith_core::link::{BATCH, Reply, Request};
use loopsmith_firmware::design::{self, Feedforward, Loop, Parameters, probe};

use crate::Bench;
use crate::meter::Meter;

impl Bench {
    pub fn serve_signals(&mut self, meter: &Meter, request: Request) -> Option<Reply> {
        match request {
            Request::Manual(output) => {
                self.running.manual(output);
                #[cfg(feature = "estimator")]
                self.adapting.manual(output);
            }
            Request::Feed(known) => {
                self.feedforward = known.map(|(input, rate)| Feedforward { input, rate })
            }
            Request::Step { setpoint, measured } => {
                return Some(Reply::Outputs(
                    measured.iter().map(|&measured| self.step(meter, setpoint, measured)).collect(),
                ));
            }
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
                true => adapting
                    .step(meter, (setpoint, measured), self.feedforward, cost)
                    .unwrap_or(f32::NAN),
                false => output,
            };
            self.costs.update = self.costs.update.max(adapting.watch(meter, output, measured));
            output
        };
        (self.steps, self.last) = (self.steps.wrapping_add(1), (measured, output));
        output
    }

    fn derive(
        &mut self,
        meter: &Meter,
        parameters: Parameters,
        baseline: Option<(f32, f32)>,
    ) -> Result<Reply, Refusal> {
        let mut gamma_opt = 0.0;
        let cost = if let Some(doubling) = baseline {
            let running = &mut self.running;
            probe::retune_by_doubling(running, parameters, doubling, Some(&mut gamma_opt))?;
            let (outcome, cost) =
                meter.count(|| probe::retune_by_doubling(running, parameters, doubling, None));
            outcome.map(|()| cost)?
        } else {
            gamma_opt = design::gamma_opt(parameters)?;
            self.count_retune(meter, parameters, |spare| {
                black_box(spare.step(1.0, 0.0));
            })?
        };
        let coefficients = probe::coefficients(&self.running).collect();
        Ok(Reply::Controller { gamma_opt, coefficients, cost })
    }
}
