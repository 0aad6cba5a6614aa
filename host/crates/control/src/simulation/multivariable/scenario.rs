//! What happens to a multivariable loop over time. The keys are a single loop's, with a value for each channel.

use loopsmith_math::dense::Matrix;
use loopsmith_math::error::InputError;

use super::plant::load_columns;
use crate::model::Motion;
use crate::model::document::{Entry, Table, read_document};
use crate::model::multivariable::Design;
use crate::simulation::roughness::{self, Friction, Roughness, size};
use crate::simulation::scenario::{allowing_keys, duration, parameters};
use crate::simulation::signal::{Signal, positive};

/// The keys of a table that is one channel's value, and not a value for each channel.
const VALUE_KEYS: [&str; 5] = ["steps", "ramps", "repeat", "size", "rate"];

/// The course of a run, for one design. Times are in seconds.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(super) duration: f64,
    /// One for each of the design's.
    pub(super) parameters: Vec<Signal>,
    /// For each tracked output: its setpoint, and whether that counts from the operating point.
    pub(super) setpoints: Vec<(Signal, bool)>,
    pub(super) loads: Vec<Signal>,
    pub(super) sensors: Vec<Sensor>,
    /// The whole width of the play at each input.
    pub(super) input_backlash: Vec<f64>,
    /// What the controller is told: an addition to each input, and the rate of each setpoint.
    pub(super) feedforward: Option<[Vec<Signal>; 2]>,
    pub(super) seed: u64,
    pub(super) retune_every: Option<f64>,
}

/// What spoils one output, and its measurement.
#[derive(Clone, Debug)]
pub(super) struct Sensor {
    /// The standard deviation.
    pub noise: Signal,
    pub resolution: Option<f64>,
    pub roughness: Roughness,
}

/// The names of a design's loads: those of its inputs, or `load1` and so on if its plant has columns for them.
pub fn load_names(design: &Design) -> Vec<String> {
    match design.true_plant().load.as_ref().and_then(|rows| rows.first()) {
        Some(row) => (1..=row.len()).map(|k| format!("load{k}")).collect(),
        None => design.inputs.iter().map(|input| input.name.clone()).collect(),
    }
}

impl Scenario {
    /// Reads the text of a scenario file.
    ///
    /// # Errors
    /// The first mistake, with its place in `text`.
    pub fn parse(text: &str, design: &Design) -> Result<Self, InputError> {
        let names = |kind, names| Channels { kind, names };
        let inputs = names("input", design.inputs.iter().map(|it| it.name.clone()).collect());
        let outputs = names("output", design.outputs.iter().map(|it| it.name.clone()).collect());
        let tracked = names(
            "tracked output",
            design.tracked.iter().map(|j| outputs.names[*j].clone()).collect(),
        );
        let loads = names("load", load_names(design));
        read_document(text, 1, |top, _| {
            let top = allowing_keys(top)?;
            let duration = duration(&top, design.period().ok())?;
            let signals = |channels: &Channels, key: &str| -> Result<Vec<Signal>, InputError> {
                let given = channels.read(top.get(key), Signal::read)?;
                Ok(given.into_iter().map(|it| it.unwrap_or(Signal::Constant(0.0))).collect())
            };
            let setpoints = tracked.read(top.get("setpoint"), Signal::read)?.into_iter();
            let [at_inputs, at_outputs] = backlash(&top, &outputs)?;
            let (at_inputs, at_outputs) =
                (inputs.read(at_inputs, size)?, outputs.read(at_outputs, size)?);
            let (resolution, friction) =
                (outputs.read(top.get("resolution"), positive)?, friction(&top, &outputs, design)?);
            let outliers = outputs.read(top.get("outliers"), roughness::outliers)?;
            let sensor = |(j, noise): (usize, Signal)| Sensor {
                noise,
                resolution: resolution[j],
                roughness: Roughness {
                    friction: friction[j],
                    backlash: [0.0, at_outputs[j].unwrap_or(0.0)],
                    outliers: outliers[j],
                },
            };
            Ok(Self {
                duration,
                parameters: parameters(&top, &design.symbols)?,
                setpoints: setpoints
                    .map(|it| it.map_or((Signal::Constant(0.0), true), |it| (it, false)))
                    .collect(),
                loads: signals(&loads, "load")?,
                sensors: signals(&outputs, "noise")?.into_iter().enumerate().map(sensor).collect(),
                input_backlash: at_inputs.into_iter().map(Option::unwrap_or_default).collect(),
                feedforward: match top.get("feedforward").or(top.get("setpoint_rate")) {
                    Some(_) => Some([
                        signals(&inputs, "feedforward")?,
                        signals(&tracked, "setpoint_rate")?,
                    ]),
                    None => None,
                },
                seed: top.optional("seed", |entry| entry.count(0, u64::MAX))?.unwrap_or(0),
                retune_every: top.optional("retune_every", positive)?,
            })
        })
    }

    /// Nothing happens, at this point of the box.
    pub(super) fn at_rest(design: &Design, point: &[f64], duration: f64) -> Self {
        let zero = Signal::Constant(0.0);
        let sensor =
            Sensor { noise: zero.clone(), resolution: None, roughness: Roughness::default() };
        Self {
            duration,
            parameters: point.iter().copied().map(Signal::Constant).collect(),
            setpoints: vec![(zero.clone(), true); design.tracked.len()],
            loads: vec![zero; load_names(design).len()],
            sensors: vec![sensor; design.outputs.len()],
            input_backlash: vec![0.0; design.inputs.len()],
            feedforward: None,
            seed: 0,
            retune_every: None,
        }
    }

