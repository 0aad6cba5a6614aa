//! Why a retune was refused, and why a loop stopped.

use core::fmt;

/// Why a retune left the running controller alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "link", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Refusal {
    /// The parameter with this index, in the design file's order, is NaN.
    NotANumber(u8),
    /// The parameter with this index is outside its range.
    OutOfRange(u8),
    /// An iteration reached its bound on steps.
    NoConvergence,
    /// The spectral factor that was found is not the stable one.
    NotStabilising,
    /// γ is not above γ_opt.
    GammaTooSmall,
    /// A coefficient of the controller is infinite or NaN.
    NotFinite,
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotANumber(index) => write!(formatter, "parameter {index} is NaN"),
            Self::OutOfRange(index) => write!(formatter, "parameter {index} is outside its range"),
            Self::NoConvergence => formatter.write_str("an iteration did not converge"),
            Self::NotStabilising => formatter.write_str("the spectral factor is not stable"),
            Self::GammaTooSmall => formatter.write_str("gamma is not above the optimal gamma"),
            Self::NotFinite => formatter.write_str("a coefficient is not finite"),
        }
    }
}

impl core::error::Error for Refusal {}

/// Why a loop went to its safe output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "link", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Fault {
    /// The measurement or the setpoint stayed NaN, infinite or implausible.
    Invalid,
    /// The measurement kept one value, away from the setpoint.
    Stuck,
    /// The output stayed at a limit.
    Saturated,
    /// The controller's state left the range of the floating-point type.
    Overflow,
    /// The loop kept swinging against its limits, whichever controller adaptation tried.
    // Carried: Fault::Oscillation => Fault::Saturated
    Oscillation,
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Invalid => "the measurement or the setpoint stayed invalid",
            Self::Stuck => "the measurement is stuck",
            Self::Saturated => "the output stayed at a limit",
            Self::Overflow => "the controller's state overflowed",
            Self::Oscillation => "the loop oscillates, and no controller has ended that",
        })
    }
}

impl core::error::Error for Fault {}
