//! One real root of a polynomial whose coefficients are taken at a [`Point`].
//!
//! Roots are guessed from rounded coefficients, and proved by exact signs on both sides.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{RealAlgebraic, isolate_real_roots};
use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Abs, PowerOf2};
use malachite::base::num::basic::traits::{One, Zero};
use malachite::rational::rational::arithmetic::traits::SimplestRationalInInterval;

use super::point::{FIRST_BITS, Point};
use super::square_free::SquareFree;

/// A value of one variable. Clones share its isolating interval.
#[derive(Clone)]
pub struct Root {
    pub variable: usize,
    value: Rc<RefCell<Value>>,
}

enum Value {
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

    /// The real roots of a polynomial that has no other variable; none if it is free of this one.
    pub fn all_plain(p: &Polynomial, variable: usize) -> Vec<Self> {
        let roots = p.to_integer_polynomial(variable).map(|dense| isolate_real_roots(&dense));
        roots.into_iter().flatten().map(|root| Self::plain(variable, root)).collect()
    }

    /// The real roots of a polynomial that is known to have `count`.
    pub fn all_over(of: SquareFree, count: usize) -> Vec<Self> {
        let (variable, of) = (of.variable, Rc::new(of));
        for bits in (0..).map(|doublings| FIRST_BITS << doublings) {
            let mut guesses = of.guessed_roots(bits);
            if guesses.len() != count {
                continue;
            }
            let mut cuts = vec![guesses[0].lo() - guesses[0].lo().abs() - Rational::ONE];
            for k in 1..count {
                let (lower, upper) = guesses.split_at_mut(k);
                cuts.extend(lower[k - 1].rational_between(&mut upper[0]));
            }
            cuts.push(guesses[count - 1].hi() + guesses[count - 1].hi().abs() + Rational::ONE);
            let signs: Vec<_> = cuts.iter().map(|cut| of.sign_at(cut)).collect();
            if signs.windows(2).all(|pair| pair[0].is_ne() && pair[0] == pair[1].reverse()) {
                let root = |ends: &[Rational]| {
                    let ends = [ends[0].clone(), ends[1].clone()];
                    let value = Value::Over { of: of.clone(), ends };
                    Self { variable, value: Rc::new(RefCell::new(value)) }
                };
                return cuts.windows(2).map(root).collect();
            }
        }
        Vec::new()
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

    fn polynomial(&self) -> Polynomial {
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

    /// How it compares with another root over `base`.
    pub fn compare(&self, other: &Self, base: &Point) -> Ordering {
        if Rc::ptr_eq(&self.value, &other.value) {
            return Ordering::Equal;
        }
        if let (Value::Plain(a), Value::Plain(b)) =
            (&mut *self.value.borrow_mut(), &mut *other.value.borrow_mut())
        {
            return a.compare(b);
        }
        // Once tested, `common` says that this is a root of the other's polynomial, and `fence` is
        // an interval in which the other is the only one.
        let (mut common, fence) = (None, other.bounds());
        let mut bits = FIRST_BITS / 4;
        loop {
            let (own, others) = (self.refined(bits), other.refined(bits));
            if own.1 < others.0 || others.1 < own.0 {
                return own.0.cmp(&others.0);
            }
            if let Some(value) = other.rational() {
                let linear = Polynomial::variable(self.variable) - Polynomial::from(value);
                return base.with(self.clone(), []).sign(&linear);
            }
            if bits >= FIRST_BITS
                && *common.get_or_insert_with(|| self.is_root_of(&other.polynomial(), base))
                && fence.0 < own.0
                && own.1 < fence.1
            {
                return Ordering::Equal;
            }
            bits *= 2;
        }
    }

    /// A short rational number strictly between it and a larger root.
    pub fn rational_below(&self, larger: &Self) -> Rational {
        let (mut own, mut other, mut bits) = (self.bounds(), larger.bounds(), 4);
        while (&other.0 - &own.1) << 1u32 <= &other.1 - &own.0 {
            (own, other, bits) = (self.refined(bits), larger.refined(bits), 2 * bits);
        }
        Rational::simplest_rational_in_open_interval(&own.1, &other.0)
    }
}

/// A value at which some of a list of polynomials vanish.
pub struct Section {
    pub root: Root,
    /// For each of those: its index in the list, and how many distinct real roots it has below
    /// and above this one.
    pub of: Vec<(usize, usize, usize)>,
}

/// The roots of `polynomials` over `base` that `wanted` keeps, in rising order and each once.
pub fn sections(
    base: &Point,
    polynomials: &[Polynomial],
    variable: usize,
    wanted: impl Fn(&Root) -> bool,
) -> Vec<Section> {
    let mut sections: Vec<Section> = Vec::new();
    for (index, polynomial) in polynomials.iter().enumerate() {
        let roots = base.roots(polynomial, variable);
        for (below, root) in roots.iter().enumerate().filter(|(_, root)| wanted(root)) {
            let rank = (index, below, roots.len() - 1 - below);
            match sections.binary_search_by(|section| section.root.compare(root, base)) {
                Ok(at) => {
                    sections[at].of.push(rank);
                    if sections[at].root.rational().is_none() && root.as_plain().is_some() {
                        sections[at].root = root.clone();
                    }
                }
                Err(at) => sections.insert(at, Section { root: root.clone(), of: vec![rank] }),
            }
        }
    }
    sections
}
