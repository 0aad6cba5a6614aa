//! Machines simulated apart from the code under test, by Runge–Kutta, for `cases/adapting`.
//!
//! A case has settings, which are numbers, and signals, which are sums of terms such as
//! `square,HEIGHT,FROM,TO,PERIOD`. Each parameter's true value is a signal too.

use std::collections::VecDeque;

use serde_json::{Map, Value};

/// Steps of Runge–Kutta in a sample.
const SUBSTEPS: u32 = 2;

/// The output, its rate, one more state, a lag at the input, and a resonance there with its rate.
type State = [f64; 6];

#[derive(Clone, Copy)]
enum Machine {
    Servo,
    Pendulum,
    Oven,
    Converter,
    Lag,
}

/// A term of a signal, given the time and the sample period.
type Term = Box<dyn Fn(f64, f64) -> f64>;

/// One case's machine and scenario.
pub struct Rig {
    keys: Map<String, Value>,
    machine: Machine,
    /// The setpoint, the load, what is added to the measurement, and then the parameters.
    signals: Vec<Vec<Term>>,
    lag: f64,
    resonance: [f64; 2],
    friction: [f64; 2],
}

/// How a run went.
pub struct Outcome {
    /// The rms of the error, after `judge_from`.
    pub rms: f64,
    /// The output's range in the last tenth.
    pub ripple: f64,
    /// The parameters at the end.
    pub truth: Vec<f64>,
}

impl Rig {
    /// The rig of a case whose design has parameters of these names.
    pub fn new(case: &Value, names: &[&str]) -> Self {
        let parts = ["plant", "scenario"].map(|part| case[part].as_object().unwrap().clone());
        let keys: Map<String, Value> = parts.into_iter().flatten().collect();
        let machine = match keys["plant"].as_str().unwrap() {
            "servo" => Machine::Servo,
            "pendulum" => Machine::Pendulum,
            "oven" => Machine::Oven,
            "converter" => Machine::Converter,
            "rohrs" => Machine::Lag,
            other => panic!("there is no machine `{other}`"),
        };
        let signal = |name: &&str| match keys.get(*name) {
            None => Vec::new(),
            Some(Value::Array(terms)) => terms.iter().map(term).collect(),
            Some(one) => vec![term(one)],
        };
        let signals = ["setpoint", "load", "sensor"].iter().chain(names).map(signal).collect();
        let number = |key: &str| number(&keys, key);
        let (lag, resonance) = (number("lag"), ["resonance", "damping"].map(number));
        let friction = ["coulomb", "stiction"].map(number);
        Self { keys, machine, signals, lag, resonance, friction }
    }

    /// Runs `control`, from the setpoint, the measurement and the true parameters to the output.
    pub fn run(&self, period: f64, mut control: impl FnMut(f32, f32, &[f64]) -> f32) -> Outcome {
        let [duration, judge_from, noise, resolution, delay, seed] =
            ["duration", "judge_from", "noise", "resolution", "delay", "seed"]
                .map(|key| number(&self.keys, key));
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let mut inputs = VecDeque::from(vec![0.0; 1 + (delay / period).round() as usize]);
        let (mut state, mut now) = (State::default(), vec![0.0; self.signals.len()]);
        let (mut squares, mut judged, mut low, mut high) = (0.0, 0.0, f64::MAX, f64::MIN);
        for k in 0..(duration / period).round() as u32 {
            // Off the grid, so that no edge hangs on rounding.
            let time = (f64::from(k) + 0.25) * period;
            for (value, terms) in now.iter_mut().zip(&self.signals) {
                *value = terms.iter().map(|term| term(time, period)).sum();
            }
            let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt()
                * (std::f64::consts::TAU * random.f64()).cos();
            let (output, mut measured) = (state[0], state[0] + now[2] + noise * normal);
            if resolution > 0.0 {
                measured = resolution * (measured / resolution).round();
            }
            inputs.push_back(control(now[0] as f32, measured as f32, &now[3..]).into());
            let input = inputs.pop_front().unwrap();
            for _ in 0..SUBSTEPS {
                self.advance(&mut state, &now[3..], [input, now[1]], period / f64::from(SUBSTEPS));
            }
            if time >= judge_from {
                (squares, judged) = (squares + (output - now[0]).powi(2), judged + 1.0);
            }
            if time >= 0.9 * duration {
                (low, high) = (low.min(output), high.max(output));
            }
        }
        Outcome { rms: (squares / judged).sqrt(), ripple: high - low, truth: now[3..].to_vec() }
    }

