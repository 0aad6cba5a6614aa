//! Bode envelopes: the least and greatest magnitude and phase of a formula over a box of parameters.
//!
//! ```
//! use loopsmith_control::envelope::{Options, Range, envelope};
//! use loopsmith_math::expr::Expr;
//! use loopsmith_math::progress::Silent;
//!
//! let gain = Range::new("k", 1.into(), 10.into())?;
//! let points = envelope(&Expr::parse("k/s")?, &[gain], &[1.into()], &Options::default(), &Silent)?;
//! assert!((points[0].magnitude_db.max.value.approximate() - 20.0).abs() < 1e-3);
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod extrapolate;
pub(crate) mod factors;
mod frequency;
mod logarithm;
mod phase;
mod printing;
mod problem;
mod results;
mod scaling;
mod singular;
mod unwrap;

use std::sync::OnceLock;

use factors::Factors;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Expr;
use loopsmith_math::progress::Progress;
use malachite::Rational;
pub use problem::{
    LARGEST_VALUE, LEAST_TOLERANCE, MOST_FREQUENCIES, MOST_PARAMETERS, Method, Options, Range,
};
use problem::{Problem, check};
use rayon::prelude::*;
pub use results::{Band, Extreme, Link, Point, Singularity, SingularityKind};

/// The envelope of `system`, a formula in `s` and the parameters, at each of `frequencies`.
///
/// If `progress` cancels the work, the remaining bounds are wide but still hold.
///
/// # Errors
/// If the formula has a name with no range, or an input is past its limit.
pub fn envelope(
    system: &Expr,
    ranges: &[Range],
    frequencies: &[Rational],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<Point>, InputError> {
    check(system, ranges, frequencies, options)?;
    let problem = Problem {
        written: Factors::of(system),
        cleared: OnceLock::new(),
        ranges,
        options,
        progress,
    };
    progress.stage("frequencies", Some(frequencies.len() as u64));
    let outcomes = (frequencies.par_iter().with_max_len(1))
        .map(|omega| frequency::solve(&problem, omega).inspect(|_| progress.advance(1)))
        .collect::<Result<Vec<_>, _>>()?;

    let phased: Vec<usize> = (0..outcomes.len()).filter(|k| outcomes[*k].phase.is_some()).collect();
    let turnings: Vec<_> = (phased.par_windows(2))
        .map(|pair| unwrap::between(&problem, [&frequencies[pair[0]], &frequencies[pair[1]]]))
        .collect();
    Ok(printing::points(frequencies, outcomes, turnings, options))
}

/// `count` frequencies from `first` to `last` in equal ratios, each a decimal of twelve figures.
pub fn logarithmic_range(first: f64, last: f64, count: usize) -> Vec<Rational> {
    let step = (last / first).ln() / (count.max(2) - 1) as f64;
    let decimal = |omega: f64| {
        loopsmith_math::expr::parse_number(&format!("{omega:.11e}")).unwrap_or_default()
    };
    (0..count).map(|k| decimal(first * (step * k as f64).exp())).collect()
}
