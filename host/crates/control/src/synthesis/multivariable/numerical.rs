//! The design at one point in f64, by the chip's own doubling: fast, and not proved.

use faer::Mat;
use faer::linalg::solvers::Solve;
use loopsmith_core::Iteration;
use loopsmith_core::multivariable::{Riccati, StateSpace};
use loopsmith_math::dense::Matrix;
use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use crate::model::Gamma;
use crate::model::multivariable::{Design, Linear, MAX_STATES, System};

/// After a step of this size the error is near the last bit.
const DOUBLING: Iteration<f64> = Iteration { tolerance: 1e-8, most_steps: 40 };
/// Past this γ_opt, f64 has lost half its digits.
const LARGEST_GAMMA: f64 = 1e4;

/// Both Riccati equations of a shaped plant, solved.
#[derive(Clone, Debug)]
pub struct Solved {
    /// The shaped plant.
    pub shaped: Linear,
    /// X, of `AᵀX + XA − XBBᵀX + CᵀC = 0`.
    pub control: Matrix,
    /// Y, of `AY + YAᵀ − YCᵀCY + BBᵀ = 0`.
    pub filter: Matrix,
    /// √(1 + λmax(XY)).
    pub gamma_opt: f64,
    /// For each state, a power of two: in those units the matrices are balanced.
    pub units: Vec<f64>,
    /// The shift of the doubling, in rad/s: about the mean size of the loop's poles.
    pub shift: f64,
}

/// The design at one point, in floating point.
#[derive(Clone, Debug)]
pub struct PointDesign {
    /// The Riccati equations.
    pub solved: Solved,
    /// The weight that follows K∞.
    pub pre: Linear,
    /// The weight that precedes K∞.
    pub post: Linear,
    /// K∞ = F (sI − A + BF + LC)⁻¹ L, in the states of the shaped plant, unless γ ≤ γ_opt.
    pub central: Option<Linear>,
}

impl PointDesign {
    /// The whole controller pre · K∞ · post, for u = K (r − y). The states of post come first.
    pub fn whole(&self) -> Option<Linear> {
        Some(self.post.then(self.central.as_ref()?).then(&self.pre))
    }
}

impl Solved {
    /// `None` if the plant has no stabilising controller, or f64 cannot find it.
    pub fn new(shaped: Linear) -> Option<Self> {
        let n = Some(shaped.states()).filter(|n| (1..=MAX_STATES).contains(n))?;
        let units = units(&shaped);
        let balanced = shaped.in_units(&units);
        let shift = shift(&balanced)?;
        let [x, y] = match n {
            ..=6 => doubled::<6>(&balanced, shift),
            7..=12 => doubled::<12>(&balanced, shift),
            _ => doubled::<MAX_STATES>(&balanced, shift),
        }?;
        // Where an unstable mode is hidden, rounding can let the doubling settle on nonsense.
        let Linear { a, b, c, .. } = &balanced;
        let stabilises = |steered: Matrix| {
            let a = Matrix::from_fn(n, n, |i, j| a[(i, j)] - steered[(i, j)]);
            Linear { a, ..balanced.clone() }.poles().iter().all(|pole| pole.re < 0.0)
        };
        if !(stabilises(b.times(&b.transpose_times(&x)))
            && stabilises(y.times_transpose(c).times(c)))
        {
            return None;
        }
        let (sizes, vectors) = y.eigen();
        let root = Matrix::from_fn(n, n, |i, j| vectors[(i, j)] * sizes[j].max(0.0).sqrt());
        let largest =
            root.transpose_times(&x.times(&root)).eigenvalues().into_iter().fold(0.0, f64::max);
        Some(Self {
            control: Matrix::from_fn(n, n, |i, j| x[(i, j)] / (units[i] * units[j])),
            filter: Matrix::from_fn(n, n, |i, j| y[(i, j)] * (units[i] * units[j])),
            gamma_opt: Some((1.0 + largest).sqrt()).filter(|gamma| *gamma < LARGEST_GAMMA)?,
            shaped,
            units,
            shift,
        })
    }

    /// γ⁻² for this choice of γ.
    pub fn slack(&self, gamma: &Gamma) -> f64 {
        match gamma {
            Gamma::Factor(factor) => (nearest(factor) * self.gamma_opt).powi(-2),
            Gamma::Fixed(gamma) => nearest(gamma).powi(-2),
            Gamma::Infinite => 0.0,
        }
    }

