//! A generated module that carries the code of `loopsmith-core`, and so works beside any release's
//! copy of that crate. The crate's own documentation has the rules that its code follows for this.
//!
//! The sources are read line by line, as rustfmt lays them out.

/// The modules that come from the user's copy, and what the first release has in them.
const SHARED_MODULES: [&str; 6] = ["error", "math", "mode", "pwm", "range", "real"];
const SHARED_ITEMS: &str = "Fault, Mode, Range, Real, Refusal, math, set_duty";

/// The modules that are carried only for code that names them.
const OPTIONAL_MODULES: [&str; 1] = ["multivariable"];

/// The private module that takes the crate's place. Every module inside it imports this name, so
/// that one path serves at any depth, and in macros.
const ROOT: &str = "carried_core";

/// A condition that never holds, in place of `test` and of each feature.
const NEVER: &str = "any()";

/// `module`, with the code that it calls at its foot.
///
/// `core` has the path from the crate's `src` and the text of each source file.
pub fn carrying(module: &str, core: &[(&str, &str)]) -> String {
    let source = |path: &str| core.iter().find(|(name, _)| *name == path).map(|(_, text)| *text);
    let mut root = live_lines(source("lib.rs").unwrap_or_default());
    root.retain(|line| !line.starts_with("#!["));
    let left_out = |name: &str| {
        let unused = || !module.contains(&format!("loopsmith_core::{name}"));
        SHARED_MODULES.contains(&name) || (OPTIONAL_MODULES.contains(&name) && unused())
    };
    let root = without_items(&root, |item| {
        let exported = item[0].strip_prefix("pub use ").and_then(|path| path.split("::").next());
        declared(&item[0], ";").or(exported).is_some_and(left_out)
    });
    let code = inlined(&root, "", &source).replace("$crate::", "crate::");
    let text = format!(
        "{}
/// The code of `loopsmith-core` that this module was made for. The copy of that crate which the
/// project depends on supplies only the types that callers share with it.
#[rustfmt::skip]
#[allow(warnings, unused, unreachable_pub, missing_docs, missing_debug_implementations)]
#[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
mod {ROOT} {{
use super::{ROOT};
pub use loopsmith_core::{{{SHARED_ITEMS}}};
{}}}
",
        replace_word(module, "loopsmith_core::", &format!("{ROOT}::")),
        replace_word(&code, "crate::", &format!("{ROOT}::")),
    );
    let lines = core.iter().flat_map(|(_, text)| text.lines());
    lines
        .filter_map(|line| line.trim().strip_prefix("// Carried: ")?.split_once(" => "))
        .fold(text, |text, (new, stand_in)| replace_word(&text, new, stand_in))
}

/// The text of a module whose children are in `folder`, with each of their files in its place.
fn inlined<'a>(
    lines: &[String],
    folder: &str,
    source: &impl Fn(&str) -> Option<&'a str>,
) -> String {
    let (mut text, mut rest) = (String::new(), lines);
    while let Some(line) = rest.first() {
        let (name, body, length) = if let Some(name) = declared(line, " {") {
            let length = item_length(rest);
            (name, rest.get(1..length - 1).map(<[String]>::to_vec), length)
        } else if let Some(name) = declared(line, ";") {
            let file = source(&format!("{folder}{name}.rs"))
                .or_else(|| source(&format!("{folder}{name}/mod.rs")));
            (name, file.map(live_lines), 1)
        } else {
            ("", None, 1)
        };
        text += &match body {
            Some(body) => format!(
                "{} {{\n{}use super::{ROOT};\n}}\n",
                line.trim_end_matches([';', '{', ' ']),
                inlined(&body, &format!("{folder}{name}/"), source),
            ),
            None => format!("{line}\n"),
        };
        rest = &rest[length..];
    }
    text
}

/// The lines of a file, without comments, tests and features.
fn live_lines(text: &str) -> Vec<String> {
    let unconditional = |line: &str| {
        let mut line = line.to_owned();
        if line.contains("cfg") {
            line = replace_word(&line, "test", NEVER);
        }
        let names: Vec<String> = line.split('"').skip(1).step_by(2).map(str::to_owned).collect();
        for name in names {
            line = replace_word(&line, &format!("feature = \"{name}\""), NEVER);
        }
        // Such a path has to start with `crate`, and the whole root is private anyway.
        match line.split_once("pub(in crate::").and_then(|(a, b)| Some((a, b.split_once(')')?.1))) {
            Some((indent, item)) => format!("{indent}pub(crate){item}"),
            None => line,
        }
    };
    let idle_attribute = format!("#[cfg_attr({NEVER},");
    let lines: Vec<String> = text
        .lines()
        .map(unconditional)
        .filter(|line| {
            let line = line.trim();
            let idle = line.starts_with(&idle_attribute) && line.ends_with(")]");
            !(line.is_empty() || line.starts_with("//") || idle)
        })
        .collect();
    // Anything else under this attribute stays, and the compiler drops it.
    let never = format!("#[cfg({NEVER})]");
    without_items(&lines, |item| {
        let module = |line: &String| declared(line, ";").or(declared(line, " {")).is_some();
        item[0].trim() == never && item.get(1).is_some_and(module)
    })
}

