//! Coefficients in f64, by rising power: the floating-point guesses and sampled checks work on these.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// p(x).
pub fn at(p: &[f64], x: Complex64) -> Complex64 {
    p.iter().rev().fold(Complex64::ZERO, |sum, coefficient| sum * x + coefficient)
}

/// |p(x)| as a share of the sizes of its terms: 0 at a root, and at most 1.
pub fn residual(p: &[f64], x: Complex64) -> f64 {
    let terms = p.iter().rev().fold(0.0, |sum, coefficient| sum * x.norm() + coefficient.abs());
    if terms == 0.0 { 0.0 } else { at(p, x).norm() / terms }
}

/// p′.
pub fn derivative(p: &[f64]) -> Vec<f64> {
    p.iter().enumerate().skip(1).map(|(k, coefficient)| k as f64 * coefficient).collect()
}

/// p·q.
pub fn product(p: &[f64], q: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; (p.len() + q.len()).saturating_sub(1)];
    for (i, left) in p.iter().enumerate() {
        for (j, right) in q.iter().enumerate() {
            product[i + j] += left * right;
        }
    }
    product
}

/// p + q.
pub fn sum(p: &[f64], q: &[f64]) -> Vec<f64> {
    (0..p.len().max(q.len())).map(|k| p.get(k).unwrap_or(&0.0) + q.get(k).unwrap_or(&0.0)).collect()
}

/// p(scale·x)/scaleⁿ, which keeps a monic polynomial of degree n monic.
pub fn rescale(p: &[f64], n: usize, scale: f64) -> Vec<f64> {
    p.iter()
        .enumerate()
        .map(|(k, coefficient)| coefficient * scale.powi(k as i32 - n as i32))
        .collect()
}

/// Σ pₖ xᵏ (1 + slope·x)ⁿ⁻ᵏ, which is p(x/(1 + slope·x)) cleared of its denominator.
pub fn warp(p: &[f64], n: usize, slope: f64) -> Vec<f64> {
    let mut warped = sum(p, &vec![0.0; n + 1]);
    for last in (1..=n).rev() {
        for k in 1..=last {
            warped[k] += slope * warped[k - 1];
        }
    }
    warped
}

/// The sizes of the roots, roughly, in rising order: the slopes of the Newton polygon.
pub fn root_sizes(p: &[f64]) -> Vec<f64> {
    let logs: Vec<(usize, f64)> =
        p.iter().enumerate().filter(|(_, c)| **c != 0.0).map(|(k, c)| (k, c.abs().ln())).collect();
    let mut sizes = vec![0.0; logs.first().map_or(0, |(k, _)| *k)];
    let mut from = 0;
    while from + 1 < logs.len() {
        let slope = |to: usize| (logs[to].1 - logs[from].1) / (logs[to].0 - logs[from].0) as f64;
        let to = (from + 1..logs.len())
            .max_by(|i, j| slope(*i).total_cmp(&slope(*j)))
            .unwrap_or(from + 1);
        sizes.resize(logs[to].0, (-slope(to)).exp());
        from = to;
    }
    sizes
}

/// All roots, by Aberth's method, which finds small ones to the same relative accuracy as large ones.
pub fn roots(p: &[f64]) -> Vec<Complex64> {
    /// Convergence is cubic, but only linear at a multiple root.
    const MOST_SWEEPS: usize = 200;
    let sizes = root_sizes(p);
    let zeros = sizes.iter().take_while(|size| **size == 0.0).count();
    let rest = p.get(zeros..=sizes.len()).unwrap_or_default();
    let degree = sizes.len() - zeros;
    let reversed: Vec<f64> = rest.iter().rev().copied().collect();
    let slopes = [derivative(rest), derivative(&reversed)];
    // The golden angle spreads the starts whatever their number, and keeps them off the real axis.
    let start =
        |(k, size): (usize, &f64)| Complex64::from_polar(*size, 0.7 + 0.381_966 * TAU * k as f64);
    let mut roots: Vec<Complex64> = sizes[zeros..].iter().enumerate().map(start).collect();
    let mut settled = vec![false; degree];
    for _ in 0..MOST_SWEEPS {
        for i in 0..degree {
            let z = roots[i];
            if settled[i] {
                continue;
            }
            // Large roots are found on the reversed polynomial, where their powers cannot overflow.
            let small = z.norm_sqr() <= 1.0;
            let (q, slope, x) =
                if small { (rest, &slopes[0], z) } else { (&reversed[..], &slopes[1], z.finv()) };
            let ratio = at(slope, x).fdiv(at(q, x));
            let logarithmic = if small { ratio } else { x * (degree as f64 - x * ratio) };
            let others: Complex64 =
                (0..degree).filter(|j| *j != i).map(|j| (z - roots[j]).finv()).sum();
            let step = (logarithmic - others).finv();
            settled[i] = !step.is_finite() || residual(q, x) <= degree as f64 * f64::EPSILON;
            if step.is_finite() && !settled[i] {
                roots[i] -= step;
            }
        }
        if settled.iter().all(|done| *done) {
            break;
        }
    }
    roots.resize(sizes.len(), Complex64::ZERO);
    roots
}

/// A transfer function.
#[derive(Clone, Debug, PartialEq)]
pub struct Ratio {
    /// The numerator.
    pub num: Vec<f64>,
    /// The denominator.
    pub den: Vec<f64>,
}

impl Ratio {
    /// The response at the frequency `omega`.
    pub fn response(&self, omega: f64) -> Complex64 {
        self.at(Complex64::new(0.0, omega))
    }

    /// The value at x.
    pub fn at(&self, x: Complex64) -> Complex64 {
        at(&self.num, x).fdiv(at(&self.den, x))
    }

    /// The degree of the denominator.
    pub fn order(&self) -> usize {
        self.den.len() - 1
    }

    /// The two in series, with nothing cancelled.
    pub fn times(&self, other: &Self) -> Self {
        Self { num: product(&self.num, &other.num), den: product(&self.den, &other.den) }
    }

    /// The function of x = s/scale.
    pub fn rescale(&self, scale: f64) -> Self {
        Self {
            num: rescale(&self.num, self.order(), scale),
            den: rescale(&self.den, self.order(), scale),
        }
    }

    /// The function of w, where this is one of δ = w/(1 − wT/2): Tustin's rule, backwards.
    pub fn unwarp(&self, period: f64) -> Self {
        Self {
            num: warp(&self.num, self.order(), -period / 2.0),
            den: warp(&self.den, self.order(), -period / 2.0),
        }
    }
}

/// The damping ratio of a root: negative if it is unstable, and 0 at the origin.
pub fn damping(root: Complex64) -> f64 {
    if root == Complex64::ZERO { 0.0 } else { -root.re / root.norm() }
}
