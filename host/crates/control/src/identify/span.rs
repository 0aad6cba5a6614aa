//! The exact rank of the regressors, which tells a column that is dependent from one that nearly is.
//!
//! A float is a binary fraction, so it has an exact residue modulo a prime. The rank of the residues
//! is that of the numbers, but for a chance of about one in the prime.

/// 2⁶¹ − 1, modulo which 2⁶¹ is 1.
const PRIME: u64 = (1 << 61) - 1;

pub(super) fn times(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    plus((product >> 61) as u64, product as u64 & PRIME)
}

fn plus(a: u64, b: u64) -> u64 {
    if a + b >= PRIME { a + b - PRIME } else { a + b }
}

fn inverse(a: u64) -> u64 {
    (0..61).rev().fold(1, |power, bit| {
        times(times(power, power), if (PRIME - 2) >> bit & 1 == 1 { a } else { 1 })
    })
}

fn dot(a: &[u64], b: &[u64]) -> u64 {
    a.iter().zip(b).fold(0, |sum, (a, b)| plus(sum, times(*a, *b)))
}

/// The residue of a finite number.
pub(super) fn residue(value: f64) -> u64 {
    let (exponent, fraction) = (value.to_bits() >> 52 & 0x7ff, value.to_bits() & ((1 << 52) - 1));
    let whole = if exponent == 0 { fraction } else { fraction | 1 << 52 };
    let size = times(whole, 1 << (exponent.max(1) as i64 - 1075).rem_euclid(61));
    if value < 0.0 { PRIME - size } else { size }
}

/// The span of some rows of residues.
#[derive(Clone, Debug, Default)]
pub(super) struct Span {
    /// Each row has a 1 at its pivot, where all later ones have a 0.
    rows: Vec<(usize, Vec<u64>)>,
    /// A random vector that is orthogonal to them all, and so to no row outside their span.
    normal: Vec<u64>,
}

impl Span {
    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = &[u64]> {
        self.rows.iter().map(|(_, row)| &row[..])
    }

    pub fn add(&mut self, mut row: Vec<u64>) {
        if !self.rows.is_empty() && dot(&row, &self.normal) == 0 {
            return;
        }
        for (pivot, earlier) in &self.rows {
            let share = PRIME - row[*pivot];
            row.iter_mut().zip(earlier).for_each(|(it, by)| *it = plus(*it, times(share, *by)));
        }
        let Some(pivot) = row.iter().position(|entry| *entry != 0) else { return };
        let (scale, mut random) = (inverse(row[pivot]), fastrand::Rng::with_seed(0));
        self.normal = row.iter().map(|_| random.u64(..PRIME)).collect();
        self.rows.push((pivot, row.iter().map(|entry| times(*entry, scale)).collect()));
        for (pivot, row) in self.rows.iter().rev() {
            self.normal[*pivot] = plus(self.normal[*pivot], PRIME - dot(row, &self.normal));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Span, residue};

    #[test]
    fn the_last_bit_counts() {
        let rank = |last: f64| {
            let mut span = Span::default();
            let rows = [[0.0, 0.0, 0.0], [1.5, -4.0, 0.25], [-3.0, 8.0, -0.5], [0.0, 1e300, 0.0]];
            for row in rows.into_iter().chain([[6.0, 5e-324, last]]) {
                span.add(row.map(residue).to_vec());
            }
            span.rank()
        };
        assert_eq!([rank(1.0), rank(1.0 + f64::EPSILON)], [2, 3]);
    }
}
