//! An exact minimal realisation of a matrix of transfer functions.
//!
//! Each row gets the observer form of its least common denominator dᵢ. Its state is then a polynomial
//! xᵢ(s) modulo dᵢ, and A multiplies by s. Every state is seen, but a pole that rows share may not be
//! reached in each of them. What is reached obeys linear constraints, which involve only the remainders
//! of the xᵢ by those shared factors, and each constraint removes a state. Solving one divides by a
//! formula in the parameters, so the states to remove are picked for none to vanish in the box.

mod echelon;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub(super) use echelon::MOST_TERMS;
use echelon::{Echelon, Vanishes};
use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, Size};
use malachite::Rational;

use super::{Formulas, System, product, zeros};
use crate::model::file::realisation::observer_form;
use crate::model::{Fraction, Symbols};

/// A system with these transfer functions, by rows. `None` past `most` states or [`MOST_TERMS`].
///
/// It is minimal for almost all values of the parameters, unless no minimal one is found that is defined all
/// over the box. It then keeps spare copies of poles, and if possible only of those that are not at s = 0.
pub(super) fn realise(
    entries: &[Vec<Fraction>],
    most: usize,
    vanishes: Vanishes<'_>,
) -> Option<System> {
    let columns: Vec<Vec<Fraction>> =
        (0..entries[0].len()).map(|j| entries.iter().map(|row| row[j].clone()).collect()).collect();
    let forms = [(entries, false), (&columns[..], true)]
        .map(|(entries, turned)| Some((ByRows::new(entries, most)?, turned)));
    let mut forms: Vec<(ByRows, bool)> = forms.into_iter().flatten().collect();
    forms.sort_by_key(|(form, _)| form.system.states());
    let upright = |system: System, turned: bool| if turned { system.transposed() } else { system };
    let reduced = |at_origin: bool| {
        let reduce = |(form, turned): &(ByRows, bool)| {
            Some(upright(form.reduced(at_origin, vanishes)?, *turned))
        };
        forms.iter().find_map(reduce)
    };
    let whole = || forms.first().map(|(form, turned)| upright(form.system.clone(), *turned));
    reduced(false).or_else(|| reduced(true)).or_else(whole).filter(|it| it.states() <= most)
}

/// The observer forms of the rows, side by side.
struct ByRows {
    system: System,
    denominators: Vec<Polynomial>,
}

impl ByRows {
    fn new(entries: &[Vec<Fraction>], most: usize) -> Option<Self> {
        let multiple = |row: &Vec<Fraction>| {
            row.iter().try_fold(Polynomial::one(), |multiple, entry| {
                let missing = entry.den.cofactor(&multiple.gcd(&entry.den));
                let size = Size::of(&multiple).times(&Size::of(&missing));
                (size.terms() <= 10 * MOST_TERMS && size.degree(Symbols::S) <= most as u64)
                    .then(|| multiple * missing)
            })
        };
        let denominators: Vec<Polynomial> = entries.iter().map(multiple).collect::<Option<_>>()?;
        let System { a, c, .. } = System::diagonal(&reciprocals(&denominators));
        let (mut b, mut d) = (Vec::new(), Vec::new());
        for (row, den) in entries.iter().zip(&denominators) {
            let form = |entry: &Fraction| {
                let num = &entry.num * den.cofactor(&entry.den);
                observer_form(&Fraction { num, den: den.clone(), span: 0..0 })
            };
            let forms: Vec<_> = row.iter().map(form).collect();
            let states = 0..den.degree(Symbols::S);
            b.extend(states.map(|k| forms.iter().map(|form| form.b[k].clone()).collect()));
            d.push(forms.into_iter().map(|form| form.d).collect());
        }
        Some(Self { system: System { a, b, c, d }, denominators })
    }

    /// For each row, the factor of its denominator that other rows have too, or only its powers of s.
    fn shared(&self, at_origin: bool) -> Vec<Polynomial> {
        let all = &self.denominators;
        let shared = |(i, own): (usize, &Polynomial)| {
            let common = (0..all.len()).filter(|k| *k != i).map(|k| own.gcd(&all[k]));
            let shared =
                common.fold(Polynomial::one(), |it, next| next.cofactor(&it.gcd(&next)) * it);
            let powers = Polynomial::variable(Symbols::S).pow(shared.degree(Symbols::S) as u32);
            if at_origin { shared.gcd(&powers) } else { shared }
        };
        all.iter().enumerate().map(shared).collect()
    }

