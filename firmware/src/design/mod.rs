//! The design that the images are built around. `loopsmith` replaces `generated.rs` for each one.

include!("generated.rs");

#[cfg_attr(feature = "multivariable", path = "multivariable_probe.rs")]
pub mod probe;
#[cfg(any(feature = "estimator", not(feature = "multivariable")))]
#[cfg_attr(not(feature = "estimator"), path = "told.rs")]
pub mod split;

impl Parameters {
    /// The parameters in a message, if it has the right number.
    pub fn from_message(values: &[f32]) -> Option<Self> {
        values.try_into().ok().map(Self::from_array)
    }
}
