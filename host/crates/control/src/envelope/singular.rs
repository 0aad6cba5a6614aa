//! Naming what a search got stuck on, and proving that it is a pole or a zero.

use loopsmith_math::expr::Function;
use loopsmith_math::interval::tape::{Node, Op, Sweep, Tape, members};
use loopsmith_math::interval::{Endpoint, Interval};
use loopsmith_math::search::{Cell, Objective, Region, ln_abs};

use super::SingularityKind;
use super::logarithm::{Factor, Terms};

/// The sizes of the neighbourhoods in which a proof is tried, as shares of each parameter.
const REACHES: [f64; 3] = [1e-3, 1e-6, 1e-9];

/// What is at `stuck`, unless it is only rounding error, and whether that is proved.
pub fn diagnose<T: Endpoint>(
    tape: &Tape,
    terms: &Terms,
    region: &Region<T>,
    stuck: &Cell<T>,
) -> Option<(SingularityKind, bool)> {
    let magnitude = terms.magnitude::<T>(region.bits());
    let parts = terms.factors.iter().flat_map(|factor| [factor.re, factor.im, factor.size]);
    let roots = parts.chain(magnitude.roots()).chain(terms.radians.iter().map(|term| term.0));
    let roots: Vec<_> = roots.collect();
    let mut sweep = Sweep::new(tape, roots.clone(), region.bits());
    let nodes = sweep.over(&stuck.sides, &stuck.centre(), stuck.free).1.to_vec();
    let vanishes =
        |factor: &&Factor| nodes[factor.size].contains_zero() && nodes[factor.size].is_bounded();
    let vanishing: Vec<&Factor> = terms.factors.iter().filter(vanishes).collect();

    let Some(first) = vanishing.first() else {
        let origin = tape.needed_by(roots).into_iter().find(|node| nodes[*node].is_unknown())?;
        return match tape.ops()[origin] {
            Op::Angle(re, im) => {
                let crosses = |reach: &f64| {
                    let around = Neighbourhood::new(region, stuck, sweep.variables(), *reach);
                    let nodes = sweep.over(&around.cell.sides, &around.centre, around.cell.free).1;
                    nodes[re].is_negative()
                        && nodes[im].is_bounded()
                        && members(around.cell.free).any(|j| around.ends_differ(im, j, &mut sweep))
                };
                Some((SingularityKind::BranchCut, REACHES.iter().any(crosses)))
            }
            Op::Call(Function::Log, _) => Some((SingularityKind::BranchCut, false)),
            Op::Div(top, _) if nodes[top].contains_zero() => {
                Some((SingularityKind::Undefined, false))
            }
            Op::Div(..) | Op::Power(..) | Op::Call(Function::Tan, _) => {
                Some((SingularityKind::Pole, false))
            }
            _ => Some((SingularityKind::Undefined, false)),
        };
    };
    let is_pole = first.exponent < 0;
    if vanishing.iter().any(|factor| (factor.exponent < 0) != is_pole) {
        return Some((SingularityKind::Undefined, false));
    }
    // The magnitude is unbounded at the factor's zero only if nothing else pulls the other way.
    let unopposed = |nodes: &[Interval<T>]| {
        let opposed =
            |f: &Factor| (f.exponent < 0) != is_pole && !ln_abs(&nodes[f.size]).is_bounded();
        !terms.factors.iter().any(opposed) && !magnitude.value(nodes, &[]).is_unknown()
    };
    let proved = REACHES.iter().any(|reach| {
        let around = Neighbourhood::new(region, stuck, sweep.variables(), *reach);
        unopposed(sweep.over(&around.cell.sides, &around.centre, around.cell.free).1)
            && vanishing.iter().any(|factor| around.holds_zero(factor, &mut sweep))
    });
    Some((if is_pole { SingularityKind::Pole } else { SingularityKind::Zero }, proved))
}

/// A small box in the region around a point, which is moved onto a face or onto zero if it is next to one.
struct Neighbourhood<'a, T: Endpoint> {
    region: &'a Region<T>,
    cell: Cell<T>,
    centre: Vec<Interval<T>>,
}

