//! A design file, as the library's users see it.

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
pub struct Design(model::Design);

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

impl Design {
    /// Reads the text of a design file.
    ///
    /// # Errors
    /// If it has a mistake, or a search of its box finds a point with no controller.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let design = weights::parse(text)?;
        synthesis::check(&design)?;
        response::check_dead_time(&design)?;
        Ok(Self(design))
    }

    /// The controller at a point such as `k=1.5, m=2`, whose other parameters are nominal, with
    /// γ_opt enclosed to a relative width of 10⁻ᵈⁱᵍⁱᵗˢ.
    ///
    /// # Errors
    /// If the point is not in the box, or there is no controller there.
    pub fn controller(&self, at: &str, digits: u32) -> Result<Controller, InputError> {
        let solution = synthesis::solve(&self.0, &self.0.symbols.point(at)?, digits)?;
        let controller = solution.rounded.controller();
        let (num, den) = controller.ok_or_else(|| InputError::new("there is no controller"))?;
        Ok(Controller { gamma_opt: solution.gamma_opt, gamma: solution.gamma, num, den })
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
        let text = verify::admit(&self.0, &Silent)?.rust_module().text;
        Ok(if core_copy::find_other(&[], None).is_some() {
            core_copy::for_any(&text)
        } else {
            text
        })
    }
}
