//! Subresultants and Sturm–Habicht sequences, whose coefficients may be polynomials.

use std::cmp::Ordering;

use malachite::base::num::arithmetic::traits::DivExact;
use malachite::base::num::basic::traits::Zero;
use malachite::base::polynomial::{BitPack, BitUnpack};
use malachite::{Integer, Rational};

use super::{IntegerPolynomial, from_ascending};
use crate::algebra::polynomial::{Monomial, Polynomial, Size};

/// A divisor with fewer terms than this is quicker to divide by term after term.
const PACKED_TERMS: usize = 24;
/// So is a polynomial that has less than one in this many of the terms that its degrees allow.
const PACKED_SPARSITY: usize = 16;

/// The subresultants Sⱼ of p and q in `variable`, for j from 0 to below the smaller degree.
///
/// Sⱼ is the usual determinant polynomial of the Sylvester matrix, with p's rows first, so S₀ is
/// the resultant. The first one that is not zero is a greatest common divisor. They commute with
/// any substitution for the other variables that keeps the two degrees.
pub fn subresultants(p: &Polynomial, q: &Polynomial, variable: usize) -> Vec<Polynomial> {
    let (m, n) = (p.degree(variable), q.degree(variable));
    if m < n {
        let swapped = subresultants(q, p, variable).into_iter().enumerate();
        return swapped.map(|(j, s)| if (m - j) * (n - j) % 2 == 1 { -s } else { s }).collect();
    }
    let mut sequence = vec![Polynomial::zero(); n];
    if n == 0 {
        return sequence;
    }
    let mut above = q.coefficients(variable);
    let mut principal = above[n].pow((m - n) as u32);
    let mut below = negated_pseudo_remainder(p.coefficients(variable), &above);
    while let Some(leading) = below.last() {
        let (d, e) = (above.len() - 1, below.len() - 1);
        sequence[d - 1] = Polynomial::from_coefficients(variable, &below);
        // Across a gap in the degrees, Lazard's exact divisions keep the powers small.
        let mut regular = below.clone();
        if d - e > 1 {
            let factor =
                (2..d - e).fold(leading.clone(), |x, _| (x * leading).cofactor(&principal));
            regular = below.iter().map(|c| (c * &factor).cofactor(&principal)).collect();
            sequence[e] = Polynomial::from_coefficients(variable, &regular);
        }
        if e == 0 {
            break;
        }
        let divisor = principal.pow((d - e) as u32) * &above[d];
        let remainder = negated_pseudo_remainder(above, &below);
        below = remainder.iter().map(|c| quotient(c, &divisor)).collect();
        principal = regular[e].clone();
        above = regular;
    }
    sequence
}

/// The quotient by a known divisor. Dense polynomials are packed into two integers and divided once.
fn quotient(a: &Polynomial, divisor: &Polynomial) -> Polynomial {
    let shape: Vec<_> = a.variables().into_iter().map(|v| (v, a.degree(v) + 1)).collect();
    let slots = shape.iter().fold(1usize, |slots, (_, size)| slots.saturating_mul(*size));
    if divisor.term_count() < PACKED_TERMS || slots > PACKED_SPARSITY * a.term_count() {
        return a.cofactor(divisor);
    }
    let (whole, factor) = (a.primitive_part(), divisor.primitive_part());
    // Mignotte's bound holds the coefficients of any factor, with a bit for the sign.
    let bits =
        Size::of(&whole).bits() + shape.iter().map(|(_, size)| *size as u64).sum::<u64>() + 2;
    let pack = |p: &Polynomial| {
        let mut dense = vec![Integer::ZERO; slots];
        for ((monomial, _), value) in p.terms().zip(p.cleared().0) {
            dense[shape
                .iter()
                .fold(0, |at, &(v, size)| at * size + monomial.exponent(v) as usize)] = value;
        }
        from_ascending(dense).bit_pack(bits)
    };
    let dense = IntegerPolynomial::bit_unpack(pack(&whole).div_exact(pack(&factor)), bits);
    let scale = a.content() / divisor.content();
    let values = dense.coefficients_asc().iter().map(|value| Rational::from(value) * &scale);
    from_dense(&shape, values)
}

/// The polynomial of a dense array. `shape` has each variable and its size; the last runs fastest.
pub(super) fn from_dense(
    shape: &[(usize, usize)],
    values: impl Iterator<Item = Rational>,
) -> Polynomial {
    Polynomial::from_terms(values.enumerate().map(|(mut index, value)| {
        let mut monomial = Monomial::one();
        for &(variable, size) in shape.iter().rev() {
            monomial = monomial.with_exponent(variable, (index % size) as u32);
            index /= size;
        }
        (monomial, value)
    }))
}

/// The pseudo-remainder of a by −b, where a's degree is not the smaller.
fn negated_pseudo_remainder(mut a: Vec<Polynomial>, b: &[Polynomial]) -> Vec<Polynomial> {
    let Some((leading, lower)) = b.split_last() else { return a };
    let negated = -leading;
    while a.len() > lower.len()
        && let Some(top) = a.pop()
    {
        let shift = a.len() - lower.len();
        a.iter_mut().for_each(|entry| *entry *= &negated);
        a[shift..].iter_mut().zip(lower).for_each(|(entry, c)| *entry += &top * c);
    }
    while a.last().is_some_and(Polynomial::is_zero) {
        a.pop();
    }
    a
}

