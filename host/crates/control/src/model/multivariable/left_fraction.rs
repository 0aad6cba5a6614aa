//! A plant as D(s) y = N(s) u: one differential equation for each output, with no state in it.
//!
//! Each output is differentiated in turn until its part in the state is a mix of those before it. That
//! gives the lowest derivatives that there can be, and a form that depends on the response alone.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;

use super::{Design, System, product};
use crate::model::Symbols;

/// A formula with more terms than this would take too long here, and too long on a chip.
const MOST_TERMS: usize = 400;

/// A row of [D, −N]: polynomials in s and the parameters, with no common factor.
pub(crate) type Equation = Vec<Polynomial>;

/// signals · (y, u) = states · x.
struct Relation {
    states: Vec<RationalFunction>,
    signals: Vec<RationalFunction>,
}

impl Relation {
    /// y − D u = C x, for one output.
    fn of_output(plant: &System, output: usize) -> Self {
        let own = (0..plant.outputs()).map(|k| RationalFunction::constant(u8::from(k == output)));
        let signals = own.chain(plant.d[output].iter().map(|direct| -direct)).collect();
        Self { states: plant.c[output].clone(), signals }
    }

    fn derivative(&self, plant: &System) -> Self {
        let (s, row) = (RationalFunction::variable(Symbols::S), vec![self.states.clone()]);
        let mut signals: Vec<_> = self.signals.iter().map(|signal| signal * &s).collect();
        let fed = product(&row, &plant.b, plant.inputs()).remove(0);
        subtract(&mut signals[plant.outputs()..], &RationalFunction::one(), &fed);
        Self { states: product(&row, &plant.a, plant.states()).remove(0), signals }
    }
}

/// The equation of each output, unless a formula grows past [`MOST_TERMS`].
fn left_fraction(plant: &System) -> Option<Vec<Equation>> {
    let (n, p) = (plant.states(), plant.outputs());
    let size = |formula: &RationalFunction| {
        formula.numerator().term_count() + formula.denominator().term_count()
    };
    let mut waiting: std::collections::VecDeque<_> =
        (0..p).map(|output| (output, Relation::of_output(plant, output))).collect();
    // A reduced row has its states, and then its weight on each independent relation.
    let mut independent: Vec<Relation> = Vec::new();
    let mut reduced: Vec<(usize, Vec<RationalFunction>)> = Vec::new();
    let mut equations = vec![Equation::new(); p];
    while let Some((output, relation)) = waiting.pop_front() {
        let mut row = [relation.states.clone(), vec![RationalFunction::zero(); n]].concat();
        for (pivot, earlier) in &reduced {
            let share = row[*pivot].checked_div(&earlier[*pivot])?;
            subtract(&mut row, &share, earlier);
            if row.iter().any(|formula| size(formula) > MOST_TERMS) {
                return None;
            }
        }
        if let Some(pivot) = (0..n).filter(|&k| !row[k].is_zero()).min_by_key(|&k| size(&row[k])) {
            row[n + independent.len()] = RationalFunction::one();
            reduced.push((pivot, row));
            waiting.push_back((output, relation.derivative(plant)));
            independent.push(relation);
        } else {
            let mut signals = relation.signals;
            for (weight, other) in row[n..].iter().zip(&independent) {
                subtract(&mut signals, &-weight, &other.signals);
            }
            equations[output] = cleared(&signals);
        }
    }
    Some(equations)
}

/// `from` −= `share` · `other`.
fn subtract(from: &mut [RationalFunction], share: &RationalFunction, other: &[RationalFunction]) {
    for (own, other) in from.iter_mut().zip(other) {
        if !share.is_zero() && !other.is_zero() {
            *own = &*own - &(share * other);
        }
    }
}

/// Times the least common denominator, after which an equation is linear in most physical parameters.
fn cleared(formulas: &[RationalFunction]) -> Equation {
    let common = formulas
        .iter()
        .map(RationalFunction::denominator)
        .fold(Polynomial::one(), |common, denominator| {
            &common * &denominator.cofactor(&common.gcd(denominator))
        });
    formulas.iter().map(|x| x.numerator() * &common.cofactor(x.denominator())).collect()
}

/// The equations that a design's estimator fits, with one column for each output and then each tap.
/// There are none if it has no estimator.
///
/// # Errors
/// If they are too long, or a dead time depends on the parameters.
pub(crate) fn equations(design: &Design) -> Result<Vec<Equation>, InputError> {
    let Some(estimator) = &design.runtime.estimator else { return Ok(Vec::new()) };
    let refusal = |message: &str, help: &str| {
        InputError::new(message).at(estimator.span.clone(), "cannot be estimated").with_help(help)
    };
    if design.plant.taps.iter().any(|tap| tap.delay.as_constant().is_none()) {
        return Err(refusal(
            "an estimator with several inputs or outputs needs dead times that are plain numbers",
            "write a first-order lag in place of a dead time that depends on a parameter",
        ));
    }
    left_fraction(&design.plant.states).ok_or_else(|| {
        refusal(
            &format!("the plant's equations have a formula of more than {MOST_TERMS} terms"),
            "leave dynamics far above crossover to [full_plant], or make some parameters constants",
        )
    })
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::model::in_s;

    /// Rounding in a solve of order 5 with small whole numbers.
    const ROUNDING: f64 = 1e-9;

    #[test]
    fn the_equations_hold_for_the_response_and_are_no_longer_than_the_state() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..40 {
            let (n, m, p) = (random.usize(1..=5), random.usize(1..=3), random.usize(1..=3));
            let mut matrix = |rows: usize, columns: usize| -> Vec<Vec<RationalFunction>> {
                let mut entry = || match random.u8(..8) {
                    0 => RationalFunction::variable(1),
                    1..=3 => RationalFunction::constant(random.i8(-3..=3)),
                    _ => RationalFunction::zero(),
                };
                (0..rows).map(|_| (0..columns).map(|_| entry()).collect()).collect()
            };
            let plant =
                System { a: matrix(n, n), b: matrix(n, m), c: matrix(p, n), d: matrix(p, m) };
            let (values, s) = ([0.0, 0.7], Complex64::new(0.3, 1.9));
            let (response, equations) =
                (plant.at(&values).response(s), left_fraction(&plant).unwrap());
            let orders = (0..p).map(|i| equations[i][i].degree(Symbols::S));
            assert!(orders.sum::<usize>() <= n);
            for (i, equation) in equations.iter().enumerate() {
                let at = |k: usize| loopsmith_math::numeric::at(&in_s(&equation[k], &values), s);
                assert!(!equation[i].is_zero());
                for j in 0..m {
                    let error =
                        (0..p).map(|k| at(k) * response[(k, j)]).sum::<Complex64>() + at(p + j);
                    assert!(error.norm() < ROUNDING * at(i).norm(), "{plant:?}");
                }
            }
        }
    }
}
