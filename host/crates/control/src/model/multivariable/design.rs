//! What the file of a multivariable design says, with every formula multiplied out exactly.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::{InputError, Span};

use super::{Formulas, System, product, zeros};
use crate::model::file::realisation::approximant;
use crate::model::{Delay, Estimator, Fraction, Gamma, Parameter, Prefilter, Symbols};

/// The most states of a shaped plant on the host.
pub const MAX_STATES: usize = 24;

/// A design with several inputs or outputs. Its controller is u = pre · K∞ · post · (r − y).
#[derive(Clone, Debug)]
pub struct Design {
    /// From the file, or else its name.
    pub name: String,
    /// Its parameters, and the other variables of its formulas.
    pub symbols: Symbols,
    /// The version of its file, which picks the defaults.
    pub version: u64,
    /// The plant's inputs, which are what the controller sets.
    pub inputs: Vec<Input>,
    /// The plant's outputs, which are what the controller measures.
    pub outputs: Vec<Output>,
    /// The outputs that have a setpoint, in the order of the outputs.
    pub tracked: Vec<usize>,
    /// Where the file says so, or else the place of the outputs.
    pub tracked_span: Span,
    /// Whether the file has `track`.
    pub tracked_is_stated: bool,
    /// `[plant]` as the file states it.
    pub plant: Plant,
    /// A fuller one for simulation and checks.
    pub full_plant: Option<Plant>,
    /// What the controller is designed for: `plant`, with Padé models of its dead times and of the lag of sampling.
    pub model: System,
    /// Whether `model` has that lag.
    pub counts_lag: bool,
    /// The diagonal of the weight that follows K∞.
    pub pre: Vec<Fraction>,
    /// The diagonal of the weight that precedes K∞.
    pub post: Vec<Fraction>,
    /// What `crossover` chose, if the file has that key.
    pub chosen: Option<Chosen>,
    /// post · model · pre, which is strictly proper. The states of pre come first, then the model's, then those of post.
    pub shaped: System,
    /// Factors common to one formula's numerator and denominator, which have to be stable.
    pub cancelled: Vec<(Polynomial, Span)>,
    /// How γ is chosen.
    pub gamma: Gamma,
    /// Where the file says so.
    pub gamma_span: Span,
    /// How the controller runs, apart from what goes by channel.
    pub runtime: Runtime,
    /// What its formulas have to meet all over the box.
    pub conditions: Conditions,
}

/// What a file's formulas have to meet all over the box, each with its place.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// Denominators and scales that must not vanish, and the words for it if one does.
    pub nonzero: Vec<(Polynomial, Span, &'static str)>,
    /// Dead times, which must be positive.
    pub delays: Vec<Delay>,
}

impl Conditions {
    /// Notes that `polynomial` must not vanish, unless that is plain or already noted.
    pub(crate) fn require(&mut self, polynomial: &Polynomial, span: Span, fault: &'static str) {
        let is_plain = polynomial.is_constant() && !polynomial.is_zero();
        if !is_plain && self.nonzero.iter().all(|(known, ..)| known != polynomial) {
            self.nonzero.push((polynomial.clone(), span, fault));
        }
    }
}

/// Weights that were chosen for a crossover frequency.
#[derive(Clone, Debug)]
pub struct Chosen {
    /// That frequency.
    pub crossover: RationalFunction,
    /// The diagonal of pre, in the formula language.
    pub pre: Vec<String>,
    /// That of post.
    pub post: Vec<String>,
}

/// ẋ = A x + B w + load·d, y = C x + D w, where each wₖ is an input after a dead time.
#[derive(Clone, Debug)]
pub struct Plant {
    /// With one column of B and D for each tap.
    pub states: System,
    /// Without dead time, tap k is input k.
    pub taps: Vec<Tap>,
    /// The columns by which loads enter the states. Without them there is one load for each input, added to it.
    pub load: Option<Formulas>,
    /// The order of the Padé model of each dead time.
    pub pade: usize,
    /// Whether `states` was made from transfer functions, for want of the file's own matrices.
    pub assumed_states: bool,
    /// Its place in the file.
    pub span: Span,
}

/// An input as it reaches the plant.
#[derive(Clone, Debug)]
pub struct Tap {
    /// Which input.
    pub input: usize,
    /// Its dead time in seconds, which may be 0.
    pub delay: RationalFunction,
}

/// One input of the plant. Its limits and its safe value are in the caller's units.
#[derive(Clone, Debug)]
pub struct Input {
    /// Its name.
    pub name: String,
    /// Its limits; if they move, the widest that were found in the box.
    pub limits: Option<[f64; 2]>,
    /// The limits, if they depend on the parameters.
    pub moving_limits: Option<[RationalFunction; 2]>,
    /// The most that it changes in a second.
    pub rate_limit: Option<f64>,
    /// Its value after a fault.
    pub safe: Option<f64>,
    /// Its value at the operating point, in the plant's units.
    pub operating: RationalFunction,
    /// The caller's command for one unit of it.
    pub command: RationalFunction,
}

