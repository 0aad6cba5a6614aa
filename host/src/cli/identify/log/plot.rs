//! The plot of a fit.

use loopsmith_control::identify::{Criterion, Fit, Scorer};

use super::reading::Excerpt;
use crate::files::log::Row;
use crate::report::plot::{Axis, Colour, Figure, Panel, Style};

/// Points along the nonlinearity.
const STEPS: u32 = 200;

/// Bars in the histogram of the input.
const BINS: usize = 40;

fn inputs(log: &Excerpt) -> impl Iterator<Item = f64> {
    log.rows.iter().filter_map(|row| match row {
        Row::Sample([input, _]) => Some(*input),
        Row::Gap => None,
    })
}

/// Measured against simulated output, and the residuals.
fn time_panels(fit: &Fit, log: &Excerpt, role: &str, period: Option<f64>) -> [Panel; 2] {
    let mut scorer = Scorer::new(&fit.model);
    // A fit of the free run has an initial state of its own.
    let fitted = (fit.criterion == Criterion::Output).then(|| log.record.free_run(&fit.model));
    let mut fitted = fitted.into_iter().flatten();
    let mut run = |row: &Row| match *row {
        Row::Sample([input, output]) => {
            let [predicted, simulated] = scorer.push(input, output).unwrap_or([f64::NAN; 2]);
            let simulated = fitted.next().unwrap_or(simulated);
            [output, simulated, output - predicted, output - simulated]
        }
        Row::Gap => {
            scorer.gap();
            [f64::NAN; 4]
        }
    };
    let values: Vec<[f64; 4]> = log.rows.iter().map(&mut run).collect();
    let series = |which: usize| {
        values
            .iter()
            .enumerate()
            .map(move |(k, row)| (k as f64 * period.unwrap_or(1.0), row[which]))
    };
    let (low, high) = series(0)
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), (_, y)| (low.min(y), high.max(y)));
    let (span, name) = (high - low, &log.names[1]);
    let time = || Axis::linear(if period.is_some() { "time (s)" } else { "sample" });
    let part = if log.whole { String::new() } else { format!(", first {} rows", log.rows.len()) };
    let free = (Style::new(Colour::Blue).thin().label("free simulation"), 3);
    let ahead = (Style::new(Colour::Vermilion).thin().label("one step ahead"), 2);
    // The error that was minimised is the smaller, and is drawn on top.
    let (under, over) =
        if fit.criterion == Criterion::Output { (ahead, free) } else { (free, ahead) };
    [
        Panel::new(time(), Axis::linear(name).limited_to(low - span, high + span))
            .title(format!("{role}{part}: output"))
            .line(Style::new(Colour::Grey).label("measured"), series(0))
            .line(Style::new(Colour::Blue).thin().label("free simulation"), series(1)),
        Panel::new(time(), Axis::linear(format!("error in {name}")).limited_to(-span, span))
            .title(format!("{role}{part}: residuals"))
            .line(under.0, series(under.1))
            .line(over.0, series(over.1)),
    ]
}

/// The nonlinearity about the middle of the data, and where the data lie.
fn input_panels(fit: &Fit, log: &Excerpt) -> [Panel; 2] {
    let (model, (low, high)) = (&fit.model, fit.model.input_range());
    let along = || (0..=STEPS).map(|k| low + (high - low) * f64::from(k) / f64::from(STEPS));
    let mean = inputs(log).sum::<f64>() / inputs(log).count() as f64;
    let w = |u: f64| model.shaped(u) - model.shaped(mean);
    let band = along().filter_map(|u| {
        fit.nonlinearity_error(mean, u).map(|error| (u, w(u) - 2.0 * error, w(u) + 2.0 * error))
    });
    let (mut counts, width) = ([0.0; BINS], (high - low) / BINS as f64);
    inputs(log).for_each(|u| counts[(((u - low) / width) as usize).min(BINS - 1)] += 1.0);
    let bars =
        (0..BINS).flat_map(|k| [k, k + 1].map(|edge| (low + width * edge as f64, 0.0, counts[k])));
    let input = || Axis::linear(&log.names[0]);
    [
        Panel::new(input(), Axis::linear("w, less its value at the mean input"))
            .title("Nonlinearity")
            .band(Style::new(Colour::Sky).label("± 2 standard errors"), band)
            .line(Style::new(Colour::Blue).label("fit"), along().map(|u| (u, w(u)))),
        Panel::new(input(), Axis::linear("samples"))
            .title("Where the input was")
            .band(Style::new(Colour::Blue), bars),
    ]
}

/// The plot as SVG.
pub(super) fn draw(
    fit: &Fit,
    fitted: &Excerpt,
    validated: Option<&Excerpt>,
    period: Option<f64>,
) -> String {
    let validation = validated.map(|log| time_panels(fit, log, "Validation", period));
    let rows = [time_panels(fit, fitted, "Fit", period)]
        .into_iter()
        .chain(validation)
        .chain([input_panels(fit, fitted)]);
    let title = format!("Hammerstein model from {} to {}", fitted.names[0], fitted.names[1]);
    rows.flatten().fold(Figure::new(title).columns(2), Figure::panel).to_svg()
}
