//! The proof of γ_opt, as the least eigenvalue of a symmetric pencil in multi-precision intervals.

use loopsmith_math::interval::Interval;
use malachite::Float;
use malachite::base::num::arithmetic::traits::PowerOf2;

/// From a cold start, the iteration at worst halves its error until it is close.
const MOST_STEPS: usize = 1000;

pub(super) type Real = Interval<Float>;
type Matrix = Vec<Vec<Real>>;

fn dot(x: &[Real], y: &[Real]) -> Real {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub(super) fn power_of_two(exponent: i64) -> Real {
    Real::point(Float::power_of_2(exponent))
}

/// A positive definite H, and H − X, whose least eigenvalue against H is γ_opt⁻².
pub(super) struct Pencil {
    pub hermite: Matrix,
    pub difference: Matrix,
}

/// L below the diagonal, and D on it.
pub(super) struct Factors(Matrix);

impl Pencil {
    /// The factors of (1 − slack)H − X if it is positive definite; else whether it is proved not to be.
    pub fn factors(&self, slack: &Real) -> Result<Factors, bool> {
        let rows = self.difference.iter().zip(&self.hermite).enumerate();
        let mut m: Matrix =
            rows.map(|(i, (z, h))| (0..=i).map(|j| &z[j] - slack * &h[j]).collect()).collect();
        for k in 0..m.len() {
            if !m[k][k].is_positive() {
                return Err(m[k][k].is_negative());
            }
            for i in (k + 1..m.len()).rev() {
                let ratio = &m[i][k] / &m[k][k];
                for j in k + 1..=i {
                    m[i][j] = &m[i][j] - &ratio * &m[j][k];
                }
                m[i][k] = ratio;
            }
        }
        Ok(Factors(m))
    }

    /// Encloses γ_opt⁻²: it is above a shift whose matrix is positive definite, and below one whose
    /// matrix is not, and below every Rayleigh quotient.
    pub fn least_singular(&self, guess: f64, accuracy: u64, bits: u64) -> Option<Real> {
        /// How far below a guess in f64 the first shift goes.
        const DISTRUST: f64 = 1e-9;
        /// Not quite a half, so that no bisection lands on an eigenvalue such as 1/2.
        const SPLIT: f64 = 0.47;
        let apply = |m: &Matrix, v: &[Real]| m.iter().map(|row| dot(row, v)).collect::<Vec<Real>>();
        let share = power_of_two(-(accuracy as i64) - 4);
        let (mut low, mut high) = (None::<Real>, Real::from_integer(1, bits));
        let mut shift = Real::from_f64(guess * (1.0 - DISTRUST), bits);
        let mut v: Vec<Real> = (0..self.hermite.len())
            .map(|i| self.hermite[i][i].sqrt().recip().scale((i as f64 + 1.3).sqrt()).centre())
            .collect();
        for _ in 0..MOST_STEPS as u64 + accuracy {
            let mut next = None;
            match self.factors(&shift) {
                Ok(factors) => {
                    if (&high - &shift - (&high * &share).scale(2.0)).is_negative() {
                        return Some(shift.hull(&high));
                    }
                    let mut quotients = Vec::new();
                    for _ in 0..2 {
                        v = factors
                            .solve(&apply(&self.hermite, &v))
                            .iter()
                            .map(Real::centre)
                            .collect();
                        quotients.push(
                            dot(&v, &apply(&self.difference, &v))
                                / dot(&v, &apply(&self.hermite, &v)),
                        );
                    }
                    high = Real::point(
                        quotients[1].is_bounded().then(|| high.min(&quotients[1]).hi())?,
                    );
                    next = Some(
                        (&high - (&quotients[0] - &quotients[1]).abs().max(&(&high * &share)))
                            .centre(),
                    );
                    low = Some(shift);
                }
                Err(true) if !shift.is_zero() => high = shift,
                Err(_) => return None,
            }
            shift = match (&low, next) {
                (Some(low), Some(next)) if (&next - low).is_positive() => next,
                (Some(low), _) => (low + (&high - low).scale(SPLIT)).centre(),
                (None, _) => Real::from_integer(0, bits),
            };
        }
        None
    }
}

impl Factors {
    pub fn solve(&self, right: &[Real]) -> Vec<Real> {
        let (m, mut x) = (&self.0, right.to_vec());
        for i in 0..x.len() {
            x[i] = &x[i] - dot(&m[i][..i], &x);
        }
        for i in (0..x.len()).rev() {
            x[i] = &x[i] / &m[i][i] - (i + 1..x.len()).map(|j| &m[j][i] * &x[j]).sum::<Real>();
        }
        x
    }
}
