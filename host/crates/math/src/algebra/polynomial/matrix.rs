//! Determinants of square matrices of polynomials, given by rows.

use super::Polynomial;

/// The determinant, by Bareiss's fraction-free elimination.
///
/// # Panics
/// If the matrix is not square.
pub fn determinant(matrix: &[Vec<Polynomial>]) -> Polynomial {
    let n = order(matrix);
    let mut rows = matrix.to_vec();
    let mut previous = Polynomial::one();
    let mut negated = false;
    for k in 0..n {
        let candidates = (k..n).filter(|&i| !rows[i][k].is_zero());
        let Some(pivot) = candidates.min_by_key(|&i| rows[i][k].term_count()) else {
            return Polynomial::zero();
        };
        rows.swap(k, pivot);
        negated ^= pivot != k;
        for i in k + 1..n {
            for j in k + 1..n {
                let minor = &rows[i][j] * &rows[k][k] - &rows[i][k] * &rows[k][j];
                rows[i][j] = minor.cofactor(&previous);
            }
        }
        previous = std::mem::take(&mut rows[k][k]);
    }
    if negated { -previous } else { previous }
}

/// The coefficients of det(λI − A) by rising power of λ, by Berkowitz's division-free method.
///
/// # Panics
/// If the matrix is not square.
pub fn characteristic_polynomial(a: &[Vec<Polynomial>]) -> Vec<Polynomial> {
    let dot = |row: &[Polynomial], column: &[Polynomial]| -> Polynomial {
        row.iter().zip(column).map(|(x, y)| x * y).sum()
    };
    let mut falling = vec![Polynomial::one()];
    for k in 0..order(a) {
        // With the leading block M bordered by R, C and d: 1, −d, −RC, −RMC, −RM²C, ….
        let mut toeplitz = vec![Polynomial::one(), -&a[k][k]];
        let mut column: Vec<Polynomial> = a[..k].iter().map(|row| row[k].clone()).collect();
        for power in 0..k {
            if power > 0 {
                column = a[..k].iter().map(|row| dot(row, &column)).collect();
            }
            toeplitz.push(-dot(&a[k], &column));
        }
        toeplitz.reverse();
        falling = (0..k + 2).map(|i| dot(&toeplitz[k + 1 - i..], &falling)).collect();
    }
    falling.reverse();
    falling
}

fn order(matrix: &[Vec<Polynomial>]) -> usize {
    assert!(matrix.iter().all(|row| row.len() == matrix.len()), "the matrix is square");
    matrix.len()
}
