//! Holding a proved rate against the firmware. That follows the parameters only at each retune, and
//! its hand-over then moves its states, so it is not the loop of the proof.

use crate::simulation::RETUNE_EVERY;
use std::fmt::Write;

use loopsmith_math::dense::largest;
use rayon::prelude::*;

use crate::chip::{self, Chip, Twin};
use crate::model::box_points::{between, unit_corners};
use crate::model::{Design, Runtime};
use crate::simulation::{Adaptation, Scenario, Simulation};
use crate::verify::responses::crossovers;

/// A run lasts this many time constants of the slowest crossover, within [`MOST_SAMPLES`].
const TIME_CONSTANTS: f64 = 120.0;
const MOST_SAMPLES: f64 = 12_000.0;
/// Each sweep is slower than the last by this factor.
const SLOWER: f64 = 1.9;
/// The same for motions that wait at the ends. They pump a mode only within a narrow band of periods.
const LONGER: f64 = 1.15;
/// They are this many times as fast as the rate that they try, which widens that band.
const HASTE: f64 = 2.0;
/// A rate that fails with them is first lowered by only this factor, since a good one is near the edge.
const NEAR_MISS: f64 = 1.1;
/// Each parameter is slower than the one before by this share, so that they meet in every phase.
const DETUNING: f64 = 0.13;
/// A rate stays this factor below the slowest sweep that diverged.
const CLEARANCE: f64 = 4.0;
/// The most corners at which the parameters wait for each retune.
const MOST_CORNERS: usize = 8;

/// How one parameter moves, over and over: from an end of its range, and back.
struct Motion {
    /// The shares of the range at which it starts and turns.
    ends: [f64; 2],
    /// The seconds that it takes from one to the other.
    crossing: f64,
    /// The seconds that it waits where it turns, and then at the start.
    waits: [f64; 2],
}

/// The firmware of a design, ready to be simulated while its parameters move.
pub struct Trials {
    /// Without limits, faults or an operating point, any of which could hide a loop that grows.
    design: Design,
    chip: Chip,
    usual: Scenario,
    period: f64,
    duration: f64,
}

impl Trials {
    /// `None` if the design has no firmware.
    pub fn new(design: &Design) -> Option<Self> {
        let (whole, mut design) = (design.runtime.clone(), design.clone());
        design.runtime = Runtime {
            sample_rate: whole.sample_rate,
            delay_samples: whole.delay_samples,
            prefilter: whole.prefilter,
            interface: whole.interface,
            ..Runtime::default()
        };
        design.runtime.interface[..3].fill(Default::default());
        let (chip, period) = (chip::plan(&design).ok()?, design.period().ok()?);
        let duration = (TIME_CONSTANTS / crossovers(&design)[0]).min(MOST_SAMPLES * period);
        Some(Self { usual: Scenario::usual(&design).ok()?, design, chip, period, duration })
    }

    /// The longest time between retunes that is tried: a whole number of samples.
    pub fn retune_every(&self) -> f64 {
        (RETUNE_EVERY / self.chip.crossover / self.period).round().max(1.0) / self.period.recip()
    }

    /// `rate` bounds each `|θ̇ⱼ|`, with `θⱼ` in `[−1, 1]`. Returns it, or a lower one if the firmware
    /// diverges in a motion within it, or `None` if it does even in the slowest.
    pub fn followed_rate(&self, rate: f64) -> Option<f64> {
        let sweeps = self.times((2.0 / rate).max(SLOWER * self.period), SLOWER);
        let mut crossing = match sweeps.par_iter().position_last(|time| self.loses_sweep(*time)) {
            None => 2.0 / rate,
            Some(k) if k + 1 == sweeps.len() => return None,
            Some(k) => CLEARANCE * sweeps[k],
        };
        // The simulation sees a crossing within one sample as a jump.
        let mut slower = NEAR_MISS;
        while self.loses_rushes((crossing / HASTE).max(self.period)) {
            crossing = Some(slower * crossing.max(HASTE * self.period))
                .filter(|it| *it < self.duration)?;
            slower = HASTE;
        }
        Some(rate.min(2.0 / crossing))
    }

    /// Times from `first` up, as long as a run has room for a few of them.
    fn times(&self, first: f64, ratio: f64) -> Vec<f64> {
        let next = |time: &f64| Some(time * ratio).filter(|slower| *slower < self.duration / 4.0);
        std::iter::successors(Some(first), next).collect()
    }

    fn detuned(&self, time: f64) -> impl Iterator<Item = f64> {
        (0..self.design.parameters().len()).map(move |j| time * (1.0 + DETUNING * j as f64))
    }

