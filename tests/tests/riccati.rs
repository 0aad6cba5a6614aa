//! `loopsmith riccati`.

use loopsmith_control::synthesis::closed_form::{ClosedForm, Variables};
use loopsmith_math::algebra::polynomial::{Monomial, Polynomial};
use loopsmith_math::algebra::univariate::isolate_real_roots;
use loopsmith_math::progress::Silent;
use loopsmith_math::soak::seeds;
use loopsmith_tests::loopsmith;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Pow;

#[test]
fn the_command_prints_formulas() {
    let json = loopsmith!("riccati", "--order", "3", "--json").exits(0).json();
    // Four times ((t² − d₂)/2)² − 2b₀t − d₁.
    assert_eq!(json["polynomial"], "t^4 - 2*t^2*d2 - 8*t*b0 - 4*d1 + d2^2");
    assert_eq!(json["coordinates"]["b2"], "t");
    assert_eq!(json["nested"]["steps"]["b1"], "1/2*t^2 - 1/2*d2");
    loopsmith!("riccati", "--order", "0").refuses(&["from 1 to 7"]);
    loopsmith!("riccati", "--order", "8").refuses(&["from 1 to 7"]);
}

#[test]
fn soak_the_largest_root_gives_back_a_planted_stable_factor() {
    let forms: Vec<_> = (1..=5).map(|order| ClosedForm::derive(order, &Silent).unwrap()).collect();
    for seed in seeds(60) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (order, spread) = (1 + seed as usize % 5, random.choice([0, 1, 5]).unwrap());
        let (s, form) = (Polynomial::variable(0), &forms[order - 1]);
        let mut b = Polynomial::one();
        while b.degree(0) < order {
            let is_pair = b.degree(0) + 1 < order && random.bool();
            let mut positive = || {
                let unit = Rational::from(10).pow(random.i64(-3 * spread..=4 * spread));
                Polynomial::from(Rational::from(random.u8(1..10)) * unit)
            };
            b *= if is_pair { (&s + positive()) * &s + positive() } else { &s + positive() };
        }
        // The dₖ are the coefficients of b(s)·b(−s) in −s².
        let square = &b * b.substitute(0, &-&s);
        let coefficient = |p: &Polynomial, k: usize| p.coefficient(&Monomial::power(0, k as u32));
        let mut point = vec![coefficient(&b, order - 1), coefficient(&b, 0)];
        point.extend(
            (1..order).map(|k| coefficient(&square, 2 * k) * Rational::from(-1).pow(k as u64)),
        );
        let mut values: Vec<Polynomial> = point.iter().cloned().map(Polynomial::from).collect();
        values[Variables::T] = s;
        let in_t = form.polynomial.compose(&values).primitive_part();
        let roots = isolate_real_roots(&in_t.to_integer_polynomial(0).unwrap());
        assert!(roots.last().unwrap().compare_rational(&point[0]).is_eq(), "{b:?}");
        let slope = form.denominator.evaluate(&point);
        for (k, numerator) in form.numerators.iter().enumerate() {
            assert_eq!(numerator.evaluate(&point) / &slope, coefficient(&b, k), "{b:?}");
        }
    }
}
