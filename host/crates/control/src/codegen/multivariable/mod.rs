//! Firmware modules from designs with several inputs or outputs.

mod c;
mod adaptive;
mod channels;
mod kernel;
mod rust;
