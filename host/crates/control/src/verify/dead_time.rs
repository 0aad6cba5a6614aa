//! From a plant's Padé model to its true dead time.
//!
//! The two differ by `Δ(iω)`, and the complementary sensitivity is at most `γ|P|/√(1 + |P|²)`. If the
//! product stays below 1, no root crosses the axis on the way from the model to the delay.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::expr::Function;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Node, Real, Sweep};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{LogSum, Objective, ln_abs};
use malachite::Rational;

use super::Shortfall;
use super::frequency::{Axis, Peak};
use super::robustness::{responses, shaped_sizes};
use crate::model::{Delay, Design, Symbols, box_points};

/// The logarithm of `|P|/√(1 + |P|²)` times `|Δ|/2`, for the shaped plant `P = c/a`.
///
/// Neither factor exceeds 1, which intervals alone do not know. Without that, they would have to cut
/// the whole box finely at the low frequencies where the product is smallest.
struct ModelError {
    gain: LogSum<f64>,
    lag: LogSum<f64>,
    /// `|a|²` and `|c|²`.
    sizes: [Node; 2],
    /// A bound on `|Δ|/2` in which nothing cancels.
    ceiling: Node,
}

impl Objective<f64> for ModelError {
    fn roots(&self) -> Vec<Node> {
        [self.gain.roots(), self.lag.roots(), self.sizes.into(), vec![self.ceiling]].concat()
    }

    fn value(&self, nodes: &[Interval], point: &[Interval]) -> Interval {
        let capped = |sum: &LogSum<f64>, cap: f64| {
            let value = sum.value(nodes, point);
            Interval::new(value.lo(), value.hi().min(cap).min(0.0))
        };
        let [a, c] = self.sizes.map(|node| nodes[node]);
        let (least, most) = (Interval::point(a.mignitude()), Interval::point(c.magnitude()));
        capped(&self.gain, ln_abs(&(most / (least + most))).scale(0.5).hi())
            + capped(&self.lag, ln_abs(&nodes[self.ceiling]).hi())
    }

    fn slope(&self, sweep: &Sweep<'_, f64>, variable: usize) -> Interval {
        self.gain.slope(sweep, variable) + self.lag.slope(sweep, variable)
    }
}

/// How far a Padé model is from its delay, below the corner: `|Δ|/2 = |above|/√below`.
pub struct Lag {
    pub above: Real,
    pub below: Real,
    /// With a model of order n, `|Δ|/2` is at most this times ω²ⁿ⁺¹.
    pub lead: Real,
}

impl Lag {
    pub fn new(axis: &mut Axis<'_>, seconds: Real, n: usize) -> Self {
        // With the model q(−z)/q(z), |Δ|/2 is |Im q(z)e^{−z/2}|/|q(z)|.
        let z = axis.tape.product(axis.variable, seconds.into());
        let (mut coefficient, mut falling) = (Rational::from(1), Vec::<Real>::new());
        for k in 0..=n {
            falling.insert(0, axis.tape.number(coefficient.clone()));
            coefficient *= Rational::from_unsigneds(n - k, (2 * n - k).max(1) * (k + 1));
        }
        let (q, half) =
            (axis.horner(&falling, z), axis.tape.multiple(z, Rational::from_signeds(-1, 2)));
        let back = axis.tape.function(Function::Exp, half);
        // At z = ix the error in phase grows by qₙ²x²ⁿ/|q|², and |q| is at least 1.
        let [lead, power] = [(falling[0], 2), (seconds, 2 * n as i32 + 1)]
            .map(|(base, exponent)| axis.tape.power(base, exponent));
        let term = axis.tape.mul(lead, power);
        Self {
            above: axis.tape.product(q, back).im,
            below: axis.tape.norm(q),
            lead: axis.tape.scale(term, Rational::from_unsigneds(1, 4 * n + 2)),
        }
    }
}

