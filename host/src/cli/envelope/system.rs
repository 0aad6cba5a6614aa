//! What `envelope` works on: a formula, a file that holds one, or a design file.

use std::path::Path;

use loopsmith_control::envelope::Range;
use loopsmith_control::model::{Symbols, entry_of, plant_of};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expr, limits};

use crate::cli::design_file::{AnyFile, DesignFile};
use crate::cli::{Context, Failure, Within};
use crate::files::Source;

pub struct System {
    pub source: Source,
    pub title: String,
    pub formula: Expr,
    pub ranges: Vec<Range>,
}

impl System {
    /// `entry` is the input and the output that were asked for, if any.
    pub fn read(
        argument: &str,
        given: Vec<Range>,
        entry: [Option<&str>; 2],
        context: &Context,
    ) -> Result<Self, Failure> {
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
        let only_entry = || match entry {
            [None, None] => Ok(()),
            _ => Err(InputError::new(
                "--input and --output are for a design with several inputs or outputs",
            )),
        };
        if extension == "toml" || (path.is_file() && source.text.lines().any(names_plant)) {
            return match AnyFile::read(path)? {
                AnyFile::Single(file) => {
                    only_entry()?;
                    let title = format!("The plant of {}", file.design.name());
                    Self::of_design(plant_of(&file.design), title, *file, given)
                }
                AnyFile::Multivariable(file) => {
                    let design = &file.design;
                    let inputs: Vec<&str> = design.inputs.iter().map(|it| &*it.name).collect();
                    let outputs: Vec<&str> = design.outputs.iter().map(|it| &*it.name).collect();
                    let (input, output) = (
                        channel("input", &inputs, entry[0])?,
                        channel("output", &outputs, entry[1])?,
                    );
                    let title = format!(
                        "The plant of {}, from {} to {}",
                        design.name, inputs[input], outputs[output]
                    );
                    Self::of_design(entry_of(design, input, output), title, *file, given)
                }
            };
        }
        only_entry()?;
        let formula = Expr::parse(&source.text).within(&source)?;
        for range in given.iter().filter(|range| !formula.uses(range.name())) {
            context.warn(&format!("the formula does not use `{}`", range.name()));
        }
        Ok(Self { title: formula.to_string(), source, formula, ranges: given })
    }

    fn of_design(
        plant: Result<(Expr, Vec<Range>), InputError>,
        title: String,
        file: DesignFile<impl AsRef<Symbols>>,
        given: Vec<Range>,
    ) -> Result<Self, Failure> {
        let (formula, mut ranges) = plant.within(&file.source)?;
        let known =
            || file.design.as_ref().parameters.iter().map(|parameter| parameter.name.as_str());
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
        Ok(Self { source: file.source, title, formula, ranges })
    }
}

/// The channel of this `kind` that was `asked` for, or the only one.
fn channel(kind: &str, names: &[&str], asked: Option<&str>) -> Result<usize, InputError> {
    let help = format!(
        "an envelope is of one entry of the plant: give --{kind} with one of {}",
        names.join(", ")
    );
    let Some(asked) = asked else {
        let error = InputError::new(format!("the plant has {} {kind}s", names.len()));
        return if names.len() == 1 { Ok(0) } else { Err(error.with_help(help)) };
    };
    let by_number = || (0..names.len()).find(|k| asked.parse() == Ok(k + 1));
    names.iter().position(|name| *name == asked).or_else(by_number).ok_or_else(|| {
        InputError::new(format!("the plant has no {kind} `{}`", asked.escape_debug()))
            .with_help(help)
    })
}
