//! Machines for the estimator to learn, whose physics is written out here and not taken from a design.

use std::collections::VecDeque;

use loopsmith_control::chip::multivariable::{Chip, Twin, plan};
use loopsmith_control::weights::multivariable::parse;
use loopsmith_tests::example;

/// The samples between two measurements of the parameters that are supplied.
const SUPPLY_EVERY: usize = 4;

/// From the parameters, the state and the inputs, to the state's rate.
type Rates = fn(&[f64], &[f64], &[f64]) -> Vec<f64>;

/// A design with an estimator, and the real thing that it controls.
pub struct Machine {
    pub chip: Chip,
    pub period: f64,
    rates: Rates,
    states: usize,
    /// The state that each sensor reads, and its noise.
    sensors: Vec<(usize, f64)>,
    /// The samples after which each command arrives.
    delays: Vec<usize>,
    /// What is measured at rest, the command there, and the input for each unit of command beyond it.
    rest: (f64, f64, f64),
}

/// What a test may change before each sample.
pub struct World {
    pub truth: Vec<f64>,
    pub setpoints: Vec<f32>,
    pub loads: Vec<f64>,
    pub state: Vec<f64>,
    /// What the first sensor reads in place of the truth, for this sample alone.
    pub glitch: Option<f32>,
    pub random: fastrand::Rng,
}

impl World {
    /// Between −1 and 1.
    pub fn spread(&mut self) -> f64 {
        2.0 * self.random.f64() - 1.0
    }

    fn normal(&mut self) -> f64 {
        (0..3).map(|_| self.spread()).sum()
    }
}

fn chip(text: &str) -> Chip {
    plan(&parse(text).unwrap()).unwrap()
}

impl Machine {
    /// The parameters are w, Ld, Lq and R. The magnet's back-EMF is unknown to the design.
    pub fn motor(text: &str) -> Self {
        const FLUX: f64 = 0.008;
        Self {
            chip: chip(text),
            period: 5e-5,
            rates: |p, i, v| {
                let [w, ld, lq, r] = [p[0], p[1], p[2], p[3]];
                let d = v[0] - r * i[0] + w * lq * i[1];
                vec![d / ld, (v[1] - r * i[1] - w * (ld * i[0] + FLUX)) / lq]
            },
            states: 2,
            sensors: vec![(0, 0.02), (1, 0.02)],
            delays: vec![1, 1],
            rest: (0.0, 0.0, 1.0),
        }
    }

    /// The parameters are m and l. The pendulum is not linearised.
    pub fn cart() -> Self {
        let learning = "\n[estimator]\nestimate = [\"m\", \"l\"]\nnoise = [2e-4, 2e-4]\n";
        Self {
            chip: chip(&(example("cart_pendulum") + learning)),
            period: 5e-3,
            rates: |p, x, force| {
                let ([m, l], (sin, cos)) = ([p[0], p[1]], x[2].sin_cos());
                let push = force[0] - 0.5 * x[1] + m * sin * (l * x[3] * x[3] - 9.81 * cos);
                let acceleration = push / (1.0 + m * sin * sin);
                vec![x[1], acceleration, x[3], (9.81 * sin - acceleration * cos) / l]
            },
            states: 4,
            sensors: vec![(0, 2e-4), (2, 2e-4)],
            delays: vec![1],
            rest: (0.0, 0.0, 1.0),
        }
    }

    /// Two heated zones, whose parameters are their capacity and the conductance between them. The
    /// heaters have dead times, take a duty, and work about an operating point.
    pub fn oven() -> Self {
        let text = r#"
            version = 2
            parameters.C = { min = 200, max = 800, nominal = 400 }
            parameters.k = { min = 2, max = 12, nominal = 5 }
            plant.a = "[-(2 + k)/C, k/C; k/C, -(2 + k)/C]"
            plant.b = "[1/C, 0; 0, 1/C]"
            plant.c = "[1, 0; 0, 1]"
            plant.delay = [1, 3]
            weights.pre = "0.06*C * (s + 0.015)/s"
            controller.sample_rate = 4
            controller.output = [{ min = 0, max = 1 }, { min = 0, max = 1 }]
            operating_point = { input = [250, 250], output = [150, 150] }
            scaling.command = [0.002, 0.002]
            estimator.estimate = ["C", "k"]
            estimator.probe = 3
        "#;
        Self {
            chip: chip(text),
            period: 0.25,
            rates: |p, x, heat| {
                let zone = |i: usize| (heat[i] - 2.0 * x[i] + p[1] * (x[1 - i] - x[i])) / p[0];
                vec![zone(0), zone(1)]
            },
            states: 2,
            sensors: vec![(0, 0.03), (1, 0.03)],
            delays: vec![5, 13],
            rest: (150.0, 0.5, 500.0),
        }
    }

