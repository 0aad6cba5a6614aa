//! The continuous plant as a sampled controller sees it, through a zero-order hold and its dead time.

use loopsmith_math::dense::balancing;
use loopsmith_math::numeric;
use loopsmith_math::numeric::Ratio;
use malachite::Float;
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;

use crate::model::Plant;

/// Enough for Leverrier's recurrence to keep the digits of f64 when poles are ten decades apart.
const BITS_PER_STATE: u64 = 48;

/// The plant over one sample: `x⁺ = x + change·x + new·u + old·u₋₁ + load·d`, `y = output·x + direct·u₋₁`,
/// where u is the input given `whole_samples` ago. Keeping the change apart keeps the digits of slow modes.
#[derive(Clone, Debug, Default)]
pub(crate) struct HeldPlant {
    /// Row after row.
    pub change: Vec<f64>,
    pub new: Vec<f64>,
    pub old: Vec<f64>,
    pub load: Vec<f64>,
    pub output: Vec<f64>,
    pub direct: f64,
    /// The dead time and the controller's delay, rounded down to samples.
    pub whole_samples: usize,
}

/// A plant at a point, sampled every `period` seconds, whose input comes `late` samples late.
pub(crate) fn held(plant: &Plant, point: &[f64], period: f64, late: f64) -> HeldPlant {
    let states = &plant.states;
    let (n, values) = (states.a.len(), plant.matrices.run(point));
    let (a, rest) = values.split_at(n * n);
    let (b, load, output, direct) =
        (&rest[..n], &rest[n..2 * n], rest[2 * n..3 * n].to_vec(), rest[3 * n]);
    let samples = samples_late(rest[3 * n + 1], period, late);
    if plant.in_z.is_some() {
        let (change, new, old, load) = (a.to_vec(), b.to_vec(), vec![0.0; n], load.to_vec());
        let whole_samples = samples.round() as usize;
        return HeldPlant { change, new, old, load, output, direct, whole_samples };
    }
    let whole = integral(a, n, period);
    let all = apply(&whole, b);
    let new = if samples.fract() > 0.0 {
        apply(&integral(a, n, (1.0 - samples.fract()) * period), b)
    } else {
        all.clone()
    };
    let old = all.iter().zip(&new).map(|(all, new)| all - new).collect();
    HeldPlant {
        change: multiply(&whole, a, n),
        new,
        old,
        load: apply(&whole, load),
        output,
        direct,
        whole_samples: samples as usize,
    }
}

/// A dead time and `late` more samples, in samples. What is a whole number but for rounding counts as that.
pub(super) fn samples_late(dead_time: f64, period: f64, late: f64) -> f64 {
    let samples = (dead_time / period).max(0.0) + late;
    if (samples - samples.round()).abs() < 1e-9 * samples { samples.round() } else { samples }
}

impl HeldPlant {
    /// Its transfer function, but for `whole_samples`, in Tustin's w = (2/T)(z − 1)/(z + 1), for a T of `period`.
    pub fn transfer(&self, period: f64) -> Ratio {
        let n = self.output.len();
        let wide = |values: &[f64]| -> Vec<Float> {
            values
                .iter()
                .map(|value| {
                    Float::from_primitive_float_prec(*value, 64 + BITS_PER_STATE * n as u64).0
                })
                .collect()
        };
        let dot = |x: &mut dyn Iterator<Item = &Float>, y: &[Float]| {
            x.zip(y).fold(Float::from(0), |sum, (x, y)| sum + x * y)
        };
        let narrow = |value: &Float| f64::rounding_from(value, RoundingMode::Nearest).0;
        let (change, output, inputs) =
            (wide(&self.change), wide(&self.output), [wide(&self.new), wide(&self.old)]);
        // Leverrier's recurrence gives the adjugate and the determinant of (z − 1)I − change together.
        let mut adjugate = wide(&identity(n));
        let (mut den, mut nums) = (vec![1.0], [vec![0.0], vec![0.0]]);
        for k in 1..=n {
            for (num, input) in nums.iter_mut().zip(&inputs) {
                let column: Vec<Float> =
                    adjugate.chunks(n).map(|row| dot(&mut row.iter(), input)).collect();
                num.push(narrow(&dot(&mut column.iter(), &output)));
            }
            adjugate = (0..n * n)
                .map(|at| dot(&mut adjugate.iter().skip(at % n).step_by(n), &change[at / n * n..]))
                .collect();
            let coefficient =
                -adjugate.iter().step_by(n + 1).fold(Float::from(0), |sum, entry| sum + entry)
                    / Float::from(k);
            adjugate.iter_mut().step_by(n + 1).for_each(|entry| *entry += &coefficient);
            den.push(narrow(&coefficient));
        }
        let in_w = |falling: &[f64]| {
            let rising: Vec<f64> = falling.iter().rev().copied().collect();
            numeric::warp(&numeric::rescale(&rising, n, period), n, -period / 2.0)
        };
        let (den, new, old) = (in_w(&den), in_w(&nums[0]), in_w(&nums[1]));
        let late = numeric::sum(&old, &numeric::product(&den, &[self.direct]));
        if late.iter().all(|coefficient| *coefficient == 0.0) {
            return Ratio { num: new, den };
        }
        let lag = one_sample(period);
        Ratio {
            num: numeric::sum(
                &numeric::product(&new, &lag.den),
                &numeric::product(&late, &lag.num),
            ),
            den: numeric::product(&den, &lag.den),
        }
    }
}

