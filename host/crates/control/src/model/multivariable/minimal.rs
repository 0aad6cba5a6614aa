//! An exact minimal realisation of a matrix of transfer functions.
//!
//! Each row gets the observer form of its least common denominator dᵢ. Its state is then a polynomial
//! xᵢ(s) modulo dᵢ, and A multiplies by s. Every state is seen, but a pole that rows share may not be
//! reached in each of them. What is reached obeys linear constraints, which involve only the remainders
//! of the xᵢ by those shared factors, and each constraint removes a state. Solving one divides by a
//! formula in the parameters, so the states to remove are picked for none to vanish in the box.

use std::collections::{HashSet, VecDeque};

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, Size};
use malachite::Rational;

use super::{Formulas, System, product, zeros};
use crate::model::file::realisation::observer_form;
use crate::model::{Fraction, Symbols};

/// Formulas with more terms take too long to reduce.
pub(super) const MOST_TERMS: u64 = 2000;
/// The most choices of the states to remove that are tried.
const MOST_CHOICES: usize = 48;

/// Whether a polynomial in the parameters vanishes somewhere in the box.
type Vanishes<'a> = &'a dyn Fn(&Polynomial) -> bool;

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

/// Rows of which each has a 1 at its own pivot, and 0 at the pivots of the others.
#[derive(Clone, Default)]
struct Echelon {
    rows: Formulas,
    pivots: Vec<usize>,
}

impl Echelon {
    /// Adds a row, with the first pivot in `order` that it can have, and says whether it was independent.
    fn insert(&mut self, mut row: Vec<RationalFunction>, order: &[usize]) -> Option<bool> {
        for (known, pivot) in self.rows.iter().zip(&self.pivots) {
            eliminate(&mut row, known, *pivot)?;
        }
        let Some(&pivot) = order.iter().find(|k| !row[**k].is_zero()) else { return Some(false) };
        self.rows.push(row);
        self.pivots.push(pivot);
        self.pivot(self.rows.len() - 1, pivot).map(|()| true)
    }

    fn pivot(&mut self, index: usize, pivot: usize) -> Option<()> {
        let inverse = self.rows[index][pivot].reciprocal()?;
        let row: Vec<_> = self.rows[index].iter().map(|entry| entry * &inverse).collect();
        for (_, other) in self.rows.iter_mut().enumerate().filter(|(i, _)| *i != index) {
            eliminate(other, &row, pivot)?;
        }
        (self.rows[index], self.pivots[index]) = (row, pivot);
        Some(())
    }

    /// The same space with pivots for which no denominator vanishes, by exchanging one at a time.
    fn defined(self, vanishes: Vanishes<'_>) -> Option<Self> {
        let key =
            |pivots: &[usize]| pivots.iter().copied().collect::<std::collections::BTreeSet<_>>();
        let (mut seen, mut pending) = (HashSet::from([key(&self.pivots)]), VecDeque::from([self]));
        while let Some(choice) = pending.pop_front() {
            let mut checked = HashSet::new();
            let mut is_faulty = |entry: &RationalFunction| {
                checked.insert(entry.denominator().clone()) && vanishes(entry.denominator())
            };
            let Some(index) = choice.rows.iter().position(|row| row.iter().any(&mut is_faulty))
            else {
                return Some(choice);
            };
            // Where a row is infinite, one of its other entries is the better pivot.
            for (column, entry) in choice.rows[index].iter().enumerate() {
                let mut next = choice.clone();
                next.pivots[index] = column;
                if !entry.denominator().is_constant()
                    && seen.len() < MOST_CHOICES
                    && seen.insert(key(&next.pivots))
                    && next.pivot(index, column).is_some()
                {
                    pending.push_back(next);
                }
            }
        }
        None
    }

    /// Those of `n` columns that are no pivot.
    fn free(&self, n: usize) -> Vec<usize> {
        (0..n).filter(|k| !self.pivots.contains(k)).collect()
    }

    /// For each free column, the vector that has a 1 there, 0 in the others, and is orthogonal to the rows.
    fn null_space(&self, n: usize) -> Formulas {
        let vector = |free: usize| {
            let entry = |k: usize| match self.pivots.iter().position(|pivot| *pivot == k) {
                Some(row) => -&self.rows[row][free],
                None => RationalFunction::constant(u8::from(k == free)),
            };
            (0..n).map(entry).collect()
        };
        self.free(n).into_iter().map(vector).collect()
    }
}

