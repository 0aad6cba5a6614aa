//! The tests that `hil` runs on the test image of a single loop.

use loopsmith_control::chip;
use loopsmith_control::chip::{Accuracy, Chip, Reference};
use loopsmith_control::model::Design;
use loopsmith_control::simulation::demanding_scenario;
use loopsmith_control::simulation::{Adaptation, Regulator, Scenario, Simulation};
use loopsmith_core::link::{Reply, Request};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::link::unexpected;
use super::procedure::{FAR, LOST, TIMED_STEPS, USUAL_SAMPLES, inspect};
use super::{AdaptiveCount, Count, Findings, Link, Mirror};

/// Tests the image of `chip` at the other end of `link`, which has been greeted.
///
/// It compares the chip's controller with the multi-precision one over the box and at `point`,
/// offers it bad parameters, and closes the loop in `scenario`, or else in the usual one.
///
/// # Errors
/// If the link fails. A test that fails is in the findings.
pub fn test_on_chip(
    design: &Design,
    chip: &Chip,
    link: &mut Link,
    point: &[f64],
    scenario: Option<&Scenario>,
    progress: &dyn Progress,
) -> Result<Findings, InputError> {
    let mut bench = Bench { design, chip, link, findings: Findings::default(), progress };
    bench.link.request(Request::Restart)?;
    bench.compare(point)?;
    let ranges = (design.parameters(), &chip.axes[..], &chip.nominal[..]);
    inspect(bench.link, ranges, 1, &mut bench.findings)?;
    bench.close_loop(scenario)?;
    Ok(bench.findings)
}

struct Bench<'a> {
    design: &'a Design,
    chip: &'a Chip,
    link: &'a mut Link,
    findings: Findings,
    progress: &'a dyn Progress,
}

impl Bench<'_> {
    /// Leaves the chip tuned to `point`.
    fn compare(&mut self, point: &[f64]) -> Result<(), InputError> {
        let mut references = Reference::exact(self.design)?;
        references.push(Reference::exact_at(self.design, point)?);
        self.progress.stage("deriving controllers on the chip", Some(2 * references.len() as u64));
        let doubling = chip::tune_baseline(self.chip, &references);
        (self.findings.baseline_accuracy, self.findings.baseline) =
            self.derive_all(&references, Some(doubling))?;
        (self.findings.accuracy, self.findings.retune) = self.derive_all(&references, None)?;
        self.findings.judge_accuracy(Accuracy::limits(self.design.order()));
        Ok(())
    }

    fn derive_all(
        &mut self,
        references: &[Reference],
        baseline: Option<(f32, f32)>,
    ) -> Result<(Accuracy, Count), InputError> {
        let (mut accuracy, mut costs) = (Accuracy::default(), Vec::new());
        for reference in references {
            let errors = match self.link.request(Request::Derive {
                at: reference.parameters.iter().copied().collect(),
                baseline,
            })? {
                Reply::Controller { gamma_opt, coefficients, cost } => {
                    costs.push(cost);
                    self.findings.probe.gamma_opt = gamma_opt.into();
                    reference.errors(self.chip, gamma_opt, &coefficients)
                }
                Reply::Retuned(Err(_)) => reference.errors(self.chip, f32::NAN, &[]),
                other => return Err(unexpected(&other)),
            };
            accuracy = accuracy.with(errors);
            self.progress.advance(1);
        }
        Ok((accuracy, Count::of(costs)))
    }

    fn close_loop(&mut self, given: Option<&Scenario>) -> Result<(), InputError> {
        let usual = given.is_none().then(|| demanding_scenario(self.design)).transpose()?;
        let Some(scenario) = given.or(usual.as_ref()) else { return Ok(()) };
        let (on_chip, in_all) = if given.is_some() { (u64::MAX, u64::MAX) } else { USUAL_SAMPLES };
        let mirror = Mirror::new(self.link, self.chip)?.up_to(on_chip);
        let mut run =
            Simulation::new(self.design, self.chip, scenario, mirror, Adaptation::of(self.chip))?;
        let steps = run.steps().min(in_all);
        self.progress.stage("closing the loop", Some(steps));
        let (mut costs, mut update, mut setpoints) = (Vec::new(), 0, (f64::MAX, f64::MIN));
        let mut adaptive = Vec::new();
        let mut note = |mirror: &mut Mirror<'_>| {
            mirror.status().inspect(|status| {
                costs.push(status.costs.step);
                update = update.max(status.costs.update);
                adaptive.push(status.costs.adaptive);
            })
        };
        for step in 0..steps {
            let Some(sample) = run.next().transpose()? else { break };
            setpoints = (setpoints.0.min(sample.setpoint), setpoints.1.max(sample.setpoint));
            self.findings.largest_error =
                self.findings.largest_error.max((sample.setpoint - sample.output).abs());
            if step < TIMED_STEPS {
                note(run.regulator())?;
            }
            self.progress.advance(1);
        }
        note(run.regulator())?;
        self.findings.samples = (steps, run.regulator().checked());
        let strayed = self.findings.largest_error > LOST * (setpoints.1 - setpoints.0);
        let (strayed, refusals) =
            if given.is_none() { (strayed, run.refusals()) } else { (false, 0) };
        let is_lost = strayed || run.is_lost();
        self.findings.judge_loop(run.regulator().twin().mode(), is_lost, refusals);
        drop(run);

        // The dearest steps are those against a limit.
        let mut mirror = Mirror::new(self.link, self.chip)?;
        for setpoint in [FAR, -FAR, -FAR, FAR] {
            mirror.regulate(setpoint, 0.0)?;
            note(&mut mirror)?;
        }
        self.findings.adaptive = AdaptiveCount::of(&adaptive);
        (self.findings.step, self.findings.update) =
            (Count::of(costs), self.chip.estimation.as_ref().map(|_| update));
        Ok(())
    }
}
