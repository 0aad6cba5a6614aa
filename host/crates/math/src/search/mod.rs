//! Global minima and maxima by branch and bound, with the monotonicity test and the mean-value form.

mod objective;
mod region;

use std::cmp::Ordering;
use std::collections::BinaryHeap;

pub use objective::{LogSum, Objective, ln_abs};
use rayon::prelude::*;
pub use region::{Cell, Region, cut_of};

use crate::interval::tape::{Sweep, Tape, members};
use crate::interval::{Endpoint, Interval};
use crate::progress::Progress;

/// Once this many cells wait, they are taken up in parallel.
const PARALLEL_FROM: usize = 512;
/// The cells that one thread takes up at a time.
const CELLS_PER_TASK: usize = 32;
/// What a cell costs beside the operations on its tape, in such operations.
const CELL_OVERHEAD: usize = 30;

/// Which extreme is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// The minimum.
    Least,
    /// The maximum.
    Greatest,
}

impl Sense {
    /// The minimum, then the maximum.
    pub const BOTH: [Self; 2] = [Self::Least, Self::Greatest];

    /// `value` in terms in which the extreme is a minimum, or back again.
    pub fn orient<T: Endpoint>(self, value: Interval<T>) -> Interval<T> {
        if self == Self::Least { value } else { -value }
    }
}

/// Why a search ended.
pub enum End<T: Endpoint> {
    /// The bounds are within the tolerance.
    Converged,
    /// Cutting this cell cannot help: it holds a singularity, or rounding errors hide the answer.
    Stuck(Cell<T>),
    /// The work allowed is spent.
    Exhausted,
}

/// Bounds on an extreme, which hold however the search ended.
pub struct Extremum<T: Endpoint> {
    /// They enclose the extreme.
    pub bounds: Interval<T>,
    /// The best point that was found.
    pub at: Vec<Interval<T>>,
    /// Why the search ended.
    pub end: End<T>,
}

/// A search for one extreme of an objective over a region.
pub struct Search<'a, T: Endpoint> {
    /// The operations that the objective reads.
    pub tape: &'a Tape,
    /// The function whose extreme is wanted.
    pub objective: &'a dyn Objective<T>,
    /// Where it is wanted.
    pub region: &'a Region<T>,
    /// Which extreme it is.
    pub sense: Sense,
    /// The extreme is known to be reached with at least this many variables at an end of their range.
    /// Only those count that the objective reads, and whose sides are wide enough to cut.
    pub at_ends: usize,
    /// The width of the bounds at which the search ends.
    pub tolerance: f64,
    /// A bound on the extreme that is good enough, however far from it.
    pub enough: Option<f64>,
    /// The operations on the tape that may be spent.
    pub work: u64,
    /// It may cancel the search.
    pub progress: &'a dyn Progress,
}

/// A cell with a lower bound, and the variable to cut it across unless it is stuck.
struct Open<T: Endpoint> {
    cell: Cell<T>,
    lower: T,
    cut: Option<usize>,
}

/// The least upper bound at any point so far.
#[derive(Clone)]
struct Best<T: Endpoint> {
    upper: T,
    /// Cells bounded by this need no more work.
    cutoff: T,
    at: Vec<Interval<T>>,
}

/// What following some cells down to their ends has found.
struct Findings<T: Endpoint> {
    best: Best<T>,
    /// The least bound of the cells that were dropped.
    dropped: T,
    waiting: Vec<Open<T>>,
    stuck: Option<Cell<T>>,
    evaluations: u64,
}

impl<T: Endpoint> Findings<T> {
    fn after(best: Best<T>) -> Self {
        Self { best, dropped: T::ABOVE_ALL, waiting: Vec::new(), stuck: None, evaluations: 0 }
    }

    /// Keeps a cell only if it may hold something better than the best by the tolerance.
    fn sift(&mut self, open: Open<T>) -> Option<Open<T>> {
        if open.lower < self.best.cutoff {
            return Some(open);
        }
        self.note_dropped(open.lower);
        None
    }

    fn note_dropped(&mut self, lower: T) {
        if lower < self.dropped {
            self.dropped = lower;
        }
    }

    fn give_up(&mut self, open: Open<T>) {
        self.note_dropped(open.lower);
        self.stuck.get_or_insert(open.cell);
    }

    fn absorb(&mut self, other: Self) {
        if other.best.upper < self.best.upper {
            self.best = other.best;
        }
        self.note_dropped(other.dropped);
        self.waiting.extend(other.waiting);
        self.stuck = self.stuck.take().or(other.stuck);
        self.evaluations += other.evaluations;
    }
}

