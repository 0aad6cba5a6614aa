//! From a plant's Padé model to its true dead time.
//!
//! The two differ by `Δ(iω)`, and the complementary sensitivity is at most `γ|P|/√(1 + |P|²)`. If the
//! product stays below 1, no root crosses the axis on the way from the model to the delay.

use loopsmith_math::expr::Function;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Node, Real, Sweep};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{LogSum, Objective, ln_abs};
use malachite::Rational;

use super::Shortfall;
use super::frequency::{Axis, Peak};
use super::robustness::{responses, shaped_sizes};
use crate::model::{Delay, Design, box_points};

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
        // With the model q(−z)/q(z), |Δ|/2 is |Im q(z)e^{−z/2}|/|q(z)|.
        let z = axis.tape.product(axis.variable, seconds.into());
        let (n, mut coefficient, mut falling) = (delay.pade, Rational::from(1), Vec::<Real>::new());
        for k in 0..=n {
            falling.insert(0, axis.tape.number(coefficient.clone()));
            coefficient *= Rational::from_unsigneds(n - k, (2 * n - k).max(1) * (k + 1));
        }
        let (q, half) =
            (axis.horner(&falling, z), axis.tape.multiple(z, Rational::from_signeds(-1, 2)));
        let back = axis.tape.function(Function::Exp, half);
        lag = vec![(axis.tape.product(q, back).im, 1.0), (axis.tape.norm(q), -0.5)];
        // At z = ix the error in phase grows by qₙ²x²ⁿ/|q|², and |q| is at least 1.
        let [lead, power] = [(falling[0], 2), (z.im, 2 * n as i32 + 1)]
            .map(|(base, exponent)| axis.tape.power(base, exponent));
        let term = axis.tape.mul(lead, power);
        ceiling = axis.tape.scale(term, Rational::from_unsigneds(1, 4 * n + 2));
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
    let [shortest, longest] = [1.0, -1.0].map(|sign| {
        let seconds = |point: &[f64]| delay.seconds.evaluate_f64(&design.symbols.values(point));
        sign * box_points::least(design, |point| sign * seconds(point)).0
    });
    // About where the model is first half a turn behind. Above that, |Δ| ≤ 2 loses little.
    let corner = (2 * delay.pade + 3) as f64 / shortest.max(longest / 100.0);
    let half = |is_high: bool| {
        let mut axis = Axis::new(design, corner, is_high).ok_or(Shortfall::Method)?;
        axis.effort = effort;
        let error = model_error(design, delay, &mut axis).ok_or(Shortfall::Method)?;
        let Peak { reached, bound, shortfall } =
            axis.peak_of(&error, enough / (2.0 * gamma), progress);
        match Interval::point(bound).scale(2.0 * gamma).hi() {
            share if share < 1.0 => Ok(share),
            _ if 2.0 * gamma * reached >= 1.0 => Err(Shortfall::Method),
            _ => Err(shortfall),
        }
    };
    match rayon::join(|| half(false), || half(true)) {
        (Err(low), Err(high)) => Err(low.max(high)),
        (low, high) => Ok(low?.max(high?)),
    }
}
