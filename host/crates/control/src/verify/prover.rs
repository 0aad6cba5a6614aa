//! What the proof over the box asks of each kind of design.

use loopsmith_math::interval::Interval;
use loopsmith_math::search::Cell;
use malachite::Rational;

use crate::model::Symbols;

/// Proves bounds on γ_opt: from above on a cell, and from below at a point.
pub trait Prover: Sync {
    /// What has been worked out about one cell, for any level.
    type Attempt<'s>
    where
        Self: 's;

    fn symbols(&self) -> &Symbols;

    /// The box.
    fn whole(&self) -> Cell<f64>;

    /// Roughly the nanoseconds that one cell takes.
    fn cost(&self) -> u64;

    /// γ_opt at a point, by the fastest method.
    fn estimate(&self, point: &[f64]) -> Option<f64>;

    /// γ_opt at a point, roughly; infinite if no controller is found, or a condition fails.
    fn gamma_at(&self, point: &[f64]) -> f64;

    /// `start` is from a cell that holds this one. It may give up if it cannot reach about `level`.
    fn attempt(&self, cell: &Cell<f64>, start: Option<&[f64]>, level: f64) -> Self::Attempt<'_>;

    /// Points of the cell at which γ_opt may be above `worst`.
    fn suspects(&self, cell: &Cell<f64>, attempt: &Self::Attempt<'_>, worst: f64) -> Vec<Vec<f64>>;

    /// Whether it is proved that the controller exists, with γ_opt below `level`, in the whole cell.
    fn is_below(&self, attempt: &Self::Attempt<'_>, level: f64) -> bool;

    /// What attempts on parts of the cell may start from.
    fn start(&self, _: &Self::Attempt<'_>) -> Option<Vec<f64>> {
        None
    }

    /// The parameter across which to cut a cell that is not proved below `level`, unless it is too narrow.
    fn cut(&self, cell: &Cell<f64>, attempt: &Self::Attempt<'_>, level: f64) -> Option<usize>;

    /// A proved lower bound on γ_opt at a point, where it counts as infinite without a controller.
    fn least_gamma(&self, point: &[Rational], limit: f64) -> Rational;

    /// A point that seems to have no controller, from a search that is sharper than one by γ_opt.
    fn likely_fault(&self) -> Option<Vec<f64>> {
        None
    }

    /// Why a point has no controller, if exact arithmetic shows that.
    fn fault_at(&self, point: &[Rational]) -> Option<&'static str>;
}

pub fn centre(cell: &Cell<f64>) -> Vec<f64> {
    cell.sides.iter().map(Interval::midpoint).collect()
}
