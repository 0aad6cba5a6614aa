//! The field of integers modulo a prime below 2³¹.

use malachite::base::num::arithmetic::traits::ModInverse;
use malachite::base::num::factorization::traits::IsPrime;
use malachite::{Integer, Natural, Rational};

/// ℤ/p. Its elements are the `u32` below p.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    prime: u32,
    /// ⌊2⁶⁴/p⌋, for Barrett's reduction.
    reciprocal: u64,
}

/// The fields of the primes below 2³¹, largest first.
pub fn fields() -> impl Iterator<Item = Field> {
    fields_from(0)
}

/// The fields of falling primes, from a place between 2³⁰ and 2³¹ that `seed` picks.
pub fn fields_from(seed: u64) -> impl Iterator<Item = Field> {
    let start = (1u32 << 31) - (seed % (1 << 30)) as u32;
    (3..start).rev().filter(IsPrime::is_prime).map(Field::new)
}

impl Field {
    /// The field of a prime below 2³¹.
    pub fn new(prime: u32) -> Self {
        Self { prime, reciprocal: u64::MAX / u64::from(prime) }
    }

    pub(crate) fn prime(self) -> u32 {
        self.prime
    }

    /// x modulo p.
    #[inline]
    pub fn reduce(self, x: u64) -> u32 {
        let quotient = ((u128::from(x) * u128::from(self.reciprocal)) >> 64) as u64;
        let rest = x.wrapping_sub(quotient.wrapping_mul(u64::from(self.prime))) as u32;
        rest.min(rest.wrapping_sub(self.prime))
    }

    /// a + b.
    #[inline]
    pub fn add(self, a: u32, b: u32) -> u32 {
        let sum = a.wrapping_add(b);
        sum.min(sum.wrapping_sub(self.prime))
    }

    /// −a.
    #[inline]
    pub fn neg(self, a: u32) -> u32 {
        if a == 0 { 0 } else { self.prime - a }
    }

    /// a·b.
    #[inline]
    pub fn mul(self, a: u32, b: u32) -> u32 {
        self.reduce(u64::from(a).wrapping_mul(u64::from(b)))
    }

    /// `a·b + c`.
    #[inline]
    pub fn mul_add(self, a: u32, b: u32, c: u32) -> u32 {
        self.reduce(u64::from(a).wrapping_mul(u64::from(b)).wrapping_add(u64::from(c)))
    }

    /// The sum of the products, as far as the shorter slice goes.
    pub fn dot(self, a: &[u32], b: &[u32]) -> u32 {
        let length = a.len().min(b.len());
        let quarter = length / 4;
        let [a0, a1, a2, a3] = [
            &a[..quarter],
            &a[quarter..][..quarter],
            &a[2 * quarter..][..quarter],
            &a[3 * quarter..][..quarter],
        ];
        let [b0, b1, b2, b3] = [
            &b[..quarter],
            &b[quarter..][..quarter],
            &b[2 * quarter..][..quarter],
            &b[3 * quarter..][..quarter],
        ];
        let product = |x: u32, y: u32| u64::from(x).wrapping_mul(y.into());
        let (mut wrapped, mut high) = (0u64, 0u64);
        // The sum modulo 2⁶⁴ and the sum of the high halves give both halves, and vectorise.
        let mut include = |part: u64| {
            (wrapped, high) = (wrapped.wrapping_add(part), high.wrapping_add(part >> 32))
        };
        for i in 0..quarter {
            // Four products fit in 64 bits.
            let first = product(a0[i], b0[i]).wrapping_add(product(a1[i], b1[i]));
            include(first.wrapping_add(product(a2[i], b2[i])).wrapping_add(product(a3[i], b3[i])));
        }
        for i in 4 * quarter..length {
            include(product(a[i], b[i]));
        }
        let low = wrapped.wrapping_sub(high << 32);
        self.add(self.reduce(u64::from(self.reduce(high)) << 32), self.reduce(low))
    }

    /// A power, by repeated squaring.
    pub fn pow(self, base: u32, exponent: u32) -> u32 {
        (0..u32::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// The inverse of a non-zero element.
    pub fn inverse(self, a: u32) -> u32 {
        a.mod_inverse(self.prime).expect("a non-zero element of a field has an inverse")
    }

    pub(crate) fn natural(self, x: &Natural) -> u32 {
        x.limbs().rev().fold(0, |rest, limb| {
            let high = self.reduce(u64::from(rest) << 32 | limb >> 32);
            self.reduce(u64::from(high) << 32 | limb & u64::from(u32::MAX))
        })
    }

    /// The residue of an integer.
    pub fn integer(self, x: &Integer) -> u32 {
        let size = self.natural(x.unsigned_abs_ref());
        if *x < 0 { self.neg(size) } else { size }
    }

    /// The image of `x`, unless p divides its denominator.
    pub fn rational(self, x: &Rational) -> Option<u32> {
        let mut size = self.natural(x.numerator_ref());
        match self.natural(x.denominator_ref()) {
            0 => return None,
            1 => {}
            denominator => size = self.mul(size, self.inverse(denominator)),
        }
        Some(if *x < 0 { self.neg(size) } else { size })
    }
}
