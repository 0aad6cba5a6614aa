//! The design at one point in multiple precision, with a proof of γ_opt.
//!
//! It shares no code with the chip's solvers, so it also serves as the reference for them.

use loopsmith_math::dense::Matrix;
use loopsmith_math::error::InputError;
use loopsmith_math::interval::bits_for_digits;
use loopsmith_math::number::nearest;
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;
use malachite::{Float, Rational};

use super::numerical::{self, PointDesign, Solved};
use super::riccati::{self, Enclosed};
use super::wide::{Wide, number};
use crate::model::enclose;
use crate::model::multivariable::{Design, Formulas, Linear, System};
use crate::synthesis::certified::{LEAST_DIGITS, check_request, chosen_slack, not_above};
use crate::synthesis::pencil::{Pencil, Real, power_of_two};

/// The bits beyond those of the answer that are tried, before a design is taken to have no controller.
const EXTRA_BITS: [u64; 3] = [112, 384, 1024];
/// The most digits times the square of the order, which keeps a solution to seconds.
const MOST_WORK: u32 = 192_000;

/// The design at one point: γ_opt, proved, and the controller rounded to f64.
pub type Solution = crate::synthesis::Solution<PointDesign>;

/// The most digits that may be asked of this design.
pub fn most_digits(design: &Design) -> u32 {
    MOST_WORK / design.order().max(2).pow(2) as u32
}

/// The design at a point, with γ_opt enclosed to a relative width of 10⁻ᵈⁱᵍⁱᵗˢ.
///
/// # Errors
/// If there is no controller there, γ is not above γ_opt, or `digits` is past [`most_digits`].
pub fn solve(design: &Design, point: &[Rational], digits: u32) -> Result<Solution, InputError> {
    check_request(&design.symbols, point, digits, most_digits(design))?;
    let place = design.symbols.describe(&point.iter().map(nearest).collect::<Vec<_>>());
    let accuracy = bits_for_digits(digits.max(LEAST_DIGITS));
    match EXTRA_BITS.into_iter().find_map(|extra| attempt(design, point, accuracy, extra)) {
        Some((gamma_opt, rounded)) if rounded.central.is_some() => {
            Ok(Solution::new(&gamma_opt, &design.gamma, digits, rounded))
        }
        Some((_, rounded)) => Err(not_above(rounded.solved.gamma_opt, &place, &design.gamma_span)),
        None => Err(InputError::new(format!("no controller can be found {place}"))
            .at(design.plant.span.clone(), "with its weights")
            .with_help("a mode on or right of the imaginary axis is reached by no input or seen by no output, or an entry is undefined or beyond 1e300; narrow the ranges or change the units")),
    }
}

/// The design at a point to the last bit of f64, for a point that need not be in the box.
///
/// # Errors
/// As [`solve`].
pub fn reference(design: &Design, point: &[f64]) -> Result<PointDesign, InputError> {
    let exact: Vec<Rational> =
        point.iter().map(|value| Rational::try_from(*value).unwrap_or_default()).collect();
    solve(design, &exact, LEAST_DIGITS).map(|solution| solution.rounded)
}