    /// Whether it diverges while the parameters go steadily to and fro.
    fn loses_sweep(&self, crossing: f64) -> bool {
        let crossings: Vec<f64> = self.detuned(crossing).collect();
        let sweep = self.usual.sweep(&self.design, &crossings, self.duration);
        sweep.is_none_or(|(sweep, size)| self.loses(&sweep, size))
    }

    /// Whether it diverges while they cross their ranges in this time, and wait at the ends.
    fn loses_rushes(&self, crossing: f64) -> bool {
        let (interval, mut trials) = (self.retune_every(), Vec::new());
        for half_period in self.times(crossing, LONGER) {
            for retune_every in [Some(self.period), (interval > self.period).then_some(interval)] {
                let motion =
                    |time: f64| Motion { ends: [0.0, 1.0], crossing, waits: [time - crossing; 2] };
                let motions: Vec<_> = self.detuned(half_period).map(motion).collect();
                trials.extend(retune_every.map(|retune_every| (motions, retune_every)));
            }
        }
        // The worst that fast parameters can do is to show one corner at each retune, and then leave it.
        let away = crossing.min(interval / 2.0);
        for corner in unit_corners(self.design.parameters().len(), MOST_CORNERS) {
            let motion = |start: f64| Motion {
                ends: [start, (start - away / crossing).abs()],
                crossing: away,
                waits: [interval - 2.0 * away, 0.0],
            };
            trials.push((corner.into_iter().map(motion).collect(), interval));
        }
        trials.par_iter().any(|(motions, retune_every)| {
            self.scenario(motions, *retune_every).is_none_or(|scenario| self.loses(&scenario, 1.0))
        })
    }

    /// A unit pulse of the setpoint while the parameters move, by ratio where they have one sign.
    fn scenario(&self, motions: &[Motion], retune_every: f64) -> Option<Scenario> {
        /// The straight pieces of one crossing.
        const PIECES: u32 = 32;
        /// The pulse lasts this share of the run.
        const PULSE: f64 = 0.05;
        let (duration, pulse) = (self.duration, PULSE * self.duration);
        let mut text = format!(
            "duration = {duration:e}\nretune_every = {retune_every:e}\n\
             setpoint.steps = [[0, 1], [{pulse:e}, 0]]\n[parameters]\n"
        );
        for (parameter, motion) in self.design.parameters().iter().zip(motions) {
            let Motion { ends: [start, turn], crossing, waits } = *motion;
            let mut points = Vec::new();
            for (begin, from, to) in [(0.0, start, turn), (crossing + waits[0], turn, start)] {
                points.extend((0..=PIECES).map(|k| {
                    let done = f64::from(k) / f64::from(PIECES);
                    [begin + done * crossing, between(parameter.range(), from + done * (to - from))]
                }));
            }
            let (name, repeat) = (&parameter.name, 2.0 * crossing + waits[0] + waits[1]);
            writeln!(text, "'{name}' = {{ ramps = {points:?}, repeat = {repeat:e} }}").ok()?;
        }
        Scenario::parse(&text, &self.design).ok()
    }

    /// Whether the errors after a pulse of this size fail to die away.
    fn loses(&self, scenario: &Scenario, size: f64) -> bool {
        /// A run is judged by the peak error in each of this many parts.
        const PARTS: usize = 12;
        /// Once a whole part stays below this share of the pulse, the error has died away.
        const GONE: f64 = 1e-4;
        /// An error this large is lost whatever its trend.
        const LOST: f64 = 10.0;
        /// Offsets from a hand-over fade slowly, and the parameters move them by less than this.
        const GROWTH: f64 = 1.1;
        let (chip, twin) = (&self.chip, Twin::without_learning(&self.chip));
        let Ok(mut run) = Simulation::new(&self.design, chip, scenario, twin, Adaptation::Told)
        else {
            return true;
        };
        let (length, mut peaks) = ((run.steps() as usize).div_ceil(PARTS), [0.0_f64; PARTS]);
        for (part, peak) in peaks.iter_mut().enumerate() {
            for sample in run.by_ref().take(length) {
                match sample.map(|at| ((at.output - at.setpoint) / size).abs()) {
                    Ok(error) if error < LOST || part == 0 => *peak = peak.max(error),
                    _ => return true,
                }
            }
            if part > 0 && *peak < GONE {
                return false;
            }
        }
        let [middle, last] = [1, 2].map(|third| largest(&peaks[third * PARTS / 3..][..PARTS / 3]));
        last > GROWTH * middle
    }
}
