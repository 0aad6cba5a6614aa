//! A column of times, which shows where rows are missing altogether.

use loopsmith_math::error::InputError;

use super::layout::Layout;
use crate::files::quantity::time_unit;

/// The fewest steps from which a column counts as a clock.
const FEWEST_STEPS: usize = 8;

/// For an even clock, and for one with jitter: the share of the median within which nine steps in
/// ten lie, and the share by which a step is off at a jump.
const EVEN: (f64, f64) = (0.02, 0.6);

const JITTERING: (f64, f64) = (0.4, 1.5);

const DAY: f64 = 86_400.0;

/// How a sample's time relates to the last.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tick {
    Next,
    Jump,
    Repeat,
}

pub(super) struct Clock {
    column: usize,
    step: f64,
    jump: f64,
    last: Option<f64>,
}

fn is_named(layout: &Layout, column: usize) -> bool {
    time_unit(&layout.name(column)).is_some()
}

impl Clock {
    /// A column named as a time, or else the first, if it rises steadily over `lines`.
    ///
    /// # Errors
    /// If one named as a time falls steadily instead.
    pub fn find(layout: &Layout, lines: &[(u64, String)]) -> Result<Option<Self>, InputError> {
        let named = |column: &usize| is_named(layout, *column);
        let candidates = (0..layout.width).filter(named).chain([0]);
        for column in candidates.filter(|column| !layout.columns.contains(column)) {
            let times =
                lines.iter().filter_map(|(_, text)| layout.read(text, Some(column)).ok()?.1);
            let times: Vec<f64> = times.collect();
            let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
            if steps.len() < FEWEST_STEPS {
                continue;
            }
            steps.sort_by(f64::total_cmp);
            let step = steps[steps.len() / 2];
            let holds = |(within, _): &(f64, f64)| {
                let near = steps.iter().filter(|each| (*each / step - 1.0).abs() <= *within);
                10 * near.count() >= 9 * steps.len()
            };
            let kinds = if named(&column) { &[EVEN, JITTERING][..] } else { &[EVEN] };
            match kinds.iter().copied().find(holds) {
                Some((_, jump)) if step > 0.0 => {
                    return Ok(Some(Self { column, step, jump, last: None }));
                }
                Some(EVEN) if named(&column) => {
                    let name = layout.name(column);
                    return Err(InputError::new(format!("the times in `{name}` run backwards"))
                        .with_help("sort the rows so that the oldest is first"));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    pub fn column(&self) -> usize {
        self.column
    }

    /// Takes the time of the next sample. `None` if it or the last is not known.
    pub fn tick(&mut self, time: Option<f64>) -> Option<Tick> {
        let (last, time) = std::mem::replace(&mut self.last, time).zip(time)?;
        let follows = |time: f64| ((time - last) / self.step - 1.0).abs() <= self.jump;
        Some(match time {
            _ if time == last => Tick::Repeat,
            _ if follows(time) || follows(time + DAY) => Tick::Next,
            _ => Tick::Jump,
        })
    }
}