    /// The part that the inputs reach.
    fn reduced(&self, at_origin: bool, vanishes: Vanishes<'_>) -> Option<System> {
        let (System { a, b, c, d }, shared) = (&self.system, self.shared(at_origin));
        let (n, small) = (a.len(), System::diagonal(&reciprocals(&shared)).a);
        // Column k of a row's block is sᵏ modulo its shared factor.
        let (mut remainders, mut first) = (Vec::new(), 0);
        for (den, factor) in self.denominators.iter().zip(&shared) {
            let (mut power, order) = (zeros(1, small.len()).concat(), factor.degree(Symbols::S));
            if order > 0 {
                power[first] = RationalFunction::one();
            }
            for _ in 0..den.degree(Symbols::S) {
                let next = apply(&small, &power);
                remainders.push(std::mem::replace(&mut power, next));
            }
            first += order;
        }
        let starts = product(&self.system.transposed().c, &remainders, small.len());
        let order = from_outputs(&shared);
        // What is reached at one point is reached at almost all, and numbers are quick.
        let sample = sampled(&small).zip(sampled(&starts));
        let sample = sample.and_then(|(a, starts)| reach(&a, starts, &order));
        if sample.is_some_and(|reached| reached.rows.len() == small.len()) {
            return Some(self.system.clone());
        }
        let mut constraints = Echelon::default();
        let reached = reach(&small, starts, &order)?;
        let order: Vec<usize> = from_outputs(&self.denominators).into_iter().rev().collect();
        for normal in reached.null_space(small.len()) {
            constraints.insert(apply(&remainders, &normal), &order)?;
        }
        let constraints = constraints.defined(vanishes)?;
        let (kept, basis) = (constraints.free(n), constraints.null_space(n));
        let basis: Formulas =
            (0..n).map(|i| basis.iter().map(|it| it[i].clone()).collect()).collect();
        let rows =
            |matrix: &Formulas| -> Formulas { kept.iter().map(|i| matrix[*i].clone()).collect() };
        Some(System {
            a: product(&rows(a), &basis, kept.len()),
            b: rows(b),
            c: product(c, &basis, kept.len()),
            d: d.clone(),
        })
    }
}

fn reciprocals(denominators: &[Polynomial]) -> Vec<Fraction> {
    denominators.iter().map(|den| Fraction { den: den.clone(), ..Fraction::one() }).collect()
}

/// The states of observer forms with these denominators, from the outputs inwards.
fn from_outputs(denominators: &[Polynomial]) -> Vec<usize> {
    let depths: Vec<usize> =
        denominators.iter().flat_map(|den| (0..den.degree(Symbols::S)).rev()).collect();
    let mut states: Vec<usize> = (0..depths.len()).collect();
    states.sort_by_key(|state| depths[*state]);
    states
}

fn apply(matrix: &Formulas, vector: &[RationalFunction]) -> Vec<RationalFunction> {
    product(matrix, &vector.iter().map(|entry| vec![entry.clone()]).collect(), 1).concat()
}

/// The matrix at a point that is unlikely to be special, unless it is undefined there.
fn sampled(matrix: &Formulas) -> Option<Formulas> {
    let value = |formula: &RationalFunction| {
        let count = formula.variables().into_iter().max().map_or(0, |last| last + 1);
        let point = (0..count as u64).map(|k| Rational::from(fastrand::Rng::with_seed(k).u16(2..)));
        formula.evaluate(&point.collect::<Vec<_>>()).map(RationalFunction::constant)
    };
    matrix.iter().map(|row| row.iter().map(value).collect()).collect()
}

/// The least space that holds `starts` and that `a` maps into itself.
fn reach(a: &Formulas, starts: Formulas, order: &[usize]) -> Option<Echelon> {
    let (mut space, mut pending) = (Echelon::default(), VecDeque::from(starts));
    while let Some(vector) = pending.pop_front() {
        if space.insert(vector, order)? {
            pending.extend(space.rows.last().map(|newest| apply(a, newest)));
        }
    }
    Some(space)
}
