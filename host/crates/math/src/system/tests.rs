//! The solvers of polynomial systems, against roots that are chosen first.

use fastrand::Rng;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Pow;

use super::{ComplexEnclosure, Effort, Rur, SolutionSet, System};
use crate::algebra::polynomial::Polynomial;
use crate::interval::Enclosure;
use crate::progress::Silent;
use crate::soak::seeds;

const DIGITS: u32 = 25;

/// A real and an imaginary part for each unknown.
type Point = Vec<[Rational; 2]>;

fn small(rng: &mut Rng) -> Rational {
    Rational::from_signeds(rng.i32(-6..=6), rng.i32(1..=3))
}

/// A polynomial in one variable, and its distinct roots. A multiplicity is at most `multiplicity`.
fn with_roots(rng: &mut Rng, variable: usize, multiplicity: u32) -> (Polynomial, Point) {
    let (mut product, mut roots) = (Polynomial::one(), Vec::new());
    for _ in 0..rng.usize(1..=2) {
        let root = [small(rng), Rational::from(rng.u8(..5).saturating_sub(2))];
        if roots.contains(&root) {
            continue;
        }
        let mut factor = Polynomial::variable(variable) - Polynomial::from(root[0].clone());
        if root[1] != 0 {
            factor = factor.pow(2) + Polynomial::from(&root[1] * &root[1]);
            roots.push([root[0].clone(), -&root[1]]);
        }
        roots.push(root);
        product *= factor.pow(rng.u32(1..=multiplicity));
    }
    (product, roots)
}

/// A grid of roots, under random shears of the variables and of the equations.
fn planted(rng: &mut Rng, n: usize, multiplicity: u32) -> (Vec<Polynomial>, Vec<Point>) {
    let (mut equations, mut points) = (Vec::new(), vec![Point::new()]);
    for variable in 0..n {
        let (equation, roots) = with_roots(rng, variable, multiplicity);
        equations.push(equation);
        let longer = |point: &Point| -> Vec<Point> {
            roots.iter().map(|root| [&point[..], std::slice::from_ref(root)].concat()).collect()
        };
        points = points.iter().flat_map(longer).collect();
    }
    for _ in 0..rng.usize(..2 * n * (n - 1) + 1) {
        let i = rng.usize(..n);
        let (j, factor) = ((i + rng.usize(1..n)) % n, small(rng));
        let sheared = Polynomial::variable(i) + Polynomial::variable(j).scale(&factor);
        equations.iter_mut().for_each(|equation| *equation = equation.substitute(i, &sheared));
        for point in &mut points {
            point[i] = [0, 1].map(|part| &point[i][part] - &factor * &point[j][part]);
        }
        if equations[i].total_degree() <= equations[j].total_degree() {
            equations[j] = &equations[j] + equations[i].scale(&small(rng));
        }
    }
    (equations, points)
}

fn holds(enclosure: &Enclosure, value: &Rational) -> bool {
    enclosure.bounds().is_some_and(|(lo, hi)| lo <= value && value <= hi)
}

/// Each point is in exactly one box of its kind, and no box is left over.
#[track_caller]
fn check(points: &[Point], real: &[Vec<Enclosure>], others: &[Vec<ComplexEnclosure>], seed: u64) {
    assert_eq!(real.len() + others.len(), points.len(), "seed {seed}");
    for point in points {
        let boxes = if point.iter().all(|[_, im]| *im == 0) {
            real.iter().filter(|b| b.iter().zip(point).all(|(x, z)| holds(x, &z[0]))).count()
        } else {
            let inside = |(x, z): (&ComplexEnclosure, &[Rational; 2])| {
                holds(&x.re, &z[0]) && holds(&x.im, &z[1])
            };
            others.iter().filter(|b| b.iter().zip(point).all(inside)).count()
        };
        assert_eq!(boxes, 1, "seed {seed}: {point:?}");
    }
}

fn finite(system: &System) -> Rur {
    match system.solve(Effort::Prove, &Silent).unwrap() {
        SolutionSet::Finite(rur) => rur,
        other => panic!("{other:?} for {system:?}"),
    }
}

#[track_caller]
fn check_exactly(system: &System, points: &[Point], seed: u64) {
    let rur = finite(system);
    let real = rur.real_solutions(DIGITS, &Silent).unwrap();
    assert!(real.iter().flatten().all(|x| x.has_digits(DIGITS)), "seed {seed}");
    check(points, &real, &rur.non_real_solutions(DIGITS, &Silent).unwrap(), seed);
}

#[test]
fn planted_simple_roots_are_found_exactly_and_by_homotopy() {
    for seed in 0..60 {
        let (mut rng, n) = (Rng::with_seed(seed), 1 + seed as usize % 3);
        let (equations, points) = planted(&mut rng, n, 1);
        let system = System::new(equations, n).unwrap();
        check_exactly(&system, &points, seed);
        let roots = system.track(&Silent).unwrap();
        assert!(roots.is_complete(), "seed {seed}: {roots:?}");
        let real = roots.real_solutions(DIGITS, &Silent).unwrap();
        check(&points, &real, &roots.non_real_solutions(DIGITS, &Silent).unwrap(), seed);
    }
}

