//! The figures of a report.

use std::f64::consts::PI;

use loopsmith_control::envelope;
use loopsmith_control::envelope::logarithmic_range;
use loopsmith_control::model::{Design, Parameter, plant_of};
use loopsmith_control::verify::responses::Response;
use loopsmith_control::verify::{Subject, is_relative, responses};
use loopsmith_math::number::{figures, nearest};
use loopsmith_math::progress::Progress;
use num_complex::Complex64;

use crate::report::bode;
use crate::report::plot::{Axis, Colour, Figure, Grid, Panel, Style};

pub(super) const FREQUENCIES: usize = 240;
/// The factor by which the frequencies reach beyond the crossovers.
pub(super) const BEYOND: f64 = 30.0;
/// For a plant in z they end at this share of the Nyquist frequency, if that comes first.
pub(super) const OF_NYQUIST: f64 = 0.95;
/// The width of the plant's enclosures, in dB and degrees: under a pixel.
const TOLERANCE: f64 = 0.1;
/// The operations for each extreme of the plant's envelope. If they run out, its band is wider.
const ENVELOPE_WORK: u64 = 500_000;
/// The phase starts within half a turn of this, which suits up to three integrators.
const PHASE_START: f64 = -135.0;
/// The most decibels that a closed-loop plot shows below its peak.
pub(super) const DEPTH_DB: f64 = 80.0;
/// A step response is cut off this many steps from its start, so that one that diverges hides no other.
pub(super) const REACH: f64 = 3.0;
pub(super) const STEPS: &str = "Step responses at the corners";

/// A figure with its heading and caption.
pub struct Captioned {
    pub heading: &'static str,
    pub caption: String,
    /// None if it cannot be drawn; the caption then says why.
    pub svg: Option<String>,
}

/// Every figure of a single loop, given the worst point.
pub fn all(design: &Design, worst: &[f64], progress: &dyn Progress) -> Vec<Captioned> {
    let [low, high] = responses::crossovers(design);
    let periods = [design.stated_plant(), design.true_plant()]
        .map(|plant| Some(nearest(&plant.in_z.as_ref()?.period)));
    let last = periods
        .iter()
        .flatten()
        .fold(high * BEYOND, |last, period| last.min(OF_NYQUIST * PI / period));
    let exact = logarithmic_range(low.min(last) / BEYOND, last, FREQUENCIES);
    let frequencies: Vec<f64> = exact.iter().map(nearest).collect();
    let responses = responses::frequency_responses(design, worst, &frequencies);
    let options = envelope::Options {
        tolerance: TOLERANCE,
        phase_near: PHASE_START,
        work: ENVELOPE_WORK,
        ..Default::default()
    };
    let plant = plant_of(design).and_then(|(formula, ranges)| {
        envelope::envelope(&formula, &ranges, &exact, &options, progress)
    });
    let timing = match periods[1] {
        Some(_) => "in z, without delay_samples",
        None => "in continuous time, without the lag of sampling",
    };
    let bands = Bands { frequencies: &frequencies, responses: &responses, timing };
    vec![
        gamma_map(design, worst),
        bands.bode(&plant.unwrap_or_default()),
        bands.closed_loop(),
        steps(design),
    ]
}

fn parameter_axis(parameter: &Parameter) -> Axis {
    /// A range is drawn logarithmically if its ends differ by more than this factor.
    const WIDE: f64 = 5.0;
    let label = parameter
        .unit
        .as_ref()
        .map_or(parameter.name.clone(), |unit| format!("{} ({unit})", parameter.name));
    let [min, max] = parameter.range();
    if is_relative(parameter) && min > 0.0 && max > WIDE * min {
        Axis::log(label)
    } else {
        Axis::linear(label)
    }
}

pub(super) fn gamma_map(design: &impl Subject, worst: &[f64]) -> Captioned {
    let (map, parameters, nominal) = (
        responses::gamma_map(design, worst),
        &design.as_ref().parameters,
        design.as_ref().nominal(),
    );
    let (mark, usual) = (
        Style::new(Colour::Vermilion).label("worst"),
        Style::new(Colour::Black).dashed().label("nominal"),
    );
    let panel = match &map.axes[..] {
        [(j, xs)] => Some(
            Panel::new(parameter_axis(&parameters[*j]), Axis::linear("γ_opt"))
                .line(Style::new(Colour::Blue), xs.iter().copied().zip(map.values.iter().copied()))
                .vertical_rule(usual.thin(), nominal[*j])
                .markers(
                    mark,
                    xs.iter()
                        .copied()
                        .zip(map.values.iter().copied())
                        .filter(|(x, _)| *x == worst[*j]),
                ),
        ),
        [(i, xs), (j, ys)] => Some(
            Panel::new(parameter_axis(&parameters[*i]), parameter_axis(&parameters[*j]))
                .heat_map(
                    Axis::linear("γ_opt"),
                    Grid::new(xs.clone(), ys.clone(), |x, y| map.values[y * xs.len() + x]),
                )
                .markers(mark, [(worst[*i], worst[*j])])
                .markers(usual, [(nominal[*i], nominal[*j])]),
        ),
        _ => None,
    };
    let caption = match parameters.len() {
        _ if panel.is_none() => "The box is a single point, so there is no map.",
        ..=2 => {
            "Sampled in floating point. A lower γ_opt is a more robust loop, and above 4 is poor."
        }
        _ => {
            "Sampled in floating point, over the two parameters that matter most, with the others at the worst point."
        }
    };
    Captioned {
        heading: "γ_opt over the box",
        caption: caption.into(),
        svg: panel.map(|panel| Figure::new("").panel_size(860, 400).panel(panel).to_svg()),
    }
}

