//! The names that generated code gives to a design's signals.

use crate::codegen::names::{comment, distinct};
use crate::model::multivariable::Design;

/// The field of a signal, and its name in the file, made safe for a comment.
#[derive(Clone)]
pub(super) struct Field {
    pub name: String,
    pub written: String,
}

/// The fields of the inputs, the outputs and the setpoints.
pub(super) fn fields(design: &Design) -> [Vec<Field>; 3] {
    let of = |names: Vec<&str>| -> Vec<Field> {
        let fields = distinct(names.iter().copied()).into_iter().zip(names);
        fields.map(|(name, written)| Field { name, written: comment(written) }).collect()
    };
    let outputs = of(design.outputs.iter().map(|it| it.name.as_str()).collect());
    let setpoints = design.tracked.iter().map(|j| outputs[*j].clone()).collect();
    [of(design.inputs.iter().map(|it| it.name.as_str()).collect()), outputs, setpoints]
}
