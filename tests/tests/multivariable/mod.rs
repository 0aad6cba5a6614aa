//! Designs with several inputs or outputs.

mod design;
mod estimator;
mod generate;
mod hil;
mod machines;
mod model;
mod proof;
mod simulate;
mod verify;
