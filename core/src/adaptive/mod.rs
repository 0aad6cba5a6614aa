//! Adaptation that learns from the response to the setpoint, and changes nothing without evidence.
//!
//! A load makes the loop answer with u = −K y, so a fit to all motion finds −1/K and not the plant.
//! Only the setpoint is independent of the load, and so it serves as the instrument.
//!
//! An [`AdaptiveLoop`] runs in the interrupt. It steps the controller, filters the signals, and sums
//! their products into [`Evidence`]. A [`Learner`] weighs that, as late as it likes, and answers with
//! new parameters and an [`Order`]. Times in these modules are in time constants of the loop.

pub(crate) mod evidence;
mod fit;
pub(crate) mod gatherer;
pub(crate) mod gram;
pub(crate) mod layout;
mod learner;
mod learning;
mod pool;
pub(crate) mod probe;
mod response;
pub(crate) mod running;
pub(crate) mod signals;
mod watchdog;

pub use evidence::{Evidence, Order};
pub use fit::Coefficients;
pub use learner::Learner;
pub use learning::{Friction, LONGEST_LAG, Learning};
pub use running::AdaptiveLoop;
