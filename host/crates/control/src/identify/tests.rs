//! Fits against planted models and a search by brute force.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use loopsmith_math::progress::Silent;

use super::{Fit, Method, Orders, Recorder};

type Log = Vec<[f64; 2]>;

pub(super) fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

fn power_sum(c: &[f64], u: f64) -> f64 {
    c.iter().rev().fold(0.0, |sum, c| (sum + c) * u)
}

/// A log of the model `[a, b, c]`, from rest. `draw` gives each input and its noise.
pub(super) fn generate(
    [a, b, c]: [&[f64]; 3],
    delay: usize,
    rows: usize,
    mut draw: impl FnMut(&mut Rng) -> [f64; 2],
) -> Log {
    let (mut random, mut log) = (Rng::with_seed(rows as u64), Log::new());
    for t in 0..rows {
        log.push(draw(&mut random));
        let past = |lag: usize| t.checked_sub(lag).map_or([0.0; 2], |then| log[then]);
        let driven: f64 = (0..b.len()).map(|i| b[i] * power_sum(c, past(delay + i)[0])).sum();
        let recalled: f64 = (0..a.len()).map(|i| a[i] * past(i + 1)[1]).sum();
        log[t][1] += driven - recalled;
    }
    log
}

pub(super) fn noisy(noise: f64) -> impl FnMut(&mut Rng) -> [f64; 2] {
    move |random| [2.0 * random.f64() - 1.0, noise * normal(random)]
}

fn fit_by(log: &Log, orders: Orders, method: Method) -> Fit {
    let mut recorder = Recorder::new(&[orders]).unwrap();
    log.iter().for_each(|[u, y]| recorder.push(*u, *y));
    recorder.finish().unwrap().fit(orders, method, &Silent).unwrap()
}

pub(super) fn fit(log: &Log, orders: Orders) -> Fit {
    fit_by(log, orders, Method::Auto)
}

pub(super) fn with_offset(mut orders: Orders) -> Orders {
    orders.offset = true;
    orders
}

/// The squared error of the reported coefficients, from its definition.
fn sse_of(log: &Log, fit: &Fit) -> f64 {
    let (model, c, delay) = (&fit.model, fit.model.c(), fit.model.orders().delay);
    let error = |t: usize| {
        let driven: f64 = model
            .b()
            .iter()
            .enumerate()
            .map(|(i, b)| b * power_sum(&c, log[t - delay - i][0]))
            .sum();
        let recalled: f64 = model.a().iter().enumerate().map(|(i, a)| a * log[t - i - 1][1]).sum();
        log[t][1] + recalled - driven - model.offset()
    };
    (model.a().len().max(delay + model.b().len() - 1)..log.len()).map(|t| error(t).powi(2)).sum()
}

/// The least squared error for a fixed `b`, with na = 0 and a delay of 1, by Gram–Schmidt.
fn sse_for(log: &Log, b: &[f64], degree: i32) -> f64 {
    let rows = || b.len()..log.len();
    let filtered = |power| {
        rows().map(|t| (0..b.len()).map(|i| b[i] * log[t - 1 - i][0].powi(power)).sum()).collect()
    };
    let mut columns: Vec<Vec<f64>> = (1..=degree).map(filtered).collect();
    columns.push(rows().map(|t| log[t][1]).collect());
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    while columns.len() > 1 {
        let first = columns.remove(0);
        for column in &mut columns {
            let share = dot(column, &first) / dot(&first, &first);
            column.iter_mut().zip(&first).for_each(|(entry, along)| *entry -= share * along);
        }
    }
    dot(&columns[0], &columns[0])
}

#[track_caller]
pub(super) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close =
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} against {expected:?}");
}

#[test]
fn the_examples_of_the_paper_are_recovered_within_their_noise() {
    let within = |found: &[f64], planted: &[f64], errors: &[f64]| {
        for k in 0..planted.len() {
            assert!(
                (found[k] - planted[k]).abs() <= 3.5 * errors[k] && errors[k] < 0.05,
                "{found:?} ± {errors:?}"
            );
        }
    };
    let root = 5_f64.sqrt();
    let first: [&[f64]; 3] = [&[], &[1.0 / root, 2.0 / root], &[0.0, 2.0 * root]];
    let length = 0.9397_f64.hypot(0.3420);
    let second: [&[f64]; 3] =
        [&[-1.8287, 0.8353], &[0.9397 / length, 0.3420 / length], &[length, length]];
    let logs = [
        generate(first, 1, 1000, |random| [normal(random), 1.56_f64.sqrt() * normal(random)]),
        generate(second, 1, 1000, |random| [10.0 * random.f64() - 5.0, 0.2 * random.f64() - 0.1]),
    ];
    for ([a, b, c], log) in [first, second].into_iter().zip(logs) {
        let fit = fit(&log, Orders::new(a.len(), 2, 2));
        let errors = fit.standard_errors.as_ref().unwrap();
        within(fit.model.a(), a, &errors.a);
        within(fit.model.b(), b, &errors.b);
        within(&fit.model.c(), c, &errors.c);
        assert!(fit.determination.identifiable && fit.determination.advice.is_empty());
    }
}

