//! The result of a decomposition.

use std::cmp::Ordering;

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::algebra::univariate::{RealAlgebraic, isolate_real_roots};
use loopsmith_math::interval::{Enclosure, bits_for_digits};
use malachite::Rational;

use super::super::Unbounded;
use super::super::system::{FIRST_PARAMETER, LEVEL};
use super::factors::square_root;
use crate::norm::results::roots_around;

/// The norm over a box of parameters.
///
/// In its polynomials, variable 1 is the squared norm and the parameters are numbered from 2.
#[derive(Clone, Debug)]
pub struct Decomposition {
    /// Cells that cover the box once, ordered by the first parameter and then by the second.
    pub cells: Vec<Cell>,
    /// Every value at which the first parameter's range was cut, before cells were merged.
    pub boundaries: Vec<RealAlgebraic>,
}

/// A connected set of parameters with one answer.
#[derive(Clone, Debug)]
pub struct Cell {
    /// The lower and the upper bound of each parameter; none where it is unbounded.
    pub bounds: Vec<[Option<Bound>; 2]>,
    /// The norm.
    pub norm: CellNorm,
    /// Whether the system is proper and stable.
    pub stable: bool,
    /// For a state-space model, whether A is stable, with the modes that cancel.
    pub internally_stable: Option<bool>,
    /// A point of the cell, which is rational if the cell has an interior.
    pub sample: Vec<Enclosure>,
    /// The norm at that point, unless it is undefined.
    pub norm_at_sample: Option<Enclosure>,
}

/// One side of a cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    /// Where it is. For the second parameter this may depend on the first.
    pub root: NthRoot,
    /// The same as a number, if it does not depend on another parameter.
    pub value: Option<RealAlgebraic>,
    /// Whether it belongs to the cell.
    pub closed: bool,
}

/// One of the distinct real roots of a polynomial in its last parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NthRoot {
    /// The polynomial.
    pub polynomial: Polynomial,
    /// How many of its distinct real roots are smaller.
    pub below: usize,
}

/// The norm on a cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CellNorm {
    /// The squared norm is a root of a polynomial.
    Root {
        /// The polynomial.
        polynomial: Polynomial,
        /// How many of its distinct real roots are larger.
        above: usize,
    },
    /// The norm is infinite.
    Infinite(Unbounded),
    /// A denominator vanishes at every frequency.
    Undefined,
}

/// The real roots of p in `variable`, with the first parameters at `point`.
fn roots_at(p: &Polynomial, variable: usize, point: &[Rational]) -> Vec<RealAlgebraic> {
    let values = point.iter().zip(FIRST_PARAMETER..);
    let p = values.fold(p.clone(), |p, (value, v)| p.substitute(v, &value.clone().into()));
    p.to_integer_polynomial(variable).map(|dense| isolate_real_roots(&dense)).unwrap_or_default()
}

/// The root of p in `variable` as a formula, if p is linear in it.
fn linear_root(p: &Polynomial, variable: usize) -> Option<RationalFunction> {
    let [constant, slope] = <[Polynomial; 2]>::try_from(p.coefficients(variable)).ok()?;
    RationalFunction::new(-constant, slope)
}

impl Bound {
    /// Its value where the parameters before its own are at `earlier`, in the cell's shadow.
    pub fn at(&self, earlier: &[Rational]) -> Option<RealAlgebraic> {
        self.value.clone().or_else(|| {
            let roots = roots_at(&self.root.polynomial, FIRST_PARAMETER + earlier.len(), earlier);
            roots.into_iter().nth(self.root.below)
        })
    }

    /// It as a formula in the names of [`Decomposition`]'s variables, if it has a simple one.
    pub fn formula(&self, names: &[&str]) -> Option<String> {
        let p = &self.root.polynomial;
        let variable = p.variables().pop()?;
        if let Some(root) = linear_root(p, variable) {
            return Some(root.display(names).to_string());
        }
        let [c, b, a] = <[Polynomial; 3]>::try_from(p.coefficients(variable)).ok()?;
        let square = RationalFunction::new(-c, a).filter(|_| b.is_zero())?;
        let sign = if self.root.below == 0 { "-" } else { "" };
        Some(format!("{sign}sqrt({})", square.display(names)))
    }
}

impl Cell {
    /// Whether `point`, which has a value for each parameter, is in it.
    pub fn contains(&self, point: &[Rational]) -> bool {
        self.bounds.iter().zip(point).enumerate().all(|(index, (bounds, value))| {
            bounds.iter().zip([Ordering::Less, Ordering::Greater]).all(|(bound, side)| {
                let Some(bound) = bound else { return true };
                let found = bound.at(&point[..index]).map(|at| at.compare_rational(value));
                found == Some(side) || (bound.closed && found == Some(Ordering::Equal))
            })
        })
    }

    /// The norm at a point of the cell, from the cell's polynomial, unless it is undefined.
    pub fn norm_at(&self, point: &[Rational], digits: u32) -> Option<Enclosure> {
        match &self.norm {
            CellNorm::Root { polynomial, above } => {
                let mut root = roots_at(polynomial, LEVEL, point).into_iter().nth_back(*above)?;
                root.refine(bits_for_digits(digits));
                Some(from_squared(root.lo(), root.hi(), digits))
            }
            CellNorm::Infinite(_) => Some(Enclosure::infinite()),
            CellNorm::Undefined => None,
        }
    }

    /// The norm as a formula in the names of [`Decomposition`]'s variables, if it has a simple one.
    pub fn formula(&self, names: &[&str]) -> Option<String> {
        let CellNorm::Root { polynomial, .. } = &self.norm else { return None };
        let square = linear_root(polynomial, LEVEL)?;
        let root = square_root(square.numerator()).zip(square_root(square.denominator()));
        Some(match root.and_then(|(above, below)| RationalFunction::new(above, below)) {
            Some(root) if root.as_constant().is_some() => root.display(names).to_string(),
            Some(root) => format!("abs({})", root.display(names)),
            None => format!("sqrt({})", square.display(names)),
        })
    }
}

/// The enclosure of a norm from bounds on its square.
pub fn from_squared(lo: &Rational, hi: &Rational, digits: u32) -> Enclosure {
    let bits = bits_for_digits(digits);
    Enclosure::from_bounds(&roots_around(lo, bits).0, &roots_around(hi, bits).1, digits)
}
