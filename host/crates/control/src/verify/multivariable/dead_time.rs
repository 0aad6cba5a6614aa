//! From a multivariable plant's Padé models to its true dead times.
//!
//! The two shaped plants differ by a matrix `E(iω)`, and `K∞ S` has a norm of at most γ. If γ times the
//! Frobenius norm of `E` stays below 1, no root crosses the axis on the way from the models to the delays.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Node, Real, Sweep};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{LogSum, Objective, ln_abs};

use crate::model::multivariable::{Design, Formulas, System};
use crate::model::{Fraction, Symbols};
use crate::verify::dead_time::{Lag, corner, share_below_one};
use crate::verify::frequency::Axis;
use crate::verify::{Shortfall, Subject};
use crate::weights::lag::exact_seconds;

/// An entry of the shaped plant that has dead time.
struct Delayed {
    /// Without it.
    gain: RationalFunction,
    /// The seconds that its Padé model stands for.
    seconds: RationalFunction,
}

/// The logarithm of half the Frobenius norm of `E`.
struct ModelError {
    whole: LogSum<f64>,
    /// The square of half of each entry, and two bounds on that: one in which nothing cancels at low
    /// frequency, and one in which nothing turns.
    entries: Vec<[Node; 3]>,
}

impl Objective<f64> for ModelError {
    fn roots(&self) -> Vec<Node> {
        [self.whole.roots(), self.entries.concat()].concat()
    }

    fn value(&self, nodes: &[Interval], point: &[Interval]) -> Interval {
        let most = |bounds: &[Node; 3]| {
            let known = bounds.iter().map(|node| nodes[*node]).filter(Interval::is_bounded);
            known.map(|bound| bound.magnitude()).reduce(f64::min).map(Interval::point)
        };
        let whole = self.whole.value(nodes, point);
        let Some(sum) = self.entries.iter().map(most).sum::<Option<Interval>>() else {
            return whole;
        };
        let most = ln_abs(&sum).scale(0.5).hi();
        Interval::new(
            if whole.is_unknown() { f64::NEG_INFINITY } else { whole.lo().min(most) },
            most,
        )
    }

    fn slope(&self, sweep: &Sweep<'_, f64>, variable: usize) -> Interval {
        self.whole.slope(sweep, variable)
    }
}

/// `C (sI − A)⁻¹ B + D`, unless its formulas grow too long.
fn transfer_matrix(System { a, b, c, d }: &System) -> Option<Formulas> {
    /// The most terms of a numerator on the way.
    const MOST_TERMS: usize = 400;
    // It is the Schur complement in [A − sI, B; C, D], none of whose pivots is 0 as a function of s.
    let (n, beside) = (a.len(), |(left, right): (&Vec<_>, &Vec<_>)| [&left[..], right].concat());
    let mut m: Formulas = a.iter().zip(b).chain(c.iter().zip(d)).map(beside).collect();
    (0..n).for_each(|k| m[k][k] = &m[k][k] - &RationalFunction::variable(Symbols::S));
    for k in 0..n {
        let (done, rest) = m.split_at_mut(k + 1);
        for row in rest.iter_mut().filter(|row| !row[k].is_zero()) {
            let ratio = row[k].checked_div(&done[k][k])?;
            for (entry, own) in row.iter_mut().zip(&done[k]).skip(k + 1) {
                *entry = Some(&*entry - &(&ratio * own))
                    .filter(|it| it.numerator().terms().count() <= MOST_TERMS)?;
            }
        }
    }
    Some(m[n..].iter().map(|row| row[n..].to_vec()).collect())
}

/// For each input, the lag of sampling with which the plant gives exactly the design's model.
fn lags(design: &Design) -> Option<Vec<RationalFunction>> {
    let seconds = design
        .sample_rate()
        .and_then(|rate| exact_seconds((design.runtime.delay_samples + 0.5) / rate));
    let (lag, m) = (RationalFunction::constant(seconds.unwrap_or_default()), design.inputs.len());
    let at = |inputs: usize| -> Vec<_> {
        (0..m)
            .map(|j| if inputs >> j & 1 == 1 { lag.clone() } else { RationalFunction::zero() })
            .collect()
    };
    (0..1 << m).map(at).find(|lags| {
        let (System { a, b, c, d }, model) = (design.plant.approximated(lags), &design.model);
        [&a, &b, &c, &d] == [&model.a, &model.b, &model.c, &model.d]
    })
}

