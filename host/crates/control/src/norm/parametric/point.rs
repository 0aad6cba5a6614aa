//! Points whose coordinates are algebraic, and exact signs at them.
//!
//! Each coordinate is a root of a polynomial in its own variable and the ones before it. Intervals
//! settle every sign that is not zero; subresultants settle the zeros.
//! So [`Point`], [`Root`] and [`SquareFree`] are defined by one another.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::rc::Rc;

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{RealAlgebraic, isolate_real_roots, subresultants};
use loopsmith_math::interval::Interval;
use malachite::base::num::arithmetic::traits::{Abs, PowerOf2, Sign};
use malachite::base::num::basic::traits::Zero;
use malachite::{Float, Rational};

/// The precision at which a sign is first tried, in bits.
pub const FIRST_BITS: u64 = 128;

type Sequences = HashMap<(Polynomial, Polynomial, usize), Rc<Vec<Polynomial>>>;

/// The polynomials whose being zero or not decided a computation. Wherever each is as it was, the
/// computation takes the same course.
pub type Guards = Vec<Polynomial>;

/// Values for some variables. Clones share what has been worked out about them.
#[derive(Clone, Default)]
pub struct Point {
    coordinates: Vec<Root>,
    /// Polynomials that are known to vanish here.
    zeros: Vec<Polynomial>,
    /// Subresultants do not depend on the point, so all points made from one share them.
    sequences: Rc<RefCell<Sequences>>,
}

impl Point {
    /// This point with one more coordinate, which is a root over it and a zero of `zeros`.
    pub fn with(&self, root: Root, zeros: impl IntoIterator<Item = Polynomial>) -> Self {
        let mut point = self.clone();
        point.coordinates.push(root);
        point.zeros.extend(zeros);
        point
    }

    pub fn with_rational(&self, variable: usize, value: Rational) -> Self {
        self.with(Root::plain(variable, value.into()), [])
    }

    pub fn coordinates(&self) -> &[Root] {
        &self.coordinates
    }

    /// p with the rational coordinates put in.
    pub fn specialise(&self, p: &Polynomial) -> Polynomial {
        self.coordinates.iter().fold(p.clone(), |p, root| match root.rational() {
            Some(value) if p.degree(root.variable) > 0 => {
                p.substitute(root.variable, &value.into())
            }
            _ => p,
        })
    }

    /// Bounds on p here, which close in as `bits` grows.
    pub fn enclose(&self, p: &Polynomial, bits: u64) -> Interval<Float> {
        let mut values = Vec::new();
        for root in self.coordinates.iter().filter(|root| p.degree(root.variable) > 0) {
            let (lo, hi) = root.refined(bits);
            values.resize(values.len().max(root.variable + 1), Interval::zero());
            values[root.variable] = Interval::from_rational_bounds(&lo, &hi, bits);
        }
        p.evaluate_with(&values, |c| Interval::from_rational(c, bits))
    }

    /// The sign of p, which has no other variables than this point's.
    pub fn sign(&self, p: &Polynomial) -> Ordering {
        let special = self.specialise(p);
        let Some(last) = self.coordinates.iter().rfind(|root| special.degree(root.variable) > 0)
        else {
            return special.leading_coefficient().sign();
        };
        if let Some(sign) = last.plain_sign(&special) {
            return sign;
        }
        let mut bits = FIRST_BITS;
        loop {
            if let Some(sign) = self.enclose(&special, bits).sign() {
                return sign;
            }
            if bits == FIRST_BITS && self.zeros.iter().any(|zero| p.div_exact(zero).is_some())
                || bits == 4 * FIRST_BITS && last.is_root_of(&special, &self.before(last))
            {
                return Ordering::Equal;
            }
            bits *= 2;
        }
    }

    /// The point of the coordinates before `root`.
    fn before(&self, root: &Root) -> Self {
        let earlier = self.coordinates.iter().take_while(|other| other.variable != root.variable);
        Self {
            coordinates: earlier.cloned().collect(),
            zeros: Vec::new(),
            sequences: self.sequences.clone(),
        }
    }

    pub fn is_zero(&self, p: &Polynomial, guards: &mut Guards) -> bool {
        if !p.is_constant() {
            guards.push(p.clone());
        }
        self.sign(p).is_eq()
    }

