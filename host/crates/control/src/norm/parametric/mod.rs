//! The norm as a function of one or two parameters, by cylindrical algebraic decomposition.

mod cells;
mod factors;
mod family;
mod lift;
mod merge;
mod point;
mod projection;
mod range;
mod reduce;
mod sections;

pub(super) use cells::from_squared;
pub use cells::{Bound, Cell, CellNorm, Decomposition, NthRoot};
use lift::{Content, Layer, Stability, Stack};
use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{RealAlgebraic, isolate_real_roots};
use loopsmith_math::error::InputError;
use loopsmith_math::interval::{Enclosure, bits_for_digits};
use loopsmith_math::progress::Progress;
use merge::{Run, Statement};
pub use range::Range;

use super::system::FIRST_PARAMETER;
use super::{Options, System, Unbounded, limits};

impl System {
    /// Cuts the box of `ranges`, one for each parameter, into cells on each of which the norm is
    /// one root of one polynomial.
    ///
    /// # Errors
    /// If a range is missing or reversed, or the work is past one of the [`limits`].
    pub fn decompose(
        &self,
        ranges: &[Range],
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Decomposition, InputError> {
        options.check()?;
        if ranges.len() != self.parameters || !(1..=limits::PARAMETERS).contains(&ranges.len()) {
            return Err(InputError::new(
                "a decomposition takes one or two parameters, each with a range",
            ));
        }
        if ranges
            .iter()
            .any(|range| matches!((&range.lo, &range.hi), (Some(lo), Some(hi)) if lo > hi))
        {
            return Err(InputError::new("a parameter's range is reversed"));
        }
        let stack = family::check_size(&self.rows)
            .and_then(|()| lift::decompose(self, ranges, progress))
            .map_err(|error| {
                error.with_help(
                "a decomposition grows very fast with the order: fix a parameter with --at, round \
                 the coefficients, or reduce the order",
            )
            })?;
        let mut cells = Vec::new();
        Reading { options, system: self }.cells(&stack, &[], &[], &mut cells);
        let sections = stack.layers.iter().filter(|layer| !layer.names.is_empty());
        let boundaries = sections.filter_map(|layer| number(layer, FIRST_PARAMETER)).collect();
        Ok(Decomposition { cells, boundaries })
    }
}

/// Turns stacks into cells.
struct Reading<'a> {
    options: &'a Options,
    system: &'a System,
}

impl Reading<'_> {
    fn cells(
        &self,
        stack: &Stack,
        bounds: &[[Option<Bound>; 2]],
        sample: &[Enclosure],
        cells: &mut Vec<Cell>,
    ) {
        let digits = self.options.digits;
        for run in merge::runs(stack, self.options.merge) {
            let bounds = [bounds, &[run_bounds(stack, &run, bounds)]].concat();
            let model = &stack.layers[run.model];
            let (lo, hi) = model.value.refined(bits_for_digits(digits));
            let sample = [sample, &[Enclosure::from_bounds(&lo, &hi, digits)]].concat();
            match (&model.content, run.statement) {
                (Content::Stack(above), _) => self.cells(above, &bounds, &sample, cells),
                (Content::Answer { squared, .. }, Statement::Answer(mut norm, stability)) => {
                    let mut norm_at_sample = squared.as_ref().map(|squared| {
                        let (lo, hi) = squared.refined(bits_for_digits(digits));
                        from_squared(&lo, &hi, digits)
                    });
                    if let CellNorm::Infinite(cause) = &mut norm {
                        *cause = if self.system.is_discrete() { Unbounded::Pole } else { *cause };
                        norm_at_sample = Some(Enclosure::infinite());
                    }
                    let stable = stability != Stability::Unstable;
                    let internally_stable =
                        self.system.modes.is_some().then_some(stability == Stability::Whole);
                    cells.push(Cell {
                        bounds,
                        norm,
                        stable,
                        internally_stable,
                        sample,
                        norm_at_sample,
                    });
                }
                (Content::Answer { .. }, Statement::Stack(_)) => {}
            }
        }
    }
}

fn run_bounds(stack: &Stack, run: &Run, earlier: &[[Option<Bound>; 2]]) -> [Option<Bound>; 2] {
    let variable = FIRST_PARAMETER + earlier.len();
    let over_one_value = earlier.iter().all(|[lo, hi]| lo.is_some() && lo == hi);
    let bound = |index: Option<usize>, closed: bool| {
        let layer = stack.layers.get(index?)?;
        let name = layer.names.first()?;
        let constant = over_one_value || name.polynomial.variables() == [variable];
        let value = constant.then(|| number(layer, variable)).flatten();
        let root =
            value.as_ref().map_or_else(|| name.clone(), |value| NthRoot::of(value, variable));
        Some(Bound { root, value, closed })
    };
    let (first, after) = (run.layers.start, run.layers.end);
    [
        bound(Some(first), true).or_else(|| bound(first.checked_sub(1), false)),
        bound(Some(after - 1), true).or_else(|| bound(Some(after), false)),
    ]
}

/// A single value as an algebraic number, with the simplest polynomial that is at hand.
fn number(layer: &Layer, variable: usize) -> Option<RealAlgebraic> {
    let mut value = layer.value.as_plain()?;
    for name in &layer.names {
        if let Some(dense) = name.polynomial.to_integer_polynomial(variable) {
            value.is_root_of(&dense);
        }
    }
    // Isolating it again gives an interval with short ends.
    let value = value.simplified();
    let short = isolate_real_roots(&value.polynomial()).into_iter().find(|root| *root == value);
    Some(short.filter(|_| !value.is_exact()).unwrap_or(value))
}

impl NthRoot {
    fn of(value: &RealAlgebraic, variable: usize) -> Self {
        let dense = value.polynomial();
        let below = isolate_real_roots(&dense).iter().filter(|root| *root < value).count();
        Self { polynomial: Polynomial::from_integer_polynomial(&dense, variable), below }
    }
}

#[cfg(test)]
mod tests;
