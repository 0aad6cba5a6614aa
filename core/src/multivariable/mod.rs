//! Loops with several inputs or outputs.
//!
//! Their straight-line arithmetic follows the zeros of each design's own matrices, so it is in the
//! generated module. Every loop and branch that drives it is here. A retune solves the control Riccati
//! equation by [`iterate`] or by doubling ([`Riccati`]), and finds γ_opt and the observer's gain from a
//! [`Pencil`]. A [`Loop`] runs the resulting [`Law`].

pub mod adaptive;
mod doubling;
mod law;
mod limits;
mod pencil;
mod sample;
mod settings;
mod supervisor;

pub use doubling::{Riccati, StateSpace};
pub use law::{Bounds, Law};
pub use pencil::{Form, Pencil, Search, Seed};
pub use sample::{Channel, Feedforward};
pub use settings::{Input, Settings};
pub use supervisor::Loop;

use crate::{Iteration, Refusal};

/// The most inputs, and the most outputs, of a plant.
pub const MAX_CHANNELS: usize = 4;

/// One number for each input, output or setpoint. Those past the last are ignored.
pub type Signals = [f32; MAX_CHANNELS];

/// The leading `values`, followed by zeros, up to [`MAX_ORDER`](crate::MAX_ORDER) of them.
#[inline(always)]
pub fn padded<const N: usize>(values: &[f32]) -> [f32; N] {
    let mut padded = [0.0; N];
    unroll!(i, 0..N.min(values.len()), {
        padded[i] = values[i];
    });
    padded
}

/// Newton's method from a `seed`. Each `step` gives the next guess, the square of its own relative
/// size, and what else it has worked out. Those of the last step are returned.
///
/// # Errors
/// [`Refusal::NoConvergence`].
#[inline(always)]
pub fn iterate<Guess, Rest>(
    seed: Guess,
    iteration: &Iteration<f32>,
    mut step: impl FnMut(&Guess) -> (Guess, f32, Rest),
) -> Result<Rest, Refusal> {
    let mut guess = seed;
    for _ in 0..iteration.most_steps {
        let (next, size, rest) = step(&guess);
        if size <= iteration.tolerance * iteration.tolerance {
            return Ok(rest);
        }
        guess = next;
    }
    Err(Refusal::NoConvergence)
}
