//! Characteristic polynomials of matrices of numbers, in cubic time for each prime.

use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Natural};

use super::lift;
use crate::algebra::modular::Field;
use crate::progress::Progress;

/// A bound on the bits of the coefficients of det(λI − A): each is a sum of principal minors, and
/// Hadamard's inequality bounds a minor by the lengths of its rows.
pub fn bits(a: &[Vec<Integer>]) -> u64 {
    let row_bits = |row: &Vec<Integer>| {
        let squares = row.iter().map(|x| x.unsigned_abs_ref() * x.unsigned_abs_ref());
        squares.sum::<Natural>().significant_bits().div_ceil(2) + 1
    };
    a.iter().map(row_bits).sum::<u64>() + 1
}

/// The coefficients of det(λI − A) by rising power. Progress counts up to [`bits`].
pub fn of_integers(a: &[Vec<Integer>], progress: &dyn Progress) -> Vec<Integer> {
    lift(a.len() + 1, bits(a), progress, &|field| {
        let image = a.iter().map(|row| row.iter().map(|x| field.integer(x)).collect());
        Some(modulo(field, image.collect()))
    })
}

/// The coefficients of det(λI − A) by rising power, by way of Hessenberg form.
pub fn modulo(field: Field, mut a: Vec<Vec<u32>>) -> Vec<u32> {
    let n = a.len();
    for k in 1..n.saturating_sub(1) {
        let Some(pivot) = (k..n).find(|&i| a[i][k - 1] != 0) else { continue };
        a.swap(k, pivot);
        a.iter_mut().for_each(|row| row.swap(k, pivot));
        let inverse = field.inverse(a[k][k - 1]);
        let (upper, lower) = a.split_at_mut(k + 1);
        let factors: Vec<u32> = lower.iter().map(|row| field.mul(row[k - 1], inverse)).collect();
        for (row, &factor) in lower.iter_mut().zip(&factors).filter(|(_, factor)| **factor != 0) {
            for (entry, &above) in row.iter_mut().zip(&upper[k]).skip(k - 1) {
                *entry = field.mul_add(field.neg(factor), above, *entry);
            }
        }
        for row in &mut a {
            let terms =
                row[k + 1..].iter().zip(&factors).map(|(&x, &f)| u64::from(field.mul(x, f)));
            row[k] = field.reduce(terms.sum::<u64>() + u64::from(row[k]));
        }
    }
    let mut leading: Vec<Vec<u32>> = vec![vec![1]];
    for k in 0..n {
        let mut next = [&[0], &leading[k][..]].concat();
        let mut chain = 1;
        for i in (0..=k).rev() {
            let factor = field.neg(field.mul(chain, a[i][k]));
            next.iter_mut().zip(&leading[i]).for_each(|(x, &c)| *x = field.mul_add(factor, c, *x));
            chain = if i > 0 { field.mul(chain, a[i][i - 1]) } else { 0 };
        }
        leading.push(next);
    }
    leading.swap_remove(n)
}