/// `lines` without the items that are `unwanted`, which is shown the lines from each one on.
fn without_items(lines: &[String], unwanted: impl Fn(&[String]) -> bool) -> Vec<String> {
    let (mut kept, mut rest) = (Vec::<String>::new(), lines);
    while let Some(line) = rest.first() {
        if unwanted(rest) {
            while kept.last().is_some_and(|line| is_attribute(line)) {
                kept.pop();
            }
            rest = &rest[item_length(rest)..];
        } else {
            kept.push(line.clone());
            rest = &rest[1..];
        }
    }
    kept
}

fn is_attribute(line: &str) -> bool {
    line.trim_start().starts_with("#[") && line.ends_with(']')
}

/// How many of `lines` the `mod` or `use` at their start takes, with its attributes.
fn item_length(lines: &[String]) -> usize {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let ends = |line: &String| indent(line) == indent(&lines[0]) && line.ends_with([';', '}']);
    lines.iter().position(ends).map_or(lines.len(), |last| last + 1)
}

/// The name in a line such as `pub mod name`, followed by `end`.
fn declared<'a>(line: &'a str, end: &str) -> Option<&'a str> {
    let (before, name) = line.trim().strip_suffix(end)?.split_once("mod ")?;
    let visibility = before.is_empty() || before == "pub " || before.starts_with("pub(");
    (visibility && name.chars().all(in_name)).then_some(name)
}

fn in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Replaces `word` wherever it is not part of a longer name.
fn replace_word(text: &str, word: &str, with: &str) -> String {
    let (mut replaced, mut done) = (String::new(), 0);
    for (start, _) in text.match_indices(word) {
        let end = start + word.len();
        let goes_on = word.ends_with(in_name) && text[end..].starts_with(in_name);
        if !(text[..start].ends_with(in_name) || goes_on) {
            replaced.extend([&text[done..start], with]);
            done = end;
        }
    }
    replaced + &text[done..]
}

#[cfg(test)]
mod tests {
    use super::*;

    const CORE: [(&str, &str); 6] = [
        (
            "lib.rs",
            "//! Words.\n#![no_std]\nmod error;\n#[cfg(feature = \"link\")]\npub mod link;\nmod many;\n\
             #[doc(inline)]\npub use error::{\n    Fault, Novel,\n};\npub use many::Loop;\n",
        ),
        ("error.rs", "enum Fault {\n    // Carried: Fault::New => Fault::Overflow\n    New,\n}\n"),
        ("link.rs", "use serde;\n"),
        ("many/mod.rs", "pub(crate) mod deep;\r\nmod inner {\r\n    mod deeper;\r\n}\r\n"),
        ("many/inner/deeper.rs", "pub(in crate::many) const A: u8 = crate::B;\n"),
        (
            "many/deep.rs",
            "/// Words.\n#[cfg_attr(feature = \"defmt\", derive(Format))]\n\
             #[cfg(all(not(feature = \"x\"), target_feature = \"x\"))]\n\
             const F: [Fault; 2] = [Fault::New, Fault::Newer];\n\n\
             #[cfg(test)]\nmod tests {\n    fn check() {\n    }\n}\n",
        ),
    ];

    #[test]
    fn only_a_module_that_calls_the_multivariable_code_carries_it() {
        let core = [("lib.rs", "pub mod multivariable;\n"), ("multivariable.rs", "struct Far;\n")];
        assert!(
            carrying("use loopsmith_core::multivariable::Far;\n", &core).contains("struct Far")
        );
        assert!(!carrying("use loopsmith_core::Loop;\n", &core).contains("multivariable"));
    }

    #[test]
    fn the_root_decides_what_is_carried() {
        let text = carrying("type L = loopsmith_core::Loop;\n", &CORE);
        assert!(text.starts_with("type L = carried_core::Loop;\n"));
        let expected = "\
mod many {
pub(crate) mod deep {
#[cfg(all(not(any()), target_feature = \"x\"))]
const F: [Fault; 2] = [Fault::Overflow, Fault::Newer];
use super::carried_core;
}
mod inner {
    mod deeper {
pub(crate) const A: u8 = carried_core::B;
use super::carried_core;
}
use super::carried_core;
}
use super::carried_core;
}
pub use many::Loop;
}
";
        assert_eq!(text.split_once("set_duty};\n").unwrap().1, expected);
    }
}
