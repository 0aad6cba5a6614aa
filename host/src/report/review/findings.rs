//! A verification in words, sorted by how much each statement can be relied on.

use loopsmith_control::model::Parameter;
use loopsmith_control::verify::{
    DeadTime, Moving, Running, Sampled, Verdict, Verification, is_relative, settings,
};
use loopsmith_math::number::figures;

use super::Outline;

/// Why nothing follows from a proof about the LQG controller.
const NEEDS_GAMMA: &str = "that takes a finite γ, and the controller is LQG";

/// Statements under a few words each.
pub type Statements = Vec<(&'static str, String)>;

/// What a summary and a report say.
#[derive(Default)]
pub struct Findings {
    /// The verdict, in one sentence.
    pub headline: String,
    /// A failed check that the verdict does not cover.
    pub warning: Option<String>,
    /// What follows the verdict, if the running loop belies it.
    pub caveat: &'static str,
    /// What is proved of the loop as it runs.
    pub running: Statements,
    pub proved: Statements,
    pub not_shown: Statements,
    pub sampled: Statements,
    pub assumed: Statements,
}

/// Three figures that do not overstate a positive bound.
pub(super) fn at_least(value: f64) -> String {
    let unit = 10_f64.powf(value.log10().floor() - 2.0);
    figures(if value > 0.0 { (value * (1.0 - 1e-12) / unit).floor() * unit } else { 0.0 }, 3)
}

fn share_of(parameter: &Parameter, share: f64) -> String {
    format!(
        "{}%{}",
        at_least(100.0 * share),
        if is_relative(parameter) { "" } else { " of its range" }
    )
}

impl Findings {
    /// `gamma_max` is the limit that was asked for, as it was written.
    pub fn new(design: &Outline<'_>, verification: &Verification, gamma_max: Option<&str>) -> Self {
        let mut findings = Self::default();
        findings.verdict(design, verification, gamma_max);
        findings.dead_time(design, verification);
        findings.margins(design, verification);
        findings.mismatch(design, verification);
        verification.sampled.iter().for_each(|sampled| findings.samples(design, sampled));
        verification.moving.iter().for_each(|moving| findings.moving(design, moving));
        findings.running(design, verification);
        findings.assumptions(design, matches!(verification.running, Some(Running::Proved(_))));
        findings
    }

    /// Each list that is not empty, with its heading.
    pub fn lists(&self) -> impl Iterator<Item = (&'static str, &Statements)> {
        [
            ("The loop as it runs, proved", &self.running),
            ("Proved", &self.proved),
            ("Not shown", &self.not_shown),
            ("Sampled", &self.sampled),
            ("Assumed", &self.assumed),
        ]
        .into_iter()
        .filter(|(_, statements)| !statements.is_empty())
    }

    fn verdict(
        &mut self,
        design: &Outline<'_>,
        verification: &Verification,
        gamma_max: Option<&str>,
    ) {
        let (proof, describe) =
            (&verification.proof, |point: &[f64]| design.symbols.describe(point));
        let limit = gamma_max.map_or(String::new(), |limit| format!(", with γ_opt ≤ {limit}"));
        let exact = settings(design.symbols, &proof.worst_at);
        let place = if exact.is_empty() {
            String::new()
        } else {
            format!(" at {}", exact.join(", ").replace('=', " = "))
        };
        self.headline = match (&verification.dead_time, &proof.cause, verification.verdict) {
            (Some(DeadTime::UnstableAt(point)), ..) => format!(
                "With its true dead time the loop is unstable {} (found in floating point). Raise `pade`, or lower the crossover.",
                describe(point)
            ),
            (Some(DeadTime::NotShown(_)), ..) => {
                "The Padé model is proved, but that is no proof about the true dead time.".into()
            }
            (_, Some(cause), _) => format!("The design fails{place}: {cause}."),
            (.., Verdict::Proved) => format!(
                "At every point of the box the controller exists and stabilises {}{limit}.",
                if design.models_sampling {
                    "the design's model of the sampled plant"
                } else {
                    "the plant"
                }
            ),
            _ => "Part of the box could be neither proved nor refuted.".into(),
        };
        let (model, worst) = (design.model_note(), &proof.worst_gamma_opt);
        let bounds = match (worst.lo(), worst.hi()) {
            ("inf", _) => format!("infinite{place}"),
            (lo, "inf") => format!("at least {lo}{place}"),
            (lo, hi) => format!(
                "between {lo} and {hi}; the worst found is{}",
                if place.is_empty() { " the only point" } else { &place }
            ),
        };
        self.proved.push(("Worst γ_opt", bounds + model));
        if let Some(left) = &proof.undecided {
            let ranges = design.symbols.parameters.iter().zip(&left.ranges);
            let within: String = ranges
                .map(|(p, [lo, hi])| {
                    format!(", {} in [{}, {}]", p.name, figures(*lo, 9), figures(*hi, 9))
                })
                .collect();
            let advice = left
                .shortfall
                .advice("more effort cannot help, so narrow the ranges or fix a parameter");
            let advice = left.stuck_at.as_ref().map_or(advice.into(), |point| {
                format!("no finer cell helps {}, where γ_opt is at its limit, a pole is nearly cancelled, or a formula is singular", describe(point))
            });
            self.not_shown.push((
                "Undecided",
                format!("{}% of the box{within}; {advice}", figures(100.0 * left.share, 3)),
            ));
        }
    }

    fn dead_time(&mut self, design: &Outline<'_>, verification: &Verification) {
        let delay = if design.models_sampling {
            "a true delay in the place of the Padé model, in continuous time"
        } else {
            "the true delay"
        };
        match verification.dead_time {
            Some(DeadTime::Proved(share)) => self.proved.push((
                "Dead time",
                format!(
                    "the loop is stable with {delay}: at every frequency, the Padé model's error takes at most {}% of the room that γ leaves",
                    (100.0 * share).ceil().max(1.0)
                ),
            )),
            Some(DeadTime::NotShown(shortfall)) => {
                let advice = shortfall.advice(match verification.model_margins {
                    Some(_) => "the Padé model's error may take all the room that γ leaves, so raise `pade` or lower the crossover",
                    None => NEEDS_GAMMA,
                });
                self.not_shown.push(("Dead time", format!("stability with {delay}: {advice}")));
            }
            _ => {}
        }
    }

    fn margins(&mut self, design: &Outline<'_>, verification: &Verification) {
        match verification.guarantee.or(verification.model_margins) {
            Some(margins) => self.proved.push((
                "Margins",
                format!(
                    "gain ±{} dB, or phase {}°, {}in continuous time{}",
                    at_least(margins.gain_margin_db),
                    at_least(margins.phase_margin_deg),
                    margins.disk_margin.map_or(String::new(), |disk| format!(
                        "at every input and output of the plant at once (a disk margin of {}), ",
                        at_least(disk)
                    )),
                    design.reach_note(verification)
                ),
            )),
            None if verification.proof.verdict == Verdict::Proved => {
                self.not_shown.push(("Margins", "the LQG controller guarantees none".into()))
            }
            None => {}
        }
    }

    fn mismatch(&mut self, design: &Outline<'_>, verification: &Verification) {
        const TOPIC: &str = "Wrong parameters";
        let model = design.reach_note(verification);
        let reason = match &verification.mismatch {
            Some(mismatch) if mismatch.together.is_infinite() => {
                return self.proved.push((TOPIC, format!("the controller of any point of the box stabilises the plant of any other, in continuous time{model}")));
            }
            Some(mismatch) if mismatch.alone.iter().any(|share| *share > 0.0) => {
                let alone = |(parameter, share): (&Parameter, &f64)| match *share {
                    f64::INFINITY => format!("{} by any amount", parameter.name),
                    share => format!("{} by {}", parameter.name, share_of(parameter, share)),
                };
                let mut ways: Vec<String> =
                    design.symbols.parameters.iter().zip(&mismatch.alone).map(alone).collect();
                if ways.len() > 1 && mismatch.together > 0.0 {
                    ways.push(format!("all at once by {}%", at_least(100.0 * mismatch.together)));
                }
                let ways = ways.join(", or ");
                return self.proved.push((TOPIC, format!("the loop stays stable if the controller mistakes {ways}, in continuous time{model}")));
            }
            Some(mismatch) => mismatch.shortfall.advice(
                "a formula has a corner or an unbounded slope, or a weight has an undamped root that moves",
            ),
            None if verification.moving.is_none() => return,
            None if design.is_multivariable => "that is looked for only in a single loop",
            None if verification.model_margins.is_none() => NEEDS_GAMMA,
            None => "a wrong scale passes through the nonlinear actuator",
        };
        self.not_shown
            .push((TOPIC, format!("any room for error in the controller's parameters: {reason}")));
    }

    fn moving(&mut self, design: &Outline<'_>, moving: &Moving) {
        const TOPIC: &str = "Moving parameters";
        let (rates, retune_every) = match moving {
            Moving::NotShown(reason) => {
                return self
                    .not_shown
                    .push((TOPIC, format!("stability while they move: {reason}")));
            }
            Moving::Stable { rates, retune_every } => (rates, retune_every),
        };
        let speed = rates.as_ref().map_or("however fast they move".into(), |rates| {
            let limited =
                design.symbols.parameters.iter().zip(rates).filter(|(_, rate)| rate.is_finite());
            let each: Vec<String> = limited
                .map(|(parameter, rate)| {
                    format!("{} {} a second", parameter.name, share_of(parameter, *rate))
                })
                .collect();
            format!("while none ever moves faster than this: {}", each.join(", "))
        });
        let model = design.model_note();
        self.proved.push((
            TOPIC,
            format!("a Lyapunov function shows the ideal loop stable {speed}{model}"),
        ));
        self.assumed.push(("The ideal loop", format!("is continuous, and its controller follows the parameters at every instant, with no hand-over; {}", design.realisations())));
        match retune_every {
            Some(seconds) => self.sampled.push((
                TOPIC,
                format!(
                    "the firmware, with its own hand-over and a retune every {} s or at every sample, did not diverge in simulated {}",
                    figures(*seconds, 3),
                    if rates.is_some() { "sweeps up to that rate" } else { "sweeps and jumps" }
                ),
            )),
            None => self.not_shown.push((TOPIC, "how often firmware must retune to follow them: this design has none to simulate".into())),
        }
    }

    fn samples(&mut self, design: &Outline<'_>, sampled: &Sampled) {
        let (timing, plant) = (design.timing(sampled), design.plant_note());
        let numbers = sampled
            .not_f32
            .as_ref()
            .map_or("in the chip's f32 code".into(), |reason| format!("in f64 ({reason})"));
        let describe = |point: &Vec<f64>| design.symbols.describe(point);
        let failure =
            (sampled.unstable_at.as_ref().map(|point| format!("is unstable {}", describe(point))))
                .or(sampled
                    .refused_at
                    .as_ref()
                    .map(|point| format!("gets no controller {}", describe(point))));
        self.warning = failure.as_ref().map(|failure| format!("The loop as it runs {failure}."));
        let outcome = failure.unwrap_or(format!(
            "is stable at {} point{}",
            sampled.points,
            if sampled.points == 1 { "" } else { "s" }
        ));
        self.sampled.push(("The running loop", format!("{outcome}: {timing}, {numbers}{plant}")));
        if let (Some(margins), Some([inputs, outputs])) = (&sampled.margins, sampled.disk_margins) {
            let gain = margins
                .gain_margin_db
                .map_or("any gain".into(), |db| format!("gain ±{} dB", figures(db, 3)));
            let [inputs, outputs, phase, peak] = [
                inputs,
                outputs,
                margins.phase_margin_deg.unwrap_or(90.0),
                margins.peak_sensitivity,
            ]
            .map(|value| figures(value, 3));
            self.sampled.push((
                "Worst margins",
                format!("disk margin {inputs} at all inputs and {outputs} at all outputs: {gain}, or phase {phase}°; peak sensitivity {peak} (from {} of the points)", sampled.margin_points),
            ));
        } else if let Some(margins) = &sampled.margins {
            let parts = [
                margins.gain_margin_db.map(|db| format!("gain +{} dB", figures(db, 3))),
                margins.gain_reduction_margin_db.map(|db| format!("gain −{} dB", figures(db, 3))),
                margins.phase_margin_deg.map(|degrees| format!("phase {}°", figures(degrees, 3))),
                margins.delay_margin.map(|seconds| format!("delay {} s", figures(seconds, 3))),
                Some(format!("peak sensitivity {}", figures(margins.peak_sensitivity, 3))),
            ];
            self.sampled.push((
                "Worst margins",
                parts.into_iter().flatten().collect::<Vec<_>>().join(", "),
            ));
        }
        if sampled.passed() && !design.symbols.parameters.is_empty() {
            let found = sampled.unstable_mismatch.map_or(
                "no error up to 100% was found to make it unstable".into(),
                |share| {
                    format!(
                        "an error of {}% in all at once makes it unstable somewhere",
                        figures(100.0 * share, 2)
                    )
                },
            );
            self.sampled.push(("Wrong parameters", found));
        }
    }

    fn assumptions(&mut self, design: &Outline<'_>, runs: bool) {
        let fuller = match (design.has_full_plant, runs) {
            (false, _) => "",
            (true, true) => "; only the proof for the loop as it runs covers [full_plant]",
            (true, false) => "; no proof covers [full_plant]",
        };
        let scope = if runs {
            "are for exact arithmetic, with no limit reached; that of the loop as it runs is for parameters at rest, and the others are for continuous time; f32 is checked on samples only"
        } else {
            "are for continuous time and exact arithmetic, with no limit reached; sampling and f32 are checked on samples only"
        };
        self.assumed.insert(
            0,
            (
                "The plant",
                format!(
                    "is the linear one in the file, and its parameters stay in the box{fuller}"
                ),
            ),
        );
        self.assumed.insert(1, ("The proofs", scope.into()));
        if let Some(model) = design.model().filter(|_| design.models_sampling) {
            self.assumed.insert(2, ("The design's model", format!("is {model}. It only approximates the sampled plant, so its margins are no guarantee for that")));
        }
    }
}
