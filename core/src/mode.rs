//! Whether a loop is closed, open or stopped.

use crate::Fault;

/// Who sets the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "link", derive(serde::Serialize, serde::Deserialize))]
pub enum Mode {
    /// The controller.
    Automatic,
    /// The caller.
    Manual,
    /// Nobody: it stays at the safe value until the caller picks another mode.
    Faulted(Fault),
}
