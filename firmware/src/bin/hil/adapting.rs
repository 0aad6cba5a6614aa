//! The generated `Adaptive`, run whole and also split, so that both are counted and must agree.

use core::hint::black_box;

use loopsmith_core::link::{AdaptiveCosts, Status};
#[cfg(not(feature = "multivariable"))]
use loopsmith_firmware::design::Estimator;
use loopsmith_firmware::design::{
    Adaptive, AdaptiveLoop, Evidence, Feedforward, Learner, Parameters, Refusal, split::halves,
};
#[cfg(feature = "multivariable")]
use loopsmith_firmware::design::{Inputs, Outputs, Setpoints};

use crate::meter::{self, Meter};

#[cfg(not(feature = "multivariable"))]
use core::primitive::{f32 as Inputs, f32 as Outputs, f32 as Setpoints};

pub struct Adapting {
    /// Whether its outputs are the ones that count.
    pub is_on: bool,
    whole: Adaptive,
    halves: (AdaptiveLoop, Learner),
    /// The `Estimator` that only watches, which is run for its cost.
    #[cfg(not(feature = "multivariable"))]
    watching: Estimator,
    retunes: u32,
    costs: AdaptiveCosts,
}

impl Adapting {
    pub fn new() -> Self {
        let (whole, costs) = Default::default();
        Self {
            is_on: false,
            whole,
            halves: halves(),
            #[cfg(not(feature = "multivariable"))]
            watching: Estimator::new(),
            retunes: 0,
            costs,
        }
    }

    pub fn manual(&mut self, output: Inputs) {
        self.whole.manual(output);
        self.halves.0.manual(output);
    }

    pub fn automatic(&mut self) {
        self.whole.automatic();
        self.halves.0.automatic();
    }

    pub fn supply(&mut self, meter: &Meter, parameters: Parameters) -> Result<(), Refusal> {
        self.whole.supply(parameters)?;
        #[cfg(not(feature = "multivariable"))]
        self.watching.supply(parameters)?;
        self.halves.1.supply(parameters)?;
        self.advise(meter);
        Ok(())
    }

    /// The cost of an update of the `Estimator`.
    #[cfg(not(feature = "multivariable"))]
    pub fn watch(&mut self, meter: &Meter, output: f32, measured: f32) -> u32 {
        let update = black_box(Estimator::update as fn(&mut Estimator, f32, f32));
        meter.count(|| update(&mut self.watching, output, measured)).1
    }

    /// The output, unless the split loop gives another. A plain step has cost `plain`.
    pub fn step(
        &mut self,
        meter: &Meter,
        (setpoint, measured): (Setpoints, Outputs),
        feedforward: Option<Feedforward>,
        plain: u32,
    ) -> Option<Inputs> {
        let step = black_box(Adaptive::step as fn(&mut Adaptive, _, _) -> Inputs);
        let step_with = black_box(Adaptive::step_with as fn(&mut Adaptive, _, _, _) -> Inputs);
        let mut before = self.whole;
        let (output, cost) = match feedforward {
            None => meter.count(|| step(&mut self.whole, setpoint, measured)),
            Some(known) => meter.count(|| step_with(&mut self.whole, setpoint, measured, known)),
        };
        if cost > self.costs.step {
            // The dearest step is also the deepest.
            let stack = meter::stack_of(|| _ = step(&mut before, setpoint, measured));
            (self.costs.step, self.costs.stack) = (cost, self.costs.stack.max(stack));
        }
        self.costs.samples += 1;
        self.costs.beyond_step += u64::from(cost.saturating_sub(plain));

        let (running, mut evidence) = (&mut self.halves.0, None);
        let step = black_box(AdaptiveLoop::step as fn(&mut AdaptiveLoop, _, _) -> Inputs);
        let step_with =
            black_box(AdaptiveLoop::step_with as fn(&mut AdaptiveLoop, _, _, _) -> Inputs);
        let ask = black_box(AdaptiveLoop::evidence as fn(&mut AdaptiveLoop) -> Option<Evidence>);
        let (split, cost) = meter.count(|| {
            let output = match feedforward {
                None => step(running, setpoint, measured),
                Some(known) => step_with(running, setpoint, measured, known),
            };
            evidence = ask(running);
            output
        });
        self.costs.gather = self.costs.gather.max(cost);
        if let Some(evidence) = &evidence {
            self.halves.1.learn(evidence);
            self.advise(meter);
        }
        (split == output).then_some(output)
    }

    /// Adds its part to a status, and starts counting anew.
    pub fn report(&mut self, status: &mut Status) {
        let state = size_of::<Adaptive>() as u32;
        status.costs.adaptive = AdaptiveCosts { state, ..core::mem::take(&mut self.costs) };
        #[cfg(not(feature = "multivariable"))]
        {
            status.costs.state += size_of::<Estimator>() as u32;
        }
        self.halves.1.report(status);
        if self.is_on {
            (status.mode, status.retunes) = (self.whole.mode(), self.retunes);
        }
    }

    fn advise(&mut self, meter: &Meter) {
        if let Some(advice) = self.halves.1.advise() {
            let follow = black_box(AdaptiveLoop::follow as fn(&mut AdaptiveLoop, &_));
            let cost = meter.count(|| follow(&mut self.halves.0, &advice)).1;
            self.costs.follow = self.costs.follow.max(cost);
            self.retunes += u32::from(advice.retunes());
        }
    }
}
