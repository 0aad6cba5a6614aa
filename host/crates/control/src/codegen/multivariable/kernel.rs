//! A kernel as a Rust function of arrays.

use std::fmt::Write;

use crate::chip::multivariable::Kernel;
use crate::codegen::expression::{list, print};

/// A longer list gets several lines.
const WIDTH: usize = 110;

/// The function `name`, under its `doc` comment.
pub(super) fn function(name: &str, doc: &str, kernel: &Kernel) -> String {
    let elements = |(name, length): &(&'static str, usize)| {
        (0..*length).map(|i| format!("{name}[{i}]")).collect::<Vec<_>>()
    };
    let (mut body, outputs) = print(
        &kernel.program,
        &kernel.arguments.iter().flat_map(elements).collect::<Vec<_>>(),
        "    ",
    );
    let mut outputs = outputs.into_iter();
    let mut arrays = kernel
        .results
        .iter()
        .map(|(name, length)| (*name, array(outputs.by_ref().take(*length).collect())));
    let types: Vec<String> =
        kernel.results.iter().map(|(_, length)| format!("[f32; {length}]")).collect();
    let result = if let [only] = &types[..] {
        body.extend(arrays.next().map(|(_, array)| format!("    {array}\n")));
        only.clone()
    } else {
        for (name, array) in arrays {
            let _ = writeln!(body, "    let {name} = {array};");
        }
        let _ = writeln!(
            body,
            "    ({})",
            kernel.results.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
        );
        format!("({})", types.join(", "))
    };
    let arguments: Vec<String> =
        kernel.arguments.iter().map(|(name, length)| format!("{name}: &[f32; {length}]")).collect();
    format!(
        "\n/// {doc}\n#[inline(always)]\npub fn {name}({}) -> {result} {{\n{body}}}\n",
        arguments.join(", ")
    )
}

fn array(items: Vec<String>) -> String {
    let plain = list(&items);
    if plain.len() <= WIDTH {
        return plain;
    }
    let mut lines = vec![String::new()];
    for item in items {
        match lines.last_mut() {
            Some(line) if line.is_empty() || line.len() + item.len() < WIDTH => {
                *line += &format!(" {item},")
            }
            _ => lines.push(format!(" {item},")),
        }
    }
    format!("[\n{}    ]", lines.iter().map(|line| format!("       {line}\n")).collect::<String>())
}
