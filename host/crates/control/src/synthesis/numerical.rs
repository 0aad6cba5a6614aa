//! The design at one point in f64, by the chip's own algorithms: fast, and not proved.

use loopsmith_core::{Iteration, Pencil, Plant, Seed, Shape, SpectralFactor};
use loopsmith_math::number::nearest;
use loopsmith_math::numeric;
use loopsmith_math::numeric::Ratio;

use crate::model::{Design, Gamma, MAX_ORDER};

/// A γ_opt above this means that the weights ask for a loop that the plant cannot robustly give.
pub const USUAL_GAMMA_LIMIT: f64 = 4.0;
/// After a step of this size the error is near the last bit.
const NEWTON: Iteration<f64> = Iteration { tolerance: 1e-8, most_steps: 200 };
/// The relative error of γ_opt⁻².
const SLACK_TOLERANCE: f64 = 1e-11;
/// Past this γ_opt, f64 has lost half its digits.
const LARGEST_GAMMA: f64 = 1e4;

/// The shaped plant and the weights at one point, with monic denominators.
#[derive(Clone, Debug)]
pub(crate) struct Coefficients {
    pub shaped: Ratio,
    pub pre: Ratio,
    pub post: Ratio,
}

/// The design at one point, in floating point.
#[derive(Clone, Debug)]
pub struct PointDesign {
    pub(crate) coefficients: Coefficients,
    /// The spectral factor, monic.
    pub(crate) factor: Vec<f64>,
    pub(crate) gamma_opt: f64,
    /// K∞, unless γ ≤ γ_opt.
    pub(crate) central: Option<Ratio>,
}

impl PointDesign {
    /// The optimal γ.
    pub fn gamma_opt(&self) -> f64 {
        self.gamma_opt
    }

    /// The numerator and the monic denominator of the whole controller, from the highest power
    /// down; `None` if the design's γ is not above the optimal one.
    pub fn controller(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let falling = |p: Vec<f64>| {
            p.into_iter().rev().skip_while(|coefficient| *coefficient == 0.0).collect()
        };
        self.whole().map(|whole| (falling(whole.num), falling(whole.den)))
    }

    /// pre · K∞ · post.
    pub(crate) fn whole(&self) -> Option<Ratio> {
        Some(self.central.as_ref()?.times(&self.coefficients.pre).times(&self.coefficients.post))
    }

    /// The lowest frequency at which the shaped plant's gain falls through 1, to a few percent; if
    /// there is none, the mean size of the spectral factor's roots.
    pub(crate) fn crossover(&self) -> f64 {
        const STEP: f64 = 1.04;
        let sizes = numeric::root_sizes(&self.factor);
        let (mut omega, last) = (sizes[0] / 16.0, sizes[sizes.len() - 1] * 16.0);
        let mut above = false;
        while omega < last && omega > 0.0 {
            let gain = self.coefficients.shaped.response(omega).norm();
            if above && gain < 1.0 {
                return omega;
            }
            (above, omega) = (gain >= 1.0, omega * STEP);
        }
        self.factor[0].powf(1.0 / sizes.len() as f64)
    }
}

/// The design at a point, in microseconds. `None` if there is no controller, f64 cannot find
/// it, or `point` has the wrong length. [`solve`](super::solve) has no such limit, and proves γ_opt.
pub fn in_f64(design: &Design, point: &[f64]) -> Option<PointDesign> {
    let coefficients =
        (point.len() == design.parameters().len()).then(|| coefficients(design, point))?;
    let solution = Solution::of(&coefficients.shaped)?;
    let (central, factor) = (
        solution.controller(solution.slack_for(&design.gamma)),
        numeric::rescale(&solution.factor, design.order(), 1.0 / solution.scale),
    );
    Some(PointDesign { coefficients, factor, gamma_opt: solution.slack.powf(-0.5), central })
}

pub(crate) fn coefficients(design: &Design, point: &[f64]) -> Coefficients {
    let mut values = design.coefficients.run(point).into_iter();
    let mut next = |length| Ratio {
        num: values.by_ref().take(length).collect(),
        den: values.by_ref().take(length).collect(),
    };
    let mut shaped = next(design.order());
    shaped.den.push(1.0);
    Coefficients { shaped, pre: next(design.pre.order() + 1), post: next(design.post.order() + 1) }
}

/// γ_opt of a shaped plant, and K∞ for this choice of γ, if it is strictly proper and f64 can find them.
pub(crate) fn trial(Ratio { num, den }: &Ratio, gamma: &Gamma) -> Option<(f64, Ratio)> {
    let lead = den.last().filter(|_| num.len() < den.len() && den.len() <= MAX_ORDER + 1)?;
    let [num, den] = [num, den].map(|p| p.iter().map(|coefficient| coefficient / lead).collect());
    let solution = Solution::of(&Ratio { num, den })?;
    Some((solution.slack.powf(-0.5), solution.controller(solution.slack_for(gamma))?))
}

