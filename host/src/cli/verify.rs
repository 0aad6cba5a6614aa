//! `loopsmith verify`.

use std::fmt::Write;
use std::path::PathBuf;

use loopsmith_control::model::{FILE_BYTES, Symbols};
use loopsmith_control::verify;
use loopsmith_control::verify::exhaustive::{Retuned, Sweep};
use loopsmith_control::verify::{
    DeadTime, Guarantee, Moving, Options, Running, Verdict, Verification, is_relative, settings,
};
use loopsmith_math::expr::parse_number;
use malachite::Rational;
use serde_json::{Value, json};

use super::deadline::Deadline;
use super::design_file::{AnyFile, DesignFile};
use super::{Answer, Context, Failure, Within, exhaustive};
use crate::files::{Replace, Source};
use crate::report::review::{Cost, Findings, Outline, Review, figures, multivariable};

/// Prove that the controller exists and stabilises the plant at every point of the box
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  loopsmith verify examples/two_mass.toml --gamma-max 5.2 --report two_mass.html"
)]
pub struct Args {
    /// The design file
    file: PathBuf,
    /// Also prove that the optimal gamma is at most this
    #[arg(long, value_name = "G", value_parser = gamma_limit, allow_negative_numbers = true)]
    gamma_max: Option<(String, Rational)>,
    /// Write a self-contained page for a reviewer
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// The output of `hil --json`, for the report's costs on the chip
    #[arg(long, value_name = "FILE.json", requires = "report")]
    measured: Option<PathBuf>,
    /// Do not look for a Lyapunov function for moving parameters
    #[arg(long)]
    no_moving: bool,
    /// With one parameter, run the chip's retune at every f32 value in its range
    #[arg(long)]
    exhaustive: bool,
    /// Multiply the work that the proof may spend
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000))]
    effort: u32,
    /// Stop after this long, with what has been proved by then
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u64>,
}

fn gamma_limit(text: &str) -> Result<(String, Rational), String> {
    match parse_number(text) {
        Ok(limit) if limit > 0 => Ok((text.into(), limit)),
        _ => Err("expected a positive number, such as 4".into()),
    }
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    match AnyFile::read(&args.file)? {
        AnyFile::Single(file) => {
            run_on(&file, args, context, |worst| figures::all(&file.design, worst, context))
        }
        AnyFile::Multivariable(file) => {
            run_on(&file, args, context, |worst| multivariable::figures(&file.design, worst))
        }
    }
}

/// `draw` gives the report's figures, for the worst point.
fn run_on<D: Retuned>(
    file: &DesignFile<D>,
    args: Args,
    context: &Context,
    draw: impl FnOnce(&[f64]) -> Vec<figures::Captioned>,
) -> Result<Answer, Failure>
where
    for<'a> &'a D: Into<Outline<'a>>,
{
    let design: &Outline<'_> = &(&file.design).into();
    let measured = args.measured.map(|path| Source::read(&path, FILE_BYTES)).transpose()?;
    let cost = measured
        .map(|source| Cost::parse(&source.text, &file.design).within(&source))
        .transpose()?;
    let report = args.report.map(|path| context.output(&path, Replace::Marked)).transpose()?;
    let (written, gamma_max) = args.gamma_max.unzip();
    let options = Options {
        gamma_max,
        work: Options::default().work * f64::from(args.effort),
        moving: !args.no_moving,
    };
    let sweep = args.exhaustive.then(|| Sweep::new(&file.design));
    let sweep = sweep.transpose().within(&file.source)?;
    let deadline = Deadline::after(args.timeout.unwrap_or(u64::MAX), context);
    let verification = verify::verify(&file.design, &options, &deadline).within(&file.source)?;
    let allowance = match &verification.running {
        Some(Running::Proved(margins)) => margins.controller_error,
        _ => file.design.usual_allowance(),
    };
    let sweep = sweep.filter(|_| verification.verdict != Verdict::Refuted);
    let swept = sweep.map(|it| it.run(allowance, &deadline)).transpose().within(&file.source)?;

    let mut findings = Findings::new(design, &verification, written.as_deref());
    swept.iter().for_each(|found| exhaustive::state(&mut findings, design.symbols, found));
    let mut summary = format!(
        "{}: {}{}\n{}\n",
        design.name,
        verification.verdict.name(),
        findings.caveat,
        findings.headline
    );
    findings.warning.iter().for_each(|warning| context.warn(warning));
    for (heading, statements) in findings.lists() {
        let _ = writeln!(summary, "\n{heading}");
        statements
            .iter()
            .for_each(|(topic, statement)| summary += &format!("  {topic:<18} {statement}\n"));
    }
    let refuted_at = match &verification.running {
        Some(Running::Refuted(refutation)) => Some(&refutation.at),
        _ => Some(&verification.proof.worst_at)
            .filter(|_| verification.proof.verdict == Verdict::Refuted),
    };
    if let Some(point) = refuted_at {
        let at: String = settings(design.symbols, point)
            .iter()
            .map(|setting| format!(" --at {setting}"))
            .collect();
        let _ = writeln!(summary, "\nTo confirm: loopsmith design {}{at}", args.file.display());
    }
    if let Some(report) = report {
        let _ = writeln!(summary, "\nWrote {}", report.path().display());
        let review = Review {
            design,
            source: &file.source.text,
            verification: &verification,
            findings: &findings,
            cost: cost.as_ref(),
        };
        report.finish(review.to_html(draw(&verification.proof.worst_point())))?;
    }
    let passed = verification.verdict == Verdict::Proved && findings.warning.is_none();
    let mut fields = to_json(file, design, &verification, &findings);
    fields["exhaustive"] = json!(swept.map(|found| exhaustive::to_json(file, &found)));
    Ok(Answer::new(fields, summary).passed(passed))
}

