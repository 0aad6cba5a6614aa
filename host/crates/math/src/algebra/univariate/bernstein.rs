//! Changes to the Bernstein basis over an interval, and between intervals.

use malachite::base::num::arithmetic::traits::{AddMulAssign, DivExact, Gcd};
use malachite::base::num::basic::traits::One;
use malachite::{Integer, Rational};

use super::IntegerPolynomial;

/// A positive multiple of p(ux), and positive dyadic `ends` as the least whole multiples of that u.
pub fn stretched(p: &IntegerPolynomial, ends: &[Rational; 2]) -> (Vec<Integer>, [Integer; 2]) {
    let denominator = ends[0].denominator_ref().max(ends[1].denominator_ref());
    let ends = ends.each_ref().map(|x| x.numerator_ref() * (denominator / x.denominator_ref()));
    let unit = (&ends[0]).gcd(&ends[1]);
    let mut c = p.coefficients_asc().to_vec();
    c.reverse();
    stretch(&mut c, &denominator.into());
    c.reverse();
    stretch(&mut c, &(&unit).into());
    (c, ends.map(|end| (end / &unit).into()))
}

/// The Bernstein coefficients of c between whole ends, each times its binomial coefficient.
pub fn scaled_bernstein(mut c: Vec<Integer>, [start, end]: [Integer; 2]) -> Vec<Integer> {
    translate(&mut c, &start);
    stretch(&mut c, &(end - start));
    c.reverse();
    translate(&mut c, &Integer::ONE);
    c.reverse();
    c
}

/// The Bernstein coefficients times 2^`shift`, each off by less than 2.
pub fn without_binomials(mut scaled: Vec<Integer>, shift: i64) -> Vec<Integer> {
    let (n, mut binomial) = (scaled.len() - 1, Integer::ONE);
    for (k, coefficient) in scaled.iter_mut().enumerate() {
        *coefficient <<= shift;
        *coefficient /= &binomial;
        binomial = (binomial * Integer::from(n - k)).div_exact(Integer::from(k + 1));
    }
    scaled
}

/// Replaces c(x) by c(factor · x), for a positive factor.
fn stretch(c: &mut [Integer], factor: &Integer) {
    let twos = factor.trailing_zeros().unwrap_or(0);
    let (odd, mut power) = (factor >> twos, Integer::ONE);
    for (coefficient, k) in c.iter_mut().zip(0..) {
        *coefficient *= &power;
        *coefficient <<= twos * k;
        power *= &odd;
    }
}

/// Replaces c(x) by c(x + offset).
fn translate(c: &mut [Integer], offset: &Integer) {
    let unit = *offset == 1;
    for done in 0..c.len() {
        for k in (done + 1..c.len()).rev() {
            let (lower, upper) = c.split_at_mut(k);
            if unit {
                lower[k - 1] += &upper[0];
            } else {
                lower[k - 1].add_mul_assign(&upper[0], offset);
            }
        }
    }
}

/// The Bernstein coefficients of both halves, by de Casteljau's rule, each rounded once.
pub fn halves(mut row: Vec<Integer>) -> [Vec<Integer>; 2] {
    let n = row.len() - 1;
    let mut left = vec![row[0].clone()];
    for level in 1..=n {
        for k in 0..=n - level {
            let (lower, upper) = row.split_at_mut(k + 1);
            lower[k] += &upper[0];
        }
        left.push(&row[0] >> level);
    }
    for (k, coefficient) in row.iter_mut().enumerate() {
        *coefficient >>= n - k;
    }
    [left, row]
}
