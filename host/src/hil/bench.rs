//! The tests that `hil` runs on a test image.

use loopsmith_control::chip;
use loopsmith_control::chip::{Accuracy, Chip, Reference};
use loopsmith_control::model::Design;
use loopsmith_control::simulation::demanding_scenario;
use loopsmith_control::simulation::{Adaptation, Regulator, Scenario, Simulation};
use loopsmith_core::link::{AdaptiveCosts, BATCH, Reply, Request};
use loopsmith_core::{Mode, Refusal};
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;
use serde::Serialize;

use super::link::unexpected;
use super::{Link, Mirror};

/// The samples of a step response.
const RESPONSE: usize = 256;
/// The samples of the usual scenario that the chip runs, and that its twin runs in all.
const USUAL_SAMPLES: (u64, u64) = (5_000, 5_000_000);
/// Steps whose costs are taken one by one.
const TIMED_STEPS: u64 = 64;
/// A loop is lost if its error grows to this many times its largest setpoint step.
const LOST: f64 = 20.0;

/// A cost: instructions in the emulator, and cycles on a chip.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Count {
    /// The median.
    pub median: u32,
    /// The greatest.
    pub max: u32,
}

impl Count {
    fn of(mut costs: Vec<u32>) -> Self {
        costs.sort_unstable();
        Self {
            median: costs.get(costs.len() / 2).copied().unwrap_or(0),
            max: costs.last().copied().unwrap_or(0),
        }
    }
}

/// What the generated `Adaptive` costs, in the unit of [`Count`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AdaptiveCount {
    /// For each sample on average, beyond a plain step.
    pub mean: u32,
    /// Its dearest step.
    pub max: u32,
    /// When split, the dearest step with its evidence, and the dearest following of advice, together.
    pub interrupt: u32,
    /// Its state, in bytes.
    pub state_bytes: u32,
    /// The stack of its dearest step, in bytes.
    pub stack_bytes: u32,
}

impl AdaptiveCount {
    fn of(costs: &[AdaptiveCosts]) -> Option<Self> {
        let most = |what: fn(&AdaptiveCosts) -> u32| costs.iter().map(what).max().unwrap_or(0);
        let sum = |what: fn(&AdaptiveCosts) -> u64| costs.iter().map(what).sum::<u64>();
        Some(Self {
            mean: sum(|it| it.beyond_step).checked_div(sum(|it| it.samples.into()))? as u32,
            max: most(|it| it.step),
            interrupt: most(|it| it.gather) + most(|it| it.follow),
            state_bytes: most(|it| it.state),
            stack_bytes: most(|it| it.stack),
        })
    }
}

/// What the chip found at one point.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Probe {
    /// Its γ_opt.
    pub gamma_opt: f64,
    /// 256 outputs of its controller from rest, for an error of 1 and no limits.
    pub step_response: Vec<f64>,
}

/// The outcome of the tests.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// What failed, in words. The tests passed if there is nothing here.
    pub failures: Vec<String>,
    /// The chip's errors against the multi-precision design.
    pub accuracy: Accuracy,
    /// Those of the doubling solver.
    pub baseline_accuracy: Accuracy,
    /// A retune, from parameters in to running controller out.
    pub retune: Count,
    /// The same with the doubling solver.
    pub baseline: Count,
    /// A step.
    pub step: Count,
    /// The dearest update of the `Estimator` that only watches, if there is one.
    pub update: Option<u32>,
    /// The adaptive loop, if there is one.
    pub adaptive: Option<AdaptiveCount>,
    /// The deepest stack, in bytes.
    pub stack_bytes: u32,
    /// The loop and the estimator, in bytes.
    pub state_bytes: u32,
    /// The samples of the closed loop, and how many of them the chip computed.
    pub samples: (u64, u64),
    /// The largest distance of the plant's output from the setpoint.
    pub largest_error: f64,
    /// The results at the point that was asked for.
    pub probe: Probe,
}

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
    bench.refuse()?;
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
        let (found, limits) = (self.findings.accuracy, Accuracy::limits(self.design.order()));
        if found.share(self.design.order()) > 1.0 {
            let [gamma, response, gamma_limit, response_limit] =
                [found.gamma_opt, found.response, limits.gamma_opt, limits.response]
                    .map(|error| figures(error, 2));
            self.findings.failures.push(format!("the chip's optimal gamma is off by {gamma} and its controller by {response}; the limits are {gamma_limit} and {response_limit}"));
        }
        self.findings.probe.step_response = self.step_response()?;
        let costs = self.link.status()?.costs;
        (self.findings.stack_bytes, self.findings.state_bytes) = (costs.stack, costs.state);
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

    fn step_response(&mut self) -> Result<Vec<f64>, InputError> {
        let mut response = Vec::new();
        for from in (0..RESPONSE as u16).step_by(BATCH) {
            match self.link.request(Request::StepResponse { from })? {
                Reply::Outputs(outputs) => response.extend(outputs.into_iter().map(f64::from)),
                other => return Err(unexpected(&other)),
            }
        }
        Ok(response)
    }

    /// Parameters that are NaN or just outside the box must be refused, and change nothing.
    fn refuse(&mut self) -> Result<(), InputError> {
        for (i, axis) in self.chip.axes.iter().enumerate() {
            let (nan, outside) = (Refusal::NotANumber(i as u8), Refusal::OutOfRange(i as u8));
            for (value, refusal) in [
                (f32::NAN, nan),
                (axis.min.next_down(), outside),
                (axis.max.next_up(), outside),
                (f32::INFINITY, outside),
            ] {
                let mut parameters = self.chip.nominal.clone();
                parameters[i] = value;
                let reply = self.link.request(Request::Retune(parameters.into_iter().collect()))?;
                if reply != Reply::Retuned(Err(refusal)) {
                    self.findings.failures.push(format!(
                        "for {} = {value}, the chip answered {reply:?}",
                        self.design.parameters()[i].name
                    ));
                }
            }
        }
        if !self.step_response()?.iter().map(|output| output.to_bits()).eq(self
            .findings
            .probe
            .step_response
            .iter()
            .map(|output| output.to_bits()))
        {
            self.findings.failures.push("a refused retune changed the running controller".into());
        }
        Ok(())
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
        if let Mode::Faulted(fault) = run.regulator().twin().mode() {
            self.findings.failures.push(format!("the loop went to its safe output: {fault}"));
        }
        if run.is_lost()
            || (given.is_none() && self.findings.largest_error > LOST * (setpoints.1 - setpoints.0))
        {
            self.findings.failures.push(format!(
                "the loop lost the plant: its error reached {}",
                figures(self.findings.largest_error, 3)
            ));
        }
        if given.is_none() && run.refusals() > 0 {
            self.findings
                .failures
                .push(format!("the chip refused {} retunes inside the box", run.refusals()));
        }
        drop(run);

        // The dearest steps are those against a limit.
        let mut mirror = Mirror::new(self.link, self.chip)?;
        for setpoint in [1e6, -1e6, -1e6, 1e6] {
            mirror.regulate(setpoint, 0.0)?;
            note(&mut mirror)?;
        }
        self.findings.adaptive = AdaptiveCount::of(&adaptive);
        (self.findings.step, self.findings.update) =
            (Count::of(costs), self.chip.estimation.as_ref().map(|_| update));
        Ok(())
    }
}
