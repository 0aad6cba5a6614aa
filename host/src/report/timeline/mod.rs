//! Runs of a loop over time, side by side, kept in memory that does not grow with their length.

pub mod multivariable;

use loopsmith_control::model::{Design, Estimator, Parameter};
use loopsmith_control::simulation::{Adaptation, Regulator, Sample, Simulation, StepMeter};

use super::plot::{Axis, Colour, Figure, Panel, Style};

/// Stretches of a run, of which each keeps its least and greatest value.
const STRETCHES: u64 = 1500;
/// A plot reaches this many times the span of the calmest run beyond it, so that a lost one shows without hiding it.
const HEADROOM: f64 = 1.0;

/// One quantity over time.
#[derive(Clone, Debug, Default)]
struct Series {
    /// The lowest and the highest point of each stretch.
    stretches: Vec<[(f64, f64); 2]>,
}

impl Series {
    fn add(&mut self, stretch: usize, time: f64, value: f64) {
        match self.stretches.get_mut(stretch) {
            None => self.stretches.push([(time, value); 2]),
            Some([low, _]) if value < low.1 => *low = (time, value),
            Some([_, high]) if value >= high.1 => *high = (time, value),
            Some(_) => {}
        }
    }

    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.stretches
            .iter()
            .flat_map(|&[low, high]| if low.0 <= high.0 { [low, high] } else { [high, low] })
    }

    fn span(&self) -> (f64, f64) {
        self.points()
            .fold((f64::MAX, f64::MIN), |(low, high), (_, value)| (low.min(value), high.max(value)))
    }
}

/// The record of one run.
#[derive(Clone, Debug)]
pub struct Trace {
    adaptation: Adaptation,
    setpoint: Series,
    output: Series,
    effort: Series,
    load: Series,
    parameters: Vec<Series>,
    estimates: Vec<Series>,
    steps: StepMeter,
    samples: u64,
    squares: f64,
    largest_error: f64,
}

impl Trace {
    /// An empty record of a run in which the controller keeps up in this way.
    pub fn new(adaptation: Adaptation) -> Self {
        let (setpoint, output, effort, load, parameters, estimates) = Default::default();
        Self {
            adaptation,
            setpoint,
            output,
            effort,
            load,
            parameters,
            estimates,
            steps: StepMeter::default(),
            samples: 0,
            squares: 0.0,
            largest_error: 0.0,
        }
    }

    /// Adds the sample that `run` has just yielded.
    pub fn record<R: Regulator>(&mut self, run: &mut Simulation<'_, R>, sample: &Sample) {
        let (stretch, error) = (
            (self.samples * STRETCHES.min(run.steps()) / run.steps()) as usize,
            sample.setpoint - sample.output,
        );
        // Parameters move slowly, so the first of each stretch stands for it.
        if stretch == self.output.stretches.len() {
            let estimates = run.regulator().twin().estimate();
            self.parameters.resize(estimates.len(), Series::default());
            self.estimates.resize(estimates.len(), Series::default());
            for (i, estimate) in estimates.into_iter().enumerate() {
                self.parameters[i].add(stretch, sample.time, run.parameters()[i]);
                self.estimates[i].add(stretch, sample.time, estimate.into());
            }
        }
        self.setpoint.add(stretch, sample.time, sample.setpoint);
        self.output.add(stretch, sample.time, sample.output);
        self.effort.add(stretch, sample.time, sample.effort.into());
        self.load.add(stretch, sample.time, sample.load);
        self.steps.record(sample);
        self.samples += 1;
        self.squares += error * error;
        self.largest_error = self.largest_error.max(error.abs());
    }

    /// How it answered the steps of its setpoint.
    pub fn steps(&self) -> &StepMeter {
        &self.steps
    }

    /// The root mean square of the distance from the setpoint.
    pub fn rms_error(&self) -> f64 {
        (self.squares / self.samples.max(1) as f64).sqrt()
    }

    /// The largest distance from the setpoint.
    pub fn largest_error(&self) -> f64 {
        self.largest_error
    }
}