/// The error on one half of the axis; `None` if the dead time may be negative.
fn model_error(design: &Design, delay: &Delay, axis: &mut Axis<'_>) -> Option<ModelError> {
    let responses = responses(axis, design, false);
    let [a, c] = shaped_sizes(axis, responses);
    let [top, bottom] =
        [delay.seconds.numerator(), delay.seconds.denominator()].map(|p| axis.value(p));
    let seconds = axis.tape.div(top, bottom);
    // With a model of any order above 0, the main proof has shown that it is positive.
    (delay.pade > 0 || axis.tape.range(seconds).lo() >= 0.0).then_some(())?;
    let (mut lag, mut ceiling) = (Vec::new(), axis.tape.number(1));
    if !axis.is_high {
        let Lag { above, below, lead } = Lag::new(axis, seconds, delay.pade);
        lag = vec![(above, 1.0), (below, -0.5)];
        let power = axis.tape.power(axis.variable.im, 2 * delay.pade as i32 + 1);
        ceiling = axis.tape.mul(lead, power);
    }
    let both = axis.tape.add(a, c);
    Some(ModelError {
        gain: axis.logarithm(&[(c, 0.5), (both, -0.5)]),
        lag: axis.logarithm(&lag),
        sizes: [a, c].map(|size| axis.tape.node(size)),
        ceiling: axis.tape.node(ceiling),
    })
}

/// A bound on that product, over the box and all frequencies, which is not refined below `enough`.
///
/// # Errors
/// If no bound below 1 was proved.
pub fn share_of_room(
    design: &Design,
    delay: &Delay,
    gamma: f64,
    enough: f64,
    effort: f64,
    progress: &dyn Progress,
) -> Result<f64, Shortfall> {
    let corner = corner(design, [&delay.seconds], delay.pade);
    let error = |axis: &mut Axis<'_>| model_error(design, delay, axis);
    share_below_one(&design.symbols, corner, error, 2.0 * gamma, [enough, effort], progress)
}

/// About where the model of the shortest delay is first half a turn behind. Above that, |Δ| ≤ 2 loses little.
pub fn corner<'a>(
    symbols: &impl AsRef<Symbols>,
    delays: impl IntoIterator<Item = &'a RationalFunction> + Clone,
    pade: usize,
) -> f64 {
    let [shortest, longest] = [1.0, -1.0].map(|sign| {
        let least = |seconds: &RationalFunction| {
            box_points::least(symbols, |point| {
                sign * seconds.evaluate_f64(&symbols.as_ref().values(point))
            })
            .0
        };
        sign * delays.clone().into_iter().map(least).fold(f64::INFINITY, f64::min)
    });
    (2 * pade + 3) as f64 / shortest.max(longest / 100.0)
}

/// A bound below 1 on `factor` times the peak of a function, given its logarithm on each half of the axis.
pub fn share_below_one<F: Objective<f64>>(
    symbols: &Symbols,
    corner: f64,
    logarithm: impl Fn(&mut Axis<'_>) -> Option<F> + Sync,
    factor: f64,
    [enough, effort]: [f64; 2],
    progress: &dyn Progress,
) -> Result<f64, Shortfall> {
    let half = |is_high: bool| {
        let mut axis = Axis::new(symbols, corner, is_high).ok_or(Shortfall::Method)?;
        axis.effort = effort;
        let error = logarithm(&mut axis).ok_or(Shortfall::Method)?;
        let Peak { reached, bound, shortfall } = axis.peak_of(&error, enough / factor, progress);
        match Interval::point(bound).scale(factor).hi() {
            share if share < 1.0 => Ok(share),
            _ if factor * reached >= 1.0 => Err(Shortfall::Method),
            _ => Err(shortfall),
        }
    };
    match rayon::join(|| half(false), || half(true)) {
        (Err(low), Err(high)) => Err(low.max(high)),
        (low, high) => Ok(low?.max(high?)),
    }
}