#[test]
fn soak_planted_roots_are_found_in_any_units_and_order() {
    for seed in seeds(60) {
        let (mut rng, n) = (Rng::with_seed(seed), 1 + seed as usize % 3);
        let multiplicity = if n < 3 { rng.u32(1..3) } else { 1 };
        let (mut equations, mut points) = planted(&mut rng, n, multiplicity);
        let spread = rng.choice([0, 1, 5]).unwrap();
        let mut unit = || Rational::from(10).pow(rng.i64(-3 * spread..=4 * spread));
        for i in 0..n {
            let (unit, weight) = (unit(), unit());
            let line = Polynomial::variable(i).scale(&unit);
            equations.iter_mut().for_each(|equation| *equation = equation.substitute(i, &line));
            equations[i] = equations[i].scale(&weight);
            points.iter_mut().flat_map(|point| &mut point[i]).for_each(|part| *part /= &unit);
        }
        rng.shuffle(&mut equations);
        let system = System::new(equations.clone(), n).unwrap();
        check_exactly(&system, &points, seed);

        // The homotopy may miss roots, but must then say so, and may invent none.
        let roots = system.track(&Silent).unwrap();
        let real = roots.real_solutions(DIGITS, &Silent).unwrap();
        let others = roots.non_real_solutions(DIGITS, &Silent).unwrap();
        let is_found = |point: &&Point| {
            let inside = |(x, z): (&ComplexEnclosure, &[Rational; 2])| {
                holds(&x.re, &z[0]) && holds(&x.im, &z[1])
            };
            real.iter().any(|b| b.iter().zip(*point).all(|(x, z)| z[1] == 0 && holds(x, &z[0])))
                || others.iter().any(|b| b.iter().zip(*point).all(inside))
        };
        let found: Vec<Point> = points.iter().filter(is_found).cloned().collect();
        check(if roots.is_complete() { &points } else { &found }, &real, &others, seed);

        let redundant = &equations[0] * Polynomial::variable(n - 1) + &equations[n - 1];
        equations.push(redundant);
        check_exactly(&System::new(equations.clone(), n).unwrap(), &points, seed);
        equations[n] += Polynomial::from(Rational::from(10).pow(-15_i64));
        let spoilt = System::new(equations, n).unwrap().solve(Effort::Prove, &Silent);
        assert_eq!(spoilt, Ok(SolutionSet::Empty), "seed {seed}");
    }
}

#[test]
fn planted_multiple_roots_are_found_once() {
    for seed in 100..140 {
        let (mut rng, n) = (Rng::with_seed(seed), 2 + usize::from(seed % 8 == 0));
        let (equations, points) = planted(&mut rng, n, 5 - n as u32);
        check_exactly(&System::new(equations, n).unwrap(), &points, seed);
    }
}

#[test]
fn a_further_equation_keeps_the_roots_that_satisfy_it() {
    for seed in 200..240 {
        let mut rng = Rng::with_seed(seed);
        let (mut equations, mut points) = planted(&mut rng, 2, 2);
        let value = points[0][0][0].clone();
        equations.push(Polynomial::variable(0) - Polynomial::from(value.clone()));
        points.retain(|point| point[0][0] == value && point[0][1] == 0);
        let system = System::new(equations, 2).unwrap();
        if points.is_empty() {
            assert_eq!(system.solve(Effort::Prove, &Silent), Ok(SolutionSet::Empty), "{seed}");
        } else {
            check_exactly(&system, &points, seed);
        }
    }
}

#[test]
fn a_common_factor_gives_infinitely_many_and_no_complete_homotopy() {
    for seed in 300..310 {
        let mut rng = Rng::with_seed(seed);
        let line = Polynomial::variable(0) + Polynomial::variable(1).scale(&small(&mut rng));
        let equations = planted(&mut rng, 2, 1).0.iter().map(|e| e * &line).collect();
        let system = System::new(equations, 2).unwrap();
        assert_eq!(system.solve(Effort::Prove, &Silent), Ok(SolutionSet::Infinite), "{seed}");
        assert!(!system.track(&Silent).unwrap().is_complete(), "{seed}");
    }
}

/// The product of two maximal ideals' squares has no shape form, whatever the linear form.
#[test]
fn points_that_are_fat_in_every_direction_are_found() {
    for seed in 400..410 {
        let mut rng = Rng::with_seed(seed);
        let first = [small(&mut rng), small(&mut rng)];
        let second = [&first[0] + Rational::from(seed % 2), &first[1] + Rational::from(1)];
        let [a, b] = [&first, &second].map(|point| {
            let [x, y] =
                [0, 1].map(|i| Polynomial::variable(i) - Polynomial::from(point[i].clone()));
            [&x * &x, &x * &y, &y * &y]
        });
        let equations = a.iter().flat_map(|a| b.iter().map(move |b| a * b)).collect();
        let points = [first, second].map(|point| point.map(|x| [x, 0.into()]).to_vec());
        check_exactly(&System::new(equations, 2).unwrap(), &points, seed);
    }
}

#[test]
fn the_representation_maps_its_roots_to_the_solutions() {
    let rur = finite(&System::parse("x^2 = 1, y^2 = 4").unwrap().0);
    let f = Polynomial::from_integer_polynomial(rur.polynomial(), 0);
    for point in [[1, 2], [1, -2], [-1, 2], [-1, -2]] {
        let t: i64 = point.iter().zip(rur.separating_form()).map(|(x, w)| x * w).sum();
        let t = [Rational::from(t)];
        assert_eq!(f.evaluate(&t), 0);
        for (g, x) in rur.numerators().iter().zip(point) {
            let g = Polynomial::from_rational_polynomial(g, 0);
            assert_eq!(g.evaluate(&t) / f.derivative(0).evaluate(&t), x);
        }
    }
}
