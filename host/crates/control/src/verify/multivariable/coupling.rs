//! The test for γ_opt over a cell: `γ_opt² = 1 + λmax(XY)`, which is at most `1 + λmax(X̄Ȳ)`.
//!
//! The eigenvalues of `X̄Ȳ` are real and continuous. So they stay below a level if they are at the
//! centre, and none equals it anywhere. It does not matter whether some are equal, or 0.

use loopsmith_math::dense::{Matrix, add_scaled};
use loopsmith_math::interval::Interval;

use super::definite::{contracts_at_centre, is_nonsingular};
use super::frame::{Frame, Function, Survey};
use super::riccati::Expansion;

/// What both Riccati equations gave on a cell.
pub struct Coupling<'a> {
    /// A matrix similar to `X̄Ȳ`, if both bounds are proved. At the centre it is about diagonal, and rises.
    product: Option<Function<'a>>,
    /// About how much the residuals add to its trace, and each variable's share in that.
    cost: f64,
    blame: Vec<f64>,
}

impl<'a> Coupling<'a> {
    /// For the plant `[A, B, C]`. It gives up if the residuals are far too large for `level`.
    pub fn new(plant: &[Function<'a>; 3], survey: &Survey, level: f64) -> Option<Self> {
        /// The trace overstates the largest eigenvalue's share by less than this.
        const HOPELESS: f64 = 30.0;
        /// The room, as a share of γ_opt², that a cell with a new worst point will be given.
        const LEAST_ROOM: f64 = 0.02;
        /// This share of γ_opt² is above rounding errors, and below any level that is asked for.
        const FLOOR: f64 = 1e-11;
        let (Survey { centre, typical: [x, y], .. }, [a, b, c]) = (survey, plant);
        let square = centre.gamma_opt.powi(2);
        let most = HOPELESS * (level * level - square).max(LEAST_ROOM * square);
        let control = Expansion::new(plant, &centre.control, y)?;
        if control.cost() > most {
            return Some(Self { product: None, cost: control.cost(), blame: control.blame });
        }
        let filter = Expansion::new(&[a, c, b].map(Function::transpose), &centre.filter, x)?;
        let cost = control.cost() + filter.cost();
        let blame = control.blame.iter().zip(&filter.blame).map(|(x, y)| x + y).collect();
        let product = (cost <= most).then(|| product([&control, &filter], survey, FLOOR * square));
        Some(Self { product: product.flatten(), cost, blame })
    }

    /// Whether both bounds are proved.
    pub fn has_bounds(&self) -> bool {
        self.product.is_some()
    }

    /// `I − X̄Ȳ/g` and `X̄Ȳ/g`, for a `g` of at most `gamma² − 1`.
    fn at_level(&self, gamma: f64) -> Option<[Function<'a>; 2]> {
        let (product, most) =
            (self.product.as_ref()?, Interval::point(gamma).square() - Interval::one());
        let scaled =
            Function::combination(&[(most.is_positive().then(|| most.recip().hi())?, product)]);
        let one = Function::constant(product.space(), Matrix::identity(product.shape()[0]));
        Some([Function::combination(&[(1.0, &one), (-1.0, &scaled)]), scaled])
    }

    /// Whether it is proved that the controller exists, with `γ_opt < gamma`, in the whole cell.
    pub fn is_below(&self, gamma: f64) -> bool {
        self.at_level(gamma)
            .is_some_and(|[rest, scaled]| contracts_at_centre(&scaled) && is_nonsingular(&rest))
    }

    /// How much each variable stands in the way of a proof of `gamma`.
    pub fn effects(&self, gamma: f64) -> Vec<f64> {
        /// Residuals that may take more than this share of the room at the centre are the obstacle.
        const NOTABLE: f64 = 0.5;
        let Some([rest, _]) = self.at_level(gamma) else { return self.blame.clone() };
        let ([n, _], centre, sizes) = (rest.shape(), rest.coefficient(0), rest.magnitude());
        let room = (0..n).map(|i| centre[(i, i)]).fold(f64::INFINITY, f64::min);
        if self.cost > NOTABLE * room * (gamma * gamma - 1.0) {
            return self.blame.clone();
        }
        let mut effects = vec![0.0; self.blame.len()];
        for (k, powers) in rest.space().exponents().iter().enumerate().skip(1) {
            // An entry off the diagonal enters the pivots times its mirror image.
            let weight =
                |i: usize, j: usize| if i == j { 1.0 } else { sizes[(j, i)] / centre[(j, j)] };
            let term = rest.coefficient(k);
            let moved =
                Matrix::from_fn(n, n, |i, j| term[(i, j)].abs() * weight(i, j) / centre[(i, i)]);
            let moved: f64 = moved.data.iter().sum();
            effects
                .iter_mut()
                .zip(powers)
                .for_each(|(effect, power)| *effect += *power as f64 * moved);
        }
        effects
    }
}

fn product<'a>(sides: [&Expansion<'a>; 2], survey: &Survey, floor: f64) -> Option<Function<'a>> {
    /// This share of the typical solutions keeps the directions of hidden modes apart.
    const TYPICAL: f64 = 0.02;
    let bounds = [sides[0].bound(floor)?, sides[1].bound(floor)?];
    let [x, y] = [0, 1].map(|k| {
        let forth = sides[k].frame.forth.coefficient(0);
        let mut centre = forth.transpose_times(&bounds[k].coefficient(0)).times(&forth);
        add_scaled(&mut centre.data, TYPICAL, &survey.typical[k].data);
        centre
    });
    let Frame { forth, back } =
        Frame::new(bounds[0].space(), y, |_, back| back.transpose_times(&x).times(back))?;
    let x = bounds[0].congruence(&sides[0].frame.forth.times(&back));
    let y = bounds[1].congruence(&sides[1].frame.forth.times(&forth.transpose()));
    Some(x.times(&y))
}
