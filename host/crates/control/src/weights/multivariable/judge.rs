//! How good the loop is that some weights give, as it runs.

use loopsmith_math::numeric::Ratio;

use crate::model::Fraction;
use crate::model::multivariable::{Design, Linear, System};
use crate::response::multivariable::Loop;
use crate::synthesis::USUAL_GAMMA_LIMIT;
use crate::synthesis::multivariable::Solved;

/// Nothing is gained by a γ_opt, a peak of S or a peak of T below these.
const GOOD: [f64; 3] = [2.5, 1.6, 1.3];
/// A loop has the crossover if its slowest direction crosses within this ratio of it,
const MISS: f64 = 1.1;
/// and the sensitivity in that direction first reaches 0.707 above this share of it.
const LEAST_BANDWIDTH: f64 = 0.3;
/// The loop is looked at from this many octaves below crossover to this many above,
const OCTAVES: [i32; 2] = [7, 7];
/// at this many frequencies in each.
const PER_OCTAVE: i32 = 5;

/// Diagonal weights at one point, without their gains.
pub(super) struct Weights {
    /// Of `pre`, and of `post`.
    systems: [Linear; 2],
    ratios: [Vec<Ratio>; 2],
}

impl Weights {
    pub fn at(weights: [&[Fraction]; 2], values: &[f64]) -> Self {
        Self {
            systems: weights.map(|diagonal| System::diagonal(diagonal).at(values)),
            ratios: weights.map(|diagonal| diagonal.iter().map(|it| it.at(values)).collect()),
        }
    }
}

/// A design at one point, which lacks only its weights.
pub(super) struct Judge<'a> {
    pub design: &'a Design,
    pub point: &'a [f64],
    /// What K∞ is designed for.
    pub model: Linear,
    /// The sample period, if the loop is judged as sampled.
    pub period: Option<f64>,
    pub omega: f64,
    /// How many singular values of the loop are to cross over.
    pub loops: usize,
}

/// A loop, with what makes its channels comparable.
pub(super) struct Trial {
    closed: Loop,
    scales: Vec<f64>,
    gamma_opt: f64,
}

/// Each is 1 for a loop that is good enough, and more for a worse one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    /// From γ_opt and the peaks of S and T.
    pub fragility: f64,
    /// The ratio by which it misses the crossover.
    pub miss: f64,
}

impl Judge<'_> {
    /// The loop with these weights, each multiplied by its gain: those of `pre`, then those of `post`.
    pub fn trial(&self, weights: &Weights, gains: &[f64]) -> Option<Trial> {
        let design = self.design;
        let gains: [&[f64]; 2] = gains.split_at(design.inputs.len()).into();
        let [pre, post] = [0, 1].map(|side| {
            let mut system = weights.systems[side].clone();
            for matrix in [&mut system.c, &mut system.d] {
                for j in 0..matrix.columns {
                    matrix
                        .column_mut(j)
                        .iter_mut()
                        .zip(gains[side])
                        .for_each(|(x, gain)| *x *= gain);
                }
            }
            system
        });
        let shaped = pre.then(&self.model).then(&post);
        let solved = Solved::new(Some(shaped).filter(|it| it.d.data.iter().all(|x| *x == 0.0))?)?;
        let controller = post.then(&solved.central(solved.slack(&design.gamma))?).then(&pre);
        let (side, power) = if gains[0].len() < gains[1].len() { (0, -1) } else { (1, 1) };
        let scale =
            |(ratio, gain): (&Ratio, &f64)| (gain * ratio.response(self.omega).norm()).powi(power);
        Some(Trial {
            closed: Loop::new(design, design.true_plant(), self.point, &controller, self.period),
            scales: weights.ratios[side].iter().zip(gains[side]).map(scale).collect(),
            gamma_opt: solved.gamma_opt,
        })
    }

    /// The loop's gain at crossover, in the weakest direction that counts.
    pub fn gain(&self, trial: &Trial) -> f64 {
        trial.closed.sizes(self.omega, &trial.scales)[0][self.loops - 1]
    }

    /// `None` unless the loop is stable.
    pub fn verdict(&self, trial: &Trial) -> Option<Verdict> {
        if !trial.closed.is_stable() {
            return None;
        }
        let highest = self.period.map_or(f64::INFINITY, |period| std::f64::consts::PI / period);
        let shares = (-OCTAVES[0] * PER_OCTAVE..=OCTAVES[1] * PER_OCTAVE)
            .map(|step| (f64::from(step) / f64::from(PER_OCTAVE)).exp2())
            .filter(|share| share * self.omega < highest);
        let (mut peaks, mut crossover, mut bandwidth) = ([1.0_f64; 2], None, None);
        let mut last = (0.0, f64::INFINITY);
        for share in shares {
            let [open, sensitivity, complementary] =
                trial.closed.sizes(share * self.omega, &trial.scales);
            peaks = [peaks[0].max(sensitivity[0]), peaks[1].max(complementary[0])];
            let gain = open[self.loops - 1];
            if gain < 1.0 && crossover.is_none() {
                let beyond =
                    if last.1.is_finite() { gain.ln() / (gain / last.1).ln() } else { 0.0 };
                crossover = Some(share * (-beyond / f64::from(PER_OCTAVE)).exp2());
            }
            if sensitivity[sensitivity.len() - self.loops] > std::f64::consts::FRAC_1_SQRT_2 {
                bandwidth.get_or_insert(share);
            }
            last = (share, gain);
        }
        let (crossover, bandwidth) = (crossover.unwrap_or(last.0), bandwidth.unwrap_or(last.0));
        let excess = |found: f64, good: f64| (found / good).max(1.0);
        Some(Verdict {
            // Past the usual limit, robustness is worth more than the crossover.
            fragility: excess(trial.gamma_opt, GOOD[0])
                * excess(trial.gamma_opt, USUAL_GAMMA_LIMIT).powi(2)
                * (excess(peaks[0], GOOD[1]) * excess(peaks[1], GOOD[2])).sqrt(),
            miss: excess(crossover.max(1.0 / crossover), MISS)
                .max(excess(LEAST_BANDWIDTH, bandwidth)),
        })
    }
}
