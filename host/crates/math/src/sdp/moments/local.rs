//! Local minimisation: an augmented Lagrangian, and then Newton's method on the active constraints.

use super::Program;
use super::frame::float;
use crate::algebra::polynomial::Polynomial;
use crate::dense;
use crate::dense::Matrix;

/// Updates of the multipliers, and Newton steps for each.
const ROUNDS: usize = 14;
const STEPS: usize = 120;
/// Newton steps on the optimality conditions. A degenerate constraint halves the error in each.
const FINAL_STEPS: usize = 40;
/// The first weight of the penalty, high enough to keep a search near its start.
const FIRST_PENALTY: f64 = 1e3;
const LAST_PENALTY: f64 = 1e12;
/// The violation at which the penalty hands over to the optimality conditions.
const HAND_OVER: f64 = 1e-9;
/// The most that a constraint of size 1 may be violated at a feasible point.
const FEASIBLE: f64 = 1e-11;
/// Eigenvalues this far below the largest are rounding.
const FLAT: f64 = 1e-14;
/// A search that gets this far from the centre has escaped.
const ESCAPED: f64 = 1e9;

/// A polynomial in floating point: each term's coefficient, and its variables with their powers.
#[derive(Clone)]
pub(super) struct Terms(Vec<(f64, Vec<(usize, i32)>)>);

impl Terms {
    pub fn of(polynomial: &Polynomial) -> Self {
        let terms = polynomial.terms().map(|(monomial, value)| {
            (float(value), monomial.powers().map(|(i, power)| (i, power as i32)).collect())
        });
        Self(terms.collect())
    }

    /// The value, and the sum of the terms' magnitudes, to which its rounding is proportional.
    pub fn value_and_size(&self, z: &[f64]) -> (f64, f64) {
        let (mut value, mut size) = (0.0, 0.0);
        for (factor, powers) in &self.0 {
            let term = powers.iter().fold(*factor, |term, &(i, power)| term * z[i].powi(power));
            (value, size) = (value + term, size + term.abs());
        }
        (value, size)
    }

    fn value(&self, z: &[f64]) -> f64 {
        self.value_and_size(z).0
    }

    /// Returns the gradient, and adds `weight` times the Hessian to the corner of `hessian`.
    fn derivatives(&self, z: &[f64], weight: f64, hessian: &mut Matrix) -> Vec<f64> {
        let mut gradient = vec![0.0; z.len()];
        for (factor, powers) in &self.0 {
            let derivative = |by: &[usize]| {
                powers.iter().fold(*factor, |mut term, &(i, mut power)| {
                    for _ in by.iter().filter(|variable| **variable == i) {
                        (term, power) = (term * f64::from(power), (power - 1).max(0));
                    }
                    term * z[i].powi(power)
                })
            };
            for &(i, _) in powers {
                gradient[i] += derivative(&[i]);
                powers.iter().for_each(|&(j, _)| hessian[(i, j)] += weight * derivative(&[i, j]));
            }
        }
        gradient
    }
}

/// A program in floating point.
#[derive(Clone)]
pub(super) struct Local {
    pub objective: Terms,
    /// Each with whether it is an equality.
    pub constraints: Vec<(Terms, bool)>,
}

/// Where a search ended.
pub(super) struct Stop {
    pub z: Vec<f64>,
    /// Whether it came to rest, as opposed to running out of steps.
    pub settled: bool,
}

/// `−M⁻¹v` on the eigenvalues that are not rounding, each passed through `adjust`.
fn newton_step(matrix: &Matrix, vector: &[f64], adjust: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let (values, vectors) = matrix.eigen();
    let floor = (FLAT * dense::largest(&values)).max(f64::MIN_POSITIVE.sqrt().sqrt());
    let mut shares = vectors.apply_transpose(vector);
    shares.iter_mut().zip(values).for_each(|(share, value)| *share /= -adjust(value, floor));
    vectors.apply(&shares)
}

impl Local {
    pub fn of(program: &Program) -> Self {
        let inequalities = program.inequalities.iter().map(|g| (Terms::of(g), false));
        let equalities = program.equalities.iter().map(|h| (Terms::of(h), true));
        let constraints = inequalities.chain(equalities).collect();
        Self { objective: Terms::of(&program.objective), constraints }
    }

    /// The same program with one more equality, `z[variable] = value`.
    pub fn pinned(&self, variable: usize, value: f64) -> Self {
        let mut pinned = self.clone();
        pinned.constraints.push((Terms(vec![(1.0, vec![(variable, 1)]), (-value, vec![])]), true));
        pinned
    }

    /// The largest violation of a constraint, beyond the rounding of its terms.
    pub fn violation(&self, z: &[f64]) -> f64 {
        let violation = |(terms, equality): &(Terms, bool)| {
            let (value, size) = terms.value_and_size(z);
            (if *equality { value.abs() } else { -value }) - 16.0 * f64::EPSILON * size
        };
        self.constraints.iter().map(violation).fold(0.0, f64::max)
    }

    pub fn is_feasible(&self, z: &[f64]) -> bool {
        z.iter().all(|entry| entry.abs() < ESCAPED) && self.violation(z) <= FEASIBLE
    }

