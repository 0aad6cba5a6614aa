//! Controllers at samples of the box, and the refusals of a loop that is unstable at one of them.

use loopsmith_math::error::{InputError, Span};
use loopsmith_math::number::figures;
use rayon::prelude::*;

use crate::model::{Symbols, box_points};

/// Points beside the corners at which the loop is checked.
const SAMPLES: usize = 100;
/// Rates up to this many decades higher are tried for one that works.
const DECADES: usize = 12;

/// Points of the box, each with its controller.
pub(super) struct Samples<'a, K> {
    symbols: &'a Symbols,
    controllers: Vec<(Vec<f64>, K)>,
}

/// What may mend a loop that is sampled too slowly.
pub(super) enum Remedy {
    /// Only that: the plant belongs to its own rate.
    LowerCrossover,
    /// A higher rate, which cannot be named, because the controller changes with it.
    Redesign,
    /// A higher rate, which is searched for, unless the plant at this place is the cause.
    Search(Span),
}

impl<'a, K: Sync> Samples<'a, K> {
    /// Leaves out the points that have no `controller`.
    pub fn new(
        symbols: &'a Symbols,
        controller: impl Fn(&[f64]) -> Result<Option<K>, InputError>,
    ) -> Result<Self, InputError> {
        let mut controllers = Vec::new();
        for point in box_points::sample(symbols, SAMPLES, 4) {
            controllers.extend(controller(&point)?.map(|found| (point, found)));
        }
        Ok(Self { symbols, controllers })
    }

    /// Blames the Padé model of this order, at `span`, for a loop that is unstable with its true dead time.
    pub fn check_dead_time(
        &self,
        span: &Span,
        pade: usize,
        is_stable: impl Fn(&[f64], &K) -> bool + Sync,
    ) -> Result<(), InputError> {
        let Some(place) = self.first_unstable(is_stable) else { return Ok(()) };
        Err(InputError::new(format!("with its true dead time the loop is unstable {place}"))
            .at(span.clone(), format!("its Padé model of order {pade} misleads"))
            .with_help("raise `pade`, or lower the crossover with the weights"))
    }

    /// Blames the sample rate, at `span`. `is_stable` takes a period, or `None` for the continuous loop.
    pub fn check_sample_rate(
        &self,
        period: f64,
        span: Span,
        remedy: Remedy,
        is_stable: impl Fn(&[f64], &K, Option<f64>) -> bool + Sync,
    ) -> Result<(), InputError> {
        const LOWER: &str = "lower the crossover with the weights";
        let unstable_at =
            |period| self.first_unstable(|point, controller| is_stable(point, controller, period));
        let Some(place) = unstable_at(Some(period)) else { return Ok(()) };
        let rate = 1.0 / period;
        let help = match remedy {
            Remedy::LowerCrossover => LOWER.into(),
            Remedy::Redesign => format!("raise the sample rate, or {LOWER}"),
            Remedy::Search(plant) => {
                if let Some(place) = unstable_at(None) {
                    return Err(InputError::new(format!(
                        "the controller does not stabilise this plant {place}, at any sample rate"
                    ))
                    .at(plant, "unstable in closed loop")
                    .with_help(format!("move more of its dynamics into [plant], or {LOWER}")));
                }
                rate_that_works(rate, |rate| unstable_at(Some(1.0 / rate)).is_none())
                    .map_or(LOWER.into(), |rate| {
                        format!("sample_rate = {} works; or {LOWER}", figures(rate, 3))
                    })
            }
        };
        let rate = figures(rate, 6);
        Err(InputError::new(format!("sampled at {rate} Hz, the loop is unstable {place}"))
            .at(span, "too slow")
            .with_help(help))
    }

    /// The first point whose loop is unstable, in words.
    fn first_unstable(&self, is_stable: impl Fn(&[f64], &K) -> bool + Sync) -> Option<String> {
        self.controllers
            .par_iter()
            .find_first(|(point, controller)| !is_stable(point, controller))
            .map(|(point, _)| self.symbols.describe(point))
    }
}

/// A round rate above `rate`. One that is only just stable is no advice, so the one below it has to be stable too.
fn rate_that_works(rate: f64, is_stable: impl Fn(f64) -> bool) -> Option<f64> {
    let decade = 10_f64.powf(rate.log10().floor());
    let rates: Vec<f64> = (0..3 * DECADES)
        .map(|k| [1.0, 2.0, 5.0][k % 3] * decade * 10_f64.powi(k as i32 / 3))
        .filter(|higher| *higher > rate)
        .collect();
    rates.windows(2).find(|pair| pair.iter().all(|rate| is_stable(*rate))).map(|pair| pair[1])
}
