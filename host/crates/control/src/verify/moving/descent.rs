//! Lowering a smooth function of many variables, by the limited-memory BFGS method.

use std::collections::VecDeque;

use loopsmith_math::dense::{add_scaled, dot, norm};

/// The steps that the estimate of the curvature remembers.
const MEMORY: usize = 30;
/// The length of the first step, for variables of about 1.
const FIRST_STEP: f64 = 0.02;
/// A step has to gain this share of what its slope promises, or it is shortened by the other.
const GAIN: f64 = 1e-4;
const SHORTER: f64 = 0.3;

/// The lowest point that some evaluations find. `function` gives a value and a gradient, or `None`
/// outside its domain.
pub fn descend(
    mut x: Vec<f64>,
    evaluations: usize,
    function: impl Fn(&[f64]) -> Option<(f64, Vec<f64>)>,
) -> Vec<f64> {
    let Some((mut value, mut gradient)) = function(&x) else { return x };
    let (mut history, mut length) = (VecDeque::new(), 1.0);
    for _ in 1..evaluations {
        let step: Vec<f64> = newton(&history, &gradient).iter().map(|it| -length * it).collect();
        let next: Vec<f64> = x.iter().zip(&step).map(|(x, step)| x + step).collect();
        let enough = value + GAIN * dot(&step, &gradient);
        let Some((lower, slope)) = function(&next).filter(|(found, _)| *found < enough) else {
            length *= SHORTER;
            continue;
        };
        let change: Vec<f64> = slope.iter().zip(&gradient).map(|(new, old)| new - old).collect();
        if dot(&step, &change) > 0.0 {
            history.push_front([step, change]);
            history.truncate(MEMORY);
        }
        (x, value, gradient, length) = (next, lower, slope, 1.0);
    }
    x
}

/// The inverse curvature times the gradient, from steps and their changes of gradient, the latest first.
fn newton(history: &VecDeque<[Vec<f64>; 2]>, gradient: &[f64]) -> Vec<f64> {
    let (mut x, mut shares) = (gradient.to_vec(), Vec::new());
    for [step, change] in history {
        let share = dot(step, &x) / dot(step, change);
        add_scaled(&mut x, -share, change);
        shares.push(share);
    }
    let scale = history.front().map_or(FIRST_STEP / norm(gradient), |[step, change]| {
        dot(step, change) / dot(change, change)
    });
    x.iter_mut().for_each(|entry| *entry *= scale);
    for ([step, change], share) in history.iter().zip(shares).rev() {
        let back = share - dot(change, &x) / dot(step, change);
        add_scaled(&mut x, back, step);
    }
    x
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_follows_the_valley_of_rosenbrock() {
        let found = super::descend(vec![-1.2, 1.0], 1000, |x| {
            let (along, across) = (x[0] - 1.0, x[1] - x[0] * x[0]);
            let gradient = vec![2.0 * along - 400.0 * x[0] * across, 200.0 * across];
            Some((along * along + 100.0 * across * across, gradient))
        });
        assert!(found.iter().all(|x| (x - 1.0).abs() < 1e-6), "{found:?}");
    }
}
