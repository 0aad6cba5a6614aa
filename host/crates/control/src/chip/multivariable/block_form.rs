//! A plant as the right matrix fraction N(s) D(s)⁻¹, in exact formulas.
//!
//! Column j of D has degree νⱼ, the controllability index of input j, and those highest coefficients make
//! a unit triangular matrix. Factors that cancel do so here, so the form survives a weight's zero that
//! crosses a pole. It degenerates where a denominator of its coefficients vanishes.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction, Size};
use loopsmith_math::interval::Interval;

use crate::model::multivariable::{Formulas, System, zeros};
use crate::model::{Symbols, enclose};

/// Formulas with more terms than this would cost the chip more than they save.
const MOST_TERMS: u64 = 300;
/// The products of terms after which the form is given up: about a second's work.
const MOST_WORK: u64 = 400_000;
/// The parts of the box on which one factor of a denominator may be tried.
const MOST_CELLS: usize = 4000;
/// The precision of f64.
const BITS: u64 = 53;

/// `[column][power][row]`.
pub(super) type Columns<T> = Vec<Vec<Vec<T>>>;

pub(super) struct BlockForm {
    /// D, each column up to its degree.
    pub den: Columns<RationalFunction>,
    /// N, each column below that degree.
    pub num: Columns<RationalFunction>,
}

/// Exact arithmetic that gives up when it grows too long.
struct Budget(u64);

impl Budget {
    /// `start + Σ xᵢyᵢ`.
    fn sum<'a>(
        &mut self,
        start: &RationalFunction,
        pairs: impl IntoIterator<Item = (&'a RationalFunction, &'a RationalFunction)>,
    ) -> Option<RationalFunction> {
        let terms = |x: &RationalFunction| {
            Size::of(x.numerator()).terms() + Size::of(x.denominator()).terms()
        };
        let mut sum = start.clone();
        for (x, y) in pairs.into_iter().filter(|(x, y)| !x.is_zero() && !y.is_zero()) {
            self.0 =
                self.0.checked_sub(terms(x) * terms(y) + terms(&sum) * terms(x).max(terms(y)))?;
            sum = Some(&sum + &(x * y)).filter(|sum| terms(sum) <= MOST_TERMS)?;
        }
        Some(sum)
    }

    fn apply(
        &mut self,
        matrix: &Formulas,
        x: &[RationalFunction],
    ) -> Option<Vec<RationalFunction>> {
        matrix.iter().map(|row| self.sum(&RationalFunction::zero(), row.iter().zip(x))).collect()
    }
}

impl BlockForm {
    /// That of a strictly proper system, unless its formulas grow too long or its inputs are dependent.
    pub fn new(system: &System) -> Option<Self> {
        Self::by_elimination(system).or_else(|| Self::by_traces(system))
    }

    /// With one input, D may be det(sI − A), which the Faddeev–LeVerrier recurrence gives without a division.
    fn by_traces(system: &System) -> Option<Self> {
        let (n, mut budget) =
            (Some(system.states()).filter(|_| system.inputs() == 1)?, Budget(MOST_WORK));
        let (mut den, mut num) = (vec![vec![RationalFunction::one()]], Vec::new());
        // The columns of the coefficient of sⁿ⁻ᵏ in the adjugate of sI − A, and that times B.
        let (mut columns, mut driven) = (zeros(n, n), vec![RationalFunction::zero(); n]);
        for k in 1..=n {
            for i in 0..n {
                columns[i][i] += den[0][0].clone();
                driven[i] = budget.sum(&driven[i], [(&den[0][0], &system.b[i][0])])?;
            }
            num.insert(0, budget.apply(&system.c, &driven)?);
            driven = budget.apply(&system.a, &driven)?;
            columns = columns
                .iter()
                .map(|column| budget.apply(&system.a, column))
                .collect::<Option<_>>()?;
            let trace: RationalFunction = (0..n).map(|i| columns[i][i].clone()).sum();
            den.insert(0, vec![-trace.checked_div(&RationalFunction::constant(k))?]);
        }
        Some(Self { den: vec![den], num: vec![num] })
    }