/// The Sturm–Habicht sequence of p in `variable`, with entry j of degree at most j: the signed
/// subresultants of p and its derivative, then the derivative, then p.
pub fn sturm_habicht(p: &Polynomial, variable: usize) -> Vec<Polynomial> {
    let (n, derivative) = (p.degree(variable), p.derivative(variable));
    let signed = subresultants(p, &derivative, variable).into_iter().enumerate();
    let mut sequence: Vec<_> = signed.map(|(j, s)| if (n - j) % 4 >= 2 { -s } else { s }).collect();
    sequence.extend((n > 0).then_some(derivative));
    sequence.push(p.clone());
    sequence
}

/// The number of distinct real roots, from the sign of the coefficient of xʲ in each entry j of a
/// [`sturm_habicht`] sequence. The last sign must not be zero.
pub fn count_from_principal_signs(signs: &[Ordering]) -> usize {
    let nonzero: Vec<_> = signs.iter().enumerate().filter(|(_, sign)| sign.is_ne()).collect();
    let count = nonzero.windows(2).map(|pair| {
        let permanence = if pair[0].1 == pair[1].1 { 1 } else { -1 };
        match (pair[1].0 - pair[0].0) % 4 {
            1 => permanence,
            3 => -permanence,
            _ => 0,
        }
    });
    count.sum::<isize>().unsigned_abs()
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use malachite::Rational;
    use malachite::base::num::arithmetic::traits::Sign;

    use super::{count_from_principal_signs, sturm_habicht, subresultants};
    use crate::algebra::polynomial::{Monomial, Polynomial, determinant};
    use crate::algebra::univariate::{isolate_real_roots, resultant};

    fn sparse(random: &mut Rng, variables: usize) -> Polynomial {
        Polynomial::from_terms((0..random.usize(2..6)).map(|_| {
            let exponents: Vec<u32> =
                (0..variables).map(|v| random.u32(0..if v == 0 { 6 } else { 2 })).collect();
            (Monomial::new(exponents), Rational::from_signeds(random.i32(-9..9), random.i32(1..3)))
        }))
    }

    /// The j-th subresultant in variable 0, from its definition.
    fn by_determinant(p: &Polynomial, q: &Polynomial, j: usize) -> Polynomial {
        let (m, n) = (p.degree(0), q.degree(0));
        let shifts = (0..n - j).rev().map(|k| (p, k)).chain((0..m - j).rev().map(|k| (q, k)));
        let rows = shifts.map(|(f, k)| {
            let shifted = f * Polynomial::variable(0).pow(k as u32);
            let mut coefficients = shifted.coefficients(0);
            coefficients.resize(m + n - j, Polynomial::zero());
            coefficients.drain(j + 1..).rev().chain([shifted]).collect()
        });
        determinant(&rows.collect::<Vec<_>>())
    }

    #[test]
    fn subresultants_are_the_sylvester_determinants() {
        let mut random = Rng::with_seed(5);
        let mut checked = 0;
        for round in 0..120 {
            let [p, q] = [(); 2].map(|()| sparse(&mut random, 1 + round % 5));
            for (j, found) in subresultants(&p, &q, 0).iter().enumerate() {
                assert_eq!(*found, by_determinant(&p, &q, j), "S{j} of {p:?} and {q:?}");
                assert!(j > 0 || resultant(&p, &q, 0) == *found, "{p:?} and {q:?}");
                checked += 1;
            }
        }
        assert!(checked > 200);
    }

    #[test]
    fn dense_subresultants_specialise() {
        let mut random = Rng::with_seed(8);
        let [p, q] = [6, 5].map(|degree| {
            let exponents = (0..=degree).flat_map(|i| (0..9).map(move |k| [i, k / 3, k % 3]));
            let term = |e| (Monomial::new(e), Rational::from_signeds(random.i32(-99..99), 3));
            Polynomial::from_terms(exponents.map(term))
        });
        let at = |f: &Polynomial| {
            f.substitute(1, &Polynomial::constant(7)).substitute(2, &Polynomial::constant(-5))
        };
        let sequence = subresultants(&p, &q, 0);
        assert_eq!(sequence[0], resultant(&p, &q, 0));
        for (j, found) in sequence.iter().enumerate() {
            assert_eq!(at(found), by_determinant(&at(&p), &at(&q), j));
        }
    }

    #[test]
    fn sturm_habicht_counts_survive_specialisation() {
        let mut random = Rng::with_seed(6);
        for _ in 0..100 {
            let p = sparse(&mut random, 2) + Polynomial::variable(0).pow(6);
            let sequence = sturm_habicht(&p, 0);
            for value in -2..=2 {
                let at = |f: &Polynomial| f.substitute(1, &Polynomial::constant(value));
                let principal = |(f, j)| at(f).coefficient(&Monomial::power(0, j)).sign();
                let signs: Vec<_> = sequence.iter().zip(0..).map(principal).collect();
                let roots = isolate_real_roots(&at(&p).to_integer_polynomial(0).unwrap());
                assert_eq!(count_from_principal_signs(&signs), roots.len(), "{:?}", at(&p));
            }
        }
    }
}
