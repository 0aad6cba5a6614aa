//! A design file, as the library's users see it.

use loopsmith_control::model::multivariable::Linear;
use loopsmith_control::{model, response, synthesis, verify, weights};
use loopsmith_math::error::InputError;
use loopsmith_math::interval::Enclosure;
use loopsmith_math::progress::Silent;

use crate::core_copy;

/// A plant with parameters, and its weights.
///
/// ```
/// let design = loopsmith::Design::parse(r#"
///     parameters.k = { min = 1, max = 4, nominal = 2 }
///     plant.tf = "k/s"
///     controller.sample_rate = 200
/// "#)?;
/// let controller = design.controller("k=3", 30)?;
/// assert!(controller.gamma_opt.lo().starts_with("1.41421356237309504880"));
/// assert!(design.rust_module()?.contains("pub struct Parameters"));
/// # Ok::<(), loopsmith::InputError>(())
/// ```
#[derive(Debug)]
pub struct Design(Kind);

#[derive(Debug)]
enum Kind {
    Single(Box<model::Design>),
    Multivariable(Box<model::multivariable::Design>),
}

/// The controller at one point: u = K(s) (r − y).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Controller {
    /// A proved enclosure of the optimal γ.
    pub gamma_opt: Enclosure,
    /// The controller's γ, which is infinite for the LQG controller.
    pub gamma: f64,
    /// The numerator of K, from its highest power.
    pub num: Vec<f64>,
    /// The monic denominator of K, from its highest power.
    pub den: Vec<f64>,
}

/// The controller of a design with any number of inputs and outputs, at one point: u = K(s) (r − y).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StateSpaceController {
    /// A proved enclosure of the optimal γ.
    pub gamma_opt: Enclosure,
    /// The controller's γ, which is infinite for the LQG controller.
    pub gamma: f64,
    /// The whole K, with its weights.
    pub matrices: Matrices,
}

/// ẋ = A x + B e, u = C x + D e, with each matrix as a list of rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrices {
    /// A.
    pub a: Vec<Vec<f64>>,
    /// B, with a column for each output of the plant.
    pub b: Vec<Vec<f64>>,
    /// C, with a row for each input of the plant.
    pub c: Vec<Vec<f64>>,
    /// D.
    pub d: Vec<Vec<f64>>,
}

impl Matrices {
    pub(crate) fn of(Linear { a, b, c, d }: &Linear) -> Self {
        // Adding 0 turns −0 into 0.
        let [a, b, c, d] = [a, b, c, d].map(|matrix| {
            (0..matrix.rows)
                .map(|i| (0..matrix.columns).map(|j| matrix[(i, j)] + 0.0).collect())
                .collect()
        });
        Self { a, b, c, d }
    }

    /// The controller form of a proper fraction, given from its highest power with `den` monic.
    fn of_fraction(num: &[f64], den: &[f64]) -> Self {
        let (n, num) = (den.len() - 1, [&vec![0.0; den.len() - num.len()], num].concat());
        let entry = |i: usize, j: usize| if i == 0 { -den[j + 1] } else { f64::from(i == j + 1) };
        Self {
            a: (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect(),
            b: (0..n).map(|i| vec![f64::from(i == 0)]).collect(),
            c: vec![(1..=n).map(|j| num[j] - num[0] * den[j]).collect()],
            d: vec![vec![num[0]]],
        }
    }
}

impl Design {
    /// Reads the text of a design file.
    ///
    /// # Errors
    /// If it has a mistake, or a search of its box finds a point with no controller.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        if model::multivariable::is_multivariable(text) {
            let design = weights::multivariable::parse(text)?;
            synthesis::multivariable::check(&design)?;
            response::multivariable::check_dead_time(&design)?;
            return Ok(Self(Kind::Multivariable(Box::new(design))));
        }
        let design = weights::parse(text)?;
        synthesis::check(&design)?;
        response::check_dead_time(&design)?;
        Ok(Self(Kind::Single(Box::new(design))))
    }

    /// The names of the plant's inputs, which the controller sets. A single loop has `u`.
    pub fn inputs(&self) -> Vec<&str> {
        match &self.0 {
            Kind::Single(_) => vec!["u"],
            Kind::Multivariable(design) => design.inputs.iter().map(|it| &*it.name).collect(),
        }
    }

    /// The names of the plant's outputs, which the controller measures. A single loop has `y`.
    pub fn outputs(&self) -> Vec<&str> {
        match &self.0 {
            Kind::Single(_) => vec!["y"],
            Kind::Multivariable(design) => design.outputs.iter().map(|it| &*it.name).collect(),
        }
    }

    /// The controller at a point such as `k=1.5, m=2`, whose other parameters are nominal, with
    /// γ_opt enclosed to a relative width of 10⁻ᵈⁱᵍⁱᵗˢ.
    ///
    /// # Errors
    /// If the point is not in the box, or there is no controller there. A design with several inputs
    /// or outputs has only [`Design::state_space`].
    pub fn controller(&self, at: &str, digits: u32) -> Result<Controller, InputError> {
        let Kind::Single(design) = &self.0 else {
            return Err(InputError::new(
                "with several inputs or outputs, the controller is not one fraction",
            )
            .with_help("call `state_space` for its matrices"));
        };
        let solution = synthesis::solve(design, &design.symbols.point(at)?, digits)?;
        let controller = solution.rounded.controller();
        let (num, den) = controller.ok_or_else(|| InputError::new("there is no controller"))?;
        Ok(Controller { gamma_opt: solution.gamma_opt, gamma: solution.gamma, num, den })
    }

    /// As [`Design::controller`], as matrices, for any number of inputs and outputs.
    ///
    /// # Errors
    /// If the point is not in the box, or there is no controller there, or a single loop's is improper.
    pub fn state_space(&self, at: &str, digits: u32) -> Result<StateSpaceController, InputError> {
        let Kind::Multivariable(design) = &self.0 else {
            let Controller { gamma_opt, gamma, num, den } = self.controller(at, digits)?;
            if num.len() > den.len() {
                return Err(InputError::new("the controller is improper, so it has no matrices"));
            }
            return Ok(StateSpaceController {
                gamma_opt,
                gamma,
                matrices: Matrices::of_fraction(&num, &den),
            });
        };
        let solution = synthesis::multivariable::solve(design, &design.symbols.point(at)?, digits)?;
        let whole =
            solution.rounded.whole().ok_or_else(|| InputError::new("there is no controller"))?;
        Ok(StateSpaceController {
            gamma_opt: solution.gamma_opt,
            gamma: solution.gamma,
            matrices: Matrices::of(&whole),
        })
    }

    /// The text of the `no_std` module that `loopsmith generate` writes, as for a `build.rs`.
    ///
    /// It carries the code that it calls if the package that cargo is building, or the current
    /// folder, has a `loopsmith-core` that may be another release's.
    ///
    /// # Errors
    /// Whenever `generate` refuses: if the chip or f32 cannot carry the design, its sampled loop is
    /// unstable, or the proof finds a point where it fails.
    pub fn rust_module(&self) -> Result<String, InputError> {
        let text = match &self.0 {
            Kind::Single(design) => verify::admit(design, &Silent)?.rust_module().text,
            Kind::Multivariable(design) => {
                verify::multivariable::admit(design, &Silent)?.rust_module().text
            }
        };
        Ok(if core_copy::find_other(&[], None).is_some() {
            core_copy::for_any(&text)
        } else {
            text
        })
    }
}
