//! The chip's retune at every f32 value of a design's one parameter.
//!
//! Whether a value is refused is exact, since the host runs the chip's own arithmetic. The error of the
//! controller's response is found in floating point, at the frequencies of [`crate::chip::Accuracy`].

mod kinds;
mod values;

pub use kinds::Retuned;
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use num_complex::Complex64;
use rayon::prelude::*;
use values::Values;

use super::subject::Controllers;

/// The most values that are run: those of 32 octaves.
pub const MOST_VALUES: u64 = 1 << 28;
/// The neighbouring values that share their frequencies. They differ by at most 0.05%.
const BLOCK: u32 = 4096;
/// Between close values the exact response is taken for a straight line, if it is within this
/// relative error of one: about the last bit of an f32.
const STRAIGHT: f64 = 1e-7;

/// What the chip did at the values that were run.
#[derive(Clone, Debug)]
pub struct Exhaustive {
    /// The parameter that was varied.
    pub parameter: usize,
    /// The f32 values in its range.
    pub values: u64,
    /// Those that were run, which is all unless the work was cancelled.
    pub run: u64,
    /// Those at which the retune was refused.
    pub refused: u64,
    /// The lowest of those.
    pub refused_at: Option<Vec<f64>>,
    /// The greatest relative error in the controller's response; with several channels, in the
    /// Frobenius norm.
    pub worst_error: f64,
    /// Where that is, unless nothing was retuned.
    pub worst_at: Option<Vec<f64>>,
    /// The error that is allowed.
    pub allowance: f64,
}

impl Exhaustive {
    /// Whether every value was run, and none was refused or past the allowance.
    pub fn passed(&self) -> bool {
        self.run == self.values && self.refused == 0 && self.worst_error <= self.allowance
    }
}

/// The same for some of the values, which are named by their places.
#[derive(Clone, Copy, Default)]
struct Tally {
    run: u64,
    refused: u64,
    refused_at: Option<u32>,
    worst: Option<(f64, u32)>,
}

impl Tally {
    /// With a tally of later values.
    fn with(self, later: Self) -> Self {
        let error = |tally: &Self| tally.worst.map(|(error, _)| error);
        Self {
            run: self.run + later.run,
            refused: self.refused + later.refused,
            refused_at: self.refused_at.or(later.refused_at),
            worst: if error(&later) > error(&self) { later.worst } else { self.worst },
        }
    }
}

/// A design that is within the limits, with its firmware.
pub struct Sweep<'a, D: Retuned> {
    design: &'a D,
    chip: Controllers<'a, D::Controller>,
    values: Values,
}

/// The greatest relative error at any of `count` frequencies. NaN counts as infinite.
fn error(found: &[Complex64], count: usize, exact: impl Fn(usize) -> Complex64) -> f64 {
    let entries = found.len() / count;
    let square = |k: usize| {
        let places = k * entries..(k + 1) * entries;
        let wrong: f64 = places.clone().map(|i| (found[i] - exact(i)).norm_sqr()).sum();
        let ratio = wrong / places.map(|i| exact(i).norm_sqr()).sum::<f64>();
        if ratio.is_nan() { f64::INFINITY } else { ratio }
    };
    (0..count).map(square).fold(0.0, f64::max).sqrt()
}

impl<'a, D: Retuned> Sweep<'a, D> {
    /// Plans the firmware, and runs nothing yet.
    ///
    /// # Errors
    /// Unless just one parameter has a range, with at most [`MOST_VALUES`] values, and there is firmware.
    pub fn new(design: &'a D) -> Result<Self, InputError> {
        Ok(Self { values: Values::of(design.as_ref())?, chip: design.on_chip()?, design })
    }

    /// Retunes at every value. `allowance` is the relative error that the response may have.
    ///
    /// # Errors
    /// If the design has no controller at a value.
    pub fn run(&self, allowance: f64, progress: &dyn Progress) -> Result<Exhaustive, InputError> {
        let count = self.values.count;
        progress.stage("every f32 value", Some(count.into()));
        let block = |index: u32| {
            if progress.cancelled() {
                return Ok(Tally::default());
            }
            let ends = [index * BLOCK, count.min((index + 1) * BLOCK) - 1];
            let frequencies =
                self.design.frequencies(&self.values.point(ends[0].midpoint(ends[1])));
            let tally = self.stretch(ends, &frequencies?)?;
            progress.advance(tally.run);
            Ok(tally)
        };
        let tallies: Result<Vec<Tally>, InputError> =
            (0..count.div_ceil(BLOCK)).into_par_iter().map(block).collect();
        let all = tallies?.into_iter().fold(Tally::default(), Tally::with);
        Ok(Exhaustive {
            parameter: self.values.parameter,
            values: count.into(),
            run: all.run,
            refused: all.refused,
            refused_at: all.refused_at.map(|place| self.values.point(place)),
            worst_error: all.worst.map_or(0.0, |(error, _)| error),
            worst_at: all.worst.map(|(_, place)| self.values.point(place)),
            allowance,
        })
    }

