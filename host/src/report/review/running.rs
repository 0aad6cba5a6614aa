//! The proof for the loop as it runs, in words.

use loopsmith_control::verify::{Running, RunningMargins, Verdict, Verification, settings};
use loopsmith_math::number::figures;

use super::findings::at_least;
use super::{Findings, Outline};

impl Findings {
    /// It comes after the samples, whose warning it replaces with a refutation.
    pub(super) fn running(&mut self, design: &Outline<'_>, verification: &Verification) {
        const TOPIC: &str = "The running loop";
        let (Some(running), Some(sampled)) = (&verification.running, &verification.sampled) else {
            return;
        };
        match running {
            Running::Proved(margins) => {
                let (timing, plant) = (design.timing(sampled), design.plant_note());
                self.running
                    .push(("Stable", format!("at every point of the box: {timing}{plant}")));
                self.running_margins(margins, sampled.f32_error);
            }
            Running::Refuted(refutation) => {
                let exact = settings(design.symbols, &refutation.at).join(", ").replace('=', " = ");
                let place = if exact.is_empty() { exact } else { format!(" at {exact}") };
                let how = if refutation.is_proved { "proved" } else { "found in floating point" };
                self.warning = Some(format!("The loop as it runs is unstable{place} ({how})."));
                if verification.verdict == Verdict::Proved {
                    self.caveat = " in continuous time, but unstable as it runs";
                }
                if refutation.is_proved {
                    let (timing, plant) = (design.timing(sampled), design.plant_note());
                    self.running.push((
                        "Unstable",
                        format!(
                            "{timing}{plant}{}{place}",
                            if place.is_empty() { "" } else { "," }
                        ),
                    ));
                }
            }
            Running::Undecided(reason) => {
                self.not_shown
                    .insert(0, (TOPIC, format!("stability between the samples: {reason}")));
            }
        }
    }

    fn running_margins(&mut self, margins: &RunningMargins, f32_error: Option<f64>) {
        let peak = &margins.peak_sensitivity;
        let lower = match margins.gain_reduction_margin_db {
            f64::INFINITY => "any lower gain".into(),
            decibels => format!("−{} dB", at_least(decibels)),
        };
        let (gain, phase) = (at_least(margins.gain_margin_db), at_least(margins.phase_margin_deg));
        let rounding = f32_error.map_or(String::new(), |error| {
            let beyond = if error < margins.controller_error { "" } else { ", which is too much" };
            format!("; f32 is off by {}% (sampled){beyond}", figures(100.0 * error, 2))
        });
        let error = at_least(100.0 * margins.controller_error);
        self.running.extend([
            ("Peak sensitivity", format!("the worst is between {} and {}", peak.lo(), peak.hi())),
            ("Margins", format!("at least gain +{gain} dB or {lower}, or phase {phase}°")),
            (
                "Controller error",
                format!("it survives {error}% in the controller's response{rounding}"),
            ),
        ]);
        if let Some(shortfall) = margins.shortfall {
            let advice = shortfall.advice("more effort cannot help");
            self.not_shown
                .insert(0, ("Peak sensitivity", format!("bounds as close as 5%: {advice}")));
        }
    }
}
