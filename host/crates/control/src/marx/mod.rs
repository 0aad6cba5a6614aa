//! Marx generators that move all their stored energy to the load, and the eigenvalue placement
//! behind them.
//!
//! ```
//! use loopsmith_control::marx::{Circuit, Harmonics, Method, designs};
//! use loopsmith_math::progress::Silent;
//!
//! let found = designs(&Harmonics::lowest(3)?, Method::Auto, &Silent)?;
//! assert!(found.complete && found.list.len() == 2);
//! assert!(Circuit::new(&found.list[0].scaled).energy_left() < 1e-9);
//! # Ok::<(), loopsmith_math::error::InputError>(())
//! ```

mod circuit;
mod ladder;
mod placement;
mod relaxation;
mod search;
mod tolerance;

pub use circuit::{Circuit, Sample};
use ladder::DIGITS;
pub use ladder::Harmonics;
use loopsmith_math::error::InputError;
use loopsmith_math::interval::Enclosure;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::Reciprocal;
pub use placement::{Diagonals, Eigenvalue, Placement, Solver};
pub use tolerance::Delivery;

/// The most stages for which [`Method::Auto`] lists everything. One more takes ten times as long.
const MOST_LISTED: usize = 8;

/// How to find designs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest that gives a complete list, and past that size [`Self::Search`].
    Auto,
    /// Exactly, by a Gröbner basis.
    Rur,
    /// By following n! paths, and proving each end.
    Homotopy,
    /// A regular design, from the moment relaxation that seeks the most nearly equal capacitors.
    Moments,
    /// Some designs, by local searches.
    Search,
}

impl Method {
    /// The most stages that it takes.
    pub fn most_stages(self) -> usize {
        match self {
            Self::Auto | Self::Search => Harmonics::MOST_STAGES,
            Self::Rur => Solver::Rur.most_rows(),
            Self::Homotopy => Solver::Homotopy.most_rows(),
            Self::Moments => MOST_LISTED,
        }
    }
}

/// One choice of the parasitic capacitors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The n²cᵢ/c.
    pub scaled: Vec<f64>,
    /// Proved enclosures of those.
    pub enclosures: Vec<Enclosure>,
    /// The largest condition number of an eigenvalue of BF.
    pub condition: f64,
    /// Whether cᵢ is convex in i.
    pub regular: bool,
}

/// The designs that a method found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Designs {
    /// Best conditioned first.
    pub list: Vec<Design>,
    /// Whether it is proved that there is no other.
    pub complete: bool,
    /// Whether any design is regular, if that is known.
    pub regular_exists: Option<bool>,
    /// The method that the list comes from; never [`Method::Auto`].
    pub method: Method,
}

/// Finds designs, each of them proved.
///
/// If the relaxation of [`Method::Moments`] leads to no regular design, the complete list decides
/// whether there is one, and gives those that there are.
///
/// # Errors
/// If there are more stages than the method takes, or the work is cancelled.
pub fn designs(
    harmonics: &Harmonics,
    method: Method,
    progress: &dyn Progress,
) -> Result<Designs, InputError> {
    let (stages, most) = (harmonics.stages(), method.most_stages());
    if stages > most {
        return Err(InputError::new(format!(
            "{stages} stages are past this method's limit of {most}"
        ))
        .with_help(format!(
            "the method `auto` lists every design to {MOST_LISTED} stages, and finds some to {}",
            Harmonics::MOST_STAGES
        )));
    }
    match method {
        Method::Auto if stages <= MOST_LISTED => listed(harmonics, Solver::Auto, progress),
        Method::Rur => listed(harmonics, Solver::Rur, progress),
        Method::Homotopy => listed(harmonics, Solver::Homotopy, progress),
        Method::Auto | Method::Search => {
            Ok(Designs::new(harmonics, search::search(harmonics, progress)?, false, Method::Search))
        }
        Method::Moments => regular(harmonics, progress),
    }
}