struct Bands<'a> {
    frequencies: &'a [f64],
    responses: &'a [Response],
    /// Which loop the responses are of, in words.
    timing: &'a str,
}

impl Bands<'_> {
    /// The range of a curve over the sampled points, and the nominal curve.
    fn panel(&self, axis: Axis, labelled: bool, curve: impl Fn(&Response) -> Vec<f64>) -> Panel {
        let curves: Vec<Vec<f64>> = self.responses.iter().map(curve).collect();
        let extreme = |k: usize, pick: fn(f64, f64) -> f64| {
            curves.iter().map(|curve| curve[k]).fold(f64::NAN, pick)
        };
        let band = self
            .frequencies
            .iter()
            .enumerate()
            .map(|(k, omega)| (*omega, extreme(k, f64::min), extreme(k, f64::max)));
        let style = |colour, label| Style::new(colour).label(if labelled { label } else { "" });
        Panel::new(Axis::log("frequency (rad/s)"), axis)
            .band(style(Colour::Green, "sampled range"), band)
            .line(
                style(Colour::Black, "nominal").thin(),
                self.frequencies.iter().copied().zip(curves.first().into_iter().flatten().copied()),
            )
    }

    fn magnitude(&self, title: &str, of: fn([Complex64; 2]) -> Complex64) -> Panel {
        let decibels = |response: &Response| {
            response.parts.iter().map(|pair| 20.0 * of(*pair).norm().log10()).collect::<Vec<_>>()
        };
        let peak = self.responses.iter().flat_map(decibels).fold(0.0, f64::max);
        let floor = if title == "Loop" { f64::NEG_INFINITY } else { peak.min(0.0) - DEPTH_DB };
        self.panel(Axis::linear("magnitude (dB)").limited_to(floor, f64::INFINITY), true, decibels)
            .title(title)
    }

    fn bode(&self, plant: &[envelope::Point]) -> Captioned {
        let phase = |Response { phase, .. }: &Response| {
            let turns = ((phase[0] - PHASE_START) / 360.0).round();
            phase.iter().map(|degrees| degrees - 360.0 * turns).collect()
        };
        let reference = Style::new(Colour::Grey).dashed().thin();
        let [plant_size, plant_phase] = bode::panels(plant, "proved range");
        let figure = Figure::new("")
            .columns(2)
            .panel(plant_size.title("Plant"))
            .panel(
                self.magnitude("Loop", |[plant, controller]| plant * controller)
                    .horizontal_rule(reference.clone(), 0.0),
            )
            .panel(plant_phase)
            .panel(
                self.panel(Axis::degrees("phase (°)"), false, phase)
                    .horizontal_rule(reference, -180.0),
            );
        let caption = format!(
            "The plant's band is proved at each of {FREQUENCIES} frequencies; where a pole or zero is on the axis for some parameters, it is open and has no phase. The loop's band is sampled at {} points, each with its own controller, {}.",
            self.responses.len(),
            self.timing
        );
        Captioned { heading: "Bode envelopes", caption, svg: Some(figure.to_svg()) }
    }

    fn closed_loop(&self) -> Captioned {
        let figure = Figure::new("")
            .columns(2)
            .panel(self.magnitude("Sensitivity S", |[g, k]| 1.0 / (1.0 + g * k)))
            .panel(self.magnitude("Noise to output, T", |[g, k]| g * k / (1.0 + g * k)))
            .panel(self.magnitude("Load to output, GS", |[g, k]| g / (1.0 + g * k)))
            .panel(self.magnitude("Noise to effort, KS", |[g, k]| k / (1.0 + g * k)));
        let caption =
            format!("Sampled at the same points, {}. S = 1/(1 + GK) and T = 1 − S.", self.timing);
        Captioned { heading: "The closed loop", caption, svg: Some(figure.to_svg()) }
    }
}

/// What stands in for step responses that cannot be simulated.
pub(super) fn no_steps() -> Captioned {
    let caption = "The firmware cannot be simulated: it needs a sample rate, an order that the chip takes, and a controller at every corner.";
    Captioned { heading: STEPS, caption: caption.into(), svg: None }
}

fn steps(design: &Design) -> Captioned {
    let (heading, steps) = (STEPS, responses::step_responses(design));
    let Some(first) = steps.first() else { return no_steps() };
    let mut output =
        Panel::new(Axis::linear(""), Axis::linear("output / step").limited_to(-REACH, REACH));
    let mut effort = Panel::new(Axis::linear("time (s)"), Axis::linear("effort"));
    for (index, step) in steps.iter().enumerate() {
        let (style, label) = match index {
            0 => (Style::new(Colour::Grey).dashed(), "nominal".into()),
            _ => (
                Style::new(Colour::nth(index - 1)),
                design.symbols.describe(&step.point).replacen("at ", "", 1),
            ),
        };
        let held = step.samples.iter().take_while(|sample| sample[1].abs() < 2.0 * REACH);
        output = output
            .line(style.clone().label(label), held.clone().map(|sample| (sample[0], sample[1])));
        effort = effort.line(style, held.map(|sample| (sample[0], sample[2])));
    }
    let caption = format!(
        "The firmware's own code, told the true parameters, after a setpoint step of {}.",
        figures(first.size, 3)
    );
    Captioned { heading, caption, svg: Some(Figure::new("").panel(output).panel(effort).to_svg()) }
}
