//! Resultants, by evaluation and interpolation modulo primes.
//!
//! Hadamard's inequality bounds the coefficients and the Sylvester matrix bounds the degrees, so
//! the result is exact and needs no check.

use malachite::base::num::arithmetic::traits::Pow;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Natural, Rational};

use super::lifting::{PRIME_BITS, interpolate, lift};
use super::subresultant::{from_dense, subresultants};
use crate::algebra::modular::Field;
use crate::algebra::polynomial::Polynomial;
use crate::progress::{Progress, Silent};

/// With more other variables than this, a dense grid is mostly empty and subresultants are faster.
const MOST_INTERPOLATED: usize = 3;
/// The multiplications that one inverse modulo a prime is worth.
const INVERSE_COST: f64 = 50.0;

/// The determinant of the Sylvester matrix of p and q in `variable`; 0 if either is 0.
pub fn resultant(p: &Polynomial, q: &Polynomial, variable: usize) -> Polynomial {
    let (m, n) = (p.degree(variable), q.degree(variable));
    if p.is_zero() || q.is_zero() {
        Polynomial::zero()
    } else if m == 0 || n == 0 {
        p.pow(n as u32) * q.pow(m as u32)
    } else if other_variables(p, q, variable).len() > MOST_INTERPOLATED {
        subresultants(p, q, variable).swap_remove(0)
    } else {
        Elimination::new(p, q, variable).run(&Silent)
    }
}

fn other_variables(p: &Polynomial, q: &Polynomial, variable: usize) -> Vec<usize> {
    let mut others = [p.variables(), q.variables()].concat();
    others.sort_unstable();
    others.dedup();
    others.retain(|other| *other != variable);
    others
}

/// A resultant that is planned, so that its size and cost are known, but not yet computed.
pub struct Elimination {
    others: Vec<usize>,
    pair: [Dense; 2],
    /// For each other variable, one more than the degree can be.
    grid: Vec<usize>,
    bits: u64,
    degrees: [u64; 2],
}

impl Elimination {
    /// Plans the resultant of two polynomials that are not zero.
    pub fn new(p: &Polynomial, q: &Polynomial, variable: usize) -> Self {
        let (m, n) = (p.degree(variable), q.degree(variable));
        let others = other_variables(p, q, variable);
        let order = [&others[..], &[variable]].concat();
        let pair = [Dense::new(p, &order), Dense::new(q, &order)];
        let bezout = p.total_degree() * q.total_degree();
        let size = |&v: &usize| bezout.min(n * p.degree(v) + m * q.degree(v)) + 1;
        let grid = others.iter().map(size).collect();
        let degrees = [m as u64, n as u64];
        let bits = (degrees[1] * pair[0].row_bits() + degrees[0] * pair[1].row_bits()).div_ceil(2);
        Self { others, pair, grid, bits, degrees }
    }

    /// A bound on the bits of a coefficient.
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// About how many modular multiplications it takes.
    pub fn work(&self) -> f64 {
        let [m, n] = self.degrees.map(|degree| degree as f64 + 1.0);
        let points: f64 = self.grid.iter().map(|&size| size as f64).product();
        let primes = self.bits.div_ceil(PRIME_BITS) as f64;
        let interpolation = 4.0 * self.grid.iter().sum::<usize>() as f64;
        points * primes * (m * n + INVERSE_COST * m.min(n) + interpolation + primes)
    }

    /// The resultant. Progress counts up to [`Self::bits`].
    pub fn run(self, progress: &dyn Progress) -> Polynomial {
        let Self { others, pair: [a, b], grid, bits, degrees: [m, n] } = self;
        let values = lift(grid.iter().product(), bits, progress, &|field| {
            let (left, right) = (a.image(field), b.image(field));
            Some(Modular { field }.resultant((&left, &a.shape), (&right, &b.shape), &grid))
        });
        let scale = Rational::from(a.denominator.pow(n) * b.denominator.pow(m));
        let shape: Vec<_> = others.into_iter().zip(grid).collect();
        from_dense(&shape, values.into_iter().map(|value| Rational::from(value) / &scale))
    }
}

/// A polynomial's numerators in a dense array, with the last variable's index running fastest.
struct Dense {
    shape: Vec<usize>,
    entries: Vec<(usize, Integer)>,
    denominator: Natural,
}

impl Dense {
    fn new(p: &Polynomial, order: &[usize]) -> Self {
        let shape: Vec<usize> = order.iter().map(|&v| p.degree(v) + 1).collect();
        let (values, denominator) = p.cleared();
        let indices = p.terms().map(|(monomial, _)| {
            order
                .iter()
                .zip(&shape)
                .fold(0, |at, (&v, size)| at * size + monomial.exponent(v) as usize)
        });
        Self { entries: indices.zip(values).collect(), shape, denominator }
    }

    /// Bits in the squared length of a Sylvester row, with the other variables on the unit circle.
    fn row_bits(&self) -> u64 {
        let mut sums = vec![Natural::from(0u32); self.shape[self.shape.len() - 1]];
        let length = sums.len();
        for (index, value) in &self.entries {
            sums[index % length] += value.unsigned_abs_ref();
        }
        sums.iter().map(|sum| sum * sum).sum::<Natural>().significant_bits()
    }

    fn image(&self, field: Field) -> Vec<u32> {
        let mut image = vec![0; self.shape.iter().product()];
        for (index, value) in &self.entries {
            image[*index] = field.integer(value);
        }
        image
    }
}

/// A dense array and its shape.
type Array<'a> = (&'a [u32], &'a [usize]);

struct Modular {
    field: Field,
}

impl Modular {
    /// The coefficients of the resultant in the last variable, as an array of the shape `grid`.
    fn resultant(&self, a: Array<'_>, b: Array<'_>, grid: &[usize]) -> Vec<u32> {
        let Some((&points, inner)) = grid.split_first() else {
            return vec![self.euclid(a.0.to_vec(), b.0.to_vec())];
        };
        let nodes: Vec<u32> = (0..points as u32).collect();
        let values = nodes.iter().map(|&x| {
            self.resultant((&self.at(a, x), &a.1[1..]), (&self.at(b, x), &b.1[1..]), inner)
        });
        interpolate(self.field, &nodes, &values.collect::<Vec<_>>())
    }

    /// The array with its first variable at `x`.
    fn at(&self, (entries, shape): Array<'_>, x: u32) -> Vec<u32> {
        let mut value = vec![0; entries.len() / shape[0]];
        for slice in entries.chunks(value.len()).rev() {
            value.iter_mut().zip(slice).for_each(|(v, &c)| *v = self.field.mul_add(*v, x, c));
        }
        value
    }

    /// The Sylvester determinant for the degrees that the lengths give, even with leading zeros.
    fn euclid(&self, mut a: Vec<u32>, mut b: Vec<u32>) -> u32 {
        let field = self.field;
        let mut result = 1;
        loop {
            let (m, n) = (a.len() - 1, b.len() - 1);
            if m == 0 || n == 0 {
                return field
                    .mul(result, field.mul(field.pow(a[0], n as u32), field.pow(b[0], m as u32)));
            }
            if b[n] == 0 {
                result = field.mul(result, a[m]);
                b.pop();
                continue;
            }
            if m >= n {
                a = field.divide(a, &b).1;
                a.resize(m + 1, 0);
            }
            std::mem::swap(&mut a, &mut b);
            if m * n % 2 == 1 {
                result = field.neg(result);
            }
        }
    }
}
