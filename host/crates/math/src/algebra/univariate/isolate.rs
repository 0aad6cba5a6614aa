//! Real root isolation by Descartes' rule of signs.
//!
//! The sizes of the coefficients first rule out whole octaves, so that roots many decades apart
//! cost nothing. The rest is bisected in the Bernstein basis. Those coefficients are cut short and
//! carry an error bound; when it hides a sign that matters, they are worked out again, longer.
//! Two roots that nearly coincide are told apart, quadratically, by the extremum between them.

use std::cmp::Ordering;
use std::sync::Arc;

use malachite::base::num::arithmetic::traits::{PowerOf2, Sign};
use malachite::base::num::basic::traits::Zero;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::Derivative;
use malachite::{Integer, Rational};

use super::bernstein::{halves, scaled_bernstein, stretched, without_binomials};
use super::{IntegerPolynomial, RealAlgebraic, reflected, sign_at, square_free_part};

/// Octaves in one starting interval. More means fewer changes of basis, but longer coefficients.
const OCTAVES: i64 = 4;
/// Bits that the smallest Bernstein coefficient keeps at first, beside one for each degree.
const GUARD_BITS: u64 = 128;
/// Bisections after which roots that are still together are taken for a cluster.
const CLUSTER_DEPTH: u64 = 12;

/// The distinct real roots, in rising order; none for the zero polynomial.
pub fn isolate_real_roots(p: &IntegerPolynomial) -> Vec<RealAlgebraic> {
    let p = square_free_part(p);
    let mut roots: Vec<_> = Search::new(reflected(&p)).map(|root| -root).collect();
    if p.coefficients_asc().first().is_some_and(|constant| *constant == 0) {
        roots.push(Rational::ZERO.into());
    }
    let start = roots.len();
    roots.extend(Search::new(p));
    roots[start..].reverse();
    roots
}

/// The distinct positive roots from the largest down, each isolated only when it is asked for.
pub fn positive_roots_descending(
    p: &IntegerPolynomial,
) -> impl Iterator<Item = RealAlgebraic> + use<> {
    Search::new(square_free_part(p))
}

/// An open interval that is still to be searched, or with equal ends a root.
struct Piece {
    ends: [Rational; 2],
    /// The exact signs at the ends.
    signs: [Ordering; 2],
    /// Bernstein coefficients over the interval, up to a positive factor; none until needed.
    bernstein: Vec<Integer>,
    /// Each is off by less than this, which grows by one with each bisection.
    error: u64,
    guard_bits: u64,
}

struct Search {
    /// Square-free.
    polynomial: Arc<IntegerPolynomial>,
    /// In rising order.
    pending: Vec<Piece>,
    /// The lower root of a pair, which comes before anything pending.
    waiting: Option<RealAlgebraic>,
}

impl Search {
    fn new(p: IntegerPolynomial) -> Self {
        let guard_bits = GUARD_BITS + p.coefficients_asc().len() as u64;
        let mut pending = Vec::new();
        for (from, to) in doubtful_octaves(p.coefficients_asc()) {
            for start in (from..to).step_by(OCTAVES as usize) {
                let ends = [start, to.min(start + OCTAVES)].map(Rational::power_of_2);
                let signs = [sign_at(&p, &ends[0]), sign_at(&p, &ends[1])];
                if signs[0].is_eq() {
                    pending.push(Piece::root(ends[0].clone()));
                }
                pending.push(Piece { ends, signs, bernstein: Vec::new(), error: 0, guard_bits });
            }
        }
        Self { polynomial: Arc::new(p), pending, waiting: None }
    }

    /// The two roots, if any, of a piece with one extremum and the same sign at both ends.
    fn pair(&self, piece: Piece) -> Option<[RealAlgebraic; 2]> {
        let p = &self.polynomial;
        let positive = piece.signs[0].is_gt();
        let slope = Arc::new((&**p).derivative());
        let mut extremum = RealAlgebraic::isolated(slope, piece.ends.clone(), positive);
        // Once the sign is known, it holds on the whole of the extremum's interval.
        (extremum.sign_of(p) != piece.signs[0]).then(|| {
            let ([lo, hi], between) = (piece.ends, extremum.lo);
            [
                RealAlgebraic::isolated(p.clone(), [lo, between.clone()], !positive),
                RealAlgebraic::isolated(p.clone(), [between.clone(), hi], positive),
            ]
            .map(|root| root.close_in_on(&between))
        })
    }

