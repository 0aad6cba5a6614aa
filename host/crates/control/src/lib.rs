//! The stages of `loopsmith`, from a design file to firmware, as pure functions.
//!
//! This crate is a part of `loopsmith`, and only what that crate exports keeps working.

// A module imports only from those before it.
pub mod norm;

pub mod envelope;

pub mod model;

pub mod synthesis;

pub mod response;

pub mod weights;

pub mod chip;

pub mod simulation;

pub mod verify;

pub mod codegen;

mod firmware;

pub mod identify;

pub mod marx;
