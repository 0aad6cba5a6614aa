//! Random programs with tiny coefficients, wide boxes and odd units, against answers found otherwise.

use fastrand::Rng;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Pow, Reciprocal};

use super::frame::{exact, float};
use super::{Minimum, Outcome, Program};
use crate::algebra::polynomial::Polynomial;
use crate::algebra::univariate::isolate_real_roots;
use crate::progress::Silent;
use crate::soak::seeds;

fn ten_to(power: i32) -> Rational {
    Rational::from(10).pow(i64::from(power))
}

fn signed(random: &mut Rng, size: Rational) -> Rational {
    if random.bool() { size } else { -size }
}

/// A monic polynomial in variable 0 with whole roots, of which one may be far out, and perhaps with
/// a tiny term added.
fn with_roots(random: &mut Rng, degree: usize) -> Polynomial {
    let x = Polynomial::variable(0);
    let mut roots: Vec<Rational> =
        (0..degree).map(|_| (random.i32(-6..=6) * random.i32(0..4).min(1)).into()).collect();
    if random.u8(..6) == 0 {
        roots[0] *= ten_to(random.i32(2..8));
    }
    let product: Polynomial = roots.into_iter().map(|root| &x - Polynomial::from(root)).product();
    let size = ten_to(random.i32(-15..-5)) * Rational::from(u8::from(random.bool()));
    product + x.pow(random.u32(..2)).scale(&signed(random, size))
}

/// The local minimisers of `f` in one variable where each constraint is at least zero, and perhaps
/// other feasible points, from exact real roots. Each comes with its value.
fn candidates(f: &Polynomial, constraints: &[Polynomial]) -> Vec<(Rational, f64)> {
    let dense = |p: &Polynomial| p.primitive_part().to_integer_polynomial(0).unwrap();
    let mut all = Vec::new();
    for p in constraints.iter().chain([&f.derivative(0)]) {
        for mut root in isolate_real_roots(&dense(p)) {
            let holds = |g: &Polynomial| {
                let sign = root.sign_of(&dense(g));
                let flipped =
                    (g.leading_coefficient() > 0) != (g.primitive_part().leading_coefficient() > 0);
                (if flipped { sign.reverse() } else { sign }).is_ge()
            };
            if constraints.iter().all(holds) {
                root.refine(300);
                all.push((f.evaluate(&[root.lo().clone()]), root.to_f64()));
            }
        }
    }
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-3 * a.abs().max(b.abs()).max(1.0)
}

/// Checks each claim against the least value and its points. Returns whether there was a claim.
fn check(found: &Minimum, truth: Option<(f64, Vec<Vec<f64>>)>, units: &[f64]) -> bool {
    let Some((least, points)) = truth else {
        assert!(found.best.is_none() && found.curve.is_none(), "nothing is feasible: {found:?}");
        return found.outcome == Outcome::Infeasible;
    };
    let context = format!("{least} at {points:?} in units of {units:?}: {found:?}");
    let allowed = 2e-6 * least.abs().max(1.0);
    assert!(
        !matches!(found.outcome, Outcome::Infeasible | Outcome::Unbounded | Outcome::Continuum),
        "{context}"
    );
    assert!(found.lower_bound.is_none_or(|bound| bound <= least + allowed), "{context}");
    assert!(found.best.as_ref().is_none_or(|best| best.0 >= least - allowed), "{context}");
    if found.is_global() {
        assert!(found.best.as_ref().unwrap().0 <= least + allowed, "{context}");
        let gap = least - found.lower_bound.unwrap();
        assert!(
            gap <= 0.1 * least.abs().max(1.0) || units.iter().any(|it| *it != 1.0),
            "{context}"
        );
    }
    if found.outcome == Outcome::Isolated {
        let listed = |point: &Vec<f64>| {
            let at = |x: &Vec<f64>| (0..x.len()).all(|i| is_near(x[i] * units[i], point[i]));
            found.minimizers.iter().any(at)
        };
        assert!(points.iter().all(listed), "{context}");
    }
    found.is_global()
}

