//! The resonance condition of the ladder, in the unknowns sᵢ = n²cᵢ/c.

use faer::{Mat, Side};
use loopsmith_math::algebra::polynomial::{Polynomial, determinant};
use loopsmith_math::error::InputError;
use loopsmith_math::interval::{ComplexInterval, Endpoint, Interval};
use loopsmith_math::system::homotopy::{Equations, Linearised};
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Reciprocal;

use super::placement::{Eigenvalue, Placement};

/// The harmonics αᵢ of 1/√(ℓc) at which a generator of as many stages resonates.
///
/// The parasitic capacitors cᵢ = c/fᵢ must give BF the eigenvalues αᵢ² − 1. B is tridiagonal
/// (−1, 2, −1), with (n + 1)/n as its last entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Harmonics(Vec<u32>);

impl Harmonics {
    /// The most stages.
    pub const MOST_STAGES: usize = 16;
    /// The highest harmonic. Far above it, double precision cannot simulate the circuit.
    pub const HIGHEST: u32 = 100_000;

    /// 2, 4, …, 2n.
    ///
    /// # Errors
    /// If there are no stages, or more than [`Self::MOST_STAGES`].
    pub fn lowest(stages: usize) -> Result<Self, InputError> {
        Self::check_stages(stages)?;
        Ok(Self((1..=stages as u32).map(|k| 2 * k).collect()))
    }

    /// These harmonics, in any order.
    ///
    /// # Errors
    /// With the reason, if one is odd, repeated, not positive or too high, or there are too many.
    pub fn new(harmonics: &[i64]) -> Result<Self, InputError> {
        Self::check_stages(harmonics.len())?;
        for (index, &harmonic) in harmonics.iter().enumerate() {
            let (fault, reason) = if harmonic <= 0 {
                ("is not positive".into(), "a harmonic is a multiple of the frequency 1/sqrt(lc)")
            } else if harmonic > i64::from(Self::HIGHEST) {
                (format!("is past the limit of {}", Self::HIGHEST), "the lowest are 2, 4, 6, …")
            } else if harmonic % 2 == 1 {
                (
                    "is odd".into(),
                    "only an even one is back at its start when the fundamental has made half a cycle",
                )
            } else if harmonics[..index].contains(&harmonic) {
                ("is repeated".into(), "a ladder's resonant frequencies are always distinct")
            } else {
                continue;
            };
            return Err(
                InputError::new(format!("the harmonic {harmonic} {fault}")).with_help(reason)
            );
        }
        let mut rising: Vec<u32> = harmonics.iter().map(|&harmonic| harmonic as u32).collect();
        rising.sort_unstable();
        Ok(Self(rising))
    }

    fn check_stages(stages: usize) -> Result<(), InputError> {
        if (1..=Self::MOST_STAGES).contains(&stages) {
            return Ok(());
        }
        Err(InputError::new(format!(
            "the number of stages must be from 1 to the limit of {}, not {stages}",
            Self::MOST_STAGES
        )))
    }

    /// The harmonics, rising.
    pub fn values(&self) -> &[u32] {
        &self.0
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.0.len()
    }

    pub(super) fn eigenvalues(&self) -> impl Iterator<Item = i64> {
        self.0.iter().map(|&harmonic| i64::from(harmonic).pow(2) - 1)
    }

    /// n²B, so that the eigenvalues are those of its product with diag(1/sᵢ).
    fn entry(&self, i: usize, j: usize) -> i64 {
        let n = self.stages() as i64;
        match i.abs_diff(j) {
            0 if i + 1 == self.stages() => n * (n + 1),
            0 => 2 * n * n,
            1 => -n * n,
            _ => 0,
        }
    }

    fn matrix<T>(&self, number: impl Fn(i64) -> T) -> Vec<Vec<T>> {
        let all = 0..self.stages();
        all.clone().map(|i| all.clone().map(|j| number(self.entry(i, j))).collect()).collect()
    }

    /// The problem whose solutions are the 1/sᵢ.
    pub(super) fn placement(&self) -> Result<Placement, InputError> {
        let eigenvalues: Vec<Eigenvalue> =
            self.eigenvalues().map(|l| Rational::from(l).into()).collect();
        Placement::new(&self.matrix(Rational::from), &eigenvalues)
    }