/// The direction from which the chip best starts its search for γ_opt, in frequency divided by `scale`.
pub(crate) fn direction(shaped: &Ratio, scale: f64) -> Option<Vec<f64>> {
    /// So near γ_opt⁻², a few sweeps leave no trace of where they started.
    const NEARLY: f64 = 1.0 - 1e-5;
    let (n, solution) = (shaped.order(), Solution::of(shaped)?);
    // It scales like the numerator, and its size does not matter.
    let direction = numeric::rescale(
        &solution.pencil.direction(NEARLY * solution.slack)?[..n],
        n,
        scale / solution.scale,
    );
    let size = direction
        .iter()
        .zip(numeric::rescale(&solution.factor, n, scale / solution.scale))
        .map(|(y, b)| (y / b).abs())
        .fold(0.0, f64::max);
    size.is_normal().then(|| direction.iter().map(|entry| entry / size).collect())
}

/// A stable polynomial whose roots are about as large as the spectral factor's.
pub(crate) fn cold_start(shaped: &Ratio) -> Vec<f64> {
    let sizes: Vec<f64> = shaped
        .den
        .iter()
        .enumerate()
        .map(|(k, a)| a.hypot(*shaped.num.get(k).unwrap_or(&0.0)))
        .collect();
    numeric::root_sizes(&sizes)
        .iter()
        .fold(vec![1.0], |start, size| numeric::product(&start, &[*size, 1.0]))
}

fn monic(lower: &[f64]) -> Vec<f64> {
    lower.iter().copied().chain([1.0]).collect()
}

/// A pencil, whatever the size of its storage.
trait AnyPencil {
    /// The numerator and the denominator of K∞, without their highest powers.
    fn central(&self, slack: f64) -> Option<[Vec<f64>; 2]>;
    fn direction(&self, slack: f64) -> Option<Vec<f64>>;
}

impl<const N: usize> AnyPencil for Pencil<f64, N> {
    fn central(&self, slack: f64) -> Option<[Vec<f64>; 2]> {
        self.controller(slack).ok().map(|central| [central.num.to_vec(), central.den.to_vec()])
    }

    fn direction(&self, slack: f64) -> Option<Vec<f64>> {
        Some(self.seed(slack)?.direction.to_vec())
    }
}

/// The solution in a frequency scaled by a power of two.
struct Solution {
    scale: f64,
    factor: Vec<f64>,
    pencil: Box<dyn AnyPencil>,
    slack: f64,
}

impl Solution {
    /// γ⁻².
    fn slack_for(&self, gamma: &Gamma) -> f64 {
        match gamma {
            Gamma::Factor(factor) => self.slack / nearest(factor).powi(2),
            Gamma::Fixed(gamma) => nearest(gamma).powi(-2),
            Gamma::Infinite => 0.0,
        }
    }

    /// K∞(s) for γ⁻² = `slack`.
    fn controller(&self, slack: f64) -> Option<Ratio> {
        let (n, [num, den]) = (self.factor.len() - 1, self.pencil.central(slack)?);
        Some(Ratio { num: num[..n].to_vec(), den: monic(&den[..n]) }.rescale(1.0 / self.scale))
    }

    /// At a low order most of the time goes into copying the storage, so that is kept small.
    fn of(shaped: &Ratio) -> Option<Self> {
        match shaped.order() {
            ..=12 => Self::stored::<12>(shaped),
            _ => Self::stored::<MAX_ORDER>(shaped),
        }
    }

    fn stored<const N: usize>(shaped: &Ratio) -> Option<Self> {
        let n = shaped.order();
        let scale = (shaped.den[0].hypot(shaped.num[0]).log2() / n as f64).round().exp2();
        let scaled = shaped.rescale(scale);
        if !scaled.num.iter().chain(&scaled.den).all(|coefficient| coefficient.is_finite()) {
            return None;
        }
        let padded = |p: &[f64]| std::array::from_fn(|k| p.get(k).copied().unwrap_or(0.0));
        let shape = Shape::full(n);
        let plant = Plant::<f64, N> { a: padded(&scaled.den), c: padded(&scaled.num) };
        let factor =
            SpectralFactor::by_newton(&shape, &plant, padded(&cold_start(&scaled)), &NEWTON)
                .ok()?;
        let pencil = Pencil::new(&shape, &plant, &factor).ok()?;
        let slack = pencil
            .optimal_slack(&Seed::blind(), SLACK_TOLERANCE)
            .ok()
            .filter(|slack| *slack > LARGEST_GAMMA.powi(-2))?;
        Some(Self {
            scale,
            factor: monic(&factor.coefficients()[..n]),
            pencil: Box::new(pencil),
            slack,
        })
    }
}
