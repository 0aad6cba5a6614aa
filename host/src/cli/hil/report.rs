//! What `hil` prints.

use loopsmith_control::model::Symbols;
use loopsmith_math::number::figures;
use serde_json::{Value, json};

use crate::cli::Answer;
use crate::cli::design_file::DesignFile;
use crate::hil::{Count, Findings, Footprint};

/// The design that was tested.
pub struct Subject<'a> {
    pub name: &'a str,
    pub order: usize,
    pub method: &'a str,
    /// The arithmetic of the controllers that the chip's were compared with.
    pub reference: &'a str,
}

/// All that was measured.
pub struct Outcome {
    pub findings: Findings,
    pub footprint: Footprint,
    /// That of the adaptive loop, if there is one.
    pub adaptive: Option<Footprint>,
    pub emulated: bool,
}

impl Outcome {
    /// The routines for f64 or for a heap that any image links.
    pub fn unwanted(&self) -> Vec<String> {
        let images = self.adaptive.iter().chain([&self.footprint]);
        let mut names: Vec<String> = images.flat_map(|it| it.unwanted.clone()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// The report, with the chip's own `step_response` at `point`.
    pub fn answer<D: AsRef<Symbols>>(
        self,
        &Subject { name, order, method, reference }: &Subject<'_>,
        file: &DesignFile<D>,
        point: &[f64],
        step_response: Value,
    ) -> Answer {
        let (links_f64_or_heap, has_baseline) =
            (!self.unwanted().is_empty(), self.findings.has_baseline());
        let Self { mut findings, footprint, adaptive, emulated } = self;
        let (unit, failures) = (
            if emulated { "instructions" } else { "cycles" },
            std::mem::take(&mut findings.failures),
        );
        let mut summary = format!(
            "{} on {}: {}\n",
            name,
            if emulated { "the emulated Cortex-M4F" } else { "the chip" },
            if failures.is_empty() { "passed" } else { "FAILED" }
        );
        summary.extend(failures.iter().map(|failure| format!("failed    {failure}\n")));
        summary += &describe(&findings, &footprint, unit, method, reference);
        let mut json = json!({
            "name": name,
            "passed": failures.is_empty(),
            "failures": failures,
            "order": order,
            "method": method,
            "unit": unit,
            "instructions": { "retune": findings.retune, "step": findings.step, "baseline": has_baseline.then_some(findings.baseline), "estimator": findings.update.map(|max| json!({ "max": max })) },
            "flash_bytes": footprint.flash_bytes,
            "ram_bytes": findings.state_bytes + findings.stack_bytes,
            "state_bytes": findings.state_bytes,
            "stack_bytes": findings.stack_bytes,
            "links_f64_or_heap": links_f64_or_heap,
            "accuracy": findings.accuracy,
            "baseline_accuracy": has_baseline.then_some(findings.baseline_accuracy),
            "baseline_ratio": has_baseline.then(|| ratio(&findings)),
            "closed_loop": { "samples": findings.samples.0, "samples_on_chip": findings.samples.1, "largest_error": findings.largest_error },
            "chip": { "gamma_opt": findings.probe.gamma_opt, "step_response": step_response },
        });
        json["chip"]["at"] = file.named(point);
        json["adaptive"] = json!(findings.adaptive);
        if let Some((count, Footprint { flash_bytes, .. })) = findings.adaptive.zip(adaptive) {
            json["adaptive"]["flash_bytes"] = flash_bytes.into();
            summary += &format!(
                "adaptive  {} {unit} a sample beyond the step on average; a step at most {}, or {} in the interrupt when split
          {flash_bytes} bytes of flash, {} of state and {} of stack; it cannot panic\n",
                count.mean, count.max, count.interrupt, count.state_bytes, count.stack_bytes
            );
        }
        summary += &format!(
            "chip      gamma_opt = {} {}\n",
            figures(findings.probe.gamma_opt, 7),
            file.design.as_ref().describe(point)
        );
        Answer::new(json, summary).passed(failures.is_empty())
    }
}

/// How many times dearer the baseline's worst retune is.
fn ratio(findings: &Findings) -> f64 {
    f64::from(findings.baseline.max) / f64::from(findings.retune.max.max(1))
}

fn describe(
    findings: &Findings,
    footprint: &Footprint,
    unit: &str,
    method: &str,
    reference: &str,
) -> String {
    let Findings { accuracy, retune, baseline, step, samples, stack_bytes, state_bytes, .. } =
        findings;
    let cost =
        |count: &Count| format!("{} {unit} at most, {} in the median", count.max, count.median);
    let lines = [
        format!(
            "accuracy  gamma_opt within {}, controller within {} (sampled: {} points against {reference})",
            figures(accuracy.gamma_opt, 2),
            figures(accuracy.response, 2),
            accuracy.points
        ),
        format!("retune    {}, by {method}", cost(retune)),
        format!(
            "baseline  {}, by doubling: {:.1} times as many, controller within {}",
            cost(baseline),
            ratio(findings),
            figures(findings.baseline_accuracy.response, 2)
        ),
        format!(
            "step      {}{}",
            cost(step),
            findings.update.map_or(String::new(), |update| format!(
                "; an `Estimator` beside it, {update} more"
            ))
        ),
        format!(
            "memory    {} bytes of flash, {state_bytes} of state and {stack_bytes} of stack; it cannot panic",
            footprint.flash_bytes
        ),
        format!(
            "loop      {} samples, {} of them on the chip; the largest error was {}",
            samples.0,
            samples.1,
            figures(findings.largest_error, 3)
        ),
    ];
    let measured = |line: &&String| findings.has_baseline() || !line.starts_with("baseline");
    lines.iter().filter(measured).map(|line| format!("{line}\n")).collect()
}
