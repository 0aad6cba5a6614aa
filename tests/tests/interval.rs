//! Intervals against exact rationals, against a second library of functions, and on known digits.

use loopsmith_math::expr::{Expr, Function, parse_number};
use loopsmith_math::interval::{ComplexInterval, Enclosure, Interval};
use malachite::{Float, Rational};
use num_complex::Complex64;

/// Numbers of every size, with many at the edges of the format.
fn number(random: &mut fastrand::Rng) -> f64 {
    let size = match random.u8(..8) {
        0 => [0.0, 1.0, 2.0, 0.5, f64::MAX, f64::MIN_POSITIVE, 5e-324][random.usize(..7)],
        1 => f64::from_bits(random.u64(..f64::INFINITY.to_bits())),
        2 => f64::from(random.u8(..20)) * std::f64::consts::FRAC_PI_2,
        3 => random.f64(),
        _ => 10f64.powf(6.0 * random.f64() - 3.0),
    };
    if random.bool() { size } else { -size }
}

fn interval(random: &mut fastrand::Rng) -> Interval {
    let a = number(random);
    let b = if random.bool() { number(random) } else { (a + 7.0 * random.f64()).min(f64::MAX) };
    Interval::point(a).hull(&Interval::point(if random.u8(..5) == 0 { a } else { b }))
}

fn member(of: Interval, random: &mut fastrand::Rng) -> f64 {
    let share = [0.0, 1.0, random.f64(), random.f64()][random.usize(..4)];
    (of.lo() * (1.0 - share) + of.hi() * share).clamp(of.lo(), of.hi())
}

#[test]
fn arithmetic_holds_the_exact_result() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let (a, b) = (interval(&mut random), interval(&mut random));
        let [x, y] = [a, b].map(|i| Rational::try_from(member(i, &mut random)).unwrap());
        let (wide_a, wide_b) = (a.convert::<Float>(70), b.convert::<Float>(70));
        let mut cases = vec![
            (a + b, &wide_a + &wide_b, &x + &y),
            (a - b, &wide_a - &wide_b, &x - &y),
            (a * b, &wide_a * &wide_b, &x * &y),
            (a.square(), wide_a.square(), &x * &x),
            (a.powi(3), wide_a.powi(3), &x * &x * &x),
            (a.abs().sqrt().powi(4), wide_a.abs().sqrt().powi(4), &x * &x),
        ];
        assert!(!b.contains_zero() || (a / b).is_unknown());
        if y != 0 {
            cases.push((a / b, &wide_a / &wide_b, &x / &y));
            cases.push((b.powi(-2), wide_b.powi(-2), Rational::from(1) / (&y * &y)));
        }
        for (index, (double, wide, exact)) in cases.into_iter().enumerate() {
            assert!(double.lo() <= exact && exact <= double.hi(), "{index}: {a:?} {b:?}");
            assert!(wide.lo() <= exact && exact <= wide.hi(), "{index}: {a:?} {b:?}");
        }
    }
}

#[test]
fn functions_in_f64_hold_those_of_the_multi_precision_library() {
    let mut random = fastrand::Rng::with_seed(2);
    for function in Function::ALL {
        let mut known = 0;
        for _ in 0..2_000 {
            let range = interval(&mut random);
            let x = member(range, &mut random);
            if x.abs() > 1e6 && matches!(function.name(), "exp" | "sinh" | "cosh") {
                continue;
            }
            let exact = Interval::<Float>::from_f64(x, 120).apply(function).to_f64();
            let at_point = Interval::point(x).apply(function);
            assert!(at_point.encloses(&exact), "{function}({x:e})");
            assert!(range.apply(function).encloses(&exact), "{function} on {range:?} at {x:e}");
            if at_point.is_bounded() {
                assert!(at_point.width() <= 1e-15 * at_point.magnitude() + 1e-320, "{function}");
                known += 1;
            }
        }
        assert!(known > 400, "{function} was bounded only {known} times");
    }
}

#[test]
fn what_may_be_undefined_stays_unknown() {
    for formula in ["0*(1/x)", "atan(1/x)", "sin(log(x))", "sqrt(x)^0", "abs(tan(2*x))", "x^0.5"] {
        let lookup = |_: &str| Some(Interval::new(-1.0, 1.0));
        let value = Interval::evaluate(&Expr::parse(formula).unwrap(), 53, &lookup).unwrap();
        assert!(value.is_unknown(), "{formula}");
    }
    let edge = Expr::parse("sqrt(1 - x^2) + x^1.5").unwrap();
    assert!(
        Interval::evaluate(&edge, 53, &|_| Some(Interval::new(0.0, 1.0))).unwrap().is_bounded()
    );
    let overflow = Interval::point(1000.0).exp();
    assert!(overflow.is_positive() && overflow.recip().contains_zero());
    assert!(overflow.recip().hi() < 1e-300);
}

#[test]
fn complex_functions_hold_their_principal_values() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..5_000 {
        let z = Complex64::new(8.0 * random.f64() - 4.0, 8.0 * random.f64() - 4.0);
        let mut around = |x: f64| Interval::new(x - 1e-6 - random.f64() / 4.0, x + 1e-6);
        let rectangle = ComplexInterval::new(around(z.re), around(z.im));
        for (enclosure, value) in [
            (rectangle.sqrt(), z.sqrt()),
            (rectangle.ln(), z.ln()),
            (rectangle.exp(), z.exp()),
            (rectangle.powi(-3), z.powi(-3)),
            (rectangle.sin_cos().0, z.sin()),
            (rectangle.sinh_cosh().1, z.cosh()),
        ] {
            assert!(enclosure.re.contains(&value.re) && enclosure.im.contains(&value.im), "{z}");
        }
    }
    let across_the_cut = ComplexInterval::new(Interval::point(-1.0), Interval::new(-0.1, 0.1));
    assert!(across_the_cut.sqrt().is_unknown() && across_the_cut.ln().is_unknown());
}

#[test]
fn enclosures_print_known_digits() {
    let machin = Expr::parse("16*atan(1/5) - 4*atan(1/239)").unwrap();
    let pi = Interval::<Float>::evaluate(&machin, 200, &|_| None).unwrap();
    let enclosure = pi.enclosure(30);
    assert_eq!(enclosure.lo(), "3.1415926535897932384626433832795");
    assert_eq!(enclosure.hi(), "3.14159265358979323846264338327951");
    assert!(enclosure.has_digits(32) && !enclosure.has_digits(33));
    assert_eq!(enclosure.summary(6), "3.14159 ± 2.7e-6");

    for (value, lo, hi) in [
        ("1e500", "1e500", "1e500"),
        ("-2/3", "-0.6667", "-0.6666"),
        ("999.99", "999.9", "1000"),
        ("1.23456e-9", "1.234e-9", "1.235e-9"),
        ("0", "0", "0"),
    ] {
        let value = parse_number(value).unwrap();
        let printed = serde_json::to_value(Enclosure::from_bounds(&value, &value, 1)).unwrap();
        assert_eq!(printed, serde_json::json!({ "lo": lo, "hi": hi }));
    }
    assert!(Enclosure::infinite().has_digits(15));
    assert!(!Interval::new(1.0, f64::INFINITY).enclosure(15).has_digits(1));
}