/// γ_opt and the controller, if `extra` bits of precision are enough for `accuracy` bits of them.
fn attempt(
    design: &Design,
    point: &[Rational],
    accuracy: u64,
    extra: u64,
) -> Option<(Real, PointDesign)> {
    let bits = accuracy + extra;
    let parameters: Vec<Real> =
        point.iter().map(|value| Real::from_rational(value, bits)).collect();
    let values = design.symbols.enclose(&parameters, bits);
    let shaped = rounded_system(&design.shaped, &values, bits).filter(|it| it.states() > 0)?;
    // The states are in balanced units from here on. These are powers of two, so nothing is rounded.
    let units = numerical::units(&shaped);
    let (n, unit, one) = (units.len(), |i: usize| units[i], |_: usize| 1.0);
    let inverse = |i: usize| 1.0 / units[i];
    let balanced =
        |formulas: &Formulas, left: &dyn Fn(usize) -> f64, right: &dyn Fn(usize) -> f64| {
            Wide::from_fn(formulas.len(), formulas[0].len(), |i, j| {
                enclose(&formulas[i][j], &values, bits).convert(bits).scale(left(i)).scale(right(j))
            })
        };
    let a = balanced(&design.shaped.a, &inverse, &unit);
    let (b, c) =
        (balanced(&design.shaped.b, &inverse, &one), balanced(&design.shaped.c, &one, &unit));

    // Any shift will do that is not a pole.
    let shift = numerical::shift(&shaped.in_units(&units)).unwrap_or(std::f64::consts::E);
    let [near_a, near_b, near_c] = [&a, &b, &c].map(|matrix| matrix.middle(bits));
    let (reach, sight) = (near_b.times(&near_b.transpose()), near_c.transpose().times(&near_c));
    let [x, y] = riccati::by_doubling([&near_a, &reach, &sight], shift, bits)?;
    let dual = [&a, &c, &b].map(Wide::transpose);
    let (x, y) = rayon::join(
        || riccati::prove([&a, &b, &c], x, shift, extra),
        || riccati::prove(dual.each_ref(), y, shift, extra),
    );
    let is_sharp = |it: &Enclosed| {
        let allowed = it.centre.exact().norm() * power_of_two(-(accuracy as i64));
        it.radius.is_zero() || (&it.radius - allowed).is_negative()
    };
    let (x, y) = (x.filter(is_sharp)?, y.filter(is_sharp)?);
    let optimal = optimal_slack(&x, &y, accuracy, bits)?;

    let (x, y, slack) = (x.centre, y.centre, chosen_slack(&design.gamma, &optimal, bits));
    let round =
        |matrix: &Wide<Float>, left: &dyn Fn(usize) -> f64, right: &dyn Fn(usize) -> f64| {
            let matrix = rounded(matrix, accuracy)?;
            Some(Matrix::from_fn(matrix.rows, matrix.columns, |i, j| {
                matrix[(i, j)] * left(i) * right(j)
            }))
        };
    let mut central = None;
    if (&optimal - &slack).is_positive() {
        let slack = slack.midpoint();
        let pencil = Wide::diagonal(n, 1.0, bits)
            .minus(&y.times(&x).shifted(&number(1.0, bits)).scaled(&slack));
        let gain = pencil.inverse(bits).times(&y.times(&near_c.transpose()));
        let feedback = near_b.transpose().times(&x);
        let dynamics = near_a.minus(&near_b.times(&feedback)).minus(&gain.times(&near_c));
        central = Some(Linear {
            a: round(&dynamics, &unit, &inverse)?,
            b: round(&gain, &unit, &one)?,
            c: round(&feedback, &one, &inverse)?,
            d: shaped.d.transpose(),
        });
    }
    let gamma_opt = optimal.sqrt().recip();
    let weight = |diagonal| rounded_system(&System::diagonal(diagonal), &values, bits);
    let (control, filter) = (round(&x, &inverse, &inverse)?, round(&y, &unit, &unit)?);
    let solved =
        Solved { shaped, control, filter, gamma_opt: gamma_opt.to_f64().midpoint(), units, shift };
    Some((
        gamma_opt,
        PointDesign { solved, pre: weight(&design.pre)?, post: weight(&design.post)?, central },
    ))
}

/// Encloses γ_opt⁻² = 1/(1 + λmax(XY)).
///
/// Y may be singular, so a little is added to it to find an R with R Rᵀ near Y. By Weyl's inequality,
/// and since X ≥ 0, λmax(XY) is within ‖X‖·‖Y − RRᵀ‖ of λmax(RᵀXR).
fn optimal_slack(x: &Enclosed, y: &Enclosed, accuracy: u64, bits: u64) -> Option<Real> {
    /// The addition is this many bits above the rounding of the factor.
    const CLEAR: i64 = 12;
    let (near_x, near_y, n) = (x.centre.exact(), y.centre.exact(), x.centre.rows());
    let little = &y.radius
        + (near_y.norm() + power_of_two(-(bits as i64))) * power_of_two(CLEAR - bits as i64);
    let root = y.centre.clone().shifted(&little.hi()).cholesky(bits)?.exact();
    let from_y = (root.times(&root.transpose()).minus(&near_y).norm() + &y.radius)
        * (near_x.norm() + &x.radius);
    let error = from_y + root.norm().square() * &x.radius;
    let one = Real::from_integer(1, bits).inflate(error.is_bounded().then(|| error.hi())?);
    let hermite = root.transpose().times(&near_x).times(&root).symmetric().shifted(&one);
    let guess = rounded(&hermite.middle(bits), accuracy)?.eigenvalues().last()?.recip();
    let pencil = Pencil { hermite: hermite.0, difference: Wide::diagonal(n, 1.0, bits).exact().0 };
    pencil.least_singular(Some(guess).filter(|it| it.is_finite())?, accuracy, bits)
}

/// To the nearest f64, with 0 for what is more than `accuracy` bits below the largest entry.
fn rounded(matrix: &Wide<Float>, accuracy: u64) -> Option<Matrix> {
    let floor = matrix.exponent()? - accuracy as i64;
    let near = Matrix::from_fn(matrix.rows(), matrix.columns(), |i, j| match &matrix[(i, j)] {
        entry if entry.get_exponent().is_none_or(|size| i64::from(size) < floor) => 0.0,
        entry => f64::rounding_from(entry, RoundingMode::Nearest).0,
    });
    near.data.iter().all(|entry| entry.is_finite()).then_some(near)
}

