//! Modes that no input reaches, found in exact arithmetic.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use malachite::Rational;

use crate::model::Symbols;
use crate::model::multivariable::{Formulas, System, product};

type Vector = Vec<RationalFunction>;

/// `vector` less its part in the span of `basis`, each of which is 1 at its place, and 0 at earlier ones' places.
fn reduced(mut vector: Vector, basis: &[(usize, Vector)]) -> Vector {
    for (place, known) in basis {
        let share = vector[*place].clone();
        if !share.is_zero() {
            vector
                .iter_mut()
                .zip(known)
                .for_each(|(entry, own)| *entry = &*entry - &(&share * own));
        }
    }
    vector
}

/// The polynomial in s whose roots are the modes that no input reaches.
pub fn unreached(System { a, b, .. }: &System) -> Polynomial {
    let column = |matrix: &Formulas, j: usize| -> Vector {
        matrix.iter().map(|row| row[j].clone()).collect()
    };
    let mut waiting: Vec<Vector> = (0..b[0].len()).map(|j| column(b, j)).collect();
    let mut basis: Vec<(usize, Vector)> = Vec::new();
    while let Some(vector) = waiting.pop() {
        let rest = reduced(vector, &basis);
        if let Some(place) = rest.iter().position(|entry| !entry.is_zero()) {
            let inverse = rest[place].reciprocal().unwrap_or_default();
            let rest: Vector = rest.iter().map(|entry| entry * &inverse).collect();
            waiting.push(
                a.iter().map(|row| row.iter().zip(&rest).map(|(x, y)| x * y).sum()).collect(),
            );
            basis.push((place, rest));
        }
    }
    // What A does to the other states, up to those that are reached.
    let others: Vec<usize> =
        (0..a.len()).filter(|i| basis.iter().all(|(place, _)| place != i)).collect();
    let image = |j: &usize| {
        let image = reduced(column(a, *j), &basis);
        others.iter().map(|i| image[*i].clone()).collect()
    };
    characteristic(&others.iter().map(image).collect()).numerator().clone()
}

/// `det(sI − A)`, by the recurrence of Faddeev and LeVerrier.
fn characteristic(a: &Formulas) -> RationalFunction {
    let (n, s) = (a.len(), RationalFunction::variable(Symbols::S));
    let (mut polynomial, mut power) = (RationalFunction::one(), a.clone());
    for k in 1..=n {
        let mean = &(0..n).map(|i| power[i][i].clone()).sum::<RationalFunction>()
            * &RationalFunction::constant(Rational::from_unsigneds(1, k));
        polynomial = &(&polynomial * &s) - &mean;
        (0..n).for_each(|i| power[i][i] = &power[i][i] - &mean);
        power = product(a, &power, n);
    }
    polynomial
}
