//! What a circuit delivers when its parts are off their values.

use super::Circuit;

/// Circuits drawn at random, which puts the mean within about 3% of the spread.
const DRAWS: usize = 1000;

/// The share of the stored energy that is in the load at the nominal transfer time.
///
/// These figures come from samples. They are not bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// The mean, with each part's error independent and uniform.
    pub mean: f64,
    /// What 95% of those circuits reach.
    pub percentile_5: f64,
    /// The least that was found, there or with every part at an end of its range.
    pub worst_found: f64,
}

impl Circuit {
    /// The delivery with every capacitor and inductor off by up to the share `tolerance`, below 1.
    ///
    /// Every circuit of a size gets the same errors, so that designs compare fairly.
    pub fn delivery(&self, tolerance: f64) -> Delivery {
        let delivered = |errors: &[f64]| {
            let parts = self.parts.iter().zip(errors).map(|(part, e)| part * (1.0 + tolerance * e));
            (1.0 - Self { parts: parts.collect() }.energy_left()).max(0.0)
        };
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw =
            || -> Vec<f64> { self.parts.iter().map(|_| 2.0 * random.f64() - 1.0).collect() };
        let mut draws: Vec<_> =
            (0..DRAWS).map(|_| draw()).map(|errors| (delivered(&errors), errors)).collect();
        draws.sort_by(|a, b| a.0.total_cmp(&b.0));
        // For small errors the loss is a convex quadratic, which is greatest at a corner.
        let descend = |mut corner: Vec<f64>| {
            let mut least = delivered(&corner);
            let mut unchanged = 0;
            for part in (0..corner.len()).cycle() {
                corner[part] = -corner[part];
                let flipped = delivered(&corner);
                if flipped < least {
                    (least, unchanged) = (flipped, 0);
                } else {
                    (corner[part], unchanged) = (-corner[part], unchanged + 1);
                }
                if unchanged == corner.len() {
                    break;
                }
            }
            least
        };
        let of_worst_draws =
            draws[..3].iter().map(|(_, errors)| errors.iter().map(|e| e.signum()).collect());
        let corners = of_worst_draws.chain([1.0, -1.0].map(|end| vec![end; self.parts.len()]));
        Delivery {
            mean: draws.iter().map(|(share, _)| share).sum::<f64>() / DRAWS as f64,
            percentile_5: draws[DRAWS / 20].0,
            worst_found: corners.map(descend).fold(draws[0].0, f64::min),
        }
    }
}
