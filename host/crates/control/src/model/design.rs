//! A design: what its file says, with every formula multiplied out exactly.

use super::in_s;
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, Size};
use loopsmith_math::error::{InputError, Span};
use loopsmith_math::interval::{Endpoint, Interval};
use loopsmith_math::numeric::{self, Ratio};
use malachite::Rational;
use num_complex::Complex64;

use super::program::Program;
use super::{Motion, Symbols};

/// The highest order of a shaped plant on the host. The chip's is [`loopsmith_core::MAX_ORDER`].
pub const MAX_ORDER: usize = 24;
/// The most parameters that an estimator finds.
pub(crate) const MOST_UNKNOWNS: usize = 6;

/// A design file, read and multiplied out. See [`weights::parse`](crate::weights::parse).
#[derive(Clone, Debug)]
pub struct Design {
    /// From the file, or else its name.
    pub name: String,
    /// Its parameters, and the other variables of its formulas.
    pub symbols: Symbols,
    /// The version of its file, which picks the defaults.
    pub version: u64,
    /// The model that the controller is designed for.
    pub plant: Plant,
    /// The file's own `[plant]`, if `plant` has the lag of sampling added to it.
    pub without_lag: Option<Plant>,
    /// A fuller one for simulation and checks.
    pub full_plant: Option<Plant>,
    /// The weight that follows K∞.
    pub pre: Fraction,
    /// The weight that precedes K∞.
    pub post: Fraction,
    /// What `pre` was made from, if `crossover` chose it.
    pub chosen_weight: Option<String>,
    /// The frequency that `pre` was chosen for.
    pub crossover: Option<RationalFunction>,
    /// Whether the design counts the lag of sampling where it matters, and prewarps resonators.
    pub for_sampled: bool,
    /// post · plant · pre.
    pub shaped: Shaped,
    /// Factors common to one formula's numerator and denominator, which have to be stable.
    pub cancelled: Vec<(Polynomial, Span)>,
    /// How γ is chosen.
    pub gamma: Gamma,
    /// Where the file says so.
    pub gamma_span: Span,
    /// How the controller runs.
    pub runtime: Runtime,
    /// The shaped plant and the weights, compiled.
    pub(crate) coefficients: Program,
}

/// How γ is chosen.
#[derive(Clone, Debug, PartialEq)]
pub enum Gamma {
    /// This many times γ_opt.
    Factor(Rational),
    /// This.
    Fixed(Rational),
    /// The LQG controller.
    Infinite,
}

impl Default for Gamma {
    fn default() -> Self {
        Self::Factor(Rational::from_unsigneds(11_u8, 10))
    }
}

/// A transfer function: polynomials in s and the other [`Symbols`], with no common factor.
#[derive(Clone, Debug)]
pub struct Fraction {
    /// The numerator.
    pub num: Polynomial,
    /// The denominator.
    pub den: Polynomial,
    /// Its place in the file.
    pub span: Span,
}

/// The shaped plant c(s)/a(s), by rising power, without aₙ = 1 and cₙ = 0.
#[derive(Clone, Debug)]
pub struct Shaped {
    /// The denominator.
    pub a: Vec<RationalFunction>,
    /// The numerator.
    pub c: Vec<RationalFunction>,
}

/// A plant, as it is designed for and as it is simulated.
#[derive(Clone, Debug)]
pub struct Plant {
    /// With any dead time replaced by its Padé approximant.
    pub model: Fraction,
    /// Without the dead time.
    pub rational: Fraction,
    /// Its dead time.
    pub delay: Option<Delay>,
    /// The realisation that is simulated.
    pub states: StateSpace,
    /// Whether `states` is the observer form, for want of the file's own matrices.
    pub assumed_states: bool,
    /// The plant as the file gives it, if that is in z. The fields above are then a continuous
    /// stand-in, whose response, with that of the hold, is the same in Tustin's w.
    pub in_z: Option<PlantInZ>,
    /// a, b, the load's column, c, d and the dead time, compiled. In z, a is less the identity.
    pub(crate) matrices: Program,
}

/// A plant that is already sampled and held.
#[derive(Clone, Debug)]
pub struct PlantInZ {
    /// In seconds.
    pub period: Rational,
    /// Without its dead time, and with z in the place of s.
    pub fraction: Fraction,
}

/// How a change of the setpoint enters the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefilter {
    /// As any other change of the error.
    None,
    /// It skips the dynamics of K∞.
    Static,
    /// As in an observer, so that the output follows with the poles of the spectral factor alone.
    Observer,
}