/// One output of the plant. Everything is in the plant's units.
#[derive(Clone, Debug)]
pub struct Output {
    /// Its name.
    pub name: String,
    /// The range of valid measurements.
    pub plausible: Option<[f64; 2]>,
    /// Its value at the operating point.
    pub operating: RationalFunction,
    /// Its value for one unit of what the caller measures.
    pub measurement: RationalFunction,
    /// The standard deviation of its sensor's noise, for the estimator.
    pub noise: Option<f64>,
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
    /// The limit on the Euclidean length of the controller's output, in the caller's units.
    pub length: Option<RationalFunction>,
    /// How fast, in rad/s, the controller unwinds at a limit.
    pub anti_windup: Option<f64>,
    /// What the file says of it; see [`Design::shapes_setpoint`].
    pub prefilter: Option<Prefilter>,
    /// How long invalid samples may last.
    pub invalid_after: Option<f64>,
    /// How long a tracked output may keep one value away from its setpoint.
    pub stuck_after: Option<f64>,
    /// How long an input may stay at a limit.
    pub saturated_after: Option<f64>,
    /// What is estimated on the chip. Its `noise` is unused, since each output has its own.
    pub estimator: Option<Estimator>,
}

impl AsRef<Symbols> for Design {
    fn as_ref(&self) -> &Symbols {
        &self.symbols
    }
}

impl Design {
    /// Its parameters, in the file's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.symbols.parameters
    }

    /// The nominal point.
    pub fn nominal(&self) -> Vec<f64> {
        self.symbols.nominal()
    }

    /// The number of states of the shaped plant.
    pub fn order(&self) -> usize {
        self.shaped.states()
    }

    /// The plant that simulations and checks of the sampled loop use.
    pub fn true_plant(&self) -> &Plant {
        self.full_plant.as_ref().unwrap_or(&self.plant)
    }

    /// Whether a setpoint enters K∞ as it would an observer. A loop with resonators follows a sine only if it does not.
    pub fn shapes_setpoint(&self) -> bool {
        match self.runtime.prefilter {
            Some(prefilter) => prefilter != Prefilter::None,
            None => self.version >= 2 && !self.has_resonators(),
        }
    }

    /// Whether a weight has a resonator at the nominal point.
    pub fn has_resonators(&self) -> bool {
        let values = self.symbols.values(&self.nominal());
        let poles = |weight: &Fraction| loopsmith_math::numeric::roots(&weight.at(&values).den);
        self.pre.iter().chain(&self.post).flat_map(poles).any(crate::model::is_resonator)
    }

    /// The sample period in seconds.
    ///
    /// # Errors
    /// If the file has no sample rate.
    pub fn period(&self) -> Result<f64, InputError> {
        crate::model::period(self.runtime.sample_rate.as_ref(), &self.runtime.span)
    }
}

impl Plant {
    /// Whether any input has dead time.
    pub fn has_delay(&self) -> bool {
        self.taps.iter().any(|tap| !tap.delay.is_zero())
    }

    /// The plant from its inputs, with a Padé model of each dead time. Their states come first.
    ///
    /// `lags` has the seconds that are added at each input. A lag joins a dead time that has a model,
    /// and is otherwise a first-order one of its own.
    pub fn approximated(&self, lags: &[RationalFunction]) -> System {
        let mut paths: Vec<(usize, RationalFunction, usize)> = Vec::new();
        let mut path_of = |Tap { input, delay }: &Tap| {
            let lag = &lags[*input];
            let path = match self.pade {
                order @ 1.. if !delay.is_zero() => (*input, delay + lag, order),
                _ => (*input, lag.clone(), usize::from(!lag.is_zero())),
            };
            paths.iter().position(|known| *known == path).unwrap_or_else(|| {
                paths.push(path);
                paths.len() - 1
            })
        };
        let chosen: Vec<usize> = self.taps.iter().map(&mut path_of).collect();
        let model = |(_, seconds, pade): &(usize, RationalFunction, usize)| {
            approximant(&Delay { seconds: seconds.clone(), pade: *pade, span: self.span.clone() })
        };
        let System { a, b, c, d } = System::diagonal(&paths.iter().map(model).collect::<Vec<_>>());
        let (m, mut fan) = (lags.len(), zeros(paths.len(), lags.len()));
        fan.iter_mut().zip(&paths).for_each(|(row, path)| row[path.0] = RationalFunction::one());
        let rows = |matrix: Formulas| chosen.iter().map(|k| matrix[*k].clone()).collect();
        System { a, b: product(&b, &fan, m), c: rows(c), d: rows(product(&d, &fan, m)) }
            .then(&self.states)
    }
}