/// z⁻¹ in Tustin's w.
pub(super) fn one_sample(period: f64) -> Ratio {
    Ratio { num: vec![1.0, -period / 2.0], den: vec![1.0, period / 2.0] }
}

fn identity(n: usize) -> Vec<f64> {
    (0..n * n).map(|at| f64::from(at % (n + 1) == 0)).collect()
}

fn apply(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    (0..vector.len())
        .map(|i| matrix[i * vector.len()..].iter().zip(vector).map(|(x, y)| x * y).sum())
        .collect()
}

fn multiply(left: &[f64], right: &[f64], n: usize) -> Vec<f64> {
    let mut product = vec![0.0; n * n];
    add_product(&mut product, 1.0, [left, right], n);
    product
}

fn add_product(sum: &mut [f64], scale: f64, [left, right]: [&[f64]; 2], n: usize) {
    for i in 0..n {
        for k in (0..n).filter(|k| left[i * n + k] != 0.0) {
            let factor = scale * left[i * n + k];
            let terms = sum[i * n..][..n].iter_mut().zip(&right[k * n..]);
            terms.for_each(|(sum, entry)| *sum += factor * entry);
        }
    }
}

/// ∫₀ᵀ exp(at) dt, by Taylor's series over a short time and then doubling.
///
/// Rounding is the same under any diagonal scaling, so the matrix is balanced only to size its eigenvalues.
pub(crate) fn integral(a: &[f64], n: usize, time: f64) -> Vec<f64> {
    /// The series is summed where the balanced matrix times the time is below this.
    const SHORT: f64 = 0.125;
    /// Terms that then reach the last bit, beyond those that reach every entry.
    const TERMS: usize = 9;
    let doublings = (balanced_norm(a, n) * time / SHORT).log2().ceil().clamp(0.0, 200.0) as i32;
    let short = time * 0.5_f64.powi(doublings);
    let (mut sum, mut next) = (identity(n), vec![0.0; n * n]);
    for k in (2..=n + TERMS).rev() {
        next.fill(0.0);
        add_product(&mut next, short / k as f64, [a, &sum], n);
        (0..n).for_each(|i| next[i * (n + 1)] += 1.0);
        std::mem::swap(&mut sum, &mut next);
    }
    sum.iter_mut().for_each(|entry| *entry *= short);
    let mut change = multiply(&sum, a, n);
    for _ in 0..doublings {
        let double = |matrix: &[f64], doubled: &mut [f64]| {
            doubled.iter_mut().zip(matrix).for_each(|(twice, entry)| *twice = 2.0 * entry);
            add_product(doubled, 1.0, [&change, matrix], n);
        };
        double(&sum, &mut next);
        double(&change, &mut sum);
        (sum, change, next) = (next, sum, change);
    }
    sum
}

/// The greatest row sum after a few of Osborne's sweeps, which bounds every eigenvalue.
fn balanced_norm(a: &[f64], n: usize) -> f64 {
    let scales = balancing(n, |i, j| a[i * n + j], 3);
    let row = |i: usize| (0..n).map(|j| a[i * n + j].abs() * scales[i] / scales[j]).sum();
    (0..n).map(row).fold(0.0, f64::max)
}
