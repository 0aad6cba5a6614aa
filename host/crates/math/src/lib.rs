//! The mathematics behind `loopsmith`, which knows nothing of control and does no I/O.
//!
//! This crate is a part of `loopsmith`, and only what that crate exports keeps working.

// A module imports only from those before it.
pub mod error;

pub mod progress;

pub mod number;

pub mod dense;

pub mod numeric;

pub mod algebra;

pub mod expr;

pub mod interval;

pub mod search;

pub mod system;

pub mod sdp;

#[doc(hidden)]
pub mod soak;
