//! Derives and runs an H∞ loop-shaping controller on a microcontroller.
//!
//! A module from `loopsmith generate` holds one design's formulas and tables, and calls this crate
//! for every algorithm. A retune goes from the shaped [`Plant`] to its [`SpectralFactor`], to γ_opt
//! and the central controller (a [`Pencil`]), to a [`Tuning`] in delta form. A [`Loop`] runs it.
//!
//! There is no `std`, allocation, `unsafe`, panic or unbounded loop.
//!
//! Const generics fix the storage, and the [`Shape`] in the [`Settings`] says how much of it is in
//! use. Generated code passes constant settings, and everything is inlined into it, so that the
//! compiler drops what the design does not use. The host passes them at run time, and so runs the
//! same code, to the same bits, for any design.
//!
//! # Shared and carried code
//!
//! Users keep copies of this crate from every release, so a generated module can carry the code
//! that it needs. `error`, `math`, `mode`, `pwm`, `range` and `real` are **shared**: they always
//! come from the user's copy, which may be the first release's. Every other module declared here
//! is **carried**, without what stands behind a feature. Carried and generated code therefore:
//!
//! - uses of the shared modules only what the first release has, by its name in this root. A new
//!   function, trait or correction goes in a carried module;
//! - adds no inherent method to a shared type, and matches [`Fault`] and [`Refusal`] with a `_` arm;
//! - calls no other crate, and compiles in edition 2021 too: no `let` chains, and `use<..>` on an
//!   `impl Trait` that borrows.
//!
//! A new variant of a shared enum needs a stand-in from the first release. Name it in a comment
//! beside the variant, such as `// Carried: Fault::New => Fault::Overflow`.

#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[macro_use]
mod unroll;

mod actuator;
mod adaptive;
mod cascade;
mod cells;
#[cfg(feature = "baseline")]
mod doubling;
mod error;
mod estimator;
mod governor;
mod interface;
mod ldl;
mod limiter;
#[cfg(feature = "link")]
pub mod link;
pub mod math;
mod mode;
pub mod multivariable;
mod pencil;
mod plant;
mod pwm;
mod range;
mod reach;
mod real;
pub mod recurrence;
mod section;
mod settings;
mod signs;
mod spectral;
mod supervisor;
mod tuning;

pub use actuator::Actuator;
pub use adaptive::{
    AdaptiveLoop, Coefficients, Evidence, Friction, LONGEST_LAG, Learner, Learning, Order,
};
pub use cascade::Cascade;
pub use cells::{Axis, locate};
pub use error::{Fault, Refusal};
pub use estimator::{Equation, Estimation, Estimator};
pub use interface::Interface;
pub use mode::Mode;
pub use pencil::{Pencil, Seed};
pub use plant::{Plant, Shape};
pub use pwm::set_duty;
pub use range::Range;
pub use real::Real;
pub use section::Transfer;
pub use settings::{Faults, Gamma, Governor, Settings};
pub use spectral::{Iteration, SpectralFactor, largest_root};
pub use supervisor::{Feedforward, Loop};
pub use tuning::{Conditions, Problem, Tuning};

/// The highest order of the shaped plant, and of each weight, that builds for a chip.
pub const MAX_ORDER: usize = 12;
