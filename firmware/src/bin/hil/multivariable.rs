//! The requests that carry a multivariable loop's signals or its controller.

use core::hint::black_box;

use heapless::Vec;
use loopsmith_core::Refusal;
use loopsmith_core::link::{BATCH, Reply, Request, digest};
use loopsmith_firmware::design::{
    self, Feedforward, Inputs, Loop, Outputs, Parameters, Setpoints, probe,
};

use crate::Bench;
use crate::meter::Meter;

const TRACKED: usize = size_of::<Setpoints>() / size_of::<f32>();
const OUTPUTS: usize = size_of::<Outputs>() / size_of::<f32>();

type Step = fn(&mut Loop, Setpoints, Outputs) -> Inputs;
type StepWith = fn(&mut Loop, Setpoints, Outputs, Feedforward) -> Inputs;

impl Bench {
    pub fn serve_signals(&mut self, meter: &Meter, request: Request) -> Option<Reply> {
        match request {
            Request::ManualChannels(inputs) => {
                let inputs = Inputs::from_array(array(&inputs)?);
                self.running.manual(inputs);
                #[cfg(feature = "estimator")]
                self.adapting.manual(inputs);
            }
            Request::FeedChannels(None) => self.feedforward = None,
            Request::FeedChannels(Some((input, rate))) => {
                self.feedforward = Some(Feedforward {
                    input: Inputs::from_array(array(&input)?),
                    rate: Setpoints::from_array(array(&rate)?),
                });
            }
            Request::Samples(samples) => {
                let mut inputs = Vec::new();
                for sample in samples.chunks(TRACKED + OUTPUTS) {
                    let (setpoints, measured) = sample.split_at_checked(TRACKED)?;
                    let setpoints = Setpoints::from_array(array(setpoints)?);
                    let found = self.step(meter, setpoints, Outputs::from_array(array(measured)?));
                    inputs.extend_from_slice(&found.to_array()).ok()?;
                }
                return Some(Reply::Outputs(inputs));
            }
            Request::Derive { at, baseline: None } => {
                let derived = self.derive(meter, Parameters::from_message(&at)?);
                return Some(derived.unwrap_or_else(|refusal| Reply::Retuned(Err(refusal))));
            }
            Request::StepResponse { from } => {
                let responses = probe::step_responses(&self.running);
                return Some(Reply::Outputs(responses.skip(from.into()).take(BATCH).collect()));
            }
            _ => return None,
        }
        Some(Reply::Done)
    }

    fn step(&mut self, meter: &Meter, setpoints: Setpoints, measured: Outputs) -> Inputs {
        let (step, step_with) =
            (black_box(Loop::step as Step), black_box(Loop::step_with as StepWith));
        let running = &mut self.running;
        let (inputs, cost) = match self.feedforward {
            None => meter.count(|| step(running, setpoints, measured)),
            Some(known) => meter.count(|| step_with(running, setpoints, measured, known)),
        };
        self.costs.step = self.costs.step.max(cost);
        self.steps = self.steps.wrapping_add(1);
        #[cfg(feature = "estimator")]
        if self.adapting.is_on {
            let found = self.adapting.step(meter, (setpoints, measured), self.feedforward, cost);
            return found.unwrap_or(Inputs::from_array(inputs.to_array().map(|_| f32::NAN)));
        }
        inputs
    }

    fn derive(&mut self, meter: &Meter, parameters: Parameters) -> Result<Reply, Refusal> {
        let gamma_opt = design::gamma_opt(parameters)?;
        let cost = self.count_retune(meter, parameters, |spare| {
            let setpoints = Setpoints::from_array([1.0; TRACKED]);
            black_box(Loop::step as Step)(spare, setpoints, Outputs::from_array([0.0; OUTPUTS]));
        })?;
        Ok(Reply::Derived { gamma_opt, digest: digest(probe::coefficients(&self.running)), cost })
    }
}

/// The values in a message, if it has the right number.
fn array<const N: usize>(values: &[f32]) -> Option<[f32; N]> {
    values.try_into().ok()
}
