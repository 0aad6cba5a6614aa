//! Nataraj and Sondur's method: uniform subdivision, Richardson extrapolation and Brezinski's rule.
//!
//! The bound on a box cut `N = 2ʲ` ways on each side is found without visiting all `Nᵈ` cells. A
//! cell's natural extension holds those of its parts, so if cells are cut in the order of their
//! bounds, the first to come up at each depth has the least bound at that depth.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Sweep, Tape, members};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{Cell, Objective, Region, Sense};
use malachite::base::num::float::NiceFloat;

/// The columns of the table beside the first. More would mostly amplify rounding errors.
const EXTRAPOLATIONS: usize = 5;
/// Brezinski's factor `b`.
const BREZINSKI_FACTOR: f64 = 1.0;
/// Beyond this depth a cell is too narrow for `f64`.
const DEEPEST: u32 = 40;
/// Brezinski's rule is not trusted before the paper's N = 2048: on coarser grids the bounds can
/// converge neatly to a local extreme.
const SHALLOWEST: u32 = 11;
/// The most cells that are bounded for one estimate, all of which may be held at once.
const MOST_CELLS: u64 = 3_000_000;

/// An estimate, which is not a proof.
pub struct Estimate {
    pub bounds: Interval,
    /// Row `j` has the bound for `N = 2ʲ`, and then its extrapolations.
    pub table: Vec<Vec<f64>>,
    /// The centre of the extreme cell of each objective.
    pub at: Vec<Vec<Interval>>,
}

/// The cells of one objective that wait to be cut.
struct Subdivision<'a> {
    objective: &'a dyn Objective<f64>,
    sweep: Sweep<'a, f64>,
    sense: Sense,
    whole: Cell<f64>,
    /// The least value at any point so far. No cell with a greater bound is kept.
    reached: f64,
    /// The bound, depth and path of each cell; of equal bounds the deepest comes first. A path has
    /// one bit for each cut, set for the upper half.
    heap: BinaryHeap<(Reverse<NiceFloat<f64>>, u32, u128)>,
}

/// The part of `cell` that the low bits of `halves` choose.
fn part(mut cell: Cell<f64>, halves: u128) -> Cell<f64> {
    for (bit, j) in members(cell.free).enumerate() {
        let (lower, upper) = cell.sides[j].bisect();
        cell.sides[j] = if halves >> bit & 1 == 0 { lower } else { upper };
    }
    cell
}

impl Subdivision<'_> {
    fn over(&mut self, sides: &[Interval]) -> Interval {
        self.sense.orient(self.objective.value(self.sweep.at(sides), sides))
    }

    /// The least bound at `depth`, and where it is.
    fn least(
        &mut self,
        depth: u32,
        left: &mut u64,
        progress: &dyn Progress,
    ) -> Option<(f64, Vec<Interval>)> {
        let sides = self.whole.free.count_ones();
        (depth * sides < u128::BITS).then_some(())?;
        loop {
            let &(Reverse(NiceFloat(bound)), own_depth, path) = self.heap.peek()?;
            let cell =
                (0..own_depth).fold(self.whole.clone(), |cell, k| part(cell, path >> (k * sides)));
            let centre = cell.centre();
            if own_depth == depth {
                return Some((bound, centre));
            }
            *left = left.checked_sub(1 << sides).filter(|_| !progress.cancelled())?;
            self.heap.pop();
            self.reached = self.reached.min(self.over(&centre).hi());
            for halves in 0..1 << sides {
                let bound = self.over(&part(cell.clone(), halves).sides).lo();
                if bound <= self.reached {
                    let path = path | halves << (own_depth * sides);
                    self.heap.push((Reverse(NiceFloat(bound)), own_depth + 1, path));
                }
            }
        }
    }
}

