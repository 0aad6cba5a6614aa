//! The global fit and its bound, against least squares in exact arithmetic along many directions of `b`.

use fastrand::Rng;
use loopsmith_math::number::nearest;
use loopsmith_math::progress::Silent;
use malachite::base::num::arithmetic::traits::{DivExact, Pow};
use malachite::{Integer, Rational};

use super::{Fit, Method, Orders, Recorder};

/// The Gram matrix of the regressors in plain powers and of the output, with whole entries.
struct Exact {
    orders: Orders,
    gram: Vec<Vec<Integer>>,
    /// What the outputs were multiplied by.
    unit: Rational,
}

/// The values times the least power of two that makes them all whole, and that power.
fn whole(values: impl Iterator<Item = f64>) -> (Vec<Integer>, Rational) {
    let values: Vec<Rational> = values.map(|it| Rational::try_from(it).unwrap()).collect();
    let unit = Rational::from(values.iter().map(Rational::denominator_ref).max().unwrap());
    (values.iter().map(|value| Integer::try_from(value * &unit).unwrap()).collect(), unit)
}

impl Exact {
    fn new(log: &[[f64; 2]], orders: Orders) -> Self {
        let [(u, _), (y, unit)] = [0, 1].map(|k| whole(log.iter().map(|sample| sample[k])));
        let row = |t: usize| {
            let mut row = vec![Integer::from(1); usize::from(orders.offset)];
            row.extend((1..=orders.na).map(|lag| y[t - lag].clone()));
            for power in 1..=orders.degree as u64 {
                row.extend((0..orders.nb).map(|i| (&u[t - orders.delay - i]).pow(power)));
            }
            row.push(y[t].clone());
            row
        };
        let rows: Vec<Vec<Integer>> = (orders.memory()..log.len()).map(row).collect();
        let entry = |i: usize, j: usize| rows.iter().map(|row| &row[i] * &row[j]).sum();
        let all = || 0..rows[0].len();
        Self { orders, gram: all().map(|i| all().map(|j| entry(i, j)).collect()).collect(), unit }
    }

    /// The least squared error of any model with this `b`, by Bareiss's elimination.
    fn sse(&self, b: &[f64]) -> f64 {
        let Orders { na, nb, degree, offset, .. } = self.orders;
        let (b, linear) = (whole(b.iter().copied()).0, na + usize::from(offset));
        let alone = |j: usize| vec![(j, Integer::from(1))];
        let filtered = (0..degree).map(|k| (linear + k * nb..).zip(b.clone()).collect());
        let columns: Vec<Vec<(usize, Integer)>> =
            (0..linear).map(alone).chain(filtered).chain([alone(self.gram.len() - 1)]).collect();
        let entry = |i: usize, j: usize| -> Integer {
            let pairs = columns[i].iter().flat_map(|x| columns[j].iter().map(move |y| (x, y)));
            pairs.map(|((p, a), (q, b))| a * b * &self.gram[*p][*q]).sum()
        };
        let (last, mut pivot) = (columns.len() - 1, Integer::from(1));
        let mut m: Vec<Vec<Integer>> =
            (0..=last).map(|i| (0..=i).map(|j| entry(i, j)).collect()).collect();
        for k in 0..last {
            if m[k][k] != 0 {
                for (i, j) in (k + 1..=last).flat_map(|i| (k + 1..=i).map(move |j| (i, j))) {
                    m[i][j] = (&m[k][k] * &m[i][j] - &m[i][k] * &m[j][k]).div_exact(&pivot);
                }
                pivot = m[k][k].clone();
            }
        }
        nearest(&(Rational::from_integers_ref(&m[last][last], &pivot) / (&self.unit).pow(2_u64)))
    }

    /// The least that a random search finds, with ever shorter steps.
    fn search(&self, random: &mut Rng) -> f64 {
        let mut best = (f64::INFINITY, vec![0.0; self.orders.nb]);
        for k in 0..if self.orders.nb == 1 { 1 } else { 60 } {
            let reach = if k < 25 { 1e6 } else { 0.8_f64.powi(k - 25) };
            let b: Vec<f64> = best.1.iter().map(|b| b + reach * (random.f64() - 0.5)).collect();
            let length = loopsmith_math::dense::norm(&b);
            let b: Vec<f64> = b.iter().map(|b| f64::from((b / length) as f32)).collect();
            let sse = self.sse(&b);
            best = if sse < best.0 { (sse, b) } else { best };
        }
        best.0
    }
}

