//! What the tests on a chip find, and what in that counts as a failure.

use loopsmith_control::chip::Accuracy;
use loopsmith_core::Mode;
use loopsmith_core::link::AdaptiveCosts;
use loopsmith_math::number::figures;
use serde::Serialize;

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
    pub(super) fn of(mut costs: Vec<u32>) -> Self {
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
    pub(super) fn of(costs: &[AdaptiveCosts]) -> Option<Self> {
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
    /// 256 outputs of its controller from rest, for an error of 1 and no limits. With several
    /// channels: for an error in each measurement in turn, 256 samples of all the plant's inputs.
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

impl Findings {
    /// Whether the doubling solver was measured too.
    pub fn has_baseline(&self) -> bool {
        self.baseline_accuracy.points > 0
    }

    /// Notes a failure if the chip's errors are past these.
    pub(super) fn judge_accuracy(&mut self, limits: Accuracy) {
        let found = self.accuracy;
        if !(found.gamma_opt <= limits.gamma_opt && found.response <= limits.response) {
            let [gamma, response, gamma_limit, response_limit] =
                [found.gamma_opt, found.response, limits.gamma_opt, limits.response]
                    .map(|error| figures(error, 2));
            self.failures.push(format!("the chip's optimal gamma is off by {gamma} and its controller by {response}; the limits are {gamma_limit} and {response_limit}"));
        }
    }

    /// Notes what went wrong in a closed loop that ended in `mode`, given its `refusals` inside the box.
    pub(super) fn judge_loop(&mut self, mode: Mode, is_lost: bool, refusals: u64) {
        if let Mode::Faulted(fault) = mode {
            self.failures.push(format!("the loop went to its safe output: {fault}"));
        }
        if is_lost {
            let reached = figures(self.largest_error, 3);
            self.failures.push(format!("the loop lost the plant: its error reached {reached}"));
        }
        if refusals > 0 {
            self.failures.push(format!("the chip refused {refusals} retunes inside the box"));
        }
    }
}
