//! A square system and its Jacobian, as sums over one table of monomials.

use std::collections::{BTreeMap, HashMap};
use std::ops::Mul;

use malachite::Rational;

use super::krawczyk::Linearised;
use super::root::Equations;
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::interval::{ComplexInterval, Endpoint, Interval};

/// A term of the target system, or of the start system, or of both.
pub struct Term {
    pub equation: usize,
    pub monomial: usize,
    pub target: Rational,
    pub start: Rational,
}

/// A term's share in an entry of the Jacobian: its coefficient × `exponent` × `monomial`.
pub struct Partial {
    pub term: u32,
    pub monomial: u32,
    pub exponent: f64,
}

/// Two systems of the same size, each equation scaled for a largest target coefficient near 1.
pub struct Program {
    pub size: usize,
    /// The table holds 1, the variables, and then these products of earlier entries.
    products: Vec<(usize, usize)>,
    /// By rising equation.
    pub terms: Vec<Term>,
    /// The Jacobian, by rows.
    pub partials: Vec<Vec<Partial>>,
}

impl Program {
    /// No equation of `target` may be zero.
    pub fn new(target: &[Polynomial], start: &[Polynomial]) -> Self {
        let size = target.len();
        let partials = (0..size * size).map(|_| Vec::new()).collect();
        let mut program = Self { size, products: Vec::new(), terms: Vec::new(), partials };
        let variables = (0..size).map(|variable| Monomial::power(variable, 1));
        let mut known = [Monomial::one()].into_iter().chain(variables).zip(0..).collect();
        for (equation, (target, start)) in target.iter().zip(start).enumerate() {
            let shift = largest_exponent(target);
            let monomials: BTreeMap<_, _> = target.terms().chain(start.terms()).collect();
            for monomial in monomials.into_keys() {
                let term = program.terms.len() as u32;
                for (variable, exponent) in monomial.powers() {
                    let lower =
                        program.entry(&monomial.with_exponent(variable, exponent - 1), &mut known);
                    let partial =
                        Partial { term, monomial: lower as u32, exponent: exponent.into() };
                    program.partials[equation * size + variable].push(partial);
                }
                let [target, start] = [target, start].map(|p| p.coefficient(monomial) >> shift);
                let monomial = program.entry(monomial, &mut known);
                program.terms.push(Term { equation, monomial, target, start });
            }
        }
        program
    }

    fn entry(&mut self, monomial: &Monomial, known: &mut HashMap<Monomial, usize>) -> usize {
        if let Some(&index) = known.get(monomial) {
            return index;
        }
        let (variable, exponent) = monomial.powers().last().expect("1 is in the table");
        let part = if monomial.powers().count() == 1 { exponent / 2 } else { exponent };
        let left = self.entry(&monomial.with_exponent(variable, exponent - part), known);
        let right = self.entry(&Monomial::power(variable, part), known);
        self.products.push((left, right));
        known.insert(monomial.clone(), self.size + self.products.len());
        self.size + self.products.len()
    }

    /// Fills the table of monomials at `point`.
    #[inline]
    pub fn tabulate<T: Clone>(&self, one: T, point: &[T], table: &mut Vec<T>)
    where
        for<'a> &'a T: Mul<Output = T>,
    {
        table.clear();
        table.push(one);
        table.extend_from_slice(point);
        for &(left, right) in &self.products {
            table.push(&table[left] * &table[right]);
        }
    }
}

/// The target system.
impl Equations for Program {
    fn on_boxes<T: Endpoint>(
        &self,
        bits: u64,
    ) -> impl Fn(&[ComplexInterval<T>]) -> Linearised<T> + Sync {
        let coefficients: Vec<Interval<T>> =
            self.terms.iter().map(|term| Interval::from_rational(&term.target, bits)).collect();
        move |point| {
            let mut table = Vec::new();
            self.tabulate::<ComplexInterval<T>>(ComplexInterval::one(), point, &mut table);
            let mut values = vec![ComplexInterval::zero(); self.size];
            for (term, coefficient) in self.terms.iter().zip(&coefficients) {
                values[term.equation] += table[term.monomial].scale(coefficient);
            }
            let entry = |partials: &Vec<Partial>| {
                partials.iter().fold(ComplexInterval::zero(), |sum, partial| {
                    let (monomial, c) =
                        (&table[partial.monomial as usize], &coefficients[partial.term as usize]);
                    sum + if partial.exponent == 1.0 {
                        monomial.scale(c)
                    } else {
                        monomial.scale(&c.scale(partial.exponent))
                    }
                })
            };
            let rows = self.partials.chunks(self.size);
            Linearised {
                values,
                jacobian: rows.map(|row| row.iter().map(entry).collect()).collect(),
            }
        }
    }
}

/// ⌊log₂⌋ of the largest coefficient.
pub fn largest_exponent(polynomial: &Polynomial) -> i64 {
    polynomial.terms().map(|(_, c)| c.floor_log_base_2_abs()).max().unwrap_or(0)
}
