//! The design file that several commands take, and a point of its box.

use loopsmith_control::simulation::concerns;
use std::path::Path;

use loopsmith_control::model::{Design, FILE_BYTES, Symbols, multivariable};
use loopsmith_control::simulation::Scenario;
use loopsmith_control::verify::{self, Admitted};
use loopsmith_control::{model, response, simulation, synthesis, weights};
use loopsmith_math::error::InputError;
use malachite::Rational;
use serde_json::Value;

use super::{Context, Failure, Within};
use crate::files::Source;

/// A design, with the text that its errors point into.
pub struct DesignFile<D = Design> {
    pub design: D,
    pub source: Source,
}

/// The file of a design with several inputs or outputs.
pub type MultivariableFile = DesignFile<multivariable::Design>;

/// A design file of either kind.
pub enum AnyFile {
    Single(Box<DesignFile>),
    Multivariable(Box<MultivariableFile>),
}

impl AnyFile {
    /// Reads a design, without looking for faults at points of its box.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let source = Source::read(path, FILE_BYTES)?;
        let stem =
            path.file_stem().unwrap_or_default().to_string_lossy().replace(char::is_control, "_");
        Ok(if multivariable::is_multivariable(&source.text) {
            let design =
                multivariable::read(&source.text, &stem).and_then(weights::multivariable::complete);
            Self::Multivariable(Box::new(DesignFile { design: design.within(&source)?, source }))
        } else {
            let design = model::read(&source.text, &stem).and_then(weights::complete);
            Self::Single(Box::new(DesignFile { design: design.within(&source)?, source }))
        })
    }

    /// Reads a design, and refuses it if a search of its box finds a point with no controller.
    pub fn read_checked(path: &Path) -> Result<Self, Failure> {
        let file = Self::read(path)?;
        match &file {
            Self::Single(file) => synthesis::check(&file.design)
                .and_then(|()| response::check_dead_time(&file.design))
                .within(&file.source)?,
            Self::Multivariable(file) => synthesis::multivariable::check(&file.design)
                .and_then(|()| response::multivariable::check_dead_time(&file.design))
                .within(&file.source)?,
        }
        Ok(file)
    }

    /// The file, if it is one that the board image can run.
    pub fn for_board(self) -> Result<DesignFile, Failure> {
        match self {
            Self::Single(file) => Ok(*file),
            Self::Multivariable(file) => Err(InputError::new(
                "the board image has one sensor and one actuator",
            )
            .at(file.design.plant.span.clone(), "this plant has more")
            .with_help("`loopsmith generate` or `loopsmith new --design` puts this controller in your own firmware"))
            .within(&file.source),
        }
    }
}

impl DesignFile {
    /// The design and its firmware, once they have passed every check. It warns of a poor loop.
    pub fn admit(&self, context: &Context) -> Result<Admitted<'_>, Failure> {
        let admitted = verify::admit(&self.design, context).within(&self.source)?;
        concerns(&self.design).iter().for_each(|concern| context.warn(concern));
        Ok(admitted)
    }

    /// The scenario in a file, if one is named.
    pub fn scenario(&self, path: Option<&Path>) -> Result<Option<Scenario>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let source = Source::read(path, FILE_BYTES)?;
        Scenario::parse(&source.text, &self.design).map(Some).within(&source)
    }
}

impl MultivariableFile {
    /// The design and its firmware, once they have passed every check. It warns of a poor loop.
    pub fn admit(&self, context: &Context) -> Result<verify::multivariable::Admitted<'_>, Failure> {
        let admitted = verify::multivariable::admit(&self.design, context).within(&self.source)?;
        let concerns = simulation::multivariable::concerns(&self.design);
        concerns.iter().for_each(|concern| context.warn(concern));
        Ok(admitted)
    }

    /// The scenario in a file, if one is named.
    pub fn scenario(
        &self,
        path: Option<&Path>,
    ) -> Result<Option<simulation::multivariable::Scenario>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let source = Source::read(path, FILE_BYTES)?;
        simulation::multivariable::Scenario::parse(&source.text, &self.design)
            .map(Some)
            .within(&source)
    }
}

impl<D: AsRef<Symbols>> DesignFile<D> {
    /// A point as a JSON object from names to numbers.
    pub fn named(&self, point: &[f64]) -> Value {
        Value::Object(
            self.design
                .as_ref()
                .parameters
                .iter()
                .zip(point)
                .map(|(parameter, value)| (parameter.name.clone(), Value::from(*value)))
                .collect(),
        )
    }

    /// The point that `--at` gives.
    pub fn point(&self, settings: &[String]) -> Result<Vec<Rational>, Failure> {
        let source = Source::inline(settings.join(", "));
        self.design.as_ref().point(&source.text).within(&source)
    }
}
