//! A multivariable loop closed around the chip, in the way of [`hil::Mirror`](crate::hil::Mirror).

use loopsmith_control::chip::multivariable::{Chip, Twin};
use loopsmith_control::simulation::Adaptation;
use loopsmith_control::simulation::multivariable::Regulator;
use loopsmith_core::link::{BATCH, Channels, Request, Status};
use loopsmith_core::multivariable::Channel;
use loopsmith_core::{Fault, Refusal};
use loopsmith_math::error::InputError;

use crate::hil::Link;
use crate::hil::mirror::{compare, departure, retune, retune_alike};

/// A test image and its twin on the host, kept in step.
pub struct Mirror<'a> {
    link: &'a mut Link,
    twin: Twin<'a>,
    /// The samples that the chip has yet to get, and the twin's commands for each.
    pending: Vec<f32>,
    expected: Vec<Vec<f32>>,
    checked: u64,
    /// The chip gets this many samples; after them the twin goes on alone.
    most: u64,
    feedforward: Option<(Channels, Channels)>,
    /// Whether the chip has been told to run its adaptive loop.
    follows: bool,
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
            pending: Vec::new(),
            expected: Vec::new(),
            checked: 0,
            most: u64::MAX,
            feedforward: None,
            follows: false,
        })
    }

    /// Leaves the chip behind after about this many samples.
    #[must_use]
    pub fn up_to(self, most: u64) -> Self {
        Self { most, ..self }
    }

    /// For how many samples the chip's commands have been found equal to the twin's.
    pub fn checked(&self) -> u64 {
        self.checked
    }

    /// The firmware's state, as the host knows it.
    pub fn twin(&self) -> &Twin<'a> {
        &self.twin
    }

    /// Lets the chip catch up, and returns its state, whose mode is checked against the twin's too.
    ///
    /// # Errors
    /// If the link fails, or the two differ.
    pub fn status(&mut self) -> Result<Status, InputError> {
        let in_step = self.is_attached();
        self.flush()?;
        let status = self.link.status()?;
        if in_step && status.mode != self.twin.mode() {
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
        let request = Request::Samples(self.pending.drain(..).collect());
        let expected = std::mem::take(&mut self.expected);
        compare(self.link, request, expected.iter().map(Vec::as_slice), &mut self.checked)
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
        self.flush()?;
        if self.twin.adaptive().is_some() {
            if !std::mem::replace(&mut self.follows, true) {
                self.link.request(Request::Follow)?;
            }
            let supply = Request::Supply(parameters.iter().copied().collect());
            return Ok(retune(self.link, supply)?.and(expected));
        }
        retune_alike(self.link, parameters, expected, self.checked)
    }

    fn regulate(&mut self, setpoints: &[f32], measured: &[f32]) -> Result<Vec<f32>, InputError> {
        let commands = self.twin.step(setpoints, measured);
        // Both the request and its reply have to fit a batch.
        let width = commands.len().max(setpoints.len() + measured.len());
        if (self.expected.len() + 1) * width > BATCH {
            self.flush()?;
        }
        if self.is_attached() {
            self.pending.extend(setpoints.iter().chain(measured));
            self.expected.push(commands.clone());
        }
        Ok(commands)
    }

    fn feed_forward(&mut self, feedforward: Option<(&[f32], &[f32])>) -> Result<(), InputError> {
        self.twin.feed(feedforward);
        let channels = |values: &[f32]| {
            Channels::from_slice(values).map_err(|_| InputError::new("too many channels to feed"))
        };
        let known = match feedforward {
            Some((inputs, rates)) => Some((channels(inputs)?, channels(rates)?)),
            None => None,
        };
        if self.is_attached() && known != self.feedforward {
            self.flush()?;
            self.link.request(Request::FeedChannels(known.clone()))?;
            self.feedforward = known;
        }
        Ok(())
    }

    fn failure(&self) -> Option<(Fault, Option<Channel>)> {
        self.twin.failure()
    }
}
