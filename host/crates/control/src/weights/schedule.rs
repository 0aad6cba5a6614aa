//! A short formula in the parameters that follows a positive quantity over the box.
//!
//! It is a product of powers of simple factors, picked by a greedy search in which each factor has to
//! earn its place. A weight needs no more: K∞ is derived for whatever gain the weight really has.

use loopsmith_math::algebra::polynomial::{Polynomial, split};
use loopsmith_math::number::figures;

use crate::model::{Symbols, box_points};

/// Points at which the quantity is followed.
const SAMPLES: usize = 64;
/// By how much a factor has to lessen the span of the logarithm's error: a parameter, anything
/// longer, and more for a root.
const PRICES: [f64; 3] = [0.04, 0.15, 0.04];
/// The greatest power, in halves.
const MOST_HALVES: i32 = 12;
/// Factors of the plant that are longer than this are not offered.
const LONGEST_FACTOR: usize = 16;
/// Corners that are tried along each parameter's range, in √(p² + corner²).
const CORNERS: u32 = 6;

struct Factor {
    text: String,
    price: f64,
    /// Its logarithm at each point.
    logarithms: Vec<f64>,
}

/// The factors that a design offers, and the points at which they are compared.
pub(super) struct Factors {
    /// The first is nominal.
    points: Vec<Vec<f64>>,
    factors: Vec<Factor>,
}

/// A product of powers.
pub(super) struct Schedule {
    /// Its factors, each after a `*` or a `/`.
    pub text: String,
    /// Its value at the nominal point.
    pub nominal: f64,
}

impl Factors {
    /// The parameters, and the short factors of `polynomials`, that keep one sign.
    pub fn new(symbols: &Symbols, polynomials: &[Polynomial]) -> Self {
        let all = box_points::sample(symbols, SAMPLES / 2, 11);
        let points: Vec<Vec<f64>> =
            all.iter().step_by(all.len().div_ceil(SAMPLES)).cloned().collect();
        let values: Vec<Vec<f64>> = points.iter().map(|point| symbols.values(point)).collect();
        let (names, mut factors) = (symbols.names(), Vec::<Factor>::new());
        let mut offer = |text: String, price: f64, value: &dyn Fn(&[f64]) -> f64| {
            let logarithms: Vec<f64> = values.iter().map(|at| value(at).ln()).collect();
            if logarithms.iter().all(|it| it.is_finite())
                && factors.iter().all(|it| it.text != text)
            {
                factors.push(Factor { text, price, logarithms });
            }
        };
        for (i, parameter) in symbols.parameters.iter().enumerate() {
            let ([min, max], name) = (parameter.range(), &parameter.name);
            if min > 0.0 {
                offer(name.clone(), PRICES[0], &|values| values[1 + i]);
            } else if max < 0.0 {
                offer(format!("(-{name})"), PRICES[0], &|values| -values[1 + i]);
            }
            let largest = min.abs().max(max.abs());
            let least = if min * max > 0.0 { min.abs().min(max.abs()) } else { largest / 30.0 };
            for k in 0..=CORNERS {
                let corner =
                    box_points::between([least, largest], f64::from(k) / f64::from(CORNERS));
                let text = figures(corner * corner, 2);
                let square: f64 = text.parse().unwrap_or(f64::NAN);
                offer(format!("({name}^2 + {text})"), PRICES[1], &|values| {
                    values[1 + i].powi(2) + square
                });
            }
        }
        for (factor, _) in polynomials.iter().filter(|p| p.term_count() < 20).flat_map(split) {
            let factor = if factor.evaluate_f64(&values[0]) < 0.0 { -factor } else { factor };
            let text = factor.display(&names).to_string();
            let text = if names.contains(&text) { text } else { format!("({text})") };
            let place = |point: &[f64]| factor.evaluate_f64(&symbols.values(point));
            if text.len() <= LONGEST_FACTOR && box_points::least(symbols, place).0 > 0.0 {
                offer(text, PRICES[1] - PRICES[0], &|values| factor.evaluate_f64(values));
            }
        }
        Self { points, factors }
    }

    /// The product that is nearest to a multiple of `quantity`, a function of the values of `symbols`.
    pub fn follow(&self, symbols: &Symbols, quantity: impl Fn(&[f64]) -> f64) -> Schedule {
        let wanted: Vec<f64> =
            self.points.iter().map(|point| quantity(&symbols.values(point)).ln()).collect();
        self.nearest(&wanted)
    }

