//! Algebra in one variable, against polynomials built from known roots and against determinants.

use fastrand::Rng;
use loopsmith_math::algebra::polynomial::{Monomial, Polynomial, determinant};
use loopsmith_math::algebra::univariate::{
    IntegerPolynomial, RealAlgebraic, count_from_principal_signs, from_ascending, gcd, is_hurwitz,
    isolate_real_roots, range_over, resultant, square_free_factors, square_free_part,
    sturm_habicht, subresultants,
};
use malachite::base::num::arithmetic::traits::{Pow, PowerOf2, Sign};
use malachite::base::polynomial::Evaluate;
use malachite::{Integer, Rational};

fn product(factors: impl IntoIterator<Item = IntegerPolynomial>) -> IntegerPolynomial {
    factors.into_iter().fold(from_ascending([1]), |product, factor| product * factor)
}

fn with_root(root: &Rational) -> IntegerPolynomial {
    RealAlgebraic::from(root.clone()).polynomial()
}

/// Small fractions, dyadic numbers, numbers of extreme size, and tight clusters.
fn awkward_roots(random: &mut Rng) -> Vec<Rational> {
    let mut roots: Vec<Rational> = Vec::new();
    for _ in 0..random.usize(1..10) {
        let small = Rational::from_signeds(random.i32(-20..20), random.i32(1..9));
        roots.push(match (random.u8(0..4), roots.last()) {
            (0, _) => small * Rational::from(10).pow(random.i64(-60..60)),
            (1, Some(last)) => last + small * Rational::from(10).pow(-random.i64(1..90)),
            _ => small,
        });
    }
    roots.sort();
    roots.dedup();
    roots
}

#[test]
fn known_roots_are_found_once_each() {
    let mut random = Rng::with_seed(1);
    for _ in 0..200 {
        let roots = awkward_roots(&mut random);
        let real = roots.iter().map(|root| with_root(root).pow(random.u64(1..3)));
        // A complex pair 1e-40 from the real axis.
        let near = with_root(&roots[0]).pow(2) * from_ascending([Integer::from(10).pow(80)]);
        let found = isolate_real_roots(&(product(real) * (near + from_ascending([1]))));
        assert_eq!(found.len(), roots.len());
        for (mut found, root) in found.into_iter().zip(&roots) {
            let inside = roots.iter().filter(|other| (found.lo()..=found.hi()).contains(other));
            assert_eq!(inside.collect::<Vec<_>>(), [root]);
            assert_eq!(found.to_rational().as_ref(), Some(root));
        }
    }
}

#[test]
fn long_coefficients_hide_no_root() {
    let mut random = Rng::with_seed(7);
    for _ in 0..20 {
        let nudge = Rational::from(3).pow(-random.i64(300..900));
        let mut roots: Vec<_> =
            awkward_roots(&mut random).iter().map(|root| root + &nudge).collect();
        roots.push(&roots[0] + (&nudge >> random.u32(0..400)));
        roots.sort();
        let found = isolate_real_roots(&product(roots.iter().map(with_root)));
        assert_eq!(found.len(), roots.len());
        assert!(found.iter().zip(&roots).all(|(found, root)| found.compare_rational(root).is_eq()));
    }
}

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

#[test]
fn refinement_reaches_any_precision() {
    let mut root = isolate_real_roots(&from_ascending([-2, 0, 0, 1])).remove(0);
    root.refine(20_000);
    assert!(root.lo().pow(3u64) < 2 && root.hi().pow(3u64) > 2);
    assert!(root.hi() - root.lo() <= root.lo() >> 20_000u32);
    assert_eq!(root.to_rational(), None);
}

#[test]
fn algebraic_numbers_compare_and_give_signs_exactly() {
    let two = from_ascending([-2, 0, 1]);
    let mut root = isolate_real_roots(&(&two * from_ascending([-3, 0, 1]))).remove(2);
    let same = isolate_real_roots(&(&two * from_ascending([7, 1]))).remove(2);
    let nudged = &two * from_ascending([Integer::power_of_2(500)]) - from_ascending([1]);
    let mut above = isolate_real_roots(&nudged).remove(1);
    assert!(root == same && root < above && -root.clone() < same);
    assert!(root.sign_of(&nudged).is_lt());
    assert!(root.sign_of(&(&two * &nudged)).is_eq());
    let between = root.rational_between(&mut above).unwrap();
    assert!((&two).evaluate(&between) > 0 && (&nudged).evaluate(&between) < 0);
}

#[test]
fn ranges_hold_the_values() {
    let mut random = Rng::with_seed(2);
    for _ in 0..300 {
        let p = from_ascending((0..random.usize(0..12)).map(|_| random.i32(-99..99)));
        let lo = Rational::from(random.i64(..)) >> random.u32(55..70);
        let hi = &lo + Rational::power_of_2(-random.i64(0..90));
        let (least, most) = range_over(&p, &lo, &hi);
        assert!([lo, hi].iter().all(|x| (&least..=&most).contains(&&(&p).evaluate(x))));
    }
}

