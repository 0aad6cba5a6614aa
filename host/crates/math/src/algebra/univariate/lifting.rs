//! Integers from their remainders modulo primes, and polynomials from their values.

use malachite::base::num::arithmetic::traits::AddMulAssign;
use malachite::base::num::basic::traits::{One, Zero};
use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Natural};
use rayon::prelude::*;

use crate::algebra::modular::{Field, fields};
use crate::progress::Progress;

/// Every prime in use has more bits than this.
pub(super) const PRIME_BITS: u64 = 30;
/// Primes whose images are computed side by side before they are combined.
const BATCH: u64 = 16;

/// The `count` integers, of at most `bits` bits each, whose remainders `image` gives.
///
/// `image` may decline a prime. Progress counts bits.
pub fn lift(
    count: usize,
    bits: u64,
    progress: &dyn Progress,
    image: &(dyn Fn(Field) -> Option<Vec<u32>> + Sync),
) -> Vec<Integer> {
    let mut lifted = Remainders::new(count);
    let mut primes = fields();
    while let known = lifted.modulus.significant_bits()
        && known < bits + 2
    {
        let wanted = (bits + 2 - known).div_ceil(PRIME_BITS).min(BATCH);
        let batch: Vec<Field> = primes.by_ref().take(wanted as usize).collect();
        let images: Vec<_> = batch.par_iter().filter_map(|&f| Some((f, image(f)?))).collect();
        for (field, image) in images {
            lifted.include(field, &image);
        }
        progress.advance(lifted.modulus.significant_bits() - known);
    }
    lifted.values
}

/// The coefficients of the polynomials that take `values[i]` at the distinct `nodes[i]`: first the
/// constant term of each, then the linear term of each, and so on.
pub fn interpolate(field: Field, nodes: &[u32], values: &[Vec<u32>]) -> Vec<u32> {
    let (n, width) = (nodes.len(), values[0].len());
    let mut vanishing = vec![1];
    for &node in nodes {
        vanishing.insert(0, 0);
        for k in 1..vanishing.len() {
            vanishing[k - 1] = field.mul_add(field.neg(node), vanishing[k], vanishing[k - 1]);
        }
    }
    let mut coefficients = vec![0; n * width];
    let mut lagrange = vec![0; n];
    for (&node, row) in nodes.iter().zip(values) {
        let (mut carry, mut at_node) = (0, 0);
        for k in (0..n).rev() {
            carry = field.mul_add(carry, node, vanishing[k + 1]);
            at_node = field.mul_add(at_node, node, carry);
            lagrange[k] = carry;
        }
        let weight = field.inverse(at_node);
        for (column, &value) in row.iter().enumerate() {
            let scaled = field.mul(value, weight);
            for (sum, &basis) in coefficients[column..].iter_mut().step_by(width).zip(&lagrange) {
                *sum = field.mul_add(basis, scaled, *sum);
            }
        }
    }
    coefficients
}

/// The integers of least magnitude that have all the remainders given so far.
pub(super) struct Remainders {
    pub values: Vec<Integer>,
    pub modulus: Natural,
}

impl Remainders {
    pub fn new(count: usize) -> Self {
        Self { values: vec![Integer::ZERO; count], modulus: Natural::ONE }
    }

    /// Adds the remainders modulo a new prime, and says whether any integer changed.
    pub fn include(&mut self, field: Field, images: &[u32]) -> bool {
        let inverse = field.inverse(field.natural(&self.modulus));
        let modulus = Integer::from(&self.modulus);
        let mut changed = false;
        for (value, &image) in self.values.iter_mut().zip(images) {
            let digit = field.mul(field.add(image, field.neg(field.integer(value))), inverse);
            let wrap = if digit > field.prime() / 2 { field.prime() } else { 0 };
            value.add_mul_assign(&modulus, Integer::from(i64::from(digit) - i64::from(wrap)));
            changed |= digit != 0;
        }
        self.modulus *= Natural::from(field.prime());
        changed
    }
}
