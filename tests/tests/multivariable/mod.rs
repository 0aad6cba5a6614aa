//! Designs with several inputs or outputs.

mod design;
mod simulate;
mod verify;