#[test]
fn common_and_repeated_factors_are_recovered() {
    let mut random = Rng::with_seed(3);
    for _ in 0..100 {
        let mut parts = [(); 3].map(|()| from_ascending([1]));
        for root in awkward_roots(&mut random) {
            parts[random.usize(..3)] *= with_root(&root);
        }
        let [a, b, c] = parts;
        assert_eq!(gcd(&(&a * &c * from_ascending([-6])), &(&b * &c * &c)), c);
        let whole = &a * (&b).pow(2) * (&c).pow(5);
        assert_eq!(square_free_part(&whole), &a * &b * &c);
        let mut expected = vec![(a, 1), (b, 2), (c, 5)];
        expected.retain(|(factor, _)| *factor != from_ascending([1]));
        assert_eq!(square_free_factors(&whole), expected);
    }
}

#[test]
fn stability_follows_the_real_parts() {
    let mut random = Rng::with_seed(4);
    for _ in 0..500 {
        let mut stable = true;
        let p = product((0..random.usize(0..7)).map(|_| {
            let damping = random.i64(-1..9);
            stable &= damping > 0;
            let scale = 10i64.pow(random.u32(0..12));
            if random.bool() {
                from_ascending([damping, scale])
            } else {
                from_ascending([random.i64(1..4) * scale, damping, scale])
            }
        }));
        assert_eq!(is_hurwitz(&p), stable, "{p}");
        assert_eq!(is_hurwitz(&-p), stable);
    }
    assert!(!is_hurwitz(&from_ascending([0])));
}

fn sparse(random: &mut Rng, variables: usize) -> Polynomial {
    Polynomial::from_terms((0..random.usize(2..6)).map(|_| {
        let exponents: Vec<u32> =
            (0..variables).map(|v| random.u32(0..if v == 0 { 6 } else { 2 })).collect();
        (Monomial::new(exponents), Rational::from_signeds(random.i32(-9..9), random.i32(1..3)))
    }))
}

/// The j-th subresultant in variable 0, from its definition.
fn by_determinant(p: &Polynomial, q: &Polynomial, j: usize) -> Polynomial {
    let (m, n) = (p.degree(0), q.degree(0));
    let shifts = (0..n - j).rev().map(|k| (p, k)).chain((0..m - j).rev().map(|k| (q, k)));
    let rows = shifts.map(|(f, k)| {
        let shifted = f * Polynomial::variable(0).pow(k as u32);
        let mut coefficients = shifted.coefficients(0);
        coefficients.resize(m + n - j, Polynomial::zero());
        coefficients.drain(j + 1..).rev().chain([shifted]).collect()
    });
    determinant(&rows.collect::<Vec<_>>())
}

#[test]
fn subresultants_are_the_sylvester_determinants() {
    let mut random = Rng::with_seed(5);
    let mut checked = 0;
    for round in 0..120 {
        let [p, q] = [(); 2].map(|()| sparse(&mut random, 1 + round % 5));
        for (j, found) in subresultants(&p, &q, 0).iter().enumerate() {
            assert_eq!(*found, by_determinant(&p, &q, j), "S{j} of {p:?} and {q:?}");
            assert!(j > 0 || resultant(&p, &q, 0) == *found, "{p:?} and {q:?}");
            checked += 1;
        }
    }
    assert!(checked > 200);
}

#[test]
fn dense_subresultants_specialise() {
    let mut random = Rng::with_seed(8);
    let [p, q] = [6, 5].map(|degree| {
        let exponents = (0..=degree).flat_map(|i| (0..9).map(move |k| [i, k / 3, k % 3]));
        let term = |e| (Monomial::new(e), Rational::from_signeds(random.i32(-99..99), 3));
        Polynomial::from_terms(exponents.map(term))
    });
    let at = |f: &Polynomial| {
        f.substitute(1, &Polynomial::constant(7)).substitute(2, &Polynomial::constant(-5))
    };
    let sequence = subresultants(&p, &q, 0);
    assert_eq!(sequence[0], resultant(&p, &q, 0));
    for (j, found) in sequence.iter().enumerate() {
        assert_eq!(at(found), by_determinant(&at(&p), &at(&q), j));
    }
}

#[test]
fn sturm_habicht_counts_survive_specialisation() {
    let mut random = Rng::with_seed(6);
    for _ in 0..100 {
        let p = sparse(&mut random, 2) + Polynomial::variable(0).pow(6);
        let sequence = sturm_habicht(&p, 0);
        for value in -2..=2 {
            let at = |f: &Polynomial| f.substitute(1, &Polynomial::constant(value));
            let principal = |(f, j)| at(f).coefficient(&Monomial::power(0, j)).sign();
            let signs: Vec<_> = sequence.iter().zip(0..).map(principal).collect();
            let roots = isolate_real_roots(&at(&p).to_integer_polynomial(0).unwrap());
            assert_eq!(count_from_principal_signs(&signs), roots.len(), "{:?}", at(&p));
        }
    }
}
