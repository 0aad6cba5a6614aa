//! Runs of a multivariable loop over time, with a panel for each channel.

use loopsmith_control::model::multivariable::Design;
use loopsmith_control::simulation::Adaptation;
use loopsmith_control::simulation::multivariable::{
    Regulator, Sample, Simulation, StepMeter, load_names,
};

use super::{STRETCHES, Series, compare, load_panel, parameter_panels, style};
use crate::report::plot::Figure;

/// The record of one run.
#[derive(Clone, Debug)]
pub struct Trace {
    adaptation: Adaptation,
    tracked: Vec<usize>,
    setpoints: Vec<Series>,
    outputs: Vec<Series>,
    efforts: Vec<Series>,
    loads: Vec<Series>,
    parameters: Vec<Series>,
    estimates: Vec<Series>,
    steps: StepMeter,
    samples: u64,
    /// For each tracked output: the sum of its squared errors, and the largest error.
    errors: Vec<[f64; 2]>,
}

impl Trace {
    /// An empty record of a run in which the controller keeps up in this way.
    pub fn new(design: &Design, adaptation: Adaptation) -> Self {
        let (setpoints, outputs, efforts, loads, parameters, estimates) = Default::default();
        Self {
            adaptation,
            tracked: design.tracked.clone(),
            setpoints,
            outputs,
            efforts,
            loads,
            parameters,
            estimates,
            steps: StepMeter::new(design),
            samples: 0,
            errors: vec![[0.0; 2]; design.tracked.len()],
        }
    }

    /// Adds the sample that `run` has just yielded.
    pub fn record<R: Regulator>(&mut self, run: &mut Simulation<'_, R>, sample: &Sample) {
        let stretch = (self.samples * STRETCHES.min(run.steps()) / run.steps()) as usize;
        let at = (stretch, sample.time);
        // Parameters move slowly, so the first of each stretch stands for it.
        if self.outputs.first().is_none_or(|output| stretch == output.stretches.len()) {
            add(&mut self.estimates, at, &run.regulator().estimate().unwrap_or_default());
            add(&mut self.parameters, at, run.parameters());
        }
        add(&mut self.setpoints, at, &sample.setpoints);
        add(&mut self.outputs, at, &sample.outputs);
        add(&mut self.efforts, at, &sample.efforts);
        add(&mut self.loads, at, &sample.loads);
        self.steps.record(sample);
        self.samples += 1;
        for (k, [squares, largest]) in self.errors.iter_mut().enumerate() {
            let error = sample.setpoints[k] - sample.outputs[self.tracked[k]];
            (*squares, *largest) = (*squares + error * error, largest.max(error.abs()));
        }
    }

    /// How it answered the steps of its setpoints.
    pub fn steps(&self) -> &StepMeter {
        &self.steps
    }

    /// For each tracked output, its distance from its setpoint: the root mean square, and the largest.
    pub fn errors(&self) -> Vec<[f64; 2]> {
        let count = self.samples.max(1) as f64;
        self.errors.iter().map(|[squares, largest]| [(squares / count).sqrt(), *largest]).collect()
    }
}

fn add<T: Copy + Into<f64>>(all: &mut Vec<Series>, (stretch, time): (usize, f64), values: &[T]) {
    all.resize(values.len(), Series::default());
    all.iter_mut()
        .zip(values)
        .for_each(|(series, value)| series.add(stretch, time, (*value).into()));
}

/// The SVG of runs of one design in one scenario: each output, each input, each load that changes, and
/// each parameter that moves or is estimated.
pub fn plot(design: &Design, title: &str, traces: &[Trace]) -> String {
    let Some(last) = traces.last() else { return Figure::new(title).to_svg() };
    let each = |series: fn(&Trace) -> &[Series], index: usize| {
        Vec::from_iter(
            traces.iter().filter_map(|it| Some((style(it.adaptation), series(it).get(index)?))),
        )
    };
    let mut panels = Vec::new();
    for (j, output) in design.outputs.iter().enumerate() {
        let setpoint = design.tracked.iter().zip(&last.setpoints).find(|(index, _)| **index == j);
        panels.push(compare(
            &output.name,
            &each(|trace| &trace.outputs, j),
            setpoint.map(|it| it.1),
        ));
    }
    for (i, input) in design.inputs.iter().enumerate() {
        panels.push(compare(&input.name, &each(|trace| &trace.efforts, i), None));
    }
    let prefix = if design.true_plant().load.is_none() { "load on " } else { "" };
    for (name, load) in load_names(design).iter().zip(&last.loads) {
        panels.extend(load_panel(&format!("{prefix}{name}"), load));
    }
    let estimated = traces.iter().find(|trace| trace.adaptation == Adaptation::Estimated);
    let estimates = design.runtime.estimator.as_ref().zip(estimated.map(|it| &it.estimates[..]));
    panels.extend(parameter_panels(design.parameters(), &last.parameters, estimates));
    panels.into_iter().fold(Figure::new(title).panel_size(900, 190), Figure::panel).to_svg()
}
