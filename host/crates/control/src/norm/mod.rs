//! Proved L∞ and H∞ norms, with and without parameters.
//!
//! ```
//! use loopsmith_control::norm::{Options, Symbols, System};
//! use loopsmith_math::progress::Silent;
//!
//! let system = System::parse("1/(s^2 + s/65536 + 1)^3", &Symbols::default())?;
//! let norm = system.norm(&Options::default(), &Silent)?;
//! assert!(norm.stable && norm.enclosure.lo().starts_with("2814749767352"));
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod enclose;
mod exact;
mod four_block;
mod guess;
mod level;
pub mod limits;
mod lists;
mod options;
mod parametric;
mod read;
mod results;
mod state_space;
mod symbols;
mod system;

pub use four_block::{FourBlock, prove_four_block};
use level::{Level, Place, Row};
use loopsmith_math::algebra::univariate::{
    degree, gcd, is_hurwitz, on_imaginary_axis, positive_roots_descending,
};
use loopsmith_math::error::InputError;
use loopsmith_math::interval::{Enclosure, bits_for_digits};
use loopsmith_math::progress::Progress;
use malachite::Rational;
use malachite::base::num::basic::traits::Zero;
use malachite::base::polynomial::Polynomial as _;
pub use options::{Method, Options};
pub use parametric::{Bound, Cell, CellNorm, Decomposition, NthRoot, Range};
use results::roots_around;
pub use results::{Norm, Unbounded};
pub use symbols::Symbols;
pub use system::System;

/// The gain is flat at a peak, so its frequency is right to a float's 53 bits only if the gain is
/// right to twice as many.
const LEAST_BITS: u64 = 112;

impl System {
    /// The L∞ norm.
    ///
    /// # Errors
    /// If the system has parameters, or is past one of the [`limits`].
    pub fn norm(&self, options: &Options, progress: &dyn Progress) -> Result<Norm, InputError> {
        options.check()?;
        let rows = Row::all(self)?;
        let modes = self.modes.as_ref().and_then(|(modes, states)| {
            Some((modes.to_integer_polynomial(system::FREQUENCY)?, *states))
        });
        let mut norm = Norm {
            enclosure: Enclosure::infinite(),
            unbounded: None,
            peak_frequency: 0.0,
            stable: false,
            internally_stable: modes
                .as_ref()
                .map(|(p, states)| degree(p) == *states && is_hurwitz(p)),
            exact: None,
        };
        if let Some((cause, w)) = unbounded(&rows) {
            norm.unbounded = Some(if self.is_discrete() { Unbounded::Pole } else { cause });
            norm.peak_frequency = self.frequency(w);
            return Ok(norm);
        }
        let level = Level::new(&rows, modes.as_ref().map(|modes| &modes.0), progress)?;
        norm.stable = norm.internally_stable == Some(true)
            || rows.iter().all(|row| is_hurwitz(&row.denominator));
        let bits = bits_for_digits(options.digits);
        let mut squared = (Rational::ZERO, Rational::ZERO);
        if !level.is_zero() {
            let guessed_bits = if options.method == Method::Guess { bits } else { 0 };
            let peak = enclose::enclose(
                &level,
                guess::peak(&rows),
                guessed_bits.max(LEAST_BITS),
                progress,
            );
            norm.peak_frequency = self.frequency(match peak.place {
                Place::At(x) => loopsmith_math::number::nearest(&roots_around(&x, LEAST_BITS).0),
                Place::Infinity => f64::INFINITY,
            });
            squared = (peak.lo, peak.hi);
        }
        if options.method == Method::Resultant {
            let mut exact = if level.is_zero() {
                squared.0.into()
            } else {
                exact::squared_norm(&level, progress)?
            };
            norm.exact = exact.sqrt();
            exact.refine(bits);
            squared = (exact.lo().clone(), exact.hi().clone());
        }
        norm.enclosure = parametric::from_squared(&squared.0, &squared.1, options.digits);
        Ok(norm)
    }
}

/// Why the norm is infinite, and at which point iw of the s-plane.
fn unbounded(rows: &[Row]) -> Option<(Unbounded, f64)> {
    let lowest_pole = |row: &Row| {
        if *row.denominator.coefficient(0) == 0 {
            return Some(0.0);
        }
        let [even, odd] = on_imaginary_axis(&row.denominator);
        Some(positive_roots_descending(&gcd(&even, &odd)).last()?.sqrt()?.to_f64())
    };
    let improper = |row: &Row| row.numerators.iter().any(|n| degree(n) > degree(&row.denominator));
    let pole = rows.iter().filter_map(lowest_pole).reduce(f64::min).map(|w| (Unbounded::Pole, w));
    pole.or_else(|| rows.iter().any(improper).then_some((Unbounded::Improper, f64::INFINITY)))
}

#[cfg(test)]
mod tests;