    fn split(&mut self, piece: Piece) {
        let Piece { ends: [lo, hi], signs, bernstein, error, guard_bits } = piece;
        let middle = (&lo + &hi) >> 1u32;
        let [left, right] = halves(bernstein);
        let error = error + 1;
        let sign =
            certain_sign(&right[0], error).unwrap_or_else(|| sign_at(&self.polynomial, &middle));
        let half = |ends, signs, bernstein| Piece { ends, signs, bernstein, error, guard_bits };
        self.pending.push(half([lo, middle.clone()], [signs[0], sign], left));
        if sign.is_eq() {
            self.pending.push(Piece::root(middle.clone()));
        }
        self.pending.push(half([middle, hi], [sign, signs[1]], right));
    }
}

impl Iterator for Search {
    type Item = RealAlgebraic;

    fn next(&mut self) -> Option<RealAlgebraic> {
        if self.waiting.is_some() {
            return self.waiting.take();
        }
        loop {
            let mut piece = self.pending.pop()?;
            if piece.ends[0] == piece.ends[1] {
                let [root, _] = piece.ends;
                return Some(root.into());
            }
            if piece.bernstein.is_empty() {
                piece.estimate(&self.polynomial);
            }
            match piece.variations().unwrap_or_else(|| piece.work_out(&self.polynomial)) {
                0 => {}
                1 if piece.signs.iter().all(|sign| sign.is_ne()) => {
                    let rising = piece.signs[0].is_lt();
                    return Some(RealAlgebraic::isolated(
                        self.polynomial.clone(),
                        piece.ends,
                        rising,
                    ));
                }
                _ if piece.error > CLUSTER_DEPTH && piece.is_valley() => {
                    if let Some([lower, upper]) = self.pair(piece) {
                        self.waiting = Some(lower);
                        return Some(upper);
                    }
                }
                _ => self.split(piece),
            }
        }
    }
}

impl Piece {
    fn root(at: Rational) -> Self {
        let signs = [Ordering::Equal; 2];
        Self { ends: [at.clone(), at], signs, bernstein: Vec::new(), error: 0, guard_bits: 0 }
    }

    /// The sign changes, if the cut coefficients show that there are none, one, or more than one.
    fn variations(&self) -> Option<usize> {
        let [_, inner @ .., _] = &self.bernstein[..] else { return None };
        let inner = inner.iter().map(|coefficient| certain_sign(coefficient, self.error));
        let known = inner.clone().flatten();
        let count = sign_changes([self.signs[0]].into_iter().chain(known).chain([self.signs[1]]));
        (count > 1 || inner.clone().all(|sign| sign.is_some())).then_some(count)
    }

    /// Whether the ends have one sign, and |p| falls from both towards a single extremum.
    fn is_valley(&self) -> bool {
        let differences = self.bernstein.windows(2).map(|pair| &pair[1] - &pair[0]);
        let mut slopes: Vec<_> = differences.map(|d| certain_sign(&d, 2 * self.error)).collect();
        slopes.dedup();
        let [sign, other] = self.signs;
        sign == other && slopes == [Some(sign.reverse()), Some(sign)]
    }

    /// Computes the coefficients from the leading bits of `p` alone, if that is much cheaper.
    fn estimate(&mut self, p: &IntegerPolynomial) {
        let (mut stretched, ends) = stretched(p, &self.ends);
        let n = stretched.len() as u64 - 1;
        // A unit dropped from each coefficient moves a Bernstein coefficient by less than 2^growth.
        let growth = n * ends[1].significant_bits() + (n + 1).significant_bits();
        let kept = 2 * (growth + self.guard_bits);
        let longest = stretched.iter().map(SignificantBits::significant_bits).max().unwrap_or(0);
        if longest > 2 * kept {
            stretched.iter_mut().for_each(|coefficient| *coefficient >>= longest - kept);
            self.bernstein = without_binomials(scaled_bernstein(stretched, ends), -(growth as i64));
            self.error = 3;
        }
    }