/// Subtracts the multiple of `known` that leaves a 0 at its `pivot`. `None` if the formulas grow too large.
fn eliminate(row: &mut [RationalFunction], known: &[RationalFunction], pivot: usize) -> Option<()> {
    let terms = |it: &RationalFunction| it.numerator().term_count() + it.denominator().term_count();
    let factor = row[pivot].clone();
    for (entry, known) in
        row.iter_mut().zip(known).filter(|it| !it.1.is_zero() && !factor.is_zero())
    {
        *entry = &*entry - &factor * known;
        if terms(entry) as u64 > MOST_TERMS {
            return None;
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use loopsmith_math::expr::Matrix;
    use num_complex::Complex64;

    use crate::model::box_points;
    use crate::weights::multivariable::parse;

    const PARAMETERS: &str = "[parameters]\nk = { min = -1, max = 1 }\np = { min = 1, max = 3 }\n\
        q = { min = 1, max = 3 }\nr = { min = 0.5, max = 2 }\n";

    /// The number of states, after comparing the response with the entries as they are written.
    fn states(tf: &str) -> usize {
        let design = parse(&format!("plant.tf = '{tf}'\n{PARAMETERS}")).unwrap();
        let written = Matrix::parse(tf).unwrap();
        for point in box_points::sample(&design, 4, 1) {
            let s = 7.3;
            let system = design.model.at(&design.symbols.values(&point));
            let found = system.response(Complex64::from(s));
            for (k, entry) in written.entries().iter().enumerate() {
                let value =
                    |name: &str| Some(design.symbols.index_of(name).map_or(s, |i| point[i]));
                let error = found[(k / written.columns(), k % written.columns())]
                    - entry.to_f64(value).unwrap();
                assert!(error.norm() <= 1e-10 * found.norm_max().max(1.0), "{tf} at {point:?}");
            }
        }
        design.model.states()
    }

    /// The nominal point has k = 0 and p = q, where partial fractions or a careless pivot divide by 0.
    #[test]
    fn the_states_are_as_many_as_the_ranks_of_the_residues() {
        let motor = "((p*s + r)*(q*s + r) + k^2*p*q)";
        for (tf, degree) in [
            ("[1/s, 2/s; 3/s, 6/s]", 1),
            ("[1/s, 2/s; 3/s, 5/s]", 2),
            ("[1/s, k/s; k/s, k^2/s]", 1),
            ("[k/s, k*p/s; 1/s, p/s]", 1),
            ("[1/(s - p), 0; 0, 1/(s - p)]", 2),
            ("[1/(s*(p*s + 1)), 1/(s*(q*s + 1)); 1/s, 1/s]", 3),
            ("[1/s^2, 1/s; 1/s, 1/(s + 1)]", 3),
            ("[(s^2 - p)/(s^2*(s^2 - q)); -1/(s^2 - q)]", 4),
            ("[1/((p*s + 1)*(q*s + 1)), 1/(p*s + 1); 1/(q*s + 1), 0]", 2),
            ("[p/(s + p), k/((s + p)*(s + r)); 1/((s + q)*(s + 5)), q/(s + q)]", 4),
            (&format!("[(q*s + r)/{motor}, k*q/{motor}; -k*p/{motor}, (p*s + r)/{motor}]"), 2),
        ] {
            assert_eq!(states(tf), degree, "{tf}");
        }
    }

    /// Two inertias and a spring, with a torque on each and both angles measured.
    #[test]
    fn a_common_denominator_of_high_order_is_kept_once() {
        let (all, shaft) = ("((p*s^2 + s/9 + r)*(q*s^2 + s/9 + r) - (s/9 + r)^2)", "(s/9 + r)");
        let tf = format!(
            "[(q*s^2 + {shaft})/{all}, {shaft}/{all}; {shaft}/{all}, (p*s^2 + {shaft})/{all}]"
        );
        assert_eq!(states(&tf), 4);
    }

    /// No single entry of (k, 1 − k²) stays away from 0, so one state cannot serve the whole box.
    #[test]
    fn a_spare_pole_is_kept_rather_than_a_denominator_that_vanishes() {
        let (a, b) = ("k", "(1 - k^2)");
        let entry = |gain: String| format!("1/s + {gain}/(s + 1)");
        let [aa, ab, bb] = [format!("{a}^2"), format!("{a}*{b}"), format!("{b}^2")].map(entry);
        assert_eq!(states(&format!("[{aa}, {ab}; {ab}, {bb}]")), 3);
    }

    /// C (sI − A)⁻¹ B, multiplied out, for a diagonal A whose poles repeat.
    #[test]
    fn random_sums_of_modes_come_back_with_their_order() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..12 {
            let (rows, columns) = (random.usize(2..=4), random.usize(2..=3));
            let poles = &["s", "(s - p)", "(s + 5)", "s", "(s + 5)"][..random.usize(1..=5)];
            // Any two of these vectors are independent.
            let (left, right) = (random.u32(1..5), random.u32(1..5));
            let entry = |i: u32, j: u32| {
                let terms = poles.iter().zip(0..).map(|(pole, mode): (_, u32)| {
                    format!("r^{i}*{}/{pole}", (left + mode).pow(i) * (right + mode).pow(j))
                });
                terms.collect::<Vec<_>>().join(" + ")
            };
            let row = |i| (0..columns as u32).map(|j| entry(i, j)).collect::<Vec<_>>().join(", ");
            let tf = format!("[{}]", (0..rows as u32).map(row).collect::<Vec<_>>().join("; "));
            assert_eq!(states(&tf), poles.len(), "{tf}");
        }
    }
}
