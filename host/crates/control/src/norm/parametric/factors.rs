//! Sets of coprime square-free polynomials, which is as far as a decomposition needs to factor.

use loopsmith_math::algebra::polynomial::{Polynomial, split};
use malachite::base::num::arithmetic::traits::CheckedSqrt;

/// A polynomial whose square is p, if there is one.
pub fn square_root(p: &Polynomial) -> Option<Polynomial> {
    if p.variables().iter().any(|&variable| p.degree(variable) % 2 == 1) {
        return None;
    }
    let scale = p.leading_coefficient();
    let scale = (scale >= 0).then(|| scale.checked_sqrt())??;
    let half = |(factor, times): (Polynomial, usize)| {
        (times % 2 == 0).then(|| factor.pow(times as u32 / 2))
    };
    let root: Polynomial = split(p).into_iter().map(half).product::<Option<_>>()?;
    Some(root.scale(&(scale / root.leading_coefficient())))
}

/// The two factors of a square-free quadratic in `variable`, if it has them.
fn linear_factors(p: &Polynomial, variable: usize) -> Option<[Polynomial; 2]> {
    let [c, b, a] = <[Polynomial; 3]>::try_from(p.coefficients(variable)).ok()?;
    let root = square_root(&(&b * &b - Polynomial::constant(4) * a * c))?;
    let factor = p.gcd(&(p.derivative(variable) + root));
    Some([p.cofactor(&factor).primitive_part(), factor])
}

/// Coprime square-free polynomials, all of which have one variable in them.
#[derive(Clone, Debug)]
pub struct Basis {
    pub variable: usize,
    pub members: Vec<Polynomial>,
}

impl Basis {
    pub fn new(variable: usize) -> Self {
        Self { variable, members: Vec::new() }
    }

    /// Takes in a factor from [`split`], and says whether it has zeros that no member had.
    pub fn insert(&mut self, mut new: Polynomial) -> bool {
        if self.members.contains(&new) {
            return false;
        }
        for index in 0..self.members.len() {
            let common = self.members[index].gcd(&new);
            if !common.is_constant() {
                new = new.cofactor(&common);
                let rest = self.members[index].cofactor(&common);
                self.members[index] = common;
                self.members.extend((!rest.is_constant()).then_some(rest));
            }
        }
        let is_new = !new.is_constant();
        match linear_factors(&new, self.variable) {
            Some(pair) => self.members.extend(pair),
            None => self.members.extend(is_new.then_some(new)),
        }
        is_new
    }
}