/// Dead time at the plant's input.
#[derive(Clone, Debug)]
pub struct Delay {
    /// Its length.
    pub seconds: RationalFunction,
    /// The order of its approximant.
    pub pade: usize,
    /// Its place in the file.
    pub span: Span,
}

/// ẋ = a x + b u + load·d, y = c x + d u.
#[derive(Clone, Debug)]
pub struct StateSpace {
    /// The dynamics, by rows.
    pub a: Vec<Vec<RationalFunction>>,
    /// The input's column.
    pub b: Vec<RationalFunction>,
    /// The output's row.
    pub c: Vec<RationalFunction>,
    /// The direct term.
    pub d: RationalFunction,
    /// Where a load enters, if not beside u.
    pub load: Option<Vec<RationalFunction>>,
}

/// How the controller runs. Times are in seconds.
#[derive(Clone, Debug, Default)]
pub struct Runtime {
    /// In Hz, with its place.
    pub sample_rate: Option<(f64, Span)>,
    /// The place of `[controller]`.
    pub span: Span,
    /// From a measurement until its output reaches the plant.
    pub delay_samples: f64,
    /// The limits of the output; if they move, the widest that were found in the box.
    pub output: Option<[f64; 2]>,
    /// The limits, if they depend on the parameters.
    pub moving_output: Option<[RationalFunction; 2]>,
    /// The span after which the measurement repeats, in the plant's units.
    pub wrap: Option<f64>,
    /// The most that the output changes in a second.
    pub rate_limit: Option<f64>,
    /// How fast, in rad/s, the controller unwinds at a limit.
    pub anti_windup: Option<f64>,
    /// What the file says of it; see [`Design::prefilter`].
    pub prefilter: Option<Prefilter>,
    /// u₀, y₀, the feedforward gain, and the scales of measurement and command.
    pub interface: [RationalFunction; 5],
    /// The places of those formulas.
    pub interface_spans: [Span; 5],
    /// A nonlinearity at the plant's input.
    pub actuator: Option<Actuator>,
    /// When the loop gives up.
    pub faults: Faults,
    /// What is estimated on the chip.
    pub estimator: Option<Estimator>,
    /// What the ends of a board's ADC stand for.
    pub sensor: Option<[f64; 2]>,
}

/// w = Σ polynomialₖ uᵏ, monotone over `range`.
#[derive(Clone, Debug)]
pub struct Actuator {
    /// By rising power of u less the middle of the range.
    pub centred: Vec<f64>,
    /// The least and the greatest u.
    pub range: [f64; 2],
}

/// When the loop gives up. Times are in seconds.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    /// The output after a fault.
    pub safe_output: Option<f64>,
    /// The range of valid measurements.
    pub plausible: Option<[f64; 2]>,
    /// How long invalid samples may last.
    pub invalid_after: Option<f64>,
    /// How long the measurement may keep one value.
    pub stuck_after: Option<f64>,
    /// How long the output may stay at a limit.
    pub saturated_after: Option<f64>,
}

/// What is estimated on the chip, and how.
#[derive(Clone, Debug)]
pub struct Estimator {
    /// The indices of the parameters to estimate.
    pub unknowns: Vec<usize>,
    /// The place of that list.
    pub span: Span,
    /// The standard deviation of the sensor's noise.
    pub noise: Option<f64>,
    /// Of the filter on the signals, in rad/s.
    pub bandwidth: Option<f64>,
    /// The least time in which the controller crosses a range.
    pub follow_time: Option<f64>,
    /// What Coulomb friction acts against, if the plant has any.
    pub friction: Option<Motion>,
    /// The height of the steps that are added to the setpoint after the start.
    pub probe: Option<f64>,
}

impl Actuator {
    /// w for the input `u`.
    pub fn effect(&self, u: f64) -> f64 {
        numeric::at(&self.centred, (u - self.range[0].midpoint(self.range[1])).into()).re
    }
}

impl Fraction {
    /// The function 1.
    pub fn one() -> Self {
        Self { num: Polynomial::one(), den: Polynomial::one(), span: 0..0 }
    }

    /// The number of poles.
    pub fn order(&self) -> usize {
        self.den.degree(Symbols::S)
    }

    /// Its coefficients, given the [values](Symbols::values) of the other variables.
    pub fn at(&self, values: &[f64]) -> Ratio {
        Ratio { num: in_s(&self.num, values), den: in_s(&self.den, values) }
    }

