//! The loop closed around the chip.
//!
//! A round trip for each sample is slow. But the host's twin computes the same bits as the chip, so
//! the simulation can run ahead on the twin while the chip gets the same measurements in batches.
//! Every output of the chip is compared. If all are equal, the run is, sample for sample, the one
//! that the chip would have made alone; if one is not, that is an error.

use loopsmith_control::chip::{Chip, Twin};
use loopsmith_control::simulation::{Adaptation, Regulator};
use loopsmith_core::Refusal;
use loopsmith_core::link::{BATCH, Reply, Request, Status, Values};
use loopsmith_math::error::InputError;

use super::Link;
use super::link::unexpected;

/// A test image and its twin on the host, kept in step.
pub struct Mirror<'a> {
    link: &'a mut Link,
    twin: Twin<'a>,
    /// The setpoint of the samples that the chip has yet to get, and each measurement with the twin's output.
    setpoint: f32,
    pending: Vec<(f32, f32)>,
    checked: u64,
    /// The chip gets this many samples; after them the twin goes on alone.
    most: u64,
    /// The parameters that the chip's adaptive loop has, once that is in use.
    supplied: Option<Vec<f32>>,
    feedforward: Option<(f32, f32)>,
}

impl<'a> Mirror<'a> {
    /// Restarts the loop of the test image of `chip`, which has been greeted.
    ///
    /// # Errors
    /// If the link fails.
    pub fn new(link: &'a mut Link, chip: &'a Chip) -> Result<Self, InputError> {
        link.request(Request::Restart)?;
        Ok(Self {
            link,
            twin: Twin::new(chip),
            setpoint: 0.0,
            pending: Vec::new(),
            checked: 0,
            most: u64::MAX,
            feedforward: None,
            supplied: None,
        })
    }

    /// Leaves the chip behind after about this many samples.
    #[must_use]
    pub fn up_to(self, most: u64) -> Self {
        Self { most, ..self }
    }

    /// How many of the chip's outputs have been found equal to the twin's.
    pub fn checked(&self) -> u64 {
        self.checked
    }

    /// Lets the chip catch up, and returns its state, which is checked against the twin's too.
    ///
    /// # Errors
    /// If the link fails, or the two differ.
    pub fn status(&mut self) -> Result<Status, InputError> {
        let in_step = self.is_attached();
        self.flush()?;
        let status = self.link.status()?;
        let estimates_agree = self.twin.adaptive().is_none_or(|adaptive| {
            *status.estimate == adaptive.estimate()
                && status
                    .covariance
                    .iter()
                    .copied()
                    .eq(adaptive.uncertainty().iter().map(|x| x * x))
                && (status.learning, status.fallen_back)
                    == (adaptive.is_learning(), adaptive.has_fallen_back())
        });
        if in_step && !(status.mode == self.twin.mode() && estimates_agree) {
            return Err(departure(self.checked, &format!("it is in the state {status:?}")));
        }
        Ok(status)
    }

    fn is_attached(&self) -> bool {
        self.checked < self.most
    }

    fn flush(&mut self) -> Result<(), InputError> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let (measured, expected): (Vec<f32>, Vec<f32>) = self.pending.drain(..).unzip();
        let measured = measured.into_iter().collect();
        let request = Request::Step { setpoint: self.setpoint, measured };
        compare(self.link, request, expected.chunks(1), &mut self.checked)
    }
}

impl Regulator for Mirror<'_> {
    fn adapt(
        &mut self,
        adaptation: Adaptation,
        parameters: &[f32],
    ) -> Result<Result<(), Refusal>, InputError> {
        let expected = self.twin.adapt(adaptation, parameters)?;
        if adaptation == Adaptation::Fixed || !self.is_attached() {
            return Ok(expected);
        }
        let estimated = self.twin.adaptive().is_some();
        if estimated && self.supplied.as_deref() == Some(parameters) {
            return Ok(expected);
        }
        self.flush()?;
        if estimated {
            let values: Values = parameters.iter().copied().collect();
            if self.supplied.replace(parameters.to_vec()).is_none() {
                self.link.request(Request::Follow)?;
            }
            // The twin also knows of retunes that the loop itself has refused, which show in its outputs.
            return Ok(retune(self.link, Request::Supply(values))?.and(expected));
        }
        retune_alike(self.link, parameters, expected, self.checked)
    }

    fn regulate(&mut self, setpoint: f32, measured: f32) -> Result<f32, InputError> {
        if self.pending.len() == BATCH || setpoint.to_bits() != self.setpoint.to_bits() {
            self.flush()?;
        }
        let output = self.twin.step(setpoint, measured);
        if self.is_attached() {
            self.setpoint = setpoint;
            self.pending.push((measured, output));
        }
        Ok(output)
    }

    fn feed_forward(&mut self, feedforward: Option<(f32, f32)>) -> Result<(), InputError> {
        self.twin.feed(feedforward);
        if self.is_attached()
            && std::mem::replace(&mut self.feedforward, feedforward) != feedforward
        {
            self.flush()?;
            self.link.request(Request::Feed(feedforward))?;
        }
        Ok(())
    }

    fn twin(&self) -> &Twin<'_> {
        &self.twin
    }
}

/// Has the chip take the steps of `request`, and counts each whose outputs are the `expected` ones.
pub(super) fn compare<'a>(
    link: &mut Link,
    request: Request,
    expected: impl Iterator<Item = &'a [f32]>,
    checked: &mut u64,
) -> Result<(), InputError> {
    let reply = link.request(request)?;
    let Reply::Outputs(outputs) = &reply else { return Err(unexpected(&reply)) };
    let mut rest = &outputs[..];
    for expected in expected {
        let found = rest.split_off(..expected.len()).ok_or_else(|| unexpected(&reply))?;
        if found != expected {
            return Err(departure(*checked, &format!("its output is {found:?}, not {expected:?}")));
        }
        *checked += 1;
    }
    if rest.is_empty() { Ok(()) } else { Err(unexpected(&reply)) }
}

/// Retunes the chip's loop, which has to take it as the twin did.
pub(super) fn retune_alike(
    link: &mut Link,
    parameters: &[f32],
    expected: Result<(), Refusal>,
    sample: u64,
) -> Result<Result<(), Refusal>, InputError> {
    let outcome = retune(link, Request::Retune(parameters.iter().copied().collect()))?;
    if outcome == expected {
        Ok(outcome)
    } else {
        Err(departure(sample, &format!("its retune gave {outcome:?}, not {expected:?}")))
    }
}

pub(super) fn retune(link: &mut Link, request: Request) -> Result<Result<(), Refusal>, InputError> {
    match link.request(request)? {
        Reply::Retuned(outcome) => Ok(outcome),
        other => Err(unexpected(&other)),
    }
}

pub(super) fn departure(sample: u64, what: &str) -> InputError {
    InputError::new(format!(
        "the chip departs from the same code on the host at sample {sample}: {what}"
    ))
}
