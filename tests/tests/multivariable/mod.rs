//! Designs with several inputs or outputs.

mod design;
mod model;
mod proof;
mod simulate;
mod verify;
