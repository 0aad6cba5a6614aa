//! What `envelope` works on: a formula, a file that holds one, or a design file.

use std::path::Path;

use loopsmith_control::envelope::Range;
use loopsmith_control::model::plant_of;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expr, limits};

use crate::cli::design_file::DesignFile;
use crate::cli::{Context, Failure, Within};
use crate::files::Source;

pub struct System {
    pub source: Source,
    pub title: String,
    pub formula: Expr,
    pub ranges: Vec<Range>,
}

impl System {
    pub fn read(argument: &str, given: Vec<Range>, context: &Context) -> Result<Self, Failure> {
        let path = Path::new(argument);
        let extension =
            path.extension().and_then(|text| text.to_str()).unwrap_or("").to_lowercase();
        let source = if ["toml", "txt"].contains(&extension.as_str()) {
            Source::read(path, limits::TEXT_BYTES as u64)?
        } else {
            Source::file_or_inline(argument, limits::TEXT_BYTES as u64)?
        };
        let names_plant =
            |line: &str| ["[plant", "plant."].iter().any(|key| line.trim().starts_with(key));
        if extension == "toml" || (path.is_file() && source.text.lines().any(names_plant)) {
            return Self::of_design(DesignFile::read(path)?, given);
        }
        let formula = Expr::parse(&source.text).within(&source)?;
        for range in given.iter().filter(|range| !formula.uses(range.name())) {
            context.warn(&format!("the formula does not use `{}`", range.name()));
        }
        Ok(Self { title: formula.to_string(), source, formula, ranges: given })
    }

    fn of_design(file: DesignFile, given: Vec<Range>) -> Result<Self, Failure> {
        let (formula, mut ranges) = plant_of(&file.design).within(&file.source)?;
        let known = || file.design.parameters().iter().map(|parameter| parameter.name.as_str());
        for (index, range) in given.iter().enumerate() {
            let name = range.name();
            let Some(place) = known().position(|known| known == name) else {
                let error = InputError::new(format!("the design has no parameter `{name}`"));
                return Err(error.suggesting(name, known())).within(&file.source);
            };
            if given[..index].iter().any(|earlier| earlier.name() == name) {
                return Err(InputError::new(format!("`{name}` has two ranges")).into());
            }
            ranges[place] = range.clone();
        }
        let title = format!("The plant of {}", file.design.name());
        Ok(Self { source: file.source, title, formula, ranges })
    }
}
