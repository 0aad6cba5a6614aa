//! The envelope at one frequency: in `f64` as the formula is written, and only if that gets stuck,
//! with common factors cancelled or in higher precision.

use loopsmith_math::error::InputError;
use loopsmith_math::interval::tape::{Complex, Real, Sweep, Tape, members};
use loopsmith_math::interval::{Endpoint, Interval};
use loopsmith_math::number::nearest;
use loopsmith_math::search::{End, Objective, Region, Search, Sense};
use malachite::{Float, Rational};
use rayon::prelude::*;

use super::factors::Factors;
use super::logarithm::{Logarithm, Terms};
use super::phase::Phase;
use super::problem::{Problem, slowness};
use super::{Method, Singularity, SingularityKind, extrapolate, scaling, singular};

/// The share of the tolerance that a search may use. The rest is for printing.
const SEARCH_SHARE: f64 = 0.75;

/// One extreme, before it is printed.
#[derive(Clone)]
pub struct Bound {
    pub value: Interval<Float>,
    /// The pole or zero that is proved to make it infinite.
    pub infinite: Option<SingularityKind>,
    pub at: Vec<f64>,
    pub table: Vec<Vec<f64>>,
}

/// The least and greatest phase on some branch, and the phase at the box's centre on that branch.
pub struct Branch {
    pub extremes: [Bound; 2],
    pub centre: Interval<Float>,
}

pub struct Outcome {
    pub magnitude: [Bound; 2],
    pub phase: Option<Branch>,
    pub singularities: Vec<Singularity>,
    /// The searches that ended with neither an answer nor a proved singularity.
    unsettled: usize,
    stuck: bool,
}

/// The logarithm at a frequency, with the parameters as its variables.
pub fn compile(
    problem: &Problem<'_>,
    form: &Factors,
    omega: &Rational,
) -> Result<Logarithm, InputError> {
    let ranges = problem.ranges;
    let mut tape =
        Tape::new(ranges.iter().map(|r| Interval::from_rational_bounds(&r.lo, &r.hi, 0)).collect());
    let s = Complex::from(tape.number(omega.clone())).times_i();
    let values: Vec<Real> =
        (ranges.iter().enumerate())
            .map(|(j, range)| {
                if range.lo == range.hi { tape.number(range.lo.clone()) } else { tape.variable(j) }
            })
            .collect();
    Logarithm::new(tape, form, &|name| problem.lookup(name, s, &values))
}

pub fn solve(problem: &Problem<'_>, omega: &Rational) -> Result<Outcome, InputError> {
    let written = compile(problem, &problem.written, omega)?;
    if problem.options.method == Method::Extrapolate
        && let Some(estimated) = Attempt::new(problem, &written, 53).estimate()
    {
        return Ok(estimated);
    }
    let mut best = Attempt::<f64>::new(problem, &written, 53).prove();
    if best.unsettled == 0 {
        return Ok(best);
    }
    let cleared = problem.forms().nth(1).and_then(|form| compile(problem, form, omega).ok());
    let mut consider = |attempt: &dyn Fn() -> Outcome, only_if_stuck: bool| {
        if best.unsettled > 0 && (best.stuck || !only_if_stuck) && !problem.progress.cancelled() {
            let outcome = attempt();
            if outcome.unsettled < best.unsettled
                || (outcome.unsettled == best.unsettled && outcome.stuck)
            {
                best = outcome;
            }
        }
    };
    if let Some(cleared) = &cleared {
        consider(&|| Attempt::<f64>::new(problem, cleared, 53).prove(), false);
    }
    for form in [Some(&written), cleared.as_ref()].into_iter().flatten() {
        consider(&|| Attempt::<Float>::new(problem, form, problem.bits()).prove(), true);
    }
    Ok(best)
}

/// A point as plain numbers, which on a face of the region are those that the user gave.
pub fn rounded<T: Endpoint>(point: &[Interval<T>], ends: &[[f64; 2]]) -> Vec<f64> {
    let nearest = |(x, [lo, hi]): (&Interval<T>, &[f64; 2])| {
        let x = x.to_f64();
        [*lo, *hi, 0.0].into_iter().find(|mark| x.contains(mark)).unwrap_or(x.midpoint())
    };
    point.iter().zip(ends).map(nearest).collect()
}

