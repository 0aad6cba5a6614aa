//! The plot of a fit over a measured response.

use std::f64::consts::TAU;

use loopsmith_control::identify::{Response, ResponseFit};
use loopsmith_math::numeric;
use num_complex::Complex64;

use crate::files::response::Table;
use crate::report::plot::{Axis, Colour, Figure, Panel, Style};

/// Points along the model's curve, beside its peaks and notches.
const STEPS: u32 = 1200;
/// The most measured points that are drawn as dots. More make a line.
const MOST_DOTS: usize = 1500;

fn decibels(value: Complex64) -> f64 {
    20.0 * value.norm().log10()
}

/// The plot as SVG.
pub(super) fn draw(fit: &ResponseFit, response: &Response, table: &Table) -> String {
    let ((low, high), plant, unit) = (response.band(), fit.plant(), table.frequency_unit);
    let [zeros, poles] = [&plant.num, &plant.den].map(|p| numeric::roots(p));
    let mut grid: Vec<f64> =
        (0..=STEPS).map(|k| low * (high / low).powf(f64::from(k) / f64::from(STEPS))).collect();
    grid.extend(
        zeros.iter().chain(&poles).map(|root| root.im).filter(|it| (low..high).contains(it)),
    );
    grid.sort_by(f64::total_cmp);

    // The model's phase is followed root by root, and each point is put on the turn nearest to it.
    let turned = |roots: &[Complex64], omega: f64| -> f64 {
        roots
            .iter()
            .map(|root| ((Complex64::I * omega - root) / (Complex64::I * low - root)).arg())
            .sum()
    };
    let start = fit.response(low).arg();
    let start = if start > TAU / 3.0 { start - TAU } else { start };
    let phase = |omega: f64| {
        (start + turned(&zeros, omega) - turned(&poles, omega) - (omega - low) * fit.delay())
            .to_degrees()
    };
    let ratio = |omega: f64, value: Complex64| value / fit.response(omega);

    let frequency = || Axis::log(format!("frequency ({})", table.columns[0].1));
    let measured = |panel: Panel, of: &dyn Fn(f64, Complex64) -> f64| {
        let points = response.points().map(|(omega, value)| (omega / unit, of(omega, value)));
        let style = Style::new(Colour::Grey).label("measured");
        if table.points.len() > MOST_DOTS {
            panel.line(style, points)
        } else {
            panel.markers(style, points)
        }
    };
    let with_model = |panel: Panel, of: &dyn Fn(f64) -> f64| {
        panel.line(
            Style::new(Colour::Blue).label("model"),
            grid.iter().map(|it| (it / unit, of(*it))),
        )
    };
    let band = |panel: Panel, part: usize, scale: f64| {
        let edges = grid.iter().map(|it| (it / unit, 2.0 * scale * fit.errors_at(*it)[part]));
        let edges = edges.filter(|it| it.1.is_finite()).map(|(at, size)| (at, -size, size));
        panel.band(Style::new(Colour::Sky).label("model ± 2 standard errors"), edges)
    };
    let gain = Panel::new(frequency(), Axis::linear("gain (dB)")).title("Gain");
    let angle = Panel::new(frequency(), Axis::degrees("phase (°)")).title("Phase");
    let gain_error =
        Panel::new(frequency(), Axis::linear("error (dB)")).title("Gain: measured less model");
    let angle_error =
        Panel::new(frequency(), Axis::degrees("error (°)")).title("Phase: measured less model");
    let panels = [
        with_model(measured(gain, &|_, value| decibels(value)), &|omega| {
            decibels(fit.response(omega))
        }),
        measured(band(gain_error, 0, 20.0 / 10_f64.ln()), &|omega, value| {
            decibels(ratio(omega, value))
        }),
        with_model(
            measured(angle, &|omega, value| phase(omega) + ratio(omega, value).arg().to_degrees()),
            &phase,
        ),
        measured(band(angle_error, 1, 1_f64.to_degrees()), &|omega, value| {
            ratio(omega, value).arg().to_degrees()
        }),
    ];
    let title = format!("Model of a measured response: fit {:.1}%", fit.fit_percent());
    panels
        .into_iter()
        .fold(Figure::new(title).columns(2).panel_size(520, 320), Figure::panel)
        .to_svg()
}
