//! A program as Rust expressions, in exactly its own order of operations.

use std::fmt::Write;

use loopsmith_core::Range;

use crate::model::program::{Node, Operation, Operator, Program};

/// A longer expression gets a name of its own.
const LONGEST: usize = 60;

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Atom,
}

/// A number as Rust reads it back.
pub(super) fn literal(value: f32) -> String {
    match value {
        f32::MAX => "f32::MAX".into(),
        f32::MIN => "f32::MIN".into(),
        f32::INFINITY => "f32::INFINITY".into(),
        f32::NEG_INFINITY => "f32::NEG_INFINITY".into(),
        _ if value.is_nan() => "f32::NAN".into(),
        _ => format!("{value:?}"),
    }
}

pub(super) fn list<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    format!(
        "[{}]",
        items.into_iter().map(|item| item.as_ref().to_owned()).collect::<Vec<_>>().join(", ")
    )
}

pub(super) fn range(Range { min, max }: Range<f32>) -> String {
    format!("Range {{ min: {}, max: {} }}", literal(min), literal(max))
}

pub(super) fn literals(values: &[f32]) -> String {
    list(values.iter().map(|value| literal(*value)))
}

/// The fields of a struct, one to a line.
pub(super) fn lines(
    indent: &str,
    fields: impl IntoIterator<Item = (&'static str, String)>,
) -> String {
    fields.into_iter().map(|(name, value)| format!("{indent}{name}: {value},\n")).collect()
}

/// The `let` statements for what `program` uses twice, and an expression for each of its outputs.
pub(super) fn print(program: &Program, inputs: &[String], indent: &str) -> (String, Vec<String>) {
    let mut uses = vec![0; program.operations.len()];
    program
        .operations
        .iter()
        .flat_map(|operation| operation.operands())
        .chain(program.outputs.iter().copied())
        .for_each(|node| uses[node] += 1);
    let (mut statements, mut named) = (String::new(), 0);
    let mut texts: Vec<(String, Binding)> = Vec::new();
    for (operation, uses) in program.operations.iter().zip(uses) {
        let operand = |node: Node, least: Binding| match &texts[node] {
            (text, binding) if *binding < least => format!("({text})"),
            (text, _) => text.clone(),
        };
        let any = |node| operand(node, Binding::Sum);
        let (text, binding) = match *operation {
            Operation::Input(index) => (inputs[index].clone(), Binding::Atom),
            Operation::Constant(bits) => (literal(f64::from_bits(bits) as f32), Binding::Atom),
            Operation::Neg(x) => (format!("-{}", operand(x, Binding::Atom)), Binding::Product),
            Operation::Call(function, x) => {
                (format!("loopsmith_core::math::{function}({})", any(x)), Binding::Atom)
            }
            Operation::Binary(Operator::Pow, x, y) => {
                (format!("loopsmith_core::math::pow({}, {})", any(x), any(y)), Binding::Atom)
            }
            Operation::Binary(Operator::Add, x, y) => {
                (format!("{} + {}", any(x), operand(y, Binding::Product)), Binding::Sum)
            }
            Operation::Binary(Operator::Sub, x, y) => {
                (format!("{} - {}", any(x), operand(y, Binding::Product)), Binding::Sum)
            }
            Operation::Binary(Operator::Mul, x, y) => (
                format!("{} * {}", operand(x, Binding::Product), operand(y, Binding::Atom)),
                Binding::Product,
            ),
            Operation::Binary(Operator::Div, x, y) => (
                format!("{} / {}", operand(x, Binding::Product), operand(y, Binding::Atom)),
                Binding::Product,
            ),
        };
        if operation.operands().is_empty() || (uses == 1 && text.len() <= LONGEST) {
            texts.push((text, binding));
        } else {
            named += 1;
            let _ = writeln!(statements, "{indent}let x{named} = {text};");
            texts.push((format!("x{named}"), Binding::Atom));
        }
    }
    (statements, program.outputs.iter().map(|node| texts[*node].0.clone()).collect())
}
