//! Designs with several inputs or outputs.

mod design;
mod generate;
mod hil;
mod model;
mod proof;
mod estimator;
mod machines;
mod simulate;
mod verify;