/// A system at a point, with each entry rounded once.
fn rounded_system(system: &System, values: &[Real], bits: u64) -> Option<Linear> {
    let matrix = |formulas: &Formulas, columns: usize| {
        let matrix = Matrix::from_fn(formulas.len(), columns, |i, j| {
            match enclose(&formulas[i][j], values, bits) {
                entry if !entry.is_bounded() => f64::NAN,
                entry if entry.contains_zero() => 0.0,
                entry => f64::rounding_from(&entry.midpoint(), RoundingMode::Nearest).0,
            }
        });
        matrix.data.iter().all(|entry| entry.is_finite()).then_some(matrix)
    };
    let (n, m) = (system.states(), system.inputs());
    Some(Linear {
        a: matrix(&system.a, n)?,
        b: matrix(&system.b, m)?,
        c: matrix(&system.c, n)?,
        d: matrix(&system.d, m)?,
    })
}

#[cfg(test)]
mod tests {
    use loopsmith_math::algebra::polynomial::RationalFunction;
    use num_complex::Complex64;

    use super::*;
    use crate::model::Gamma;
    use crate::weights::multivariable::parse;

    fn with_shaped(a: Vec<Vec<i32>>, b: Vec<Vec<i32>>, c: Vec<Vec<i32>>) -> Design {
        let plant = "inputs = ['u', 'v']\noutputs = ['x', 'y']\na = '[0, 0; 0, 0]'\nb = '[1, 0; 0, 1]'\nc = '[1, 0; 0, 1]'";
        let d = vec![vec![0; b[0].len()]; c.len()];
        let [a, b, c, d] =
            [a, b, c, d].map(|rows| Wide(rows).map(|it| RationalFunction::constant(*it)).0);
        Design {
            shaped: System { a, b, c, d },
            ..parse(&format!("[plant]\n{plant}\n[controller]")).unwrap()
        }
    }

    /// Two integrators, with a mode at `hidden` that no input reaches and one that no output sees.
    fn integrators(hidden: [i32; 2]) -> Design {
        let a = vec![vec![0; 4], vec![0; 4], vec![0, 0, hidden[0], 0], vec![1, 0, 0, hidden[1]]];
        let b = vec![vec![3, 0], vec![0, 3], vec![0, 0], vec![1, 1]];
        with_shaped(a, b, vec![vec![1, 0, 1, 0], vec![0, 1, 2, 0]])
    }

    #[test]
    fn a_double_eigenvalue_with_stable_hidden_modes_is_the_root_of_two() {
        let gamma_opt = solve(&integrators([-1, -3]), &[], 500).unwrap().gamma_opt;
        let (lo, hi) = gamma_opt.bounds().unwrap();
        assert!(gamma_opt.has_digits(500) && lo * lo <= 2 && 2 <= hi * hi);
    }

    #[test]
    fn a_hidden_mode_that_is_not_stable_and_a_small_gamma_are_refused() {
        for hidden in [[0, -1], [-1, 0], [1, -1], [-1, 2]] {
            let error = solve(&integrators(hidden), &[], 15).unwrap_err().to_string();
            assert!(error.contains("no controller"), "{error}");
        }
        let design = Design {
            gamma: Gamma::Fixed(Rational::from_unsigneds(7_u8, 5)),
            ..integrators([-1, -1])
        };
        assert!(solve(&design, &[], 15).unwrap_err().to_string().contains("1.41421"));
    }

    #[test]
    fn random_plants_agree_with_f64_up_to_the_largest_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for (n, m, p) in [(1, 2, 2), (3, 1, 3), (5, 3, 2), (9, 2, 2), (24, 4, 4)] {
            let mut matrix = |rows: usize, columns: usize| -> Vec<Vec<i32>> {
                (0..rows).map(|_| (0..columns).map(|_| random.i32(-4..=4)).collect()).collect()
            };
            let mut a = matrix(n, n);
            (0..n).for_each(|i| a[i][i] -= 2 * n.isqrt() as i32);
            let design = with_shaped(a, matrix(n, m), matrix(p, n));
            let solution = solve(&design, &[], 30).unwrap();
            let rough = Solved::new(design.shaped.at(&[0.0])).unwrap();
            assert!(solution.gamma_opt.has_digits(30));
            assert!((rough.gamma_opt / solution.gamma_opt.approximate() - 1.0).abs() < 1e-9, "{n}");
            let [exact, rough] =
                [solution.rounded.central, rough.central(rough.slack(&design.gamma))]
                    .map(|central| central.unwrap().response(Complex64::I));
            assert!((&exact - &rough).norm_l2() < 1e-8 * exact.norm_l2(), "{n}");
        }
    }
}