/// A log, and whether its input is rich. The others have few levels or frequencies, and a ripple.
fn draw(random: &mut Rng) -> (Vec<[f64; 2]>, bool) {
    let (kind, levels, period) = (random.u8(..8), random.i32(2..5), random.i32(2..7));
    let ripple = if random.u8(..4) == 0 { 0.0 } else { 10_f64.powi(-random.i32(4..17)) };
    let (noise, mean) = (10_f64.powi(-random.i32(0..4)), [0.0, 0.0, 3.0, 100.0][random.usize(..4)]);
    let (pole, effect, mut last) = (0.9 * random.f64(), f64::from(random.u8(..3)), [0.0; 2]);
    let sample = |t: i32| {
        let u = match kind {
            0..3 => 2.0 * random.f64() - 1.0,
            3 | 4 => f64::from(random.i32(0..levels) - 1),
            5 => (0.7 * f64::from(t)).sin(),
            6 => f64::from(t % period),
            _ => f64::from(t / (3 * period)),
        } + ripple * random.f64();
        let driven = effect * (last[0] + 0.3 * last[0] * last[0]);
        last = [u, pole * last[1] + driven + noise * (random.f64() - 0.5)];
        last.map(|value| value + mean)
    };
    ((0..20 + 9 * levels).map(sample).collect(), kind < 3)
}

fn fit(log: &[[f64; 2]], orders: Orders, method: Method) -> Option<Fit> {
    let mut recorder = Recorder::new(&[orders]).unwrap();
    log.iter().for_each(|[u, y]| recorder.push(*u, *y));
    recorder.finish().ok()?.fit(orders, method, &Silent).ok()
}

#[test]
fn soak_no_model_beats_the_bound_or_a_global_fit_in_any_units() {
    for seed in loopsmith_math::soak::seeds(120) {
        let mut random = Rng::with_seed(seed);
        let (log, rich) = draw(&mut random);
        let (na, nb) = (random.usize(..3), random.usize(1..4));
        let degree = random.usize(1..if nb == 3 { 3 } else { 5 });
        let orders = Orders { na, nb, degree, delay: random.usize(..3), offset: random.bool() };
        let method = if random.bool() { Method::Auto } else { Method::Relaxation };
        let Some(found) = fit(&log, orders, method) else {
            assert!(!rich, "a rich log is refused");
            continue;
        };
        let exact = Exact::new(&log, orders);
        let own = exact.sse(found.model.b());
        let least = exact.search(&mut random).min(own);
        let holds = |fit: &Fit, unit: f64| {
            let [sse, bound] = [fit.sse, fit.sse_lower_bound].map(|it| it / (unit * unit));
            assert!(bound <= least * (1.0 + 1e-12), "a model reaches {least}: {fit:?}");
            assert!(!fit.global || sse <= least * (1.0 + 1e-8), "{least} is less: {fit:?}");
            assert!(!(rich && method == Method::Auto) || fit.sse_lower_bound > 0.999 * fit.sse);
        };
        holds(&found, 1.0);
        assert!(!found.global || own <= found.sse * (1.0 + 1e-8), "its b gives {own}: {found:?}");

        // Powers of two keep the data exactly. Powers of ten round them, which only a ripple feels.
        let units = [(); 2].map(|()| 10_f64.powi(random.i32(-15..=20)));
        for (units, same) in [(units.map(|it| it.log2().round().exp2()), true), (units, false)] {
            let scaled: Vec<_> = log.iter().map(|[u, y]| [u * units[0], y * units[1]]).collect();
            if same || rich {
                let scaled = fit(&scaled, orders, method).unwrap();
                let ratio = scaled.sse / (units[1] * units[1] * found.sse);
                assert!(!(rich || found.global) || (ratio - 1.0).abs() < 1e-7, "{ratio}");
                if same {
                    holds(&scaled, units[1]);
                }
            }
        }
    }
}

#[test]
fn a_ripple_on_few_levels_voids_the_bound_but_exact_levels_keep_it() {
    let orders = Orders::new(0, 2, 4);
    for ripple in [0.0, 1e-15, 1e-13, 1e-11] {
        let mut random = Rng::with_seed(1);
        let sample = |_| [f64::from(random.i32(-1..3)) + ripple * random.f64(), random.f64()];
        let log: Vec<[f64; 2]> = (0..40).map(sample).collect();
        let found = fit(&log, orders, Method::Auto).unwrap();
        assert_eq!(found.global, ripple == 0.0);
        assert!(found.sse_lower_bound <= Exact::new(&log, orders).search(&mut random));
    }
}
