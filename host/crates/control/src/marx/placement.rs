//! Every real diagonal F for which BF has given eigenvalues.
//!
//! The coefficients of the characteristic polynomial give n equations, of degrees 1 to n: the sum
//! over all sets S of k indices of det(B_S) · Π_S fᵢ is the k-th symmetric function of the
//! eigenvalues. So at most n! solutions are isolated.

use loopsmith_math::algebra::polynomial::{Monomial, Polynomial, determinant};
use loopsmith_math::error::InputError;
use loopsmith_math::interval::{Enclosure, Interval};
use loopsmith_math::progress::Progress;
use loopsmith_math::system::{Effort, SolutionSet, System, TrackedRoots};
use malachite::Rational;
use malachite::base::num::basic::traits::Zero;
use num_complex::Complex64;

/// Each eigenvalue of the start system is at least this many times the one before.
const START_RATIO: f64 = 1.15;

/// A way to list all solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// The fastest that proves the list complete.
    Auto,
    /// Exactly, by a Gröbner basis and the rational univariate representation.
    Rur,
    /// By following n! paths, and proving each end.
    Homotopy,
}

impl Solver {
    /// The largest matrix that it takes.
    pub fn most_rows(self) -> usize {
        if self == Self::Rur { 6 } else { 9 }
    }
}

/// A complex number with exact parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Eigenvalue {
    /// The real part.
    pub re: Rational,
    /// The imaginary part.
    pub im: Rational,
}

impl From<Rational> for Eigenvalue {
    fn from(re: Rational) -> Self {
        Self { re, im: Rational::ZERO }
    }
}

/// The solutions of a [`Placement`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagonals {
    /// The solver that gave them; never [`Solver::Auto`].
    pub solver: Solver,
    /// The number of distinct complex solutions that were proved; none if there are infinitely many.
    pub complex_count: Option<usize>,
    /// Whether `real` is proved to list every real solution.
    pub complete: bool,
    /// Real solutions, each as the diagonal of F.
    pub real: Vec<Vec<Enclosure>>,
}

/// A matrix B and the eigenvalues that BF should have.
#[derive(Clone, Debug)]
pub struct Placement {
    system: System,
    /// The sizes of B's diagonal entries and of the eigenvalues, which set the solutions' scale.
    diagonal: Vec<f64>,
    moduli: Vec<f64>,
}

impl Placement {
    /// The problem for the matrix with these rows.
    ///
    /// # Errors
    /// If the matrix is empty, too large or not square, the eigenvalues are not one for each row, or
    /// a complex one lacks its conjugate.
    pub fn new(matrix: &[Vec<Rational>], eigenvalues: &[Eigenvalue]) -> Result<Self, InputError> {
        let n = matrix.len();
        if n == 0 || matrix.iter().any(|row| row.len() != n) {
            return Err(InputError::new("the matrix must be square"));
        }
        Self::check_rows(n)?;
        if eigenvalues.len() != n {
            let given = eigenvalues.len();
            return Err(InputError::new(format!(
                "a matrix of {n} rows has {n} eigenvalues, not {given}"
            )));
        }
        let size = |x: &Rational| Interval::<f64>::from_rational(x, 0).magnitude().abs();
        Ok(Self {
            system: System::new(equations(matrix, eigenvalues)?, n)?,
            diagonal: (0..n).map(|i| size(&matrix[i][i])).collect(),
            moduli: eigenvalues.iter().map(|z| size(&z.re).hypot(size(&z.im))).collect(),
        })
    }

    #[doc(hidden)]
    pub fn check_rows(n: usize) -> Result<(), InputError> {
        match Solver::Auto.most_rows() {
            most if n <= most => Ok(()),
            most => {
                Err(InputError::new(format!("the matrix has {n} rows, past the limit of {most}")))
            }
        }
    }

