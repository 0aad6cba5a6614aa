//! Records what a running loop does with its [`Coefficients`]: the methods of `core`'s `Law`.

use std::cell::RefCell;

use super::coefficients::{Coefficients, State};
use super::conduct::Conduct;
use super::kernel::{Groups, Kernel};
use super::matrices::{Rows, Vector, combined, dot, negated, plus_dot, table, transposed};
use super::recorder::{Recorder, Stage, Term};
use super::weight::{Ports, Weight};

/// An offset fades over this many time constants of the loop, which then follows without a transient.
const FADING: f64 = 10.0;
/// Up to this order, a retune multiplies Tustin's inverse into the matrices of K∞. That halves the
/// work of a step, and costs a retune the cube of the order.
const PREMULTIPLIED: usize = 4;

/// The kernels of a running loop. Each takes the tuning first, and those that move the state give that first.
#[derive(Clone, Debug)]
pub(crate) struct Running {
    pub bounds: Kernel,
    pub sense: Kernel,
    pub operating_point: Kernel,
    pub reach: Kernel,
    pub follow: Kernel,
    pub respond: Kernel,
    pub unwind: Kernel,
    pub shift: Kernel,
    pub hand_over: Kernel,
    /// The number of states, and how many at their start are those of K.
    pub states: [usize; 2],
}

/// The kernels, and the terms that make up a tuning.
pub(super) struct Recorded<'a> {
    pub running: Running,
    pub tuning: Vector<'a>,
}

struct Session<'s, 'a> {
    recorder: &'a Recorder,
    new: &'s Coefficients<'a>,
    tracked: &'s [usize],
    /// Each coefficient that is needed of the former tuning, and what stands for it.
    former: RefCell<Vec<(Term<'a>, Term<'a>)>>,
}

