//! The compiler holds the order of the crates, and this holds that of the modules in each.

#![allow(clippy::disallowed_methods, reason = "it reads the sources")]

use std::fs;
use std::path::{Path, PathBuf};

fn code_under(path: PathBuf) -> Vec<(PathBuf, String)> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| code_under(entry.unwrap().path())).collect(),
        // Tests may use whatever helps them.
        Err(_) if path.ends_with("tests.rs") || path.ends_with("soak.rs") => Vec::new(),
        Err(_) => vec![(path.clone(), fs::read_to_string(path).unwrap())],
    }
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    for name in ["math", "control"] {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(name).join("src");
        let root = fs::read_to_string(source.join("lib.rs")).unwrap();
        let modules: Vec<&str> = root
            .lines()
            .filter_map(|line| line.strip_prefix("pub mod ")?.strip_suffix(';'))
            .collect();
        assert!(modules.len() > 10);
        for (index, module) in modules.iter().enumerate() {
            let folder = source.join(module);
            let place = if folder.is_dir() { folder } else { folder.with_extension("rs") };
            for (path, text) in code_under(place) {
                let code = text.split("#[cfg(test)]").next().unwrap().lines();
                for line in code.filter(|line| !line.trim_start().starts_with("//")) {
                    let group = line.split_once("use crate::{").map_or("", |(_, group)| group);
                    let names = |later: &&str| {
                        line.contains(&format!("crate::{later}"))
                            || group.split([',', ' ', '}', ':']).any(|name| name == *later)
                    };
                    assert!(!modules[index + 1..].iter().any(names), "{path:?}: {line}");
                }
            }
        }
    }
}
