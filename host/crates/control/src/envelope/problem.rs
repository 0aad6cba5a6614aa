//! What is asked for: ranges and options, and their limits.

use std::sync::OnceLock;

use loopsmith_math::error::InputError;
use loopsmith_math::expr::Expr;
use loopsmith_math::interval::tape::{Complex, Real};
use loopsmith_math::progress::Progress;
use malachite::Rational;

use super::factors::Factors;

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
    pub(super) name: String,
    pub(super) lo: Rational,
    pub(super) hi: Rational,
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

    pub(super) fn centre(&self) -> Rational {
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

pub(super) struct Problem<'a> {
    pub(super) written: Factors,
    pub(super) cleared: OnceLock<Option<Factors>>,
    pub(super) ranges: &'a [Range],
    pub(super) options: &'a Options,
    pub(super) progress: &'a dyn Progress,
}

impl Problem<'_> {
    /// The formula as it is written and then, if that differs, with common factors cancelled.
    pub(super) fn forms(&self) -> impl Iterator<Item = &Factors> {
        let cleared = || self.cleared.get_or_init(|| self.written.cleared()).as_ref();
        std::iter::once(&self.written).chain(std::iter::once_with(cleared).flatten())
    }

    /// The precision for what `f64` cannot do: a hundred bits beyond the tolerance.
    pub(super) fn bits(&self) -> u64 {
        100 + (-self.options.tolerance.log2()).max(28.0) as u64
    }

    pub(super) fn lookup(&self, name: &str, s: Complex, parameters: &[Real]) -> Option<Complex> {
        let parameter = self.ranges.iter().position(|range| range.name == name);
        parameter.map(|j| parameters[j].into()).or((name == "s").then_some(s))
    }
}

pub(super) fn check(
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

/// About how much slower than `f64` a precision is.
pub fn slowness(bits: u64) -> u64 {
    if bits > 53 { 30 } else { 1 }
}