impl<'a> Recorded<'a> {
    pub fn new(recorder: &'a Recorder, new: &Coefficients<'a>, conduct: &Conduct) -> Self {
        let ([m, p, t], n) = (conduct.settings.counts, new.steered.len());
        let columns = |rates: Rows<'a>| {
            transposed(&rates).iter().map(|column| new.tustin.solve(column)).collect::<Rows<'a>>()
        };
        let premultiplied = (n <= PREMULTIPLIED).then(|| {
            let (seen, observer) = (transposed(&new.central.plant.c), &new.central.observer);
            columns(table(n, n + p, |i, j| {
                if j < n {
                    plus_dot(new.steered[i][j], &negated(&observer[i]), &seen[j])
                } else {
                    observer[i][j - n]
                }
            }))
        });
        recorder.enter(Stage::Running);
        let session = Session {
            recorder,
            new,
            tracked: &conduct.settings.tracked[..t],
            former: RefCell::default(),
        };
        let fresh = |weights: &[Weight<'a>]| {
            weights.iter().map(|it| recorder.signals(it.order())).collect()
        };
        let has_offset = |i: usize| {
            new.through_central.iter().flatten().any(|change| !change.offsets[i].is_zero())
        };
        let optional = |is: bool| if is { recorder.signals(1)[0] } else { Term::ZERO };
        let offsets = (0..m).map(|i| optional(has_offset(i))).collect();
        let before = State {
            post: fresh(&new.post),
            central: recorder.signals(n),
            pre: fresh(&new.pre),
            offsets,
        };
        let carries: Vector<'a> = new.slow.iter().map(|slow| optional(*slow)).collect();
        let joined = |state: &State<'a>, own: &[Term<'a>]| {
            let kept = state
                .offsets
                .iter()
                .chain(own)
                .zip(before.offsets.iter().chain(&carries))
                .filter(|(_, was)| !was.is_zero());
            [
                state.post.concat(),
                state.central.clone(),
                state.pre.concat(),
                kept.map(|(now, _)| *now).collect(),
            ]
            .concat()
        };
        let [setpoint, output, input, change] = [t, p, m, t].map(|count| recorder.signals(count));

        let fade = Term::Constant(1.0 - (conduct.crossover * conduct.period / FADING).min(1.0));
        let (mut after, left, demand) =
            session.respond(&before, &carries, [&setpoint, &output, &input], premultiplied);
        after.offsets.iter_mut().for_each(|offset| *offset = *offset * fade);
        let (state, responded) = (joined(&before, &carries), joined(&after, &left));
        let [followed, unwound, shifted, handed] = [
            before.plus(&change, &new.follow),
            before.plus(&input, &new.unwind),
            session.shift(&before, &input),
            session.hand_over(&before, [&setpoint, &output, &change]),
        ]
        .map(|state| joined(&state, &carries));
        let sensed: Vector<'a> =
            output.iter().zip(&new.outputs[1]).map(|(y, scale)| *y * *scale).collect();
        let resting: Vector<'a> =
            new.inputs[0].iter().zip(&new.inputs[1]).map(|(u, scale)| *u * *scale).collect();
        let is_governed = conduct.settings.governor.is_some();
        let reach: Vector<'a> = new
            .demands
            .iter()
            .map(|row| if is_governed { dot(row, &input).recip() } else { Term::ZERO })
            .collect();
        // A kernel that the loop never calls would only add to the tuning.
        let unwound = if conduct.settings.is_limited() { unwound } else { state.clone() };
        let followed =
            if is_governed || conduct.settings.prefilter { followed } else { state.clone() };

        let all = [
            &responded[..],
            &demand,
            &followed,
            &unwound,
            &shifted,
            &handed,
            &sensed,
            &resting,
            &reach,
            &new.bounds.concat(),
        ]
        .concat();
        let (needed, former) = (recorder.needs(&all, Stage::Running), session.former.into_inner());
        let own = |term: &Term<'a>| {
            former.iter().find(|(_, old)| old.node() == term.node()).map_or(*term, |(own, _)| *own)
        };
        let mut tuning: Vector<'a> = needed.iter().map(own).collect();
        tuning.sort_by_key(|term| term.node());
        tuning.dedup_by_key(|term| term.node());
        let old = |term: &Term<'a>| {
            former
                .iter()
                .find(|(own, _)| own.node() == term.node())
                .map_or(Term::ZERO, |(_, old)| *old)
        };
        let old: Vector<'a> = tuning.iter().map(old).collect();
        let kernel = |arguments: Groups<'_, 'a>, results: Groups<'_, 'a>| {
            Kernel::new(recorder, &[&[("tuning", &tuning[..])], arguments].concat(), results)
        };
        let running = Running {
            bounds: kernel(
                &[],
                &[("min", &new.bounds[0]), ("max", &new.bounds[1]), ("length", &new.bounds[2])],
            ),
            sense: kernel(&[("measured", &output)], &[("output", &sensed)]),
            operating_point: kernel(&[], &[("commands", &resting)]),
            reach: kernel(&[("weakness", &input)], &[("reach", &reach)]),
            follow: kernel(&[("state", &state), ("change", &change)], &[("next", &followed)]),
            respond: kernel(
                &[
                    ("state", &state),
                    ("setpoint", &setpoint),
                    ("output", &output),
                    ("added", &input),
                ],
                &[("next", &responded), ("demand", &demand)],
            ),
            unwind: kernel(&[("state", &state), ("excess", &input)], &[("next", &unwound)]),
            shift: kernel(&[("state", &state), ("change", &input)], &[("next", &shifted)]),
            hand_over: kernel(
                &[
                    ("old", &old),
                    ("state", &state),
                    ("setpoint", &setpoint),
                    ("output", &output),
                    ("change", &change),
                ],
                &[("next", &handed)],
            ),
            states: [
                state.len(),
                n + new.post.iter().chain(&new.pre).map(Weight::order).sum::<usize>(),
            ],
        };
        Self { running, tuning }
    }
}

/// Gives a coefficient as it is in one tuning.
type Version<'v, 'a> = &'v dyn Fn(Term<'a>) -> Term<'a>;

fn each<'a>(version: Version<'_, 'a>, rows: &[Vector<'a>]) -> Rows<'a> {
    rows.iter().map(|row| row.iter().copied().map(version).collect()).collect()
}

