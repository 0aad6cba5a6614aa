//! Polynomials in the input that stay well apart, however large its offset.

use loopsmith_math::dense::Matrix;

/// With `v = (u − centre)/scale`: the powers `v, v², …` for a model with an offset, which absorbs
/// their value at `u = 0`; and `(u/scale)·(1, v, v², …)`, which vanish there, for one without.
#[derive(Clone, Copy, Debug)]
pub(super) struct Basis {
    pub centre: f64,
    pub scale: f64,
    pub offset: bool,
    /// What is taken off the output: zero without an offset.
    pub output_centre: f64,
}

impl Basis {
    /// A basis that suits these samples.
    pub fn suiting(samples: impl Iterator<Item = [f64; 2]> + Clone, offset: bool) -> Self {
        let count = samples.clone().count().max(1) as f64;
        let first = samples.clone().next().unwrap_or_default();
        let [centre, output] = [0, 1].map(|k| {
            first[k] + samples.clone().map(|sample| (sample[k] - first[k]) / count).sum::<f64>()
        });
        let reach = samples.map(|[u, _]| (u - centre).abs()).fold(0.0, f64::max);
        let scale = [reach, centre.abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        Self { centre, scale, offset, output_centre: if offset { output } else { 0.0 } }
    }

    /// The value of each polynomial at `u`.
    pub fn values(&self, u: f64) -> impl Iterator<Item = f64> + use<> {
        let v = (u - self.centre) / self.scale;
        let first = if self.offset { v } else { u / self.scale };
        std::iter::successors(Some(first), move |value| Some(value * v))
    }

    /// The value of polynomial `k` at each of `inputs`.
    pub fn nth(&self, k: usize, inputs: &[f64]) -> Vec<f64> {
        let (zero, by) = (if self.offset { self.centre } else { 0.0 }, self.scale.recip());
        let mut values: Vec<f64> = inputs.iter().map(|u| (u - zero) * by).collect();
        for _ in 0..k {
            values.iter_mut().zip(inputs).for_each(|(value, u)| *value *= (u - self.centre) * by);
        }
        values
    }

    /// Column k holds the coefficients of `1, u, …, uᵈ` in polynomial k.
    pub fn expansion(&self, degree: usize) -> Matrix {
        let mut matrix = Matrix::zeros(degree + 1, degree);
        matrix[(0, 0)] = if self.offset { -self.centre / self.scale } else { 0.0 };
        matrix[(1, 0)] = 1.0 / self.scale;
        for k in 1..degree {
            for power in 0..=degree {
                let raised = if power == 0 { 0.0 } else { matrix[(power - 1, k - 1)] };
                matrix[(power, k)] = (raised - self.centre * matrix[(power, k - 1)]) / self.scale;
            }
        }
        matrix
    }
}
