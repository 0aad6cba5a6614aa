//! A local search for the worst γ_opt, in floating point.

use super::prover::Prover;

/// A point and its γ_opt in floating point.
#[derive(Clone)]
pub struct Sample {
    pub gamma: f64,
    pub point: Vec<f64>,
}

/// A compass search for a higher γ_opt, which stops above `ceiling`.
pub fn climb(cells: &impl Prover, mut best: Sample, mut steps: Vec<f64>, ceiling: f64) -> Sample {
    /// The steps shrink this many times, each time to a quarter.
    const SHRINKS: usize = 14;
    const MOST_ROUNDS: usize = 120;
    /// A smaller gain is rounding error.
    const GAIN: f64 = 1.0 + 1e-13;
    let mut shrinks = 0;
    for _ in 0..MOST_ROUNDS {
        let before = best.gamma;
        for (j, sign) in (0..steps.len()).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            let ([min, max], mut point) =
                (cells.symbols().parameters[j].range(), best.point.clone());
            point[j] = (point[j] + sign * steps[j]).clamp(min, max);
            let gamma = if point == best.point { 0.0 } else { cells.gamma_at(&point) };
            if gamma > GAIN * best.gamma {
                best = Sample { gamma, point };
            }
        }
        if best.gamma == before {
            shrinks += 1;
            steps.iter_mut().for_each(|step| *step /= 4.0);
        }
        if shrinks == SHRINKS || best.gamma > ceiling {
            break;
        }
    }
    best
}
