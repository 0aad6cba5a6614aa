//! The tests that `hil` runs on the test image of a multivariable design.

use loopsmith_control::chip::Accuracy;
use loopsmith_control::chip::multivariable::{Chip, LIMITS, Reference};
use loopsmith_control::model::multivariable::{Design, Output};
use loopsmith_control::simulation::Adaptation;
use loopsmith_control::simulation::multivariable::{
    Regulator, Scenario, Simulation, demanding_scenario,
};
use loopsmith_core::link::{RESPONSE, Reply, Request, digest};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::Mirror;
use crate::hil::procedure::{FAR, LOST, TIMED_STEPS, USUAL_SAMPLES, inspect};
use crate::hil::{AdaptiveCount, Count, Findings, Link, Probe};

/// The points beside the corners, and their seed, which is not that of any check on the host.
const POINTS: usize = 200;
const SEED: u64 = 10;
/// The errors at a point where the chip refuses to retune.
const REFUSED: Accuracy = Accuracy { gamma_opt: f64::INFINITY, response: f64::INFINITY, points: 1 };

/// The tests of one design, which may run on several images. Each link has been greeted.
pub struct Bench<'a> {
    design: &'a Design,
    /// Over the box, and last at the point that was asked for.
    references: Vec<Reference>,
    progress: &'a dyn Progress,
    /// What the tests have found so far. One that fails is in here, and is no error.
    pub findings: Findings,
}

impl<'a> Bench<'a> {
    /// Works out what a chip should find over the box and at `point`.
    ///
    /// # Errors
    /// If the design has no controller at one of those points.
    pub fn new(
        design: &'a Design,
        point: &[f64],
        progress: &'a dyn Progress,
    ) -> Result<Self, InputError> {
        progress.stage("working out the reference controllers", None);
        let mut references = Reference::sampled(design, POINTS, SEED)?;
        references.push(Reference::at(design, point)?);
        Ok(Self { design, references, progress, findings: Findings::default() })
    }

    /// Tests the image of `chip` as [`test_on_chip`](crate::hil::test_on_chip) does a single loop's.
    ///
    /// # Errors
    /// If the link fails, or the chip departs from its twin.
    pub fn test(
        &mut self,
        chip: &Chip,
        link: &mut Link,
        scenario: Option<&Scenario>,
    ) -> Result<(), InputError> {
        let design = self.design;
        (self.findings.accuracy, self.findings.retune, self.findings.probe.gamma_opt) =
            self.derive_all(chip, link)?;
        self.findings.judge_accuracy(LIMITS);
        let ranges = (design.parameters(), &chip.axes[..], &chip.nominal[..]);
        inspect(link, ranges, design.inputs.len() * design.outputs.len(), &mut self.findings)?;
        let mut costs = self.close_loop(chip, link, scenario)?;
        // They count once, so that the median is that of the closed loop.
        costs.extend(self.saturate(chip, link)?.into_iter().max());
        self.findings.step = Count::of(costs);
        Ok(())
    }

    /// Measures the retune of `baseline`, the same firmware with the doubling solver.
    ///
    /// # Errors
    /// As [`Bench::test`].
    pub fn measure_baseline(&mut self, baseline: &Chip, link: &mut Link) -> Result<(), InputError> {
        (self.findings.baseline_accuracy, self.findings.baseline, _) =
            self.derive_all(baseline, link)?;
        Ok(())
    }

    /// The errors and the costs at every reference, and γ_opt at the last, to which the chip is left tuned.
    ///
    /// The chip has to find the twin's bits, so the errors of the twin's controller are its own.
    fn derive_all(
        &self,
        chip: &Chip,
        link: &mut Link,
    ) -> Result<(Accuracy, Count, f64), InputError> {
        self.progress.stage("deriving controllers on the chip", Some(self.references.len() as u64));
        let (mut accuracy, mut costs, mut last) = (Accuracy::default(), Vec::new(), f32::NAN);
        // A loop that has had a sample has a state to hand over, which is part of a retune.
        let mut mirror = Mirror::new(link, chip)?;
        mirror.regulate(&vec![1.0; self.design.tracked.len()], &self.at_rest())?;
        mirror.status()?;
        for reference in &self.references {
            let at = &reference.parameters;
            let twin = chip.gamma_opt(at).and_then(|gamma_opt| Ok((gamma_opt, chip.tune(at)?)));
            let request = Request::Derive { at: at.iter().copied().collect(), baseline: None };
            let errors = match (link.request(request)?, twin) {
                (Reply::Derived { gamma_opt, digest: sum, cost }, Ok((expected, tuning)))
                    if gamma_opt == expected && sum == digest(tuning.iter().copied()) =>
                {
                    costs.push(cost);
                    last = gamma_opt;
                    reference.errors(chip, gamma_opt, &tuning)
                }
                (Reply::Retuned(Err(refusal)), Err(expected)) if refusal == expected => REFUSED,
                (reply, twin) => {
                    let point: Vec<f64> = at.iter().copied().map(f64::from).collect();
                    return Err(InputError::new(format!(
                        "the chip departs from the same code on the host {}: it answers {reply:?}, where the host's gamma_opt and digest are {:?}",
                        self.design.symbols.describe(&point),
                        twin.map(|(gamma_opt, tuning)| (gamma_opt, digest(tuning)))
                    )));
                }
            };
            accuracy = accuracy.with(errors);
            self.progress.advance(1);
        }
        Ok((accuracy, Count::of(costs), last.into()))
    }