    /// The values from one place to another. They are halved until the exact response is straight,
    /// both at their middle and where the chip is furthest from it.
    fn stretch(&self, [first, last]: [u32; 2], frequencies: &[f64]) -> Result<Tally, InputError> {
        let exact = |place: u32| {
            let point = self.values.point(place);
            let controller = self.design.controller(&point).ok_or_else(|| {
                let place = self.design.as_ref().describe(&point);
                InputError::new(format!(
                    "there is no controller to compare the chip's with {place}"
                ))
            })?;
            Ok::<_, InputError>(D::responses(&controller, frequencies))
        };
        let (start, end, from) = (exact(first)?, exact(last)?, self.values.at(first));
        let width = (self.values.at(last) - from).max(f64::MIN_POSITIVE);
        let off_line = |place: u32, found: &[Complex64]| {
            let share = (self.values.at(place) - from) / width;
            error(found, frequencies.len(), |i| start[i] + (end[i] - start[i]) * share)
        };
        let is_straight = |place: u32| {
            Ok::<_, InputError>(last - first < 2 || off_line(place, &exact(place)?) <= STRAIGHT)
        };
        let retune = |place: u32| match (self.chip)(&self.values.point(place)) {
            None => Tally { run: 1, refused: 1, refused_at: Some(place), worst: None },
            Some(controller) => {
                let error = off_line(place, &D::responses(&controller, frequencies));
                Tally { run: 1, worst: Some((error, place)), ..Tally::default() }
            }
        };
        let middle = first.midpoint(last);
        if is_straight(middle)? {
            let tally = (first..=last).map(retune).fold(Tally::default(), Tally::with);
            if is_straight(tally.worst.map_or(middle, |(_, place)| place))? {
                return Ok(tally);
            }
        }
        let lower = self.stretch([first, middle], frequencies)?;
        Ok(lower.with(self.stretch([middle + 1, last], frequencies)?))
    }
}

#[cfg(test)]
mod tests {
    use loopsmith_math::progress::{Progress, Silent};

    use super::{Retuned, STRAIGHT, Sweep};
    use crate::chip::{self, Reference};
    use crate::model::Design;
    use crate::weights;

    /// It has 8,193 values, of which 1 is the 4,097th.
    fn narrow() -> Design {
        let range = "parameters.k = { min = 0.999755859375, max = 1.00048828125 }";
        let rest = "plant.tf = 'k/(s*(s^2 + 0.1*s + k))'\ncontroller.sample_rate = 100";
        weights::parse(&format!("{range}\n{rest}")).unwrap()
    }

    #[test]
    fn the_worst_error_is_that_against_the_certified_design() {
        let design = narrow();
        let found = Sweep::new(&design).unwrap().run(design.usual_allowance(), &Silent).unwrap();
        assert!(found.passed() && found.run == 8193, "{found:?}");
        let chip = chip::plan(&design).unwrap();
        let error = |point: &[f64]| {
            let reference = Reference::exact_at(&design, point).unwrap();
            let tuning = chip.tune(&reference.parameters).unwrap();
            let coefficients: Vec<f32> = tuning.coefficients(&chip.settings.shape).collect();
            reference.errors(&chip, 1.0, &coefficients).response
        };
        // Its frequencies are those of its own point, and not of its block.
        let slack = STRAIGHT + 0.02 * found.worst_error;
        assert!((error(found.worst_at.as_ref().unwrap()) - found.worst_error).abs() < slack);
        for k in -20..40 {
            assert!(error(&[1.0 + f64::from(k) * 1e-5]) < found.worst_error + slack);
        }
    }

    #[test]
    fn a_single_value_that_is_refused_or_wrong_is_found() {
        let (design, odd) = (narrow(), f64::from(1.0001_f32));
        for is_refused in [true, false] {
            let Sweep { chip, values, .. } = Sweep::new(&design).unwrap();
            let spoilt = |point: &[f64]| {
                let mut controller = chip(point).filter(|_| !is_refused || point[0] != odd)?;
                let gain = if point[0] == odd { 1.02 } else { 1.0 };
                controller.num.iter_mut().for_each(|it| *it *= gain);
                Some(controller)
            };
            let sweep = Sweep { design: &design, chip: Box::new(spoilt), values };
            let found = sweep.run(0.01, &Silent).unwrap();
            assert!(!found.passed() && found.refused == u64::from(is_refused), "{found:?}");
            assert!(is_refused || (found.worst_error - 0.02).abs() < 1e-4, "{found:?}");
            assert_eq!(found.refused_at.or(found.worst_at), Some(vec![odd]));
        }
    }

    #[test]
    fn a_sweep_that_is_cancelled_does_not_pass() {
        struct Cancelled;
        impl Progress for Cancelled {
            fn stage(&self, _: &str, _: Option<u64>) {}
            fn advance(&self, _: u64) {}
            fn cancelled(&self) -> bool {
                true
            }
        }
        assert!(!Sweep::new(&narrow()).unwrap().run(1.0, &Cancelled).unwrap().passed());
    }
}