/// The SVG of runs of one design in one scenario: output, effort, a load that changes, and each parameter
/// that moves or is estimated.
pub fn plot(design: &Design, title: &str, traces: &[Trace]) -> String {
    let Some(last) = traces.last() else { return Figure::new(title).to_svg() };
    let each = |series: fn(&Trace) -> &Series| {
        Vec::from_iter(traces.iter().map(|trace| (style(trace.adaptation), series(trace))))
    };
    let output = compare("output", &each(|trace| &trace.output), Some(&last.setpoint));
    let effort = compare("effort", &each(|trace| &trace.effort), None);
    let estimated = traces.iter().find(|trace| trace.adaptation == Adaptation::Estimated);
    let estimates =
        design.runtime.estimator.as_ref().zip(estimated.map(|trace| &trace.estimates[..]));
    let panels = [output, effort].into_iter().chain(load_panel("load", &last.load));
    panels
        .chain(parameter_panels(design.parameters(), &last.parameters, estimates))
        .fold(Figure::new(title).panel_size(900, 230), Figure::panel)
        .to_svg()
}

fn style(adaptation: Adaptation) -> Style {
    match adaptation {
        Adaptation::Fixed => Style::new(Colour::Vermilion).thin().label("nominal controller"),
        Adaptation::Told => Style::new(Colour::Blue).label("retuned, told the parameters"),
        Adaptation::Estimated => Style::new(Colour::Green).label("retuned to its own estimate"),
    }
}

fn over_time(axis: Axis) -> Panel {
    Panel::new(Axis::linear("time (s)"), axis)
}

/// One quantity in each run, and its setpoint if it has one.
fn compare(label: &str, runs: &[(Style, &Series)], setpoint: Option<&Series>) -> Panel {
    let spans = runs.iter().map(|(_, series)| series.span());
    let (mut low, mut high) =
        spans.min_by(|x, y| (x.1 - x.0).total_cmp(&(y.1 - y.0))).unwrap_or((0.0, 1.0));
    let mut room = HEADROOM * (high - low);
    if let Some((least, most)) = setpoint.map(Series::span).filter(|(least, most)| least < most) {
        // If every run is lost, the setpoint gives the scale.
        (low, high, room) = match high - low > 100.0 * (most - least) {
            true => (least, most, 10.0 * (most - least)),
            false => (low.min(least), high.max(most), room.max(most - least)),
        };
    }
    let axis = Axis::linear(label);
    let panel = over_time(if room > 0.0 { axis.limited_to(low - room, high + room) } else { axis });
    let setpoint =
        setpoint.map(|it| (Style::new(Colour::Black).thin().dashed().label("setpoint"), it));
    runs.iter()
        .cloned()
        .chain(setpoint)
        .fold(panel, |panel, (style, series)| panel.line(style, series.points()))
}

/// A load, if it changes.
fn load_panel(label: &str, load: &Series) -> Option<Panel> {
    (load.span().0 < load.span().1).then(|| {
        over_time(Axis::linear(label)).line(Style::new(Colour::Black).thin(), load.points())
    })
}

/// Each parameter that moves or is estimated.
fn parameter_panels(
    parameters: &[Parameter],
    truths: &[Series],
    estimates: Option<(&Estimator, &[Series])>,
) -> Vec<Panel> {
    let mut panels = Vec::new();
    for (i, (parameter, truth)) in parameters.iter().zip(truths).enumerate() {
        let estimate = estimates
            .filter(|(estimator, _)| estimator.unknowns.contains(&i))
            .and_then(|(_, all)| all.get(i));
        if truth.span().0 < truth.span().1 || estimate.is_some() {
            let label = parameter
                .unit
                .as_ref()
                .map_or(parameter.name.clone(), |unit| format!("{} ({unit})", parameter.name));
            let panel =
                estimate.into_iter().fold(over_time(Axis::linear(label)), |panel, estimate| {
                    panel.line(Style::new(Colour::Green).label("estimate"), estimate.points())
                });
            panels.push(panel.line(
                Style::new(Colour::Black).thin().dashed().label("true value"),
                truth.points(),
            ));
        }
    }
    panels
}
