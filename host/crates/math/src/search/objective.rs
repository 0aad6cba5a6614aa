//! What a search minimises.

use crate::interval::tape::{Node, Sweep};
use crate::interval::{Endpoint, Interval};

/// A function of some nodes of a tape.
pub trait Objective<T: Endpoint>: Sync {
    /// The nodes that it reads.
    fn roots(&self) -> Vec<Node>;

    /// Its enclosure, given those of the nodes over a box that holds `point`.
    fn value(&self, nodes: &[Interval<T>], point: &[Interval<T>]) -> Interval<T>;

    /// Its slope over the sweep's last cell.
    fn slope(&self, sweep: &Sweep<'_, T>, variable: usize) -> Interval<T>;
}

/// `Σ wᵢ ln|xᵢ| + Σ vⱼ yⱼ`, which is unbounded on one side only where one `xᵢ` may vanish.
pub struct LogSum<T: Endpoint> {
    /// Each xᵢ with its weight wᵢ.
    pub logarithms: Vec<(Node, Interval<T>)>,
    /// Each yⱼ with its weight vⱼ.
    pub values: Vec<(Node, Interval<T>)>,
}

/// `ln|x|`, unbounded below if `x` may be zero.
pub fn ln_abs<T: Endpoint>(x: &Interval<T>) -> Interval<T> {
    if !x.contains_zero() || x.is_unknown() {
        return x.abs().ln();
    }
    // Any positive number bounds an exact zero from above.
    let size = if x.is_zero() {
        Interval::from_f64(f64::MIN_POSITIVE, 0)
    } else {
        Interval::point(x.magnitude())
    };
    Interval::new(T::BELOW_ALL, size.ln().hi())
}

impl<T: Endpoint> Objective<T> for LogSum<T> {
    fn roots(&self) -> Vec<Node> {
        self.logarithms.iter().chain(&self.values).map(|(node, _)| *node).collect()
    }

    fn value(&self, nodes: &[Interval<T>], _: &[Interval<T>]) -> Interval<T> {
        let logarithms =
            self.logarithms.iter().map(|(node, weight)| ln_abs(&nodes[*node]) * weight);
        logarithms.chain(self.values.iter().map(|(node, weight)| &nodes[*node] * weight)).sum()
    }

    fn slope(&self, sweep: &Sweep<'_, T>, variable: usize) -> Interval<T> {
        let logarithms = self.logarithms.iter().filter_map(|(node, weight)| {
            Some(sweep.slope(*node, variable)? / sweep.value(*node) * weight)
        });
        let values = (self.values.iter())
            .filter_map(|(node, weight)| Some(sweep.slope(*node, variable)? * weight));
        logarithms.chain(values).sum()
    }
}
