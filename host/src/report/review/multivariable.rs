//! The figures of a report on a design with several inputs or outputs.

use loopsmith_control::envelope::logarithmic_range;
use loopsmith_control::model::multivariable::Design;
use loopsmith_control::verify::multivariable::responses::{self, Response};
use loopsmith_math::number::{self, nearest};

use super::figures::{
    BEYOND, Captioned, DEPTH_DB, FREQUENCIES, OF_NYQUIST, REACH, STEPS, gamma_map, no_steps,
};
use crate::report::plot::{Axis, Colour, Figure, Panel, Style};

/// Every figure, given the worst point.
pub fn figures(design: &Design, worst: &[f64]) -> Vec<Captioned> {
    vec![gamma_map(design, worst), singular_values(design, worst), steps(design)]
}

fn singular_values(design: &Design, worst: &[f64]) -> Captioned {
    let [low, high, nyquist] = responses::crossovers(design);
    let last = (high * BEYOND).min(OF_NYQUIST * nyquist);
    let frequencies: Vec<f64> =
        logarithmic_range(low.min(last) / BEYOND, last, FREQUENCIES).iter().map(nearest).collect();
    let responses = responses::frequency_responses(design, worst, &frequencies);
    let count = design.inputs.len().min(design.outputs.len());
    let panel = |title: &str, floor: f64, of: fn(&Response, usize) -> &[f64]| {
        let axis = Axis::linear("singular values (dB)").limited_to(floor, f64::INFINITY);
        let mut panel = Panel::new(Axis::log("frequency (rad/s)"), axis).title(title);
        for rank in 0..count {
            let decibels =
                |k: usize| responses.iter().map(move |it| 20.0 * of(it, k)[rank].log10());
            let extreme = |k: usize, pick: fn(f64, f64) -> f64| decibels(k).fold(f64::NAN, pick);
            let (style, places) =
                (Style::new(Colour::nth(rank)), frequencies.iter().copied().enumerate());
            panel = panel
                .band(
                    style.clone(),
                    places
                        .clone()
                        .map(|(k, omega)| (omega, extreme(k, f64::min), extreme(k, f64::max))),
                )
                .line(
                    style.thin().label(format!("σ{}", rank + 1)),
                    places.filter_map(|(k, omega)| Some((omega, decibels(k).next()?))),
                );
        }
        panel
    };
    let figure = Figure::new("")
        .columns(2)
        .panel(panel("Plant", f64::NEG_INFINITY, |it, k| &it.plant[k]))
        .panel(
            panel("Loop", f64::NEG_INFINITY, |it, k| &it.closed[k].open_loop)
                .horizontal_rule(Style::new(Colour::Grey).dashed().thin(), 0.0),
        )
        .panel(panel("Sensitivity S", -DEPTH_DB, |it, k| &it.closed[k].sensitivity))
        .panel(panel("Complementary sensitivity T", -DEPTH_DB, |it, k| {
            &it.closed[k].complementary
        }));
    let caption = format!(
        "Lines are nominal, and bands are sampled at {} points, each with its own controller. The plant is in its own units. The loop is {}, and broken at the plant's {}, which the weights scale.",
        responses.len(),
        if nyquist.is_finite() {
            "sampled, with its hold and delays"
        } else {
            "in continuous time"
        },
        if design.inputs.len() < design.outputs.len() { "inputs" } else { "outputs" },
    );
    Captioned { heading: "Singular values", caption, svg: Some(figure.to_svg()) }
}

fn steps(design: &Design) -> Captioned {
    let steps = responses::step_responses(design);
    if steps.is_empty() {
        return no_steps();
    }
    let mut figure = Figure::new("").columns(2);
    for step in &steps {
        let title = format!(
            "{} steps by {}",
            design.outputs[step.output].name,
            number::figures(step.size, 3)
        );
        let shares = Axis::linear("output / step").limited_to(-REACH, REACH);
        let mut outputs = Panel::new(Axis::linear("time (s)"), shares).title(title);
        let mut efforts =
            Panel::new(Axis::linear("time (s)"), Axis::linear("effort")).title("Its inputs");
        for (index, run) in step.runs.iter().enumerate() {
            let style = |channel: usize, name: &str| match (index, Style::new(Colour::nth(channel)))
            {
                (0, style) => style.label(name),
                (_, style) => style.thin(),
            };
            let held = run.iter().take_while(|at| at.outputs[step.output].abs() < 2.0 * REACH);
            for (j, output) in design.outputs.iter().enumerate() {
                outputs = outputs
                    .line(style(j, &output.name), held.clone().map(|at| (at.time, at.outputs[j])));
            }
            for (j, input) in design.inputs.iter().enumerate() {
                efforts = efforts.line(
                    style(j, &input.name),
                    held.clone().map(|at| (at.time, at.efforts[j].into())),
                );
            }
        }
        figure = figure.panel(outputs).panel(efforts);
    }
    let caption = "The firmware's own code, told the true parameters. Thick lines are nominal, and thin ones are corners. The other outputs are scaled as the weights scale them.";
    Captioned { heading: STEPS, caption: caption.into(), svg: Some(figure.to_svg()) }
}
