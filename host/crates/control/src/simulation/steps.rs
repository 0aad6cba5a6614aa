//! How a run answers each step of its setpoint, measured as it goes.

use serde::Serialize;

use super::Sample;

/// The error has settled once it stays within this share of the step.
const BAND: f64 = 0.05;
/// The output rises between these shares of the step.
const RISE: [f64; 2] = [0.1, 0.9];

/// The answer to one step, until the next or until a load strikes the settled loop.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct StepResponse {
    /// When it came, in seconds.
    pub time: f64,
    /// The error at that time, of which the next two are shares.
    pub size: f64,
    /// How far the output passes the setpoint.
    pub overshoot: f64,
    /// How far it moves away from the setpoint.
    pub wrong_way: f64,
    /// The seconds from 10% to 90% of the way, if it gets so far.
    pub rise_time: Option<f64>,
    /// The seconds until the error stays within 5%, if it does.
    pub settling_time: Option<f64>,
}

/// Finds the steps of a run: the changes of a setpoint that stands still before and after.
#[derive(Clone, Debug, Default)]
pub struct StepMeter {
    steps: Vec<StepResponse>,
    omitted: u64,
    /// The last two samples, the later first.
    past: [Option<Sample>; 2],
    /// While the last step is being measured: when its rise began, if it has.
    open: Option<Option<f64>>,
}

impl StepMeter {
    /// The most steps that are kept.
    pub const MOST: usize = 1000;

    /// Takes the next sample.
    pub fn record(&mut self, sample: &Sample) {
        let [last, before] = self.past;
        self.past = [Some(*sample), last];
        let still = before.is_none_or(|before| !before.moved);
        if let Some(jump) = last.filter(|last| last.moved && still && !sample.moved) {
            self.begin(&jump);
        }
        let struck = last
            .zip(before)
            .is_some_and(|(last, before)| sample.load != last.load && last.load == before.load);
        let settled = self.steps.last().is_some_and(|step| step.settling_time.is_some());
        if sample.moved || (struck && settled) {
            self.open = None;
        }
        self.measure(sample);
    }

    /// The first [`StepMeter::MOST`] steps.
    pub fn steps(&self) -> &[StepResponse] {
        &self.steps
    }

    /// How many more there were.
    pub fn omitted(&self) -> u64 {
        self.omitted
    }

    /// Whether the last of them is still being measured.
    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    fn begin(&mut self, jump: &Sample) {
        let (time, size) = (jump.time, jump.setpoint - jump.output);
        if self.steps.len() == Self::MOST {
            self.omitted += 1;
        } else if size.is_normal() {
            let (rise_time, settling_time) = (None, None);
            self.steps.push(StepResponse {
                time,
                size,
                overshoot: 0.0,
                wrong_way: 0.0,
                rise_time,
                settling_time,
            });
            self.open = Some(None);
        }
    }

    fn measure(&mut self, sample: &Sample) {
        let (Some(began), Some(step)) = (&mut self.open, self.steps.last_mut()) else { return };
        let left = (sample.setpoint - sample.output) / step.size;
        step.overshoot = step.overshoot.max(-left) + 0.0;
        step.wrong_way = step.wrong_way.max(left - 1.0);
        if left <= 1.0 - RISE[0] {
            let began = *began.get_or_insert(sample.time);
            if left <= 1.0 - RISE[1] {
                step.rise_time.get_or_insert(sample.time - began);
            }
        }
        step.settling_time =
            (left.abs() <= BAND).then(|| step.settling_time.unwrap_or(sample.time - step.time));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Samples a millisecond apart, of the setpoint, the output and the load at each time.
    fn measured(signals: impl Fn(f64) -> [f64; 3]) -> Vec<StepResponse> {
        let (mut meter, mut last) = (StepMeter::default(), 0.0);
        for time in (0..40_000).map(|k| f64::from(k) / 1e3) {
            let [setpoint, output, load] = signals(time);
            let moved = std::mem::replace(&mut last, setpoint) != setpoint;
            meter.record(&Sample { time, setpoint, output, load, moved, effort: 0.0 });
        }
        meter.steps().to_vec()
    }

    /// A lag rises in ln 9 and settles in ln 20 time constants.
    #[test]
    fn a_lag_has_its_textbook_times_and_a_later_load_does_not_count() {
        let steps = measured(|t| match t {
            ..1.0 => [0.0; 3],
            ..20.0 => [-3.0, -3.0 * (1.0 - (1.0 - t).exp()), 0.0],
            _ => [-3.0, -9.0, 1.0],
        });
        let [step] = steps[..] else { panic!("{steps:?}") };
        assert_eq!((step.time, step.size, step.overshoot, step.wrong_way), (1.0, -3.0, 0.0, 0.0));
        assert!((step.rise_time.unwrap() - 9_f64.ln()).abs() < 2e-3);
        assert!((step.settling_time.unwrap() - 20_f64.ln()).abs() < 2e-3);
    }

    /// At a damping of 1/√2 the overshoot is exp(−π). (1 − s)/(1 + s)² dips by 2/√e − 1.
    #[test]
    fn overshoot_and_wrong_way_motion_are_shares_of_the_step() {
        let ringing = measured(|t| [2.0, 2.0 - 2.0 * (-t).exp() * (t.cos() + t.sin()), 0.0]);
        assert!((ringing[0].overshoot - (-std::f64::consts::PI).exp()).abs() < 1e-6);
        let inverse = measured(|t| [1.0, 1.0 - (1.0 + 2.0 * t) * (-t).exp(), 0.0]);
        assert!((inverse[0].wrong_way - (2.0 * (-0.5_f64).exp() - 1.0)).abs() < 1e-6);
    }

    #[test]
    fn a_ramp_is_no_step_and_a_stalled_output_has_no_times() {
        assert_eq!(measured(|t| [t.min(5.0), 0.0, 0.0]), []);
        let stalled = measured(|_| [1.0, 0.0, 0.0])[0];
        assert_eq!((stalled.rise_time, stalled.settling_time), (None, None));
    }
}
