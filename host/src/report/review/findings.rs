//! A verification in words, sorted by how much each statement can be relied on.

use loopsmith_control::model::{Design, Parameter};
use loopsmith_control::verify::{
    DeadTime, Moving, Sampled, Verdict, Verification, is_relative, settings,
};
use loopsmith_math::number::figures;

/// Statements under a few words each.
pub type Statements = Vec<(&'static str, String)>;

/// What a summary and a report say.
#[derive(Default)]
pub struct Findings {
    /// The verdict, in one sentence.
    pub headline: String,
    /// A failed check that the verdict does not cover.
    pub warning: Option<String>,
    pub proved: Statements,
    pub not_shown: Statements,
    pub sampled: Statements,
    pub assumed: Statements,
}

/// Three figures that do not overstate a positive bound.
fn at_least(value: f64) -> String {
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
    pub fn new(design: &Design, verification: &Verification, gamma_max: Option<&str>) -> Self {
        let mut findings = Self::default();
        findings.verdict(design, verification, gamma_max);
        findings.consequences(design, verification);
        verification.moving.iter().for_each(|moving| findings.moving(design, moving));
        verification.sampled.iter().for_each(|sampled| findings.samples(design, sampled));
        findings.assumptions(design);
        findings
    }

    /// Each list that is not empty, with its heading.
    pub fn lists(&self) -> impl Iterator<Item = (&'static str, &Statements)> {
        [
            ("Proved", &self.proved),
            ("Not shown", &self.not_shown),
            ("Sampled", &self.sampled),
            ("Assumed", &self.assumed),
        ]
        .into_iter()
        .filter(|(_, statements)| !statements.is_empty())
    }

    fn verdict(&mut self, design: &Design, verification: &Verification, gamma_max: Option<&str>) {
        let (proof, describe) =
            (&verification.proof, |point: &[f64]| design.symbols.describe(point));
        let limit = gamma_max.map_or(String::new(), |limit| format!(", with γ_opt ≤ {limit}"));
        let exact = settings(design, &proof.worst_at);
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
            (Some(DeadTime::NotShown), ..) => {
                "The Padé model is proved, but that is no proof about the true dead time.".into()
            }
            (_, Some(cause), _) => format!("The design fails{place}: {cause}."),
            (.., Verdict::Proved) => format!(
                "At every point of the box the controller exists and stabilises the plant{limit}."
            ),
            _ => "Part of the box could be neither proved nor refuted.".into(),
        };
        let (model, worst) = (model_note(design), &proof.worst_gamma_opt);
        let bounds = match (worst.lo(), worst.hi()) {
            ("inf", _) => format!("infinite{place}"),
            (lo, "inf") => format!("at least {lo}{place}"),
            (lo, hi) => format!(
                "between {lo} and {hi}; the worst found is{}",
                if place.is_empty() { " the only point" } else { &place }
            ),
        };
        self.proved.push(("Worst γ_opt", bounds + model));
        match verification.dead_time {
            Some(DeadTime::Proved) => self.proved.push(("Dead time", "the loop is stable with the true delay too: the Padé model's error is within what γ allows at every frequency".into())),
            Some(DeadTime::NotShown) => self.not_shown.push(("Dead time", "stability with the true delay; a higher `pade` may prove it".into())),
            _ => {}
        }
        if let Some(left) = &proof.undecided {
            let ranges = design.parameters().iter().zip(&left.ranges);
            let within: String = ranges
                .map(|(p, [lo, hi])| {
                    format!(", {} in [{}, {}]", p.name, figures(*lo, 9), figures(*hi, 9))
                })
                .collect();
            let advice = left.stuck_at.as_ref().map_or("raise --effort, or narrow the ranges".into(), |point| {
                format!("no finer cell helps {}, where γ_opt is at its limit, a pole is nearly cancelled, or a formula is singular", describe(point))
            });
            self.not_shown.push((
                "Undecided",
                format!("{}% of the box{within}; {advice}", figures(100.0 * left.share, 3)),
            ));
        }
    }

    fn consequences(&mut self, design: &Design, verification: &Verification) {
        let model = model_note(design);
        match verification.guarantee {
            Some(margins) => self.proved.push((
                "Margins",
                format!(
                    "gain ±{} dB, or phase {}°, in continuous time{model}",
                    at_least(margins.gain_margin_db),
                    at_least(margins.phase_margin_deg)
                ),
            )),
            None if verification.proof.verdict == Verdict::Proved => {
                self.not_shown.push(("Margins", "the LQG controller guarantees none".into()))
            }
            None => {}
        }
        let parameters = design.parameters();
        match &verification.mismatch {
            Some(mismatch) if mismatch.together.is_infinite() => {
                self.proved.push(("Wrong parameters", format!("the controller of any point of the box stabilises the plant of any other{model}")));
            }
            Some(mismatch) if mismatch.alone.iter().any(|share| *share > 0.0) => {
                let alone = |(parameter, share): (&Parameter, &f64)| match *share {
                    f64::INFINITY => format!("{} by any amount", parameter.name),
                    share => format!("{} by {}", parameter.name, share_of(parameter, share)),
                };
                let mut ways: Vec<String> =
                    parameters.iter().zip(&mismatch.alone).map(alone).collect();
                if ways.len() > 1 && mismatch.together > 0.0 {
                    ways.push(format!("all at once by {}%", at_least(100.0 * mismatch.together)));
                }
                self.proved.push((
                    "Wrong parameters",
                    format!(
                        "the loop stays stable if the controller mistakes {}{model}",
                        ways.join(", or ")
                    ),
                ));
            }
            _ if verification.moving.is_some() => self.not_shown.push((
                "Wrong parameters",
                "any room for error in the controller's parameters; a higher --effort may find some".into(),
            )),
            _ => {}
        }
    }

    fn moving(&mut self, design: &Design, moving: &Moving) {
        let speed = match moving {
            Moving::NotShown(reason) => {
                return self
                    .not_shown
                    .push(("Moving parameters", format!("stability while they move: {reason}")));
            }
            Moving::AnySpeed => "however fast they move".into(),
            Moving::Below(rates) => {
                let limited =
                    design.parameters().iter().zip(rates).filter(|(_, rate)| rate.is_finite());
                let each: Vec<String> = limited
                    .map(|(parameter, rate)| {
                        format!("{} {} a second", parameter.name, share_of(parameter, *rate))
                    })
                    .collect();
                format!("while none ever moves faster than this: {}", each.join(", "))
            }
        };
        self.proved.push((
            "Moving parameters",
            format!("a Lyapunov function shows the continuous loop stable {speed}"),
        ));
        self.assumed.push(("Realisations", format!("while parameters move, {}; the controller knows them exactly and keeps its states, with no bumpless correction", realisations(design))));
    }

    fn samples(&mut self, design: &Design, sampled: &Sampled) {
        let timing = sampled.sample_rate.map_or("in continuous time".into(), |rate| {
            format!(
                "at {} Hz with its hold and delay_samples = {}",
                figures(rate, 6),
                design.runtime.delay_samples
            )
        });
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
        let plant = match (&design.full_plant, &design.true_plant().delay) {
            (Some(_), _) => ", on the full plant",
            (_, Some(_)) => ", with the true dead time",
            _ => "",
        };
        self.sampled.push(("The running loop", format!("{outcome}: {timing}, {numbers}{plant}")));
        if let Some(margins) = &sampled.margins {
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
        if sampled.passed() && !design.parameters().is_empty() {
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

    fn assumptions(&mut self, design: &Design) {
        let fuller =
            if design.full_plant.is_some() { "; no proof covers [full_plant]" } else { "" };
        self.assumed.insert(0, ("The model", format!("the plant is the linear one in the file, and its parameters stay in the box{fuller}")));
        self.assumed.insert(1, ("The proofs", "are for continuous time and exact arithmetic, with no limit reached; sampling and f32 are checked on samples only".into()));
    }
}

fn model_note(design: &Design) -> &'static str {
    if design.plant.delay.is_some() { " (for the Padé model)" } else { "" }
}

/// The states for which a statement about moving parameters holds.
pub fn realisations(design: &Design) -> String {
    let plant = if design.plant.assumed_states {
        "is in observer form, for want of matrices"
    } else {
        "has the file's matrices"
    };
    format!(
        "the plant {plant}, and the controller is the cascade of post, K∞ and pre, each in observer form"
    )
}