#[test]
fn no_direction_on_a_fine_grid_beats_the_fit_or_its_bound() {
    for rows in 20..36 {
        let (nb, degree) =
            [(2, 2), (2, 4), (3, 2), (2, 3), (3, 1), (3, 2), (2, 5), (3, 3)][rows % 8];
        let log = generate([&[], &[], &[]], 1, rows, |random| [normal(random), normal(random)]);
        let (fit, relaxed) = (
            fit(&log, Orders::new(0, nb, degree)),
            fit_by(&log, Orders::new(0, nb, degree), Method::Relaxation),
        );
        let direction = |k: u32| match (f64::from(k) * PI / 1e4, f64::from(k % 100) * PI / 100.0) {
            (angle, _) if nb == 2 => vec![angle.cos(), angle.sin()],
            (angle, turn) => vec![angle.cos(), angle.sin() * turn.cos(), angle.sin() * turn.sin()],
        };
        let grid: Vec<f64> =
            (0..10_000).map(|k| sse_for(&log, &direction(k), degree as i32)).collect();
        let least = grid.iter().copied().fold(f64::INFINITY, f64::min);
        assert!(
            fit.sse <= least * (1.0 + 1e-12) && fit.sse >= least * 0.995,
            "{} against {least}",
            fit.sse
        );
        assert_close(&[sse_of(&log, &fit), fit.sse_lower_bound], &[fit.sse; 2], 1e-9 * fit.sse);
        assert!(relaxed.sse_lower_bound <= fit.sse && fit.stationary_points.is_some());
        if nb == 2 {
            let turns = (0..grid.len()).filter(|k| {
                let [a, b, c] = [0, 1, 2].map(|step| grid[(k + step) % grid.len()]);
                (b - a) * (c - b) < 0.0
            });
            assert_eq!(fit.stationary_points, Some(turns.count()));
        } else if degree == 3 {
            // Minima, less saddles, plus maxima make 1 on the projective plane.
            assert_eq!(fit.stationary_points.unwrap() % 2, 1);
        }
    }
}

#[test]
fn leading_zeros_of_b_and_c_are_no_special_case() {
    let planted: [[&[f64]; 3]; 4] = [
        [&[-0.5], &[0.0, 1.0], &[0.0, 2.0]],
        [&[-0.5], &[0.0, 0.6, -0.8], &[0.0, 0.0, 2.0]],
        [&[0.3], &[0.0, 0.0, 1.0], &[1.0, 0.0, -1.0]],
        [&[], &[0.6, 0.0, 0.0, 0.8], &[0.0, -1.0]],
    ];
    for model @ [a, b, c] in planted {
        let orders = Orders::new(a.len(), b.len(), c.len());
        let exact = fit(&generate(model, 1, 200, noisy(0.0)), orders);
        assert_close(
            &[exact.model.a(), exact.model.b(), &exact.model.c()].concat(),
            &model.concat(),
            1e-9,
        );
        assert!(exact.global && exact.sse < 1e-20 && exact.determination.identifiable);
        let nearly = fit(&generate(model, 1, 200, noisy(1e-5)), orders);
        assert!(
            nearly.stationary_points.is_some()
                && nearly.sse - nearly.sse_lower_bound <= 1e-9 * nearly.sse
        );
    }
}

#[test]
fn an_input_of_isolated_pulses_makes_no_degenerate_system() {
    // The lags are then exactly orthogonal and alike, so N and D share a factor.
    let mut t = 0_usize;
    let log = generate([&[], &[1.0, 0.5, 0.2], &[1.0, 1.0, 1.0]], 1, 123, |random| {
        t += 1;
        [if t.is_multiple_of(4) { [1.0, -1.0, 2.0][t / 4 % 3] } else { 0.0 }, normal(random)]
    });
    let fit = fit(&log, Orders::new(0, 3, 3));
    assert!(fit.global && fit.stationary_points.is_some(), "{fit:?}");
}