struct Attempt<'a, T: Endpoint> {
    problem: &'a Problem<'a>,
    tape: &'a Tape,
    groups: &'a [Terms],
    region: Region<T>,
    ends: Vec<[f64; 2]>,
}

impl<'a, T: Endpoint> Attempt<'a, T> {
    fn new(problem: &'a Problem<'a>, logarithm: &'a Logarithm, bits: u64) -> Self {
        let ranges = problem.ranges.iter().map(|range| [&range.lo, &range.hi]);
        let ends = ranges.clone().map(|ends| ends.map(nearest)).collect();
        Self {
            problem,
            tape: &logarithm.tape,
            groups: &logarithm.groups,
            region: Region::new(ranges, bits),
            ends,
        }
    }

    fn nothing(&self) -> Bound {
        let at = self.ends.iter().map(|[lo, hi]| f64::midpoint(*lo, *hi)).collect();
        Bound {
            value: Interval::from_f64(0.0, self.problem.bits()),
            infinite: None,
            at,
            table: Vec::new(),
        }
    }

    fn blank(&self) -> Outcome {
        let magnitude = [self.nothing(), self.nothing()];
        Outcome { magnitude, phase: None, singularities: Vec::new(), unsettled: 0, stuck: false }
    }

    /// Takes the values of a group's own variables from `point`.
    fn place(&self, bound: &mut Bound, group: &Terms, point: &[Interval<T>]) {
        let point = rounded(point, &self.ends);
        members(group.variables).for_each(|j| bound.at[j] = point[j]);
    }

    fn prove(&self) -> Outcome {
        let mut outcome = self.blank();
        let magnitudes: Vec<_> =
            self.groups.iter().map(|g| g.magnitude::<T>(self.region.bits())).collect();
        outcome.magnitude =
            self.extremes(&objectives(&magnitudes), scaling::of_magnitude, &mut outcome);
        if outcome.singularities.is_empty() {
            match self.phases() {
                Ok(phases) => {
                    let extremes =
                        self.extremes(&objectives(&phases), scaling::of_phase, &mut outcome);
                    let continuous = outcome.singularities.is_empty();
                    outcome.phase =
                        continuous.then(|| Branch { extremes, centre: self.centre(&phases) });
                }
                Err((group, end)) => drop(self.record(group, end, None, &mut outcome)),
            }
        }
        outcome
    }

    fn phases(&self) -> Result<Vec<Phase<T>>, (&'a Terms, End<T>)> {
        let cover = |group| {
            let phase = Phase::new(group, self.region.bits());
            phase.cover(self.tape, &self.region, self.problem.progress).map_err(|end| (group, end))
        };
        self.groups.iter().map(cover).collect()
    }

    fn centre(&self, phases: &[Phase<T>]) -> Interval<Float> {
        let bits = self.region.bits();
        let centre: Vec<_> = self
            .problem
            .ranges
            .iter()
            .map(|r| Interval::from_rational(&r.centre(), bits))
            .collect();
        let at_centre = |phase: &Phase<T>| {
            phase.value(Sweep::new(self.tape, phase.roots(), bits).at(&centre), &centre)
        };
        phases.iter().map(at_centre).sum::<Interval<T>>().convert(bits)
    }

