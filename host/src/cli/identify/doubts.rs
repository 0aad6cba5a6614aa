//! Warnings that a fit, though it is the best one, may not describe the plant.

use loopsmith_control::identify::Score;
use loopsmith_math::number::figures;

/// The seconds in each unit that a column of times may have.
const TIME_UNITS: [f64; 7] = [1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0];
/// The share by which rounded or jittering times may miss the period.
const SAME_PERIOD: f64 = 0.05;
/// The share of the fitted range by which validation may leave it unremarked.
const SLIGHT: f64 = 0.1;

/// If `--dt` is not the step of the log's times, in any unit.
pub(super) fn period((stated, logged): (f64, f64)) -> Option<String> {
    let agrees = |unit: &f64| (logged * unit / stated - 1.0).abs() <= SAME_PERIOD;
    (!TIME_UNITS.iter().any(agrees)).then(|| {
        format!("--dt is {stated} s, but the times in the log step by {}", figures(logged, 4))
    })
}

/// If the residuals are not the white noise that least squares assumes.
pub(super) fn residuals(score: &Score) -> Option<String> {
    score.is_coloured().then(|| {
        format!(
            "the residuals are not white (autocorrelation {:.2}), so the model may be off by more \
             than its standard errors: try higher orders or other delays, or against sensor noise, \
             larger inputs or slower sampling",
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
