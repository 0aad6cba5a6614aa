//! Ends a lasting oscillation, such as follows a change of the plant while the setpoint is still.
//!
//! From the signals alone, a loop that oscillates by itself looks like one that a load shakes. So the
//! watchdog first only lowers the gain, as far as nominal. If the output still swings against a limit,
//! it has the swing halved: an oscillation that shrinks with it is the loop's own. Then it tries gentler
//! controllers, and if none helps it stops the loop. If the load was to blame, it undoes what it did.

use super::evidence::{Squeeze, Window};
use super::fit::Model;
use super::gram::Square;
use super::layout::Layout;

/// An output that *rails* swings and meets a limit this often in a window.
const RAILING: (u32, u32) = (4, 2);
/// It rails *slowly* if it does so in three, and is at a limit for this long in each.
const HELD: f32 = 2.0;
/// The plant must then move by at least this share of the energy that its input would give it.
const MOVED: f32 = 0.4;
/// Parameters explain a window if their misfit is below this share of its input.
const EXPLAINS: f32 = 0.25;
/// A fit is adopted at once if its misfit is below this share, and its gain squared below that one.
const CONVINCING: (f32, f32) = (0.02, 0.25);
/// An oscillation is not dying if it keeps this share of its energy from one window to the next.
const UNDYING: f32 = 0.7;
/// Ringing that keeps less than this share is free of loads, if a fit is convincing. The estimate is
/// then given up if the nominal parameters leave less than the second share of its misfit.
const DYING: f32 = 0.25;
const NEARER: f32 = 0.7;
/// One that grows by this factor counts for two windows.
const GROWING: f32 = 4.0;
/// Without limits, nothing bounds an oscillation that grows. Its fit is adopted if that leaves less than
/// this share of the estimate's misfit, and that share of the input.
const RUNAWAY: (f32, f32) = (0.1, 0.1);
/// Halving the swing leaves a quarter of the energy of the loop's own oscillation: below this share.
const SHRUNK: f32 = 0.5;
/// Suspect windows in a row before the first measure, and before each later one.
const ALARMS: (u32, u32) = (3, 2);
/// Windows for which a load that was found to blame stays so, if the output rails on.
const EXCUSED: u32 = 24;
/// After a second return to nominal, the gain squared stays below this share of what rang.
const CEILING: f32 = 0.64;
/// The prior of a fit to a window.
const PRIOR: f32 = 0.05;

/// What is to be done after a window.
pub(super) enum Verdict<const P: usize> {
    Proceed,
    /// Retune to these parameters at once.
    FallBack([f32; P]),
    /// Return to these, which were not to blame.
    Resume([f32; P]),
    Squeeze,
    Stop,
}

