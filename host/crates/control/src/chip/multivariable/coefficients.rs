//! From the central controller to all that the running loop multiplies by.
//!
//! The error passes through post, K∞ and pre. The state ξ of K∞ is the shaped plant's state at the
//! setpoint, less its estimate, so it is zero in a steady loop whose integrators are in pre.

use loopsmith_core::multivariable::Input;
use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::expr::Function;
use loopsmith_math::numeric;

use super::conduct::{Conduct, Unwinding};
use super::formulary::Formulary;
use super::matrices::{
    Factors, Rows, Vector, apply, combined, dot, left_inverse, negated, plus_dot, settled, table,
    transposed, unit,
};
use super::realisation::{Central, Realisation};
use super::recorder::Term;
use super::weight::{Ports, Weight, value};
use crate::chip::settings::BRISK;
use crate::model::Fraction;
use crate::model::multivariable::Design;

/// Paces within this factor of each other count as one.
const ALIKE: f64 = 1.5;

/// The states of the running controller, or a change of them.
#[derive(Clone)]
pub(super) struct State<'a> {
    pub post: Rows<'a>,
    pub central: Vector<'a>,
    pub pre: Rows<'a>,
    /// What is added to the output of K∞ where no integrator can hold a change, and then fades.
    pub offsets: Vector<'a>,
}