    /// As [`follow`](Self::follow), for several quantities that are worked out together.
    pub fn follow_each(
        &self,
        symbols: &Symbols,
        quantities: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Vec<Schedule> {
        let all: Vec<_> =
            self.points.iter().map(|point| quantities(&symbols.values(point))).collect();
        let logarithms = |k: usize| all.iter().map(|at| at[k].ln()).collect::<Vec<f64>>();
        (0..all[0].len()).map(|k| self.nearest(&logarithms(k))).collect()
    }

    /// The product whose logarithm at each point is nearest to `wanted`, but for a constant.
    fn nearest(&self, wanted: &[f64]) -> Schedule {
        let mut halves = vec![0; self.factors.len()];
        while let Some(better) = self.improve(wanted, &halves) {
            halves = better;
        }
        let mut used: Vec<(&Factor, i32)> =
            self.factors.iter().zip(halves).filter(|(_, halves)| *halves != 0).collect();
        used.sort_by_key(|(_, halves)| *halves < 0);
        let text = used.iter().map(|(Factor { text, .. }, halves)| {
            let (sign, count) = (if *halves > 0 { '*' } else { '/' }, halves.abs());
            let root =
                if text.starts_with('(') { format!("sqrt{text}") } else { format!("sqrt({text})") };
            match (count % 2, if count % 2 == 0 { count / 2 } else { count }) {
                (0, 1) => format!("{sign}{text}"),
                (0, power) => format!("{sign}{text}^{power}"),
                (_, 1) => format!("{sign}{root}"),
                (_, power) => format!("{sign}{root}^{power}"),
            }
        });
        let logarithm = used.iter().map(|(it, halves)| it.logarithms[0] * f64::from(*halves) / 2.0);
        Schedule { text: text.collect(), nominal: logarithm.sum::<f64>().exp() }
    }

    /// The best powers that differ by one factor's, and perhaps by another's being dropped, if they gain.
    fn improve(&self, wanted: &[f64], halves: &[i32]) -> Option<Vec<i32>> {
        /// A smaller gain is rounding.
        const LEAST_GAIN: f64 = 1e-6;
        let price = |i: usize, halves: i32| match halves {
            0 => 0.0,
            _ => self.factors[i].price + PRICES[2] * f64::from(halves.abs() % 2),
        };
        let used = || (0..halves.len()).filter(|i| halves[*i] != 0);
        let (mut best, mut least) = (None, f64::INFINITY);
        for dropped in [None].into_iter().chain(used().map(Some)) {
            let kept = || used().filter(|i| Some(*i) != dropped);
            let part = |i: usize, at: usize| self.factors[i].logarithms[at] / 2.0;
            let errors: Vec<f64> = (0..wanted.len())
                .map(|at| {
                    wanted[at] - kept().map(|i| part(i, at) * f64::from(halves[i])).sum::<f64>()
                })
                .collect();
            let paid: f64 = kept().map(|i| price(i, halves[i])).sum();
            if dropped.is_none() {
                least = paid + span(errors.iter().copied()) - LEAST_GAIN;
            }
            for i in (0..halves.len()).filter(|i| halves[*i] == 0 || Some(*i) == dropped) {
                for power in -MOST_HALVES..=MOST_HALVES {
                    let left = errors
                        .iter()
                        .enumerate()
                        .map(|(at, it)| it - part(i, at) * f64::from(power));
                    let cost = paid + price(i, power) + span(left);
                    if cost < least {
                        (best, least) = (Some((dropped, i, power)), cost - LEAST_GAIN);
                    }
                }
            }
        }
        let ((dropped, i, power), mut better) = (best?, halves.to_vec());
        dropped.into_iter().for_each(|dropped| better[dropped] = 0);
        better[i] = power;
        Some(better)
    }
}

/// The span of those that are finite, with their spread added, so that a gain shows before it reaches the extremes.
fn span(values: impl Iterator<Item = f64>) -> f64 {
    let (mut low, mut high, mut sums) = (f64::MAX, f64::MIN, [0.0; 3]);
    for value in values.filter(|value| value.is_finite()) {
        (low, high) = (low.min(value), high.max(value));
        sums = [sums[0] + 1.0, sums[1] + value, sums[2] + value * value];
    }
    let spread = (sums[2] / sums[0] - (sums[1] / sums[0]).powi(2)).max(0.0).sqrt();
    (high - low).max(0.0) / 2.0 + 2.0 * spread
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weights::parse;

    #[test]
    fn a_product_of_powers_is_found_and_anything_else_is_followed_closely() {
        let design = parse(
            "plant.tf = 'k/(s + (1 - D))'\n[parameters]\nk = { min = 1, max = 30 }\n\
             D = { min = 0.1, max = 0.9 }\nv = { min = -5, max = 5 }",
        )
        .unwrap();
        let factors = Factors::new(&design.symbols, &design.plant.model.den.coefficients(0));
        type Quantity = fn(&[f64]) -> f64;
        let cases: [(Quantity, &str); 4] = [
            (|_| 7.0, ""),
            (|x| 3.0 * x[2].sqrt() / x[1].powi(2), "*sqrt(D)/k^2"),
            (|x| x[1].hypot(0.1) * (1.0 - x[2]).powi(2), "*k*(-D + 1)^2"),
            (|x| x[3].hypot(1.6), "*sqrt(v^2 + 2.6)"),
        ];
        for (quantity, text) in cases {
            assert_eq!(factors.follow(&design.symbols, quantity).text, text);
        }
    }
}
