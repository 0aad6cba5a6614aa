//! Points whose coordinates are algebraic, and exact signs and roots over them.
//!
//! Each coordinate is a root of a polynomial in its own variable and the ones before it. Intervals
//! settle every sign that is not zero; subresultants settle the zeros.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::rc::Rc;

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{count_from_principal_signs, subresultants};
use loopsmith_math::interval::Interval;
use malachite::base::num::arithmetic::traits::Sign;
use malachite::{Float, Rational};

use super::root::Root;
use super::square_free::SquareFree;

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
    fn sequence(&self, p: &Polynomial, q: &Polynomial, variable: usize) -> Rc<Vec<Polynomial>> {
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

    /// The distinct real roots of p in `variable` over this point, in rising order.
    pub fn roots(&self, p: &Polynomial, variable: usize) -> Vec<Root> {
        let p = self.truncated(&self.specialise(p), variable, &mut Vec::new());
        if p.degree(variable) == 0 || p.variables() == [variable] {
            return Root::all_plain(&p, variable);
        }
        let (n, sequence) =
            (p.degree(variable), self.sequence(&p, &p.derivative(variable), variable));
        let principal = |(j, s): (usize, &Polynomial)| {
            let sign = self.sign(&coefficient(s, variable, j));
            if (n - j) % 4 >= 2 { sign.reverse() } else { sign }
        };
        let signs: Vec<_> = sequence.iter().chain([&p]).enumerate().map(principal).collect();
        let count = count_from_principal_signs(&signs);
        let repeated = match signs.iter().position(|sign| sign.is_ne()) {
            _ if count == 0 => return Vec::new(),
            Some(degree @ 1..) => sequence[degree].clone(),
            _ => Polynomial::one(),
        };
        Root::all_over(SquareFree { base: self.clone(), variable, polynomial: p, repeated }, count)
    }
}

/// The coefficient of one power of `variable`.
pub fn coefficient(p: &Polynomial, variable: usize, power: usize) -> Polynomial {
    p.coefficients(variable).into_iter().nth(power).unwrap_or_default()
}