/// What a suspect window shows.
struct Symptoms<const P: usize> {
    /// Whether too high a gain may be the cause.
    too_high: bool,
    /// The output's energy, if it rails without the setpoint's doing.
    lasting: Option<f32>,
    /// Other parameters that explain it.
    explanation: Option<[f32; P]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Watching,
    /// A squeeze has been ordered, while the output had this energy.
    Testing(f32),
    /// A load is to blame, for this many more windows.
    Excused(u32),
    /// The loop is to blame, and this many controllers have been tried.
    Trying(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Watchdog<const P: usize> {
    /// The greatest gain that may be learned.
    pub ceiling: f32,
    stage: Stage,
    alarms: u32,
    /// The energies of the last window's input and output.
    input: f32,
    output: f32,
    /// The swings and touches of the last two windows, or none if they cannot be part of slow railing.
    earlier: [(u32, u32); 2],
    /// Whether the input grew in that window.
    grown: bool,
    /// Whether it has ever returned to nominal.
    returned: bool,
    /// The parameters, `ceiling` and `returned` from before this oscillation, if it has changed them.
    trusted: Option<([f32; P], f32, bool)>,
}

impl<const P: usize> Watchdog<P> {
    pub const CALM: Self = Self {
        ceiling: f32::INFINITY,
        stage: Stage::Watching,
        alarms: 0,
        input: 0.0,
        output: 0.0,
        grown: false,
        earlier: [(0, 0); 2],
        returned: false,
        trusted: None,
    };

    /// Judges a window in which the loop had the parameters `estimate`.
    #[inline(never)]
    pub fn judge<L: Layout<E>, const E: usize, const W: usize, const V: usize>(
        &mut self,
        model: &Model<'_, L, E, P, W>,
        window: &Window<V>,
        (estimate, nominal): (&[f32; P], &[f32; P]),
    ) -> Verdict<P> {
        let r: Square<W> = model.learning.square(&window.terms, model.learning.term_count());
        let g = model.equation(estimate);
        let (input, output) = (model.input(&r, &g), model.learning.swing(&window.terms));
        let growth = input / core::mem::replace(&mut self.input, input);
        let undying = growth > UNDYING;
        let before = core::mem::replace(&mut self.output, output);
        let grown = core::mem::replace(&mut self.grown, growth > 1.0);
        // A single unknown cannot fit a sine by chance, and several can.
        let telling = growth > 1.0 && (grown && growth > GROWING || model.learning.unknowns() == 1);
        let runaway = window.unbounded && !window.driven && telling;
        if let Some(found) = runaway.then(|| Self::explain_growth(model, &r, estimate)).flatten() {
            (self.alarms, self.trusted) = (0, None);
            return Verdict::FallBack(found);
        }
        let railing = window.swings >= RAILING.0 && window.touches >= RAILING.1;
        // An input that hardly moves the plant is holding a slow load.
        let held =
            window.limited >= model.learning.ticks(HELD) && model.output(&r, &g) > MOVED * input;
        let lasting = self.rails_slowly(window, held) || railing && !window.driven;
        match (self.stage, window.squeeze) {
            (_, Squeeze::Settling) => return Verdict::Proceed,
            (Stage::Testing(free), Squeeze::Last) if lasting => {
                return self.conclude(output < SHRUNK * free);
            }
            (Stage::Excused(left @ 1..), _) if railing || lasting => {
                self.stage = Stage::Excused(left - 1);
                return Verdict::Proceed;
            }
            (Stage::Trying(_), _) if railing || lasting => {}
            _ => self.stage = Stage::Watching,
        }
        let unexplained = model.misfit(&r, &g) / input;
        let doubted = unexplained > if railing { 1.0 } else { 2.0 } * EXPLAINS;
        let gain = model.gain(estimate);
        if unexplained > EXPLAINS
            && !(railing || lasting)
            && growth < DYING
            && Self::prefers(model, &r, estimate, nominal)
        {
            (self.alarms, self.trusted) = (0, None);
            return Verdict::FallBack(*nominal);
        }
        // Short of the limits, all that it would do is to return to a gentler nominal.
        if !(railing || lasting || doubted && undying && gain > model.gain(nominal)) {
            (self.alarms, self.trusted) = (0, None);
            return Verdict::Proceed;
        }

        let found = if doubted { model.fit(&r, &r, PRIOR, estimate) } else { *estimate };
        let (misfit, ratio) = (model.relative_misfit(&r, &found), model.gain(&found) / gain);
        if railing && misfit < CONVINCING.0 && ratio < CONVINCING.1 {
            return self.fall_back(estimate, found);
        }
        let too_high = if misfit < EXPLAINS { ratio < 1.0 && undying } else { railing };
        let urgent = too_high && misfit < CONVINCING.0 && growth > GROWING && self.alarms > 0;
        if too_high || lasting {
            self.alarms = self.alarms.saturating_add(1 + u32::from(urgent));
        } else if !railing {
            self.alarms = 0;
        }
        let first = self.trusted.is_none() && self.stage == Stage::Watching;
        if self.alarms < if first { ALARMS.0 } else { ALARMS.1 } {
            return Verdict::Proceed;
        }
        let explanation = (doubted && misfit < EXPLAINS && found != *estimate).then_some(found);
        // A step of the setpoint may have added to either window.
        let lasting = lasting.then_some(output.min(before));
        self.intervene(model, (estimate, nominal), Symptoms { too_high, lasting, explanation })
    }

    /// Takes note of a window, which counts only if the output was `held` at a limit.
    fn rails_slowly<const V: usize>(&mut self, window: &Window<V>, held: bool) -> bool {
        let counts = !window.driven && window.swings > 0 && held;
        let ([first, second], now) = (self.earlier, (window.swings, window.touches));
        self.earlier = if counts { [second, now] } else { [(0, 0); 2] };
        counts && first.0 + second.0 + now.0 >= RAILING.0 && first.1 + second.1 + now.1 >= RAILING.1
    }

    /// The next measure, after enough suspect windows.
    fn intervene<L: Layout<E>, const E: usize, const W: usize>(
        &mut self,
        model: &Model<'_, L, E, P, W>,
        (estimate, nominal): (&[f32; P], &[f32; P]),
        Symptoms { too_high, lasting, explanation }: Symptoms<P>,
    ) -> Verdict<P> {
        let gain = model.gain(estimate);
        match (self.stage, lasting) {
            (Stage::Trying(tried), Some(_)) => {
                let gentlest = model.gentlest(estimate);
                let next = match (tried, explanation) {
                    (0, Some(found)) => found,
                    (0 | 1, _) => model.halfway(estimate, &gentlest),
                    _ => gentlest,
                };
                if tried > 2 || next == *estimate {
                    (self.stage, self.alarms, self.trusted) = (Stage::Watching, 0, None);
                    return Verdict::Stop;
                }
                self.stage = Stage::Trying(tried + 1);
                self.fall_back(estimate, next)
            }
            (Stage::Watching, _) if too_high && gain > model.gain(nominal) => {
                let verdict = self.fall_back(estimate, *nominal);
                if core::mem::replace(&mut self.returned, true) {
                    self.ceiling = (CEILING * gain).max(model.gain(nominal));
                }
                verdict
            }
            (Stage::Watching, Some(energy)) => {
                (self.stage, self.alarms) = (Stage::Testing(energy), 0);
                Verdict::Squeeze
            }
            _ => Verdict::Proceed,
        }
    }

    /// The parameters, whatever their gain, that explain a growing motion far better than `estimate`.
    fn explain_growth<L: Layout<E>, const E: usize, const W: usize>(
        model: &Model<'_, L, E, P, W>,
        r: &Square<W>,
        estimate: &[f32; P],
    ) -> Option<[f32; P]> {
        let now = model.relative_misfit(r, estimate);
        let found = (now > CONVINCING.0).then(|| model.fit(r, r, PRIOR, estimate))?;
        (model.relative_misfit(r, &found) < (RUNAWAY.0 * now).min(RUNAWAY.1)).then_some(found)
    }

    /// Whether this is the free ringing of a plant that is more like `nominal` than like `estimate`.
    fn prefers<L: Layout<E>, const E: usize, const W: usize>(
        model: &Model<'_, L, E, P, W>,
        r: &Square<W>,
        estimate: &[f32; P],
        nominal: &[f32; P],
    ) -> bool {
        let misfit = |point: &[f32; P]| model.relative_misfit(r, point);
        misfit(nominal) < NEARER * misfit(estimate)
            && misfit(&model.fit(r, r, PRIOR, estimate)) < CONVINCING.0
    }

    fn fall_back(&mut self, from: &[f32; P], to: [f32; P]) -> Verdict<P> {
        self.trusted.get_or_insert((*from, self.ceiling, self.returned));
        self.alarms = 0;
        Verdict::FallBack(to)
    }

    /// After a squeeze, in which the oscillation has `shrunk` or not.
    fn conclude(&mut self, shrunk: bool) -> Verdict<P> {
        if shrunk {
            (self.stage, self.alarms) = (Stage::Trying(0), ALARMS.1 - 1);
            return Verdict::Proceed;
        }
        self.stage = Stage::Excused(EXCUSED);
        let Some((trusted, ceiling, returned)) = self.trusted.take() else {
            return Verdict::Proceed;
        };
        (self.ceiling, self.returned) = (ceiling, returned);
        Verdict::Resume(trusted)
    }
}
