//! Polynomial arithmetic, against evaluation at points and algebraic identities.

use fastrand::Rng;
use loopsmith_math::algebra::polynomial::{
    Monomial, Polynomial, RationalFunction, Size, characteristic_polynomial, determinant,
};
use malachite::Rational;

fn number(rng: &mut Rng) -> Rational {
    Rational::from_signeds(rng.i32(-30..30), rng.i32(1..4))
}

fn random(rng: &mut Rng, variables: usize, degree: u32, terms: usize) -> Polynomial {
    Polynomial::from_terms((0..terms).map(|_| {
        let exponents: Vec<u32> = (0..variables).map(|_| rng.u32(0..=degree)).collect();
        (Monomial::new(exponents), number(rng))
    }))
}

#[test]
fn operations_commute_with_evaluation() {
    let mut rng = Rng::with_seed(1);
    // Shapes for the dense product, the packed one, and the one whose monomials do not pack.
    for (variables, degree, terms) in [(1, 40, 90), (2, 7, 150), (4, 3, 9), (70, 3, 4), (2, 1, 1)] {
        let a = random(&mut rng, variables, degree, terms);
        let b = random(&mut rng, variables, degree, terms) + Polynomial::variable(0).pow(50);
        let c = random(&mut rng, variables, degree, terms);
        let point: Vec<Rational> = (0..variables).map(|_| number(&mut rng)).collect();
        let at = |p: &Polynomial| p.evaluate(&point);
        assert_eq!(at(&(&a * &c - &b)), at(&a) * at(&c) - at(&b));
        assert_eq!(at(&a.pow(3)), at(&a) * at(&a) * at(&a));
        assert_eq!((&a * &b).div_exact(&b), Some(a.clone()));
        assert_eq!((&a * &b + Polynomial::one()).div_exact(&b), None);
        assert_eq!(Polynomial::from_coefficients(1, &a.coefficients(1)), a);
        assert_eq!((&a * &b).derivative(0), a.derivative(0) * &b + &a * b.derivative(0));
        assert_eq!(at(&a.substitute(0, &point[0].clone().into())), at(&a));
        let (bound, size) = (Size::of(&a).times(&Size::of(&b)), Size::of(&(&a * &b)));
        assert!(size.terms() <= bound.terms() && size.bits() <= bound.bits());
    }
}

#[test]
fn a_planted_common_factor_is_found() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..150 {
        let (variables, degree, terms) = (rng.usize(1..6), rng.u32(1..4), rng.usize(1..6));
        let [common, a, b] = [(); 3].map(|()| random(&mut rng, variables, degree, terms));
        // a and ab + 1 are coprime.
        let (left, right) = (&common * &a, &common * (&a * b + Polynomial::one()));
        assert_eq!(left.gcd(&right), common.primitive_part(), "{left:?}, {right:?}");
    }
}

#[test]
fn rational_functions_have_one_form() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..30 {
        let [f, g] = [(); 2].map(|()| {
            RationalFunction::new(random(&mut rng, 3, 2, 3), random(&mut rng, 3, 2, 3)).unwrap()
        });
        assert_eq!(&f + &g - &g, f);
        assert_eq!((&f * &g).checked_div(&g).as_ref(), Some(&f));
        assert_eq!(&f - &f, RationalFunction::zero());
        assert_eq!(&f * RationalFunction::zero(), RationalFunction::zero());
        let inverse = RationalFunction::variable(0).reciprocal().unwrap();
        assert_eq!(f.substitute(0, &inverse).unwrap().substitute(0, &inverse), Some(f));
    }
}

#[test]
fn both_determinants_agree() {
    let mut rng = Rng::with_seed(4);
    for n in 0..5 {
        let a: Vec<Vec<_>> =
            (0..n).map(|_| (0..n).map(|j| random(&mut rng, 2, 1, j % 3 + 1)).collect()).collect();
        let mut shifted: Vec<Vec<_>> = a.iter().map(|r| r.iter().map(|x| -x).collect()).collect();
        (0..n).for_each(|i| shifted[i][i] += Polynomial::variable(2));
        assert_eq!(determinant(&shifted).coefficients(2), characteristic_polynomial(&a));
    }
}

#[test]
fn formulas_are_printed_with_the_brackets_they_need() {
    let (x, y) = (Polynomial::variable(0), Polynomial::variable(1));
    let p = x.pow(2).scale(&Rational::from_signeds(-3, 2)) * &y + &x - Polynomial::one();
    assert_eq!(p.display(&["x", "y"]).to_string(), "-3/2*x^2*y + x - 1");
    let f = RationalFunction::new(p, y).unwrap();
    assert_eq!(f.display(&["x", "y"]).to_string(), "(-3*x^2*y + 2*x - 2)/(2*y)");
}
