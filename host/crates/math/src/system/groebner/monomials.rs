//! A table that numbers monomials, in graded reverse lexicographic order.

use std::cmp::Ordering;

use crate::algebra::polynomial::Monomial;

/// A monomial's number in its table.
pub type Id = u32;

/// The number of the monomial 1.
pub const ONE: Id = 0;

const EMPTY: Id = Id::MAX;

/// Monomials in a fixed number of variables, each stored once. Degrees must stay below 2¹⁶.
#[derive(Clone)]
pub struct Monomials {
    variables: usize,
    exponents: Vec<u16>,
    summaries: Vec<Summary>,
    /// An open-addressed hash table, at most half full.
    slots: Vec<Id>,
    /// A hash is the sum of these by the exponents, so that of a product is a sum.
    keys: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Summary {
    hash: u64,
    /// Bits that say which exponents pass some thresholds. A divisor's are a subset.
    mask: u64,
    degree: u32,
}

impl Monomials {
    pub fn new(variables: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut table = Self {
            variables,
            exponents: Vec::new(),
            summaries: Vec::new(),
            slots: vec![EMPTY; 256],
            keys: (0..variables).map(|_| random.u64(..)).collect(),
        };
        table.intern(&Monomial::one());
        table
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn count(&self) -> usize {
        self.summaries.len()
    }

    pub fn exponents(&self, id: Id) -> &[u16] {
        &self.exponents[id as usize * self.variables..][..self.variables]
    }

    pub fn degree(&self, id: Id) -> u32 {
        self.summaries[id as usize].degree
    }

    pub fn monomial(&self, id: Id) -> Monomial {
        Monomial::new(self.exponents(id).iter().map(|&e| e.into()).collect::<Vec<u32>>())
    }

    pub fn intern(&mut self, monomial: &Monomial) -> Id {
        self.exponents.extend((0..self.variables).map(|v| monomial.exponent(v) as u16));
        self.settle(self.hash_of_last())
    }

    pub fn variable(&mut self, variable: usize) -> Id {
        self.intern(&Monomial::power(variable, 1))
    }

    pub fn product(&mut self, a: Id, b: Id) -> Id {
        self.append(a, b, u16::wrapping_add);
        self.settle(self.summaries[a as usize].hash.wrapping_add(self.summaries[b as usize].hash))
    }

    /// `a / b`, where `b` divides `a`.
    pub fn quotient(&mut self, a: Id, b: Id) -> Id {
        self.append(a, b, u16::wrapping_sub);
        self.settle(self.hash_of_last())
    }

    pub fn lcm(&mut self, a: Id, b: Id) -> Id {
        self.append(a, b, u16::max);
        self.settle(self.hash_of_last())
    }

    #[inline]
    pub fn divides(&self, a: Id, b: Id) -> bool {
        self.summaries[a as usize].mask & !self.summaries[b as usize].mask == 0
            && self.exponents(a).iter().zip(self.exponents(b)).all(|(x, y)| x <= y)
    }

    pub fn compare(&self, a: Id, b: Id) -> Ordering {
        let backwards = |id| self.exponents(id).iter().rev();
        self.degree(a).cmp(&self.degree(b)).then_with(|| backwards(b).cmp(backwards(a)))
    }

    #[inline]
    fn append(&mut self, a: Id, b: Id, rule: impl Fn(u16, u16) -> u16) {
        let (n, end) = (self.variables, self.exponents.len());
        self.exponents.extend_from_within(a as usize * n..(a as usize + 1) * n);
        let (stored, new) = self.exponents.split_at_mut(end);
        new.iter_mut().zip(&stored[b as usize * n..]).for_each(|(x, &y)| *x = rule(*x, y));
    }

    fn hash_of_last(&self) -> u64 {
        let pairs = self.exponents(self.count() as Id).iter().zip(&self.keys);
        pairs.fold(0, |hash, (&e, key)| hash.wrapping_add(key.wrapping_mul(e.into())))
    }

    /// Numbers the exponents that were just appended, and drops them if they are not new.
    fn settle(&mut self, hash: u64) -> Id {
        let new = self.count() as Id;
        let slot = self.probe(hash, |id| {
            self.summaries[id as usize].hash == hash && self.exponents(id) == self.exponents(new)
        });
        if self.slots[slot] != EMPTY {
            self.exponents.truncate(self.count() * self.variables);
            return self.slots[slot];
        }
        let thresholds = (64 / self.variables).max(1);
        let (mut mask, mut degree) = (0, 0);
        for (variable, &exponent) in self.exponents(new).iter().enumerate() {
            degree += u32::from(exponent);
            for threshold in 0..thresholds.min(exponent.into()) {
                mask |= 1 << ((variable * thresholds + threshold) % 64);
            }
        }
        self.summaries.push(Summary { hash, mask, degree });
        self.slots[slot] = new;
        if 2 * self.count() > self.slots.len() {
            self.slots = vec![EMPTY; 2 * self.slots.len()];
            for id in 0..=new {
                let slot = self.probe(self.summaries[id as usize].hash, |_| false);
                self.slots[slot] = id;
            }
        }
        new
    }

    /// The first slot for `hash` that is empty or holds what is `wanted`.
    #[inline]
    fn probe(&self, hash: u64, wanted: impl Fn(Id) -> bool) -> usize {
        let last = self.slots.len() - 1;
        let mut slot = (hash >> 32) as usize & last;
        while self.slots[slot] != EMPTY && !wanted(self.slots[slot]) {
            slot = (slot + 1) & last;
        }
        slot
    }
}