    /// The multipliers that the penalty implies at `z`; zero for a slack inequality.
    fn forces(&self, z: &[f64], multipliers: &[f64], penalty: f64) -> Vec<f64> {
        let force = |((terms, equality), multiplier): (&(Terms, bool), &f64)| {
            let force = multiplier - penalty * terms.value(z);
            if *equality { force } else { force.max(0.0) }
        };
        self.constraints.iter().zip(multipliers).map(force).collect()
    }

    /// Descends from `z` to a local minimiser.
    pub fn descend(&self, mut z: Vec<f64>) -> Stop {
        let (mut multipliers, mut penalty) = (vec![0.0; self.constraints.len()], FIRST_PENALTY);
        let (mut settled, mut before) = (false, f64::INFINITY);
        for _ in 0..ROUNDS {
            let start = z.clone();
            settled = self.descend_penalised(&mut z, &multipliers, penalty);
            // An objective that falls steeply beyond a constraint outruns a light penalty.
            if !settled
                && penalty < LAST_PENALTY
                && self.violation(&z) > self.violation(&start).max(1.0)
            {
                (z, penalty) = (start, (FIRST_PENALTY * penalty).min(LAST_PENALTY));
                continue;
            }
            let forces = self.forces(&z, &multipliers, penalty);
            let moves =
                forces.iter().zip(&multipliers).map(|(new, old)| (new - old).abs() / penalty);
            let error = moves.fold(0.0, f64::max);
            multipliers = forces;
            if error <= HAND_OVER || !z.iter().all(|entry| entry.abs() < ESCAPED) {
                break;
            }
            if error > 0.1 * before {
                penalty = (30.0 * penalty).min(LAST_PENALTY);
            }
            before = error;
        }
        let sharp = self.solve_conditions(z.clone(), &multipliers);
        Stop { z: if self.is_feasible(&sharp) { sharp } else { z }, settled }
    }

    /// Damped Newton steps on the augmented Lagrangian. Returns whether they came to rest.
    fn descend_penalised(&self, z: &mut Vec<f64>, multipliers: &[f64], penalty: f64) -> bool {
        let n = z.len();
        let merit = |z: &[f64]| {
            let forces = self.forces(z, multipliers, penalty);
            self.objective.value(z) + dense::dot(&forces, &forces) / (2.0 * penalty)
        };
        for _ in 0..STEPS {
            let mut hessian = Matrix::zeros(n, n);
            let mut gradient = self.objective.derivatives(z, 1.0, &mut hessian);
            let forces = self.forces(z, multipliers, penalty);
            for ((terms, equality), force) in self.constraints.iter().zip(forces) {
                if *equality || force > 0.0 {
                    let normal = terms.derivatives(z, -force, &mut hessian);
                    dense::add_scaled(&mut gradient, -force, &normal);
                    for j in 0..n {
                        dense::add_scaled(hessian.column_mut(j), penalty * normal[j], &normal);
                    }
                }
            }
            let step = newton_step(&hessian, &gradient, |value, floor| value.abs().max(floor));
            let (reach, level) = (1.0 + dense::largest(z), merit(z));
            let longest = (reach / dense::largest(&step)).min(1.0);
            let shares = std::iter::successors(Some(longest), |share| Some(0.4 * share)).take(40);
            let lower =
                shares.map(|share| (0..n).map(|i| z[i] + share * step[i]).collect::<Vec<_>>());
            match { lower }.find(|moved| merit(moved) < level) {
                Some(moved) if dense::largest(&moved) < ESCAPED => *z = moved,
                Some(_) => return false,
                None => return true,
            }
        }
        false
    }

    /// Newton's method on the gradient and the active constraints, while its steps shrink. Values
    /// alone place a minimiser to half the digits; this gives the rest.
    fn solve_conditions(&self, mut z: Vec<f64>, multipliers: &[f64]) -> Vec<f64> {
        /// A longer step would leave the minimiser that the descent found.
        const LONGEST: f64 = 1e-3;
        let active = self.constraints.iter().zip(multipliers);
        let (active, mut forces): (Vec<&Terms>, Vec<f64>) = (active)
            .filter(|((_, equality), force)| *equality || **force > 0.0)
            .map(|((terms, _), force)| (terms, *force))
            .unzip();
        let (n, mut before) = (z.len(), LONGEST * (1.0 + dense::largest(&z)));
        for _ in 0..FINAL_STEPS {
            let mut system = Matrix::zeros(n + active.len(), n + active.len());
            let mut residual = self.objective.derivatives(&z, 1.0, &mut system);
            let mut lengths = Vec::new();
            for (k, (terms, force)) in active.iter().zip(&forces).enumerate() {
                let normal = terms.derivatives(&z, -force, &mut system);
                dense::add_scaled(&mut residual, -force, &normal);
                let length = dense::norm(&normal).max(f64::MIN_POSITIVE.sqrt());
                (0..n).for_each(|i| system[(n + k, i)] = normal[i] / length);
                residual.push(terms.value(&z) / length);
                lengths.push(length);
            }
            let keep = |value: f64, floor| if value.abs() > floor { value } else { f64::INFINITY };
            let step = newton_step(&system, &residual, keep);
            let length = dense::norm(&step[..n]);
            if length.is_nan() || length >= before {
                break;
            }
            before = length;
            dense::add_scaled(&mut z, 1.0, &step);
            (0..forces.len()).for_each(|k| forces[k] -= step[n + k] / lengths[k]);
        }
        z
    }
}
