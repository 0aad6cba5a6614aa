//! A phase that is continuous over a box.
//!
//! The box is cut until, in each cell, every factor stays in a half-plane, where its angle has one
//! continuous branch. Each cell's branch is then matched to its neighbour's at a point they share.

use loopsmith_math::interval::tape::{Node, Sweep, Tape};
use loopsmith_math::interval::{ComplexInterval, Endpoint, Interval};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{Cell, End, LogSum, Objective, Region};

use super::logarithm::{Terms, weighted};
use super::problem::slowness;

/// The most cells in a cover, which is enough for some ten thousand turns.
const MOST_CELLS: u64 = 400_000;

/// The phase of some terms, in degrees.
pub struct Phase<T: Endpoint> {
    /// The real and imaginary part of each whole factor, and the weight of its angle.
    angles: Vec<(Node, Node, Interval<T>)>,
    plain: LogSum<T>,
    turn: Interval<T>,
    cover: Cover<T>,
}

/// Bounds on each factor's continuous angle, cell by cell.
enum Cover<T: Endpoint> {
    Cell(Vec<Interval>),
    Cut { variable: usize, at: T, parts: Box<[Cover<T>; 2]> },
}

impl<T: Endpoint> Cover<T> {
    /// The angles in a cell that meets `point`.
    fn find(&self, point: &[Interval<T>]) -> &[Interval] {
        match self {
            Self::Cell(angles) => angles,
            Self::Cut { variable, at, parts } => {
                parts[usize::from(point[*variable].lo() > *at)].find(point)
            }
        }
    }
}

/// The whole turns by which `angle` falls short of `reference`, given that both hold one direction.
fn turns_between(angle: Interval, reference: Interval) -> Option<f64> {
    let turns = (reference - angle) / Interval::pi(0).scale(2.0);
    Some(turns.lo().ceil()).filter(|whole| *whole == turns.hi().floor())
}

impl<T: Endpoint> Phase<T> {
    /// The phase, with no branch chosen yet.
    pub fn new(terms: &Terms, bits: u64) -> Self {
        let degrees = Interval::from_integer(180, bits) / Interval::pi(bits);
        let angles: Vec<_> = (terms.factors.iter().filter(|factor| factor.is_whole()))
            .map(|f| (f.re, f.im, Interval::from_rational(&f.exponent, bits) * &degrees))
            .collect();
        Self {
            plain: LogSum { logarithms: Vec::new(), values: weighted(&terms.radians, &degrees) },
            turn: Interval::pi(bits).scale(2.0),
            cover: Cover::Cell(vec![Interval::unknown(); angles.len()]),
            angles,
        }
    }

    /// Some continuous branch of the angle of a rectangle, if it lies in a half-plane.
    fn angle(&self, re: &Interval<T>, im: &Interval<T>) -> Interval<T> {
        if re.is_negative() {
            self.turn.scale(0.5) + (im / re).atan()
        } else {
            ComplexInterval::new(re.clone(), im.clone()).arg()
        }
    }

    /// Each factor's angle, on the branch that meets `known` if that is given.
    pub fn angles(
        &self,
        nodes: &[Interval<T>],
        known: Option<&[Interval]>,
    ) -> Option<Vec<Interval>> {
        let branch = |(index, (re, im, _)): (usize, &(Node, Node, _))| {
            let angle =
                Some(self.angle(&nodes[*re], &nodes[*im]).to_f64()).filter(Interval::is_bounded)?;
            let turns = known.map_or(Some(0.0), |known| turns_between(angle, known[index]))?;
            Some(angle + self.turn.to_f64().scale(turns))
        };
        self.angles.iter().enumerate().map(branch).collect()
    }

    /// The phase on the branches that meet `known`.
    pub fn total(&self, nodes: &[Interval<T>], known: &[Interval]) -> Interval<T> {
        let angles = self.angles.iter().zip(known).map(|((re, im, weight), known)| {
            let angle = self.angle(&nodes[*re], &nodes[*im]);
            match turns_between(angle.to_f64(), *known) {
                Some(turns) => (angle + self.turn.scale(turns)) * weight,
                None => Interval::unknown(),
            }
        });
        angles.sum::<Interval<T>>() + self.plain.value(nodes, &[])
    }

