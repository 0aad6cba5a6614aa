//! Loops whose margins and limits of stability are known in closed form.

use std::f64::consts::FRAC_PI_2;

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::dense::Matrix;
use malachite::Rational;

use super::{Loop, Side, check_sample_rate};
use crate::model::multivariable::{Design, Linear};
use crate::weights::multivariable::parse;

fn design(matrices: &str, rest: &str) -> Design {
    let names = "inputs = ['u', 'v']\noutputs = ['x', 'y']";
    parse(&format!("[plant]\n{names}\n{matrices}\n{rest}\n[controller]\nsample_rate = 1")).unwrap()
}

fn integrators() -> Design {
    design("a = '[0, 0; 0, 0]'\nb = '[1, 0; 0, 1]'\nc = '[1, 0; 0, 1]'", "")
}

fn gain(first: f64, second: f64) -> Linear {
    let d = Matrix { rows: 2, columns: 2, data: vec![first, 0.0, 0.0, second] };
    Linear { a: Matrix::zeros(0, 0), b: Matrix::zeros(0, 2), c: Matrix::zeros(2, 0), d }
}

/// A spinning body, whose loops are each unbreakable alone and fragile together.
fn spinning(unit: f64) -> Loop {
    let matrices =
        format!("a = '[0, 10; -10, 0]'\nb = '[1, 0; 0, 1]'\nc = '[1, 10; -10*{unit}, {unit}]'");
    let design = design(&matrices, &format!("[weights]\npost = ['1', '1/{unit}']"));
    Loop::new(&design, &design.plant, &[], &gain(1.0, 1.0 / unit), None)
}

#[test]
fn the_spinning_body_has_its_known_margins_in_any_units() {
    // S = [s, −10; 10, s]/(s + 1) and T = [1, 10; −10, 1]/(s + 1). Both are normal, so μ is the norm.
    let norm = |omega: f64| (0.25 + (omega / 2.0 + 10.0).powi(2)).sqrt() / omega.hypot(1.0);
    let worst = (0..100_000).map(|k| norm(f64::from(k) * 1e-5)).fold(0.0, f64::max);
    for unit in [1.0, 1000.0] {
        let margins = spinning(unit).margins();
        assert!(margins.stable);
        for side in [&margins.inputs, &margins.outputs] {
            assert!(side.loop_at_a_time.iter().all(|it| (it.disk_margin - 2.0).abs() < 1e-9));
            assert!((side.all_loops.disk_margin * worst - 1.0).abs() < 1e-8, "{side:?}");
            assert!((side.peak_complementary - 101_f64.sqrt()).abs() < 1e-4, "{side:?}");
        }
        let at_one = &spinning(unit).singular_values(Side::Outputs, &[1.0])[0];
        assert!((at_one.sensitivity[0] - 11.0 / 2_f64.sqrt()).abs() < 1e-12);
        assert!((at_one.sensitivity[1] - 9.0 / 2_f64.sqrt()).abs() < 1e-12);
    }
}

#[test]
fn an_integrator_is_stable_up_to_the_known_gain_for_each_delay() {
    // x⁺ = x − k·x[−N] is stable below k = 2 sin(π/(4N + 2)), and ẋ = −k·x(t − τ) below π/(2τ).
    let whole = |n: f64| 2.0 * (FRAC_PI_2 / (2.0 * n + 1.0)).sin();
    for (period, late, dead_time, limit) in [
        (Some(1.0), 0.0, 0, 2.0),
        (Some(1.0), 1.0, 0, 1.0),
        // z² + (3k/4 − 1)z + k/4, and z² + (k/4 − 1)z + 3k/4.
        (Some(1.0), 0.25, 0, 4.0),
        (Some(1.0), 0.75, 0, 4.0 / 3.0),
        (Some(1.0), 1.0, 4, whole(5.0)),
        (Some(1.0), 1.0, 3000, whole(3001.0)),
        (None, 0.0, 7, FRAC_PI_2 / 7.0),
    ] {
        let mut design = integrators();
        design.runtime.delay_samples = late;
        design.plant.taps[1].delay = RationalFunction::constant(Rational::from(dead_time));
        for (share, stable) in [(0.01, true), (0.999, true), (1.001, false), (30.0, false)] {
            let closed = Loop::new(&design, &design.plant, &[], &gain(0.5, share * limit), period);
            assert_eq!(closed.is_stable(), stable, "{late} {dead_time} {share}");
        }
    }
}

#[test]
fn turns_count_the_poles_that_eigenvalues_find() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut stable = 0;
    for round in 0..60 {
        let mut system = |n: usize, size: f64| {
            let mut matrix = |rows: usize, columns: usize, size: f64| {
                let data = (0..rows * columns).map(|_| size * (random.f64() - 0.5)).collect();
                Matrix { rows, columns, data }
            };
            let mut a = matrix(n, n, 3.0);
            (0..n).for_each(|i| a[(i, i)] -= [1.0, 2.5][round % 2]);
            Linear { a, b: matrix(n, 2, size), c: matrix(2, n, size), d: matrix(2, 2, 0.5) }
        };
        let (plant, controller, design) =
            (system(4, [3.0, 1.5][round % 2]), system(3, 2.0), integrators());
        let mut closed = Loop::new(&design, &design.plant, &[], &controller, Some(0.3));
        closed.held = Some(super::hold::held(&plant, &[random.f64(), random.f64()], 0.3, 0.5));
        closed.plant = plant;
        let expected = closed.poles().iter().filter(|pole| pole.re >= 0.0).count();
        assert_eq!(closed.unstable_poles(), Some(expected as i64));
        stable += usize::from(expected == 0);
    }
    assert!((10..50).contains(&stable), "{stable}");
}

#[test]
fn a_slow_rate_is_refused_with_one_that_works() {
    let matrices = "a = '[0, 1; -1, 0]'\nb = '[20, 0; 0, 20]'\nc = '[1, 0; 0, 1]'";
    let mut design = design(matrices, "");
    let refusal = format!("{:?}", check_sample_rate(&design).unwrap_err());
    let named = refusal.split("sample_rate = ").nth(1).unwrap().split(' ').next().unwrap();
    design.runtime.sample_rate = Some((named.parse().unwrap(), 0..0));
    check_sample_rate(&design).unwrap();
}