/// One entry for each parameter.
fn by_name(design: &Outline<'_>, entry: impl Fn(usize) -> Value) -> Value {
    Value::Object(
        design
            .symbols
            .parameters
            .iter()
            .enumerate()
            .map(|(j, parameter)| (parameter.name.clone(), entry(j)))
            .collect(),
    )
}

/// JSON has no infinity.
pub(super) fn bound(value: f64) -> Value {
    if value.is_infinite() { json!("inf") } else { json!(value) }
}

fn running_to_json(file: &DesignFile<impl AsRef<Symbols>>, running: &Running) -> Value {
    let (margins, refutation, reason) = match running {
        Running::Proved(margins) => (Some(margins), None, None),
        Running::Refuted(refutation) => (None, Some(refutation), None),
        Running::Undecided(reason) => (None, None, Some(reason)),
    };
    json!({
        "verdict": running.verdict().name(),
        "refuted_at": refutation.map(|it| file.named(&it.point())),
        "refutation_proved": refutation.map(|it| it.is_proved),
        "reason": reason,
        "peak_sensitivity": margins.map(|it| &it.peak_sensitivity),
        "gain_margin_db": margins.map(|it| bound(it.gain_margin_db)),
        "gain_reduction_margin_db": margins.map(|it| bound(it.gain_reduction_margin_db)),
        "phase_margin_deg": margins.map(|it| it.phase_margin_deg),
        "controller_error": margins.map(|it| it.controller_error),
    })
}

fn to_json(
    file: &DesignFile<impl AsRef<Symbols>>,
    design: &Outline<'_>,
    verification: &Verification,
    findings: &Findings,
) -> Value {
    let proof = &verification.proof;
    let named = |point: &Option<Vec<f64>>| point.as_ref().map(|point| file.named(point));
    let (dead_time, lost_at) = match &verification.dead_time {
        None => (None, None),
        Some(DeadTime::Proved(_)) => (Some("proved"), None),
        Some(DeadTime::NotShown(_)) => (Some("not shown"), None),
        Some(DeadTime::UnstableAt(point)) => (Some("unstable"), Some(point.clone())),
    };
    let moving = verification.moving.as_ref().map(|moving| match moving {
        Moving::NotShown(reason) => json!({ "verdict": "not shown", "reason": reason }),
        Moving::Stable { rates, retune_every } => {
            let mut fields = json!({
                "verdict": "proved",
                "any_speed": rates.is_none(),
                "retune_every": retune_every,
                "realisations": design.realisations(),
            });
            if let Some(rates) = rates {
                fields["rates"] = by_name(design, |j| bound(rates[j]));
            }
            fields
        }
    });
    let margins = |margins: Guarantee| {
        json!({
            "gamma": margins.gamma,
            "gain_margin_db": margins.gain_margin_db,
            "phase_margin_deg": margins.phase_margin_deg,
            "disk_margin": margins.disk_margin,
        })
    };
    let mismatch = verification.mismatch.as_ref().map(|mismatch| {
        json!({
            "alone": by_name(design, |j| bound(mismatch.alone[j])),
            "together": bound(mismatch.together),
        })
    });
    let (mismatch, of_model) =
        if verification.guarantee.is_some() { (mismatch, None) } else { (None, mismatch) };
    json!({
        "verdict": verification.verdict.name(),
        "statement": findings.headline,
        "running": verification.running.as_ref().map(|running| running_to_json(file, running)),
        "worst_gamma_opt": proof.worst_gamma_opt,
        "worst_at": file.named(&proof.worst_point()),
        "refuted_at": named(&lost_at.or(proof.cause.as_ref().map(|_| proof.worst_point()))),
        "undecided": proof.undecided.as_ref().map(|left| json!({
            "share": left.share,
            "ranges": by_name(design, |j| json!(left.ranges[j])),
            "stuck_at": named(&left.stuck_at),
        })),
        "cells": proof.cells,
        "dead_time": dead_time.map(|verdict| json!({ "true_delay": verdict, "pade_model": proof.verdict.name() })),
        "model": design.model().map(|description| json!({
            "description": description,
            "margins": verification.model_margins.map(margins),
            "mismatch": of_model,
        })),
        "guaranteed": verification.guarantee.map(margins),
        "shares_of": by_name(design, |j| json!(if is_relative(&design.symbols.parameters[j]) { "value" } else { "range" })),
        "mismatch": mismatch,
        "moving": moving,
        "sampled": verification.sampled.as_ref().map(|sampled| json!({
            "passed": sampled.passed(),
            "points": sampled.points,
            "sample_rate": sampled.sample_rate,
            "f32": sampled.not_f32.is_none(),
            "f32_error": sampled.f32_error.map(bound),
            "unstable_at": named(&sampled.unstable_at),
            "refused_at": named(&sampled.refused_at),
            "margins": sampled.margins,
            "margin_points": sampled.margin_points,
            "disk_margins": sampled.disk_margins.map(|[inputs, outputs]| json!({ "inputs": inputs, "outputs": outputs })),
            "unstable_mismatch": sampled.unstable_mismatch,
        })),
    })
}
