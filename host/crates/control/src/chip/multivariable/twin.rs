//! The generated firmware's loop, run on the host to the same bits.

use loopsmith_core::multivariable::{Channel, Feedforward, Loop, Signals, padded};
use loopsmith_core::{Fault, Mode, Range, Refusal};

use super::{Adapting, Chip};

/// A design's firmware, running on the host. Parameters and channels are in the design file's order.
#[derive(Clone, Debug)]
pub struct Twin<'a> {
    pub(super) chip: &'a Chip,
    pub(super) running: Loop<Chip>,
    /// What it has learned, if it adapts by itself.
    pub(super) adapting: Option<Box<Adapting<'a>>>,
    feedforward: Option<Feedforward>,
}

/// A list that is too short makes its sample invalid.
fn signals(values: &[f32]) -> Signals {
    std::array::from_fn(|i| values.get(i).copied().unwrap_or(f32::NAN))
}

impl<'a> Twin<'a> {
    /// The loop at rest with the nominal controller.
    pub fn new(chip: &'a Chip) -> Self {
        let idle = Loop::idle(chip, vec![0.0; chip.kernels.controller.results[0].1]);
        let mut twin = Self { chip, running: idle, adapting: None, feedforward: None };
        if twin.retune(&chip.nominal).is_ok() {
            twin.running.start(chip);
        }
        twin
    }

    /// As [`Twin::new`], but at rest at the operating point of these parameters, with their controller.
    ///
    /// # Errors
    /// As [`Twin::retune`].
    pub fn at(chip: &'a Chip, parameters: &[f32]) -> Result<Self, Refusal> {
        let mut twin = Self::new(chip);
        twin.retune(parameters).map(|()| twin.running.start(chip))?;
        Ok(twin)
    }

    /// Derives the controller for these parameters and switches to it.
    ///
    /// # Errors
    /// As the chip's, and the running controller is left alone.
    pub fn retune(&mut self, parameters: &[f32]) -> Result<(), Refusal> {
        self.chip.tune(parameters).map(|tuning| self.running.adopt(self.chip, &tuning))
    }

    /// The plant's inputs for one more sample, given a setpoint for each tracked output.
    pub fn step(&mut self, setpoints: &[f32], measured: &[f32]) -> Vec<f32> {
        let (setpoints, measured) = (self.probed(signals(setpoints)), signals(measured));
        let commands = self.running.step_with(self.chip, setpoints, measured, self.feedforward);
        self.learn([setpoints, measured]);
        commands[..self.chip.settings.counts[0]].to_vec()
    }

    /// Gives the steps that follow these feedforward inputs and these rates of the setpoints, or none.
    pub fn feed(&mut self, feedforward: Option<(&[f32], &[f32])>) {
        let period = 1.0 / self.chip.sample_rate;
        self.feedforward = feedforward.map(|(input, rates)| Feedforward {
            input: padded(input),
            advance: padded(rates).map(|rate| rate * period),
        });
    }

    /// Tells the loop what was really applied in place of its last commands.
    pub fn applied(&mut self, commands: &[f32]) {
        self.running.applied(self.chip, signals(commands));
        self.adapting.iter_mut().for_each(|own| own.watcher.amend(&self.running));
    }

    /// Narrows the design's limits of one input. The others stay as they are in force.
    ///
    /// # Errors
    /// If one is NaN, they are reversed, or there is no such input.
    pub fn set_limits(&mut self, input: usize, min: f32, max: f32) -> Result<(), Refusal> {
        let [mut least, mut greatest] = self.running.limits();
        if input >= self.chip.settings.counts[0] {
            return Err(Refusal::OutOfRange(input as u8));
        }
        (least[input], greatest[input]) = (min, max);
        match &mut self.adapting {
            Some(own) => own.watcher.set_limits(self.chip, &mut self.running, least, greatest),
            None => self.running.set_limits(self.chip, least, greatest),
        }
    }

    /// Narrows the design's limit on the length of the commands.
    ///
    /// # Errors
    /// If it is NaN or negative.
    pub fn set_length(&mut self, length: f32) -> Result<(), Refusal> {
        self.running.set_length(self.chip, length)
    }

    /// The limits in force.
    pub fn limits(&self) -> Vec<Range<f32>> {
        let [min, max] = self.running.limits();
        (0..self.chip.settings.counts[0]).map(|i| Range { min: min[i], max: max[i] }).collect()
    }

    /// Whether a limit changed the last commands.
    pub fn is_limited(&self) -> bool {
        self.running.is_limited()
    }

    /// Opens the loop at these commands.
    pub fn manual(&mut self, commands: &[f32]) {
        self.running.manual(self.chip, signals(commands));
    }

    /// Closes the loop with no jump.
    pub fn automatic(&mut self) {
        self.running.automatic(self.chip);
    }

    /// Who sets the commands.
    pub fn mode(&self) -> Mode {
        self.running.mode()
    }

    /// Why the loop has gone to its safe commands, if it has.
    pub fn fault(&self) -> Option<Fault> {
        if let Mode::Faulted(fault) = self.mode() { Some(fault) } else { None }
    }

    /// The channel that caused that, or that made the last sample invalid.
    pub fn faulty_channel(&self) -> Option<Channel> {
        self.running.faulty_channel()
    }
}