#[test]
fn offsets_and_units_do_not_change_the_fit() {
    let log = generate([&[-0.7], &[0.8, 0.6], &[1.0, 0.5, -0.4]], 1, 500, noisy(0.05));
    let orders = with_offset(Orders::new(1, 2, 3));
    let plain = fit(&log, orders);
    assert_close(&[sse_of(&log, &plain)], &[plain.sse], 1e-10 * plain.sse);
    for ([shift, gain], [level, unit]) in
        [([1e5, 1.0], [1e5, 1.0]), ([0.0, 1e-9], [0.0, 1e12]), ([4e9, 1e7], [-1e-4, 1e-8])]
    {
        let moved =
            fit(&log.iter().map(|[u, y]| [shift + gain * u, level + unit * y]).collect(), orders);
        assert_close(
            &[moved.sse, moved.sse_lower_bound].map(|sse| sse / (unit * unit)),
            &[plain.sse; 2],
            1e-8 * plain.sse,
        );
        assert_close(moved.model.b(), plain.model.b(), 1e-8);
        assert!(moved.global && moved.determination.identifiable);
    }
}

#[test]
fn a_long_log_gives_the_error_of_its_own_model() {
    // It rests for longer than the preview from which the basis is chosen.
    let mut t = 0;
    let log = generate([&[-0.9], &[0.6, 0.8], &[2.0, 1.0]], 3, 100_000, |random| {
        t += 1;
        [if t < 70_000 { 3.0 } else { 3.0 + random.f64() }, 0.1 * normal(random)]
    });
    let mut orders = Orders::new(1, 2, 2);
    orders.delay = 3;
    let fit = fit(&log, orders);
    assert_eq!(fit.rows, 99_996);
    assert_close(&[sse_of(&log, &fit), fit.sse_lower_bound], &[fit.sse; 2], 1e-9 * fit.sse);
    assert_close(&fit.model.c(), &[2.0, 1.0], 0.02);
}

#[test]
fn long_vectors_get_their_bound_from_the_relaxation() {
    let model: [&[f64]; 3] = [&[-0.5], &[0.5, 0.5, -0.5, 0.3, 0.4], &[1.0, 0.0, 1.0, -0.5]];
    for (rows, noise) in [(600, 0.1), (60, 30.0), (61, 30.0), (62, 30.0)] {
        let log = generate(model, 1, rows, noisy(noise));
        let fit = fit(&log, Orders::new(1, 5, 4));
        assert_close(&[sse_of(&log, &fit)], &[fit.sse], 1e-9 * fit.sse);
        // Free products, the bound without a relaxation, lie percents lower.
        assert!(
            fit.stationary_points.is_none() && fit.sse - fit.sse_lower_bound <= 1e-6 * fit.sse,
            "{fit:?}"
        );
    }
}

#[test]
fn standard_errors_match_the_scatter_of_repeated_experiments() {
    let model: [&[f64]; 3] = [&[-0.6], &[0.8, 0.6], &[1.0, 0.5]];
    let mut squares = [0.0; 6];
    for rows in 300..500 {
        let log =
            generate(model, 1, rows, |random| [1.0 + 2.0 * random.f64(), 0.2 * normal(random)]);
        let fit = fit(&log, with_offset(Orders::new(1, 2, 2)));
        let errors = fit.standard_errors.unwrap();
        let found = [fit.model.a(), fit.model.b(), &fit.model.c(), &[fit.model.offset()]].concat();
        let (errors, planted) = (
            [errors.a, errors.b, errors.c, vec![errors.offset]].concat(),
            [model.concat(), vec![0.0]].concat(),
        );
        (0..6).for_each(|k| squares[k] += ((found[k] - planted[k]) / errors[k]).powi(2) / 200.0);
    }
    assert_close(&squares, &[1.0; 6], 0.3);
}

#[test]
fn poor_experiments_are_named_with_their_remedy() {
    let model: [&[f64]; 3] = [&[-0.5], &[0.8, 0.6], &[1.0, 0.3]];
    let advice = |log: &Log, orders: Orders| {
        let fit = fit(log, orders);
        assert!(!fit.determination.identifiable && fit.sse_lower_bound <= fit.sse, "{fit:?}");
        assert_close(&[sse_of(log, &fit)], &[fit.sse], 1e-6 * fit.sse + 1e-18);
        fit.determination.advice.join(" ")
    };
    for ripple in [0.0, 0.01] {
        let log = generate(model, 1, 300, |random| {
            [2.0 + f64::from(random.bool()) + ripple * normal(random), 0.1 * normal(random)]
        });
        assert!(advice(&log, Orders::new(1, 2, 3)).contains("2 levels"));
        assert!(advice(&log, with_offset(Orders::new(1, 2, 2))).contains("2 levels"));
        assert!(fit(&log, with_offset(Orders::new(1, 2, 1))).determination.identifiable);
    }
    let mut t = 0.0_f64;
    let sine = generate(model, 1, 300, |random| {
        t += 0.7;
        [t.sin(), 0.1 * normal(random)]
    });
    assert!(advice(&sine, Orders::new(1, 6, 2)).contains("more frequencies"));
    assert!(
        advice(&generate(model, 1, 300, noisy(0.0)), Orders::new(2, 3, 2)).contains("lower na")
    );
}