    /// Each column of D is how some Aᵏbⱼ depends on those before it.
    fn by_elimination(system: &System) -> Option<Self> {
        let (n, m, zero) = (system.states(), system.inputs(), RationalFunction::zero());
        let mut budget = Budget(MOST_WORK);
        // Each independent Aᵏbⱼ, reduced by those before it, followed by how it is made of them.
        let mut basis: Vec<(usize, Vec<RationalFunction>)> = Vec::new();
        let mut latest: Formulas = system.transposed().c;
        let (mut den, mut markov) = (vec![Vec::new(); m], vec![Vec::new(); m]);
        for (power, j) in (0..=n).flat_map(|power| (0..m).map(move |j| (power, j))) {
            if !den[j].is_empty() {
                continue;
            }
            let mut vector = [latest[j].clone(), vec![zero.clone(); (n + 1) * m]].concat();
            vector[n + power * m + j] = RationalFunction::one();
            for (pivot, earlier) in &basis {
                let factor = -&vector[*pivot].checked_div(&earlier[*pivot])?;
                for (entry, other) in vector.iter_mut().zip(earlier) {
                    *entry = budget.sum(entry, [(&factor, other)])?;
                }
            }
            let simplest = |i: &usize| Size::of(vector[*i].numerator()).terms();
            match (0..n).filter(|i| !vector[*i].is_zero()).min_by_key(simplest) {
                Some(pivot) => {
                    basis.push((pivot, vector));
                    markov[j].push(budget.apply(&system.c, &latest[j])?);
                    latest[j] = budget.apply(&system.a, &latest[j])?;
                }
                None if power == 0 => return None,
                None => den[j] = vector[n..].chunks(m).take(power + 1).map(<[_]>::to_vec).collect(),
            }
        }
        // The coefficient of sˡ in N is Σ C Aᵏ⁻¹⁻ˡ B Dₖ over k > l.
        let mut coefficient = |column: &Formulas, l: usize, row: usize| {
            let terms = (l + 1..column.len()).flat_map(|k| (0..m).map(move |i| (k, i)));
            budget.sum(
                &zero,
                terms.filter_map(|(k, i)| Some((&markov[i].get(k - 1 - l)?[row], &column[k][i]))),
            )
        };
        let mut num = Vec::new();
        for column in &den {
            let power = |l| (0..system.outputs()).map(|row| coefficient(column, l, row)).collect();
            num.push((0..column.len() - 1).map(power).collect::<Option<_>>()?);
        }
        Some(Self { den, num })
    }

    /// Whether interval arithmetic proves that no denominator vanishes in the box.
    pub fn holds_over(&self, symbols: &Symbols) -> bool {
        let entries = self.den.iter().chain(&self.num).flatten().flatten();
        let mut denominators: Vec<&Polynomial> =
            entries.map(RationalFunction::denominator).collect();
        denominators.sort();
        denominators.dedup();
        let mut factors: Vec<Polynomial> =
            denominators.iter().flat_map(|it| it.factored().1).map(|(factor, _)| factor).collect();
        factors.sort();
        factors.dedup();
        factors.into_iter().all(|factor| keeps_its_sign(&factor.into(), symbols))
    }
}

fn keeps_its_sign(formula: &RationalFunction, symbols: &Symbols) -> bool {
    let whole: Vec<Interval> = symbols
        .parameters
        .iter()
        .map(|it| Interval::from_rational_bounds(&it.min, &it.max, BITS))
        .collect();
    let range = |sides: &[Interval]| enclose(formula, &symbols.enclose(sides, BITS), BITS);
    let mut waiting = vec![whole];
    for _ in 0..MOST_CELLS {
        let Some(sides) = waiting.pop() else { return true };
        if range(&sides).sign().is_some_and(|sign| sign.is_ne()) {
            continue;
        }
        let halves = |j: usize| {
            <[Interval; 2]>::from(sides[j].bisect())
                .map(|half| [&sides[..j], &[half], &sides[j + 1..]].concat())
        };
        let width =
            |halves: &[Vec<Interval>; 2]| range(&halves[0]).width() + range(&halves[1]).width();
        let Some(best) = (0..sides.len()).map(halves).min_by(|x, y| width(x).total_cmp(&width(y)))
        else {
            return false;
        };
        waiting.extend(best);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weights::multivariable::parse;

    fn design(b: &str) -> crate::model::multivariable::Design {
        let plant = format!(
            "inputs = ['u', 'v']\noutputs = ['y', 'z']\na = '[0, 1, 0; -2, -k, 1; 1, 0, -3]'\nb = '{b}'\nc = '[1, 0, 0; 0, k, 1]'"
        );
        parse(&format!("parameters.k = {{ min = 1, max = 3 }}\n[plant]\n{plant}\n[controller]\nsample_rate = 100")).unwrap()
    }

    #[test]
    fn the_fraction_is_the_plant() {
        let design = design("[0, 0; 1, k; 1, 0]");
        let (form, values, s) =
            (BlockForm::new(&design.shaped).unwrap(), design.symbols.values(&[1.7]), 0.9_f64);
        assert!(form.holds_over(&design.symbols));
        let plant = design.shaped.at(&values).response(s.into());
        let at = |column: &Formulas, row: usize| {
            column.iter().rev().fold(0.0, |sum, it| sum * s + it[row].evaluate_f64(&values))
        };
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let product: f64 = (0..2).map(|k| plant[(i, k)].re * at(&form.den[j], k)).sum();
            assert!((product - at(&form.num[j], i)).abs() < 1e-13);
        }
    }

    #[test]
    fn with_one_input_both_ways_give_the_same_formulas() {
        let mut system = design("[0, 0; 1, k; 1, 0]").shaped;
        system.b.iter_mut().chain(&mut system.d).for_each(|row| row.truncate(1));
        let [first, second] =
            [BlockForm::by_elimination, BlockForm::by_traces].map(|way| way(&system).unwrap());
        assert_eq!((first.den, first.num), (second.den, second.num));
    }

    /// At k = 2 the first input stops driving the second state, and the longer block passes to the other.
    #[test]
    fn a_form_that_degenerates_in_the_box_is_noticed() {
        let design = design("[0, 0; k - 2, 1; 1, 0]");
        assert!(!BlockForm::new(&design.shaped).unwrap().holds_over(&design.symbols));
    }
}