    /// Chooses branches that are continuous over `region`.
    pub fn cover(
        mut self,
        tape: &Tape,
        region: &Region<T>,
        progress: &dyn Progress,
    ) -> Result<Self, End<T>> {
        let sweep = Sweep::new(tape, self.angles.iter().flat_map(|a| [a.0, a.1]), region.bits());
        let whole = region.whole(sweep.variables());
        let most = MOST_CELLS / slowness(region.bits());
        let mut covering = Covering { phase: &self, sweep, region, progress, left: most };
        self.cover = covering.cover(&whole, &whole.centre(), None)?;
        Ok(self)
    }
}

struct Covering<'a, T: Endpoint> {
    phase: &'a Phase<T>,
    sweep: Sweep<'a, T>,
    region: &'a Region<T>,
    progress: &'a dyn Progress,
    left: u64,
}

impl<T: Endpoint> Covering<'_, T> {
    /// Covers `cell`, given the angles in a neighbour that shares the point `anchor` with it.
    fn cover(
        &mut self,
        cell: &Cell<T>,
        anchor: &[Interval<T>],
        known: Option<&[Interval]>,
    ) -> Result<Cover<T>, End<T>> {
        self.left = self
            .left
            .checked_sub(1)
            .filter(|_| !self.progress.cancelled())
            .ok_or(End::Exhausted)?;
        let nodes = self.sweep.over(&cell.sides, &cell.centre(), cell.free).1;
        if let Some(angles) = self.phase.angles(nodes, known) {
            return Ok(Cover::Cell(angles));
        }
        let variable = self.variable_to_cut(cell).ok_or_else(|| End::Stuck(cell.clone()))?;
        let halves = cell.split(variable);
        let at = halves[0].sides[variable].hi();
        let first = usize::from(anchor[variable].lo() > at);
        let near = self.cover(&halves[first], anchor, known)?;
        let mut shared = anchor.to_vec();
        shared[variable] = Interval::point(at.clone());
        let far = self.cover(&halves[1 - first], &shared, Some(near.find(&shared)))?;
        let parts = Box::new(if first == 0 { [near, far] } else { [far, near] });
        Ok(Cover::Cut { variable, at, parts })
    }

    /// The variable that moves the unsettled factors most.
    fn variable_to_cut(&self, cell: &Cell<T>) -> Option<usize> {
        let sweep = &self.sweep;
        let unsettled = (self.phase.angles.iter())
            .filter(|(re, im, _)| self.phase.angle(sweep.value(*re), sweep.value(*im)).is_unknown())
            .flat_map(|(re, im, _)| [*re, *im]);
        let spread = |j: usize| -> f64 {
            let moved = |node: Node| {
                let change = sweep.slope(node, j)? * Interval::point(cell.sides[j].width());
                Some((change / Interval::point(sweep.value(node).width())).to_f64().magnitude())
            };
            unsettled.clone().filter_map(moved).sum()
        };
        let cuttable = self.region.cuttable(cell);
        let most = cuttable.clone().map(spread).fold(0.0, f64::max);
        self.region.widest(cell, cuttable.filter(|j| spread(*j) >= most))
    }
}

impl<T: Endpoint> Objective<T> for Phase<T> {
    fn roots(&self) -> Vec<Node> {
        self.angles.iter().flat_map(|(re, im, _)| [*re, *im]).chain(self.plain.roots()).collect()
    }

    fn value(&self, nodes: &[Interval<T>], point: &[Interval<T>]) -> Interval<T> {
        self.total(nodes, self.cover.find(point))
    }

    fn slope(&self, sweep: &Sweep<'_, T>, variable: usize) -> Interval<T> {
        let angles = self.angles.iter().filter_map(|(re, im, weight)| {
            let (x, y) = (sweep.value(*re), sweep.value(*im));
            let turning = match (sweep.slope(*re, variable), sweep.slope(*im, variable)) {
                (Some(dx), Some(dy)) => x * dy - y * dx,
                (Some(dx), None) => -(y * dx),
                (None, dy) => x * dy?,
            };
            Some(turning / (x.square() + y.square()) * weight)
        });
        angles.sum::<Interval<T>>() + self.plain.slope(sweep, variable)
    }
}
