//! Designs past the sizes that can be listed: local searches from random starts, each then proved.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use loopsmith_math::interval::Enclosure;
use loopsmith_math::progress::Progress;
use loopsmith_math::system::Stopped;
use loopsmith_math::system::homotopy::{Equations, Root};
use num_complex::Complex64;
use rayon::prelude::*;

use super::Harmonics;
use super::ladder::DIGITS;

/// Starts of the search.
const STARTS: u64 = 6000;

/// Steps from one start. Those that succeed take about twenty.
const MOST_STEPS: usize = 80;

/// The squared error in the eigenvalues' logarithms at which Newton's method takes over.
const CONVERGED: f64 = 1e-22;

/// A step that lowers the error by less than this share has met a local minimum.
const STALLED: f64 = 1e-3;

/// Ends that agree this closely are one design.
const SAME: f64 = 1e-6;

/// Some designs, as the sᵢ.
pub(super) fn search(
    harmonics: &Harmonics,
    progress: &dyn Progress,
) -> Result<Vec<Vec<Enclosure>>, Stopped> {
    progress.stage("local searches", Some(STARTS));
    let targets = targets(harmonics);
    let n = targets.len();
    let ends = (0..STARTS).into_par_iter().filter(|_| !progress.cancelled()).filter_map(|seed| {
        // Between equal capacitors, and each tuned alone to one of the harmonics.
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut tuned, share) = (targets.clone(), random.f64());
        random.shuffle(&mut tuned);
        let mean = targets.iter().sum::<f64>() / n as f64;
        let start = tuned
            .iter()
            .map(|t| ((n * n) as f64).ln() - mean - share * (t - mean) + random.f64() - 0.5);
        progress.advance(1);
        descend(harmonics, &targets, start.collect())
    });
    let mut distinct: Vec<Vec<f64>> = Vec::new();
    for end in ends.collect::<Vec<_>>() {
        if !distinct
            .iter()
            .any(|known| known.iter().zip(&end).all(|(a, b)| (a / b - 1.0).abs() < SAME))
        {
            distinct.push(end);
        }
    }
    Stopped::poll(progress)?;
    prove(harmonics, &distinct, progress)
}

/// The design, if any, to which a local search leads from a rough guess.
pub(super) fn near(
    harmonics: &Harmonics,
    guess: &[f64],
    progress: &dyn Progress,
) -> Result<Vec<Vec<Enclosure>>, Stopped> {
    let start = guess.iter().map(|s| s.abs().ln()).collect();
    prove(harmonics, descend(harmonics, &targets(harmonics), start).as_slice(), progress)
}

fn targets(harmonics: &Harmonics) -> Vec<f64> {
    harmonics.eigenvalues().map(|l| (l as f64).ln()).collect()
}

/// Enclosures of the distinct designs that can be proved to lie near these guesses.
fn prove(
    harmonics: &Harmonics,
    guesses: &[Vec<f64>],
    progress: &dyn Progress,
) -> Result<Vec<Vec<Enclosure>>, Stopped> {
    progress.stage("proofs", Some(guesses.len() as u64));
    let quick = harmonics.on_boxes::<f64>(0);
    let roots = guesses.par_iter().filter_map(|guess| {
        progress.advance(1);
        let guess: Vec<Complex64> = guess.iter().map(Complex64::from).collect();
        Root::prove(harmonics, &quick, &guess).filter(Root::is_real)
    });
    let roots = Root::distinct(roots.collect());
    let enclosed = Root::enclose(roots.iter().collect(), harmonics, DIGITS, progress)?;
    Ok(enclosed.into_iter().map(|design| design.into_iter().map(|z| z.re).collect()).collect())
}

/// Levenberg and Marquardt's method on logarithms, where ∂ log λⱼ/∂ log sᵢ = −uᵢⱼ².
fn descend(harmonics: &Harmonics, targets: &[f64], mut logarithms: Vec<f64>) -> Option<Vec<f64>> {
    let n = targets.len();
    let scaled = |logarithms: &[f64]| logarithms.iter().map(|x| x.exp()).collect::<Vec<_>>();
    let linearise = |logarithms: &[f64]| {
        let (values, shares) = harmonics.modes(&scaled(logarithms))?;
        let residual = Mat::from_fn(n, 1, |j, _| values[j].ln() - targets[j]);
        Some((residual.squared_norm_l2(), residual, shares))
    };
    let (mut error, mut residual, mut shares) = linearise(&logarithms)?;
    let mut damping = 0.1;
    for _ in 0..MOST_STEPS {
        let mut normal = &shares * shares.transpose();
        (0..n).for_each(|i| normal[(i, i)] += damping * error.sqrt());
        let step = normal.llt(Side::Lower).ok()?.solve(&shares * &residual);
        let moved: Vec<f64> =
            (0..n).map(|i| logarithms[i] + step[(i, 0)].clamp(-1.0, 1.0)).collect();
        let there = linearise(&moved)?;
        if there.0 < CONVERGED {
            return Some(scaled(&moved));
        } else if there.0 < (1.0 - STALLED) * error {
            (logarithms, (error, residual, shares), damping) = (moved, there, damping / 3.0);
        } else if there.0 < error {
            break;
        } else {
            damping *= 5.0;
        }
    }
    // With harmonics far apart, rounding in the eigenvalues keeps the error above `CONVERGED`.
    (error < CONVERGED.sqrt()).then(|| scaled(&logarithms))
}