    /// Equations of degrees 1 to n in the sᵢ: det(n²B − λS) = det(n²B) · Π (1 − λ/λⱼ) for all λ.
    pub(super) fn polynomials(&self) -> Vec<Polynomial> {
        let n = self.stages();
        let lambda = Polynomial::variable(n);
        let mut pencil = self.matrix(Polynomial::constant);
        let at_zero = determinant(&pencil);
        (0..n).for_each(|i| pencil[i][i] -= &lambda * Polynomial::variable(i));
        let factor = |l: i64| Polynomial::one() - lambda.scale(&Rational::from(l).reciprocal());
        let target = at_zero * self.eigenvalues().map(factor).product::<Polynomial>();
        (determinant(&pencil) - target).coefficients(n).split_off(1)
    }

    /// The rising eigenvalues of the symmetric √F·B·√F, and the squares of its unit eigenvectors'
    /// entries, one vector in each column.
    pub(super) fn modes(&self, scaled: &[f64]) -> Option<(Vec<f64>, Mat<f64>)> {
        let n = self.stages();
        let symmetric =
            Mat::from_fn(n, n, |i, j| self.entry(i, j) as f64 / (scaled[i] * scaled[j]).sqrt());
        let eigen =
            symmetric.is_all_finite().then(|| symmetric.self_adjoint_eigen(Side::Lower))?.ok()?;
        let values = (0..n).map(|j| eigen.S()[j]).collect();
        Some((values, Mat::from_fn(n, n, |i, j| eigen.U()[(i, j)].powi(2))))
    }

    /// The largest 1/|wᵀv| over the unit left and right eigenvectors of BF, which are F^(±1/2)
    /// times those of the symmetric form.
    pub(super) fn condition(&self, scaled: &[f64]) -> f64 {
        let Some((_, shares)) = self.modes(scaled) else { return f64::NAN };
        let mean = |j, power| {
            scaled.iter().enumerate().map(|(i, s)| shares[(i, j)] * s.powi(power)).sum::<f64>()
        };
        (0..scaled.len()).map(|j| (mean(j, 1) * mean(j, -1)).sqrt()).fold(1.0, f64::max)
    }
}

/// det(λⱼS/n² − B) = 0 for each j, by the three-term recurrence, which needs no 2ⁿ terms.
impl Equations for Harmonics {
    fn on_boxes<T: Endpoint>(
        &self,
        bits: u64,
    ) -> impl Fn(&[ComplexInterval<T>]) -> Linearised<T> + Sync {
        let n = self.stages();
        let over = |value: i64| {
            Interval::<T>::from_rational(&Rational::from_signeds(value, (n * n) as i64), bits)
        };
        let slopes: Vec<_> = self.eigenvalues().map(over).collect();
        let diagonal: Vec<ComplexInterval<T>> =
            (0..n).map(|i| over(self.entry(i, i)).into()).collect();
        move |scaled| {
            let equation = |slope: &Interval<T>| {
                let entries = scaled.iter().zip(&diagonal).map(|(s, b)| s.scale(slope) - b);
                let (leading, trailing) = (minors(entries.clone()), minors(entries.rev()));
                let partial = |i: usize| (&leading[i] * &trailing[n - 1 - i]).scale(slope);
                (leading[n].clone(), (0..n).map(partial).collect())
            };
            let (values, jacobian) = slopes.iter().map(equation).unzip();
            Linearised { values, jacobian }
        }
    }
}

/// The leading minors, from size 0, of the tridiagonal matrix with ones beside this diagonal.
fn minors<T: Endpoint>(
    diagonal: impl Iterator<Item = ComplexInterval<T>>,
) -> Vec<ComplexInterval<T>> {
    let mut minors = vec![ComplexInterval::zero(), ComplexInterval::one()];
    for (i, entry) in diagonal.enumerate() {
        minors.push(entry * &minors[i + 1] - &minors[i]);
    }
    minors.split_off(1)
}

/// Digits of a design's enclosures: more than a double holds.
pub(super) const DIGITS: u32 = 20;