    /// Its length in seconds.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// Whether it has as many of everything as the design.
    pub(super) fn suits(&self, design: &Design) -> bool {
        let counts = |it: &Self| {
            [
                it.parameters.len(),
                it.setpoints.len(),
                it.loads.len(),
                it.sensors.len(),
                it.input_backlash.len(),
            ]
        };
        counts(self) == counts(&Self::at_rest(design, &design.nominal(), 0.0))
    }
}

/// The channels that a key has values for.
struct Channels {
    kind: &'static str,
    names: Vec<String>,
}

impl Channels {
    /// Each channel's value, if it has one: from a list in their order, a table by name, or one value for all.
    fn read<'a, T>(
        &self,
        entry: Option<Entry<'a>>,
        read: impl Fn(&Entry<'a>) -> Result<T, InputError>,
    ) -> Result<Vec<Option<T>>, InputError> {
        let (kind, count, listed) = (self.kind, self.names.len(), self.names.join(", "));
        let mut values: Vec<Option<T>> = (0..count).map(|_| None).collect();
        let Some(entry) = entry else { return Ok(values) };
        if let Ok(items) = entry.items() {
            if items.len() != count {
                let message = format!(
                    "`{}` has {} entries, and needs one for each {kind}",
                    entry.key,
                    items.len()
                );
                return Err(entry
                    .error(message, "here")
                    .with_help(format!("their order is {listed}; or give a table by name")));
            }
            return items.iter().map(|item| read(item).map(Some)).collect();
        }
        let is_value = |it: Entry<'_>| VALUE_KEYS.contains(&it.key) && self.index(it.key).is_none();
        let Some(table) = entry.table().ok().filter(|table| !table.entries().any(is_value)) else {
            return (0..count).map(|_| read(&entry).map(Some)).collect();
        };
        for named in table.entries() {
            let index = self.index(named.key).ok_or_else(|| {
                InputError::new(format!("the design has no {kind} `{}`", named.key.escape_debug()))
                    .at(named.key_span.clone(), "unknown")
                    .with_help(format!("it has {listed}"))
            })?;
            values[index] = Some(read(&named)?);
        }
        Ok(values)
    }

    fn index(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }
}

/// The entries for the play at the inputs, and at the outputs.
fn backlash<'a>(top: &Table<'a>, outputs: &Channels) -> Result<[Option<Entry<'a>>; 2], InputError> {
    const SIDES: [&str; 2] = ["input", "output"];
    let is_side = |it: Entry<'_>| SIDES.contains(&it.key) && outputs.index(it.key).is_none();
    match top.get("backlash").and_then(|entry| entry.table().ok()) {
        Some(table) if table.entries().any(is_side) => {
            let table = table.allowing(&SIDES)?;
            Ok(SIDES.map(|side| table.get(side)))
        }
        _ => Ok([None, top.get("backlash")]),
    }
}

/// The friction against each output. It enters where the load with the same number does.
fn friction(
    top: &Table<'_>,
    outputs: &Channels,
    design: &Design,
) -> Result<Vec<Option<Friction>>, InputError> {
    let entries = |key: &str| outputs.read(top.get(key), |entry| Ok(entry.clone()));
    let (frictions, stictions) = (entries("friction")?, entries("stiction")?);
    let stated = outputs.read(top.get("output_is"), Motion::read)?;
    let (plant, values) = (design.true_plant(), design.symbols.values(&design.nominal()));
    let (states, columns) = (plant.states.at(&values), load_columns(design));
    let loads = Matrix::from_fn(columns.len(), load_names(design).len(), |i, k| {
        columns[i][k].evaluate_f64(&values)
    });
    let (at_once, after_one) = (states.c.times(&loads), states.c.times(&states.a).times(&loads));
    let against = |j: usize| {
        let sliding = frictions[j].as_ref().map_or(Ok(0.0), size)?;
        let breakaway = stictions[j]
            .as_ref()
            .map_or(Ok(sliding), |entry| roughness::stiction(entry, sliding))?;
        let Some(entry) =
            stictions[j].as_ref().or(frictions[j].as_ref()).filter(|_| breakaway > 0.0)
        else {
            return Ok(None);
        };
        let found = match () {
            () if j >= loads.columns => None,
            () if at_once[(j, j)] != 0.0 => Some(Motion::Speed),
            () => (after_one[(j, j)] != 0.0).then_some(Motion::Position),
        };
        match (found, stated[j]) {
            (None, _) | (Some(Motion::Speed), Some(Motion::Position)) => Err(entry
                .error(format!("load {} is no force on `{}`, so friction cannot act on that output", j + 1, outputs.names[j]), "here")
                .with_help("friction enters by the load with the output's number; name only the outputs that have one, or give [plant] a `load` with such a column")),
            (Some(found), stated) => Ok(Some(Friction { sliding, breakaway, against: stated.unwrap_or(found) })),
        }
    };
    (0..outputs.names.len()).map(against).collect()
}