    /// With friction, which only the servo has, it rests until the force passes the stiction.
    fn advance(&self, x: &mut State, p: &[f64], [input, load]: [f64; 2], h: f64) {
        let [sliding, breakaway] = self.friction;
        let (stuck, direction) = match x[1] {
            _ if sliding == 0.0 => (false, 0.0),
            0.0 => ((input + load).abs() <= breakaway, (input + load).signum()),
            speed => (false, speed.signum()),
        };
        if stuck {
            return;
        }
        let (mut slope, mut sum) = (State::default(), State::default());
        for (reach, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            let at = std::array::from_fn(|i| x[i] + reach * h * slope[i]);
            slope = self.slope(at, p, input, load - direction * sliding);
            sum = std::array::from_fn(|i| sum[i] + weight * slope[i]);
        }
        *x = std::array::from_fn(|i| x[i] + h / 6.0 * sum[i]);
        if direction * x[1] < 0.0 {
            x[1] = 0.0;
        }
    }

    fn slope(&self, [y, v, z, lagged, swing, rate]: State, p: &[f64], u: f64, load: f64) -> State {
        let ([w, damping], lag) = (self.resonance, self.lag);
        let (u, lagging) = if lag > 0.0 { (lagged, (u - lagged) / lag) } else { (u, 0.0) };
        let swinging = w * (w * (u - swing) - 2.0 * damping * rate);
        let u = if w > 0.0 { swing } else { u };
        let [dy, dv, dz] = match self.machine {
            Machine::Servo => [v, (u + load - 0.05 * v) / p[0], 0.0],
            Machine::Pendulum => [v, p[0] * y.sin() - 0.1 * v + p[1] * (u + load), 0.0],
            Machine::Oven => [(z - y) / 5.0, 0.0, (p[0] * (u + load) - z) / p[1]],
            Machine::Converter => [(z - y / p[0] - load) / p[2], 0.0, (p[1] * u - y) / 100e-6],
            Machine::Lag => [p[0] * (u + load) - p[1] * y, 0.0, 0.0],
        };
        [dy, dv, dz, lagging, rate, swinging]
    }
}

fn number(keys: &Map<String, Value>, key: &str) -> f64 {
    keys.get(key).map_or(0.0, |value| value.as_f64().unwrap())
}

fn term(text: &Value) -> Term {
    let (shape, numbers) = text.as_str().unwrap().split_once(',').unwrap();
    let mut numbers = numbers.split(',').map(|number| number.parse::<f64>().unwrap());
    let [size, from, to, pace] = [(); 4].map(|()| numbers.next().unwrap_or(0.0));
    let during = move |t: f64, value: f64| if (from..to).contains(&t) { size * value } else { 0.0 };
    match shape {
        "const" => Box::new(move |_, _| size),
        "ramp" => Box::new(move |t, _| size * ((t - from) / (to - from)).clamp(0.0, 1.0)),
        "pulse" => Box::new(move |t, _| during(t, 1.0)),
        "square" => Box::new(move |t, _| during(t, f64::from((t - from) % pace < pace / 2.0))),
        "sine" => Box::new(move |t, _| during(t, (pace * (t - from)).sin())),
        "spikes" => Box::new(move |t, h| during(t, f64::from((t - from) % pace < h))),
        other => panic!("there is no shape `{other}`"),
    }
}
