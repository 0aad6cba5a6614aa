//! Robust control designs that firmware works out by itself, with proofs on the host.
//!
//! | For | Use |
//! | --- | --- |
//! | A design's controller at a point, and its firmware module | [`Design`] |
//! | Polynomial systems, resultants and real roots | [`polynomials`] |
//! | Semidefinite programs, and global minima of polynomials | [`sdp`] |
//! | Eigenvalue placement, and Marx generators | [`marx`] |
//! | Any command | [`run`] |
//!
//! This interface keeps working in every later release.

mod api;
mod cli;
mod core_copy;

// These serve the repository's tests and benchmarks, and are no part of the interface.
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod hil;
#[doc(hidden)]
pub mod report;

pub use api::{Controller, Design, Matrices, StateSpaceController, polynomials};
pub use cli::main as run;
#[doc(inline)]
pub use loopsmith_control::marx;
#[doc(inline)]
pub use loopsmith_math::{
    error::InputError,
    interval::Enclosure,
    progress::{Progress, Silent},
    sdp,
};
pub use malachite::Rational;