    /// Computes the coefficients from `p`, and returns the exact number of sign changes.
    fn work_out(&mut self, p: &IntegerPolynomial) -> usize {
        if !self.bernstein.is_empty() {
            self.guard_bits *= 2;
        }
        let (stretched, ends) = stretched(p, &self.ends);
        let scaled = scaled_bernstein(stretched, ends);
        let count = sign_changes(scaled.iter().map(Sign::sign));
        if count > 0 {
            let lengths = scaled.iter().map(SignificantBits::significant_bits);
            let shortest = lengths.filter(|bits| *bits > 0).min().unwrap_or(0);
            // A binomial coefficient has no more bits than the degree.
            let shift = self.guard_bits as i64 + scaled.len() as i64 - shortest as i64;
            (self.bernstein, self.error) = (without_binomials(scaled, shift), 2);
        }
        count
    }
}

fn certain_sign(value: &Integer, error: u64) -> Option<Ordering> {
    (*value.unsigned_abs_ref() >= error).then(|| value.sign())
}

fn sign_changes(signs: impl Iterator<Item = Ordering>) -> usize {
    let mut signs: Vec<Ordering> = signs.filter(|sign| sign.is_ne()).collect();
    signs.dedup();
    signs.len().saturating_sub(1)
}

/// The ranges of e outside which no root has the size 2ᵉ, in rising order; their ends are no roots.
///
/// Term k outweighs all terms of the other sign together if each term j is 2^(|j − k| + 1) times
/// smaller. In e, each of those conditions is a half-line.
fn doubtful_octaves(coefficients: &[Integer]) -> Vec<(i64, i64)> {
    let terms: Vec<(i64, i64, Ordering)> = (0..)
        .zip(coefficients)
        .filter(|(_, c)| **c != 0)
        .map(|(power, c)| (power, c.significant_bits() as i64, c.sign()))
        .collect();
    let mut safe: Vec<(i64, i64)> = Vec::new();
    for &(k, own_bits, own_sign) in &terms {
        let (mut from, mut to) = (i64::MIN, i64::MAX);
        for &(j, bits, _) in terms.iter().filter(|term| term.2 != own_sign) {
            let room = own_bits - 1 - bits - (j - k).abs() - 1;
            let reach = room.div_euclid((j - k).abs());
            if j > k { to = to.min(reach) } else { from = from.max(-reach) }
        }
        if from <= to {
            safe.push((from, to));
        }
    }
    safe.sort_unstable();
    let mut covered = i64::MIN;
    let mut doubtful = Vec::new();
    for (from, to) in safe {
        if from > covered {
            doubtful.push((covered, from));
        }
        covered = covered.max(to);
    }
    doubtful
}

#[cfg(test)]
mod tests {
    use malachite::base::num::arithmetic::traits::Pow;

    use super::isolate_real_roots;
    use crate::algebra::univariate::from_ascending;

    #[test]
    fn chebyshev_roots_of_degree_300_are_the_cosines() {
        let (mut before, mut current) = (from_ascending([1]), from_ascending([0, 1]));
        for _ in 1..300 {
            (before, current) = (current.clone(), current * from_ascending([0, 2]) - before);
        }
        let roots = isolate_real_roots(&current);
        assert_eq!(roots.len(), 300);
        for (root, k) in roots.iter().zip(0..) {
            let cosine = -(std::f64::consts::PI * (f64::from(k) + 0.5) / 300.0).cos();
            assert!((root.to_f64() - cosine).abs() < 1e-15);
        }
    }

    #[test]
    fn mignottes_close_pair_is_separated() {
        let power = from_ascending([0, 1]).pow(60);
        let roots =
            isolate_real_roots(&(power - from_ascending([2]) * from_ascending([-1, 1000]).pow(2)));
        assert_eq!(roots.len(), 4);
        assert!(roots[1] < roots[2]);
        assert_eq!((roots[1].to_f64(), roots[2].to_f64()), (0.001, 0.001));
    }
}