/// Estimates the extreme of a sum of objectives that share no variable. Returns nothing if no
/// subdivision has finite bounds, as with a singularity in the box.
pub fn estimate(
    tape: &Tape,
    objectives: &[&dyn Objective<f64>],
    region: &Region<f64>,
    sense: Sense,
    tolerance: f64,
    progress: &dyn Progress,
) -> Option<Estimate> {
    let mut subdivisions: Vec<Subdivision<'_>> = Vec::new();
    for &objective in objectives {
        let sweep = Sweep::new(tape, objective.roots(), region.bits());
        let whole = region.whole(sweep.variables());
        let sides = whole.sides.clone();
        let mut subdivision = Subdivision {
            objective,
            sweep,
            sense,
            whole,
            reached: f64::INFINITY,
            heap: BinaryHeap::new(),
        };
        let bound = subdivision.over(&sides).lo();
        for corner in region.faces(subdivision.whole.clone(), sides.len()) {
            subdivision.reached = subdivision.reached.min(subdivision.over(&corner.centre()).hi());
        }
        subdivision.heap.push((Reverse(NiceFloat(bound)), 0, 0));
        subdivisions.push(subdivision);
    }
    let sign = if sense == Sense::Least { 1.0 } else { -1.0 };
    let (mut table, mut left) = (Vec::<Vec<f64>>::new(), MOST_CELLS);
    let mut best: Option<(Interval, Vec<Vec<Interval>>)> = None;
    for depth in 0..=DEEPEST {
        let found = subdivisions.iter_mut().map(|part| part.least(depth, &mut left, progress));
        let Some((bounds, at)) = found.collect::<Option<(Vec<f64>, Vec<_>)>>() else { break };
        table.push(richardson(sign * bounds.iter().sum::<f64>(), table.last()));
        let bound = Interval::point(table[table.len() - 1][0]);
        let reached =
            Interval::point(sign * subdivisions.iter().map(|part| part.reached).sum::<f64>());
        // The extreme lies between the bound and the best point, whatever the table says.
        let between = bound.hull(&reached);
        let nested = narrowest_nested(&table).filter(|bounds| bounds.intersect(&between).is_some());
        let bounds = nested.filter(|bounds| bounds.width() < between.width()).unwrap_or(between);
        let is_better =
            |known: &Interval| bounds.width() < known.width() || known.intersect(&bounds).is_none();
        if bounds.is_bounded() && best.as_ref().is_none_or(|(known, _)| is_better(known)) {
            best = Some((bounds, at));
        }
        if between.width() <= tolerance || (bounds.width() <= tolerance && depth >= SHALLOWEST) {
            break;
        }
    }
    best.map(|(bounds, at)| Estimate { bounds, table, at })
}

/// The next row of a Romberg table.
fn richardson(bound: f64, above: Option<&Vec<f64>>) -> Vec<f64> {
    let mut row = vec![bound];
    let above = above.into_iter().flatten().take_while(|x| x.is_finite()).take(EXTRAPOLATIONS);
    for (k, earlier) in above.enumerate() {
        row.push(row[k] + (row[k] - earlier) / f64::from((2 << k) - 1));
    }
    row
}

/// The narrowest of Brezinski's intervals in the last row that lies within the one above it.
fn narrowest_nested(table: &[Vec<f64>]) -> Option<Interval> {
    /// Differences below this share of a bound are rounding errors.
    const NOISE: f64 = 64.0 * f64::EPSILON;
    let [.., above, last] = table else { return None };
    let interval = |row: &[f64], k: usize| {
        Interval::point(row[k]).inflate(BREZINSKI_FACTOR * (row[k] - row[k - 1]))
    };
    let noise = NOISE * last[0].abs().max(1.0);
    (2..above.len().min(last.len()))
        .filter(|k| interval(above, *k).inflate(noise).encloses(&interval(last, *k)))
        .map(|k| interval(last, k).inflate(noise))
        .filter(Interval::is_bounded)
        .min_by(|a, b| a.width().total_cmp(&b.width()))
}