    /// The state feedback F = BᵀX.
    pub fn feedback(&self) -> Matrix {
        self.shaped.b.transpose_times(&self.control)
    }

    /// K∞ for μ = γ⁻², with `L = ((1 − μ)I − μYX)⁻¹ Y Cᵀ`; `None` unless γ > γ_opt.
    pub fn central(&self, slack: f64) -> Option<Linear> {
        let (Linear { a, b, c, d }, n, units) = (&self.shaped, self.shaped.states(), &self.units);
        let (coupling, kalman) = (self.filter.times(&self.control), self.filter.times_transpose(c));
        let entry = |i: usize, j: usize| {
            f64::from(i == j) * (1.0 - slack) - slack * coupling[(i, j)] * units[j] / units[i]
        };
        let gain =
            Mat::from_fn(n, n, entry)
                .partial_piv_lu()
                .solve(Mat::from_fn(n, c.rows, |i, j| kalman[(i, j)] / units[i]));
        let (gain, feedback) =
            (Matrix::from_fn(n, c.rows, |i, j| gain[(i, j)] * units[i]), self.feedback());
        let (steered, corrected) = (b.times(&feedback), gain.times(c));
        (slack * self.gamma_opt * self.gamma_opt < 1.0).then(|| Linear {
            a: Matrix::from_fn(n, n, |i, j| a[(i, j)] - steered[(i, j)] - corrected[(i, j)]),
            b: gain,
            c: feedback,
            d: d.transpose(),
        })
    }
}

/// The design at a point, in microseconds. `None` if there is no controller, or f64 cannot find it.
pub fn in_f64(design: &Design, point: &[f64]) -> Option<PointDesign> {
    let values = design.symbols.values(point);
    let solved = Solved::new(design.shaped.at(&values))?;
    let [pre, post] =
        [&design.pre, &design.post].map(|weight| System::diagonal(weight).at(&values));
    Some(PointDesign { central: solved.central(solved.slack(&design.gamma)), solved, pre, post })
}

/// As [`in_f64`].
///
/// # Errors
/// If that finds nothing.
pub fn approximate(design: &Design, point: &[f64]) -> Result<PointDesign, InputError> {
    in_f64(design, point).ok_or_else(|| {
        InputError::new(format!(
            "no stabilising controller was found {}",
            design.symbols.describe(point)
        ))
        .at(design.plant.span.clone(), "with its weights")
        .with_help("every unstable mode must be reached by an input and seen by an output")
    })
}

/// Powers of two that make each state's row of [A B] about as long as its column of [A; C].
pub(super) fn units(Linear { a, b, c, .. }: &Linear) -> Vec<f64> {
    const SWEEPS: usize = 12;
    let mut units = vec![1.0_f64; a.rows];
    for i in (0..SWEEPS).flat_map(|_| 0..a.rows) {
        let others = || (0..a.rows).filter(|j| *j != i);
        let row = others().map(|j| (a[(i, j)] * units[j]).powi(2)).sum::<f64>();
        let column = others().map(|j| (a[(j, i)] / units[j]).powi(2)).sum::<f64>();
        // B and C meet A in the Hamiltonian matrix as BBᵀ and CᵀC, but only their ratio matters here.
        let row = row + (0..b.columns).map(|j| b[(i, j)].powi(2)).sum::<f64>();
        let column = column + (0..c.rows).map(|j| c[(j, i)].powi(2)).sum::<f64>();
        units[i] =
            Some((row / column).sqrt().sqrt()).filter(|unit| unit.is_normal()).unwrap_or(units[i]);
    }
    units.iter().map(|unit| unit.log2().round().exp2()).collect()
}

