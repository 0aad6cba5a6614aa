//! The design file that several commands take, and a point of its box.

use loopsmith_control::simulation::concerns;
use std::path::Path;

use loopsmith_control::model::{Design, FILE_BYTES};
use loopsmith_control::simulation::Scenario;
use loopsmith_control::verify::{self, Admitted};
use loopsmith_control::{model, response, synthesis, weights};
use malachite::Rational;
use serde_json::Value;

use super::{Context, Failure, Within};
use crate::files::Source;

/// A design, with the text that its errors point into.
pub struct DesignFile {
    pub design: Design,
    pub source: Source,
}

impl DesignFile {
    /// Reads a design, without looking for faults at points of its box.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let source = Source::read(path, FILE_BYTES)?;
        let stem =
            path.file_stem().unwrap_or_default().to_string_lossy().replace(char::is_control, "_");
        let design = model::read(&source.text, &stem).and_then(weights::complete);
        Ok(Self { design: design.within(&source)?, source })
    }

    /// Reads a design, and refuses it if a search of its box finds a point with no controller.
    pub fn read_checked(path: &Path) -> Result<Self, Failure> {
        let file = Self::read(path)?;
        synthesis::check(&file.design)
            .and_then(|()| response::check_dead_time(&file.design))
            .within(&file.source)?;
        Ok(file)
    }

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

    /// A point as a JSON object from names to numbers.
    pub fn named(&self, point: &[f64]) -> Value {
        Value::Object(
            self.design
                .parameters()
                .iter()
                .zip(point)
                .map(|(parameter, value)| (parameter.name.clone(), Value::from(*value)))
                .collect(),
        )
    }

    /// The point that `--at` gives.
    pub fn point(&self, settings: &[String]) -> Result<Vec<Rational>, Failure> {
        let source = Source::inline(settings.join(", "));
        self.design.symbols.point(&source.text).within(&source)
    }
}
