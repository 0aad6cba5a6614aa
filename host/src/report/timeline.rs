//! Runs of a loop over time, side by side, kept in memory that does not grow with their length.

use loopsmith_control::model::Design;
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

    fn style(&self) -> Style {
        match self.adaptation {
            Adaptation::Fixed => Style::new(Colour::Vermilion).thin().label("nominal controller"),
            Adaptation::Told => Style::new(Colour::Blue).label("retuned, told the parameters"),
            Adaptation::Estimated => Style::new(Colour::Green).label("retuned to its own estimate"),
        }
    }
}

/// The SVG of runs of one design in one scenario: output, effort, a load that changes, and each parameter
/// that moves or is estimated.
pub fn plot(design: &Design, title: &str, traces: &[Trace]) -> String {
    let time = || Axis::linear("time (s)");
    let panel = |label: &str, series: fn(&Trace) -> &Series, also: Option<&Series>| {
        let spans = traces.iter().map(|trace| series(trace).span());
        let (mut low, mut high) =
            spans.min_by(|x, y| (x.1 - x.0).total_cmp(&(y.1 - y.0))).unwrap_or((0.0, 1.0));
        let mut room = HEADROOM * (high - low);
        if let Some((least, most)) = also.map(Series::span).filter(|(least, most)| least < most) {
            // If every run is lost, the setpoint gives the scale.
            (low, high, room) = match high - low > 100.0 * (most - least) {
                true => (least, most, 10.0 * (most - least)),
                false => (low.min(least), high.max(most), room.max(most - least)),
            };
        }
        let axis = if room > 0.0 {
            Axis::linear(label).limited_to(low - room, high + room)
        } else {
            Axis::linear(label)
        };
        traces.iter().fold(Panel::new(time(), axis), |panel, trace| {
            panel.line(trace.style(), series(trace).points())
        })
    };
    let Some(last) = traces.last() else { return Figure::new(title).to_svg() };
    let output = panel("output", |trace| &trace.output, Some(&last.setpoint))
        .line(Style::new(Colour::Black).thin().dashed().label("setpoint"), last.setpoint.points());
    let mut figure = Figure::new(title).panel_size(900, 230).panel(output).panel(panel(
        "effort",
        |trace| &trace.effort,
        None,
    ));
    if last.load.span().0 < last.load.span().1 {
        let load = Panel::new(time(), Axis::linear("load"));
        figure = figure.panel(load.line(Style::new(Colour::Black).thin(), last.load.points()));
    }
    for (i, (parameter, truth)) in design.parameters().iter().zip(&last.parameters).enumerate() {
        let unknown = design
            .runtime
            .estimator
            .as_ref()
            .is_some_and(|estimator| estimator.unknowns.contains(&i));
        let estimate = traces
            .iter()
            .find(|trace| unknown && trace.adaptation == Adaptation::Estimated)
            .map(|trace| &trace.estimates[i]);
        if truth.span().0 < truth.span().1 || estimate.is_some() {
            let label = parameter
                .unit
                .as_ref()
                .map_or(parameter.name.clone(), |unit| format!("{} ({unit})", parameter.name));
            let panel = estimate.into_iter().fold(
                Panel::new(time(), Axis::linear(label)),
                |panel, estimate| {
                    panel.line(Style::new(Colour::Green).label("estimate"), estimate.points())
                },
            );
            figure = figure.panel(panel.line(
                Style::new(Colour::Black).thin().dashed().label("true value"),
                truth.points(),
            ));
        }
    }
    figure.to_svg()
}