    /// The equations in the diagonal of F.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The real solutions, each proved and enclosed to `digits` digits.
    ///
    /// # Errors
    /// If the matrix is too large for the solver, or the work is cancelled.
    pub fn solve(
        &self,
        solver: Solver,
        digits: u32,
        progress: &dyn Progress,
    ) -> Result<Diagonals, InputError> {
        let n = self.system.variables();
        if n > solver.most_rows() {
            return Err(InputError::new(format!(
                "the exact method is limited to size {}",
                solver.most_rows()
            ))
            .with_help("the homotopy goes further, and proves its results too"));
        }
        let may_be_exact = solver != Solver::Homotopy && n <= Solver::Rur.most_rows();
        // With every principal minor and the determinant's target not zero, no path goes astray.
        let terms: usize = self.system.equations().iter().map(Polynomial::term_count).sum();
        let generic = terms == (1 << n) - 1 + n;
        if !may_be_exact || (solver == Solver::Auto && generic) {
            let roots = self.track(progress)?;
            if roots.is_complete() || !may_be_exact {
                return Ok(Diagonals {
                    solver: Solver::Homotopy,
                    complex_count: Some(roots.complex_count()),
                    complete: roots.is_complete(),
                    real: roots.real_solutions(digits, progress)?,
                });
            }
        }
        let (complex_count, real) = match self.system.solve(Effort::Prove, progress)? {
            SolutionSet::Empty => (Some(0), Vec::new()),
            SolutionSet::Infinite => (None, Vec::new()),
            SolutionSet::Finite(rur) => {
                (Some(rur.complex_count()), rur.real_solutions(digits, progress)?)
            }
        };
        Ok(Diagonals {
            solver: Solver::Rur,
            complex_count,
            complete: complex_count.is_some(),
            real,
        })
    }

    /// Starts from a diagonal B, whose solutions are the permutations of the eigenvalues.
    fn track(&self, progress: &dyn Progress) -> Result<TrackedRoots, InputError> {
        let n = self.diagonal.len();
        if let Some(k) = self.system.equations().iter().position(Polynomial::is_zero) {
            return Err(InputError::new(format!(
                "no solution is isolated, as every principal minor of size {} is zero",
                k + 1
            ))
            .with_help("the homotopy finds isolated solutions only"));
        }
        if self.system.equations().iter().zip(1..).any(|(equation, k)| equation.total_degree() != k)
        {
            return Ok(self.system.track(progress)?);
        }
        let usable = |size: &f64| if (1e-100..1e100).contains(size) { *size } else { 1.0 };
        let diagonal: Vec<f64> = self.diagonal.iter().map(usable).collect();
        let mut moduli: Vec<f64> = self.moduli.iter().map(usable).collect();
        moduli.sort_by(f64::total_cmp);
        (1..n).for_each(|i| moduli[i] = moduli[i].max(START_RATIO * moduli[i - 1]));
        let exact = |x: f64| Rational::try_from(x).expect("the sizes are finite");
        let row = |i| (0..n).map(|j| exact(if i == j { diagonal[i] } else { 0.0 })).collect();
        let eigenvalues: Vec<Eigenvalue> = moduli.iter().map(|&size| exact(size).into()).collect();
        let start = equations(&(0..n).map(row).collect::<Vec<_>>(), &eigenvalues)?;
        let permutation = |mut number: u64| {
            let mut left = moduli.clone();
            let take = |entry: &f64| {
                let choices = left.len() as u64;
                let eigenvalue = left.swap_remove((number % choices) as usize);
                number /= choices;
                Complex64::from(eigenvalue / entry)
            };
            diagonal.iter().map(take).collect()
        };
        Ok(self.system.track_from(&start, &permutation, progress)?)
    }
}

fn equations(
    matrix: &[Vec<Rational>],
    eigenvalues: &[Eigenvalue],
) -> Result<Vec<Polynomial>, InputError> {
    let n = matrix.len();
    let mut terms = vec![Vec::new(); n];
    for set in 1..1u32 << n {
        let members: Vec<usize> = (0..n).filter(|i| set >> i & 1 == 1).collect();
        let row = |&i: &usize| members.iter().map(|&j| matrix[i][j].clone().into()).collect();
        let minor = determinant(&members.iter().map(row).collect::<Vec<_>>());
        let product = Monomial::new((0..n).map(|i| set >> i & 1).collect::<Vec<_>>());
        terms[members.len() - 1].push((product, minor.leading_coefficient()));
    }
    let symmetric = symmetric_functions(eigenvalues)?;
    let equation = |(terms, k)| {
        Polynomial::from_terms(terms)
            - Polynomial::from(symmetric.coefficient(&Monomial::power(0, k)))
    };
    Ok(terms.into_iter().zip(1..).map(equation).collect())
}

