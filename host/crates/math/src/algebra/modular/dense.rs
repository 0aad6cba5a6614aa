//! Polynomials in one variable modulo p, as coefficients by rising power with no zero last.

use super::Field;

impl Field {
    /// Drops leading zeros.
    pub fn trimmed(self, mut a: Vec<u32>) -> Vec<u32> {
        while a.last() == Some(&0) {
            a.pop();
        }
        a
    }

    /// Quotient and remainder by a non-zero `divisor`.
    pub fn divide(self, mut a: Vec<u32>, divisor: &[u32]) -> (Vec<u32>, Vec<u32>) {
        let degree = divisor.len() - 1;
        let inverse = self.inverse(divisor[degree]);
        let mut quotient = vec![0; a.len().saturating_sub(degree)];
        for shift in (0..quotient.len()).rev() {
            quotient[shift] = self.mul(a[shift + degree], inverse);
            self.add_multiple(&mut a[shift..], self.neg(quotient[shift]), divisor);
        }
        (quotient, self.trimmed(a))
    }

    /// The monic greatest common divisor.
    pub fn gcd(self, mut a: Vec<u32>, mut b: Vec<u32>) -> Vec<u32> {
        while !b.is_empty() {
            let rest = self.divide(a, &b).1;
            a = std::mem::replace(&mut b, rest);
        }
        let scale = a.last().map_or(0, |&leading| self.inverse(leading));
        a.iter().map(|&c| self.mul(c, scale)).collect()
    }

    /// The derivative of a polynomial.
    pub fn derivative(self, a: &[u32]) -> Vec<u32> {
        self.trimmed(a.iter().zip(0..).skip(1).map(|(&c, power)| self.mul(c, power)).collect())
    }

    /// The product of two polynomials.
    pub fn product(self, a: &[u32], b: &[u32]) -> Vec<u32> {
        if a.is_empty() || b.is_empty() {
            return Vec::new();
        }
        let falling: Vec<u32> = b.iter().rev().copied().collect();
        let degree = b.len() - 1;
        (0..a.len() + degree)
            .map(|k| self.dot(&a[k.saturating_sub(degree)..], &falling[degree.saturating_sub(k)..]))
            .collect()
    }

    /// The remainder by a monic `modulus`; faster than [`Self::divide`] if the quotient is long.
    pub fn remainder(self, a: &[u32], modulus: &[u32]) -> Vec<u32> {
        let degree = modulus.len() - 1;
        let falling: Vec<u32> = modulus[..degree].iter().rev().copied().collect();
        // The quotient overwrites the entries from `degree` up.
        let mut a = a.to_vec();
        for k in (0..a.len()).rev() {
            let first = degree.max(k + 1).min(a.len());
            let known = self.dot(&a[first..], &falling[first - k - 1..]);
            a[k] = self.add(a[k], self.neg(known));
        }
        a.truncate(degree);
        self.trimmed(a)
    }

    /// `a·b` modulo a monic polynomial.
    pub fn product_modulo(self, a: &[u32], b: &[u32], modulus: &[u32]) -> Vec<u32> {
        self.remainder(&self.product(a, b), modulus)
    }

    /// The inverse of `a` modulo a polynomial of higher degree, if they are coprime.
    pub fn inverse_modulo(self, a: &[u32], modulus: &[u32]) -> Option<Vec<u32>> {
        let (mut above, mut below) = ((modulus.to_vec(), Vec::new()), (a.to_vec(), vec![1]));
        while below.0.len() > 1 {
            let (quotient, rest) = self.divide(above.0, &below.0);
            let mut factor = above.1;
            factor.resize(quotient.len() + below.1.len() - 1, 0);
            for (shift, &q) in quotient.iter().enumerate() {
                self.add_multiple(&mut factor[shift..], self.neg(q), &below.1);
            }
            above = std::mem::replace(&mut below, (rest, factor));
        }
        let scale = self.inverse(*below.0.first()?);
        Some(below.1.iter().map(|&c| self.mul(c, scale)).collect())
    }

    /// The monic polynomial of the shortest linear recurrence, by Berlekamp and Massey.
    pub fn recurrence(self, sequence: &[u32]) -> Vec<u32> {
        let backwards: Vec<u32> = sequence.iter().rev().copied().collect();
        let (mut current, mut earlier) = (vec![1], vec![1]);
        let (mut length, mut gap, mut earlier_scale) = (0, 1, 1);
        for k in 0..sequence.len() {
            let discrepancy = self.dot(&current, &backwards[sequence.len() - 1 - k..]);
            if discrepancy != 0 {
                let before = (2 * length <= k).then(|| current.clone());
                current.resize(current.len().max(earlier.len() + gap), 0);
                let factor = self.neg(self.mul(discrepancy, earlier_scale));
                self.add_multiple(&mut current[gap..], factor, &earlier);
                if let Some(before) = before {
                    (length, gap) = (k + 1 - length, 0);
                    (earlier, earlier_scale) = (before, self.inverse(discrepancy));
                }
            }
            gap += 1;
        }
        current.resize(length + 1, 0);
        current.reverse();
        current
    }

    fn add_multiple(self, sum: &mut [u32], factor: u32, a: &[u32]) {
        for (entry, &c) in sum.iter_mut().zip(a) {
            *entry = self.mul_add(factor, c, *entry);
        }
    }
}
