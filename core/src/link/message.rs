//! What the host asks and the chip answers.

use heapless::Vec;
use serde::{Deserialize, Serialize};

use crate::multivariable::MAX_CHANNELS;
use crate::{MAX_ORDER, Mode, Refusal};

/// Changes when a message does. A new message goes last, and leaves it alone, so that boards keep
/// their images. `Hello` and its reply stay first and stay as they are.
pub const VERSION: u16 = 2;
/// The speed of the serial line, which has 8 data bits, no parity and one stop bit.
pub const BAUD: u32 = 115_200;
/// The most steps of the doubling solver.
pub const DOUBLINGS: u32 = 48;
/// The most parameters of a design.
pub const MAX_PARAMETERS: usize = 16;
/// The most coefficients of a tuning's three sections.
pub const MAX_COEFFICIENTS: usize = 3 * (2 * MAX_ORDER + 1);
/// The most samples in one message.
pub const BATCH: usize = 64;
/// The samples of a step response.
pub const RESPONSE: usize = 256;

/// Parameters, in the design file's order.
pub type Values = Vec<f32, MAX_PARAMETERS>;

/// One value for each of a plant's inputs, or of its tracked outputs.
pub type Channels = Vec<f32, MAX_CHANNELS>;

/// A message with the number that pairs a reply with its request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Envelope<M> {
    /// Counts requests from 1; 0 in the reply to a garbled one.
    pub number: u16,
    /// The message.
    pub body: M,
}

/// What the host asks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    /// Starts a session. Answered by [`Reply::Hello`].
    Hello,
    /// Puts the loop at rest with the nominal controller, and has the estimator forget all.
    Restart,
    /// Retunes the loop. Answered by [`Reply::Retuned`].
    Retune(Values),
    /// Gives the estimator the parameters that it does not estimate.
    Supply(Values),
    /// Has the adaptive loop take the steps that follow. Answered by [`Reply::Retuned`].
    Follow,
    /// Steps the loop, and the estimator, through measurements. Answered by [`Reply::Outputs`].
    Step {
        /// The setpoint for all of them.
        setpoint: f32,
        /// The measurements.
        measured: Vec<f32, BATCH>,
    },
    /// Opens the loop at this output.
    Manual(f32),
    /// Closes the loop.
    Automatic,
    /// Sets the setpoint of a board's own loop.
    Setpoint(f32),
    /// Answered by [`Reply::Status`].
    Status,
    /// The controller at these parameters. Answered by [`Reply::Controller`] or [`Reply::Derived`].
    Derive {
        /// The parameters.
        at: Values,
        /// If the doubling solver is to find the spectral factor: its shift and its tolerance.
        baseline: Option<(f32, f32)>,
    },
    /// [`BATCH`] outputs of the running tuning from rest, for an error of 1 and no limits. A
    /// multivariable one gives [`RESPONSE`] samples of all its outputs, for each error in turn.
    StepResponse {
        /// The value to start at.
        from: u16,
    },
    /// Gives the steps that follow this feedforward input and this rate of the setpoint, or none.
    Feed(Option<(f32, f32)>),
    /// Has a board's adaptive loop add a burst of steps of this height to its setpoint.
    Probe(f32),
    /// Has it start over from these parameters. Answered by [`Reply::Retuned`].
    Restore(Values),
    /// Steps a multivariable loop through samples, each its setpoints and then its measurements.
    /// Answered by [`Reply::Outputs`], with the plant's inputs for each sample in turn.
    Samples(Vec<f32, BATCH>),
    /// As [`Request::Feed`], for a multivariable loop.
    FeedChannels(Option<(Channels, Channels)>),
    /// As [`Request::Manual`], for a multivariable loop.
    ManualChannels(Channels),
}

/// What the chip answers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    /// Who it is.
    Hello(Identity),
    /// The request arrived damaged, and was ignored.
    Garbled,
    /// There has been no `Hello` since the chip last started.
    NotGreeted,
    /// This image does not do that, or not with so many parameters.
    Unsupported,
    /// Done.
    Done,
    /// The outcome of a retune.
    Retuned(Result<(), Refusal>),
    /// The outputs for a batch of samples.
    Outputs(Vec<f32, BATCH>),
    /// The state of the loop.
    Status(Status),
    /// A controller that the chip derived.
    Controller {
        /// γ_opt.
        gamma_opt: f32,
        /// Of post, K∞ and pre in turn, the numerator with its leading coefficient and then the
        /// denominator without, by rising power of δ.
        coefficients: Vec<f32, MAX_COEFFICIENTS>,
        /// What the retune took, in the unit of [`Costs`].
        cost: u32,
    },
    /// A multivariable controller that the chip derived, whose coefficients may not fit a frame.
    Derived {
        /// γ_opt.
        gamma_opt: f32,
        /// The [`digest`](super::digest) of its coefficients.
        digest: u32,
        /// What the retune took, in the unit of [`Costs`].
        cost: u32,
    },
}

/// What an image is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    /// Its [`VERSION`].
    pub version: u16,
    /// The hash of its generated code.
    pub design: u64,
    /// Whether it is the test image, and not the board's.
    pub measuring: bool,
    /// Whether it runs in the emulator, where costs are instructions and not cycles.
    pub emulated: bool,
}

/// The state of the loop.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Who sets the output.
    pub mode: Mode,
    /// Samples since the loop started.
    pub steps: u32,
    /// Tunings adopted since then.
    pub retunes: u32,
    /// The last measurement.
    pub measured: f32,
    /// The last output.
    pub output: f32,
    /// The parameters, with the estimator's best values; empty without an estimator.
    pub estimate: Values,
    /// The square of how far each may be from the truth; empty without an estimator.
    pub covariance: Values,
    /// Costs since the last status.
    pub costs: Costs,
    /// Whether a response to the setpoint is being gathered.
    pub learning: bool,
    /// Whether an oscillation has made the adaptive loop give up its estimate.
    pub fallen_back: bool,
}

impl Status {
    /// Of a loop with no estimator, and with nothing counted.
    pub fn new(mode: Mode, measured: f32, output: f32) -> Self {
        let (steps, retunes, estimate, covariance, costs, learning, fallen_back) =
            Default::default();
        Self {
            mode,
            steps,
            retunes,
            measured,
            output,
            estimate,
            covariance,
            costs,
            learning,
            fallen_back,
        }
    }
}

/// The greatest costs seen: instructions in the emulator, and cycles on a chip.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Costs {
    /// Of a step.
    pub step: u32,
    /// Of an update of the estimator.
    pub update: u32,
    /// Bytes of stack that a retune or a step used.
    pub stack: u32,
    /// Bytes of the loop and the estimator.
    pub state: u32,
    /// Those of the adaptive loop, if there is one.
    pub adaptive: AdaptiveCosts,
}

/// What an adaptive loop has cost, in the unit of [`Costs`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AdaptiveCosts {
    /// Its samples.
    pub samples: u32,
    /// What they took in all, beyond plain steps.
    pub beyond_step: u64,
    /// The dearest step of the whole.
    pub step: u32,
    /// When split: the dearest step with the handing over of evidence.
    pub gather: u32,
    /// When split: the dearest following of advice.
    pub follow: u32,
    /// Bytes of stack that a step of the whole used.
    pub stack: u32,
    /// Bytes of its state.
    pub state: u32,
}
