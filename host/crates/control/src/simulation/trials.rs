//! Short scenarios made from the usual one: a step at one point, and a sweep of the whole box.

use super::Scenario;
use super::signal::Signal;
use crate::model::Design;
use crate::model::box_points::between;

impl Scenario {
    /// The size of the setpoint's first step and how long it lasts, if it is a table with two changes.
    pub(super) fn opening(&self) -> Option<(f64, f64)> {
        let Signal::Table { points, .. } = &self.setpoint else { return None };
        let [_, [start, size], [end, _], ..] = points[..] else { return None };
        Some((size, end - start))
    }

    /// This scenario's first step alone, from time 0, with the parameters held at `point`, and the
    /// size of that step.
    pub(crate) fn first_step(&self, point: &[f64]) -> Option<(Self, f64)> {
        let (size, duration) = self.opening()?;
        let parameters = point.iter().map(|value| Signal::Constant(*value)).collect();
        let setpoint = Signal::Constant(size);
        Some((Self { duration, parameters, setpoint, ..self.clone() }, size))
    }

    /// A pulse as high as this scenario's first step, and that height, while each parameter goes to
    /// and fro. It takes its entry of `crossings` to cross its range, by ratio if that has one sign.
    pub(crate) fn sweep(
        &self,
        design: &Design,
        crossings: &[f64],
        duration: f64,
    ) -> Option<(Self, f64)> {
        /// The straight pieces of one crossing.
        const PIECES: u32 = 32;
        /// The pulse lasts this share of the run.
        const PULSE: f64 = 0.05;
        let (size, _) = self.opening()?;
        let to_and_fro = |(parameter, crossing): (&crate::model::Parameter, &f64)| {
            let point = |k: u32| {
                let phase = f64::from(k) / f64::from(PIECES);
                [phase * crossing, between(parameter.range(), phase.min(2.0 - phase))]
            };
            let points = (0..=2 * PIECES).map(point).collect();
            Signal::Table { points, ramps: true, repeat: Some(2.0 * crossing) }
        };
        let parameters = design.parameters().iter().zip(crossings).map(to_and_fro).collect();
        let points = vec![[0.0, size], [PULSE * duration, 0.0]];
        let setpoint = Signal::Table { points, ramps: false, repeat: None };
        Some((Self { duration, parameters, setpoint, ..self.clone() }, size))
    }
}