    /// The coefficient of the highest power of s in the denominator.
    pub fn leading(&self) -> Polynomial {
        self.den.coefficients(Symbols::S).pop().unwrap_or_default()
    }

    /// The numerator and the monic denominator by rising power, both up to the order.
    pub fn monic(&self) -> [Vec<RationalFunction>; 2] {
        let leading = self.leading();
        [&self.num, &self.den].map(|polynomial| {
            let mut coefficients = polynomial.coefficients(Symbols::S);
            coefficients.resize(self.order() + 1, Polynomial::zero());
            coefficients
                .into_iter()
                .map(|coefficient| {
                    RationalFunction::new(coefficient, leading.clone()).unwrap_or_default()
                })
                .collect()
        })
    }

    /// The product, with nothing cancelled, at this one's place.
    pub fn times(&self, other: &Self) -> Result<Self, InputError> {
        /// Products of more terms take over a second to reduce.
        const MOST_TERMS: u64 = 20_000;
        let pairs = [(&self.num, &other.num), (&self.den, &other.den)];
        if pairs
            .iter()
            .any(|(left, right)| Size::of(left).times(&Size::of(right)).terms() > MOST_TERMS)
        {
            return Err(InputError::new(format!(
                "multiplied out, the shaped plant is past the limit of {MOST_TERMS} terms"
            ))
            .at(self.span.clone(), "too large")
            .with_help("make parameters that hardly vary into constants"));
        }
        Ok(Self {
            num: &self.num * &other.num,
            den: &self.den * &other.den,
            span: self.span.clone(),
        })
    }
}

impl AsRef<Symbols> for Design {
    fn as_ref(&self) -> &Symbols {
        &self.symbols
    }
}

/// Whether a pole of a weight, in the upper half-plane, is sharp enough to single out its frequency.
pub(crate) fn is_resonator(pole: Complex64) -> bool {
    pole.im > 0.0 && numeric::damping(pole).abs() < 0.1
}

impl Design {
    /// The design's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its parameters, in the file's order. A point of the box has one value for each.
    pub fn parameters(&self) -> &[super::Parameter] {
        &self.symbols.parameters
    }

    /// The order of the shaped plant.
    pub fn order(&self) -> usize {
        self.shaped.a.len()
    }

    /// The nominal point.
    pub fn nominal(&self) -> Vec<f64> {
        self.symbols.nominal()
    }

    /// The plant that simulations and checks of the sampled loop use.
    pub fn true_plant(&self) -> &Plant {
        self.full_plant.as_ref().unwrap_or(self.stated_plant())
    }

    /// `[plant]` as the file states it.
    pub fn stated_plant(&self) -> &Plant {
        self.without_lag.as_ref().unwrap_or(&self.plant)
    }

    /// The poles of the weights' resonators at the nominal point, in the upper half-plane.
    pub fn resonators(&self) -> Vec<Complex64> {
        let values = self.symbols.values(&self.nominal());
        let poles = [&self.pre, &self.post].map(|weight| numeric::roots(&weight.at(&values).den));
        poles.concat().into_iter().filter(|pole| is_resonator(*pole)).collect()
    }

    /// How the setpoint enters. A loop with resonators follows a sine only without a prefilter.
    pub fn prefilter(&self) -> Prefilter {
        let shaped = self.version >= 2 && self.resonators().is_empty();
        self.runtime.prefilter.unwrap_or(if shaped { Prefilter::Observer } else { Prefilter::None })
    }

    /// The sample period in seconds.
    pub fn period(&self) -> Result<f64, InputError> {
        period(self.runtime.sample_rate.as_ref(), &self.runtime.span)
    }
}

/// The period of a sample rate, or an error that points at `[controller]`.
pub(crate) fn period(rate: Option<&(f64, Span)>, controller: &Span) -> Result<f64, InputError> {
    rate.map(|(rate, _)| 1.0 / rate).ok_or_else(|| {
        let error = InputError::new("the design has no sample rate")
            .with_help("add one in Hz under [controller], as in sample_rate = 1000");
        if controller.is_empty() { error } else { error.at(controller.clone(), "missing here") }
    })
}

/// Encloses a formula, given enclosures of all the [`Symbols`].
pub(crate) fn enclose<T: Endpoint>(
    formula: &RationalFunction,
    values: &[Interval<T>],
    bits: u64,
) -> Interval<T> {
    let [num, den] = [formula.numerator(), formula.denominator()].map(|polynomial| {
        polynomial.evaluate_with(values, |number| Interval::from_rational(number, bits))
    });
    num / den
}
