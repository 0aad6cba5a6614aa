//! What `verify` asks of each kind of design.

use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::running::{self, Request, Running};
use super::{Guarantee, Options, Proof, Room, Shortfall, Verification};
use crate::model::{Gamma, Symbols};
use crate::response::Margins;

/// The controller at any point, or `None` where there is none.
pub type Controllers<'a, K> = Box<dyn Fn(&[f64]) -> Option<K> + Sync + 'a>;

/// A design of either kind.
pub trait Subject: AsRef<Symbols> + Sync + Sized {
    /// A whole controller K(s).
    type Controller;

    /// About the most points at which the running loop's margins are found, or wrong parameters tried.
    fn costly_points(&self) -> usize;

    /// How γ is chosen.
    fn gamma(&self) -> &Gamma;

    /// In Hz.
    fn sample_rate(&self) -> Option<f64>;

    /// Whether `[plant]` has dead time.
    fn has_dead_time(&self) -> bool;

    /// Whether the design is for a continuous model of the sampled plant, so that no proof is about the
    /// file's own.
    fn models_sampling(&self) -> bool;

    /// A fault that a search of the box finds, and whether the nominal point has one.
    fn fault(&self) -> Option<(InputError, bool)>;

    /// The proof for the rational model.
    fn prove(&self, options: &Options, progress: &dyn Progress) -> Proof;

    /// The proof for the sampled loop, of a design that has a sample rate.
    fn prove_running(&self, request: &Request<'_>, _: &dyn Progress) -> Running {
        running::unproved(self, request, "that is proved only for a single loop")
    }

    /// The greatest relative error in the response of a `controller` for this point, if it is measured.
    fn response_error(&self, _point: &[f64], _controller: &Self::Controller) -> Option<f64> {
        None
    }

    /// The share of the room that the true dead time takes, which is not refined below `enough`.
    fn share_of_room(
        &self,
        gamma: f64,
        enough: f64,
        effort: f64,
        progress: &dyn Progress,
    ) -> Result<f64, Shortfall>;

    /// The margins that some room gives.
    fn guarantee(room: Room) -> Guarantee;

    /// Adds what is known of wrong and of moving parameters, for a proved design whose box has width.
    fn add_parameters(&self, found: &mut Verification, options: &Options, progress: &dyn Progress);

    /// γ_opt at a point, in `f64`.
    fn gamma_opt(&self, point: &[f64]) -> Option<f64>;

    /// The controller at a point, in `f64`.
    fn controller(&self, point: &[f64]) -> Option<Self::Controller>;

    /// The chip's own controllers, if it can run the design.
    fn on_chip(&self) -> Result<Controllers<'_, Self::Controller>, InputError>;

    /// The controller of the `given` point as the plant of `point` meets it: the controller applies the
    /// scales of the one, and the machine undoes those of the other.
    fn mistaken(&self, given: &[f64], point: &[f64]) -> Option<Self::Controller>;

    /// Whether the continuous loop with `[plant]` and its true dead time is stable.
    fn holds_dead_time(&self, point: &[f64], controller: &Self::Controller) -> bool;

    /// Whether the loop with the fullest plant is stable, sampled if the design has a rate.
    fn runs_stably(&self, point: &[f64], controller: &Self::Controller) -> bool;

    /// The margins of that loop; with several channels, also its disk margins at the inputs and the outputs.
    fn margins(&self, point: &[f64], controller: &Self::Controller) -> (Margins, Option<[f64; 2]>);
}
