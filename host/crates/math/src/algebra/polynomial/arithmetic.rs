//! Sums, products, powers and exact quotients.

use std::cmp::Ordering;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::iter::{Product, Sum};
use std::ops::{Add, Mul, Neg, Sub};

use malachite::base::num::arithmetic::traits::{AddMulAssign, NegAssign, Pow, Reciprocal};
use malachite::base::num::basic::traits::Zero;
use malachite::base::polynomial::Polynomial as _;
use malachite::integer_polynomial::IntegerPolynomial;
use malachite::{Integer, Rational};

use super::{Monomial, Polynomial};

/// A dense product wins once each of its coefficients gathers this many products of terms.
const DENSE_OVERLAP: u128 = 8;

impl Polynomial {
    /// The product with a number.
    #[must_use]
    pub fn scale(&self, factor: &Rational) -> Self {
        if *factor == 1 { self.clone() } else { self.mul_term(&Monomial::one(), factor) }
    }

    /// The product with one term.
    #[must_use]
    pub fn mul_term(&self, monomial: &Monomial, factor: &Rational) -> Self {
        if *factor == 0 {
            return Self::zero();
        }
        Self { terms: self.terms().map(|(m, value)| (m * monomial, value * factor)).collect() }
    }

    /// A power, with 0⁰ = 1.
    #[must_use]
    pub fn pow(&self, exponent: u32) -> Self {
        if let [(monomial, value)] = &self.terms[..] {
            let monomial = monomial.combine(monomial, |e, _| e.strict_mul(exponent));
            return Self::term(monomial, value.pow(u64::from(exponent)));
        }
        (0..u32::BITS - exponent.leading_zeros()).rev().fold(Self::one(), |power, bit| {
            let square = &power * &power;
            if exponent >> bit & 1 == 1 { square * self } else { square }
        })
    }

    /// The quotient, if `divisor` is not zero and leaves no remainder.
    pub fn div_exact(&self, divisor: &Self) -> Option<Self> {
        let ((leading, scale), tail) = divisor.terms.split_first()?;
        let scale = scale.reciprocal();
        if tail.is_empty() || self.is_zero() {
            let terms = self.terms().map(|(m, c)| Some((m.checked_div(leading)?, c * &scale)));
            return Some(Self { terms: terms.collect::<Option<_>>()? });
        }
        let largest = self.degrees().checked_div(&divisor.degrees())?;
        let smallest = self.terms.last()?.0.checked_div(&tail.last()?.0)?;
        // By Gauss's lemma every coefficient of the quotient is a multiple of this.
        let unit = self.content() / divisor.content();
        let mut rest: BTreeMap<Monomial, Rational> = self.terms.iter().cloned().collect();
        let mut terms = Vec::new();
        while let Some((monomial, value)) = rest.pop_last() {
            let (monomial, value) = (monomial.checked_div(leading)?, value * &scale);
            if monomial < smallest
                || !monomial.divides(&largest)
                || *(&value / &unit).denominator_ref() != 1
            {
                return None;
            }
            for (other, coefficient) in tail {
                let product = coefficient * &value;
                match rest.entry(other * &monomial) {
                    Entry::Vacant(entry) => drop(entry.insert(-product)),
                    Entry::Occupied(entry) if *entry.get() == product => drop(entry.remove()),
                    Entry::Occupied(mut entry) => *entry.get_mut() -= product,
                }
            }
            terms.push((monomial, value));
        }
        Some(Self { terms })
    }

    /// `self ± other`, by merging the terms.
    fn merge(&self, other: &Self, subtract: bool) -> Self {
        let signed = |(monomial, value): &(Monomial, Rational)| {
            (monomial.clone(), if subtract { -value } else { value.clone() })
        };
        let (mut left, mut right) = (&self.terms[..], &other.terms[..]);
        let mut terms = Vec::with_capacity(left.len() + right.len());
        while let (Some(a), Some(b)) = (left.first(), right.first()) {
            let order = a.0.cmp(&b.0);
            match order {
                Ordering::Greater => terms.push(a.clone()),
                Ordering::Less => terms.push(signed(b)),
                Ordering::Equal => {
                    let value = if subtract { &a.1 - &b.1 } else { &a.1 + &b.1 };
                    if value != 0 {
                        terms.push((a.0.clone(), value));
                    }
                }
            }
            left = &left[usize::from(order.is_ge())..];
            right = &right[usize::from(order.is_le())..];
        }
        terms.extend_from_slice(left);
        terms.extend(right.iter().map(signed));
        Self { terms }
    }

