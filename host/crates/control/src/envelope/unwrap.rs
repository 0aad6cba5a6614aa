//! How far the phase turns between two frequencies, at the centre of the box.

use loopsmith_math::interval::tape::{Complex, Real, Sweep, Tape};
use loopsmith_math::interval::{Endpoint, Interval};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{Objective, cut_of};
use malachite::{Float, Rational};

use super::factors::Factors;
use super::logarithm::Logarithm;
use super::phase::Phase;
use super::problem::{Problem, slowness};

/// The radii, as shares of the frequency, at which a pole or zero on the axis is passed on its
/// right. A multiple root needs the larger ones.
const INDENTS: [f64; 4] = [1e-11, 1e-8, 1e-5, 1e-3];

/// A step shorter than this share of the frequency has met such a point.
const SHORTEST_STEP: f64 = 1e-13;

/// The most steps between two frequencies: enough for about a hundred thousand turns of a sum.
const MOST_STEPS: u64 = 2_000_000;

/// The change of phase in degrees, and the first frequency at which the path left the axis.
pub struct Turning {
    pub change: Interval<Float>,
    pub indented_at: Option<f64>,
}

/// The turning from one frequency to another, unless the phase jumps between them.
pub fn between(problem: &Problem<'_>, ends: [&Rational; 2]) -> Option<Turning> {
    let fast = problem.forms().find_map(|form| follow::<f64>(problem, form, ends, 53));
    // Whole turns can be counted only from a change that is known to well under one.
    fast.filter(|turning| turning.change.width() < 1).or_else(|| {
        problem.forms().find_map(|form| follow::<Float>(problem, form, ends, problem.bits()))
    })
}

fn follow<T: Endpoint>(
    problem: &Problem<'_>,
    form: &Factors,
    ends: [&Rational; 2],
    bits: u64,
) -> Option<Turning> {
    let span =
        Interval::<f64>::from_rational(ends[0], 0).hull(&Interval::from_rational(ends[1], 0));
    let compile = |off_axis: bool| {
        let mut tape = Tape::new(vec![Interval::new(0.0, span.hi()), span]);
        let s = Complex {
            re: if off_axis { tape.variable(0) } else { Real::Zero },
            im: tape.variable(1),
        };
        let centre: Vec<Real> =
            problem.ranges.iter().map(|range| tape.number(range.centre())).collect();
        Logarithm::new(tape, form, &|name| problem.lookup(name, s, &centre)).ok()
    };
    let on_axis = compile(false)?;
    let mut left = MOST_STEPS / slowness(bits);
    let mut axis = Walker::<T>::new(&on_axis, bits, problem.progress);
    let place = |sigma: f64, omega: &Interval<T>| [Interval::from_f64(sigma, bits), omega.clone()];
    let [mut from, to] = ends.map(|omega| Interval::<T>::from_rational(omega, bits));
    let forwards = if ends[1] > ends[0] { 1.0 } else { -1.0 };
    let (mut change, mut indented_at, mut off_axis) = (Interval::zero(), None, None);
    loop {
        let obstacle = match axis.walk(&[place(0.0, &from), place(0.0, &to)], &mut left) {
            Ok(rest) => {
                return Some(Turning { change: (change + rest).convert(bits), indented_at });
            }
            Err(obstacle) => obstacle?,
        };
        if off_axis.is_none() {
            off_axis = compile(true);
        }
        let mut plane = Walker::<T>::new(off_axis.as_ref()?, bits, problem.progress);
        let (passed, beyond) = INDENTS.iter().find_map(|share| {
            let radius = share * obstacle;
            let [before, beyond] = [-forwards, forwards]
                .map(|side| Interval::from_f64(obstacle + side * radius, bits));
            from.hull(&to).encloses(&before.hull(&beyond)).then_some(())?;
            let around = [
                place(0.0, &before),
                place(radius, &before),
                place(radius, &beyond),
                place(0.0, &beyond),
            ];
            let passed = plane.walk(&around, &mut left).ok()?;
            Some((
                passed + axis.walk(&[place(0.0, &from), place(0.0, &before)], &mut left).ok()?,
                beyond,
            ))
        })?;
        change += passed;
        from = beyond;
        indented_at.get_or_insert(obstacle);
    }
}

/// A point `σ + iω`.
type Place<T> = [Interval<T>; 2];

struct Walker<'a, T: Endpoint> {
    phase: Phase<T>,
    sweep: Sweep<'a, T>,
    progress: &'a dyn Progress,
}

impl<'a, T: Endpoint> Walker<'a, T> {
    fn new(logarithm: &'a Logarithm, bits: u64, progress: &'a dyn Progress) -> Self {
        let phase = Phase::new(&logarithm.all_terms(), bits);
        Self { sweep: Sweep::new(&logarithm.tape, phase.roots(), bits), phase, progress }
    }

    /// The change of phase along a path of horizontal and vertical lines. The error is the
    /// frequency at which it is blocked, unless the steps ran out.
    fn walk(&mut self, path: &[Place<T>], left: &mut u64) -> Result<Interval<T>, Option<f64>> {
        let mut here = path[0].clone();
        let nodes = self.sweep.at(&here);
        let mut angles = self.phase.angles(nodes, None).ok_or(None)?;
        let start = self.phase.total(nodes, &angles);
        let mut targets: Vec<Place<T>> = path[1..].iter().rev().cloned().collect();
        while let Some(target) = targets.last() {
            *left = left.checked_sub(1).filter(|_| !self.progress.cancelled()).ok_or(None)?;
            let moving = usize::from(here[0] == target[0]);
            let step = [0, 1].map(|k| here[k].hull(&target[k]));
            let mut middle = step.clone();
            middle[moving] = cut_of(&step[moving]);
            let nodes = self.sweep.over(&step, &middle, 1 << moving).1;
            let arrived = (self.phase.angles(nodes, Some(&angles)))
                .filter(|along| !self.phase.total(nodes, along).is_unknown())
                .and_then(|along| self.phase.angles(self.sweep.at(target), Some(&along)));
            let (length, omega) = (step[moving].to_f64().width(), step[1].to_f64().hi());
            match arrived {
                Some(arrived) => {
                    (here, angles) = (target.clone(), arrived);
                    targets.pop();
                }
                None if length <= SHORTEST_STEP * omega + f64::MIN_POSITIVE => {
                    return Err(Some(omega));
                }
                None => targets.push(middle),
            }
        }
        Ok(self.phase.total(self.sweep.at(&here), &angles) - start)
    }
}
