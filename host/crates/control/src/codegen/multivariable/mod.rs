//! Firmware modules from designs with several inputs or outputs.

mod adaptive;
mod c;
mod channels;
mod kernel;
mod rust;
