//! A box of parameters with exact ends, and the cells that a search cuts it into.

use malachite::Rational;

use crate::interval::tape::{Variables, members};
use crate::interval::{Endpoint, Interval};

/// A side whose ends differ by more than this factor is cut at its geometric mean.
const WIDE_RATIO: f64 = 16.0;

/// Cells stay this many bits wider than the rounding of their ends.
const SPARE_BITS: u64 = 8;

/// No side is cut finer than two to minus this of its size, however high the precision.
const FINEST_BITS: u64 = 80;

/// A box whose ends are rational, and so may lie between two floating-point numbers.
#[derive(Clone)]
pub struct Region<T: Endpoint> {
    ends: Vec<[Interval<T>; 2]>,
    bits: u64,
}

/// A part of a region. A side that is not free holds a point of the region, and is not cut again.
#[derive(Clone)]
pub struct Cell<T: Endpoint> {
    /// The interval of each variable.
    pub sides: Vec<Interval<T>>,
    /// The variables whose sides may still be cut.
    pub free: Variables,
}

impl<T: Endpoint> Cell<T> {
    /// A point of the region in the cell, to within rounding.
    pub fn centre(&self) -> Vec<Interval<T>> {
        let mut centre = self.sides.clone();
        members(self.free).for_each(|j| centre[j] = centre[j].centre());
        centre
    }

    /// The two parts on either side of a cut across `variable`.
    pub fn split(&self, variable: usize) -> [Self; 2] {
        let side = &self.sides[variable];
        let cut = cut_of(side);
        [side.lo(), side.hi()].map(|end| {
            let mut part = self.clone();
            part.sides[variable] = cut.hull(&Interval::point(end));
            part
        })
    }
}

/// Where to cut a side.
pub fn cut_of<T: Endpoint>(side: &Interval<T>) -> Interval<T> {
    let rough = side.to_f64();
    if rough.mignitude() > 0.0 && rough.magnitude() > WIDE_RATIO * rough.mignitude() {
        let mean = rough.mignitude().sqrt() * rough.magnitude().sqrt();
        let cut = Interval::from_f64(mean.copysign(rough.lo()), side.bits());
        if side.encloses_strictly(&cut) {
            return cut;
        }
    }
    side.centre()
}

impl<T: Endpoint> Region<T> {
    /// The box of these ranges, at a precision of `bits`.
    pub fn new<'a>(ranges: impl IntoIterator<Item = [&'a Rational; 2]>, bits: u64) -> Self {
        let enclose = |end| Interval::from_rational(end, bits);
        Self { ends: ranges.into_iter().map(|range| range.map(enclose)).collect(), bits }
    }

    /// The working precision.
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// The lower and upper end of a side.
    pub fn ends(&self, variable: usize) -> &[Interval<T>; 2] {
        &self.ends[variable]
    }

    /// The whole region, with those of `variables` free whose sides are wide enough to cut.
    pub fn whole(&self, variables: Variables) -> Cell<T> {
        let sides = self.ends.iter().map(|[lo, hi]| lo.hull(hi)).collect();
        let mut cell = Cell { sides, free: variables };
        cell.free = self.cuttable(&cell).fold(0, |free, j| free | 1 << j);
        cell
    }

    /// The free variables whose sides are still wide enough to cut.
    pub fn cuttable(&self, cell: &Cell<T>) -> impl Iterator<Item = usize> + Clone {
        let finest = 0.5f64.powi((self.bits - SPARE_BITS).min(FINEST_BITS) as i32);
        members(cell.free).filter(move |j| {
            self.share(&cell.sides[*j], *j)
                > finest * {
                    // Numbers are denser around zero, where a root has its steepest slope.
                    if cell.sides[*j].contains_zero() { finest } else { 1.0 }
                }
        })
    }

    /// A side's width against its own size or, if it holds zero, against the region's.
    fn share(&self, side: &Interval<T>, variable: usize) -> f64 {
        let [lo, hi] = &self.ends[variable];
        let size = if side.contains_zero() { lo.hull(hi).magnitude() } else { side.magnitude() };
        (Interval::point(side.width()) / Interval::point(size)).to_f64().lo()
    }

    /// Of `variables`, the one that has been cut least.
    pub fn widest(&self, cell: &Cell<T>, variables: impl Iterator<Item = usize>) -> Option<usize> {
        let uncut = |j: usize| {
            let [lo, hi] = &self.ends[j];
            self.share(&cell.sides[j], j) / self.share(&lo.hull(hi), j)
        };
        variables.max_by(|a, b| uncut(*a).total_cmp(&uncut(*b)))
    }

    /// Faces of `whole` that hold every point with `count` of its free variables at an end.
    pub fn faces(&self, whole: Cell<T>, count: usize) -> Vec<Cell<T>> {
        /// Rather than more faces than this, fewer and larger ones are returned.
        const MOST_FACES: usize = 500;
        // Each face comes with the variables that may still be flattened, so that none comes twice.
        let mut faces = vec![(whole.free, whole.clone())];
        for _ in 0..count.min(whole.free.count_ones() as usize) {
            let mut flatter = Vec::new();
            for (later, face) in &faces {
                for (j, upper) in members(*later).flat_map(|j| [(j, false), (j, true)]) {
                    let mut face = face.clone();
                    self.flatten(&mut face, j, upper);
                    flatter.push((later >> j >> 1 << 1 << j, face));
                }
            }
            if flatter.len() > MOST_FACES {
                break;
            }
            faces = flatter;
        }
        faces.into_iter().map(|(_, face)| face).collect()
    }

    /// The free variables of the whole region that are never zero.
    pub fn of_one_sign(&self, variables: Variables) -> Variables {
        let whole = self.whole(variables);
        members(whole.free)
            .filter(|j| !whole.sides[*j].contains_zero())
            .fold(0, |all, j| all | 1 << j)
    }

    /// Flattens `cell` to its lower or upper face across `variable`.
    pub fn flatten(&self, cell: &mut Cell<T>, variable: usize, upper: bool) {
        let (side, end) = (&cell.sides[variable], &self.ends[variable][usize::from(upper)]);
        let face = if upper { side.hi() } else { side.lo() };
        cell.sides[variable] = if end.contains(&face) {
            end.clone()
        } else {
            Interval::point(face) + Interval::from_f64(0.0, self.bits)
        };
        cell.free &= !(1 << variable);
    }
}