impl<'a> Session<'_, 'a> {
    /// A coefficient as it was in the former tuning.
    fn old(&self, term: Term<'a>) -> Term<'a> {
        if term.node().is_none() {
            return term;
        }
        let mut former = self.former.borrow_mut();
        let place =
            former.iter().position(|(own, _)| own.node() == term.node()).unwrap_or_else(|| {
                former.push((term.signed_as(term), self.recorder.input(Stage::Former, |_| 0.0)));
                former.len() - 1
            });
        term.signed_as(former[place].1)
    }

    /// How far each setpoint is from the operating point.
    fn departures(&self, version: Version<'_, 'a>, setpoint: &[Term<'a>]) -> Vector<'a> {
        setpoint
            .iter()
            .zip(self.tracked)
            .map(|(r, k)| *r - version(self.new.outputs[0][*k]))
            .collect()
    }

    /// An output without a setpoint of its own has its steady value as one.
    fn errors(
        &self,
        version: Version<'_, 'a>,
        setpoint: &[Term<'a>],
        output: &[Term<'a>],
    ) -> Vector<'a> {
        let (departures, steady) = (
            self.departures(version, setpoint),
            transposed(&each(version, &self.new.steady_outputs)),
        );
        let wanted = |k: usize| match self.tracked.iter().position(|own| *own == k) {
            Some(j) => setpoint[j],
            None => plus_dot(version(self.new.outputs[0][k]), &steady[k], &departures),
        };
        output.iter().enumerate().map(|(k, y)| wanted(k) - *y).collect()
    }

    /// The output of K∞ in the state `central`, with what is added to it.
    fn central_output(
        &self,
        version: Version<'_, 'a>,
        central: &[Term<'a>],
        offsets: &[Term<'a>],
        setpoint: &[Term<'a>],
    ) -> Vector<'a> {
        let added = combined(
            offsets,
            &self.departures(version, setpoint),
            &each(version, &self.new.fed_forward),
        );
        combined(&added, central, &transposed(&each(version, &self.new.central.feedback)))
    }

    /// One sample, by Tustin's rule: with `half = (2/h − A)⁻¹(Ax + Be)`, the output is that of x + half,
    /// and the next state is x + 2·half. It gives the state, what rounding has left over, and the demand.
    fn respond(
        &self,
        state: &State<'a>,
        carries: &[Term<'a>],
        [setpoint, output, added]: [&[Term<'a>]; 3],
        premultiplied: Option<Rows<'a>>,
    ) -> (State<'a>, Vector<'a>, Vector<'a>) {
        let (new, mut left) = (self.new, Vec::new());
        let mut pass = |weights: &[Weight<'a>],
                        states: &Rows<'a>,
                        inputs: Vector<'a>|
         -> (Vector<'a>, Rows<'a>) {
            let one = |((weight, state), input): ((&Weight<'a>, &Vector<'a>), Term<'a>)| {
                let ((output, half), carry) = (weight.respond(state, input), carries[left.len()]);
                let mut next: Vector<'a> =
                    state.iter().zip(&half).map(|(x, half)| *x + *half + *half).collect();
                left.push(carry);
                if !carry.is_zero() {
                    let (gain, place) = (carry + half[0] + half[0], left.len() - 1);
                    next[0] = state[0] + gain;
                    left[place] = gain - (next[0] - state[0]);
                }
                (output, next)
            };
            weights.iter().zip(states).zip(inputs).map(one).unzip()
        };
        let (weighted, post) =
            pass(&new.post, &state.post, self.errors(&|it| it, setpoint, output));
        let (x, zeros) = (&state.central, vec![Term::ZERO; state.central.len()]);
        let half = match premultiplied {
            Some(columns) => combined(&zeros, &[&x[..], &weighted].concat(), &columns),
            None => {
                let news: Vector<'a> = weighted
                    .iter()
                    .zip(&new.central.plant.c)
                    .map(|(e, row)| plus_dot(*e, &negated(row), x))
                    .collect();
                let rate =
                    |(own, gains): (&Vector<'a>, &Vector<'a>)| plus_dot(dot(own, x), gains, &news);
                new.tustin.solve(
                    &new.steered
                        .iter()
                        .zip(&new.central.observer)
                        .map(rate)
                        .collect::<Vector<'a>>(),
                )
            }
        };
        let middle: Vector<'a> = x.iter().zip(&half).map(|(x, half)| *x + *half).collect();
        let (feedback, pre) = pass(
            &new.pre,
            &state.pre,
            self.central_output(&|it| it, &middle, &state.offsets, setpoint),
        );
        let demand = (0..feedback.len())
            .map(|i| (feedback[i] + new.inputs[0][i] + added[i]) * new.inputs[1][i])
            .collect();
        let central = middle.iter().zip(&half).map(|(x, half)| *x + *half).collect();
        (State { post, central, pre, offsets: state.offsets.clone() }, left, demand)
    }

    /// The state with the output of K∞ moved by `changes`, on the inputs where it can be.
    fn moved(&self, state: &State<'a>, changes: &[Term<'a>]) -> State<'a> {
        let pairs = changes
            .iter()
            .zip(&self.new.through_central)
            .filter_map(|(by, change)| Some((*by, change.clone()?)));
        let (weights, changes): (Vec<_>, Vec<_>) = pairs.unzip();
        state.plus(&weights, &changes)
    }

    fn shift(&self, state: &State<'a>, commands: &[Term<'a>]) -> State<'a> {
        let (new, mut change, mut inputs) = (self.new, self.new.rest(), Vec::new());
        for (i, pre) in new.pre.iter().enumerate() {
            let output = commands[i] / new.inputs[1][i];
            inputs.push(if new.through_central[i].is_some() {
                output / pre.at(0.0)
            } else {
                Term::ZERO
            });
            change.pre[i] = pre.settled(Ports { input: inputs[i], output }, Term::ZERO);
        }
        self.moved(&state.plus(&[Term::ONE], &[change]), &inputs)
    }

    /// Each weight keeps its output and its rates, and K∞ its distance from rest.
    fn hand_over(
        &self,
        before: &State<'a>,
        [setpoint, output, change]: [&[Term<'a>]; 3],
    ) -> State<'a> {
        let (new, old, mut state) = (self.new, &|term| self.old(term), before.clone());
        let errors = self.errors(old, setpoint, output).into_iter().zip(self.errors(
            &|it| it,
            setpoint,
            output,
        ));
        for (k, (was, is)) in errors.enumerate() {
            let (post, former) = (&new.post[k], new.post[k].map(old));
            let ports = Ports { input: was, output: former.output(&before.post[k], was) };
            state.post[k] = post.carried(&former, &before.post[k], ports, is);
            if let Some(equilibria) = &new.equilibria {
                let now = if post.order() == 0 { post.output(&[], is) } else { ports.output };
                state
                    .central
                    .iter_mut()
                    .zip(&equilibria[k])
                    .for_each(|(x, rest)| *x = *x + (*rest * now - old(*rest) * ports.output));
            }
        }
        let state = state.plus(change, &new.follow);
        let aim: Vector<'a> = setpoint.iter().zip(change).map(|(r, change)| *r + *change).collect();
        let inputs =
            |state: &State<'a>| self.central_output(&|it| it, &state.central, &state.offsets, &aim);
        let (was, formers) = (
            self.central_output(old, &before.central, &before.offsets, setpoint),
            new.pre.iter().map(|pre| pre.map(old)).collect::<Vec<_>>(),
        );
        let missing = |(i, is): (usize, Term<'a>)| match new.through_central[i] {
            Some(_) => was[i] * (formers[i].at(0.0) / new.pre[i].at(0.0)) - is,
            None => Term::ZERO,
        };
        let mut state = self.moved(
            &state,
            &inputs(&state).into_iter().enumerate().map(missing).collect::<Vector<'a>>(),
        );
        for (i, is) in inputs(&state).into_iter().enumerate() {
            let ports = Ports { input: was[i], output: formers[i].output(&before.pre[i], was[i]) };
            state.pre[i] = new.pre[i].carried(&formers[i], &before.pre[i], ports, is);
        }
        state
    }
}
