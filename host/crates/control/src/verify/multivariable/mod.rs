//! Proofs about a design with several inputs or outputs, and its admission as firmware.
//!
//! ```
//! use loopsmith_control::verify::{Options, Verdict, multivariable::prove};
//! use loopsmith_control::weights;
//! use loopsmith_math::progress::Silent;
//!
//! let design = weights::multivariable::parse(r#"
//!     parameters.k = { min = 1, max = 4, nominal = 2 }
//!     plant = { a = "[0, 0; 0, 0]", b = "[k, 1; 0, 1]", c = "[1, 0; 0, 1]" }
//! "#)?;
//! let proof = prove(&design, &Options::default(), &Silent);
//! assert_eq!(proof.verdict, Verdict::Proved);
//! assert!(proof.worst_gamma_opt.lo().starts_with("1.414213"));
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod admission;
mod coupling;
mod dead_time;
mod definite;
mod frame;
mod hidden;
mod lyapunov;
mod proof;
pub mod responses;
mod riccati;
mod subject;

pub use admission::{Admitted, admit};
pub use proof::prove;