/// Minimises the program with each variable in other units, and its inequalities in another order.
fn minimize_in_units(program: &Program, random: &mut Rng) -> (Minimum, Vec<f64>) {
    let spread = [0, 0, 3, 9][random.usize(..4)];
    let units: Vec<Rational> =
        (0..program.variables).map(|_| ten_to(random.i32(-spread..=spread))).collect();
    let lines: Vec<Polynomial> =
        units.iter().enumerate().map(|(i, unit)| Polynomial::variable(i).scale(unit)).collect();
    let mut program = program.map(|polynomial| polynomial.compose(&lines));
    for g in &mut program.inequalities {
        *g = g.scale(&ten_to(random.i32(-spread..=spread)));
    }
    random.shuffle(&mut program.inequalities);
    (program.minimize(None, &Silent).unwrap(), units.iter().map(float).collect())
}

/// `−reach ≤ x ≤ reach` for variable `i`, as two inequalities or as one.
fn bounds(random: &mut Rng, i: usize, reach: Rational) -> Vec<Polynomial> {
    let (x, reach) = (Polynomial::variable(i), Polynomial::from(reach));
    let sides = vec![&reach - &x, &reach + &x];
    if random.u8(..4) == 0 { vec![sides.into_iter().product()] } else { sides }
}

#[test]
fn soak_sums_over_separate_variables_agree_with_exact_roots() {
    let (mut cases, mut decided) = (0, 0);
    for seed in seeds(30) {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(1..4).min(2);
        let mut program = Program::new(n, Polynomial::zero());
        let mut truth = Some((Rational::from(0), vec![Vec::new()]));
        for i in 0..n {
            let (degree, mut constraints) = (random.usize(1..5), Vec::new());
            let mut f = with_roots(random, degree);
            if degree % 2 == 1 || random.bool() {
                let reach = ten_to([1, 1, random.i32(2..=20)][random.usize(..3)]);
                constraints = bounds(random, 0, reach);
                if degree == 2 && random.bool() {
                    f -= Polynomial::variable(0).pow(4).scale(&ten_to(random.i32(-15..-5)));
                }
            }
            if random.u8(..3) == 0 {
                let degree = random.usize(1..4);
                constraints.push(with_roots(random, degree).scale(&signed(random, 1.into())));
            }
            let own = candidates(&f, &constraints);
            truth = truth.zip(own.first()).map(|((sum, points), (least, _))| {
                let ties = own.iter().filter(|(value, _)| value - least < ten_to(-40));
                let longer =
                    ties.flat_map(|(_, x)| points.iter().map(|point| [&point[..], &[*x]].concat()));
                (sum + least, longer.collect())
            });
            program.objective += f.rename(|_| i);
            program.inequalities.extend(constraints.iter().map(|g| g.rename(|_| i)));
        }
        let (found, units) = minimize_in_units(&program, random);
        cases += 1;
        decided +=
            u32::from(check(&found, truth.map(|(least, points)| (float(&least), points)), &units));
    }
    assert!(4 * (decided + 2) >= 3 * cases, "{decided} of {cases} were decided");
}

#[test]
fn soak_planted_wells_are_found_in_any_box() {
    let (mut cases, mut decided) = (0, 0);
    for seed in seeds(12) {
        let random = &mut Rng::with_seed(seed);
        let mut points = Vec::new();
        let mut program = Program::new(2, Polynomial::one());
        for _ in 0..random.usize(1..4) {
            let size = ten_to(if random.u8(..5) == 0 { random.i32(-2..6) } else { 0 });
            let point = [(); 2].map(|()| Rational::from(random.i32(-9..=9)) * &size);
            let [x, y] =
                [0, 1].map(|i| Polynomial::variable(i) - Polynomial::from(point[i].clone()));
            let sheared = &y + x.scale(&random.i32(-2..=2).into());
            program.objective *= x.pow(2) + sheared.pow(2);
            points.push(point.iter().map(float).collect::<Vec<_>>());
        }
        let reach = exact(points.iter().flatten().fold(1.0, |most, x| x.abs().max(most)));
        let least = random.i32(-3..=3);
        program.objective =
            program.objective.scale(&(&reach).reciprocal()) + Polynomial::constant(least);
        for i in 0..2 {
            if random.u8(..3) > 0 {
                let reach = &reach * ten_to(random.i32(1..=15));
                program.inequalities.extend(bounds(random, i, reach));
            }
        }
        let (found, units) = minimize_in_units(&program, random);
        cases += 1;
        decided += u32::from(check(&found, Some((least.into(), points)), &units));
    }
    assert!(4 * (decided + 2) >= 3 * cases, "{decided} of {cases} were decided");
}