    /// The product, over the integers and with monomials packed into one number where they fit.
    fn product(&self, other: &Self) -> Self {
        match (&self.terms[..], &other.terms[..]) {
            ([], _) | (_, []) => return Self::zero(),
            ([(monomial, value)], _) => return other.mul_term(monomial, value),
            (_, [(monomial, value)]) => return self.mul_term(monomial, value),
            _ => {}
        }
        let ((left, left_denominator), (right, right_denominator)) =
            (self.cleared(), other.cleared());
        let denominator = Integer::from(left_denominator * right_denominator);
        let over = |value| Rational::from_integers(value, denominator.clone());
        let degrees = &self.degrees() * &other.degrees();
        let radices: Vec<u128> = degrees.exponents().iter().map(|&d| u128::from(d) + 1).collect();
        let Some(room) = radices.iter().try_fold(1u128, |room, &radix| room.checked_mul(radix))
        else {
            let sums = gather(&left, &right, |i, j| &self.terms[i].0 * &other.terms[j].0);
            return Self::from_terms(sums.into_iter().map(|(m, value)| (m, over(value))));
        };
        let pack = |(monomial, _): (&Monomial, _)| {
            let digits = radices.iter().enumerate();
            digits.fold(0, |key, (v, radix)| key * radix + u128::from(monomial.exponent(v)))
        };
        let unpack = |mut key: u128| {
            let mut exponents = vec![0; radices.len()];
            for (exponent, radix) in exponents.iter_mut().zip(&radices).rev() {
                (key, *exponent) = (key / radix, (key % radix) as u32);
            }
            Monomial::new(exponents)
        };
        let left_keys: Vec<u128> = self.terms().map(pack).collect();
        let right_keys: Vec<u128> = other.terms().map(pack).collect();
        let sums = if room <= left.len() as u128 * right.len() as u128 / DENSE_OVERLAP {
            let product = spread(&left_keys, left) * spread(&right_keys, right);
            (0..).zip(product.into_coefficients_asc()).collect()
        } else {
            let mut sums = gather(&left, &right, |i, j| left_keys[i] + right_keys[j]);
            sums.sort_unstable_by_key(|(key, _)| *key);
            sums
        };
        let terms = sums.into_iter().rev().filter(|(_, value)| *value != 0);
        Self { terms: terms.map(|(key, value)| (unpack(key), over(value))).collect() }
    }
}

/// The sums of the products `left[i] · right[j]` that share a key.
fn gather<K: Hash + Eq>(
    left: &[Integer],
    right: &[Integer],
    key: impl Fn(usize, usize) -> K,
) -> Vec<(K, Integer)> {
    let mut sums = HashMap::with_capacity(left.len() + right.len());
    for (i, a) in left.iter().enumerate() {
        for (j, b) in right.iter().enumerate() {
            sums.entry(key(i, j)).or_insert(Integer::ZERO).add_mul_assign(a, b);
        }
    }
    sums.into_iter().collect()
}

/// Kronecker's substitution: the dense polynomial with `values` at the falling powers `keys`.
fn spread(keys: &[u128], values: Vec<Integer>) -> IntegerPolynomial {
    let mut coefficients = vec![Integer::ZERO; keys[0] as usize + 1];
    for (&key, value) in keys.iter().zip(values) {
        coefficients[key as usize] = value;
    }
    IntegerPolynomial::from_coefficients_asc(coefficients)
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: Self) -> Polynomial {
        self.merge(other, false)
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: Self) -> Polynomial {
        self.merge(other, true)
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: Self) -> Polynomial {
        self.product(other)
    }
}

impl Neg for Polynomial {
    type Output = Self;

    fn neg(mut self) -> Self {
        self.terms.iter_mut().for_each(|(_, value)| value.neg_assign());
        self
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        -self.clone()
    }
}

impl Sum for Polynomial {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        Self::from_terms(parts.flat_map(|part| part.terms))
    }
}

impl Product for Polynomial {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

/// Derives `+`, `-` and `*` on values, and their assignments, from those on references.
macro_rules! operators_on_values {
    ($type:ty) => {
        operators_on_values!($type, Add, add, AddAssign, add_assign);
        operators_on_values!($type, Sub, sub, SubAssign, sub_assign);
        operators_on_values!($type, Mul, mul, MulAssign, mul_assign);
    };
    ($type:ty, $operator:ident, $method:ident, $assignment:ident, $assign:ident) => {
        impl std::ops::$operator for $type {
            type Output = $type;

            fn $method(self, other: $type) -> $type {
                (&self).$method(&other)
            }
        }

        impl std::ops::$operator<&$type> for $type {
            type Output = $type;

            fn $method(self, other: &$type) -> $type {
                (&self).$method(other)
            }
        }

        impl std::ops::$operator<$type> for &$type {
            type Output = $type;

            fn $method(self, other: $type) -> $type {
                self.$method(&other)
            }
        }

        impl std::ops::$assignment<&$type> for $type {
            fn $assign(&mut self, other: &$type) {
                *self = (&*self).$method(other);
            }
        }

        impl std::ops::$assignment for $type {
            fn $assign(&mut self, other: $type) {
                *self = (&*self).$method(&other);
            }
        }
    };
}

pub(super) use operators_on_values;

operators_on_values!(Polynomial);
