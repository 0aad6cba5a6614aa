//! A quantity over time.

use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use crate::model::compiler::Compiler;
use crate::model::document::Entry;
use crate::model::program::Program;
use crate::model::{Parameter, Symbols};

#[derive(Clone, Debug)]
pub(super) enum Signal {
    Constant(f64),
    Formula(Program),
    /// Times, rising, with their values. Before the first, the value is the first.
    Table {
        points: Vec<[f64; 2]>,
        ramps: bool,
        repeat: Option<f64>,
    },
}

impl Signal {
    /// A number, a formula in `t`, or `{ steps = [[t, value], …] }` or `ramps`, with an optional `repeat`.
    pub fn read(entry: &Entry<'_>) -> Result<Self, InputError> {
        if !entry.is_table() {
            return Self::formula(entry);
        }
        let table = entry.table()?.allowing(&["steps", "ramps", "repeat"])?;
        table.at_most_one(&["steps", "ramps"])?;
        let list = table
            .get("ramps")
            .map_or_else(|| table.require("steps", "{ steps = [[0, 0], [1, 5]] }"), Ok)?;
        let mut points: Vec<[f64; 2]> = Vec::new();
        for item in list.items()? {
            let numbers = item
                .items()?
                .iter()
                .map(|number| number.number().map(|value| nearest(&value)))
                .collect::<Result<Vec<_>, _>>()?;
            let point = <[f64; 2]>::try_from(numbers)
                .map_err(|_| item.error("each entry must be [time, value]", "here"))?;
            if points.last().is_some_and(|last| point[0] < last[0]) {
                return Err(item
                    .error("times must not fall", "earlier than the entry before")
                    .with_help("sort the entries by time"));
            }
            points.push(point);
        }
        if points.is_empty() {
            return Err(list
                .error(format!("`{}` is empty", list.key), "here")
                .with_help("give at least one [time, value]"));
        }
        Ok(Self::Table {
            points,
            ramps: list.key == "ramps",
            repeat: table.optional("repeat", positive)?,
        })
    }

    fn formula(entry: &Entry<'_>) -> Result<Self, InputError> {
        let formula = entry.formula()?;
        if let Some((name, span)) = formula.names().into_iter().find(|(name, _)| *name != "t") {
            return Err(InputError::new(format!("unknown name `{name}`"))
                .at(span, "unknown")
                .with_help("a signal is a formula in the time t, in seconds"));
        }
        if !formula.uses("t") {
            return Ok(Self::Constant(nearest(&entry.number()?)));
        }
        let time = Parameter {
            name: "t".into(),
            min: 0.into(),
            max: 1.into(),
            nominal: 0.into(),
            unit: None,
            span: 0..0,
        };
        let (compiler, values) =
            Compiler::for_symbols(&Symbols { parameters: vec![time], atoms: vec![formula] });
        Ok(Self::Formula(compiler.finish(&values[2..])))
    }

    pub fn at(&self, time: f64) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Formula(program) => {
                let mut value = [0.0];
                program.run_into(&[time], &mut value);
                value[0]
            }
            Self::Table { points, ramps, repeat } => {
                let time = repeat.map_or(time, |period| time % period);
                let next = points.partition_point(|point| point[0] <= time);
                match (points[next.saturating_sub(1)], points.get(next)) {
                    ([from, start], Some([to, end])) if *ramps && next > 0 => {
                        start + (end - start) * (time - from) / (to - from)
                    }
                    ([_, value], _) => value,
                }
            }
        }
    }
}

/// A number above 0.
pub(super) fn positive(entry: &Entry<'_>) -> Result<f64, InputError> {
    entry.positive(nearest(&entry.number()?))
}
