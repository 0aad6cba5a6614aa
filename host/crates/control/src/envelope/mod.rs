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
mod results;
mod scaling;
mod singular;
mod unwrap;

use std::sync::OnceLock;

use factors::Factors;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Expr;
use loopsmith_math::interval::tape::{Complex, Real};
use loopsmith_math::number::nearest;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use rayon::prelude::*;
pub use results::{Band, Extreme, Link, Point, Singularity, SingularityKind};

/// The most parameters of one envelope.
pub const MOST_PARAMETERS: usize = 32;
/// The most frequencies of one envelope.
pub const MOST_FREQUENCIES: usize = 20_000;
/// The least tolerance.
pub const LEAST_TOLERANCE: f64 = 1e-30;
/// The largest size of a frequency or of the end of a range.
pub const LARGEST_VALUE: f64 = 1e100;

/// A parameter and the values that it takes.
#[derive(Clone, Debug)]
pub struct Range {
    name: String,
    lo: Rational,
    hi: Rational,
}

impl Range {
    /// The range from `lo` to `hi`, which may be equal.
    ///
    /// # Errors
    /// If it is reversed, or an end is past [`LARGEST_VALUE`].
    pub fn new(name: impl Into<String>, lo: Rational, hi: Rational) -> Result<Self, InputError> {
        let name = name.into();
        if lo > hi {
            return Err(InputError::new(format!("the range of `{name}` is reversed"))
                .with_help("give the lower end first"));
        }
        if lo < -LARGEST_VALUE || hi > LARGEST_VALUE {
            let message = format!("the range of `{name}` is past the limit of ±{LARGEST_VALUE:e}");
            return Err(InputError::new(message));
        }
        Ok(Self { name, lo, hi })
    }

    /// The parameter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn centre(&self) -> Rational {
        (&self.lo + &self.hi) / Rational::from(2)
    }
}

/// How the extremes are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Branch and bound, which proves its bounds.
    #[default]
    Rigorous,
    /// Uniform subdivision and extrapolation, which estimates them. Where that finds no finite
    /// estimate, the rigorous method takes over.
    Extrapolate,
}

/// The settings of an envelope.
#[derive(Clone, Debug)]
pub struct Options {
    /// The greatest width of an enclosure, in decibels and in degrees.
    pub tolerance: f64,
    /// The method.
    pub method: Method,
    /// At the first frequency, the phase at the box's centre is put within 180° of this.
    pub phase_near: f64,
    /// The operations that the search for one extreme may spend.
    pub work: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { tolerance: 1e-3, method: Method::Rigorous, phase_near: 0.0, work: 200_000_000 }
    }
}

struct Problem<'a> {
    written: Factors,
    cleared: OnceLock<Option<Factors>>,
    ranges: &'a [Range],
    options: &'a Options,
    progress: &'a dyn Progress,
}

impl Problem<'_> {
    /// The formula as it is written and then, if that differs, with common factors cancelled.
    fn forms(&self) -> impl Iterator<Item = &Factors> {
        let cleared = || self.cleared.get_or_init(|| self.written.cleared()).as_ref();
        std::iter::once(&self.written).chain(std::iter::once_with(cleared).flatten())
    }

    /// The precision for what `f64` cannot do: a hundred bits beyond the tolerance.
    fn bits(&self) -> u64 {
        100 + (-self.options.tolerance.log2()).max(28.0) as u64
    }

    fn lookup(&self, name: &str, s: Complex, parameters: &[Real]) -> Option<Complex> {
        let parameter = self.ranges.iter().position(|range| range.name == name);
        parameter.map(|j| parameters[j].into()).or((name == "s").then_some(s))
    }
}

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

fn check(
    system: &Expr,
    ranges: &[Range],
    frequencies: &[Rational],
    options: &Options,
) -> Result<(), InputError> {
    let refuse = |message: String| Err(InputError::new(message));
    if ranges.len() > MOST_PARAMETERS {
        return refuse(format!("the parameters are past the limit of {MOST_PARAMETERS}"));
    }
    if frequencies.len() > MOST_FREQUENCIES {
        return refuse(format!("the frequencies are past the limit of {MOST_FREQUENCIES}"));
    }
    if frequencies.iter().any(|w| *w != 0 && !(*w >= 1.0 / LARGEST_VALUE && *w <= LARGEST_VALUE)) {
        return refuse(format!("a frequency must be 0, or between 1e-100 and {LARGEST_VALUE:e}"));
    }
    if !(LEAST_TOLERANCE..f64::INFINITY).contains(&options.tolerance) {
        return refuse(format!("the tolerance must be a number of at least {LEAST_TOLERANCE:e}"));
    }
    if !options.phase_near.is_finite() {
        return refuse("the phase to start near must be a number".into());
    }
    let names: Vec<&str> = ranges.iter().map(Range::name).collect();
    for (index, name) in names.iter().enumerate() {
        if *name == "s" {
            return refuse("`s` is the Laplace variable, and cannot be a parameter".into());
        }
        if names[..index].contains(name) {
            return refuse(format!("`{name}` has two ranges"));
        }
    }
    match system.names().into_iter().find(|(name, _)| *name != "s" && !names.contains(name)) {
        Some((name, span)) => {
            let error = InputError::new(format!("unknown name `{name}`")).at(span, "has no range");
            Err(error.with_help(format!("give it a range, as in --param {name}=1:2")))
        }
        None => Ok(()),
    }
}

/// `count` frequencies from `first` to `last` in equal ratios, each a decimal of twelve figures.
pub fn logarithmic_range(first: f64, last: f64, count: usize) -> Vec<Rational> {
    let step = (last / first).ln() / (count.max(2) - 1) as f64;
    let decimal = |omega: f64| {
        loopsmith_math::expr::parse_number(&format!("{omega:.11e}")).unwrap_or_default()
    };
    (0..count).map(|k| decimal(first * (step * k as f64).exp())).collect()
}
