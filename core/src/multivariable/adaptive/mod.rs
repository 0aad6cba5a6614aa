//! Adaptation of a loop with several inputs or outputs.
//!
//! Each output has one equation among the derivatives of all inputs and outputs: a row of
//! D(s) y = N(s) u. Their errors add up to one misfit, which a single loop's
//! [`Learner`](crate::Learner) weighs as it does its own. Every setpoint is an instrument.

mod gatherer;
mod learning;
mod signals;
mod watcher;

pub use learning::{Coefficient, Learning, Side, Stream, Tap};
pub use watcher::Watcher;
