//! The test for γ_opt over a cell: `γ_opt < γ` exactly where `(H − X) − γ⁻²H` is positive definite.
//!
//! That also keeps the spectral factor stable, given that it is so at one point: as long as it is,
//! `X` is positive semidefinite, so its Hermite matrix `H` cannot become singular.
//! Nor can the plant's highest coefficient vanish, since it divides the last entry of `H`.

use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, USUAL_ROOM};
use loopsmith_math::numeric;

use super::factor::Factor;
use super::matrix::{Symmetric, whitening};

/// `H` and `H − X` of a shaped plant, in a basis in which both are diagonal at the cell's centre.
/// The last direction is the one that sets γ_opt there.
pub struct Pencil<'a, const N: usize = USUAL_ROOM> {
    /// In frequency divided by `scale`.
    pub factor: Factor<'a, N>,
    pub scale: f64,
    pub basis: Matrix,
    pub hermite: Symmetric<'a, N>,
    pub difference: Symmetric<'a, N>,
}

/// The coefficients of `p(scale·x)/scaleⁿ`, exactly, for a power of two.
pub fn rescaled<'a, const N: usize>(p: &[Model<'a, N>], n: usize, scale: f64) -> Vec<Model<'a, N>> {
    let factor = |k: usize| Interval::point(scale).powi(k as i64 - n as i64);
    p.iter()
        .enumerate()
        .map(|(k, coefficient)| coefficient * &Model::within(coefficient.space(), factor(k)))
        .collect()
}

impl<'a, const N: usize> Pencil<'a, N> {
    /// `a` and `c` have `n` coefficients each, and `lead` is that of sⁿ in `a`. `start` is the monic
    /// spectral factor at a point nearby.
    pub fn new(
        a: &[Model<'a, N>],
        c: &[Model<'a, N>],
        lead: &Model<'a, N>,
        start: Option<&[f64]>,
    ) -> Option<Self> {
        let (n, space) = (a.len(), a[0].space());
        let unit = Some(lead.centre().recip()).filter(|unit| unit.is_normal())?;
        let [a, c] = [a, c].map(|p| p.iter().map(|it| it.scale(unit)).collect::<Vec<_>>());
        let scale = Some((a[0].centre().hypot(c[0].centre()).log2() / n as f64).round().exp2())
            .filter(|s| s.is_normal())?;
        let [a, c] = [(a, lead.scale(unit)), (c, Model::constant(space, 0.0))]
            .map(|(p, lead)| [rescaled(&p, n, scale), vec![lead]].concat());
        let factor = Factor::new(a, c, start.map(|b| numeric::rescale(b, n, scale)))?;
        let [riccati, hermite] = factor.pencil().map(Symmetric::from_lower);
        let white = whitening(hermite.centre())?;
        let mut whitened = white.transpose_times(&riccati.centre()).times(&white);
        whitened.symmetrise();
        let basis = white.times(&whitened.eigen().1);
        let difference =
            Symmetric::new(n, |i, j| &hermite[(i, j)] - &riccati[(i, j)]).congruence(&basis);
        Some(Self { hermite: hermite.congruence(&basis), difference, factor, scale, basis })
    }

    /// The spectral factor at the centre, roughly, in true frequency.
    pub fn centre_factor(&self) -> Vec<f64> {
        let b: Vec<f64> = self.factor.b.iter().map(Model::centre).collect();
        numeric::rescale(&b, b.len() - 1, 1.0 / self.scale)
    }

    fn last(&self) -> (usize, usize) {
        (self.hermite.size() - 1, self.hermite.size() - 1)
    }

    /// γ_opt at the centre, roughly. It is infinite where rounding hides it.
    pub fn centre_gamma(&self) -> f64 {
        let slack = self.difference[self.last()].centre() / self.hermite[self.last()].centre();
        if slack > 0.0 { slack.powf(-0.5).max(1.0) } else { f64::INFINITY }
    }

    /// The matrix that is positive definite where `γ_opt < gamma`.
    pub fn at_level(&self, gamma: f64) -> Symmetric<'a, N> {
        let slack = Model::within(self.hermite[(0, 0)].space(), Interval::point(gamma).powi(-2));
        self.difference.less(&slack, &self.hermite)
    }

    /// Whether it is proved that the controller exists, with `γ_opt < gamma`, in the whole cell.
    pub fn is_below(&self, gamma: f64) -> bool {
        self.factor.proved && self.at_level(gamma).factored().is_some()
    }

    /// Whether it is proved that no controller achieves `gamma` anywhere in the cell.
    pub fn is_above(&self, gamma: f64) -> bool {
        self.factor.proved
            && self.hermite.factored().is_some()
            && self.at_level(gamma)[self.last()].range().is_negative()
    }
}