    /// A motor, a shaft and a load, whose parameters are the load's inertia and the shaft's stiffness.
    /// The load's equation has no input in it.
    pub fn drive() -> Self {
        let text = r#"
            version = 2
            parameters.J = { min = 0.01, max = 0.05, nominal = 0.02 }
            parameters.k = { min = 50, max = 200, nominal = 100 }
            plant.outputs = ["speed", "twist"]
            plant.a = "[0, k/J, 0; -1, 0, 1; 0, -k/0.01, -1]"
            plant.b = "[0; 0; 100]"
            plant.c = "[1, 0, 0; 0, 1, 0]"
            weights.pre = "50*(J + 0.01)"
            weights.post = ["(s + 8)/s", "50"]
            controller.sample_rate = 2000
            controller.output = [{ min = -10, max = 10 }]
            controller.track = ["speed"]
            estimator = { estimate = ["J", "k"], noise = [0.02, 1e-4] }
        "#;
        Self {
            chip: chip(text),
            period: 5e-4,
            rates: |p, x, torque| {
                vec![p[1] * x[1] / p[0], x[2] - x[0], (torque[0] - p[1] * x[1]) / 0.01 - x[2]]
            },
            states: 3,
            sensors: vec![(0, 0.02), (1, 1e-4)],
            delays: vec![1],
            rest: (0.0, 0.0, 1.0),
        }
    }

    /// A world at rest, whose parameters are drawn from the whole box.
    pub fn world(&self, seed: u64) -> World {
        let mut random = fastrand::Rng::with_seed(seed);
        let draw = |axis: &loopsmith_core::Axis| {
            f64::from(axis.min + random.f32() * (axis.max - axis.min))
        };
        World {
            truth: self.chip.axes.iter().map(draw).collect(),
            setpoints: vec![
                self.rest.0 as f32;
                self.chip.lessons.as_ref().unwrap().learning().tracked.len()
            ],
            loads: vec![0.0; self.delays.len()],
            state: vec![0.0; self.states],
            glitch: None,
            random,
        }
    }

    /// Runs an adaptive loop, which is supplied with the true values of what it does not estimate.
    pub fn run(
        &self,
        world: &mut World,
        samples: usize,
        mut script: impl FnMut(usize, &mut World, &mut Twin<'_>),
    ) -> Twin<'_> {
        let (mut twin, (level, idle, unit)) = (Twin::adapting(&self.chip).unwrap(), self.rest);
        let mut lines: Vec<VecDeque<f64>> =
            self.delays.iter().map(|&n| vec![0.0; n].into()).collect();
        for k in 0..samples {
            script(k, world, &mut twin);
            if k % SUPPLY_EVERY == 0 {
                twin.supply(&world.truth.iter().map(|x| *x as f32).collect::<Vec<_>>()).unwrap();
            }
            let mut measured: Vec<f32> = (self.sensors.iter())
                .map(|&(i, noise)| (level + world.state[i] + noise * world.normal()) as f32)
                .collect();
            measured[0] = world.glitch.take().unwrap_or(measured[0]);
            let commands = twin.step(&world.setpoints, &measured);
            let inputs: Vec<f64> = (lines.iter_mut().zip(commands).zip(&world.loads))
                .map(|((line, command), load)| {
                    line.push_back(unit * (f64::from(command) - idle));
                    line.pop_front().unwrap() + load
                })
                .collect();
            world.state = self.advance(&world.truth, &world.state, &inputs);
        }
        twin
    }

    /// One sample of Runge and Kutta's rule.
    pub fn advance(&self, truth: &[f64], state: &[f64], inputs: &[f64]) -> Vec<f64> {
        let along = |from: &[f64], rate: &[f64], share: f64| -> Vec<f64> {
            from.iter().zip(rate).map(|(x, rate)| x + share * self.period * rate).collect()
        };
        let (mut next, mut rate) = (state.to_vec(), vec![0.0; state.len()]);
        for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            rate = (self.rates)(truth, &along(state, &rate, ahead), inputs);
            next = along(&next, &rate, weight / 6.0);
        }
        next
    }
}
