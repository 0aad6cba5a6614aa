//! Outward-rounded interval arithmetic, on `f64` or on multi-precision endpoints.
//!
//! Every operation returns an interval that holds its result for all values of its operands. If it
//! may be undefined for some of them (a division by zero, the logarithm of a negative number), it
//! returns [`Interval::unknown`], and so does every operation on that. A result that is not unknown
//! therefore also proves that the whole calculation is defined and continuous on its operands.
//!
//! ```
//! use loopsmith_math::interval::Interval;
//! use malachite::Float;
//!
//! let root = Interval::<Float>::from_integer(2, 200).sqrt();
//! assert!(root.enclosure(50).has_digits(50));
//! assert!(Interval::new(-1.0, 1.0).recip().is_unknown());
//! ```

mod arithmetic;
mod complex;
mod double;
mod elementary;
mod enclosure;
mod endpoint;
mod formula;
mod multiple;
mod real;
pub mod tape;
pub mod taylor;

pub use complex::ComplexInterval;
pub use enclosure::Enclosure;
pub use endpoint::Endpoint;
pub use real::{Interval, bits_for_digits};

#[cfg(test)]
mod tests {
    use malachite::{Float, Rational};

    use super::Interval;
    use crate::expr::Function;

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
                    assert!(
                        at_point.width() <= 1e-15 * at_point.magnitude() + 1e-320,
                        "{function}"
                    );
                    known += 1;
                }
            }
            assert!(known > 400, "{function} was bounded only {known} times");
        }
    }
}
