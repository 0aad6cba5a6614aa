//! The general closed form, against spectral factors that are chosen first.

use fastrand::Rng;
use loopsmith_control::synthesis::closed_form::{ClosedForm, NestedForm, Variables};
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::progress::Silent;
use loopsmith_tests::loopsmith;
use malachite::Rational;

/// The coefficients of the monic polynomial with these roots, by rising power.
fn with_roots(roots: impl Iterator<Item = Rational>) -> Vec<Rational> {
    let product: Polynomial =
        roots.map(|r| Polynomial::variable(0) - Polynomial::from(r)).product();
    product.coefficients(0).iter().map(Polynomial::leading_coefficient).collect()
}

/// A stable b with the given decay rates, and the values of all variables there.
fn planted(rates: &[Rational]) -> (Vec<Rational>, Vec<Rational>) {
    let b = with_roots(rates.iter().map(|r| -r));
    // |b(iω)|² = Π (ω² + r²) = Σ dₖ ω²ᵏ.
    let d = with_roots(rates.iter().map(|r| -r * r));
    let n = rates.len();
    let middle = b.iter().take(n - 1).skip(1);
    let point = [&b[n - 1], &b[0]].into_iter().chain(&d[1..n]).chain(middle).cloned().collect();
    (b, point)
}

fn rates(order: usize) -> Vec<Rational> {
    let mut rng = Rng::with_seed(order as u64);
    (0..order).map(|_| Rational::from_signeds(rng.i32(1..100), rng.i32(1..9))).collect()
}

#[test]
fn the_roots_are_the_sums_with_an_even_number_of_signs_flipped() {
    for order in 1..=6 {
        let form = ClosedForm::derive(order, &Silent).unwrap();
        let rates = rates(order);
        let (b, point) = planted(&rates);
        let sums = (0..1u32 << order).filter(|flips| flips.count_ones() % 2 == 0).map(|flips| {
            let signed =
                |(i, r): (usize, &Rational)| if flips >> i & 1 == 1 { -r } else { r.clone() };
            rates.iter().enumerate().map(signed).sum()
        });
        let coefficients = form.polynomial.coefficients(Variables::T);
        let found: Vec<Rational> = coefficients.iter().map(|c| c.evaluate(&point)).collect();
        assert_eq!(found, with_roots(sums));
        for k in 0..order {
            assert_eq!(
                form.numerators[k].evaluate(&point) / form.denominator.evaluate(&point),
                b[k]
            );
        }
    }
}

#[test]
fn the_nested_form_exists_to_order_four() {
    for order in 1..=4 {
        let nested = NestedForm::derive(order).unwrap();
        let (b, point) = planted(&rates(order));
        assert_eq!(nested.steps.len(), order.saturating_sub(2));
        for (k, value) in &nested.steps {
            assert_eq!(value.evaluate(&point).as_ref(), Some(&b[*k]));
        }
        assert_eq!(nested.equation.evaluate(&point), 0);
    }
    assert_eq!(NestedForm::derive(5), None);
}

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