/// Π (1 + λx).
fn symmetric_functions(eigenvalues: &[Eigenvalue]) -> Result<Polynomial, InputError> {
    let mut product = Polynomial::one();
    for Eigenvalue { re, im } in eigenvalues {
        let count =
            |im: &Rational| eigenvalues.iter().filter(|z| z.re == *re && z.im == *im).count();
        if count(im) != count(&-im) {
            return Err(InputError::new("a complex eigenvalue lacks its conjugate")
                .with_help("those of a real matrix come in pairs, such as -1+2i, -1-2i"));
        }
        if *im == 0 {
            product *= Polynomial::univariate(0, [1.into(), re.clone()]);
        } else if *im > 0 {
            product *= Polynomial::univariate(0, [1.into(), re << 1u32, re * re + im * im]);
        }
    }
    Ok(product)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use loopsmith_math::interval::Enclosure;
    use loopsmith_math::progress::Silent;
    use loopsmith_math::soak::seeds;
    use malachite::Rational;
    use malachite::base::num::arithmetic::traits::Pow;

    use super::{Eigenvalue, Placement, Solver};

    /// B = S·Λ·S⁻¹·F⁻¹, with S a product of random shears.
    fn planted(rng: &mut Rng, eigenvalues: &[Rational], f: &[Rational]) -> Vec<Vec<Rational>> {
        let n = f.len();
        let mut matrix = vec![vec![Rational::from(0); n]; n];
        (0..n).for_each(|i| matrix[i][i] = eigenvalues[i].clone());
        for _ in 0..3 * n {
            let i = rng.usize(..n);
            let (j, factor) = ((i + rng.usize(1..n)) % n, Rational::from(rng.i32(-1..=1)));
            (0..n).for_each(|k| matrix[i][k] = &matrix[i][k] + &factor * &matrix[j][k]);
            (0..n).for_each(|k| matrix[k][j] = &matrix[k][j] - &factor * &matrix[k][i]);
        }
        matrix.iter().map(|row| row.iter().zip(f).map(|(entry, f)| entry / f).collect()).collect()
    }

    #[test]
    fn soak_a_planted_diagonal_is_found_again_in_any_units() {
        for seed in seeds(45) {
            let (mut rng, n) = (Rng::with_seed(seed), 2 + seed as usize % 3);
            let spread = rng.choice([0, 1, 5]).unwrap();
            let mut unit = || Rational::from(10).pow(rng.i64(-3 * spread..=4 * spread));
            let units: Vec<Rational> = (0..=n).map(|_| unit()).collect();
            let values: Vec<_> =
                (0..n).map(|i| Rational::from(7 * i + rng.usize(1..7)) * &units[n]).collect();
            let f: Vec<_> =
                (0..n).map(|i| Rational::from(2 * rng.i32(-4..4) + 1) * &units[i]).collect();
            let eigenvalues: Vec<Eigenvalue> = values.iter().cloned().map(Into::into).collect();
            let problem = Placement::new(&planted(&mut rng, &values, &f), &eigenvalues).unwrap();
            let [exact, auto] = [Solver::Rur, Solver::Auto].map(|solver| {
                let found = problem.solve(solver, 20, &Silent).unwrap();
                let holds = |(x, f): (&Enclosure, &Rational)| {
                    x.bounds().is_some_and(|(lo, hi)| lo <= f && f <= hi)
                };
                let hits = found.real.iter().filter(|diagonal| diagonal.iter().zip(&f).all(holds));
                let finite = found.complex_count.is_some();
                assert!(
                    found.complete == finite && hits.count() == usize::from(finite),
                    "seed {seed}"
                );
                (found.complex_count, found.real.len())
            });
            assert_eq!(exact, auto, "seed {seed}");
        }
    }
}