    /// The least and greatest sum of one objective for each group, which has `freedoms` to scale.
    fn extremes(
        &self,
        objectives: &[&dyn Objective<T>],
        freedoms: fn(&Tape, &Terms, &Region<T>) -> usize,
        outcome: &mut Outcome,
    ) -> [Bound; 2] {
        let tolerance = SEARCH_SHARE * self.problem.options.tolerance / objectives.len() as f64;
        let work = self.problem.options.work / slowness(self.region.bits());
        let (tape, region, progress) = (self.tape, &self.region, self.problem.progress);
        let freedoms: Vec<usize> =
            (self.groups.iter()).map(|group| freedoms(tape, group, region)).collect();
        let found: Vec<_> = (0..2 * objectives.len())
            .into_par_iter()
            .map(|k| {
                let (objective, sense) = (objectives[k / 2], Sense::BOTH[k % 2]);
                Search {
                    tape,
                    objective,
                    region,
                    sense,
                    at_ends: freedoms[k / 2],
                    tolerance,
                    enough: None,
                    work,
                    progress,
                }
                .run()
            })
            .collect();
        let mut bounds = [self.nothing(), self.nothing()];
        let mut all_attained = [true; 2];
        for (k, extremum) in found.into_iter().enumerate() {
            let (group, sense, bound) =
                (&self.groups[k / 2], Sense::BOTH[k % 2], &mut bounds[k % 2]);
            bound.value += extremum.bounds.convert::<Float>(region.bits());
            self.place(bound, group, &extremum.at);
            let attained = sense.orient(extremum.bounds).hi() < T::ABOVE_ALL;
            match self.record(group, extremum.end, Some(sense), outcome) {
                Some(Singularity { kind, at, .. }) => {
                    members(group.variables).for_each(|j| bound.at[j] = at[j]);
                    all_attained[k % 2] &= *bound.infinite.get_or_insert(kind) == kind;
                }
                None => all_attained[k % 2] &= attained,
            }
        }
        for (bound, attained) in bounds.iter_mut().zip(all_attained) {
            bound.infinite = bound.infinite.filter(|_| attained);
        }
        bounds
    }

    /// Notes how a search ended. Returns the singularity that is proved to make its extreme infinite.
    fn record(
        &self,
        group: &Terms,
        end: End<T>,
        sense: Option<Sense>,
        outcome: &mut Outcome,
    ) -> Option<Singularity> {
        let cell = match end {
            End::Converged => return None,
            End::Exhausted => None,
            End::Stuck(cell) => Some(cell),
        };
        let found = cell.as_ref().and_then(|cell| {
            let (kind, proved) = singular::diagnose(self.tape, group, &self.region, cell)?;
            let mut at = self.nothing();
            self.place(&mut at, group, &cell.sides);
            Some(Singularity { kind, proved, at: at.at })
        });
        let decisive = found.clone().filter(|found| {
            let side =
                if found.kind == SingularityKind::Pole { Sense::Greatest } else { Sense::Least };
            // With no parameter in it, a factor that vanishes does so in the whole box.
            found.proved && (sense == Some(side) || group.variables == 0)
        });
        let on_cut =
            found.as_ref().is_some_and(|f| f.proved && f.kind == SingularityKind::BranchCut);
        let decisive = decisive.filter(|_| !on_cut);
        let settled = decisive.is_some() || on_cut;
        outcome.unsettled += usize::from(!settled);
        outcome.stuck |= !settled && cell.is_some();
        if let Some(found) = found {
            match outcome.singularities.iter_mut().find(|known| known.kind == found.kind) {
                Some(known) if found.proved => *known = found,
                Some(_) => {}
                None => outcome.singularities.push(found),
            }
        }
        decisive
    }
}

impl Attempt<'_, f64> {
    fn estimate(&self) -> Option<Outcome> {
        let magnitudes: Vec<_> = self.groups.iter().map(|group| group.magnitude(53)).collect();
        let phases = self.phases().ok()?;
        let both = |objectives: Vec<&dyn Objective<f64>>| {
            let one = |sense| {
                let (tolerance, progress) =
                    (SEARCH_SHARE * self.problem.options.tolerance, self.problem.progress);
                let found = extrapolate::estimate(
                    self.tape,
                    &objectives,
                    &self.region,
                    sense,
                    tolerance,
                    progress,
                )?;
                let mut bound =
                    Bound { value: found.bounds.convert(53), table: found.table, ..self.nothing() };
                self.groups
                    .iter()
                    .zip(&found.at)
                    .for_each(|(group, at)| self.place(&mut bound, group, at));
                Some(bound)
            };
            let (least, greatest) = rayon::join(|| one(Sense::Least), || one(Sense::Greatest));
            Some([least?, greatest?])
        };
        let phase = Branch { extremes: both(objectives(&phases))?, centre: self.centre(&phases) };
        Some(Outcome {
            magnitude: both(objectives(&magnitudes))?,
            phase: Some(phase),
            ..self.blank()
        })
    }
}

fn objectives<T: Endpoint>(each: &[impl Objective<T>]) -> Vec<&dyn Objective<T>> {
    each.iter().map(|objective| objective as _).collect()
}
