//! The real roots of polynomials whose coefficients are taken at a [`Point`], and their order.
//!
//! Roots are guessed from rounded coefficients, and proved by exact signs on both sides.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{count_from_principal_signs, isolate_real_roots};
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;
use malachite::base::num::basic::traits::One;
use malachite::rational::rational::arithmetic::traits::SimplestRationalInInterval;

use super::point::{FIRST_BITS, Point, Root, SquareFree, Value, coefficient};

impl Root {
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

impl Point {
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