impl<T: Endpoint> Search<'_, T> {
    /// Encloses the extreme, by branch and bound.
    pub fn run(&self) -> Extremum<T> {
        let mut sweep = Sweep::new(self.tape, self.objective.roots(), self.region.bits());
        let whole = self.region.whole(sweep.variables());
        let allowed = self.work / (sweep.cost() + CELL_OVERHEAD) as u64;
        let mut found = Findings::after(Best {
            upper: T::ABOVE_ALL,
            cutoff: self.cutoff(Interval::unknown()),
            at: whole.centre(),
        });
        assert!(self.at_ends <= whole.free.count_ones() as usize, "counted over other variables");
        let faces = self.region.faces(whole, self.at_ends).into_iter();
        let mut heap: BinaryHeap<_> =
            faces.map(|face| self.examine(face, &mut sweep, &mut found).0).collect();
        let end = loop {
            heap.extend(found.waiting.drain(..));
            if let Some(stuck) = found.stuck.take() {
                break End::Stuck(stuck);
            }
            if heap.peek().is_none_or(|open| open.lower >= found.best.cutoff) {
                break End::Converged;
            }
            if found.evaluations > allowed || self.progress.cancelled() {
                break End::Exhausted;
            }
            if heap.len() < PARALLEL_FROM {
                heap.pop().into_iter().for_each(|open| self.dive(open, &mut sweep, &mut found));
                continue;
            }
            let batch: Vec<_> = (0..PARALLEL_FROM).map_while(|_| heap.pop()).collect();
            let parts: Vec<Findings<T>> = (batch.into_par_iter().chunks(CELLS_PER_TASK))
                .map(|cells| {
                    let (mut sweep, mut part) =
                        (sweep.clone(), Findings::after(found.best.clone()));
                    cells.into_iter().for_each(|open| self.dive(open, &mut sweep, &mut part));
                    part
                })
                .collect();
            parts.into_iter().for_each(|part| found.absorb(part));
        };
        heap.pop().into_iter().for_each(|open| found.note_dropped(open.lower));
        found.note_dropped(found.best.upper.clone());
        let bounds = self.sense.orient(Interval::new(found.dropped, found.best.upper));
        Extremum { bounds, at: found.best.at, end }
    }

    /// The bound from which a cell is dropped, once a point has the value `best`.
    fn cutoff(&self, best: Interval<T>) -> T {
        let within = (best - Interval::from_f64(self.tolerance, 0)).hi();
        let enough =
            self.enough.map(|enough| self.sense.orient(Interval::<T>::from_f64(enough, 0)).hi());
        enough.filter(|enough| *enough < within).unwrap_or(within)
    }

    /// Follows the more promising half of a cell down until it is dropped, which finds good points
    /// early even where many cells have the same bound.
    fn dive(&self, open: Open<T>, sweep: &mut Sweep<'_, T>, found: &mut Findings<T>) {
        let mut next = found.sift(open);
        while let Some(open) = next {
            let Some(variable) = open.cut else { return found.give_up(open) };
            let [first, second] = open.cell.split(variable).map(|cell| {
                let (mut part, at_centre) = self.examine(cell, sweep, found);
                if part.lower < open.lower {
                    part.lower = open.lower.clone();
                }
                (part, at_centre)
            });
            let swap = (&second.0.lower, &second.1) < (&first.0.lower, &first.1);
            let (better, worse) = if swap { (second.0, first.0) } else { (first.0, second.0) };
            if let Some(worse) = found.sift(worse) {
                found.waiting.push(worse);
            }
            next = found.sift(better);
        }
    }

    /// Bounds a cell, after flattening it wherever the objective is monotone. Also returns an upper
    /// bound at its centre.
    fn examine(
        &self,
        mut cell: Cell<T>,
        sweep: &mut Sweep<'_, T>,
        found: &mut Findings<T>,
    ) -> (Open<T>, T) {
        loop {
            found.evaluations += 1;
            let centre = cell.centre();
            let (at_centre, over_cell) = sweep.over(&cell.sides, &centre, cell.free);
            let at_centre = self.sense.orient(self.objective.value(at_centre, &centre));
            let natural = self.sense.orient(self.objective.value(over_cell, &centre));
            if at_centre.hi() < found.best.upper && at_centre.is_bounded() {
                found.best = Best {
                    upper: at_centre.hi(),
                    cutoff: self.cutoff(at_centre.clone()),
                    at: centre.clone(),
                };
            }
            if natural.lo() >= found.best.cutoff {
                return (Open { cell, lower: natural.lo(), cut: None }, at_centre.hi());
            }
            let free = cell.free;
            let mut mean_value = at_centre.clone();
            let mut spreads = [0.0; Tape::MOST_VARIABLES];
            for j in members(free) {
                let slope = self.sense.orient(self.objective.slope(sweep, j));
                let spread = &slope * (&cell.sides[j] - &centre[j]);
                spreads[j] = spread.to_f64().magnitude();
                mean_value += spread;
                if !natural.is_unknown() && (slope.lo() >= T::NOUGHT || slope.hi() <= T::NOUGHT) {
                    self.region.flatten(&mut cell, j, slope.lo() < T::NOUGHT);
                }
            }
            let tighter = !natural.is_unknown() && mean_value.lo() > natural.lo();
            let lower = if tighter { mean_value.lo() } else { natural.lo() };
            if cell.free != free && lower < found.best.cutoff {
                continue;
            }
            let is_noise =
                at_centre.is_bounded() && at_centre.inflate(at_centre.width()).lo() <= lower;
            let cut = if is_noise { None } else { self.variable_to_cut(&cell, &spreads, &lower) };
            return (Open { cell, lower, cut }, at_centre.hi());
        }
    }

    /// The variable that moves the objective most or, of those with no bound on that, the least cut.
    fn variable_to_cut(&self, cell: &Cell<T>, spreads: &[f64], lower: &T) -> Option<usize> {
        let cuttable = self.region.cuttable(cell);
        let steep = cuttable.clone().filter(|j| spreads[*j].is_infinite());
        match self.region.widest(cell, steep) {
            None if *lower > T::BELOW_ALL => {
                cuttable.max_by(|a, b| spreads[*a].total_cmp(&spreads[*b]))
            }
            steepest => steepest,
        }
    }
}

// The heap yields the least lower bound first.
impl<T: Endpoint> Ord for Open<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.lower.partial_cmp(&self.lower).unwrap_or(Ordering::Equal)
    }
}

impl<T: Endpoint> PartialOrd for Open<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Endpoint> PartialEq for Open<T> {
    fn eq(&self, other: &Self) -> bool {
        self.lower == other.lower
    }
}

impl<T: Endpoint> Eq for Open<T> {}