    /// p without the leading terms in `variable` that vanish here.
    pub fn truncated(&self, p: &Polynomial, variable: usize, guards: &mut Guards) -> Polynomial {
        let mut coefficients = p.coefficients(variable);
        while coefficients.last().is_some_and(|leading| self.is_zero(leading, guards)) {
            coefficients.pop();
        }
        Polynomial::from_coefficients(variable, &coefficients)
    }

    /// The subresultants of p and q, then whichever of the two has the smaller degree.
    pub(super) fn sequence(
        &self,
        p: &Polynomial,
        q: &Polynomial,
        variable: usize,
    ) -> Rc<Vec<Polynomial>> {
        let mut sequences = self.sequences.borrow_mut();
        let entry = sequences.entry((p.clone(), q.clone(), variable)).or_insert_with(|| {
            let mut sequence = subresultants(p, q, variable);
            sequence.push(if p.degree(variable) < q.degree(variable) { p } else { q }.clone());
            Rc::new(sequence)
        });
        entry.clone()
    }

    /// A polynomial that here is a greatest common divisor in `variable`, and keeps its degree.
    pub fn gcd(&self, pair: [&Polynomial; 2], variable: usize, guards: &mut Guards) -> Polynomial {
        let [p, q] = pair.map(|p| self.truncated(p, variable, guards));
        if p.is_zero() || q.is_zero() {
            return p + q;
        }
        let sequence = self.sequence(&p, &q, variable);
        let regular =
            |(j, s): &(usize, &Polynomial)| !self.is_zero(&coefficient(s, variable, *j), guards);
        sequence.iter().enumerate().find(regular).map(|(_, s)| s.clone()).unwrap_or_default()
    }
}

/// The coefficient of one power of `variable`.
pub fn coefficient(p: &Polynomial, variable: usize, power: usize) -> Polynomial {
    p.coefficients(variable).into_iter().nth(power).unwrap_or_default()
}

/// A polynomial over its repeated part, left undivided because the exact quotient is far longer.
///
/// Both keep their degree in `variable` at `base`.
pub struct SquareFree {
    pub base: Point,
    pub variable: usize,
    pub polynomial: Polynomial,
    pub repeated: Polynomial,
}

impl SquareFree {
    pub fn new(base: &Point, polynomial: Polynomial, variable: usize) -> Self {
        let slope = polynomial.derivative(variable);
        let repeated = base.gcd([&polynomial, &slope], variable, &mut Vec::new());
        Self { base: base.clone(), variable, polynomial, repeated }
    }

    /// Its exact sign, which changes at every real root.
    pub fn sign_at(&self, x: &Rational) -> Ordering {
        let sign = |p: &Polynomial| self.base.sign(&p.substitute(self.variable, &x.clone().into()));
        match sign(&self.polynomial) {
            whole if whole.is_ne() && sign(&self.repeated).is_lt() => whole.reverse(),
            whole => whole,
        }
    }

    /// The real roots of a polynomial that tends to this one as `bits` grows.
    pub fn guessed_roots(&self, bits: u64) -> Vec<RealAlgebraic> {
        let [mut rest, divisor] =
            [&self.polynomial, &self.repeated].map(|p| -> Vec<Interval<Float>> {
                p.coefficients(self.variable).iter().map(|c| self.base.enclose(c, bits)).collect()
            });
        let Some((leading, lower)) = divisor.split_last() else { return Vec::new() };
        let mut falling = Vec::new();
        while rest.len() > lower.len()
            && let Some(top) = rest.pop()
        {
            let (factor, shift) = (&top / leading, rest.len() - lower.len());
            rest[shift..]
                .iter_mut()
                .zip(lower)
                .for_each(|(entry, c)| *entry = &*entry - &factor * c);
            let bounds = factor.rational_bounds().filter(|_| !factor.contains_zero());
            falling.push(bounds.map_or(Rational::ZERO, |(lo, _)| lo));
        }
        let dense = Polynomial::univariate(0, falling.into_iter().rev()).to_integer_polynomial(0);
        dense.map(|dense| isolate_real_roots(&dense)).unwrap_or_default()
    }
}

/// A value of one variable. Clones share its isolating interval.
#[derive(Clone)]
pub struct Root {
    pub variable: usize,
    pub(super) value: Rc<RefCell<Value>>,
}

