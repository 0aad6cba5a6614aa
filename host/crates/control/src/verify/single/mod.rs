//! A single loop, as `verify` sees it.

mod divisor;
mod proof;

use loopsmith_math::error::InputError;
use loopsmith_math::numeric::Ratio;
use loopsmith_math::progress::Progress;

use super::cells::Cells;
use super::running::{self, Request, Running};
use super::subject::{Controllers, Subject};
use super::{Guarantee, Moving, Options, Proof, Room, Sampled, Shortfall, Verification};
use super::{dead_time, moving, responses, robustness, witness};
use crate::model::{Design, Gamma};
use crate::response::{Margins, OpenLoop};
use crate::{chip, response, synthesis};

/// The loop of a controller with the fullest plant, sampled if the design has a rate.
fn close(design: &Design, point: &[f64], controller: &Ratio) -> OpenLoop {
    match design.period() {
        Ok(period) => response::sampled_loop(design, point, controller, period),
        Err(_) => response::continuous_loop(design, design.true_plant(), point, controller),
    }
}

impl Subject for Design {
    type Controller = Ratio;

    fn costly_points(&self) -> usize {
        usize::MAX
    }

    fn gamma(&self) -> &Gamma {
        &self.gamma
    }

    fn sample_rate(&self) -> Option<f64> {
        self.runtime.sample_rate.as_ref().map(|(rate, _)| *rate)
    }

    fn has_dead_time(&self) -> bool {
        self.plant.delay.is_some()
    }

    fn models_sampling(&self) -> bool {
        self.without_lag.is_some() || self.plant.in_z.is_some()
    }

    fn fault(&self) -> Option<(InputError, bool)> {
        let fault = synthesis::check(self).err()?;
        let is_nominal = synthesis::approximate(self, &self.nominal()).is_err()
            || witness::is_nominal_faulty(&Cells::new(self, &[]));
        Some((fault, is_nominal))
    }

    fn prove(&self, options: &Options, progress: &dyn Progress) -> Proof {
        super::prove(self, options, progress)
    }

    fn prove_running(&self, request: &Request<'_>, progress: &dyn Progress) -> Running {
        running::prove(self, request, progress)
    }

    fn response_error(&self, point: &[f64], controller: &Ratio) -> Option<f64> {
        chip::Reference::response_error(self, point, controller)
    }

    fn share_of_room(
        &self,
        gamma: f64,
        enough: f64,
        effort: f64,
        progress: &dyn Progress,
    ) -> Result<f64, Shortfall> {
        let share = |delay| dead_time::share_of_room(self, delay, gamma, enough, effort, progress);
        self.plant.delay.as_ref().map_or(Ok(0.0), share)
    }

    fn guarantee(room: Room) -> Guarantee {
        room.margins()
    }

    fn add_parameters(&self, found: &mut Verification, options: &Options, progress: &dyn Progress) {
        /// The share of the work that proofs of Lyapunov functions may spend.
        const MOVING_SHARE: f64 = 0.25;
        progress.stage("wrong parameters", None);
        let [low, high] = responses::crossovers(self);
        let of_model = found.model_margins.map(|margins| Room { gamma: margins.gamma, used: 0.0 });
        found.mismatch = found.room_of_plant(self).or(of_model).and_then(|room| {
            robustness::mismatch(self, room, (low * high).sqrt(), options.effort(), progress)
        });
        found.moving =
            Some(match (options.moving, found.sampled.as_ref().is_some_and(Sampled::passed)) {
                (false, _) => Moving::NotShown("it was not looked for".into()),
                (_, false) => Moving::NotShown("the loop as it runs fails even at rest".into()),
                _ => moving::analyse(self, (MOVING_SHARE * options.work * 1e9) as u64, progress),
            });
    }

    fn gamma_opt(&self, point: &[f64]) -> Option<f64> {
        Some(synthesis::in_f64(self, point)?.gamma_opt())
    }

    fn controller(&self, point: &[f64]) -> Option<Ratio> {
        synthesis::approximate(self, point).ok()?.whole()
    }

    fn on_chip(&self) -> Result<Controllers<'_, Ratio>, InputError> {
        let chip = chip::plan(self)?;
        Ok(Box::new(move |point| chip.controller(point).ok()))
    }

    fn mistaken(&self, given: &[f64], point: &[f64]) -> Option<Ratio> {
        let scales = |point: &[f64]| -> f64 {
            let values = self.symbols.values(point);
            self.runtime.interface[3..].iter().map(|scale| scale.evaluate_f64(&values)).product()
        };
        let (mut controller, gain) =
            (synthesis::in_f64(self, given)?.whole()?, scales(given) / scales(point));
        controller.num.iter_mut().for_each(|coefficient| *coefficient *= gain);
        Some(controller)
    }

    fn holds_dead_time(&self, point: &[f64], controller: &Ratio) -> bool {
        response::continuous_loop(self, &self.plant, point, controller).is_stable()
    }

    fn runs_stably(&self, point: &[f64], controller: &Ratio) -> bool {
        close(self, point, controller).is_stable()
    }

    fn margins(&self, point: &[f64], controller: &Ratio) -> (Margins, Option<[f64; 2]>) {
        (close(self, point, controller).margins(), None)
    }
}