impl<'a, T: Endpoint> Neighbourhood<'a, T> {
    fn new(region: &'a Region<T>, stuck: &Cell<T>, variables: u64, reach: f64) -> Self {
        let mut cell = region.whole(variables);
        let mut centre = cell.centre();
        for j in members(cell.free) {
            let (whole, side) = (&cell.sides[j], &stuck.sides[j]);
            let near = side.inflate(side.width());
            let zero = Interval::from_f64(0.0, region.bits());
            let marks =
                region.ends(j).iter().chain(whole.encloses_strictly(&zero).then_some(&zero));
            let mark = marks.into_iter().find(|mark| near.intersect(mark).is_some());
            centre[j] = mark.cloned().unwrap_or_else(|| side.centre());
            let size = if near.contains_zero() { whole.width() } else { side.magnitude() };
            let around = centre[j].inflate(Interval::point(size).scale(reach).hi());
            cell.sides[j] = around.intersect(whole).unwrap_or(around);
        }
        Self { region, cell, centre }
    }

    fn holds_zero(&self, factor: &Factor, sweep: &mut Sweep<'_, T>) -> bool {
        let nodes = sweep.at(&self.centre);
        let free = members(self.cell.free);
        (nodes[factor.re].is_zero() && nodes[factor.im].is_zero())
            || free.clone().any(|j| self.changes_sign(factor, j, sweep))
            || free.clone().any(|j| {
                free.clone().take_while(|i| *i < j).any(|i| self.krawczyk(factor, [i, j], sweep))
            })
    }

    /// The slice through the centre along some variables.
    fn slice(&self, variables: &[usize]) -> Cell<T> {
        let mut slice = Cell { sides: self.centre.clone(), free: 0 };
        for &j in variables {
            slice.sides[j] = self.cell.sides[j].clone();
            slice.free |= 1 << j;
        }
        slice
    }

    /// Whether, along one variable, one part of the factor is zero and the other changes sign.
    fn changes_sign(&self, factor: &Factor, variable: usize, sweep: &mut Sweep<'_, T>) -> bool {
        let line = self.slice(&[variable]);
        let nodes = sweep.over(&line.sides, &self.centre, line.free).1;
        let moving = match [factor.re, factor.im] {
            [flat, moving] | [moving, flat]
                if nodes[flat].is_zero() && nodes[moving].is_bounded() =>
            {
                moving
            }
            _ => return false,
        };
        self.ends_differ(moving, variable, sweep)
    }

    /// Whether a node has different signs at the two ends of the line along one variable.
    fn ends_differ(&self, moving: Node, variable: usize, sweep: &mut Sweep<'_, T>) -> bool {
        let [first, last] = [false, true].map(|upper| {
            let mut end = self.slice(&[variable]);
            self.region.flatten(&mut end, variable, upper);
            sweep.at(&end.sides)[moving].sign()
        });
        first.is_some() && last.is_some() && first != last
    }

    /// Krawczyk's test for a zero of both parts, in the plane of two variables.
    fn krawczyk(&self, factor: &Factor, variables: [usize; 2], sweep: &mut Sweep<'_, T>) -> bool {
        let (plane, parts) = (self.slice(&variables), [factor.re, factor.im]);
        let at_centre = sweep.over(&plane.sides, &self.centre, plane.free).0;
        let residual = parts.map(|node| at_centre[node].clone());
        let jacobian = parts.map(|node| {
            variables.map(|j| sweep.slope(node, j).cloned().unwrap_or_else(Interval::zero))
        });
        let [[a, b], [c, d]] = jacobian.clone().map(|row| row.map(|entry| entry.centre()));
        let determinant = &a * &d - &b * &c;
        let inverse =
            [[d, -b], [-c, a]].map(|row| row.map(|entry| (entry / &determinant).centre()));
        (0..2).all(|row| {
            let combined =
                |x: &Interval<T>, y: &Interval<T>| &inverse[row][0] * x + &inverse[row][1] * y;
            let mut image = &self.centre[variables[row]] - combined(&residual[0], &residual[1]);
            for (column, &j) in variables.iter().enumerate() {
                let identity = Interval::from_integer((row == column).into(), 0);
                image += (identity - combined(&jacobian[0][column], &jacobian[1][column]))
                    * (&plane.sides[j] - &self.centre[j]);
            }
            let [lo, hi] = self.region.ends(variables[row]);
            plane.sides[variables[row]].encloses_strictly(&image)
                && lo.hi() <= image.lo()
                && image.hi() <= hi.lo()
        })
    }
}