impl<'a> State<'a> {
    /// `self + Σ weightₖ · changeₖ`.
    pub fn plus(&self, weights: &[Term<'a>], changes: &[Self]) -> Self {
        let part = |own: &Vector<'a>, of: &dyn Fn(&Self) -> Vector<'a>| {
            combined(own, weights, &changes.iter().map(of).collect::<Rows<'a>>())
        };
        Self {
            post: self
                .post
                .iter()
                .enumerate()
                .map(|(j, own)| part(own, &|it| it.post[j].clone()))
                .collect(),
            central: part(&self.central, &|it| it.central.clone()),
            pre: self
                .pre
                .iter()
                .enumerate()
                .map(|(i, own)| part(own, &|it| it.pre[i].clone()))
                .collect(),
            offsets: part(&self.offsets, &|it| it.offsets.clone()),
        }
    }
}

/// What holds the shaped plant where one tracked output is 1.
struct Steady<'a> {
    /// Its state and its input.
    state: Vector<'a>,
    input: Vector<'a>,
}

/// The coefficients of one tuning.
pub(super) struct Coefficients<'a> {
    pub post: Vec<Weight<'a>>,
    pub pre: Vec<Weight<'a>>,
    pub central: Central<'a>,
    /// A − BF, and the factors of 2/h − (A − BF − LC).
    pub steered: Rows<'a>,
    pub tustin: Factors<'a>,
    /// u₀ and the scale of each command; y₀ and the scale of each measurement.
    pub inputs: [Vector<'a>; 2],
    pub outputs: [Vector<'a>; 2],
    /// The least commands, the greatest, and their length.
    pub bounds: [Vector<'a>; 3],
    /// For each setpoint: the steady outputs, what is fed forward to the output of K∞, and what a change does to the states.
    pub steady_outputs: Rows<'a>,
    pub fed_forward: Rows<'a>,
    pub follow: Vec<State<'a>>,
    /// For each setpoint, how much of each command an error of 1 asks for at its pace.
    pub demands: Rows<'a>,
    /// For each command, what an excess of 1 does to the states.
    pub unwind: Vec<State<'a>>,
    /// For each output of post, the ξ at which a 1 there leaves K∞ at rest, if a steady loop can have any.
    pub equilibria: Option<Rows<'a>>,
    /// For each input, what moves the output of K∞ by 1, unless the state of pre holds a change there.
    pub through_central: Vec<Option<State<'a>>>,
    /// Whether the integrator of each weight, post first, is so slow that rounding would lose its increments.
    pub slow: Vec<bool>,
}

impl<'a> Coefficients<'a> {
    pub fn new(
        design: &Design,
        conduct: &Conduct,
        formulary: &Formulary<'a>,
        central: Central<'a>,
    ) -> Option<Self> {
        let (count, nyquist, Realisation { a, b, c }) =
            (formulary.recorder.count(), conduct.nyquist(), &central.plant);
        let (n, m, t) = (a.len(), design.inputs.len(), design.tracked.len());
        let weights = |fractions: &[Fraction]| -> Option<Vec<_>> {
            fractions
                .iter()
                .map(|it| Weight::new(it, formulary, conduct.frequency, nyquist))
                .collect()
        };
        let (feedback, seen) = (transposed(&central.feedback), transposed(c));
        let steered = table(n, n, |i, j| plus_dot(a[i][j], &negated(&b[i]), &feedback[j]));
        let own =
            table(n, n, |i, j| plus_dot(steered[i][j], &negated(&central.observer[i]), &seen[j]));
        let term = |formula: &RationalFunction| formulary.term(formula, 1.0);
        let end = |k: usize| {
            let end = |(input, fixed): (&crate::model::multivariable::Input, &Input)| match &input
                .moving_limits
            {
                Some(ends) => term(&ends[k]),
                None => Term::Constant([fixed.limits.min, fixed.limits.max][k].into()),
            };
            design.inputs.iter().zip(&conduct.settings.inputs).map(end).collect()
        };
        let is_slow = |weight: &Fraction| {
            let zeros = numeric::roots(&weight.at(&conduct.values[0]).num);
            let least = zeros.iter().map(|zero| zero.norm()).fold(conduct.crossover, f64::min);
            super::conduct::integrates(weight) && least * conduct.period < BRISK
        };
        let mut found = Self {
            post: weights(&design.post)?,
            pre: weights(&design.pre)?,
            tustin: Factors::new(
                table(n, n, |i, j| unit(i == j) * Term::Constant(nyquist) - own[i][j]),
                count,
            )?,
            inputs: [
                design.inputs.iter().map(|it| term(&it.operating)).collect(),
                design.inputs.iter().map(|it| term(&it.command)).collect(),
            ],
            outputs: [
                design.outputs.iter().map(|it| term(&it.operating)).collect(),
                design.outputs.iter().map(|it| term(&it.measurement)).collect(),
            ],
            bounds: [
                end(0),
                end(1),
                vec![design.runtime.length.as_ref().map_or(Term::Constant(f32::MAX.into()), term)],
            ],
            steady_outputs: table(t, c.len(), |j, k| unit(design.tracked[j] == k)),
            fed_forward: table(t, m, |_, _| Term::ZERO),
            follow: Vec::new(),
            demands: table(t, m, |_, _| Term::ZERO),
            unwind: Vec::new(),
            equilibria: None,
            through_central: Vec::new(),
            slow: design.post.iter().chain(&design.pre).map(is_slow).collect(),
            steered,
            central,
        };
        let holding: Vec<usize> =
            (0..t).filter(|j| found.post[design.tracked[*j]].integrates()).collect();
        let settings = &conduct.settings;
        let is_needed = settings.prefilter
            || settings.governor.is_some()
            || t < design.outputs.len()
            || !holding.is_empty();
        let steady =
            if is_needed { found.setpoints(design, conduct, &holding)? } else { Vec::new() };
        let integrators: Vec<(usize, &Steady<'a>)> =
            holding.iter().map(|j| (design.tracked[*j], &steady[*j])).collect();
        found.unwind = found.unwinding(conduct, &integrators)?;
        if found.pre.iter().filter(|pre| pre.integrates()).count() < design.outputs.len() {
            let gains = transposed(&found.central.observer);
            found.equilibria = Factors::new(own, count)
                .map(|it| gains.iter().map(|gain| negated(&it.solve(gain))).collect());
        }
        found.through_central = found.holds(&integrators, count)?;
        Some(found)
    }

    /// No change of any state.
    pub fn rest(&self) -> State<'a> {
        let zeros = |weights: &[Weight<'a>]| {
            weights.iter().map(|it| vec![Term::ZERO; it.order()]).collect()
        };
        State {
            post: zeros(&self.post),
            central: vec![Term::ZERO; self.steered.len()],
            pre: zeros(&self.pre),
            offsets: vec![Term::ZERO; self.pre.len()],
        }
    }

    /// What the state feedback needs beside it, to hold a steady state: k = Fx + v.
    fn gain(&self, steady: &Steady<'a>) -> Vector<'a> {
        self.central
            .feedback
            .iter()
            .zip(&steady.input)
            .map(|(row, input)| plus_dot(*input, row, &steady.state))
            .collect()
    }

    /// The x and v with `Ax + Bv = rate` and these tracked outputs. If several have that, the one with the least k.
    fn holder(
        &self,
        tracked: &[usize],
        count: usize,
    ) -> Option<impl Fn(&[Term<'a>], &[Term<'a>]) -> Steady<'a> + use<'a>> {
        let (Realisation { a, b, c }, feedback) =
            (&self.central.plant, self.central.feedback.clone());
        let (n, m, rows): (_, _, Rows<'a>) =
            (a.len(), self.pre.len(), tracked.iter().map(|j| c[*j].clone()).collect());
        let bordered = |i: usize, j: usize| match (i < n, j < n) {
            (true, true) => a[i][j],
            (true, false) => b[i][j - n],
            (false, true) => rows[i - n][j],
            (false, false) => Term::ZERO,
        };
        let is_square = rows.len() == m;
        let factors = Factors::new(
            if is_square { table(n + m, n + m, bordered) } else { self.steered.clone() },
            count,
        )?;
        let (mut responses, mut inverse) = (Vec::new(), Vec::new());
        if !is_square {
            responses =
                transposed(b).iter().map(|column| negated(&factors.solve(column))).collect();
            inverse = left_inverse(
                &rows.iter().map(|row| apply(&responses, row)).collect::<Rows<'a>>(),
                count,
            )?;
        }
        Some(move |rate: &[Term<'a>], outputs: &[Term<'a>]| {
            let both = if is_square {
                factors.solve(&[rate, outputs].concat())
            } else {
                let free = factors.solve(rate);
                let missing: Vector<'a> = rows
                    .iter()
                    .zip(outputs)
                    .map(|(row, output)| *output - dot(row, &free))
                    .collect();
                let gain = combined(&vec![Term::ZERO; m], &missing, &inverse);
                let state = combined(&free, &gain, &responses);
                let input = gain
                    .iter()
                    .zip(&feedback)
                    .map(|(gain, row)| *gain - dot(row, &state))
                    .collect();
                [state, input].concat()
            };
            let both = settled(&both, count);
            Steady { state: both[..n].to_vec(), input: both[n..].to_vec() }
        })
    }

    /// Lets each setpoint r enter as `v = −F x̂ + k·post·r`, so that the observer's own poles are not stirred.
    ///
    /// With an integrator in post = π + ρ/s + …, the shaped plant's state ramps. The integrator then
    /// jumps too, by as much as gives the step of v that this law has.
    fn setpoints(
        &mut self,
        design: &Design,
        conduct: &Conduct,
        holding: &[usize],
    ) -> Option<Vec<Steady<'a>>> {
        let (count, tracked, n) = (conduct.values.len(), &design.tracked, self.steered.len());
        let (holder, units) = (
            self.holder(tracked, count)?,
            table(tracked.len(), tracked.len(), |i, j| unit(i == j)),
        );
        let steady: Vec<Steady<'a>> =
            units.iter().map(|unit| holder(&vec![Term::ZERO; n], unit)).collect();
        let gains: Rows<'a> = steady.iter().map(|it| self.gain(it)).collect();
        let shares =
            left_inverse(&holding.iter().map(|j| gains[*j].clone()).collect::<Rows<'a>>(), count)?;
        for (j, &output) in tracked.iter().enumerate() {
            let [level, slope] = self.post[output].near_zero();
            let times =
                |x: &[Term<'a>], by: Term<'a>| x.iter().map(|x| *x * by).collect::<Vector<'a>>();
            let own = holder(&times(&steady[j].state, slope), &times(&units[j], level));
            let mut change = State { central: own.state.clone(), ..self.rest() };
            for (k, post) in self.post.iter().enumerate() {
                if !tracked.contains(&k) && !post.num[0].is_zero() {
                    let row = &self.central.plant.c[k];
                    let scale = |at: usize| {
                        row.iter()
                            .zip(&own.state)
                            .map(|(c, x)| (c.at(at) * x.at(at)).abs())
                            .sum::<f64>()
                            / post.at(0.0).at(at).abs()
                    };
                    self.steady_outputs[j][k] =
                        (dot(row, &own.state) / post.at(0.0)).settled(count, scale);
                }
                let (input, [level, slope]) = (self.steady_outputs[j][k], post.near_zero());
                change.post[k] =
                    post.settled(Ports { input, output: level * input }, slope * input);
            }
            if !slope.is_zero() {
                let missing: Vector<'a> = gains[j]
                    .iter()
                    .zip(self.gain(&own))
                    .map(|(gain, given)| *gain * level - given)
                    .collect();
                let lifts: Vec<State<'a>> =
                    holding.iter().map(|k| self.lift(tracked[*k], &steady[*k].state)).collect();
                change = change.plus(&apply(&shares, &missing), &lifts);
            }
            self.follow.push(change);
            if conduct.settings.prefilter {
                self.fed_forward[j] = own.input;
            }
            // Setpoints of about the same pace share the work.
            let pace = if conduct.paces[j] < ALIKE * conduct.crossover {
                conduct.crossover
            } else {
                conduct.paces[j]
            } / conduct.frequency;
            for (i, pre) in self.pre.iter().enumerate() {
                self.demands[j][i] =
                    (gains[j][i] * (pre.at(pace) * self.inputs[1][i]) * self.post[output].at(pace))
                        .call(Function::Abs);
            }
        }
        Some(steady)
    }

    /// Adds 1 to the integrator in the post of an `output`, and `central` to ξ.
    fn lift(&self, output: usize, central: &[Term<'a>]) -> State<'a> {
        let mut change = State { central: central.to_vec(), ..self.rest() };
        change.post[output] =
            self.post[output].settled(Ports { input: Term::ZERO, output: Term::ONE }, Term::ZERO);
        change
    }

    /// At a limit, each pre moves to the state that the applied command implies. The observer learns of
    /// it if it has to. An integrator in post gives way as it would to a setpoint that can be reached.
    fn unwinding(
        &self,
        conduct: &Conduct,
        integrators: &[(usize, &Steady<'a>)],
    ) -> Option<Vec<State<'a>>> {
        let (count, m, nyquist) = (conduct.values.len(), self.pre.len(), conduct.nyquist());
        let mut told = vec![self.rest(); m];
        if conduct.tells_observer {
            let halves: Rows<'a> = transposed(&self.central.plant.b)
                .iter()
                .map(|column| self.tustin.solve(column))
                .collect();
            let within = Factors::new(
                table(m, m, |i, j| unit(i == j) - dot(&self.central.feedback[i], &halves[j])),
                count,
            )?;
            for (i, change) in told.iter_mut().enumerate() {
                let twice: Vector<'a> =
                    (0..m).map(|j| unit(i == j) * Term::Constant(-2.0)).collect();
                change.central = combined(&change.central, &within.solve(&twice), &halves);
            }
        }
        let shares = left_inverse(
            &integrators.iter().map(|(_, steady)| self.gain(steady)).collect::<Rows<'a>>(),
            count,
        )?;
        for (&(output, steady), shares) in integrators.iter().zip(shares) {
            let [level, slope] = self.post[output].near_zero().map(|it| it.at(0));
            let rate = Some(slope / level)
                .filter(|rate| *rate > 0.0 && rate.is_finite())
                .unwrap_or(conduct.crossover / conduct.frequency);
            let (share_a_sample, lift) = (
                Term::Constant((2.0 * rate / nyquist).min(1.0)),
                [self.lift(output, &steady.state)],
            );
            told.iter_mut().zip(shares).for_each(|(change, share)| {
                *change = change.plus(&[share_a_sample * share], &lift)
            });
        }
        let column = |(i, pre): (usize, &Weight<'a>)| {
            let (held, place) = match conduct.unwinding[i] {
                Unwinding::Zeros => (pre.zeros_and_poles_at(nyquist), 0.0),
                Unwinding::Left(shift) => (
                    pre.shifted_poles(shift / conduct.frequency),
                    conduct.crossover / conduct.frequency,
                ),
            };
            let ((gains, left), mut change) = (pre.unwinding(&held), self.rest());
            change.pre[i] = gains;
            let referral = left * value(&held, place) / value(&pre.num, place);
            self.rest()
                .plus(&[self.inputs[1][i].recip()], &[change.plus(&[referral], &told[i..=i])])
        };
        Some(self.pre.iter().enumerate().map(column).collect())
    }

    /// Where a change of a command is kept: in the state of its pre; or, if that would let it go, by the
    /// `integrators` in post; or else by an offset.
    fn holds(
        &self,
        integrators: &[(usize, &Steady<'a>)],
        count: usize,
    ) -> Option<Vec<Option<State<'a>>>> {
        let lets_go = |pre: &Weight<'a>| {
            !integrators.is_empty() && !pre.integrates() && !pre.num[0].is_zero()
        };
        let through: Vec<usize> = (0..self.pre.len())
            .filter(|i| self.pre[*i].order() == 0 || lets_go(&self.pre[*i]))
            .collect();
        let lift = |&(output, steady): &(usize, &Steady<'a>)| {
            self.lift(output, self.equilibria.as_ref().map_or(&steady.state, |it| &it[output]))
        };
        let lifts: Vec<State<'a>> = integrators.iter().take(through.len()).map(lift).collect();
        let gains = table(lifts.len(), through.len(), |k, i| {
            dot(&self.central.feedback[through[i]], &lifts[k].central)
        });
        let (shares, mut changes) = (left_inverse(&gains, count)?, vec![None; self.pre.len()]);
        for (place, &i) in through.iter().enumerate() {
            let weights: Vector<'a> = shares.iter().map(|row| row[place]).collect();
            let mut change = self.rest().plus(&weights, &lifts);
            if lifts.len() < through.len() {
                let left = combined(
                    &(0..through.len()).map(|k| unit(k == place)).collect::<Vector<'a>>(),
                    &negated(&weights),
                    &gains,
                );
                through.iter().zip(left).for_each(|(k, left)| change.offsets[*k] = left);
            }
            changes[i] = Some(change);
        }
        Some(changes)
    }
}
