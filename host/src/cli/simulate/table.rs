//! The CSV of `simulate`, written as the run goes.

use loopsmith_control::model::{Estimator, Parameter};
use loopsmith_math::error::InputError;

use crate::files::Output;

pub struct Table {
    writer: csv::Writer<Output>,
    unknowns: Vec<usize>,
}

impl Table {
    /// The `columns` are the time and the signals. Those of the parameters and their estimates follow.
    pub fn new(
        output: Output,
        mut columns: Vec<String>,
        parameters: &[Parameter],
        estimator: Option<&Estimator>,
    ) -> Result<Self, InputError> {
        let unknowns = estimator.map_or(Vec::new(), |estimator| estimator.unknowns.clone());
        columns.extend(parameters.iter().map(|parameter| format!("true_{}", parameter.name)));
        columns.extend(unknowns.iter().map(|&i| format!("estimated_{}", parameters[i].name)));
        let writer = csv::WriterBuilder::new().has_headers(false).from_writer(output);
        let mut table = Self { writer, unknowns };
        table.writer.write_record(columns).map_err(|error| table.unwritable(&error))?;
        Ok(table)
    }

    pub fn has_estimates(&self) -> bool {
        !self.unknowns.is_empty()
    }

    /// Adds a row. The `estimate` is of every parameter; without one, its cells are empty.
    pub fn add(
        &mut self,
        time: f64,
        signals: &[f32],
        parameters: &[f64],
        estimate: Option<Vec<f32>>,
    ) -> Result<(), InputError> {
        let estimates = self.unknowns.iter().map(|&i| estimate.as_ref().map(|all| all[i]));
        let slow: Vec<Option<f32>> =
            parameters.iter().map(|value| Some(*value as f32)).chain(estimates).collect();
        self.writer.serialize((time, signals, slow)).map_err(|error| self.unwritable(&error))
    }

    pub fn finish(mut self) -> Result<(), InputError> {
        self.writer.flush().map_err(|error| self.unwritable(&error))?;
        self.writer.into_inner().map_err(|error| InputError::new(error.to_string()))?.finish("")
    }

    fn unwritable(&self, error: &dyn std::fmt::Display) -> InputError {
        InputError::new(format!("cannot write {}: {error}", self.writer.get_ref().path().display()))
    }
}
