//! Firmware modules from designs with several inputs or outputs.

mod channels;
mod kernel;
mod rust;