/// `None` also if an entry is a sum of parts with different dead times.
fn delayed_entries(design: &Design) -> Option<Vec<Delayed>> {
    let (plant, lags, mut entries) = (&design.plant, lags(design)?, Vec::new());
    let weight = |weight: &Fraction| RationalFunction::new(weight.num.clone(), weight.den.clone());
    for (row, post) in transfer_matrix(&plant.states)?.iter().zip(&design.post) {
        let mut is_taken = vec![false; design.inputs.len()];
        for (gain, tap) in row
            .iter()
            .zip(&plant.taps)
            .filter(|(gain, tap)| !gain.is_zero() && !tap.delay.is_zero())
        {
            (!std::mem::replace(&mut is_taken[tap.input], true)).then_some(())?;
            let gain = &(&weight(post)? * gain) * &weight(&design.pre[tap.input])?;
            let seconds =
                if plant.pade > 0 { &tap.delay + &lags[tap.input] } else { tap.delay.clone() };
            entries.push(Delayed { gain, seconds });
        }
    }
    Some(entries)
}

/// `|gain|²`, unless it is improper and the axis reaches infinity.
fn square(axis: &mut Axis<'_>, gain: &RationalFunction) -> Option<Real> {
    let order = gain.denominator().degree(Symbols::S);
    (!axis.is_high || gain.numerator().degree(Symbols::S) <= order).then_some(())?;
    let [top, bottom] =
        [gain.numerator(), gain.denominator()].map(|p| axis.response(p, order).square);
    Some(axis.tape.div(top, bottom))
}

fn model_error(entries: &[Delayed], pade: usize, axis: &mut Axis<'_>) -> Option<ModelError> {
    let (mut whole, mut nodes) = (Real::Zero, Vec::new());
    for Delayed { gain, seconds } in entries {
        let [top, bottom] = [seconds.numerator(), seconds.denominator()].map(|p| axis.value(p));
        let (seconds, size) = (axis.tape.div(top, bottom), square(axis, gain)?);
        // With a model of any order above 0, the main proof has shown that it is positive.
        (pade > 0 || axis.tape.range(seconds).lo() >= 0.0).then_some(())?;
        let mut bounds = [size; 3];
        if !axis.is_high {
            let Lag { above, below, lead } = Lag::new(axis, seconds, pade);
            let [above, lead] = [above, lead].map(|it| axis.tape.power(it, 2));
            let lag = axis.tape.div(above, below);
            let rising =
                RationalFunction::from(Polynomial::variable(Symbols::S)).pow(2 * pade as u32 + 1);
            let flat = square(axis, &(gain * &rising))?;
            bounds = [axis.tape.mul(size, lag), axis.tape.mul(flat, lead), size];
        }
        whole = axis.tape.add(whole, bounds[0]);
        nodes.push(bounds.map(|bound| axis.tape.node(bound)));
    }
    Some(ModelError { whole: axis.logarithm(&[(whole, 0.5)]), entries: nodes })
}

/// A bound on that product, over the box and all frequencies, which is not refined below `enough`.
///
/// # Errors
/// If no bound below 1 was proved.
pub fn share_of_room(
    design: &Design,
    gamma: f64,
    enough: f64,
    effort: f64,
    progress: &dyn Progress,
) -> Result<f64, Shortfall> {
    let (entries, pade) = (delayed_entries(design).ok_or(Shortfall::Method)?, design.plant.pade);
    if entries.is_empty() {
        return Ok(0.0);
    }
    let corner = corner(design, entries.iter().map(|entry| &entry.seconds), pade);
    let error = |axis: &mut Axis<'_>| model_error(&entries, pade, axis);
    share_below_one(&design.symbols, corner, error, 2.0 * gamma, [enough, effort], progress)
}
