//! A multivariable design, as `verify` sees it.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::dense::Matrix;
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::dead_time;
use super::proof::Inequalities;
use crate::model::Gamma;
use crate::model::multivariable::{Design, Linear};
use crate::response::Margins;
use crate::response::multivariable::{Loop, close};
use crate::synthesis::multivariable::{self as synthesis, Solved};
use crate::verify::subject::{Controllers, Subject};
use crate::verify::{Guarantee, Moving, Options, Proof, Room, Shortfall, Verification, witness};

impl Subject for Design {
    type Controller = Linear;

    fn costly_points(&self) -> usize {
        /// A few seconds of disk margins, in points times states times channels squared.
        const WORK: usize = 2000;
        let channels = self.inputs.len().max(self.outputs.len());
        (WORK / (self.order() * channels * channels)).clamp(8, 66)
    }

    fn gamma(&self) -> &Gamma {
        &self.gamma
    }

    fn sample_rate(&self) -> Option<f64> {
        self.runtime.sample_rate.as_ref().map(|(rate, _)| *rate)
    }

    fn has_dead_time(&self) -> bool {
        self.plant.has_delay()
    }

    fn models_sampling(&self) -> bool {
        self.counts_lag
    }

    fn fault(&self) -> Option<(InputError, bool)> {
        let fault = synthesis::check(self).err()?;
        let is_nominal = self.gamma_opt(&self.nominal()).is_none()
            || witness::is_nominal_faulty(&Inequalities::new(self));
        Some((fault, is_nominal))
    }

    fn prove(&self, options: &Options, progress: &dyn Progress) -> Proof {
        super::prove(self, options, progress)
    }

    fn share_of_room(
        &self,
        gamma: f64,
        enough: f64,
        effort: f64,
        progress: &dyn Progress,
    ) -> Result<f64, Shortfall> {
        dead_time::share_of_room(self, gamma, enough, effort, progress)
    }

    fn guarantee(room: Room) -> Guarantee {
        room.disk_margins()
    }

    fn add_parameters(&self, found: &mut Verification, _: &Options, _: &dyn Progress) {
        found.moving = Some(Moving::NotShown(
            "a Lyapunov function is looked for only in a single loop".into(),
        ));
    }

    fn gamma_opt(&self, point: &[f64]) -> Option<f64> {
        Some(Solved::new(self.shaped.at(&self.symbols.values(point)))?.gamma_opt)
    }

    fn controller(&self, point: &[f64]) -> Option<Linear> {
        synthesis::approximate(self, point).ok()?.whole()
    }

    fn on_chip(&self) -> Result<Controllers<'_, Linear>, InputError> {
        let chip = crate::chip::multivariable::plan(self)?;
        Ok(Box::new(move |point| chip.controller(point).ok()))
    }

    fn mistaken(&self, given: &[f64], point: &[f64]) -> Option<Linear> {
        let [given_values, values] = [given, point].map(|point| self.symbols.values(point));
        let ratio = |scale: &RationalFunction| {
            scale.evaluate_f64(&given_values) / scale.evaluate_f64(&values)
        };
        let gains = |gains: Vec<f64>| {
            Matrix::from_fn(gains.len(), gains.len(), |i, j| f64::from(i == j) * gains[i])
        };
        let before = gains(self.outputs.iter().map(|output| ratio(&output.measurement)).collect());
        let after = gains(self.inputs.iter().map(|input| ratio(&input.command)).collect());
        let Linear { a, b, c, d } = synthesis::in_f64(self, given)?.whole()?;
        Some(Linear {
            a,
            b: b.times(&before),
            c: after.times(&c),
            d: after.times(&d).times(&before),
        })
    }

    fn holds_dead_time(&self, point: &[f64], controller: &Linear) -> bool {
        Loop::new(self, &self.plant, point, controller, None).is_stable()
    }

    fn runs_stably(&self, point: &[f64], controller: &Linear) -> bool {
        close(self, point, controller).is_stable()
    }

    fn margins(&self, point: &[f64], controller: &Linear) -> (Margins, Option<[f64; 2]>) {
        let found = close(self, point, controller).margins();
        let (disk, sides) = (found.least_disk(), [&found.inputs, &found.outputs]);
        let margins = Margins {
            stable: found.stable,
            gain_margin_db: disk.gain_margin_db,
            gain_reduction_margin_db: disk.gain_margin_db,
            phase_margin_deg: Some(disk.phase_margin_deg),
            crossover: Some(disk.frequency),
            delay_margin: None,
            peak_sensitivity: sides[0].peak_sensitivity.max(sides[1].peak_sensitivity),
        };
        (margins, Some(sides.map(|side| side.all_loops.disk_margin)))
    }
}