    /// What the sensors read at the nominal operating point.
    fn at_rest(&self) -> Vec<f32> {
        let values = self.design.symbols.values(&self.design.nominal());
        let read = |output: &Output| {
            (output.operating.evaluate_f64(&values) / output.measurement.evaluate_f64(&values))
                as f32
        };
        self.design.outputs.iter().map(read).collect()
    }

    /// Runs the `given` scenario, or else the usual one, and returns the costs of its steps.
    fn close_loop(
        &mut self,
        chip: &Chip,
        link: &mut Link,
        given: Option<&Scenario>,
    ) -> Result<Vec<u32>, InputError> {
        let usual = given.is_none().then(|| demanding_scenario(self.design)).transpose()?;
        let Some(scenario) = given.or(usual.as_ref()) else { return Ok(Vec::new()) };
        let (on_chip, in_all) = if given.is_some() { (u64::MAX, u64::MAX) } else { USUAL_SAMPLES };
        let mirror = Mirror::new(link, chip)?.up_to(on_chip);
        let how = if chip.lessons.is_some() { Adaptation::Estimated } else { Adaptation::Told };
        let (mut run, mut noted) =
            (Simulation::new(self.design, scenario, mirror, how)?, Vec::new());
        let (steps, tracked) = (run.steps().min(in_all), &self.design.tracked);
        self.progress.stage("closing the loop", Some(steps));
        // Of each tracked output: the least and the greatest setpoint, and the largest error.
        let mut extremes = vec![(f64::MAX, f64::MIN, 0.0_f64); tracked.len()];
        for step in 0..steps {
            let Some(sample) = run.next().transpose()? else { break };
            for ((seen, &setpoint), &j) in extremes.iter_mut().zip(&sample.setpoints).zip(tracked) {
                let error = (setpoint - sample.outputs[j]).abs();
                *seen = (seen.0.min(setpoint), seen.1.max(setpoint), seen.2.max(error));
            }
            if step < TIMED_STEPS {
                noted.push(run.regulator().status()?.costs);
            }
            self.progress.advance(1);
        }
        noted.push(run.regulator().status()?.costs);
        self.findings.samples = (steps, run.regulator().checked());
        self.findings.largest_error = extremes.iter().map(|seen| seen.2).fold(0.0, f64::max);
        let strayed = extremes
            .iter()
            .any(|(least, most, error)| most > least && *error > LOST * (most - least));
        let (strayed, refusals) =
            if given.is_none() { (strayed, run.refusals()) } else { (false, 0) };
        let is_lost = strayed || run.is_lost();
        self.findings.judge_loop(run.regulator().twin().mode(), is_lost, refusals);
        self.findings.adaptive =
            AdaptiveCount::of(&Vec::from_iter(noted.iter().map(|it| it.adaptive)));
        Ok(noted.iter().map(|it| it.step).collect())
    }

    /// The costs of the dearest steps, which are those against limits: each setpoint is far above
    /// its output, far below it or at 0, in every combination.
    fn saturate(&self, chip: &Chip, link: &mut Link) -> Result<Vec<u32>, InputError> {
        let (count, at_rest) = (self.design.tracked.len() as u32, self.at_rest());
        let try_pattern = |pattern: usize| {
            let mut mirror = Mirror::new(link, chip)?;
            for sign in [1.0, 1.0, -1.0, -1.0] {
                let setpoint = |k| sign * [0.0, FAR, -FAR][pattern / 3_usize.pow(k) % 3];
                mirror.regulate(&(0..count).map(setpoint).collect::<Vec<_>>(), &at_rest)?;
            }
            Ok(mirror.status()?.costs.step)
        };
        (1..3_usize.pow(count)).map(try_pattern).collect()
    }
}

/// The step response in `probe` as a matrix for each sample, with a row for each input of the
/// plant and a column for each output.
pub fn matrices(design: &Design, probe: &Probe) -> Vec<Vec<Vec<f64>>> {
    let inputs = design.inputs.len();
    let columns = || probe.step_response.chunks_exact(RESPONSE * inputs);
    let row = |k: usize, i: usize| columns().map(|column| column[k * inputs + i]).collect();
    (0..RESPONSE).map(|k| (0..inputs).map(|i| row(k, i)).collect()).collect()
}