pub(super) enum Value {
    Plain(RealAlgebraic),
    /// The only root strictly between the ends, which are no roots.
    Over {
        of: Rc<SquareFree>,
        ends: [Rational; 2],
    },
}

impl Root {
    pub fn plain(variable: usize, value: RealAlgebraic) -> Self {
        Self { variable, value: Rc::new(RefCell::new(Value::Plain(value))) }
    }

    /// The number, if it was found over a rational point.
    pub fn as_plain(&self) -> Option<RealAlgebraic> {
        match &*self.value.borrow() {
            Value::Plain(value) => Some(value.clone()),
            Value::Over { .. } => None,
        }
    }

    /// The number, if it is known to be rational.
    pub fn rational(&self) -> Option<Rational> {
        let (lo, hi) = self.bounds();
        (lo == hi).then_some(lo)
    }

    /// Finds out whether a plain root is rational, which makes all work over it cheaper.
    pub fn simplify(&self) {
        if let Value::Plain(value) = &mut *self.value.borrow_mut() {
            *value = value.clone().simplified();
        }
    }

    pub fn bounds(&self) -> (Rational, Rational) {
        match &*self.value.borrow() {
            Value::Plain(value) => (value.lo().clone(), value.hi().clone()),
            Value::Over { ends: [lo, hi], .. } => (lo.clone(), hi.clone()),
        }
    }

    /// Its bounds, once they are within about 2^−`bits` of its size.
    pub fn refined(&self, bits: u64) -> (Rational, Rational) {
        let mut value = self.value.borrow_mut();
        let mut working = bits;
        while let Value::Over { of, ends } = &mut *value
            && (&ends[1] - &ends[0]) << bits > (&ends[0]).abs().min((&ends[1]).abs())
        {
            let sign = |x: &Rational| of.sign_at(x);
            if ends[0] < 0 && ends[1] > 0 && sign(&Rational::ZERO).is_eq() {
                *value = Value::Plain(Rational::ZERO.into());
                break;
            }
            working *= 2;
            let guesses = of.guessed_roots(working);
            let inside = |guess: &RealAlgebraic| {
                guess.compare_rational(&ends[0]).is_gt() && guess.compare_rational(&ends[1]).is_lt()
            };
            let Some(mut guess) = guesses.into_iter().find(inside) else { continue };
            guess.refine(bits + 4);
            let margin = guess.lo().abs() * Rational::power_of_2(-(bits as i64) - 3);
            let lo = (guess.lo() - &margin).max(ends[0].clone());
            let hi = (guess.hi() + margin).min(ends[1].clone());
            let signs = [sign(&lo), sign(&hi)];
            if signs[0].is_ne() && signs[0] == signs[1].reverse() {
                *ends = [lo, hi];
            }
        }
        if let Value::Plain(plain) = &mut *value {
            plain.refine(bits);
        }
        drop(value);
        self.bounds()
    }

    /// The sign of p at it, if it is plain and p has no other variable.
    pub fn plain_sign(&self, p: &Polynomial) -> Option<Ordering> {
        match &mut *self.value.borrow_mut() {
            Value::Plain(value) => Some(value.sign_of(&p.to_integer_polynomial(self.variable)?)),
            Value::Over { .. } => None,
        }
    }

    pub(super) fn polynomial(&self) -> Polynomial {
        match &*self.value.borrow() {
            Value::Plain(value) => {
                Polynomial::from_integer_polynomial(&value.polynomial(), self.variable)
            }
            Value::Over { of, .. } => of.polynomial.clone(),
        }
    }

    /// Whether p vanishes at it, over the point that it is a root over.
    pub fn is_root_of(&self, p: &Polynomial, base: &Point) -> bool {
        let (lo, hi) = self.bounds();
        if lo == hi {
            return base.sign(&p.substitute(self.variable, &lo.into())).is_eq();
        }
        if let Some(sign) = self.plain_sign(p) {
            return sign.is_eq();
        }
        let common = base.gcd([p, &self.polynomial()], self.variable, &mut Vec::new());
        let common = SquareFree::new(base, common, self.variable);
        common.sign_at(&lo) != common.sign_at(&hi)
    }
}