/// The geometric mean of the loop's poles, moved away from the plant's own.
pub(super) fn shift(plant: &Linear) -> Option<f64> {
    /// Nearer than this share of itself to a pole, a shift costs digits.
    const CLEARANCE: f64 = 0.2;
    let (n, Linear { a, b, c, .. }) = (plant.states(), plant);
    let (reach, sight) = (b.times_transpose(b), c.transpose_times(c));
    let hamiltonian = Mat::from_fn(2 * n, 2 * n, |i, j| match (i < n, j < n) {
        (true, true) => a[(i, j)],
        (true, false) => reach[(i, j - n)],
        (false, true) => sight[(i - n, j)],
        (false, false) => -a[(j - n, i - n)],
    });
    let factors = hamiltonian.partial_piv_lu();
    let mean =
        ((0..2 * n).map(|i| factors.U()[(i, i)].abs().ln()).sum::<f64>() / (2 * n) as f64).exp();
    let poles = mean.is_normal().then(|| plant.poles())?;
    let mut shifts = (0..=2 * n as i32).map(|k| mean * 1.6_f64.powi(k));
    shifts.find(|shift| poles.iter().all(|pole| (pole - shift).norm() > CLEARANCE * shift))
}

/// X and Y, in storage for `N` states.
fn doubled<const N: usize>(plant: &Linear, shift: f64) -> Option<[Matrix; 2]> {
    let (n, Linear { a, b, c, .. }) = (plant.states(), plant);
    let entry =
        |m: &Matrix, i: usize, j: usize| if i < m.rows && j < m.columns { m[(i, j)] } else { 0.0 };
    let plant = StateSpace::<f64, N> {
        sizes: [n, b.columns, c.rows],
        a: std::array::from_fn(|i| std::array::from_fn(|j| entry(a, i, j))),
        b: std::array::from_fn(|j| std::array::from_fn(|i| entry(b, i, j))),
        c: std::array::from_fn(|i| std::array::from_fn(|j| entry(c, i, j))),
    };
    let Riccati { control, filter } = Riccati::by_doubling(&plant, shift, &DOUBLING).ok()?;
    let found = [control, filter].map(|rows| Matrix::from_fn(n, n, |i, j| rows[i][j]));
    found.iter().all(|m| m.data.iter().all(|x| x.is_finite())).then_some(found)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use serde_json::Value;

    use super::*;
    use crate::weights::multivariable::parse;

    #[test]
    fn the_reference_designs_have_their_gamma_and_response() {
        const CASES: &str = include_str!("../../../../../../tests/cases/multivariable.json");
        macro_rules! files {
            ($($name:literal),*) => {
                [$(include_str!(concat!("../../../../../../tests/cases/multivariable/", $name, ".toml"))),*]
            };
        }
        let designs =
            files!("cart_pendulum", "lane_keeping", "magnetic_bearing", "pmsm", "quadruple_tank")
                .map(|text| parse(text).unwrap());
        let number = |value: &Value| value.as_f64().unwrap();
        for case in serde_json::from_str::<Vec<Value>>(CASES).unwrap() {
            let design = designs.iter().find(|design| case["design"] == design.name).unwrap();
            let point: Vec<f64> =
                design.parameters().iter().map(|it| number(&case["at"][&it.name])).collect();
            let gamma_opt: f64 = case["gamma_opt"].as_str().unwrap().parse().unwrap();
            let proved = super::super::reference(design, &point).unwrap();
            for found in [in_f64(design, &point).unwrap(), proved] {
                assert!((found.solved.gamma_opt / gamma_opt - 1.0).abs() < 1e-11, "{case}");
                for (k, omega) in case["omega"].as_array().unwrap().iter().enumerate() {
                    let response = found.whole().unwrap().response(Complex64::I * number(omega));
                    let expected = Mat::from_fn(response.nrows(), response.ncols(), |i, j| {
                        let entry = &case["response"][k][i][j];
                        Complex64::new(number(&entry[0]), number(&entry[1]))
                    });
                    assert!(
                        (&response - &expected).norm_l2() < 1e-9 * expected.norm_l2(),
                        "{case}"
                    );
                }
            }
        }
    }

    #[test]
    fn an_unstable_mode_that_no_input_reaches_has_no_solution() {
        for share in [0.31, 0.5, 1.0, 1.7, 3.3] {
            let (identity, b) =
                (Matrix::identity(2), Matrix::from_fn(2, 2, |i, _| [1.0, share][i]));
            let plant = Linear { a: identity.clone(), b, c: identity, d: Matrix::zeros(2, 2) };
            assert!(Solved::new(plant).is_none(), "{share}");
        }
    }
}
