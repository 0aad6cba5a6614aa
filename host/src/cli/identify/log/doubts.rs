//! Warnings that a fit, though it is the best one, may not describe the plant.

use loopsmith_control::identify::{Fit, Score};
use loopsmith_math::number::figures;

use crate::files::log::Period;

/// The seconds in each unit that a column of times may have.
const TIME_UNITS: [f64; 7] = [1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0];
/// The share by which rounded or jittering times may miss the period.
const SAME_PERIOD: f64 = 0.05;
/// The share of the fitted range by which validation may leave it unremarked.
const SLIGHT: f64 = 0.1;
/// A free run that explains less than this percentage, and has this many times the error of one step, is poor.
const POOR_RUN: (f64, f64) = (80.0, 1.5);

/// If `--dt` is not the period that the log shows, in its own unit or else in any.
pub(super) fn period((stated, Period { step, unit, source }): (f64, &Period)) -> Option<String> {
    let agrees = |unit: &f64| (step * unit / stated - 1.0).abs() <= SAME_PERIOD;
    let (units, suffix) =
        if unit.is_some() { (unit.as_slice(), " s") } else { (&TIME_UNITS[..], "") };
    (!units.iter().any(agrees)).then(|| {
        let step = figures(step * unit.unwrap_or(1.0), 4);
        format!(
            "--dt is {stated} s, but the times in the log step by {step}{suffix}, going by {source}"
        )
    })
}

/// If `c` cannot be used as it is printed.
pub(super) fn cancellation(fit: &Fit) -> Option<String> {
    fit.c_loses_digits().then(|| {
        "the terms of w cancel so far that rounding c spoils the fit: take any offset off the input before using c".into()
    })
}

/// If the model predicts one step far better than it runs by itself.
pub(super) fn free_run(score: &Score) -> Option<String> {
    let what = match score.simulation {
        None => "diverges".into(),
        Some(run) if run.fit_percent < POOR_RUN.0 && run.rms > POOR_RUN.1 * score.one_step.rms => {
            format!("explains only {:.0}% of the log", run.fit_percent.max(0.0))
        }
        Some(_) => return None,
    };
    Some(format!("the model's free run {what}: pass --fit output to fit that run itself"))
}

/// If the residuals are not the white noise that least squares assumes.
pub(super) fn residuals(score: &Score) -> Option<String> {
    score.is_coloured().then(|| {
        format!(
            "the residuals are not white (autocorrelation {:.2}), so the model may be off by more \
             than its standard errors: against sensor noise pass --fit output, or else try higher \
             orders or other delays",
            score.correlation
        )
    })
}

/// If validation takes the input well outside the range on which the polynomial was fitted.
pub(super) fn extrapolation((low, high): (f64, f64), (from, to): (f64, f64)) -> Option<String> {
    ((low - from).max(to - high) > SLIGHT * (high - low)).then(|| {
        format!(
            "the input runs from {from} to {to} in validation, but only from {low} to {high} in the fit"
        )
    })
}
