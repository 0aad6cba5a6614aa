//! Designs with several inputs or outputs.

mod design;
mod proof;
mod simulate;
mod verify;
