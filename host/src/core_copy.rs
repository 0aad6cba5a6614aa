//! Copies of `loopsmith-core` in users' projects: writing one, and noticing one of another release.

use std::path::{Path, PathBuf};
use std::{env, fs};

use loopsmith_control::codegen::{MARK, carrying};
use toml::{Table, Value};

use crate::hil::SOURCES;

const NAME: &str = "loopsmith-core";

/// Far above any manifest, lock file or source file.
const LARGEST_FILE: u64 = 16 << 20;

/// Each file of this release's crate, by its path in the crate.
fn sources() -> impl Iterator<Item = (&'static str, &'static str)> {
    SOURCES.iter().filter_map(|(name, text)| Some((name.strip_prefix("core/")?, *text)))
}

/// Where the crate goes under `folder`.
pub fn under(folder: &Path) -> PathBuf {
    folder.join(NAME)
}

/// The files of the crate under `folder`, each marked as ours.
pub fn files(folder: &Path) -> impl Iterator<Item = (PathBuf, Vec<u8>)> {
    sources().map(move |(name, text)| {
        let comment = if name.ends_with(".toml") { "#" } else { "//" };
        (under(folder).join(name), format!("{comment} {MARK}.\n{text}").into())
    })
}

/// A generated module, made to work with the crate of any release.
pub fn for_any(module: &str) -> String {
    let code = sources().filter_map(|(name, text)| Some((name.strip_prefix("src/")?, text)));
    carrying(module, &code.collect::<Vec<_>>())
}

/// A copy that may not be this release's, or the file that asks for one, at or above `places`, the
/// current folder or the package that cargo is building. A copy about to be `renewed` is not one.
///
/// A module that carries its code is right beside any copy, so whatever is in doubt counts.
pub fn find_other(places: &[&Path], renewed: Option<&Path>) -> Option<PathBuf> {
    let package = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    places
        .iter()
        .copied()
        .chain(package.as_deref())
        .chain([Path::new(".")])
        .find_map(|place| other_above(place, renewed))
}

fn other_above(place: &Path, renewed: Option<&Path>) -> Option<PathBuf> {
    let renewed = renewed.and_then(|copy| copy.canonicalize().ok());
    let is_other =
        |copy: &PathBuf| copy.is_dir() && copy.canonicalize().ok() != renewed && !is_current(copy);
    let written = std::path::absolute(place).ok()?;
    let real = written.ancestors().find_map(|folder| folder.canonicalize().ok())?;
    written.ancestors().chain(real.ancestors()).find_map(|folder| {
        let mut copies = vec![under(folder), under(&folder.join("vendor"))];
        for file in ["Cargo.toml", "Cargo.lock"].map(|name| folder.join(name)) {
            let Some(text) = read(&file).filter(|text| text.contains(NAME)) else { continue };
            let Ok(table) = text.parse::<Table>() else { return Some(file) };
            for dependency in dependencies(&table) {
                match dependency.get("path").and_then(Value::as_str) {
                    Some(path) => copies.push(folder.join(path)),
                    // The workspace's own manifest is further up.
                    None if dependency.get("workspace").is_some() => {}
                    None => return Some(file),
                }
            }
        }
        copies.into_iter().find(is_other)
    })
}

/// The entries for the crate in a manifest's tables, and in a lock file if it is fetched.
fn dependencies(table: &Table) -> Vec<&Value> {
    let names_it = |entry: &Value, key| entry.get(key).and_then(Value::as_str) == Some(NAME);
    let mut found = Vec::new();
    for (key, entry) in table {
        match entry {
            _ if key == "profile" || key == "features" => {}
            _ if key == NAME || names_it(entry, "package") => found.push(entry),
            Value::Table(inner) => found.extend(dependencies(inner)),
            Value::Array(locked) => found.extend(
                locked.iter().filter(|it| names_it(it, "name") && it.get("source").is_some()),
            ),
            _ => {}
        }
    }
    found
}

/// Whether `copy` has every file of this release, apart from the mark and the ends of lines.
fn is_current(copy: &Path) -> bool {
    sources().all(|(name, ours)| {
        read(&copy.join(name)).is_some_and(|theirs| {
            theirs.lines().skip_while(|line| line.contains(MARK)).eq(ours.lines())
        })
    })
}

fn read(path: &Path) -> Option<String> {
    fs::metadata(path).ok().filter(|file| file.is_file() && file.len() <= LARGEST_FILE)?;
    Some(String::from_utf8_lossy(&fs::read(path).ok()?).trim_start_matches('\u{feff}').into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Writes the crate under `folder` as Git does on Windows, with `more` at the end of each file.
    fn write_copy(folder: &Path, more: &str) {
        for (path, bytes) in files(folder) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, String::from_utf8(bytes).unwrap().replace('\n', "\r\n") + more)
                .unwrap();
        }
    }

    #[test]
    fn a_copy_counts_if_it_differs_and_is_not_being_renewed() {
        for place in ["", "vendor", "src"] {
            let project = tempfile::tempdir().unwrap();
            let (home, out) = (project.path().join(place), project.path().join("src/not/yet"));
            write_copy(&home, "");
            assert_eq!(other_above(&out, None), None);
            write_copy(&home, "// older");
            assert_eq!(other_above(&out, None), Some(under(&home)));
            assert_eq!(other_above(&out, Some(&under(&home))), None);
            assert_eq!(other_above(&out, Some(&under(&out))), Some(under(&home)));
        }
    }

    #[test]
    fn cargos_files_lead_to_a_copy() {
        let project = tempfile::tempdir().unwrap();
        write_copy(&project.path().join("old"), "// older");
        write_copy(&project.path().join("new"), "");
        let locked = "[[package]]\nname = 'loopsmith-core'\n";
        for (file, text, counts) in [
            ("Cargo.toml", "dependencies.loopsmith-core.path = 'old/loopsmith-core'", true),
            (
                "Cargo.toml",
                "\u{feff}dependencies.loopsmith-core.path = 'new/loopsmith-core'",
                false,
            ),
            (
                "Cargo.toml",
                "target.x.dependencies.a = { package = 'loopsmith-core', path = 'old/loopsmith-core' }",
                true,
            ),
            ("Cargo.toml", "workspace.dependencies.loopsmith-core.git = 'file:///x'", true),
            ("Cargo.toml", "dependencies.loopsmith-core = '0.1'", true),
            ("Cargo.toml", "dependencies.loopsmith-core.workspace = true", false),
            ("Cargo.toml", "profile.dev.package.loopsmith-core.opt-level = 3", false),
            ("Cargo.toml", "loopsmith-core = {", true),
            ("Cargo.lock", locked, false),
            ("Cargo.lock", &format!("{locked}source = 'git+file:///x'"), true),
        ] {
            let file = project.path().join(file);
            fs::write(&file, text).unwrap();
            assert_eq!(other_above(&project.path().join("src"), None).is_some(), counts, "{text}");
            fs::remove_file(file).unwrap();
        }
    }
}