fn regular(harmonics: &Harmonics, progress: &dyn Progress) -> Result<Designs, InputError> {
    /// The relaxation of this order takes a minute at five stages, and is the least for seven.
    const DEAR_ORDER: usize = 4;
    let least = harmonics.stages().div_ceil(2);
    for order in least..DEAR_ORDER {
        let Some(mean) = relaxation::mean(harmonics, order, progress)? else { break };
        let found = Designs::new(
            harmonics,
            search::near(harmonics, &mean, progress)?,
            false,
            Method::Moments,
        );
        if found.regular_exists == Some(true) {
            return Ok(found);
        }
    }
    let mut found = listed(harmonics, Solver::Auto, progress)?;
    found.list.retain(|design| design.regular);
    Ok(Designs { complete: false, ..found })
}

fn listed(
    harmonics: &Harmonics,
    solver: Solver,
    progress: &dyn Progress,
) -> Result<Designs, InputError> {
    let diagonals = harmonics.placement()?.solve(solver, DIGITS, progress)?;
    let invert = |f: &Enclosure| {
        let (lo, hi) = f.bounds().filter(|(lo, _)| **lo > 0)?;
        Some(Enclosure::from_bounds(&hi.reciprocal(), &lo.reciprocal(), DIGITS))
    };
    // B is positive definite, so that every real solution is positive.
    let scaled: Vec<_> =
        diagonals.real.iter().filter_map(|f| f.iter().map(invert).collect()).collect();
    let complete = diagonals.complete && scaled.len() == diagonals.real.len();
    let method = if diagonals.solver == Solver::Rur { Method::Rur } else { Method::Homotopy };
    Ok(Designs::new(harmonics, scaled, complete, method))
}

impl Designs {
    fn new(
        harmonics: &Harmonics,
        all: Vec<Vec<Enclosure>>,
        complete: bool,
        method: Method,
    ) -> Self {
        let design = |enclosures: Vec<Enclosure>| {
            let scaled: Vec<f64> = enclosures.iter().map(Enclosure::approximate).collect();
            let regular = !enclosures.windows(3).any(is_concave);
            Design { condition: harmonics.condition(&scaled), regular, scaled, enclosures }
        };
        let mut list: Vec<Design> = all.into_iter().map(design).collect();
        list.sort_by(|a, b| a.condition.total_cmp(&b.condition));
        let found = list.iter().any(|design| design.regular);
        Self { list, complete, regular_exists: (found || complete).then_some(found), method }
    }
}

/// Whether the middle one of three is proved to lie above the mean of the others.
fn is_concave(three: &[Enclosure]) -> bool {
    match three.iter().map(Enclosure::bounds).collect::<Vec<_>>()[..] {
        [Some(left), Some(middle), Some(right)] => left.1 + right.1 < middle.0 * Rational::from(2),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use loopsmith_math::progress::Silent;
    use loopsmith_math::soak::seeds;

    use super::{Circuit, Design, Harmonics, Method, designs};

    #[test]
    fn soak_every_method_agrees_with_the_exact_list_and_the_circuit() {
        for seed in seeds(12) {
            let mut random = fastrand::Rng::with_seed(seed);
            let most = random.choice([5, 12, 60, 5000]).unwrap();
            let mut values: Vec<i64> = (0..=seed % 4).map(|_| 2 * random.i64(1..=most)).collect();
            values.sort_unstable();
            values.dedup();
            let harmonics = Harmonics::new(&values).unwrap();
            let exact = designs(&harmonics, Method::Rur, &Silent).unwrap();
            assert!(exact.complete, "{values:?}");
            for design in exact.list.iter().filter(|_| most <= 60) {
                assert!(Circuit::new(&design.scaled).energy_left() < 1e-6, "{values:?}");
            }
            for method in [Method::Homotopy, Method::Search, Method::Moments] {
                let found = designs(&harmonics, method, &Silent).unwrap();
                let is_listed = |design: &Design| {
                    let near = |(a, b): (&f64, &f64)| (a / b - 1.0).abs() < 1e-12;
                    let same = |it: &&Design| it.scaled.iter().zip(&design.scaled).all(near);
                    exact.list.iter().filter(same).any(|it| it.regular == design.regular)
                };
                assert!(found.list.iter().all(is_listed), "{method:?} for {values:?}");
                assert!(!found.complete || found.list.len() == exact.list.len(), "{values:?}");
                let known = found.regular_exists.or(exact.regular_exists);
                assert_eq!(known, exact.regular_exists, "{method:?} for {values:?}");
            }
        }
    }
}
